"""What stands above the points of a table: titles, a count of the points, and the names of the columns.

A row's `pattern` says, for each of its fields, whether that is a number.
"""

import re
from typing import NamedTuple

from .columns import has_role, is_time_or_index, roles_from_names
from .document import Document, FormatError, add_note
from .numbers import COMMENT_MARKS, Dialect, Row
from .text import excerpt, numbered_lines

RowPattern = tuple[bool, ...]

_COMMENT_PREFIX = re.compile(r"^[#%!/ ]*(\w+:\s)?")  # such as "# columns: "
_SPACE_BEFORE_UNIT = re.compile(r"\s+(?=[(\[][^xyzXYZ]{0,12}?[)\]])")
_STARTS_LIKE_NUMBER = re.compile(r"[-+−.]*[0-9]\S*")


class TableHeader(NamedTuple):
    names: list[str]
    #: The column of each role. Empty if the names were not understood.
    roles: dict[str, int]
    is_certain: bool


class AnnouncedCount(NamedTuple):
    """The number of points that a file says it has, and the line that says so."""

    point_count: int
    line: int


def find_data_pattern(rows: list[Row], dialect: Dialect) -> tuple[RowPattern, int]:
    """The commonest pattern with two or more numbers, and the index of the first row that has it."""
    patterns = [tuple(map(dialect.is_number, row.fields)) for row in rows]
    candidates = [pattern for pattern in patterns if sum(pattern) >= 2]
    if not candidates:
        raise FormatError(
            "expected points with two or more coordinates, one to a line, got none",
            rows[0].line if rows else None,
        )
    commonest = max(reversed(candidates), key=candidates.count)  # in a tie, the last
    return commonest, patterns.index(commonest)


def is_pandas_header(fields: list[str]) -> bool:
    """Whether these are the numbers that pandas writes for columns without names."""
    return fields in (["", "0", "1"], ["", "0", "1", "2"])


def header_from_letters(columns: str, width: int) -> TableHeader:
    """From the user's letter for each column, such as "ixyz"."""
    letters = re.sub(r"[\s,;]", "", columns.lower())
    if len(letters) != width or "x" not in letters or "y" not in letters:
        raise FormatError(
            f"expected a letter for each of the {width} columns, with an x and a y, got {excerpt(columns)}"
        )
    roles = {letter: letters.index(letter) for letter in "xyzw" if letter in letters}
    return TableHeader([], roles, is_certain=True)


def find_header(text: str, first_data_line: int, width: int, dialect: Dialect) -> TableHeader:
    """The last line above the data that names its columns, which may be a comment.

    A line whose names give roles wins over one whose names do not.
    """
    header = TableHeader([], {}, is_certain=False)
    for number, line in numbered_lines(text):
        if number >= first_data_line:
            break
        names = _split_names(line, width, dialect)
        roles, is_certain = roles_from_names(names[:width])  # any further columns are empty in the data
        is_comment = line[0] in COMMENT_MARKS
        fits_data = len(names) == width or (len(names) > width and not dialect.separator.isspace())
        if roles and fits_data and not (is_comment and _is_prose(names, roles)):
            header = TableHeader(names, roles, is_certain)
        elif len(names) == width and not header.roles and _could_name_columns(line, names, roles, dialect):
            header = TableHeader(names, {}, is_certain=False)
    return header


def _split_names(line: str, width: int, dialect: Dialect) -> list[str]:
    text = _COMMENT_PREFIX.sub("", line)
    if dialect.separator == " " or dialect.separator not in text:
        text = _SPACE_BEFORE_UNIT.sub("", text)  # so that a unit stays with its name
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1]
    names = dialect.split(text)
    if is_pandas_header(names):
        names = ["", *"xyz"[: len(names) - 1]]
    if len(names) == width - 1 and not line.endswith(dialect.separator):
        names.insert(0, "")  # an index column often has no name
    return names


def _is_prose(names: list[str], roles: dict[str, int]) -> bool:
    """Whether other words stand between those with roles, as in "x and y"."""
    return not all(map(has_role, names[min(roles.values()) : max(roles.values())]))


def _could_name_columns(line: str, names: list[str], roles: dict[str, int], dialect: Dialect) -> bool:
    """Whether a line with a word for each column is a header that was not understood, and no title."""
    is_comment = line[0] in COMMENT_MARKS
    if is_comment and (roles or not any(map(is_time_or_index, names))):
        return False
    if not names[0] and len(names) <= 3:
        return False
    is_airfoil_title = len(names) == 2 and re.search(r"[0-9]|foil", line, re.IGNORECASE)
    return not is_airfoil_title and not any(map(dialect.is_number, names))


def find_announced_count(
    rows: list[Row], pattern: RowPattern, used_columns: list[int], dialect: Dialect, document: Document
) -> AnnouncedCount | None:
    """Search the rows above the data, from the last. One that looks like a damaged point is refused."""
    width = len(pattern)
    for row in reversed(rows):
        if is_pandas_header(row.fields):
            continue
        numbers = [value for value in map(dialect.parse, row.fields) if value is not None]
        if len(numbers) == len(row.fields):
            count, *rest = numbers
            if count % 1 == 0 and rest in ([], [width]):  # the number of columns may follow
                return AnnouncedCount(int(count), row.line)
            if width == 2 and _are_plot_bounds(numbers):
                add_note(document, f"skipped the bounds on line {row.line}")
                continue
        if _resembles_data(row, len(numbers), pattern):
            # Where the row has a definite fault, parsing it raises an error that names that.
            if len(row.fields) != width:
                dialect.numbers(row, width, "coordinates")
            dialect.numbers(Row(row.line, [row.fields[column] for column in used_columns]))
            raise FormatError(
                "this line looks like a point, but not like those below; add a header", row.line
            )
    return None


def _are_plot_bounds(numbers: list[float]) -> bool:
    """Some airfoil files give the ranges of x and y before the points."""
    if len(numbers) != 4:
        return False
    x_min, x_max, y_min, y_max = numbers
    return x_min < x_max and y_min < y_max


def _resembles_data(row: Row, number_count: int, pattern: RowPattern) -> bool:
    field_count = len(row.fields)
    if number_count == field_count or number_count >= max(sum(pattern), 0.7 * field_count):
        return True
    numberlike_count = sum(bool(_STARTS_LIKE_NUMBER.fullmatch(field)) for field in row.fields)
    return field_count == len(pattern) and number_count > 0 and numberlike_count >= max(sum(pattern) - 1, 2)
