"""Things that hold on to control points by number: hooks, vertex parents and F-curves."""

from collections.abc import Callable, Iterable

import bpy
import numpy as np

from ..geometry.arrays import Array
from ..geometry.proximity import nearest_points
from . import compat
from .context import users_of
from .errors import SceneError


def require_still_points(obj: bpy.types.Object) -> None:
    drivers = obj.data.animation_data.drivers if obj.data.animation_data else ()
    if any(
        curve.data_path.startswith(("splines[", "vertices["))
        for curve in (*compat.fcurves(obj.data), *drivers)
    ):
        raise SceneError(
            "its control points are keyframed or driven one by one, which would not survive; use shape keys"
        )


def hold(
    obj: bpy.types.Object, hooked: Array, parenting: Array, adopted: Iterable[bpy.types.Object] = ()
) -> Callable[[Array, Array], None]:
    """Note what is attached where. The result attaches it again, to the nearest new points.

    Both take the positions in the order that hooks count them, and in that of vertex parents.
    """
    users = users_of(obj)
    hooks = [
        (own, list(own.vertex_indices)) for user in users for own in user.modifiers if own.type == "HOOK"
    ]
    children = [
        (own, list(own.parent_vertices))
        for user in users
        for own in (*user.children, *adopted)
        if own.parent_type.startswith("VERTEX")
    ]

    def attach(new_hooked: Array, new_parenting: Array) -> None:
        for hook, indices in hooks if len(hooked) and len(new_hooked) else ():
            old = [index for index in indices if index < len(hooked)]
            chosen = np.isin(nearest_points(hooked, new_hooked), old)
            chosen[nearest_points(new_hooked, hooked[old])] = True
            hook.vertex_indices_set(np.flatnonzero(chosen).tolist())
        for child, indices in children if len(parenting) and len(new_parenting) else ():
            child.parent_vertices = nearest_points(
                new_parenting, parenting[np.minimum(indices, len(parenting) - 1)]
            ).tolist()

    return attach
