"""Work out the keys for one leg of a traveller's journey: the part of it that follows one path.

Only `add_progress_curve` writes keys to the scene. `baking` stores those that are worked out here.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry import Curve, Journey, Travel, Trimmed
from ...geometry.arrays import Array, cut_intervals, norm
from ...geometry.motion.keys import Keys, sample_keys, thin
from ...geometry.motion.riding import Ride, VehicleBody
from ...geometry.motion.rotations import angles_apart, channel_quaternions
from ...geometry.motion.route import Guide
from ...geometry.motion.signals import Signal, through_samples
from ...geometry.motion.towing import Tow
from ..blender.access import current_scene, with_ancestors
from ..blender.context import require_editable
from ..errors import SceneError
from ..storage import objects
from .batch_cache import cached, note_dependencies
from .inputs import with_dependencies
from .keying import channels, ownership
from .keying.key_targets import KeyTarget
from .keying.record import PROGRESS, PROGRESS_PATH
from .scene_reading import sampling
from .scene_reading.extents import standing_body
from .scene_reading.hitches import Coupling
from .scene_reading.paths import PathSource
from .scene_reading.terrain import ground_may_change, ground_under
from .settings.legs import Leg
from .settings.options import Options, travel_settings, with_towers

#: A changing ground is read this far around the traveller, in multiples of the reach of its body.
_GROUND_REACH_FACTOR = 3
_PROGRESS_SAMPLES_PER_FRAME = 2
#: The progress curve of a longer leg gets no more samples than that of a leg of this many frames.
_MAX_PROGRESS_FRAMES = 1e6

_Jumps = Callable[[Array], Array]


def _read_guide(options: Options, frame: float) -> Guide | None:
    """What the orientation needs from the guide object, in world space.

    That is a curve for "rail", a list of patches for "surface", and a function from frames to the guide's
    positions for "toward" and "look_at". "toward" turns the traveller's up to the guide, and "look_at" its
    forward. The other orientations need no guide, and get None.
    """
    guide = options.guide
    orientation = options.travel.orientation
    if orientation not in ("toward", "look_at", "rail", "surface"):
        return None
    if guide is None:
        raise SceneError("This orientation needs a guide object; choose one")
    if orientation == "rail":
        return PathSource.of(guide, index=0, frame=frame).curve  # the guide's first curve
    if orientation == "surface":
        patches = [
            shape.surface if isinstance(shape, Trimmed) else shape
            for shape in objects.read(guide, evaluated=True, world=True)
            if not isinstance(shape, Curve)
        ]
        if not patches:
            raise SceneError(f"The guide {guide.name!r} has no surface")
        return patches

    def positions(frames: Array) -> Array:
        return np.broadcast_to(sampling.world_matrices(guide, frames)[:, :3, 3], (len(frames), 3))

    return positions


def guide_at_frame(options: Options, frame: float) -> Guide | None:
    """The guide as it is on one frame: a rail, a list of patches, or for "toward" and "look_at" a point."""
    guide = _read_guide(options, frame)
    if callable(guide):
        return guide(np.array([frame]))[0]
    return guide


def journey_of(obj: bpy.types.Object, path: bpy.types.Object, options: Options) -> tuple[Journey, PathSource]:
    """The motion along one leg in world space, and the source of its curve."""
    travel = options.travel
    # Have any pass through the frames record the matrices of all three, so that one pass can serve them.
    sampling.request_matrices((path, options.guide, obj.parent))
    # Have the batch's cache emptied if one of these gets new keys, since what was read would be stale.
    note_dependencies(with_dependencies(path, options.guide, obj.parent))
    # Read the path on the scene's first frame, not the leg's. Up vectors are computed from that shape, and so
    # all travellers on a path that deforms agree on which way is up.
    source = PathSource.of(path, options.spline, current_scene().frame_start)
    journey = Journey(
        source.curve,
        travel,
        guide=_read_guide(options, travel.frame_start),
        # A train is several travellers in a row. They all follow the progress curve of their leader.
        progress=_read_progress(options.leader or obj, options) if travel.timing == "progress" else None,
        moving=source.motion if source.changing else None,  # how the path itself moves or deforms
        train=options.train,  # the length of the train
        # One dictionary for all of the batch's journeys on this path, so that they measure it only once.
        routes=cached(("routes", source), dict),
    )
    return journey, source


class Plan(NamedTuple):
    """The keys for one leg, and what they were computed from."""

    leg: Leg
    journey: Journey
    source: PathSource
    #: The journey as adjusted for a ground, for wheels or for a hitch, if there are any.
    ride: Ride | Tow | None
    #: For each interval between some frames, whether the traveller jumps back to the start in it.
    jumps: _Jumps
    location: Keys
    #: None if the traveller's rotation is not keyed.
    rotation: Keys | None
    #: Whether the keys can be repeated by a Cycles modifier.
    cyclic: bool
    notes: list[str]


def plan_leg(
    target: KeyTarget, leg: Leg, vehicle: VehicleBody | None, rotates: bool, coupling: Coupling | None
) -> Plan:
    """Compute the location keys of a leg, and its rotation keys if the traveller `rotates`."""
    path, options = leg
    _check_leg(target.obj, path, options)
    # The wheelbase setting aims a traveller along the line between two points of the path. Zero turns it off:
    # a vehicle has real wheels for that, and a body that bends follows the path along its whole length.
    if vehicle or options.bend:
        options = replace(options, travel=replace(options.travel, wheelbase=0.0))
    if coupling:
        options = _towed_options(options, coupling.tower.frames)
    journey, source = journey_of(target.obj, path, options)
    ride: Ride | Tow | None
    if coupling:
        # A trailer is not where this journey is, so a changing ground is read all along the path.
        ground = ground_under(options.ground, journey, np.inf) if options.ground else None
        ride, ride_notes = Tow(coupling.tower, coupling.body, coupling.kingpin, ground), list[str]()
        jumps, repeats = coupling.tower.jumps, coupling.tower.cyclic
    else:
        ride, ride_notes = _plan_ride(target, journey, options, vehicle)
        jumps, repeats = journey.jumps, journey.cyclic
    motion = ride or journey
    # Converts world poses to the values of the channels, allowing for the parent and the delta transforms.
    key_space = target.space(journey.frames, options)
    location, rotation = sample_keys(
        journey.frames, lambda frames: key_space.to_channels(motion.poses(frames), frames), target.mode
    )
    if options.tolerance:  # zero keeps every key, also of the rotation, whatever the angle tolerance
        location = _thin_location(location, jumps, options.tolerance / key_space.scale)
        if rotates:
            rotation = _thin_rotation(rotation, jumps, options.angle_tolerance, target.mode)
    cyclic = repeats and not (
        source.changing or key_space.changing or (options.ground and ground_may_change(options.ground))
    )
    return Plan(
        leg=Leg(path, options),
        journey=journey,
        source=source,
        ride=ride,
        jumps=jumps,
        location=location,
        rotation=rotation if rotates else None,
        cyclic=cyclic,
        notes=source.notes + ride_notes,
    )


def _towed_options(options: Options, frames: Array) -> Options:
    """A trailer has its tower's frames, and unless it has a ground itself, that of the vehicle in front."""
    grounds_ahead = (travel_settings(tower).ground for tower in with_towers(options.towed_by))
    ground = options.ground or next(filter(None, grounds_ahead), None)
    travel = Travel(frame_start=frames[0], frame_end=frames[-1], fps=options.travel.fps)
    return replace(options, travel=travel, ground=ground, spline=0)


def _plan_ride(
    target: KeyTarget, journey: Journey, options: Options, vehicle: VehicleBody | None
) -> tuple[Ride | None, list[str]]:
    """The journey set down on its ground or on its wheels, if it has either, and notes."""
    if not options.ground:
        return (Ride(journey, vehicle, None) if vehicle else None), []
    body = vehicle or standing_body(target, options)
    body_reach = np.abs(body.contact_points).max() + body.radii.max()
    reach = _GROUND_REACH_FACTOR * body_reach + abs(options.travel.side_offset)
    ride = Ride(journey, body, ground_under(options.ground, journey, reach), options.ground_smoothing)
    frames_off_ground = ride.frames_off_ground
    if len(frames_off_ground) == len(journey.frames):
        raise SceneError(
            f"The path of {target.obj.name!r} nowhere passes over or under {options.ground.name!r}"
        )
    if not len(frames_off_ground):
        return ride, []
    return ride, [
        f"{target.obj.name!r} is off the edge of {options.ground.name!r} on {len(frames_off_ground)} "
        f"frame(s) from {frames_off_ground[0]:g}, and carries on at the height that it had"
    ]


def _check_leg(obj: bpy.types.Object, path: bpy.types.Object, options: Options) -> None:
    # Refuse only linked objects. `require_editable` would refuse a library override too, which may travel.
    if obj.library:
        require_editable(obj)
    objects.reader_for(path)  # refuses an object that has no shapes
    options.axes(obj)  # refuses a forward and an up that are parallel
    for other in (path, options.guide):
        if other is not None and obj in with_ancestors(other):
            raise SceneError(f"{obj.name!r} cannot follow {other.name!r}, which would move along with it")
    if options.ground and obj in with_ancestors(options.ground):
        raise SceneError(
            f"{obj.name!r} cannot rest on {options.ground.name!r}, which would move along with it"
        )
    if obj.animation_data and obj.animation_data.use_tweak_mode:
        raise SceneError(f"{obj.name!r} is in NLA tweak mode; leave it first")


def jumps_between(jumps: _Jumps, frames: Array) -> Array:
    """For each interval between keys on these frames, whether it is a jump back to the start of the path."""
    # Thinning keeps the keys beside a jump, so keys more than a frame apart have none between them.
    return jumps(frames) & (np.diff(frames) <= 1)


def _keys_beside_jumps(jumps: _Jumps, keys: Keys) -> Array:
    """A mask of the keys just before and just after each jump, which thinning must keep."""
    is_jump = jumps_between(jumps, keys.frames)
    return np.append(is_jump, False) | np.append(False, is_jump)


def _thin_location(keys: Keys, jumps: _Jumps, tolerance: float) -> Keys:
    def distances(thinned: Array, exact: Array) -> Array:
        return norm(thinned - exact)

    return thin(keys, tolerance, distances, _keys_beside_jumps(jumps, keys))


def _thin_rotation(keys: Keys, jumps: _Jumps, tolerance: float, mode: str) -> Keys:
    def angles(thinned: Array, exact: Array) -> Array:
        return angles_apart(channel_quaternions(thinned, mode), channel_quaternions(exact, mode))

    return thin(keys, tolerance, angles, _keys_beside_jumps(jumps, keys))


def _default_progress(options: Options) -> Keys:
    """A progress curve that eases in and out, for the artist to reshape."""
    frames = np.array([options.travel.frame_start, options.travel.frame_end], float)
    values = np.array([[0.0], [1.0]])
    slopes = np.zeros((2, 1))
    return Keys(frames, values, slopes, slopes)


def _read_progress(obj: bpy.types.Object, options: Options) -> Signal:
    """The object's progress curve, or else the default one, as a function of the frame."""
    default = _default_progress(options)
    duration = min(options.travel.frame_end - options.travel.frame_start, _MAX_PROGRESS_FRAMES)
    step_count = int(np.ceil(duration)) * _PROGRESS_SAMPLES_PER_FRAME
    frames = cut_intervals(default.frames, pieces=step_count)  # equal steps from the first frame to the last
    if curve := ownership.progress_curve(obj):
        values = np.fromiter(map(curve.evaluate, frames), float)  # Blender cannot evaluate it in bulk
    else:
        values = default.at(frames)[:, 0]
    return through_samples(frames, values)


def add_progress_curve(obj: bpy.types.Object, slot: channels.Slot, options: Options) -> None:
    """Give the object its progress property, and write the default progress curve into the slot."""
    obj[PROGRESS] = 0.0
    obj.id_properties_ui(PROGRESS).update(  # type: ignore[attr-defined]
        soft_min=0, soft_max=1, description="How far along the path: 0 is the start, 1 the end"
    )
    channels.put_keys(slot, PROGRESS_PATH, _default_progress(options))
