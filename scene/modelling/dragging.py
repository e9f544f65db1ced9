"""Drag a point of an object's shape, quickly enough to follow the mouse."""

import bpy
import numpy as np

from ... import geometry
from ...geometry.arrays import Array, divide
from ...geometry.editing.dragging import drag_amounts, influence
from ..blender.access import key_blocks, mesh_data, shape_data
from ..blender.context import require_editable
from ..errors import SceneError
from ..storage import objects
from ..storage.spline_object import reading
from ..storage.spline_object.vertices import put_positions
from .symmetry import Mirror, mirror_of

# A coordinate is locked if it responds less than this fraction of the most responsive one.
_LOCKED_BELOW = 0.02


class Drag:
    """Drags the point at `parameters` of shape `number`.

    Each move starts from the shapes as they were. Offsets and the falloff are in the object's space.
    """

    def __init__(self, obj: bpy.types.Object, number: int, parameters: Array) -> None:
        require_editable(shape_data(obj))
        self._obj = obj
        self._number = number
        #: t, (u, v), or barycentric coordinates
        self._parameters = parameters
        self._shapes = objects.read(obj)
        if number >= len(self._shapes):
            raise SceneError(f"{obj.name!r} has no shape number {number}")
        if key_blocks(obj) and not (obj.mode == "EDIT" and obj.type == "MESH"):
            raise SceneError(f"{obj.name!r} has shape keys; drag it as a spline object in Edit Mode")
        influences = influence(self._shapes[number], parameters)
        if objects.is_spline_object(obj):
            vertices, layout = reading.require_intact_net(obj)
            #: (n, 3) the position of each vertex before the drag
            self._positions = vertices.net.positions
            self._mirror = mirror_of(obj)
            # Patches share the vertices on their seams, which therefore stay closed.
            #: (n,) how far the dragged point moves for each unit that each vertex does
            self._influences = np.bincount(
                layout.entries[number].vertices.ravel(), influences.ravel(), layout.count
            )

    def move(self, offset: Array, falloff: float) -> None:
        if objects.is_spline_object(self._obj):
            self._move_vertices(offset, falloff)
        else:
            shapes = list(self._shapes)
            shapes[self._number] = geometry.drag(shapes[self._number], self._parameters, offset, falloff)
            objects.write(self._obj, shapes)

    def _move_vertices(self, offset: Array, falloff: float) -> None:
        dragged_point = self._influences @ self._positions
        fractions = drag_amounts(self._influences, self._positions, dragged_point, falloff)
        fractions = np.repeat(fractions[:, None], 3, axis=1)  # a mirror treats the coordinates differently
        if self._mirror:
            fractions = _symmetric_fractions(fractions, self._mirror)
        # How far those fractions would move the dragged point along x, y and z.
        response = self._influences @ fractions
        # A point on the mirror plane cannot move across it.
        is_free = np.abs(response) > _LOCKED_BELOW * np.abs(response).max()
        moves = fractions * divide(offset, np.where(is_free, response, 0))
        put_positions(mesh_data(self._obj), self._positions + moves, np.ones(len(moves), bool))


def _symmetric_fractions(fractions: Array, mirror: Mirror) -> Array:
    """Add the mirror image of the (n, 3) fractions, and move tied vertices alike along the mirror plane."""
    fractions = fractions + fractions[mirror.partner] * mirror.flip
    centre, neighbour = mirror.ties.T
    largest = np.maximum(fractions[centre], fractions[neighbour])
    for tied in (centre, neighbour, mirror.partner[neighbour]):
        fractions[tied] = np.where(mirror.flip > 0, largest, fractions[tied])
    return fractions
