"""The vertices and edges of an edited net as a graph, and the pieces of shapes that are found in it."""

from typing import NamedTuple

import numpy as np

from .....geometry.arrays import Array, look_up
from .....geometry.editing.inheritance import inherited_basis
from .....geometry.kernel.basis import Basis
from .....geometry.meshing.mesh import edge_keys
from .....geometry.proximity import components
from .....geometry.shapes.faces import StoredTrims
from ..identity import Origins
from ..layout import Layout, LayoutEntry, entry_of


class Wires:
    def __init__(self, edges: Array, origins: Origins) -> None:
        self.edges, self.count = edges.astype(int), len(origins.stamps)
        self.stamps, self.places = origins.stamps, origins.places
        self.layouts: dict[int, Layout] = {stamp: known.layout for stamp, known in origins.layouts.items()}
        self._keys = np.sort(edge_keys(*self.edges.T))

    def linked(self, first: Array, second: Array) -> Array:
        """Whether two vertices are one, or have an edge between them."""
        return (first == second) | (look_up(self._keys, self._keys, edge_keys(first, second)) >= 0)

    def legs(self, pairs: Array) -> Array:
        """For each pair of vertices, the number of the leg that it was in their layout, or -1."""
        found, stamps = np.full(len(pairs), -1), self.stamps[pairs]
        for stamp, layout in self.layouts.items():
            ours = (stamps == stamp).all(axis=1)
            found[ours] = layout.find_legs(self.places[pairs[ours]])
        return found

    def copies(self) -> Array:
        """A label for each vertex. Vertices that old legs still hold together have the same."""
        return components(self.count, *self.edges[self.legs(self.edges) >= 0].T)

    def only_copy(self, stamp: int) -> Array:
        """For each place of a layout, the one vertex that has it; -1 if none has, and -2 if several have."""
        ours, count = np.flatnonzero(self.stamps == stamp), self.layouts[stamp].count
        table = np.full(count, -1)
        table[self.places[ours]] = ours
        return np.where(np.bincount(self.places[ours], minlength=count) > 1, -2, table)


class VertexRun(NamedTuple):
    """One direction of a piece: the basis that it had, and the old place of each point along it."""

    basis: Basis
    labels: Array
    periodic: bool

    @classmethod
    def whole(cls, basis: Basis) -> "VertexRun":
        return cls(basis, np.arange(basis.count), basis.periodic)


class Piece(NamedTuple):
    """A shape on the vertices as they now are. A triangle has no runs."""

    vertices: Array
    scales: Array
    runs: tuple[VertexRun, ...]
    material: int
    trims: StoredTrims | None = None

    def entry(self) -> LayoutEntry:
        return entry_of(
            [inherited_basis(*run) for run in self.runs],
            self.vertices,
            self.scales,
            self.material,
            self.trims,
        )

    def transposed(self, times: int) -> "Piece":
        if not times:
            return self
        return Piece(self.vertices.T, self.scales.T, self.runs[::-1], self.material)


def has_lone_row(kept: Array, periodic: bool) -> bool:
    """Whether deleting left a row, or a point of a curve, with no neighbour but with others to join."""
    ring = np.pad(kept, 1, "wrap") if periodic else np.pad(kept, 1)
    return bool(kept.sum() > 1 and (kept & ~ring[:-2] & ~ring[2:]).any())
