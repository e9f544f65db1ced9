"""The fast path for the bulk of a table, where there is nothing but numbers and separators."""

import io
from typing import NamedTuple

import numpy as np

from ..geometry.arrays import Array
from ..geometry.limits import MAX_COORDINATE
from .numbers import Dialect


class PlainRows(NamedTuple):
    #: (rows, columns) the numbers
    values: Array
    #: (rows,) the number of each row's line
    lines: Array
    #: The text that follows these rows, and the number of its first line.
    rest: str
    next_line: int


def plain_rows(text: str, first_line: int, dialect: Dialect) -> PlainRows | None:
    """The rows from `first_line` up to the first line that holds anything but numbers and separators.

    None if there are none, or if any is faulty: reading row by row then finds and reports the fault.
    """
    if dialect.separator == dialect.decimal:
        return None
    start = 0
    for _ in range(first_line - 1):
        start = text.index("\n", start) + 1
    data = text[start:].encode(errors="replace")
    length = _plain_length(data, dialect)
    data = data[:length]
    if dialect.decimal != ".":
        data = data.replace(dialect.decimal.encode(), b".")
    if not data or data.isspace():
        return None
    delimiter = None if dialect.separator.isspace() else dialect.separator
    try:
        values = np.loadtxt(io.BytesIO(data), delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    if not -MAX_COORDINATE <= values.min() <= values.max() <= MAX_COORDINATE:
        return None
    newline_count = data.count(b"\n")
    line_count = newline_count if data.endswith(b"\n") else newline_count + 1
    has_blank_lines = len(values) != line_count
    line_indices = _lines_with_digits(data) if has_blank_lines else np.arange(len(values))
    return PlainRows(values, first_line + line_indices, text[start + length :], first_line + newline_count)


def _plain_length(data: bytes, dialect: Dialect) -> int:
    """The length of the leading lines that hold only the characters of numbers, and separators."""
    allowed = "0123456789eE+-\t\n" + dialect.decimal + dialect.separator
    if dialect.separator != "\t":  # between tabs, a space may group thousands
        allowed += " "
    other_bytes = data.translate(None, allowed.encode())
    if not other_bytes:
        return len(data)
    first_other = data.find(other_bytes[:1])
    return data.rfind(b"\n", 0, first_other) + 1


def count_rows(text: str, first_line: int) -> int:
    """How many lines have a digit, from `first_line` on."""
    return int((_lines_with_digits(text.encode(errors="replace")) >= first_line - 1).sum())


def _lines_with_digits(data: bytes) -> Array:
    """Their indices, counted from 0."""
    codes = np.frombuffer(data, np.uint8)
    line_starts = np.append(0, np.flatnonzero(codes[:-1] == ord("\n")) + 1)
    is_digit = codes - np.uint8(ord("0")) < 10  # lower codes wrap round to high ones
    return np.flatnonzero(np.logical_or.reduceat(is_digit, line_starts))
