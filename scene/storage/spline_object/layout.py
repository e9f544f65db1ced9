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
from ....geometry.shapes.kinds import size_of
from ....geometry.shapes.stored_trims import StoredTrims, stored_trims, with_trims
from ...versions import LAYOUT, VERSIONS
from ..items import Item, flat_points, legs_by_axis, shapes_by_state

FORMAT_VERSION = VERSIONS[LAYOUT]
#: Stamps and seals stay within this, so that they and the ids fit a signed 32-bit attribute.
STAMP_RANGE = 2**30
# Scales that are all this close to 1 are not stored.
_SCALE_ROUNDING = 1e-12


class VertexValues(NamedTuple):
    """The values at the vertices of the control net."""

    #: (vertices, 3)
    positions: Array
    #: (vertices,) each.
    weights: Array
    tilts: Array
    radii: Array


class LayoutEntry(NamedTuple):
    """One shape of a layout."""

    #: "curve", "surface" or "triangle".
    kind: str
    #: (points,), or (points along u, points along v): the index of the vertex for each control point.
    vertices: Array
    #: Shaped like `vertices`, or a single number: a point's weight is its vertex's weight times this.
    #: So points of different weight can have the same vertex, as they do at a sphere's pole.
    scales: Array
    #: The index of its material slot.
    material: int
    #: "degree", "knots" and "periodic", as `Curve` or `Surface` takes them. Empty for a triangle.
    form: dict[str, Any]
    trims: StoredTrims | None = None

    @property
    def periodic(self) -> list[bool]:
        """For each axis, whether it is periodic. A triangle has no axes."""
        if self.kind == "triangle":
            return []
        return np.atleast_1d(self.form["periodic"]).tolist()

    def bases(self) -> list[Basis]:
        if self.kind == "triangle":
            return []
        degrees = np.atleast_1d(self.form["degree"])
        knot_vectors = [self.form["knots"]] if self.kind == "curve" else self.form["knots"]
        axes = zip(self.vertices.shape, degrees, knot_vectors, self.periodic, strict=True)
        return [Basis.checked(count, degree, knots, periodic) for count, degree, knots, periodic in axes]

    def point_scales(self) -> Array:
        """`scales`, shaped like `vertices`."""
        return np.broadcast_to(self.scales, self.vertices.shape)

    def sides(self) -> list[Array]:
        """The vertices along each side of a patch. For a curve, the list is empty."""
        if self.kind == "triangle":
            degree = simplex.degree_of(len(self.vertices))
            return list(self.vertices[simplex.sides(degree)])
        if self.kind != "surface":
            return []
        open_axes = [axis for axis, periodic in enumerate(self.periodic) if not periodic]
        return [self.vertices.take(end, axis) for axis in open_axes for end in (0, -1)]

    def shape(self, net: VertexValues) -> Shape:
        points = net.positions[self.vertices]
        weights = net.weights[self.vertices] * self.scales
        if self.kind == "triangle":
            return Triangle(points, weights)
        if self.kind == "surface":
            surface = Surface(points, weights=weights, **self.form)
            return with_trims(surface, self.trims) if self.trims else surface
        tilts = net.tilts[self.vertices]
        radii = net.radii[self.vertices]
        if tilts.any() or (radii != 1).any():
            return Curve(points, weights=weights, tilts=tilts, radii=radii, **self.form)
        return Curve(points, weights=weights, **self.form)


def stack_nets(entries: Sequence[LayoutEntry]) -> tuple[Array, Array]:
    """For shapes whose nets have the same size: their vertices and their scales, each (shapes, points)."""
    vertices = np.array([entry.vertices for entry in entries])
    scales = np.empty(vertices.shape)
    for shape_scales, entry in zip(scales, entries, strict=True):
        shape_scales[:] = entry.scales
    return vertices.reshape(len(entries), -1), scales.reshape(len(entries), -1)


def repeat_across_seams(grid: Array, wraps: list[bool]) -> Array:
    """A surface's grid with its first row repeated after the last, along each periodic axis."""
    padding = [(0, 1) if periodic else (0, 0) for periodic in wraps]
    return np.pad(grid, padding, "wrap")


class Legs(NamedTuple):
    """Every leg of every shape. One on a seam occurs once for each side, and a pole has none."""

    #: (legs, 2) vertex indices: the start and the end of each leg.
    ends: Array
    #: (legs,) the index of its shape in the layout.
    entry: Array
    #: (legs,) the axis that it runs along; -1 in a triangle.
    axis: Array
    #: (legs,) the index of its row, among the rows that run along that axis.
    line: Array
    #: (legs,) its index along that row.
    step: Array


_cached_legs_by_axis = lru_cache(maxsize=64)(legs_by_axis)


def legs_of(entries: list[LayoutEntry]) -> Legs:
    # A batch is the legs along one axis of one shape.
    batch_ends = []
    batch_facts = []
    for index, entry in enumerate(entries):
        wraps = entry.periodic
        vertices = entry.vertices.ravel()
        for axis, point_pairs in enumerate(_cached_legs_by_axis(entry.vertices.shape, tuple(wraps))):
            line_count = len(vertices) // entry.vertices.shape[axis]
            batch_ends.append(vertices[point_pairs])
            batch_facts.append((index, axis if wraps else -1, line_count))

    batch, index_in_batch = ragged(np.array([len(ends) for ends in batch_ends], dtype=int))
    entry_indices, axes, line_counts = np.array(batch_facts, dtype=int).reshape(-1, 3)[batch].T
    steps, lines = np.divmod(index_in_batch, line_counts)
    ends = np.concatenate([np.empty((0, 2), int), *batch_ends])
    has_length = ends[:, 0] != ends[:, 1]
    return Legs(*(column[has_length] for column in (ends, entry_indices, axes, lines, steps)))


class Layout:
    """A layout, parsed from the JSON `text` in which it is stored. `count` is its number of vertices."""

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
        """A stamp that is the same for layouts which differ only in their materials."""
        return stamp_of(re.sub(r'"material":[0-9]+', "", self.text))

    @cached_property
    def legs(self) -> Legs:
        return legs_of(self.entries)

    @cached_property
    def _edge_table(self) -> tuple[Array, Array]:
        """The ascending keys of the distinct edges, and the index of the first leg on each."""
        return np.unique(edge_keys(*self.legs.ends.T), return_index=True)

    @property
    def edges(self) -> Array:
        """(edges, 2) vertex indices: the edges that draw the net."""
        _, first_legs = self._edge_table
        return self.legs.ends[first_legs]

    def has_edges(self, edges: Array) -> bool:
        """Whether these are exactly its edges, in any order."""
        keys, _ = self._edge_table
        return np.array_equal(np.sort(edge_keys(*edges.T)), keys)

    def find_legs(self, pairs: Array) -> Array:
        """For each pair of vertices, its index in `legs`, or -1."""
        keys, first_legs = self._edge_table
        return look_up(keys, first_legs, edge_keys(*pairs.T))

    def shapes(self, net: VertexValues) -> list[Shape]:
        return [entry.shape(net) for entry in self.entries]


def stamp_of(text: str) -> int:
    """A checksum that is never zero."""
    return zlib.crc32(text.encode()) % STAMP_RANGE + 1


@lru_cache(maxsize=16)
def parse_layout(text: str) -> Layout:
    return Layout(text)


def lay_out(items: list[Item]) -> tuple[Layout, Array]:
    """The layout for these items, and for each vertex the index of its point among all the items' points."""
    if not items:
        return layout_from([], 0), np.empty(0, int)
    starts = running_total(np.array([item.shape.weights.size for item in items])).tolist()
    vertex_points, point_vertices = renumber(_first_coincident_points(items, starts))
    weights = np.concatenate([item.shape.weights.ravel() for item in items])
    scales = weights / weights[vertex_points][point_vertices]
    needs_scales = (scales != 1).any()

    entries = []
    for item, start, end in zip(items, starts, starts[1:], strict=False):
        counts = item.shape.weights.shape
        entry = entry_of(
            bases_of(item.shape),
            point_vertices[start:end].reshape(counts),
            scales[start:end].reshape(counts) if needs_scales else np.array(1.0),
            item.material,
            stored_trims(item.shape) if isinstance(item.shape, Trimmed) else None,
        )
        entries.append(entry)
    return layout_from(entries, len(vertex_points)), vertex_points


def _first_coincident_points(items: list[Item], starts: list[int]) -> Array:
    """For each of the items' points, the first point that gets the same vertex. `starts` delimits the items.

    Only points on the sides of patches are merged, and only if they coincide in every shape key.
    """
    shapes = [item.shape for item in items]
    labels = np.arange(starts[-1])
    on_sides = np.concatenate(
        [start + _side_points(shape) for start, shape in zip(starts, shapes, strict=False)]
    )
    if not len(on_sides):
        return labels
    distance = TOUCHING * size_of(shapes)
    clusters_by_state = []
    for state in shapes_by_state(items):
        points = np.concatenate([flat_points(shape) for shape in state])
        clusters_by_state.append(clusters(points[on_sides], distance))
    if len(clusters_by_state) == 1:  # much quicker than comparing rows
        _, first, group = np.unique(clusters_by_state[0], return_index=True, return_inverse=True)
    else:
        table = np.column_stack(clusters_by_state)
        _, first, group = np.unique(table, axis=0, return_index=True, return_inverse=True)
    labels[on_sides] = on_sides[first[group.ravel()]]
    return labels


def _side_points(shape: Shape) -> Array:
    """The ascending indices of the control points on a patch's sides. A curve has none."""
    if isinstance(shape, Triangle):
        # Each side starts where the last one ended, so its first point is left out.
        return np.sort(simplex.sides(shape.degree)[:, 1:], axis=None)
    on_side = np.zeros(shape.weights.shape, dtype=bool)
    if isinstance(shape, Surface | Trimmed):
        periodic_u, periodic_v = shape.periodic
        if not periodic_u:
            on_side[[0, -1]] = True
        if not periodic_v:
            on_side[:, [0, -1]] = True
    return np.flatnonzero(on_side)


def entry_of(
    bases: Sequence[Basis], vertices: Array, scales: Array, material: int, trims: StoredTrims | None = None
) -> LayoutEntry:
    """The entry of a triangle, a curve or a surface, for no basis, one or two."""
    if not bases:
        return LayoutEntry("triangle", vertices, scales, material, {}, trims)
    if len(bases) == 1:
        (basis,) = bases
        form = {"degree": basis.degree, "knots": basis.knots.tolist(), "periodic": basis.periodic}
        return LayoutEntry("curve", vertices, scales, material, form, trims)
    form = {
        "degree": [basis.degree for basis in bases],
        "knots": [basis.knots.tolist() for basis in bases],
        "periodic": [basis.periodic for basis in bases],
    }
    return LayoutEntry("surface", vertices, scales, material, form, trims)


def layout_from(entries: list[LayoutEntry], vertex_count: int) -> Layout:
    stored = {"vertices": vertex_count, "shapes": [_entry_to_json(entry) for entry in entries]}
    return parse_layout(json.dumps(stored, separators=(",", ":")))


def _entry_to_json(entry: LayoutEntry) -> dict[str, object]:
    stored: dict[str, object] = {
        "kind": entry.kind,
        "form": entry.form,
        "material": entry.material,
        "vertices": entry.vertices.tolist(),
    }
    if entry.scales.ndim > 0 and np.abs(entry.scales - 1).max() > _SCALE_ROUNDING:
        stored["scales"] = entry.point_scales().tolist()
    if entry.trims:
        stored["trims"] = entry.trims
    return stored
