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

_EXPONENTS = {"uniform": 0.0, "centripetal": 0.5, "chord": 1.0}


def distinct_rows(rows: Array, closed: bool) -> Array:
    """The rows without those that repeat the one before; in a loop, the last before the first."""
    flat = rows.reshape(len(rows), -1)
    if len(rows) > 1:
        slack = 1e-12 * extent(flat)
        rows = rows[np.append(True, norm(np.diff(flat, axis=0)) > slack)]
        if closed and len(rows) > 1 and norm(flat[-1] - flat[0]) <= 1e3 * slack:
            rows = rows[:-1]
    if len(rows) < 2 + closed:
        raise GeometryError(f"Expected at least {2 + closed} different points, got {len(rows)}")
    return rows


def sites(rows: Array, spacing: Spacing, closed: bool) -> Array:
    """A parameter in [0, 1] for each row of points; a loop gets one more, for the way back."""
    exponent = _EXPONENTS[checks.choice(spacing, "the spacing", tuple(_EXPONENTS))]
    ring = np.concatenate([rows, rows[:1]]) if closed else rows
    steps = norm(np.diff(ring, axis=0)).reshape(len(ring) - 1, -1).mean(axis=1) ** exponent
    if steps.min() <= 1e-14 * steps.sum():
        raise GeometryError(f"Expected neighbours to differ, got a repeat after number {steps.argmin() + 1}")
    total = running_total(steps)
    return total / total[-1]


def through(
    t: Array, rows: Array, degree: int, closed: bool, slopes: tuple[Array | None, Array | None] = (None, None)
) -> Spline:
    """The spline of greatest smoothness with these rows at these parameters.

    Odd degrees have their knots on the sites and even ones halfway between, which keeps the
    system well conditioned. Open ends drop the nearest knots ("not-a-knot") unless given a slope.
    """
    given = [slope is not None for slope in slopes]
    degree = min(degree, len(rows) + sum(given) - 1) if not closed else degree
    knots = t if degree % 2 else (t[1:] + t[:-1]) / 2
    if closed:
        basis = Basis.over(knots if degree % 2 else np.append(knots[-1] - 1, knots), degree, True)
        site_order = np.roll(np.arange(len(rows)), degree // 2)  # each site on the row of its main point
        return Spline(basis, solve.interpolate(basis.stencil(t[site_order]), rows[site_order]))
    dropped = (degree + 1) // 2
    inner = knots[dropped - given[0] : len(knots) - dropped + given[1]]
    basis = Basis.over(np.concatenate([t[:1], inner, t[-1:]]), degree)
    acting, factors = basis.stencil(t)
    for end, slope in zip((-1, 0), slopes[::-1], strict=True):
        if slope is not None:
            extra, place = basis.stencil(t[[end]], 1), 1 if end == 0 else len(rows) - 1
            acting, factors = (
                np.insert(old, [place], new, axis=1)
                for old, new in zip((acting, factors), extra, strict=True)
            )
            rows = np.insert(rows, place, slope, axis=0)
    return Spline(basis, solve.interpolate(Stencil(acting, factors), rows))


def piece_by_piece(rows: Array, bends: Array, closed: bool, smooth: Callable[[Array, bool], Spline]) -> Curve:
    """One curve with corners at some points. `smooth` spans the points between two, or a whole loop."""
    if closed and not len(bends):
        return Curve._of(smooth(rows, True))
    if closed:
        rows, bends = np.roll(rows, -bends[0], axis=0)[np.arange(len(rows) + 1) % len(rows)], bends - bends[0]
    stops = np.union1d(bends, [0, len(rows) - 1]).astype(int)
    lengths = running_total(norm(np.diff(rows, axis=0)))
    parts = [smooth(rows[a : b + 1], False).rescale(lengths[a], lengths[b]) for a, b in pairwise(stops)]
    joined = chain(parts).rescale(0, 1)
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
    rows, degree = distinct_rows(given, closed), checks.whole(degree, "the degree", 1, MAX_DEGREE)
    first, last = (
        None if v is None else checks.points(v, 0, "a tangent") for v in (start_tangent, end_tangent)
    )
    if (first is not None or last is not None) and (closed or degree < 2):
        raise GeometryError("Expected an open curve of degree 2 or more for end tangents")
    if len(chosen := indices(corners, len(given), "the corners")):
        if first is not None or last is not None:
            raise GeometryError("Expected corners or end tangents, got both")
        numbers = np.append(0, np.cumsum(norm(np.diff(given, axis=0)) > 1e-12 * extent(given))) % len(rows)

        def smooth(run: Array, loop: bool) -> Spline:
            return with_unit_weights(through(sites(run, spacing, loop), run, degree, loop))

        return piece_by_piece(rows, np.unique(numbers[chosen]), closed, smooth)
    return Curve._of(
        with_unit_weights(through(sites(rows, spacing, closed), rows, degree, closed, (first, last)))
    )


def interpolate_polynomial(points: Points, spacing: Spacing = "uniform") -> Curve:
    """The one Bézier curve through all the points. With many points it swings wildly."""
    rows = distinct_rows(checks.points(points), False)
    checks.whole(len(rows), "the number of points on one polynomial", 2, MAX_POLYNOMIAL_POINTS)
    return interpolate(rows, len(rows) - 1, spacing)


def hermite(
    points: Points, tangents: Points, parameters: Numbers | None = None, closed: bool = False
) -> Curve:
    """The C¹ cubic with these derivatives at the points, by default at parameters 0, 1, 2, ..."""
    rows, slopes = checks.points(points), checks.points(tangents, 1, "tangents")
    count = len(rows) + closed
    t = np.arange(float(count)) if parameters is None else checks.numbers(parameters, "parameters")
    if len(rows) < 2 or len(slopes) != len(rows):
        raise GeometryError(
            f"Expected two or more points and a tangent for each, got {len(rows)} and {len(slopes)}"
        )
    if t.shape != (count,) or (np.diff(t) <= 0).any():
        raise GeometryError(f"Expected {count} rising parameters, got {t.tolist()[:10]}")
    if closed:
        rows, slopes = np.concatenate([rows, rows[:1]]), np.concatenate([slopes, slopes[:1]])
    thirds = np.diff(t)[:, None] / 3
    handles = np.stack([rows[:-1] + thirds * slopes[:-1], rows[1:] - thirds * slopes[1:]], axis=1).reshape(
        -1, 3
    )
    net = np.roll(handles, 1, axis=0) if closed else np.concatenate([rows[:1], handles, rows[-1:]])
    return Curve._of(with_unit_weights(Spline(Basis.from_breaks(t, 2, 3, closed), net)))


def catmull_rom(points: Points, spacing: Spacing = "centripetal", closed: bool = False) -> Curve:
    """The C¹ cubic whose slope at each point is that of the parabola through it and its neighbours."""
    rows = distinct_rows(checks.points(points), closed)
    t = sites(rows, spacing, closed)
    if closed:
        around = np.concatenate([rows[-1:], rows, rows[:1]])
        slopes = np.gradient(around, np.append(t[-2] - 1, t), axis=0)[1:-1]
    else:
        slopes = np.gradient(rows, t, axis=0, edge_order=2 if len(rows) > 2 else 1)
    return hermite(rows, slopes, t, closed)


def interpolate_grid(
    points: Points, degree: Pair[int] = 3, spacing: Spacing = "centripetal", closed: Pair[bool] = False
) -> Surface:
    """The surface through a grid of points, indexed [u][v]."""
    grid, loops = checks.points(points, 2), checks.pair(closed, "closed")
    grid = distinct_rows(distinct_rows(grid, loops[0]).swapaxes(0, 1), loops[1]).swapaxes(0, 1)
    degrees = [checks.whole(p, "the degree", 1, MAX_DEGREE) for p in checks.pair(degree, "degree")]
    along = through(sites(grid, spacing, loops[0]), grid, degrees[0], loops[0])
    across = through(
        sites(grid.swapaxes(0, 1), spacing, loops[1]), along.rows.swapaxes(0, 1), degrees[1], loops[1]
    )
    return Surface._of((along.basis, across.basis), with_unit_weights(across).rows.swapaxes(0, 1))
