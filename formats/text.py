"""Decode files into lines of text, and make names safe to write. Every format goes through these."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from .document import FormatError
from .limits import MAX_BYTES

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK_LENGTH = 2**16
_EXCERPT_LENGTH = 30
_CONTROL_CHARACTER = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def read_text(path: Path, encoding: str | None) -> str:
    return decode(read_bytes(path), encoding)


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise FormatError("there is no such file")
        if path.stat().st_size > MAX_BYTES:
            raise FormatError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")
        return path.read_bytes()
    except OSError as error:
        raise FormatError(f"the file cannot be read: {error.strerror}") from None


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with Unix line ends. Without an `encoding`, what is not Unicode is taken as Windows-1252."""
    encoding = encoding or _detect_wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise FormatError(f"{encoding!r} is not a known encoding") from None
    except UnicodeError:
        if encoding:
            raise FormatError(f"the file is not valid {encoding} text") from None
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")  # padding, the DOS end mark, byte order marks
    if "\x00" in text:
        raise FormatError("this is a binary file, not text")
    return re.sub("\r*\n|\r", "\n", text) if "\r" in text else text


def _detect_wide_encoding(data: bytes) -> str | None:
    """The form of UTF-16 or UTF-32 that the data is in, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the high bytes, which are zero for every ASCII character.
    even, odd = data[:2000:2], data[1:2000:2]
    for high_bytes, low_bytes, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high_bytes.count(0) > 0.6 * len(high_bytes) and low_bytes.count(0) < 0.1 * len(low_bytes):
            return encoding
    return None


def numbered_lines(text: str, first_number: int = 1) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, stripped, with their numbers."""
    start = 0
    while start < len(text):  # a chunk at a time, since often only the first few lines are wanted
        line_end = text.find("\n", start + _CHUNK_LENGTH)
        end = line_end + 1 if line_end >= 0 else len(text)
        lines = text[start:end].split("\n")
        for number, line in enumerate(lines, first_number):
            if stripped := line.strip():
                yield number, stripped
        start = end
        first_number += len(lines) - 1


def one_line(name: str) -> str:
    """A name without control characters, or a final backslash that would continue its line."""
    return _CONTROL_CHARACTER.sub(" ", name).strip().rstrip("\\ ")


def excerpt(text: str, length: int = _EXCERPT_LENGTH) -> str:
    """The start of some text, quoted for a message."""
    if len(text) > length:
        text = text[:length] + "…"
    return repr(text)


def decode_bytewise(data: bytes) -> str:
    """Like `decode`, but with one character for each byte, for a format that counts them."""
    if _detect_wide_encoding(data):
        data = decode(data).encode()
    return decode(data.removeprefix(codecs.BOM_UTF8), "latin-1")
