"""Work a traveller's journey out, and write it as keyframes."""

from itertools import pairwise
from typing import NamedTuple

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
    one_after_another,
    reject,
    sample_keys,
    thin,
    through_samples,
    unit,
)
from ..blender.access import current_scene
from ..blender.context import in_scene, require_editable
from ..errors import SceneError
from ..storage import objects
from ..storage.items import Pending
from . import channels, ledger, sampling
from .hindrances import hindrances
from .inputs import moved_with, scene_of
from .legs import Leg
from .memory import note_rewritten, note_used, remembered
from .options import Options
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
    positions, forwards, ups = (_times(inverse[..., :3, :3], vectors) for vectors in poses)
    forwards, ups = (_times(deltas[..., :3, :3].swapaxes(-1, -2), vectors) for vectors in (forwards, ups))
    forwards = unit(forwards)
    ours = Poses(positions, forwards, unit(reject(ups, forwards))).rotations
    object_frame = Poses(np.zeros(3), *options.axes(obj)).rotations
    return positions + inverse[..., :3, 3] - deltas[..., :3, 3], (
        ours.reshape(-1, 3) @ object_frame.T
    ).reshape(-1, 3, 3)


def _times(matrices: Array, vectors: Array) -> Array:
    return vectors @ matrices.T if matrices.ndim == 2 else np.einsum("nij,nj->ni", matrices, vectors)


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


class _Planned(NamedTuple):
    """`leaps` are the frames from which it jumps to the next key."""

    options: Options
    keys: dict[str, Keys]
    leaps: dict[str, Array]
    cyclic: bool
    notes: list[str]


def _planned(obj: bpy.types.Object, leg: Leg, turns: bool) -> _Planned:
    path, options = leg
    _check(obj, path, options)
    with in_scene(scene_of(obj)):
        journey, source = journey_of(obj, path, options)
        spaces, deltas = sampling.parent_spaces(obj, journey.frames), sampling.deltas_of(obj, journey.frames)
    space, delta = (_over_time(journey.frames, matrices) for matrices in (spaces, deltas))
    location, rotation = sample_keys(
        journey.frames,
        lambda at: local_transforms(obj, options, journey.poses(at), space(at), delta(at)),
        obj.rotation_mode,
    )
    keys = {"location": location} | ({channels.rotation_path(obj): rotation} if turns else {})
    if options.tolerance:
        keys = {
            name: _thinned(name, channel, obj, options, journey, spaces) for name, channel in keys.items()
        }
    leaps = {name: channel.frames[:-1][_leaps(journey, channel.frames)] for name, channel in keys.items()}
    cyclic = journey.cyclic and not source.changing and len(spaces) == len(deltas) == 1
    return _Planned(options, keys, leaps, cyclic, source.notes)


def _joined(obj: bpy.types.Object, plans: list[_Planned], name: str) -> tuple[Keys, Array]:
    """The keys of all legs, and those after which the traveller holds still and then jumps."""
    parts = [plan.keys[name] for plan in plans]
    if len(plans) == 1 and not len(plans[0].leaps[name]):
        return parts[0], np.zeros(len(parts[0].frames), bool)
    for before, after in pairwise(parts):
        if after.frames[0] < before.frames[-1]:
            raise SceneError(
                f"One leg of {obj.name!r} ends on frame {before.frames[-1]:g}, "
                f"and the next starts on {after.frames[0]:g}"
            )
    keys = one_after_another(parts, None if name == "location" else obj.rotation_mode)
    held = np.isin(keys.frames, np.concatenate([plan.leaps[name] for plan in plans]))
    for plan, (before, after) in zip(plans[1:], pairwise(parts), strict=True):
        if not plan.options.glide and after.frames[0] > before.frames[-1]:
            held |= keys.frames == before.frames[-1]
    return keys, held


def prepare(obj: bpy.types.Object, legs: list[Leg], insist: bool = True) -> Pending:
    """Unless it is to `insist`, keys that the artist has put aside are refreshed where they are."""
    paced = [leg.options for leg in legs if leg.options.travel.timing == "progress"]
    if len(paced) > 1:
        raise SceneError("Only one leg can follow the progress curve")
    turns = any(leg.options.travel.orientation != "none" for leg in legs)
    plans = [
        _planned(obj, leg, turns) for leg in sorted(legs, key=lambda leg: leg.options.travel.frame_start)
    ]
    keys = {name: _joined(obj, plans, name) for name in plans[0].keys}
    notes = [note for plan in plans for note in plan.notes]

    def apply() -> None:
        home = scene_of(obj)
        ours, taken = ledger.take_over(obj, list(keys), insist)
        obj[BAKED]["scene"] = home.name
        if paced and not paced[0].leader and not ledger.progress_curve(obj):
            _add_progress_curve(obj, ours, paced[0])
        for name, (channel, held) in keys.items():
            channels.put_keys(ours, name, channel, held, len(plans) == 1 and plans[0].cyclic)
        ledger.seal(obj, ours)
        notes.extend([*taken, *hindrances(obj)])
        note_rewritten(obj)
        obj.update_tag(refresh={"OBJECT", "TIME"})

    return Pending(apply, notes)


def _over_time(frames: Array, matrices: Array) -> Signal:
    return through_samples(frames, matrices) if len(matrices) > 1 else lambda _: matrices[0]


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
