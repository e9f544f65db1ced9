"""The preview's topology, and how much each control vertex counts at each preview vertex.

The sums are factored by direction. A first table blends control vertices along v into "rows";
a second blends those along u. A bicubic vertex then costs four terms, not sixteen.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .....geometry import Curve, GeometryError, Mesh, Shape, Surface, Triangle, Trimmed, tessellate
from .....geometry.arrays import Array, cut_intervals, groups
from .....geometry.kernel import simplex
from .....geometry.kernel.stencil import Stencil
from .....geometry.meshing.mesh import join_meshes
from .....geometry.meshing.polylines import polyline
from .....geometry.shapes.axis import bases_of, basis_of
from .....geometry.shapes.triangle import barycentric_of
from ....limits import MAX_PREVIEW_TERMS
from ...precision import weld_distance
from ..layout import LayoutEntry, nets_of
from ..preview_nodes.gather import TERMS_PER_STEP
from .creases import crease_probes


class Tables(NamedTuple):
    mesh: Mesh
    rows: Stencil
    samples: Stencil
    #: The edges that may crease. Their probes are the last of the rows.
    joints: Array


def make_tables(shapes: list[Shape], entries: list[LayoutEntry], resolution: int) -> Tables:
    patches, mesh = _preview_meshes(shapes, resolution)
    rows, samples, places, start = list[Stencil](), list[Stencil](), list[Array](), 0
    # A skin has thousands of triangles, so all of one degree are taken together.
    leads: dict[int, int] = {}
    lots = np.array(
        [
            leads.setdefault(shape.degree, k) if isinstance(shape, Triangle) else k
            for k, shape in enumerate(shapes)
        ],
        int,
    )
    for lead, ours in groups(lots[mesh.vertex_shapes]):
        first, second = _stencils(shapes[lead], mesh.vertex_parameters.take(ours, axis=0))
        members = np.flatnonzero(lots == lead) if isinstance(shapes[lead], Triangle) else np.array([lead])
        if len(members) > 1:
            shifts = first.indices.shape[1] * members.searchsorted(mesh.vertex_shapes[ours])
            second = Stencil(second.indices + shifts, second.factors)
        vertices, scales = (
            table.take(first.indices, axis=1).swapaxes(0, 1).reshape(len(first.indices), -1)
            for table in nets_of([entries[k] for k in members.tolist()])
        )
        rows.append(Stencil(vertices, np.tile(first.factors, len(members)) * scales))
        samples.append(Stencil(second.indices + start, second.factors))
        places.append(ours)
        start += vertices.shape[1]
    joints, probes = (
        crease_probes(patches, shapes, entries) if len(patches.faces) else (np.empty((0, 2), int), [])
    )
    row_places = [np.arange(start), *(start + numbers for numbers, _ in probes)]
    return Tables(
        mesh,
        _stacked(rows + [stencil for _, stencil in probes], row_places),
        _stacked(samples, places),
        joints,
    )


def _preview_meshes(shapes: list[Shape], resolution: int) -> tuple[Mesh, Mesh]:
    """The mesh of the patches, and that with the curves after it."""
    meshes = [Mesh(np.empty((0, 3)), np.empty(0, dtype=int), np.empty((0, 2)))]
    if not shapes:
        return meshes[0], meshes[0]
    spans, terms = np.array([_cost(shape) for shape in shapes]).T
    flat = np.array([isinstance(shape, Curve) for shape in shapes])
    degree = max(np.max(own) for own in {shape.degree for shape in shapes})
    resolution *= -(-int(degree) // 5)  # a span of high degree can bend many times
    while (
        resolution > 1
        and terms.max() * spans @ np.where(flat, 2 * resolution, resolution**2) > MAX_PREVIEW_TERMS
    ):
        resolution -= 1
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
    of_patches = meshes[-1]
    meshes += [
        _polyline(index, shape, 2 * resolution)
        for index, shape in enumerate(shapes)
        if isinstance(shape, Curve)
    ]
    return of_patches, join_meshes(meshes[1:] or meshes)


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
    if isinstance(shape, Surface | Trimmed):
        along, across = bases_of(shape)
        us, vs = (np.unique(t) for t in places.T)
        row, column = us.searchsorted(places[:, 0]), vs.searchsorted(places[:, 1])
        columns, blends = across.stencil(vs)
        acting, factors = (table.take(row, axis=1) for table in along.stencil(us))
        points = columns[:, :, None] + across.count * np.arange(along.count)
        rows = Stencil(points.reshape(len(points), -1), blends.repeat(along.count, axis=1))
        return rows, Stencil(acting + along.count * column, factors)
    every = np.arange(len(shape.points))
    identity = Stencil(every[None], np.ones((1, len(every))))
    if isinstance(shape, Curve):
        return identity, basis_of(shape).stencil(places[:, 0])
    factors = simplex.bernstein_rows(shape.degree, barycentric_of(places))
    return identity, Stencil(np.broadcast_to(every[:, None], factors.shape), factors)


def _stacked(stencils: list[Stencil], places: list[Array]) -> Stencil:
    """One stencil with the outputs of all at these places, padded to a whole number of steps."""
    order = np.concatenate([np.empty(0, int), *places])
    terms = (
        -(-max((len(stencil.indices) for stencil in stencils), default=1) // TERMS_PER_STEP) * TERMS_PER_STEP
    )
    count = sum(stencil.indices.shape[1] for stencil in stencils)
    result, start = (
        Stencil(np.zeros((terms, count), dtype=np.int32), np.zeros((terms, count), dtype=np.float32)),
        0,
    )
    for indices, factors in stencils:
        block = slice(len(indices)), order[start : start + indices.shape[1]]
        result.indices[block], result.factors[block] = indices, factors
        start += indices.shape[1]
    return result
