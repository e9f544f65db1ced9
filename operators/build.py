"""Operators that make a new object from the selected curves."""

from collections.abc import Sequence
from math import pi
from typing import ClassVar, cast

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty

from .. import geometry, scene
from ..geometry import Curve, Shape, Surface, Triangle
from ..geometry.toolkit import Array, Kind, basis_of, best_plane, expect, norm, shape_list
from ..scene import SceneError
from ..scene.toolkit import active_of, current_layer, current_scene, select_only, selected_parts
from .add import degree
from .base import (
    Operator,
    by_name,
    direction_property,
    leave_edit_mode,
    parameter_at,
    readable_objects,
    share_property,
    tolerance_property,
)


def chain_order(points: Array) -> list[int]:
    """From the point at one end of the row, always on to the nearest one that is left."""
    far = norm(points - points.mean(axis=0))
    order = [int(np.argmax(far >= (1 - 1e-6) * far.max()))]
    for _ in points[1:]:
        distances = norm(points - points[order[-1]])
        distances[order] = np.inf
        order.append(int(distances.argmin()))
    return order


class Build(Operator):
    """`shapes` works in world space. The new object has its origin where the active one does."""

    product = "Surface"
    reads_only = True
    kinds: ClassVar[tuple[type, ...]] = (Curve,)
    needs = 1

    def shapes(self, context: bpy.types.Context) -> Shape | Sequence[Shape]:
        raise NotImplementedError

    def selected(self, context: bpy.types.Context, *kinds: type[Kind]) -> list[Kind]:
        """The selected shapes of these kinds in world space, those of the active object first."""
        current_layer().update()
        parts = [part for obj in readable_objects(context) for part in selected_parts(obj)]
        shapes = [
            cast(Kind, part.shape.transform(part.matrix)) for part in parts if isinstance(part.shape, kinds)
        ]
        if not shapes:
            raise SceneError(f"Select a {kinds[0].__name__.lower()} first")
        return shapes

    def run(self, context: bpy.types.Context) -> None:
        shapes = shape_list(self.shapes(context))
        origin = (
            np.array(active_of(context).matrix_world.translation) if context.active_object else np.zeros(3)
        )
        leave_edit_mode(context)
        obj = scene.create(
            [shape.transform(np.column_stack([np.eye(3), -origin])) for shape in shapes], self.product
        )
        obj.location = origin.tolist()
        select_only([obj], obj)


class ExtractCurve(Build):
    """Make curves from the edges of the selected patches, or from a line across them"""

    bl_idname = "splinewright.extract_curve"
    bl_label = "Extract Curve"
    product = "Curve"
    kinds = (Surface, Triangle)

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

    def shapes(self, context: bpy.types.Context) -> list[Curve]:
        curves = [
            curve
            for patch in self.selected(context, Surface, Triangle)
            for curve in self._curves(expect(patch, Surface, Triangle))
            if curve.size > 1e-6 * patch.size
        ]
        if not curves:
            raise SceneError("There is no curve there: the shape is closed, or comes to a point")
        return curves

    def _curves(self, patch: Surface | Triangle) -> list[Curve]:
        fixed, share = int(self.direction == "U"), self.parameter  # a line along U holds V still
        if self.what == "BOUNDARY":
            return patch.boundaries()
        if isinstance(patch, Surface):
            return [patch.iso_curve(parameter_at(patch, fixed, share), fixed)]
        return [
            patch.line(
                *np.array([[1 - share, 0, share], [0, 1 - share, share]])[
                    :, [0, 1, 2] if fixed else [0, 2, 1]
                ]
            )
        ]


class OffsetCurve(Build):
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

    def shapes(self, context: bpy.types.Context) -> list[Curve]:
        curves = self.selected(context, Curve)
        return [
            result
            for outlines in ([curves] if self.together else curves)
            for result in geometry.offset(outlines, self.distance, self.tolerance or None, trim=self.trim)
        ]


class DerivedCurve(Build):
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

    def shapes(self, context: bpy.types.Context) -> list[Curve]:
        derive = geometry.dual if self.what == "DUAL" else geometry.derivative_curve
        curves = [derive(curve) for curve in self.selected(context, Curve)]
        return [
            piece
            for curve in curves
            for piece in (
                curve.to_beziers() if (basis_of(curve).repeats[1:-1] > curve.degree).any() else [curve]
            )
        ]


class ExtrudeSurface(Build):
    """Pull each selected curve out into a wall"""

    bl_idname = "splinewright.extrude_surface"
    bl_label = "Extrude Surface"

    offset: FloatVectorProperty(
        name="Offset",
        description="How far, and which way; zero goes one unit square to the curve",
        subtype="TRANSLATION",
    )

    def shapes(self, context: bpy.types.Context) -> list[Surface]:
        curves = self.selected(context, Curve)
        if not any(self.offset):
            self.offset = (
                best_plane(curves[0].points)[1][2] if np.ptp(curves[0].points[:, 2]) > 0 else (0, 0, 1)
            )
        return [geometry.extrude(curve, self.offset) for curve in curves]


class Revolve(Build):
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

    def shapes(self, context: bpy.types.Context) -> list[Surface]:
        curves = self.selected(context, Curve)
        flat = all(np.ptp(curve.points[:, 2]) <= 1e-5 * curve.size for curve in curves)
        axis = np.eye(3)["XYZ".index(self.axis) if self.axis != "AUTO" else 2 - flat]
        centre = (
            current_scene().cursor.location
            if self.centre == "CURSOR"
            else readable_objects(context)[0].matrix_world.translation
        )
        return [geometry.revolve(curve, self.angle, axis, centre) for curve in curves]


class Loft(Build):
    """Stretch a skin over the selected curves. With two curves, this is a ruled surface"""

    bl_idname = "splinewright.loft"
    bl_label = "Loft"
    needs = 2

    degree: degree(highest=9)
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

    def shapes(self, context: bpy.types.Context) -> Surface:
        if self.order == "NAME":
            parts = [
                part for obj in sorted(readable_objects(context), key=by_name) for part in selected_parts(obj)
            ]
            curves = [part.shape.transform(part.matrix) for part in parts if isinstance(part.shape, Curve)]
        else:
            curves = self.selected(context, Curve)
            curves = [
                curves[k]
                for k in chain_order(
                    np.array([curve.points.min(axis=0) + curve.points.max(axis=0) for curve in curves])
                )
            ]
        return geometry.loft(curves, self.degree, self.closed, align=self.align)


class Sweep(Build):
    """Carry the other selected curves along the active one"""

    bl_idname = "splinewright.sweep"
    bl_label = "Sweep"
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
    twist: FloatProperty(
        name="Twist", description="The turn of the profile from start to end", subtype="ANGLE"
    )
    scale: FloatProperty(
        name="End Scale", description="The size of the profile at the end", default=1, min=0, soft_max=4
    )
    tolerance: tolerance_property("How far the surface may stray from the exact sweep")
    swap: BoolProperty(name="Swap", description="Swap profile and path")

    def shapes(self, context: bpy.types.Context) -> list[Surface]:
        path, *profiles = self.selected(context, Curve)[:: -1 if self.swap else 1]
        if not profiles:
            raise SceneError("Select a profile curve, and then the path")
        if self.mode == "SLIDE":
            return [geometry.translational(profile, path) for profile in profiles]
        return [
            geometry.sweep(
                profile, path, self.tolerance or None, self.mode == "ALIGN", self.twist, self.scale
            )
            for profile in profiles
        ]


class FillPatch(Build):
    """Fill a loop of three or four selected curves with a patch"""

    bl_idname = "splinewright.fill_patch"
    bl_label = "Fill Patch"
    product = "Patch"

    tolerance: tolerance_property("The widest gap between the ends of the curves")

    def shapes(self, context: bpy.types.Context) -> Shape:
        curves = self.selected(context, Curve)
        if len(curves) == 1 and curves[0].closed:  # one loop with three or four corners will do
            curves = geometry.split_at(curves[0].clamp(), geometry.corners(curves[0]))
        if len(curves) not in (3, 4):
            raise SceneError(f"Select three or four curves that form a loop, not {len(curves)}")
        return (geometry.coons if len(curves) == 4 else geometry.triangle_patch)(
            curves, self.tolerance or None
        )


CLASSES = (ExtractCurve, OffsetCurve, DerivedCurve, ExtrudeSurface, Revolve, Loft, Sweep, FillPatch)
