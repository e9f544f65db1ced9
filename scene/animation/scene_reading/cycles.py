"""Find the artist's F-curves, and a walk cycle among them."""

from collections.abc import Collection

import bpy

from ...blender import compat
from ...blender.access import has_property
from ..keying.channels import sorted_curves
from ..keying.record import (
    ARTIST_ACTION,
    ARTIST_ACTION_IN_STRIP,
    BAKED,
    CHECKSUMS,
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


def _top_strip_curves(obj: bpy.types.Object) -> list[bpy.types.FCurve]:
    """The F-curves of the first strip in the highest unmuted NLA track. Path actions are skipped."""
    if not obj.animation_data:
        return []
    for track in reversed(list(obj.animation_data.nla_tracks)):
        if track.mute:
            continue
        for strip in track.strips:
            if strip.action and not has_property(strip.action, CHECKSUMS):
                return list(compat.action_fcurves(strip.action, getattr(strip, "action_slot", None)))
    return []


def walk_cycles(
    obj: bpy.types.Object, excluded_paths: Collection[str]
) -> dict[bpy.types.Object, list[bpy.types.FCurve]]:
    """The F-curves of a traveller's walk cycle, by the object that they animate.

    These are the bone keys of every rig among the traveller and its descendants. Without a rig, they are the
    traveller's other keys, such as a squash. The traveller's channels in `excluded_paths` are left out.
    """

    def is_in_cycle(curve: bpy.types.FCurve, walker: bpy.types.Object) -> bool:
        data_path = curve.data_path
        if data_path == PROGRESS_PATH or data_path.startswith("splinewright"):
            return False
        if walker == obj and data_path in excluded_paths:
            return False
        if walker.pose and not data_path.startswith("pose."):
            return False
        return curve.is_valid and not curve.mute

    rigs = [member for member in (obj, *obj.children_recursive) if member.pose and not member.library]
    cycles = {}
    for walker in rigs or [obj]:
        curves = [curve for curve in artist_curves(walker) if is_in_cycle(curve, walker)]
        if not curves:
            curves = [curve for curve in _top_strip_curves(walker) if is_in_cycle(curve, walker)]
        if curves:
            cycles[walker] = curves
    return cycles
