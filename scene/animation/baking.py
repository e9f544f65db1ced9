"""Write a traveller's journey as keyframes, with its effects."""

from itertools import pairwise
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry.motion.keys import Keys, concatenate_keys
from ..blender.access import present
from ..blender.context import in_scene
from ..errors import SceneError
from ..storage.items import Pending
from ..storage.omissions import omission_notes
from .batch_cache import invalidate
from .effects import bending, trails
from .effects.vehicles import Vehicle
from .effects.walking import Walk
from .inputs import scene_of
from .keying import artist_action, ownership, parts
from .keying.channels import Channel, Slot, put_channel
from .keying.key_targets import KeyTarget, mark_bone
from .keying.obstacles import keying_obstacles
from .keying.parts import declare_properties, property_path
from .keying.record import BAKED, BEND_DISTANCE, CYCLES, DISTANCE, SPEED, STEERING, has_record, keyed_parts
from .planning import Plan, add_progress_curve, jumps_between, plan_leg
from .playback import Playback
from .scene_reading.facing import Facing, facing_of, with_facing
from .scene_reading.hitches import couple
from .settings import timeline
from .settings.legs import Leg


class _JourneyBake(NamedTuple):
    """Everything that is to be written for a traveller."""

    target: KeyTarget
    #: In order of time.
    legs: list[Leg]
    facing: Facing | None
    #: For the traveller and each of its parts, the channels by their data paths.
    channels: dict[bpy.types.Object, dict[str, Channel]]
    cyclic: bool
    vehicle: Vehicle | None
    walk: Walk | None
    spine: bending.Spine | None
    trail: trails.Trail | None
    #: Notes that apply for as long as these keys do, and are stored in the record.
    lasting_notes: list[str]


def prepare(obj: bpy.types.Object, legs: list[Leg], reactivate: bool = True) -> Pending:
    """Compute a traveller's keys, and return the change that writes them.

    If the artist has unassigned the path action, `reactivate` makes the keys play again. Without it, they
    are written into that action all the same, and it stays unassigned.
    """
    ownership.update_record(obj)
    _check_legs(obj, legs)
    target = KeyTarget.of(obj, legs[0].options.bone)
    bake = _compute_bake(target, legs)
    notes = list(bake.lasting_notes)
    return Pending(lambda: notes.extend(_write_bake(bake, reactivate)), notes)


def remove_journey(obj: bpy.types.Object) -> list[str]:
    """Remove a traveller's path keys and effects, and restore it and its parts. Returns notes."""
    ownership.update_record(obj)
    notes = parts.set_parts(obj, [], keyed_parts(obj))
    bending.put_spine(obj, None)
    trails.put_trail(obj, None)
    timeline.show_markers_in(scene_of(obj), obj, [])
    mark_bone(obj, None)
    return notes + parts.release(obj)


def _check_legs(obj: bpy.types.Object, legs: list[Leg]) -> None:
    options = legs[0].options
    if has_record(obj) and not ownership.is_traveller(obj):
        raise SceneError(f"{obj.name!r} is keyed as a part of another traveller; clear it first")
    if sum(leg.options.travel.timing == "progress" for leg in legs) > 1:
        raise SceneError("Only one leg can follow the progress curve")
    if options.wheels or options.bend:
        effect = "wheels" if options.wheels else "Bend"
        if options.bone:
            raise SceneError(f"A bone cannot travel with {effect}; let the object travel")
        if not all(leg.options.faces_along_path for leg in legs):
            raise SceneError(
                f"With {effect}, {obj.name!r} must face along its path; choose another orientation"
            )
    if options.towed_by and (len(legs) > 1 or options.bone or options.bend or options.draw_on):
        raise SceneError(f"{obj.name!r} is towed, so it can have no further legs, Bone, Bend or Draw On")
    if options.wheels and options.bend:
        raise SceneError("A traveller can bend or have wheels, but not both")


def _compute_bake(target: KeyTarget, legs: list[Leg]) -> _JourneyBake:
    obj = target.obj
    with in_scene(scene_of(obj)):
        facing = facing_of(obj, legs[0].options)
    legs = [Leg(path, with_facing(obj, options, facing)) for path, options in legs]
    options = legs[0].options  # the leg that is being edited has the settings that apply to all
    legs = sorted(legs, key=lambda leg: leg.options.travel.frame_start)
    rotates = bool(options.towed_by) or any(leg.options.travel.orientation != "none" for leg in legs)
    with in_scene(scene_of(obj)):
        vehicle = Vehicle(obj, options) if options.wheels else None
        body = vehicle.body if vehicle else None
        coupling = couple(obj, options, body) if options.towed_by else None
        if coupling:
            body = coupling.body
            if vehicle:
                vehicle.body = body
        plans = [plan_leg(target, leg, body, rotates, coupling) for leg in legs]

        location_path, rotation_path = target.data_paths
        location = _join_legs(obj, plans, [plan.location for plan in plans], rotation_mode=None)
        traveller_channels = {location_path: location}
        rotation = None
        if rotates:
            rotation = _join_legs(obj, plans, [present(plan.rotation) for plan in plans], target.mode)
            traveller_channels[rotation_path] = rotation
        playback = Playback(target, plans, location, rotation, body)

        channels = {obj: traveller_channels}
        if vehicle:
            wheel_channels, steering = vehicle.compute_channels(playback)
            for member, member_channels in wheel_channels.items():
                channels.setdefault(member, {}).update(member_channels)
            traveller_channels[property_path(STEERING)] = steering
        if vehicle or options.readouts:
            traveller_channels[property_path(SPEED)] = playback.speed_channel()
        if vehicle or options.readouts or options.draw_on:
            traveller_channels[property_path(DISTANCE)] = playback.distance_channel()
        spine = bending.Spine(target, plans, playback) if options.bend else None
        if spine:
            traveller_channels[property_path(BEND_DISTANCE)] = spine.channel
        cyclic = len(plans) == 1 and plans[0].cyclic
        walk = Walk(obj, options, playback, cyclic) if options.stride else None
        if walk:
            for walker in walk.walkers:
                channels.setdefault(walker, {})[property_path(CYCLES)] = walk.channel
        trail = trails.Trail(playback, legs[0].path) if options.draw_on else None
    return _JourneyBake(
        target=target,
        legs=legs,
        facing=facing,
        channels=channels,
        cyclic=cyclic,
        vehicle=vehicle,
        walk=walk,
        spine=spine,
        trail=trail,
        lasting_notes=_lasting_notes(plans, spine),
    )


def _join_legs(
    obj: bpy.types.Object, plans: list[Plan], keys_by_leg: list[Keys], rotation_mode: str | None
) -> Channel:
    """One channel from the location keys of all legs, or with a `rotation_mode`, from their rotation keys."""
    frames_before_jumps = np.concatenate(
        [
            keys.frames[:-1][jumps_between(plan.jumps, keys.frames)]
            for plan, keys in zip(plans, keys_by_leg, strict=True)
        ]
    )
    if len(plans) == 1 and not len(frames_before_jumps):
        return Channel.smooth(keys_by_leg[0])
    for earlier, later in pairwise(keys_by_leg):
        if later.frames[0] < earlier.frames[-1]:
            raise SceneError(
                f"One leg of {obj.name!r} ends on frame {earlier.frames[-1]:g}, "
                f"and the next starts on {later.frames[0]:g}"
            )
    keys = concatenate_keys(keys_by_leg, rotation_mode)
    constant = np.isin(keys.frames, frames_before_jumps)
    # Unless it glides into a leg, the traveller waits at the end of the leg before.
    for later_plan, (earlier, later) in zip(plans[1:], pairwise(keys_by_leg), strict=True):
        if not later_plan.leg.options.glide and later.frames[0] > earlier.frames[-1]:
            constant |= keys.frames == earlier.frames[-1]
    return Channel(keys, constant)


def _lasting_notes(plans: list[Plan], spine: bending.Spine | None) -> list[str]:
    notes = [note for plan in plans for note in plan.notes]
    if spine:
        notes += spine.notes
    for plan in plans:
        options = plan.leg.options
        if options.travel.orientation == "surface" and options.guide:
            notes += omission_notes(options.guide)
    return notes


def _write_bake(bake: _JourneyBake, reactivate: bool) -> list[str]:
    """Write the keys, the record and the effects. Returns the notes that arise from writing."""
    obj = bake.target.obj
    scene = scene_of(obj)
    previous_parts = keyed_parts(obj)
    notes = []
    if bake.vehicle:
        notes += bake.vehicle.attach_wheels()
    if has_record(obj) and reactivate and not ownership.is_playing(obj):
        notes += remove_journey(obj)

    for member, channels in bake.channels.items():
        slot, keying_notes = ownership.begin_keying(member, list(channels), reactivate)
        notes += keying_notes
        walk = bake.walk if bake.walk and member in bake.walk.walkers else None
        if walk:
            artist_action.set_action_aside(member, slot)
        if member == obj:
            mark_bone(obj, bake.target.bone)
            _ensure_progress_curve(obj, bake.legs, slot)
        declare_properties(member)
        for data_path, channel in channels.items():
            put_channel(slot, data_path, channel, bake.cyclic)
        ownership.finish_keying(member, slot, scene)
        if walk:
            walk.add_strips(member, ownership.frames_in_play(member, slot, scene))
        member.update_tag(refresh={"OBJECT", "TIME"})

    if bake.vehicle:
        bake.vehicle.finish_wheels()
    notes += parts.set_parts(obj, [member for member in bake.channels if member != obj], previous_parts)
    distinct_notes = dict.fromkeys(bake.lasting_notes)
    obj[BAKED].update({"scene": scene.name, "notes": "\n".join(distinct_notes)})
    if bake.facing:
        obj[BAKED]["facing"] = " ".join(bake.facing)
    if bake.walk:
        obj[BAKED].update({"stride": bake.walk.stride, "cycle": bake.walk.cycle_name})
    bending.put_spine(obj, bake.spine)
    trails.put_trail(obj, bake.trail)
    timeline.show_markers_in(scene, obj, bake.legs)
    notes += keying_obstacles(obj)
    invalidate(obj)
    return notes


def _ensure_progress_curve(obj: bpy.types.Object, legs: list[Leg], slot: Slot) -> None:
    """Add the default progress curve if a leg needs one. A member of a train uses its leader's."""
    for _, options in legs:
        if options.travel.timing == "progress" and not options.leader and not ownership.progress_curve(obj):
            add_progress_curve(obj, slot, options)
