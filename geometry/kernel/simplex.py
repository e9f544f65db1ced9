"""Bernstein polynomials over a simplex, and the de Casteljau steps of a triangle."""

from functools import cache
from math import factorial, prod

import numpy as np

from ..arrays import Array, frozen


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


def sides(degree: int) -> Array:
    """The places of the points along the three sides, anticlockwise from the first corner."""
    run = np.arange(degree + 1)
    return np.array([run, position(degree, degree - run, run), position(degree, 0, degree - run)])


def lattice(steps: int) -> Array:
    """The triangles of an even grid, as rows of places, all wound like their parent."""
    _, j, k = exponents(steps - 1).T
    upward = [position(steps, j, k), position(steps, j + 1, k), position(steps, j, k + 1)]
    j, k = j[j + k < steps - 1], k[j + k < steps - 1]
    downward = [position(steps, j + 1, k + 1), position(steps, j, k + 1), position(steps, j + 1, k)]
    return np.concatenate([np.column_stack(upward), np.column_stack(downward)])
