"""The Motion overlay, with the markers' labels and handles."""

from typing import NamedTuple

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ..geometry.arrays import Array, extent, norm
from ..geometry.motion.rotations import channel_quaternions, matrices_from
from ..operators.animate.journeys import travellers_in_view
from ..operators.common.feedback import Mark, polyline_segments
from ..scene.addon.settings import overlay_settings
from ..scene.animation.de_casteljau import level_colour
from ..scene.animation.keying.channels import get_keys
from ..scene.animation.keying.key_targets import keyed_target
from ..scene.animation.keying.ownership import is_traveller, path_slot
from ..scene.animation.scene_reading.facing import resolved
from ..scene.animation.settings.options import stored_axes, travel_settings
from ..scene.animation.settings.timeline import dragged_in_timeline
from ..scene.blender.access import current_scene
from ..scene.blender.following import refresh_soon

_MAX_TRAVELLERS = 8
# A long journey is sampled at fewer than every frame, so as to stay within these.
_MAX_TICKS = 2000
_MAX_UP_LINES = 100
_FRAMES_PER_LARGE_TICK = 10
# Speed is shown in so many colours, unless it varies by no more than this fraction.
_SPEED_BANDS = 13
_EVEN_SPEED = 0.02

_WHITE = (1.0, 1.0, 1.0, 0.8)
MARKER_COLOUR = (1.0, 0.85, 0.2, 1.0)

# The frames of the timeline's markers when it was last drawn.
_last_marker_frames: list[int] = []


class MarkerHandle(NamedTuple):
    """Where a traveller is at one of its markers."""

    traveller: bpy.types.Object
    marker_index: int
    frame: float
    #: In world space.
    position: Vector


def shown_travellers(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The travellers whose motion is drawn."""
    if not overlay_settings().motion:
        return []
    return travellers_in_view(context)[:_MAX_TRAVELLERS]


def keys_to_world(obj: bpy.types.Object) -> Matrix:
    """The matrix from the values of a traveller's location keys to world space."""
    target = keyed_target(obj)
    return target.location_to_world() @ Matrix.Translation((0, 0, 0) if target.bone else obj.delta_location)


def motion_marks(obj: bpy.types.Object) -> list[Mark]:
    """The motion that the keys give, in their space: its speed, a tick at each frame, and the up vectors."""
    slot = path_slot(obj)
    if not slot:
        return []
    target = keyed_target(obj)
    location_path, rotation_path = target.data_paths
    location_keys = get_keys(slot, location_path)
    if location_keys is None:
        return []
    key_frames = location_keys.frames
    frames = np.arange(key_frames[0], key_frames[-1] + 1e-6, 1 + np.ptp(key_frames) // _MAX_TICKS)
    points = location_keys.at(frames)
    marks = _speed_marks(points)
    marks.append(Mark(points, _WHITE, size=3))
    marks.append(Mark(points[frames % _FRAMES_PER_LARGE_TICK == 0], _WHITE, size=7))

    if travel_settings(obj).orientation != "NONE" and (rotation_keys := get_keys(slot, rotation_path)):
        stride = 1 + len(frames) // _MAX_UP_LINES
        quaternions = channel_quaternions(rotation_keys.at(frames[::stride]), target.mode)
        ups = matrices_from(quaternions) @ _local_up_axis(obj)
        roots = points[::stride]
        tips = roots + 0.05 * extent(points) * ups
        marks.append(Mark(np.stack([roots, tips], axis=1), _WHITE))
    return marks


def _speed_marks(points: Array) -> list[Mark]:
    """The line through points at equal times, from blue where it is slowest to red where it is fastest."""
    speeds = norm(np.diff(points, axis=0))
    if np.ptp(speeds) <= _EVEN_SPEED * speeds.max():
        bands = np.full(len(speeds), _SPEED_BANDS // 2)
    else:
        bands = np.round((_SPEED_BANDS - 1) * (speeds - speeds.min()) / np.ptp(speeds))
    segments = polyline_segments(points)
    return [
        Mark(segments[bands == band], level_colour(band, _SPEED_BANDS), size=4)
        for band in range(_SPEED_BANDS)
    ]


def _local_up_axis(obj: bpy.types.Object) -> Array:
    """(3,) the axis of a traveller's key target that points up."""
    _, up = keyed_target(obj).axes(resolved(obj, stored_axes(obj)))
    return up


def marker_handles(context: bpy.types.Context) -> list[MarkerHandle]:
    """Those of the active traveller are always shown, and those of others with the Motion overlay."""
    travellers = shown_travellers(context)
    active = context.active_object
    if is_traveller(active):
        travellers = [active, *travellers]
    handles = []
    for obj in dict.fromkeys(travellers):  # each once, in order
        handles += _traveller_handles(obj)
    return handles


def _traveller_handles(obj: bpy.types.Object) -> list[MarkerHandle]:
    settings = travel_settings(obj)
    slot = path_slot(obj)
    if not slot or settings.timing != "MARKERS" or settings.leader:
        return []
    location_path, _ = keyed_target(obj).data_paths
    fcurves = slot.curves([location_path])
    if len(fcurves) != 3:
        return []
    to_world = keys_to_world(obj)
    handles = []
    for index, marker in enumerate(settings.markers):
        location = Vector([fcurve.evaluate(marker.frame) for fcurve in fcurves])
        handles.append(MarkerHandle(obj, index, marker.frame, to_world @ location))
    return handles


def check_timeline_markers() -> None:
    """Refresh the travellers whose markers were dragged in the timeline.

    Blender tells no handler about such a drag, so this runs whenever the timeline is drawn.
    """
    scene = current_scene()
    frames = [marker.frame for marker in scene.timeline_markers]
    if frames and frames != _last_marker_frames:
        _last_marker_frames[:] = frames
        refresh_soon([obj for obj in scene.objects if is_traveller(obj) and dragged_in_timeline(obj)])
