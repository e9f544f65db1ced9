"""The cells of each face's grid that its boundary leaves intact."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import Array, norm, ragged, running_total, unit
from ..mesh import NEXT_CORNER, edge_keys
from .boundaries import Boundaries
from .charts import Charts

# A grid node that is nearer to the boundary than this fraction of a cell would make a thin triangle.
_CLEARANCE = 0.4
# A node within this fraction of a cell touches it.
_TOUCHING = 1e-4
_PROBES_PER_CELL = 8
_ABSENT = -1


class GridCells(NamedTuple):
    """The inner nodes are numbered after those of the boundaries."""

    #: (inner nodes,) and (inner nodes, 2): the face of each, and its row and column in the grid
    node_faces: Array
    node_indices: Array
    #: (cells, 4) nodes. A triangle has -1 in the last column.
    cells: Array
    #: (faces,) whether the cells cover the whole face
    is_complete: Array


def grid_cells(boundaries: Boundaries, charts: Charts, is_triangle: Array) -> GridCells:
    """The grid of a face that `is_triangle` is its lattice."""
    grids = _GridTable(charts)
    on_grids = np.flatnonzero(~charts.is_flat[boundaries.faces])
    faces = boundaries.faces[on_grids]
    starts, ends = boundaries.coordinates[on_grids], boundaries.coordinates[boundaries.following[on_grids]]
    is_grid_point = (starts == starts.round()).all(axis=1)
    moves = ends - starts
    # The third side of a triangular patch runs along the diagonals of cells.
    is_unit_move = np.where(is_triangle[faces], np.abs(moves).max(axis=1), np.abs(moves).sum(axis=1)) == 1
    is_cell_side = is_grid_point & (ends == ends.round()).all(axis=1) & is_unit_move
    is_cut, is_crowded = grids.disturbed_by(faces[~is_cell_side], starts[~is_cell_side], ends[~is_cell_side])
    # A corner of the boundary that just touches a cell's side would lie on that side without dividing it.
    for nudge in product((-_TOUCHING, _TOUCHING), repeat=2):
        is_cut[grids.entries(faces[~is_grid_point], np.floor(starts[~is_grid_point] + nudge))] = True

    nodes = np.full(grids.size, _ABSENT)
    is_inner = grids.winding_numbers(faces, starts, ends, 0.0) > 0
    at_grid_points = grids.entries(faces[is_grid_point], starts[is_grid_point])
    is_inner[at_grid_points] = False
    inner = np.flatnonzero(is_inner & ~is_crowded)
    nodes[inner] = len(boundaries.faces) + np.arange(len(inner))
    # Of two nodes at one point, the first is written last.
    nodes[at_grid_points[::-1]] = on_grids[is_grid_point][::-1]

    # A cell is named by the entry of its lowest corner. The point tested lies in its lower triangle.
    lowest = np.flatnonzero((grids.winding_numbers(faces, starts, ends, 0.25) > 0) & ~is_cut)
    cell_faces = grids.faces[lowest]
    corners = nodes[lowest[:, None] + grids.shapes[cell_faces, 1:] * (0, 1, 1, 0) + (0, 0, 1, 1)]
    in_lattice = is_triangle[cell_faces]
    is_whole_quad = ~in_lattice & (corners.min(axis=1, initial=0) != _ABSENT)
    quads = _split_through_patch_corners(corners[is_whole_quad], len(boundaries.faces))
    triangles = corners[in_lattice][:, [0, 1, 3, 1, 2, 3]].reshape(-1, 3)
    is_kept = triangles.min(axis=1, initial=0) != _ABSENT
    is_kept[is_kept] = ~_coincide_with_others(triangles[is_kept], boundaries)
    cells = np.concatenate([quads, np.pad(triangles[is_kept], ((0, 0), (0, 1)), constant_values=-1)])

    cell_counts = np.bincount(
        np.append(cell_faces[is_whole_quad], cell_faces[in_lattice].repeat(2)[is_kept]),
        minlength=len(is_triangle),
    )
    is_complete = ~charts.is_flat & (cell_counts == (grids.shapes - 1).prod(axis=1))
    is_complete[faces[~is_cell_side]] = False
    inner_faces = grids.faces[inner]
    indices = np.column_stack(np.divmod(inner - grids.firsts[inner_faces], grids.shapes[inner_faces, 1]))
    return GridCells(inner_faces, indices, cells, is_complete)


class _GridTable:
    """An entry for every grid point of every face: face by face, and within one with v changing fastest."""

    def __init__(self, charts: Charts) -> None:
        #: (faces, 2) the number of lines along u and along v
        self.shapes = np.column_stack([axis.sizes for axis in charts.axes]) * ~charts.is_flat[:, None]
        self.firsts = running_total(self.shapes.prod(axis=1))
        self.size = int(self.firsts[-1])
        #: (entries,)
        self.faces = np.repeat(np.arange(len(self.shapes)), self.shapes.prod(axis=1))

    def entries(self, faces: Array, coordinates: Array) -> Array:
        """For coordinates that are whole numbers. They are clipped to the grid."""
        rows, columns = coordinates.astype(int).clip(0, self.shapes[faces] - 1).T
        return self.firsts[faces] + rows * self.shapes[faces, 1] + columns

    def winding_numbers(self, faces: Array, starts: Array, ends: Array, offset: float) -> Array:
        """(entries,) of the boundary, round each grid point when that is moved by the offset in u and v.

        Along each line of points, the segments that pass below are added up.
        """
        starts, ends = starts - offset, ends - offset
        low, high = np.ceil(np.sort([starts[:, 0], ends[:, 0]], axis=0))
        segments, rank = ragged((high - low).astype(int))
        x, moves = low[segments] + rank, (ends - starts)[segments]
        y = np.ceil(starts[segments, 1] + (x - starts[segments, 0]) * moves[:, 1] / moves[:, 0])
        is_in_grid = (x >= 0) & (x < self.shapes[faces[segments], 0])
        entries = self.entries(faces[segments], np.column_stack([x, y]))
        return np.cumsum(np.bincount(entries[is_in_grid], np.sign(moves[is_in_grid, 0]), self.size))

    def disturbed_by(self, faces: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
        """(entries,) twice: whether a segment crosses each cell, and whether one is near each point."""
        moves = ends - starts
        counts = np.ceil(_PROBES_PER_CELL * np.abs(moves).max(axis=1, initial=0)).astype(int) + 1
        segments, rank = ragged(counts)
        # Each segment is taken in short pieces, which count as cutting all the cells that their boxes meet.
        fractions = (rank[:, None] + (1e-6, 0.5, 1 - 1e-6)) / counts[segments, None]
        firsts, probes, lasts = starts[segments] + fractions.T[..., None] * moves[segments]
        is_cut, is_crowded = np.zeros((2, self.size), bool)
        is_near = norm(probes - probes.round()) < _CLEARANCE
        is_crowded[self.entries(faces[segments[is_near]], probes[is_near].round())] = True
        # A segment that runs along a grid line cuts the cell on its left, where the face is.
        leftward = unit(moves[segments]) @ [[0, 1], [-1, 0]]
        firsts, lasts = np.floor(np.array([firsts, lasts]) + 1e-9 * leftward)
        for x, y in product((firsts[:, 0], lasts[:, 0]), (firsts[:, 1], lasts[:, 1])):
            is_cut[self.entries(faces[segments], np.column_stack([x, y]))] = True
        return is_cut, is_crowded


def _split_through_patch_corners(quads: Array, boundary_node_count: int) -> Array:
    """A quad splits along the diagonal from its first corner. That should not join two boundary nodes, or one
    triangle may have no area, or coincide with one of a neighbour."""
    is_on_boundary = quads < boundary_node_count
    turned = np.flatnonzero(is_on_boundary[:, 0] & is_on_boundary[:, 2] & ~is_on_boundary.all(axis=1))
    quads[turned] = quads[turned][:, NEXT_CORNER]
    return quads


def _coincide_with_others(triangles: Array, boundaries: Boundaries) -> Array:
    """Flags for the triangles beside an inner side whose two vertices another patch joins too.

    That happens where two patches share both sides of a corner.
    """
    starts, ends = triangles.ravel(), triangles[:, [1, 2, 0]].ravel()
    across = np.flatnonzero(np.maximum(starts, ends) < len(boundaries.faces))
    across = across[boundaries.following[starts[across]] != ends[across]]
    keys = edge_keys(boundaries.vertices[starts[across]], boundaries.vertices[ends[across]])
    _, sides, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.isin(np.arange(len(triangles)), across[counts[sides] > 2] // 3)
