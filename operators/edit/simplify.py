"""Operators that give a shape fewer control points, and say how far that moved it."""

import numpy as np
from bpy.props import BoolProperty, FloatProperty, IntProperty

from ... import geometry
from ...geometry import Curve, Shape, Surface, ToleranceError
from ...geometry.editing.conversion import rebuilt_pair
from ...geometry.limits import DEFAULT_TOLERANCE
from ...geometry.shapes.axis import basis_of
from ...geometry.shapes.deviation import ShapeChange, max_deviation
from ...scene.modelling.editing import Outcome
from ...scene.storage.items import Recipe
from ...scene.storage.objects import scale_of
from ...scene.storage.selection import Part
from ..common.base import Edit, direction_property, tolerance_property
from ..common.effort import long_wait_property
from ..common.recipes import axis_keyword

_SAMPLING_MARGIN = 1.03  # the deviation is sampled, and may be a little greater between the samples


class Approximate(Edit):
    """An edit that may move the shape, and reports the deviation."""

    def correspondence(self, old: Shape, new: Shape) -> ShapeChange:
        """The two shapes, with the mapping between their parameters."""
        return ShapeChange(old, new)

    def local_tolerance(self, part: Part) -> float:
        """The tolerance in the object's local space. Zero stands for a default that suits the size."""
        return self.tolerance / scale_of(part.obj) or DEFAULT_TOLERANCE * part.shape.size

    def summary(self, outcome: Outcome) -> str:
        pairs = []
        for change in outcome.changes:
            (new,) = change.new
            matrix = change.obj.matrix_world
            pairs.append(self.correspondence(change.old.transform(matrix), new.transform(matrix)))
        deviation = _SAMPLING_MARGIN * max_deviation(pairs)
        sentences = [super().summary(outcome), f"The shape moved by at most {deviation:.3g}"]
        return ". ".join(sentence for sentence in sentences if sentence)


class ReduceDegree(Approximate):
    """Lower the degree, if that keeps the shape within the tolerance"""

    bl_idname = "splinewright.reduce_degree"
    bl_label = "Reduce Degree"

    by: IntProperty(
        name="By", description="How many degrees to take off", default=1, min=1, soft_max=5, max=127
    )
    tolerance: tolerance_property("How far the shape may move")
    direction: direction_property()

    def plan(self, part: Part) -> Recipe:
        def reduce_degree(shape: Curve | Surface) -> Shape:
            tolerance = self.local_tolerance(part)
            try:
                return shape.reduce(tolerance, self.by, **axis_keyword(shape, self.axis))
            except ToleranceError as error:
                if not np.isfinite(error.deviation):
                    raise
                # Raise it again with distances in world space, as the artist typed the tolerance.
                scale = scale_of(part.obj)
                deviation = scale * error.deviation
                raise ToleranceError(
                    f"It would move by {deviation:.3g}, more than the tolerance of {scale * tolerance:.3g}",
                    deviation,
                ) from None

        return reduce_degree


class RemoveKnots(Approximate):
    """Remove the control points that the shape can do without, within the tolerance"""

    bl_idname = "splinewright.remove_knots"
    bl_label = "Remove Knots"
    kinds = (Curve, Surface)
    linear = False
    no_change_message = "No knot can go without moving the shape by more than the tolerance"

    tolerance: tolerance_property("How far the shape may move")
    direction: direction_property()

    def plan(self, part: Part) -> Recipe:
        axes = self.axes(part.shape)

        def remove_knots(shape: Curve | Surface) -> Shape:
            axis_tolerance = self.local_tolerance(part) / len(axes)  # the deviations may add up
            result = shape
            for axis in axes:
                spans = part.spans(axis)
                # Only the knots at the ends of the selected spans may go. None stands for all.
                knots = None if spans is None else basis_of(shape, axis).breaks[np.append(spans, spans + 1)]
                result = result.remove_knots(axis_tolerance, knots=knots, **axis_keyword(shape, axis))
            has_fewer_points = result.weights.size < shape.weights.size
            return result if has_fewer_points else shape

        return remove_knots


class Rebuild(Approximate):
    """Refit with a chosen number of evenly spread control points"""

    bl_idname = "splinewright.rebuild"
    bl_label = "Rebuild"
    linear = False

    count: IntProperty(
        name="Points",
        description="Control points along the curve, or along U",
        default=8,
        min=2,
        soft_max=64,
        max=2000,
    )
    count_v: IntProperty(
        name="Points V",
        description="Control points along V; zero takes the same number",
        min=0,
        soft_max=64,
        max=2000,
    )
    degree: IntProperty(
        name="Degree",
        description="1 is straight, 3 is the usual smooth",
        default=3,
        min=1,
        soft_max=7,
        max=25,
    )
    direction: direction_property()
    huge: long_wait_property()

    def correspondence(self, old: Shape, new: Shape) -> ShapeChange:
        return rebuilt_pair(old, new)

    def _new_count(self, shape: Shape, axis: int) -> int | None:
        """The new number of control points along an axis, or None to leave that axis as it is."""
        if axis not in self.axes(shape):
            return None
        if axis == 1 and self.count_v:
            return self.count_v
        return self.count

    def new_count_and_degree(self, part: Part, axis: int) -> tuple[int, int] | None:
        count = self._new_count(part.shape, axis)
        return (count, self.degree) if count else None

    def plan(self, part: Part) -> Recipe:
        counts = [self._new_count(part.shape, axis) for axis in (0, 1)]
        count = counts if isinstance(part.shape, Surface) else self.count
        return lambda shape: geometry.rebuild(shape, count, self.degree)


class Fillet(Edit):
    """Round the corners of the selected curves; in Edit Mode, those at the selected points"""

    bl_idname = "splinewright.fillet"
    bl_label = "Fillet"
    kinds = (Curve,)
    linear = False
    no_change_message = "There are no corners to round"

    radius: FloatProperty(
        name="Radius", description="Of the arcs", default=0.1, min=1e-6, step=1, subtype="DISTANCE"
    )
    limit: BoolProperty(
        name="Limit Radius", description="Where the radius does not fit, take as much as does", default=True
    )

    def plan(self, part: Part) -> Recipe:
        basis = basis_of(part.shape)
        selected = part.selected_along()
        # A control point acts most at its Greville abscissa. None stands for all corners.
        t = None if selected.all() else basis.confine(basis.greville[selected])
        return lambda curve: geometry.fillet(curve, self.radius / scale_of(part.obj), t, limit=self.limit)


CLASSES = (Fillet, ReduceDegree, RemoveKnots, Rebuild)
