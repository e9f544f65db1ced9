"""Write a traveller's journey as keyframes, with all that goes along with it."""

from itertools import pairwise

import bpy
import numpy as np

from ...geometry.motion.keys import one_after_another
from ..blender.context import in_scene
from ..errors import SceneError
from ..storage.items import Pending
from ..storage.omissions import omission_notes
from .batch_cache import note_rewritten
from .effects import bending, trails
from .effects.vehicles import Vehicle
from .effects.walking import paced_cycles
from .inputs import scene_of
from .keying import ownership, parts
from .keying.channels import Channel, Slot, put_channel
from .keying.key_targets import KeyTarget, mark_bone
from .keying.obstacles import keying_obstacles
from .keying.parts import declare_properties, property_path
from .keying.record import BAKED, BENT_AT, DISTANCE, SPEED, STEERING, has_record, keyed_parts
from .planning import Plan, add_progress_curve, plan_of
from .playback import Playback
from .settings import timeline
from .settings.legs import Leg


def prepare(obj: bpy.types.Object, legs: list[Leg], insist: bool = True) -> Pending:
    """Unless it is to `insist`, keys that the artist has put aside are refreshed where they are."""
    ownership.bring_up_to_date(obj)
    own, seat = legs[0].options, _checked_seat(obj, legs)
    turns = any(leg.options.travel.orientation != "none" for leg in legs)
    with in_scene(scene_of(obj)):
        vehicle = Vehicle(obj, own) if own.wheels else None
        body = vehicle.body if vehicle else None
        legs = sorted(legs, key=lambda leg: leg.options.travel.frame_start)
        plans = [plan_of(seat, leg, body, turns) for leg in legs]
        moves = {path: _joined(seat, plans, place) for place, path in enumerate(seat.paths[: 1 + turns])}
        played = Playback(seat, plans, list(moves.values()), body)
        keyed: dict[bpy.types.Object, dict[str, Channel]] = {obj: moves}
        if vehicle:
            wheels, steering = vehicle.channels(played)
            keyed |= wheels
            moves[property_path(STEERING)] = steering
        if vehicle or own.readouts:
            moves[property_path(SPEED)] = played.speed()
        if vehicle or own.readouts or own.draw_on:
            moves[property_path(DISTANCE)] = played.distance()
        spine = bending.Spine(seat, plans, played) if own.bend else None
        if spine:
            moves[property_path(BENT_AT)] = spine.channel
        walks = paced_cycles(seat, played, own.stride) if own.stride else {}
        for walker, walk in walks.items():
            keyed[walker] = keyed.get(walker, {}) | walk
        trail = trails.Trail(played, legs[0].path) if own.draw_on else None
    lasting = [note for plan in plans for note in plan.notes] + (spine.notes if spine else [])
    guides = [leg.options.guide for leg in legs if leg.options.travel.orientation == "surface"]
    lasting += [note for guide in guides if guide for note in omission_notes(guide)]
    notes, cyclic = list(lasting), len(plans) == 1 and plans[0].cyclic

    def apply() -> None:
        home, earlier = scene_of(obj), keyed_parts(obj)
        if vehicle:
            notes.extend(vehicle.attach())
        if has_record(obj) and insist and not ownership.is_playing(obj):
            notes.extend(give_back(obj))
        for target, channels in keyed.items():
            ours, taken = ownership.take_over(target, list(channels), insist, walks.get(target, ()))
            if target == obj:
                _mark(obj, seat, legs, ours)
            declare_properties(target)
            for path, channel in channels.items():
                put_channel(ours, path, channel, cyclic)
            ownership.seal(target, ours)
            notes.extend(taken)
            target.update_tag(refresh={"OBJECT", "TIME"})
        if vehicle:
            vehicle.set_rotation_modes()
        notes.extend(parts.enlist(obj, [target for target in keyed if target != obj], earlier))
        obj[BAKED].update({"scene": home.name, "notes": "\n".join(dict.fromkeys(lasting))})
        bending.put_spine(obj, spine)
        trails.put_trail(obj, trail)
        timeline.show_markers_in(home, obj, legs)
        notes.extend(keying_obstacles(obj))
        note_rewritten(obj)

    return Pending(apply, notes)


def give_back(obj: bpy.types.Object) -> list[str]:
    """Take away the keys and all that went along with them. Returns notes."""
    ownership.bring_up_to_date(obj)
    notes = parts.enlist(obj, [], keyed_parts(obj))
    bending.put_spine(obj, None)
    trails.put_trail(obj, None)
    timeline.show_markers_in(scene_of(obj), obj, [])
    mark_bone(obj, None)
    return notes + parts.release(obj)


def _checked_seat(obj: bpy.types.Object, legs: list[Leg]) -> KeyTarget:
    own = legs[0].options
    if has_record(obj) and not ownership.is_traveller(obj):
        raise SceneError(f"{obj.name!r} is keyed as a part of another traveller; clear it first")
    if sum(leg.options.travel.timing == "progress" for leg in legs) > 1:
        raise SceneError("Only one leg can follow the progress curve")
    uses = {"wheels": own.wheels, "Bend": own.bend}
    for use in [name for name, chosen in uses.items() if chosen]:
        if own.bone:
            raise SceneError(f"A bone cannot travel with {use}; let the object travel")
        if any(leg.options.travel.orientation in ("none", "look_at") for leg in legs):
            raise SceneError(f"With {use}, {obj.name!r} must face along its path; choose another orientation")
    if all(uses.values()):
        raise SceneError("A traveller can bend or have wheels, but not both")
    return KeyTarget.of(obj, own.bone)


def _mark(obj: bpy.types.Object, seat: KeyTarget, legs: list[Leg], ours: Slot) -> None:
    mark_bone(obj, seat.bone)
    for options in [leg.options for leg in legs if leg.options.travel.timing == "progress"]:
        if not options.leader and not ownership.progress_curve(obj):
            add_progress_curve(obj, ours, options)


def _joined(seat: KeyTarget, plans: list[Plan], place: int) -> Channel:
    """The location or rotation keys of all legs."""
    each, leaps = [plan.keys[place] for plan in plans], np.concatenate([plan.leaps[place] for plan in plans])
    if len(plans) == 1 and not len(leaps):
        return Channel(each[0], np.zeros(len(each[0].frames), bool))
    for before, after in pairwise(each):
        if after.frames[0] < before.frames[-1]:
            raise SceneError(
                f"One leg of {seat.obj.name!r} ends on frame {before.frames[-1]:g}, "
                f"and the next starts on {after.frames[0]:g}"
            )
    keys = one_after_another(each, seat.mode if place else None)
    held = np.isin(keys.frames, leaps)
    for plan, (before, after) in zip(plans[1:], pairwise(each), strict=True):
        if not plan.leg.options.glide and after.frames[0] > before.frames[-1]:
            held |= keys.frames == before.frames[-1]
    return Channel(keys, held)
