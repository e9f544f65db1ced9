"""Guess the roles of a table's columns where no header gives them.

A guess is a string with a letter for each numeric column, such as "ixyz". An "i" marks a column that is
skipped, and so are any columns beyond the last letter.
"""

import numpy as np

from ..geometry.arrays import Array, norm
from .columns import is_time_or_index
from .document import Document, FormatError, add_note

_ADVICE = 'add a header line, or name the columns, such as "ixyz" or "xyzw"'
_MIN_UNIX_TIME = 1e8  # seconds
_MIN_ROWS_TO_GUESS_INDEX = 8  # of three columns; fewer rows may count up by chance


def guess_from_names(names: list[str], used_columns: list[int]) -> str:
    """Under a header that was not understood: the first columns that are no time or index.

    Empty if the names say no more than the values do.
    """
    if not names:
        return ""
    is_skipped = [is_time_or_index(names[column]) for column in used_columns]
    if is_skipped.count(False) < 2 or (len(used_columns) <= 4 and not any(is_skipped)):
        return ""
    letters = iter("xyz")
    return "".join("i" if skip else next(letters, "i") for skip in is_skipped)


def guess_from_values(data: Array, first_is_digits: bool, line: int, document: Document) -> str:
    """The main doubt is whether the first column is an index.

    `first_is_digits` says that it is written without signs or decimal marks. `line` is the first of the data.
    """
    width = data.shape[1]
    first, last = data[:, 0], data[:, -1]
    counts_up = first[0] in (0, 1) and bool((np.diff(first) == 1).all())
    if layout := _recognise_layout(data):
        letters, description = layout
        add_note(document, f"the {width} columns were taken as {description}; if they are not, {_ADVICE}")
        return letters
    if width == 3 and counts_up and first_is_digits and len(data) >= _MIN_ROWS_TO_GUESS_INDEX:
        others_have_fractions = (data[:, 1:] % 1).any(axis=0).all()
        if others_have_fractions:
            is_index = first[0] == 1
            role = "an index" if is_index else "x"
            add_note(document, f"the first column counts up and was taken as {role}; if it is not, {_ADVICE}")
            return "ixy" if is_index else "xyz"
    if width == 4 and counts_up:
        could_be_weights = last.min() > 0
        if not could_be_weights:
            return "ixyz"
        if not last[0] == last[-1] == 1:  # a curve's end weights usually are
            raise FormatError(
                f"these columns could be an index and x y z, or x y z and a weight; {_ADVICE}", line
            )
    max_width = 5 if counts_up else 4
    if width > max_width:
        raise FormatError(f"expected 2 to 4 coordinates, got {width} columns; {_ADVICE}", line)
    return "ixyzw" if width == 5 else "xyzw"[:width]


def _recognise_layout(data: Array) -> tuple[str, str] | None:
    """The letters and a description, if the values are those of a trajectory or a point cloud."""
    width = data.shape[1]
    first_ascends = bool((np.diff(data[:, 0]) > 0).all())
    if width == 8 and first_ascends and _are_unit_vectors(data[:, 4:]):
        return "ixyz", "a time, x y z and a rotation"
    if width == 4 and first_ascends and data[0, 0] > _MIN_UNIX_TIME:
        return "ixyz", "a time and x y z"
    if width in (6, 7, 9) and (_are_colours(data[:, -3:]) or _are_unit_vectors(data[:, -3:])):
        return "xyz", "x y z and a colour or a normal"
    return None


def _are_unit_vectors(vectors: Array) -> bool:
    return np.abs(norm(vectors) - 1).max() < 0.01


def _are_colours(values: Array) -> bool:
    """Fractions from 0 to 1, or whole numbers from 0 to 255."""
    if values.min() < 0:
        return False
    return values.max() <= 1 or (values.max() <= 255 and not (values % 1).any())
