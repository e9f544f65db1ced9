"""The cells into which polylines cut the plane. Loose ends cut nothing."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, blocks, cross2, divide, dot, norm, running_total, segment_distance
from ..proximity import chains, components, renumber
from .grid import Grid
from .noding import node
from .sweep import edges_around

_TRIES = 7  # edges from which to look for a point well inside a cell


class Stretch(NamedTuple):
    """Part of a polyline, between places that count its points, with a fraction. It may run backward."""

    line: int
    start: float
    end: float


class Subdivision:
    """Arrows 2e and 2e + 1 run along edge e, with their `cells` on the left; -1 is the outside.

    Where polylines run together, the earliest stands for all.
    """

    def __init__(self, polylines: list[Array], reach: float) -> None:
        self._given, self._reach = np.concatenate(polylines), reach
        self._firsts = running_total(np.array([len(line) for line in polylines]))
        self._owners = np.repeat(np.arange(len(polylines)), np.diff(self._firsts))
        grid, starts = Grid.over(self._given), np.flatnonzero(np.diff(self._owners) == 0)
        firm = np.isin(np.arange(len(self._given)), np.append(self._firsts, self._firsts - 1))
        noded = node(grid.whole(self._given), np.column_stack([starts, starts + 1]), reach / grid.cell, firm)
        edges, first = np.unique(np.sort(noded.ends, axis=1) @ (len(noded.points), 1), return_index=True)
        self._whole, self._points, self._segments = (
            noded.points,
            grid.real(noded.points),
            starts[noded.segments[first]],
        )
        edges = np.column_stack(np.divmod(edges, max(len(noded.points), 1)))
        self._tails: Array = edges.ravel()
        self._heads: Array = edges[:, ::-1].ravel()
        self._against = self._tails != noded.ends[first, 0].repeat(2)
        self.cells = self._labelled(edges) if len(edges) else np.empty(0, int)
        self.count = int(self.cells.max(initial=-1)) + 1

    def _following(self, arrows: Array) -> Array:
        """For each of these, the place of the one that turns most to the left after it."""
        count, tails, heads = len(arrows), self._tails[arrows], self._heads[arrows]
        at, ways = (
            np.append(tails, heads),
            self._whole[np.append(heads, tails)] - self._whole[np.append(tails, heads)],
        )
        # An arrow that arrives sorts just before its twin that leaves, and so does not find that.
        order = np.lexsort((np.arange(2 * count) < count, np.arctan2(ways[:, 1], ways[:, 0]), at))
        first = np.diff(at[order], prepend=-1) != 0
        clockwise = np.where(first, at[order].searchsorted(at[order], "right"), np.arange(2 * count)) - 1
        following = np.empty(count, int)
        following[order[order >= count] - count] = order[clockwise[order >= count]]
        return following

    def _labelled(self, edges: Array) -> Array:
        arrows, outside = np.arange(edges.size), edges.size
        cycles = components(edges.size, arrows, self._following(arrows))
        # The outline of each connected part belongs to the cell under its first point.
        parts = np.unique(components(len(self._whole), *edges.T))
        ways = self._whole[self._heads] - self._whole[self._tails]
        order = np.lexsort((np.arctan2(ways[:, 1], ways[:, 0]), self._tails))
        outlines = order[self._tails[order].searchsorted(parts, "right") - 1]
        below = edges_around(self._whole, edges)[0][parts]
        labels = components(
            outside + 1,
            np.append(arrows, outlines),
            np.append(cycles, np.where(below < 0, outside, 2 * below)),
        )
        numbers = renumber(labels)[1]
        return np.where(numbers == numbers[-1], -1, numbers - (numbers > numbers[-1]))[:-1]

    def _bounding(self, chosen: Array) -> Array:
        inside = np.append(chosen, False)[self.cells]
        return np.flatnonzero(inside & ~inside[np.arange(len(inside)) ^ 1])

    def inner_points(self) -> Array:
        """For each cell, a point that is well clear of its edges."""
        found = np.empty((self.count, 2))
        for cell in range(self.count):
            arrows = self._bounding(np.arange(self.count) == cell)
            starts, ends = self._points[self._tails[arrows]], self._points[self._heads[arrows]]
            lengths = np.cumsum(norm(ends - starts))
            some = lengths.searchsorted(lengths[-1] * (np.arange(_TRIES) + 0.4) / _TRIES)
            origins = (0.47 * starts[some] + 0.53 * ends[some])[:, None]
            rays = ((ends - starts)[some] @ [[0, 1], [-1, 0]])[:, None]
            crossing = cross2(rays, ends - starts)
            far, along = (
                divide(cross2(starts - origins, way), crossing, -1) for way in (ends - starts, rays)
            )
            met = (far > 0) & (along >= 0) & (along <= 1) & (np.arange(len(arrows)) != some[:, None])
            middles = (
                origins
                + rays
                * np.where(met, far, 1e12).min(axis=1)[:, None, None]
                * met.any(axis=1)[:, None, None]
                / 2
            )
            found[cell] = middles[segment_distance(middles, starts, ends).min(axis=1).argmax(), 0]
        return found

    def loops(self, chosen: Array) -> list[list[Stretch]]:
        """The outline of the chosen cells together, with them on its left."""
        arrows = self._bounding(chosen)
        following, segments = self._following(arrows), self._segments[arrows // 2]
        start, way = self._given[segments, None], (self._given[segments + 1] - self._given[segments])[:, None]
        corners = self._points[np.column_stack([self._tails[arrows], self._heads[arrows]])]
        places = segments[:, None] + divide(dot(corners - start, way), dot(way, way)).clip(0, 1)
        lengths = running_total(norm(np.diff(self._given, axis=0)) * (np.diff(self._owners) == 0))
        distances, lines = np.interp(places, np.arange(len(lengths)), lengths), self._owners[segments]
        labels, found = 2 * lines + self._against[arrows], []
        for loop, _ in chains(np.column_stack([np.arange(len(arrows)), following])):
            loop = loop if following[loop[0]] == loop[1] else loop[::-1]
            before = np.roll(loop, 1)
            jumps = np.abs(distances[loop, 0] - distances[before, 1]) > 8 * self._reach  # less is snapping
            breaks = np.flatnonzero(jumps | (labels[loop] != labels[before]))
            first, last = loop[breaks], before[np.roll(breaks, -1)]
            offsets = self._firsts[lines[first]]
            found.append(
                list(
                    map(Stretch, lines[first].tolist(), places[first, 0] - offsets, places[last, 1] - offsets)
                )
            )
        return [loop for loop in found if loop]


def odd_crossings(points: Array, polylines: list[Array]) -> Array:
    """Whether the polylines pass straight below each point an odd number of times."""
    starts, ends = (
        np.concatenate([line[part] for line in polylines]) for part in (slice(-1), slice(1, None))
    )
    odd = np.zeros(len(points), bool)
    for block in blocks(len(points), 2_000_000 // len(starts)):
        x = points[block, :1]
        point, segment = np.nonzero((starts[:, 0] <= x) != (ends[:, 0] <= x))
        way = ends[segment] - starts[segment]
        under = cross2(way, points[block][point] - starts[segment]) * way[:, 0] > 0
        odd[block] = np.bincount(point[under], minlength=len(x)) % 2 == 1
    return odd
