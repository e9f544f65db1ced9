"""The vertices, edges, loops and faces of STEP files (ISO 10303-42), in the file's unit of length."""

from functools import partial

import numpy as np

from ....geometry import Shape, Surface
from ....geometry.arrays import Array, best_plane
from ....geometry.brep.face_building import BoundedSurface
from ....geometry.kernel.spans import line_span, net_of, reverse_spans
from ....geometry.shapes.loops import Coedge, Loop, reverse_loop
from .. import surfaces
from ..chains import chain_order, closed_loop, control_polygon_length
from ..curves import FiniteCurve, all_spans, curve_from_spans, polyline_segments
from ..surfaces import bounded_face, flipped_face, loop_control_points
from . import schema
from .file import Entity, Reference, StepFile, Value
from .geometry import StepGeometry, unsupported_entity


class StepTopology:
    """Converts topological entities, given by reference. An edge's key is its number plus `key_offset`."""

    def __init__(self, file: StepFile, geometry: StepGeometry, key_offset: int) -> None:
        self.geometry = geometry
        self._file = file
        self._key_offset = key_offset
        #: (3,) the position of each vertex
        self._vertices: dict[int, Array] = {}
        self._edges: dict[int, Coedge | None] = {}

    def _vertex(self, reference: Value) -> Array:
        if reference not in self._vertices:
            vertex = schema.StepVertexPoint(self._file[reference])
            self._vertices[reference] = self.geometry.point(vertex.vertex_geometry)
        return self._vertices[reference]

    def _edge(self, reference: Value) -> Coedge | None:
        """An oriented_edge or an edge_curve. None if it has no length."""
        if reference not in self._edges:
            entity = self._file[reference]
            if entity.kind == "ORIENTED_EDGE":
                oriented = schema.StepOrientedEdge(entity)
                edge = self._edge(oriented.edge_element)
                if edge and not oriented.orientation:
                    edge = edge.reversed()
            else:
                edge = self._edge_curve(entity)
            self._edges[reference] = edge
        return self._edges[reference]

    def _turned_edge(self, edge: Coedge) -> Coedge:
        """For an edge that runs against its loop: either its flag is wrong, or its vertices are swapped.

        On a closed curve the two repairs give complementary arcs, and the shorter is taken.
        """
        entity = self._file[Reference(abs(edge.key) - self._key_offset)]
        swapped = self._edge_curve(entity, swap_vertices=True) or edge
        other_arc = swapped.spans if edge.key > 0 else reverse_spans(swapped.spans)
        turned = edge.reversed()
        return turned.with_spans(min(turned.spans, other_arc, key=control_polygon_length))

    def _edge_loop(self, edge_list: Value) -> list[Coedge]:
        edges = [edge for edge in map(self._edge, edge_list) if edge]
        return [
            self._turned_edge(edges[index]) if is_reversed else edges[index]
            for index, is_reversed in chain_order([edge.spans for edge in edges])
        ]

    def _edge_curve(self, entity: Entity, swap_vertices: bool = False) -> Coedge | None:
        _name, edge_start, edge_end, edge_geometry, same_sense = entity.values
        start, end = self._vertex(edge_start), self._vertex(edge_end)
        if swap_vertices:
            start, end = end, start
        # A straight edge is known from its ends, so its line need not be parsed.
        is_straight = self._file.kind_of(edge_geometry) == "LINE"
        spans_between = line_span if is_straight else self.geometry.curve(edge_geometry).spans_between
        if schema.is_true(same_sense):
            spans = spans_between(start, end)
        else:
            spans = reverse_spans(spans_between(end, start))
        if start.tolist() == end.tolist() and not np.ptp(net_of(spans), axis=0).any():
            return None
        return Coedge(spans, self._key_offset + entity.number)

    def _loop(self, face_bound: Value) -> Loop:
        """The edges of a face_bound. Empty if it is a single point."""
        _name, bound, orientation = self._file[face_bound].values
        entity = self._file[bound]
        if entity.kind == "POLY_LOOP":
            polygon = schema.StepPolyLoop(entity).polygon
            corners = np.array([self.geometry.point(corner) for corner in [*polygon, polygon[0]]])
            edges = closed_loop(polyline_segments(corners))
        elif entity.kind == "VERTEX_LOOP":
            edges = []
        else:
            edges = self._edge_loop(schema.StepEdgeLoop(entity).edge_list)
        return edges if schema.is_true(orientation) else reverse_loop(edges)

    def face(self, reference: Value) -> BoundedSurface:
        entity = self._file[reference]
        if entity.kind == "ORIENTED_FACE":
            oriented = schema.StepOrientedFace(entity)
            bounded = self.face(oriented.face_element)
            return bounded if oriented.orientation else flipped_face(bounded)
        if entity.kind not in ("ADVANCED_FACE", "FACE_SURFACE", "FACE"):
            raise unsupported_entity(entity)
        face = schema.StepFace(entity)
        loops = [loop for loop in map(self._loop, face.bounds) if loop]
        if entity.kind == "FACE":  # it names no surface, and is flat
            centre, axes = best_plane(loop_control_points(loops))
            placement = surfaces.placement_matrix(centre, axis=axes[2], ref_direction=axes[0])
            return bounded_face(partial(surfaces.plane_covering, placement), loops)
        # Writers disagree about the normal inside a spindle torus, so its loops' directions are ignored.
        is_directed = not _is_spindle_torus(self._file[face.face_geometry])
        bounded = bounded_face(self.geometry.surface_factory(face.face_geometry), loops, is_directed)
        if not face.same_sense:
            return bounded._replace(surface=bounded.surface.reverse(0))
        return bounded

    def set_element(self, reference: Value) -> BoundedSurface | Shape | None:
        """An element of a geometric_set: a surface or a curve. None for a point or a placement."""
        entity = self._file[reference]
        if any("POINT" in kind or "PLACEMENT" in kind for kind in entity.parts):
            return None
        if entity.kind == "CURVE_BOUNDED_SURFACE":
            loops = [
                closed_loop(self.geometry.composite_segments(self._file[boundary]))
                for boundary in schema.StepCurveBoundedSurface(entity).boundaries
            ]
            make_surface = self.geometry.surface_factory(reference)
            if schema.StepCurveBoundedSurface(entity).implicit_outer:
                basis = self.set_element(schema.StepCurveBoundedSurface(entity).basis_surface)
                if not isinstance(basis, Surface):
                    raise unsupported_entity(entity)
                loops.append(surfaces.natural_boundary(basis))
            return bounded_face(make_surface, loops, is_directed=False)
        if entity.kind == "RECTANGULAR_TRIMMED_SURFACE":
            return self.geometry.rectangular_patch(schema.StepRectangularTrimmedSurface(entity))
        if any(map(_is_surface_kind, entity.parts)):
            make_surface = self.geometry.surface_factory(reference)
            return make_surface(np.empty((0, 3)))
        curve = self.geometry.curve(reference)
        if isinstance(curve, FiniteCurve) and curve.make_spline:
            return curve.make_spline()
        return curve_from_spans(all_spans(curve))


def _is_surface_kind(kind: str) -> bool:
    return kind.endswith(("SURFACE", "PLANE")) or kind.startswith(("SURFACE_OF", "B_SPLINE_SURFACE"))


def _is_spindle_torus(surface: Entity) -> bool:
    """Whether it is a torus that crosses its axis."""
    if "TOROIDAL" not in surface.kind:
        return False
    torus = schema.StepToroidalSurface(surface)
    return torus.major_radius < torus.minor_radius
