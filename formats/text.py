"""The one way in which bytes become lines of text, and names become safe to write."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from .document import FormatError
from .limits import MAX_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PIECE = 2**16
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def read_text(path: Path, encoding: str | None) -> str:
    try:
        if not path.is_file():
            raise FormatError("there is no such file")
        if path.stat().st_size > MAX_BYTES:
            raise FormatError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")
        return decode(path.read_bytes(), encoding)
    except OSError as error:
        raise FormatError(f"the file cannot be read: {error.strerror}") from None


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends. What is not Unicode is taken as Windows-1252, unless told."""
    encoding = encoding or _unicode_form(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise FormatError(f"{encoding!r} is not a known encoding") from None
    except UnicodeError:
        if encoding:
            raise FormatError(f"the file is not valid {encoding} text") from None
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if "\x00" in text:
        raise FormatError("this is a binary file, not text")
    return re.sub("\r*\n|\r", "\n", text) if "\r" in text else text


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that every digit has.
    even, odd = data[:2000:2], data[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and others.count(0) < 0.1 * len(others):
            return encoding
    return None


def numbered_lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, stripped, with their numbers."""
    start = 0
    while start < len(text):  # a piece at a time, since often only the first few are wanted
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        lines = text[start:end].split("\n")
        for number, line in enumerate(lines, first):
            if stripped := line.strip():
                yield number, stripped
        start, first = end, first + len(lines) - 1


def one_line(name: str) -> str:
    """A name that cannot end its line, or carry on into the next."""
    return _CONTROL.sub(" ", name).strip().rstrip("\\ ")


def excerpt(text: str) -> str:
    return repr(text if len(text) <= 30 else text[:30] + "…")
