"""Bernstein polynomials over a simplex, and the de Casteljau steps of a triangle.

A triangle's control points b(i, j, k), with i + j + k = degree, are listed in layers of equal k, and within
a layer by j. The barycentric coordinates that go with i, j and k are u, v and w.
"""

from functools import cache
from itertools import pairwise
from math import comb, factorial, isqrt, prod

import numpy as np

from ..arrays import Array, blocks, read_only
from .pieces import POWER_FORM_DEGREE, fill_higher_powers

# About this many values are worked on at a time, to bound temporary memory.
_BLOCK_VALUES = 240_000


@cache
def exponents(degree: int, corners: int = 3) -> Array:
    """The multi-indices of a degree, one to a row. The last index changes slowest."""
    if corners == 1:
        return read_only(np.array([[degree]]))
    layers = [exponents(degree - last, corners - 1) for last in range(degree + 1)]
    last_indices = np.repeat(np.arange(degree + 1), [len(layer) for layer in layers])
    return read_only(np.column_stack([np.concatenate(layers), last_indices]))


@cache
def multinomials(degree: int, corners: int = 3) -> Array:
    """The multinomial coefficient of each row of `exponents`."""
    rows = exponents(degree, corners).tolist()
    return read_only(np.array([factorial(degree) / prod(map(factorial, row)) for row in rows]))


def degree_of(count: int) -> int:
    """The degree of a triangle with so many points: the inverse of count = (n + 1)(n + 2) / 2."""
    return (isqrt(8 * count + 1) - 3) // 2


def point_index(degree: int, j: Array | int, k: Array | int) -> Array:
    """The index of b(degree - j - k, j, k) in a triangle's list of points."""
    return np.asarray(k * (2 * degree + 3 - k) // 2 + j)


def bernstein_rows(degree: int, barycentric: Array) -> Array:
    """The Bernstein polynomials, indexed [polynomial, point], at rows of barycentric coordinates."""
    corners = barycentric.shape[1]
    powers = np.empty((degree + 1, corners, len(barycentric)))
    powers[0] = 1
    powers[1:2] = barycentric.T
    for power in range(2, degree + 1):
        np.multiply(powers[power - 1], powers[1], out=powers[power])
    multi_indices = exponents(degree, corners)
    values = powers[multi_indices[:, 0], 0]
    for corner in range(1, corners):
        values *= powers[multi_indices[:, corner], corner]
    values *= multinomials(degree, corners)[:, None]
    return values


@cache
def power_to_bezier(degree: int) -> Array:
    """From the coefficients of vʲwᵏ, in the order of the net, to Bézier points.

    The polar form of vᵖwᵠ at j second corners and k third ones is C(j, p) C(k, q) / (n; p, q).
    """
    _, j, k = exponents(degree).T
    choose = np.array([[float(comb(n, r)) for r in range(degree + 1)] for n in range(degree + 1)])
    return read_only(choose[j[:, None], j] * choose[k[:, None], k] / multinomials(degree))


def combine(rows: Array, degree: int, barycentric: Array) -> Array:
    """A triangle's values at rows of barycentric coordinates."""
    block_size = _BLOCK_VALUES // len(rows)
    if 0 < degree <= POWER_FORM_DEGREE and len(barycentric) >= block_size:
        return _evaluate_in_power_form(rows, degree, barycentric, block_size)
    result = np.empty((len(barycentric), rows.shape[1]))
    for block in blocks(len(barycentric), block_size):
        result[block] = bernstein_rows(degree, barycentric[block]).T @ rows
    return result


def _evaluate_in_power_form(rows: Array, degree: int, barycentric: Array, block_size: int) -> Array:
    """Faster for many points, since each monomial vʲwᵏ takes one multiplication."""
    result = np.empty((len(barycentric), rows.shape[1]))
    # Converting relative to the first point keeps the accuracy far from the origin.
    coefficients = np.linalg.solve(power_to_bezier(degree), rows - rows[0]).T
    coefficients[:, 0] = rows[0]
    layer_starts = point_index(degree, 0, np.arange(degree + 2))
    monomials = np.ones((len(rows), block_size))
    sums = np.empty((len(coefficients), block_size))
    for block in blocks(len(barycentric), block_size):
        count = block.stop - block.start
        # layers[k][j] is the row of `monomials` for vʲwᵏ.
        layers = [monomials[start:end, :count] for start, end in pairwise(layer_starts)]
        layers[0][1] = barycentric[block, 1]
        layers[1][0] = barycentric[block, 2]
        w = layers[1][0]
        v_powers = fill_higher_powers(layers[0])
        np.multiply(v_powers[1:-1], w, out=layers[1][1:])
        for layer, next_layer in pairwise(layers[1:]):
            np.multiply(layer[:-1], w, out=next_layer)
        np.matmul(coefficients, monomials[:, :count], out=sums[:, :count])
        # Copying one channel at a time is faster than assigning the transpose.
        for result_channel, channel in zip(result[block].T, sums[:, :count], strict=True):
            result_channel[:] = channel
    return result


def step(rows: Array, degree: int, argument: Array) -> Array:
    """One de Casteljau step. Leading axes of `rows` and of `argument` broadcast."""
    _, j, k = exponents(degree - 1).T
    result = argument[..., 0, None, None] * rows[..., point_index(degree, j, k), :]
    result += argument[..., 1, None, None] * rows[..., point_index(degree, j + 1, k), :]
    return result + argument[..., 2, None, None] * rows[..., point_index(degree, j, k + 1), :]


def blossom(rows: Array, arguments: Array) -> Array:
    """The blossom at arguments shaped (..., degree, 3)."""
    degree = arguments.shape[-2]
    for level in range(degree):
        rows = step(rows, degree - level, arguments[..., level, :])
    return rows[..., 0, :]


def restrict(rows: Array, degree: int, corners: Array) -> Array:
    """The Bézier points over a segment or a triangle of the domain, given by its corners."""
    # Point (i, j, k) is the blossom at i copies of the first corner, j of the second and k of the third.
    multi_indices = exponents(degree, len(corners))
    point_count = len(multi_indices)
    corner_indices = np.repeat(np.tile(np.arange(len(corners)), point_count), multi_indices.ravel())
    return blossom(rows, corners[corner_indices.reshape(point_count, degree)])


def elevate(rows: Array, degree: int) -> Array:
    """The Bézier points of the same triangle at `degree + 1`."""
    multi_indices = exponents(degree)
    result = np.zeros((len(exponents(degree + 1)), rows.shape[1]))
    for corner, increment in enumerate(np.eye(3, dtype=int)):
        targets = multi_indices + increment
        fractions = targets[:, corner, None] / (degree + 1)
        result[point_index(degree + 1, targets[:, 1], targets[:, 2])] += fractions * rows
    return result


@cache
def sides(degree: int) -> Array:
    """(3, degree + 1) the indices of the points along each side, anticlockwise from the first corner."""
    rising = np.arange(degree + 1)
    falling = degree - rising
    return read_only(
        np.array([rising, point_index(degree, falling, rising), point_index(degree, 0, falling)])
    )


def lattice(steps: int) -> Array:
    """The triangles of an even grid, as rows of indices into `exponents(steps)`, wound like the whole."""
    _, j, k = exponents(steps - 1).T
    upward = [point_index(steps, j, k), point_index(steps, j + 1, k), point_index(steps, j, k + 1)]
    has_downward = j + k < steps - 1
    j, k = j[has_downward], k[has_downward]
    downward = [point_index(steps, j + 1, k + 1), point_index(steps, j, k + 1), point_index(steps, j + 1, k)]
    return np.concatenate([np.column_stack(upward), np.column_stack(downward)])
