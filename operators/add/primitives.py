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

#: The properties that `AddObjectHelper` brings. They come last in the redo panel.
TRANSFORM_PROPERTIES = ("align", "location", "rotation")
_ANY_NEGATIVE = -1e9  # as the minimum of a distance that may have either sign


def _distance_property(name: str, description: str, default: float, lowest: float = 1e-6) -> Property:
    return FloatProperty(name=name, description=description, default=default, min=lowest, subtype="DISTANCE")


def degree_property(name: str = "Degree", highest: int = MAX_DEGREE) -> Property:
    return IntProperty(
        name=name,
        description="1 is straight, 3 is the usual smooth; higher is softer still",
        default=3,
        min=1,
        soft_max=10,
        max=highest,
    )


def _count_property(name: str, default: int, highest: int) -> Property:
    return IntProperty(
        name=name,
        description="The number of control points",
        default=default,
        min=2,
        soft_max=32,
        max=highest,
    )


def _size_property() -> Property:
    return _distance_property("Size", "The width of the shape", 2)


def _radius_property(default: float = 1) -> Property:
    return _distance_property("Radius", "The distance from the centre", default)


def _with_dome(plane: Surface, height: float) -> Surface:
    """Lift the control points of a centred square by `height` in the middle, and not at all at its sides."""
    scaled_points = plane.points / plane.points.max()  # from -1 to 1
    x, y = scaled_points[..., 0], scaled_points[..., 1]
    heights = height * (1 - x**2) * (1 - y**2)
    return plane.with_points(plane.points + heights[..., None] * [0, 0, 1])


class Add(Operator, AddObjectHelper):
    """Adds an object. Subclasses implement `shapes`, which makes its shapes round the origin."""

    icon = "CURVE_NCURVE"
    uses_selection = False

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return "This scene comes from a library" if current_scene().library else None

    def shapes(self) -> Shape | list[Curve]:
        raise NotImplementedError

    def shown_properties(self) -> Iterable[str]:
        shape_properties = [name for name in super().shown_properties() if name not in TRANSFORM_PROPERTIES]
        return [*shape_properties, *TRANSFORM_PROPERTIES]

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

    degree: degree_property()
    size: _size_property()

    def shapes(self) -> Curve:
        x = np.linspace(-1, 1, self.degree + 1)
        y = np.sin(pi * x) if self.degree > 2 else 1 - x**2
        return Curve.bezier(np.column_stack([x, y]) * self.size / 2)


class AddBSplineCurve(Add):
    """Add a smooth curve in which each control point shapes only the part near it"""

    bl_idname = "splinewright.add_bspline_curve"
    bl_label = "B-Spline Curve"

    count: _count_property("Points", 6, 10_000)
    degree: degree_property()
    closed: BoolProperty(name="Closed", description="Make a loop")
    size: _size_property()
    huge: long_wait_property()

    def shapes(self) -> Curve:
        curve_degree = min(self.degree, self.count - 1)
        check_sizes(self, [NetSize([self.count], [curve_degree])])
        if self.closed:
            angles = 2 * pi * np.arange(self.count) / self.count
            x, y = np.cos(angles), np.sin(angles)
        else:  # a zigzag with both ends on the X axis
            x = np.linspace(-1, 1, self.count)
            y = np.zeros(self.count)
            y[1:-1] = 0.4 * (-1.0) ** np.arange(self.count - 2)
        return Curve(np.column_stack([x, y]) * self.size / 2, curve_degree, periodic=self.closed)


class AddLine(Add):
    """Add a straight line"""

    bl_idname = "splinewright.add_line"
    bl_label = "Line"
    icon = "IPO_LINEAR"

    length: _distance_property("Length", "The distance from end to end", 2)

    def shapes(self) -> Curve:
        return geometry.line((-self.length / 2, 0), (self.length / 2, 0))


class AddCircle(Add):
    """Add an exact circle"""

    bl_idname = "splinewright.add_circle"
    bl_label = "NURBS Circle"
    icon = "CURVE_NCIRCLE"

    radius: _radius_property()

    def shapes(self) -> Curve:
        return geometry.circle(self.radius)


class AddArc(Add):
    """Add an exact part of a circle"""

    bl_idname = "splinewright.add_arc"
    bl_label = "Arc"
    icon = "SPHERECURVE"

    radius: _radius_property()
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

    radius_x: _distance_property("Radius X", "Half the width", 1)
    radius_y: _distance_property("Radius Y", "Half the depth", 0.5)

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
    size: _size_property()
    height: _distance_property("Height", "The distance to the middle control point", 2)

    def shapes(self) -> Curve:
        return geometry.conic((-self.size / 2, 0), (0, self.height), (self.size / 2, 0), self.weight)


class AddHelix(Add):
    """Add a helix or a spiral"""

    bl_idname = "splinewright.add_helix"
    bl_label = "Helix"
    icon = "MOD_SCREW"

    radius: _radius_property()
    taper: FloatProperty(
        name="Taper",
        description="The radius at the end, as a multiple of that at the start",
        default=1,
        min=0,
        soft_max=4,
    )
    height: _distance_property("Height", "The rise from start to end", 2, lowest=_ANY_NEGATIVE)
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

    degree_u: degree_property("Degree U")
    degree_v: degree_property("Degree V")
    size: _size_property()

    def shapes(self) -> Surface:
        degrees = self.degree_u, self.degree_v
        counts = self.degree_u + 1, self.degree_v + 1
        return _with_dome(geometry.plane(self.size, self.size, counts, degrees), self.size / 2)


class AddSurface(Add):
    """Add a smooth sheet with a grid of control points"""

    bl_idname = "splinewright.add_surface"
    bl_label = "NURBS Surface"
    icon = "SURFACE_NSURFACE"

    count_u: _count_property("Points U", 5, 500)
    count_v: _count_property("Points V", 5, 500)
    degree: degree_property()
    size: _size_property()
    huge: long_wait_property()

    def shapes(self) -> Surface:
        counts = self.count_u, self.count_v
        degrees = [min(self.degree, count - 1) for count in counts]
        check_sizes(self, [NetSize(counts, degrees)])
        return _with_dome(geometry.plane(self.size, self.size, counts, degrees), self.size / 4)


class AddPlane(Add):
    """Add a flat rectangle"""

    bl_idname = "splinewright.add_plane"
    bl_label = "Plane"
    icon = "MESH_PLANE"

    size: _size_property()

    def shapes(self) -> Surface:
        return geometry.plane(self.size, self.size)


class AddSaddle(Add):
    """Add the twisted patch between four corners"""

    bl_idname = "splinewright.add_saddle"
    bl_label = "Saddle"
    icon = "SURFACE_DATA"

    size: _size_property()
    height: _distance_property(
        "Height", "The rise from the low corners to the high ones", 1, lowest=_ANY_NEGATIVE
    )

    def shapes(self) -> Surface:
        return geometry.saddle(self.size, self.size, self.height)


class AddCylinder(Add):
    """Add an exact cylinder"""

    bl_idname = "splinewright.add_cylinder"
    bl_label = "Cylinder"
    icon = "SURFACE_NCYLINDER"

    radius: _radius_property()
    height: _distance_property("Height", "The distance from base to top", 2)
    caps: BoolProperty(name="Caps", description="Close the ends", default=True)

    def shapes(self) -> Surface:
        return geometry.cylinder(self.radius, self.height, self.caps)


class AddCone(Add):
    """Add an exact cone"""

    bl_idname = "splinewright.add_cone"
    bl_label = "Cone"
    icon = "MESH_CONE"

    radius: _radius_property()
    top_radius: _distance_property("Top Radius", "Zero gives a point", 0, lowest=0)
    height: _distance_property("Height", "The distance from base to top", 2)
    caps: BoolProperty(name="Caps", description="Close the ends", default=True)

    def shapes(self) -> Surface:
        return geometry.cone(self.radius, self.height, self.top_radius, self.caps)


class AddSphere(Add):
    """Add an exact sphere"""

    bl_idname = "splinewright.add_sphere"
    bl_label = "NURBS Sphere"
    icon = "SURFACE_NSPHERE"

    radius: _radius_property()

    def shapes(self) -> Surface:
        return geometry.sphere(self.radius)


class AddTorus(Add):
    """Add an exact torus"""

    bl_idname = "splinewright.add_torus"
    bl_label = "Torus"
    icon = "SURFACE_NTORUS"

    major_radius: _distance_property("Ring Radius", "From the centre to the middle of the tube", 1)
    minor_radius: _distance_property("Tube Radius", "The radius of the tube", 0.25)

    def shapes(self) -> Surface:
        return geometry.torus(self.major_radius, self.minor_radius)


class AddTriangle(Add):
    """Add a three-sided Bézier patch of any degree"""

    bl_idname = "splinewright.add_triangle"
    bl_label = "Triangular Patch"
    icon = "MESH_DATA"

    degree: degree_property(highest=MAX_TRIANGLE_DEGREE)
    size: _size_property()

    def shapes(self) -> Shape:
        flat = geometry.flat_triangle(self.degree)
        barycentric = simplex.exponents(self.degree) / self.degree  # of each control point
        heights = 1 - (barycentric**2).sum(axis=1)  # zero at the corners, and greatest in the middle
        lift = heights[:, None] * [0, 0, 1]
        return flat.with_points((flat.points + lift) * self.size / 2)


class AddSphericalTriangle(Add):
    """Add a three-sided patch that lies exactly on a sphere"""

    bl_idname = "splinewright.add_spherical_triangle"
    bl_label = "Spherical Triangle"
    icon = "MESH_ICOSPHERE"

    radius: _radius_property()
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
        # The corners are given in the stereographic projection of the sphere.
        corners = np.tan(self.spread / 2) * np.column_stack([np.cos(angles), np.sin(angles)])
        mirror_z = np.diag([1, 1, -1])
        return geometry.spherical_triangle(corners, self.radius).transform(mirror_z)


CURVES = (AddBezierCurve, AddBSplineCurve, AddCircle, AddLine, AddArc, AddEllipse, AddConic, AddHelix)
SURFACES = (AddBezierPatch, AddSurface, AddSphere, AddPlane, AddSaddle, AddCylinder, AddCone, AddTorus)
TRIANGLES = (AddTriangle, AddSphericalTriangle)
CLASSES = CURVES + SURFACES + TRIANGLES
