"""Things that refer to control points by index: hooks, vertex parents and F-curves."""

from collections.abc import Callable, Iterable

import bpy
import numpy as np

from ...geometry.arrays import Array
from ...geometry.proximity import nearest_points
from ..blender import compat
from ..blender.access import of_kind, shape_data
from ..blender.context import users_of
from ..errors import SceneError

#: Gives the (n, 3) positions of all control points. The argument says whether to include Bézier handles,
#: which hooks count and vertex parents do not.
Points = Callable[[bool], Array]
_WITH_HANDLES, _WITHOUT_HANDLES = True, False


def require_unanimated_points(obj: bpy.types.Object) -> None:
    """Refuse an object whose control points have F-curves or drivers."""
    animation = shape_data(obj).animation_data
    drivers = animation.drivers if animation else ()
    fcurves = (*compat.fcurves(obj.data), *drivers)
    if any(fcurve.data_path.startswith(("splines[", "vertices[")) for fcurve in fcurves):
        raise SceneError(
            "its control points are keyframed or driven one by one, which would not survive; use shape keys"
        )


def record_attachments(
    obj: bpy.types.Object, old: Points, extra_children: Iterable[bpy.types.Object] = ()
) -> Callable[[Points], None]:
    """Record the points that hooks and children are attached to, before the points are replaced.

    Returns a function that attaches them again, to the nearest of the new points.
    """
    users = users_of(obj)
    hooks = []
    children = list(extra_children)
    for user in users:
        children.extend(user.children)
        for hook in of_kind(user.modifiers, bpy.types.HookModifier):
            if len(hook.vertex_indices):
                hooks.append((hook, list(hook.vertex_indices)))
    vertex_children = [
        (child, list(child.parent_vertices)) for child in children if child.parent_type.startswith("VERTEX")
    ]

    def reattach(new: Points) -> None:
        for hook, indices in hooks:
            _reattach_hook(hook, indices, old(_WITH_HANDLES), new(_WITH_HANDLES))
        for child, indices in vertex_children:
            _reattach_child(child, indices, old(_WITHOUT_HANDLES), new(_WITHOUT_HANDLES))

    return reattach


def _reattach_hook(hook: bpy.types.HookModifier, indices: list[int], old: Array, new: Array) -> None:
    """Hook each new point whose nearest old one was hooked, and the nearest new point to each of those."""
    if not len(old) or not len(new):
        return
    was_hooked = [index for index in indices if index < len(old)]
    is_hooked = np.isin(nearest_points(old, new), was_hooked)
    is_hooked[nearest_points(new, old[was_hooked])] = True
    hook.vertex_indices_set(np.flatnonzero(is_hooked).tolist())


def _reattach_child(child: bpy.types.Object, indices: list[int], old: Array, new: Array) -> None:
    if not len(old) or not len(new):
        return
    parent_positions = old[np.minimum(indices, len(old) - 1)]
    child.parent_vertices = nearest_points(new, parent_positions).tolist()
