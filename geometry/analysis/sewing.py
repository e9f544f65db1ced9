"""Which stretches of the edges of trimmed patches are one, and which corners."""

import numpy as np

from ..arrays import Array, dot, norm
from ..proximity import components, equal_pairs, renumber
from .outline import Outline, Ruler

_END_REACH = 3  # ends may be this many gaps apart, since each is where several edges miss


class Sewing:
    """Edges are cut into *links* wherever a neighbour's edge ends, and the links are paired.

    A link has its `edges` and `ranges` of parameters, the link `following` it in its ring, and its mate or
    -1. `parallel` mates run the same way. A `collapsed` link is a point. `corners` numbers where each starts.
    """

    def __init__(self, outline: Outline, weld: float) -> None:
        self.outline, self._weld = outline, weld
        every, steps = np.arange(len(outline.edges)), outline.steps
        self._ruler = Ruler(steps, steps.lengths)
        self._reach = np.maximum(outline.gaps, weld)
        first, second = self._by_key(every)
        loose = ~np.isin(every, [first, second]) & (self._ruler.totals > self._reach)
        self._cut(every, loose)
        self.owners = outline.owners[self.edges]
        self.ends = outline.points(self.edges.repeat(2), self.ranges.ravel()).reshape(-1, 2, 3)
        self.mates, self.parallel = np.full(len(self.edges), -1), np.zeros(len(self.edges), bool)
        self._pair(
            self.edges.searchsorted(first),
            self.edges.searchsorted(second),
            outline.keys[first] == outline.keys[second],
        )
        self.lengths = np.diff(self._ruler.measure(self.edges.repeat(2), self.ranges.ravel()))[::2]
        if loose.any():
            self._by_place(loose)
        self.collapsed = (self.mates < 0) & (self.lengths <= _END_REACH * self._reach[self.edges])
        self.open = (self.mates < 0) & ~self.collapsed
        sewn, points = np.flatnonzero(self.mates >= 0), np.flatnonzero(self.collapsed)
        mates = self.mates[sewn]
        same = np.where(self.parallel[sewn], [mates, self.following[mates]], [self.following[mates], mates])
        joins = np.concatenate([sewn, self.following[sewn], points]), np.append(same, self.following[points])
        self.corners = renumber(components(len(self.edges), *joins))[1]

    def _pair(self, first: Array, second: Array, parallel: Array) -> None:
        self.mates[first], self.mates[second] = second, first
        self.parallel[first] = self.parallel[second] = parallel

    def _by_key(self, every: Array) -> tuple[Array, Array]:
        """Whole edges that know each other, and have not been moved apart."""
        keys, counts = self.outline.keys, self.outline.curves.counts
        _, group, sizes = np.unique(np.abs(keys), return_inverse=True, return_counts=True)
        self._known = (keys != 0) & (sizes[group] > 1)
        twins = every[(keys != 0) & (sizes[group] == 2)]
        first, second = (twins[side] for side in equal_pairs(np.abs(keys[twins])))
        starts, ends = (self.outline.points(every, t) for t in (0.0 * counts, 1.0 * counts))
        along = np.where(keys[:, None] > 0, [starts, ends], [ends, starts])
        reach = _END_REACH * (self._reach[first] + self._reach[second])
        apart = norm(along[:, first] - along[:, second]).max(axis=0, initial=0) > reach
        lengths = self._ruler.totals
        apart |= np.abs(lengths[first] - lengths[second]) > 0.05 * lengths[first] + 2 * reach
        return first[~apart], second[~apart]

    def _may_join(self, first: Array, second: Array) -> Array:
        keys = np.abs(self.outline.keys)
        return (keys[first] == keys[second]) | ~(self._known[first] & self._known[second])

    def _cut(self, every: Array, loose: Array) -> None:
        outline, counts = self.outline, self.outline.curves.counts
        edges, t = np.empty(0, int), np.empty(0)
        if loose.any():
            sources = np.tile(every[loose], 2)
            tips = outline.points(sources, np.append(0.0 * counts[loose], counts[loose]))
            feet = outline.feet(tips, loose, self._reach, self._reach[sources])
            reach = _END_REACH / 2 * np.maximum(self._reach[feet.edges], self._reach[sources[feet.points]])
            along = self._ruler.measure(feet.edges, feet.t)
            inner = (along > reach) & (along < self._ruler.totals[feet.edges] - reach)
            order = np.lexsort((along, feet.edges))
            order = order[(inner & self._may_join(feet.edges, sources[feet.points]))[order]]
            fresh = (np.diff(feet.edges[order], prepend=-1) != 0) | (
                np.diff(along[order], prepend=0) > reach[order]
            )
            edges, t = feet.edges[order[fresh]], feet.t[order[fresh]]
        edges, t = np.append(every, edges), np.append(0.0 * counts, t)
        order = np.lexsort((t, edges))
        self.edges, t = edges[order], t[order]
        last = np.diff(self.edges, append=-1) != 0
        self.ranges = np.column_stack([t, np.where(last, counts[self.edges], np.roll(t, -1))])
        self.following = np.where(
            last, self.edges.searchsorted(outline.following[self.edges]), np.arange(len(t)) + 1
        )

    def _by_place(self, loose: Array) -> None:
        outline, links = self.outline, np.flatnonzero(loose[self.edges])
        edges = self.edges[links]
        halfway = self._ruler.measure(edges, self.ranges[links, 0]) + self.lengths[links] / 2
        middles, ways = outline.jets(
            edges, self._ruler.parameters(edges, halfway / self._ruler.totals[edges])
        )
        feet = outline.feet(middles, loose, self._reach, self._reach[edges])
        ours = links[feet.points]
        theirs = (self.edges + 1j * self.ranges[:, 0]).searchsorted(feet.edges + 1j * feet.t, "right") - 1
        parallel = dot(ways[feet.points], outline.jets(feet.edges, feet.t)[1]) > 0
        facing = np.where(parallel[:, None, None], self.ends[theirs], self.ends[theirs, ::-1])
        reach = _END_REACH * np.maximum(self._reach[self.edges[ours]], self._reach[feet.edges])
        fits = (ours != theirs) & (norm(self.ends[ours] - facing).max(axis=1, initial=0) <= reach)
        fits &= self._may_join(self.edges[ours], feet.edges)
        strangers = np.abs(outline.keys[self.edges[ours]]) != np.abs(outline.keys[feet.edges])
        apart = np.abs(self.owners[ours] - self.owners[theirs])
        order = np.lexsort((apart, parallel, apart > 0, np.maximum(feet.distances, self._weld), strangers))
        for pair in order[fits[order]]:  # where more than two meet, the best two are one
            if self.mates[ours[pair]] < 0 and self.mates[theirs[pair]] < 0:
                self._pair(ours[pair], theirs[pair], parallel[pair])
