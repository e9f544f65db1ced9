"""What closed polylines enclose, however they cross, touch or overlap.

The polylines are noded into a planar graph, and the winding numbers on both sides of each edge are counted.
A region's boundary consists of the edges that have it on one side only. The result is exact for the
snapped polylines, so features smaller than the snap distance are lost.

A *segment* joins two consecutive input points and has the index of the first. Noding cuts segments into
*pieces*, and pieces that coincide are one *edge*. `loops.py` defines polyline parameters.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arguments import FillRule
from ..arrays import Array, cross2, norm, ragged, running_total
from ..proximity import box_pairs
from .grid import Grid, left_of_edges, sweep_keys
from .loops import angles_of, loops_of, polyline_parameters, run_edges, run_starts, spokes_of, successors_of
from .noding import node
from .sweep import edges_around


class BoundaryRun(NamedTuple):
    """One loop of a boundary, as n runs that each follow one polyline."""

    #: (n,) indices: the polyline that each run follows.
    polylines: Array
    #: (n, 2) polyline parameters of the start and the end of each run.
    parameters: Array
    #: (n, 2, 2) positions of the start and the end of each run.
    points: Array


class Arrangement:
    """Polylines that end where they start, cut wherever they meet.

    `pinned` flags the input points that are preferred where nearby points are merged.
    """

    def __init__(self, polylines: list[Array], snap_distance: float, pinned: Array | None = None) -> None:
        self.snap_distance = snap_distance
        #: (input points, 2) positions: all the polylines, one after another.
        self.input_points = np.concatenate(polylines)
        #: (input points,) indices: the polyline that each belongs to.
        self.point_polylines = np.repeat(np.arange(len(polylines)), [len(line) for line in polylines])
        self.grid = Grid.over(self.input_points)

        segment_starts = np.flatnonzero(np.diff(self.point_polylines) == 0)
        segments = np.column_stack([segment_starts, segment_starts + 1])
        noded = node(
            self.grid.to_grid(self.input_points), segments, snap_distance / self.grid.cell_size, pinned
        )
        #: The pieces, with each segment numbered by its first input point.
        self.noded = noded._replace(segments=segment_starts[noded.segments])
        is_crossing = noded.sources[:, None] < 0
        #: (vertices, 2) positions. An input point keeps its exact position.
        self.points = np.where(
            is_crossing, self.grid.from_grid(noded.points), self.input_points[noded.sources]
        )

        vertex_count = len(noded.points)
        piece_keys = noded.ends.min(axis=1) * vertex_count + noded.ends.max(axis=1)
        edge_keys, piece_edges = np.unique(piece_keys, return_inverse=True)
        #: (edges, 2) vertex indices, in ascending order: so an edge runs from left to right.
        self._edges = np.column_stack(np.divmod(edge_keys, max(vertex_count, 1)))
        #: (pieces,) indices: the edge that each piece lies on.
        self._piece_edges = piece_edges
        #: (pieces,) 1 if the piece runs in the direction of its edge, and -1 if against it.
        self._piece_signs = np.sign(noded.ends[:, 1] - noded.ends[:, 0])
        #: (pieces,) ascending indices: the polyline that each piece belongs to.
        self._piece_polylines = self.point_polylines[self.noded.segments]
        self._polyline_count = len(polylines)

    def areas(self) -> Array:
        """The signed area of each polyline, by the shoelace formula; below zero if it runs clockwise."""
        starts, ends = self.points[self.noded.ends.T] - self.grid.origin
        return np.bincount(self._piece_polylines, cross2(starts, ends), self._polyline_count) / 2

    def boundary(
        self, weights: Array, is_inside: Callable[[Array], Array], low_priority: Array | None = None
    ) -> "Boundary":
        """The boundary of the region whose winding numbers satisfy `is_inside`.

        The (polylines, layers) `weights` say how much each polyline counts toward each layer's winding
        number. `is_inside` maps (n, layers) winding numbers to n flags. Where several segments lie on the
        boundary together, it follows one that is not flagged as `low_priority`, if it can.
        """
        # How the winding numbers change on crossing each edge from below to above.
        increments = np.zeros((len(self._edges), weights.shape[1]), int)
        np.add.at(increments, self._piece_edges, weights[self._piece_polylines] * self._piece_signs[:, None])
        windings_above = self._windings_above(increments)
        # 1 if the region is only above the edge, which is on its left; -1 if only below; otherwise 0.
        edge_signs = is_inside(windings_above).astype(int) - is_inside(windings_above - increments)

        pieces = np.flatnonzero(edge_signs[self._piece_edges])
        edges = self._piece_edges[pieces]
        backward = self._piece_signs[pieces] != edge_signs[edges]
        # Take one piece on each edge. The direction counts for more than the priority.
        penalties = 2 * backward
        if low_priority is not None:
            penalties += low_priority[self.noded.segments[pieces]]
        order = np.lexsort((penalties, edges))
        best_on_edge = order[np.diff(edges[order], prepend=-1) != 0]
        pieces = pieces[best_on_edge]
        backward = backward[best_on_edge]
        ends = np.where(backward[:, None], self.noded.ends[pieces, ::-1], self.noded.ends[pieces])
        return Boundary(self, ends, self.noded.segments[pieces], backward)

    def retraced_ranges(self) -> Array:
        """The (n, 2) ranges of polyline parameters that are traversed again in the opposite direction.

        Only the first traversal is listed.
        """
        net_traversals = np.bincount(self._piece_edges, self._piece_signs, len(self._edges))
        _, first_pieces = np.unique(self._piece_edges, return_index=True)
        pieces = first_pieces[net_traversals == 0]
        end_points = self.points[self.noded.ends[pieces]]
        ranges = polyline_parameters(self.input_points, self.noded.segments[pieces], end_points)
        ranges = ranges[np.argsort(ranges[:, 0])]
        # Merge the ranges that continue each other.
        is_first = np.ones(len(ranges), bool)
        is_first[1:] = ranges[1:, 0] > ranges[:-1, 1] + 1e-6
        is_last = np.roll(is_first, -1)
        return np.column_stack([ranges[is_first, 0], ranges[is_last, 1]])

    def _windings_above(self, increments: Array) -> Array:
        """The (edges, layers) winding numbers just above each edge: its increment, plus those below it."""
        points = self.noded.points
        starts, ends = self._edges.T
        # Under an edge lies the next one down among those that leave the same vertex, or else the edge
        # that passes below that vertex.
        below_vertices, _ = edges_around(points, self._edges)
        next_below = below_vertices[starts]
        order = np.lexsort((angles_of(points[ends] - points[starts]), starts))
        same_start = np.flatnonzero(np.diff(starts[order]) == 0)
        next_below[order[same_start + 1]] = order[same_start]
        return _sums_along_chains(increments, next_below)

    def weights_for(self, rule: FillRule, layers: Array) -> Array:
        """The (polylines, layers) weights for `boundary`, given the index of each polyline's layer.

        Under the rule "nested", a polyline counts as anticlockwise if it is outermost, and otherwise as
        opposite to the smallest one that contains it.
        """
        signs = np.ones(len(layers), int)
        if rule == "nested":
            areas = self.areas()
            parents = self._smallest_containers(np.abs(areas), layers)
            depths = _sums_along_chains(np.ones(len(layers), int), parents)  # 1 for the outermost
            is_hole = depths % 2 == 0
            is_clockwise = areas < 0
            signs = np.where(is_clockwise == is_hole, 1, -1)
        is_in_layer = layers[:, None] == np.arange(layers.max() + 1)
        return signs[:, None] * is_in_layer

    def _smallest_containers(self, areas: Array, layers: Array) -> Array:
        """For each polyline, the index of the smallest one of its layer that contains it, or -1."""
        first_points = self.point_polylines.searchsorted(np.arange(len(areas)))
        low = np.minimum.reduceat(self.input_points, first_points)
        high = np.maximum.reduceat(self.input_points, first_points)
        pairs = np.stack(box_pairs(low, high))
        inner, outer = np.where(areas[pairs[0]] < areas[pairs[1]], pairs, pairs[::-1])

        # Cheap tests first. The last one keeps polylines that coincide from containing each other.
        margin = 2 * self.snap_distance
        box_fits = ((low[inner] >= low[outer] - margin) & (high[inner] <= high[outer] + margin)).all(axis=1)
        same_layer = layers[inner] == layers[outer]
        clearly_smaller = areas[outer] - areas[inner] > margin * norm(high - low)[outer]
        may_contain = box_fits & same_layer & clearly_smaller
        inner, outer = inner[may_contain], outer[may_contain]

        containers = np.full(len(areas), -1)
        if len(inner):
            nested_pairs = np.flatnonzero(~self._is_partly_outside(inner, outer))
            nested_pairs = nested_pairs[np.argsort(-areas[outer[nested_pairs]])]
            containers[inner[nested_pairs]] = outer[nested_pairs]  # the smallest is written last
        return containers

    def _is_partly_outside(self, inner: Array, outer: Array) -> Array:
        """For pairs of polylines: whether the midpoint of some piece of the inner is outside the outer."""
        ends = self.noded.ends
        first_pieces = self._piece_polylines.searchsorted(np.arange(self._polyline_count + 1))
        pairs, offsets = ragged(np.diff(first_pieces)[inner])
        pieces = first_pieces[inner[pairs]] + offsets

        # Skip the pieces that lie on the outer polyline. A key stands for a polyline and an edge.
        existing_keys = self._piece_polylines * len(ends) + self._piece_edges
        on_outer = np.isin(outer[pairs] * len(ends) + self._piece_edges[pieces], existing_keys)
        pairs = pairs[~on_outer]
        doubled_midpoints = self.noded.points[ends[pieces[~on_outer]]].sum(axis=1)

        windings = self._windings_about(doubled_midpoints, outer[pairs])
        return np.bincount(pairs[windings == 0], minlength=len(inner)) > 0

    def _windings_about(self, doubled_queries: Array, polylines: Array) -> Array:
        """The winding number of one polyline about each query: the signed count of its pieces below that.

        The queries are in doubled grid coordinates, in which the midpoints of pieces are whole numbers.
        """
        doubled_points = 2 * self.noded.points
        ends = self.noded.ends
        # Sort the queries by polyline, and then by the number of vertices before them in sweep order. The
        # queries between the two ends of a piece of their polyline are then consecutive.
        stride = len(doubled_points) + 1
        vertices_before = sweep_keys(doubled_points).searchsorted(sweep_keys(doubled_queries), "right")
        query_keys = polylines * stride + vertices_before
        order = np.argsort(query_keys)
        end_keys = self._piece_polylines * stride + np.sort(ends).T
        first, past_last = query_keys[order].searchsorted(end_keys, "right")
        pieces, offsets = ragged(past_last - first)
        queries = order[first[pieces] + offsets]

        sides = np.sign(left_of_edges(doubled_points, ends[pieces], doubled_queries[queries]))
        is_below = sides == self._piece_signs[pieces]
        return np.bincount(queries[is_below], self._piece_signs[pieces[is_below]], len(doubled_queries))


def _sums_along_chains(values: Array, parents: Array) -> Array:
    """Each item's value plus those of all its ancestors, by pointer jumping. A root's parent is -1."""
    # The index -1 refers to an extra item at the end, whose value is zero and which is its own parent.
    sums = np.concatenate([values, np.zeros((1, *values.shape[1:]), int)])
    ancestors = np.append(parents, -1)
    while (ancestors >= 0).any():
        sums = sums + sums[ancestors]
        ancestors = ancestors[ancestors]
    return sums[:-1]


def enclosed(windings: Array, rule: FillRule) -> Array:
    """Whether each winding number counts as inside under a fill rule."""
    if rule == "even_odd":
        return windings % 2 == 1
    return windings != 0


class Boundary(NamedTuple):
    """The n directed edges round a region, which is on their left."""

    arrangement: Arrangement
    #: (n, 2) indices into the arrangement's points: the tail and the head of each edge.
    ends: Array
    #: (n,) indices: the segment that each edge follows.
    segments: Array
    #: (n,) flags: the edge runs against the direction of its segment.
    backward: Array

    def parameters(self) -> Array:
        """The (n, 2) polyline parameters of the tail and the head of each edge."""
        return polyline_parameters(
            self.arrangement.input_points, self.segments, self.arrangement.points[self.ends]
        )

    def loops(self) -> list[Array]:
        """The indices of the edges in order round each loop. Parts that touch at a point get a loop each."""
        vertices, angles = spokes_of(self.arrangement.noded.points, self.ends[:, 0], self.ends[:, 1])
        return loops_of(successors_of(vertices, np.lexsort((angles, vertices))))

    def runs(self, labels: Array | None = None) -> list[BoundaryRun]:
        """Each loop, divided into runs along the polylines.

        A run also ends where its polyline starts, and where the `labels` of the segments change.
        """
        arrangement = self.arrangement
        if labels is None:
            labels = arrangement.point_polylines
        edge_labels = 2 * labels[self.segments] + self.backward  # a change of direction ends a run too
        parameters = self.parameters()
        input_distances = running_total(norm(np.diff(arrangement.input_points, axis=0)))
        distances = np.interp(parameters, np.arange(len(input_distances)), input_distances)

        runs = []
        for loop in self.loops():
            starts = run_starts(loop, edge_labels, distances, arrangement.snap_distance)
            if not len(starts):  # the whole loop is one run
                starts = np.array([distances[loop, 0].argmin()])
            first, last = run_edges(loop, starts)
            polylines = arrangement.point_polylines[self.segments[first]]
            run_parameters = np.column_stack([parameters[first, 0], parameters[last, 1]])
            run_vertices = np.column_stack([self.ends[first, 0], self.ends[last, 1]])
            runs.append(BoundaryRun(polylines, run_parameters, arrangement.points[run_vertices]))
        return runs
