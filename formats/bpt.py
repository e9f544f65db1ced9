"""Bézier patches: .bpt, and Newell's form with indices into a list of vertices."""

from itertools import dropwhile, islice

import numpy as np

from ..geometry import Surface, Triangle
from ..geometry.limits import MAX_DEGREE, MAX_POINTS
from .document import Document, FormatError, add_shape, blaming
from .limits import MAX_SHAPES
from .numbers import Dialect, Row, spelled
from .tensors import as_beziers, as_tensor, only


class _Rows:
    """The rows after any title, to be taken one at a time."""

    def __init__(self, text: str) -> None:
        self.dialect = dialect = Dialect(text)
        self.rows = dropwhile(
            lambda row: any(dialect.value(f) is None for f in row.fields), dialect.rows(text)
        )
        self.line = 1

    def take(self, what: str, width: int) -> Row:
        row = next(self.rows, None)
        if row is None:
            raise FormatError(f"the file ends where {what} should follow", self.line)
        self.line = row.line
        if len(row.fields) != width:
            raise FormatError(f"expected {what} ({width} values), got {len(row.fields)} values", row.line)
        return row

    def wholes(self, what: str, width: int, highest: int) -> list[int]:
        row = self.take(what, width)
        return [self.dialect.whole(field, row.line, what, 1, highest) for field in row.fields]

    def points(self, count: int) -> np.ndarray:
        return np.array([self.dialect.numbers(self.take("a point", 3)) for _ in range(count)])

    def finish(self) -> None:
        if row := next(self.rows, None):
            raise FormatError("the file goes on after all that its counts announce", row.line)


def _opening_widths(text: str) -> list[int]:
    return [len(row.fields) for row in islice(_Rows(text).rows, 3)]


def recognises(text: str) -> bool:
    widths = _opening_widths(text)
    return widths == [1, 2, 3] or widths[:2] == [1, 16]


def read(text: str) -> Document:
    rows, document = _Rows(text), Document()
    (count,) = rows.wholes("the number of patches", 1, MAX_SHAPES)
    if _opening_widths(text)[1:2] == [16]:
        patches = [(rows.wholes("vertex numbers", 16, MAX_POINTS), rows.line) for _ in range(count)]
        vertices = rows.points(*rows.wholes("the number of vertices", 1, MAX_POINTS))
        for indices, line in patches:
            if max(indices) > len(vertices):
                raise FormatError(f"there is no vertex {max(indices)}: the file has {len(vertices)}", line)
            add_shape(document, Surface(vertices[np.reshape(indices, (4, 4)) - 1]))
    else:
        for _ in range(count):
            along, across = rows.wholes("a patch's degrees", 2, MAX_DEGREE)
            with blaming(rows.line):
                add_shape(
                    document,
                    Surface.bezier(rows.points((along + 1) * (across + 1)).reshape(along + 1, -1, 3)),
                )
    rows.finish()
    return document


def write(document: Document) -> str:
    shapes: list[Surface | Triangle] = only(document, (Surface, Triangle), ".bpt holds patches")
    if any(np.ptp(shape.weights) > 1e-14 * shape.weights.max() for shape in shapes):
        raise FormatError(".bpt has no weights, and a shape here needs them; use .bv or .obj, or rebuild it")
    patches = [patch for shape in shapes for patch in as_beziers(as_tensor(shape, document), document)]
    lines = [str(len(patches))]
    for patch in patches:
        lines += [spelled(np.ravel(patch.degree)), *map(spelled, patch.points.reshape(-1, 3))]
    return "\n".join(lines) + "\n"
