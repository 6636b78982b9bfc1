"""From FILE to a grid: standard input, compression, and the format that the bytes show."""

import bz2
import contextlib
import dataclasses
import gzip
import io
import lzma
import re
import sys
import tempfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from momentlab.core.advice import option
from momentlab.core.errors import InputError
from momentlab.files import delimited, rds, typed, workbook
from momentlab.files.decoding import open_path
from momentlab.files.grid import Grid, check_size, choose_part, reading
from momentlab.files.options import Options
from momentlab.files.statistical import open_statistical

_COMPRESSED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DOCUMENTS = re.compile(r"\..*|(read.?me|licen[cs]e).*|.*\.(pdf|docx?|html?|md)", re.IGNORECASE)
# Extensions mislead: many an .xls is text, and a pipe has none.
_FORMATS: dict[bytes, tuple[str, Callable[[IO[bytes], Options], Grid]]] = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": ("Excel", workbook.open_workbook),
    rb"PAR1\x15": ("Parquet", typed.open_parquet),
    rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01": ("Stata", partial(open_statistical, "dta")),
    rb"\$FL[23]": ("SPSS", partial(open_statistical, "sav")),
    rb".{40}ASCII SPSS PORT FILE": ("SPSS", partial(open_statistical, "por")),
    rb"\0{12}\xc2\xea\x81\x60": ("SAS", partial(open_statistical, "sas7bdat")),
    rb"HEADER RECORD\*": ("SAS", partial(open_statistical, "xport")),
    rb"X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)": ("RDS", rds.open_rds),
    rb"RD[XAB]\d\n": ("RData", rds.open_rdata),
}
_FOREIGN = {
    rb"MATLAB \d|\x89HDF|\x93NUMPY|ARROW1|\x80[\x02-\x05]|SQLite format|%PDF|\x89PNG|.{257}ustar": (
        "in a format that momentlab does not read. Save the data as CSV or Parquet"
    ),
    rb"(\xef\xbb\xbf)?\s*<(?i:\?xml|!doctype|html|table)": (
        "a web page or XML. Download the data again, or open it in a spreadsheet and save it as CSV"
    ),
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': "JSON. Save the data as CSV",
}


def _spool(source: IO[bytes], files: contextlib.ExitStack) -> IO[bytes]:
    """A copy on disk, since the readers seek and pass over the data twice."""
    copy = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while block := source.read(1 << 22):
        check_size(copy.tell() + len(block), "bytes")
        copy.write(block)
    return copy


def _open(name: str | IO[bytes], files: contextlib.ExitStack) -> IO[bytes]:
    if not isinstance(name, str):
        return _spool(name, files)
    if name == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(
                "Nothing is piped to standard input. Give a file's name in place of -."
            )
        return _spool(sys.stdin.buffer, files)
    if re.match(r"(https?|ftp|s3)://", name):
        raise InputError(f"{name} is an address. Download the file, and give its path.")
    stream = files.enter_context(open_path(name))
    if not Path(name).is_file():
        return _spool(stream, files)
    check_size(stream.seek(0, io.SEEK_END), "bytes")
    return stream


def _head(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    head = stream.read(512)
    stream.seek(0)
    return head


def _data_files(names: list[str]) -> list[str]:
    """The files of an archive without its documentation, unless that is all there is."""
    return [name for name in names if not _DOCUMENTS.fullmatch(PurePosixPath(name).name)] or names


def _member(archive: zipfile.ZipFile, wanted: str | None) -> tuple[str, str | None]:
    """The file to read and the sheet inside it, from a ``wanted`` such as "book.xlsx:Prices"."""
    names = [member.filename for member in archive.infolist() if not member.is_dir()]
    if not names:
        raise InputError("The ZIP archive is empty. Check that it is the right file.")
    member, _, rest = (wanted or "").partition(":")
    sheet = rest or None
    if paths := [name for name in names if member in (name, PurePosixPath(name).name)]:
        return choose_part(None, paths, "ZIP archive", "file"), sheet
    data = _data_files(names)
    if len(data) == 1:  # there is no file to choose, so all of ``wanted`` names a sheet
        return data[0], wanted
    return choose_part(member or None, data, "ZIP archive", "file"), sheet


def _decompress(stream: IO[bytes], files: contextlib.ExitStack) -> IO[bytes]:
    head = _head(stream)
    for magic, opener in _COMPRESSED.items():
        if re.match(magic, head):
            with reading("a compressed file"), opener(stream) as packed:
                return _spool(packed, files)
    return stream


def _unzip(
    stream: IO[bytes], options: Options, files: contextlib.ExitStack
) -> tuple[IO[bytes], Options, dict[str, str]]:
    """The chosen file of a ZIP archive, the options that are left for it, and its name."""
    if _head(stream).startswith(b"PK\x03\x04"):
        with reading("a workbook or ZIP archive"), zipfile.ZipFile(stream) as archive:
            if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                member, sheet = _member(archive, options.sheet)
                with archive.open(member) as packed:
                    inner = _spool(packed, files)
                return inner, dataclasses.replace(options, sheet=sheet), {"member": member}
            check_size(sum(member.file_size for member in archive.infolist()), "bytes")
    return stream, options, {}


def _format(head: bytes) -> tuple[str, Callable[[IO[bytes], Options], Grid]]:
    for magic, found in _FORMATS.items():
        if re.match(magic, head, re.DOTALL):
            return found
    for magic, what in _FOREIGN.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"The file is {what}.")
    return "text", delimited.open_text


def _check_options(kind: str, options: Options) -> None:
    applies = {"sheet": ("Excel", "RData"), "separator": ("text",), "header_row": ("text", "Excel")}
    for name, kinds in applies.items():
        if getattr(options, name) is not None and kind not in kinds:
            raise InputError(f"{option(name)} does not apply to this {kind} file. Leave it out.")


def open_grid(name: str | IO[bytes], options: Options, files: contextlib.ExitStack) -> Grid:
    """Open a file. What must stay open for ``Grid.load`` is put on ``files``."""
    stream = _open(name, files)
    facts: dict[str, str] = {}
    for _ in range(2):  # an archive may hold a compressed RDS file, or a workbook
        stream, options, member = _unzip(_decompress(stream, files), options, files)
        facts |= member
    kind, open_format = _format(_head(stream))
    _check_options(kind, options)
    grid = open_format(stream, options)
    return dataclasses.replace(grid, facts={"format": kind, **facts, **grid.facts})
