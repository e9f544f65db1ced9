"""Operators that give a shape more control points without changing it."""

from bpy.props import EnumProperty, FloatProperty, IntProperty

from ...geometry import Curve, Shape, Surface, Triangle
from ...geometry.limits import MAX_DEGREE
from ...geometry.shapes.axis import basis_of
from ...scene.storage.items import Recipe
from ...scene.storage.selection import Part
from ..common.base import ALL_KINDS, Edit, along, direction_property, parameter_at
from ..common.effort import long_wait_property


class Subdivide(Edit):
    """Add control points without changing the shape"""

    bl_idname = "splinewright.subdivide"
    bl_label = "Subdivide"
    kinds = ALL_KINDS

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
    huge: long_wait_property()

    def coming_axis(self, part: Part, axis: int) -> tuple[int, int] | None:
        basis, spans = basis_of(part.shape, axis), part.spans(axis)
        added = self.cuts * (len(basis.breaks) - 1 if spans is None else len(spans))
        return (basis.count + added, basis.degree) if axis in self.axes(part.shape) else None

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
    kinds = ALL_KINDS

    by: IntProperty(name="By", description="How many degrees to add", default=1, min=1, soft_max=5, max=127)
    direction: direction_property()
    huge: long_wait_property()

    def coming_axis(self, part: Part, axis: int) -> tuple[int, int] | None:
        basis = basis_of(part.shape, axis)
        too_high = basis.degree + self.by > MAX_DEGREE  # which has a refusal of its own
        if too_high or axis not in self.axes(part.shape):
            return None
        return basis.count + self.by * (len(basis.breaks) - 1), basis.degree + self.by

    def plan(self, part: Part) -> Recipe:
        return lambda shape: shape.elevate(self.by, **along(shape, self.axis))


class ExtractPart(Edit):
    """Keep only a part. Go below 0 or above 1 to extend the shape past its end instead"""

    bl_idname = "splinewright.extract_part"
    bl_label = "Shorten or Extend"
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


CLASSES = (Subdivide, ElevateDegree, ExtractPart, ToBezierPieces)
