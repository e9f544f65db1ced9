"""Draft, Normal and Fine: presets for the tolerance and the angle of a mesh.

A preset only fills in the numbers that stand under it. A script that names none gets no limit on the angle.
"""

from math import degrees, pi
from typing import TYPE_CHECKING

import bpy
from bpy.props import EnumProperty, FloatProperty, StringProperty

from ...geometry.meshing.parts import DRAFT, FINE, NORMAL, Quality
from ...scene.blender.access import Property
from .base import Operator

PRESETS = {"DRAFT": DRAFT, "NORMAL": NORMAL, "FINE": FINE}


def _describe(preset: Quality) -> str:
    sides = round(360 / degrees(preset.max_angle or pi))
    return f"Within {100 * preset.relative_tolerance:g}% of the size, and at least {sides} sides to a hole"


def quality_property(is_remembered: bool = True) -> Property:
    items = [(name, name.title(), _describe(preset)) for name, preset in PRESETS.items()]
    return EnumProperty(
        name="Quality",
        description="Sets the numbers below",
        items=items,
        default="NORMAL",
        options=set() if is_remembered else {"SKIP_SAVE"},
    )


def angle_property(is_remembered: bool = True) -> Property:
    return FloatProperty(
        name="Max Angle",
        description="The most that the shape may bend across one face; zero for no limit",
        min=0,
        max=3.14159,
        subtype="ANGLE",
        options=set() if is_remembered else {"SKIP_SAVE"},
    )


class WithQuality(Operator):
    """Base of the operators that mesh. They declare `quality`, `max_angle` and a tolerance."""

    if TYPE_CHECKING:
        quality: str
        max_angle: float

    #: The name of the property that holds the tolerance
    tolerance_name = "tolerance"

    applied_quality: StringProperty(
        name="Applied Quality",
        description="The preset that the numbers were last set from",
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def follow_quality(self) -> bool:
        """Set the numbers if a preset has been chosen since the last call. Returns whether it has."""
        is_set = self.properties.is_property_set
        if not is_set("quality") or self.quality == self.applied_quality:
            return False
        # At first, numbers that were given or are remembered stay.
        is_change = bool(self.applied_quality)
        if is_change or not is_set("max_angle"):
            self.max_angle = PRESETS[self.quality].max_angle or 0
        if is_change:
            self.properties.property_unset(self.tolerance_name)
        self.applied_quality = self.quality
        return True

    def start_with_quality(self) -> None:
        """For `invoke`: from a button, the preset counts even if it is the default."""
        self.quality = self.quality
        self.follow_quality()

    def check(self, context: bpy.types.Context) -> bool:
        return self.follow_quality()

    def mesh_quality(self) -> Quality:
        self.follow_quality()
        return Quality(PRESETS[self.quality].relative_tolerance, self.max_angle or None)

    def draw_property(self, layout: bpy.types.UILayout, name: str) -> None:
        if name == "quality":
            layout.row().prop(self, name, expand=True)
            return
        super().draw_property(layout, name)
        if name == self.tolerance_name and not getattr(self, name):
            row = layout.row()
            row.alignment = "RIGHT"
            row.label(text=f"Zero is {100 * PRESETS[self.quality].relative_tolerance:g}% of the size")
