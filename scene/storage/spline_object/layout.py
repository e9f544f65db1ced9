"""The stored description of a spline object: which vertices form which shapes."""

import json
import zlib
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ....geometry import Curve, Shape, Surface, Triangle
from ....geometry.toolkit import TOUCHING, Array, clusters, renumber, running_total, simplex, size_of
from ..items import Item, flat_points

FORMAT_VERSION = 1


class Net(NamedTuple):
    """The values at the control vertices."""

    positions: Array
    weights: Array
    tilts: Array
    radii: Array


class Entry(NamedTuple):
    """One shape. Its point i is vertex `vertices[i]`, with that vertex's weight times `scales[i]`.

    The scales let points of different weight share a vertex, as they do at a sphere's pole.
    """

    kind: str
    vertices: Array
    scales: Array
    material: int
    form: dict[str, Any]

    def shape(self, net: Net) -> Shape:
        points, weights = net.positions[self.vertices], net.weights[self.vertices] * self.scales
        if self.kind == "triangle":
            return Triangle(points, weights)
        if self.kind == "surface":
            return Surface(points, weights=weights, **self.form)
        tilts, radii = net.tilts[self.vertices], net.radii[self.vertices]
        channels: dict[str, Any] = (
            {"tilts": tilts, "radii": radii} if tilts.any() or (radii != 1).any() else {}
        )
        return Curve(points, weights=weights, **self.form, **channels)


class Layout:
    def __init__(self, text: str) -> None:
        self.text = text
        stored = json.loads(text)
        self.count: int = stored["vertices"]
        self.entries = [
            Entry(
                shape["kind"],
                np.array(shape["vertices"]),
                np.array(shape.get("scales", 1.0)),
                shape["material"],
                shape["form"],
            )
            for shape in stored["shapes"]
        ]

    @cached_property
    def stamp(self) -> int:
        """Vertex i has the id `stamp + i`, which ties the mesh to this layout and no other."""
        return zlib.crc32(self.text.encode()) % 2**30 + 1

    def shapes(self, net: Net) -> list[Shape]:
        return [entry.shape(net) for entry in self.entries]


@lru_cache(maxsize=16)
def parsed(text: str) -> Layout:
    return Layout(text)


def lay_out(items: list[Item]) -> tuple[Layout, Array]:
    """The layout, and for each vertex the place of its point among all the items' points."""
    shapes = [item.shape for item in items]
    starts = running_total(np.array([shape.weights.size for shape in shapes]))
    border = np.concatenate([start + _border(shape) for start, shape in zip(starts, shapes, strict=False)])
    labels = np.arange(starts[-1])
    if len(border):  # points share a vertex only if they meet in every shape key
        distance = TOUCHING * size_of(shapes)
        states = zip(*((item.shape, *item.keys) for item in items), strict=True)
        spots = [
            clusters(np.concatenate(list(map(flat_points, state)))[border], distance) for state in states
        ]
        _, first, spot = np.unique(np.column_stack(spots), axis=0, return_index=True, return_inverse=True)
        labels[border] = border[first[spot.ravel()]]
    sources, vertices = renumber(labels)
    weights = np.concatenate([shape.weights.ravel() for shape in shapes])
    scales = weights / weights[sources][vertices]
    stored = [
        _stored(item, vertices[start:end], scales[start:end])
        for item, start, end in zip(items, starts, starts[1:], strict=False)
    ]
    return parsed(json.dumps({"vertices": len(sources), "shapes": stored}, separators=(",", ":"))), sources


def _border(shape: Shape) -> Array:
    """The places of the points that a neighbour may share. Curves keep theirs to themselves."""
    if isinstance(shape, Triangle):
        return np.unique(simplex.sides(shape.degree))
    outer = np.zeros(shape.weights.shape, dtype=bool)
    if isinstance(shape, Surface):
        outer[[0, -1]] |= not shape.periodic[0]
        outer[:, [0, -1]] |= not shape.periodic[1]
    return np.flatnonzero(outer)


def _stored(item: Item, vertices: Array, scales: Array) -> dict[str, Any]:
    shape, form = item.shape, {}
    if not isinstance(shape, Triangle):
        knots = (
            shape.knots.tolist()
            if isinstance(shape, Curve)
            else [axis_knots.tolist() for axis_knots in shape.knots]
        )
        form = {"degree": shape.degree, "knots": knots, "periodic": shape.periodic}
    stored = {"kind": type(shape).__name__.lower(), "form": form, "material": item.material}
    stored["vertices"] = vertices.reshape(shape.weights.shape).tolist()
    if np.abs(scales - 1).max() > 1e-12:
        stored["scales"] = scales.reshape(shape.weights.shape).tolist()
    return stored
