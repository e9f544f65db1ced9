"""Operators that give a shape more control points without changing it."""

from bpy.props import EnumProperty, FloatProperty, IntProperty

from ...geometry import Curve, Shape, Surface, Triangle
from ...geometry.limits import MAX_DEGREE
from ...geometry.shapes.axis import basis_of
from ...scene.storage.items import Recipe
from ...scene.storage.selection import Part
from ..common.base import ALL_KINDS, Edit, direction_property, parameter_at
from ..common.effort import long_wait_property
from ..common.recipes import axis_keyword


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

    def new_count_and_degree(self, part: Part, axis: int) -> tuple[int, int] | None:
        if axis not in self.axes(part.shape):
            return None
        basis = basis_of(part.shape, axis)
        spans = part.spans(axis)
        span_count = len(basis.breaks) - 1 if spans is None else len(spans)
        return basis.count + self.cuts * span_count, basis.degree

    def plan(self, part: Part) -> Recipe:
        cuts = self.cuts
        if isinstance(part.shape, Triangle):
            if self.triangles == "FAN":
                return Triangle.split
            return lambda triangle: triangle.subdivide(cuts)
        spans_by_axis = {axis: part.spans(axis) for axis in self.axes(part.shape)}

        def subdivide(shape: Curve | Surface) -> Shape:
            for axis, spans in spans_by_axis.items():
                shape = shape.subdivide(cuts=cuts, spans=spans, **axis_keyword(shape, axis))
            return shape

        return subdivide


class ElevateDegree(Edit):
    """Raise the degree, for more control points and softer edits, without changing the shape"""

    bl_idname = "splinewright.elevate_degree"
    bl_label = "Elevate Degree"
    kinds = ALL_KINDS

    by: IntProperty(name="By", description="How many degrees to add", default=1, min=1, soft_max=5, max=127)
    direction: direction_property()
    huge: long_wait_property()

    def new_count_and_degree(self, part: Part, axis: int) -> tuple[int, int] | None:
        basis = basis_of(part.shape, axis)
        too_high = basis.degree + self.by > MAX_DEGREE  # `elevate` refuses that, with a better message
        if too_high or axis not in self.axes(part.shape):
            return None
        span_count = len(basis.breaks) - 1
        return basis.count + self.by * span_count, basis.degree + self.by

    def plan(self, part: Part) -> Recipe:
        return lambda shape: shape.elevate(self.by, **axis_keyword(shape, self.axis))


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
        def extract(shape: Curve | Surface) -> Shape:
            for axis in self.axes(shape):
                start = parameter_at(shape, axis, self.start)
                end = parameter_at(shape, axis, self.end)
                shape = shape.part(start, end, **axis_keyword(shape, axis))
            return shape.with_positive_weights()

        return extract


class ToBezierPieces(Edit):
    """Break into one separate Bézier curve or patch for each span, without changing the shape"""

    bl_idname = "splinewright.to_bezier_pieces"
    bl_label = "Break into Pieces"
    kinds = (Curve, Surface)

    def plan(self, part: Part) -> Recipe:
        return lambda shape: shape.to_beziers()


CLASSES = (Subdivide, ElevateDegree, ExtractPart, ToBezierPieces)
