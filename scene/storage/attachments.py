"""Things that hold on to control points by number: hooks, vertex parents and F-curves."""

from collections.abc import Callable, Iterable

import bpy
import numpy as np

from ...geometry.arrays import Array
from ...geometry.proximity import nearest_points
from ..blender import compat
from ..blender.access import of_kind, shape_data
from ..blender.context import users_of
from ..errors import SceneError

#: All control points: with Bézier handles, as hooks count them, or without, as vertex parents do.
Points = Callable[[bool], Array]


def require_still_points(obj: bpy.types.Object) -> None:
    animation = shape_data(obj).animation_data
    drivers = animation.drivers if animation else ()
    if any(
        curve.data_path.startswith(("splines[", "vertices["))
        for curve in (*compat.fcurves(obj.data), *drivers)
    ):
        raise SceneError(
            "its control points are keyframed or driven one by one, which would not survive; use shape keys"
        )


def hold(
    obj: bpy.types.Object, old: Points, adopted: Iterable[bpy.types.Object] = ()
) -> Callable[[Points], None]:
    """Note what is attached where. The result attaches it again, to the nearest new points."""
    users = users_of(obj)
    hooks = [
        (modifier, list(modifier.vertex_indices))
        for user in users
        for modifier in of_kind(user.modifiers, bpy.types.HookModifier)
        if len(modifier.vertex_indices)
    ]
    family = [*adopted, *(child for user in users for child in user.children)]
    children = [
        (child, list(child.parent_vertices)) for child in family if child.parent_type.startswith("VERTEX")
    ]

    def attach(new: Points) -> None:
        for hook, indices in hooks:
            before, after = old(True), new(True)
            if len(before) and len(after):
                held = [index for index in indices if index < len(before)]
                chosen = np.isin(nearest_points(before, after), held)
                chosen[nearest_points(after, before[held])] = True
                hook.vertex_indices_set(np.flatnonzero(chosen).tolist())
        for child, indices in children:
            before, after = old(False), new(False)
            if len(before) and len(after):
                child.parent_vertices = nearest_points(
                    after, before[np.minimum(indices, len(before) - 1)]
                ).tolist()

    return attach
