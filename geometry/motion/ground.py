"""The height of a ground mesh at a sequence of points, keeping to one level where it has several.

A vertical ray through each point is tested against the triangles, which are looked up in a tree of their
bounding boxes in the XY plane. Vertical triangles are ignored.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross2, extent, norm, ragged
from ..boxes import BoxTree, boxes_round

# The greatest rise, for each unit travelled, that still counts as the same level.
_MAX_GRADIENT = 2.0
# A barycentric coordinate may be this far below zero, so that no ray slips between two triangles.
_EDGE_MARGIN = 1e-7


class _Hits(NamedTuple):
    """Where vertical rays meet the ground, sorted by ray."""

    #: (h,) the index of the point that the ray passes through
    rays: Array
    #: (h,) the z of the ground
    heights: Array
    #: (h,) whether the triangle's normal points upward
    faces_up: Array


class Ground:
    """A triangle mesh to stand on, given as (n, 3, 3) corner positions.

    An animated ground lists the triangles of all its frames, with the index of each one's frame in
    `frame_indices`. Point i of a query is then tested against frame i.
    """

    def __init__(self, triangles: Array, frame_indices: Array | None = None) -> None:
        self.changing = frame_indices is not None
        margin = 1e-9 * (extent(triangles) if len(triangles) else 1)
        areas = cross2(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        has_area = np.abs(areas) > margin**2
        #: (n, 3, 3) the corners of the triangles that are not vertical
        self._triangles = triangles[has_area]
        #: (n,) twice the signed area of each, seen from above
        self._areas = areas[has_area]
        boxes = boxes_round(self._triangles, margin)
        # A vertical ray has no use for the boxes' z, so it holds the frame index instead.
        boxes[..., 2] = 0 if frame_indices is None else frame_indices[has_area, None]
        self._tree = BoxTree(boxes)

    def _cast_rays(self, points: Array) -> _Hits:
        queries = points.copy()
        queries[:, 2] = np.arange(len(points)) if self.changing else 0
        rays, triangles = BoxTree(np.stack([queries, queries], axis=1)).overlaps(self._tree)
        # A corner's barycentric coordinate is the relative area between the ray and the opposite edge.
        corners = self._triangles[triangles] - points[rays, None] * (1, 1, 0)
        barycentric = cross2(corners[:, [1, 2, 0]], corners[:, [2, 0, 1]]) / self._areas[triangles, None]
        inside = np.flatnonzero(barycentric.min(axis=1, initial=0) > -_EDGE_MARGIN)
        inside = inside[np.argsort(rays[inside], kind="stable")]
        heights = (barycentric[inside] * corners[inside, :, 2]).sum(axis=1)
        return _Hits(rays[inside], heights, self._areas[triangles[inside]] > 0)

    def heights_along(self, points: Array, step_height: float, restarts: Array) -> Array:
        """The ground's height at a traveller's successive positions; NaN where there is no ground.

        The traveller starts on the level nearest to its path, as it does where `restarts` is true. From there
        it goes on to the highest level that it can climb. So it takes a ramp, and passes under a bridge.
        """
        hits = self._cast_rays(points)
        heights = np.full(len(points), np.nan)
        if not len(hits.rays):
            return heights
        # A group is all the hits of one ray. The last group counts as its own successor.
        rays, first_hits, hit_counts = np.unique(hits.rays, return_index=True, return_counts=True)
        group = np.repeat(np.arange(len(rays)), hit_counts)
        next_group = np.minimum(group + 1, len(rays) - 1)

        # Pair each hit with every hit of the next ray, and choose its successor among those.
        sources, rank = ragged(hit_counts[next_group])
        targets = first_hits[next_group[sources]] + rank
        step_lengths = norm(points[rays[next_group], :2] - points[hits.rays, :2])
        max_rises = step_height + _MAX_GRADIENT * step_lengths
        rises = hits.heights[targets] - hits.heights[sources]
        too_high = rises > max_rises[sources]
        successors = targets[_cheapest_in_groups(sources, too_high, np.where(too_high, rises, -rises))]

        distances_to_path = np.abs(hits.heights - points[hits.rays, 2])
        nearest_hits = _cheapest_in_groups(group, ~hits.faces_up, distances_to_path)
        restart_follows = np.diff(np.cumsum(restarts)[rays], append=-1) > 0
        successors = np.where(restart_follows[group], nearest_hits[next_group], successors)
        heights[rays] = hits.heights[_follow_successors(nearest_hits[0], successors, len(rays))]
        return heights

    def heights_near(self, points: Array, max_distance: float) -> Array:
        """The highest ground within a distance above or below each point; NaN if there is none."""
        hits = self._cast_rays(points)
        near = np.abs(hits.heights - points[hits.rays, 2]) <= max_distance
        heights = np.full(len(points), np.nan)
        np.fmax.at(heights, hits.rays[near], hits.heights[near])
        return heights


def _cheapest_in_groups(groups: Array, ruled_out: Array, costs: Array) -> Array:
    """The index of the cheapest member of each group. One that is ruled out wins only if all are."""
    order = np.lexsort((costs, ruled_out, groups))
    _, first_of_group = np.unique(groups[order], return_index=True)
    return order[first_of_group]


def _follow_successors(start: int, successors: Array, count: int) -> Array:
    """The first `count` of start, successors[start], ..., by pointer jumping: each round doubles the list."""
    visited = np.array([start])
    while len(visited) < count:
        visited = np.append(visited, successors[visited])
        successors = successors[successors]
    return visited[:count]
