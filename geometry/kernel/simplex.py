"""Bernstein polynomials over a simplex, and the de Casteljau steps of a triangle."""

from functools import cache
from itertools import pairwise
from math import comb, factorial, isqrt, prod

import numpy as np

from ..arrays import Array, blocks, frozen
from .pieces import POWER_FORM_DEGREE, further_powers

_BLOCK_VALUES = 240_000


@cache
def exponents(degree: int, corners: int = 3) -> Array:
    """The multi-indices of a degree, one to a row. The last index changes slowest."""
    if corners == 1:
        return frozen(np.array([[degree]]))
    layers = [exponents(degree - last, corners - 1) for last in range(degree + 1)]
    lasts = np.repeat(np.arange(degree + 1), [len(layer) for layer in layers])
    return frozen(np.column_stack([np.concatenate(layers), lasts]))


@cache
def multinomials(degree: int, corners: int = 3) -> Array:
    rows = exponents(degree, corners).tolist()
    return frozen(np.array([factorial(degree) / prod(map(factorial, row)) for row in rows]))


def degree_of(count: int) -> int:
    """The degree of a triangle with so many points."""
    return (isqrt(8 * count + 1) - 3) // 2


def position(degree: int, j: Array | int, k: Array | int) -> Array:
    """Where b(degree - j - k, j, k) stands in a triangle's list of points."""
    return np.asarray(k * (2 * degree + 3 - k) // 2 + j)


def bernstein_rows(degree: int, barycentric: Array) -> Array:
    """The polynomials as rows, for points given as rows of barycentric coordinates."""
    corners = barycentric.shape[1]
    powers = np.empty((degree + 1, corners, len(barycentric)))
    powers[0] = 1
    powers[1:2] = barycentric.T
    for power in range(2, degree + 1):
        np.multiply(powers[power - 1], powers[1], out=powers[power])
    table = exponents(degree, corners)
    values = powers[table[:, 0], 0]
    for corner in range(1, corners):
        values *= powers[table[:, corner], corner]
    values *= multinomials(degree, corners)[:, None]
    return values


@cache
def power_to_bezier(degree: int) -> Array:
    """From the coefficients of vʲwᵏ, in the order of the net, to Bézier points.

    The polar form of vᵖwᵠ at j second corners and k third ones is C(j, p) C(k, q) / (n; p, q).
    """
    _, j, k = exponents(degree).T
    choose = np.array([[float(comb(n, r)) for r in range(degree + 1)] for n in range(degree + 1)])
    return frozen(choose[j[:, None], j] * choose[k[:, None], k] / multinomials(degree))


def combine(rows: Array, degree: int, barycentric: Array) -> Array:
    """A triangle's values at many points."""
    result, size = np.empty((len(barycentric), rows.shape[1])), _BLOCK_VALUES // len(rows)
    if not 0 < degree <= POWER_FORM_DEGREE or len(barycentric) < size:
        for block in blocks(len(barycentric), size):
            result[block] = bernstein_rows(degree, barycentric[block]).T @ rows
        return result
    terms = np.linalg.solve(power_to_bezier(degree), rows - rows[0]).T
    terms[:, 0] = rows[0]
    starts, scratch = position(degree, 0, np.arange(degree + 2)), np.ones((len(rows), size))
    sums = np.empty((len(terms), size))
    for block in blocks(len(barycentric), size):
        count = block.stop - block.start
        layers = [scratch[start:end, :count] for start, end in pairwise(starts)]
        layers[0][1], layers[1][0] = barycentric[block, 1:].T
        np.multiply(further_powers(layers[0])[1:-1], layers[1][0], out=layers[1][1:])
        for longer, shorter in pairwise(layers[1:]):
            np.multiply(longer[:-1], layers[1][0], out=shorter)
        np.matmul(terms, scratch[:, :count], out=sums[:, :count])
        for column, found in zip(result[block].T, sums[:, :count], strict=True):
            column[:] = found
    return result


def step(rows: Array, degree: int, argument: Array) -> Array:
    """One de Casteljau step. Leading axes of `rows` and of `argument` broadcast."""
    _, j, k = exponents(degree - 1).T
    result = argument[..., 0, None, None] * rows[..., position(degree, j, k), :]
    result += argument[..., 1, None, None] * rows[..., position(degree, j + 1, k), :]
    return result + argument[..., 2, None, None] * rows[..., position(degree, j, k + 1), :]


def blossom(rows: Array, arguments: Array) -> Array:
    """The blossom at arguments shaped (..., degree, 3)."""
    degree = arguments.shape[-2]
    for level in range(degree):
        rows = step(rows, degree - level, arguments[..., level, :])
    return rows[..., 0, :]


def restrict(rows: Array, degree: int, corners: Array) -> Array:
    """The Bézier points over a segment or a triangle of the domain, given by its corners."""
    table = exponents(degree, len(corners))
    arguments = np.repeat(np.tile(np.arange(len(corners)), len(table)), table.ravel())
    return blossom(rows, corners[arguments.reshape(len(table), degree)])


def elevate(rows: Array, degree: int) -> Array:
    table = exponents(degree)
    result = np.zeros((len(exponents(degree + 1)), rows.shape[1]))
    for corner, shift in enumerate(np.eye(3, dtype=int)):
        raised = table + shift
        share = raised[:, corner, None] / (degree + 1)
        result[position(degree + 1, raised[:, 1], raised[:, 2])] += share * rows
    return result


@cache
def sides(degree: int) -> Array:
    """The places of the points along the three sides, anticlockwise from the first corner."""
    run = np.arange(degree + 1)
    return frozen(np.array([run, position(degree, degree - run, run), position(degree, 0, degree - run)]))


def lattice(steps: int) -> Array:
    """The triangles of an even grid, as rows of places, all wound like their parent."""
    _, j, k = exponents(steps - 1).T
    upward = [position(steps, j, k), position(steps, j + 1, k), position(steps, j, k + 1)]
    j, k = j[j + k < steps - 1], k[j + k < steps - 1]
    downward = [position(steps, j + 1, k + 1), position(steps, j, k + 1), position(steps, j + 1, k)]
    return np.concatenate([np.column_stack(upward), np.column_stack(downward)])
