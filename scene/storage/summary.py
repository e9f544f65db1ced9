"""Describe an object's shapes in a few words. This is cheap enough to do on every redraw."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import bpy

from ...geometry import Curve, Surface, Triangle, Trimmed
from ...geometry.kernel import simplex
from ..blender.access import curve_data, mesh_data
from ..errors import SceneError
from .objects import has_shapes, is_spline_object
from .spline_object.identity import stored_layout
from .spline_object.layout import LayoutEntry

# No more objects than this are examined, and no more shapes in each.
_MAX_EXAMINED = 500


class Summary(NamedTuple):
    """`kind`, `degree` and `points` are text for a panel, such as "NURBS Surface", "3 × 2" and "8 × 5"."""

    kind: str
    degree: str
    points: str
    #: The number of control points.
    total: int
    #: How many shapes of each type there are, among the first few hundred.
    shapes: Counter[type]

    @property
    def curves(self) -> bool:
        return self.shapes[Curve] > 0

    @property
    def patches(self) -> bool:
        return self.shapes[Surface] + self.shapes[Triangle] + self.shapes[Trimmed] > 0


class ShapeCounts:
    """How many shapes of each type some objects have in all."""

    def __init__(self, objects: Iterable[bpy.types.Object]) -> None:
        self._shapes = Counter[type]()
        for obj in islice(objects, _MAX_EXAMINED):
            with suppress(SceneError):  # the panel says what is wrong with it
                if has_shapes(obj):
                    self._shapes += summarise(obj).shapes
                else:  # a Text or a Curves object, which may have any number of curves
                    self._shapes[Curve] += _MAX_EXAMINED

    def count(self, *kinds: type) -> int:
        return sum(self._shapes[kind] for kind in kinds)


def points_of(summaries: list[Summary]) -> str:
    """The number of control points of some objects, written as their panels write it."""
    if len(summaries) == 1:
        return summaries[0].points
    return f"{sum(summary.total for summary in summaries):,}"


class _ShapeDescription(NamedTuple):
    shape_type: type
    label: str
    #: One for each axis.
    degrees: tuple[int, ...]
    point_counts: tuple[int, ...]


def summarise(obj: bpy.types.Object) -> Summary:
    if is_spline_object(obj):
        layout = stored_layout(mesh_data(obj))
        descriptions = [_describe_entry(entry) for entry in layout.entries[:_MAX_EXAMINED]]
        shape_count = len(layout.entries)
        point_count = layout.count
    else:
        splines = curve_data(obj).splines
        descriptions = [_describe_spline(spline) for spline in islice(splines, _MAX_EXAMINED)]
        shape_count = len(splines)
        point_count = sum(spline.point_count_u * max(spline.point_count_v, 1) for spline in splines)
    return Summary(
        kind=_kind_text(descriptions, shape_count),
        degree=_degree_text(descriptions),
        points=_per_axis_text(descriptions[0].point_counts) if shape_count == 1 else f"{point_count:,}",
        total=point_count,
        shapes=Counter(description.shape_type for description in descriptions),
    )


def _kind_text(descriptions: list[_ShapeDescription], shape_count: int) -> str:
    labels = {description.label for description in descriptions}
    label = labels.pop() if len(labels) == 1 else "Shape"
    if shape_count == 1:
        return label
    plural_ending = "es" if label.endswith("ch") else "s"
    return f"{shape_count:,} {label}{plural_ending}"


def _degree_text(descriptions: list[_ShapeDescription]) -> str:
    """The degrees that all the shapes have, or else the range from the lowest to the highest."""
    distinct = {description.degrees for description in descriptions}
    if len(distinct) == 1:
        return _per_axis_text(distinct.pop())
    degrees = [degree for per_axis in distinct for degree in per_axis]
    return f"{min(degrees, default=0)} to {max(degrees, default=0)}"


def _per_axis_text(values: tuple[int, ...]) -> str:
    return " × ".join(f"{value:,}" for value in values)


def _describe_entry(entry: LayoutEntry) -> _ShapeDescription:
    counts = entry.vertices.shape
    if entry.kind == "triangle":
        return _ShapeDescription(Triangle, "Triangular Patch", (simplex.degree_of(counts[0]),), counts)
    if entry.kind == "curve":
        degrees = (entry.form["degree"],)
        periodic = (entry.form["periodic"],)
    else:
        degrees = tuple(entry.form["degree"])
        periodic = tuple(entry.form["periodic"])
    is_bezier = not any(periodic) and counts == tuple(degree + 1 for degree in degrees)
    if entry.trims:
        return _ShapeDescription(Trimmed, "Trimmed Patch", degrees, counts)
    if entry.kind == "curve":
        return _ShapeDescription(Curve, "Bézier Curve" if is_bezier else "NURBS Curve", degrees, counts)
    return _ShapeDescription(Surface, "Bézier Patch" if is_bezier else "NURBS Surface", degrees, counts)


def _describe_spline(spline: bpy.types.Spline) -> _ShapeDescription:
    if spline.point_count_v > 1:
        degrees = (spline.order_u - 1, spline.order_v - 1)
        return _ShapeDescription(
            Surface, "NURBS Surface", degrees, (spline.point_count_u, spline.point_count_v)
        )
    counts = (spline.point_count_u,)
    if spline.type == "BEZIER":
        return _ShapeDescription(Curve, "Bézier Curve", (3,), counts)
    if spline.type == "POLY":
        return _ShapeDescription(Curve, "Poly Curve", (1,), counts)
    return _ShapeDescription(Curve, "NURBS Curve", (spline.order_u - 1,), counts)
