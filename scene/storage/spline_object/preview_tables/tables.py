"""The preview's topology, and how much each control vertex counts at each preview vertex.

The sums are factored by direction; see `geometry.meshing.factored_stencils`. A first table blends the
control vertices along v into "rows", and a second blends those along u into the "samples".
"""

from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from .....geometry import Curve, GeometryError, Mesh, Shape, Triangle, tessellate
from .....geometry.arrays import Array, cut_intervals, groups
from .....geometry.kernel.stencil import Stencil
from .....geometry.meshing.factored_stencils import factored_stencils
from .....geometry.meshing.mesh import join_meshes
from .....geometry.meshing.polylines import polyline
from ....limits import MAX_PREVIEW_TERMS
from ...precision import weld_distance
from ..layout import LayoutEntry, stack_nets
from ..preview_nodes.attributes import PROBES_PER_EDGE, TERMS_PER_STEP
from .creases import PartialStencil, probe_stencils

# A span of high degree can bend many times, so it gets the resolution once for every so many degrees.
_DEGREES_PER_RESOLUTION = 5
# A curve gets this many times the segments of a patch.
_CURVE_REFINEMENT = 2


class PreviewTables(NamedTuple):
    mesh: Mesh
    #: From the control vertices to the rows. Its last outputs are the probes of `probed_edges`.
    rows: Stencil
    #: From the rows to the vertices of `mesh`.
    samples: Stencil
    #: (n, 2) indices of the mesh's vertices: the edges that may crease.
    probed_edges: Array

    @property
    def row_count(self) -> int:
        return self.rows.indices.shape[1]

    def first_probes(self) -> Array:
        """For each probed edge, the index among the rows of its first probe."""
        start = self.row_count - PROBES_PER_EDGE * len(self.probed_edges)
        return np.arange(start, self.row_count, PROBES_PER_EDGE)


def make_tables(shapes: list[Shape], entries: list[LayoutEntry], resolution: int) -> PreviewTables:
    patch_mesh, mesh = _preview_meshes(shapes, resolution)
    row_parts = []
    sample_parts = []
    row_count = 0
    batch_of_shape = _batch_labels(shapes)
    for first, samples in groups(batch_of_shape[mesh.vertex_shapes]):
        shape = shapes[first]
        members = (
            np.flatnonzero(batch_of_shape == first) if isinstance(shape, Triangle) else np.array([first])
        )
        to_rows, to_samples = factored_stencils(shape, mesh.vertex_parameters.take(samples, axis=0))
        rows_per_shape = to_rows.indices.shape[1]
        batch_row_count = rows_per_shape * len(members)

        # The rows of the batch's shapes follow one another, after those of earlier batches.
        first_rows: Array | int = row_count
        if len(members) > 1:
            first_rows = row_count + rows_per_shape * members.searchsorted(mesh.vertex_shapes[samples])
        sample_parts.append(
            PartialStencil(samples, Stencil(to_samples.indices + first_rows, to_samples.factors))
        )
        from_vertices = _on_control_vertices(to_rows, [entries[index] for index in members.tolist()])
        row_parts.append(PartialStencil(np.arange(row_count, row_count + batch_row_count), from_vertices))
        row_count += batch_row_count

    probed_edges, probe_parts = probe_stencils(patch_mesh, shapes, entries)
    row_parts += [PartialStencil(row_count + part.outputs, part.stencil) for part in probe_parts]
    return PreviewTables(mesh, _merge_stencils(row_parts), _merge_stencils(sample_parts), probed_edges)


def _batch_labels(shapes: list[Shape]) -> Array:
    """For each shape, the index of the first in its batch.

    An object may have thousands of triangles, so all of one degree form a batch. Other shapes stand alone.
    """
    labels = np.arange(len(shapes))
    first_of_degree: dict[int, int] = {}
    for index, shape in enumerate(shapes):
        if isinstance(shape, Triangle):
            labels[index] = first_of_degree.setdefault(shape.degree, index)
    return labels


def _on_control_vertices(stencil: Stencil, entries: list[LayoutEntry]) -> Stencil:
    """Turn a stencil on a shape's points into one on the mesh's vertices, for each entry in turn."""

    def at_terms(point_values: Array) -> Array:
        """From (entries, points) to (terms, entries × outputs)."""
        return point_values.take(stencil.indices, axis=1).swapaxes(0, 1).reshape(len(stencil.indices), -1)

    vertices, scales = stack_nets(entries)
    return Stencil(at_terms(vertices), np.tile(stencil.factors, len(entries)) * at_terms(scales))


def _preview_meshes(shapes: list[Shape], resolution: int) -> tuple[Mesh, Mesh]:
    """The mesh of the patches alone, and the same with the curves after it."""
    patch_mesh = Mesh(np.empty((0, 3)), np.empty(0, dtype=int), np.empty((0, 2)))
    if not shapes:
        return patch_mesh, patch_mesh
    is_curve = np.array([isinstance(shape, Curve) for shape in shapes])
    resolution = _segments_per_span(shapes, is_curve, resolution)
    meshes = []
    patches = np.flatnonzero(~is_curve)
    if len(patches):
        try:
            patch_mesh = _tessellate_patches(shapes, patches, resolution)
            meshes.append(patch_mesh)
        except GeometryError:  # collapsed, or too large to show: the net alone remains
            pass
    for index, shape in enumerate(shapes):
        if isinstance(shape, Curve):
            meshes.append(_curve_polyline(index, shape, _CURVE_REFINEMENT * resolution))
    return patch_mesh, join_meshes(meshes or [patch_mesh])


def _segments_per_span(shapes: list[Shape], is_curve: Array, resolution: int) -> int:
    """The resolution, raised for high degrees, and then lowered until the tables are within their limit."""
    distinct_degrees = {shape.degree for shape in shapes}
    highest_degree = int(max(np.max(degree) for degree in distinct_degrees))
    resolution *= ceil(highest_degree / _DEGREES_PER_RESOLUTION)
    span_counts, term_counts = np.array([_span_and_term_counts(shape) for shape in shapes]).T
    while resolution > 1:
        samples_per_span = np.where(is_curve, _CURVE_REFINEMENT * resolution, resolution**2)
        # Every sample is padded to the greatest number of terms.
        if term_counts.max() * (span_counts @ samples_per_span) <= MAX_PREVIEW_TERMS:
            break
        resolution -= 1
    return resolution


def _span_and_term_counts(shape: Shape) -> tuple[int, int]:
    """The number of spans, and of terms for one preview vertex."""
    if isinstance(shape, Triangle):
        return 1, len(shape.points)
    if isinstance(shape, Curve):
        return len(shape.breaks) - 1, shape.degree + 1
    breaks_u, breaks_v = shape.breaks
    return (len(breaks_u) - 1) * (len(breaks_v) - 1), shape.degree[0] + 1


def _tessellate_patches(shapes: list[Shape], patches: Array, resolution: int) -> Mesh:
    """The mesh of the shapes with these indices, which refers to them by those indices."""
    mesh = tessellate([shapes[index] for index in patches], resolution=resolution, weld=weld_distance(shapes))
    return replace(mesh, vertex_shapes=patches[mesh.vertex_shapes], face_shapes=patches[mesh.face_shapes])


def _curve_polyline(index: int, curve: Curve, segments_per_span: int) -> Mesh:
    """Unlike `tessellate`, this merges nothing: points that coincide now may be moved apart."""
    t = cut_intervals(curve.breaks, segments_per_span if curve.degree > 1 else 1)
    return polyline(index, curve, t, curve.periodic)


def _merge_stencils(parts: list[PartialStencil]) -> Stencil:
    """One 32-bit stencil with the outputs of all the parts, padded with zeros to a whole number of steps."""
    most_terms = max((len(part.stencil.indices) for part in parts), default=1)
    term_count = ceil(most_terms / TERMS_PER_STEP) * TERMS_PER_STEP
    output_count = sum(len(part.outputs) for part in parts)
    indices = np.zeros((term_count, output_count), dtype=np.int32)
    factors = np.zeros((term_count, output_count), dtype=np.float32)
    for outputs, stencil in parts:
        indices[: len(stencil.indices), outputs] = stencil.indices
        factors[: len(stencil.indices), outputs] = stencil.factors
    return Stencil(indices, factors)
