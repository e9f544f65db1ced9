"""Warn of anything that may override the path keys, such as a constraint or a driver."""

import bpy

from ...blender import compat
from ...blender.access import present
from . import channels, ownership
from .key_targets import keyed_target
from .record import keyed_data_paths, keyed_parts


def keying_obstacles(obj: bpy.types.Object) -> list[str]:
    """What may keep a traveller off its path, in words for the artist."""
    animation = obj.animation_data
    if not animation or not ownership.is_playing(obj):
        return [f"The path keys of {obj.name!r} are not in use; Refresh puts them back"]
    data_paths = keyed_data_paths(obj)
    path_slot = present(ownership.path_slot(obj))

    obstacles = []
    if any(not constraint.mute for constraint in keyed_target(obj).object_or_bone.constraints):
        obstacles.append("constraints")
    if any(driver.data_path in data_paths for driver in animation.drivers):
        obstacles.append("drivers")
    if channels.active_slot(obj) == path_slot:
        if animation.action_blend_type != "REPLACE" or animation.action_influence < 1:
            obstacles.append("NLA blending")
    elif any(curve.data_path in data_paths for curve in compat.fcurves(obj)):
        obstacles.append("active action")
    solo_tracks = [track for track in animation.nla_tracks if track.is_solo]
    if solo_tracks and all(strip.action != path_slot.action for strip in solo_tracks[0].strips):
        obstacles.append("soloed NLA track")
    body = obj.rigid_body
    if body and body.type == "ACTIVE" and body.enabled and not body.kinematic:
        obstacles.append("active rigid body")
    notes = [f"The {obstacle} of {obj.name!r} may take it off the path" for obstacle in obstacles]
    return notes + [
        f"The path keys of {part.name!r} are not in use; Refresh puts them back"
        for part in keyed_parts(obj)
        if not ownership.is_playing(part)
    ]
