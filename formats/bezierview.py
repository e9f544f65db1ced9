"""BezierView .bv: tensor and triangular Bézier patches, rational or not.

A file is a stream of numbers. Each patch has a code for its kind, its degrees, and its control points.
A line `Group <number> <name>` names the patches that follow.
"""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..geometry import Surface, Triangle
from ..geometry.arrays import Array
from ..geometry.limits import MAX_DEGREE, MAX_POINTS, MAX_TRIANGLE_DEGREE
from .document import Document, FormatError, add_note, add_shape, as_format_error, require_few_shapes
from .limits import MAX_SHAPES
from .numbers import Dialect, format_numbers
from .tensors import as_beziers, require_kinds
from .text import excerpt, numbered_lines, one_line

_POLYHEDRON = 1
_TRIANGLE = 3
_SQUARE_TENSOR = 4  # with one degree for both directions
_TENSOR = 5
_RATIONAL_TENSOR = 8
_RATIONAL_TRIANGLE = 11
_MIN_PATCH_LENGTH = 21  # characters


class _BezierViewTokens:
    """The numbers of a file, whatever lines they are on. `group` and `line` belong to the latest one."""

    def __init__(self, text: str) -> None:
        self.dialect = Dialect(text, " ")
        self.group = ""
        self.line = 1
        self.stream = self._tokenise(text)

    def _tokenise(self, text: str) -> Iterator[str]:
        for number, line in numbered_lines(text):
            self.line = number
            if line[0] in "gG":
                keyword, *arguments = line.split(maxsplit=2)
                if keyword.lower() == "group":
                    self.group = arguments[1] if len(arguments) == 2 else ""
                    continue
            yield from line.partition("#")[0].split()

    def _read_token(self, what: str) -> str:
        token = next(self.stream, None)
        if token is None:
            raise FormatError(f"the file ends where {what} should follow", self.line)
        return token

    def read_integer(self, what: str, lowest: int, highest: int) -> int:
        return self.dialect.integer(self._read_token(what), self.line, what, lowest, highest)

    def read_rows(self, count: int, width: int) -> Array:
        values = [
            self.dialect.number(self._read_token("a coordinate"), self.line) for _ in range(count * width)
        ]
        return np.reshape(values, (count, width))

    def skip(self, count: int) -> None:
        deque(islice(self.stream, count), maxlen=0)  # consumes them without a Python loop


class _PatchHeading(NamedTuple):
    """What precedes a patch's control points."""

    name: str
    line: int
    #: One for a triangle, two for a tensor patch.
    degrees: tuple[int, ...]
    is_rational: bool

    @property
    def point_count(self) -> int:
        if len(self.degrees) == 1:
            (degree,) = self.degrees
            return (degree + 1) * (degree + 2) // 2
        u_degree, v_degree = self.degrees
        return (u_degree + 1) * (v_degree + 1)

    @property
    def values_per_point(self) -> int:
        return 4 if self.is_rational else 3


def read(text: str) -> Document:
    if len(text) > _MIN_PATCH_LENGTH * MAX_SHAPES:
        _require_few_patches(_BezierViewTokens(text))
    tokens = _BezierViewTokens(text)
    document = Document()
    for heading in _read_headings(tokens, document):
        rows = tokens.read_rows(heading.point_count, heading.values_per_point)
        with as_format_error(heading.line):
            patch = _make_patch(heading, rows)
        add_shape(document, patch, heading.name)
    if not document.shapes:
        raise FormatError("the file has no patches")
    return document


def _make_patch(heading: _PatchHeading, rows: Array) -> Triangle | Surface:
    if len(heading.degrees) == 1:
        return Triangle.from_homogeneous(rows) if heading.is_rational else Triangle(rows)
    net = rows.reshape(heading.degrees[0] + 1, -1, heading.values_per_point)
    if heading.is_rational:
        return Surface.from_homogeneous(net, heading.degrees)
    return Surface(net, heading.degrees)


def _require_few_patches(tokens: _BezierViewTokens) -> None:
    """Count them without making any."""
    for count, heading in enumerate(_read_headings(tokens, Document()), 1):
        require_few_shapes(count)
        tokens.skip(heading.point_count * heading.values_per_point)


def _read_headings(tokens: _BezierViewTokens, document: Document) -> Iterator[_PatchHeading]:
    """The caller must read or skip each patch's control points before it asks for the next heading."""
    for token in tokens.stream:
        kind = tokens.dialect.number(token, tokens.line)
        name = tokens.group
        line = tokens.line
        is_rational = kind in (_RATIONAL_TENSOR, _RATIONAL_TRIANGLE)
        if kind in (_TRIANGLE, _RATIONAL_TRIANGLE):
            degree = tokens.read_integer("a degree", 1, MAX_TRIANGLE_DEGREE)
            yield _PatchHeading(name, line, (degree,), is_rational)
        elif kind in (_SQUARE_TENSOR, _TENSOR, _RATIONAL_TENSOR):
            u_degree = tokens.read_integer("a degree", 1, MAX_DEGREE)
            v_degree = u_degree if kind == _SQUARE_TENSOR else tokens.read_integer("a degree", 1, MAX_DEGREE)
            yield _PatchHeading(name, line, (u_degree, v_degree), is_rational)
        elif kind == _POLYHEDRON:
            add_note(document, f"skipped the polygon mesh on line {line}")
            _skip_polyhedron(tokens)
        else:
            raise FormatError(f"expected a kind of patch (3, 4, 5, 8 or 11), got {excerpt(token)}", line)


def _skip_polyhedron(tokens: _BezierViewTokens) -> None:
    vertex_count = tokens.read_integer("a count", 0, MAX_POINTS)
    face_count = tokens.read_integer("a count", 0, MAX_POINTS)
    tokens.read_rows(vertex_count, 3)
    for _ in range(face_count):
        corner_count = tokens.read_integer("a face's number of corners", 1, MAX_POINTS)
        tokens.read_rows(corner_count, 1)


def write(document: Document) -> str:
    shapes: list[Surface | Triangle] = require_kinds(document, (Surface, Triangle), ".bv holds patches")
    lines = []
    group_name = ""
    group_count = 0
    for shape, name in zip(shapes, document.names, strict=True):
        if name != group_name:
            group_name = name
            group_count += 1
            one_word = "_".join(one_line(name).split()) or "Patches"
            lines.append(f"Group {group_count} {one_word}")
        for patch in as_beziers(shape, document):
            values_per_point = 4 if patch.rational else 3
            lines.append(f"{_kind_code(patch)} {format_numbers(np.ravel(patch.degree))}")
            lines += map(format_numbers, patch.homogeneous.reshape(-1, 4)[:, :values_per_point])
    return "\n".join(lines) + "\n"


def _kind_code(patch: Surface | Triangle) -> int:
    if isinstance(patch, Triangle):
        return _RATIONAL_TRIANGLE if patch.rational else _TRIANGLE
    return _RATIONAL_TENSOR if patch.rational else _TENSOR
