"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import contextlib
import csv
import dataclasses
import io
import re
from collections.abc import Collection, Generator, Iterator, Sequence
from typing import IO, NamedTuple

import pyarrow as pa
import pyarrow.csv

from momentlab.core.advice import option
from momentlab.core.errors import InputError
from momentlab.files.body import batch_from_columns, batch_from_rows, gather, kept_columns
from momentlab.files.decoding import GUESS, decoded, detect_encoding
from momentlab.files.grid import LIMITS, Body, Grid, Header, check_size, quote
from momentlab.files.layout import Layout, find_layout, first_filled, preview_starts
from momentlab.files.options import NO_SEPARATOR, SEPARATORS, Options
from momentlab.files.plain import read_columns, read_plain
from momentlab.files.shape import Row, is_row_counter
from momentlab.files.spelling import QUOTED_NA, kind_of

# In the order in which they are tried: those that seldom occur inside a cell come first.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_CHUNK = 1 << 19
# Arrow sets memory aside for each column, so very wide files go to Python's parser.
_MOST_QUICK_COLUMNS = 1000
_MOST_QUICK_WIDTH = 5000
# Text may have a stray NUL, but random bytes have one in 256.
_CHARACTERS_PER_NUL = 400
# Where lines are very long, more chunks are read so that the layout is judged from enough of them.
_MIN_PREVIEW_LINES = 30
_MAX_PREVIEW_CHUNKS = 8
_SPACED_CELL = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?=[ \t]|$)|([^ \t]+)')


def _lines(text: IO[str], size: int) -> str:
    """About ``size`` characters, up to the end of a line that is not inside quotes."""
    longest = LIMITS["characters in a line"]
    parts = [text.read(size)]
    quotes, added = parts[0].count('"') if '"' in parts[0] else 0, 0
    begun = len(parts[0]) - parts[0].rfind("\n") - 1
    while line := text.readline(longest + 2):
        check_size(begun + len(line.removesuffix("\n")), "characters in a line")
        begun = 0
        parts.append(line)
        quotes, added = quotes + line.count('"'), added + len(line)
        if quotes % 2 == 0 or added > longest:  # the quote may be an inch mark
            break
    chunk = "".join(parts)
    if "\0" in chunk and chunk.count("\0") > len(chunk) / _CHARACTERS_PER_NUL + 1:
        raise InputError(
            "The file is neither text nor a format that momentlab reads. Save it as CSV; if it "
            f"is text in UTF-16 or UTF-32, give {option('encoding')}."
        )
    # A byte-order mark and DOS's end-of-file mark; joined files have them in the middle.
    chunk = chunk.replace("\ufeff", "").replace("\x1a", "")
    chunk = chunk.replace("\0", " ")  # padding, in fixed-width exports
    return chunk + "\n" if chunk and not chunk.endswith("\n") else chunk


def _chunks(
    stream: IO[bytes], encoding: str | None, start: int
) -> Generator[tuple[int, str], None, None]:
    """Whole lines from line ``start`` on, with the number of the first in each chunk."""
    with decoded(stream, encoding) as text:
        number = 1
        while chunk := _lines(text, _CHUNK):
            first, number = number, number + chunk.count("\n")
            check_size(number - 2, "rows")
            if number > start:
                skip = max(start - first, 0)
                yield first + skip, chunk.split("\n", skip)[-1]


def _split_spaced(line: str) -> list[str]:
    if '"' not in line:
        return list(filter(None, line.replace("\t", " ").split(" "))) or [""]
    cells = _SPACED_CELL.findall(line)
    return [bare or quoted.replace('\\"', '"').replace('""', '"') for quoted, bare in cells]


def _check_quotes(lines: Sequence[str], number: int, separator: str) -> None:
    """Refuse a row over several lines that a stray quote has made out of several rows."""
    try:
        cells = next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
        if len(lines) < 3 or any(line.count(separator) < len(cells) - 1 for line in lines):
            return
    except csv.Error:
        pass
    raise InputError(
        f"Row {number} ({quote(lines[0].strip())}) opens a quote that it does not close, which "
        "would swallow the rows below. Close or remove the quote."
    )


def _split(chunk: str, first: int, separator: str, check: bool = True) -> Iterator[Row]:
    """Rows of any length, by Python's parser, which is slower than Arrow's."""
    lines = io.StringIO(chunk).readlines()
    if separator == " ":
        yield from (Row(first + i, _split_spaced(line[:-1])) for i, line in enumerate(lines))
        return
    csv.field_size_limit(4 * LIMITS["characters in a line"])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    for cells in reader:
        if check and reader.line_num > done + 1:
            _check_quotes(lines[done : reader.line_num], first + done, separator)
        yield Row(first + done, cells or [""])
        done = reader.line_num


def _for_arrow(chunk: str, separator: str) -> str | None:
    """The lines without padding, or None if quotes are in the way. Arrow does not skip spaces."""
    if '"' not in chunk:
        if separator == " ":
            return "\n".join(" ".join(_split_spaced(line)) for line in chunk.split("\n"))
        return chunk
    if separator == " ":
        padded = any(padding in "\n" + chunk for padding in ("  ", "\t", "\n ", " \n", '\\"'))
    else:
        padded = f'{separator} "' in chunk or '\n "' in "\n" + chunk
    return None if padded else chunk


def _split_quickly(
    chunk: str, first: int, separator: str, width: int, kept: Sequence[int]
) -> pa.Table | None:
    """A batch by Arrow's parser, if each line is one row of ``width`` cells."""
    if len(kept) > _MOST_QUICK_COLUMNS or width > _MOST_QUICK_WIDTH:
        return None
    if (text := _for_arrow(chunk, separator)) is None:
        return None
    table = read_columns(text.encode(errors="replace"), separator, width, kept)
    is_regular = table is not None and len(table) == text.count("\n")
    return batch_from_columns(table, first, width) if is_regular else None


def _batches(
    chunks: Iterator[tuple[int, str]],
    separator: str,
    layout: Layout,
    kept: Sequence[int],
    options: Options,
) -> Iterator[pa.Table]:
    for first, chunk in chunks:
        chunk = re.sub('"NA"(?<!""NA")', f'"{QUOTED_NA}"', chunk)  # not inside a quoted cell
        if separator == NO_SEPARATOR and not options.skip_blank_rows:
            # A lone empty cell is quoted, so that its line is not blank.
            chunk = re.sub('(?m)^""$', "NA", chunk)
        if separator != " " and (spare := layout.cells - layout.width) > 0:
            chunk = chunk.replace(separator * spare + "\n", "\n")  # every row ends in separators
        batch = _split_quickly(chunk, first, separator, layout.width, kept)
        if batch is None:
            batch = batch_from_rows(list(_split(chunk, first, separator)), layout.width, kept)
        yield batch


def _first_rows(chunk: str, first: int, separator: str) -> list[Row]:
    rows = _split(chunk, first, separator, check=False)
    return first_filled(Row(number, [cell.strip() for cell in cells]) for number, cells in rows)


def _is_one_column(whole: Layout, split: Layout, separator: str) -> bool:
    """Whether lines such as 1,5 or 12 345 are one number each.

    ``whole`` is the layout with the lines left unsplit, and ``split`` that with the separator.
    """
    lines = [row.cells[0] for row in whole.data]
    values = [line for line in lines if kind_of(line) in ("number", "date")]
    if not _values_prevail(values, lines, split):
        return False
    if whole.kinds.get(0) == "date":
        return True
    if is_row_counter(split.data):
        return False
    if (by_header := _header_is_one_name(whole, split, separator)) is not None:
        return by_header
    if any(separator not in value for value in values):  # 3 among 1,5 and 2,5
        return True
    word = "comma" if separator == "," else "space"
    row = whole.data[0]
    raise InputError(
        f"Row {row.number} ({row}) may be one number or several. Give {option('separator', word)} "
        f"for several columns, or {option('separator', 'none')} for one."
    )


def _values_prevail(values: Sequence[str], lines: Sequence[str], split: Layout) -> bool:
    """Whether most of the unsplit lines read as one value each."""
    present = sum(kind_of(line) != "missing" for line in lines)
    # If far fewer rows are data unsplit than split, they are only some notes below the table.
    return 2 * len(values) > present and 2 * len(lines) >= len(split.data)


def _header_is_one_name(whole: Layout, split: Layout, separator: str) -> bool | None:
    """Whether the header names one column or several, or None if it does not show."""
    name = whole.headers[0].names[0]
    if not name:
        return None
    if separator not in name or len(split.headers[0].names) != split.cells:
        return True
    # "x,y" is two names, but "x, EUR" and "real gdp" may be one.
    return False if separator == "," and ", " not in name else None


class _Score(NamedTuple):
    """How well a separator splits a file. Greater is better, and earlier fields decide."""

    has_values: bool
    header_fits: bool
    rows_explained: int


def _score(layout: Layout, separator: str) -> _Score:
    regular = layout.fits and len(layout.data[0].cells) == layout.cells
    # With commas, one cell more than the header has may come from a decimal comma.
    suspect = layout.shifted and separator == ","
    explained = len(layout.data) if regular and not suspect else 0
    return _Score(bool(layout.kinds), layout.fits, explained)


def _with_aligned_names(layout: Layout, chunk: str, first: int) -> Layout:
    """In aligned text, two spaces or more separate names that hold single spaces."""
    row = layout.headers[0].row
    if any(layout.headers[0].names) or not first <= row < first + chunk.count("\n"):
        return layout
    line = chunk.split("\n", row - first + 1)[row - first]
    names = re.split(r"\s{2,}|\t", line.strip())
    if len(names) != layout.cells:
        return layout
    return dataclasses.replace(layout, headers=[Header(row, names)], fits=True)


def _layout(pieces: Sequence[tuple[int, str]], options: Options, separator: str) -> Layout:
    """The layout of the first lines under one separator."""
    first, chunk = pieces[0]
    quoted_starts = re.findall(f'\n"[^"\n]*"{re.escape(separator)}', chunk)
    quoted = 2 * len(quoted_starts) >= chunk.count("\n")
    rows = {row.number: row for at, text in pieces for row in _first_rows(text, at, separator)}
    layout = find_layout(sorted(rows.values()), options, separator, quoted)
    return _with_aligned_names(layout, chunk, first) if separator == " " else layout


def _splits_the_data(layout: Layout) -> bool:
    """Whether most rows of data were split, and not only a title or some notes."""
    return 2 * sum(len(row.cells) > 1 for row in layout.data) > len(layout.data)


def _try_separators(pieces: Sequence[tuple[int, str]], options: Options) -> dict[str, Layout]:
    """The layout under each separator that splits the data, up to the first that fits in full.

    An error under one separator is raised unless another gives a header above values.
    """
    found: dict[str, Layout] = {}
    failures = []
    _, chunk = pieces[0]
    for separator in filter(chunk.__contains__, _SEPARATORS):
        try:
            layout = _layout(pieces, options, separator)
        except InputError as error:
            failures.append(error)
            continue
        if _splits_the_data(layout):
            found[separator] = layout
            # Commas may be decimal commas, so spaces are tried even if commas fit.
            if all(_score(layout, separator)) and separator != ",":
                break
    if failures and not any(layout.fits and layout.kinds for layout in found.values()):
        raise failures[0]
    return found


def _detect(pieces: Sequence[tuple[int, str]], options: Options) -> tuple[str, Layout]:
    """The separator under which the first lines look most like a table, and that table."""
    if options.separator:
        return options.separator, _layout(pieces, options, options.separator)
    found = _try_separators(pieces, options)
    if not found:
        return NO_SEPARATOR, _layout(pieces, options, NO_SEPARATOR)
    best = max(found, key=lambda separator: _score(found[separator], separator))
    if best in (",", " "):  # these also occur inside numbers
        whole = _layout(pieces, options, NO_SEPARATOR)
        if _is_one_column(whole, found[best], best):
            return NO_SEPARATOR, whole
    return best, found[best]


def _first_lines(stream: IO[bytes], encoding: str | None, start: int) -> tuple[int, str]:
    """Enough lines from line ``start`` on to judge the layout, and the number of the first."""
    with contextlib.closing(_chunks(stream, encoding, start)) as chunks:
        first, chunk = next(chunks, (start, ""))
        while chunk.count("\n") < _MIN_PREVIEW_LINES and len(chunk) < _MAX_PREVIEW_CHUNKS * _CHUNK:
            if (more := next(chunks, None)) is None:
                break
            chunk += more[1]
    return first, chunk


def open_text(stream: IO[bytes], options: Options) -> Grid:
    """Read the first lines of a text file."""
    encoding = detect_encoding(stream, options.encoding)
    pieces = [_first_lines(stream, encoding, start) for start in preview_starts(options)]
    first, chunk = pieces[0]
    if declared := re.match(r'"?sep=([^\w\n"])"?\n', chunk):  # Excel's own mark
        options = dataclasses.replace(options, separator=options.separator or declared[1])
        pieces[0] = first + 1, chunk[declared.end() :]
    separator, layout = _detect(pieces, options)

    def load(positions: Sequence[int], verbatim: Collection[int]) -> Body:
        kept, plain = kept_columns(positions, layout), None
        is_large = stream.seek(0, io.SEEK_END) > _CHUNK and layout.width <= _MOST_QUICK_COLUMNS
        if is_large and encoding in ("utf-8", "utf-8-sig") and separator not in (" ", NO_SEPARATOR):
            plain = read_plain(stream, separator, layout, kept, verbatim, options)
        with contextlib.closing(_chunks(stream, encoding, layout.start)) as chunks:
            batches = [plain] if plain else _batches(chunks, separator, layout, kept, options)
            return gather(batches, positions, layout, options, separator)

    facts = {
        "encoding": encoding or f"{GUESS} (a guess)",
        "separator": next((k for k, v in SEPARATORS.items() if v == separator), separator),
    }
    return Grid(
        layout.headers,
        layout.preview(),
        layout.rows,
        load,
        layout.stack,
        separator,
        encoding is None,
        facts,
    )
