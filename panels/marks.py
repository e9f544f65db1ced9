"""What each overlay shows, as coloured points and line segments. Nothing here draws."""

import bmesh
import numpy as np
from mathutils.geometry import convex_hull_2d

from .. import geometry
from ..geometry import Curve, Shape, Surface, Triangle, Trimmed
from ..geometry.arrays import Array, best_plane, cut_intervals, divide, extent, norm, unit
from ..geometry.brep.face_bank import edge_segments
from ..geometry.shapes.kinds import size_of
from ..operators.common.feedback import Mark, polyline_segments, segments_of
from ..scene.animation.de_casteljau import level_colour, parameters_at_fractions
from ..scene.blender.access import of_kind, present
from ..scene.storage.items import Item, flat_points, net_edges

# Past these, an overlay would only be clutter, and slow.
MAX_SHAPES = 300
_MAX_CONTROL_POINTS = 2000
_MAX_KNOT_LINES = 64  # in each direction of a patch
_SEGMENTS_PER_KNOT_SPAN = 16

# The curvature comb shares so many teeth among its curves, within these bounds for each.
_TOTAL_TEETH = 4000
_MIN_TEETH, _MAX_TEETH = 8, 400
_MAX_TEETH_PER_BREAK = 30
# No tooth is longer than this many times a typical one.
_MAX_TOOTH_RATIO = 3

_NET_COLOUR = (1.0, 0.75, 0.25, 0.9)
_KNOT_COLOUR = (0.2, 0.9, 1.0, 1.0)
_HULL_COLOUR = (0.55, 0.9, 0.5, 0.6)
_COMB_COLOUR = (0.9, 0.4, 1.0, 0.7)
_SHAPE_COLOUR = (0.25, 0.75, 1.0, 1.0)
_POINT_COLOUR = (0.85, 0.85, 0.9, 1.0)
_SELECTED_COLOUR = (1.0, 0.55, 0.1, 1.0)
_HIDDEN_LEG_COLOUR = (0, 0, 0, 0.22)
_HIDDEN_POINT_COLOUR = (0, 0, 0, 0.45)
_HIDDEN_SELECTED_COLOUR = (1.0, 0.45, 0, 0.7)
_RED = (1.0, 0.25, 0.25, 1.0)
_GREEN = (0.4, 0.9, 0.2, 1.0)
_BLUE = (0.3, 0.55, 1.0, 1.0)
_WHITE = (1.0, 1.0, 1.0, 0.8)
_BLACK = (0, 0, 0, 1)


def _net_points(shapes: list[Shape]) -> Array:
    """(n, 3) the control points of all the shapes."""
    return np.concatenate([flat_points(shape) for shape in shapes])


def _net_legs(shapes: list[Shape]) -> Array:
    """(n, 2, 3) the ends of the legs of all the shapes' control nets."""
    return np.concatenate([flat_points(shape)[net_edges(shape)] for shape in shapes])


def _curve_segments(curves: list[Curve]) -> Array:
    """(n, 2, 3) line segments that follow all the curves."""
    return np.concatenate([segments_of(curve) for curve in curves])


def _selection_mask(items: list[Item]) -> Array:
    """(n,) whether each control point is selected."""
    return np.concatenate([present(item.selected) for item in items])


def _wire_curves(shape: Shape) -> list[Curve]:
    """A curve itself; the sides of a triangle; some of the knot lines of any other patch."""
    if isinstance(shape, Trimmed):
        shape = shape.surface
    if isinstance(shape, Triangle):
        return shape.boundaries()
    if isinstance(shape, Curve):
        return [shape]
    curves = []
    for axis in (0, 1):
        breaks = shape.breaks[axis]
        stride = 1 + len(breaks) // _MAX_KNOT_LINES
        curves += [shape.iso_curve(t, axis) for t in breaks[::stride]]
    return curves


def net(shapes: list[Shape]) -> list[Mark]:
    """The control net."""
    return [Mark(_net_legs(shapes), _NET_COLOUR), Mark(_net_points(shapes), _NET_COLOUR, size=6)]


def knots(shapes: list[Shape]) -> list[Mark]:
    """A dot at each break of a curve, and a line along each break of a patch."""
    dots = []
    lines = []
    for shape in shapes:
        if isinstance(shape, Curve):
            dots.append(shape.evaluate(shape.breaks))
        else:
            for curve in _wire_curves(shape):
                lines.append(
                    polyline_segments(curve.evaluate(cut_intervals(curve.breaks, _SEGMENTS_PER_KNOT_SPAN)))
                )
    marks = []
    if dots:
        marks.append(Mark(np.concatenate(dots), _KNOT_COLOUR, size=8))
    if lines:
        marks.append(Mark(np.concatenate(lines), _KNOT_COLOUR, size=1.5))
    return marks


def curves_and_edges(items: list[Item]) -> list[Mark]:
    """For Edit Mode: the curves themselves and the edges of patches, to set them apart from their nets."""
    shapes = [item.shape for item in items]
    untrimmed = [shape for shape in shapes if isinstance(shape, Surface | Triangle)]
    marks = []
    if trimmed := of_kind(shapes, Trimmed):
        marks.append(Mark(edge_segments(trimmed), _SHAPE_COLOUR))
    if curves := of_kind(shapes, Curve):
        marks.append(Mark(_curve_segments(curves), _SHAPE_COLOUR, size=3))
    if edges := [edge for patch in untrimmed for edge in patch.boundaries()]:
        marks.append(Mark(_curve_segments(edges), _SHAPE_COLOUR, size=1.5))
    return marks


def open_edges(edges: list[Curve]) -> list[Mark]:
    """The edges at which a body of trimmed patches is not closed."""
    return [Mark(_curve_segments(edges), _RED, size=3)] if edges else []


def control_points(items: list[Item]) -> list[Mark]:
    """Larger dots than Blender's vertices, whose three black pixels are lost against its background."""
    points = _net_points([item.shape for item in items])
    is_selected = _selection_mask(items)
    if len(points) > _MAX_CONTROL_POINTS:
        return []
    return [
        Mark(points[~is_selected], _BLACK, size=8),  # a border for the next mark
        Mark(points[~is_selected], _POINT_COLOUR, size=5),
        Mark(points[is_selected], _SELECTED_COLOUR, size=8),
    ]


def hidden_net(items: list[Item]) -> list[Mark]:
    """The control net as it looks where something covers it. Blender itself draws the rest."""
    shapes = [item.shape for item in items]
    points = _net_points(shapes)
    is_selected = _selection_mask(items)
    return [
        Mark(_net_legs(shapes), _HIDDEN_LEG_COLOUR, size=1),
        Mark(points[~is_selected], _HIDDEN_POINT_COLOUR, size=5),
        Mark(points[is_selected], _HIDDEN_SELECTED_COLOUR, size=6),
    ]


def hull(shapes: list[Shape]) -> list[Mark]:
    """The edges of the convex hull of all control points."""
    points = np.unique(_net_points(shapes), axis=0)
    centre, axes = best_plane(points)
    in_plane_axes = (points - centre) @ axes.T
    is_flat = np.ptp(in_plane_axes[:, 2]) <= 1e-4 * extent(points)
    if is_flat:
        loop = convex_hull_2d(in_plane_axes[:, :2].tolist())
        return [Mark(polyline_segments(points[loop + loop[:1]]), _HULL_COLOUR)]
    mesh = bmesh.new()
    bmesh.ops.convex_hull(mesh, input=[mesh.verts.new(point) for point in points.tolist()])
    mesh.normal_update()
    # The hull is triangulated, so leave out the edges within its flat faces. The 1 is for an open edge.
    sharp_edges = [edge for edge in mesh.edges if edge.calc_face_angle(1) > 1e-3]
    segments = [[vertex.co[:] for vertex in edge.verts] for edge in sharp_edges]
    mesh.free()
    return [Mark(np.reshape(segments, (-1, 2, 3)), _HULL_COLOUR)]


def comb(shapes: list[Shape], scale: float) -> list[Mark]:
    """A curvature comb: teeth that point away from the centre of curvature, and a line through their tips."""
    curves = []
    for shape in shapes:
        curves += [curve for curve in _wire_curves(shape) if curve.size > 1e-6 * shape.size]  # not poles
    curves = curves[:MAX_SHAPES]
    if not curves:
        return []
    max_teeth = int(np.clip(_TOTAL_TEETH // len(curves), _MIN_TEETH, _MAX_TEETH))
    parameters = [
        np.linspace(*curve.domain, min(max_teeth, _MAX_TEETH_PER_BREAK * len(curve.breaks)))
        for curve in curves
    ]
    curvatures = [geometry.curvature_vector(curve, t) for curve, t in zip(curves, parameters, strict=True)]

    # A percentile sets the scale, since the maximum may be that of a cusp.
    typical_curvature = np.percentile(norm(np.concatenate(curvatures)), 90)
    typical_length = 0.1 * scale * size_of(shapes)
    if typical_curvature * typical_length <= 1e-6:  # straight lines, on which teeth would show only noise
        typical_curvature = np.float64(0)
    teeth = []
    envelopes = []
    for curve, t, curvature in zip(curves, parameters, curvatures, strict=True):
        ratios = np.minimum(divide(norm(curvature), np.asarray(typical_curvature)), _MAX_TOOTH_RATIO)
        roots = curve.evaluate(t)
        tips = roots - typical_length * unit(curvature) * ratios[:, None]
        teeth.append(np.stack([roots, tips], axis=1))
        envelopes.append(polyline_segments(tips))
    return [Mark(np.concatenate(teeth), _COMB_COLOUR, size=1), Mark(np.concatenate(envelopes), _COMB_COLOUR)]


def probe(shape: Shape, fractions: Array) -> list[Mark]:
    """The point at these fractions of the domain, with the directions there.

    A curve shows its tangent, its principal normal and its osculating circle. A patch shows its two
    partial derivatives and its normal.
    """
    parameters = parameters_at_fractions(shape, fractions)
    point = shape.evaluate(*parameters)
    if isinstance(shape, Curve):
        directions = list(geometry.frenet_frame(shape, *parameters)[:2])
    else:
        partials = [shape.derivative(*parameters, order=order) for order in ((1, 0), (0, 1))]  # type: ignore[misc, arg-type]
        directions = [*map(unit, partials), shape.normal(*parameters)]
    length = 0.25 * shape.size
    marks = [
        Mark(np.array([[point, point + length * direction]]), colour, size=3)
        for direction, colour in zip(directions, (_RED, _GREEN, _BLUE), strict=False)
    ]
    if isinstance(shape, Curve):
        centre, radius = geometry.osculating_circle(shape, *parameters)
        if np.isfinite(radius):
            tangent, normal = directions
            # Of a very large circle, only the arc near the curve is drawn.
            angles = np.linspace(-1, 1, 129)[:, None] * np.minimum(np.pi, 4 * shape.size / radius)
            arc = centre + radius * (np.sin(angles) * tangent - np.cos(angles) * normal)
            marks.append(Mark(polyline_segments(arc), _WHITE))
    marks.append(Mark(point[None], _WHITE, size=9))
    return marks


def construction(shape: Shape, fractions: Array) -> list[Mark]:
    """The net of each level of de Casteljau's algorithm, at these fractions of the domain."""
    levels = geometry.de_casteljau(shape, *parameters_at_fractions(shape, fractions))
    marks = []
    for index, level in enumerate(levels):
        points = level.reshape(-1, 3)
        colour = level_colour(index, len(levels))
        marks.append(Mark(points[net_edges(shape, level.shape[:-1])], colour, size=2))
        marks.append(Mark(points, colour, size=7 if len(points) > 1 else 11))
    return marks
