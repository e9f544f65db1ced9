"""Get rid of zero and negative weights, which Blender and the mesher cannot use."""

import numpy as np

from ..errors import GeometryError
from ..kernel.spline import Spline

_ROUNDS = 24


def infinite() -> GeometryError:
    return GeometryError("The shape goes to infinity: its weight reaches zero inside its domain")


def positive_form(spline: Spline) -> Spline:
    """Halve the spans under bad weights. The weights then approach the denominator itself."""
    if spline.at(spline.basis.breaks[:1])[..., 3].sum() < 0:
        spline = Spline(spline.basis, -spline.rows)
    floor = 1e-12 * np.abs(spline.rows[..., 3]).max()
    for _ in range(_ROUNDS):
        basis = spline.basis
        bad = (spline.rows[..., 3] <= floor).reshape(basis.count, -1).any(axis=1)
        if not bad.any():
            return spline
        if spline.at(basis.breaks)[..., 3].min() <= floor:
            break
        touched = bad[basis.acting(basis.spans(basis.breaks[:-1]))].any(axis=0)
        spline = (spline if basis.periodic else spline.clamp()).subdivide(1, np.flatnonzero(touched))
    raise infinite()
