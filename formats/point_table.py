"""Find the coordinates in a table of text: past titles and counts, by name or by position."""

import re
from array import array
from itertools import chain, islice

import numpy as np

from ..geometry.toolkit import MAX_POINTS, Array
from .document import Document, FormatError, add_note
from .numbers import Dialect, Row
from .text import excerpt, numbered_lines

_AXIS = re.compile(
    r"(?:(?:co|pos|position|points?|coord|coordinate|p|pt)[ _.:-]*)?([xyz])(?:[ _./-]+\w+|coord|pos)?"
)
_SYNONYMS = {
    "easting": "x",
    "northing": "y",
    "elevation": "z",
    "altitude": "z",
    "height": "z",
    "w": "w",
    "weight": "w",
    "weights": "w",
}
_HEAD_ROWS = 200


def read_table(text: str, columns: str | None, document: Document) -> Array:
    """Rows (x, y, z, w). `columns` names them in order; any other letter skips one."""
    dialect = Dialect(text)
    rows = dialect.rows(text)
    head = list(islice(rows, _HEAD_ROWS))
    pattern, first = _data_pattern(head, dialect)
    roles = (
        _given_roles(columns, pattern) if columns else _named_roles(text, head[first].line, pattern, dialect)
    )
    used = [k for k, numeric in enumerate(pattern) if numeric] if roles is None else sorted(roles.values())
    if roles:  # what the other columns hold does not matter
        first = next((k for k, row in enumerate(head[:first]) if _has_numbers(row, used, dialect)), first)
        if "z" not in roles and not columns and sum(pattern[used[0] :]) > len(used):
            add_note(document, "no column is named z, so the points are flat; name the columns if one is")
    counts = _counts([row for row in head[:first] if not _numbered_header(row.fields)], pattern, dialect)
    # A missing cell between tabs or spaces shifts the rest, so there the count must be right.
    ragged = bool(roles) and dialect.separator not in " \t"
    values, lines = array("d"), array("l")
    for row in chain(head[first:], rows):
        if len(row.fields) != len(pattern) and not (ragged and len(row.fields) > used[-1]):
            found = f"got {len(row.fields)}: {excerpt(' '.join(row.fields))}"
            raise FormatError(
                f"expected {len(pattern)} values as on line {head[first].line}, {found}", row.line
            )
        if len(lines) == MAX_POINTS:
            raise FormatError(f"there are more points than the limit of {MAX_POINTS:,}", row.line)
        values.extend([dialect.number(row.fields[k], row.line) for k in used])
        lines.append(row.line)
    start = int(_counts_two_sides(np.reshape(values, (len(lines), len(used)))))
    data, places = np.reshape(values, (len(lines), len(used)))[start:], np.asarray(lines)[start:]
    if len(data) < 2:
        raise FormatError("expected at least two points, got one", int(places[0]))
    if counts and counts[0] != len(data):
        raise FormatError(f"the file announces {counts[0]:,} points, but has {len(data):,}", counts[1])
    if roles is None:
        plain = all(row.fields[used[0]].isdecimal() for row in head[first:])
        order = _guessed_order(data, plain, head[first].line, document)
    else:
        order = "".join(sorted(roles, key=roles.__getitem__))
    table = np.column_stack(
        [data[:, order.index(k)] if k in order else np.full(len(data), float(k == "w")) for k in "xyzw"]
    )
    if table[:, 3].min() <= 0:
        raise FormatError(
            f"expected a weight above zero, got {table[:, 3].min():g}", int(places[table[:, 3].argmin()])
        )
    return table


def _has_numbers(row: Row, used: list[int], dialect: Dialect) -> bool:
    enough = len(row.fields) > used[-1] and not _numbered_header(row.fields)
    return enough and all(dialect.value(row.fields[k]) is not None for k in used)


def _numbered_header(fields: list[str]) -> bool:
    """As pandas writes for columns without names."""
    return fields in (["", "0", "1"], ["", "0", "1", "2"])


def _counts_two_sides(data: Array) -> bool:
    """Whether the first row gives the numbers of an airfoil's upper and lower points."""
    if data.shape[1] != 2 or data[0].min() < 3 or (data[0] % 1).any() or data[0].sum() != len(data) - 1:
        return False
    return bool(np.abs(data[1] - data[1 + int(data[0, 0])]).max() <= 0.05 * np.ptp(data[1:, 0]))


def _data_pattern(head: list[Row], dialect: Dialect) -> tuple[tuple[bool, ...], int]:
    """Which fields of a data row are numbers, and which row is the first of them."""
    patterns = [tuple(dialect.value(field) is not None for field in row.fields) for row in head]
    candidates = [pattern for pattern in patterns if sum(pattern) >= 2]
    if not candidates:
        raise FormatError(
            "expected points with two or more coordinates, one to a line, got none",
            head[0].line if head else None,
        )
    usual = max(reversed(candidates), key=candidates.count)
    return usual, patterns.index(usual)


def _counts(preamble: list[Row], pattern: tuple[bool, ...], dialect: Dialect) -> tuple[int, int] | None:
    """The announced number of points and its line. What looks like a damaged point is refused."""
    for row in preamble[::-1]:
        values = [dialect.value(field) for field in row.fields]
        numbers = [value for value in values if value is not None]
        if (
            len(values) == len(numbers)
            and (len(numbers) == 1 or numbers[1:] == [len(pattern)])
            and numbers[0] % 1 == 0
        ):
            return int(numbers[0]), row.line
        digits = sum(bool(re.fullmatch(r"[-+−.]*[0-9]\S*", field)) for field in row.fields)
        alike = len(values) == len(pattern) and numbers and digits >= max(sum(pattern) - 1, 2)
        if alike or len(numbers) == len(values) or len(numbers) >= max(sum(pattern), 0.7 * len(values)):
            dialect.numbers(row, len(pattern), "coordinates")
            raise FormatError(
                "this line looks like a point, but not like those below; add a header", row.line
            )
    return None


def _given_roles(columns: str, pattern: tuple[bool, ...]) -> dict[str, int]:
    letters = re.sub(r"[\s,;]", "", columns.lower())
    if len(letters) != len(pattern) or "x" not in letters or "y" not in letters:
        raise FormatError(
            f"expected a letter for each of the {len(pattern)} columns, with an x and a y, "
            f"got {excerpt(columns)}"
        )
    return {letter: letters.index(letter) for letter in "xyzw" if letter in letters}


def _named_roles(
    text: str, before: int, pattern: tuple[bool, ...], dialect: Dialect
) -> dict[str, int] | None:
    """The columns that the last header above the data names. It may stand in a comment."""
    found = None
    for number, line in numbered_lines(text):
        if number >= before:
            break
        bare = re.sub(r"\s*[(\[][^xyzXYZ]{0,12}?[)\]]|^[#%!/ ]*(\w+:\s)?|[()\[\]]", "", line).strip()
        names = dialect.split(bare)
        if _numbered_header(names):
            names = ["", *"xyz"[: len(names) - 1]]
        if len(names) == len(pattern) - 1 and not line.endswith(dialect.separator):
            names.insert(0, "")  # an index column often has no name
        roles = {role: index for index, name in list(enumerate(names))[::-1] if (role := _role(name))}
        fits = len(names) == len(pattern) or (len(names) > len(pattern) and dialect.separator not in " \t")
        prose = line[0] in "#%!/" and any(
            not _role(name) for name in names[min(roles.values(), default=0) : max(roles.values(), default=0)]
        )
        if fits and not prose and "x" in roles and len(roles) > 1 and max(roles.values()) < len(pattern):
            found = roles
    return found


def _role(name: str) -> str | None:
    name = name.strip("\"' ").lower()
    if numbered := re.fullmatch(r"points?[:_ ]([012])", name):
        return "xyz"[int(numbered[1])]
    axis = _AXIS.fullmatch(name)
    return axis[1] if axis else _SYNONYMS.get(name)


def _guessed_order(data: Array, plain_first: bool, line: int, document: Document) -> str:
    """Roles for columns without names. The doubt is always whether the first one is an index."""
    width, first, last = data.shape[1], data[:, 0], data[:, -1]
    counting = first[0] in (0, 1) and bool((np.diff(first) == 1).all())
    advice = 'add a header line, or name the columns, such as "ixyz" or "xyzw"'
    if width == 3 and counting and plain_first and len(data) >= 8 and (data[:, 1:] % 1).any(axis=0).all():
        taken = "an index" if first[0] == 1 else "x"
        add_note(document, f"the first column counts up and was taken as {taken}; if it is not, {advice}")
        return "ixy" if first[0] == 1 else "xyz"
    if width == 4 and counting and not (last.min() > 0 and last[0] == last[-1] == 1):
        if last.min() > 0:
            raise FormatError(
                f"these columns could be an index and x y z, or x y z and a weight; {advice}", line
            )
        return "ixyz"
    if width > 4 + counting:
        raise FormatError(f"expected 2 to 4 coordinates, got {width} columns; {advice}", line)
    return "ixyzw" if width == 5 else "xyzw"[:width]
