"""Curves with the parameters that IGES defines for them, and surfaces with theirs.

A trim that is given only in (u, v), and the rulings of a ruled surface, depend on these. No NURBS is
parametrised by angle, so an arc is approximated here. The shapes that are imported stay exact.
"""

from math import ceil, tau
from typing import NamedTuple

import numpy as np

from ....geometry import Curve, Surface
from ....geometry.arrays import Array, cross, reject, running_total
from ....geometry.kernel.basis import Basis
from ....geometry.kernel.cubics import THIRDS, Cubics
from ....geometry.kernel.spans import end_to_end, spline_from
from ....geometry.kernel.spline import Spline
from ....geometry.shapes.axis import basis_of, curve_of, surface_of
from ..curves import Conic

_CUBICS_PER_TURN = 64  # they miss a circle by 5e-8 of its radius


class ParametrisedCurve(NamedTuple):
    #: Bézier spans with rows (wx, wy, wz, w), and the parameter at the start of each and at the end
    spans: Array
    breaks: Array

    def curve(self, start: float | None = None, end: float | None = None) -> Curve:
        """With the range of its parameter mapped to these, if they are given."""
        breaks = self.breaks
        if start is not None and end is not None:
            breaks = np.interp(breaks, breaks[[0, -1]], (start, end))
        degree = self.spans.shape[1] - 1
        return curve_of(
            Spline(Basis.from_breaks(breaks, degree, degree, False), spline_from(self.spans).rows)
        )


def evenly_parametrised(spans: Array) -> ParametrisedCurve:
    """One unit for each span, as a line or a polyline has."""
    return ParametrisedCurve(spans, np.arange(len(spans) + 1.0))


def by_angle(ellipse: Conic, start: float, end: float) -> ParametrisedCurve:
    count = max(ceil(min(end - start, tau) / tau * _CUBICS_PER_TURN), 1)
    breaks = np.linspace(start, end, count + 1)
    angles = (breaks[:-1, None] + np.diff(breaks)[:, None] * THIRDS)[..., None]
    points = ellipse.centre + np.cos(angles) * ellipse.x_axis + np.sin(angles) * ellipse.y_axis
    (spans,) = Cubics(np.zeros(count, int), np.empty((count, 2)), points).as_spans()
    return ParametrisedCurve(spans, breaks)


def joined(parts: list[ParametrisedCurve]) -> ParametrisedCurve:
    """A composite curve's parameter starts at zero, and each part keeps the width of its range."""
    widths = np.concatenate([np.diff(part.breaks) for part in parts])
    return ParametrisedCurve(end_to_end([part.spans for part in parts]), running_total(widths))


def revolved_by_angle(generatrix: Curve, origin: Array, axis: Array, start: float, end: float) -> Surface:
    """u is the parameter of the generatrix, and v the angle about the unit axis."""
    x_axis, y_axis, _ = np.eye(3)
    circle = by_angle(Conic("ellipse", np.zeros(3), x_axis, y_axis), start, end).curve()
    cosines, sines, _ = circle.points.T[..., None]
    outward = reject(generatrix.points - origin, axis)[:, None]
    points = generatrix.points[:, None] + (cosines - 1) * outward + sines * cross(axis, outward)
    rows = np.pad(points, ((0, 0), (0, 0), (0, 1)), constant_values=1) * generatrix.weights[:, None, None]
    return surface_of(basis_of(generatrix), basis_of(circle), rows)
