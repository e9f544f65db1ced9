"""What a shape is built from: some objects, and perhaps only some of their shapes or vertices."""

import zlib
from typing import NamedTuple, cast

import bpy
import numpy as np

from ...geometry import Shape, Surface, Trimmed
from ...geometry.arrays import Array, transformed
from ...geometry.shapes.kinds import ShapeType
from ..blender import bulk
from ..blender.access import of_kind
from ..errors import SceneError
from ..storage import objects
from ..storage.items import shapes_checksum
from ..storage.selection import chosen
from .meshes import selected_vertices, wires_checksum


class Source(NamedTuple):
    """`numbers` picks shapes, or vertices of an ordinary mesh; None takes all."""

    obj: bpy.types.Object
    numbers: tuple[int, ...] | None = None

    @property
    def is_plain_mesh(self) -> bool:
        return self.obj.type == "MESH" and not objects.is_spline_object(self.obj)


def as_selected(obj: bpy.types.Object) -> Source:
    if obj.mode == "EDIT" and objects.has_shapes(obj):
        marks = chosen(objects.contents(obj).items)
        return Source(obj, None if all(marks) else tuple(np.flatnonzero(marks).tolist()))
    return Source(obj, selected_vertices(obj) if obj.mode == "EDIT" and obj.type == "MESH" else None)


class Sources:
    """The active object comes first. `cursor` is where the 3D cursor was. Each object is read once.

    All is given in the world as it was before the result was `carried` along with its inputs. `apart` has
    that matrix for the inputs that have one of their own: see `common_motion`.
    """

    def __init__(
        self,
        members: list[Source],
        cursor: Array,
        carried: Array | None = None,
        apart: dict[bpy.types.Object, Array] | None = None,
    ) -> None:
        self.members = members
        self.cursor = cursor
        self._carried = np.eye(4) if carried is None else carried
        self._apart = apart or {}
        self._read: dict[Source, list[Shape]] = {}

    def _back(self, obj: bpy.types.Object) -> Array:
        return np.linalg.pinv(self._apart.get(obj, self._carried))

    def matrix(self, obj: bpy.types.Object) -> Array:
        return self._back(obj) @ bulk.matrix_of(obj.matrix_world)

    def placed(self, source: Source, points: Array) -> Array:
        """For points of a source that were read in today's world."""
        return transformed(points, self._back(source.obj))

    def shapes_of(self, source: Source) -> list[Shape]:
        """As they are shown."""
        if source not in self._read:
            obj, matrix = source.obj, self.matrix(source.obj)
            shapes = objects.read(obj, evaluated=obj.mode != "EDIT") if objects.can_read(obj) else []
            if shapes and source.numbers is not None:
                if max(source.numbers, default=-1) >= len(shapes):
                    raise SceneError(f"{obj.name!r} has lost a shape that was used")
                shapes = [shapes[number] for number in source.numbers]
            self._read[source] = [shape.transform(matrix) for shape in shapes]
        return self._read[source]

    def shapes(self, *kinds: type[ShapeType]) -> list[ShapeType]:
        found = [
            shape for source in self.members for shape in self.shapes_of(source) if isinstance(shape, kinds)
        ]
        if (
            not found
            and Surface in kinds
            and any(of_kind(self.shapes_of(source), Trimmed) for source in self.members)
        ):
            raise SceneError("This cannot take a trimmed patch; Untrim it first")
        if not found:
            raise SceneError(f"Select a {kinds[0].__name__.lower()} first")
        return cast(list[ShapeType], found)

    def checksum(self) -> int:
        facts = [
            wires_checksum(source.obj) if source.is_plain_mesh else shapes_checksum(self.shapes_of(source))
            for source in self.members
        ]
        matrices = b"".join(self.matrix(source.obj).tobytes() for source in self.members)
        return zlib.crc32(repr(facts).encode() + matrices + self.cursor.tobytes())
