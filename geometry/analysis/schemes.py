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
    places = np.atleast_1d(checks.numbers(barycentric, "barycentric coordinates"))
    count = len(multi_indices(degree, places.shape[-1] - 1))
    values = simplex.bernstein_rows(degree, places.reshape(-1, places.shape[-1]))
    return values.T.reshape(*places.shape[:-1], count)


def multi_indices(degree: int, dimension: int = 2) -> Array:
    """The exponents of each Bernstein polynomial; for a triangle, the order of its points."""
    degree = checks.whole(degree, "the degree", 0, MAX_DEGREE)
    dimension = checks.whole(dimension, "the dimension", 1, 100)
    checks.point_count(comb(degree + dimension, dimension))
    return simplex.exponents(degree, dimension + 1)


def basis_matrix(knots: Numbers, degree: int, t: Numbers, order: int = 0, periodic: bool = False) -> Array:
    """B-spline basis functions, or a derivative: a row for each parameter, a column for each point."""
    count = checks.numbers(knots, "knots").size - checks.whole(degree, "the degree", 1, MAX_DEGREE) - 1
    basis = Basis.checked(count, degree, knots, periodic)
    return basis.stencil(basis.parameters(t).ravel(), checks.whole(order, "the order")).matrix(count)


def de_boor(curve: Curve, t: Numbers) -> list[Array]:
    """Every level of the scheme: first the control points that act at `t`, last the curve's point."""
    t = expect(curve, Curve)._basis.parameters(t)
    acting, shares = _plan(curve._basis, t.ravel(), [t.ravel()] * curve.degree)
    return _shaped(list(accumulate(shares, _blend, initial=curve.homogeneous[acting])), t.shape)


def de_casteljau(shape: Shape, *place: Numbers) -> list[Array]:
    """Every level of the scheme at t, at (u, v) or at barycentric coordinates.

    On a B-spline this is de Boor's scheme. Arrays of places add their axes in front.
    """
    if isinstance(shape, Curve):
        return de_boor(shape, *place)
    shape = expect(shape, Surface, Triangle)
    places, leading = shape._places(*place)
    if isinstance(shape, Triangle):
        levels = [np.tile(shape.homogeneous, (len(places), 1, 1))]
        for degree in range(shape.degree, 0, -1):
            levels.append(simplex.step(levels[-1], degree, barycentric_of(places)))
        return _shaped(levels, leading)
    (rows, along), (columns, across) = (
        _plan(basis, t, [t] * basis.degree) for basis, t in zip(shape._bases, places.T, strict=True)
    )
    levels = [shape.homogeneous[rows[:, :, None], columns[:, None]]]
    for first, second in zip_longest(along, across):
        net = levels[-1] if first is None else _blend(levels[-1], first)
        levels.append(net if second is None else _blend(net.swapaxes(1, 2), second).swapaxes(1, 2))
    return _shaped(levels, leading)


def blossom(shape: Curve | Triangle, arguments: Points, at: float | None = None) -> Array:
    """The polar form at as many arguments as the degree: numbers, or barycentric rows.

    A B-spline has one for each span; `at` picks the span, by default at the arguments' median.
    """
    values = checks.numbers(arguments, "the arguments")
    wanted = (shape.degree,) if isinstance(expect(shape, Curve, Triangle), Curve) else (shape.degree, 3)
    if values.shape != wanted:
        raise GeometryError(f"Expected arguments of shape {wanted}, got {values.shape}")
    if isinstance(shape, Triangle):
        return cartesian(simplex.blossom(shape.homogeneous, values))
    span = float(np.median(values)) if at is None else checks.number(at, "at")
    acting, shares = _plan(shape._basis, np.array([span]), list(values[:, None]))
    return cartesian(reduce(_blend, shares, shape.homogeneous[acting])[0, 0])


def _plan(basis: Basis, at: Array, arguments: list[Array]) -> tuple[Array, list[Array]]:
    """For each place: the points that act on its span, and the shares of each step of the scheme."""
    spans, degree = basis.spans(at), basis.degree
    knots, shares = basis.window(spans), []
    for done, argument in enumerate(arguments):
        low, high = knots[done:degree], knots[degree : 2 * degree - done]
        shares.append(((argument - low) / (high - low)).T)
    return basis.acting(spans).T, shares


def _blend(rows: Array, shares: Array) -> Array:
    shares = shares.reshape(*shares.shape, *[1] * (rows.ndim - 2))
    return (1 - shares) * rows[:, :-1] + shares * rows[:, 1:]


def _shaped(levels: list[Array], leading: tuple[int, ...]) -> list[Array]:
    return [cartesian(level).reshape(*leading, *level.shape[1:-1], 3) for level in levels]
