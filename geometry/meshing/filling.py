"""Fill closed, flat outlines."""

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


def fill(outlines: list[Mesh], last_parameters: list[float], rule: FillRule) -> list[Mesh]:
    """One flat mesh for each plane that has some area. The outlines are closed polylines."""
    names = [f"Curve {outline.vertex_shapes[0] + 1} cannot be filled: it" for outline in outlines]
    meshes = [
        _fill_plane(plane, [outlines[k] for k in members], [last_parameters[k] for k in members], rule)
        for plane, members in by_plane([outline.vertices for outline in outlines], names)
    ]
    if not any(meshes):
        raise GeometryError("The curves cannot be filled: they enclose no area")
    return [mesh for mesh in meshes if mesh]


def _fill_plane(
    plane: Plane, outlines: list[Mesh], last_parameters: list[float], rule: FillRule
) -> Mesh | None:
    rings = [np.concatenate([outline.vertices, outline.vertices[:1]]) for outline in outlines]
    given = np.concatenate(rings)
    arrangement = Arrangement([plane.flat(ring) for ring in rings], TOUCHING * extent(given))
    weights = arrangement.weights_for(rule, np.zeros(len(rings), int))
    boundary = arrangement.boundary(weights, lambda windings: enclosed(windings[:, 0], rule))
    if not len(boundary.ends):
        return None
    used, first = np.unique(boundary.ends[:, 0], return_index=True)
    points, triangles = _fans_apart(
        triangulate(arrangement.noded.points[used], used.searchsorted(boundary.ends))
    )
    used, edge = used[points], first[points]

    sources = arrangement.noded.sources[used]
    places = np.where(sources < 0, boundary.places()[edge, 0], sources)
    t = [
        np.append(outline.vertex_parameters[:, 0], end)
        for outline, end in zip(outlines, last_parameters, strict=True)
    ]
    shapes = np.array([outline.vertex_shapes[0] for outline in outlines])[
        arrangement.owners[places.astype(int)]
    ]
    faces, flat = as_faces(triangles), arrangement.points[used]
    return Mesh(
        np.where(sources[:, None] < 0, plane.placed(flat), given[sources]),
        shapes,
        np.column_stack([np.interp(places, np.arange(len(given)), np.concatenate(t)), 0 * places]),
        faces=faces,
        face_shapes=shapes[triangles[:, 0]],
        uvs=((flat - flat.min(axis=0)) / np.ptp(flat, axis=0).max())[faces],
        _islands=np.zeros(len(faces), dtype=int),
        _find_normals=lambda: np.tile(plane.axes[2], (len(faces), 4, 1)),
    )


def _fans_apart(triangles: Array) -> tuple[Array, Array]:
    """Where outlines touch, each fan of triangles gets a vertex of its own: the points, and the triangles."""
    corners = triangles.ravel()
    following = np.roll(np.arange(len(corners)).reshape(-1, 3), -1, axis=1).ravel()
    ours, theirs = equal_pairs(edge_keys(corners, corners[following]))
    leads, fans = renumber(
        components(len(corners), np.append(ours, theirs), following[np.append(theirs, ours)])
    )
    return corners[leads], fans.reshape(-1, 3)
