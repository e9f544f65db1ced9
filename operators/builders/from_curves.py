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
from ..common.base import (
    direction_property,
    fraction_property,
    parameter_at,
    rule_property,
    tolerance_property,
)
from .builder import Builder, caps_property, with_caps

_POLE_SIZE = 1e-6  # relative to its patch: a smaller curve counts as a point
_LEVEL_TOLERANCE = 1e-5  # relative to its size: a curve whose heights differ by less lies flat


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
    parameter: fraction_property("Position", "Where across the patch the line lies", 0.5)

    def shapes(self, sources: Sources) -> list[Curve]:
        curves = [
            curve
            for patch in sources.shapes(Surface, Triangle, Trimmed)
            for curve in self._curves(expect(patch, Surface, Triangle, Trimmed))
            if curve.size > _POLE_SIZE * patch.size
        ]
        if not curves:
            raise SceneError("There is no curve there: the shape is closed, or comes to a point")
        return curves

    def _curves(self, patch: AnyPatch) -> list[Curve]:
        if self.what == "BOUNDARY":
            return patch.boundaries()
        fraction = self.parameter
        fixed_axis = 1 if self.direction == "U" else 0  # a line along U has a constant V
        if isinstance(patch, Trimmed):
            untrimmed = patch.surface.iso_curve(parameter_at(patch, fixed_axis, fraction), fixed_axis)
            return geometry.section(untrimmed, patch)
        if isinstance(patch, Surface):
            return [patch.iso_curve(parameter_at(patch, fixed_axis, fraction), fixed_axis)]
        # On a triangle, one barycentric coordinate is constant: the third along U, and the second along V.
        if self.direction == "U":
            start, end = np.array([[1 - fraction, 0, fraction], [0, 1 - fraction, fraction]])
        else:
            start, end = np.array([[1 - fraction, fraction, 0], [0, fraction, 1 - fraction]])
        return [patch.line(start, end)]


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
        tolerance = self.tolerance or None
        if self.together:
            return geometry.offset(curves, self.distance, tolerance, trim=self.trim)
        offsets = []
        for curve in curves:
            offsets += geometry.offset(curve, self.distance, tolerance, trim=self.trim)
        return offsets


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
        pieces = []
        for curve in curves:
            is_discontinuous = (basis_of(curve).repeats[1:-1] > curve.degree).any()
            if is_discontinuous:
                pieces += curve.to_beziers()
            else:
                pieces.append(curve)
        return pieces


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
            points = curves[0].points
            if np.ptp(points[:, 2]) > 0:
                _, plane_axes = best_plane(points)
                self.offset = plane_axes[2]  # the normal
            else:
                self.offset = (0, 0, 1)
        if self.caps and len(curves) > 1 and all(curve.closed for curve in curves):  # letters may overlap
            with suppress(GeometryError):  # they are not in one plane
                is_text = all(source.obj.type == "FONT" for source in sources.members)
                curves = geometry.combine(curves, rule="non_zero" if is_text else "nested") or curves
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
        axis_name = self.axis
        if axis_name == "AUTO":
            lies_flat = all(np.ptp(curve.points[:, 2]) <= _LEVEL_TOLERANCE * curve.size for curve in curves)
            axis_name = "Y" if lies_flat else "Z"
        axis = np.eye(3)["XYZ".index(axis_name)]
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
        rule = self.rule.lower()
        first, *others = self._regions(sources)
        result = geometry.combine(first, rule=rule)
        for curves in others:
            if not result:
                break
            operand = geometry.combine(curves, rule=rule)
            result = geometry.combine(result, operand, self.operation.lower(), rule="non_zero")
        if not result:
            raise SceneError("Nothing is left of the outlines")
        return result

    def _regions(self, sources: Sources) -> list[list[Curve]]:
        """The outlines of each operand, in order: of each object, or the single curves of the only object."""
        curves_by_source = [of_kind(sources.shapes_of(source), Curve) for source in sources.members]
        regions = [curves for curves in curves_by_source if curves]
        if not regions:
            return [sources.shapes(Curve)]  # raises the error that asks for a curve
        if len(regions) == 1 and self.operation != "UNION":
            regions = [[curve] for curve in regions[0]]
        if self.swap:
            regions.reverse()
        return regions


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
        if len(curves) == 4:
            return geometry.coons(curves, self.tolerance or None)
        return geometry.triangle_patch(curves, self.tolerance or None)


BUILDERS = (ExtractCurve, OffsetCurve, DerivedCurve, ExtrudeSurface, Revolve, CombineOutlines, FillPatch)
