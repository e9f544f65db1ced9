"""The knots that Blender derives from a spline's flags, and the flags that give certain knots."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....geometry.arrays import Array
from ....geometry.kernel.basis import Basis
from ....geometry.kernel.spline import Spline


class Mode(NamedTuple):
    order: int
    cyclic: bool
    endpoint: bool
    bezier: bool


BEZIER_SEGMENTS = {cyclic: Mode(4, cyclic, True, True) for cyclic in (False, True)}


@lru_cache(maxsize=256)
def basis_for(count: int, mode: Mode) -> Basis | None:
    """Blender's basis, on [0, 1]; None where it draws nothing. Trailing points may be left unused."""
    degree = mode.order - 1
    if count < mode.order or (
        mode.bezier and (count % degree if mode.cyclic else count == mode.order and not mode.endpoint)
    ):
        return None
    # Knots are whole numbers: a first run of equal ones, then runs of a fixed length.
    run = degree if mode.bezier else 1
    first = mode.order if mode.endpoint else min(2, run)
    places = np.arange(count + mode.order)
    knots = np.where(places < first, 0, 1 + (places - first) // run).astype(float)
    if mode.cyclic:
        knots[:1] -= mode.endpoint  # round a loop, the first run is one shorter
        knots[count:] = (knots[count] - knots[0]) + np.append(knots[:count], knots[count])[: mode.order]
        return Basis(degree, knots, True).rescaled(0, 1)
    if mode.endpoint:
        knots[count:] = knots[count]
        knots = knots[: knots.searchsorted(knots[-1]) + mode.order]
    return Basis(degree, knots).rescaled(0, 1)


def expressed(spline: Spline) -> tuple[Spline, Mode, bool]:
    """The same shape in a form that flags can describe, and whether it had to be cut into segments."""
    basis = spline.basis
    for endpoint, bezier in ((True, False), (False, False), (True, True), (False, True)):
        mode = Mode(basis.degree + 1, basis.periodic, endpoint, bezier)
        ours = basis_for(basis.count, mode)
        if ours and _alike(ours, basis):
            return spline, mode, False
    return segments(spline), Mode(basis.degree + 1, basis.periodic, True, True), not basis.in_bezier_form


def segments(spline: Spline) -> Spline:
    if spline.basis.in_bezier_form:
        return spline
    return spline.bezier_form().close() if spline.basis.periodic else spline.bezier_form()


def _alike(ours: Basis, theirs: Basis) -> bool:
    """The outermost knots have no effect, so they are not compared."""
    shares: Array = (theirs.knots[1:-1] - theirs.start) / theirs.width
    return ours.count == theirs.count and bool(np.abs(ours.knots[1:-1] - shares).max() < 1e-9)
