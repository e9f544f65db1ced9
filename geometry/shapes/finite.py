"""Get rid of zero and negative weights, which Blender and the mesher cannot use."""

import numpy as np

from ..errors import GeometryError
from ..kernel.spline import Spline

_MAX_ROUNDS = 24


def infinite_shape_error() -> GeometryError:
    return GeometryError("The shape goes to infinity: its weight reaches zero inside its domain")


def positive_form(spline: Spline) -> Spline:
    """The same curve with positive weights, by bisecting the spans on which any other weight acts.

    Under refinement the weights converge to the denominator, so this succeeds unless that has a root.
    """
    if spline.at(spline.basis.breaks[:1])[..., 3].sum() < 0:
        spline = Spline(spline.basis, -spline.rows)
    min_weight = 1e-12 * np.abs(spline.rows[..., 3]).max()
    for _ in range(_MAX_ROUNDS):
        basis = spline.basis
        too_low = (spline.rows[..., 3] <= min_weight).reshape(basis.count, -1).any(axis=1)
        if not too_low.any():
            return spline
        if spline.at(basis.breaks)[..., 3].min() <= min_weight:
            break
        points_of_spans = basis.control_indices(basis.spans(basis.breaks[:-1]))
        affected_spans = np.flatnonzero(too_low[points_of_spans].any(axis=0))
        if not basis.periodic:
            spline = spline.clamp()
        spline = spline.subdivide(1, affected_spans)
    raise infinite_shape_error()
