"""Curves and surfaces that pass through given points."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ... import checks
from ...arguments import Numbers, Pair, Points, Spacing
from ...arrays import Array, extent, norm, running_total
from ...errors import GeometryError
from ...kernel import solve
from ...kernel.adaptive import with_unit_weights
from ...kernel.basis import Basis
from ...kernel.spline import Spline, chain, indices
from ...kernel.stencil import Stencil
from ...limits import MAX_DEGREE, MAX_POLYNOMIAL_POINTS
from ...shapes.curve import Curve
from ...shapes.surface import Surface

# A step in the parameter is the length of its chord to this power.
_SPACING_EXPONENTS = {"uniform": 0.0, "centripetal": 0.5, "chord": 1.0}
# Points closer than this fraction of the size are one point.
_SAME_POINT = 1e-12


def polyline_through(points: Array, closed: bool) -> Array:
    """The points, followed by the first one again if they form a loop."""
    return np.concatenate([points, points[:1]]) if closed else points


def without_repeats(points: Array, closed: bool) -> Array:
    """The points, or rows of points, less each that repeats the one before, or closes the loop."""
    if len(points) > 1:
        flat = points.reshape(len(points), -1)
        tolerance = _SAME_POINT * extent(flat)
        points = points[np.append(True, norm(np.diff(flat, axis=0)) > tolerance)]
        if closed and len(points) > 1 and norm(flat[-1] - flat[0]) <= 1e3 * tolerance:
            points = points[:-1]
    needed = 3 if closed else 2
    if len(points) < needed:
        raise GeometryError(f"Expected at least {needed} different points, got {len(points)}")
    return points


def site_parameters(points: Array, spacing: Spacing, closed: bool) -> Array:
    """A parameter in [0, 1] for each point, or row of points. A loop gets one more, for its return."""
    exponent = _SPACING_EXPONENTS[checks.choice(spacing, "the spacing", tuple(_SPACING_EXPONENTS))]
    chord_lengths = norm(np.diff(polyline_through(points, closed), axis=0))
    steps = chord_lengths.reshape(len(chord_lengths), -1).mean(axis=1) ** exponent
    if steps.min() <= 1e-14 * steps.sum():
        raise GeometryError(f"Expected neighbours to differ, got a repeat after number {steps.argmin() + 1}")
    totals = running_total(steps)
    return totals / totals[-1]


def interpolating_spline(
    t: Array,
    values: Array,
    degree: int,
    closed: bool,
    end_derivatives: tuple[Array | None, Array | None] = (None, None),
) -> Spline:
    """The spline of greatest smoothness with these values at these parameters (global interpolation).

    Odd degrees have their knots on the sites and even ones halfway between, which keeps the system well
    conditioned. An open end drops the nearest knots ("not-a-knot"), and one fewer if it has a derivative.
    """
    if closed:
        return _periodic_interpolant(t, values, degree)
    start_derivative, end_derivative = end_derivatives
    start_conditions = 0 if start_derivative is None else 1
    end_conditions = 0 if end_derivative is None else 1
    degree = min(degree, len(values) + start_conditions + end_conditions - 1)
    knots = t if degree % 2 else (t[1:] + t[:-1]) / 2
    dropped = (degree + 1) // 2
    inner_knots = knots[dropped - start_conditions : len(knots) - dropped + end_conditions]
    basis = Basis.over(np.concatenate([t[:1], inner_knots, t[-1:]]), degree)

    # A derivative's equation goes just inside that of its end point, so that the system stays banded.
    equations = basis.stencil(t)
    if end_derivative is not None:
        equations = _insert_equation(equations, len(values) - 1, basis.stencil(t[-1:], 1))
        values = np.insert(values, len(values) - 1, end_derivative, axis=0)
    if start_derivative is not None:
        equations = _insert_equation(equations, 1, basis.stencil(t[:1], 1))
        values = np.insert(values, 1, start_derivative, axis=0)
    return Spline(basis, solve.interpolate(equations, values))


def _periodic_interpolant(t: Array, values: Array, degree: int) -> Spline:
    if degree % 2:
        knots = t
    else:
        midpoints = (t[1:] + t[:-1]) / 2
        knots = np.append(midpoints[-1] - 1, midpoints)
    basis = Basis.over(knots, degree, True)
    # Rotate the equations so that each one's largest term is on the diagonal.
    order = np.roll(np.arange(len(values)), degree // 2)
    return Spline(basis, solve.interpolate(basis.stencil(t[order]), values[order]))


def _insert_equation(equations: Stencil, index: int, equation: Stencil) -> Stencil:
    return Stencil(
        np.insert(equations.indices, [index], equation.indices, axis=1),
        np.insert(equations.factors, [index], equation.factors, axis=1),
    )


def curve_with_corners(
    points: Array, corners: Array, closed: bool, smooth_spline: Callable[[Array, bool], Spline]
) -> Curve:
    """One curve that has corners at the points with these indices.

    `smooth_spline(points, closed)` makes the piece from one corner to the next, or a whole loop without any.
    """
    if closed and not len(corners):
        return Curve._of(smooth_spline(points, True))
    if closed:  # put the seam on the first corner
        points = polyline_through(np.roll(points, -corners[0], axis=0), True)
        corners = corners - corners[0]
    piece_ends = np.union1d(corners, [0, len(points) - 1]).astype(int)
    distances = running_total(norm(np.diff(points, axis=0)))
    pieces = [
        smooth_spline(points[first : last + 1], False).rescale(distances[first], distances[last])
        for first, last in pairwise(piece_ends)
    ]
    joined = chain(pieces).rescale(0, 1)
    return Curve._of(joined.close() if closed else joined)


def interpolate(
    points: Points,
    degree: int = 3,
    spacing: Spacing = "centripetal",
    closed: bool = False,
    start_tangent: Points | None = None,
    end_tangent: Points | None = None,
    *,
    corners: Numbers = (),
) -> Curve:
    """The spline through the points: C¹ at degree 2, C² at degree 3, but for the points that are `corners`.

    `spacing` is "uniform", "chord" or "centripetal". The tangents are derivatives over the
    domain [0, 1]; about the curve's length is a natural size for them.
    """
    given = checks.points(points)
    distinct = without_repeats(given, closed)
    degree = checks.whole(degree, "the degree", 1, MAX_DEGREE)
    start_derivative = None if start_tangent is None else checks.points(start_tangent, 0, "a tangent")
    end_derivative = None if end_tangent is None else checks.points(end_tangent, 0, "a tangent")
    has_tangents = start_derivative is not None or end_derivative is not None
    if has_tangents and (closed or degree < 2):
        raise GeometryError("Expected an open curve of degree 2 or more for end tangents")
    given_corners = indices(corners, len(given), "the corners")
    if has_tangents and len(given_corners):
        raise GeometryError("Expected corners or end tangents, got both")

    def smooth_spline(piece: Array, periodic: bool) -> Spline:
        t = site_parameters(piece, spacing, periodic)
        spline = interpolating_spline(t, piece, degree, periodic, (start_derivative, end_derivative))
        return with_unit_weights(spline)

    if not len(given_corners):
        return Curve._of(smooth_spline(distinct, closed))
    # The corners index the given points, some of which may have been dropped as repeats.
    differs_from_previous = norm(np.diff(given, axis=0)) > _SAME_POINT * extent(given)
    distinct_indices = np.append(0, np.cumsum(differs_from_previous)) % len(distinct)
    return curve_with_corners(distinct, np.unique(distinct_indices[given_corners]), closed, smooth_spline)


def interpolate_polynomial(points: Points, spacing: Spacing = "uniform") -> Curve:
    """The one Bézier curve through all the points. With many points it swings wildly."""
    distinct = without_repeats(checks.points(points), False)
    checks.whole(len(distinct), "the number of points on one polynomial", 2, MAX_POLYNOMIAL_POINTS)
    return interpolate(distinct, len(distinct) - 1, spacing)


def hermite(
    points: Points, tangents: Points, parameters: Numbers | None = None, closed: bool = False
) -> Curve:
    """The C¹ cubic with these derivatives at the points, by default at parameters 0, 1, 2, ..."""
    positions = checks.points(points)
    derivatives = checks.points(tangents, 1, "tangents")
    count = len(positions) + 1 if closed else len(positions)
    t = np.arange(float(count)) if parameters is None else checks.numbers(parameters, "parameters")
    if len(positions) < 2 or len(derivatives) != len(positions):
        raise GeometryError(
            f"Expected two or more points and a tangent for each, got {len(positions)} and {len(derivatives)}"
        )
    if t.shape != (count,) or (np.diff(t) <= 0).any():
        raise GeometryError(f"Expected {count} rising parameters, got {t.tolist()[:10]}")
    positions = polyline_through(positions, closed)
    derivatives = polyline_through(derivatives, closed)
    # With double knots, the control points are the Bézier handles, and the two ends of an open curve.
    thirds = np.diff(t)[:, None] / 3
    start_handles = positions[:-1] + thirds * derivatives[:-1]
    end_handles = positions[1:] - thirds * derivatives[1:]
    handles = np.stack([start_handles, end_handles], axis=1).reshape(-1, 3)
    net = np.roll(handles, 1, axis=0) if closed else np.concatenate([positions[:1], handles, positions[-1:]])
    return Curve._of(with_unit_weights(Spline(Basis.from_breaks(t, 2, 3, closed), net)))


def catmull_rom(points: Points, spacing: Spacing = "centripetal", closed: bool = False) -> Curve:
    """The C¹ cubic whose slope at each point is that of the parabola through it and its neighbours."""
    distinct = without_repeats(checks.points(points), closed)
    t = site_parameters(distinct, spacing, closed)
    if closed:
        wrapped = np.concatenate([distinct[-1:], distinct, distinct[:1]])
        derivatives = np.gradient(wrapped, np.append(t[-2] - 1, t), axis=0)[1:-1]
    else:
        derivatives = np.gradient(distinct, t, axis=0, edge_order=2 if len(distinct) > 2 else 1)
    return hermite(distinct, derivatives, t, closed)


def interpolate_grid(
    points: Points, degree: Pair[int] = 3, spacing: Spacing = "centripetal", closed: Pair[bool] = False
) -> Surface:
    """The surface through a grid of points, indexed [u][v]."""
    grid = checks.points(points, 2)
    closed_u, closed_v = checks.pair(closed, "closed")
    grid = without_repeats(grid, closed_u)
    grid = without_repeats(grid.swapaxes(0, 1), closed_v).swapaxes(0, 1)
    degree_u, degree_v = (checks.whole(p, "the degree", 1, MAX_DEGREE) for p in checks.pair(degree, "degree"))
    # Interpolate along u, and then interpolate the resulting control points along v.
    u = site_parameters(grid, spacing, closed_u)
    along_u = interpolating_spline(u, grid, degree_u, closed_u)
    v = site_parameters(grid.swapaxes(0, 1), spacing, closed_v)
    along_v = interpolating_spline(v, along_u.rows.swapaxes(0, 1), degree_v, closed_v)
    return Surface._of((along_u.basis, along_v.basis), with_unit_weights(along_v).rows.swapaxes(0, 1))
