"""Operators that make a new object from the selected curves."""

from contextlib import suppress
from math import pi

import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty

from ... import geometry
from ...geometry import Curve, GeometryError, Shape, Surface, Triangle, Trimmed
from ...geometry.arrays import best_plane
from ...geometry.shapes.axis import basis_of
from ...geometry.shapes.kinds import AnyPatch, expect
from ...scene import SceneError
from ...scene.blender.access import of_kind
from ...scene.building.sources import Sources
from ..common.base import direction_property, parameter_at, rule_property, share_property, tolerance_property
from .builder import Builder, caps_property, with_caps


class ExtractCurve(Builder):
    """Make curves from the edges of the selected patches, or from a line across them"""

    bl_idname = "splinewright.extract_curve"
    bl_label = "Extract Curve"
    product = "Curve"
    kinds = (Surface, Triangle, Trimmed)

    what: EnumProperty(
        name="Extract",
        description="Which curves",
        items=(
            ("ISO", "Line Across", "An iso-curve: the line on which U or V stays the same"),
            ("BOUNDARY", "Edges", "The edges of each patch"),
        ),
    )
    direction: direction_property(both=False)
    parameter: share_property("Position", "Where across the patch the line lies", 0.5)

    def shapes(self, sources: Sources) -> list[Curve]:
        curves = [
            curve
            for patch in sources.shapes(Surface, Triangle, Trimmed)
            for curve in self._curves(expect(patch, Surface, Triangle, Trimmed))
            if curve.size > 1e-6 * patch.size
        ]
        if not curves:
            raise SceneError("There is no curve there: the shape is closed, or comes to a point")
        return curves

    def _curves(self, patch: AnyPatch) -> list[Curve]:
        fixed, share = int(self.direction == "U"), self.parameter  # a line along U holds V still
        if self.what == "BOUNDARY":
            return patch.boundaries()
        if isinstance(patch, Trimmed):
            return geometry.section(patch.surface.iso_curve(parameter_at(patch, fixed, share), fixed), patch)
        if isinstance(patch, Surface):
            return [patch.iso_curve(parameter_at(patch, fixed, share), fixed)]
        return [
            patch.line(
                *np.array([[1 - share, 0, share], [0, 1 - share, share]])[
                    :, [0, 1, 2] if fixed else [0, 2, 1]
                ]
            )
        ]


class OffsetCurve(Builder):
    """Make the curve that runs at a fixed distance beside each selected flat curve"""

    bl_idname = "splinewright.offset_curve"
    bl_label = "Offset Curve"
    product = "Offset"

    distance: FloatProperty(
        name="Distance",
        description="Negative goes to the other side",
        default=0.1,
        step=1,
        subtype="DISTANCE",
    )
    trim: BoolProperty(
        name="Trim Loops", description="Cut away the loops that form inside tight bends", default=True
    )
    tolerance: tolerance_property("How far the result may stray from the exact distance")

    together: BoolProperty(
        name="As One Region",
        description="Grow or shrink what the closed curves enclose together, holes and overlaps included",
    )

    def shapes(self, sources: Sources) -> list[Curve]:
        curves = sources.shapes(Curve)
        return [
            result
            for outlines in ([curves] if self.together else curves)
            for result in geometry.offset(outlines, self.distance, self.tolerance or None, trim=self.trim)
        ]


class DerivedCurve(Builder):
    """Make the curve of velocities, or of tangent lines, of each selected curve"""

    bl_idname = "splinewright.derived_curve"
    bl_label = "Derived Curve"
    product = "Derived Curve"

    what: EnumProperty(
        name="Make",
        description="Which curve",
        items=(
            ("DERIVATIVE", "Derivative", "The velocity at each point, drawn from the origin (the hodograph)"),
            (
                "DUAL",
                "Dual",
                "For a curve in the XY plane: each tangent line ax + by + 1 = 0 as the point (a, b)",
            ),
        ),
    )

    def shapes(self, sources: Sources) -> list[Curve]:
        derive = geometry.dual if self.what == "DUAL" else geometry.derivative_curve
        curves = [derive(curve) for curve in sources.shapes(Curve)]
        return [
            piece
            for curve in curves
            for piece in (
                curve.to_beziers() if (basis_of(curve).repeats[1:-1] > curve.degree).any() else [curve]
            )
        ]


class ExtrudeSurface(Builder):
    """Pull each selected curve out into a wall"""

    bl_idname = "splinewright.extrude_surface"
    bl_label = "Extrude Surface"

    offset: FloatVectorProperty(
        name="Offset",
        description="How far, and which way; zero goes one unit square to the curve",
        subtype="TRANSLATION",
        options={"SKIP_SAVE"},  # the last curve's normal may lie in this curve's plane
    )
    caps: caps_property()

    def shapes(self, sources: Sources) -> list[AnyPatch]:
        curves = sources.shapes(Curve)
        if not any(self.offset):
            self.offset = (
                best_plane(curves[0].points)[1][2] if np.ptp(curves[0].points[:, 2]) > 0 else (0, 0, 1)
            )
        if self.caps and len(curves) > 1 and all(curve.closed for curve in curves):  # letters may overlap
            with suppress(GeometryError):  # they are not in one plane
                text = all(source.obj.type == "FONT" for source in sources.members)
                curves = geometry.combine(curves, rule="non_zero" if text else "nested") or curves
        return with_caps([geometry.extrude(curve, self.offset) for curve in curves], self.caps)


class Revolve(Builder):
    """Spin each selected curve round an axis, as on a lathe"""

    bl_idname = "splinewright.revolve"
    bl_label = "Revolve"

    angle: FloatProperty(
        name="Angle", description="How far round", default=2 * pi, min=-2 * pi, max=2 * pi, subtype="ANGLE"
    )
    axis: EnumProperty(
        name="Axis",
        description="The world axis to spin about",
        items=(
            ("AUTO", "Auto", "Z, or Y for a profile that lies flat on the ground"),
            ("X", "X", ""),
            ("Y", "Y", ""),
            ("Z", "Z", ""),
        ),
    )
    centre: EnumProperty(
        name="Through",
        description="What the axis passes through",
        items=(("CURSOR", "3D Cursor", ""), ("ORIGIN", "Object Origin", "")),
    )
    caps: caps_property()

    def shapes(self, sources: Sources) -> list[AnyPatch]:
        curves = sources.shapes(Curve)
        flat = all(np.ptp(curve.points[:, 2]) <= 1e-5 * curve.size for curve in curves)
        axis = np.eye(3)["XYZ".index(self.axis) if self.axis != "AUTO" else 2 - flat]
        centre = sources.cursor if self.centre == "CURSOR" else sources.matrix(sources.members[0].obj)[:3, 3]
        return with_caps([geometry.revolve(curve, self.angle, axis, centre) for curve in curves], self.caps)


class CombineOutlines(Builder):
    """Make the union, difference or intersection of the selected closed, flat curves"""

    bl_idname = "splinewright.combine"
    bl_label = "Combine Outlines"
    product = "Outline"

    operation: EnumProperty(
        name="Operation",
        description="What to make of the active object's outlines and the others",
        items=(
            ("UNION", "Union", "What any of them covers"),
            ("DIFFERENCE", "Difference", "What only the active object covers"),
            ("INTERSECTION", "Intersection", "What all of them cover"),
        ),
    )
    rule: rule_property()
    swap: BoolProperty(name="Swap", description="Start from the last one instead")

    def shapes(self, sources: Sources) -> list[Curve]:
        regions = [of_kind(sources.shapes_of(source), Curve) for source in sources.members]
        regions, rule = [curves for curves in regions if curves], self.rule.lower()
        if len(regions) == 1 and self.operation != "UNION":
            regions = [[curve] for curve in regions[0]]
        first, *others = regions[:: -1 if self.swap else 1] or [sources.shapes(Curve)]
        found = geometry.combine(first, rule=rule)
        for curves in others:
            found = found and geometry.combine(
                found, geometry.combine(curves, rule=rule), self.operation.lower(), rule="non_zero"
            )
        if not found:
            raise SceneError("Nothing is left of the outlines")
        return found


class FillPatch(Builder):
    """Fill a loop of three or four selected curves with a patch"""

    bl_idname = "splinewright.fill_patch"
    bl_label = "Fill Patch"
    product = "Patch"

    tolerance: tolerance_property("The widest gap between the ends of the curves")

    def shapes(self, sources: Sources) -> Shape:
        curves = sources.shapes(Curve)
        if len(curves) == 1 and curves[0].closed:  # one loop with three or four corners will do
            curves = geometry.split_at(curves[0].clamp(), geometry.corners(curves[0]))
        if len(curves) not in (3, 4):
            raise SceneError(f"Select three or four curves that form a loop, not {len(curves)}")
        return (geometry.coons if len(curves) == 4 else geometry.triangle_patch)(
            curves, self.tolerance or None
        )


BUILDERS = (ExtractCurve, OffsetCurve, DerivedCurve, ExtrudeSurface, Revolve, CombineOutlines, FillPatch)
