"""Drag a point of an object's shape, quickly enough to follow the mouse."""

import bpy
import numpy as np

from ... import geometry
from ...geometry.arrays import Array, divide
from ...geometry.editing.dragging import influence, shares_of_drag
from ..blender.access import key_blocks, mesh_data, shape_data
from ..blender.context import require_editable
from ..errors import SceneError
from ..storage import objects
from ..storage.spline_object import reading
from ..storage.spline_object.vertices import put_positions
from .symmetry import mirror_of

_LOCKED = 0.02


class Drag:
    """Each move starts from the shapes as they were. Offsets and the falloff are in the object's space."""

    def __init__(self, obj: bpy.types.Object, number: int, place: Array) -> None:
        require_editable(shape_data(obj))
        self._obj, self._number, self._place, self._shapes = obj, number, place, objects.read(obj)
        if number >= len(self._shapes):
            raise SceneError(f"{obj.name!r} has no shape number {number}")
        if key_blocks(obj) and not (obj.mode == "EDIT" and obj.type == "MESH"):
            raise SceneError(f"{obj.name!r} has shape keys; drag it as a spline object in Edit Mode")
        influences = influence(self._shapes[number], place)
        if objects.is_spline_object(obj):
            vertices, layout = reading.sound(obj)
            self._positions, self._mirror = vertices.net.positions, mirror_of(obj)
            # Patches share the vertices on their seams, which therefore stay closed.
            self._influences = np.bincount(
                layout.entries[number].vertices.ravel(), influences.ravel(), layout.count
            )

    def move(self, offset: Array, falloff: float) -> None:
        if not objects.is_spline_object(self._obj):
            shapes = list(self._shapes)
            shapes[self._number] = geometry.drag(shapes[self._number], self._place, offset, falloff)
            objects.write(self._obj, shapes)
            return
        shares = shares_of_drag(
            self._influences, self._positions, self._influences @ self._positions, falloff
        )
        shares = np.repeat(shares[:, None], 3, axis=1)
        if self._mirror:
            partner, (centre, beside) = self._mirror.partner, self._mirror.ties.T
            shares = shares + shares[partner] * self._mirror.flip
            together = np.maximum(shares[centre], shares[beside])
            for tied in (centre, beside, partner[beside]):
                shares[tied] = np.where(self._mirror.flip > 0, together, shares[tied])
        effects = self._influences @ shares
        # On the mirror, a point cannot move across it.
        moves = shares * divide(
            offset, np.where(np.abs(effects) > _LOCKED * np.abs(effects).max(), effects, 0)
        )
        put_positions(mesh_data(self._obj), self._positions + moves, np.ones(len(moves), bool))
