"""BezierView .bv: tensor and triangular Bézier patches, rational or not."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..geometry import Surface, Triangle
from ..geometry.limits import MAX_DEGREE, MAX_POINTS, MAX_TRIANGLE_DEGREE
from .document import Document, FormatError, add_note, add_shape, blaming, require_few_shapes
from .limits import MAX_SHAPES
from .numbers import Dialect, spelled
from .tensors import as_beziers, only
from .text import excerpt, numbered_lines, one_line

_POLYHEDRON, _TRIANGLE, _SQUARE, _TENSOR, _RATIONAL_TENSOR, _RATIONAL_TRIANGLE = 1, 3, 4, 5, 8, 11
_FEWEST_LETTERS = 21  # of a patch


class _Words:
    """The numbers of the file, whatever lines they stand on, and the group that they are in."""

    def __init__(self, text: str) -> None:
        self.dialect, self.group, self.line = Dialect(text, " "), "", 1
        self.stream = self._read(text)

    def _read(self, text: str) -> Iterator[str]:
        for self.line, line in numbered_lines(text):
            if line[0] in "gG" and (words := line.split(maxsplit=2))[0].lower() == "group":
                self.group = "".join(words[2:])
            else:
                yield from line.partition("#")[0].split()

    def _next(self, what: str) -> str:
        word = next(self.stream, None)
        if word is None:
            raise FormatError(f"the file ends where {what} should follow", self.line)
        return word

    def whole(self, what: str, lowest: int, highest: int) -> int:
        return self.dialect.whole(self._next(what), self.line, what, lowest, highest)

    def rows(self, count: int, width: int) -> np.ndarray:
        values = [self.dialect.number(self._next("a coordinate"), self.line) for _ in range(count * width)]
        return np.reshape(values, (count, width))


class _Heading(NamedTuple):
    """What opens a patch. A triangle has one degree."""

    name: str
    line: int
    degrees: tuple[int, ...]
    width: int

    @property
    def points(self) -> int:
        first, last = self.degrees[0], self.degrees[-1]
        return (first + 1) * (last + 1) if len(self.degrees) == 2 else (first + 1) * (first + 2) // 2


def read(text: str) -> Document:
    if len(text) > _FEWEST_LETTERS * MAX_SHAPES:
        _count_ahead(_Words(text))
    words, document = _Words(text), Document()
    for heading in _headings(words, document):
        (name, line, degrees, width), rows = heading, words.rows(heading.points, heading.width)
        with blaming(line):
            if len(degrees) == 1:
                shape: Triangle | Surface = Triangle(rows) if width == 3 else Triangle.from_homogeneous(rows)
            else:
                net = rows.reshape(degrees[0] + 1, -1, width)
                shape = Surface(net, degrees) if width == 3 else Surface.from_homogeneous(net, degrees)
        add_shape(document, shape, name)
    if not document.shapes:
        raise FormatError("the file has no patches")
    return document


def _count_ahead(words: _Words) -> None:
    for count, heading in enumerate(_headings(words, Document()), 1):
        require_few_shapes(count)
        deque(islice(words.stream, heading.points * heading.width), 0)


def _headings(words: _Words, document: Document) -> Iterator[_Heading]:
    """The caller takes each one's rows."""
    for word in words.stream:
        kind, name, line = words.dialect.number(word, words.line), words.group, words.line
        width = 4 if kind in (_RATIONAL_TENSOR, _RATIONAL_TRIANGLE) else 3
        if kind in (_TRIANGLE, _RATIONAL_TRIANGLE):
            yield _Heading(name, line, (words.whole("a degree", 1, MAX_TRIANGLE_DEGREE),), width)
        elif kind in (_SQUARE, _TENSOR, _RATIONAL_TENSOR):
            along = words.whole("a degree", 1, MAX_DEGREE)
            across = along if kind == _SQUARE else words.whole("a degree", 1, MAX_DEGREE)
            yield _Heading(name, line, (along, across), width)
        elif kind == _POLYHEDRON:
            add_note(document, f"skipped the polygon mesh on line {words.line}")
            _skip_polyhedron(words)
        else:
            raise FormatError(f"expected a kind of patch (3, 4, 5, 8 or 11), got {excerpt(word)}", words.line)


def _skip_polyhedron(words: _Words) -> None:
    vertices, faces = (words.whole("a count", 0, MAX_POINTS) for _ in range(2))
    words.rows(vertices, 3)
    for _ in range(faces):
        words.rows(words.whole("a face's number of corners", 1, MAX_POINTS), 1)


def write(document: Document) -> str:
    shapes: list[Surface | Triangle] = only(document, (Surface, Triangle), ".bv holds patches")
    lines, groups = [], [""]
    for shape, name in zip(shapes, document.names, strict=True):
        if name != groups[-1]:
            lines.append(f"Group {len(groups)} {'_'.join(one_line(name).split()) or 'Patches'}")  # one word
            groups.append(name)
        for patch in as_beziers(shape, document):
            kinds = (
                (_TRIANGLE, _RATIONAL_TRIANGLE)
                if isinstance(patch, Triangle)
                else (_TENSOR, _RATIONAL_TENSOR)
            )
            rows = patch.homogeneous.reshape(-1, 4)[:, : 3 + patch.rational]
            lines += [f"{kinds[patch.rational]} {spelled(np.ravel(patch.degree))}", *map(spelled, rows)]
    return "\n".join(lines) + "\n"
