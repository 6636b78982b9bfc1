"""From bytes to text."""

import codecs
import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from momentlab.core.advice import option
from momentlab.core.errors import InputError
from momentlab.files.grid import check_size

# Text that is not Unicode is read in this code page, in a way that keeps every byte.
GUESS = "cp1252"
# UTF-8 in which a stray byte is taken for Latin-1.
_PATCHED = "utf-8-sig"
_OTHER_PAGES = (
    *("utf-8", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("iso8859-15", "iso8859-2", "mac-roman", "cp850", "cp437", "cp852", "cp866", "koi8-r"),
    *("cp932", "euc-jp", "gb18030", "cp950", "cp949"),
)
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _keep_byte(error: UnicodeError) -> tuple[str | bytes, int]:
    """Pass an undefined byte as Latin-1, in either direction."""
    if isinstance(error, UnicodeEncodeError):
        return error.object[error.start : error.end].encode("latin-1"), error.end
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error("momentlab.keep", _keep_byte)


def open_path(name: str | Path) -> IO[bytes]:
    """Open a file, or say why that fails."""
    if Path(name).is_dir():
        raise InputError(f"{str(name)!r} is a folder. Name one file.")
    try:
        return Path(name).open("rb")
    except FileNotFoundError:
        raise InputError(f"There is no file {str(name)!r}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"Cannot open {str(name)!r}: {error.strerror}. Check its name and permissions."
        ) from None


def _utf8_or_not(stream: IO[bytes]) -> str | None:
    """UTF-8 if most of the characters beyond ASCII are valid in it, and else None.

    Text in a code page hardly ever forms valid UTF-8, so a few stray bytes do not rule UTF-8 out.
    """
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    stream.seek(0)
    foreign = stray = 0
    while True:
        if not (block := stream.read(1 << 20)).isascii() or decoder.getstate()[0]:
            text = decoder.decode(block, final=not block)
            foreign += len(text) - len(text.encode("ascii", "ignore"))
            stray += text.count("\ufffd")
        if not block:
            return "utf-8" if not stray else _PATCHED if 4 * stray <= foreign else None


def detect_encoding(stream: IO[bytes], given: str | None) -> str | None:
    """The encoding that is marked, given or evident, or None for an unknown code page."""
    stream.seek(0)
    head = stream.read(4096)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if given:
        return given
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return _PATCHED if head.startswith(codecs.BOM_UTF8) else _utf8_or_not(stream)


@contextlib.contextmanager
def decoded(stream: IO[bytes], encoding: str | None) -> Iterator[IO[str]]:
    """The stream from its start as text, with plain line ends."""
    stream.seek(0)
    errors = "momentlab.keep" if encoding in (None, _PATCHED) else "strict"
    text = io.TextIOWrapper(stream, encoding or GUESS, errors)
    try:
        yield text
    except UnicodeError as error:
        raise InputError(
            f"The file is not valid {encoding} ({getattr(error, 'reason', error)}). "
            f"Give its code page with {option('encoding')}, or save it as UTF-8."
        ) from None
    finally:
        if not stream.closed:
            text.detach()


def other_readings(text: str) -> Iterator[str]:
    """What text that was read in the guessed code page would say in each of the others."""
    if not text.isascii():
        for page in _OTHER_PAGES:
            with contextlib.suppress(UnicodeError):
                yield text.encode(GUESS, "momentlab.keep").decode(page)


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """A small text file, such as a model, in any usual encoding and with plain line ends."""
    with open_path(path) as file:
        stream = io.BytesIO(file.read(1 << 21))
    check_size(len(stream.getvalue()), "bytes for a model")
    # --encoding describes the data, and the model may well have been saved by another program.
    with decoded(stream, detect_encoding(stream, None) or encoding) as text:
        content = text.read().lstrip("\ufeff")
    if "\0" in content:
        raise InputError(f"{str(path)!r} is not a text file. Save it as plain text.")
    return content
