"""Evaluate a tensor-product surface from its two bases and its homogeneous rows, shaped (u, v, 4)."""

import numpy as np

from ..arrays import Array, blocks
from .basis import Basis
from .pieces import require_nonzero_weights
from .spline import Spline
from .stencil import Stencil

# With up to this many control points along u, a dense basis matrix evaluates a grid fastest.
_MAX_DENSE_COUNT = 48
# How much is worked on at a time, so that it stays in the processor's cache.
_GRID_POINTS_PER_BLOCK = 10_000
_TERMS_PER_BLOCK = 60_000
_JET_TERMS_PER_BLOCK = 30_000


def points_on_grid(bases: tuple[Basis, Basis], rows: Array, us: Array, vs: Array, rational: bool) -> Array:
    """The Cartesian points at every u with every v, shaped (len(us), len(vs), 3)."""
    u_basis, v_basis = bases
    # First along v. That gives the control points of an iso-curve for each v, indexed [point, v].
    iso_rows = Spline(v_basis, rows.swapaxes(0, 1)).at(vs).swapaxes(0, 1)
    points = np.ascontiguousarray(iso_rows[..., :3])
    weights = iso_rows[..., 3].copy()
    stencil = u_basis.stencil(us)
    if u_basis.count > _MAX_DENSE_COUNT:
        result = stencil.apply(points)
        if rational:
            return result / require_nonzero_weights(stencil.apply(weights))[..., None]
        return result

    matrix = stencil.matrix(u_basis.count)
    result = np.empty((len(us), 3 * len(vs)))
    points = points.reshape(u_basis.count, -1)
    if rational:
        # With a weight for each coordinate, the division runs straight through memory.
        weights = weights.repeat(3, axis=1)
    all_positive = rows[..., 3].min() > 0
    first_indices = stencil.indices.min(axis=0)
    last_indices = stencil.indices.max(axis=0)
    for block in blocks(len(us), _GRID_POINTS_PER_BLOCK // max(len(vs), 1)):
        nonzero_columns = slice(first_indices[block].min(), last_indices[block].max() + 1)
        factors = matrix[block, nonzero_columns]
        np.matmul(factors, points[nonzero_columns], out=result[block])
        if rational:
            denominators = factors @ weights[nonzero_columns]
            if not all_positive:
                require_nonzero_weights(denominators)
            result[block] /= denominators
    return result.reshape(len(us), len(vs), 3)


def first_order_jet_on_grid(
    bases: tuple[Basis, Basis], rows: Array, us: Array, vs: Array
) -> dict[tuple[int, ...], Array]:
    """The homogeneous points and first derivatives, by their orders in u and v.

    Each is shaped (len(us) × len(vs), 4), with v changing fastest.
    """
    u_indices, u_factors = bases[0].stencils(us, 1)
    v_indices, v_factors = bases[1].stencils(vs, 1)
    # For each order in v, the iso-curves' control points, indexed [point, channel, v]. With the channels
    # apart in memory, numpy works through long runs.
    rows_by_v = rows.swapaxes(0, 1)
    iso_rows = [Stencil(v_indices, factors).apply(rows_by_v).transpose(1, 2, 0) for factors in v_factors]
    jet: dict[tuple[int, ...], Array] = {}
    for u_order, v_order in ((0, 0), (0, 1), (1, 0)):
        grid = Stencil(u_indices, u_factors[u_order]).apply(iso_rows[v_order])  # [u, channel, v]
        jet[u_order, v_order] = grid.swapaxes(0, 1).reshape(4, -1).T
    return jet


def derivative_at(bases: tuple[Basis, Basis], rows: Array, uv: Array, orders: tuple[int, ...]) -> Array:
    """One homogeneous partial derivative at rows (u, v). Orders (0, 0) give the homogeneous points."""
    u_basis, v_basis = bases
    flat_rows = rows.reshape(-1, 4)
    term_count = (u_basis.degree + 1) * (v_basis.degree + 1)
    result = np.empty((len(uv), 4))
    for block in blocks(len(uv), _TERMS_PER_BLOCK // term_count):
        u_indices, u_factors = u_basis.stencil(uv[block, 0], orders[0])
        v_indices, v_factors = v_basis.stencil(uv[block, 1], orders[1])
        # The tensor product of the two stencils. k: term, m: sample, c: channel
        indices = (u_indices[:, None] * v_basis.count + v_indices).reshape(term_count, -1)
        factors = (u_factors[:, None] * v_factors).reshape(indices.shape)
        result[block] = np.einsum("km,kmc->mc", factors, flat_rows.take(indices, axis=0))
    return result


def jet_at(bases: tuple[Basis, Basis], rows: Array, uv: Array, max_u_order: int, max_v_order: int) -> Array:
    """All homogeneous partial derivatives up to these orders, indexed [sample, u order, v order, channel]."""
    u_basis, v_basis = bases
    flat_rows = rows.reshape(-1, 4)
    term_count = (u_basis.degree + 1) * (v_basis.degree + 1)
    result = np.empty((len(uv), max_u_order + 1, max_v_order + 1, 4))
    for block in blocks(len(uv), _JET_TERMS_PER_BLOCK // term_count):
        u_indices, u_factors = u_basis.stencils(uv[block, 0], max_u_order)
        v_indices, v_factors = v_basis.stencils(uv[block, 1], max_v_order)
        # The control points that act on each sample, indexed [sample, u point, v point, channel].
        nets = flat_rows.take(u_indices.T[:, :, None] * v_basis.count + v_indices.T[:, None], axis=0)
        # These are indexed [sample, order, point]. They sum the nets along u, and then along v.
        u_matrices = np.ascontiguousarray(u_factors.transpose(2, 0, 1))
        v_matrices = np.ascontiguousarray(v_factors.transpose(2, 0, 1))
        iso_rows = u_matrices @ nets.reshape(len(nets), u_basis.degree + 1, -1)
        result[block] = v_matrices[:, None] @ iso_rows.reshape(len(nets), max_u_order + 1, -1, 4)
    return result
