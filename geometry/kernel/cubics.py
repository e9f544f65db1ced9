"""Approximate many curves at once with cubic spans, each through four points of its curve.

A span is tested halfway between those points, and bisected if it fails there. The three test points then
complete the four of each half, so none is computed twice. Spans meet, but their tangents need not agree.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .spans import bernstein_with_slopes

THIRDS = np.linspace(0, 1, 4)
_SIXTHS = np.linspace(0, 1, 7)
#: (4, 4) from a cubic's points at the thirds to its Bézier points
_THIRDS_TO_BEZIER = np.linalg.inv(bernstein_with_slopes(THIRDS, 3, slopes=False)[:, 0])
#: (3, 4) from a cubic's points at the thirds to its points at 1/6, 3/6 and 5/6
_THIRDS_TO_MIDPOINTS = bernstein_with_slopes(_SIXTHS[1::2], 3, slopes=False)[:, 0] @ _THIRDS_TO_BEZIER
#: From curve indices, parameters and estimated points, to the true points and each estimate's load: its
#: error divided by the tolerance.
Correction = Callable[[Array, Array, Array], tuple[Array, Array]]


class Cubics(NamedTuple):
    """The cubic spans of many curves."""

    #: (n,) the index of each span's curve
    curves: Array
    #: (n, 2) the curve's parameters at the start and the end of each span
    ranges: Array
    #: (n, 4, dimensions) the curve's points at the `THIRDS` of each range
    points: Array

    def only(self, chosen: Array) -> "Cubics":
        """The spans that flags or indices select."""
        return Cubics(self.curves[chosen], self.ranges[chosen], self.points[chosen])

    def as_spans(self) -> list[Array]:
        """An array of Bézier spans for each curve that occurs. The spans must be sorted by curve."""
        nets = _THIRDS_TO_BEZIER @ self.points
        nets[:, ::3] = self.points[:, ::3]  # exact end points, so that the spans meet
        weights = np.ones((len(nets), 4, 1))
        curve_starts = np.flatnonzero(np.diff(self.curves)) + 1
        return np.split(np.concatenate([nets, weights], axis=2), curve_starts)


def refine_cubics(cubics: Cubics, correct: Correction, rounds: int) -> tuple[Cubics, Array]:
    """Bisect the spans that exceed the tolerance, at most `rounds` times.

    Returns all spans, sorted by curve and parameter, and the curves that were still failing at the end.
    """
    accepted = []
    for _ in range(rounds):
        t = cubics.ranges[:, :1] + np.diff(cubics.ranges) * _SIXTHS
        estimates = _THIRDS_TO_MIDPOINTS @ cubics.points
        midpoints, loads = correct(
            cubics.curves.repeat(3), t[:, 1::2].ravel(), estimates.reshape(-1, estimates.shape[2])
        )
        failing = loads.reshape(-1, 3).max(axis=1) > 1
        accepted.append(cubics.only(~failing))
        points = np.insert(cubics.points, [1, 2, 3], midpoints.reshape(estimates.shape), axis=1)
        cubics = _halves(cubics.curves[failing], t[failing], points[failing])
        if not failing.any():
            break
    all_spans = _concatenate([*accepted, cubics])
    order = np.lexsort((all_spans.ranges[:, 0], all_spans.curves))
    return all_spans.only(order), np.unique(cubics.curves)


def _halves(curves: Array, t: Array, points: Array) -> Cubics:
    """Both halves of spans whose parameters and points are given at the `_SIXTHS`."""
    return Cubics(
        curves=np.tile(curves, 2),
        ranges=np.concatenate([t[:, [0, 3]], t[:, [3, 6]]]),
        points=np.concatenate([points[:, :4], points[:, 3:]]),
    )


def _concatenate(batches: list[Cubics]) -> Cubics:
    return Cubics(
        curves=np.concatenate([batch.curves for batch in batches]),
        ranges=np.concatenate([batch.ranges for batch in batches]),
        points=np.concatenate([batch.points for batch in batches]),
    )
