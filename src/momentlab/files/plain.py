"""Rectangular text by Arrow's parser, which takes a large plain file and its numbers at once."""

import contextlib
import mmap
from collections.abc import Collection, Sequence
from typing import IO

import numpy as np
import pyarrow as pa
from pyarrow import csv

from momentlab.files.body import batch_from_columns
from momentlab.files.grid import EXACT_INTEGERS, check_size, matches, repeats
from momentlab.files.layout import Layout
from momentlab.files.options import NO_SEPARATOR, Options
from momentlab.files.values import marks_shown, quick_missing

# Blocks of this many bytes stay in the processor's cache.
_BLOCK = 1 << 18


def read_columns(
    content: bytes | mmap.mmap,
    separator: str,
    width: int,
    kept: Sequence[int],
    floats: Collection[int] = (),
    absent: Sequence[str] = (),
    skipped: int = 0,
) -> pa.Table | None:
    """The ``kept`` columns, as text or as ``floats``, if every row has ``width`` cells."""
    types = {str(j): "float64" if j in floats else "string" for j in kept}
    names, delimiter = list(map(str, range(width))), separator.replace(NO_SEPARATOR, "\x1a")
    with contextlib.suppress(pa.ArrowInvalid):
        return csv.read_csv(
            pa.BufferReader(content),
            csv.ReadOptions(skip_rows=skipped, column_names=names),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, include_columns=[*types], null_values=absent),
        )
    return None


def read_plain(
    stream: IO[bytes],
    separator: str,
    layout: Layout,
    kept: Sequence[int],
    verbatim: Collection[int],
    options: Options,
) -> pa.Table | None:
    """A file in UTF-8 as one batch for `body.gather`, or None if it needs the general way."""
    content = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    quoted, preview = content.find(b'"') >= 0, layout.preview()
    if quoted and content.find(b'"NA"') >= 0:
        return None
    first = {j: preview[j].text for j in layout.kinds if j in kept and j not in verbatim}
    marks = {options.decimal} if options.decimal else marks_shown(preview[j] for j in first)
    number = r"|NA|-?\d*\.?\d+(?:e[+-]\d+)?" * (marks == {"."} or (not marks and separator == ","))
    bare = {j for j in first if matches(first[j], number).all()}
    whole = {j for j in bare if matches(first[j], r"|NA|-?\d+").all()}
    # Labels such as 1.1 and 1.10, or 007 and 7, differ only in their text, so that is kept.
    floats = {j for j in bare - whole if not repeats(first[j])}
    floats |= whole if whole and not _has_leading_zero(content, separator) else set()
    skipped, absent = layout.start - 1, quick_missing(options)
    table = read_columns(content, separator, layout.width, kept, floats, absent, skipped)
    if table is None:
        return None
    check_size(layout.start + len(table) - 2, "rows")
    # The general way keeps long integers, counts lines, and takes out padding and stray marks.
    for j in whole & floats:
        table = table.set_column(kept.index(j), str(j), column := table[str(j)].combine_chunks())
        values = column.to_numpy(zero_copy_only=False)
        if max(np.fmax.reduce(values), -np.fmin.reduce(values)) >= EXACT_INTEGERS:
            return None
    if any(matches(text, '(?s)\\s+".*|.*[\\x00\\x1a\r\n\ufeff].*').any() for text in table.columns):
        return None
    # Among floats, a row of NA cannot be told from a blank one, so only the last may be blank.
    batch, end = batch_from_columns(table, layout.start, layout.width), content[-100:]
    last_blanks = max(end[len(end.rstrip()) :].count(b"\n") - 1, 0)
    return batch if batch and np.sum(batch["cells"].to_numpy() == 0) == last_blanks else None


def _has_leading_zero(content: mmap.mmap, separator: str) -> bool:
    """Whether some cell, or some word in one, starts with a zero and another digit."""
    for start in range(0, len(content), _BLOCK):
        byte = np.frombuffer(content, np.uint8)[start : start + _BLOCK + 2]
        begins = (byte[:-2] <= ord('"')) | (byte[:-2] == ord(separator))
        if (begins & (byte[1:-1] == ord("0")) & (byte[2:] - ord("0") < 10)).any():
            return True
    return False
