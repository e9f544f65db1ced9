"""Evaluation at fixed parameters, as two sparse linear maps on a shape's control points.

This is sum factorisation of the tensor product. The first map blends a surface's control points along v,
which gives the control points of an isocurve for each distinct v. The second evaluates those curves at u.
A bicubic sample then costs four terms instead of sixteen, provided that many samples have the same v.
"""

import numpy as np

from ..arrays import Array
from ..kernel import simplex
from ..kernel.stencil import Stencil
from ..shapes.axis import bases_of, basis_of
from ..shapes.curve import Curve
from ..shapes.kinds import Shape
from ..shapes.surface import Surface
from ..shapes.triangle import barycentric_of
from ..shapes.trimmed import Trimmed


def factored_stencils(shape: Shape, parameters: Array) -> tuple[Stencil, Stencil]:
    """Two stencils that, applied in turn to the flattened rows of a shape, evaluate it at (n, 2) parameters.

    For a curve or a triangle, the first is the identity.
    """
    if isinstance(shape, Surface | Trimmed):
        return _surface_stencils(shape, parameters)
    all_points = np.arange(len(shape.points))
    identity = Stencil(all_points[None], np.ones((1, len(all_points))))
    if isinstance(shape, Curve):
        return identity, basis_of(shape).stencil(parameters[:, 0])
    factors = simplex.bernstein_rows(shape.degree, barycentric_of(parameters))
    return identity, Stencil(np.broadcast_to(all_points[:, None], factors.shape), factors)


def _surface_stencils(surface: Surface | Trimmed, uv: Array) -> tuple[Stencil, Stencil]:
    basis_u, basis_v = bases_of(surface)
    u, v = uv.T
    distinct_u = np.unique(u)
    distinct_v = np.unique(v)

    # Output `j * basis_u.count + i` of this stencil is control point i of the isocurve at `distinct_v[j]`.
    along_v = basis_v.stencil(distinct_v)
    first_in_row = basis_v.count * np.arange(basis_u.count)
    points = along_v.indices[:, :, None] + first_in_row  # (terms, isocurves, points along u)
    to_isocurves = Stencil(points.reshape(len(points), -1), along_v.factors.repeat(basis_u.count, axis=1))

    along_u = basis_u.stencil(distinct_u)
    u_indices = distinct_u.searchsorted(u)
    isocurve_starts = basis_u.count * distinct_v.searchsorted(v)
    to_samples = Stencil(
        along_u.indices.take(u_indices, axis=1) + isocurve_starts, along_u.factors.take(u_indices, axis=1)
    )
    return to_isocurves, to_samples
