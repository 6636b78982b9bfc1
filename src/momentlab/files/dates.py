"""Checking that the rows of a time series are in order, by the file's own dates."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from momentlab.core.arrays import Floats
from momentlab.core.timeline import DAY, FAULTS, MONTH, Verdict, judge
from momentlab.files import spelling
from momentlab.files.grid import Cells, Rows, matches, notify, quote

_TIME_NAME = re.compile(
    r"(?:.*[ _.])?(?:date|datum|fecha|year|yr|jahr|ann[eé]e|a[nñ]o)"
    r"|t|time|timestamp|datetime|period|quarter|qtr|month|week|day|obs|yyyymm(?:dd)?",
    re.IGNORECASE,
)


def is_time_name(name: str) -> bool:
    """Whether a column's name says that it counts time."""
    return bool(_TIME_NAME.fullmatch(name.strip()))


def find_clock(names: Sequence[str], preview: Sequence[Cells]) -> int | None:
    """The position of the column that dates the rows."""
    named = [j for j, name in enumerate(names) if is_time_name(name)]
    dated = (j for j in [*named, *range(len(names))] if preview[j].kind == "date")
    return next(dated, next((j for j in named if preview[j].kind == "number"), None))


def _floats(text: pa.ChunkedArray) -> Floats:
    return np.array(pc.if_else(pc.equal(text, ""), "0", text).cast(pa.float64()).to_numpy())


def _fields(text: pa.ChunkedArray, pattern: str) -> dict[str, Floats]:
    """The parts of the dates as numbers, NaN where a cell does not match."""
    parts = pc.extract_regex(text, f"(?i)^(?:{pattern})$")
    found = {field.name: pc.struct_field(parts, field.name) for field in parts.type}
    half, name = found.pop("half", None), found.pop("name", None)
    fields = {key: _floats(value) for key, value in found.items()}
    if name is not None:
        months = [matches(pc.fill_null(name, ""), f"(?:{m}).*") for m in spelling.MONTHS]
        fields["month"] = np.argmax(months, axis=0) + 1.0
    if "quarter" in fields:
        fields["month"] = 3 * fields["quarter"] - 2
    if half is not None and pc.any(pc.not_equal(half, "")).as_py():
        half = pc.fill_null(half, "")
        clock = fields["hour"] % 12 + 12 * matches(half, "pm")
        fields["hour"] = np.where(matches(half, "[ap]m"), clock, fields["hour"])
    known = ~np.isnan(fields["year"])
    if (fields["year"][known] < 100).all():  # 99 is followed by 00
        fields["year"][known] = np.unwrap(fields["year"][known], period=100)
    return fields


def _instants(fields: dict[str, Floats]) -> Floats:
    """Seconds on a calendar whose months all have 31 days: enough to order dates."""
    day = fields.get("day", np.ones(1))
    seconds = sum(fields.get(k, 0) * s for k, s in (("hour", 3600), ("minute", 60), ("second", 1)))
    instants = (12 * fields["year"] + fields["month"] - 1) * MONTH + (day - 1) * DAY + seconds
    valid = (fields["month"] >= 1) & (fields["month"] <= 12) & (day >= 1) & (day <= 31)
    return np.where(valid, instants, np.nan)


def _readings(text: pa.ChunkedArray, order: str | None) -> list[Floats]:
    """The instants, under each order of day and month that fits the most cells."""
    head = text[:100]
    pattern = max(spelling.DATES, key=lambda pattern: matches(head, pattern).sum())
    pieces = [_fields(text[i : i + 100_000], pattern) for i in range(0, len(text), 100_000)]
    readings = []
    for name, (day, month) in {"dmy": ("a", "b"), "mdy": ("b", "a")}.items():
        if "a" not in pieces[0]:
            return [np.concatenate([_instants(piece) for piece in pieces])]
        if order in (None, name):
            swapped = (piece | {"day": piece[day], "month": piece[month]} for piece in pieces)
            readings.append(np.concatenate([_instants(piece) for piece in swapped]))
    fewest = min(np.isnan(reading).sum() for reading in readings)
    return [reading for reading in readings if np.isnan(reading).sum() == fewest]


def _from_numbers(cells: Cells) -> tuple[Floats, bool]:
    """Instants from a numeric column, and whether they are years or dates like 20240131."""
    values = cells.numbers
    if values is None:
        text = pc.replace_substring(pc.utf8_trim_whitespace(cells.text), ",", ".")
        values = _floats(pc.if_else(matches(text, r"-?\d+(?:\.\d+)?"), text, "nan"))
    known = values[np.isfinite(values)]
    if known.size and (known == known.round()).all():
        for scale in (1, 100, 10_000):
            if known.min() >= 1000 * scale and known.max() < 2200 * scale:
                ymd = values * (10_000 // scale) + {1: 101, 100: 1, 10_000: 0}[scale]
                fields = {"year": ymd // 10_000, "month": ymd // 100 % 100, "day": ymd % 100}
                if np.isfinite(instants := _instants(fields)).sum() == known.size:
                    return instants, True
    return np.where(np.isfinite(values), values, np.nan), False


def _verdicts(cells: Cells, dated: bool, order: str | None) -> list[Verdict]:
    if dated:
        return [judge(reading) for reading in _readings(pc.utf8_trim_whitespace(cells.text), order)]
    instants, calendar = _from_numbers(cells)
    verdict = judge(instants)
    # A column called "time" or "month" may be a duration, or start again every year.
    return [verdict if calendar or verdict.fault == "backwards" else Verdict()]


def check_order(cells: Cells, dated: bool, name: str, rows: Rows, order: str | None) -> None:
    """Warn if the dates run backwards, are out of order, repeat, or skip a period."""
    verdicts = _verdicts(cells, dated, order)
    if not any(verdict.fault for verdict in verdicts):
        return
    faults = {verdict.fault for verdict in verdicts}
    fault, i = next(verdict for verdict in verdicts if verdict.fault)

    def cite(i: int) -> str:
        if cells.text is None:
            assert cells.numbers is not None
            return f"{cells.numbers[i]:.10g}"
        return quote(re.sub(r" 00:00:00(\.0+)?$", "", cells.text[i].as_py().strip()))

    seen = f"{cite(i)} follows {cite(i - 1)} in row {rows[i]}"
    if len(faults) > 1 and faults & {"backwards", "unordered"}:
        notify(
            f"Whether the dates in column {name!r} are in order depends on whether the day or the "
            f"month comes first: {seen}. Give --date-order dmy or --date-order mdy."
        )
        return
    what, remedy = FAULTS[fault]
    notify(
        f"The dates in column {name!r} {what}: {seen}. "
        f"The rows were used as they stand, so {remedy}."
    )
