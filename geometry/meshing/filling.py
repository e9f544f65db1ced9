"""Fill closed, flat outlines.

The outlines of each plane are cut where they cross. The fill rule picks a region by its winding numbers, and
that region is triangulated.
"""

import numpy as np

from ..arguments import FillRule
from ..arrays import Array, extent
from ..errors import GeometryError
from ..limits import TOUCHING
from ..planar.planes import Plane, by_plane
from ..planar.regions import Arrangement, enclosed
from ..planar.triangulation import triangulate
from ..proximity import components, equal_pairs, renumber
from .mesh import Mesh, as_faces, edge_keys


def fill(outlines: list[Mesh], domain_ends: list[float], rule: FillRule) -> list[Mesh]:
    """One flat mesh for each plane that has some area.

    The outlines are closed polylines, and `domain_ends` has the parameter at which each returns to its start.
    """
    error_subjects = [f"Curve {outline.vertex_shapes[0] + 1} cannot be filled: it" for outline in outlines]
    meshes = []
    for plane, members in by_plane([outline.vertices for outline in outlines], error_subjects):
        plane_outlines = [outlines[index] for index in members]
        plane_domain_ends = [domain_ends[index] for index in members]
        if mesh := _fill_plane(plane, plane_outlines, plane_domain_ends, rule):
            meshes.append(mesh)
    if not meshes:
        raise GeometryError("The curves cannot be filled: they enclose no area")
    return meshes


def _fill_plane(plane: Plane, outlines: list[Mesh], domain_ends: list[float], rule: FillRule) -> Mesh | None:
    """None if the outlines enclose nothing."""
    loops = [np.concatenate([outline.vertices, outline.vertices[:1]]) for outline in outlines]
    loop_points = np.concatenate(loops)
    loop_parameters = np.concatenate(
        [
            np.append(outline.vertex_parameters[:, 0], end)
            for outline, end in zip(outlines, domain_ends, strict=True)
        ]
    )
    arrangement = Arrangement([plane.to_plane(loop) for loop in loops], TOUCHING * extent(loop_points))
    weights = arrangement.weights_for(rule, np.zeros(len(loops), int))
    boundary = arrangement.boundary(weights, lambda windings: enclosed(windings[:, 0], rule))
    if not len(boundary.ends):
        return None

    # The nodes of the arrangement that are on the boundary, each with a boundary edge that leaves it.
    nodes, leaving_edges = np.unique(boundary.ends[:, 0], return_index=True)
    triangles = triangulate(arrangement.noded.points[nodes], nodes.searchsorted(boundary.ends))
    vertex_origins, triangles = _separate_fans(triangles)
    nodes = nodes[vertex_origins]
    leaving_edges = leaving_edges[vertex_origins]

    # Each vertex's index among the loop points. For a crossing it has a fraction along the segment.
    sources = arrangement.noded.sources[nodes]
    is_crossing = sources < 0
    loop_indices = np.where(is_crossing, boundary.parameters()[leaving_edges, 0], sources)
    t = np.interp(loop_indices, np.arange(len(loop_points)), loop_parameters)
    outline_shapes = np.array([outline.vertex_shapes[0] for outline in outlines])
    vertex_shapes = outline_shapes[arrangement.point_polylines[loop_indices.astype(int)]]

    faces = as_faces(triangles)
    plane_points = arrangement.points[nodes]
    vertex_uvs = (plane_points - plane_points.min(axis=0)) / np.ptp(plane_points, axis=0).max()
    return Mesh(
        vertices=np.where(is_crossing[:, None], plane.to_space(plane_points), loop_points[sources]),
        vertex_shapes=vertex_shapes,
        vertex_parameters=np.column_stack([t, np.zeros(len(t))]),
        faces=faces,
        face_shapes=vertex_shapes[triangles[:, 0]],
        uvs=vertex_uvs[faces],
        _islands=np.zeros(len(faces), dtype=int),
        _find_normals=lambda: np.tile(plane.axes[2], (len(faces), 4, 1)),
    )


def _separate_fans(triangles: Array) -> tuple[Array, Array]:
    """Where outlines touch, give each fan of triangles a separate vertex, so that the mesh is manifold.

    Returns the old index of each new vertex, and the triangles in the new vertices.
    """
    corner_vertices = triangles.ravel()
    next_corners = np.roll(np.arange(len(corner_vertices)).reshape(-1, 3), -1, axis=1).ravel()
    first, second = equal_pairs(edge_keys(corner_vertices, corner_vertices[next_corners]))
    # On a shared edge, the start of each half-edge is in the same fan as the end of the other.
    labels = components(
        len(corner_vertices), np.append(first, second), next_corners[np.append(second, first)]
    )
    first_corners, corner_fans = renumber(labels)
    return corner_vertices[first_corners], corner_fans.reshape(-1, 3)
