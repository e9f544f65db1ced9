"""A traveller's settings, as properties on the object."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from math import pi, radians
from typing import Any, TypeVar

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ....geometry.arrays import Array
from ...blender.access import Property, owner_of, set_properties
from ...blender.callbacks import receiver
from ...blender.following import request_refresh, watch
from ...storage.objects import has_shapes
from .options import (
    AXES,
    ENUM_FIELDS,
    LEADER_FIELDS,
    SCENE_FIELDS,
    TRAVEL_FIELDS,
    Options,
    StoredTravel,
    is_walking,
)

_Entry = TypeVar("_Entry")

PROPERTY = "splinewright_travel"

TIMINGS = (
    ("RANGE", "Frame Range", "Cover the path at an even speed between two frames"),
    ("SPEED", "Speed", "Travel at a set speed, for as long as that takes"),
    ("PROGRESS", "Progress Curve", "Follow an F-curve that you shape in the Graph Editor"),
    ("MARKERS", "Markers", "Be at set places on set frames, with smooth speed between them"),
    ("GRAVITY", "Coast", "Speed up downhill and slow down uphill, like a roller coaster"),
    ("BENDS", "Slow for Bends", "Take the bends slowly and the straights fast"),
    (
        "PARAMETER",
        "Control Point Spacing",
        "Take even parameter steps: fast where control points are far apart",
    ),
)
REPEATS = (
    ("ONCE", "Once", "Stop at the end"),
    ("LOOP", "Loop", "Start over at the end"),
    ("PING_PONG", "Ping-Pong", "Back up to the start, and go again"),
)
ORIENTATIONS = (
    ("UPRIGHT", "Upright", "Stay level, and go smoothly over loops"),
    ("LEAST_TWIST", "Least Twist", "Roll as little as possible, wherever that leaves the top"),
    ("WORLD_UP", "Always Up", "Never go upside down, even if that takes a quick turn at the vertical"),
    ("FRENET", "Into the Bend", "Turn the top toward the inside of the bend (the Frenet frame)"),
    ("TOWARD", "Up Toward Object", "Turn the top toward the guide object"),
    ("RAIL", "Up Toward Rail", "Turn the top toward a second curve"),
    ("SURFACE", "Stand on Surface", "Stand square on the guide surface"),
    ("LOOK_AT", "Look At", "Face the guide object, which may be moving itself"),
    ("NONE", "Position Only", "Leave the rotation alone"),
    ("HEADING", "Heading Only", "Turn to the way ahead, and stay vertical on slopes, as a walker does"),
)
_AXES = (
    ("AUTO", "Auto", "+Y forward and +Z up; cameras and lights look ahead"),
    *((axis, axis, "") for axis in AXES),
)


#: Has an entry for each `without_refresh` block that is running.
_refresh_blocks: list[bool] = []
#: Keywords for a property that cannot be keyed, and can be changed in a library override.
_EDITABLE: dict[str, Any] = {"options": set(), "override": {"LIBRARY_OVERRIDABLE"}}


def _on_change(self: bpy.types.PropertyGroup, _context: bpy.types.Context) -> None:
    if _refresh_blocks:
        return
    watch(owner_of(self))
    request_refresh([owner_of(self)])


def _can_be_path(_self: bpy.types.PropertyGroup, obj: bpy.types.Object) -> bool:
    return has_shapes(obj)


def travel_properties(**common: Any) -> dict[str, Property]:
    """The properties that the traveller and the operators have in common. Each gets the `common` keywords."""

    def number(name: str, description: str, default: float = 0.0, **more: Any) -> Property:
        return FloatProperty(name=name, description=description, default=default, **more, **common)

    def fraction(name: str, description: str, highest: float = 1.0) -> Property:
        return number(name, description, min=0, max=highest, subtype="FACTOR")

    def choice(name: str, description: str, items: Sequence[tuple[str, str, str]]) -> Property:
        return EnumProperty(name=name, description=description, items=items, **common)

    return {
        "spline": IntProperty(
            name="Spline", description="Which of the path's splines to follow", min=0, **common
        ),
        "frame_start": IntProperty(
            name="Start", description="The frame on which the journey starts", default=1, **common
        ),
        "frame_end": IntProperty(
            name="End", description="The frame on which the journey ends", default=250, **common
        ),
        "timing": choice("Timing", "What sets the pace", TIMINGS),
        "speed": number(
            "Speed", "The cruising speed; when coasting, the speed at the start", 1.0, min=0, unit="VELOCITY"
        ),
        "ease_in": fraction("Ease In", "The share of the time spent getting up to speed"),
        "ease_out": fraction("Ease Out", "The share of the time spent coming to a stop"),
        "gravity": number(
            "Gravity", "The pull for coasting and banking", 9.81, min=1e-4, unit="ACCELERATION"
        ),
        "min_speed": number(
            "Lift Speed",
            "Never go slower than this, as if pulled uphill by a chain",
            0.5,
            min=1e-4,
            unit="VELOCITY",
        ),
        "slowdown": number("Slowdown", "How much bends slow the traveller", 1.0, min=0, soft_max=10),
        "repeat": choice("Repeat", "What happens at the end of the path", REPEATS),
        "laps": IntProperty(
            name="Laps",
            description="Laps, or trips there and back, within the frame range",
            default=1,
            min=1,
            max=10_000,
            **common,
        ),
        "reverse": BoolProperty(name="Reverse", description="Travel from the end to the start", **common),
        "start_offset": fraction("Start Offset", "How far along the path to start", 0.999),
        "orientation": choice("Orientation", "Which way is up along the path", ORIENTATIONS),
        "forward_axis": choice("Forward", "The object's axis that points along the path", _AXES),
        "up_axis": choice("Up", "The object's axis that points up", _AXES),
        "use_tilt": BoolProperty(
            name="Use Tilt", description="Roll with the tilt of the path's points", default=True, **common
        ),
        "bank": number("Bank", "Lean into turns; at 1, as far as an aircraft would", soft_min=-2, soft_max=5),
        "bank_limit": number(
            "Limit", "Never lean further than this", radians(60), min=0, max=pi, subtype="ANGLE"
        ),
        "bank_smoothing": number(
            "Smoothing", "Ease into and out of the lean over about this many seconds", 0.25, min=0, soft_max=3
        ),
        "rounding": number(
            "Round Corners", "Take each sharp corner as a bend about this long", min=0, subtype="DISTANCE"
        ),
        "ground_smoothing": number(
            "Smoothing",
            "Even out the ground's bumps that are shorter than about this",
            min=0,
            subtype="DISTANCE",
        ),
        "bone": StringProperty(
            name="Bone", description="Move this bone, and leave the armature where it is", **common
        ),
        "stride": number(
            "Stride",
            "The distance covered in one walk cycle, which is then paced so that the feet do not slide. "
            "Zero leaves the cycle as it is",
            min=0,
            subtype="DISTANCE",
        ),
        "auto_stride": BoolProperty(
            name="Measure Stride",
            description="Pace the walk cycle by the stride that its feet take, so that they do not slide",
            **common,
        ),
        "bend": BoolProperty(
            name="Bend", description="Curve along the path, like a snake or a fish", **common
        ),
        "draw_on": BoolProperty(
            name="Draw On", description="Leave a tube behind, which grows as it goes", **common
        ),
        "readouts": BoolProperty(
            name="Key Distance and Speed",
            description="Key them as custom properties, for drivers. A vehicle always has them",
            **common,
        ),
        "lag": number("Behind Leader", "The distance behind the head of the train", subtype="DISTANCE"),
        "wheelbase": number(
            "Wheelbase",
            "Rest on two points of the path this far apart, like a carriage",
            min=0,
            subtype="DISTANCE",
        ),
        "side_offset": number("Side", "Travel this far to the right of the path", subtype="DISTANCE"),
        "height_offset": number("Height", "Travel this far above the path", subtype="DISTANCE"),
        "train": number(
            "Train Length", "The distance from the head of the train to its tail", min=0, subtype="DISTANCE"
        ),
        "tolerance": number(
            "Thin Keys",
            "Drop keys while the position stays this close; zero keeps every frame",
            min=0,
            subtype="DISTANCE",
            precision=4,
        ),
        "angle_tolerance": number(
            "Angle",
            "When thinning, keep the rotation this close",
            radians(0.1),
            min=1e-5,
            subtype="ANGLE",
            precision=2,
        ),
        "glide": BoolProperty(
            name="Glide In",
            description="Come smoothly from the end of the leg before, instead of waiting there",
            **common,
        ),
        "live": BoolProperty(
            name="Auto Refresh",
            description="Write the keys again whenever a setting or the path changes",
            default=True,
            **common,
        ),
    }


def fields_in_use(settings: StoredTravel) -> set[str]:
    """The names of the settings that have an effect, given the others."""
    timing = settings.timing
    rotates = settings.orientation != "NONE"
    repeats = settings.repeat != "ONCE"
    speed_sets_duration = timing in ("SPEED", "GRAVITY")
    # An operator's settings lack these three.
    has_leader = bool(getattr(settings, "leader", None))
    has_ground = bool(getattr(settings, "ground", None))
    has_wheels = bool(getattr(settings, "wheels", None))
    conditions = {
        ("frame_end",): repeats or not speed_sets_duration,
        ("speed",): speed_sets_duration,
        ("min_speed",): timing == "GRAVITY",
        ("gravity",): timing == "GRAVITY" or bool(settings.bank),
        ("slowdown",): timing == "BENDS",
        ("ease_in", "ease_out"): timing not in ("PROGRESS", "MARKERS"),
        ("laps",): repeats and not speed_sets_duration and timing != "PROGRESS",
        ("guide",): settings.orientation in ("TOWARD", "RAIL", "SURFACE", "LOOK_AT"),
        ("forward_axis", "up_axis", "use_tilt", "bank"): rotates,
        ("bank_limit", "bank_smoothing"): rotates and bool(settings.bank),
        ("path", *LEADER_FIELDS): not has_leader,
        ("ground_smoothing",): has_ground,
        ("wheelbase",): not has_wheels and not settings.bend,
        ("readouts",): not has_wheels,
        ("stride",): not settings.auto_stride,
        ("cycle", "idle"): is_walking(settings),
        ("angle_tolerance",): bool(settings.tolerance),
    }
    in_use = {"path", "auto_stride", *TRAVEL_FIELDS, *SCENE_FIELDS}
    for names, has_effect in conditions.items():
        if not has_effect:
            in_use.difference_update(names)
    return in_use


class Marker(bpy.types.PropertyGroup):
    frame: FloatProperty(
        name="Frame",
        description="When to be there",
        step=100,
        precision=0,
        update=receiver(_on_change),
        **_EDITABLE,
    )
    share: FloatProperty(
        name="Along",
        description="Where to be, from start to end; repeat it to hold",
        min=0,
        max=1,
        subtype="FACTOR",
        update=receiver(_on_change),
        **_EDITABLE,
    )


def _pointer(
    name: str, description: str, kind: type[bpy.types.ID] = bpy.types.Object, **more: Any
) -> Property:
    return PointerProperty(
        name=name,
        description=description,
        type=kind,
        update=receiver(_on_change),
        override=_EDITABLE["override"],
        **more,
    )


class Wheel(bpy.types.PropertyGroup):
    __annotations__ = {"object": _pointer("Wheel", "An object that rolls")}


def _can_be_ground(self: bpy.types.PropertyGroup, obj: bpy.types.Object) -> bool:
    return obj.type in ("MESH", "SURFACE", "CURVE", "FONT", "META") and obj != self.id_data


def _leg_properties() -> dict[str, Property]:
    return travel_properties(update=receiver(_on_change), **_EDITABLE) | {
        "path": _pointer("Path", "The curve to travel along", poll=receiver(_can_be_path)),
        "guide": _pointer("Guide", "The object, rail or surface that the orientation refers to"),
        "leader": _pointer("Leader", "The head of the train, whose path and timing this traveller shares"),
        "ground": _pointer(
            "Ground", "The mesh to rest on, above or below the path", poll=receiver(_can_be_ground)
        ),
        "cycle": _pointer("Cycle", "The action to pace. Without one, the first that walks", bpy.types.Action),
        "idle": _pointer("Idle", "The action to blend to while standing still", bpy.types.Action),
        "wheels": CollectionProperty(type=Wheel, override={"LIBRARY_OVERRIDABLE", "USE_INSERTION"}),
        "markers": CollectionProperty(type=Marker, override={"LIBRARY_OVERRIDABLE", "USE_INSERTION"}),
    }


class LegSettings(bpy.types.PropertyGroup):
    __annotations__ = _leg_properties()


class TravelSettings(bpy.types.PropertyGroup):
    __annotations__ = _leg_properties() | {
        "legs": CollectionProperty(type=LegSettings, override={"LIBRARY_OVERRIDABLE", "USE_INSERTION"})
    }


def store_settings(settings: StoredTravel, path: bpy.types.Object, options: Options) -> None:
    """Copy one leg's path and options into Blender's properties."""
    values = {name: getattr(options, name) for name in SCENE_FIELDS if name != "wheels"}
    values["path"] = path
    values["auto_stride"] = options.stride == "auto"
    if options.stride == "auto":
        del values["stride"]
    for name in TRAVEL_FIELDS:
        value = getattr(options.travel, name)
        if name in ENUM_FIELDS:
            values[name] = value.upper()
        elif name != "markers":
            property_type = type(getattr(settings, name))  # a frame is a float in `Travel`, and an int here
            values[name] = property_type(value)
    changes = {name: value for name, value in values.items() if getattr(settings, name) != value}
    with without_refresh():
        set_properties(settings, **changes)
        put_markers(settings, options.travel.markers)
        put_wheels(settings, options.wheels)


@contextmanager
def without_refresh() -> Iterator[None]:
    """Within this block, changing a setting does not request a refresh."""
    _refresh_blocks.append(True)
    try:
        yield
    finally:
        _refresh_blocks.pop()


def stored_wheels(settings: StoredTravel) -> list[bpy.types.Object]:
    """The wheels that have not been deleted."""
    return [wheel.object for wheel in settings.wheels if wheel.object and wheel.object.users_collection]


def clear_collection(collection: "bpy.types.bpy_prop_collection_idprop[_Entry]") -> None:
    for _ in range(len(collection)):
        collection.remove(0)


def put_wheels(settings: StoredTravel, wheels: Iterable[bpy.types.Object]) -> None:
    clear_collection(settings.wheels)
    for wheel in wheels:
        settings.wheels.add().object = wheel


def put_markers(settings: StoredTravel, markers: Iterable[Sequence[float]] | Array) -> None:
    """Replace the markers. Each is a frame and a fraction of the path's length."""
    clear_collection(settings.markers)
    for frame, fraction in markers:
        marker = settings.markers.add()
        marker.frame = frame
        marker.share = fraction


def paths_of(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """The path objects of all its legs."""
    if not hasattr(obj, PROPERTY):
        return []
    settings = getattr(obj, PROPERTY)
    return [leg.path for leg in (settings, *settings.legs) if leg.path]


def clear_settings(obj: bpy.types.Object) -> None:
    if hasattr(obj, PROPERTY):
        obj.property_unset(PROPERTY)
