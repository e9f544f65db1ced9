"""Find the coordinates in a table of text: past titles and counts, by name or by position."""

import re
from array import array
from collections.abc import Container, Iterable
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ..geometry.arrays import Array, norm
from ..geometry.limits import MAX_POINTS
from .columns import counts_something, has_role, in_feet, named_roles
from .document import Document, FormatError, add_note
from .geography import east_and_north
from .numbers import Dialect, Row
from .plain_rows import PlainRows, count_rows, plain_rows
from .text import excerpt, numbered_lines

_HEAD_ROWS = 200
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|count|min|max)\W*", re.IGNORECASE
)
_ADVICE = 'add a header line, or name the columns, such as "ixyz" or "xyzw"'
_FOOT = 0.3048


class _Header(NamedTuple):
    """`roles` is empty if the names were not understood."""

    names: list[str]
    roles: dict[str, int]
    sure: bool


def read_table(text: str, columns: str | None, document: Document) -> Array:
    """Rows (x, y, z, w). `columns` names them in order; any other letter skips one."""
    dialect = Dialect(text)
    rows = dialect.rows(text)
    head = list(islice(rows, _HEAD_ROWS))
    pattern, first = _data_pattern(head, dialect)
    if text.count("\n") >= MAX_POINTS and count_rows(text, head[first].line) > MAX_POINTS:
        raise _too_many(None)
    header = (
        _Header([], _given_roles(columns, pattern), True)
        if columns
        else _header(text, head[first].line, pattern, dialect)
    )
    names, roles, sure = header
    used = sorted(roles.values()) or [k for k, numeric in enumerate(pattern) if numeric]
    if roles:  # what the other columns hold does not matter
        first = next((k for k, row in enumerate(head[:first]) if _has_numbers(row, used, dialect)), first)
        if not roles.keys() & {"z", "down"} and not columns and sum(pattern[used[0] :]) > len(used):
            add_note(document, "no column is named z, so the points are flat; name the columns if one is")
    counts = _counts(
        [row for row in head[:first] if not _numbered_header(row.fields)], pattern, used, dialect, document
    )
    # A missing cell between tabs or spaces shifts the rest, so there the count must be right.
    widths = range(used[-1] + 1, 2**31) if roles and dialect.separator not in " \t" else [len(pattern)]
    body: Iterable[Row | PlainRows] = chain(head[first:], rows)
    plain_part = plain_rows(text, head[-1].line, dialect) if len(head) == _HEAD_ROWS > first + 1 else None
    if plain_part and plain_part.values.shape[1] in widths:
        body = chain(head[first:-1], [plain_part], dialect.rows(plain_part.rest, plain_part.next_line))
    data, places = _values(body, used, widths, len(pattern), dialect, document)
    start = int(_counts_two_sides(data))
    data, places = data[start:], places[start:]
    if len(data) < 2:
        raise FormatError("expected at least two points, got one", int(places[0]))
    if counts and counts[0] != len(data):
        raise FormatError(f"the file announces {counts[0]:,} points, but has {len(data):,}", counts[1])
    if not roles:
        plain = all(
            row.fields[used[0]].isdecimal()
            for row in head[first : first + len(data)]
            if len(row.fields) > used[0]
        )
        order = _order_under(names, used) or _guessed_order(data, plain, head[first].line, document)
        roles = {role: column for role, column in zip(order, used, strict=False) if role != "i"}
    if names and not sure:
        taken = ", ".join(f"{excerpt(names[column])} as {role}" for role, column in roles.items())
        add_note(document, f"the header does not say for certain where the positions are; took {taken}")
    table = _positions(
        {role: data[:, used.index(column)] for role, column in roles.items()}, header, document
    )
    if table[:, 3].min() <= 0:
        raise FormatError(
            f"expected a weight above zero, got {table[:, 3].min():g}", int(places[table[:, 3].argmin()])
        )
    return table


def _values(
    rows: Iterable[Row | PlainRows],
    used: list[int],
    widths: Container[int],
    width: int,
    dialect: Dialect,
    document: Document,
) -> tuple[Array, Array]:
    """The used columns, and the line of each row. Text may follow the points, but not stand among them."""
    values, lines, skipped = array("d"), array("q"), list[Row]()
    fault, last = None, Row(0, [])
    for row in rows:
        if isinstance(row, PlainRows):
            if fault:
                raise fault
            values.frombytes(row.values.take(used, axis=1).tobytes())
            lines.frombytes(row.lines.astype(np.int64).tobytes())
            last = Row(0, [])
            continue
        try:
            if len(row.fields) not in widths:
                raise FormatError(
                    f"expected {width} values, got {len(row.fields)}: {excerpt(' '.join(row.fields))}",
                    row.line,
                )
            numbers = [dialect.number(row.fields[k], row.line) for k in used]
        except FormatError as error:
            if not lines or (
                not fault and not _is_summary(row) and _looks_like_a_point(row, used, width, dialect)
            ):
                raise
            fault = fault or error
            skipped += [row][: _HEAD_ROWS - len(skipped)]
            continue
        if fault:
            raise fault
        if len(lines) >= MAX_POINTS:
            raise _too_many(row.line)
        values.extend(numbers)
        lines.append(row.line)
        last = row
    if len(lines) > MAX_POINTS:
        raise _too_many(lines[MAX_POINTS])
    data = np.reshape(values, (len(lines), len(used)))
    if _is_summary(last):
        skipped, data = [last, *skipped], data[:-1]
    if skipped:
        add_note(
            document,
            f"skipped what follows the points, from line {skipped[0].line}: "
            + excerpt(" ".join(skipped[0].fields)),
        )
    return data, np.asarray(lines)


def _too_many(line: int | None) -> FormatError:
    return FormatError(f"there are more points than the limit of {MAX_POINTS:,}", line)


def _is_summary(row: Row) -> bool:
    return any(map(_SUMMARY.fullmatch, row.fields))


def _looks_like_a_point(row: Row, used: list[int], width: int, dialect: Dialect) -> bool:
    """One that is damaged, or cut short."""
    numeric = [dialect.value(field) is not None for field in row.fields]
    if len(row.fields) == width:
        starts = [bool(re.match(r"[-+−.]*[0-9]|#|n/?a$|$", row.fields[k], re.IGNORECASE)) for k in used]
        return (
            all(starts)
            and any(numeric[k] for k in used)
            or sum(numeric[k] for k in used) >= max(len(used) - 1, 2)
        )
    return all(numeric[used[0] :]) and (len(numeric) > used[0] + 1 or "." in row.fields[-1] and numeric[-1])


def _positions(columns: dict[str, Array], header: _Header, document: Document) -> Array:
    zeros = 0 * next(iter(columns.values()))
    columns.setdefault("z", zeros - columns.get("down", 0))
    if "latitude" in columns:
        degrees = np.stack([columns["latitude"], columns["longitude"]])
        degrees = (
            degrees / 1e7 if np.abs(degrees).max() > 1e5 and not (degrees % 1).any() else degrees
        )  # as MAVLink logs
        if np.abs(degrees[0]).max() > 90 or np.abs(degrees[1]).max() > 360:
            raise FormatError("expected latitudes and longitudes in degrees")
        unit = _FOOT if "z" in header.roles and in_feet(header.names[header.roles["z"]]) else 1
        columns["x"], columns["y"] = east_and_north(*degrees).T
        columns["z"] = unit * (columns["z"] - columns["z"][0])
        add_note(
            document,
            "latitude and longitude became metres east and north of the first point, "
            f"{degrees[0, 0]:.7g}, {degrees[1, 0]:.7g}",
        )
    return np.array([columns[role] if role in columns else zeros + (role == "w") for role in "xyzw"]).T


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


def _counts(
    preamble: list[Row], pattern: tuple[bool, ...], used: list[int], dialect: Dialect, document: Document
) -> tuple[int, int] | None:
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
        if (
            len(pattern) == 2
            and len(values) == len(numbers) == 4
            and numbers[0] < numbers[1]
            and numbers[2] < numbers[3]
        ):
            add_note(document, f"skipped the bounds on line {row.line}")
            continue
        digits = sum(bool(re.fullmatch(r"[-+−.]*[0-9]\S*", field)) for field in row.fields)
        alike = len(values) == len(pattern) and numbers and digits >= max(sum(pattern) - 1, 2)
        if alike or len(numbers) == len(values) or len(numbers) >= max(sum(pattern), 0.7 * len(values)):
            if len(values) != len(pattern):
                dialect.numbers(row, len(pattern), "coordinates")
            dialect.numbers(Row(row.line, [row.fields[k] for k in used]))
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


def _header(text: str, before: int, pattern: tuple[bool, ...], dialect: Dialect) -> _Header:
    """The last line above the data that names its columns. It may stand in a comment."""
    found, width = _Header([], {}, False), len(pattern)
    for number, line in numbered_lines(text):
        if number >= before:
            break
        bare = re.sub(r"^[#%!/ ]*(\w+:\s)?", "", line)
        if dialect.separator == " " or dialect.separator not in bare:  # keep each unit with its name
            bare = re.sub(r"\s+(?=[(\[][^xyzXYZ]{0,12}?[)\]])", "", bare)
        names = dialect.split(bare[1:-1] if bare[:1] + bare[-1:] in ("()", "[]") else bare)
        if _numbered_header(names):
            names = ["", *"xyz"[: len(names) - 1]]
        if len(names) == width - 1 and not line.endswith(dialect.separator):
            names.insert(0, "")  # an index column often has no name
        roles, sure = named_roles(names[:width])  # the columns after those are empty
        fits = len(names) == width or (len(names) > width and dialect.separator not in " \t")
        remark = line[0] in "#%!/"
        prose = remark and not all(
            map(has_role, names[min(roles.values(), default=0) : max(roles.values(), default=0)])
        )
        if fits and roles and not prose and max(roles.values()) < width:
            found = _Header(names, roles, sure)
        elif len(names) == width and not found.roles and not (remark and roles) and (names[0] or width > 3):
            title = width == 2 and re.search(r"[0-9]|foil", line, re.IGNORECASE)
            words = not title and all(dialect.value(name) is None for name in names)
            found = (
                _Header(names, {}, False)
                if words and (not remark or any(map(counts_something, names)))
                else found
            )
    return found


def _order_under(names: list[str], used: list[int]) -> str:
    """Roles under a header that was not understood: the first columns that count nothing."""
    counting = [counts_something(names[column]) for column in used] if names else []
    if len(counting) - sum(counting) < 2 or (len(used) <= 4 and not any(counting)):
        return ""
    letters = iter("xyz")
    return "".join("i" if skip else next(letters, "i") for skip in counting)


def _extras(data: Array) -> tuple[str, str] | None:
    """Roles, and what the other columns are, where the values give that away."""
    width, rest = data.shape[1], data[:, 3:]
    ascending = bool((np.diff(data[:, 0]) > 0).all())
    if width == 8 and ascending and np.abs(norm(data[:, 4:]) - 1).max() < 0.01:
        return "ixyz", "a time, x y z and a rotation"
    if width == 4 and ascending and data[0, 0] > 1e8:
        return "ixyz", "a time and x y z"
    colours = rest[:, -3:].min(initial=0) >= 0 and (
        rest[:, -3:].max(initial=0) <= 1 or (rest[:, -3:].max() <= 255 and not (rest[:, -3:] % 1).any())
    )
    if width in (6, 7, 9) and (colours or np.abs(norm(rest[:, -3:]) - 1).max() < 0.01):
        return "xyz", "x y z and a colour or a normal"
    return None


def _guessed_order(data: Array, plain_first: bool, line: int, document: Document) -> str:
    """Roles for columns without names. The doubt is always whether the first one is an index."""
    width, first, last = data.shape[1], data[:, 0], data[:, -1]
    counting = first[0] in (0, 1) and bool((np.diff(first) == 1).all())
    if extras := _extras(data):
        add_note(document, f"the {width} columns were taken as {extras[1]}; if they are not, {_ADVICE}")
        return extras[0]
    if width == 3 and counting and plain_first and len(data) >= 8 and (data[:, 1:] % 1).any(axis=0).all():
        taken = "an index" if first[0] == 1 else "x"
        add_note(document, f"the first column counts up and was taken as {taken}; if it is not, {_ADVICE}")
        return "ixy" if first[0] == 1 else "xyz"
    if width == 4 and counting and not (last.min() > 0 and last[0] == last[-1] == 1):
        if last.min() > 0:
            raise FormatError(
                f"these columns could be an index and x y z, or x y z and a weight; {_ADVICE}", line
            )
        return "ixyz"
    if width > 4 + counting:
        raise FormatError(f"expected 2 to 4 coordinates, got {width} columns; {_ADVICE}", line)
    return "ixyzw" if width == 5 else "xyzw"[:width]
