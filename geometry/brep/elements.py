"""The faces, edges and vertices of a solid, as a script sees them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Array, cross, dot, norm, unit
from ..kernel.spans import SpanBank, first_point, last_point, line_span, spline_from
from ..shapes.curve import Curve
from ..shapes.trimmed import Trimmed
from .analytic import SurfaceKind

CurveKind = Literal["free-form", "line", "arc"]

_SAMPLES_PER_SPAN = 6


@dataclass(frozen=True, eq=False)
class Vertex:
    """A corner of a solid. `index` is its place in `Solid.vertices`, and likewise for the others."""

    index: int
    #: (3,)
    point: Array
    #: How far apart the corners of its faces are
    tolerance: float


@dataclass(frozen=True, eq=False)
class Edge:
    """Where two faces meet. A seam has the same face on both sides."""

    index: int
    kind: CurveKind
    #: It is exact if the edge is a line or an arc.
    curve: Curve
    #: Indices: the vertices at its start and its end
    vertices: tuple[int, int]
    #: Indices: the faces on its left and its right, seen from outside
    faces: tuple[int, int]
    #: How far apart those two are along it
    tolerance: float


@dataclass(frozen=True, eq=False)
class Face:
    """A smooth, connected part of a solid's boundary. Its normals point outward."""

    index: int
    kind: SurfaceKind
    patch: Trimmed
    #: Indices: the edges round it
    edges: tuple[int, ...]
    area: float


class Segment(NamedTuple):
    start: Array
    end: Array


class Arc(NamedTuple):
    """It runs from `centre + x_axis`, anticlockwise about the unit `axis`."""

    centre: Array
    x_axis: Array
    axis: Array
    angle: float


def line_or_arc(spans: Array, tolerance: float) -> Segment | Arc | None:
    """The one that Bézier spans are within the tolerance of, if any."""
    if spans.shape[:2] == (1, 2):
        return Segment(first_point(spans), last_point(spans))
    t = np.linspace(0, len(spans), _SAMPLES_PER_SPAN * len(spans) + 1)
    points = SpanBank([spans]).at(np.zeros(len(t), int), t)
    start, end = points[0], points[-1]
    if norm(end - start) > tolerance and norm(cross(points - start, unit(end - start))).max() <= tolerance:
        return Segment(start, end)

    # The circle through three of the points.
    first, second = points[[len(t) // 3, 2 * len(t) // 3]] - start
    normal = cross(first, second)
    if not normal.any():
        return None
    centre = start + cross(dot(first, first) * second - dot(second, second) * first, normal) / (
        2 * dot(normal, normal)
    )
    axis, x_axis = unit(normal), start - centre
    offsets = points - centre
    if np.hypot(offsets @ axis, norm(offsets) - norm(x_axis)).max() > tolerance:
        return None
    angles = np.unwrap(np.arctan2(offsets @ cross(axis, x_axis), offsets @ x_axis))
    return Arc(centre, x_axis, axis, float(angles[-1]))


def recognise_curve(spans: Array, tolerance: float) -> tuple[CurveKind, Curve]:
    """The kind of curve that Bézier spans are within the tolerance; and the curve, exact if it can be."""
    match line_or_arc(spans, tolerance):
        case Segment(start, end):
            return "line", Curve._of(spline_from(line_span(start, end)))
        case Arc(centre, x_axis, axis, angle):
            return "arc", Curve._of(spline_from(arc_spans(centre, x_axis, cross(axis, x_axis), angle)))
    return "free-form", Curve._of(spline_from(spans))


def arc_spans(centre: Array, x_axis: Array, y_axis: Array, angle: float) -> Array:
    """The arc from `centre + x_axis` toward `centre + y_axis`, with a span for each quarter turn."""
    span_count = max(int(np.ceil(abs(angle) / (np.pi / 2) - 1e-6)), 1)
    angles = (np.arange(span_count)[:, None] + (0, 0.5, 1)) * angle / span_count
    weights = np.broadcast_to([1, np.cos(angle / span_count / 2), 1], angles.shape)[..., None]
    offsets = np.cos(angles)[..., None] * x_axis + np.sin(angles)[..., None] * y_axis
    return np.concatenate([offsets + weights * centre, weights], axis=2)
