"""The same shape, or nearly, in another form: refitted, cubic, or as triangles."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, cast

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
from ..shapes.deviation import ShapeChange
from ..shapes.distance import project_locally
from ..shapes.kinds import Shape, ShapeType, expect
from ..shapes.net import cartesian
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle

_PROJECTION_SLACK = 1e-3  # parameter correction needs only rough projections
_PARAMETER_CORRECTIONS = 6
_MAX_MEASURED_LINES = 48  # of a surface's control net, along which its mean length is measured

#: From (m,) values of u and (n,) values of v to the (m, n, 3) points on their grid.
GridFunction = Callable[[Array, Array], Array]


class _LengthFractions(NamedTuple):
    """A table between the parameter and the fraction of the length, along one axis of a shape."""

    #: (n,) ascending parameters.
    t: Array
    #: (n,) the fraction of the length that lies before each.
    fractions: Array

    def fractions_at(self, t: Array) -> Array:
        return np.interp(t, self.t, self.fractions)

    def parameters_at(self, fractions: Array) -> Array:
        return np.interp(fractions, self.fractions, self.t)


class _RebuiltCurve(NamedTuple):
    """A least-squares fit to n samples."""

    curve: Curve
    #: (n,) parameters of the projections of the samples onto the curve.
    projections: Array
    deviation: float


def rebuild(shape: ShapeType, count: Pair[int | None] = None, degree: Pair[int] = 3) -> ShapeType:
    """A close fit with so many control points, even knots and no weights.

    A surface takes pairs, in which None leaves that direction's form alone. A triangle takes
    only the degree. `deviation` tells how close the fit came.
    """
    original = expect(shape, Curve, Surface, Triangle)
    result: Shape
    if isinstance(original, Triangle):
        result = _rebuild_triangle(original, checks.whole(degree, "the degree", 1, MAX_TRIANGLE_DEGREE))
    elif isinstance(original, Curve):
        result = _rebuild_curve(original, _uniform_basis(count, degree, original.periodic))
    else:
        result = _rebuild_surface(original, count, degree)
    return cast(ShapeType, result)


def _uniform_basis(count: Pair[int | None], degree: Pair[int], periodic: bool) -> Basis:
    """A basis with even knots over [0, 1], after checking that the count and degree are single numbers."""
    count = checks.whole(count, "the count", 2)
    degree = checks.whole(degree, "the degree", 1, MAX_DEGREE)
    return Basis.checked(count, degree, None, periodic)


def _rebuild_triangle(triangle: Triangle, degree: int) -> Triangle:
    if degree >= triangle.degree:
        return triangle.elevate(degree - triangle.degree)
    return triangle._fit_lower_degree(degree)


def _rebuild_curve(curve: Curve, basis: Basis) -> Curve:
    """The best of several least-squares fits, from arc-length parameters with parameter correction."""
    length = curve.length()
    if length <= curve._noise:
        raise GeometryError("The curve has no length: all its points are the same")
    old_basis = curve._basis
    old_samples = sample_parameters(old_basis, 1)
    fractions = np.union1d(fitting_parameters(basis, 3), curve.length_at(old_samples) / length)
    values = _point_values(curve, curve.parameter_at(fractions * length))

    # Parameter correction moves each sample's parameter to its projection onto the last fit. A projection
    # that is half a span or more from where the sample began may be on another branch, and is ignored.
    max_shift = 0.5 / (len(basis.breaks) - 1)
    fits = []
    t = fractions
    for _ in range(_PARAMETER_CORRECTIONS):
        fit = _fit_curve(basis, t, values)
        fits.append(fit)
        t = np.where(np.abs(fit.projections - fractions) < max_shift, fit.projections, t)

    # Also try the curve's own parameters, with which a curve that already has this form is reproduced.
    old_t = np.union1d(old_samples, old_basis.start + fitting_parameters(basis) * old_basis.width)
    fits.append(_fit_curve(basis, (old_t - old_basis.start) / old_basis.width, _point_values(curve, old_t)))
    return min(fits, key=lambda fit: fit.deviation).curve


def _fit_curve(basis: Basis, t: Array, values: Array) -> _RebuiltCurve:
    curve = Curve._of(with_unit_weights(fit_rows(basis, t, values)))
    projections, distances = project_locally(curve, values[:, :3], t[:, None], slack=_PROJECTION_SLACK)
    return _RebuiltCurve(curve, projections[:, 0], distances.max())


def _point_values(curve: Curve, t: Array) -> Array:
    """Points, followed by tilt and radius if the curve carries them."""
    rows = curve._spline.at(t)
    return np.delete(rows / rows[:, 3:4], 3, axis=1)


def _rebuild_surface(surface: Surface, count: Pair[int | None], degree: Pair[int]) -> Surface:
    """A least-squares fit, whose parameters are fractions of the mean length in each rebuilt direction."""
    counts = checks.pair(count, "count")
    degrees = checks.pair(degree, "degree")
    checks.point_count(int(np.prod([checks.whole(n or 1, "the count", 1) for n in counts])))
    bases = []
    old_parameters = []
    new_parameters = []
    for axis, old in enumerate(surface._bases):
        if counts[axis] is None:
            basis = Basis.from_breaks(old.breaks, old.repeats, old.degree, old.periodic)
            old_t = new_t = sample_parameters(old)
        else:
            basis = _uniform_basis(counts[axis], degrees[axis], old.periodic)
            table = _length_fractions(surface, axis)
            # Sample densely enough for the spans of both the new basis and the old one.
            new_t = np.union1d(fitting_parameters(basis), table.fractions[::3])
            old_t = table.parameters_at(new_t)
        bases.append(basis)
        old_parameters.append(old_t)
        new_parameters.append(new_t)
    return _fit_grid((bases[0], bases[1]), new_parameters, surface.evaluate_grid(*old_parameters))


def _length_fractions(shape: Curve | Surface, axis: int) -> _LengthFractions:
    """On a surface, the length is the mean over the curves that some lines of its control net define."""
    spline = shape._spline if isinstance(shape, Curve) else shape._along(axis)
    t = fitting_parameters(spline.basis, 6)
    rows = spline.rows.reshape(len(spline.rows), -1, spline.rows.shape[-1])
    stride = 1 + rows.shape[1] // _MAX_MEASURED_LINES
    points = cartesian(Spline(spline.basis, rows[:, ::stride]).at(t))
    mean_chords = norm(np.diff(points, axis=0)).mean(axis=1)
    lengths = running_total(mean_chords + shape._noise)  # the noise keeps them strictly ascending
    return _LengthFractions(t, lengths / lengths[-1])


def rebuilt_pair(old: Shape, new: Shape) -> ShapeChange:
    """A shape and the result of `rebuild`, on which points at equal fractions of the length correspond."""
    if not isinstance(old, Curve | Surface) or not isinstance(new, Curve | Surface):
        return ShapeChange(old, new)
    old_tables = [_length_fractions(old, axis) for axis in range(old.weights.ndim)]
    new_tables = [_length_fractions(new, axis) for axis in range(new.weights.ndim)]
    old_to_new = partial(_map_parameters, old_tables, new_tables)
    new_to_old = partial(_map_parameters, new_tables, old_tables)
    return ShapeChange(old, new, old_to_new, new_to_old)


def _map_parameters(
    sources: list[_LengthFractions], targets: list[_LengthFractions], parameters: Array
) -> Array:
    """The parameters on the target shape at the same fractions of the length, given a table for each axis."""
    columns = [
        target.parameters_at(source.fractions_at(t))
        for t, source, target in zip(parameters.T, sources, targets, strict=True)
    ]
    return np.column_stack(columns)


def _fit_grid(bases: tuple[Basis, Basis], parameters: list[Array], points: Array) -> Surface:
    """The least-squares surface for a grid of points: fitted along u, and then along v."""
    rows = fit_rows(bases[0], parameters[0], points).rows
    along_v = with_unit_weights(fit_rows(bases[1], parameters[1], rows.swapaxes(0, 1)))
    return Surface._of(bases, along_v.rows.swapaxes(0, 1))


def fit_surface(
    grid: GridFunction,
    tolerance: float,
    breaks: list[Array],
    periodic: Sequence[bool] = (False, False),
    repeats: int = 1,
) -> Surface:
    """A bicubic surface within the tolerance of a function on the unit square.

    The knots of each direction are chosen adaptively, against samples of the other direction. The errors of
    the two add up, so each gets a fraction of the tolerance, which is reduced if the result is not close
    enough. The deviation is measured only at the samples.
    """
    vs = np.linspace(0, 1, 81)
    for fraction in (0.5, 0.4, 0.25):
        axis_tolerance = fraction * tolerance
        along_u = partial(_grid_along_u, grid, vs)
        u_basis = fit_function(along_u, breaks[0], axis_tolerance, repeats, periodic[0]).basis
        us = sample_parameters(u_basis)
        along_v = partial(_grid_along_v, grid, us)
        v_basis = fit_function(along_v, breaks[1], axis_tolerance, repeats, periodic[1]).basis
        vs = sample_parameters(v_basis)

        points = grid(us, vs)
        surface = _fit_grid((u_basis, v_basis), [us, vs], points)
        deviation = float(norm(surface.evaluate_grid(us, vs) - points).max())
        if deviation <= 0.9 * tolerance:
            return surface
    raise ToleranceError(f"Cannot come within {tolerance:.3g}; try a larger tolerance", deviation)


def _grid_along_u(grid: GridFunction, vs: Array, us: Array) -> Array:
    return grid(us, vs)


def _grid_along_v(grid: GridFunction, us: Array, vs: Array) -> Array:
    return grid(us, vs).swapaxes(0, 1)


def to_cubic(curve: Curve, tolerance: float) -> Curve:
    """Cubic Bézier segments without weights: exact where that is possible, else within the tolerance."""
    tolerance = checks.positive(tolerance, "the tolerance")
    basis = expect(curve, Curve)._basis
    if curve.degree <= 3 and np.ptp(curve.weights) == 0:
        cubic = Spline(basis, curve._rows / curve.weights[0]).elevate(3 - curve.degree)
    else:
        # These multiplicities give the cubic the curve's continuity at each break, up to C².
        repeats = np.clip(basis.repeats + 3 - curve.degree, 1, 3)
        repeats[np.isin(basis.breaks, corners(curve))] = 3
        fit = fit_function(partial(_point_values, curve), basis.breaks, tolerance, repeats, curve.periodic)
        cubic = with_unit_weights(fit)
    segments = cubic.bezier_form()
    return Curve._of(segments.close() if curve.periodic else segments)


def to_triangles(surface: Surface) -> list[Triangle]:
    """The same shape as triangles of degree m + n, two for each Bézier patch.

    A patch that came from `Triangle.to_surface` gives that one triangle back.
    """
    triangles = []
    for patch in expect(surface, Surface).to_beziers():
        original_triangle = _recover_triangle(patch)
        if original_triangle is not None:
            triangles.append(original_triangle)
        else:
            triangles.append(_lower_triangle(patch.homogeneous))
            triangles.append(_lower_triangle(patch.homogeneous[::-1, ::-1]))
    return triangles


def _lower_triangle(net: Array) -> Triangle:
    """The half u + v ≤ 1 of the Bézier patch with this homogeneous control net.

    With w = 1 - u - v, substituting 1 - u = w + v and 1 - v = w + u into the tensor-product Bernstein
    polynomials and expanding them gives a homogeneous polynomial in u, v and w.
    """
    u_degree, v_degree = net.shape[0] - 1, net.shape[1] - 1
    degree = checks.whole(u_degree + v_degree, "the triangles' degree", 1, MAX_TRIANGLE_DEGREE)
    scaled_net = net * np.outer(binomials(u_degree), binomials(v_degree))[..., None]
    coefficients = np.zeros((degree + 1, degree + 1, 4))  # by the exponents of u and of v
    for i, j in np.ndindex(net.shape[:2]):
        expansion = np.outer(binomials(v_degree - j), binomials(u_degree - i))
        u_terms, v_terms = expansion.shape
        coefficients[i : i + u_terms, j : j + v_terms] += expansion[..., None] * scaled_net[i, j]
    _, u_exponents, v_exponents = simplex.exponents(degree).T
    return Triangle._of(coefficients[u_exponents, v_exponents] / simplex.multinomials(degree)[:, None])


def _recover_triangle(patch: Surface) -> Triangle | None:
    """The triangle whose `to_surface` is this Bézier patch, if there is one."""
    degree, v_degree = patch.degree
    net = patch.homogeneous
    tolerance = 1e-6 * np.abs(net).max()
    ends_in_pole = np.ptp(net[:, -1], axis=0).max() <= tolerance
    if degree != v_degree or degree > MAX_TRIANGLE_DEGREE or not ends_in_pole:
        return None
    # Column k of such a net is a row of the triangle's, elevated from degree - k. Undo that by fitting.
    t = cut_intervals(np.array([0.0, 1]), 2 * degree)
    columns = Spline(Basis.uniform(degree + 1, degree), net).at(t)
    rows = [fit_rows(Basis.uniform(degree + 1 - k, degree - k), t, columns[:, k]).rows for k in range(degree)]
    triangle = Triangle._of(np.concatenate([*rows, net[:1, -1]]))
    if np.abs(triangle.to_surface().homogeneous - net).max() <= tolerance:
        return triangle
    return None
