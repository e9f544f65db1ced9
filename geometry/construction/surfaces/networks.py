"""Surfaces that two sets of curves guide: profiles along two rails, and a network."""

from collections.abc import Callable, Iterable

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
from ...shapes.distance import descend
from ...shapes.kinds import require_length, shape_list, size_of
from ...shapes.net import cartesian, premultiplied
from ...shapes.surface import Surface
from ..from_points.interpolation import through
from .loft_matching import by_length, parameters_at
from .loft_sections import matched

_MISS = 0.02  # of the size: curves that pass further apart than this do not cross
_SAME_SHARE = 1e-3
_Warp = Callable[[Array], Array]


def _warp(sites: Array, shares: Array, closed: bool = False) -> _Warp:
    """A smooth, ascending function through pairs of ascending values. Round a loop, both gain one."""
    secants = np.diff(shares) / np.diff(sites)
    beside = np.pad(secants, 1, "wrap" if closed else "edge")
    # The harmonic mean never overshoots (Fritsch and Butland).
    slopes, thirds = 2 / (1 / beside[:-1] + 1 / beside[1:]), np.diff(sites) / 3
    rows = np.column_stack(
        [shares[:-1], shares[:-1] + slopes[:-1] * thirds, shares[1:] - slopes[1:] * thirds]
    )
    return Spline(Basis.from_breaks(sites, 3, 3, False), np.append(rows, shares[-1])).at


def _blends(sites: Array, closed: bool) -> _Warp:
    """For each parameter, how much each site counts. A loop lists its first site again at the end."""
    count = len(sites) - closed
    return through(sites, np.eye(count), 3, closed).at if count > 1 else lambda t: np.ones((len(t), 1))


def birail(
    profiles: Curve | Iterable[Curve], rails: Iterable[Curve], tolerance: float | None = None
) -> Surface:
    """Carry open profiles along two rails, on which their ends ride. u follows the profiles.

    A profile grows with the distance between the rails, and turns into the next one on the way there.
    """
    profiles, rails = (
        [curve.with_positive_weights() for curve in shape_list(given, Curve)] for given in (profiles, rails)
    )
    require_length(rails, "A rail")
    if len(rails) != 2 or any(profile.closed for profile in profiles):
        raise GeometryError("Expected two rails, and open profiles that reach from one to the other")
    slack = checks.tolerance(tolerance, DEFAULT_TOLERANCE * size_of(profiles))
    closed = all(rail.periodic for rail in rails)
    profiles = [_from_first_rail(profile, rails) for profile in profiles]
    tips = np.array([profile.evaluate(profile.domain) for profile in profiles])
    feet = [closest_point(rail, tips[:, k]).parameter for k, rail in enumerate(rails)]
    stations = np.array([rail.length_at(t) / rail.length() for rail, t in zip(rails, feet, strict=True)])
    even = np.linspace(0, 1, 17)
    ours, theirs = (
        by_length(rail, even + closed * shares[0]) for rail, shares in zip(rails, stations, strict=True)
    )
    if norm(ours - theirs[::-1]).sum() < norm(ours - theirs).sum():
        rails[1], stations[1] = rails[1].reverse(), 1 - stations[1]
    starts = stations[:, :1] * closed
    stations = (stations - starts) % 1 if closed else stations
    order = np.argsort(stations.sum(axis=0))
    stations, sites = stations[:, order], stations[:, order].mean(axis=0)
    if (np.diff(stations) <= _SAME_SHARE).any():
        raise GeometryError(
            "Expected profiles that meet both rails in the same order, each in a place of its own"
        )
    inner = (stations.min(axis=0) > _SAME_SHARE) & (stations.max(axis=0) < 1 - _SAME_SHARE)
    stops = np.concatenate([[0], sites[inner], [1]])
    warps = [_warp(stops, np.concatenate([[0], shares[inner], [1]]), closed) for shares in stations]

    def frames(v: Array) -> tuple[Array, Array]:
        """Origins, and axes as long as the distance between the rails."""
        t = [
            parameters_at(rail, warp(v) + start)
            for rail, warp, start in zip(rails, warps, starts, strict=True)
        ]
        first, second = (rail.evaluate(at) for rail, at in zip(rails, t, strict=True))
        across = second - first
        ahead = unit(reject(rails[0].tangent(t[0]) + rails[1].tangent(t[1]), unit(across)))
        return first, np.stack([across, ahead * norm(across)[:, None], np.cross(across, ahead)], axis=1)

    basis, rows = matched([profiles[k] for k in order], slack / 4, turn=False)
    origins, axes = frames(sites)
    if np.abs(np.linalg.det(axes)).min() <= (1e-3 * norm(axes[:, 0]).max()) ** 3:
        raise GeometryError("A profile lies where the rails meet, or where they run along it")
    local = np.einsum("psc,sac->psa", cartesian(rows) - origins, axes) / dot(axes[:, 0], axes[:, 0])[:, None]
    # Ends that only come near the rails are put on them.
    ramp = ((basis.greville - basis.start) / basis.width)[:, None, None]
    local -= (1 - ramp) * local[0] + ramp * (local[-1] - [1, 0, 0])
    sections = premultiplied(local, rows[..., 3]).swapaxes(0, 1)
    blends = _blends(np.append(sites, 1) if closed else sites, closed)

    def net(v: Array) -> Array:
        mixed = np.einsum("vs,spc->vpc", blends(v if closed else v.clip(sites[0], sites[-1])), sections)
        origins, axes = frames(v)
        return np.concatenate(
            [mixed[..., :3] @ axes + mixed[..., 3:] * origins[:, None], mixed[..., 3:] * scale], axis=-1
        )

    scale = 2 * size_of([*profiles, *rails])  # an error in a weight moves a point by up to this much
    along = fit_function(
        net, np.unique(np.append(stops, sites).round(6)), slack * rows[..., 3].min() / 2, 2, closed
    )
    return Surface._of(
        (basis, along.basis), along.rows.swapaxes(0, 1) / [1, 1, 1, scale]
    ).with_positive_weights()


def _from_first_rail(profile: Curve, rails: list[Curve]) -> Curve:
    first, second = (closest_point(rail, profile.evaluate(profile.domain)).distance for rail in rails)
    return profile.clamp() if first[0] + second[1] <= first[1] + second[0] else profile.clamp().reverse()


def meeting(first: Curve, second: Curve) -> tuple[float, float, float]:
    """Where two curves come nearest: the share of the length of each, and the gap."""
    require_length([first, second], "A curve of the network")
    s, t = (cut_intervals(curve.breaks, max(64 // len(curve.breaks), 2)) for curve in (first, second))
    i, j = divmod(int(norm(first.evaluate(s)[:, None] - second.evaluate(t)).argmin()), len(t))
    s, t = s[i, None, None], t[j, None, None]
    for _ in range(12):
        ways = np.concatenate([first.derivative(s[0]), -second.derivative(t[0])]).T
        step = np.linalg.lstsq(ways, (second._at(t) - first._at(s))[0], rcond=1e-3)[0]
        s, t = first._confine(s + step[0]), second._confine(t + step[1])
        if norm(ways @ step) <= 1e-9 * first.size:
            break
    t, gap = descend(second, first._at(s), t)
    return (
        float(first.length_at(s[0, 0]) / first.length()),
        float(second.length_at(t[0, 0]) / second.length()),
        float(gap[0]),
    )


class _Family:
    """Curves that run the same way, paced so that they all cross each of the others at one parameter."""

    def __init__(self, curves: list[Curve], shares: Array, closed: bool) -> None:
        """`shares` has a row for each curve, in which the crossings are in order, one way or the other."""
        self.closed, self._curves, self._ways = closed, curves, np.ones(len(curves))
        if closed:
            steps = np.diff(shares, append=shares[:, :1]) % 1
            self._ways[steps.sum(axis=1) > 1.5] = -1
            onward = running_total(np.where(self._ways[:, None] > 0, steps, 1 - steps).T).T
        else:
            self._ways[shares[:, -1] < shares[:, 0]] = -1
            onward = (shares - shares[:, :1]) * self._ways[:, None]
        real = np.array([curve.size > 0 for curve in curves])
        if (np.diff(onward[real]) <= _SAME_SHARE / 10).any():
            raise GeometryError(
                "Expected curves that cross the others in one order, each in a place of its own"
            )
        self.sites = (onward[real] / onward[real, -1:]).mean(axis=0)
        self._starts = shares[:, 0]
        self._warps = [_warp(self.sites, row, closed) for row in onward]

    def at(self, t: Array) -> Array:
        """Indexed [curve, parameter]."""
        paced = zip(self._curves, self._starts, self._ways, self._warps, strict=True)
        return np.array([by_length(curve, start + way * warp(t)) for curve, start, way, warp in paced])


def network(us: Iterable[Curve], vs: Iterable[Curve], tolerance: float | None = None) -> Surface:
    """The surface through two sets of curves, each of which crosses all of the other set (Gordon's surface).

    They may come in any order and direction. The surface ends at the outermost crossings, or at a point in
    which all of one set end. If those of a set are all closed, it closes that way.
    """
    families = [[curve.with_positive_weights() for curve in shape_list(given, Curve)] for given in (us, vs)]
    for curves in families:
        checks.whole(len(curves), "the number of curves each way", 1, MAX_NETWORK_CURVES)
    size = size_of([*families[0], *families[1]])
    slack = checks.tolerance(tolerance, DEFAULT_TOLERANCE * size / 4)
    closed = [all(curve.closed for curve in curves) for curves in families]
    families = [
        [set_closed(curve) if loop and not curve.periodic else curve for curve in curves]
        for curves, loop in zip(families, closed, strict=True)
    ]
    found = np.array([[meeting(ours, theirs) for theirs in families[1]] for ours in families[0]])
    if found[..., 2].max() > _MISS * size:
        i, j = np.unravel_index(found[..., 2].argmax(), found.shape[:2])
        raise GeometryError(
            f"Curve {i + 1} of the first set misses curve {j + 1} of the second by {found[i, j, 2]:.3g}"
        )
    shares = [found[..., 0], found[..., 1].T]
    orders = [np.argsort(shares[1][0]), np.argsort(shares[0][0])]
    shares = [shares[k][orders[k]][:, orders[1 - k]] for k in (0, 1)]
    families = [[curves[k] for k in order] for curves, order in zip(families, orders, strict=True)]
    poles = [_poles(families[k], shares[k], size) if not closed[k] else ([], [], shares[k]) for k in (0, 1)]
    if any(shares.shape[1] < 2 + loop for (_, _, shares), loop in zip(poles, closed, strict=True)):
        raise GeometryError("Expected at least two curves each way, and three across closed curves")
    if all(before or after for before, after, _ in poles):
        raise GeometryError("Expected at most one set of curves to end in a point")
    paced = [_Family(families[k], poles[k][2], closed[k]) for k in (0, 1)]
    blends = [_blends(family.sites, family.closed) for family in paced]

    def lines(k: int, t: Array) -> Array:
        """The curves of one set, with the points in which those of the other end."""
        before, after = ([np.tile(point, (1, len(t), 1)) for point in points] for points in poles[1 - k][:2])
        return np.concatenate([*before, paced[k].at(t), *after])

    sites = [family.sites[: len(family.sites) - family.closed] for family in paced]
    nodes = (lines(0, sites[0]).swapaxes(0, 1) + lines(1, sites[1])) / 2

    def grid(u: Array, v: Array) -> Array:
        along, across = blends[0](u), blends[1](v)
        rest = lines(1, v) - np.einsum("vj,ijc->ivc", across, nodes)
        return np.einsum("vj,juc->uvc", across, lines(0, u)) + np.einsum("ui,ivc->uvc", along, rest)

    return fit_surface(grid, slack, [family.sites for family in paced], closed, 2)


def _poles(curves: list[Curve], shares: Array, size: float) -> tuple[list[Array], list[Array], Array]:
    """The points, if any, in which all the curves start and end; and the shares, with a column for each."""
    if len(curves) < 2:
        return [], [], shares
    ends = np.array([curve.evaluate(curve.domain) for curve in curves])
    if shares.shape[1] > 1:
        backward = shares[:, -1] < shares[:, 0]
    else:
        backward = norm(ends[:, ::-1] - ends[0]).sum(axis=1) < norm(ends - ends[0]).sum(axis=1)
    ends, starts = np.where(backward[:, None, None], ends[:, ::-1], ends), backward[:, None] * 1.0
    before, after = (
        [ends[:, k].mean(axis=0)] if extent(ends[:, k]) <= _SAME_SHARE * size else [] for k in (0, 1)
    )
    return before, after, np.hstack([*[starts] * len(before), shares, *[1 - starts] * len(after)])


def crossing_sets(curves: list[Curve]) -> tuple[list[Curve], list[Curve]]:
    """The curves that do not cross the first, and those that do. A pole is no crossing."""
    size, first = size_of(curves), curves[0]
    tips = np.array([curve.evaluate(curve.domain) for curve in curves])
    crosses = [False]
    for curve in curves[1:]:
        share, _, gap = meeting(first, curve)
        crowd = (norm(tips - by_length(first, np.array(share))) <= _SAME_SHARE * size).any(axis=1).sum()
        both_ends = (norm(curve.evaluate(curve.domain)[:, None] - tips[0]) <= _SAME_SHARE * size).sum() > 1
        crosses.append(bool(gap <= _MISS * size and crowd < 3 and not both_ends))
    ours, theirs = (
        [curve for curve, crossing in zip(curves, crosses, strict=True) if crossing == wanted]
        for wanted in (False, True)
    )
    if not theirs:
        raise GeometryError("Expected curves that cross each other, got none that cross the first")
    return ours, theirs
