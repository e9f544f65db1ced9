"""Bases, the de Casteljau and de Boor schemes, and blossoms."""

from math import comb
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array
from ..errors import GeometryError
from ..kernel import simplex
from ..kernel.basis import Basis
from ..kernel.spline import Spline
from ..limits import MAX_DEGREE
from ..shapes.curve import Curve
from ..shapes.kinds import Shape, expect
from ..shapes.net import cartesian
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle, checked_coordinates


def bernstein(degree: int, t: Any) -> Array:
    """The Bernstein polynomials at `t`, along a new last axis."""
    t = checks.numbers(t, "the parameter")
    return simplex_bernstein(degree, np.stack([1 - t, t], axis=-1))


def simplex_bernstein(degree: int, barycentric: Any) -> Array:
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


def basis_matrix(knots: Any, degree: int, t: Any, order: int = 0, periodic: bool = False) -> Array:
    """B-spline basis functions, or a derivative: a row for each parameter, a column for each point."""
    count = checks.numbers(knots, "knots").size - checks.whole(degree, "the degree", 1, MAX_DEGREE) - 1
    basis = Basis.checked(count, degree, knots, periodic)
    return basis.stencil(basis.parameters(t).ravel(), checks.whole(order, "the order")).matrix(count)


def de_boor(curve: Curve, t: float) -> list[Array]:
    """Every level of the scheme: first the control points that act at `t`, last the curve's point."""
    t = float(expect(curve, Curve)._basis.parameters(checks.number(t, "the parameter")))
    return [cartesian(level) for level in _levels(curve._spline, np.full(curve.degree, t), t)]


def de_casteljau(shape: Shape, *place: Any) -> list[Array]:
    """Every level of the scheme at t, at (u, v) or at barycentric coordinates.

    On a B-spline this is de Boor's scheme. A surface steps along u and v in turn.
    """
    if isinstance(shape, Curve):
        return de_boor(shape, *place)
    places = expect(shape, Surface, Triangle)._places(*place)[0]
    if len(places) != 1:
        raise GeometryError(f"Expected one place, got {len(places)}")
    if isinstance(shape, Triangle):
        levels, point = [shape.homogeneous], checked_coordinates(place[0]).reshape(3)
        for degree in range(shape.degree, 0, -1):
            levels.append(simplex.step(levels[-1], degree, point))
        return [cartesian(level) for level in levels]
    (u, v), (along, across) = places[0], shape.degree
    strips = _levels(shape._along(0), np.full(along, u), u)
    return [
        cartesian(
            _levels(Spline(shape._bases[1], strips[min(k, along)].swapaxes(0, 1)), np.full(across, v), v)[
                min(k, across)
            ]
        ).swapaxes(0, 1)
        for k in range(max(along, across) + 1)
    ]


def blossom(shape: Curve | Triangle, arguments: Any, at: float | None = None) -> Array:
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
    return cartesian(_levels(shape._spline, values, span)[-1][0])


def _levels(spline: Spline, arguments: Array, at: float) -> list[Array]:
    basis, degree = spline.basis, spline.basis.degree
    span = basis.spans(np.array([at]))
    knots, levels = basis.window(span)[:, 0], [spline.rows[basis.acting(span)[:, 0]]]
    for done, argument in enumerate(arguments):
        low, high = knots[done:degree], knots[degree : 2 * degree - done]
        share = ((argument - low) / (high - low)).reshape(-1, *[1] * (spline.rows.ndim - 1))
        levels.append((1 - share) * levels[-1][:-1] + share * levels[-1][1:])
    return levels
