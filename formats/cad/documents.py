"""The document of a CAD file. Its assembly has each part once, and copies are only made when asked for."""

from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...geometry import Shape, Triangle, Trimmed
from ...geometry.arrays import Array, transformed
from ...geometry.brep.face_building import with_keys_shifted
from ..assembly import CadBody, CadGroup, Colour, body_instances, material_name
from ..document import Document, FormatError, as_format_error, require_few_shapes
from ..limits import MAX_ASSEMBLY_DEPTH, MAX_COPIED_POINTS, MAX_INSTANCES, MAX_SHAPES

# An edge's key is unique because it is a sum: of an offset for the file, one for the copy, and a number.
_KEYS_PER_COPY = 2**32


class PlacedShapes(NamedTuple):
    """The shapes of every visible copy in an assembly. Each list has one entry for a shape."""

    shapes: list[Shape]
    names: list[str]
    colours: list[Colour | None]


class CadDocument(Document):
    """`shapes`, `names` and `materials` are made from the assembly when they are first used."""

    #: (4, 4) from the assembly's coordinates to those of `shapes`
    matrix: Array

    @classmethod
    def of(cls, root: CadGroup, notes: list[str]) -> "CadDocument":
        document = cls(notes=notes, assembly=root)
        document.matrix = np.eye(4)
        del document.shapes, document.names, document.materials  # which uncovers the properties below
        return document

    @cached_property
    def _placed(self) -> PlacedShapes:
        assert self.assembly
        with as_format_error():
            return placed_shapes(self.assembly, self.matrix)

    @cached_property
    def shapes(self) -> list[Shape]:  # type: ignore[override]
        return self._placed.shapes

    @cached_property
    def names(self) -> list[str]:  # type: ignore[override]
        return self._placed.names

    @cached_property
    def materials(self) -> list[str]:  # type: ignore[override]
        return list(map(material_name, self._placed.colours))


def document_from_assembly(root: CadGroup, notes: list[str]) -> CadDocument:
    require_small_assembly(root)
    _prune(root, set())
    if not root.members:
        if notes:
            raise FormatError(f"the file has no faces or curves that can be read; {notes[0]}")
        raise FormatError("the file has no faces or curves")
    copies = Counter(body for body, _ in body_instances(root, np.eye(4)))
    require_few_shapes(sum(len(body.shapes) for body in {body.original for body in copies}))
    hidden_count = sum(count for body, count in copies.items() if body.is_hidden)
    if hidden_count == copies.total():  # then hiding them would leave nothing to see
        for body in copies:
            body.is_hidden = False
    elif hidden_count:
        notes = [*notes, f"{hidden_count:,} part(s) are hidden, as they were in the file"]
    return CadDocument.of(root, list(dict.fromkeys(notes)))


def require_small_assembly(root: CadGroup) -> None:
    """Refuse one that is too deep, or has too many copies. Each group is looked at once."""
    sizes: dict[int, tuple[int, int]] = {}

    def size_of(member: CadBody | CadGroup, depth: int) -> tuple[int, int]:
        """The objects that it makes, and how many levels lie below it."""
        if isinstance(member, CadBody):
            return 1, 0
        key = id(member.members)
        if key not in sizes and depth <= MAX_ASSEMBLY_DEPTH + 1:
            below = [size_of(child, depth + 1) for child, _ in member.members]
            count = sum(count for count, _ in below) + (len(below) > 1)  # a group of one needs no object
            sizes[key] = count, max((levels + 1 for _, levels in below), default=0)
        if key not in sizes or depth + sizes[key][1] > MAX_ASSEMBLY_DEPTH + 2:  # besides the root and a body
            raise FormatError(
                f"an assembly contains itself, or is nested more than {MAX_ASSEMBLY_DEPTH} deep"
            )
        return sizes[key]

    count, _ = size_of(root, 0)
    if count > MAX_INSTANCES:
        raise FormatError(
            f"it has {count:,} copies of parts and assemblies, and the limit is {MAX_INSTANCES:,}"
        )


def _prune(group: CadGroup, visited: set[int]) -> None:
    """Drop the members that have nothing in them."""
    if id(group.members) in visited:
        return
    visited.add(id(group.members))
    for member, _ in group.members:
        if isinstance(member, CadGroup):
            _prune(member, visited)
    group.members[:] = [
        (member, matrix)
        for member, matrix in group.members
        if (member.members if isinstance(member, CadGroup) else member.shapes or member.mesh)
    ]


def placed_shapes(root: CadGroup, matrix: Array) -> PlacedShapes:
    """Ready-made triangles become triangular patches of degree one."""
    instances = [(body, placement) for body, placement in body_instances(root, matrix) if not body.is_hidden]
    _require_few_copies(Counter(body.original for body, _ in instances))
    placed = PlacedShapes([], [], [])
    seen_bodies: set[CadBody] = set()
    for index, (body, placement) in enumerate(instances):
        shapes, colours = body.shapes, body.colours or [None] * len(body.shapes)
        if body.mesh:
            corners = transformed(body.mesh.vertices, placement)[body.mesh.faces[:, :3]]
            shapes = list(map(Triangle, corners))
            colours = [colours[face] for face in body.mesh.face_shapes.tolist()]
        elif not np.array_equal(placement, np.eye(4)):
            shapes = [shape.transform(placement) for shape in shapes]
        if body.original in seen_bodies:
            offset = index * _KEYS_PER_COPY
            shapes = [
                with_keys_shifted(shape, offset) if isinstance(shape, Trimmed) else shape for shape in shapes
            ]
        seen_bodies.add(body.original)
        placed.shapes.extend(shapes)
        placed.names.extend([body.name] * len(shapes))
        placed.colours.extend(colours)
    return placed


def _require_few_copies(copies: Counter[CadBody]) -> None:
    shape_count = point_count = 0
    for body, count in copies.items():
        shape_count += count * (len(body.mesh.faces) if body.mesh else len(body.shapes))
        point_count += count * sum(shape.weights.size for shape in body.shapes)
    for count, limit, noun in (
        (shape_count, MAX_SHAPES, "faces and curves"),
        (point_count, MAX_COPIED_POINTS, "control points"),
    ):
        if count > limit:
            raise FormatError(
                f"with all its copies it has {count:,} {noun}, and the limit is {limit:,}; "
                "the document's assembly has each part once"
            )
