"""From a path or standard input to bytes, and from bytes to text."""

import codecs
import os
import re
import sys
from typing import BinaryIO

from jaxpower.errors import InputError

# The UTF-32 marks come first, since one of them starts with a UTF-16 mark.
_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}
_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a gzip archive",
    b"PK\x03\x04": "a zip archive or an Office document",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook or a password-protected one",
    b"\x93NUMPY": "a NumPy file",
    b"PAR1\x15": "a Parquet file",
    b"{\\rtf": "a rich text document",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
_SAMPLE = 65_536
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Bytes that are not UTF-8 come out of "surrogateescape" as these code points.
_STRAYS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_text(path: str | os.PathLike[str], limit_bytes: int) -> str:
    """The text of a file in any usual encoding, with "\\n" for its line ends."""
    return decode(read_bytes(path, limit_bytes), os.fspath(path))


def read_bytes(path: str | os.PathLike[str], limit_bytes: int) -> bytes:
    name = os.fspath(path)
    try:
        if os.path.isdir(os.path.expanduser(name or ".")):
            raise InputError(f"{name or '.'} is a folder. Give the path of a file in it.")
        with open(os.path.expanduser(name), "rb") as stream:
            return _read_up_to(stream, name, limit_bytes)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file {name[:300]!r}. Check the path and the working folder.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name[:300]!r}: {cause}. Check the path and its permissions.") from None


def read_standard_input(limit_bytes: int) -> bytes:
    if sys.stdin is None or sys.stdin.closed:
        raise InputError("Standard input is closed. Pipe the data in, or give the path of a file.")
    return _read_up_to(getattr(sys.stdin, "buffer", sys.stdin), "Standard input", limit_bytes)  # type: ignore[arg-type]


def _read_up_to(stream: BinaryIO, name: str, limit_bytes: int) -> bytes:
    content = stream.read(limit_bytes + 1)
    if len(content) > limit_bytes:
        raise InputError(f"{name} is larger than the limit of {limit_bytes:,} bytes. Check that it is the right file.")
    return content.encode("utf-8", "replace") if isinstance(content, str) else content


def decode(content: bytes, name: str) -> str:
    for start, kind in _FORMATS.items():
        if content.startswith(start):
            raise InputError(f"{name} is {kind}, not text. Save its content as plain text, such as CSV.")
    if wide := _wide_encoding(content):
        try:
            text = content.decode(wide)
        except UnicodeDecodeError:
            raise InputError(f"{name} is binary, or is damaged {wide.upper()} text. Save it again as UTF-8.") from None
    else:
        text = _decode_narrow(content.removeprefix(codecs.BOM_UTF8))
    # Fixed-width exports pad with NUL, and DOS programs end a file with Ctrl-Z.
    text = text.rstrip("\x00\x1a")
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > len(sample) / 20:
        raise InputError(f"{name} is a binary file, not text. Save its content as plain text, such as CSV.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(content: bytes) -> str | None:
    for encoding, marks in _MARKS.items():
        if content.startswith(marks):
            return encoding
    # With no mark, UTF-16 still shows as a zero in every other byte.
    sample = content[:_SAMPLE]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_narrow(content: bytes) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        text = content.decode("utf-8", "surrogateescape")
    sample = b"\n".join(line for line in content[: 16 * _SAMPLE].splitlines() if not line.isascii())[:_SAMPLE]
    escaped = sample.decode("utf-8", "surrogateescape")
    strays = sum(ord(letter) in _STRAYS for letter in escaped)
    if 2 * strays <= sum(not letter.isascii() for letter in escaped):
        return text.translate(_STRAYS)
    # Detectors guess badly on short files. Accents that stand alone among ASCII letters are Western.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return content.decode("cp1252", "replace")
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return content.decode(guess.encoding if guess else "cp1252", "replace")
