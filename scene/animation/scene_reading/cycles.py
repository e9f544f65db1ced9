"""Find the artist's own keys, and a walk cycle among them."""

from collections.abc import Collection

import bpy

from ...blender import compat
from ...blender.access import has_property
from ..keying.record import BAKED, PROGRESS_PATH, SEAL, has_record, held_paths, slot_in


def own_curves(obj: bpy.types.Object) -> list[bpy.types.FCurve]:
    """Those of its action as the artist made it, whether or not ours have taken their place."""
    held, active = held_paths(obj), list(compat.fcurves(obj))
    theirs = slot_in(obj[BAKED], "theirs") if has_record(obj) else None
    kept = compat.action_fcurves(*theirs) if theirs else ()
    hidden = [curve for curve in kept if curve.data_path in held or obj[BAKED].get("beneath")]
    shown = {curve.data_path for curve in active} - set(held)
    found = [curve for curve in active if curve.data_path in shown]
    found += [curve for curve in hidden if curve.data_path not in shown]
    return sorted(found, key=lambda curve: (curve.data_path, curve.array_index))


def _top_strip_curves(obj: bpy.types.Object) -> list[bpy.types.FCurve]:
    tracks = obj.animation_data.nla_tracks if obj.animation_data else ()
    for strip in [strip for track in list(tracks)[::-1] if not track.mute for strip in track.strips]:
        if strip.action and not has_property(strip.action, SEAL):
            return list(compat.action_fcurves(strip.action, getattr(strip, "action_slot", None)))
    return []


def cycles_of(
    obj: bpy.types.Object, spared: Collection[str]
) -> dict[bpy.types.Object, list[bpy.types.FCurve]]:
    """The bones' keys of the rigs that it is or carries; or else its other keys, such as a squash."""

    def cycle(walker: bpy.types.Object) -> list[bpy.types.FCurve]:
        def belongs(curve: bpy.types.FCurve) -> bool:
            path = curve.data_path
            ours = (
                path == PROGRESS_PATH or path.startswith("splinewright") or (walker == obj and path in spared)
            )
            return (
                not (ours or curve.mute) and (path.startswith("pose.") or not walker.pose) and curve.is_valid
            )

        return list(filter(belongs, own_curves(walker))) or list(filter(belongs, _top_strip_curves(walker)))

    rigs = [part for part in (obj, *obj.children_recursive) if part.pose and not part.library]
    found = {walker: cycle(walker) for walker in rigs or [obj]}
    return {walker: curves for walker, curves in found.items() if curves}
