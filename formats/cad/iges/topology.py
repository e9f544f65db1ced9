"""The faces of IGES files: trimmed and bounded surfaces, bounded planes, and the faces of solids."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ....geometry import GeometryError, Shape, Trimmed
from ....geometry.arrays import Array, extent, norm
from ....geometry.brep.face_building import BoundedSurface, face_within
from ....geometry.kernel.spans import end_to_end, first_point, last_point, net_of, reverse_spans
from ....geometry.shapes.bank import closed_axes
from ....geometry.shapes.clipping import closed_pcurve_loop
from ....geometry.shapes.loops import Coedge, Loop, box_loop
from ...document import FormatError
from ..chains import closed_loop, orient_chain
from ..curves import FiniteCurve, uv_spans
from ..surfaces import bounded_face, natural_boundary
from . import schema
from .entity_types import CURVE_TYPES, SINGLE_PARENT_FORM, SURFACE_TYPES, IgesType
from .file import DirectoryEntry, IgesFile
from .geometry import IgesGeometry

#: The surfaces whose (u, v) are the same in the file and in the NURBS that they become.
_SPLINE_SURFACE_TYPES = (IgesType.B_SPLINE_SURFACE, IgesType.PARAMETRIC_SPLINE_SURFACE)
_JOIN_TOLERANCE = 1e-4  # of a loop's size
_MAX_REORDERED_CURVES = 2000  # in one loop, since reordering takes quadratic time
_MAX_OFFSET_FROM_CENTRE = 0.51  # of a domain's width: trims may lie outside it by a hundredth
# An edge's key packs the number of its edge list and its index there into 32 bits.
_EDGE_LIST_KEYS = 2**12
_KEYS_PER_EDGE_LIST = 2**20


class _IgesTrimLoop(NamedTuple):
    """A loop as a list of curves, each an array of Bézier spans. A file may give only one of the two."""

    #: In the surface's parameter space, with rows (wu, wv, 0, w).
    uv_curves: list[Array]
    #: Gives them in space. They are seldom needed, so they are converted on demand.
    model_curves: Callable[[], list[Array]]
    prefers_model_curves: bool = False


class IgesTopology:
    """Converts the entities that become shapes. `key_offset` is added to the keys of solids' edges."""

    def __init__(self, file: IgesFile, geometry: IgesGeometry, key_offset: int) -> None:
        self._file = file
        self._geometry = geometry
        self._key_offset = key_offset

    def face_or_shape(self, entry: DirectoryEntry) -> BoundedSurface | Shape:
        """A face whose trims are still to be built, or a shape that is complete."""
        parameters = self._file.parameters(entry)
        if entry.entity_type in CURVE_TYPES:
            return self._geometry.curve(entry.number)
        if entry.entity_type in SURFACE_TYPES:
            return self._geometry.surface(entry.number)
        if entry.entity_type == IgesType.PLANE:
            return self._bounded_plane([entry])
        if entry.entity_type == IgesType.ASSOCIATIVITY_INSTANCE:
            return self._bounded_plane(
                list(map(self._file.entry, schema.IgesSingleParent(parameters).children()))
            )
        if entry.entity_type == IgesType.FACE:
            return self._solid_face(schema.IgesFace(parameters))
        if entry.entity_type == IgesType.BOUNDED_SURFACE:
            face = self._bounded_surface(schema.IgesBoundedSurface(parameters))
        else:
            face = self._trimmed_surface(schema.IgesTrimmedSurface(parameters))
        if entry.transformation and entry.entity_type in (IgesType.BOUNDED_SURFACE, IgesType.TRIMMED_SURFACE):
            return _transform_face(face, self._geometry.transformation(entry))
        return face

    def is_pierced_plane(self, entry: DirectoryEntry) -> bool:
        if (entry.entity_type, entry.form) != (IgesType.ASSOCIATIVITY_INSTANCE, SINGLE_PARENT_FORM):
            return False
        with suppress(FormatError, GeometryError, IndexError, ValueError):
            parent = schema.IgesSingleParent(self._file.parameters(entry)).parent
            return self._file.entry(parent).entity_type == IgesType.PLANE
        return False

    def _bounded_plane(self, planes: list[DirectoryEntry]) -> BoundedSurface:
        """The first, with holes where the others are."""
        loops = []
        for entry in planes:
            boundary = schema.IgesPlane(self._file.parameters(entry)).boundary
            if not boundary:
                raise FormatError("a plane without an edge is endless")
            loops.append(closed_loop(self._segments_within(entry, boundary)))
        return bounded_face(self._geometry.surface_factory(planes[0].number), loops, is_directed=False)

    def _segments_within(self, parent: DirectoryEntry, curve: float) -> list[Array]:
        """A curve under the transformation of the entity that it is part of."""
        segments = self._geometry.segments(curve)
        if not parent.transformation:
            return segments
        return [spans @ self._geometry.transformation(parent).T for spans in segments]

    # The faces of solids

    def _solid_face(self, face: schema.IgesFace) -> BoundedSurface:
        loops = [self._solid_loop(pointer) for pointer in face.loops()]
        return bounded_face(self._geometry.surface_factory(face.surface), [loop for loop in loops if loop])

    def _solid_loop(self, pointer: float) -> Loop:
        edges = []
        for use in schema.IgesLoop(self._file.parameters_at(pointer)).edge_uses():
            if use.is_edge and (edge := self._solid_edge(use.edge_list, use.edge_index)):
                edges.append(edge if use.is_forward else edge.reversed())
        return edges

    def _solid_edge(self, edge_list: float, index: int) -> Coedge | None:
        """None if it has no length."""
        edges = schema.IgesEdgeList(self._file.parameters_at(edge_list)).edges
        curve, start_list, start_number, end_list, end_number = edges[index]
        start = self._vertex(start_list, start_number)
        end = self._vertex(end_list, end_number)
        spans = end_to_end(self._geometry.segments(curve))
        if not extent(net_of(spans)):
            return None
        key = self._key_offset + int(edge_list) % _EDGE_LIST_KEYS * _KEYS_PER_EDGE_LIST + index
        return Coedge(FiniteCurve(spans).spans_between(start, end), key)

    def _vertex(self, vertex_list: float, number: float) -> Array:
        return schema.IgesVertexList(self._file.parameters_at(vertex_list)).vertices[int(number) - 1]

    # Bounded and trimmed surfaces

    def _bounded_surface(self, bounded: schema.IgesBoundedSurface) -> BoundedSurface | Shape:
        surface_pointer = bounded.surface
        loops = [self._boundary_loop(pointer) for pointer in bounded.boundaries]
        return self._trim(surface_pointer, loops, domain_is_outer=False)

    def _boundary_loop(self, pointer: float) -> _IgesTrimLoop:
        uv_curves: list[Array] = []
        model_curves: list[Array] = []
        for curve in schema.IgesBoundary(self._file.parameters_at(pointer)).curves():
            segments = self._geometry.segments(curve.model_curve)
            if curve.is_reversed:
                segments = [reverse_spans(spans) for spans in reversed(segments)]
            model_curves += segments
            for uv_curve in curve.uv_curves:
                uv_curves += self._geometry.segments(uv_curve)
        return _IgesTrimLoop(orient_chain(uv_curves), lambda: model_curves)

    def _trimmed_surface(self, trimmed: schema.IgesTrimmedSurface) -> BoundedSurface | Shape:
        has_outer = bool(trimmed.has_outer_boundary)
        pointers = trimmed.boundaries(has_outer)
        if not len(pointers):
            return self._geometry.surface(trimmed.surface)
        loops = [self._curve_on_surface_loop(self._file.entry(pointer)) for pointer in pointers]
        return self._trim(trimmed.surface, loops, domain_is_outer=not has_outer)

    def _curve_on_surface_loop(self, entry: DirectoryEntry) -> _IgesTrimLoop:
        curve = schema.IgesCurveOnSurface(self._file.parameters(entry))
        uv_curves = self._geometry.segments(curve.uv_curve) if curve.uv_curve else []
        if not curve.model_curve:
            return _IgesTrimLoop(uv_curves, list)
        model_curves = partial(self._segments_within, entry, curve.model_curve)
        return _IgesTrimLoop(uv_curves, model_curves, curve.prefers_model_curve)

    def _trim(
        self, surface_pointer: float, loops: list[_IgesTrimLoop], domain_is_outer: bool
    ) -> BoundedSurface | Trimmed:
        """Use the loops in parameter space where they can be trusted, and otherwise those in space."""
        loops = [_reorder_by_uv(loop) for loop in loops]
        is_spline = self._file.entry(surface_pointer).entity_type in _SPLINE_SURFACE_TYPES
        if is_spline and all(loop.uv_curves for loop in loops):
            patch = self._trim_in_parameter_space(surface_pointer, loops, domain_is_outer)
            if patch is not None:
                return patch
        return self._trim_in_model_space(surface_pointer, loops, domain_is_outer)

    def _trim_in_parameter_space(
        self, surface_pointer: float, loops: list[_IgesTrimLoop], domain_is_outer: bool
    ) -> Trimmed | None:
        """None if the loops are empty, lie outside the domain, or are said to be better in space."""
        surface = self._geometry.surface(surface_pointer).with_positive_weights()
        # On a closed surface, only (u, v) tells which side of a loop is meant.
        if all(loop.prefers_model_curves for loop in loops) and not any(closed_axes(surface)):
            return None
        low, high = np.array(surface.domain).T
        uv_loops = []
        for loop in loops:
            if edges := closed_pcurve_loop([uv_spans(spans) for spans in loop.uv_curves], high - low):
                uv_loops.append(edges)
        if domain_is_outer:
            uv_loops.append(box_loop(low, high))
        if not uv_loops:
            return None
        vertices = np.array([first_point(edge.spans) for edges in uv_loops for edge in edges])
        fractions = (vertices - low) / (high - low)
        if not (np.abs(fractions - 0.5) < _MAX_OFFSET_FROM_CENTRE).all():
            return None
        return face_within(surface, uv_loops)

    def _trim_in_model_space(
        self, surface_pointer: float, loops: list[_IgesTrimLoop], domain_is_outer: bool
    ) -> BoundedSurface:
        edge_loops = []
        for loop in loops:
            curves = loop.model_curves() or self._geometry.to_model_space(surface_pointer, loop.uv_curves)
            edge_loops.append(closed_loop(curves))
        if domain_is_outer:
            edge_loops.append(natural_boundary(self._geometry.surface(surface_pointer)))
        make_surface = self._geometry.surface_factory(surface_pointer)
        return bounded_face(make_surface, [edges for edges in edge_loops if edges], is_directed=False)


def _endpoints(curves: list[Array]) -> tuple[Array, Array]:
    """(n, 3) the first points of the curves, and (n, 3) their last points."""
    return np.array(list(map(first_point, curves))), np.array(list(map(last_point, curves)))


def _reorder_by_uv(loop: _IgesTrimLoop) -> _IgesTrimLoop:
    """Reorder a loop's curves if they do not join in parameter space.

    A loop along a seam meets itself in space, and there some writers go on with the wrong curve. Of the
    curves that start where the last one ends in space, this takes the nearest in (u, v). If there is none,
    the loop stays as it is.
    """
    if not 4 < len(loop.uv_curves) <= _MAX_REORDERED_CURVES:
        return loop
    uv_starts, uv_ends = _endpoints(loop.uv_curves)
    uv_gaps = norm(np.roll(uv_starts, -1, axis=0) - uv_ends)
    if uv_gaps.max() <= _JOIN_TOLERANCE * extent(uv_starts):
        return loop
    model_curves = loop.model_curves()
    if len(model_curves) != len(loop.uv_curves):
        return loop
    starts, ends = _endpoints(model_curves)
    tolerance = _JOIN_TOLERANCE * extent(starts)
    order = [0]
    remaining = list(range(1, len(model_curves)))
    while remaining:
        joins = norm(starts[remaining] - ends[order[-1]]) <= tolerance
        if not joins.any():
            return loop
        uv_distances = norm(uv_starts[remaining] - uv_ends[order[-1]])
        nearest = int(np.where(joins, uv_distances, np.inf).argmin())
        order.append(remaining.pop(nearest))
    return _IgesTrimLoop(
        [loop.uv_curves[index] for index in order], lambda: [model_curves[index] for index in order]
    )


def _transform_face(face: BoundedSurface | Shape, matrix: Array) -> BoundedSurface | Shape:
    if not isinstance(face, BoundedSurface):
        return face.transform(matrix)
    return face._replace(
        surface=face.surface.transform(matrix),
        loops=[[edge.with_spans(edge.spans @ matrix.T) for edge in loop] for loop in face.loops],
    )
