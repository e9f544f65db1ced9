"""Split lines into fields and parse those as numbers, whatever the file's separator and decimal mark."""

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

# Typographic minus signs, spaces and quotes, and Fortran's exponent letter.
_TO_ASCII = str.maketrans("−–—‐‑﹣－\u00a0\u202f\u2009“”Dd", '-------   ""ee')
# A spreadsheet's #DIV/0! is no comment, and an accountant's (5) is no point: both must be refused.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|//|^[%!]|\s[%!]\s")
_BRACKETS = re.compile(r"\((?![0-9.]+\))|[)\[\]{}]|^<|>,?$")
# What precedes a bracketed point in pasted code or a numbered list, such as "p = np.array" or "1. ".
_POINT_PREFIX = re.compile(r"^(\w+\s*=\s*)?([\w.]*array)?(?=[(\[{])|^[0-9]+[.:]\s+(?=[(\[{])")
# Where one bracketed point ends and the next begins on the same line.
_BETWEEN_POINTS = re.compile(r"(?<=[0-9.])\s*[)\]}]\s*[,;]?\s*[(\[{]")
_WHITE_SPACE = re.compile(r",?\s+")
_COMMA_DECIMAL = re.compile(r"[-+−–]?[0-9]*,[0-9]+([eEdD][-+−–]?[0-9]+)?")
#: For each decimal mark, a number whose thousands are grouped, such as 1,234.5.
_GROUPED_THOUSANDS = {
    decimal: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{grouping} '’][0-9]{{3}})+([{decimal}][0-9]*)?")
    for decimal, grouping in ((".", ","), (",", "."))
}
_WORD = re.compile(r"[^\W\d_eEdD]{2}")  # two letters in a row, neither of which marks an exponent
_SAMPLE_LINES = 2000
_MAX_CONTINUED_LENGTH = 10_000  # characters, up to which a quoted cell may run on into further lines
_MAX_CSV_LENGTH = 100_000  # characters; the csv module refuses much longer fields
COMMENT_MARKS = "#%!/"


class Row(NamedTuple):
    """The fields of a line, and its number."""

    line: int
    fields: list[str]


class Dialect:
    """How a file separates its numbers and marks their decimals, judged from its first lines."""

    def __init__(self, text: str, separator: str | None = None) -> None:
        """`separator` is " " for a format that allows only white space."""
        lines = _sample_data_lines(text)
        self.separator = separator or _guess_separator(lines)
        self.decimal = _guess_decimal_mark([field for line in lines for field in self.split(line)])

    def split(self, line: str) -> list[str]:
        if self.separator == " " or self.separator not in line:
            return [field.strip('"') for field in _WHITE_SPACE.split(line.strip(",; "))]
        if '"' in line and len(line) < _MAX_CSV_LENGTH:
            fields = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            fields = line.split(self.separator)
        fields = [field.strip() for field in fields]
        if self.separator == "\t":  # people align columns with several tabs
            return [field for field in fields if field]
        while fields and not fields[-1]:
            fields.pop()
        return fields

    def rows(self, text: str, first_line: int = 1) -> Iterator[Row]:
        """The fields of every line, without comments and brackets. Each bracketed point is a row."""
        lines = numbered_lines(text, first_line)
        for number, line in lines:
            while '"' in line and len(line) < _MAX_CONTINUED_LENGTH and self._ends_within_quotes(line):
                continuation = next(lines, None)
                if continuation is None:
                    break
                _, next_line = continuation
                line += f" {next_line}"
            for point in _split_into_points(line):
                fields = self.split(_BRACKETS.sub(" ", point).strip())
                if any(fields):
                    yield Row(number, fields)

    def _ends_within_quotes(self, line: str) -> bool:
        """Whether a quoted cell runs on into the next line."""
        if self.separator == " " or line[0] in COMMENT_MARKS:
            return False
        last_quote_opens_cell = line.rpartition('"')[0].endswith(self.separator)
        return line.count('"') % 2 == 1 and last_quote_opens_cell

    def parse(self, field: str) -> float | None:
        """The number in a field, or None. Unlike Python, this allows no underscores."""
        if self.decimal == "." and "_" not in field:
            try:
                return float(field)
            except ValueError:
                pass
        plain = field.translate(_TO_ASCII).strip("' ")
        if _GROUPED_THOUSANDS[self.decimal].fullmatch(plain):
            plain = re.sub(f"[^-+0-9{self.decimal}]", "", plain)
        if "_" in plain:
            return None
        try:
            return float(plain.replace(self.decimal, "."))
        except ValueError:
            return None

    def is_number(self, field: str) -> bool:
        return self.parse(field) is not None

    def number(self, field: str, line: int) -> float:
        """Like `parse`, but anything other than a finite number is an error on this line."""
        value = self.parse(field)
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

    def integer(self, field: str, line: int, what: str, lowest: int, highest: int) -> int:
        value = self.number(field, line)
        if value % 1 or not lowest <= value <= highest:
            raise FormatError(f"expected {what} from {lowest} to {highest:,}, got {excerpt(field)}", line)
        return int(value)


def _split_into_points(line: str) -> list[str]:
    """A line without its comment, split wherever a further bracketed point begins."""
    uncommented = _COMMENT.split(line, maxsplit=1)[0]
    return _BETWEEN_POINTS.split(_POINT_PREFIX.sub("", uncommented))


def _sample_data_lines(text: str) -> list[str]:
    """Those of the first lines that look like data, each cut down to its first point."""
    lines = []
    for _, line in islice(numbered_lines(text), _SAMPLE_LINES):
        first_point = _BRACKETS.sub(" ", _split_into_points(line)[0]).strip(" ,;")
        if len(re.findall("[0-9]+", first_point)) > 1:
            lines.append(first_point)
    lines_without_words = [line for line in lines if not _WORD.search(line)]
    if 2 * len(lines_without_words) > len(lines):
        return lines_without_words
    return lines


def _guess_separator(lines: list[str]) -> str:
    def most_lines_match(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in lines) > len(lines)

    for separator in ";|":
        if most_lines_match(re.escape(separator)):
            return separator
    rows = [_WHITE_SPACE.split(line) for line in lines]
    most_have_white_space = 2 * sum(len(fields) > 1 for fields in rows) > len(lines)
    # In "1,5 2,5" the commas mark decimals; in "1,5,2" and "1,5" they separate.
    fields_with_commas = [field.strip('"') for fields in rows for field in fields if "," in field]
    if most_have_white_space and all(map(_COMMA_DECIMAL.fullmatch, fields_with_commas)):
        has_only_tabs = most_lines_match(r"^[^ ]*\t[^ ]*$") and not most_lines_match(r",\t")
        return "\t" if has_only_tabs else " "
    for separator in "\t,":
        if most_lines_match(separator):
            return separator
    return " "


def _guess_decimal_mark(fields: list[str]) -> str:
    comma_count = sum(bool(re.search(r",[0-9]+([eE].*)?$", field)) for field in fields)
    dot_count = sum(bool(re.search(r"\.[0-9]+([eE].*)?$", field)) for field in fields)
    # The comma in "1,5" must mark decimals, while that in "1,500" may group thousands.
    has_certain_comma = any(
        _COMMA_DECIMAL.fullmatch(field) and not _GROUPED_THOUSANDS["."].fullmatch(field) for field in fields
    )
    if comma_count > dot_count and (has_certain_comma or not dot_count):
        return ","
    return "."


def format_numbers(values: Sequence[float] | Array, separator: str = " ") -> str:
    """Numbers as text, with as many digits as it takes to read them back exactly."""
    floats = np.asarray(values, float).tolist()
    # Adding zero turns -0.0 into 0.0.
    return separator.join(repr(value + 0.0).removesuffix(".0") for value in floats)
