"""Find the vertices at which faces meet, and the vertices and edges that lie on other faces."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, matching_pairs, unique_pairs
from ...boxes import BoxTree, boxes_round
from ..analytic import PLANE, SPHERE
from .contacts import EDGE_REACH, TESTED_FRACTIONS, VERTEX_REACH, Contacts
from .curve_surface import CurveFacePairs, surface_hits
from .marching import PairVertices


class Incidences(NamedTuple):
    """Pairs of a vertex and a face on whose surface it lies. It may be outside the face, but not far."""

    vertices: Array
    faces: Array


def add_vertices(
    contacts: Contacts, tangent_pairs: Array, tangent_points: Array, loops_may_cross: bool
) -> None:
    """Where edges cross each other, where they pierce faces, and where two faces are tangent."""
    edges, faces = contacts.near_edges, contacts.near_faces
    graph = contacts.graph
    points, tolerances = [np.empty((0, 3))], [np.empty(0)]
    origins = [np.empty((0, 2), int)]
    if len(edges):
        near_keys = edges * contacts.face_count + faces
        coedge_faces = contacts.brep.faces.coedge_faces

        def may_cross(first: Array, second: Array) -> Array:
            first_faces, second_faces = (
                coedge_faces[contacts.brep.leading_coedges[side]] for side in (first, second)
            )
            is_near = np.isin(first * contacts.face_count + second_faces, near_keys)
            is_near |= np.isin(second * contacts.face_count + first_faces, near_keys)
            return is_near | (loops_may_cross & (first_faces == second_faces))

        crossing_points, crossing_tolerances, crossing_edges = graph.crossings(may_cross)
        points.append(crossing_points)
        tolerances.append(crossing_tolerances)
        origins.append(crossing_edges)

    is_apart = ~contacts.lie_on(edges, faces)
    edges, faces = edges[is_apart], faces[is_apart]
    if len(edges):
        active, curves = graph.active()
        edge_tolerances = graph.edge_tolerances()[edges]
        end_tolerances = VERTEX_REACH * graph.vertex_tolerances[graph.ends[edges]]
        hits = surface_hits(
            curves,
            contacts.geometry,
            CurveFacePairs(active.searchsorted(edges), faces, edge_tolerances, end_tolerances),
        )
        hit_tolerances = edge_tolerances[hits.pairs]
        is_on = contacts.geometry.are_on(
            faces[hits.pairs], hits.points, hit_tolerances + contacts.face_gaps[faces[hits.pairs]]
        )
        points.append(hits.points[is_on])
        tolerances.append(hit_tolerances[is_on])
        origins.append(edges[hits.pairs[is_on], None].repeat(2, axis=1))

    reach = np.full(2 * len(tangent_pairs), graph.tolerance)
    is_on = contacts.geometry.are_on(
        contacts.pairs.faces[tangent_pairs].ravel(), tangent_points.repeat(2, axis=0), reach
    )
    points.append(tangent_points[is_on.reshape(-1, 2).all(axis=1)])
    tolerances.append(np.full(len(points[-1]), graph.tolerance))
    origins.append(np.full((len(points[-1]), 2), -1))
    graph.add_vertices(np.concatenate(points), np.concatenate(tolerances), np.concatenate(origins))


def find_incidences(contacts: Contacts) -> Incidences:
    graph, brep = contacts.graph, contacts.brep
    vertices, faces = graph.active_vertices, np.unique(contacts.pairs.faces)
    if not len(vertices):
        return Incidences(vertices, vertices)
    boxes = boxes_round(graph.points[vertices, None], graph.vertex_tolerances[vertices])
    vertex, face = BoxTree(boxes).overlaps(BoxTree(contacts.face_boxes[faces]))
    vertices, faces = vertices[vertex], faces[face]
    distances = contacts.geometry.heights(faces, graph.points[vertices]).distances
    is_on = distances <= VERTEX_REACH * graph.vertex_tolerances[vertices]
    corners = graph.representatives[brep.coedge_vertices[:, 0]]
    is_active = np.isin(corners, graph.active_vertices)
    vertices, faces = unique_pairs(
        np.append(vertices[is_on], corners[is_active]),
        np.append(faces[is_on], brep.faces.coedge_faces[is_active]),
    )
    return Incidences(vertices, faces)


def vertices_on_pairs(contacts: Contacts, incidences: Incidences) -> PairVertices:
    """For each pair of faces, the vertices that lie on both surfaces."""
    vertices, faces = incidences
    first, second = matching_pairs(vertices, vertices)
    pairs = np.where(faces[first] < faces[second], contacts.pair_indices(faces[first], faces[second]), -1)
    first, pairs = first[pairs >= 0], pairs[pairs >= 0]
    vertices = vertices[first]

    coedge_faces = contacts.brep.faces.coedge_faces
    is_smooth = np.isin(contacts.geometry.analytic.kinds[coedge_faces], (PLANE, SPHERE))
    poles = np.flatnonzero(contacts.geometry.is_pole & ~is_smooth)
    pole_keys = (
        contacts.graph.representatives[contacts.brep.coedge_vertices[poles, 0]] * contacts.face_count
        + coedge_faces[poles]
    )
    is_pole = np.isin(vertices[:, None] * contacts.face_count + contacts.pairs.faces[pairs], pole_keys).any(
        axis=1
    )
    return PairVertices(
        pairs, vertices, contacts.graph.points[vertices], contacts.graph.vertex_tolerances[vertices], is_pole
    )


def imprint_edges_in_faces(contacts: Contacts, incidences: Incidences) -> None:
    """Find the edges that lie in faces which they do not bound. Both their ends are on the surface."""
    graph = contacts.graph
    active, curves = graph.active()
    vertices, vertex_faces = incidences
    curve, incidence = matching_pairs(graph.ends[active, 0], vertices)
    faces = vertex_faces[incidence]
    is_wanted = np.isin(
        graph.ends[active[curve], 1] * contacts.face_count + faces,
        vertices * contacts.face_count + vertex_faces,
    )
    is_wanted &= ~contacts.lie_on(active[curve], faces)
    is_wanted &= (np.ptp(graph.ends[active[curve]], axis=1) > 0) | (
        curves.ruler.totals[curve] > 10 * graph.vertex_tolerances[vertices[incidence]]
    )
    curve, faces = curve[is_wanted], faces[is_wanted]
    rows = contacts.edge_face_rows()
    candidate, row = matching_pairs(active[curve], rows[:, 0])
    chosen = np.unique(candidate[contacts.pair_indices(faces[candidate], rows[row, 1]) >= 0])
    if not len(chosen):
        return
    curve, faces = curve[chosen], faces[chosen]
    edges = active[curve]

    points = curves.at_fractions(curve, TESTED_FRACTIONS)
    distances = contacts.geometry.heights(
        faces.repeat(len(TESTED_FRACTIONS)), points.reshape(-1, 3)
    ).distances
    reach = np.maximum(
        EDGE_REACH * graph.edge_tolerances()[edges],
        VERTEX_REACH * graph.vertex_tolerances[graph.ends[edges]].max(axis=1),
    )
    lying = np.flatnonzero(distances.reshape(len(edges), -1).max(axis=1) <= reach)
    _, _, is_inside = contacts.geometry.locate(faces[lying], points[lying, 0], reach[lying])
    for edge, face in zip(edges[lying[is_inside]].tolist(), faces[lying[is_inside]].tolist(), strict=True):
        contacts.edge_faces[edge].add(face)
