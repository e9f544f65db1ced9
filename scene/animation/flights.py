"""A camera that flies through the views of other cameras, and is refreshed when those are moved."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeGuard, cast

import bpy
import numpy as np
from bpy.props import BoolProperty, CollectionProperty, IntProperty, PointerProperty

from ...geometry import Poses, checks
from ...geometry.arrays import Array, reject, unit
from ...geometry.limits import MAX_FRAMES
from ...geometry.motion.flight import through_positions, through_values, through_views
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
from .inputs import object_checksum, with_dependencies
from .keying import channels
from .keying.key_targets import KeySpace, KeyTarget, axes_matrix
from .keying.record import has_record
from .scene_reading import sampling

#: The custom property with the checksums of a flight's "keys" and of their "inputs".
_RECORD = "splinewright_flown"
_PROPERTY = "splinewright_flight"

#: The data paths of the camera settings that a flight interpolates.
_OPTICS = ("lens", "ortho_scale", "shift_x", "shift_y", "dof.focus_distance", "dof.aperture_fstop")
_LENS = _OPTICS.index("lens")
#: These are interpolated as logarithms, so that they change by equal factors in equal times.
_LOGARITHMIC_OPTICS = ("lens", "ortho_scale", "dof.focus_distance", "dof.aperture_fstop")
_MIN_LOGARITHMIC_VALUE = 1e-6
_SENSOR = ("sensor_width", "sensor_height", "sensor_fit")
#: A camera's local forward and up.
_CAMERA_AXES = (np.array([0.0, 0, -1]), np.array([0.0, 1, 0]))

#: The frame and the camera of each stop, in order of time.
_Stops = Sequence[tuple[float, bpy.types.Object]]


class StoredStop(Protocol):
    camera: bpy.types.Object | None
    frame: int


class StoredFlight(Protocol):
    stops: "bpy.types.bpy_prop_collection_idprop[StoredStop]"
    ease: bool


def _on_change(self: bpy.types.PropertyGroup, _context: bpy.types.Context) -> None:
    request_refresh([owner_of(self)])


def _can_be_stop(self: bpy.types.PropertyGroup, obj: bpy.types.Object) -> bool:
    return obj.type == "CAMERA" and obj != self.id_data


class Stop(bpy.types.PropertyGroup):
    camera: PointerProperty(
        name="Camera",
        description="The view to pass through",
        type=bpy.types.Object,
        poll=receiver(_can_be_stop),
        update=receiver(_on_change),
    )
    frame: IntProperty(
        name="Frame", description="When to be there", options=set(), update=receiver(_on_change)
    )


class FlightSettings(bpy.types.PropertyGroup):
    stops: CollectionProperty(type=Stop)
    ease: BoolProperty(
        name="Ease",
        description="Start from rest and come to rest",
        default=True,
        options=set(),
        update=receiver(_on_change),
    )


def flight_settings(obj: bpy.types.Object) -> StoredFlight:
    return cast(StoredFlight, obj.path_resolve(_PROPERTY))


def is_flight(obj: bpy.types.Object | None) -> TypeGuard[bpy.types.Object]:
    return obj is not None and obj.type == "CAMERA" and has_property(obj, _RECORD) and not has_record(obj)


def stops_of(obj: bpy.types.Object) -> list[tuple[int, bpy.types.Object]]:
    """The frame and the camera of each stop whose camera still exists, in order of time."""
    stops = [stop for stop in flight_settings(obj).stops if stop.camera and stop.camera.users_collection]
    stops.sort(key=lambda stop: stop.frame)
    return [(stop.frame, present(stop.camera)) for stop in stops]


def _effective_sensor_width(data: bpy.types.Camera) -> float:
    """The width of the part of the sensor that the rendered image covers."""
    render = current_scene().render
    aspect = render.resolution_x * render.pixel_aspect_x / (render.resolution_y * render.pixel_aspect_y)
    if data.sensor_fit == "AUTO":
        return data.sensor_width * min(aspect, 1)
    if data.sensor_fit == "HORIZONTAL":
        return data.sensor_width
    return data.sensor_height * aspect


def _read_optics(camera: bpy.types.Object) -> list[float]:
    """The values of the `_OPTICS`. The focal length is given for a sensor one unit wide."""
    data = cast(bpy.types.Camera, camera.data)
    values = {data_path: cast(float, data.path_resolve(data_path)) for data_path in _OPTICS}
    values["lens"] /= _effective_sensor_width(data)
    if data.dof and (focus_object := data.dof.focus_object):
        to_camera = camera.matrix_world.normalized().inverted_safe()
        focus_point = to_camera @ focus_object.matrix_world.translation
        values["dof.focus_distance"] = abs(focus_point.z)
    return list(values.values())


def _read_view(frame: float, camera: bpy.types.Object) -> tuple[Array, list[float]]:
    """A camera's world matrix and optics on one frame."""

    def read() -> tuple[Array, list[float]]:
        return matrix_of(camera.matrix_world), _read_optics(camera)

    changing = sampling.may_move(camera) or sampling.is_animated(camera.data)
    return sampling.sample_frames(np.array([float(frame)]), read, changing, camera)[0]


def _check_stops(stops: _Stops) -> None:
    frames = [frame for frame, _ in stops]
    if len(set(frames)) < len(frames):
        raise SceneError("Two stops are on one frame; give each a frame of its own")
    checks.whole(int(frames[-1] - frames[0]), "the number of frames", 0, MAX_FRAMES)
    if len({cast(bpy.types.Camera, camera.data).type for _, camera in stops}) > 1:
        raise SceneError("A flight cannot pass between perspective and orthographic cameras")


def _write_flight(obj: bpy.types.Object, stops: _Stops, ease: bool) -> None:
    """Key the camera's transform and optics on every frame from the first stop to the last."""
    _check_stops(stops)
    stop_frames = np.array([frame for frame, _ in stops], float)
    views = [_read_view(frame, camera) for frame, camera in stops]
    if len(stops) == 1:  # interpolation needs two stops, so the view is repeated one frame later
        stop_frames = stop_frames + np.arange(2)
        views.append(views[0])
    matrices = np.array([matrix for matrix, _ in views])
    optics = np.array([values for _, values in views])
    frames = np.union1d(np.arange(stop_frames[0], stop_frames[-1]), stop_frames)
    location, rotation = _transform_keys(obj, frames, stop_frames, matrices, ease)

    data = cast(bpy.types.Camera, obj.data)
    optics[:, _LENS] *= data.lens / _read_optics(obj)[_LENS]  # from a sensor one unit wide to this camera's
    optics_keys = {}
    for data_path, values in zip(_OPTICS, optics.T, strict=True):
        if np.ptp(values) or data_path == "lens":
            optics_keys[data_path] = keys_of(frames, _interpolate_optic(data_path, stop_frames, values, ease))
        else:
            put_value(data, data_path, float(values[0]))

    location_path, rotation_path = KeyTarget(obj).data_paths
    _replace_keys(obj, channels.TRANSFORM_PATHS, {location_path: location, rotation_path: rotation})
    _replace_keys(data, _OPTICS, optics_keys)
    obj[_RECORD] = {"keys": _keys_checksum(obj), "inputs": 0}


def _transform_keys(
    obj: bpy.types.Object, frames: Array, stop_frames: Array, matrices: Array, ease: bool
) -> tuple[Keys, Keys]:
    """Location and rotation keys on the `frames`, through the (stops, 4, 4) world matrices."""
    positions = matrices[:, :3, 3]
    # Scale and shear are removed. A camera looks down its Z axis, with Y up.
    forwards = -unit(matrices[:, :3, 2])
    ups = unit(reject(matrices[:, :3, 1], forwards))
    rotations = Poses(positions, forwards, ups).rotations @ axes_matrix(*_CAMERA_AXES).T
    position_at = through_positions(stop_frames, positions, ease)
    rotation_at = through_views(stop_frames, rotations, ease)
    parent_matrices = sampling.parent_spaces(obj, frames)
    space = KeySpace(frames, parent_matrices, sampling.delta_matrices(obj, frames), _CAMERA_AXES)

    def channel_values(at: Array) -> tuple[Array, Array]:
        local_forward, local_up = _CAMERA_AXES
        world_rotations = rotation_at(at)
        poses = Poses(position_at(at), world_rotations @ local_forward, world_rotations @ local_up)
        return space.to_channels(poses, at)

    return sample_keys(frames, channel_values, obj.rotation_mode)


def _interpolate_optic(data_path: str, stop_frames: Array, values: Array, ease: bool) -> Signal:
    if data_path not in _LOGARITHMIC_OPTICS:
        return through_values(stop_frames, values, ease)
    logarithm_at = through_values(stop_frames, np.log(values.clip(min=_MIN_LOGARITHMIC_VALUE)), ease)
    return lambda at: np.exp(logarithm_at(at))


def _replace_keys(block: Animated, old_data_paths: Sequence[str], new_keys: dict[str, Keys]) -> None:
    slot = _single_user_slot(block)
    slot.remove_curves(old_data_paths)
    for data_path, keys in new_keys.items():
        channels.put_keys(slot, data_path, keys)
    block.update_tag()


def _single_user_slot(block: Animated) -> channels.Slot:
    """The block's active slot. Its action is created if there is none, and copied if it has other users."""
    active = channels.active_slot(block)
    if active is None:
        slot = channels.Slot.new(block, f"{block.name}Action")
    else:
        expected_users = 2 if active.action.use_fake_user else 1
        if active.action.users <= expected_users:
            return active
        slot = active.copy()  # a duplicate of the camera uses the original's action at first
        note_pointer(block, "flight", slot.action, channels.repoint_action, active.action)
    slot.assign_to(block.animation_data or present(block.animation_data_create()))
    return slot


def _keys_checksum(obj: bpy.types.Object) -> int:
    data_paths = (*channels.TRANSFORM_PATHS, *_OPTICS)
    curves = [*compat.fcurves(obj), *compat.fcurves(obj.data)]
    return channels.keys_checksum(curve for curve in curves if curve.data_path in data_paths)


def _inputs_checksum(obj: bpy.types.Object) -> int:
    """A checksum of the stops and the flight's settings. It is stored in files, so its form must stay."""
    stop_checksums = []
    camera_settings = []
    for frame, camera in stops_of(obj):
        dependencies = with_dependencies(camera) - {obj}
        stop_checksums.append((frame, sorted(map(object_checksum, dependencies))))
        if not sampling.is_animated(camera.data):  # keyed settings differ from frame to frame
            data = present(camera.data)
            camera_settings.append([value_at(data, data_path) for data_path in _OPTICS + _SENSOR])
    state = [stop_checksums, camera_settings, flight_settings(obj).ease, obj.rotation_mode]
    return zlib.crc32(repr(state).encode()) % channels.CHECKSUM_MODULUS


def refresh_flight(obj: bpy.types.Object) -> None:
    """Write a flight's keys again, even if they have been edited."""
    stops = stops_of(obj)
    if not stops:
        raise SceneError(f"The cameras that {obj.name!r} flew through are gone; add a view")
    with refresh_paused():
        _write_flight(obj, stops, flight_settings(obj).ease)
        obj[_RECORD]["inputs"] = _inputs_checksum(obj)
        forget_problem(obj)


def _refresh_if_changed(obj: bpy.types.Object) -> None:
    if obj[_RECORD]["inputs"] == _inputs_checksum(obj):
        return
    if obj[_RECORD]["keys"] != _keys_checksum(obj):
        raise SceneError("Its keys were edited by hand. Refresh replaces them")
    refresh_flight(obj)


def _input_objects(obj: bpy.types.Object) -> set[bpy.types.Object]:
    cameras = [camera for _, camera in stops_of(obj)]
    return with_dependencies(*cameras) - {obj}


def fly_through(
    cameras: Iterable[bpy.types.Object], frames: Sequence[int] | None = None, ease: bool = True
) -> bpy.types.Object:
    """A new camera that has the position, aim, roll and lens of each of these on its frame.

    By default the `frames` are spread evenly over the scene's. With `ease`, it starts and ends at rest.
    """
    cameras = list(cameras) if isinstance(cameras, Iterable) else [cameras]
    scene = current_scene()
    checks.whole(len(cameras), "the number of cameras", 1, MAX_STOPS)
    for camera in cameras:
        if getattr(camera, "type", None) != "CAMERA":
            raise SceneError(f"Expected cameras to fly through, got {getattr(camera, 'name', camera)!r}")
    if frames is None:
        stop_frames = np.linspace(scene.frame_start, scene.frame_end, len(cameras)).round()
    else:
        stop_frames = checks.numbers(frames, "the frames")
    if stop_frames.shape != (len(cameras),) or (stop_frames % 1).any() or (np.diff(stop_frames) <= 0).any():
        raise SceneError(
            f"Expected {len(cameras)} whole frames in rising order, one for each camera, "
            f"got {stop_frames.tolist()}"
        )
    stops = list(zip(map(int, stop_frames), cameras, strict=True))
    _check_stops(stops)

    data = cast(bpy.types.Camera, cameras[0].data).copy()
    data.animation_data_clear()
    data.name = "Flight"
    present(data.dof).focus_object = None
    obj = bpy.data.objects.new("Flight", data)
    with refresh_paused():
        link(obj)
        _write_flight(obj, stops, ease)
        if hasattr(obj, _PROPERTY):  # without the add-on there are no settings, only keys
            flight_settings(obj).ease = bool(ease)
            for frame, camera in stops:
                set_properties(flight_settings(obj).stops.add(), frame=frame, camera=camera)
            obj[_RECORD]["inputs"] = _inputs_checksum(obj)
    watch(obj)
    return obj


FLIGHTS = ResultKind(is_flight, _refresh_if_changed, "when quiet", _input_objects)
