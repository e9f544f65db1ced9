"""Surfaces that two sets of curves guide: profiles along two rails, and a network (Gordon's surface).

Both reparameterise the curves by arc length, so that those of one set cross each curve of the other set at
one parameter. The surface is then no longer a NURBS, so it is fitted within a tolerance. A position on a
curve is a fraction of its length.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ... import checks
from ...analysis.nearness import closest_point
from ...arrays import Array, cut_intervals, dot, extent, norm, reject, running_total, unit
from ...editing.conversion import fit_surface
from ...editing.points import set_closed
from ...errors import GeometryError
from ...kernel.adaptive import fit_function
from ...kernel.basis import Basis
from ...kernel.spline import Spline
from ...limits import DEFAULT_TOLERANCE, MAX_NETWORK_CURVES
from ...shapes.curve import Curve
from ...shapes.distance import project_locally
from ...shapes.kinds import require_length, shape_list, size_of
from ...shapes.net import cartesian, premultiplied
from ...shapes.surface import Surface
from ..from_points.interpolation import interpolating_spline
from .loft_matching import parameters_at_fractions, points_at_fractions
from .loft_sections import align_sections

# Curves that pass further apart than this fraction of the size do not cross.
_MAX_GAP = 0.02
# Positions that differ by less than this fraction of a length, or of the size, are one.
_SAME_POSITION = 1e-3
_GAUSS_NEWTON_STEPS = 12
_ParameterFunction = Callable[[Array], Array]


def _reparameterisation(sites: Array, fractions: Array, closed: bool) -> _ParameterFunction:
    """A monotone C¹ cubic from ascending sites to ascending fractions. If `closed`, its end slopes agree."""
    secants = np.pad(np.diff(fractions) / np.diff(sites), 1, "wrap" if closed else "edge")
    # The harmonic mean never overshoots (Fritsch and Butland).
    slopes = 2 / (1 / secants[:-1] + 1 / secants[1:])
    thirds = np.diff(sites) / 3
    start_handles = fractions[:-1] + slopes[:-1] * thirds
    end_handles = fractions[1:] - slopes[1:] * thirds
    bezier_points = np.append(np.column_stack([fractions[:-1], start_handles, end_handles]), fractions[-1])
    return Spline(Basis.from_breaks(sites, 3, 3, False), bezier_points).at


def _blending_functions(sites: Array, closed: bool) -> _ParameterFunction:
    """Cardinal splines, as columns: each is 1 at its site and 0 at the others.

    If `closed`, the last site stands for the first again, and has no function.
    """
    count = len(sites) - 1 if closed else len(sites)
    if count <= 1:
        return lambda t: np.ones((len(t), 1))
    return interpolating_spline(sites, np.eye(count), 3, closed).at


def birail(
    profiles: Curve | Iterable[Curve], rails: Iterable[Curve], tolerance: float | None = None
) -> Surface:
    """Carry open profiles along two rails, on which their ends ride. u follows the profiles.

    A profile grows with the distance between the rails, and turns into the next one on the way there.
    """
    profiles = [curve.with_positive_weights() for curve in shape_list(profiles, Curve)]
    rails = [curve.with_positive_weights() for curve in shape_list(rails, Curve)]
    require_length(rails, "A rail")
    if len(rails) != 2 or any(profile.closed for profile in profiles):
        raise GeometryError("Expected two rails, and open profiles that reach from one to the other")
    tolerance = checks.tolerance(tolerance, DEFAULT_TOLERANCE * size_of(profiles))
    profiles = [_starting_on_first_rail(profile, rails) for profile in profiles]
    pair = _RailPair(rails, profiles)
    sites = pair.profile_sites

    ordered = [profiles[index] for index in pair.profile_order]
    basis, rows = align_sections(ordered, tolerance / 4, may_reverse=False)
    local_profiles = _in_rail_frames(Spline(basis, rows), *pair.frames(sites))
    blends = _blending_functions(np.append(sites, 1) if pair.closed else sites, pair.closed)
    # An error in a weight moves a point by up to this factor more, so the weights are fitted at this scale.
    weight_scale = 2 * size_of([*profiles, *pair.rails])

    def profile_rows(v: Array) -> Array:
        """(v, control points, 4): the profiles, blended in local coordinates and put in the frame at v."""
        blend_weights = blends(v if pair.closed else v.clip(sites[0], sites[-1]))
        local = np.einsum("vs,spc->vpc", blend_weights, local_profiles)
        weights = local[..., 3:]
        origins, axes = pair.frames(v)
        weighted_points = local[..., :3] @ axes + weights * origins[:, None]
        return np.concatenate([weighted_points, weights * weight_scale], axis=-1)

    breaks = np.unique(np.append(pair.breaks, sites).round(6))
    along = fit_function(profile_rows, breaks, tolerance * rows[..., 3].min() / 2, 2, pair.closed)
    net = along.rows.swapaxes(0, 1) / [1, 1, 1, weight_scale]
    return Surface._of((basis, along.basis), net).with_positive_weights()


def _starting_on_first_rail(profile: Curve, rails: list[Curve]) -> Curve:
    """The profile, clamped, in the direction from the first rail to the second."""
    ends = profile.evaluate(profile.domain)
    start_to_first, end_to_first = closest_point(rails[0], ends).distance
    start_to_second, end_to_second = closest_point(rails[1], ends).distance
    if start_to_first + end_to_second <= end_to_first + start_to_second:
        return profile.clamp()
    return profile.clamp().reverse()


class _RailPair:
    """Two rails in one direction, reparameterised so that each profile meets both at the same v."""

    def __init__(self, rails: list[Curve], profiles: list[Curve]) -> None:
        self.closed = all(rail.periodic for rail in rails)
        first, second = rails
        ends = np.array([profile.evaluate(profile.domain) for profile in profiles])
        # (2, profiles): where each profile meets each rail
        fractions = np.array(
            [_project_to_fractions(first, ends[:, 0]), _project_to_fractions(second, ends[:, 1])]
        )
        if _rails_are_opposed(first, second, fractions[:, 0] if self.closed else np.zeros(2)):
            second = second.reverse()
            fractions[1] = 1 - fractions[1]
        self.rails = [first, second]

        #: (2,) the fraction of each rail at which v is 0; closed rails start at the first profile
        self._starts = fractions[:, 0] if self.closed else np.zeros(2)
        if self.closed:
            fractions = (fractions - self._starts[:, None]) % 1
        #: (profiles,) the indices of the profiles in their order along the rails
        self.profile_order = np.argsort(fractions.sum(axis=0))
        fractions = fractions[:, self.profile_order]
        if (np.diff(fractions) <= _SAME_POSITION).any():
            raise GeometryError(
                "Expected profiles that meet both rails in the same order, each in a place of its own"
            )
        #: (profiles,) the v of each profile, ascending
        self.profile_sites = fractions.mean(axis=0)

        is_inner = (fractions.min(axis=0) > _SAME_POSITION) & (fractions.max(axis=0) < 1 - _SAME_POSITION)
        #: (n,) the breaks of the reparameterisations: 0, the sites that are not at an end of a rail, and 1
        self.breaks = np.concatenate([[0], self.profile_sites[is_inner], [1]])
        self._reparameterisations = [
            _reparameterisation(self.breaks, np.concatenate([[0], on_rail[is_inner], [1]]), self.closed)
            for on_rail in fractions
        ]

    def frames(self, v: Array) -> tuple[Array, Array]:
        """(n, 3) origins on the first rail, and (n, 3, 3) axes as rows.

        The first axis reaches to the second rail, and the next points along the rails. All are equally long.
        """
        origins, first_tangents = self._points_and_tangents(0, v)
        opposite, second_tangents = self._points_and_tangents(1, v)
        across = opposite - origins
        ahead = unit(reject(first_tangents + second_tangents, unit(across)))
        return origins, np.stack([across, ahead * norm(across)[:, None], np.cross(across, ahead)], axis=1)

    def _points_and_tangents(self, index: int, v: Array) -> tuple[Array, Array]:
        rail = self.rails[index]
        t = parameters_at_fractions(rail, self._reparameterisations[index](v) + self._starts[index])
        return rail.evaluate(t), rail.tangent(t)


def _project_to_fractions(curve: Curve, points: Array) -> Array:
    return curve.length_at(closest_point(curve, points).parameter) / curve.length()


def _rails_are_opposed(first: Curve, second: Curve, starts: Array) -> bool:
    """Whether the rails, each followed from its starting fraction, stay nearer with one of them reversed."""
    fractions = np.linspace(0, 1, 17)
    on_first = points_at_fractions(first, fractions + starts[0])
    on_second = points_at_fractions(second, fractions + starts[1])
    return bool(norm(on_first - on_second[::-1]).sum() < norm(on_first - on_second).sum())


def _in_rail_frames(profiles: Spline, origins: Array, axes: Array) -> Array:
    """(profiles, control points, 4) rows in each profile's frame, running from the origin to (1, 0, 0)."""
    basis, rows = profiles
    across = axes[:, 0]
    if np.abs(np.linalg.det(axes)).min() <= (1e-3 * norm(across).max()) ** 3:
        raise GeometryError("A profile lies where the rails meet, or where they run along it")
    local = np.einsum("psc,sac->psa", cartesian(rows) - origins, axes) / dot(across, across)[:, None]
    # Move ends that only come near the rails onto them, and the points between in proportion.
    fractions = ((basis.greville - basis.start) / basis.width)[:, None, None]
    local -= (1 - fractions) * local[0] + fractions * (local[-1] - [1, 0, 0])
    return premultiplied(local, rows[..., 3]).swapaxes(0, 1)


def _closest_approach(first: Curve, second: Curve) -> tuple[float, float, float]:
    """Where two curves come nearest: the fraction of each one's length, and the gap.

    The nearest pair of samples is refined by the Gauss-Newton method.
    """
    require_length([first, second], "A curve of the network")
    first_samples, second_samples = (
        cut_intervals(curve.breaks, max(64 // len(curve.breaks), 2)) for curve in (first, second)
    )
    distances = norm(first.evaluate(first_samples)[:, None] - second.evaluate(second_samples))
    first_index, second_index = np.unravel_index(distances.argmin(), distances.shape)
    # Each is a (1, 1) array: one row of parameters.
    s = first_samples[first_index, None, None]
    t = second_samples[second_index, None, None]
    for _ in range(_GAUSS_NEWTON_STEPS):
        jacobian = np.concatenate([first.derivative(s[0]), -second.derivative(t[0])]).T
        step = np.linalg.lstsq(jacobian, (second._at(t) - first._at(s))[0], rcond=1e-3)[0]
        s = first._confine(s + step[0])
        t = second._confine(t + step[1])
        if norm(jacobian @ step) <= 1e-9 * first.size:
            break
    t, gaps = project_locally(second, first._at(s), t)
    return (
        float(first.length_at(s[0, 0]) / first.length()),
        float(second.length_at(t[0, 0]) / second.length()),
        float(gaps[0]),
    )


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
        if (np.diff(from_start[has_length]) <= _SAME_POSITION / 10).any():
            raise GeometryError(
                "Expected curves that cross the others in one order, each in a place of its own"
            )
        #: (n,) parameters from 0 to 1: those of the crossings, and if closed the return to the first
        self.breaks = (from_start[has_length] / from_start[has_length, -1:]).mean(axis=0)
        #: (crossings,) the parameter of each crossing
        self.sites = self.breaks[:-1] if closed else self.breaks
        self._reparameterisations = [_reparameterisation(self.breaks, row, closed) for row in from_start]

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
    u_blends = _blending_functions(u_family.breaks, closed_u)
    v_blends = _blending_functions(v_family.breaks, closed_v)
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

    return fit_surface(gordon_points, tolerance, [u_family.breaks, v_family.breaks], [closed_u, closed_v], 2)


def _crossing_fractions(u_curves: list[Curve], v_curves: list[Curve], size: float) -> tuple[Array, Array]:
    """For each set, (its curves, the other set's curves): where along each curve it crosses each other."""
    approaches = np.array([[_closest_approach(first, second) for second in v_curves] for first in u_curves])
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
    return points.mean(axis=0) if extent(points) <= _SAME_POSITION * size else None


def crossing_sets(curves: list[Curve]) -> tuple[list[Curve], list[Curve]]:
    """The curves that do not cross the first, and those that do. A pole is no crossing."""
    size = size_of(curves)
    touching = _SAME_POSITION * size
    first = curves[0]
    ends = np.array([curve.evaluate(curve.domain) for curve in curves])
    parallel = [first]
    crossing = []
    for curve, curve_ends in zip(curves[1:], ends[1:], strict=True):
        fraction, _, gap = _closest_approach(first, curve)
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
