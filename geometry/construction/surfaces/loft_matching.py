"""Which places on two sections of a loft belong together: corner to corner, and in between by length."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Array, angle_between, divide, norm, running_total, segment_distance, unit
from ...shapes.curve import Curve

# Points compared along each section. Many small numbers divide it, so even knots are among them.
PROBES = 240
_FINER = 4
_KINK, _CORNER = np.radians(1), np.radians(20)
# How far apart two corners may be, as a share of the way round, when the sections have as many and when not.
_ALL_MATCH, _SOME_MATCH = 0.25, 0.12
# A section's own parameters stay unless matching by length fits this many times better.
_BETTER = 1.5


class Pairing(NamedTuple):
    """Shares of the length of two sections that belong together, ascending. Round a loop they pass one."""

    before: Array
    after: Array
    #: Two rows: those of them that are corners.
    corners: Array
    closed: bool

    def onward(self, shares: Array) -> Array:
        if not self.closed:
            return np.interp(shares, self.before, self.after)
        return shares + np.interp(shares, self.before, self.after - self.before, period=1)


def parameters_at(curve: Curve, shares: Array) -> Array:
    return curve.parameter_at((shares % 1 if curve.periodic else shares.clip(0, 1)) * curve.length())


def by_length(curve: Curve, shares: Array) -> Array:
    return curve.evaluate(parameters_at(curve, shares))


@lru_cache(maxsize=256)
def _polyline(curve: Curve) -> tuple[Array, Array]:
    """Points at even parameters, and their shares of the length. Quick, and near enough to decide by."""
    points = curve.evaluate(np.linspace(*curve.domain, _FINER * PROBES + 1))
    lengths = running_total(norm(np.diff(points, axis=0)))
    return points, lengths / lengths[-1]


def _roughly_by_length(curve: Curve, shares: Array) -> Array:
    points, lengths = _polyline(curve)
    shares = shares % 1 if curve.periodic else shares
    return np.column_stack([np.interp(shares, lengths, column) for column in points.T])


def by_parameter(curve: Curve) -> Array:
    return _polyline(curve)[0][::_FINER]


def kinks(curve: Curve, angle: float = _KINK) -> Array:
    """The shares of the length at which the direction jumps by more than an angle."""
    may_kink = curve._basis.repeats >= curve.degree
    may_kink |= bool((norm(np.diff(curve.points, axis=0, append=curve.points[:1])) <= curve._noise).any())
    inner = slice(0 if curve.periodic else 1, -1)
    t = curve.breaks[inner][may_kink[inner]]
    if not len(t):
        return t
    arriving = curve.tangent(np.where(t == curve.domain[0], curve.domain[1], t), "left")
    shares = curve.length_at(t[angle_between(arriving, curve.tangent(t)) > angle]) / curve.length()
    return shares[np.diff(shares, prepend=-1) > 1e-9]


def runs_backward(curve: Curve, previous: Curve, closed: bool) -> bool:
    shares = np.arange(PROBES + 1) / PROBES
    ours, theirs = _roughly_by_length(curve, shares), _roughly_by_length(previous, shares)
    if not closed:
        return bool(norm(ours[::-1] - theirs).sum() < norm(ours - theirs).sum())
    travel = unit(ours[:-1].mean(axis=0) - theirs[:-1].mean(axis=0))
    facing, before = (
        unit(np.cross(ring[:-1] - ring[0], ring[1:] - ring[0]).sum(axis=0)) for ring in (ours, theirs)
    )
    # Both loops should wind the same way round the direction from one to the other.
    along = (facing @ travel) * (before @ travel)
    return bool((along if abs(along) > 0.05 else facing @ before) < 0)


def best_shift(ours: Array, theirs: Array, exact: bool) -> float:
    """The share of the way round the first ring that lies nearest to the start of the second."""
    ours, theirs = (ring - ring.mean(axis=0) for ring in (ours, theirs))
    scores = np.einsum("spc,pc->s", ours[(np.arange(PROBES)[:, None] + np.arange(PROBES)) % PROBES], theirs)
    left, peak, right = scores.take(scores.argmax() + np.arange(-1, 2), mode="wrap")
    return (
        float(scores.argmax() + exact * divide(right - left, np.asarray(4 * peak - 2 * left - 2 * right)))
        / PROBES
    )


def pairing(previous: Curve, curve: Curve, closed: bool) -> Pairing:
    shares = np.arange(PROBES) / PROBES
    shift = (
        best_shift(_roughly_by_length(curve, shares), _roughly_by_length(previous, shares), True)
        if closed
        else 0.0
    )
    for angle in (_KINK, _CORNER):
        before, after = kinks(previous, angle), np.sort((kinks(curve, angle) - shift) % 1)
        if len(before) == len(after) > 0:
            laps = np.concatenate([after - 1, after, after + 1])
            turns = np.lib.stride_tricks.sliding_window_view(laps, len(after)) if closed else after[None]
            after = turns[np.abs((turns - before).sum(axis=1)).argmin()]
            if abs((after - before).mean()) <= _ALL_MATCH or not closed:
                break
    else:
        before, after = _mutually_nearest(before, after, closed)
    corners = np.stack([before, after + shift])
    if not closed:
        return Pairing(np.concatenate([[0], before, [1]]), np.concatenate([[0], after, [1]]), corners, False)
    return (
        Pairing(before, after + shift, corners, True)
        if len(before)
        else Pairing(np.zeros(1), np.array([shift]), corners, True)
    )


def _mutually_nearest(before: Array, after: Array, closed: bool) -> tuple[Array, Array]:
    if not len(before) or not len(after):
        return before[:0], after[:0]
    drifts = (after - before[:, None] + 0.5) % 1 - 0.5 if closed else after - before[:, None]
    rows, nearest = np.arange(len(before)), np.abs(drifts).argmin(axis=1)
    kept = (np.abs(drifts).argmin(axis=0)[nearest] == rows) & (np.abs(drifts[rows, nearest]) <= _SOME_MATCH)
    return before[kept], (before + drifts[rows, nearest])[kept]


def own_parameters_serve(previous: Curve, curve: Curve, matched: Array, tolerance: float) -> bool:
    """Whether they are paced alike. `matched` are the shares of `curve` for even ones of `previous`."""
    even = np.arange(PROBES + 1) / PROBES
    own, best = (
        (by_parameter(previous), by_parameter(curve)),
        (_roughly_by_length(previous, even), _roughly_by_length(curve, matched)),
    )
    halfway, wanted = (own[0] + own[1]) / 2, (best[0] + best[1]) / 2
    if _misfit(*own) <= tolerance + _BETTER * _misfit(*best):
        return True
    return bool(segment_distance(halfway[::2, None], wanted[:-1], wanted[1:]).min(axis=1).max() <= tolerance)


def _misfit(first: Array, second: Array) -> float:
    """How far either row of points is from any stretched, turned and moved copy of the other."""
    first, second = (points - points.mean(axis=0) for points in (first, second))
    return max(
        float(np.sqrt(np.mean(norm(ours @ np.linalg.lstsq(ours, theirs, rcond=1e-5)[0] - theirs) ** 2)))
        for ours, theirs in ((first, second), (second, first))
    )
