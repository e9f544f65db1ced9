"""Work a traveller's journey out, and write it as keyframes."""

import bpy
import numpy as np
from mathutils import Euler

from ...geometry import Curve, Journey, Poses
from ...geometry.toolkit import (
    Array,
    Guide,
    Keys,
    Signal,
    angles_apart,
    channel_quaternions,
    cut_intervals,
    norm,
    reject,
    sample_keys,
    thin,
    through_samples,
    unit,
)
from ..blender import bulk
from ..blender.context import require_editable
from ..errors import SceneError
from ..storage import objects
from ..storage.items import Pending
from . import channels, ledger, sampling
from .inputs import scene_of
from .options import PACE_FIELDS, SCENE_FIELDS, TRAVEL_FIELDS, Options, travel_settings


def guide_for(options: Options, frame: float) -> Guide | None:
    """What the orientation needs from the guide object, in world space."""
    guide, mode = options.guide, options.travel.orientation
    if mode not in ("toward", "look_at", "rail", "surface"):
        return None
    if guide is None:
        raise SceneError("This orientation needs a guide object; choose one")
    if mode == "rail":
        return sampling.PathSource(guide, 0, frame).curve
    if mode == "surface":
        patches = [
            shape for shape in objects.read(guide, evaluated=True, world=True) if not isinstance(shape, Curve)
        ]
        if not patches:
            raise SceneError(f"The guide {guide.name!r} has no surface")
        return patches

    def positions(frames: Array) -> Array:
        found = sampling.over_frames(
            frames, lambda: guide.matrix_world.translation[:], sampling.moves(guide), guide
        )
        return np.broadcast_to(found, (len(frames), 3))

    return positions


def local_transforms(
    obj: bpy.types.Object, options: Options, poses: Poses, spaces: Array
) -> tuple[Array, Array]:
    """Positions and rotations in the parent's space. Under a skewing parent, forward stays true."""
    if (np.linalg.det(spaces) == 0).any():
        raise SceneError(f"The parent of {obj.name!r} is scaled to zero")
    inverse = np.linalg.inv(spaces)
    positions, forwards, ups = (
        np.einsum("...ij,...j->...i", inverse[..., :3, :3], vectors) for vectors in poses
    )
    delta = (
        obj.delta_rotation_quaternion.normalized()
        if obj.rotation_mode == "QUATERNION"
        else Euler()
        if obj.rotation_mode == "AXIS_ANGLE"
        else obj.delta_rotation_euler
    )
    turn = bulk.matrix_of(delta.to_matrix())
    forwards = unit(forwards @ turn)
    ours = Poses(positions, forwards, unit(reject(ups @ turn, forwards))).rotations
    object_frame = Poses(np.zeros(3), *options.axes(obj)).rotations
    return positions + inverse[..., :3, 3] - obj.delta_location, np.tensordot(ours, object_frame.T, 1)


def journey_of(obj: bpy.types.Object, path: bpy.types.Object, options: Options) -> tuple[Journey, bool]:
    """The journey, and whether the path changes on the way."""
    _check(obj, path, options)
    travel = options.travel
    source = sampling.PathSource(path, options.spline, travel.frame_start)
    journey = Journey(
        source.curve,
        travel,
        guide=guide_for(options, travel.frame_start),
        progress=_progress(options.leader or obj, options) if travel.timing == "progress" else None,
        moving=source.motion if source.changing else None,
        train=options.train,
    )
    return journey, source.changing


def prepare(obj: bpy.types.Object, path: bpy.types.Object, options: Options) -> Pending:
    travel, (journey, changing) = options.travel, journey_of(obj, path, options)
    spaces = sampling.parent_spaces(obj, journey.frames)
    space = through_samples(journey.frames, spaces) if len(spaces) > 1 else lambda _: spaces[0]
    location, rotation = sample_keys(
        journey.frames,
        lambda at: local_transforms(obj, options, journey.poses(at), space(at)),
        obj.rotation_mode,
    )
    keys = (
        {"location": location}
        if travel.orientation == "none"
        else {"location": location, channels.rotation_path(obj): rotation}
    )
    if options.tolerance:
        keys = {
            name: _thinned(name, channel, obj, options, journey, spaces) for name, channel in keys.items()
        }
    cyclic = journey.cyclic and not changing and len(spaces) == 1
    notes = [f"The {what} of {obj.name!r} may take it off the path" for what in _influences(obj, list(keys))]

    def apply() -> None:
        notes.extend(ledger.take_over(obj, list(keys)))
        if (
            travel.timing == "progress"
            and not options.leader
            and not channels.curves_of(obj, [ledger.PROGRESS_PATH])
        ):
            _add_progress_curve(obj, options)
        for name, channel in keys.items():
            channels.put_keys(obj, name, channel, np.append(_leaps(journey, channel.frames), False), cyclic)
        ledger.seal(obj)
        obj.update_tag(refresh={"OBJECT", "TIME"})

    return Pending(apply, notes)


def _influences(obj: bpy.types.Object, paths: list[str]) -> list[str]:
    animation = obj.animation_data
    found = {
        "constraints": any(not constraint.mute for constraint in obj.constraints),
        "drivers": animation and any(driver.data_path in paths for driver in animation.drivers),
        "NLA blending": animation
        and (animation.action_blend_type != "REPLACE" or animation.action_influence < 1),
    }
    return [name for name, present in found.items() if present]


def stored_travel(obj: bpy.types.Object) -> tuple[bpy.types.Object, Options]:
    """The path and the options that a traveller carries. A train keeps to those of its leader."""
    settings = travel_settings(obj)
    leader = (
        settings.leader
        if ledger.is_traveller(settings.leader)
        and settings.leader != obj
        and settings.leader.users_collection
        else None
    )
    pace = travel_settings(leader) if leader else settings
    if not pace.path or not pace.path.users_collection:
        raise SceneError(f"The path of {obj.name!r} is gone; choose another")
    values = {
        name: getattr(pace if name in PACE_FIELDS else settings, name)
        for name in TRAVEL_FIELDS + SCENE_FIELDS
    }
    markers = [(marker.frame, marker.share) for marker in pace.markers]
    return pace.path, Options.of(values | {"markers": markers, "leader": leader}, scene_of(obj))


def _check(obj: bpy.types.Object, path: bpy.types.Object, options: Options) -> None:
    if not isinstance(obj, bpy.types.Object):
        raise SceneError(f"Expected an object to animate, got {type(obj).__name__}")
    if obj.library:
        require_editable(obj)
    objects.reader_for(path)
    options.axes(obj)
    for other in (path, options.guide):
        if other is not None and (other == obj or other in obj.children_recursive):
            raise SceneError(f"{obj.name!r} cannot follow {other.name!r}, which would move along with it")
    if obj.animation_data and obj.animation_data.use_tweak_mode:
        raise SceneError(f"{obj.name!r} is in NLA tweak mode; leave it first")


def _leaps(journey: Journey, frames: Array) -> Array:
    return journey.jumps(frames) & (np.diff(frames) <= 1)


def _thinned(
    name: str, keys: Keys, obj: bpy.types.Object, options: Options, journey: Journey, spaces: Array
) -> Keys:
    leaps = _leaps(journey, keys.frames)
    needed = np.append(leaps, False) | np.append(False, leaps)
    if name == "location":
        scale = np.linalg.norm(spaces[:, :3, :3], 2, axis=(1, 2)).max()
        return thin(keys, options.tolerance / scale, lambda ours, theirs: norm(ours - theirs), needed)

    def apart(*values: Array) -> Array:
        return angles_apart(*(channel_quaternions(channel, obj.rotation_mode) for channel in values))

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
    curves = channels.curves_of(obj, [ledger.PROGRESS_PATH])
    if not curves:
        return through_samples(frames, _first_progress(options).at(frames)[:, 0])
    return through_samples(frames, np.fromiter(map(curves[0].evaluate, frames), float))  # no bulk access


def _add_progress_curve(obj: bpy.types.Object, options: Options) -> None:
    obj[ledger.PROGRESS] = 0.0
    obj.id_properties_ui(ledger.PROGRESS).update(  # type: ignore[attr-defined]
        soft_min=0, soft_max=1, description="How far along the path: 0 is the start, 1 the end"
    )
    channels.put_keys(obj, ledger.PROGRESS_PATH, _first_progress(options), np.zeros(2, dtype=bool))
