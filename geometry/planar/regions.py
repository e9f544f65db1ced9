"""What closed polylines enclose, however they cross, touch or overlap."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arguments import FillRule
from ..arrays import Array, cross2, divide, dot, norm, ragged, running_total
from ..proximity import box_pairs, chains
from .grid import Grid, left_of_edges, sweep_keys
from .noding import Noded, node
from .sweep import edges_around


class BoundaryRun(NamedTuple):
    """Stretches of a boundary that each follow one polyline. All members have a row for each stretch."""

    polylines: Array
    #: Where it starts and ends, as a number among all the given points, with a fraction.
    places: Array
    points: Array


class Arrangement:
    """Polylines that end where they start, cut wherever they meet. Segment i leaves given point i."""

    def __init__(self, polylines: list[Array], reach: float, firm: Array | None = None) -> None:
        self.given, self.reach = np.concatenate(polylines), reach
        self.owners = np.repeat(np.arange(len(polylines)), [len(line) for line in polylines])
        self.grid, starts = Grid.over(self.given), np.flatnonzero(np.diff(self.owners) == 0)
        whole = self.grid.whole(self.given)
        noded = node(whole, np.column_stack([starts, starts + 1]), reach / self.grid.cell, firm)
        self.noded = Noded(noded.points, noded.ends, starts[noded.segments], noded.sources)
        self.points = np.where(
            noded.sources[:, None] < 0, self.grid.real(noded.points), self.given[noded.sources]
        )
        self._signs = np.sign(noded.ends[:, 1] - noded.ends[:, 0])
        keys = noded.ends.min(axis=1) * len(noded.points) + noded.ends.max(axis=1)
        keys, self._edge_of = np.unique(keys, return_inverse=True)
        self._edges = np.column_stack(np.divmod(keys, max(len(noded.points), 1)))

    def areas(self) -> Array:
        """Of each polyline; below zero if it runs clockwise."""
        start, end = self.points[self.noded.ends.T] - self.grid.low
        return np.bincount(self.owners[self.noded.segments], cross2(start, end), self.owners[-1] + 1) / 2

    def boundary(
        self, weights: Array, inside: Callable[[Array], Array], spare: Array | None = None
    ) -> "Boundary":
        """`weights` has a row for each polyline; `inside` judges rows of the winding numbers that these give.

        Where several segments lie on the boundary together, a `spare` one is not the one that it follows.
        """
        steps = np.zeros((len(self._edges), weights.shape[1]), int)
        np.add.at(steps, self._edge_of, weights[self.owners[self.noded.segments]] * self._signs[:, None])
        above = self._windings_above(steps)
        ways = inside(above).astype(int) - inside(above - steps)
        pieces = np.flatnonzero(ways[self._edge_of])
        edge = self._edge_of[pieces]
        against = self._signs[pieces] != ways[edge]
        order = np.lexsort((against * 2 + (0 if spare is None else spare[self.noded.segments[pieces]]), edge))
        chosen = order[np.diff(edge[order], prepend=-1) != 0]
        pieces, against = pieces[chosen], against[chosen]
        ends = np.where(against[:, None], self.noded.ends[pieces, ::-1], self.noded.ends[pieces])
        return Boundary(self, ends, self.noded.segments[pieces], against)

    def retraced(self) -> Array:
        """(n, 2) places, as in a `BoundaryRun`: what is passed again the other way, each once."""
        balance = np.bincount(self._edge_of, self._signs, len(self._edges))
        first_pass = np.unique(self._edge_of, return_index=True)[1]
        pieces = first_pass[balance == 0]
        ends, segments = self.noded.ends[pieces], self.noded.segments[pieces]
        places = Boundary(self, ends, segments, np.zeros(len(pieces), bool)).places()
        places = places[np.argsort(places[:, 0])]
        is_first = np.append(True, places[1:, 0] > places[:-1, 1] + 1e-6)[: len(places)]
        return np.column_stack([places[is_first, 0], places[np.roll(is_first, -1), 1]])

    def _windings_above(self, steps: Array) -> Array:
        """Each edge adds its step to what the edge below its start has; doubling sums them all."""
        points, edges = self.noded.points, self._edges
        ways = points[edges[:, 1]] - points[edges[:, 0]]
        order = np.lexsort((np.arctan2(ways[:, 1], ways[:, 0]), edges[:, 0]))
        lower = np.append(edges_around(points, edges)[0][edges[:, 0]], -1)
        fanned = np.flatnonzero(np.diff(edges[order, 0]) == 0)
        lower[order[fanned + 1]] = order[fanned]
        totals = np.concatenate([steps, np.zeros((1, steps.shape[1]), int)])
        while (lower >= 0).any():
            totals, lower = totals + totals[lower], lower[lower]
        return totals[:-1]

    def weights_for(self, rule: FillRule, layers: Array) -> Array:
        """A column for each layer. "nested" turns each against the smallest one that holds it."""
        signs = np.ones(len(layers), int)
        if rule == "nested":
            areas = self.areas()
            holders, depths = (
                np.append(self._holders(np.abs(areas), layers), -1),
                np.ones(len(layers) + 1, int),
            )
            depths[-1] = 0
            while (holders >= 0).any():
                depths, holders = depths + depths[holders], holders[holders]
            signs = np.where((areas < 0) == (depths[:-1] % 2 == 0), 1, -1)
        return signs[:, None] * (layers[:, None] == np.arange(layers.max() + 1))

    def _holders(self, areas: Array, layers: Array) -> Array:
        """For each polyline, the smallest one of its layer that it nowhere leaves, or -1."""
        firsts = self.owners.searchsorted(np.arange(len(areas)))
        low, high = np.minimum.reduceat(self.given, firsts), np.maximum.reduceat(self.given, firsts)
        pairs = np.stack(box_pairs(low, high))
        inner, outer = np.where(areas[pairs[0]] < areas[pairs[1]], pairs, pairs[::-1])
        slack = 2 * self.reach
        boxed = ((low[inner] >= low[outer] - slack) & (high[inner] <= high[outer] + slack)).all(axis=1)
        boxed &= (layers[inner] == layers[outer]) & (
            areas[outer] - areas[inner] > slack * norm(high - low)[outer]
        )
        inner, outer, holders = inner[boxed], outer[boxed], np.full(len(areas), -1)
        if len(inner):
            held = np.flatnonzero(~self._leaves(inner, outer))
            held = held[np.argsort(-areas[outer[held]])]
            holders[inner[held]] = outer[held]  # the smallest is written last
        return holders

    def _leaves(self, inner: Array, outer: Array) -> Array:
        """For pairs of polylines: whether the middle of some piece of the first is outside the second."""
        points, ends, owner = self.noded.points, self.noded.ends, self.owners[self.noded.segments]
        firsts = owner.searchsorted(np.arange(self.owners[-1] + 2))
        pair, step = ragged(np.diff(firsts)[inner])
        piece = firsts[inner[pair]] + step
        apart = ~np.isin(outer[pair] * len(ends) + self._edge_of[piece], owner * len(ends) + self._edge_of)
        pair, middles = pair[apart], points[ends[piece[apart]]].sum(axis=1)
        marks = sweep_keys(2 * points)
        keys = outer[pair] * (len(points) + 1) + marks.searchsorted(sweep_keys(middles), "right")
        order = np.argsort(keys)
        first, last = keys[order].searchsorted(owner * (len(points) + 1) + np.sort(ends).T, "right")
        passing, step = ragged(last - first)
        query = order[first[passing] + step]
        over = np.sign(left_of_edges(2 * points, ends[passing], middles[query])) == self._signs[passing]
        windings = np.bincount(query[over], self._signs[passing[over]], len(pair))
        return np.bincount(pair[windings == 0], minlength=len(inner)) > 0


def enclosed(windings: Array, rule: FillRule) -> Array:
    return windings % 2 == 1 if rule == "even_odd" else windings != 0


class Boundary(NamedTuple):
    """Edges with the region on their left. Each follows a segment, perhaps `against` its direction."""

    arrangement: Arrangement
    ends: Array
    segments: Array
    against: Array

    def places(self) -> Array:
        """For both ends of each edge, the number of its segment plus the share of the way along that."""
        given = self.arrangement.given
        start, way = given[self.segments, None], (given[self.segments + 1] - given[self.segments])[:, None]
        shares = divide(dot(self.arrangement.points[self.ends] - start, way), dot(way, way))
        return self.segments[:, None] + shares.clip(0, 1)

    def loops(self) -> list[Array]:
        """The edges in order round each loop. Parts that touch at a point have separate loops."""
        count, points = len(self.ends), self.arrangement.noded.points
        at, ways = self.ends.T.ravel(), points[self.ends[:, ::-1].T.ravel()] - points[self.ends.T.ravel()]
        order = np.lexsort((np.arctan2(ways[:, 1], ways[:, 0]), at))
        first = np.diff(at[order], prepend=-1) != 0
        clockwise = np.where(first, at[order].searchsorted(at[order], "right"), np.arange(2 * count)) - 1
        following = np.empty(count, int)
        following[order[order >= count] - count] = order[clockwise[order >= count]]
        found = [loop for loop, _ in chains(np.column_stack([np.arange(count), following]))]
        return [loop if following[loop[0]] == loop[1] else loop[::-1] for loop in found]

    def runs(self, labels: Array | None = None) -> list[BoundaryRun]:
        """For each loop. A run also ends where its polyline starts, and where segments change their label."""
        given, owners, points = self.arrangement.given, self.arrangement.owners, self.arrangement.points
        labels = (owners if labels is None else labels)[self.segments] * 2 + self.against
        places = self.places()
        distances = np.interp(places, np.arange(len(given)), running_total(norm(np.diff(given, axis=0))))
        found = []
        for loop in self.loops():
            before = np.roll(loop, 1)
            # Snapping may have swallowed a few short segments.
            jumps = np.abs(distances[loop, 0] - distances[before, 1]) > 8 * self.arrangement.reach
            starts = np.flatnonzero(jumps | (labels[loop] != labels[before]))
            starts = starts if len(starts) else distances[loop, 0].argmin()[None]
            first, last = loop[starts], before[np.roll(starts, -1)]
            corners = points[np.column_stack([self.ends[first, 0], self.ends[last, 1]])]
            found.append(
                BoundaryRun(
                    owners[self.segments[first]],
                    np.column_stack([places[first, 0], places[last, 1]]),
                    corners,
                )
            )
        return found
