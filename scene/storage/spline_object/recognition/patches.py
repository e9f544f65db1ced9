"""Find the patches in an edited net: whole ones, blocks of whole rows, and rows grown from their edges."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .....geometry.arrays import Array, groups, look_up, ragged
from .....geometry.editing.inheritance import NEW
from .....geometry.meshing.mesh import edge_keys
from ..layout import Layout, LayoutEntry, legs_of
from .graph import Piece, VertexRun, Wires, has_lone_row


def find_patches(wires: Wires) -> list[Piece]:
    copies, found = wires.copies(), {}
    for stamp, layout in wires.layouts.items():
        for index, grids in _instances(wires, stamp, layout, copies):
            found[stamp, index] = [
                piece for grid in grids for piece in _blocks(wires, layout.entries[index], grid)
            ]
    covered = covered_by([piece for pieces in found.values() for piece in pieces], wires.count)
    tables = {stamp: wires.only_copy(stamp) for stamp in wires.layouts}
    for stamp, index in found:
        entry = wires.layouts[stamp].entries[index]
        found[stamp, index] = (
            _across_gaps(entry, tables[stamp][entry.vertices], covered) or found[stamp, index]
        )
    return [piece for pieces in found.values() for piece in pieces]


def covered_by(pieces: list[Piece], count: int) -> Array:
    """For each vertex, how many of the pieces use it."""
    used = [np.empty(0, int), *(np.unique(piece.vertices) for piece in pieces)]
    return np.bincount(np.concatenate(used), minlength=count)


def spare_edges(edges: Array, pieces: list[Piece]) -> Array:
    """The edges that are no legs of the pieces."""
    legs = legs_of([piece.entry() for piece in pieces]).ends
    return edges[~np.isin(edge_keys(*edges.T), edge_keys(*legs.T))]


def _instances(wires: Wires, stamp: int, layout: Layout, copies: Array) -> Iterator[tuple[int, list[Array]]]:
    """For each patch, its grid in each copy that has some of it; -1 where a point is missing."""
    ours = np.flatnonzero(wires.stamps == stamp)
    ours = ours[np.argsort(wires.places[ours], kind="stable")]
    starts = wires.places[ours].searchsorted(np.arange(layout.count + 1))
    keys, first = np.unique(copies[ours] * layout.count + wires.places[ours], return_index=True)
    for index, entry in enumerate(layout.entries):
        if entry.kind != "curve":
            places = entry.vertices.ravel()
            point, step = ragged(starts[places + 1] - starts[places])
            labels = np.unique(copies[ours[starts[places[point]] + step]])
            yield (
                index,
                [look_up(keys, ours[first], label * layout.count + entry.vertices) for label in labels],
            )


def _piece(entry: LayoutEntry, grid: Array, runs: tuple[VertexRun, ...]) -> Piece:
    chosen = np.ix_(*(run.labels for run in runs))
    return Piece(grid[chosen], entry.point_scales()[chosen], runs, entry.material)


def _blocks(wires: Wires, entry: LayoutEntry, grid: Array) -> list[Piece]:
    """The rectangles of cells that are left, or none if what is left has a hole or a notch."""
    if entry.kind == "triangle":
        edges = grid[legs_of([entry._replace(vertices=np.arange(len(grid)))]).ends]
        whole = grid.min() >= 0 and wires.linked(*edges.T).any()
        return [Piece(grid, entry.point_scales(), (), entry.material)] if whole else []
    ring = np.pad(grid, [(0, int(loop)) for loop in entry.wraps], "wrap")
    present = ring >= 0
    along, across = wires.linked(ring[:-1], ring[1:]), wires.linked(ring[:, :-1], ring[:, 1:])
    # One missing leg does not undo a cell: separating a patch takes the edges of its seams along.
    alive = present[:-1, :-1] & present[1:, :-1] & present[:-1, 1:] & present[1:, 1:]
    alive &= (along[:, :-1] | along[:, 1:]) & (across[:-1] | across[1:])
    strips = alive.any(axis=1), alive.any(axis=0)
    if entry.trims:  # its trims would mean nothing on a part of it
        runs_through = tuple(map(VertexRun.whole, entry.bases()))
        return [Piece(grid, entry.point_scales(), runs_through, entry.material, entry.trims)] * bool(
            alive.all()
        )
    if not np.array_equal(alive, np.outer(*strips)):
        return []
    runs = [
        [
            VertexRun(basis, labels, basis.periodic and bool(cells.all()))
            for labels in _stretches(cells, basis.periodic)
        ]
        for basis, cells in zip(entry.bases(), strips, strict=True)
    ]
    return [_piece(entry, grid, pair) for pair in product(*runs)]


def _stretches(cells: Array, periodic: bool) -> list[Array]:
    """The rows of points of each stretch of cells, which may run across a seam."""
    if cells.all():
        return [np.arange(len(cells) + (not periodic))]
    shift = int(np.argmin(cells)) if periodic else 0
    ends = np.flatnonzero(np.diff(np.pad(np.roll(cells, -shift), 1))).reshape(-1, 2)
    return [(np.arange(start, end + 1) + shift) % (len(cells) + (not periodic)) for start, end in ends]


def _across_gaps(entry: LayoutEntry, grid: Array, covered: Array) -> list[Piece]:
    """A row cannot be a surface by itself. If deleting rows left one alone, the rest closes up."""
    present = grid >= 0
    if entry.kind != "surface" or entry.trims or grid.min() != -1 or covered[grid[present]].all():
        return []
    kept = present.any(axis=1), present.any(axis=0)
    whole_rows = np.array_equal(present, np.outer(*kept)) and min(rows.sum() for rows in kept) > 1
    if not whole_rows or not any(map(has_lone_row, kept, entry.wraps)):
        return []
    runs = [
        VertexRun(basis, np.flatnonzero(rows), basis.periodic and int(rows.sum()) > 2)
        for basis, rows in zip(entry.bases(), kept, strict=True)
    ]
    return [_piece(entry, grid, tuple(runs))]


def grow_patches(wires: Wires, pieces: list[Piece]) -> list[Piece]:
    """Take in the rows that were extruded or bridged from the edges of surfaces.

    A surface on its own gets longer. One with neighbours would tear their seams, so it gets a new strip.
    """
    spare = spare_edges(wires.edges, pieces)
    ways = np.concatenate([spare, spare[:, ::-1]])
    neighbours = {vertex: set(ways[places, 1].tolist()) for vertex, places in groups(ways[:, 0])}
    covered, taken, grown = covered_by(pieces, wires.count), set[frozenset[int]](), []
    for piece in pieces:
        growths = {}
        for axis, end in product(range(len(piece.runs) if neighbours and not piece.trims else 0), (-1, 0)):
            if not piece.runs[axis].periodic:
                rows = _rows_from(
                    wires, piece.vertices.take(end, axis), piece.runs[1 - axis].periodic, neighbours, covered
                )
                if len(rows) > 1 and (mark := frozenset(np.ravel(rows).tolist())) not in taken:
                    taken.add(mark)
                    growths[axis, end] = rows
        alone = covered[piece.vertices].max() == 1 and len({axis for axis, _ in growths}) == 1
        strips = []
        for (axis, end), rows in growths.items():
            turned = piece.transposed(axis)
            closes = end == -1 and np.array_equal(rows[-1], turned.vertices[0])
            if alone and (closes or not covered[rows[-1]].any()):
                piece = _longer(turned, rows[1 : len(rows) - closes], end, closes).transposed(axis)
            else:
                strips.append(_strip(turned, rows, end).transposed(axis))
        grown += [piece, *strips]
    return grown


def _rows_from(
    wires: Wires, row: Array, loop: bool, neighbours: dict[int, set[int]], covered: Array
) -> Array:
    """The row, and those that follow it for as long as each vertex has just one way on."""
    rows, seen = [row], set(row.tolist())
    while len(seen) > 1:
        onward = [neighbours.get(vertex, set()) - seen for vertex in rows[-1].tolist()]
        if any(len(ways) != 1 for ways in onward):
            break
        following = np.array([ways.pop() for ways in onward])
        if not wires.linked(following, np.roll(following, -1))[: None if loop else -1].all():
            break
        rows.append(following)
        seen.update(following.tolist())
        if covered[following].any():
            break
    return np.array(rows)


def _longer(piece: Piece, rows: Array, end: int, closes: bool) -> Piece:
    def extended(old: Array, new: Array) -> Array:
        return np.concatenate([old, new] if end else [new[::-1], old])

    run = piece.runs[0]
    run = VertexRun(run.basis, extended(run.labels, np.full(len(rows), NEW)), closes)
    scales = extended(piece.scales, np.broadcast_to(piece.scales[end], rows.shape))
    return Piece(extended(piece.vertices, rows), scales, (run, piece.runs[1]), piece.material)


def _strip(piece: Piece, rows: Array, end: int) -> Piece:
    runs = VertexRun(piece.runs[0].basis, np.full(len(rows), NEW), False), piece.runs[1]
    return Piece(
        rows if end else rows[::-1], np.broadcast_to(piece.scales[end], rows.shape), runs, piece.material
    )
