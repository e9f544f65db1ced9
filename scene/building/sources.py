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
from ..storage.selection import selected_item_flags
from .meshes import selected_vertices, wireframe_checksum


class Source(NamedTuple):
    """`numbers` picks shapes, or vertices of an ordinary mesh; None takes all."""

    obj: bpy.types.Object
    numbers: tuple[int, ...] | None = None

    @property
    def is_plain_mesh(self) -> bool:
        return self.obj.type == "MESH" and not objects.is_spline_object(self.obj)


def as_selected(obj: bpy.types.Object) -> Source:
    """The object as a source: in Edit Mode its selected shapes or vertices, and otherwise all of it."""
    if obj.mode != "EDIT":
        return Source(obj)
    if objects.has_shapes(obj):
        is_chosen = selected_item_flags(objects.contents(obj).items)
        if all(is_chosen):
            return Source(obj)
        return Source(obj, tuple(np.flatnonzero(is_chosen).tolist()))
    if obj.type == "MESH":
        return Source(obj, selected_vertices(obj))
    return Source(obj)


class Sources:
    """The inputs of a builder, with the active object first. Each is read once.

    Everything is given in build space: world space as it was before the result and its inputs were moved
    together. See the module `common_motion`.
    """

    def __init__(
        self,
        members: list[Source],
        cursor: Array,
        common_motion: Array | None = None,
        separate_motions: dict[bpy.types.Object, Array] | None = None,
    ) -> None:
        self.members = members
        #: (3,) where the 3D cursor was when the tool was run
        self.cursor = cursor
        #: (4, 4) from build space to world space
        self._common_motion = np.eye(4) if common_motion is None else common_motion
        #: (4, 4) the same, for each input that moved with the result while others stayed behind
        self._separate_motions = separate_motions or {}
        self._cached_shapes: dict[Source, list[Shape]] = {}

    def _world_to_build_space(self, obj: bpy.types.Object) -> Array:
        return np.linalg.pinv(self._separate_motions.get(obj, self._common_motion))

    def matrix(self, obj: bpy.types.Object) -> Array:
        """From the object's local space to build space."""
        return self._world_to_build_space(obj) @ bulk.matrix_of(obj.matrix_world)

    def to_build_space(self, source: Source, points: Array) -> Array:
        """For points of a source that were read in world space."""
        return transformed(points, self._world_to_build_space(source.obj))

    def shapes_of(self, source: Source) -> list[Shape]:
        """As they are shown."""
        if source not in self._cached_shapes:
            obj = source.obj
            matrix = self.matrix(obj)
            shapes = objects.read(obj, evaluated=obj.mode != "EDIT") if objects.can_read(obj) else []
            if shapes and source.numbers is not None:
                if max(source.numbers, default=-1) >= len(shapes):
                    raise SceneError(f"{obj.name!r} has lost a shape that was used")
                shapes = [shapes[number] for number in source.numbers]
            self._cached_shapes[source] = [shape.transform(matrix) for shape in shapes]
        return self._cached_shapes[source]

    def shapes(self, *kinds: type[ShapeType]) -> list[ShapeType]:
        """The shapes of these kinds in all the sources. There must be at least one."""
        all_shapes = [shape for source in self.members for shape in self.shapes_of(source)]
        matching = [shape for shape in all_shapes if isinstance(shape, kinds)]
        if matching:
            return cast(list[ShapeType], matching)
        if Surface in kinds and of_kind(all_shapes, Trimmed):
            raise SceneError("This cannot take a trimmed patch; Untrim it first")
        raise SceneError(f"Select a {kinds[0].__name__.lower()} first")

    def checksum(self) -> int:
        facts = [
            wireframe_checksum(source.obj)
            if source.is_plain_mesh
            else shapes_checksum(self.shapes_of(source))
            for source in self.members
        ]
        matrices = b"".join(self.matrix(source.obj).tobytes() for source in self.members)
        return zlib.crc32(repr(facts).encode() + matrices + self.cursor.tobytes())
