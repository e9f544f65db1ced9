"""A sagging tube between two objects, which hooks keep on them without the add-on."""

from typing import cast

import bpy
import numpy as np

from ...geometry import Curve, checks
from ...geometry.arrays import norm
from ..errors import SceneError
from ..storage import objects
from ..storage.spline_object.vertices import put_groups

# How far along the cable each control point of its cubic Bézier curve lies.
_FRACTIONS = np.linspace(0, 1, 4)


def cable(
    first: bpy.types.Object, second: bpy.types.Object, sag: float = 0.15, thickness: float = 0.02
) -> bpy.types.Object:
    """A new spline object from one origin to the other. It hangs by `sag` times its span, as a parabola."""
    start, end = (objects.world_matrix(obj)[:3, 3] for obj in (first, second))
    if not norm(end - start):
        raise SceneError(f"{first.name!r} and {second.name!r} are in the same place")
    points = start + _FRACTIONS[:, None] * (end - start)
    # The middle of a cubic moves 3/4 as far as its two inner control points.
    points[1:3, 2] -= 4 / 3 * checks.number(sag, "the sag") * norm(end - start)
    obj = objects.create(Curve.bezier(points), "Cable", thickness=thickness)
    for index, (name, target) in enumerate((("Start", first), ("End", second))):
        hook = cast(bpy.types.HookModifier, obj.modifiers.new(name, "HOOK"))
        hook.object = target
        hook.falloff_type = "NONE"
        hook.vertex_group = obj.vertex_groups.new(name=name).name
        hook.matrix_inverse = target.matrix_world.inverted_safe()
        obj.modifiers.move(len(obj.modifiers) - 1, index)
    put_groups(obj, np.column_stack([1 - _FRACTIONS, _FRACTIONS]))
    return obj
