"""Interpolation and least squares on stencils, in time and memory linear in their size."""

import numpy as np

from ..arrays import Array
from ..errors import GeometryError
from .stencil import Stencil

# Up to this many unknowns a dense, pivoting solver is quick, and safer at high degree.
_DENSE_UNKNOWNS = 160
_DENSE_CELLS = 400_000


def interpolate(stencil: Stencil, values: Array) -> Array:
    """The inputs for which a square stencil, banded about its diagonal, gives these values."""
    equations = np.broadcast_to(np.arange(len(values)), stencil.indices.shape)
    return _solve(equations.ravel(), stencil.indices.ravel(), stencil.factors.ravel(), values)


def least_squares(stencil: Stencil, values: Array, count: int, pin_ends: bool) -> Array:
    """The `count` inputs that come closest to the values.

    With `pin_ends`, the first and last input equal the first and last value.
    """
    flat = values.reshape(len(values), -1)
    result = np.zeros((count, flat.shape[1]))
    indices, factors = stencil
    free = slice(1, count - 1) if pin_ends else slice(0, count)
    if pin_ends:
        result[[0, -1]] = flat[[0, -1]]
        flat = flat - stencil.apply(result)
    if count <= _DENSE_UNKNOWNS and count * len(flat) <= _DENSE_CELLS:
        if free.start < free.stop:
            matrix = stencil.matrix(count)[:, free]
            if flat.shape[1] > count:  # for so many columns, a product is far quicker
                result[free] = np.linalg.pinv(matrix, len(matrix) * np.finfo(float).eps) @ flat
            else:
                result[free] = np.linalg.lstsq(matrix, flat, rcond=None)[0]
    else:
        if pin_ends:
            factors = np.where((indices == 0) | (indices == count - 1), 0, factors)
        result += _normal_equations(Stencil(indices, factors), flat, count)
    return result.reshape(count, *values.shape[1:])


def _normal_equations(stencil: Stencil, values: Array, count: int) -> Array:
    indices, factors = stencil
    right = stencil.transposed(values, count)
    band = np.zeros((len(indices), count))
    for term, (places, factor) in enumerate(zip(indices, factors, strict=True)):
        for offset, later in enumerate(factors[term:]):
            band[offset] += np.bincount(places, factor * later, count)
    band[0] = np.where(band[0] == 0, 1, band[0]) / 2  # halved: it is mirrored with the rest
    offsets, rows = np.nonzero(band)
    columns, entries = (rows + offsets) % count, band[offsets, rows]
    return _solve(np.append(rows, columns), np.append(columns, rows), np.tile(entries, 2), right)


def _solve(rows: Array, columns: Array, entries: Array, right: Array) -> Array:
    count = len(right)
    flat = right.reshape(count, -1)
    try:
        if count <= _DENSE_UNKNOWNS:
            matrix = np.bincount(rows * count + columns, entries, count * count)
            return np.linalg.solve(matrix.reshape(count, count), flat).reshape(right.shape)
        return _solve_banded(rows, columns, entries, flat).reshape(right.shape)
    except np.linalg.LinAlgError:
        raise GeometryError("These points do not determine one shape; are some repeated?") from None


def _solve_banded(rows: Array, columns: Array, entries: Array, right: Array) -> Array:
    count = len(right)
    place = np.arange(count)
    if np.abs(rows - columns).max() > count // 2:
        # A band that wraps round becomes a plain one when the ring is folded flat.
        place = np.where(2 * place < count, 2 * place, 2 * (count - 1 - place) + 1)
    rows, columns = place[rows], place[columns]
    size = max(int(np.abs(rows - columns).max()), 1)
    total = -(-count // size) * size
    cells = rows * 3 * size + columns - (rows // size - 1) * size
    band = np.bincount(cells, entries, total * 3 * size).reshape(total, 3 * size)
    spare = np.arange(count, total)
    band[spare, size + spare % size] = 1
    padded = np.zeros((total, right.shape[1]))
    padded[place] = right
    below, diagonal, above = np.split(band.reshape(-1, size, 3 * size), 3, axis=2)
    solution = _cyclic_reduction(below, diagonal, above, padded.reshape(-1, size, right.shape[1]))
    return solution.reshape(total, -1)[place]


def _cyclic_reduction(below: Array, diagonal: Array, above: Array, right: Array) -> Array:
    """Solve a block tridiagonal system by eliminating every other block, all at once."""
    count, size = diagonal.shape[:2]
    if count == 1:
        return np.linalg.solve(diagonal, right)
    odd = np.linalg.solve(diagonal[1::2], np.concatenate([below, above, right], axis=2)[1::2])
    nothing = np.zeros_like(odd[:1])
    beside = np.concatenate([nothing, odd, nothing])
    kept = (count + 1) // 2
    before, after = below[::2] @ beside[:kept], above[::2] @ beside[1 : kept + 1]
    low, high, rest = slice(size), slice(size, 2 * size), slice(2 * size, None)
    even = _cyclic_reduction(
        -before[..., low],
        diagonal[::2] - before[..., high] - after[..., low],
        -after[..., high],
        right[::2] - before[..., rest] - after[..., rest],
    )
    solution = np.empty_like(right)
    solution[::2] = even
    following = np.concatenate([even[1:], np.zeros_like(even[:1])])[: len(odd)]
    solution[1::2] = odd[..., rest] - odd[..., low] @ even[: len(odd)] - odd[..., high] @ following
    return solution
