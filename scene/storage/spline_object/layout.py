"""The stored description of a spline object: which vertices form which shapes."""

import json
import re
import zlib
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ....geometry import Curve, Shape, Surface, Triangle, Trimmed
from ....geometry.arrays import Array, look_up, ragged, running_total
from ....geometry.kernel import simplex
from ....geometry.kernel.basis import Basis
from ....geometry.limits import TOUCHING
from ....geometry.meshing.mesh import edge_keys
from ....geometry.proximity import clusters, renumber
from ....geometry.shapes.axis import bases_of
from ....geometry.shapes.faces import StoredTrims, stored_trims, with_trims
from ....geometry.shapes.kinds import size_of
from ...versions import LAYOUT, VERSIONS
from ..items import Item, flat_points, legs_by_axis

FORMAT_VERSION = VERSIONS[LAYOUT]


class VertexValues(NamedTuple):
    """The values at the control vertices."""

    positions: Array
    weights: Array
    tilts: Array
    radii: Array


class LayoutEntry(NamedTuple):
    """One shape. Its point i is vertex `vertices[i]`, with that vertex's weight times `scales[i]`.

    The scales let points of different weight share a vertex, as they do at a sphere's pole.
    """

    kind: str
    vertices: Array
    scales: Array
    material: int
    form: dict[str, Any]
    trims: StoredTrims | None = None

    @property
    def wraps(self) -> list[bool]:
        """For each axis, whether it is periodic. A triangle has no axes."""
        return [] if self.kind == "triangle" else np.atleast_1d(self.form["periodic"]).tolist()

    def bases(self) -> list[Basis]:
        if self.kind == "triangle":
            return []
        degrees, knots = np.atleast_1d(self.form["degree"]), self.form["knots"]
        axes = zip(
            self.vertices.shape, degrees, [knots] if self.kind == "curve" else knots, self.wraps, strict=True
        )
        return [Basis.checked(*axis) for axis in axes]

    def point_scales(self) -> Array:
        return np.broadcast_to(self.scales, self.vertices.shape)

    def sides(self) -> list[Array]:
        """The vertices along each edge of a patch."""
        if self.kind == "triangle":
            return list(self.vertices[simplex.sides(simplex.degree_of(len(self.vertices)))])
        axes = [axis for axis, loop in enumerate(self.wraps) if self.kind == "surface" and not loop]
        return [self.vertices.take(end, axis) for axis in axes for end in (0, -1)]

    def shape(self, net: VertexValues) -> Shape:
        points, weights = net.positions[self.vertices], net.weights[self.vertices] * self.scales
        if self.kind == "triangle":
            return Triangle(points, weights)
        if self.kind == "surface":
            surface = Surface(points, weights=weights, **self.form)
            return with_trims(surface, self.trims) if self.trims else surface
        tilts, radii = net.tilts[self.vertices], net.radii[self.vertices]
        channels: dict[str, Any] = (
            {"tilts": tilts, "radii": radii} if tilts.any() or (radii != 1).any() else {}
        )
        return Curve(points, weights=weights, **self.form, **channels)


def nets_of(entries: Sequence[LayoutEntry]) -> tuple[Array, Array]:
    """For shapes of one form: their vertices and their scales, a shape to a row."""
    vertices = np.array([entry.vertices for entry in entries])
    scales = np.empty(vertices.shape)
    for row, entry in zip(scales, entries, strict=True):
        row[:] = entry.scales
    return vertices.reshape(len(entries), -1), scales.reshape(len(entries), -1)


class Legs(NamedTuple):
    """Every leg of every shape. It is number `step` on row number `line` of those that run along `axis`.

    A leg of a triangle has the axis -1. Those on seams occur once for each side; poles have none.
    """

    ends: Array
    entry: Array
    axis: Array
    line: Array
    step: Array


def legs_of(entries: list[LayoutEntry]) -> Legs:
    ends, facts = [np.empty((0, 2), int)], [np.empty((0, 3), int)]
    for index, entry in enumerate(entries):
        wraps, places = entry.wraps, entry.vertices.ravel()
        for axis, legs in enumerate(_legs(entry.vertices.shape, tuple(wraps))):
            ends.append(places[legs])
            facts.append(
                np.array([[index, axis if wraps else -1, len(places) // entry.vertices.shape[axis]]])
            )
    owner, number = ragged(np.array([len(legs) for legs in ends[1:]], dtype=int))
    owners, axes, lines = np.concatenate(facts)[owner].T
    pairs = np.concatenate(ends)
    real = pairs[:, 0] != pairs[:, 1]
    return Legs(*(column[real] for column in (pairs, owners, axes, number % lines, number // lines)))


_legs = lru_cache(maxsize=64)(legs_by_axis)


class Layout:
    def __init__(self, text: str) -> None:
        self.text = text
        stored = json.loads(text)
        self.count: int = stored["vertices"]
        self.entries = [
            LayoutEntry(
                shape["kind"],
                np.array(shape["vertices"]),
                np.array(shape.get("scales", 1.0)),
                shape["material"],
                shape["form"],
                shape.get("trims"),
            )
            for shape in stored["shapes"]
        ]

    @cached_property
    def stamp(self) -> int:
        """Vertex i has the id `stamp + i`, which ties the mesh to this layout and no other."""
        return stamp_of(self.text)

    @cached_property
    def form_stamp(self) -> int:
        """The same for layouts that differ only in their materials."""
        return stamp_of(re.sub(r'"material":[0-9]+', "", self.text))

    @cached_property
    def legs(self) -> Legs:
        return legs_of(self.entries)

    @cached_property
    def _edge_table(self) -> tuple[Array, Array]:
        return np.unique(edge_keys(*self.legs.ends.T), return_index=True)

    @property
    def edges(self) -> Array:
        """The edges that draw the net."""
        return self.legs.ends[self._edge_table[1]]

    def has_edges(self, edges: Array) -> bool:
        return np.array_equal(np.sort(edge_keys(*edges.T)), self._edge_table[0])

    def find_legs(self, pairs: Array) -> Array:
        """For each pair of vertices, its number among `legs`, or -1."""
        return look_up(*self._edge_table, edge_keys(*pairs.T))

    def shapes(self, net: VertexValues) -> list[Shape]:
        return [entry.shape(net) for entry in self.entries]


def stamp_of(text: str) -> int:
    return zlib.crc32(text.encode()) % 2**30 + 1


@lru_cache(maxsize=16)
def parsed(text: str) -> Layout:
    return Layout(text)


def lay_out(items: list[Item]) -> tuple[Layout, Array]:
    """The layout, and for each vertex the place of its point among all the items' points."""
    if not items:
        return layout_from([], 0), np.empty(0, int)
    shapes = [item.shape for item in items]
    starts = running_total(np.array([shape.weights.size for shape in shapes])).tolist()
    border = np.concatenate([start + _border(shape) for start, shape in zip(starts, shapes, strict=False)])
    labels = np.arange(starts[-1])
    if len(border):  # points share a vertex only if they meet in every shape key
        distance = TOUCHING * size_of(shapes)
        states = zip(*((item.shape, *item.keys) for item in items), strict=True)
        spots = [
            clusters(np.concatenate(list(map(flat_points, state)))[border], distance) for state in states
        ]
        keys = np.column_stack(spots) if len(spots) > 1 else spots[0]
        _, first, spot = np.unique(
            keys, axis=0 if len(spots) > 1 else None, return_index=True, return_inverse=True
        )
        labels[border] = border[first[spot.ravel()]]
    sources, vertices = renumber(labels)
    weights = np.concatenate([shape.weights.ravel() for shape in shapes])
    scales = weights / weights[sources][vertices]
    scaled = (scales != 1).any()
    entries = [
        entry_of(
            bases_of(item.shape),
            vertices[start:end].reshape(item.shape.weights.shape),
            scales[start:end].reshape(item.shape.weights.shape) if scaled else np.array(1.0),
            item.material,
            stored_trims(item.shape) if isinstance(item.shape, Trimmed) else None,
        )
        for item, start, end in zip(items, starts, starts[1:], strict=False)
    ]
    return layout_from(entries, len(sources)), sources


def entry_of(
    bases: Sequence[Basis], vertices: Array, scales: Array, material: int, trims: StoredTrims | None = None
) -> LayoutEntry:
    form: dict[str, list[Any]] = {
        "degree": [basis.degree for basis in bases],
        "knots": [basis.knots.tolist() for basis in bases],
        "periodic": [basis.periodic for basis in bases],
    }
    single = {name: values[0] for name, values in form.items() if values}
    return LayoutEntry(
        ("triangle", "curve", "surface")[len(bases)],
        vertices,
        scales,
        material,
        form if len(bases) == 2 else single,
        trims,
    )


def layout_from(entries: list[LayoutEntry], count: int) -> Layout:
    return parsed(
        json.dumps({"vertices": count, "shapes": list(map(_stored, entries))}, separators=(",", ":"))
    )


def _border(shape: Shape) -> Array:
    """The places of the points that a neighbour may share. Curves keep theirs to themselves."""
    if isinstance(shape, Triangle):
        return np.sort(simplex.sides(shape.degree)[:, 1:], axis=None)
    outer = np.zeros(shape.weights.shape, dtype=bool)
    if isinstance(shape, Surface | Trimmed):
        outer[[0, -1]] |= not shape.periodic[0]
        outer[:, [0, -1]] |= not shape.periodic[1]
    return np.flatnonzero(outer)


def _stored(entry: LayoutEntry) -> dict[str, object]:
    stored: dict[str, object] = {
        "kind": entry.kind,
        "form": entry.form,
        "material": entry.material,
        "vertices": entry.vertices.tolist(),
    }
    if entry.scales.ndim and np.abs(entry.scales - 1).max() > 1e-12:
        stored["scales"] = entry.point_scales().tolist()
    return stored | ({"trims": entry.trims} if entry.trims else {})
