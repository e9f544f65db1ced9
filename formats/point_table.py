"""Read the coordinates from a table of text.

The first rows show what a row of data looks like, and what stands above the data. Columns get their roles
from the user's letters, else from a header, else from their values.
"""

import re
from array import array
from collections.abc import Container, Iterable, Iterator
from itertools import chain, islice

import numpy as np

from ..geometry.arrays import Array
from ..geometry.limits import MAX_POINTS
from .column_guessing import guess_from_names, guess_from_values
from .columns import has_height, has_imperial_unit
from .document import Document, FormatError, add_note
from .geography import east_and_north
from .numbers import Dialect, Row
from .plain_rows import PlainRows, count_rows, plain_rows
from .table_header import (
    TableHeader,
    find_announced_count,
    find_data_pattern,
    find_header,
    header_from_letters,
    is_pandas_header,
)
from .text import excerpt

_HEAD_ROWS = 200
# More columns than any row has.
_UNLIMITED_WIDTH = 2**31
# The letter that guessing gives to an index, a time or any other column that is not read.
_IGNORED_COLUMN = "i"
_SUMMARY_LABEL = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|count|min|max)\W*", re.IGNORECASE
)
# The start of a number, a spreadsheet's error, "N/A", or nothing.
_NUMBER_OR_GAP = re.compile(r"[-+−.]*[0-9]|#|n/?a$|$", re.IGNORECASE)
_METRES_PER_FT = 0.3048
_MAVLINK_UNITS_PER_DEGREE = 1e7


def read_table(text: str, columns: str | None, document: Document) -> Array:
    """(n, 4) rows (x, y, z, w).

    `columns` has a letter for each column, as in "ixyz": x, y, z, w for the weight, or any other to skip it.
    """
    dialect = Dialect(text)
    rows = dialect.rows(text)
    head = list(islice(rows, _HEAD_ROWS))
    column_is_number, data_start = find_data_pattern(head, dialect)
    width = len(column_is_number)
    # Counting newlines is cheap, and spares most files the exact count of rows.
    if text.count("\n") >= MAX_POINTS and count_rows(text, head[data_start].line) > MAX_POINTS:
        raise _too_many_points(None)

    if columns:
        header = header_from_letters(columns, width)
    else:
        header = find_header(text, head[data_start].line, width, dialect)
    if header.roles:
        used_columns = sorted(header.roles.values())
        # Now the other columns do not matter, so the data may start with a row that differs in them.
        data_start = _first_row_with_numbers(head[:data_start], used_columns, dialect)
        # Numbers to the left of the coordinates are likely an index or a time, not a missed z.
        has_unused_numbers = sum(column_is_number[used_columns[0] :]) > len(used_columns)
        if has_unused_numbers and not has_height(header.roles) and not columns:
            add_note(document, "no column is named z, so the points are flat; name the columns if one is")
    else:
        used_columns = [column for column, is_number in enumerate(column_is_number) if is_number]
    announced = find_announced_count(head[:data_start], column_is_number, used_columns, dialect, document)

    # A missing cell between tabs or spaces shifts the rest, so there every row must have the same width.
    allowed_widths: Container[int] = [width]
    if header.roles and not dialect.separator.isspace():
        allowed_widths = range(used_columns[-1] + 1, _UNLIMITED_WIDTH)
    data_rows = _data_rows(text, head, data_start, rows, allowed_widths, dialect)
    data, lines = _parse_data_rows(data_rows, used_columns, allowed_widths, width, dialect, document)
    if not len(data):
        raise FormatError("expected at least two points, got none")
    if _starts_with_airfoil_counts(data):
        data = data[1:]
        lines = lines[1:]
    if len(data) < 2:
        raise FormatError("expected at least two points, got one", int(lines[0]))
    if announced and announced.point_count != len(data):
        raise FormatError(
            f"the file announces {announced.point_count:,} points, but has {len(data):,}", announced.line
        )

    roles = header.roles or _guess_roles(header.names, head[data_start:], data, used_columns, document)
    if header.names and not header.is_certain:
        choice = ", ".join(f"{excerpt(header.names[column])} as {role}" for role, column in roles.items())
        add_note(document, f"the header does not say for certain where the positions are; took {choice}")
    values_by_role = {role: data[:, used_columns.index(column)] for role, column in roles.items()}
    table = _points_and_weights(values_by_role, header, document)
    weights = table[:, 3]
    if weights.min() <= 0:
        line = int(lines[weights.argmin()])
        raise FormatError(f"expected a weight above zero, got {weights.min():g}", line)
    return table


def _too_many_points(line: int | None) -> FormatError:
    return FormatError(f"there are more points than the limit of {MAX_POINTS:,}", line)


def _first_row_with_numbers(rows: list[Row], used_columns: list[int], dialect: Dialect) -> int:
    """The index of the first row with a number in each of these columns; `len(rows)` if there is none."""
    for index, row in enumerate(rows):
        if len(row.fields) <= used_columns[-1] or is_pandas_header(row.fields):
            continue
        if all(dialect.is_number(row.fields[column]) for column in used_columns):
            return index
    return len(rows)


def _data_rows(
    text: str,
    head: list[Row],
    data_start: int,
    rows_after_head: Iterator[Row],
    allowed_widths: Container[int],
    dialect: Dialect,
) -> Iterable[Row | PlainRows]:
    """The rows from the start of the data on. Where the fast path applies, most come as one `PlainRows`."""
    if len(head) == _HEAD_ROWS and data_start < len(head) - 1:
        # The bulk starts by reading the head's last row again, so that row is left out of the head below.
        bulk = plain_rows(text, head[-1].line, dialect)
        if bulk and bulk.values.shape[1] in allowed_widths:
            return chain(head[data_start:-1], [bulk], dialect.rows(bulk.rest, bulk.next_line))
    return chain(head[data_start:], rows_after_head)


def _parse_data_rows(
    rows: Iterable[Row | PlainRows],
    used_columns: list[int],
    allowed_widths: Container[int],
    width: int,
    dialect: Dialect,
    document: Document,
) -> tuple[Array, Array]:
    """(n, used columns) numbers, and each row's line. Text may follow the points, but not interrupt them."""
    values = array("d")
    lines = array("q")
    # Kept because a final row such as "Total 6 15 24" parses as a point, and must be dropped afterwards.
    last_point: Row | None = None
    # The first row that is no point. Its error is only raised if a point follows it.
    first_skipped: Row | None = None
    deferred_error: FormatError | None = None
    for row in rows:
        if isinstance(row, PlainRows):
            if deferred_error:
                raise deferred_error
            values.frombytes(row.values.take(used_columns, axis=1).tobytes())
            lines.frombytes(row.lines.astype(np.int64).tobytes())
            last_point = None  # plain rows have no labels, so none is a summary
            continue
        try:
            if len(row.fields) not in allowed_widths:
                raise FormatError(
                    f"expected {width} values, got {len(row.fields)}: {excerpt(' '.join(row.fields))}",
                    row.line,
                )
            numbers = [dialect.number(row.fields[column], row.line) for column in used_columns]
        except FormatError as error:
            if not lines:
                raise
            if not deferred_error:
                if not _is_summary(row) and _is_damaged_point(row, used_columns, width, dialect):
                    raise
                first_skipped = row
                deferred_error = error
            continue
        if deferred_error:
            raise deferred_error
        if len(lines) >= MAX_POINTS:
            raise _too_many_points(row.line)
        values.extend(numbers)
        lines.append(row.line)
        last_point = row
    if len(lines) > MAX_POINTS:
        raise _too_many_points(lines[MAX_POINTS])
    data = np.reshape(values, (len(lines), len(used_columns)))
    if last_point and _is_summary(last_point):
        first_skipped = last_point
        data = data[:-1]  # `lines` keeps a spare last entry, which no row of `data` refers to
    if first_skipped:
        start = excerpt(" ".join(first_skipped.fields))
        add_note(document, f"skipped what follows the points, from line {first_skipped.line}: {start}")
    return data, np.asarray(lines)


def _is_summary(row: Row) -> bool:
    return any(map(_SUMMARY_LABEL.fullmatch, row.fields))


def _is_damaged_point(row: Row, used_columns: list[int], width: int, dialect: Dialect) -> bool:
    """Whether a row that does not parse was meant as a point, as opposed to a remark."""
    is_number = [dialect.is_number(field) for field in row.fields]
    if len(row.fields) == width:
        number_count = sum(is_number[column] for column in used_columns)
        # One bad cell among two or more numbers, as in "1.5 2.5 oops". A remark may well hold one number.
        if number_count >= max(len(used_columns) - 1, 2):
            return True
        # With fewer numbers, the other cells must look like gaps or broken numbers, as in "1.5 N/A #REF!".
        return number_count > 0 and all(_NUMBER_OR_GAP.match(row.fields[column]) for column in used_columns)
    # The row may have been cut short. A lone whole number is more likely a count.
    is_number_from_first_used = is_number[used_columns[0] :]
    ends_with_decimal = "." in row.fields[-1] and is_number[-1]
    return all(is_number_from_first_used) and (len(is_number_from_first_used) > 1 or ends_with_decimal)


def _starts_with_airfoil_counts(data: Array) -> bool:
    """Whether the first row gives the numbers of an airfoil's upper and lower points (Lednicer's format)."""
    if data.shape[1] != 2:
        return False
    counts, points = data[0], data[1:]
    if counts.min() < 3 or (counts % 1).any() or counts.sum() != len(points):
        return False
    # Both sides start at the leading edge.
    upper_start, lower_start = points[0], points[int(counts[0])]
    chord = np.ptp(points[:, 0])
    return bool(np.abs(upper_start - lower_start).max() <= 0.05 * chord)


def _guess_roles(
    names: list[str], first_rows: list[Row], data: Array, used_columns: list[int], document: Document
) -> dict[str, int]:
    letters = guess_from_names(names, used_columns)
    if not letters:
        column = used_columns[0]
        first_fields = [row.fields[column] for row in first_rows[: len(data)] if len(row.fields) > column]
        first_is_digits = all(field.isdecimal() for field in first_fields)
        letters = guess_from_values(data, first_is_digits, first_rows[0].line, document)
    return {
        role: column for role, column in zip(letters, used_columns, strict=False) if role != _IGNORED_COLUMN
    }


def _points_and_weights(values_by_role: dict[str, Array], header: TableHeader, document: Document) -> Array:
    """(n, 4) rows (x, y, z, w). A missing coordinate is 0, and a missing weight is 1."""
    any_column = next(iter(values_by_role.values()))
    zeros = 0 * any_column  # one for each point
    if "z" not in values_by_role:
        # A "down" column, as in north-east-down coordinates, holds -z.
        values_by_role["z"] = zeros - values_by_role.get("down", 0)
    if "latitude" in values_by_role:
        values_by_role |= _geographic_to_metres(values_by_role, header, document)
    for role, default in (("x", 0), ("y", 0), ("w", 1)):
        if role not in values_by_role:
            values_by_role[role] = zeros + default
    return np.array([values_by_role[role] for role in "xyzw"]).T


def _geographic_to_metres(
    values_by_role: dict[str, Array], header: TableHeader, document: Document
) -> dict[str, Array]:
    """x, y and z, as metres east, north and up from the first point."""
    degrees = np.stack([values_by_role["latitude"], values_by_role["longitude"]])
    are_large_integers = np.abs(degrees).max() > 1e5 and not (degrees % 1).any()
    if are_large_integers:
        degrees = degrees / _MAVLINK_UNITS_PER_DEGREE
    latitudes, longitudes = degrees
    if np.abs(latitudes).max() > 90 or np.abs(longitudes).max() > 360:
        raise FormatError("expected latitudes and longitudes in degrees")
    is_imperial = "z" in header.roles and has_imperial_unit(header.names[header.roles["z"]])
    metres_per_unit = _METRES_PER_FT if is_imperial else 1
    east, north = east_and_north(latitudes, longitudes).T
    altitudes = values_by_role["z"]
    add_note(
        document,
        "latitude and longitude became metres east and north of the first point, "
        f"{latitudes[0]:.7g}, {longitudes[0]:.7g}",
    )
    return {"x": east, "y": north, "z": metres_per_unit * (altitudes - altitudes[0])}
