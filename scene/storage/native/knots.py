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

    Examples of order 4, before they are scaled to [0, 1]:

        count   flags                      knots
        5       none                       0 1 2 3 4 5 6 7 8
        5       Endpoint                   0 0 0 0 1 2 2 2 2
        6       Bézier                     0 0 1 1 1 2 2 2 3 3
        7 or 8  Endpoint, Bézier           0 0 0 0 1 1 1 2 2 2 2
        6       Cyclic, Endpoint, Bézier  -1 0 0 0 1 1 1 2 2 2
    """
    if not _is_drawn(count, mode):
        return None
    degree = mode.order - 1
    # The knots are whole numbers. All after zero share one multiplicity; that of zero may differ.
    multiplicity = degree if mode.bezier else 1
    # Without Endpoint there is one zero, or two for Bézier above degree 1, whose first point is a handle.
    zero_count = mode.order if mode.endpoint else min(2, multiplicity)
    indices = np.arange(count + mode.order)
    knots = np.where(indices < zero_count, 0, 1 + (indices - zero_count) // multiplicity).astype(float)
    if mode.cyclic:
        if mode.endpoint:
            # Leave `degree` zeros, which make the loop pass through point 0. One more would tear it there.
            knots[0] -= 1
        period = knots[count] - knots[0]
        knots[count:] = period + knots[: mode.order]  # the last knots are the first ones, a period later
        return Basis(degree, knots, True).rescaled(0, 1)
    if mode.endpoint:
        knots[count:] = knots[count]
        # If the last Bézier segment lacks points, the end knot now repeats more than `order` times.
        # Cutting off the surplus drops that segment.
        first_of_end_knots = knots.searchsorted(knots[-1])
        knots = knots[: first_of_end_knots + mode.order]
    return Basis(degree, knots).rescaled(0, 1)


def _is_drawn(count: int, mode: KnotMode) -> bool:
    """Blender's own rules for whether so many points are enough to draw a spline in this mode."""
    if count < mode.order:
        return False
    if not mode.bezier:
        return True
    if mode.cyclic:
        return count % (mode.order - 1) == 0
    return mode.endpoint or count > mode.order


def to_native_knots(spline: Spline) -> tuple[Spline, KnotMode, bool]:
    """The same shape with knots that Blender can derive, their mode, and `knots_inserted`.

    That is True if no mode gives the spline's own knots, and it had to be converted to Bézier segments.
    """
    basis = spline.basis
    order = basis.degree + 1
    for endpoint, bezier in ((True, False), (False, False), (True, True), (False, True)):
        mode = KnotMode(order, basis.periodic, endpoint, bezier)
        native_basis = basis_for(basis.count, mode)
        if native_basis is not None and _has_same_knots(native_basis, basis):
            return spline, mode, False  # no knots inserted
    mode = KnotMode(order, basis.periodic, endpoint=True, bezier=True)
    knots_inserted = not basis.in_bezier_form
    return to_bezier_segments(spline), mode, knots_inserted


def to_bezier_segments(spline: Spline) -> Spline:
    """The same shape with each inner knot repeated as often as the degree, so each span is a Bézier segment.

    A periodic spline stays periodic.
    """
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
