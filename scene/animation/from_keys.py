"""Turn keyed motion into a path to travel on."""

import bpy
import numpy as np

from ...geometry import checks
from ...geometry.arrays import Array
from ...geometry.construction.from_points.tracing import trace_motion
from ..blender import compat
from ..blender.access import present
from ..blender.bulk import matrix_of
from ..blender.context import link, require_editable
from ..blender.disposal import discard_with_data
from ..blender.following import refresh_paused
from ..errors import SceneError
from ..limits import MAX_TRACED_FRAMES
from ..storage import objects
from ..storage.items import Item
from .keying import channels, ownership
from .keying.key_targets import KeyTarget
from .keying.record import PROGRESS_PATH, has_record
from .scene_reading import sampling
from .travellers import animate


def _keys_location(action: bpy.types.Action) -> bool:
    return any(curve.data_path == "location" for curve in compat.all_fcurves(action))


def _keyed_frames(obj: bpy.types.Object) -> Array:
    """Every whole frame in the range of the location keys of the active action, or else of the strips."""
    ranges = [curve.range()[:] for curve in compat.fcurves(obj) if curve.data_path == "location"]
    if not ranges:
        ranges = [
            (strip.frame_start, strip.frame_end)
            for strip in channels.all_strips(obj)
            if strip.action and _keys_location(strip.action)
        ]
    if not ranges or not np.ptp(ranges):
        raise SceneError(f"{obj.name!r} has no location keys on two frames or more")
    first, last = int(np.floor(np.min(ranges))), int(np.ceil(np.max(ranges)))
    duration = checks.whole(last - first, "the number of frames", 1, MAX_TRACED_FRAMES)
    return first + np.arange(duration + 1, dtype=float)


def path_from_motion(obj: bpy.types.Object, tolerance: float | None = None) -> bpy.types.Object:
    """Make a path of an object's location keys, and have the object travel on it as it did. Returns the path.

    The timing becomes its progress curve, and its rotation is left as it is. The `tolerance` is by
    default a thousandth of the motion's size.
    """
    if not isinstance(obj, bpy.types.Object):
        raise SceneError(f"Expected an object, got {type(obj).__name__}")
    if has_record(obj):
        raise SceneError(f"{obj.name!r} already travels along a path")
    if obj.library:
        require_editable(obj)
    frames = _keyed_frames(obj)
    if tolerance is not None:
        # The curve is fitted in the parent's space. The spectral norm is the most that it magnifies a length.
        world_tolerance = checks.positive(tolerance, "the tolerance")
        parent_scale = np.linalg.norm(matrix_of(KeyTarget(obj).location_to_world())[:3, :3], 2)
        tolerance = world_tolerance / parent_scale
    positions = np.array(sampling.sample_frames(frames, lambda: obj.matrix_basis.translation[:], True, obj))
    curve, progress = trace_motion(frames, positions, tolerance)

    path = objects.build([Item(curve)], f"{obj.name} Path", False)[0]
    link(path, obj.users_collection)
    for name in ("parent", "parent_type", "parent_bone", "parent_vertices", "matrix_parent_inverse"):
        setattr(path, name, getattr(obj, name))

    # The first `animate` creates the path action, which holds the progress curve. The second uses that curve.
    with refresh_paused():
        try:
            animate(obj, path, frames[0], frames[-1], timing="progress", orientation="none")
        except BaseException:
            discard_with_data(path)
            raise
        slot = present(ownership.path_slot(obj))
        slot.remove_curves([PROGRESS_PATH])
        channels.put_keys(slot, PROGRESS_PATH, progress)
        animate(obj, path, frames[0], frames[-1], timing="progress", orientation="none")
    return path
