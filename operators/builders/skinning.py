"""Builders that span several curves or patches with a surface."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from ... import geometry
from ...geometry import Curve, Shape, Surface, Triangle, Trimmed
from ...geometry.arrays import Array
from ...geometry.construction.from_points.ordering import chain_order
from ...geometry.construction.surfaces.networks import crossing_sets
from ...geometry.construction.surfaces.rail_choice import ranked_rail_pairs
from ...geometry.editing.sides import nearest_pair
from ...geometry.motion.route import Guide
from ...geometry.shapes.kinds import AnyPatch, expect
from ...scene import SceneError
from ...scene.blender.access import Property, of_kind
from ...scene.building.sources import Sources
from ..add.primitives import degree_property
from ..common.base import by_name, tolerance_property
from ..common.effort import check_twist, long_wait_property
from .builder import Build, Builder, caps_property, with_caps

_MAX_BIRAIL_CURVES = 40


def _end_property(name: str) -> Property:
    return EnumProperty(
        name=name,
        description="How the surface leaves that section",
        items=(
            ("FREE", "Free", "As smoothly as it can"),
            ("SQUARE", "Square", "At right angles; a tip becomes round"),
        ),
    )


def _side_property(name: str) -> Property:
    return IntProperty(
        name=name,
        description="Which end or edge, counted from 0; -1 for the nearest",
        default=-1,
        min=-1,
        max=3,
    )


class Loft(Builder):
    """Stretch a skin over the selected curves. With two curves, this is a ruled surface"""

    bl_idname = "splinewright.loft"
    bl_label = "Loft"
    needs = 2
    takes = ("EMPTY",)

    degree: degree_property(highest=9)
    closed: BoolProperty(name="Closed", description="Come back round to the first curve")
    align: BoolProperty(
        name="Untwist", description="Match the directions and starting points of the curves", default=True
    )
    order: EnumProperty(
        name="Order",
        description="The order of the curves",
        items=(
            ("NEAREST", "Nearest", "From one end of the row to the other"),
            ("NAME", "By Name", "By object name, then as stored"),
        ),
    )

    start: _end_property("Start")
    end: _end_property("End")
    caps: caps_property()

    def shown_properties(self) -> Iterable[str]:
        names = ["degree", "closed", "align", "order"]
        if self._has_end_conditions():
            names += ["start", "end"]
        return [*names, "caps"]

    def _has_end_conditions(self) -> bool:
        return bool(not self.closed and self.degree > 1)

    def shapes(self, sources: Sources) -> list[AnyPatch]:
        square_start = self._has_end_conditions() and self.start == "SQUARE"
        square_end = self._has_end_conditions() and self.end == "SQUARE"
        skin = geometry.loft(
            self._ordered_sections(sources),
            self.degree,
            self.closed,
            align=self.align,
            start_tangent="square" if square_start else None,
            end_tangent="square" if square_end else None,
        )
        return with_caps([skin], self.caps)

    def _ordered_sections(self, sources: Sources) -> list[Curve | Array]:
        """The curves, and the position of each empty, at which the loft comes to a point."""
        members = sources.members
        if self.order == "NAME":
            members = sorted(members, key=lambda source: by_name(source.obj))
        sections: list[Curve | Array] = []
        for source in members:
            sections += of_kind(sources.shapes_of(source), Curve)
            if source.obj.type == "EMPTY":
                sections.append(sources.matrix(source.obj)[:3, 3])
        if self.order == "NAME" or not sections:
            return sections
        nets = [section.points if isinstance(section, Curve) else section[None] for section in sections]
        # Twice the centre of each bounding box: the scale makes no difference to the order.
        centres = np.array([net.min(axis=0) + net.max(axis=0) for net in nets])
        return [sections[index] for index in chain_order(centres)]


class BuildSweep(Build):
    """Refuses a twist that would take long to sweep, unless the artist allows the wait."""

    if TYPE_CHECKING:
        twist: float

    huge: long_wait_property()

    def run(self, context: bpy.types.Context) -> str:
        check_twist(self, self.twist)
        return super().run(context)


class Sweep(Builder):
    """Carry the other selected curves along the active one"""

    bl_idname = "splinewright.sweep"
    bl_label = "Sweep"
    runner = BuildSweep
    needs = 2

    mode: EnumProperty(
        name="Profile",
        description="How the profile travels",
        items=(
            ("ALIGN", "Centre on Path", "Move the profile onto the path, square to it"),
            ("IN_PLACE", "From Where It Is", "Keep its place beside the start of the path"),
            ("SLIDE", "Slide Without Turning", "A translational surface"),
        ),
    )
    orientation: EnumProperty(
        name="Orientation",
        description="Which way up the profile stays",
        items=(
            ("LEAST_TWIST", "Least Twist", "Turn as little as the path allows"),
            ("UPRIGHT", "Upright", "Stay level, as a thread, a handrail or a road does"),
            ("WORLD_UP", "World Up", "Keep as near to the world's Z as the path allows"),
            ("FRENET", "Into the Bend", "Point the top at the centre of each bend"),
            ("TOWARD", "Toward Cursor", "Point the top at where the 3D cursor is now"),
            ("SURFACE", "On Surface", "Stand on the selected surfaces"),
            ("RAIL", "Toward Rail", "Point the top at the longest of the other selected curves"),
        ),
    )
    twist: FloatProperty(
        name="Twist", description="The turn of the profile from start to end", subtype="ANGLE"
    )
    scale: FloatProperty(
        name="End Scale", description="The size of the profile at the end", default=1, min=0, soft_max=4
    )
    tolerance: tolerance_property("How far the surface may stray from the exact sweep")
    swap: BoolProperty(name="Swap", description="Swap profile and path")
    caps: caps_property()

    def shapes(self, sources: Sources) -> list[AnyPatch]:
        return with_caps(self._walls(sources), self.caps)

    def _walls(self, sources: Sources) -> list[Surface]:
        curves = sources.shapes(Curve)
        if self.swap:
            curves = curves[::-1]
        path, *profiles = curves
        if not profiles:
            raise SceneError("Select a profile curve, and then the path")
        if self.mode == "SLIDE":
            return [geometry.translational(profile, path) for profile in profiles]
        guide: Guide = sources.cursor
        if self.orientation == "SURFACE":
            guide = [expect(patch, Surface, Triangle) for patch in sources.shapes(Surface, Triangle)]
        elif self.orientation == "RAIL":
            *profiles, guide = sorted(profiles, key=Curve.length)
            if not profiles:
                raise SceneError("Select a profile and a rail, and then the path")
        orientation = self.orientation.lower()
        return [
            geometry.sweep(
                profile,
                path,
                self.tolerance or None,
                self.mode == "ALIGN",
                self.twist,
                self.scale,
                orientation=orientation,
                guide=guide if orientation in ("toward", "surface", "rail") else None,
            )
            for profile in profiles
        ]


class Birail(Builder):
    """Carry the selected profiles along two rails, on which their ends ride"""

    bl_idname = "splinewright.birail"
    bl_label = "Sweep on Two Rails"
    needs = 3

    tolerance: tolerance_property("How far the surface may stray from the rails")
    swap: BoolProperty(name="Swap", description="Of four curves, take the other two as the rails")

    def shapes(self, sources: Sources) -> Surface:
        curves = sources.shapes(Curve)
        if not 3 <= len(curves) <= _MAX_BIRAIL_CURVES:
            raise SceneError(f"Select two rails, and up to {_MAX_BIRAIL_CURVES - 2} profiles")
        best, second_best, *_ = ranked_rail_pairs(curves)
        rails = second_best if self.swap and len(curves) == 4 else best
        profiles = [curve for number, curve in enumerate(curves) if number not in rails]
        return geometry.birail(profiles, [curves[number] for number in rails], self.tolerance or None)


class Network(Builder):
    """Make the surface through a network of curves, of which some run one way and the rest cross them"""

    bl_idname = "splinewright.network"
    bl_label = "Network Surface"
    needs = 3

    tolerance: tolerance_property("How far the surface may stray from the curves")

    def shapes(self, sources: Sources) -> Surface:
        u_curves, v_curves = crossing_sets(sources.shapes(Curve))
        return geometry.network(u_curves, v_curves, self.tolerance or None)


class Blend(Builder):
    """Bridge the gap between two curves' ends, or two patches' edges, smoothly"""

    bl_idname = "splinewright.blend"
    bl_label = "Blend"
    product = "Blend"
    kinds = (Curve, Surface, Triangle, Trimmed)
    needs = 2

    continuity: EnumProperty(
        name="Smoothness",
        description="How smooth both joints are",
        default="G2",
        items=(
            ("G0", "Touch (G0)", "Straight across"),
            ("G1", "Tangent (G1)", "Without a kink"),
            ("G2", "Curvature (G2)", "Highlights run on unbroken"),
        ),
    )
    bulge: FloatProperty(
        name="Bulge", description="How far it carries straight on", default=1, min=0.01, soft_max=3
    )
    first_side: _side_property("First Side")
    second_side: _side_property("Second Side")

    def shapes(self, sources: Sources) -> Shape:
        shapes_by_source = [sources.shapes_of(source) for source in sources.members]
        groups = [shapes for shapes in shapes_by_source if shapes]
        if len(groups) == 1:
            groups = [[shape] for shape in groups[0]]
        if len(groups) != 2:
            raise SceneError("Select two objects, or two curves or patches of one")
        first, second = nearest_pair(*groups)
        sides = [side if side >= 0 else None for side in (self.first_side, self.second_side)]
        return geometry.blend(first, second, self.continuity, sides=sides, bulge=self.bulge)  # type: ignore[call-overload]


BUILDERS = (Loft, Sweep, Birail, Network, Blend)
