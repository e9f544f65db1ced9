"""Operators that give a shape fewer control points, and say how far that moved it."""

import numpy as np
from bpy.props import BoolProperty, FloatProperty, IntProperty

from ... import geometry
from ...geometry import Curve, Shape, Surface, ToleranceError
from ...geometry.editing.conversion import rebuilt_pair
from ...geometry.limits import DEFAULT_TOLERANCE
from ...geometry.shapes.axis import basis_of
from ...geometry.shapes.deviation import Twins, drift
from ...scene.modelling.editing import Outcome
from ...scene.storage.items import Recipe
from ...scene.storage.objects import scale_of
from ...scene.storage.selection import Part
from ..common.base import Edit, along, direction_property, tolerance_property
from ..common.effort import long_wait_property

_MARGIN = 1.03  # for what lies between the samples


class Approximate(Edit):
    def paired(self, old: Shape, new: Shape) -> Twins:
        return Twins(old, new)

    def slack(self, part: Part) -> float:
        """The tolerance in the object's own space."""
        return self.tolerance / scale_of(part.obj) or DEFAULT_TOLERANCE * part.shape.size

    def summary(self, outcome: Outcome) -> str:
        moved = drift(
            self.paired(old.transform(obj.matrix_world), new.transform(obj.matrix_world))
            for obj, old, (new,) in outcome.changes
        )
        return ". ".join(
            filter(None, [super().summary(outcome), f"The shape moved by at most {_MARGIN * moved:.3g}"])
        )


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
        def reduced(shape: Curve | Surface) -> Shape:
            try:
                return shape.reduce(self.slack(part), self.by, **along(shape, self.axis))
            except ToleranceError as error:  # said again in scene units
                if not np.isfinite(error.deviation):
                    raise
                moved, allowed = (
                    scale_of(part.obj) * distance for distance in (error.deviation, self.slack(part))
                )
                raise ToleranceError(
                    f"It would move by {moved:.3g}, more than the tolerance of {allowed:.3g}", moved
                ) from None

        return reduced


class RemoveKnots(Approximate):
    """Remove the control points that the shape can do without, within the tolerance"""

    bl_idname = "splinewright.remove_knots"
    bl_label = "Remove Knots"
    kinds = (Curve, Surface)
    linear = False
    idle = "No knot can go without moving the shape by more than the tolerance"

    tolerance: tolerance_property("How far the shape may move")
    direction: direction_property()

    def plan(self, part: Part) -> Recipe:
        axes = self.axes(part.shape)

        def thinned(shape: Curve | Surface) -> Shape:
            result = shape
            for axis in axes:
                breaks, spans = basis_of(shape, axis).breaks, part.spans(axis)
                knots = None if spans is None else breaks[np.append(spans, spans + 1)]
                result = result.remove_knots(self.slack(part) / len(axes), knots=knots, **along(shape, axis))
            return result if result.weights.size < shape.weights.size else shape

        return thinned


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

    def paired(self, old: Shape, new: Shape) -> Twins:
        return rebuilt_pair(old, new)

    def _count(self, shape: Shape, axis: int) -> int | None:
        return (self.count, self.count_v or self.count)[axis] if axis in self.axes(shape) else None

    def coming_axis(self, part: Part, axis: int) -> tuple[int, int] | None:
        count = self._count(part.shape, axis)
        return (count, self.degree) if count else None

    def plan(self, part: Part) -> Recipe:
        counts = [self._count(part.shape, axis) for axis in (0, 1)]
        count = counts if isinstance(part.shape, Surface) else self.count
        return lambda shape: geometry.rebuild(shape, count, self.degree)


class Fillet(Edit):
    """Round the corners of the selected curves; in Edit Mode, those at the selected points"""

    bl_idname = "splinewright.fillet"
    bl_label = "Fillet"
    kinds = (Curve,)
    linear = False
    idle = "There are no corners to round"

    radius: FloatProperty(
        name="Radius", description="Of the arcs", default=0.1, min=1e-6, step=1, subtype="DISTANCE"
    )
    limit: BoolProperty(
        name="Limit Radius", description="Where the radius does not fit, take as much as does", default=True
    )

    def plan(self, part: Part) -> Recipe:
        basis = basis_of(part.shape)
        at = None if part.rows().all() else basis.confine(basis.greville[part.rows()])
        return lambda curve: geometry.fillet(curve, self.radius / scale_of(part.obj), at, limit=self.limit)


CLASSES = (Fillet, ReduceDegree, RemoveKnots, Rebuild)
