"""The vertices and edges of an edited net as a graph, and the pieces of shapes that are found in it."""

from typing import NamedTuple

import numpy as np

from .....geometry.arrays import Array, look_up
from .....geometry.editing.inheritance import inherited_basis
from .....geometry.kernel.basis import Basis
from .....geometry.meshing.mesh import edge_keys
from .....geometry.proximity import components
from .....geometry.shapes.stored_trims import StoredTrims
from ..identity import VertexOrigins
from ..layout import Layout, LayoutEntry, entry_of

#: What stands for a vertex index where a point of a layout has no vertex any more, or has several.
MISSING, DUPLICATED = -1, -2


class NetGraph:
    """The edges of an edited mesh, and the layouts that its vertices come from."""

    def __init__(self, edges: Array, origins: VertexOrigins) -> None:
        #: (edges, 2) vertex indices.
        self.edges = edges.astype(int)
        self.vertex_count = len(origins.stamps)
        #: (vertices,) the stamp of the layout that each belongs to; 0 for a new vertex.
        self.stamps = origins.stamps
        #: (vertices,) the index that each has in that layout.
        self.layout_indices = origins.layout_indices
        self.layouts: dict[int, Layout] = {stamp: stored.layout for stamp, stored in origins.layouts.items()}
        #: (edges,) ascending.
        self._edge_keys = np.sort(edge_keys(*self.edges.T))

    def valences(self) -> Array:
        """The number of edges at each vertex."""
        return np.bincount(self.edges.ravel(), minlength=self.vertex_count)

    def are_adjacent(self, first: Array, second: Array) -> Array:
        """For each pair of vertices, whether they have an edge between them or are the same, as at a pole."""
        has_edge = look_up(self._edge_keys, self._edge_keys, edge_keys(first, second)) >= 0
        return (first == second) | has_edge

    def leg_indices(self, pairs: Array) -> Array:
        """For each pair of vertices, the index of the leg that it was in their layout, or -1."""
        legs = np.full(len(pairs), -1)
        pair_stamps = self.stamps[pairs]
        for stamp, layout in self.layouts.items():
            in_layout = (pair_stamps == stamp).all(axis=1)
            legs[in_layout] = layout.find_legs(self.layout_indices[pairs[in_layout]])
        return legs

    def copy_labels(self) -> Array:
        """A label for each vertex, which is the same for those that old legs still connect: one copy."""
        old_legs = self.edges[self.leg_indices(self.edges) >= 0]
        return components(self.vertex_count, *old_legs.T)

    def current_vertices(self, stamp: int) -> Array:
        """For each vertex of a layout, its index in the mesh now; or MISSING, or DUPLICATED."""
        members = np.flatnonzero(self.stamps == stamp)
        layout_indices = self.layout_indices[members]
        count = self.layouts[stamp].count
        vertices = np.full(count, MISSING)
        vertices[layout_indices] = members
        is_duplicated = np.bincount(layout_indices, minlength=count) > 1
        return np.where(is_duplicated, DUPLICATED, vertices)


class PieceAxis(NamedTuple):
    """How one direction of a piece relates to the shape that it comes from."""

    old_basis: Basis
    #: (points,) the index that each point had along the old basis, or `inheritance.NEW`.
    old_indices: Array
    periodic: bool

    @classmethod
    def unchanged(cls, basis: Basis) -> "PieceAxis":
        return cls(basis, np.arange(basis.count), basis.periodic)


class NetPiece(NamedTuple):
    """A curve or a patch on the vertices as they now are."""

    #: (points,), or (points along u, points along v): the index of the vertex for each control point.
    vertices: Array
    #: Shaped like `vertices`: the factors on their weights, as in a `LayoutEntry`.
    scales: Array
    #: One for a curve, two for a surface, and none for a triangle.
    axes: tuple[PieceAxis, ...]
    material: int
    trims: StoredTrims | None = None

    def entry(self) -> LayoutEntry:
        bases = [inherited_basis(axis.old_basis, axis.old_indices, axis.periodic) for axis in self.axes]
        return entry_of(bases, self.vertices, self.scales, self.material, self.trims)

    def swap_to_front(self, axis: int) -> "NetPiece":
        """An untrimmed surface with this axis as its first. Doing it again swaps the axes back."""
        if axis == 0:
            return self
        return NetPiece(self.vertices.T, self.scales.T, self.axes[::-1], self.material)


def consecutive_pairs(vertices: Array, closed: bool) -> Array:
    """(n, 2): each vertex with the next, and if `closed` the last with the first."""
    pairs = np.column_stack([vertices, np.roll(vertices, -1)])
    return pairs if closed else pairs[:-1]


def both_directions(edges: Array) -> Array:
    """(2n, 2): each edge from its first vertex to its second, and then each the other way round."""
    return np.concatenate([edges, edges[:, ::-1]])


def has_lone_row(remaining: Array, periodic: bool) -> bool:
    """Whether several rows remain after a deletion, and one of them has lost both its neighbours.

    `remaining` has a flag for each row of a surface, or for each point of a curve.
    """
    padded = np.pad(remaining, 1, "wrap") if periodic else np.pad(remaining, 1)
    is_lone = remaining & ~padded[:-2] & ~padded[2:]
    return bool(remaining.sum() > 1 and is_lone.any())
