"""The loops that bound a trimmed patch, in the (u, v) plane of its surface.

A loop lies within the domain, has the patch on its left, and includes the seams and poles that it meets.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross2, extent, norm
from ..kernel.spans import first_point, last_point, line_span, net_of, reverse_spans
from .surface import Surface

# A curve that turns by more than this between two spans has a corner there.
_CORNER_ANGLE = np.radians(0.5)
_NEGLIGIBLE = 1e-12  # of a curve's size


class Coedge(NamedTuple):
    """One face's use of an edge."""

    #: The p-curve: Bézier spans with rows (wu, wv, w). Until a face is built, the edge's curve in space.
    spans: Array
    #: Names the edge. Its two coedges have opposite keys if they run against each other. Zero says nothing.
    key: int = 0
    #: How far, in space, the edge's other coedge may be
    tolerance: float = 0.0

    def reversed(self) -> "Coedge":
        return Coedge(reverse_spans(self.spans), -self.key, self.tolerance)

    def with_spans(self, spans: Array) -> "Coedge":
        return Coedge(spans, self.key, self.tolerance)

    def shifted(self, offset: Array) -> "Coedge":
        spans = self.spans.copy()
        spans[..., :2] += spans[..., 2:] * offset
        return self.with_spans(spans)


Loop = Sequence[Coedge]


def reverse_loop(loop: Loop) -> Loop:
    return [coedge.reversed() for coedge in loop[::-1]]


def box_loop(low: Array, high: Array, tolerance: float = 0.0) -> Loop:
    """The four sides of a box in (u, v), anticlockwise from its lowest corner."""
    corners = np.array([(*low, 1), (high[0], low[1], 1), (*high, 1), (low[0], high[1], 1), (*low, 1)], float)
    return [Coedge(corners[None, side : side + 2], 0, tolerance) for side in range(4)]


def domain_of(surface: Surface) -> Array:
    """(2, 2) the lowest and the highest corner of the domain."""
    return np.array(surface.domain).T


def speeds_of(surface: Surface) -> Array:
    """(2,) roughly how far a point moves for a unit of u, and for a unit of v, where it moves fastest."""
    lengths = []
    for axis, is_periodic in enumerate(surface.periodic):
        rows = surface.points.swapaxes(0, axis)
        if is_periodic:
            rows = np.concatenate([rows, rows[:1]])
        lengths.append(norm(rows[1:] - rows[:-1]).sum(axis=0).max())
    least = 1e-6 * max(lengths) or 1.0  # so that a collapsed surface has speeds too
    return np.maximum(lengths, least) / [basis.width for basis in surface._bases]


def coedges_between_corners(spans: Array) -> list[Coedge]:
    """A p-curve, split at its corners. Spans of no length are left out."""
    if len(spans) == 1:  # as most are
        has_length = (net_of(spans) != first_point(spans)).any()
        return [Coedge(_as_line_if_straight(spans))] if has_length else []
    nets = spans[..., :2] / spans[..., 2:]
    has_length = np.ptp(nets, axis=1).max(axis=1) > _NEGLIGIBLE * extent(nets)
    spans = spans[has_length]
    nets = nets[has_length]
    arriving = nets[:-1, -1] - nets[:-1, -2]
    leaving = nets[1:, 1] - nets[1:, 0]
    turns = np.abs(np.arctan2(cross2(arriving, leaving), (arriving * leaving).sum(axis=1)))
    is_corner = (turns > _CORNER_ANGLE) | ~arriving.any(axis=1) | ~leaving.any(axis=1)
    parts = np.split(spans, np.flatnonzero(is_corner) + 1)
    return [Coedge(_as_line_if_straight(part)) for part in parts if len(part)]


def _as_line_if_straight(spans: Array) -> Array:
    start, end = first_point(spans), last_point(spans)
    net = net_of(spans)
    advances = np.diff(net, axis=0) @ (end - start)
    is_on_line = np.abs(cross2(net - start, end - start)).max() <= _NEGLIGIBLE * norm(end - start) ** 2
    return line_span(start, end) if is_on_line and advances.min() >= 0 and advances.any() else spans


def straightened(spans: Array, speeds: Array, tolerance: float) -> Array:
    """A p-curve as a line, if it is one within a tolerance in space. `speeds` are from `speeds_of`."""
    net = net_of(spans)
    x, y = ((net[-1] - net[0]) * speeds).tolist()
    offsets_times_length = (net - net[0]) @ (speeds * (y, -x))
    is_straight = np.abs(offsets_times_length).max() < tolerance * (x * x + y * y) ** 0.5
    return line_span(net[0], net[-1]) if is_straight else spans
