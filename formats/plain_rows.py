"""The quick way through the bulk of a table, where there is nothing but numbers and separators."""

import io
from typing import NamedTuple

import numpy as np

from ..geometry.arrays import Array
from ..geometry.limits import MAX_COORDINATE
from .numbers import Dialect


class PlainRows(NamedTuple):
    """`lines` has the number of each row's line. The `rest` of the text starts on line `next_line`."""

    values: Array
    lines: Array
    rest: str
    next_line: int


def plain_rows(text: str, line: int, dialect: Dialect) -> PlainRows | None:
    """From that line up to the first with anything else in it. None leaves the verdict to the slow way."""
    separator, start = dialect.separator, 0
    if separator == dialect.decimal:
        return None
    for _ in range(line - 1):
        start = text.index("\n", start) + 1
    data = text[start:].encode(errors="replace")
    # Between tabs, a space may group thousands.
    plain = "0123456789eE+-\t\n" + dialect.decimal + separator + " " * (separator != "\t")
    others = data.translate(None, plain.encode())
    end = data.rfind(b"\n", 0, data.find(others[:1])) + 1 if others else len(data)
    data = data[:end].replace(dialect.decimal.encode(), b".") if dialect.decimal != "." else data[:end]
    if not data or data.isspace():
        return None
    try:
        values = np.loadtxt(io.BytesIO(data), delimiter=separator.strip() or None, comments=None, ndmin=2)
    except ValueError:
        return None
    if not -MAX_COORDINATE <= values.min() <= values.max() <= MAX_COORDINATE:
        return None
    count = data.count(b"\n")
    lines = (
        np.arange(len(values)) if len(values) == count + (data[-1:] != b"\n") else _lines_with_digits(data)
    )
    return PlainRows(values, line + lines, text[start + end :], line + count)


def count_rows(text: str, line: int) -> int:
    """The lines that have a digit, from that one on."""
    return int((_lines_with_digits(text.encode(errors="replace")) >= line - 1).sum())


def _lines_with_digits(data: bytes) -> Array:
    """Counted from 0."""
    codes = np.frombuffer(data, np.uint8)
    starts = np.append(0, np.flatnonzero(codes[:-1] == ord("\n")) + 1)
    return np.flatnonzero(np.logical_or.reduceat(codes - np.uint8(ord("0")) < 10, starts))
