"""Bézier patches, in two forms that both open with the number of patches.

In .bpt, each patch has a line with its two degrees, and then a line for each control point. In Newell's
form, each bicubic patch has a line of 16 vertex numbers; the number of vertices and the vertices follow.
"""

from itertools import dropwhile, islice

import numpy as np

from ..geometry import Surface, Triangle
from ..geometry.arrays import Array
from ..geometry.limits import MAX_DEGREE, MAX_POINTS
from .document import Document, FormatError, add_shape, as_format_error
from .limits import MAX_SHAPES
from .numbers import Dialect, Row, format_numbers
from .tensors import as_beziers, as_tensor, require_kinds

_BICUBIC_POINT_COUNT = 16


class _PatchFileRows:
    """The rows after any title, to be read one at a time. `what` describes a row for error messages."""

    def __init__(self, text: str) -> None:
        self.dialect = Dialect(text)
        self.rows = dropwhile(self._is_title, self.dialect.rows(text))
        #: The number of the line that was read last.
        self.line = 1

    def _is_title(self, row: Row) -> bool:
        return not all(map(self.dialect.is_number, row.fields))

    def _read_row(self, what: str, width: int) -> Row:
        row = next(self.rows, None)
        if row is None:
            raise FormatError(f"the file ends where {what} should follow", self.line)
        self.line = row.line
        if len(row.fields) != width:
            raise FormatError(f"expected {what} ({width} values), got {len(row.fields)} values", row.line)
        return row

    def read_integers(self, what: str, width: int, highest: int) -> list[int]:
        row = self._read_row(what, width)
        return [self.dialect.integer(field, row.line, what, 1, highest) for field in row.fields]

    def read_points(self, count: int) -> Array:
        return np.array([self.dialect.numbers(self._read_row("a point", 3)) for _ in range(count)])

    def require_end(self) -> None:
        if row := next(self.rows, None):
            raise FormatError("the file goes on after all that its counts announce", row.line)


def _opening_widths(text: str) -> list[int]:
    """The number of fields in each of the first three rows."""
    return [len(row.fields) for row in islice(_PatchFileRows(text).rows, 3)]


def is_patch_file(text: str) -> bool:
    widths = _opening_widths(text)
    return widths == [1, 2, 3] or widths[:2] == [1, _BICUBIC_POINT_COUNT]


def read(text: str) -> Document:
    rows = _PatchFileRows(text)
    document = Document()
    (patch_count,) = rows.read_integers("the number of patches", 1, MAX_SHAPES)
    if _opening_widths(text)[:2] == [1, _BICUBIC_POINT_COUNT]:
        _read_indexed_patches(rows, patch_count, document)
    else:
        _read_explicit_patches(rows, patch_count, document)
    rows.require_end()
    return document


def _read_indexed_patches(rows: _PatchFileRows, patch_count: int, document: Document) -> None:
    patches = []
    for _ in range(patch_count):
        numbers = rows.read_integers("vertex numbers", _BICUBIC_POINT_COUNT, MAX_POINTS)
        patches.append((numbers, rows.line))
    (vertex_count,) = rows.read_integers("the number of vertices", 1, MAX_POINTS)
    vertices = rows.read_points(vertex_count)
    for numbers, line in patches:
        if max(numbers) > len(vertices):
            raise FormatError(f"there is no vertex {max(numbers)}: the file has {len(vertices)}", line)
        add_shape(document, Surface(vertices[np.reshape(numbers, (4, 4)) - 1]))


def _read_explicit_patches(rows: _PatchFileRows, patch_count: int, document: Document) -> None:
    for _ in range(patch_count):
        u_degree, v_degree = rows.read_integers("a patch's degrees", 2, MAX_DEGREE)
        with as_format_error(rows.line):
            points = rows.read_points((u_degree + 1) * (v_degree + 1))
            add_shape(document, Surface.bezier(points.reshape(u_degree + 1, v_degree + 1, 3)))


def write(document: Document) -> str:
    shapes: list[Surface | Triangle] = require_kinds(document, (Surface, Triangle), ".bpt holds patches")
    if any(np.ptp(shape.weights) > 1e-14 * shape.weights.max() for shape in shapes):
        raise FormatError(".bpt has no weights, and a shape here needs them; use .bv or .obj, or rebuild it")
    patches = [patch for shape in shapes for patch in as_beziers(as_tensor(shape, document), document)]
    lines = [str(len(patches))]
    for patch in patches:
        lines.append(format_numbers(np.ravel(patch.degree)))
        lines += map(format_numbers, patch.points.reshape(-1, 3))
    return "\n".join(lines) + "\n"
