"""The settings of a journey along a path."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from math import radians
from typing import Literal, get_args

from .. import checks
from ..arrays import Array
from ..errors import GeometryError
from ..limits import MAX_FRAMES

Timing = Literal["range", "speed", "progress", "markers", "gravity", "bends", "parameter"]
Repeat = Literal["once", "loop", "ping_pong"]
Orientation = Literal[
    "upright", "least_twist", "world_up", "frenet", "toward", "rail", "surface", "look_at", "heading", "none"
]


@dataclass(frozen=True, kw_only=True)
class Travel:
    """How to move along a path. Lengths are scene units, angles radians, and speeds per second."""

    frame_start: float = 1
    frame_end: float = 100
    fps: float = 24

    timing: Timing = "range"
    speed: float = 1.0  # the cruising speed; when coasting, the speed at the start
    ease_in: float = 0.0  # fractions of a pass
    ease_out: float = 0.0
    markers: Sequence[Sequence[float]] | Array = ()  # rows (frame, fraction of the path)
    gravity: float = 9.81
    min_speed: float = 0.5  # when coasting; like the chain that pulls a train uphill
    slowdown: float = 1.0  # how much bends slow the traveller
    repeat: Repeat = "once"
    laps: int = 1  # passes, or trips there and back, within the frame range
    reverse: bool = False
    start_offset: float = 0.0  # a fraction of the path

    orientation: Orientation = "upright"
    use_tilt: bool = True
    bank: float = 0.0  # 1 leans as far as a coordinated turn does
    bank_limit: float = radians(60)
    bank_smoothing: float = 0.25  # seconds

    rounding: float = 0.0  # the length of path over which a corner is rounded

    lag: float = 0.0  # the distance behind the head of a train
    wheelbase: float = 0.0
    side_offset: float = 0.0
    height_offset: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type is float:
                checks.number(getattr(self, field.name), field.name)
        for name in ("fps", "min_speed", "gravity"):
            checks.positive(getattr(self, name), name)
        for name in (
            "speed",
            "ease_in",
            "ease_out",
            "slowdown",
            "bank_limit",
            "bank_smoothing",
            "wheelbase",
            "rounding",
        ):
            checks.not_negative(getattr(self, name), name)
        for name, options in (("timing", Timing), ("repeat", Repeat), ("orientation", Orientation)):
            checks.choice(getattr(self, name), name, get_args(options))
        checks.whole(self.laps, "laps", 1, MAX_FRAMES)
        if self.timing == "speed":
            checks.positive(self.speed, "speed")
        if self.ease_in + self.ease_out > 1 + 1e-6:
            raise GeometryError(
                f"Expected ease in and out to add up to 1 at most, got {self.ease_in + self.ease_out:g}"
            )
        if not 0 <= self.start_offset < 1:
            raise GeometryError(f"Expected a start offset from 0 to below 1, got {self.start_offset:g}")
        if self.frame_end <= self.frame_start and not (self.physical and self.repeat == "once"):
            raise GeometryError(
                f"Expected the end frame after the start, got {self.frame_start:g} to {self.frame_end:g}"
            )

    @property
    def physical(self) -> bool:
        """Whether speeds decide how long a pass takes, rather than the frame range."""
        return self.timing in ("speed", "gravity")
