"""The surface through a network of curves (Gordon's surface).

The curves are reparameterised by arc length, so that those of one set cross each curve of the other set at
one parameter. The surface is then no longer a NURBS, so it is fitted within a tolerance.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array, extent, norm, running_total
from ...editing.conversion import fit_surface
from ...editing.points import set_closed
from ...errors import GeometryError
from ...limits import DEFAULT_TOLERANCE, MAX_NETWORK_CURVES
from ...shapes.curve import Curve
from ...shapes.kinds import shape_list, size_of
from ...shapes.surface import Surface
from .folds import warn_of_folds
from .guide_curves import SAME_POSITION, blending_functions, closest_approach, reparameterisation
from .loft_matching import points_at_fractions

# Curves that pass further apart than this fraction of the size do not cross.
_MAX_GAP = 0.02


class _NetworkCrossings(NamedTuple):
    """Where the curves of one set cross those of the other. A pole counts as a curve of the other set."""

    #: (curves, crossings) fractions of each curve's length, either ascending or descending along a row
    fractions: Array
    #: (3,) each: the points, if any, in which all the curves start and end
    start_pole: Array | None = None
    end_pole: Array | None = None

    @property
    def has_pole(self) -> bool:
        return self.start_pole is not None or self.end_pole is not None


class _CurveFamily:
    """One set of a network's curves, reparameterised so that all cross each other curve at one parameter."""

    def __init__(self, curves: list[Curve], crossings: _NetworkCrossings, closed: bool) -> None:
        self._curves = curves
        self.crossings = crossings
        fractions = crossings.fractions
        #: (curves,) the fraction of each curve at its first crossing
        self._starts = fractions[:, 0]
        #: (curves,) 1, or -1 for a curve that runs against the order of the crossings
        self._directions = np.ones(len(curves))
        if closed:
            # Steps taken in a curve's direction add up to one lap, and those against it to two or more.
            steps = np.diff(fractions, append=fractions[:, :1]) % 1
            self._directions[steps.sum(axis=1) > 1.5] = -1
            from_start = running_total(np.where(self._directions[:, None] > 0, steps, 1 - steps).T).T
        else:
            self._directions[fractions[:, -1] < fractions[:, 0]] = -1
            from_start = (fractions - fractions[:, :1]) * self._directions[:, None]
        has_length = np.array([curve.size > 0 for curve in curves])
        if (np.diff(from_start[has_length]) <= SAME_POSITION / 10).any():
            raise GeometryError(
                "Expected curves that cross the others in one order, each in a place of its own"
            )
        #: (n,) parameters from 0 to 1: those of the crossings, and if closed the return to the first
        self.breaks = (from_start[has_length] / from_start[has_length, -1:]).mean(axis=0)
        #: (crossings,) the parameter of each crossing
        self.sites = self.breaks[:-1] if closed else self.breaks
        self._reparameterisations = [reparameterisation(self.breaks, row, closed) for row in from_start]

    def points(self, t: Array, crossing_family: "_CurveFamily") -> Array:
        """(curves, t, 3) points. The poles of the crossing family count as a first and a last curve."""
        rows = [
            points_at_fractions(curve, start + direction * reparameterise(t))
            for curve, start, direction, reparameterise in zip(
                self._curves, self._starts, self._directions, self._reparameterisations, strict=True
            )
        ]
        _, start_pole, end_pole = crossing_family.crossings
        if start_pole is not None:
            rows.insert(0, np.tile(start_pole, (len(t), 1)))
        if end_pole is not None:
            rows.append(np.tile(end_pole, (len(t), 1)))
        return np.array(rows)


def network(us: Iterable[Curve], vs: Iterable[Curve], tolerance: float | None = None) -> Surface:
    """The surface through two sets of curves, each of which crosses all of the other set (Gordon's surface).

    They may come in any order and direction. The surface ends at the outermost crossings, or at a point in
    which all of one set end. If those of a set are all closed, it closes that way.
    """
    u_curves = [curve.with_positive_weights() for curve in shape_list(us, Curve)]
    v_curves = [curve.with_positive_weights() for curve in shape_list(vs, Curve)]
    for curves in (u_curves, v_curves):
        checks.whole(len(curves), "the number of curves each way", 1, MAX_NETWORK_CURVES)
    size = size_of([*u_curves, *v_curves])
    tolerance = checks.tolerance(tolerance, DEFAULT_TOLERANCE * size / 4)
    closed_u = all(curve.closed for curve in u_curves)
    closed_v = all(curve.closed for curve in v_curves)
    if closed_u:
        u_curves = [curve if curve.periodic else set_closed(curve) for curve in u_curves]
    if closed_v:
        v_curves = [curve if curve.periodic else set_closed(curve) for curve in v_curves]

    # Sort each set by where it crosses the first curve of the other.
    on_u_curves, on_v_curves = _crossing_fractions(u_curves, v_curves, size)
    u_order = np.argsort(on_v_curves[0])
    v_order = np.argsort(on_u_curves[0])
    u_curves = [u_curves[index] for index in u_order]
    v_curves = [v_curves[index] for index in v_order]
    u_crossings = _with_poles(u_curves, on_u_curves[u_order][:, v_order], closed_u, size)
    v_crossings = _with_poles(v_curves, on_v_curves[v_order][:, u_order], closed_v, size)
    for crossings, closed in ((u_crossings, closed_u), (v_crossings, closed_v)):
        if crossings.fractions.shape[1] < (3 if closed else 2):
            raise GeometryError("Expected at least two curves each way, and three across closed curves")
    if u_crossings.has_pole and v_crossings.has_pole:
        raise GeometryError("Expected at most one set of curves to end in a point")

    u_family = _CurveFamily(u_curves, u_crossings, closed_u)
    v_family = _CurveFamily(v_curves, v_crossings, closed_v)
    u_blends = blending_functions(u_family.breaks, closed_u)
    v_blends = blending_functions(v_family.breaks, closed_v)
    # Indexed [u site, v site]. Curves may miss each other slightly, so take the midpoints.
    crossing_points = (
        u_family.points(u_family.sites, v_family).swapaxes(0, 1) + v_family.points(v_family.sites, u_family)
    ) / 2

    def gordon_points(u: Array, v: Array) -> Array:
        """The loft through the u curves, plus a loft through the amounts by which it misses the v curves."""
        u_weights, v_weights = u_blends(u), v_blends(v)
        loft = np.einsum("vj,juc->uvc", v_weights, u_family.points(u, v_family))
        residuals = v_family.points(v, u_family) - np.einsum("vj,ijc->ivc", v_weights, crossing_points)
        return loft + np.einsum("ui,ivc->uvc", u_weights, residuals)

    breaks = [u_family.breaks, v_family.breaks]
    return warn_of_folds(fit_surface(gordon_points, tolerance, breaks, [closed_u, closed_v], 2))


def _crossing_fractions(u_curves: list[Curve], v_curves: list[Curve], size: float) -> tuple[Array, Array]:
    """For each set, (its curves, the other set's curves): where along each curve it crosses each other."""
    approaches = np.array([[closest_approach(first, second) for second in v_curves] for first in u_curves])
    on_u_curves, on_v_curves, gaps = np.moveaxis(approaches, -1, 0)
    if gaps.max() > _MAX_GAP * size:
        i, j = np.unravel_index(gaps.argmax(), gaps.shape)
        raise GeometryError(
            f"Curve {i + 1} of the first set misses curve {j + 1} of the second by {gaps[i, j]:.3g}"
        )
    return on_u_curves, on_v_curves.T


def _with_poles(curves: list[Curve], fractions: Array, closed: bool, size: float) -> _NetworkCrossings:
    """The crossings at these fractions, and a further one at either end where all the curves meet."""
    if closed or len(curves) < 2:
        return _NetworkCrossings(fractions)
    ends = np.array([curve.evaluate(curve.domain) for curve in curves])
    if fractions.shape[1] > 1:
        is_reversed = fractions[:, -1] < fractions[:, 0]
    else:  # one crossing gives no direction, so compare the ends with those of the first curve
        is_reversed = norm(ends[:, ::-1] - ends[0]).sum(axis=1) < norm(ends - ends[0]).sum(axis=1)
    ends = np.where(is_reversed[:, None, None], ends[:, ::-1], ends)
    start_fractions = np.where(is_reversed[:, None], 1.0, 0.0)
    start_pole = _common_point(ends[:, 0], size)
    end_pole = _common_point(ends[:, 1], size)
    if start_pole is not None:
        fractions = np.hstack([start_fractions, fractions])
    if end_pole is not None:
        fractions = np.hstack([fractions, 1 - start_fractions])
    return _NetworkCrossings(fractions, start_pole, end_pole)


def _common_point(points: Array, size: float) -> Array | None:
    return points.mean(axis=0) if extent(points) <= SAME_POSITION * size else None


def crossing_sets(curves: list[Curve]) -> tuple[list[Curve], list[Curve]]:
    """The curves that do not cross the first, and those that do. A pole is no crossing."""
    size = size_of(curves)
    touching = SAME_POSITION * size
    first = curves[0]
    ends = np.array([curve.evaluate(curve.domain) for curve in curves])
    parallel = [first]
    crossing = []
    for curve, curve_ends in zip(curves[1:], ends[1:], strict=True):
        fraction, _, gap = closest_approach(first, curve)
        nearest_point = points_at_fractions(first, np.array(fraction))
        curves_ending_there = (norm(ends - nearest_point) <= touching).any(axis=1).sum()
        both_ends_meet = (norm(curve_ends[:, None] - ends[0]) <= touching).sum() > 1
        meets_in_pole = curves_ending_there >= 3 or both_ends_meet
        if gap <= _MAX_GAP * size and not meets_in_pole:
            crossing.append(curve)
        else:
            parallel.append(curve)
    if not crossing:
        raise GeometryError("Expected curves that cross each other, got none that cross the first")
    return parallel, crossing
