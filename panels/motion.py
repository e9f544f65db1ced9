"""The Motion overlay, with the markers' labels and handles."""

from typing import NamedTuple

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ..geometry.arrays import extent, norm
from ..geometry.motion.rotations import channel_quaternions, matrices_from
from ..operators.animate.journeys import travellers_in_view
from ..operators.common.feedback import Mark, strip
from ..scene.addon.settings import overlay_settings
from ..scene.animation.de_casteljau import level_colour
from ..scene.animation.keying.channels import get_keys
from ..scene.animation.keying.key_targets import keyed_target
from ..scene.animation.keying.ownership import is_traveller, path_slot
from ..scene.animation.settings.options import Options, travel_settings
from ..scene.animation.settings.timeline import dragged_in_timeline
from ..scene.blender.access import current_scene
from ..scene.blender.following import refresh_soon

_MAX_TICKS, _MOST_TRAVELLERS = 2000, 8
_WHITE = (1.0, 1.0, 1.0, 0.8)
MARKER = (1.0, 0.85, 0.2, 1.0)


def shown_travellers(context: bpy.types.Context) -> list[bpy.types.Object]:
    return travellers_in_view(context)[:_MOST_TRAVELLERS] if overlay_settings().motion else []


def motion_space(obj: bpy.types.Object) -> Matrix:
    seat = keyed_target(obj)
    return seat.placement() @ Matrix.Translation((0, 0, 0) if seat.bone else obj.delta_location)


def motion_marks(obj: bpy.types.Object) -> list[Mark]:
    """From the keys themselves, in the parent's space: blue is slow, and red is fast."""
    if not (ours := path_slot(obj)):
        return []
    seat, settings = keyed_target(obj), travel_settings(obj)
    keys = get_keys(ours, seat.paths[0])
    if keys is None:
        return []
    frames = np.arange(keys.frames[0], keys.frames[-1] + 1e-6, 1 + np.ptp(keys.frames) // _MAX_TICKS)
    points = keys.at(frames)
    speeds, steps = norm(np.diff(points, axis=0)), strip(points)
    even = np.ptp(speeds) <= 0.02 * speeds.max()
    bands = np.full(len(speeds), 6) if even else np.round(12 * (speeds - speeds.min()) / np.ptp(speeds))
    marks = [Mark(steps[bands == band], level_colour(band, 13), 4) for band in range(13)]
    marks += [Mark(points, _WHITE, 3), Mark(points[frames % 10 == 0], _WHITE, 7)]
    if settings.orientation != "NONE" and (turns := get_keys(ours, seat.paths[1])):
        some = slice(None, None, 1 + len(frames) // 100)
        quaternions = channel_quaternions(turns.at(frames[some]), seat.mode)
        up = seat.axes(
            Options.of(
                {
                    "forward_axis": settings.forward_axis,
                    "up_axis": settings.up_axis,
                    "frame_start": 0,
                    "frame_end": 1,
                }
            )
        )[1]
        ups = matrices_from(quaternions) @ up
        marks.append(
            Mark(np.stack([points[some], points[some] + 0.05 * extent(points) * ups], axis=1), _WHITE)
        )
    return marks


class Handle(NamedTuple):
    traveller: bpy.types.Object
    number: int
    frame: float
    place: Vector


def marker_handles(context: bpy.types.Context) -> list[Handle]:
    """Those of the active traveller are always there, and others with the Motion overlay."""
    handles = []
    for obj in dict.fromkeys([*filter(is_traveller, [context.active_object]), *shown_travellers(context)]):
        settings, ours = travel_settings(obj), path_slot(obj)
        curves = ours.curves(keyed_target(obj).paths[:1]) if ours else []
        if settings.timing == "MARKERS" and not settings.leader and len(curves) == 3:
            space = motion_space(obj)
            handles += [
                Handle(
                    obj,
                    number,
                    marker.frame,
                    space @ Vector([curve.evaluate(marker.frame) for curve in curves]),
                )
                for number, marker in enumerate(settings.markers)
            ]
    return handles


def notice_timeline() -> None:
    """Blender tells no handler when a marker is dragged in the timeline, but it does redraw that."""
    home = current_scene()
    if home.timeline_markers and _seen != (now := [marker.frame for marker in home.timeline_markers]):
        _seen[:] = now
        refresh_soon([obj for obj in home.objects if is_traveller(obj) and dragged_in_timeline(obj)])


_seen: list[int] = []
