"""The height of a mesh under a row of places, keeping to one level where it has several."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross2, extent, norm, ragged
from ..boxes import BoxTree, boxes_round

_STEEPEST = 2.0  # the rise, for each unit travelled, that still counts as the same level


class _Hits(NamedTuple):
    """Sorted by the place that they lie over."""

    places: Array
    heights: Array
    faces_up: Array


class Ground:
    """`triangles` has three corners to a row. A ground that changes has a `moment` for each of them."""

    def __init__(self, triangles: Array, moments: Array | None = None) -> None:
        areas = cross2(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        self.changing = moments is not None
        self._slack = 1e-9 * (extent(triangles) if len(triangles) else 1)
        kept = np.abs(areas) > self._slack**2
        self._triangles, self._areas = triangles[kept], areas[kept]
        boxes = boxes_round(self._triangles, self._slack)
        boxes[..., 2] = 0 if moments is None else moments[kept, None]
        self._tree = BoxTree(boxes)

    def _hits(self, points: Array) -> _Hits:
        rays = points.copy()
        rays[:, 2] = np.arange(len(points)) * self.changing
        place, triangle = BoxTree(np.stack([rays, rays], axis=1)).overlaps(self._tree)
        corners = self._triangles[triangle] - points[place, None] * (1, 1, 0)
        shares = cross2(corners[:, [1, 2, 0]], corners[:, [2, 0, 1]]) / self._areas[triangle, None]
        inside = np.flatnonzero(shares.min(axis=1, initial=0) > -1e-7)
        inside = inside[np.argsort(place[inside], kind="stable")]
        heights = (shares[inside] * corners[inside, :, 2]).sum(axis=1)
        return _Hits(place[inside], heights, self._areas[triangle[inside]] > 0)

    def level_along(self, points: Array, step: float, restarts: Array) -> Array:
        """Heights under a traveller's places, in their order; not a number where there is no ground.

        It starts on the level nearest to its path, also at the `restarts`, and from there goes on to the
        highest one that it can climb. So it takes a ramp, and passes under a bridge.
        """
        hits, result = self._hits(points), np.full(len(points), np.nan)
        if not len(hits.places):
            return result
        places, first, counts = np.unique(hits.places, return_index=True, return_counts=True)
        row = np.repeat(np.arange(len(places)), counts)
        ahead = np.minimum(row + 1, len(places) - 1)
        source, rank = ragged(counts[ahead])
        target = first[ahead[source]] + rank
        reach = step + _STEEPEST * norm(points[places[ahead], :2] - points[hits.places, :2])
        rise = hits.heights[target] - hits.heights[source]
        successor = target[_best(source, rise > reach[source], np.where(rise > reach[source], rise, -rise))]
        fresh = _best(row, ~hits.faces_up, np.abs(hits.heights - points[hits.places, 2]))
        anew = np.diff(np.cumsum(restarts)[places], append=-1) > 0
        successor, chain = np.where(anew[row], fresh[ahead], successor), fresh[:1]
        while len(chain) < len(places):  # follow the links by doubling
            chain, successor = np.append(chain, successor[chain]), successor[successor]
        result[places] = hits.heights[chain[: len(places)]]
        return result

    def level_near(self, points: Array, reach: float) -> Array:
        """The highest ground within reach of each point, above or below; not a number if there is none."""
        hits, result = self._hits(points), np.full(len(points), np.nan)
        near = np.abs(hits.heights - points[hits.places, 2]) <= reach
        np.fmax.at(result, hits.places[near], hits.heights[near])
        return result


def _best(groups: Array, ruled_out: Array, costs: Array) -> Array:
    """The cheapest of each group, and one that is ruled out only if all are."""
    order = np.lexsort((costs, ruled_out, groups))
    return order[np.unique(groups[order], return_index=True)[1]]
