"""How often loops of p-curves wind round points, and the areas that they enclose.

A winding number counts the signed crossings of a ray that runs down from the point. The curves are replaced
by chords, and a chord is subdivided for as long as the point could lie between it and its curve. So the
result is right for any point that is not within rounding of a curve.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..arrays import (
    Array,
    blocks,
    cross2,
    ends_of_runs,
    ragged,
    running_total,
    search_in_groups,
    starts_of_runs,
)
from ..kernel.spans import SpanBank, combined_net
from .loops import Loop

# A piece of a curve is replaced by this many chords, which leaves a sixteenth of its deviation.
_CHORDS_PER_PIECE = 4
_MAX_SUBDIVISIONS = 11
_POINTS_PER_BLOCK = 20_000
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(6)


class _Chords(NamedTuple):
    #: (n,) the index of each chord's curve
    curves: Array
    #: (n, 2) the curve's parameters at the two ends
    ranges: Array
    #: (n, 2, 2) the (u, v) of the two ends
    ends: Array
    #: (n, 2) a bound on how far the curve is from the chord, in u and in v
    margins: Array

    def only(self, chosen: Array) -> "_Chords":
        return _Chords(*(table[chosen] for table in self))


class LoopBank:
    """The loops of many regions. Coedges are numbered region by region, and within that loop by loop."""

    def __init__(self, regions: Sequence[Sequence[Loop]]) -> None:
        self.coedges = [coedge for loops in regions for loop in loops for coedge in loop]
        self.pcurves = SpanBank([coedge.spans for coedge in self.coedges])
        loop_sizes = np.array([len(loop) for loops in regions for loop in loops])
        #: (loops,) the region of each loop
        self.loop_regions = np.repeat(np.arange(len(regions)), [len(loops) for loops in regions])
        loops, index_in_loop = ragged(loop_sizes)
        #: (coedges,) the loop of each coedge, its region, and the coedge that follows it
        self.coedge_loops = loops
        self.coedge_regions = self.loop_regions[loops]
        self.next_coedges = running_total(loop_sizes)[loops] + (index_in_loop + 1) % loop_sizes[loops]

    @cached_property
    def starts(self) -> Array:
        """(coedges, 2) the (u, v) at which each starts."""
        count = len(self.coedges)
        return self.pcurves.at(np.arange(count), np.zeros(count))

    @cached_property
    def boxes(self) -> Array:
        """(regions, 2, 2) the lowest and the highest (u, v) of each region's control points."""
        net = combined_net([coedge.spans for coedge in self.coedges])
        point_regions = self.coedge_regions.repeat(self.pcurves.counts * (self.pcurves.degrees + 1))
        firsts = np.flatnonzero(starts_of_runs(point_regions))
        return np.stack([np.minimum.reduceat(net, firsts), np.maximum.reduceat(net, firsts)], axis=1)

    @cached_property
    def areas(self) -> Array:
        """(loops,) the area that each encloses, which is negative if it runs clockwise."""
        coedges, spans = ragged(self.pcurves.counts)
        t = spans[:, None] + (_GAUSS_NODES + 1) / 2
        coedges = coedges.repeat(len(_GAUSS_NODES))
        uv, velocities = self.pcurves.jets(coedges, t.ravel())
        loops = self.coedge_loops[coedges]
        origins = self.starts[self.coedge_loops.searchsorted(loops)]
        weights = np.tile(_GAUSS_WEIGHTS / 4, len(t))
        return np.bincount(loops, weights * cross2(uv - origins, velocities))

    @cached_property
    def _chords(self) -> _Chords:
        pieces_per_span = np.maximum(self.pcurves.degrees // 2, 1)
        curves, piece = ragged(self.pcurves.counts * pieces_per_span)
        ranges = (piece[:, None] + (0, 1)) / pieces_per_span[curves, None]
        starts = self.pcurves.at(curves, ranges[:, 0])
        # Each piece ends exactly where the next starts, so that no ray slips between the two.
        ends = np.roll(starts, -1, axis=0)
        ends[ends_of_runs(curves)] = self.starts[self.next_coedges]
        pieces = _Chords(curves, ranges, np.stack([starts, ends], axis=1), np.zeros_like(ranges))
        is_straight = self.pcurves.degrees[curves] == 1
        parts = (pieces.only(is_straight), self._subdivide(pieces.only(~is_straight)))
        return _Chords(*map(np.concatenate, zip(*parts, strict=True)))

    def _subdivide(self, chords: _Chords) -> _Chords:
        """The chords that replace these, `_CHORDS_PER_PIECE` in a row for each."""
        t = chords.ranges[:, :1] + np.diff(chords.ranges) * np.linspace(0, 1, _CHORDS_PER_PIECE + 1)
        inner = self.pcurves.at(chords.curves.repeat(_CHORDS_PER_PIECE - 1), t[:, 1:-1].ravel())
        inner = inner.reshape(len(t), _CHORDS_PER_PIECE - 1, 2)
        uv = np.concatenate([chords.ends[:, :1], inner, chords.ends[:, 1:]], axis=1)
        # A chord deviates by about an eighth of the second difference. Taking half leaves a wide margin.
        margins = np.abs(np.diff(uv, 2, axis=1)).max(axis=1) / 2
        return _Chords(
            curves=chords.curves.repeat(_CHORDS_PER_PIECE),
            ranges=np.stack([t[:, :-1], t[:, 1:]], axis=2).reshape(-1, 2),
            ends=np.stack([uv[:, :-1], uv[:, 1:]], axis=2).reshape(-1, 2, 2),
            margins=margins.repeat(_CHORDS_PER_PIECE, axis=0),
        )

    def winding_numbers(self, regions: Array, uv: Array) -> Array:
        """For pairs of a region and a point, how often the region's loops run anticlockwise round it."""
        numbers = np.zeros(len(uv), int)
        for block in blocks(len(uv), _POINTS_PER_BLOCK):
            numbers[block] = self._winding_numbers(regions[block], uv[block])
        return numbers

    def _winding_numbers(self, regions: Array, uv: Array) -> Array:
        points, chords = self._chords_in_line_with(regions, uv)
        numbers = np.zeros(len(uv))
        for depth in range(_MAX_SUBDIVISIONS + 1):
            starts, ends = (chords.ends - uv[points, None]).swapaxes(0, 1)
            sides = cross2(starts, ends)  # positive if the point is on the chord's left
            is_in_box = (np.minimum(starts, ends) < chords.margins) & (
                np.maximum(starts, ends) > -chords.margins
            )
            is_near_line = np.abs(sides) < (np.abs(ends - starts) * chords.margins[:, ::-1]).sum(axis=1)
            is_unsure = is_in_box[:, 0] & is_in_box[:, 1] & is_near_line & (depth < _MAX_SUBDIVISIONS)

            directions = (ends[:, 0] > 0).astype(int) - (starts[:, 0] > 0)  # 1 for a crossing toward higher u
            passes_below = directions * sides > 0
            numbers += np.bincount(points, directions * (passes_below & ~is_unsure), len(uv))
            if not is_unsure.any():
                break
            points = points[is_unsure].repeat(_CHORDS_PER_PIECE)
            chords = self._subdivide(chords.only(is_unsure))
        return numbers.astype(int)

    def _chords_in_line_with(self, regions: Array, uv: Array) -> tuple[Array, _Chords]:
        """Pairs of a point's index and a chord of its region whose curve may reach the point's u."""
        order = np.lexsort((uv[:, 0], regions))
        chords = self._chords.only(np.isin(self.coedge_regions[self._chords.curves], regions))
        chord_regions = self.coedge_regions[chords.curves]
        lowest = chords.ends[..., 0].min(axis=1) - chords.margins[:, 0]
        highest = chords.ends[..., 0].max(axis=1) + chords.margins[:, 0]
        # Each range starts one point early, which does no harm.
        first = search_in_groups(regions[order], uv[order, 0], chord_regions, np.nextafter(lowest, -np.inf))
        last = search_in_groups(regions[order], uv[order, 0], chord_regions, highest)
        chord_indices, rank = ragged(last + 1 - first)
        return order[first[chord_indices] + rank], chords.only(chord_indices)
