"""The knots that Blender derives from a spline's flags, and the flags that give certain knots.

A native spline has no knot vector that Python can read or set, only an order and three flags.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....geometry.arrays import Array
from ....geometry.kernel.basis import Basis
from ....geometry.kernel.spline import Spline

_SAME_KNOT = 1e-9  # as a fraction of the domain


class KnotMode(NamedTuple):
    """A spline's order and its Cyclic, Endpoint and Bézier flags, along one axis."""

    order: int
    cyclic: bool
    endpoint: bool
    bezier: bool


def mode_setting_names(axis_name: str) -> tuple[str, str, str, str]:
    """The properties of a spline that hold the fields of a `KnotMode`, along "u" or "v"."""
    return (
        f"order_{axis_name}",
        f"use_cyclic_{axis_name}",
        f"use_endpoint_{axis_name}",
        f"use_bezier_{axis_name}",
    )


@lru_cache(maxsize=256)
def basis_for(count: int, mode: KnotMode) -> Basis | None:
    """Blender's basis for so many points, on [0, 1]; None where it draws nothing.

    The basis may have fewer functions than `count`, and then the last points are unused.
    """
    if not _is_drawn(count, mode):
        return None
    degree = mode.order - 1
    # The knots are whole numbers. Zero has a multiplicity of its own, and all later ones have the same.
    multiplicity = degree if mode.bezier else 1
    zeros = mode.order if mode.endpoint else min(2, multiplicity)
    indices = np.arange(count + mode.order)
    knots = np.where(indices < zeros, 0, 1 + (indices - zeros) // multiplicity).astype(float)
    if mode.cyclic:
        if mode.endpoint:
            knots[0] -= 1  # on a loop, zero repeats once less
        period = knots[count] - knots[0]
        knots[count:] = period + np.append(knots[:count], knots[count])[: mode.order]
        return Basis(degree, knots, True).rescaled(0, 1)
    if mode.endpoint:
        knots[count:] = knots[count]
        first_of_end_knots = knots.searchsorted(knots[-1])
        knots = knots[: first_of_end_knots + mode.order]
    return Basis(degree, knots).rescaled(0, 1)


def _is_drawn(count: int, mode: KnotMode) -> bool:
    if count < mode.order:
        return False
    if not mode.bezier:
        return True
    if mode.cyclic:
        return count % (mode.order - 1) == 0
    return mode.endpoint or count > mode.order


def to_native_knots(spline: Spline) -> tuple[Spline, KnotMode, bool]:
    """The same shape with knots that Blender can derive, their mode, and whether knots had to be inserted."""
    basis = spline.basis
    order = basis.degree + 1
    for endpoint, bezier in ((True, False), (False, False), (True, True), (False, True)):
        mode = KnotMode(order, basis.periodic, endpoint, bezier)
        native_basis = basis_for(basis.count, mode)
        if native_basis is not None and _has_same_knots(native_basis, basis):
            return spline, mode, False
    mode = KnotMode(order, basis.periodic, endpoint=True, bezier=True)
    return to_bezier_segments(spline), mode, not basis.in_bezier_form


def to_bezier_segments(spline: Spline) -> Spline:
    """The same shape with a joint at every inner break. A periodic spline stays periodic."""
    if spline.basis.in_bezier_form:
        return spline
    segments = spline.bezier_form()
    return segments.close() if spline.basis.periodic else segments


def _has_same_knots(native_basis: Basis, basis: Basis) -> bool:
    """Compare on [0, 1], and without the outermost knots, which have no effect."""
    if native_basis.count != basis.count:
        return False
    fractions: Array = (basis.knots[1:-1] - basis.start) / basis.width
    return bool(np.abs(native_basis.knots[1:-1] - fractions).max() < _SAME_KNOT)
