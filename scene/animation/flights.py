"""A camera that flies through the views of other cameras, and follows when those are moved."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeGuard, cast

import bpy
import numpy as np
from bpy.props import BoolProperty, CollectionProperty, IntProperty, PointerProperty

from ...geometry import Poses, checks
from ...geometry.arrays import Array, reject, unit
from ...geometry.limits import MAX_FRAMES
from ...geometry.motion.flight import through_places, through_values, through_views
from ...geometry.motion.keys import Keys, keys_of, sample_keys
from ...geometry.motion.signals import Signal
from ..blender import compat
from ..blender.access import Animated, current_scene, has_property, owner_of, present, set_properties
from ..blender.bulk import matrix_of
from ..blender.callbacks import receiver
from ..blender.context import link
from ..blender.following import ResultKind, forget_problem, refresh_paused, request_refresh, watch
from ..blender.properties import put_value, value_at
from ..blender.undoing import note_pointer
from ..errors import SceneError
from ..limits import MAX_STOPS
from .inputs import checksum_of, moved_with
from .keying import channels
from .keying.key_targets import KeySpace, KeyTarget
from .keying.record import has_record
from .scene_reading import sampling

FLOWN, _PROPERTY = "splinewright_flown", "splinewright_flight"
_OPTICS = ("lens", "ortho_scale", "shift_x", "shift_y", "dof.focus_distance", "dof.aperture_fstop")
_RATIOS = (
    "lens",
    "ortho_scale",
    "dof.focus_distance",
    "dof.aperture_fstop",
)  # these change evenly by factors


class StoredStop(Protocol):
    camera: bpy.types.Object | None
    frame: int


class StoredFlight(Protocol):
    stops: "bpy.types.bpy_prop_collection_idprop[StoredStop]"
    ease: bool


def _changed(self: bpy.types.PropertyGroup, _context: bpy.types.Context) -> None:
    request_refresh([owner_of(self)])


def _can_be_stop(self: bpy.types.PropertyGroup, obj: bpy.types.Object) -> bool:
    return obj.type == "CAMERA" and obj != self.id_data


class Stop(bpy.types.PropertyGroup):
    camera: PointerProperty(
        name="Camera",
        description="The view to pass through",
        type=bpy.types.Object,
        poll=receiver(_can_be_stop),
        update=receiver(_changed),
    )
    frame: IntProperty(name="Frame", description="When to be there", options=set(), update=receiver(_changed))


class FlightSettings(bpy.types.PropertyGroup):
    stops: CollectionProperty(type=Stop)
    ease: BoolProperty(
        name="Ease",
        description="Start from rest and come to rest",
        default=True,
        options=set(),
        update=receiver(_changed),
    )


def flight_settings(obj: bpy.types.Object) -> StoredFlight:
    return cast(StoredFlight, obj.path_resolve(_PROPERTY))


def is_flight(obj: bpy.types.Object | None) -> TypeGuard[bpy.types.Object]:
    return obj is not None and obj.type == "CAMERA" and has_property(obj, FLOWN) and not has_record(obj)


def stops_of(obj: bpy.types.Object) -> list[tuple[int, bpy.types.Object]]:
    found = [
        (stop.frame, stop.camera)
        for stop in flight_settings(obj).stops
        if stop.camera and stop.camera.users_collection
    ]
    return sorted(found, key=lambda stop: stop[0])


def _optics_of(camera: bpy.types.Object) -> list[float]:
    """The lens is given for a sensor one unit wide."""
    data = cast(bpy.types.Camera, camera.data)
    values = {path: cast(float, data.path_resolve(path)) for path in _OPTICS}
    render = current_scene().render
    aspect = render.resolution_x * render.pixel_aspect_x / (render.resolution_y * render.pixel_aspect_y)
    widths = {"AUTO": data.sensor_width * min(aspect, 1), "HORIZONTAL": data.sensor_width}
    values["lens"] /= widths.get(data.sensor_fit, data.sensor_height * aspect)
    if data.dof and (target := data.dof.focus_object):
        values["dof.focus_distance"] = abs(
            (camera.matrix_world.normalized().inverted_safe() @ target.matrix_world.translation).z
        )
    return list(values.values())


def _views(stops: Sequence[tuple[float, bpy.types.Object]]) -> Array:
    """A row for each stop, on its own frame: the matrix, and then the optics."""

    def view(frame: float, camera: bpy.types.Object) -> list[float]:
        def now() -> list[float]:
            return [*matrix_of(camera.matrix_world).flat, *_optics_of(camera)]

        changing = sampling.moves(camera) or sampling.is_animated(camera.data)
        return sampling.over_frames(np.array([float(frame)]), now, changing, camera)[0]

    return np.array([view(*stop) for stop in stops])


def _check(stops: Sequence[tuple[float, bpy.types.Object]]) -> None:
    frames = [frame for frame, _ in stops]
    if len(set(frames)) < len(frames):
        raise SceneError("Two stops are on one frame; give each a frame of its own")
    checks.whole(int(frames[-1] - frames[0]), "the number of frames", 0, MAX_FRAMES)
    if len({cast(bpy.types.Camera, camera.data).type for _, camera in stops}) > 1:
        raise SceneError("A flight cannot pass between perspective and orthographic cameras")


def _write(obj: bpy.types.Object, stops: Sequence[tuple[float, bpy.types.Object]], ease: bool) -> None:
    _check(stops)
    marks, views = np.array([frame for frame, _ in stops], float), _views(stops)
    if len(stops) == 1:
        marks, views = marks + np.arange(2), np.tile(views, (2, 1))
    matrices, frames = views[:, :16].reshape(-1, 4, 4), np.union1d(np.arange(marks[0], marks[-1]), marks)
    ahead, up = -unit(matrices[:, :3, 2]), matrices[:, :3, 1]
    own_axes = np.array([0.0, 0, -1]), np.array([0.0, 1, 0])
    turns = (
        Poses(0 * up, ahead, unit(reject(up, ahead))).rotations @ Poses(np.zeros(3), *own_axes).rotations.T
    )
    place, view = through_places(marks, matrices[:, :3, 3], ease), through_views(marks, turns, ease)
    space = KeySpace(frames, sampling.parent_spaces(obj, frames), sampling.deltas_of(obj, frames), own_axes)
    moves = sample_keys(
        frames,
        lambda at: space.local(Poses(place(at), *(view(at) @ axis for axis in own_axes)), at),
        obj.rotation_mode,
    )
    data, optics = cast(bpy.types.Camera, obj.data), {}
    views[:, 16] *= data.lens / _optics_of(obj)[0]
    for path, values in zip(_OPTICS, views[:, 16:].T, strict=True):
        if np.ptp(values) or path == "lens":
            optics[path] = keys_of(frames, _changing(marks, values, ease, path in _RATIOS))
        else:
            put_value(data, path, float(values[0]))
    _replace(obj, dict(zip(KeyTarget(obj).paths, moves, strict=True)), ("location", *channels.ROTATION_PATHS))
    _replace(data, optics, _OPTICS)
    obj[FLOWN] = {"keys": _fingerprint(obj), "inputs": 0}


def _changing(frames: Array, values: Array, ease: bool, by_factors: bool) -> Signal:
    if not by_factors:
        return through_values(frames, values, ease)
    logarithm = through_values(frames, np.log(values.clip(min=1e-6)), ease)
    return lambda at: np.exp(logarithm(at))


def _replace(block: Animated, keyed: dict[str, Keys], paths: Sequence[str]) -> None:
    slot = channels.active_slot(block)
    if slot is None or slot.action.users > 1 + slot.action.use_fake_user:  # a duplicate shares it at first
        shared = slot and slot.action
        slot = slot.copied() if slot else channels.Slot.new(block, f"{block.name}Action")
        if shared:
            note_pointer(block, "flight", slot.action, channels.repoint_action, shared)
        slot.assign_to(block.animation_data or present(block.animation_data_create()))
    slot.remove(paths)
    for path, keys in keyed.items():
        channels.put_keys(slot, path, keys)
    block.update_tag()


def _fingerprint(obj: bpy.types.Object) -> int:
    paths = ("location", *channels.ROTATION_PATHS, *_OPTICS)
    return channels.fingerprint(
        curve for block in (obj, obj.data) for curve in compat.fcurves(block) if curve.data_path in paths
    )


def _inputs_checksum(obj: bpy.types.Object) -> int:
    stops = stops_of(obj)
    lenses = [
        [
            value_at(present(camera.data), path)
            for path in (*_OPTICS, "sensor_width", "sensor_height", "sensor_fit")
        ]
        for _, camera in stops
        if not sampling.is_animated(camera.data)
    ]
    placed = [(frame, sorted(map(checksum_of, moved_with(camera) - {obj}))) for frame, camera in stops]
    return zlib.crc32(repr([placed, lenses, flight_settings(obj).ease, obj.rotation_mode]).encode()) % 2**31


def refresh_flight(obj: bpy.types.Object) -> None:
    if not (stops := stops_of(obj)):
        raise SceneError(f"The cameras that {obj.name!r} flew through are gone; add a view")
    with refresh_paused():
        _write(obj, stops, flight_settings(obj).ease)
        obj[FLOWN]["inputs"] = _inputs_checksum(obj)
        forget_problem(obj)


def _follow(obj: bpy.types.Object) -> None:
    if obj[FLOWN]["inputs"] != _inputs_checksum(obj):
        if obj[FLOWN]["keys"] != _fingerprint(obj):
            raise SceneError("Its keys were edited by hand. Refresh replaces them")
        refresh_flight(obj)


def fly_through(
    cameras: Iterable[bpy.types.Object], frames: Sequence[int] | None = None, ease: bool = True
) -> bpy.types.Object:
    """A new camera that has the place, aim, roll and lens of each of these on its frame.

    By default the `frames` are spread evenly over the scene's. With `ease`, it starts and ends at rest.
    """
    cameras, home = list(cameras) if isinstance(cameras, Iterable) else [cameras], current_scene()
    checks.whole(len(cameras), "the number of cameras", 1, MAX_STOPS)
    for camera in cameras:
        if getattr(camera, "type", None) != "CAMERA":
            raise SceneError(f"Expected cameras to fly through, got {getattr(camera, 'name', camera)!r}")
    spread = np.linspace(home.frame_start, home.frame_end, len(cameras)).round()
    marks = spread if frames is None else checks.numbers(frames, "the frames")
    if marks.shape != (len(cameras),) or (marks % 1).any() or (np.diff(marks) <= 0).any():
        raise SceneError(
            f"Expected {len(cameras)} whole frames in rising order, one for each camera, got {marks.tolist()}"
        )
    stops = list(zip(map(int, marks), cameras, strict=True))
    _check(stops)
    data = cast(bpy.types.Camera, cameras[0].data).copy()
    data.animation_data_clear()
    data.name, present(data.dof).focus_object = "Flight", None
    obj = bpy.data.objects.new("Flight", data)
    with refresh_paused():
        link(obj)
        _write(obj, stops, ease)
        if hasattr(obj, _PROPERTY):  # or else the keys stand alone
            flight_settings(obj).ease = bool(ease)
            for frame, camera in stops:
                set_properties(flight_settings(obj).stops.add(), frame=frame, camera=camera)
            obj[FLOWN]["inputs"] = _inputs_checksum(obj)
    watch(obj)
    return obj


FLIGHTS = ResultKind(
    is_flight, _follow, "when quiet", lambda obj: moved_with(*(camera for _, camera in stops_of(obj))) - {obj}
)
