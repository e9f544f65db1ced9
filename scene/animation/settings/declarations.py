"""The names, descriptions and ranges of the settings that a traveller and the operators have in common."""

from collections.abc import Sequence
from math import pi, radians
from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ...blender.access import Property
from .options import AXES, LEADER_FIELDS, SCENE_FIELDS, TRAVEL_FIELDS, StoredTravel, is_walking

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
    ("AUTO", "Auto", "As it stood, facing the way that it walks or drives; cameras and lights look ahead"),
    *((axis, axis, "") for axis in AXES),
)
_TRAILER_FIELDS = (
    "towed_by", "forward_axis", "up_axis", "ground", "wheels", "tolerance", "angle_tolerance", "readouts",
)  # fmt: skip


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
    if getattr(settings, "towed_by", None):  # the vehicle in front decides the rest
        in_use.intersection_update(_TRAILER_FIELDS)
    return in_use
