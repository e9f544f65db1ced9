"""Find the curves in an edited net: chains and loops of edges, with the knots of what they came from.

A chain is divided into stretches, each made of legs of one old curve or of one row of a surface. Every
stretch becomes a piece that inherits the old basis, and takes in the new vertices that follow it.
"""

from typing import NamedTuple

import numpy as np

from .....geometry.arrays import Array, groups
from .....geometry.editing.inheritance import NEW
from .....geometry.kernel.basis import Basis
from .....geometry.proximity import chains, components
from ..layout import Legs
from .graph import DUPLICATED, NetGraph, NetPiece, PieceAxis, consecutive_pairs

_CUBIC = Basis.uniform(4, 3)  # what a chain of new vertices inherits its degree from


class PieceChain(NamedTuple):
    """The pieces of one shape, end to end. There are several if the edges join different curves."""

    pieces: list[NetPiece]
    #: For each piece, whether it runs against the chain.
    backward: list[bool]
    closed: bool

    @classmethod
    def of_one(cls, piece: NetPiece, closed: bool = False) -> "PieceChain":
        return cls([piece], [False], closed)


class _ChainStretch(NamedTuple):
    """Edges of a chain that were legs of one row: of a curve, or of a line of a surface's net."""

    #: The stamp of the row's layout, and the index there of one of the row's legs.
    stamp: int
    leg: int
    #: Whether the chain runs against the row.
    backward: bool
    #: (n,) the ascending indices of the edges along the chain.
    edges: Array
    #: (n,) the index that each had as a leg along the row.
    steps: Array


class _SourceRow(NamedTuple):
    """The old curve, or the row of a surface, that a stretch comes from."""

    basis: Basis
    #: (points,) the factors on the weights of its vertices.
    scales: Array
    material: int


def edges_across_gaps(graph: NetGraph) -> Array:
    """New (n, 2) edges that close up each curve in which deleting has left a point alone.

    Such a point could not be a curve by itself.
    """
    bridges = [np.empty((0, 2), int)]
    is_lone = graph.valences() == 0
    if not is_lone.any():
        return bridges[0]
    for stamp, layout in graph.layouts.items():
        current_vertices = graph.current_vertices(stamp)
        for entry in layout.entries:
            if entry.kind != "curve":
                continue
            vertices = current_vertices[entry.vertices]
            remaining = vertices[vertices >= 0]
            if vertices.min() == DUPLICATED or not is_lone[remaining].any():
                continue
            pairs = consecutive_pairs(remaining, closed=entry.periodic[0] and len(remaining) > 2)
            bridges.append(pairs[~graph.are_adjacent(*pairs.T)])
    return np.concatenate(bridges)


def find_curves(graph: NetGraph, edges: Array, excluded: Array) -> list[PieceChain]:
    """The curves among these edges, and the surfaces that were extruded from whole curves.

    A connected component is passed over if it has a vertex that `excluded` flags, or branches otherwise.
    """
    component = components(graph.vertex_count, *edges.T)
    valences = np.bincount(edges.ravel(), minlength=graph.vertex_count)
    allowed = ~np.isin(component, component[excluded])
    branching = np.isin(component, component[valences > 2])
    curve_edges = edges[(allowed & ~branching)[edges[:, 0]]]
    branching_edges = edges[(allowed & branching)[edges[:, 0]]]

    results = [chain_of(graph, order, closed) for order, closed in chains(curve_edges)]
    for _, in_component in groups(component[branching_edges[:, 0]]):
        surface = _extruded_surface(graph, branching_edges[in_component])
        if surface is not None:
            results.append(PieceChain.of_one(surface))
    return results


def _extruded_surface(graph: NetGraph, edges: Array) -> NetPiece | None:
    """A ruled surface, if the edges are two copies of a curve and an edge from each point to its copy."""
    starts, ends = edges.T
    same_layout = (graph.stamps[starts] == graph.stamps[ends]) & (graph.stamps[starts] > 0)
    is_ruling = same_layout & (graph.layout_indices[starts] == graph.layout_indices[ends])
    sides = [chain_of(graph, order, closed) for order, closed in chains(edges[~is_ruling])]
    if len(sides) != 2 or any(len(side.pieces) != 1 for side in sides):
        return None
    first, second = sorted((side.pieces[0] for side in sides), key=lambda piece: piece.vertices.min())
    if not len(first.vertices) == len(second.vertices) == is_ruling.sum():
        return None
    if not graph.are_adjacent(first.vertices, second.vertices).all():
        return None
    linear_axis = PieceAxis.unchanged(Basis.uniform(2, 1))
    return NetPiece(
        np.column_stack([first.vertices, second.vertices]),
        np.column_stack([first.scales, first.scales]),
        (*first.axes, linear_axis),
        first.material,
    )


def chain_of(graph: NetGraph, order: Array, closed: bool) -> PieceChain:
    """The pieces of one curve. `order` has the vertices along a chain, or once round a loop."""
    stretches = _find_stretches(graph, order, closed)
    if not stretches:
        axis = PieceAxis(_CUBIC, np.full(len(order), NEW), closed)
        return PieceChain.of_one(NetPiece(order, np.ones(len(order)), (axis,), material=0), closed)
    if stretches[0].backward:
        order = order[::-1]
        stretches = _find_stretches(graph, order, closed)
    if closed:
        order = np.roll(order, -_first_edge_of_loop(stretches))
        stretches = _find_stretches(graph, order, closed)

    # `starts` and `stop` are indices along the chain. Each piece goes on at least to the start of the next.
    starts = [0]
    for stretch in stretches[1:]:
        start = stretch.edges[0]
        if _has_lost_end_point(graph, stretch, at_start=True):
            start -= 1
        starts.append(start)
    starts.append(len(order))

    periodic = closed and len(stretches) == 1
    # In a loop of several pieces, the last one may end on the first vertex.
    once_round = np.append(order, order[0])
    max_stop = len(once_round) if closed and not periodic else len(order)
    pieces = []
    for stretch, start, next_start in zip(stretches, starts, starts[1:], strict=False):
        last_vertex = stretch.edges[-1] + 1
        if _has_lost_end_point(graph, stretch, at_start=False):
            last_vertex += 1
        stop = max(next_start, min(last_vertex + 1, max_stop))
        pieces.append(_piece_of_stretch(graph, stretch, once_round[:stop], start, periodic))
    return PieceChain(pieces, [stretch.backward for stretch in stretches], closed)


def _first_edge_of_loop(stretches: list[_ChainStretch]) -> int:
    """The edge at which a loop should begin: where one of the old curves did, if possible a forward one."""
    first = min(stretches, key=lambda stretch: (stretch.backward, stretch.steps.min()))
    index = first.steps.argmax() if first.backward else first.steps.argmin()
    return int(first.edges[index])


def _find_stretches(graph: NetGraph, order: Array, closed: bool) -> list[_ChainStretch]:
    """The stretches of a chain, in order. New edges, and the legs of triangles, belong to none."""
    pairs = consecutive_pairs(order, closed)
    legs = graph.leg_indices(pairs)
    was_leg = legs >= 0
    edge_stamps = graph.stamps[pairs[:, 0]]

    # For each edge, what tells its row and direction from others: stamp, entry, axis, line and backward.
    row_keys = np.full((len(pairs), 5), -1)
    steps = np.full(len(pairs), -1)
    is_on_row = np.zeros(len(pairs), bool)
    for stamp in np.unique(edge_stamps[was_leg]).tolist():
        in_layout = was_leg & (edge_stamps == stamp)
        old = Legs(*(column[legs[in_layout]] for column in graph.layouts[stamp].legs))
        backward = old.ends[:, 0] != graph.layout_indices[pairs[in_layout, 0]]
        row_keys[in_layout] = np.column_stack(
            [edge_stamps[in_layout], old.entry, old.axis, old.line, backward]
        )
        steps[in_layout] = old.step
        is_on_row[in_layout] = old.axis >= 0
    row_edges = np.flatnonzero(is_on_row)
    if not len(row_edges):
        return []

    stretches = []
    key_changes = np.diff(row_keys[row_edges], axis=0).any(axis=1)
    for edges in np.split(row_edges, np.flatnonzero(key_changes) + 1):
        stamp, entry_index, axis, _, backward = row_keys[edges[0]].tolist()
        entry = graph.layouts[stamp].entries[entry_index]
        leg = int(legs[edges[0]])
        restarts = _find_restarts(
            steps[edges], bool(backward), entry.vertices.shape[axis], entry.periodic[axis]
        )
        for part in np.split(edges, restarts):
            stretches.append(_ChainStretch(stamp, leg, bool(backward), part, steps[part]))
    return stretches


def _find_restarts(steps: Array, backward: bool, point_count: int, periodic: bool) -> Array:
    """The indices at which these legs of a row start over, because two copies of it lie end to end."""
    advances = -np.diff(steps) if backward else np.diff(steps)
    if periodic:  # a loop starts over after a full turn
        advances_round_loop = (advances - 1) % point_count + 1  # from 1 to `point_count`
        passes = np.cumsum(advances_round_loop) // point_count
    else:  # an open row starts over when it goes back
        passes = np.cumsum(advances <= 0)
    return np.flatnonzero(np.diff(passes, prepend=0)) + 1


def _source_row(graph: NetGraph, stretch: _ChainStretch) -> _SourceRow:
    layout = graph.layouts[stretch.stamp]
    entry = layout.entries[int(layout.legs.entry[stretch.leg])]
    axis = int(layout.legs.axis[stretch.leg])
    line = int(layout.legs.line[stretch.leg])
    scales_by_line = entry.point_scales().swapaxes(0, axis).reshape(entry.vertices.shape[axis], -1)
    return _SourceRow(entry.bases()[axis], scales_by_line[:, line], entry.material)


def _has_lost_end_point(graph: NetGraph, stretch: _ChainStretch, at_start: bool) -> bool:
    """Whether one end of a stretch is one leg short of its row's end, as after a merge with another curve."""
    step = stretch.steps[0] if at_start else stretch.steps[-1]
    is_start_of_row = at_start != stretch.backward
    if is_start_of_row:
        return bool(step == 1)
    last_step = len(_source_row(graph, stretch).scales) - 2
    return bool(step == last_step - 1)


def _piece_of_stretch(
    graph: NetGraph, stretch: _ChainStretch, order: Array, start: int, periodic: bool
) -> NetPiece:
    """The piece on `order[start:]`, in the direction of its old row. `order` begins where the chain does."""
    row = _source_row(graph, stretch)
    # Leg i of a row runs from its point i to its point i + 1.
    if stretch.backward:
        at_edge_starts, at_edge_ends = stretch.steps + 1, stretch.steps
    else:
        at_edge_starts, at_edge_ends = stretch.steps, stretch.steps + 1
    old_indices = np.full(len(order), NEW)
    old_indices[(stretch.edges + 1) % len(order)] = at_edge_ends % row.basis.count
    old_indices[stretch.edges] = at_edge_starts % row.basis.count

    vertices = order[start:]
    old_indices = old_indices[start:]
    if stretch.backward:
        vertices = vertices[::-1]
        old_indices = old_indices[::-1]
    old_points = np.flatnonzero(old_indices != NEW)
    scales = np.interp(np.arange(len(vertices)), old_points, row.scales[old_indices[old_points]])
    return NetPiece(vertices, scales, (PieceAxis(row.basis, old_indices, periodic),), row.material)
