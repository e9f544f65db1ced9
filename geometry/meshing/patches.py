"""Mesh tensor, triangular and trimmed patches together.

The patches are sewn into a boundary representation. Each face gets a grid, each edge is divided once for both
of its faces, and each face is then filled out to its edges. So the mesh is closed wherever the patches are.
"""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from ..arrays import Array, running_total
from ..brep.face_bank import FaceBank
from ..brep.sewing import sew_bank, split_coedge
from ..brep.subfaces import creases_of, split_along
from ..errors import GeometryError
from ..shapes.kinds import AnyPatch
from ..shapes.loops import Coedge, Loop, box_loop
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from ..shapes.trimmed import Trimmed
from .density import Density
from .faces.bands import Filling
from .faces.boundaries import Boundaries
from .faces.charts import Charts
from .faces.edges import divide_edges
from .faces.welding import Nodes, Welded, weld
from .mesh import Mesh
from .shading import corner_normals, sharp_edges

_TRIANGLE_CORNERS = np.array([(0.0, 0, 1), (1, 0, 1), (0, 1, 1), (0, 0, 1)])
_TRIANGLE_LOOPS = [[Coedge(_TRIANGLE_CORNERS[None, side : side + 2]) for side in range(3)]]
# A grid with more inner nodes than this is evaluated as a tensor product.
_MIN_TENSOR_NODES = 1000


def mesh_patches(shapes: dict[int, AnyPatch], density: Density) -> Mesh:
    """One welded mesh. The keys of `shapes` are the indices by which the mesh refers to them."""
    shape_indices = np.array(list(shapes))
    # Once clamped, a periodic seam is a seam like any other, and no face wraps round in UV.
    patches = [shape.clamp() if isinstance(shape, Surface) else shape for shape in shapes.values()]
    faces, face_patches = _faces_of(patches)
    is_whole = np.array([not isinstance(patch, Trimmed) for patch in patches])[face_patches]
    brep = sew_bank(faces, np.full(len(faces), density.weld), np.zeros(len(faces), int))
    charts = Charts(brep, density, is_whole)
    boundaries = divide_edges(brep, charts, density)
    filling = Filling(boundaries, charts, brep.faces.surfaces, density)
    if not len(filling.cells):
        raise GeometryError("None of the trimmed patches can be meshed: their loops are tangled")
    density.progress(0.9)

    points = _node_points(boundaries, filling, charts, brep.faces)
    nodes = Nodes(
        points, face_patches[filling.node_faces], filling.uv, filling.node_vertices(), filling.touching_nodes
    )
    cells = filling.cells[np.argsort(filling.node_faces[filling.cells[:, 0]], kind="stable")]
    welded = weld(nodes, cells, brep, face_patches, density.weld)

    # For each node of the welded faces, the node that it is or that it is a copy of.
    source_nodes = np.append(np.arange(len(points)), welded.copied_nodes)
    is_used, vertex_of_node = _number_used_nodes(welded.faces, len(source_nodes))
    vertex_nodes = source_nodes[is_used]
    uvs = _texture_coordinates(welded, patches)
    normals = cache(lambda: corner_normals(welded, patches, points.take(source_nodes, axis=0)))
    missing = np.setdiff1d(face_patches[~is_whole], welded.face_patches)
    return Mesh(
        vertices=points.take(vertex_nodes, axis=0),
        vertex_shapes=shape_indices[nodes.patches[vertex_nodes]],
        vertex_parameters=nodes.uv.take(vertex_nodes, axis=0),
        faces=vertex_of_node[welded.faces],
        face_shapes=shape_indices[welded.face_patches],
        uvs=uvs,
        _islands=welded.face_patches,
        _corner_places=welded.corner_uv,
        _find_creases=lambda: vertex_of_node[sharp_edges(welded, uvs, patches, normals())],
        _find_normals=normals,
        _find_deviation=lambda: max(deviation() for deviation in (filling.deviation, *charts.deviations)),
        skipped=tuple(shape_indices[np.union1d(face_patches[filling.has_failed], missing)].tolist()),
    )


def _faces_of(patches: list[AnyPatch]) -> tuple[FaceBank, Array]:
    """The faces, and each one's patch. A whole patch is one face, since its grid has its creases."""
    surfaces: list[Surface | Triangle] = []
    face_loops: list[Sequence[Loop]] = []
    counts = np.ones(len(patches), int)
    for index, patch in enumerate(patches):
        if isinstance(patch, Trimmed):
            parts = split_along(patch, creases_of(patch.surface))
            surfaces += [part.surface for part in parts]
            face_loops += [part._coedge_loops for part in parts]
            counts[index] = len(parts)
        else:
            surfaces.append(patch)
            face_loops.append(
                _TRIANGLE_LOOPS if isinstance(patch, Triangle) else [_sides_of(patch, len(patches) > 1)]
            )
    return FaceBank(surfaces, face_loops), np.repeat(np.arange(len(patches)), counts)


@lru_cache(maxsize=16)
def _box_loop(domain: tuple[tuple[float, float], tuple[float, float]]) -> Loop:
    return box_loop(*np.array(domain).T)


def _sides_of(surface: Surface, has_neighbours: bool) -> Loop:
    """A neighbour needs a vertex wherever a crease ends, so the sides are split there."""
    sides = _box_loop(surface.domain)
    if not has_neighbours:
        return sides
    loop = []
    creases = creases_of(surface)
    for index, side in enumerate(sides):
        axis = index % 2
        if not len(creases[axis]):
            loop.append(side)
            continue
        start, end = side.spans[0, :, axis]
        loop += split_coedge(side, np.sort((creases[axis] - start) / (end - start)))
    return loop


def _node_points(boundaries: Boundaries, filling: Filling, charts: Charts, faces: FaceBank) -> Array:
    """(nodes, 3)"""
    points = np.empty((len(filling.uv), 3))
    first_inner = len(boundaries.points)
    points[:first_inner] = boundaries.points
    is_remaining = np.arange(len(points)) >= first_inner
    grid = filling.grid
    inner_counts = np.bincount(grid.node_faces, minlength=len(faces))
    firsts = running_total(inner_counts)
    is_large = (inner_counts > _MIN_TENSOR_NODES) & charts.is_measured & ~faces.surfaces.is_triangle
    for face in np.flatnonzero(is_large).tolist():
        us, vs = (axis.t[axis.firsts[face] : axis.firsts[face + 1]] for axis in charts.axes)
        rows, columns = grid.node_indices[firsts[face] : firsts[face + 1]].T
        nodes = slice(first_inner + firsts[face], first_inner + firsts[face + 1])
        points[nodes] = (
            faces.surface(face).evaluate_grid(us, vs).reshape(-1, 3).take(rows * len(vs) + columns, axis=0)
        )
        is_remaining[nodes] = False
    points[is_remaining] = faces.surfaces.at(filling.node_faces[is_remaining], filling.uv[is_remaining])
    return points


def _number_used_nodes(faces: Array, node_count: int) -> tuple[Array, Array]:
    """Whether some face uses each node, and each node's index among those that are used.

    The indices have an extra last entry, so that the -1 of a triangle maps to -1.
    """
    is_used = np.zeros(node_count + 1, dtype=bool)
    is_used[faces] = True
    is_used = is_used[:-1]
    return is_used, np.append(np.cumsum(is_used) - 1, -1)


def _texture_coordinates(welded: Welded, patches: list[AnyPatch]) -> Array:
    """(faces, 4, 2) each corner's parameters, with its patch's domain mapped to the unit square."""
    unit_square = ((0, 1), (0, 1))
    # Indexed [patch, axis, end].
    domains = np.array(
        [unit_square if isinstance(patch, Triangle) else patch.domain for patch in patches], dtype=float
    )
    # Mirror u on the patches that were flipped, so that no texture comes out back to front.
    domains[welded.is_flipped, 0] = domains[welded.is_flipped, 0, ::-1]

    def at_corners(patch_values: Array) -> Array:
        # Repeating the pair for each corner is faster than broadcasting over such short axes.
        return np.tile(patch_values, 4).take(welded.face_patches, axis=0).reshape(-1, 4, 2)

    low, high = at_corners(domains[..., 0]), at_corners(domains[..., 1])
    return (welded.corner_uv - low) / (high - low)
