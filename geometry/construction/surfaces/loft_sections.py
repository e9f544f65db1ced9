"""Give the sections of a loft one basis, in which equal parameters are places that belong together."""

from itertools import pairwise

import numpy as np

from ...arrays import Array, norm, running_total, segment_distance
from ...editing.joining import with_unit_ends
from ...kernel.adaptive import fit_function, with_unit_weights
from ...kernel.spline import Spline, chain, common_basis
from ...shapes.curve import Curve
from .loft_matching import (
    PROBES,
    Pairing,
    best_shift,
    by_length,
    by_parameter,
    kinks,
    own_parameters_serve,
    pairing,
    parameters_at,
    runs_backward,
)

_SAME_SHARE = 1e-6
_EVEN = np.arange(PROBES + 1) / PROBES


def as_given(sections: list[Curve]) -> Spline:
    """Exactly, each by its own parameters. The rows are indexed [point, section]."""
    splines = common_basis(
        [Spline(curve._basis, curve.homogeneous / curve.weights.max()) for curve in sections]
    )
    return Spline(splines[0].basis, np.stack([spline.rows for spline in splines], axis=1))


def matched(sections: list[Curve], tolerance: float, turn: bool = True) -> Spline:
    """Like `as_given`. Only stretches that are curved and paced differently are fitted anew.

    With `turn`, sections that run the other way are reversed.
    """
    closed = all(curve.periodic for curve in sections)
    sections = list(sections)
    for index in range(1, len(sections)):
        curve, previous = sections[index], sections[index - 1]
        curve = curve.reverse() if turn and runs_backward(curve, previous, closed) else curve
        sections[index] = _restarted(curve, previous) if closed else curve
    sections = sections if closed else [curve.clamp() for curve in sections]
    pairings = [pairing(previous, curve, closed) for previous, curve in pairwise(sections)]
    if all(
        _paced_alike(*pair, pairs, tolerance)
        for pair, pairs in zip(pairwise(sections), pairings, strict=True)
    ):
        return as_given(sections)
    cuts = _cuts(pairings, closed)
    periodic = closed and not any(pairs.corners.size for pairs in pairings)
    stretches = [
        _stretch(
            [_part(curve, ends) for curve, ends in zip(sections, cuts[:, k : k + 2], strict=True)],
            tolerance,
            periodic,
        ).rescale(0, width)
        for k, width in enumerate(np.diff(cuts).mean(axis=0))
    ]
    whole = (stretches[0] if len(stretches) == 1 else chain(stretches)).rescale(0, 1)
    return whole.close() if closed and not whole.basis.periodic else whole


def _restarted(curve: Curve, previous: Curve) -> Curve:
    basis, best = curve._basis, best_shift(by_parameter(curve)[:-1], by_parameter(previous)[:-1], False)
    start = float(basis.snap(basis.start + best * basis.width, 2 * basis.width / PROBES))
    return (
        curve if start in curve.domain else Curve._of(curve._spline.part(start, start + basis.width).close())
    )


def _paced_alike(previous: Curve, curve: Curve, pairs: Pairing, tolerance: float) -> bool:
    if not pairs.corners.size:
        return own_parameters_serve(previous, curve, pairs.onward(_EVEN), tolerance)
    ours, theirs = (
        (parameters_at(section, shares) - section.domain[0]) / section._basis.width
        for section, shares in zip((previous, curve), pairs.corners, strict=True)
    )
    corners_meet = bool((np.abs((ours - theirs + 0.5) % 1 - 0.5) < _SAME_SHARE).all())
    return corners_meet and own_parameters_serve(previous, curve, pairs.onward(_EVEN), tolerance)


def _cuts(pairings: list[Pairing], closed: bool) -> Array:
    """For each section, the shares of its length at which any matched corner of any section has its place."""
    cuts = np.empty(0)
    for pairs in pairings[::-1]:
        back = Pairing(pairs.after, pairs.before, pairs.corners, closed)
        cuts = np.append(back.onward(cuts), pairs.corners[0])
    cuts = np.sort(cuts % 1)
    cuts = np.append(cuts, cuts[0] + 1) if closed and len(cuts) else np.concatenate([[0], cuts, [1]])
    rows = [cuts[np.diff(cuts, prepend=-1) > _SAME_SHARE]]
    for pairs in pairings:
        rows.append(pairs.onward(rows[-1]))
    return np.array(rows)


def _part(curve: Curve, shares: Array) -> Curve:
    basis = curve._basis
    start, end = basis.snap(parameters_at(curve, shares), 1e-9 * basis.width)
    if curve.periodic and (end <= start or shares[1] - shares[0] > 1 - _SAME_SHARE):
        end = min(end + basis.width, start + basis.width)
    return with_unit_ends(curve.part(start, end))


def _is_straight(part: Curve) -> bool:
    return bool(
        segment_distance(part.points, part.points[0], part.points[-1]).max() <= 1e-9 * part.size + part._noise
    )


def _stretch(parts: list[Curve], tolerance: float, periodic: bool) -> Spline:
    """The sections between two cuts; if they are `periodic`, all the way round."""
    lines = [Curve(part.points[[0, -1]], 1) if _is_straight(part) else part for part in parts]
    if all(line.degree == 1 for line in lines):  # polylines are paced by length exactly
        return as_given([_evenly_paced(line) for line in lines])
    if not periodic and all(own_parameters_serve(*pair, _EVEN, tolerance) for pair in pairwise(lines)):
        return as_given(lines)
    sharp = np.sort(np.concatenate([[0, 1], *map(kinks, parts)]))
    breaks = np.append(sharp[:-1][np.diff(sharp) > _SAME_SHARE], 1)

    def points(shares: Array) -> Array:
        return np.stack([by_length(part, shares) for part in parts], axis=1)

    smooth = periodic and all(norm(np.diff(part.tangent(part.domain), axis=0))[0] < 1e-3 for part in parts)
    repeats = np.append(np.full(len(breaks) - 1, 3), 1 if smooth else 3)
    repeats[0] = repeats[-1]
    return with_unit_weights(fit_function(points, breaks, tolerance / 4, repeats, periodic))


def _evenly_paced(line: Curve) -> Curve:
    points = line.points[np.append(True, norm(np.diff(line.points, axis=0)) > 1e-9 * line.size)]
    return Curve(points, 1, np.pad(running_total(norm(np.diff(points, axis=0))), 1, "edge"))
