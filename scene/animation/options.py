"""Everything that decides a traveller's keys, as plain values."""

from dataclasses import dataclass, fields
from typing import Any

import bpy
import numpy as np

from ...geometry import Travel
from ...geometry.toolkit import Array, checks
from ..errors import SceneError

AXES = ("X", "Y", "Z", "-X", "-Y", "-Z")
TRAVEL_FIELDS = tuple(field.name for field in fields(Travel) if field.name != "fps")
# What all the travellers of a train must have in common to keep their spacing.
PACE_FIELDS = (
    "spline", "frame_start", "frame_end", "timing", "speed", "ease_in", "ease_out", "markers", "gravity",
    "min_speed", "slowdown", "repeat", "laps", "reverse", "start_offset", "train",
)  # fmt: skip
CHOICES = ("timing", "repeat", "orientation")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of `Travel`, and those that only mean something in a scene."""

    travel: Travel
    spline: int = 0
    guide: bpy.types.Object | None = None
    leader: bpy.types.Object | None = None
    forward_axis: str = "AUTO"
    up_axis: str = "AUTO"
    train: float = 0.0
    tolerance: float = 0.0  # for thinning the keys; zero keeps one on every frame
    angle_tolerance: float = np.radians(0.1)
    live: bool = True

    @classmethod
    def of(cls, settings: dict[str, Any]) -> "Options":
        unknown = settings.keys() - {*TRAVEL_FIELDS, *SCENE_FIELDS}
        if unknown:
            raise SceneError(
                f"Unknown setting {min(unknown)!r}; "
                f"the settings are {', '.join(TRAVEL_FIELDS + SCENE_FIELDS)}"
            )
        scene = bpy.context.scene
        of_travel: dict[str, Any] = {
            name: str(value).lower() if name in CHOICES else value
            for name, value in settings.items()
            if name in TRAVEL_FIELDS
        }
        defaults = {
            "frame_start": scene.frame_start,
            "frame_end": scene.frame_end,
            "fps": scene.render.fps / scene.render.fps_base,
        }
        return cls(
            travel=Travel(**defaults | of_travel),
            **{name: settings[name] for name in SCENE_FIELDS if name in settings},
        )

    def __post_init__(self) -> None:
        checks.whole(self.spline, "the spline")
        checks.not_negative(self.tolerance, "the tolerance")
        checks.positive(self.angle_tolerance, "the angle tolerance")
        for axis in (self.forward_axis, self.up_axis):
            checks.choice(axis, "an axis", ("AUTO", *AXES))
        if self.guide is not None and not isinstance(self.guide, bpy.types.Object):
            raise SceneError(f"Expected an object as the guide, got {type(self.guide).__name__}")

    def axes(self, obj: bpy.types.Object) -> tuple[Array, Array]:
        """The object's own forward and up. Cameras, lights and speakers look down their Z."""
        aims = obj.type in ("CAMERA", "LIGHT", "SPEAKER")
        forward, up = self.forward_axis, self.up_axis
        if forward == "AUTO":
            forward = next(axis for axis in (("-Z", "Y") if aims else ("Y", "Z")) if axis[-1] != up[-1])
        if up == "AUTO":
            up = next(axis for axis in (("Y", "Z") if aims else ("Z", "Y")) if axis != forward[-1])
        if forward[-1] == up[-1]:
            raise SceneError(f"Expected different axes for forward and up, got {forward} and {up}")
        directions = np.vstack([np.eye(3), -np.eye(3)])
        return directions[AXES.index(forward)], directions[AXES.index(up)]


SCENE_FIELDS = tuple(field.name for field in fields(Options) if field.name != "travel")
