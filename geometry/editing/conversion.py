"""The same shape, or nearly, in another form: refitted, cubic, or as triangles."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np

from .. import checks
from ..analysis.differential import corners
from ..arguments import Pair
from ..arrays import Array, cut_intervals, norm, running_total
from ..errors import GeometryError, ToleranceError
from ..kernel import simplex
from ..kernel.adaptive import fit_function, with_unit_weights
from ..kernel.approximate import fit_rows, fitting_parameters, sample_parameters
from ..kernel.basis import Basis
from ..kernel.pieces import binomials
from ..kernel.spline import Spline
from ..limits import MAX_DEGREE, MAX_TRIANGLE_DEGREE
from ..shapes.curve import Curve
from ..shapes.deviation import Twins
from ..shapes.distance import descend
from ..shapes.kinds import Patch, Shape, ShapeType, expect
from ..shapes.net import cartesian
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle

_SLACK = 1e-3
_MOST_LINES = 48  # along which lengths are measured
_CORRECTIONS = 6


def rebuild(shape: ShapeType, count: Pair[int | None] = None, degree: Pair[int] = 3) -> ShapeType:
    """A close fit with so many control points, even knots and no weights.

    A surface takes pairs, in which None leaves that direction's form alone. A triangle takes
    only the degree. `deviation` tells how close the fit came.
    """
    return cast(ShapeType, _rebuilt(expect(shape, Curve, Surface, Triangle), count, degree))


def _rebuilt(shape: Curve | Patch, count: Pair[int | None], degree: Pair[int]) -> Shape:
    if isinstance(shape, Triangle):
        degree = checks.whole(degree, "the degree", 1, MAX_TRIANGLE_DEGREE)
        return shape.elevate(degree - shape.degree) if degree >= shape.degree else shape._refitted(degree)
    if isinstance(shape, Curve):
        return _rebuild_curve(shape, _target(shape._basis, count, degree))
    counts, degrees = checks.pair(count, "count"), checks.pair(degree, "degree")
    checks.point_count(int(np.prod([checks.whole(n or 1, "the count", 1) for n in counts])))
    bases, samples, shares = [], [], []
    for axis, old in enumerate(shape._bases):
        if counts[axis] is None:
            bases.append(Basis.from_breaks(old.breaks, old.repeats, old.degree, old.periodic))
            samples.append(sample_parameters(old))
            shares.append(samples[-1])
            continue
        bases.append(_target(old, counts[axis], degrees[axis]))
        fine, lengths = _shares_of_length(shape, axis)
        shares.append(np.union1d(fitting_parameters(bases[-1]), lengths[::3]))
        samples.append(np.interp(shares[-1], lengths, fine))
    return fit_grid((bases[0], bases[1]), shares, shape.evaluate_grid(*samples))


def _shares_of_length(shape: Curve | Surface, axis: int) -> tuple[Array, Array]:
    """Parameters along an axis, and the share of the mean length that lies before each."""
    spline = shape._spline if isinstance(shape, Curve) else shape._along(axis)
    t = fitting_parameters(spline.basis, 6)
    rows = spline.rows.reshape(len(spline.rows), -1, spline.rows.shape[-1])
    lines = Spline(spline.basis, rows[:, :: 1 + rows.shape[1] // _MOST_LINES]).at(t)
    steps = norm(np.diff(cartesian(lines), axis=0))
    lengths = running_total(steps.mean(axis=1) + shape._noise)
    return t, lengths / lengths[-1]


def rebuilt_pair(old: Shape, new: Shape) -> Twins:
    """After `rebuild`, the places at equal shares of the length correspond."""
    if not isinstance(old, Curve | Surface) or not isinstance(new, Curve | Surface):
        return Twins(old, new)
    ours, theirs = (
        [_shares_of_length(shape, axis) for axis in range(shape.weights.ndim)] for shape in (old, new)
    )
    return Twins(old, new, partial(_carried, ours, theirs), partial(_carried, theirs, ours))


def _carried(sources: list[tuple[Array, Array]], targets: list[tuple[Array, Array]], places: Array) -> Array:
    return np.column_stack(
        [
            np.interp(np.interp(t, *source), *target[::-1])
            for t, source, target in zip(places.T, sources, targets, strict=True)
        ]
    )


def fit_grid(bases: tuple[Basis, Basis], parameters: list[Array], points: Array) -> Surface:
    """The least-squares surface for a grid of points."""
    rows = fit_rows(bases[0], parameters[0], points).rows
    fitted = with_unit_weights(fit_rows(bases[1], parameters[1], rows.swapaxes(0, 1)))
    return Surface._of(bases, fitted.rows.swapaxes(0, 1))


def fit_surface(
    grid: Callable[[Array, Array], Array],
    tolerance: float,
    breaks: list[Array],
    periodic: Sequence[bool] = (False, False),
    repeats: int = 1,
) -> Surface:
    """Within the tolerance of a function on the unit square, which gives the points for some us and vs.

    The knots of each direction are chosen against samples of the other, until both agree.
    """
    us = vs = np.linspace(0, 1, 81)
    for share in (0.5, 0.4, 0.25):
        along = fit_function(
            partial(_by_u, grid, vs), breaks[0], share * tolerance, repeats, periodic[0]
        ).basis
        us = sample_parameters(along)
        across = fit_function(
            partial(_by_v, grid, us), breaks[1], share * tolerance, repeats, periodic[1]
        ).basis
        vs = sample_parameters(across)
        points = grid(us, vs)
        surface = fit_grid((along, across), [us, vs], points)
        error = float(norm(surface.evaluate_grid(us, vs) - points).max())
        if error <= 0.9 * tolerance:
            return surface
    raise ToleranceError(f"Cannot come within {tolerance:.3g}; try a larger tolerance", error)


def _by_u(grid: Callable[[Array, Array], Array], vs: Array, us: Array) -> Array:
    return grid(us, vs)


def _by_v(grid: Callable[[Array, Array], Array], us: Array, vs: Array) -> Array:
    return grid(us, vs).swapaxes(0, 1)


def _target(old: Basis, count: Pair[int | None], degree: Pair[int]) -> Basis:
    return Basis.checked(
        checks.whole(count, "the count", 2),
        checks.whole(degree, "the degree", 1, MAX_DEGREE),
        None,
        old.periodic,
    )


def values_of(curve: Curve, t: Array) -> Array:
    """Points, followed by tilt and radius if the curve carries them."""
    rows = curve._spline.at(t)
    return np.delete(rows / rows[:, 3:4], 3, axis=1)


def _rebuild_curve(curve: Curve, target: Basis) -> Curve:
    length = curve.length()
    if length <= curve._noise:
        raise GeometryError("The curve has no length: all its points are the same")
    even = np.union1d(
        fitting_parameters(target, 3), curve.length_at(sample_parameters(curve._basis, 1)) / length
    )
    values = values_of(curve, curve.parameter_at(even * length))
    attempts, shares = [], even
    for _ in range(_CORRECTIONS):  # slide each sample's parameter to its foot on the last fit
        fitted = Curve._of(with_unit_weights(fit_rows(target, shares, values)))
        feet, distances = descend(fitted, values[:, :3], shares[:, None], slack=_SLACK)
        attempts.append((distances.max(), fitted))
        reach = 0.5 / (len(target.breaks) - 1)
        shares = np.where(np.abs(feet[:, 0] - even) < reach, feet[:, 0], shares)
    # A curve that already has this form is its own best fit.
    native_t = sample_parameters(curve._basis, 1)
    native_t = np.union1d(native_t, curve._basis.start + fitting_parameters(target) * curve._basis.width)
    shares, values = (native_t - curve._basis.start) / curve._basis.width, values_of(curve, native_t)
    fitted = Curve._of(with_unit_weights(fit_rows(target, shares, values)))
    attempts.append((descend(fitted, values[:, :3], shares[:, None], slack=_SLACK)[1].max(), fitted))
    return min(attempts, key=lambda attempt: attempt[0])[1]


def to_cubic(curve: Curve, tolerance: float) -> Curve:
    """Cubic Bézier segments without weights: exact where that is possible, else within the tolerance."""
    tolerance, basis = checks.positive(tolerance, "the tolerance"), expect(curve, Curve)._basis
    if curve.degree <= 3 and np.ptp(curve.weights) == 0:
        cubic = Spline(basis, curve._rows / curve.weights[0]).elevate(3 - curve.degree)
    else:
        repeats = np.clip(basis.repeats + 3 - curve.degree, 1, 3)
        repeats[np.isin(basis.breaks, corners(curve))] = 3
        cubic = with_unit_weights(
            fit_function(lambda t: values_of(curve, t), basis.breaks, tolerance, repeats, curve.periodic)
        )
    segments = cubic.bezier_form()
    return Curve._of(segments.close() if curve.periodic else segments)


def to_triangles(surface: Surface) -> list[Triangle]:
    """The same shape as triangles of degree m + n, two for each Bézier patch.

    A patch that came from `Triangle.to_surface` gives that one triangle back.
    """
    triangles = []
    for patch in expect(surface, Surface).to_beziers():
        single = _collapsed_triangle(patch)
        triangles += (
            [single]
            if single
            else [_corner_half(rows) for rows in (patch.homogeneous, patch.homogeneous[::-1, ::-1])]
        )
    return triangles


def _corner_half(net: Array) -> Triangle:
    """The half u + v ≤ 1. With w = 1 - u - v, expand 1 - u = w + v and 1 - v = w + u."""
    along, across = net.shape[0] - 1, net.shape[1] - 1
    degree = checks.whole(along + across, "the triangles' degree", 1, MAX_TRIANGLE_DEGREE)
    terms = np.zeros((degree + 1, degree + 1, 4))
    scaled = net * np.outer(binomials(along), binomials(across))[..., None]
    for i, j in np.ndindex(net.shape[:2]):
        spread = np.outer(binomials(across - j), binomials(along - i))
        terms[i : i + across - j + 1, j : j + along - i + 1] += spread[..., None] * scaled[i, j]
    _, j, k = simplex.exponents(degree).T
    return Triangle._of(terms[j, k] / simplex.multinomials(degree)[:, None])


def _collapsed_triangle(patch: Surface) -> Triangle | None:
    degree, net = patch.degree[0], patch.homogeneous
    slack = 1e-6 * np.abs(net).max()
    if degree != patch.degree[1] or degree > MAX_TRIANGLE_DEGREE or np.ptp(net[:, -1], axis=0).max() > slack:
        return None
    t = cut_intervals(np.array([0.0, 1]), 2 * degree)
    columns = Spline(Basis.uniform(degree + 1, degree), net).at(t)
    rows = [fit_rows(Basis.uniform(degree + 1 - k, degree - k), t, columns[:, k]).rows for k in range(degree)]
    triangle = Triangle._of(np.concatenate([*rows, net[:1, -1]]))
    return triangle if np.abs(triangle.to_surface().homogeneous - net).max() <= slack else None
