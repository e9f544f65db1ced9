"""The one way in which lines become fields and fields become numbers, in any local style."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..geometry.arrays import Array
from ..geometry.limits import MAX_COORDINATE
from .document import FormatError
from .text import excerpt, numbered_lines

_PLAIN = str.maketrans("−–—‐‑﹣－\u00a0\u202f\u2009“”Dd", '-------   ""ee')
# A spreadsheet's #DIV/0! is no comment, and an accountant's (5) is no point: both must be refused.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|//|^[%!]|\s[%!]\s")
_BRACKETS = re.compile(r"\((?![0-9.]+\))|[)\[\]{}]|^<|>,?$")
# What stands before a bracketed point in pasted code or a numbered list.
_LEAD_IN = re.compile(r"^(\w+\s*=\s*)?([\w.]*array)?(?=[(\[{])|^[0-9]+[.:]\s+(?=[(\[{])")
_NEXT_POINT = re.compile(r"(?<=[0-9.])\s*[)\]}]\s*[,;]?\s*[(\[{]")
_SPACED = re.compile(r",?\s+")
_COMMA_DECIMAL = re.compile(r"[-+−–]?[0-9]*,[0-9]+([eEdD][-+−–]?[0-9]+)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{other} '’][0-9]{{3}})+([{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}
_SAMPLE_LINES, _LONGEST_ROW = 2000, 10_000


class Row(NamedTuple):
    line: int
    fields: list[str]


class Dialect:
    """How a file separates its numbers and marks their decimals, judged from its first lines."""

    def __init__(self, text: str, separator: str | None = None) -> None:
        """`separator` is " " for a format that allows only white space."""
        lines = (_bare(line) for _, line in numbered_lines(text))
        sample = [line for line in islice(lines, _SAMPLE_LINES) if len(re.findall("[0-9]+", line)) > 1]
        numeric = [line for line in sample if not re.search(r"[^\W\d_eEdD]{2}", line)]
        sample = numeric if 2 * len(numeric) > len(sample) else sample
        self.separator = separator or _separator(sample)
        fields = [field for line in sample for field in self.split(line)]
        commas = sum(bool(re.search(r",[0-9]+([eE].*)?$", field)) for field in fields)
        points = sum(bool(re.search(r"\.[0-9]+([eE].*)?$", field)) for field in fields)
        sure = any(_COMMA_DECIMAL.fullmatch(field) and not _GROUPED["."].fullmatch(field) for field in fields)
        self.decimal = "," if commas > points and (sure or not points) else "."

    def split(self, line: str) -> list[str]:
        if self.separator == " " or self.separator not in line:
            return [field.strip('"') for field in _SPACED.split(line.strip(",; "))]
        if '"' in line and len(line) < 100_000:
            fields = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            fields = line.split(self.separator)
        fields = [field.strip() for field in fields]
        if self.separator == "\t":  # people line columns up with several
            return [field for field in fields if field]
        while fields and not fields[-1]:
            fields.pop()
        return fields

    def rows(self, text: str, first_line: int = 1) -> Iterator[Row]:
        """The fields of every line, without comments and brackets."""
        lines = numbered_lines(text, first_line)
        for number, line in lines:
            while (
                '"' in line
                and len(line) < _LONGEST_ROW
                and self._ends_in_quotes(line)
                and (more := next(lines, None))
            ):
                line += f" {more[1]}"
            for part in _points_of(line):
                fields = self.split(_BRACKETS.sub(" ", part).strip())
                if any(fields):
                    yield Row(number, fields)

    def _ends_in_quotes(self, line: str) -> bool:
        """Whether a quoted cell runs on into the next line."""
        opened = line.rpartition('"')[0].endswith(self.separator)
        return line.count('"') % 2 == 1 and opened and self.separator != " " and line[0] not in "#%!/"

    def value(self, field: str) -> float | None:
        """The number that a field spells, if it does."""
        if self.decimal == "." and "_" not in field:
            try:
                return float(field)
            except ValueError:
                pass
        plain = field.translate(_PLAIN).strip("' ")
        if _GROUPED[self.decimal].fullmatch(plain):
            plain = re.sub(f"[^-+0-9{self.decimal}]", "", plain)
        try:
            return None if "_" in plain else float(plain.replace(self.decimal, "."))
        except ValueError:
            return None

    def number(self, field: str, line: int) -> float:
        value = self.value(field)
        if value is None:
            raise FormatError(f"expected a number, got {excerpt(field) if field else 'an empty field'}", line)
        if not abs(value) <= MAX_COORDINATE:
            raise FormatError(
                f"expected a finite number within {MAX_COORDINATE:g}, got {excerpt(field)}", line
            )
        return value

    def numbers(self, row: Row, count: int | None = None, what: str = "numbers") -> list[float]:
        if count is not None and len(row.fields) != count:
            raise FormatError(f"expected {count} {what}, got {len(row.fields)} values", row.line)
        return [self.number(field, row.line) for field in row.fields]

    def whole(self, field: str, line: int, what: str, lowest: int, highest: int) -> int:
        value = self.number(field, line)
        if value % 1 or not lowest <= value <= highest:
            raise FormatError(f"expected {what} from {lowest} to {highest:,}, got {excerpt(field)}", line)
        return int(value)


def _points_of(line: str) -> list[str]:
    return _NEXT_POINT.split(_LEAD_IN.sub("", _COMMENT.split(line, maxsplit=1)[0]))


def _bare(line: str) -> str:
    return _BRACKETS.sub(" ", _points_of(line)[0]).strip(" ,;")


def _separator(lines: list[str]) -> str:
    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in lines) > len(lines)

    for mark in ";|":
        if most(re.escape(mark)):
            return mark
    spaced = [_SPACED.split(line) for line in lines]
    with_commas = [field for fields in spaced for field in fields if "," in field]
    # In "1,5 2,5" the commas mark decimals; in "1,5,2" and "1,5" they separate.
    if 2 * sum(len(fields) > 1 for fields in spaced) > len(lines) and all(
        _COMMA_DECIMAL.fullmatch(f.strip('"')) for f in with_commas
    ):
        return "\t" if most(r"^[^ ]*\t[^ ]*$") and not most(r",\t") else " "
    return "\t" if most("\t") else "," if most(",") else " "


def spelled(values: Sequence[float] | Array, separator: str = " ") -> str:
    """Numbers with as many digits as it takes to read them back exactly."""
    return separator.join(
        repr(value + 0.0).removesuffix(".0") for value in np.asarray(values, float).tolist()
    )
