"""Convert the IGES curves and surfaces that point to no other entity into Bézier spans and NURBS."""

from math import comb

import numpy as np

from ....geometry import Surface
from ....geometry.arrays import Array, norm
from ....geometry.shapes.trimmed import spans_of
from ..curves import Conic, polyline_segments, spline_curve, spline_surface
from . import schema
from .entity_types import IgesType

#: (4, 4) maps a cubic's coefficients in the power basis on [0, 1] to its Bézier control points.
_POWER_TO_BEZIER = np.array([[comb(row, power) / comb(3, power) for power in range(4)] for row in range(4)])
_X_AXIS, _Y_AXIS, _Z_AXIS = np.eye(3)
_NEARLY_WHOLE = 1 - 1e-6  # of a domain: a range that covers more is the whole domain, rounded
_ROUNDED_TURN = 1e-7  # in radians: an arc as short as this is a full circle whose end was rounded
_PARABOLA_RATIO = 1e-12  # of a conic's eigenvalues, below which the smaller counts as zero

#: A conic, and the points at which an arc of it starts and ends
ConicArc = tuple[Conic, Array, Array]


def _points_at_height(xy: Array, count: int, z: float) -> Array:
    """(count, 3) points from a flat list of x and y."""
    return np.column_stack([xy.reshape(count, 2), np.full(count, z)])


def conic_of(entity_type: int, parameters: Array) -> ConicArc:
    if entity_type == IgesType.CIRCULAR_ARC:
        return _circular_arc(schema.IgesCircularArc(parameters))
    return _conic_arc(schema.IgesConicArc(parameters))


def _circular_arc(arc: schema.IgesCircularArc) -> ConicArc:
    centre, start, end = _points_at_height(arc.centre_start_end, 3, arc.z)
    radius = norm(start - centre)
    if norm(end - start) < _ROUNDED_TURN * radius:
        end = start
    return Conic("ellipse", centre, _X_AXIS * radius, _Y_AXIS * radius), start, end


def _conic_arc(arc: schema.IgesConicArc) -> ConicArc:
    """The arc of ax² + bxy + cy² + dx + ey + f = 0. An ellipse runs anticlockwise.

    The eigenvectors of the quadratic part are the principal axes. Along them the equation has no mixed term,
    and completing the squares gives the centre and the semi-axes.
    """
    start, end = _points_at_height(arc.start_end, 2, arc.z)
    a, b, c, d, e, f = arc.coefficients
    eigenvalues, eigenvectors = np.linalg.eigh([[a, b / 2], [b / 2, c]])
    if not b and a * c > 0:  # the angle on an ellipse in standard position is measured from X
        eigenvalues, eigenvectors = np.array([a, c]), np.eye(2)
        order = np.arange(2)
    else:
        order = np.argsort(np.abs(eigenvalues))
    axes = np.pad(eigenvectors.T[order], ((0, 0), (0, 1)))  # (2, 3): the principal axes, with z = 0
    axes[1] = np.cross(_Z_AXIS, axes[0])  # makes them right-handed
    # In coordinates p along those axes, the conic is quadratic @ p² + linear @ p + f = 0.
    quadratic = eigenvalues[order]
    linear = axes[:, :2] @ (d, e)
    z_offset = start[2] * _Z_AXIS

    if abs(quadratic[0]) < _PARABOLA_RATIO * abs(quadratic[1]):
        vertex_y = -linear[1] / (2 * quadratic[1])
        vertex_x = (quadratic[1] * vertex_y**2 - f) / linear[0]
        vertex = np.array([vertex_x, vertex_y]) @ axes + z_offset
        focal_distance = -linear[0] / (4 * quadratic[1])
        x_axis, y_axis = focal_distance * axes
        return Conic("parabola", vertex, x_axis, y_axis), start, end

    local_centre = -linear / (2 * quadratic)
    centre = local_centre @ axes
    squared_radii = (quadratic @ local_centre**2 - f) / quadratic  # one is negative for a hyperbola
    semi_axes = np.sqrt(np.abs(squared_radii))[:, None] * axes
    if squared_radii.min() > 0:
        x_axis, y_axis = semi_axes
        return Conic("ellipse", centre + z_offset, x_axis, y_axis), start, end
    transverse_axis, conjugate_axis = semi_axes[np.argsort(-squared_radii)]
    branch = np.sign((start - centre) @ transverse_axis)
    hyperbola = Conic("hyperbola", centre + z_offset, transverse_axis * branch, conjugate_axis)
    return hyperbola, start, end


def copious_data_segments(data: schema.IgesCopiousData, closed: bool) -> list[Array]:
    points = data.points()
    if closed and (points[0] != points[-1]).any():
        points = np.vstack([points, points[:1]])
    return polyline_segments(points)


def _width_powers(breakpoints: Array) -> Array:
    """(segments, 1, 4) factors that rescale each segment's cubic coefficients to the interval [0, 1]."""
    return np.diff(breakpoints)[:, None, None] ** np.arange(4)


def parametric_spline_spans(spline: schema.IgesParametricSplineCurve) -> Array:
    breakpoints, coefficients = spline.polynomials()
    points = _POWER_TO_BEZIER @ (coefficients * _width_powers(breakpoints)).swapaxes(1, 2)
    weights = np.ones((len(points), 4, 1))
    return np.concatenate([points, weights], axis=2)


def parametric_spline_surface(spline: schema.IgesParametricSplineSurface) -> Surface:
    u_breaks, v_breaks, coefficients = spline.polynomials()
    u_count, v_count = spline.segment_counts.astype(int)
    u_to_bezier = _POWER_TO_BEZIER * _width_powers(u_breaks)
    v_to_bezier = _POWER_TO_BEZIER * _width_powers(v_breaks)
    # In u and v: i and j are segments, a and b control points, p and q powers. c is the coordinate.
    points = np.einsum("iap,jbq,ijcqp->iajbc", u_to_bezier, v_to_bezier, coefficients)
    points = points.reshape(4 * u_count, 4 * v_count, 3)
    net = np.pad(points, ((0, 0), (0, 0), (0, 1)), constant_values=1)  # with weights of 1
    return spline_surface(net, [3, 3], [np.repeat(u_breaks, 4), np.repeat(v_breaks, 4)])


def b_spline_curve_spans(spline: schema.IgesBSplineCurve) -> Array:
    """The part within its parameter range."""
    net = np.column_stack([spline.coordinates.reshape(spline.point_count, 3), spline.weights])
    curve = spline_curve(net, spline.degree, spline.knots)
    if curve.make_spline and (used := _used_range(spline)):
        return spans_of(curve.make_spline().part(*used))
    return curve.spans


def b_spline_curve_breaks(spline: schema.IgesBSplineCurve) -> Array:
    """The parameters at the ends of its `b_spline_curve_spans`."""
    net = np.column_stack([spline.coordinates.reshape(spline.point_count, 3), spline.weights])
    make_spline = spline_curve(net, spline.degree, spline.knots).make_spline
    assert make_spline
    curve = make_spline()
    used = _used_range(spline)
    return (curve.part(*used) if used else curve).breaks


def _used_range(spline: schema.IgesBSplineCurve) -> tuple[float, float] | None:
    """None if that is its whole domain."""
    low, high = spline.knots[spline.degree], spline.knots[spline.point_count]
    parameter_range = spline.parameter_range if len(spline.parameter_range) == 2 else (low, high)
    start, end = (min(max(t, low), high) for t in parameter_range)
    return (start, end) if 0 < abs(end - start) < _NEARLY_WHOLE * (high - low) else None


def b_spline_surface(spline: schema.IgesBSplineSurface) -> Surface:
    """The part within its parameter ranges."""
    flat_net = np.column_stack([spline.coordinates.reshape(-1, 3), spline.weights])
    net = flat_net.reshape(spline.v_count, spline.u_count, 4).swapaxes(0, 1)
    surface = spline_surface(net, spline.degrees, [spline.u_knots, spline.v_knots])
    if len(spline.parameter_ranges) != 4:
        return surface
    for axis, parameter_range in enumerate(spline.parameter_ranges.reshape(2, 2)):
        start, end = parameter_range.clip(*surface.domain[axis])
        if 0 < end - start < _NEARLY_WHOLE * np.ptp(surface.domain[axis]):
            surface = surface.part(start, end, axis)
    return surface
