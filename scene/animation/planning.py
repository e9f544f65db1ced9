"""Work out the keys for one leg of a traveller's journey."""

from dataclasses import replace
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry import Curve, Journey, Trimmed
from ...geometry.arrays import Array, cut_intervals, norm
from ...geometry.motion.journey import Guide
from ...geometry.motion.keys import Keys, sample_keys, thin
from ...geometry.motion.riding import Ride, VehicleBody
from ...geometry.motion.rotations import angles_apart, channel_quaternions
from ...geometry.motion.signals import Signal, through_samples
from ..blender.access import current_scene
from ..blender.context import require_editable
from ..errors import SceneError
from ..storage import objects
from .batch_cache import note_used, remembered
from .inputs import moved_with
from .keying import channels, ownership
from .keying.key_targets import KeySpace, KeyTarget
from .keying.record import PROGRESS, PROGRESS_PATH
from .scene_reading import sampling
from .scene_reading.extents import standing_body
from .scene_reading.paths import PathSource
from .scene_reading.terrain import changes, ground_under
from .settings.legs import Leg
from .settings.options import Options


def guide_for(options: Options, frame: float) -> Guide | None:
    """What the orientation needs from the guide object, in world space."""
    guide, mode = options.guide, options.travel.orientation
    if mode not in ("toward", "look_at", "rail", "surface"):
        return None
    if guide is None:
        raise SceneError("This orientation needs a guide object; choose one")
    if mode == "rail":
        return PathSource.of(guide, 0, frame).curve
    if mode == "surface":
        patches = [
            shape.surface if isinstance(shape, Trimmed) else shape
            for shape in objects.read(guide, evaluated=True, world=True)
            if not isinstance(shape, Curve)
        ]
        if not patches:
            raise SceneError(f"The guide {guide.name!r} has no surface")
        return patches

    def positions(frames: Array) -> Array:
        return np.broadcast_to(sampling.matrices_of(guide, frames)[:, :3, 3], (len(frames), 3))

    return positions


def journey_of(obj: bpy.types.Object, path: bpy.types.Object, options: Options) -> tuple[Journey, PathSource]:
    travel = options.travel
    sampling.will_need((path, options.guide, obj.parent))
    note_used(moved_with(path, options.guide, obj.parent))
    # Up belongs to the path, so it is settled on one frame for all who travel on it.
    source = PathSource.of(path, options.spline, current_scene().frame_start)
    journey = Journey(
        source.curve,
        travel,
        guide=guide_for(options, travel.frame_start),
        progress=_progress(options.leader or obj, options) if travel.timing == "progress" else None,
        moving=source.motion if source.changing else None,
        train=options.train,
        routes=remembered(("routes", source), dict),
    )
    return journey, source


class Plan(NamedTuple):
    """`keys` are for the location, and then the rotation. `leaps` are the frames from which each jumps."""

    leg: Leg
    journey: Journey
    source: PathSource
    ride: Ride | None
    keys: list[Keys]
    leaps: list[Array]
    cyclic: bool
    notes: list[str]


def plan_of(seat: KeyTarget, leg: Leg, vehicle: VehicleBody | None, turns: bool) -> Plan:
    obj, (path, options) = seat.obj, leg
    _check(obj, path, options)
    if vehicle or options.bend:  # their own length takes its place
        options = replace(options, travel=replace(options.travel, wheelbase=0.0))
    journey, source = journey_of(obj, path, options)
    ride, notes = _ride(seat, journey, options, vehicle)
    space = seat.space(journey.frames, options)
    location, rotation = sample_keys(
        journey.frames, lambda at: space.local((ride or journey).poses(at), at), seat.mode
    )
    keys = [location, rotation][: 1 + turns]
    if options.tolerance:
        keys = [
            _thinned(channel, mode, options, journey, space)
            for channel, mode in zip(keys, (None, seat.mode), strict=False)
        ]
    leaps = [channel.frames[:-1][_leaps(journey, channel.frames)] for channel in keys]
    cyclic = journey.cyclic and not (
        source.changing or space.changing or (options.ground and changes(options.ground))
    )
    return Plan(Leg(path, options), journey, source, ride, keys, leaps, cyclic, source.notes + notes)


def _ride(
    seat: KeyTarget, journey: Journey, options: Options, vehicle: VehicleBody | None
) -> tuple[Ride | None, list[str]]:
    if not options.ground:
        return vehicle and Ride(journey, vehicle, None), []
    body = vehicle or standing_body(seat, options)
    reach = 3 * (np.abs(body.feet).max() + body.radii.max()) + abs(options.travel.side_offset)
    ride = Ride(journey, body, ground_under(options.ground, journey, reach), options.ground_smoothing)
    if len(ride.adrift) == len(journey.frames):
        raise SceneError(
            f"The path of {seat.obj.name!r} nowhere passes over or under {options.ground.name!r}"
        )
    if not len(ride.adrift):
        return ride, []
    return ride, [
        f"{seat.obj.name!r} is off the edge of {options.ground.name!r} on {len(ride.adrift)} frame(s) "
        f"from {ride.adrift[0]:g}, and carries on at the height that it had"
    ]


def _check(obj: bpy.types.Object, path: bpy.types.Object, options: Options) -> None:
    if obj.library:
        require_editable(obj)
    objects.reader_for(path)
    options.axes(obj)
    for other in (path, options.guide):
        if other is not None and obj in _lineage(other):
            raise SceneError(f"{obj.name!r} cannot follow {other.name!r}, which would move along with it")
    if options.ground and obj in _lineage(options.ground):
        raise SceneError(
            f"{obj.name!r} cannot rest on {options.ground.name!r}, which would move along with it"
        )
    if obj.animation_data and obj.animation_data.use_tweak_mode:
        raise SceneError(f"{obj.name!r} is in NLA tweak mode; leave it first")


def _lineage(obj: bpy.types.Object | None) -> list[bpy.types.Object]:
    return [obj, *_lineage(obj.parent)] if obj else []


def _leaps(journey: Journey, frames: Array) -> Array:
    return journey.jumps(frames) & (np.diff(frames) <= 1)


def _thinned(keys: Keys, mode: str | None, options: Options, journey: Journey, space: KeySpace) -> Keys:
    """A rotation has a `mode`."""
    leaps = _leaps(journey, keys.frames)
    needed = np.append(leaps, False) | np.append(False, leaps)
    if not mode:
        return thin(keys, options.tolerance / space.scale, lambda ours, theirs: norm(ours - theirs), needed)

    def apart(*values: Array) -> Array:
        return angles_apart(*(channel_quaternions(channel, mode) for channel in values))

    return thin(keys, options.angle_tolerance, apart, needed)


def _first_progress(options: Options) -> Keys:
    """An ease in and out, for the artist to reshape."""
    flat = np.zeros((2, 1))
    return Keys(
        np.array([options.travel.frame_start, options.travel.frame_end], float),
        np.array([[0.0], [1.0]]),
        flat,
        flat,
    )


def _progress(obj: bpy.types.Object, options: Options) -> Signal:
    frames = cut_intervals(
        _first_progress(options).frames,
        int(np.ceil(min(options.travel.frame_end - options.travel.frame_start, 1e6))) * 2,
    )
    if not (curve := ownership.progress_curve(obj)):
        return through_samples(frames, _first_progress(options).at(frames)[:, 0])
    return through_samples(frames, np.fromiter(map(curve.evaluate, frames), float))  # no bulk access


def add_progress_curve(obj: bpy.types.Object, ours: channels.Slot, options: Options) -> None:
    obj[PROGRESS] = 0.0
    obj.id_properties_ui(PROGRESS).update(  # type: ignore[attr-defined]
        soft_min=0, soft_max=1, description="How far along the path: 0 is the start, 1 the end"
    )
    channels.put_keys(ours, PROGRESS_PATH, _first_progress(options))
