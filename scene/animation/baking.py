"""Work a traveller's journey out, and write it as keyframes."""

import bpy
import numpy as np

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
from ..blender import compat
from ..blender.access import current_scene, present
from ..blender.context import in_scene, require_editable
from ..errors import SceneError
from ..storage import objects
from ..storage.items import Pending
from . import channels, ledger, sampling
from .inputs import moved_with, scene_of
from .memory import note_rewritten, note_used, remembered
from .options import PACE_FIELDS, SCENE_FIELDS, TRAVEL_FIELDS, Options, travel_settings
from .paths import PathSource
from .record import BAKED, PROGRESS, PROGRESS_PATH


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
            shape for shape in objects.read(guide, evaluated=True, world=True) if not isinstance(shape, Curve)
        ]
        if not patches:
            raise SceneError(f"The guide {guide.name!r} has no surface")
        return patches

    def positions(frames: Array) -> Array:
        return np.broadcast_to(sampling.matrices_of(guide, frames)[:, :3, 3], (len(frames), 3))

    return positions


def local_transforms(
    obj: bpy.types.Object, options: Options, poses: Poses, spaces: Array, deltas: Array
) -> tuple[Array, Array]:
    """Positions and rotations in the parent's space. Under a skewing parent, forward stays true."""
    if (np.linalg.det(spaces) == 0).any():
        raise SceneError(f"The parent of {obj.name!r} is scaled to zero")
    inverse = np.linalg.inv(spaces)
    positions, forwards, ups = (
        np.einsum("...ij,...j->...i", inverse[..., :3, :3], vectors) for vectors in poses
    )
    forwards, ups = (
        np.einsum("...ji,...j->...i", deltas[..., :3, :3], vectors) for vectors in (forwards, ups)
    )
    ours = Poses(positions, unit(forwards), unit(reject(ups, unit(forwards)))).rotations
    object_frame = Poses(np.zeros(3), *options.axes(obj)).rotations
    return positions + inverse[..., :3, 3] - deltas[..., :3, 3], np.tensordot(ours, object_frame.T, 1)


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


def prepare(obj: bpy.types.Object, path: bpy.types.Object, options: Options, insist: bool = True) -> Pending:
    """Unless it is to `insist`, keys that the artist has put aside are refreshed where they are."""
    _check(obj, path, options)
    with in_scene(scene_of(obj)):
        travel, (journey, source) = options.travel, journey_of(obj, path, options)
        spaces, deltas = sampling.parent_spaces(obj, journey.frames), sampling.deltas_of(obj, journey.frames)
    space, delta = (_over_time(journey.frames, matrices) for matrices in (spaces, deltas))
    location, rotation = sample_keys(
        journey.frames,
        lambda at: local_transforms(obj, options, journey.poses(at), space(at), delta(at)),
        obj.rotation_mode,
    )
    keys = {"location": location} | (
        {} if travel.orientation == "none" else {channels.rotation_path(obj): rotation}
    )
    if options.tolerance:
        keys = {
            name: _thinned(name, channel, obj, options, journey, spaces) for name, channel in keys.items()
        }
    cyclic, notes = (
        journey.cyclic and not source.changing and len(spaces) == len(deltas) == 1,
        [*source.notes],
    )

    def apply() -> None:
        home = scene_of(obj)
        ours, taken = ledger.take_over(obj, list(keys), insist)
        obj[BAKED]["scene"] = home.name
        if travel.timing == "progress" and not options.leader and not ledger.progress_curve(obj):
            _add_progress_curve(obj, ours, options)
        for name, channel in keys.items():
            channels.put_keys(ours, name, channel, np.append(_leaps(journey, channel.frames), False), cyclic)
        ledger.seal(obj, ours)
        notes.extend([*taken, *hindrances(obj)])
        note_rewritten(obj)
        obj.update_tag(refresh={"OBJECT", "TIME"})

    return Pending(apply, notes)


def _over_time(frames: Array, matrices: Array) -> Signal:
    return through_samples(frames, matrices) if len(matrices) > 1 else lambda _: matrices[0]


def hindrances(obj: bpy.types.Object) -> list[str]:
    """What may keep a traveller off its path, in words for the artist."""
    animation, body, paths = obj.animation_data, obj.rigid_body, obj[BAKED]["paths"].split()
    if not animation or not ledger.is_playing(obj):
        return [f"The path keys of {obj.name!r} are not in use; Refresh puts them back"]
    ours = present(ledger.path_slot(obj))
    active, solo = (
        channels.active_slot(obj) == ours,
        [track for track in animation.nla_tracks if track.is_solo],
    )
    found = {
        "constraints": any(not constraint.mute for constraint in obj.constraints),
        "drivers": any(driver.data_path in paths for driver in animation.drivers),
        "NLA blending": active
        and (animation.action_blend_type != "REPLACE" or animation.action_influence < 1),
        "active action": not active and any(curve.data_path in paths for curve in compat.fcurves(obj)),
        "soloed NLA track": solo and all(strip.action != ours.action for strip in solo[0].strips),
        "active rigid body": body and body.type == "ACTIVE" and body.enabled and not body.kinematic,
    }
    return [f"The {what} of {obj.name!r} may take it off the path" for what, there in found.items() if there]


def stored_travel(obj: bpy.types.Object) -> tuple[bpy.types.Object, Options]:
    """The path and the options that a traveller carries. A train keeps to those of its leader."""
    settings = travel_settings(obj)
    leader = (
        settings.leader
        if ledger.is_traveller(settings.leader) and settings.leader != obj and _is_in_a_scene(settings.leader)
        else None
    )
    pace = travel_settings(leader) if leader else settings
    if not pace.path or not _is_in_a_scene(pace.path):
        raise SceneError(f"The path of {obj.name!r} is gone; choose another")
    values = {
        name: getattr(pace if name in PACE_FIELDS else settings, name)
        for name in TRAVEL_FIELDS + SCENE_FIELDS
    }
    markers = [(marker.frame, marker.share) for marker in pace.markers]
    return pace.path, Options.of(values | {"markers": markers, "leader": leader}, scene_of(obj))


def _is_in_a_scene(obj: bpy.types.Object) -> bool:
    return remembered(("linked", obj), lambda: bool(obj.users_collection))


def _check(obj: bpy.types.Object, path: bpy.types.Object, options: Options) -> None:
    if not isinstance(obj, bpy.types.Object):
        raise SceneError(f"Expected an object to animate, got {type(obj).__name__}")
    if obj.library:
        require_editable(obj)
    objects.reader_for(path)
    options.axes(obj)
    for other in (path, options.guide):
        if other is not None and obj in _lineage(other):
            raise SceneError(f"{obj.name!r} cannot follow {other.name!r}, which would move along with it")
    if obj.animation_data and obj.animation_data.use_tweak_mode:
        raise SceneError(f"{obj.name!r} is in NLA tweak mode; leave it first")


def _lineage(obj: bpy.types.Object | None) -> list[bpy.types.Object]:
    return [obj, *_lineage(obj.parent)] if obj else []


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
    if not (curve := ledger.progress_curve(obj)):
        return through_samples(frames, _first_progress(options).at(frames)[:, 0])
    return through_samples(frames, np.fromiter(map(curve.evaluate, frames), float))  # no bulk access


def _add_progress_curve(obj: bpy.types.Object, ours: channels.Slot, options: Options) -> None:
    obj[PROGRESS] = 0.0
    obj.id_properties_ui(PROGRESS).update(  # type: ignore[attr-defined]
        soft_min=0, soft_max=1, description="How far along the path: 0 is the start, 1 the end"
    )
    channels.put_keys(ours, PROGRESS_PATH, _first_progress(options), np.zeros(2, dtype=bool))
