"""Find what remains of the old patches in an edited net: whole ones, and rectangles of whole rows.

The ids of the vertices say where each belongs in its patch's grid, so no search for quads is needed.
A patch with a hole or a notch gives no piece.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .....geometry.arrays import Array, look_up, ragged
from .....geometry.kernel.basis import Basis
from .....geometry.meshing.mesh import edge_keys
from ..layout import LayoutEntry, legs_of, repeat_across_seams
from .graph import MISSING, NetGraph, NetPiece, PieceAxis, has_lone_row


def find_patches(graph: NetGraph) -> list[NetPiece]:
    copies = graph.copy_labels()
    # The pieces of each old patch, by the stamp of its layout and its index there.
    pieces_by_patch: dict[tuple[int, int], list[NetPiece]] = {}
    for stamp, layout in graph.layouts.items():
        for index, grids in _grids_of_copies(graph, stamp, copies):
            entry = layout.entries[index]
            pieces_by_patch[stamp, index] = [
                piece for grid in grids for piece in _remaining_pieces(graph, entry, grid)
            ]

    all_pieces = [piece for pieces in pieces_by_patch.values() for piece in pieces]
    use_counts = count_uses(all_pieces, graph.vertex_count)
    current_vertices = {stamp: graph.current_vertices(stamp) for stamp in graph.layouts}
    patches = []
    for (stamp, index), pieces in pieces_by_patch.items():
        entry = graph.layouts[stamp].entries[index]
        closed_up = _close_up_gaps(entry, current_vertices[stamp][entry.vertices], use_counts)
        if closed_up is None:
            patches.extend(pieces)
        else:
            patches.append(closed_up)
    return patches


def count_uses(pieces: list[NetPiece], vertex_count: int) -> Array:
    """For each vertex, how many of the pieces use it."""
    used = [np.empty(0, int), *(np.unique(piece.vertices) for piece in pieces)]
    return np.bincount(np.concatenate(used), minlength=vertex_count)


def unused_edges(edges: Array, pieces: list[NetPiece]) -> Array:
    """The edges that are not legs of the pieces."""
    legs = legs_of([piece.entry() for piece in pieces]).ends
    return edges[~np.isin(edge_keys(*edges.T), edge_keys(*legs.T))]


def _grids_of_copies(graph: NetGraph, stamp: int, copies: Array) -> Iterator[tuple[int, list[Array]]]:
    """For each patch of a layout: its index, and its grid in each copy that has some of its vertices.

    A grid is shaped like the entry's `vertices`, and has indices into the mesh as it is now, or MISSING.
    """
    layout = graph.layouts[stamp]
    members = np.flatnonzero(graph.stamps == stamp)
    members = members[np.argsort(graph.layout_indices[members], kind="stable")]
    layout_indices = graph.layout_indices[members]
    # The duplicates of the layout's vertex i are `members[starts[i] : starts[i + 1]]`.
    starts = layout_indices.searchsorted(np.arange(layout.count + 1))
    # A table from each pair of a copy and an index in the layout, as one number, to its vertex.
    keys, first_with_key = np.unique(copies[members] * layout.count + layout_indices, return_index=True)
    key_vertices = members[first_with_key]

    for index, entry in enumerate(layout.entries):
        if entry.kind == "curve":
            continue
        old_vertices = entry.vertices.ravel()
        point, duplicate = ragged(starts[old_vertices + 1] - starts[old_vertices])
        patch_vertices = members[starts[old_vertices[point]] + duplicate]
        patch_copies = np.unique(copies[patch_vertices])
        grids = [look_up(keys, key_vertices, copy * layout.count + entry.vertices) for copy in patch_copies]
        yield index, grids


def _part_of_surface(entry: LayoutEntry, grid: Array, axes: tuple[PieceAxis, ...]) -> NetPiece:
    rectangle = np.ix_(*(axis.old_indices for axis in axes))
    return NetPiece(grid[rectangle], entry.point_scales()[rectangle], axes, entry.material)


def _remaining_pieces(graph: NetGraph, entry: LayoutEntry, grid: Array) -> list[NetPiece]:
    """The rectangles of cells that remain in one copy of a patch; none if it has a hole or a notch."""
    if entry.kind == "triangle":
        point_pairs = legs_of([entry._replace(vertices=np.arange(len(grid)))]).ends
        if grid.min() == MISSING or not graph.are_adjacent(*grid[point_pairs].T).any():
            return []
        return [NetPiece(grid, entry.point_scales(), (), entry.material)]

    cells = _intact_cells(graph, repeat_across_seams(grid, entry.periodic))
    if entry.trims:
        if not cells.all():  # its trims would mean nothing on a part of it
            return []
        axes = tuple(PieceAxis.unchanged(basis) for basis in entry.bases())
        return [NetPiece(grid, entry.point_scales(), axes, entry.material, entry.trims)]

    cells_u = cells.any(axis=1)
    cells_v = cells.any(axis=0)
    only_whole_rows_are_gone = np.array_equal(cells, np.outer(cells_u, cells_v))
    if not only_whole_rows_are_gone:
        return []
    basis_u, basis_v = entry.bases()
    axis_pairs = product(_axes_of_runs(basis_u, cells_u), _axes_of_runs(basis_v, cells_v))
    return [_part_of_surface(entry, grid, axes) for axes in axis_pairs]


def _intact_cells(graph: NetGraph, grid: Array) -> Array:
    """For each quad of a grid, whether it has its four corners, and a leg in each direction.

    One missing leg does not count against it, since separating a patch takes the edges of its seams along.
    """
    present = grid != MISSING
    has_corners = present[:-1, :-1] & present[1:, :-1] & present[:-1, 1:] & present[1:, 1:]
    legs_u = graph.are_adjacent(grid[:-1], grid[1:])
    legs_v = graph.are_adjacent(grid[:, :-1], grid[:, 1:])
    return has_corners & (legs_u[:, :-1] | legs_u[:, 1:]) & (legs_v[:-1] | legs_v[1:])


def _axes_of_runs(basis: Basis, intact: Array) -> list[PieceAxis]:
    """An axis for each run of intact cells along one direction. A run may cross a periodic seam."""
    point_count = len(intact) if basis.periodic else len(intact) + 1
    if intact.all():
        return [PieceAxis(basis, np.arange(point_count), basis.periodic)]
    # Counting from a missing cell keeps a run across the seam in one part.
    shift = int(np.argmin(intact)) if basis.periodic else 0
    padded = np.pad(np.roll(intact, -shift), 1)
    first_and_last_points = np.flatnonzero(np.diff(padded)).reshape(-1, 2)
    return [
        PieceAxis(basis, (np.arange(first, last + 1) + shift) % point_count, periodic=False)
        for first, last in first_and_last_points
    ]


def _close_up_gaps(entry: LayoutEntry, grid: Array, use_counts: Array) -> NetPiece | None:
    """One surface of all the remaining rows, if deleting rows has left one alone; otherwise None.

    Such a row could not be a surface by itself.
    """
    if entry.kind != "surface" or entry.trims:
        return None
    present = grid >= 0
    has_gaps_but_no_duplicates = grid.min() == MISSING
    if not has_gaps_but_no_duplicates or use_counts[grid[present]].all():
        return None
    remaining = (present.any(axis=1), present.any(axis=0))  # a flag for each row, along u and along v
    if not np.array_equal(present, np.outer(*remaining)) or any(rows.sum() < 2 for rows in remaining):
        return None
    if not any(map(has_lone_row, remaining, entry.periodic)):
        return None
    axes = tuple(
        PieceAxis(basis, np.flatnonzero(rows), periodic=basis.periodic and int(rows.sum()) > 2)
        for basis, rows in zip(entry.bases(), remaining, strict=True)
    )
    return _part_of_surface(entry, grid, axes)
