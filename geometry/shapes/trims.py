"""The outlines of trimmed patches in the parameter plane, and how to cut them.

A ring lies within the domain, has the patch on its left, and includes the seams and poles that it meets.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Array, angle_between, cross2, extent, norm
from ..errors import GeometryError
from ..kernel.spans import (
    SpanBank,
    first_point,
    last_point,
    line_span,
    net_of,
    portion,
    reverse_spans,
    with_ends,
)
from ..limits import TOUCHING
from ..planar.subdivision import Stretch, Subdivision, odd_crossings
from .bank import closed_axes
from .surface import Surface

# Outlines are joined within this share of their size. Cutting leaves gaps of a few times that.
REACH = TOUCHING
GAP = 8 * REACH
_CORNER = np.radians(0.5)
_MOST_TURNS = 64


class Edge(NamedTuple):
    """Bézier spans of rows (wu, wv, w). Edges of a solid that are one have the same `key`, or its negative
    if they run against each other; zero says nothing."""

    spans: Array
    key: int = 0

    def reversed(self) -> "Edge":
        return Edge(reverse_spans(self.spans), -self.key)

    def mapped(self, matrix: Array) -> "Edge":
        return Edge(self.spans @ matrix.T, self.key)

    def shifted(self, offset: Array) -> "Edge":
        return self.mapped(np.array([[1, 0, offset[0]], [0, 1, offset[1]], [0, 0, 1]]))


Ring = Sequence[Edge]


def turned_round(ring: Ring) -> Ring:
    return [edge.reversed() for edge in ring[::-1]]


def box_ring(low: Array, high: Array) -> Ring:
    corners = np.array([low, (high[0], low[1]), high, (low[0], high[1]), low])
    return [Edge(line_span(*corners[side : side + 2])) for side in range(4)]


def domain_of(surface: Surface) -> Array:
    """Its lowest and its highest corner."""
    return np.array(surface.domain).T


def paces_of(surface: Surface) -> Array:
    """Roughly how far one unit of u goes, and one of v."""
    rows = [surface.points.swapaxes(0, axis) for axis in (0, 1)]
    rows = [
        np.concatenate([row, row[:1]]) if wraps else row
        for row, wraps in zip(rows, surface.periodic, strict=True)
    ]
    lengths = [norm(row[1:] - row[:-1]).sum(axis=0).max() for row in rows]
    least = 1e-6 * max(lengths) or 1
    return np.array(
        [max(length, least) / basis.width for length, basis in zip(lengths, surface._bases, strict=True)]
    )


def between_corners(spans: Array) -> list[Edge]:
    """Spans of no length are left out."""
    if len(spans) == 1:  # as most are
        return [Edge(_plainest(spans))] if (net_of(spans) != first_point(spans)).any() else []
    nets = spans[..., :2] / spans[..., 2:]
    moving = np.ptp(nets, axis=1).max(axis=1) > 1e-12 * extent(nets)
    spans, nets = spans[moving], nets[moving]
    arriving, leaving = nets[:-1, -1] - nets[:-1, -2], nets[1:, 1] - nets[1:, 0]
    turns = np.abs(np.arctan2(cross2(arriving, leaving), (arriving * leaving).sum(axis=1)))
    sharp = (turns > _CORNER) | ~arriving.any(axis=1) | ~leaving.any(axis=1)
    return [Edge(_plainest(part)) for part in np.split(spans, np.flatnonzero(sharp) + 1) if len(part)]


def _plainest(spans: Array) -> Array:
    """A line is stored as one."""
    start, end, net = first_point(spans), last_point(spans), net_of(spans)
    steps = np.diff(net, axis=0) @ (end - start)
    on_line = np.abs(cross2(net - start, end - start)).max() <= 1e-12 * norm(end - start) ** 2
    return line_span(start, end) if on_line and steps.min() >= 0 and steps.any() else spans


class Cutting:
    """The cells into which edges cut a surface's parameter plane. Earlier edges stay exact where two meet."""

    def __init__(self, surface: Surface, edges: Sequence[Edge], size: float | None = None) -> None:
        self._edges, self._paces = edges, paces_of(surface)
        scaled = [edge.spans * [*self._paces, 1] for edge in edges]
        self.size = size or extent(np.concatenate(list(map(net_of, scaled))))
        self._t, lines = zip(*SpanBank(scaled).polylines(REACH * self.size / 3), strict=True)
        self.lines = [line / self._paces for line in lines]
        self._cells = Subdivision(list(lines), REACH * self.size)
        #: A place well inside each cell.
        self.places = self._cells.inner_points() / self._paces

    def within(self, count: int) -> Array:
        """Which cells the first so many edges enclose."""
        return odd_crossings(self.places, self.lines[:count])

    def rings(self, chosen: Array) -> list[Ring]:
        return [self._ring(loop) for loop in self._cells.loops(chosen)]

    def _ring(self, loop: list[Stretch]) -> Ring:
        parts = []
        for line, *places in loop:
            t, edge = self._t[line], self._edges[line]
            start, end = np.interp(places, np.arange(len(t)), t)
            parts.append(Edge(portion(edge.spans, start, end), edge.key if start <= end else -edge.key))
        joints = [
            last_point(parts[place - 1].spans)
            if loop[place - 1].line < loop[place].line
            else first_point(parts[place].spans)
            for place in range(len(loop))
        ]
        ends = zip(joints, [*joints[1:], joints[0]], strict=True)
        return [Edge(with_ends(part.spans, *pair), part.key) for part, pair in zip(parts, ends, strict=True)]


def rings_from(surface: Surface, loops: Sequence[Ring]) -> tuple[list[Ring], float]:
    """What loops enclose an odd number of times, and the size of it. They may leave the domain.

    A loop may run once round a closed direction. An even number of those keep what is between them; or if
    that does not tell, the patch is on the left of the first.
    """
    (low, high), closed = domain_of(surface), np.array(closed_axes(surface))
    turns = np.array([_turns(loop, number, surface, closed) for number, loop in enumerate(loops)])
    if (np.abs(turns).sum(axis=1) > 1).any() or turns.any(axis=0).all():
        raise GeometryError("Expected loops that run round the surface one way and at most once")
    frame, copies, nets = box_ring(low, high), [], []
    for loop, turn in zip(loops, turns, strict=True):
        nets.append(np.concatenate([net_of(edge.spans) for edge in loop]))
        reach = (np.array([low - nets[-1].max(axis=0), high - nets[-1].min(axis=0)]) / (high - low)).T
        if np.ptp(reach[closed], axis=1).max(initial=0) > _MOST_TURNS:
            raise GeometryError(f"Expected loops that cross a seam at most {_MOST_TURNS} times")
        shifts = [
            range(int(np.ceil(first + 1e-9)), int(np.floor(last - 1e-9)) + 1) or [0] if wraps else [0]
            for (first, last), wraps in zip(reach, closed, strict=True)
        ]
        copies += [
            (edge.shifted((high - low) * shift), turn.any()) for shift in product(*shifts) for edge in loop
        ]
    inside = np.concatenate(nets).clip(np.where(closed, -np.inf, low), np.where(closed, np.inf, high))
    size = extent(inside * paces_of(surface)) or surface.size
    cutting = Cutting(surface, [*frame, *(edge for edge, _ in copies)], max(size, surface.size / 100))
    axes = slice(None, None, -1 if turns[:, 1].any() else 1)  # look across the loops that run round
    odd = odd_crossings(cutting.places[:, axes], [line[:, axes] for line in cutting.lines[4:]])
    if turns.any() and (closed.all() or np.abs(turns).sum() % 2):
        rounds = [line for line, (_, runs_round) in zip(cutting.lines[4:], copies, strict=True) if runs_round]
        odd ^= ~odd_crossings(_left_of(rounds, low, high)[:, axes], [line[:, axes] for line in rounds])
    return cutting.rings(odd & cutting.within(4)), cutting.size


def _turns(loop: Ring, number: int, surface: Surface, closed: Array) -> Array:
    """How often it runs round each direction."""
    widths = np.ptp(domain_of(surface), axis=0)
    shares = (last_point(loop[-1].spans) - first_point(loop[0].spans)) / widths
    turns = np.round(shares) * closed
    if np.abs(shares - turns).max() > 10 * REACH:
        raise GeometryError(f"Expected closed loops, but loop {number + 1} does not end where it starts")
    return turns


def _left_of(lines: list[Array], low: Array, high: Array) -> Array:
    """A place just to the left of the first line that passes through the domain."""
    starts, ends = (np.concatenate([line[part] for line in lines]) for part in (slice(-1), slice(1, None)))
    ways, shares = (ends - starts) / (high - low), np.linspace(0.013, 0.987, 9)[:, None]
    places = ((starts - low) / (high - low))[:, None] + shares * ways[:, None]
    places += 1e-7 * (ways @ [[0, 1], [-1, 0]] / (norm(ways)[:, None] + 1e-300))[:, None]
    places = places.reshape(-1, 2)
    return low + (high - low) * places[(np.abs(places - 0.5) < 0.5).all(axis=1).argmax(), None]


def creases_of(surface: Surface, angle: float) -> list[Array]:
    """For u and for v, the inner knots at which the surface may bend by more than the angle."""
    found = []
    for axis, basis in enumerate(surface._bases):
        knots = basis.joints
        if len(knots):
            points = surface.points.swapaxes(0, axis)
            rows = basis.knots.searchsorted(knots, "right") - 1 - basis.degree
            before, after = (
                points[(rows + side) % len(points)] - points[(rows + side - 1) % len(points)]
                for side in (0, 1)
            )
            real = np.minimum(norm(before), norm(after)) > TOUCHING * surface.size
            knots = knots[((angle_between(before, after) > angle) & real).any(axis=1) | ~real.any(axis=1)]
        found.append(knots)
    return found
