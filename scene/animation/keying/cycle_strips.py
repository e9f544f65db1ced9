"""NLA strips that play the artist's cycles at a keyed time. The cycles themselves are never changed."""

import json
from typing import NamedTuple

import bpy
import numpy as np

from ....geometry.arrays import Array
from ....geometry.motion.gait import Sawtooth
from ...blender import compat
from ...blender.access import has_property, present
from ...blender.disposal import discard
from ...blender.properties import put_value, value_at
from . import channels
from .channels import Slot
from .record import BAKED

#: The names of the strips and of their tracks, from the lowest up. They are in saved files.
WALK, IN_PLACE, IDLE = "Path: Walk", "Path: In Place", "Path: Idle"
#: Marks the action that cancels a cycle's root motion. It belongs to its strip.
IN_PLACE_MARK = "splinewright_in_place"
#: An entry of the record, in JSON: the values of the cycles' channels before the strips first played.
_POSE_BEFORE = "pose"


class PacedStrip(NamedTuple):
    name: str
    slot: Slot
    #: The action's first and last frame.
    cycle_range: tuple[float, float]
    time: Sawtooth
    #: Whether the time repeats beyond its keys.
    cyclic: bool = False
    #: (n, 2) frames and influences. None for full influence.
    influence: Array | None = None


def is_paced(track: bpy.types.NlaTrack, strip: bpy.types.NlaStrip) -> bool:
    """Whether `add_strip` made it. A copy that the artist made, such as "Path: Walk.001", is not."""
    names = (WALK, IN_PLACE, IDLE)
    is_renamed = track.name in names and len(track.strips) == 1 and not strip.name.startswith(names)
    return strip.use_animated_time and (strip.name in names or is_renamed)


def paced_strips(obj: bpy.types.Object) -> list[bpy.types.NlaStrip]:
    tracks = obj.animation_data.nla_tracks if obj.animation_data else ()
    return [strip for track in tracks for strip in track.strips if is_paced(track, strip)]


def add_strip(obj: bpy.types.Object, paced: PacedStrip, frames: tuple[int, int]) -> None:
    """Add a strip over these frames, on a new track above the others."""
    _save_pose(obj, paced.slot)
    strip = channels.new_strip(present(obj.animation_data), paced.name, paced.slot, frames)
    strip.name = paced.name
    if paced.name == IN_PLACE:
        strip.blend_type = "ADD"
    # Blender's Cyclic Strip Time is of no use: it is wrong for an action that does not start on frame zero.
    strip.use_animated_time = True
    start, end = paced.cycle_range
    time = paced.time
    time_curve = present(strip.fcurves.find("strip_time"))
    points = np.column_stack([time.frames, start + time.fractions * (end - start)])
    channels.put_linear_keys(time_curve, points, time.constant)
    repeating_curve = time_curve
    if paced.influence is not None:
        strip.use_animated_influence = True
        influence_curve = present(strip.fcurves.find("influence"))
        channels.put_linear_keys(influence_curve, paced.influence, np.zeros(len(paced.influence), bool))
        repeating_curve = influence_curve  # an idle's time has keys over the whole strip
    if paced.cyclic:
        repeating_curve.modifiers.new("CYCLES")


def remove_strips(obj: bpy.types.Object) -> None:
    """Remove the paced strips, and restore the pose that they changed."""
    for strip in paced_strips(obj):
        action = strip.action
        channels.remove_strip(present(obj.animation_data), strip)
        if action and has_property(action, IN_PLACE_MARK) and not action.users:
            discard(action)
    for data_path, value in json.loads(obj[BAKED].pop(_POSE_BEFORE, "{}")).items():
        put_value(obj, data_path, value)


def _save_pose(obj: bpy.types.Object, slot: Slot) -> None:
    data_paths = {curve.data_path for curve in compat.action_fcurves(slot.action, slot.slot)}
    values = {path: value_at(obj, path) for path in sorted(data_paths) if path.startswith("pose.")}
    obj[BAKED][_POSE_BEFORE] = json.dumps(values | json.loads(obj[BAKED].get(_POSE_BEFORE, "{}")))
