"""The preview's topology, and how much each control vertex counts at each preview vertex.

The sums are factored by direction. A first table blends control vertices along v into "rows";
a second blends those along u. A bicubic vertex then costs four terms, not sixteen.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....geometry import Curve, GeometryError, Mesh, Shape, Surface, Triangle, tessellate
from ....geometry.toolkit import (
    Array,
    Stencil,
    barycentric_of,
    bases_of,
    basis_of,
    cut_intervals,
    groups,
    join_meshes,
    polyline,
    simplex,
)
from ..precision import weld_distance
from .layout import Entry
from .nodes import TERMS_PER_STEP

# The resolution is lowered, where it can be, to keep the preview within this many terms.
MAX_TERMS = 2_000_000


class Tables(NamedTuple):
    mesh: Mesh
    rows: Stencil
    samples: Stencil


def make_tables(shapes: list[Shape], entries: list[Entry], resolution: int) -> Tables:
    mesh = _preview_mesh(shapes, resolution)
    rows, samples, places, start = [], [], [], 0
    for index, ours in groups(mesh.vertex_shapes):
        first, second = _stencils(shapes[index], mesh.vertex_parameters[ours])
        entry = entries[index]
        scales = np.broadcast_to(entry.scales, entry.vertices.shape).ravel()
        rows.append(Stencil(entry.vertices.ravel()[first.indices], first.factors * scales[first.indices]))
        samples.append(Stencil(second.indices + start, second.factors))
        places.append(ours)
        start += first.indices.shape[1]
    order = np.argsort(np.concatenate(places)) if places else np.empty(0, dtype=int)
    return Tables(mesh, _stacked(rows), Stencil(*(column[:, order] for column in _stacked(samples))))


def _preview_mesh(shapes: list[Shape], resolution: int) -> Mesh:
    spans, terms = np.array([_cost(shape) for shape in shapes]).T
    flat = np.array([isinstance(shape, Curve) for shape in shapes])
    degree = max(np.max(shape.degree) for shape in shapes)
    resolution *= -(-int(degree) // 5)  # a span of high degree can bend many times
    while resolution > 1 and terms.max() * spans @ np.where(flat, 2 * resolution, resolution**2) > MAX_TERMS:
        resolution -= 1
    meshes = [Mesh(np.empty((0, 3)), np.empty(0, dtype=int), np.empty((0, 2)))]
    patches = np.flatnonzero(~flat)
    if len(patches):
        try:
            mesh = tessellate([shapes[k] for k in patches], resolution=resolution, weld=weld_distance(shapes))
            meshes.append(
                replace(
                    mesh, vertex_shapes=patches[mesh.vertex_shapes], face_shapes=patches[mesh.face_shapes]
                )
            )
        except GeometryError:  # collapsed, or too large to show: the net alone remains
            pass
    meshes += [
        _polyline(index, shape, 2 * resolution)
        for index, shape in enumerate(shapes)
        if isinstance(shape, Curve)
    ]
    return join_meshes(meshes[1:] or meshes)


def _cost(shape: Shape) -> tuple[int, int]:
    """The number of spans, and of terms for one preview vertex."""
    if isinstance(shape, Triangle):
        return 1, len(shape.points)
    if isinstance(shape, Curve):
        return len(shape.breaks) - 1, shape.degree + 1
    return (len(shape.breaks[0]) - 1) * (len(shape.breaks[1]) - 1), shape.degree[0] + 1


def _polyline(index: int, curve: Curve, steps: int) -> Mesh:
    """Unlike `tessellate`, this merges nothing: points that coincide now may be moved apart."""
    t = cut_intervals(curve.breaks, steps if curve.degree > 1 else 1)
    return polyline(index, curve, t, curve.periodic)


def _stencils(shape: Shape, places: Array) -> tuple[Stencil, Stencil]:
    """From the shape's points to its rows, and from those to the preview's vertices."""
    if isinstance(shape, Surface):
        along, across = bases_of(shape)
        vs, column = np.unique(places[:, 1], return_inverse=True)
        (columns, blends), (acting, factors) = across.stencil(vs), along.stencil(places[:, 0])
        points = columns[:, :, None] + across.count * np.arange(along.count)
        rows = Stencil(points.reshape(len(points), -1), blends.repeat(along.count, axis=1))
        return rows, Stencil(acting + along.count * column, factors)
    every = np.arange(len(shape.points))
    identity = Stencil(every[None], np.ones((1, len(every))))
    if isinstance(shape, Curve):
        return identity, basis_of(shape).stencil(places[:, 0])
    factors = simplex.bernstein_rows(shape.degree, barycentric_of(places))
    return identity, Stencil(np.broadcast_to(every[:, None], factors.shape), factors)


def _stacked(stencils: list[Stencil]) -> Stencil:
    """One stencil for all, padded with zeros to a whole number of steps."""
    terms = (
        -(-max((len(stencil.indices) for stencil in stencils), default=1) // TERMS_PER_STEP) * TERMS_PER_STEP
    )
    count = sum(stencil.indices.shape[1] for stencil in stencils)
    result, start = (
        Stencil(np.zeros((terms, count), dtype=np.int32), np.zeros((terms, count), dtype=np.float32)),
        0,
    )
    for indices, factors in stencils:
        block = slice(len(indices)), slice(start, start + indices.shape[1])
        result.indices[block], result.factors[block] = indices, factors
        start += indices.shape[1]
    return result
