"""Everything that decides a traveller's keys, as plain values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, Protocol, TypedDict, cast, get_args

import bpy
import numpy as np

from ....geometry import Travel, checks
from ....geometry.arguments import SignedAxis
from ....geometry.arrays import Array
from ....geometry.motion.travel import Orientation, Repeat, Timing
from ...blender.access import current_scene
from ...errors import SceneError

AXES = get_args(SignedAxis)
TRAVEL_FIELDS = tuple(field.name for field in fields(Travel) if field.name != "fps")
#: The members of a train take these from their leader, so that they keep their spacing.
LEADER_FIELDS = (
    "spline", "frame_start", "frame_end", "timing", "speed", "ease_in", "ease_out", "markers", "gravity",
    "min_speed", "slowdown", "repeat", "laps", "reverse", "start_offset", "train", "rounding",
)  # fmt: skip
#: These belong to the traveller, and so are the same on all its legs.
BODY_FIELDS = ("wheels", "towed_by", "bone", "stride", "cycle", "idle", "bend", "draw_on", "readouts")
#: The values of these are in lower case in `Travel`, and in upper case in Blender's properties.
ENUM_FIELDS = ("timing", "repeat", "orientation")


#: These point down their Z axis.
POINTING_TYPES = ("CAMERA", "LIGHT", "SPEAKER")

ObjectAxis = Literal["AUTO"] | SignedAxis
WheelTarget = bpy.types.Object | bpy.types.PoseBone


class PlaceOptions(TypedDict, total=False):
    """The keywords that `animate` and `distribute` share: those of `geometry.Travel`, and the scene's."""

    timing: Timing
    speed: float
    ease_in: float
    ease_out: float
    markers: Sequence[Sequence[float]]
    gravity: float
    min_speed: float
    slowdown: float
    repeat: Repeat
    laps: int
    reverse: bool
    start_offset: float
    orientation: Orientation
    use_tilt: bool
    bank: float
    bank_limit: float
    bank_smoothing: float
    rounding: float
    lag: float
    wheelbase: float
    side_offset: float
    height_offset: float
    spline: int
    guide: bpy.types.Object | None
    leader: bpy.types.Object | None
    towed_by: bpy.types.Object | None
    forward_axis: ObjectAxis
    up_axis: ObjectAxis
    train: float
    tolerance: float
    angle_tolerance: float
    live: bool
    glide: bool
    ground: bpy.types.Object | None
    ground_smoothing: float
    wheels: Sequence[WheelTarget]
    bone: str
    stride: float | Literal["auto"]
    cycle: bpy.types.Action | None
    idle: bpy.types.Action | None
    bend: bool
    draw_on: bool
    readouts: bool


class AnimateOptions(PlaceOptions, total=False):
    append: bool


class StoredMarker(Protocol):
    frame: float
    #: The fraction of the path's length. The name is in saved files.
    share: float


class StoredWheel(Protocol):
    object: bpy.types.Object | None
    #: Empty unless the wheel is a bone of that object.
    bone: str


class StoredTravel(Protocol):
    """Types for those of a traveller's settings that are read by name. `properties` declares them all."""

    path: bpy.types.Object | None
    guide: bpy.types.Object | None
    leader: bpy.types.Object | None
    towed_by: bpy.types.Object | None
    markers: "bpy.types.bpy_prop_collection_idprop[StoredMarker]"
    legs: "bpy.types.bpy_prop_collection_idprop[StoredTravel]"
    wheels: "bpy.types.bpy_prop_collection_idprop[StoredWheel]"
    ground: bpy.types.Object | None
    bone: str
    stride: float
    auto_stride: bool
    cycle: bpy.types.Action | None
    idle: bpy.types.Action | None
    bend: bool
    frame_start: int
    frame_end: int
    timing: str
    repeat: str
    orientation: str
    forward_axis: ObjectAxis
    up_axis: ObjectAxis
    bank: float
    tolerance: float
    live: bool


def travel_settings(obj: bpy.types.Object) -> StoredTravel:
    return cast(StoredTravel, obj.path_resolve("splinewright_travel"))


def with_towers(obj: bpy.types.Object | None) -> list[bpy.types.Object]:
    """The object, the vehicle that tows it, and so on to the head of the chain. Each is listed once."""
    chain = []
    while obj and obj not in chain:
        chain.append(obj)
        obj = travel_settings(obj).towed_by
    return chain


def is_walking(settings: StoredTravel) -> bool:
    return settings.auto_stride or bool(settings.stride)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of `Travel`, and those that only mean something in a scene."""

    travel: Travel
    spline: int = 0
    guide: bpy.types.Object | None = None
    leader: bpy.types.Object | None = None
    towed_by: bpy.types.Object | None = None
    forward_axis: ObjectAxis = "AUTO"
    up_axis: ObjectAxis = "AUTO"
    train: float = 0.0
    tolerance: float = 0.0  # for thinning the keys; zero keeps one on every frame
    angle_tolerance: float = np.radians(0.1)
    live: bool = True
    glide: bool = False
    ground: bpy.types.Object | None = None
    ground_smoothing: float = 0.0  # bumps shorter than about this are evened out
    wheels: Sequence[WheelTarget] = ()
    bone: str = ""
    stride: float | Literal["auto"] = 0.0  # the distance that one walk cycle covers
    cycle: bpy.types.Action | None = None
    idle: bpy.types.Action | None = None
    bend: bool = False
    draw_on: bool = False
    readouts: bool = False

    @classmethod
    def of(cls, settings: Mapping[str, Any], scene: bpy.types.Scene | None = None) -> "Options":
        """From a flat mapping of settings. The frame rate and the default frame range are the scene's."""
        unknown = settings.keys() - {*TRAVEL_FIELDS, *SCENE_FIELDS}
        if unknown:
            raise SceneError(
                f"Unknown setting {min(unknown)!r}; "
                f"the settings are {', '.join(TRAVEL_FIELDS + SCENE_FIELDS)}"
            )
        scene = scene or current_scene()
        travel_values: dict[str, Any] = {
            "frame_start": scene.frame_start,
            "frame_end": scene.frame_end,
            "fps": scene.render.fps / scene.render.fps_base,
        }
        for name, value in settings.items():
            if name in ENUM_FIELDS:
                travel_values[name] = str(value).lower()
            elif name in TRAVEL_FIELDS:
                travel_values[name] = value
        scene_values = {name: settings[name] for name in SCENE_FIELDS if name in settings}
        return cls(travel=Travel(**travel_values), **scene_values)

    def __post_init__(self) -> None:
        checks.whole(self.spline, "the spline")
        checks.not_negative(self.tolerance, "the tolerance")
        checks.positive(self.angle_tolerance, "the angle tolerance")
        for axis in (self.forward_axis, self.up_axis):
            checks.choice(axis, "an axis", ("AUTO", *AXES))
        checks.not_negative(self.ground_smoothing, "the ground's smoothing")
        if self.stride != "auto":
            checks.not_negative(self.stride, "the stride")
        for role, action in (("cycle", self.cycle), ("idle", self.idle)):
            if action is not None and not isinstance(action, bpy.types.Action):
                raise SceneError(f"Expected an action as the {role}, got {type(action).__name__}")
        if not isinstance(self.wheels, Sequence) or isinstance(self.wheels, str):
            raise SceneError(f"Expected a list of objects as the wheels, got {type(self.wheels).__name__}")
        if self.guide is not None:
            _require_object(self.guide, "the guide")
        if self.ground is not None:
            _require_object(self.ground, "the ground")
        for wheel in self.wheels:
            if not isinstance(wheel, bpy.types.PoseBone):
                _require_object(wheel, "a wheel")
        if self.towed_by is not None:
            _require_object(self.towed_by, "the vehicle that tows")
        if not isinstance(self.bone, str):
            raise SceneError(f"Expected the name of a bone, got {type(self.bone).__name__}")

    @property
    def faces_along_path(self) -> bool:
        return self.travel.orientation not in ("none", "look_at")

    def axes(self, obj: bpy.types.Object) -> tuple[Array, Array]:
        """The unit vectors, in the object's local space, that point forward and up."""
        if obj.type in POINTING_TYPES:
            forward_candidates, up_candidates = ("-Z", "Y"), ("Y", "Z")
        else:
            forward_candidates, up_candidates = ("Y", "Z"), ("Z", "Y")
        forward: str = self.forward_axis
        up: str = self.up_axis
        if forward == "AUTO" and self.bend and obj.type == "FONT" and not are_parallel("X", up):
            forward = "X"  # the direction in which text reads
        if forward == "AUTO":
            forward = next(axis for axis in forward_candidates if not are_parallel(axis, up))
        if up == "AUTO":
            up = next(axis for axis in up_candidates if not are_parallel(axis, forward))
        if are_parallel(forward, up):
            raise SceneError(f"Expected different axes for forward and up, got {forward} and {up}")
        return checks.signed_axis(forward), checks.signed_axis(up)


def stored_axes(obj: bpy.types.Object) -> Options:
    """Options that have only a traveller's Forward and Up."""
    settings = travel_settings(obj)
    return Options(travel=Travel(), forward_axis=settings.forward_axis, up_axis=settings.up_axis)


def are_parallel(axis: str, other_axis: str) -> bool:
    """Whether two names such as "Z" and "-Z" differ at most in their sign."""
    return axis[-1] == other_axis[-1]


def _require_object(value: object, role: str) -> None:
    if not isinstance(value, bpy.types.Object):
        raise SceneError(f"Expected an object as {role}, got {type(value).__name__}")


SCENE_FIELDS = tuple(field.name for field in fields(Options) if field.name != "travel")
