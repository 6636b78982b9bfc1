"""From FILE to a grid: standard input, compression, and the format that the bytes show."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import sys
import tempfile
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from momentlab.core.errors import InputError
from momentlab.files import delimited, rds, typed, workbook
from momentlab.files.decoding import open_path
from momentlab.files.grid import Grid, check_size, reading
from momentlab.files.options import Options

_COMPRESSED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_FOREIGN = {
    rb"RD[XAB]\d\n": "an R workspace. Save the data frame alone with saveRDS()",
    rb"\$FL[23]": "an SPSS file. Save it as CSV, Stata or Excel",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*": "a SAS file. Export it as CSV, Stata or Excel",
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


def _open(name: str, files: contextlib.ExitStack) -> IO[bytes]:
    if name == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(
                "Nothing is piped to standard input. Give a file's name in place of -."
            )
        return _spool(sys.stdin.buffer, files)
    if re.match(r"(https?|ftp|s3)://", name):
        raise InputError(f"{name} is an address. Download the file, or pipe it in and give -.")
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


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if len(members) != 1:
        raise InputError(
            f"The ZIP archive holds {len(members)} files. Unpack it and name the one with the data."
        )
    return members[0]


def _unpack(stream: IO[bytes], files: contextlib.ExitStack) -> IO[bytes]:
    head = _head(stream)
    for magic, opener in _COMPRESSED.items():
        if re.match(magic, head):
            with reading("a compressed file"), opener(stream) as packed:
                return _spool(packed, files)
    if head.startswith(b"PK\x03\x04"):
        with reading("a workbook or ZIP archive"), zipfile.ZipFile(stream) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), "bytes")
            if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                with archive.open(_only_member(archive)) as packed:
                    return _spool(packed, files)
    return stream


def _format(head: bytes) -> str:
    """Extensions mislead: many an .xls is text, and a pipe has none."""
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return "Excel"
    if head.startswith(b"PAR1\x15"):
        return "Parquet"
    if re.match(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01", head):
        return "Stata"
    if re.match(rb"X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)", head):
        return "RDS"
    for magic, what in _FOREIGN.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"The file is {what}.")
    return "text"


def _check_flags(kind: str, options: Options) -> None:
    applies = {
        "sheet": ("Excel",),
        "separator": ("text",),
        "header_row": ("text", "Excel"),
    }
    for name, kinds in applies.items():
        if getattr(options, name) is not None and kind not in kinds:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} does not apply to this {kind} file. Leave it out.")


def open_grid(name: str, options: Options, files: contextlib.ExitStack) -> Grid:
    """Open FILE. What must stay open for ``Grid.load`` is put on ``files``."""
    # Twice, for a compressed RDS file inside a ZIP archive.
    stream = _unpack(_unpack(_open(name, files), files), files)
    kind = _format(_head(stream))
    _check_flags(kind, options)
    readers = {
        "text": delimited.open_text,
        "Excel": workbook.open_workbook,
        "Parquet": typed.open_parquet,
        "Stata": typed.open_stata,
        "RDS": rds.open_rds,
    }
    return readers[kind](stream, options)
