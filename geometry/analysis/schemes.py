"""Bases, the de Casteljau and de Boor schemes, and blossoms."""

from functools import reduce
from itertools import accumulate, zip_longest
from math import comb

import numpy as np

from .. import checks
from ..arguments import Numbers, Points
from ..arrays import Array
from ..errors import GeometryError
from ..kernel import simplex
from ..kernel.basis import Basis
from ..limits import MAX_DEGREE
from ..shapes.curve import Curve
from ..shapes.kinds import Shape, expect
from ..shapes.net import cartesian
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle, barycentric_of


def bernstein(degree: int, t: Numbers) -> Array:
    """The Bernstein polynomials at `t`, along a new last axis."""
    t = checks.numbers(t, "the parameter")
    return simplex_bernstein(degree, np.stack([1 - t, t], axis=-1))


def simplex_bernstein(degree: int, barycentric: Points) -> Array:
    """The Bernstein polynomials over a simplex of any dimension, in the order of `multi_indices`."""
    coordinates = np.atleast_1d(checks.numbers(barycentric, "barycentric coordinates"))
    corner_count = coordinates.shape[-1]
    polynomial_count = len(multi_indices(degree, corner_count - 1))
    values = simplex.bernstein_rows(degree, coordinates.reshape(-1, corner_count))
    return values.T.reshape(*coordinates.shape[:-1], polynomial_count)


def multi_indices(degree: int, dimension: int = 2) -> Array:
    """The exponents of each Bernstein polynomial; for a triangle, the order of its points."""
    degree = checks.whole(degree, "the degree", 0, MAX_DEGREE)
    dimension = checks.whole(dimension, "the dimension", 1, 100)
    checks.point_count(comb(degree + dimension, dimension))
    return simplex.exponents(degree, dimension + 1)


def basis_matrix(knots: Numbers, degree: int, t: Numbers, order: int = 0, periodic: bool = False) -> Array:
    """B-spline basis functions, or a derivative: a row for each parameter, a column for each point."""
    knot_count = checks.numbers(knots, "knots").size
    point_count = knot_count - checks.whole(degree, "the degree", 1, MAX_DEGREE) - 1
    basis = Basis.checked(point_count, degree, knots, periodic)
    stencil = basis.stencil(basis.parameters(t).ravel(), checks.whole(order, "the order"))
    return stencil.matrix(point_count)


def de_boor(curve: Curve, t: Numbers) -> list[Array]:
    """Every level of the scheme: first the control points that act at `t`, last the curve's point."""
    t = expect(curve, Curve)._basis.parameters(t)
    indices, fractions = _de_boor_steps(curve._basis, t.ravel(), [t.ravel()] * curve.degree)
    levels = list(accumulate(fractions, _blend_neighbours, initial=curve.homogeneous[indices]))
    return _cartesian_levels(levels, t.shape)


def de_casteljau(shape: Shape, *place: Numbers) -> list[Array]:
    """Every level of the scheme at t, at (u, v) or at barycentric coordinates.

    On a B-spline this is de Boor's scheme. Arrays of parameters add their axes in front.
    """
    if isinstance(shape, Curve):
        return de_boor(shape, *place)
    shape = expect(shape, Surface, Triangle)
    uv, leading_shape = shape._checked_parameters(*place)
    if isinstance(shape, Triangle):
        return _cartesian_levels(_triangle_levels(shape, uv), leading_shape)
    return _cartesian_levels(_surface_levels(shape, uv), leading_shape)


def _triangle_levels(triangle: Triangle, uv: Array) -> list[Array]:
    """The homogeneous levels of the scheme, each with a first axis for the parameters."""
    levels = [np.tile(triangle.homogeneous, (len(uv), 1, 1))]
    for degree in range(triangle.degree, 0, -1):
        levels.append(simplex.step(levels[-1], degree, barycentric_of(uv)))
    return levels


def _surface_levels(surface: Surface, uv: Array) -> list[Array]:
    """As `_triangle_levels`. Each level takes a step in both directions, until one has no steps left."""
    u_basis, v_basis = surface._bases
    u, v = uv.T
    u_indices, u_steps = _de_boor_steps(u_basis, u, [u] * u_basis.degree)
    v_indices, v_steps = _de_boor_steps(v_basis, v, [v] * v_basis.degree)
    net = surface.homogeneous[u_indices[:, :, None], v_indices[:, None]]
    levels = [net]
    for u_fractions, v_fractions in zip_longest(u_steps, v_steps):
        if u_fractions is not None:
            net = _blend_neighbours(net, u_fractions)
        if v_fractions is not None:
            net = _blend_neighbours(net.swapaxes(1, 2), v_fractions).swapaxes(1, 2)
        levels.append(net)
    return levels


def blossom(shape: Curve | Triangle, arguments: Points, at: float | None = None) -> Array:
    """The polar form at as many arguments as the degree: numbers, or barycentric rows.

    A B-spline has one for each span; `at` picks the span, by default at the arguments' median.
    """
    values = checks.numbers(arguments, "the arguments")
    expect(shape, Curve, Triangle)
    expected_shape = (shape.degree,) if isinstance(shape, Curve) else (shape.degree, 3)
    if values.shape != expected_shape:
        raise GeometryError(f"Expected arguments of shape {expected_shape}, got {values.shape}")
    if isinstance(shape, Triangle):
        return cartesian(simplex.blossom(shape.homogeneous, values))
    t = float(np.median(values)) if at is None else checks.number(at, "at")
    indices, fractions = _de_boor_steps(shape._basis, np.array([t]), list(values[:, None]))
    last_level = reduce(_blend_neighbours, fractions, shape.homogeneous[indices])
    return cartesian(last_level[0, 0])


def _de_boor_steps(basis: Basis, t: Array, arguments: list[Array]) -> tuple[Array, list[Array]]:
    """What de Boor's scheme needs on the spans of n parameters, with an (n,) argument for each step.

    Returns the (n, degree + 1) indices of the control points that act on the spans, and for step k the
    (n, degree - k) fractions at which neighbouring points are blended.
    """
    degree = basis.degree
    spans = basis.spans(t)
    knots = basis.window(spans)
    fractions = []
    for step, argument in enumerate(arguments):
        low, high = knots[step:degree], knots[degree : 2 * degree - step]
        fractions.append(((argument - low) / (high - low)).T)
    return basis.control_indices(spans).T, fractions


def _blend_neighbours(rows: Array, fractions: Array) -> Array:
    """One step of the scheme: interpolate between neighbours along the second axis."""
    trailing_axes = tuple(range(2, rows.ndim))
    fractions = np.expand_dims(fractions, trailing_axes)
    return (1 - fractions) * rows[:, :-1] + fractions * rows[:, 1:]


def _cartesian_levels(levels: list[Array], leading_shape: tuple[int, ...]) -> list[Array]:
    """Divide by the weights, and give the first axis the shape in which the parameters were given."""
    return [cartesian(level).reshape(*leading_shape, *level.shape[1:-1], 3) for level in levels]
