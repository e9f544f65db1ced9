"""Find the curves in an edited net: chains and loops of edges, with the knots of what they came from."""

from typing import NamedTuple

import numpy as np

from .....geometry.arrays import Array, groups
from .....geometry.editing.inheritance import NEW
from .....geometry.kernel.basis import Basis
from .....geometry.proximity import chains, components
from .graph import Piece, VertexRun, Wires

_FRESH = Basis.uniform(4, 3)  # a chain of new vertices becomes a cubic


class Chain(NamedTuple):
    """Pieces end to end, each perhaps `backward`. There are several if the edges join different curves."""

    pieces: list[Piece]
    backward: list[bool]
    closed: bool


class _ChainStretch(NamedTuple):
    """Edges of a chain that were legs of one row: their numbers in the chain, and their steps on the row."""

    stamp: int
    leg: int
    backward: bool
    edges: Array
    steps: Array


def edges_across_gaps(wires: Wires) -> Array:
    """A point cannot be a curve by itself. If deleting left one alone, the rest closes up."""
    bridges = [np.empty((0, 2), int)]
    lone = np.bincount(wires.edges.ravel(), minlength=wires.count) == 0
    for stamp, layout in wires.layouts.items() if lone.any() else ():
        table = wires.only_copy(stamp)
        for entry in layout.entries:
            row = table[entry.vertices]
            if entry.kind == "curve" and row.min() > -2 and lone[row[row >= 0]].any():
                row, loop = row[row >= 0], entry.wraps[0] and (row >= 0).sum() > 2
                pairs = np.column_stack([row, np.roll(row, -1)])[: None if loop else -1]
                bridges.append(pairs[~wires.linked(*pairs.T)])
    return np.concatenate(bridges)


def find_curves(wires: Wires, edges: Array, barred: Array) -> list[Chain]:
    """The chains among these edges that neither branch nor touch a `barred` vertex."""
    label = components(wires.count, *edges.T)
    valence = np.bincount(edges.ravel(), minlength=wires.count)
    free = ~np.isin(label, label[barred])
    branching = np.isin(label, label[valence > 2])
    found = [chain_of(wires, *run) for run in chains(edges[(free & ~branching)[edges[:, 0]]])]
    tangled = edges[(free & branching)[edges[:, 0]]]
    walls = (_wall(wires, tangled[places]) for _, places in groups(label[tangled[:, 0]]))
    return found + [Chain([wall], [False], False) for wall in walls if wall]


def _wall(wires: Wires, edges: Array) -> Piece | None:
    """A whole curve that was extruded: two copies of it, and an edge from each point to its copy."""
    rungs = (wires.stamps[edges] == wires.stamps[edges[:, :1]]).all(axis=1) & (wires.stamps[edges[:, 0]] > 0)
    rungs &= wires.places[edges[:, 0]] == wires.places[edges[:, 1]]
    sides = [chain_of(wires, *run).pieces for run in chains(edges[~rungs])]
    if [len(pieces) for pieces in sides] != [1, 1]:
        return None
    (first,), (second,) = sorted(sides, key=lambda pieces: pieces[0].vertices.min())
    if (
        not len(first.vertices) == len(second.vertices) == rungs.sum()
        or not wires.linked(first.vertices, second.vertices).all()
    ):
        return None
    across = VertexRun.whole(Basis.uniform(2, 1))
    scales = np.column_stack([first.scales] * 2)
    return Piece(
        np.column_stack([first.vertices, second.vertices]), scales, (*first.runs, across), first.material
    )


def chain_of(wires: Wires, order: Array, closed: bool) -> Chain:
    """`order` has the vertices along a chain, or once round a loop."""
    stretches = _stretches(wires, order, closed)
    if not stretches:
        fresh = VertexRun(_FRESH, np.full(len(order), NEW), closed)
        return Chain([Piece(order, np.ones(len(order)), (fresh,), 0)], [False], closed)
    if stretches[0].backward:
        order = order[::-1]
        stretches = _stretches(wires, order, closed)
    if closed:  # begin where one of the old curves did
        first = min(stretches, key=lambda stretch: (stretch.backward, stretch.steps.min()))
        order = np.roll(order, -first.edges[first.steps.argmax() if first.backward else first.steps.argmin()])
        stretches = _stretches(wires, order, closed)
    ring, single = np.append(order, order[0]), len(stretches) == 1
    starts = [0, *(stretch.edges[0] - _cut_short(wires, stretch, 0) for stretch in stretches[1:]), len(order)]
    pieces = []
    for stretch, start, following in zip(stretches, starts, starts[1:], strict=False):
        last = min(
            stretch.edges[-1] + 1 + _cut_short(wires, stretch, -1), len(order) - (single or not closed)
        )
        pieces.append(_piece(wires, stretch, ring[: max(following, last + 1)], start, closed and single))
    return Chain(pieces, [stretch.backward for stretch in stretches], closed)


def _stretches(wires: Wires, order: Array, closed: bool) -> list[_ChainStretch]:
    pairs = np.column_stack([order, np.roll(order, -1)])[: None if closed else -1]
    legs, facts = wires.legs(pairs), np.full((len(pairs), 7), -1)
    for stamp in np.unique(wires.stamps[pairs[legs >= 0, 0]]).tolist():
        ours, layout = (legs >= 0) & (wires.stamps[pairs[:, 0]] == stamp), wires.layouts[stamp]
        ends, entry, axis, line, step = (column[legs[ours]] for column in layout.legs)
        backward = ends[:, 0] != wires.places[pairs[ours, 0]]
        facts[ours] = np.column_stack([0 * axis + stamp, entry, axis, line, backward, step, legs[ours]])
    solid = np.flatnonzero(facts[:, 2] >= 0)
    stretches = []
    changes = np.flatnonzero(np.diff(facts[solid, :5], axis=0).any(axis=1)) + 1
    for edges in np.split(solid, changes) if len(solid) else ():
        stamp, entry, axis, _, backward, _, leg = facts[edges[0]].tolist()
        source, advances = wires.layouts[stamp].entries[entry], np.diff(facts[edges, 5]) * (1 - 2 * backward)
        count = source.vertices.shape[axis]
        # Two copies of one row, end to end, start over: an open row goes back, and a loop passes a full turn.
        laps = (
            np.cumsum((advances - 1) % count + 1) // count if source.wraps[axis] else np.cumsum(advances <= 0)
        )
        for part in np.split(edges, np.flatnonzero(np.diff(laps, prepend=0)) + 1):
            stretches.append(_ChainStretch(stamp, leg, bool(backward), part, facts[part, 5]))
    return stretches


def _row(wires: Wires, stretch: _ChainStretch) -> Piece:
    """The old curve, or the row of a surface, that a stretch comes from."""
    layout = wires.layouts[stretch.stamp]
    entry, axis, line = (int(column[stretch.leg]) for column in layout.legs[1:4])
    source = layout.entries[entry]
    scales = source.point_scales().swapaxes(0, axis).reshape(source.vertices.shape[axis], -1)[:, line]
    return Piece(source.vertices, scales, (VertexRun.whole(source.bases()[axis]),), source.material)


def _cut_short(wires: Wires, stretch: _ChainStretch, end: int) -> bool:
    """Whether its old end point is gone, as when that was merged into the end of another curve."""
    count = len(_row(wires, stretch).scales)
    return bool(stretch.steps[end] == (1 if (end == 0) != stretch.backward else count - 3))


def _piece(wires: Wires, stretch: _ChainStretch, order: Array, start: int, periodic: bool) -> Piece:
    row, labels = _row(wires, stretch), np.full(len(order), NEW)
    basis = row.runs[0].basis
    labels[(stretch.edges + 1) % len(order)] = (stretch.steps + (not stretch.backward)) % basis.count
    labels[stretch.edges] = (stretch.steps + stretch.backward) % basis.count
    way = -1 if stretch.backward else 1
    order, labels = order[start:][::way], labels[start:][::way]
    known = np.flatnonzero(labels != NEW)
    scales = np.interp(np.arange(len(order)), known, row.scales[labels[known]])
    return Piece(order, scales, (VertexRun(basis, labels, periodic),), row.material)
