"""Operators that give a shape more control points without changing it."""

from collections.abc import Iterable

import numpy as np
from bpy.props import EnumProperty, FloatProperty, IntProperty

from .. import geometry
from ..geometry import Curve, GeometryError, Shape, Surface, Triangle
from ..geometry.toolkit import Array, basis_of
from ..scene.toolkit import Part, Recipe, current_scene, place_on
from .base import Edit, along, direction_property, parameter_at, share_property, with_room


class Subdivide(Edit):
    """Add control points without changing the shape"""

    bl_idname = "splinewright.subdivide"
    bl_label = "Subdivide"

    cuts: IntProperty(
        name="Cuts", description="New cuts in each span", default=1, min=1, soft_max=10, max=1000
    )
    direction: direction_property()
    triangles: EnumProperty(
        name="Triangles",
        description="How to cut triangular patches",
        items=(
            ("GRID", "Evenly", "Into four for one cut, nine for two, and so on"),
            ("FAN", "Into Three", "Into three at the middle; Split does this at any point"),
        ),
    )

    def plan(self, part: Part) -> Recipe:
        if isinstance(part.shape, Triangle):
            return Triangle.split if self.triangles == "FAN" else lambda state: state.subdivide(self.cuts)
        spans, cuts = {axis: part.spans(axis) for axis in self.axes(part.shape)}, self.cuts

        def subdivided(shape: Curve | Surface) -> Shape:
            for axis, axis_spans in spans.items():
                shape = shape.subdivide(cuts=cuts, spans=axis_spans, **along(shape, axis))
            return shape

        return subdivided


class ElevateDegree(Edit):
    """Raise the degree, for more control points and softer edits, without changing the shape"""

    bl_idname = "splinewright.elevate_degree"
    bl_label = "Elevate Degree"

    by: IntProperty(name="By", description="How many degrees to add", default=1, min=1, soft_max=5, max=127)
    direction: direction_property()

    def plan(self, part: Part) -> Recipe:
        return lambda shape: shape.elevate(self.by, **along(shape, self.axis))


class AtPlace(Edit):
    """For operators that work at one place on each shape."""

    where: EnumProperty(
        name="At",
        description="How the place is given",
        items=(
            ("PARAMETER", "Position", "A share of the way from start to end"),
            ("LENGTH", "Length", "A distance from the start"),
            ("CURSOR", "3D Cursor", "The place nearest to the 3D cursor"),
        ),
    )
    parameter: share_property("Position", "From 0 at the start to 1 at the end", 0.5)
    across: share_property("Across", "On a triangle, from its first side toward the far corner", 1 / 3)
    length: FloatProperty(
        name="Length", description="The distance from the start", default=1, min=0, subtype="DISTANCE"
    )

    def shown(self) -> Iterable[str]:
        unused = {
            "PARAMETER": ["length"],
            "LENGTH": ["parameter", "across"],
            "CURSOR": ["parameter", "across", "length"],
        }
        return [name for name in super().shown() if name not in unused[self.where]]

    def place(self, part: Part, axis: int) -> float | Array:
        """A parameter along the axis, or barycentric coordinates on a triangle."""
        shape = part.shape
        if self.where == "CURSOR":
            found = geometry.closest_point(
                shape.transform(part.matrix), current_scene().cursor.location
            ).parameter
            return found[axis] if isinstance(shape, Surface) else found
        if isinstance(shape, Triangle):
            if self.where == "LENGTH":
                raise GeometryError("A triangle has no length; use a position or the 3D cursor")
            return place_on(shape, np.array([self.parameter, self.across]))[0]
        if self.where == "PARAMETER":
            return parameter_at(shape, axis, self.parameter)
        ruler = (
            shape
            if isinstance(shape, Curve)
            else shape.iso_curve(parameter_at(shape, 1 - axis, 0.5), 1 - axis)
        )
        return float(ruler.transform(part.matrix).parameter_at(self.length))


class InsertKnot(AtPlace):
    """Add one control point, or one row of them, at a chosen place without changing the shape"""

    bl_idname = "splinewright.insert_knot"
    bl_label = "Insert Knot"
    kinds = (Curve, Surface)

    times: IntProperty(
        name="Times",
        description="Insert as often as the degree to allow a sharp corner",
        default=1,
        min=1,
        soft_max=3,
        max=128,
    )
    direction: direction_property()

    def shown(self) -> Iterable[str]:
        return [name for name in super().shown() if name != "across"]

    def plan(self, part: Part) -> Recipe:
        places = {
            axis: with_room(part.shape, axis, float(self.place(part, axis))) for axis in self.axes(part.shape)
        }

        def refined(shape: Curve | Surface) -> Shape:
            for axis, t in places.items():
                shape = shape.insert_knot(t, times=self.times, **along(shape, axis))
            return shape

        return refined


class Split(AtPlace):
    """Cut into separate pieces without changing the shape. A closed shape opens, a triangle becomes three"""

    bl_idname = "splinewright.split"
    bl_label = "Split"

    direction: direction_property()

    def plan(self, part: Part) -> Recipe:
        if isinstance(part.shape, Triangle):
            centre = self.place(part, 0)
            return lambda triangle: triangle.split(centre)
        places = {axis: float(self.place(part, axis)) for axis in self.axes(part.shape)}

        def pieces(shape: Curve | Surface) -> list[Curve | Surface]:
            found = [shape]
            for axis, t in places.items():
                basis, keywords = basis_of(shape, axis), along(shape, axis)
                found = [
                    piece
                    for whole in found
                    for piece in (
                        [whole.part(t, t + basis.width, **keywords)]
                        if basis.periodic
                        else whole.split(t, **keywords)
                    )
                ]
            return found

        return pieces


class ExtractPart(Edit):
    """Keep only a part. Go below 0 or above 1 to extend the shape past its end instead"""

    bl_idname = "splinewright.extract_part"
    bl_label = "Trim or Extend"
    kinds = (Curve, Surface)

    start: FloatProperty(
        name="From",
        description="0 is the start; less extends backward",
        default=0.25,
        soft_min=-0.5,
        soft_max=1,
        step=1,
    )
    end: FloatProperty(
        name="To",
        description="1 is the end; more extends forward",
        default=0.75,
        soft_min=0,
        soft_max=1.5,
        step=1,
    )
    direction: direction_property()

    def plan(self, part: Part) -> Recipe:
        def kept(shape: Curve | Surface) -> Shape:
            for axis in self.axes(shape):
                start, end = (parameter_at(shape, axis, share) for share in (self.start, self.end))
                shape = shape.part(start, end, **along(shape, axis))
            return shape.with_positive_weights()

        return kept


class ToBezierPieces(Edit):
    """Break into one separate Bézier curve or patch for each span, without changing the shape"""

    bl_idname = "splinewright.to_bezier_pieces"
    bl_label = "Break into Pieces"
    kinds = (Curve, Surface)

    def plan(self, part: Part) -> Recipe:
        return lambda shape: shape.to_beziers()


CLASSES = (Subdivide, ElevateDegree, InsertKnot, Split, ExtractPart, ToBezierPieces)
