"""Recognise the shapes in a net that was edited as a mesh. Nothing here changes the scene.

Subdivided legs are put back first. Then come the remains of the old patches, the rows that were extruded
from them, and the curves among the edges that are left. Anything else is reported as a problem.
"""

from typing import NamedTuple

import numpy as np

from .....geometry import Curve
from .....geometry.arrays import Array
from .....geometry.proximity import components
from ...items import Item, join_curve_items
from ..identity import VertexOrigins
from ..layout import LayoutEntry, VertexValues
from ..vertices import VertexData, Vertices
from .curves import PieceChain, edges_across_gaps, find_curves
from .extrusions import extend_patches
from .graph import MISSING, NetGraph
from .patches import count_uses, find_patches, unused_edges
from .subdivided_legs import SubdividedLegs, restore_subdivided_legs, subdivide_item


class RecognisedNet(NamedTuple):
    """The shapes in an edited net."""

    #: One for each shape.
    chains: list[PieceChain]
    subdivided: SubdividedLegs
    net: VertexValues
    #: Why some vertices or edges belong to no shape, in words for the artist; None if all do.
    problem: str | None

    @property
    def keeps_vertices(self) -> bool:
        """Whether the vertices are the control points as they stand, with nothing to subdivide or join."""
        return not len(self.subdivided.keys) and all(len(chain.pieces) == 1 for chain in self.chains)

    def entries(self) -> list[LayoutEntry]:
        """The entry of each chain's first piece. If `keeps_vertices`, they make up the new layout."""
        return [chain.pieces[0].entry() for chain in self.chains]

    def items(self, data: VertexData) -> list[Item]:
        """The shapes, with the weights, tilts and radii of `net`, and all else from `data`."""
        data = data._replace(net=self.net._replace(positions=data.net.positions))
        return [item for chain in self.chains for item in _items_of_chain(chain, self.subdivided, data)]


def recognise(vertices: Vertices, origins: VertexOrigins) -> RecognisedNet:
    edges, subdivided, is_cut_vertex = restore_subdivided_legs(
        NetGraph(vertices.edges, origins), vertices.net.positions
    )
    graph = NetGraph(edges, origins)
    patches = extend_patches(graph, find_patches(graph))
    on_patch = count_uses(patches, graph.vertex_count) > 0

    other_edges = np.concatenate([unused_edges(edges, patches), edges_across_gaps(graph)])
    in_ordinary_mesh = ordinary_mesh_vertices(vertices, origins)
    curves = find_curves(graph, other_edges, excluded=on_patch | in_ordinary_mesh)
    on_curve = count_uses([piece for chain in curves for piece in chain.pieces], graph.vertex_count) > 0

    chains = [*(PieceChain.of_one(patch) for patch in patches), *curves]
    chains.sort(key=lambda chain: min(piece.vertices.min() for piece in chain.pieces))

    unused = ~(on_patch | on_curve | is_cut_vertex)
    has_unused_edges = not on_curve[other_edges[:, 0]].all()
    problem = None
    if unused.any() or has_unused_edges:
        problem = _describe_problem(graph, unused, in_ordinary_mesh)
    return RecognisedNet(chains, subdivided, fill_blank_values(vertices.net), problem)


def ordinary_mesh_vertices(vertices: Vertices, origins: VertexOrigins) -> Array:
    """Flags for the components that have faces but no control point: a mesh that was joined or added."""
    component = components(len(vertices.ids), *vertices.edges.T)
    has_faces = np.isin(component, component[vertices.in_face])
    has_control_points = np.isin(component, component[origins.stamps > 0])
    return has_faces & ~has_control_points


def fill_blank_values(net: VertexValues) -> VertexValues:
    """Give a weight and a radius of 1 to vertices that Blender made from nothing, with zeros throughout."""
    blank = ~(net.weights > 0)
    return net._replace(
        weights=np.where(blank, 1, net.weights), radii=np.where(blank & (net.radii == 0), 1, net.radii)
    )


def _points_with_verb(count: int, singular_verb: str, plural_verb: str) -> str:
    if count == 1:
        return f"1 control point {singular_verb}"
    return f"{count:,} control points {plural_verb}"


def _describe_problem(graph: NetGraph, unused: Array, in_ordinary_mesh: Array) -> str:
    """The likeliest reason why some edges, or the `unused` vertices, belong to no shape."""
    if in_ordinary_mesh.any():
        return "It has the faces of an ordinary mesh among its control points"

    deleted_count = 0
    for stamp, layout in graph.layouts.items():
        current_vertices = graph.current_vertices(stamp)
        deleted = np.zeros(layout.count, bool)
        for entry in layout.entries:
            grid = current_vertices[entry.vertices]
            if entry.kind == "curve" or not unused[grid[grid >= 0]].any():
                continue
            if entry.trims:
                return "A trimmed patch cannot lose rows or legs"
            deleted[entry.vertices[grid == MISSING]] = True
        deleted_count += int(deleted.sum())
    if deleted_count:
        return _points_with_verb(deleted_count, "was", "were") + " deleted, and a patch needs whole rows"

    if unused.any():
        component = components(graph.vertex_count, *graph.edges.T)
        component_sizes = np.bincount(component)
        if component_sizes[component[unused]].max() == 1:
            return _points_with_verb(int(unused.sum()), "stands", "stand") + " alone"
        old_ids = (graph.stamps + graph.layout_indices)[graph.stamps > 0]
        added_count = graph.vertex_count - len(np.unique(old_ids))
        if added_count:
            return _points_with_verb(added_count, "was", "were") + " added off the ends and edges of its net"
    return "Its edges branch, or do not run along its rows"


def _items_of_chain(chain: PieceChain, subdivided: SubdividedLegs, data: VertexData) -> list[Item]:
    """One item, unless the chain is a triangle that was subdivided into several."""
    needs_joining = len(chain.pieces) > 1
    items = []
    for piece, backward in zip(chain.pieces, chain.backward, strict=True):
        item = item_of(piece.entry(), data)
        if len(subdivided.keys):
            items += subdivide_item(item, piece.vertices, subdivided)
        else:
            items.append(item)
        if backward and needs_joining:
            (items[-1],) = items[-1].apply_recipe(Curve.reverse, linear=True)
    if needs_joining:
        return [join_curve_items(items, chain.closed)]
    return items


def item_of(entry: LayoutEntry, data: VertexData, origin: int | None = None) -> Item:
    """The item for an entry. `origin` is its index in the stored layout, if it is unchanged from that."""
    point_vertices = entry.vertices.ravel()
    return Item(
        entry.shape(data.net),
        keys=tuple(entry.shape(data.net._replace(positions=positions)) for positions in data.keys),
        selected=data.selected[point_vertices],
        groups=None if data.groups is None else data.groups[point_vertices],
        material=entry.material,
        origin=origin,
        changed=origin is None,
    )
