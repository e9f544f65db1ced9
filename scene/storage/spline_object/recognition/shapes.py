"""Make out the shapes in a net that was edited as a mesh. Nothing here changes the scene."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .....geometry import Curve, Shape, Surface, Triangle, Trimmed
from .....geometry.arrays import Array, look_up, segment_distance
from .....geometry.meshing.mesh import edge_keys
from .....geometry.proximity import components
from .....geometry.shapes.axis import bases_of, basis_of, spline_of, with_spline
from ...items import Item, joined, legs_by_axis
from ...selection import spans_of_legs
from ..identity import Origins
from ..layout import LayoutEntry, VertexValues
from ..vertices import VertexData, Vertices
from .curves import Chain, edges_across_gaps, find_curves
from .graph import Wires
from .patches import covered_by, find_patches, grow_patches, spare_edges

# A vertex within this share of a leg's length from it is where Subdivide put it.
_ON_THE_LEG = 1e-4


class Cuts(NamedTuple):
    """The legs that Blender's Subdivide has cut, as ascending keys, and how often."""

    legs: Array
    counts: Array


class Recognised(NamedTuple):
    """Each chain is one shape. What belongs to none is `stray`, and is described by `problem`."""

    chains: list[Chain]
    cuts: Cuts
    net: VertexValues
    stray: Array
    problem: str | None

    @property
    def plain(self) -> bool:
        """Whether the vertices are the control points as they stand."""
        return not len(self.cuts.legs) and all(len(chain.pieces) == 1 for chain in self.chains)

    def entries(self) -> list[LayoutEntry]:
        return [chain.pieces[0].entry() for chain in self.chains]

    def items(self, whole: VertexData) -> list[Item]:
        whole = whole._replace(net=self.net._replace(positions=whole.net.positions))
        return [item for chain in self.chains for item in _items(chain, self.cuts, whole)]


def recognise(vertices: Vertices, origins: Origins) -> Recognised:
    edges, cuts, cutting = _without_cuts(Wires(vertices.edges, origins), vertices.net.positions)
    wires = Wires(edges, origins)
    patches = grow_patches(wires, find_patches(wires))
    spare = np.concatenate([spare_edges(edges, patches), edges_across_gaps(wires)])
    foreign = foreign_vertices(vertices, origins)
    curves = find_curves(wires, spare, (covered_by(patches, wires.count) > 0) | foreign)
    chains = [*(Chain([patch], [False], False) for patch in patches), *curves]
    chains.sort(key=lambda chain: min(piece.vertices.min() for piece in chain.pieces))
    used = covered_by([piece for chain in chains for piece in chain.pieces], wires.count) > 0
    on_curves = covered_by([piece for chain in curves for piece in chain.pieces], wires.count) > 0
    stray, loose_edges = ~used & ~cutting, int((~on_curves[spare[:, 0]]).sum())
    problem = _diagnosis(wires, stray, foreign, loose_edges) if stray.any() or loose_edges else None
    return Recognised(chains, cuts, mended(vertices.net), stray, problem)


def foreign_vertices(vertices: Vertices, origins: Origins) -> Array:
    """Those of parts that have faces but no control point: an ordinary mesh that was joined or added."""
    label = components(len(vertices.ids), *vertices.edges.T)
    return np.isin(label, label[vertices.faced]) & ~np.isin(label, label[origins.stamps > 0])


def mended(net: VertexValues) -> VertexValues:
    """Blender gives a vertex that it makes from nothing zeros throughout."""
    blank = ~(net.weights > 0)
    return net._replace(
        weights=np.where(blank, 1, net.weights), radii=np.where(blank & (net.radii == 0), 1, net.radii)
    )


def _counted(count: int, thing: str, verbs: tuple[str, str]) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)} {verbs[count != 1]}"


def _diagnosis(wires: Wires, stray: Array, foreign: Array, loose_edges: int) -> str:
    if foreign.any():
        return "It has the faces of an ordinary mesh among its control points"
    missing = 0
    for stamp, layout in wires.layouts.items():
        table, absent = wires.only_copy(stamp), np.zeros(layout.count, bool)
        for entry in layout.entries:
            grid = table[entry.vertices]
            if entry.trims and stray[grid[grid >= 0]].any():
                return "A trimmed patch cannot lose rows or legs"
            if entry.kind != "curve" and stray[grid[grid >= 0]].any():
                absent[entry.vertices[grid == -1]] = True
        missing += int(absent.sum())
    if missing:
        return _counted(missing, "control point", ("was", "were")) + " deleted, and a patch needs whole rows"
    label = components(wires.count, *wires.edges.T)
    if stray.any() and np.bincount(label)[label[stray]].max() == 1:
        return _counted(int(stray.sum()), "control point", ("stands", "stand")) + " alone"
    added = wires.count - len(np.unique((wires.stamps + wires.places)[wires.stamps > 0]))
    if added and stray.any():
        return _counted(added, "control point", ("was", "were")) + " added off the ends and edges of its net"
    return "Its edges branch, or do not run along its rows"


def _without_cuts(wires: Wires, positions: Array) -> tuple[Array, Cuts, Array]:
    """The edges with each subdivided leg whole again, those legs, and the vertices that cut them."""
    edges = wires.edges
    new = (wires.stamps == 0) & (np.bincount(edges.ravel(), minlength=wires.count) == 2)
    label = components(wires.count, *edges[new[edges].all(axis=1)].T)
    # A row of such vertices has two edges that lead out of it.
    ways = np.concatenate([edges, edges[:, ::-1]])
    exits = ways[new[ways[:, 0]] & ~new[ways[:, 1]]]
    exits = exits[np.argsort(label[exits[:, 0]], kind="stable")]
    rows, ends = label[exits[::2, 0]], exits[:, 1].reshape(-1, 2)
    row = np.where(new, look_up(rows, np.arange(len(rows)), label), -1)
    inner = np.flatnonzero(row >= 0)
    starts, stops = positions[ends[row[inner]].T]
    slack = _ON_THE_LEG * np.abs(stops - starts).max(axis=1) + 1e-6 * np.abs(starts).max(axis=1)
    off = np.bincount(row[inner], segment_distance(positions[inner], starts, stops) > slack, len(rows)) > 0
    cut = ~off & (wires.legs(ends) >= 0) & ~wires.linked(*ends.T)
    cutting = np.zeros(wires.count, bool)
    cutting[inner] = cut[row[inner]]
    keys, first = np.unique(edge_keys(*ends[cut].T), return_index=True)
    counts = np.bincount(row[inner], minlength=len(rows))[cut][first]
    return np.concatenate([edges[~cutting[edges].any(axis=1)], ends[cut][first]]), Cuts(keys, counts), cutting


def _items(chain: Chain, cuts: Cuts, whole: VertexData) -> list[Item]:
    parts = []
    for piece, backward in zip(chain.pieces, chain.backward, strict=True):
        item = item_of(piece.entry(), whole)
        parts += _subdivided(item, piece.vertices, cuts) if len(cuts.legs) else [item]
        if backward and len(chain.pieces) > 1:
            parts[-1:] = parts[-1].through(Curve.reverse, True)
    return [joined(parts, chain.closed)] if len(chain.pieces) > 1 else parts


def item_of(entry: LayoutEntry, whole: VertexData, origin: int | None = None) -> Item:
    places = entry.vertices.ravel()
    return Item(
        entry.shape(whole.net),
        tuple(entry.shape(whole.net._replace(positions=positions)) for positions in whole.keys),
        whole.selected[places],
        None if whole.groups is None else whole.groups[places],
        entry.material,
        origin,
        changed=origin is None,
    )


def _subdivided(item: Item, vertices: Array, cuts: Cuts) -> list[Item]:
    """Cutting a leg cuts the spans beside it, all the way across, and so keeps the shape."""
    shape, places = item.shape, vertices.ravel()
    wraps = [basis.periodic for basis in bases_of(shape)]
    counts = [look_up(*cuts, edge_keys(*places[legs].T)) for legs in legs_by_axis(vertices.shape, wraps)]
    if isinstance(shape, Triangle):
        # A cut side alone is a neighbour's doing; the mesher stitches that seam.
        most = (
            int(counts[0].max())
            if (counts[0] > 0).mean() > 2 / (shape.degree + 1) or counts[0].min() > 0
            else 0
        )
        return item.through(lambda state: state.subdivide(most), True) if most else [item]
    for axis, found in enumerate(counts):
        steps = found.reshape(-1, len(places) // vertices.shape[axis]).max(axis=1)
        if steps.max() > 0:
            spans = (
                None if steps.min() > 0 else spans_of_legs(basis_of(shape, axis), np.flatnonzero(steps > 0))
            )
            (item,) = item.through(partial(_cut, axis, int(steps.max()), spans), True)
    return [item]


def _cut(axis: int, cuts: int, spans: Array | None, shape: Curve | Surface | Trimmed) -> Shape:
    if isinstance(shape, Trimmed):
        return shape.subdivide(axis, cuts, spans)
    return with_spline(shape, axis, spline_of(shape, axis).subdivide(cuts, spans))
