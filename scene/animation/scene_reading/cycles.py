"""Find the artist's F-curves, and the actions that may be a walk cycle."""

from collections.abc import Iterator
from operator import itemgetter
from typing import cast

import bpy
import numpy as np

from ...blender import compat
from ...blender.access import has_property
from ...blender.properties import value_at
from ..batch_cache import cached
from ..keying.artist_action import is_under_path
from ..keying.channels import TRANSFORM_PATHS, Slot, active_slot, keys_checksum, sorted_curves
from ..keying.cycle_strips import IN_PLACE_MARK, is_paced
from ..keying.record import (
    ARTIST_ACTION,
    ARTIST_ACTION_IN_STRIP,
    BAKED,
    CHECKSUMS,
    PATH_ACTION,
    PROGRESS_PATH,
    has_record,
    keyed_data_paths,
    stored_slot,
)


def artist_curves(obj: bpy.types.Object) -> list[bpy.types.FCurve]:
    """The F-curves that the artist made for an object, including those that path keys have replaced."""
    keyed_paths = keyed_data_paths(obj)
    curves = [curve for curve in compat.fcurves(obj) if curve.data_path not in keyed_paths]
    artist_slot = stored_slot(obj[BAKED], ARTIST_ACTION) if has_record(obj) else None
    if artist_slot:
        active_paths = {curve.data_path for curve in curves}
        plays_in_strip = obj[BAKED].get(ARTIST_ACTION_IN_STRIP)
        for curve in compat.action_fcurves(artist_slot.action, artist_slot.slot):
            is_set_aside = plays_in_strip or curve.data_path in keyed_paths
            if is_set_aside and curve.data_path not in active_paths:
                curves.append(curve)
    return sorted_curves(curves)


def walkers_of(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """The rigs among a traveller and its descendants. Without one, the traveller itself."""
    return [member for member in (obj, *obj.children_recursive) if member.pose and not member.library] or [
        obj
    ]


def cycle_curves(walker: bpy.types.Object, slot: Slot) -> list[bpy.types.FCurve]:
    """The F-curves of a slot that make up a cycle: a rig's bone keys, or all but an object's motion."""
    path_keys = keyed_data_paths(walker) if has_property(slot.action, CHECKSUMS) else ()

    def is_in_cycle(data_path: str) -> bool:
        if data_path in path_keys:
            return False
        if walker.pose:
            return data_path.startswith("pose.")
        return data_path not in (PROGRESS_PATH, *TRANSFORM_PATHS) and not data_path.startswith("splinewright")

    curves = compat.action_fcurves(slot.action, slot.slot)
    return [curve for curve in curves if is_in_cycle(curve.data_path) and not curve.mute]


def cycle_range(curves: list[bpy.types.FCurve]) -> tuple[float, float]:
    """The action's manual frame range, or else the range of these F-curves' keys."""
    action = cast(bpy.types.Action, curves[0].id_data)
    if action.use_frame_range:
        return action.frame_range[0], action.frame_range[1]
    ranges = np.array([curve.range()[:] for curve in curves])
    return float(ranges.min()), float(ranges.max())


def cycle_checksum(walker: bpy.types.Object, slot: Slot) -> int:
    def compute() -> int:
        return keys_checksum(cycle_curves(walker, slot))

    if has_property(slot.action, CHECKSUMS):  # a path action changes within a batch
        return compute()
    return cached(("cycle checksum", slot, walker.type), compute)


def slot_for(walker: bpy.types.Object, action: bpy.types.Action) -> Slot | None:
    """The slot of an action that animates the most of this walker. None if no slot animates any of it."""

    def fitting_paths(slot: Slot) -> int:
        data_paths = {curve.data_path for curve in cycle_curves(walker, slot)}
        return sum(value_at(walker, data_path) is not None for data_path in data_paths)

    slots = [Slot(action, slot) for slot in getattr(action, "slots", [None])]
    return max(filter(fitting_paths, slots), key=fitting_paths, default=None)


def possible_cycles(walker: bpy.types.Object, frames: tuple[float, float]) -> list[Slot]:
    """The walker's actions, the likeliest first.

    That is its active action, then the strips that play longest on these frames, then the muted ones.
    """
    slots = [*_artist_slots(walker), *_strip_slots(walker, frames)]
    return [slot for slot in dict.fromkeys(slots) if cycle_curves(walker, slot)]


def stored_walks(walker: bpy.types.Object) -> Iterator[Slot]:
    """The file's actions that are called a walk and fit a rig. FBX imports leave all but one unassigned."""
    for action in bpy.data.actions if walker.pose else ():
        if _is_called_walk(action) and (slot := slot_for(walker, action)):
            yield slot


def _is_called_walk(action: bpy.types.Action) -> bool:
    is_ours = has_property(action, CHECKSUMS) or has_property(action, IN_PLACE_MARK)
    return "walk" in action.name.lower() and not is_ours


def _artist_slots(walker: bpy.types.Object) -> list[Slot]:
    """The active action. If that is the path action, the action that it has set aside comes before it."""
    active = active_slot(walker)
    if not has_record(walker) or (active and active.action != walker[BAKED].get(PATH_ACTION)):
        return [active] if active else []
    return [slot for slot in (stored_slot(walker[BAKED], ARTIST_ACTION), active) if slot]


def _strip_slots(walker: bpy.types.Object, frames: tuple[float, float]) -> list[Slot]:
    """The actions in the artist's strips."""
    playing: list[tuple[float, Slot]] = []
    muted: list[Slot] = []
    tracks = list(walker.animation_data.nla_tracks) if walker.animation_data else []
    for track in reversed(tracks):
        for strip in track.strips:
            is_ours = is_paced(track, strip) or is_under_path(track, strip)
            if is_ours or not strip.action or has_property(strip.action, CHECKSUMS):
                continue
            slot = Slot(strip.action, getattr(strip, "action_slot", None))
            if track.mute or strip.mute:
                muted.append(slot)
            else:
                playing.append((min(strip.frame_end, frames[1]) - max(strip.frame_start, frames[0]), slot))
    playing.sort(key=itemgetter(0), reverse=True)
    walks = [slot for slot in muted if _is_called_walk(slot.action)]
    return [slot for _, slot in playing] + walks + muted
