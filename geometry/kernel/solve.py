"""Interpolation and least squares on stencils, in time and memory linear in their size.

Small systems go to numpy's dense solvers. Large ones are banded, and are solved by block cyclic reduction,
which pivots only within a block. Large least-squares problems use the normal equations, which square the
condition number.
"""

import numpy as np

from ..arrays import Array
from ..errors import GeometryError
from .stencil import Stencil

# Up to this many unknowns a dense, pivoting solver is quick, and safer at high degree.
_MAX_DENSE_UNKNOWNS = 160
_MAX_DENSE_ENTRIES = 400_000


def interpolate(stencil: Stencil, values: Array) -> Array:
    """The inputs for which a square stencil, banded about its diagonal, gives these values."""
    equations = np.broadcast_to(np.arange(len(values)), stencil.indices.shape)
    return _solve_sparse(equations.ravel(), stencil.indices.ravel(), stencil.factors.ravel(), values)


def least_squares(stencil: Stencil, values: Array, count: int, pin_ends: bool) -> Array:
    """The `count` inputs whose outputs come closest to the values.

    With `pin_ends`, the first and last input equal the first and last value.
    """
    residuals = values.reshape(len(values), -1)
    channel_count = residuals.shape[1]
    result = np.zeros((count, channel_count))
    unknowns = slice(0, count)
    if pin_ends:
        unknowns = slice(1, count - 1)
        result[[0, -1]] = residuals[[0, -1]]
        residuals = residuals - stencil.apply(result)

    if count > _MAX_DENSE_UNKNOWNS or count * len(residuals) > _MAX_DENSE_ENTRIES:
        if pin_ends:
            is_pinned = (stencil.indices == 0) | (stencil.indices == count - 1)
            stencil = Stencil(stencil.indices, np.where(is_pinned, 0, stencil.factors))
        result += _solve_normal_equations(stencil, residuals, count)
    elif unknowns.start < unknowns.stop:
        matrix = stencil.matrix(count)[:, unknowns]
        if channel_count > count:  # for so many columns, a product is far quicker
            result[unknowns] = np.linalg.pinv(matrix, len(matrix) * np.finfo(float).eps) @ residuals
        else:
            result[unknowns] = np.linalg.lstsq(matrix, residuals, rcond=None)[0]
    return result.reshape(count, *values.shape[1:])


def _solve_normal_equations(stencil: Stencil, values: Array, count: int) -> Array:
    """Solve AᵀA x = Aᵀb. The terms of each output must read consecutive inputs, which may wrap round."""
    indices, factors = stencil
    right_side = stencil.apply_transpose(values, count)
    # band[offset, i] is the entry of AᵀA in row i and column i + offset.
    band = np.zeros((len(indices), count))
    for term, (term_indices, term_factors) in enumerate(zip(indices, factors, strict=True)):
        for offset, later_factors in enumerate(factors[term:]):
            band[offset] += np.bincount(term_indices, weights=term_factors * later_factors, minlength=count)
    # An input that no output depends on gets the equation x = 0.
    diagonal = np.where(band[0] == 0, 1, band[0])
    # The matrix is this upper band plus its transpose, which counts the diagonal twice.
    band[0] = diagonal / 2
    offsets, rows = np.nonzero(band)
    columns = (rows + offsets) % count
    entries = band[offsets, rows]
    return _solve_sparse(np.append(rows, columns), np.append(columns, rows), np.tile(entries, 2), right_side)


def _solve_sparse(rows: Array, columns: Array, entries: Array, right_side: Array) -> Array:
    """Solve a square system that is given by its entries. Entries with the same row and column add up."""
    count = len(right_side)
    flat = right_side.reshape(count, -1)
    try:
        if count <= _MAX_DENSE_UNKNOWNS:
            matrix = np.bincount(rows * count + columns, weights=entries, minlength=count * count)
            return np.linalg.solve(matrix.reshape(count, count), flat).reshape(right_side.shape)
        return _solve_banded(rows, columns, entries, flat).reshape(right_side.shape)
    except np.linalg.LinAlgError:
        raise GeometryError("These points do not determine one shape; are some repeated?") from None


def _solve_banded(rows: Array, columns: Array, entries: Array, right_side: Array) -> Array:
    """Solve a banded system, which may be periodic, as a block tridiagonal one."""
    count, channel_count = right_side.shape
    new_index = np.arange(count)
    if np.abs(rows - columns).max() > count // 2:
        # In the order 0, n - 1, 1, n - 2, ... a band that wraps round is a plain one of twice the width.
        new_index = np.where(2 * new_index < count, 2 * new_index, 2 * (count - 1 - new_index) + 1)
    rows, columns = new_index[rows], new_index[columns]

    block_size = max(int(np.abs(rows - columns).max()), 1)
    block_count = (count + block_size - 1) // block_size
    padded_count = block_count * block_size
    # Each row of `band` has the columns of three blocks: left of the diagonal, on it, and right of it.
    band_width = 3 * block_size
    first_columns = (rows // block_size - 1) * block_size
    flat_indices = rows * band_width + columns - first_columns
    flat_band = np.bincount(flat_indices, weights=entries, minlength=padded_count * band_width)
    band = flat_band.reshape(padded_count, band_width)
    # Rows of the identity fill up the last block.
    padding_rows = np.arange(count, padded_count)
    band[padding_rows, block_size + padding_rows % block_size] = 1
    padded_right_side = np.zeros((padded_count, channel_count))
    padded_right_side[new_index] = right_side

    below, diagonal, above = np.split(band.reshape(-1, block_size, band_width), 3, axis=2)
    right_blocks = padded_right_side.reshape(-1, block_size, channel_count)
    solution = _cyclic_reduction(below, diagonal, above, right_blocks)
    return solution.reshape(padded_count, -1)[new_index]


def _cyclic_reduction(below: Array, diagonal: Array, above: Array, right_side: Array) -> Array:
    """Solve below[i] x[i - 1] + diagonal[i] x[i] + above[i] x[i + 1] = right_side[i] for the blocks x.

    All the odd blocks are eliminated at once, which leaves a system of the same form for the even ones.
    """
    count, size = diagonal.shape[:2]
    if count == 1:
        return np.linalg.solve(diagonal, right_side)

    # The odd equations, each divided by its diagonal block, with their other three parts side by side.
    odd = np.linalg.solve(diagonal[1::2], np.concatenate([below, above, right_side], axis=2)[1::2])
    below_part = slice(size)
    above_part = slice(size, 2 * size)
    right_part = slice(2 * size, None)

    # Substitute the odd equations on either side into each even one. Past the ends they are zero.
    zero_block = np.zeros_like(odd[:1])
    padded_odd = np.concatenate([zero_block, odd, zero_block])
    even_count = (count + 1) // 2
    from_previous = below[::2] @ padded_odd[:even_count]
    from_next = above[::2] @ padded_odd[1 : even_count + 1]
    even_solution = _cyclic_reduction(
        -from_previous[..., below_part],
        diagonal[::2] - from_previous[..., above_part] - from_next[..., below_part],
        -from_next[..., above_part],
        right_side[::2] - from_previous[..., right_part] - from_next[..., right_part],
    )

    previous_even = even_solution[: len(odd)]
    next_even = np.concatenate([even_solution[1:], np.zeros_like(even_solution[:1])])[: len(odd)]
    solution = np.empty_like(right_side)
    solution[::2] = even_solution
    solution[1::2] = (
        odd[..., right_part] - odd[..., below_part] @ previous_even - odd[..., above_part] @ next_even
    )
    return solution
