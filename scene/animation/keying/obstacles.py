"""What the keys cannot allow for, and must be said."""

import bpy

from ...blender import compat
from ...blender.access import present
from . import channels, ownership
from .key_targets import keyed_target
from .record import held_paths


def keying_obstacles(obj: bpy.types.Object) -> list[str]:
    """What may keep a traveller off its path, in words for the artist."""
    animation, body, paths = obj.animation_data, obj.rigid_body, held_paths(obj)
    if not animation or not ownership.is_playing(obj):
        return [f"The path keys of {obj.name!r} are not in use; Refresh puts them back"]
    ours = present(ownership.path_slot(obj))
    active, solo = (
        channels.active_slot(obj) == ours,
        [track for track in animation.nla_tracks if track.is_solo],
    )
    found = {
        "constraints": any(not constraint.mute for constraint in keyed_target(obj).holder.constraints),
        "drivers": any(driver.data_path in paths for driver in animation.drivers),
        "NLA blending": active
        and (animation.action_blend_type != "REPLACE" or animation.action_influence < 1),
        "active action": not active and any(curve.data_path in paths for curve in compat.fcurves(obj)),
        "soloed NLA track": solo and all(strip.action != ours.action for strip in solo[0].strips),
        "active rigid body": body and body.type == "ACTIVE" and body.enabled and not body.kinematic,
    }
    return [f"The {what} of {obj.name!r} may take it off the path" for what, there in found.items() if there]
