"""Shift+A: new shapes at the 3D cursor."""

from collections.abc import Iterable
from math import pi

import bpy
import numpy as np
from bpy.props import BoolProperty, FloatProperty, IntProperty
from bpy_extras.object_utils import AddObjectHelper, add_object_align_init

from ... import geometry, scene
from ...geometry import Curve, Shape, Surface
from ...geometry.kernel import simplex
from ...geometry.limits import MAX_DEGREE, MAX_TRIANGLE_DEGREE
from ...scene.blender.access import Property, current_scene
from ...scene.blender.context import select_only
from ..common.base import Operator, leave_edit_mode, tolerance_property
from ..common.effort import NetSize, check_sizes, long_wait_property

_PLACEMENT = ("align", "location", "rotation")


def length(name: str, description: str, default: float, lowest: float = 1e-6) -> Property:
    return FloatProperty(name=name, description=description, default=default, min=lowest, subtype="DISTANCE")


def degree(name: str = "Degree", highest: int = MAX_DEGREE) -> Property:
    return IntProperty(
        name=name,
        description="1 is straight, 3 is the usual smooth; higher is softer still",
        default=3,
        min=1,
        soft_max=10,
        max=highest,
    )


def _count(name: str, default: int, highest: int) -> Property:
    return IntProperty(
        name=name,
        description="The number of control points",
        default=default,
        min=2,
        soft_max=32,
        max=highest,
    )


def _size() -> Property:
    return length("Size", "The width of the shape", 2)


def _radius(default: float = 1) -> Property:
    return length("Radius", "The distance from the centre", default)


def _hill(surface: Surface, height: float) -> Surface:
    x, y, _ = np.moveaxis(surface.points / surface.points.max(), -1, 0)
    return surface.with_points(surface.points + (height * (1 - x**2) * (1 - y**2))[..., None] * [0, 0, 1])


class Add(Operator, AddObjectHelper):
    icon = "CURVE_NCURVE"
    uses_selection = False

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return "This scene comes from a library" if current_scene().library else None

    def shapes(self) -> Shape | list[Curve]:
        raise NotImplementedError

    def shown(self) -> Iterable[str]:
        return [*(name for name in super().shown() if name not in _PLACEMENT), *_PLACEMENT]

    def run(self, context: bpy.types.Context) -> None:
        shapes = self.shapes()
        leave_edit_mode(context)
        obj = scene.create(shapes, self.bl_label)
        obj.matrix_world = add_object_align_init(context, self)
        select_only([obj], obj)


class AddBezierCurve(Add):
    """Add a single Bézier curve of any degree"""

    bl_idname = "splinewright.add_bezier_curve"
    bl_label = "Bézier Curve"
    icon = "CURVE_BEZCURVE"

    degree: degree()
    size: _size()

    def shapes(self) -> Curve:
        x = np.linspace(-1, 1, self.degree + 1)
        y = np.sin(pi * x) if self.degree > 2 else 1 - x**2
        return Curve.bezier(np.column_stack([x, y]) * self.size / 2)


class AddBSplineCurve(Add):
    """Add a smooth curve in which each control point shapes only the part near it"""

    bl_idname = "splinewright.add_bspline_curve"
    bl_label = "B-Spline Curve"

    count: _count("Points", 6, 10_000)
    degree: degree()
    closed: BoolProperty(name="Closed", description="Make a loop")
    size: _size()
    huge: long_wait_property()

    def shapes(self) -> Curve:
        check_sizes(self, [NetSize([self.count], [min(self.degree, self.count - 1)])])
        steps = np.arange(self.count)
        ring = np.column_stack([np.cos(2 * pi * steps / self.count), np.sin(2 * pi * steps / self.count)])
        wave = np.column_stack([np.linspace(-1, 1, self.count), np.pad(0.4 * (-1.0) ** steps[2:], 1)])
        return Curve(
            (ring if self.closed else wave) * self.size / 2,
            min(self.degree, self.count - 1),
            periodic=self.closed,
        )


class AddLine(Add):
    """Add a straight line"""

    bl_idname = "splinewright.add_line"
    bl_label = "Line"
    icon = "IPO_LINEAR"

    length: length("Length", "The distance from end to end", 2)

    def shapes(self) -> Curve:
        return geometry.line((-self.length / 2, 0), (self.length / 2, 0))


class AddCircle(Add):
    """Add an exact circle"""

    bl_idname = "splinewright.add_circle"
    bl_label = "NURBS Circle"
    icon = "CURVE_NCIRCLE"

    radius: _radius()

    def shapes(self) -> Curve:
        return geometry.circle(self.radius)


class AddArc(Add):
    """Add an exact part of a circle"""

    bl_idname = "splinewright.add_arc"
    bl_label = "Arc"
    icon = "SPHERECURVE"

    radius: _radius()
    start: FloatProperty(name="Start", description="The angle at which the arc begins", subtype="ANGLE")
    angle: FloatProperty(
        name="Angle",
        description="How far round it goes",
        default=pi / 2,
        min=-2 * pi,
        max=2 * pi,
        subtype="ANGLE",
    )

    def shapes(self) -> Curve:
        return geometry.arc(self.radius, self.start, self.start + self.angle)


class AddEllipse(Add):
    """Add an exact ellipse"""

    bl_idname = "splinewright.add_ellipse"
    bl_label = "Ellipse"
    icon = "MESH_CIRCLE"

    radius_x: length("Radius X", "Half the width", 1)
    radius_y: length("Radius Y", "Half the depth", 0.5)

    def shapes(self) -> Curve:
        return geometry.ellipse(self.radius_x, self.radius_y)


class AddConic(Add):
    """Add an exact part of an ellipse, a parabola or a hyperbola"""

    bl_idname = "splinewright.add_conic"
    bl_label = "Conic"
    icon = "INVERSESQUARECURVE"

    weight: FloatProperty(
        name="Weight",
        description="Below 1 an ellipse, at 1 a parabola, above 1 a hyperbola",
        default=1,
        min=0.001,
        soft_max=10,
    )
    size: _size()
    height: length("Height", "The distance to the middle control point", 2)

    def shapes(self) -> Curve:
        return geometry.conic((-self.size / 2, 0), (0, self.height), (self.size / 2, 0), self.weight)


class AddHelix(Add):
    """Add a helix or a spiral"""

    bl_idname = "splinewright.add_helix"
    bl_label = "Helix"
    icon = "MOD_SCREW"

    radius: _radius()
    taper: FloatProperty(
        name="Taper",
        description="The radius at the end, as a multiple of that at the start",
        default=1,
        min=0,
        soft_max=4,
    )
    height: length("Height", "The rise from start to end", 2, -1e9)
    turns: FloatProperty(
        name="Turns", description="Negative turns wind the other way", default=3, min=-1000, max=1000
    )
    tolerance: tolerance_property("How far the curve may stray from a true helix")

    def shapes(self) -> Curve:
        return geometry.helix(
            self.radius, self.height, self.turns, self.tolerance or None, self.radius * self.taper
        )


class AddBezierPatch(Add):
    """Add a single four-sided Bézier patch of any degree"""

    bl_idname = "splinewright.add_bezier_patch"
    bl_label = "Bézier Patch"
    icon = "SURFACE_NSURFACE"

    degree_u: degree("Degree U")
    degree_v: degree("Degree V")
    size: _size()

    def shapes(self) -> Surface:
        degrees = self.degree_u, self.degree_v
        return _hill(
            geometry.plane(self.size, self.size, [axis_degree + 1 for axis_degree in degrees], degrees),
            self.size / 2,
        )


class AddSurface(Add):
    """Add a smooth sheet with a grid of control points"""

    bl_idname = "splinewright.add_surface"
    bl_label = "NURBS Surface"
    icon = "SURFACE_NSURFACE"

    count_u: _count("Points U", 5, 500)
    count_v: _count("Points V", 5, 500)
    degree: degree()
    size: _size()
    huge: long_wait_property()

    def shapes(self) -> Surface:
        counts = self.count_u, self.count_v
        degrees = [min(self.degree, count - 1) for count in counts]
        check_sizes(self, [NetSize(counts, degrees)])
        return _hill(geometry.plane(self.size, self.size, counts, degrees), self.size / 4)


class AddPlane(Add):
    """Add a flat rectangle"""

    bl_idname = "splinewright.add_plane"
    bl_label = "Plane"
    icon = "MESH_PLANE"

    size: _size()

    def shapes(self) -> Surface:
        return geometry.plane(self.size, self.size)


class AddSaddle(Add):
    """Add the twisted patch between four corners"""

    bl_idname = "splinewright.add_saddle"
    bl_label = "Saddle"
    icon = "SURFACE_DATA"

    size: _size()
    height: length("Height", "The rise from the low corners to the high ones", 1, -1e9)

    def shapes(self) -> Surface:
        return geometry.saddle(self.size, self.size, self.height)


class AddCylinder(Add):
    """Add an exact cylinder"""

    bl_idname = "splinewright.add_cylinder"
    bl_label = "Cylinder"
    icon = "SURFACE_NCYLINDER"

    radius: _radius()
    height: length("Height", "The distance from base to top", 2)
    caps: BoolProperty(name="Caps", description="Close the ends", default=True)

    def shapes(self) -> Surface:
        return geometry.cylinder(self.radius, self.height, self.caps)


class AddCone(Add):
    """Add an exact cone"""

    bl_idname = "splinewright.add_cone"
    bl_label = "Cone"
    icon = "MESH_CONE"

    radius: _radius()
    top_radius: length("Top Radius", "Zero gives a point", 0, 0)
    height: length("Height", "The distance from base to top", 2)
    caps: BoolProperty(name="Caps", description="Close the ends", default=True)

    def shapes(self) -> Surface:
        return geometry.cone(self.radius, self.height, self.top_radius, self.caps)


class AddSphere(Add):
    """Add an exact sphere"""

    bl_idname = "splinewright.add_sphere"
    bl_label = "NURBS Sphere"
    icon = "SURFACE_NSPHERE"

    radius: _radius()

    def shapes(self) -> Surface:
        return geometry.sphere(self.radius)


class AddTorus(Add):
    """Add an exact torus"""

    bl_idname = "splinewright.add_torus"
    bl_label = "Torus"
    icon = "SURFACE_NTORUS"

    major_radius: length("Ring Radius", "From the centre to the middle of the tube", 1)
    minor_radius: length("Tube Radius", "The radius of the tube", 0.25)

    def shapes(self) -> Surface:
        return geometry.torus(self.major_radius, self.minor_radius)


class AddTriangle(Add):
    """Add a three-sided Bézier patch of any degree"""

    bl_idname = "splinewright.add_triangle"
    bl_label = "Triangular Patch"
    icon = "MESH_DATA"

    degree: degree(highest=MAX_TRIANGLE_DEGREE)
    size: _size()

    def shapes(self) -> Shape:
        flat, shares = geometry.flat_triangle(self.degree), simplex.exponents(self.degree) / self.degree
        lift = (1 - (shares**2).sum(axis=1))[:, None] * [0, 0, 1]
        return flat.with_points((flat.points + lift) * self.size / 2)


class AddSphericalTriangle(Add):
    """Add a three-sided patch that lies exactly on a sphere"""

    bl_idname = "splinewright.add_spherical_triangle"
    bl_label = "Spherical Triangle"
    icon = "MESH_ICOSPHERE"

    radius: _radius()
    spread: FloatProperty(
        name="Spread",
        description="The angle from the middle to each corner",
        default=1.2,
        min=0.01,
        max=1.85,
        subtype="ANGLE",
    )

    def shapes(self) -> Shape:
        angles = pi / 2 + np.arange(3) * 2 * pi / 3
        corners = np.tan(self.spread / 2) * np.column_stack([np.cos(angles), np.sin(angles)])
        return geometry.spherical_triangle(corners, self.radius).transform(np.diag([1, 1, -1]))


CURVES = (AddBezierCurve, AddBSplineCurve, AddCircle, AddLine, AddArc, AddEllipse, AddConic, AddHelix)
SURFACES = (AddBezierPatch, AddSurface, AddSphere, AddPlane, AddSaddle, AddCylinder, AddCone, AddTorus)
TRIANGLES = (AddTriangle, AddSphericalTriangle)
CLASSES = CURVES + SURFACES + TRIANGLES
