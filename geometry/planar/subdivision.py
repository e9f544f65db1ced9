"""The cells into which polylines cut the plane. A loose end cuts nothing.

The polylines are noded into a planar graph of half-edges. Turning as far left as possible at each vertex
traces the cycles round the cells. The cycle round the outside of each connected part of the graph is then
joined to the cell that the part lies in, so a cell may have holes.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, blocks, cross2, divide, norm, running_total, segment_distance
from ..proximity import components, renumber
from .grid import Grid
from .loops import angles_of, loops_of, polyline_parameters, run_edges, run_starts, spokes_of, successors_of
from .noding import node
from .sweep import edges_around

_RAY_COUNT = 7  # cast across a cell to find a point well inside it
_QUARTER_TURN_LEFT = np.array([[0, 1], [-1, 0]])  # acts on rows
# Points are taken in blocks, so that their table against all segments stays this small.
_MAX_CROSSING_TABLE = 2_000_000


class Stretch(NamedTuple):
    """Part of a polyline, which may run backward.

    `start` and `end` are each the index of a point of that polyline, plus a fraction of the next segment.
    """

    line: int
    start: float
    end: float


class Subdivision:
    """Half-edges 2e and 2e + 1 run along edge e: in sweep order, and against it.

    Where polylines coincide, the edge belongs to the earliest of them.
    """

    def __init__(self, polylines: list[Array], snap_distance: float) -> None:
        self._snap_distance = snap_distance
        #: (input points, 2) positions: all the polylines, one after another.
        self._input_points = np.concatenate(polylines)
        #: (polylines + 1,) indices: the first input point of each polyline, and then their total.
        self._first_points = running_total(np.array([len(line) for line in polylines]))
        #: (input points,) indices: the polyline that each belongs to.
        self._point_polylines = np.repeat(np.arange(len(polylines)), np.diff(self._first_points))

        grid = Grid.over(self._input_points)
        segment_starts = np.flatnonzero(np.diff(self._point_polylines) == 0)
        segments = np.column_stack([segment_starts, segment_starts + 1])
        polyline_ends = np.append(self._first_points, self._first_points - 1)
        pinned = np.isin(np.arange(len(self._input_points)), polyline_ends)
        noded = node(grid.to_grid(self._input_points), segments, snap_distance / grid.cell_size, pinned)
        #: (vertices, 2) grid points, in sweep order.
        self._grid_points = noded.points
        #: (vertices, 2) positions.
        self._points = grid.from_grid(noded.points)

        vertex_count = len(noded.points)
        piece_keys = noded.ends.min(axis=1) * vertex_count + noded.ends.max(axis=1)
        edge_keys, first_pieces = np.unique(piece_keys, return_index=True)
        edges = np.column_stack(np.divmod(edge_keys, max(vertex_count, 1)))
        #: (edges,) indices: the first input point of the segment that each edge lies on.
        self._segments = segment_starts[noded.segments[first_pieces]]
        #: (half-edges,) vertex indices: where each half-edge starts.
        self._tails: Array = edges.ravel()
        #: (half-edges,) vertex indices: where each half-edge ends.
        self._heads: Array = edges[:, ::-1].ravel()
        #: (half-edges,) flags: the half-edge runs against the direction of its segment.
        self._backward = self._tails != noded.ends[first_pieces, 0].repeat(2)
        #: (half-edges,) indices: the cell on the left of each half-edge, or -1 for the outside.
        self.cells = self._find_cells(edges) if len(edges) else np.empty(0, int)
        self.count = int(self.cells.max(initial=-1)) + 1

    def _successors(self, half_edges: Array) -> Array:
        """For each of these half-edges, the index among them of the one that turns most to the left next."""
        vertices, angles = spokes_of(self._grid_points, self._tails[half_edges], self._heads[half_edges])
        # A half-edge that arrives has the same angle as its twin, which leaves. Sorting it first makes the
        # twin its successor only at a loose end.
        leaves = np.arange(len(vertices)) < len(half_edges)
        return successors_of(vertices, np.lexsort((leaves, angles, vertices)))

    def _find_cells(self, edges: Array) -> Array:
        """The cell on the left of each half-edge, or -1 for the outside."""
        points = self._grid_points
        half_edges = np.arange(edges.size)
        cycles = components(len(half_edges), half_edges, self._successors(half_edges))

        # The uppermost half-edge that leaves a part's leftmost vertex is on the cycle round the part's
        # outside. That cycle bounds the same cell as the top of the edge below the vertex.
        leftmost_vertices = np.unique(components(len(points), *edges.T))
        order = np.lexsort((angles_of(points[self._heads] - points[self._tails]), self._tails))
        outer_half_edges = order[self._tails[order].searchsorted(leftmost_vertices, "right") - 1]
        below_vertices, _ = edges_around(points, edges)
        edges_below = below_vertices[leftmost_vertices]
        outside = len(half_edges)  # an extra item that stands for the unbounded cell
        surrounding = np.where(edges_below < 0, outside, 2 * edges_below)
        labels = components(
            outside + 1, np.append(half_edges, outer_half_edges), np.append(cycles, surrounding)
        )

        # Number the cells consecutively, without the outside.
        _, cells = renumber(labels)
        outside_cell = cells[outside]
        cells = cells[:outside]
        bounded_cells = np.where(cells > outside_cell, cells - 1, cells)
        return np.where(cells == outside_cell, -1, bounded_cells)

    def _boundary_half_edges(self, selection: Array) -> Array:
        """The half-edges that have a selected cell on their left, and none on their right."""
        is_inside = np.append(selection, False)[self.cells]  # the cell -1 reads the appended flag
        twins = np.arange(len(is_inside)) ^ 1
        return np.flatnonzero(is_inside & ~is_inside[twins])

    def inner_points(self) -> Array:
        """For each cell, a point that is well clear of its edges."""
        points = np.empty((self.count, 2))
        for cell in range(self.count):
            half_edges = self._boundary_half_edges(np.arange(self.count) == cell)
            starts, ends = self._points[self._tails[half_edges]], self._points[self._heads[half_edges]]
            points[cell] = _inner_point(starts, ends)
        return points

    def loops(self, selection: Array) -> list[list[Stretch]]:
        """The loops round the union of the cells that `selection` flags, which is on their left."""
        half_edges = self._boundary_half_edges(selection)
        segments = self._segments[half_edges // 2]
        polylines = self._point_polylines[segments]
        labels = 2 * polylines + self._backward[half_edges]  # a change of direction ends a stretch too
        end_points = self._points[np.column_stack([self._tails[half_edges], self._heads[half_edges]])]
        parameters = polyline_parameters(self._input_points, segments, end_points)
        # The step from the end of one polyline to the start of the next adds no distance.
        is_segment = np.diff(self._point_polylines) == 0
        input_distances = running_total(norm(np.diff(self._input_points, axis=0)) * is_segment)
        distances = np.interp(parameters, np.arange(len(input_distances)), input_distances)

        loops = []
        for loop in loops_of(self._successors(half_edges)):
            first, last = run_edges(loop, run_starts(loop, labels, distances, self._snap_distance))
            if len(first):
                offsets = self._first_points[polylines[first]]
                starts, ends = parameters[first, 0] - offsets, parameters[last, 1] - offsets
                loops.append(list(map(Stretch, polylines[first].tolist(), starts, ends)))
        return loops


def _inner_point(starts: Array, ends: Array) -> Array:
    """A point well inside the region on the left of these edges.

    Rays are cast across the region from a few edges. Of their midpoints, the farthest from all edges wins.
    """
    directions = ends - starts
    # The uneven fractions keep the rays from passing through the vertices of a symmetric cell.
    distances = np.cumsum(norm(directions))
    ray_edges = distances.searchsorted(distances[-1] * (np.arange(_RAY_COUNT) + 0.4) / _RAY_COUNT)
    origins = (0.47 * starts[ray_edges] + 0.53 * ends[ray_edges])[:, None]
    rays = (directions[ray_edges] @ _QUARTER_TURN_LEFT)[:, None]

    # (rays, edges): where the two lines cross, in units of the ray and of the edge; -1 if they are parallel.
    determinants = cross2(rays, directions)
    along_ray = divide(cross2(starts - origins, directions), determinants, -1)
    along_edge = divide(cross2(starts - origins, rays), determinants, -1)
    is_other_edge = np.arange(len(starts)) != ray_edges[:, None]
    hits = (along_ray > 0) & (along_edge >= 0) & (along_edge <= 1) & is_other_edge
    first_hits = np.where(hits, along_ray, 1e12).min(axis=1)
    ray_lengths = np.where(hits.any(axis=1), first_hits, 0)

    midpoints = origins + rays * ray_lengths[:, None, None] / 2
    clearances = segment_distance(midpoints, starts, ends).min(axis=1)
    return midpoints[clearances.argmax(), 0]


def odd_crossings(points: Array, polylines: list[Array]) -> Array:
    """The even-odd test: whether the polylines pass straight below each point an odd number of times."""
    starts = np.concatenate([line[:-1] for line in polylines])
    ends = np.concatenate([line[1:] for line in polylines])
    is_odd = np.zeros(len(points), bool)
    for block in blocks(len(points), _MAX_CROSSING_TABLE // len(starts)):
        batch = points[block]
        x = batch[:, :1]
        # Pairs of a point and a segment that has one end on each side of the vertical line through it.
        queries, segments = np.nonzero((starts[:, 0] <= x) != (ends[:, 0] <= x))
        directions = ends[segments] - starts[segments]
        is_below = cross2(directions, batch[queries] - starts[segments]) * directions[:, 0] > 0
        is_odd[block] = np.bincount(queries[is_below], minlength=len(batch)) % 2 == 1
    return is_odd
