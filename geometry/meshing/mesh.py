"""The result of meshing, and helpers for its table of faces.

A table of faces is (n, 4) vertex indices, with -1 as the fourth of a triangle. A corner index points
into the flattened table, so it is 4 * face + column.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, dot, running_total, unit
from ..limits import CREASE
from ..picture import wireframe
from ..proximity import equal_pairs
from .packing import pack_islands
from .polygons import Polygons, merged_polygons, polygons_of

#: For each column of a quad, the next one. Taking the columns in this order makes a quad start from its
#: second corner, and so split along its other diagonal.
NEXT_CORNER = [1, 2, 3, 0]


def _empty_rows(*row_shape: int, dtype: type = int) -> Array:
    return np.empty((0, *row_shape), dtype)


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """Vertices, faces and loose edges, each traceable to the shape that it came from.

    Shapes are identified by their index in the list that was meshed.
    """

    #: (vertices, 3) positions.
    vertices: Array
    #: (vertices,) the index of the shape that each vertex lies on.
    vertex_shapes: Array
    #: (vertices, 2) each vertex's parameters on that shape: (u, v) on a patch, and (t, 0) on a curve.
    vertex_parameters: Array
    #: (faces, 4) vertex indices. A triangle has -1 in the last column.
    faces: Array = field(default_factory=lambda: _empty_rows(4))
    #: (faces,) the index of the shape that each face came from.
    face_shapes: Array = field(default_factory=_empty_rows)
    #: (faces, 4, 2) texture coordinates, for each column of `faces`.
    uvs: Array = field(default_factory=lambda: _empty_rows(4, 2, dtype=float))
    #: (edges, 2) vertex indices: the loose edges of curves.
    edges: Array = field(default_factory=lambda: _empty_rows(2))
    #: The greatest `deviation` that was aimed for.
    tolerance: float = 0.0
    #: (faces,) the UV island of each face.
    _islands: Array = field(default_factory=_empty_rows)
    #: (faces, 4, 2) each corner's (u, v) on its face's patch. Only a mesh of patches alone has them.
    _corner_places: Array = field(default_factory=lambda: _empty_rows(4, 2, dtype=float))
    # These cost as much as the mesh itself, so they are computed on first use.
    _find_normals: Callable[[], Array] = lambda: _empty_rows(4, 3, dtype=float)
    _find_creases: Callable[[], Array] = lambda: _empty_rows(2)
    _find_deviation: Callable[[], float] = lambda: 0.0
    #: The indices of the shapes that could not be meshed.
    skipped: tuple[int, ...] = ()

    def __repr__(self) -> str:
        return f"<Mesh: {len(self.vertices)} vertices, {len(self.faces)} faces>"

    def _repr_svg_(self) -> str:
        face_edges = np.sort(_half_edge_vertices(self.faces), axis=1)
        distinct_edges = np.unique(np.concatenate([face_edges, self.edges]), axis=0)
        return wireframe(self.vertices[distinct_edges])

    def __getstate__(self) -> dict[str, object]:
        """Functions do not pickle, so the lazy values are computed now and stored in their stead."""
        for name in ("normals", "sharp_edges", "deviation"):
            getattr(self, name)
        return {name: value for name, value in vars(self).items() if not name.startswith("_find")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        vars(self).update(
            _find_normals=lambda: self.normals,
            _find_creases=lambda: self.sharp_edges,
            _find_deviation=lambda: self.deviation,
        )

    @property
    def quads(self) -> Array:
        """The faces that have four corners."""
        return self.faces[quad_mask(self.faces)]

    @cached_property
    def triangles(self) -> Array:
        """The whole surface as triangles, with each quad split in two."""
        return self._with_second_triangles(self.faces)[:, :3]

    @cached_property
    def normals(self) -> Array:
        """(faces, 4, 3) the exact unit normals of the shapes, for each column of `faces`."""
        return self._find_normals()

    @cached_property
    def deviation(self) -> float:
        """The greatest distance between the mesh and the shapes."""
        return self._find_deviation()

    @cached_property
    def sharp_edges(self) -> Array:
        """The pairs of vertices between which the surface has a crease."""
        return self._find_creases()

    def packed_uvs(self) -> Array:
        """Like `uvs`, but all side by side in the unit square, each in proportion to its size."""
        corner_points = self.vertices.take(self.faces[:, :3], axis=0)
        return pack_islands(corner_points, self.uvs, quad_mask(self.faces), self._islands)

    def triangulated(self) -> "Mesh":
        """The same mesh with triangles only."""
        faces = self._with_second_triangles(self.faces)
        faces[:, 3] = -1
        is_quad = quad_mask(self.faces)
        return replace(
            self,
            faces=faces,
            face_shapes=np.append(self.face_shapes, self.face_shapes[is_quad]),
            uvs=self._with_second_triangles(self.uvs),
            _islands=np.append(self._islands, self._islands[is_quad]),
            _find_normals=lambda: self._with_second_triangles(self.normals),
        )

    def polygons(self, ngons: bool = False) -> Polygons:
        """The faces as lists of corners. With `ngons`, a flat face is one, or a few if it has holes."""
        if ngons and len(self.faces):
            return merged_polygons(self.vertices, self.faces, self.face_shapes, self.uvs, self.normals)
        return polygons_of(self.faces)

    def _with_second_triangles(self, corner_values: Array) -> Array:
        """Append a row for the corners (0, 2, 3) of each quad. Its existing row serves for (0, 1, 2)."""
        second_triangles = corner_values[quad_mask(self.faces)][:, [0, 2, 3, 3]]
        return np.concatenate([corner_values, second_triangles])


def join_meshes(meshes: list[Mesh]) -> Mesh:
    """One mesh that holds all of these. Nothing is welded."""
    if len(meshes) == 1:
        return meshes[0]
    vertex_offsets = running_total(np.array([len(mesh.vertices) for mesh in meshes]))
    island_offsets = running_total(np.array([mesh._islands.max(initial=-1) + 1 for mesh in meshes]))

    def join_values(name: str) -> Array:
        return np.concatenate([getattr(mesh, name) for mesh in meshes])

    def join_indices(name: str, offsets: Array) -> Array:
        tables = [getattr(mesh, name) for mesh in meshes]
        return np.concatenate(
            [np.where(table < 0, -1, table + offset) for table, offset in zip(tables, offsets, strict=False)]
        )

    return Mesh(
        join_values("vertices"),
        join_values("vertex_shapes"),
        join_values("vertex_parameters"),
        faces=join_indices("faces", vertex_offsets),
        face_shapes=join_values("face_shapes"),
        uvs=join_values("uvs"),
        edges=join_indices("edges", vertex_offsets),
        skipped=tuple(index for mesh in meshes for index in mesh.skipped),
        _islands=join_indices("_islands", island_offsets),
        _find_creases=lambda: join_indices("sharp_edges", vertex_offsets),
        _find_normals=lambda: join_values("normals"),
        _find_deviation=lambda: max(mesh.deviation for mesh in meshes),
    )


def rotated_mesh(mesh: Mesh, matrix: Array) -> Mesh:
    """The mesh under a 3×3 matrix that only rotates and scales uniformly."""
    return replace(
        mesh, vertices=mesh.vertices @ matrix.T, _find_normals=lambda: unit(mesh.normals @ matrix.T)
    )


def corner_parameters(mesh: Mesh) -> Array:
    """(faces, 4, 2) the (u, v) at each corner. Only for a mesh of patches as `tessellate` returned it."""
    return mesh._corner_places


def crease_edges(faces: Array, normals: Array, poles: Array) -> Array:
    """(n, 2) vertex indices: the edges among these faces on whose two sides the corner normals differ.

    Normals at the vertices in `poles` are ignored, since the tip of a cone has many.
    """
    starts, ends = half_edges(faces)
    corner_vertices = faces.ravel()
    corner_normals = normals.reshape(-1, 3)
    first, second = equal_pairs(edge_keys(corner_vertices[starts], corner_vertices[ends]))
    is_sharp = np.zeros(len(first), dtype=bool)
    # The two half-edges of an edge run in opposite directions, so the start of each is the other's end.
    for corners, neighbours in ((starts[first], ends[second]), (ends[first], starts[second])):
        normals_differ = dot(corner_normals[corners], corner_normals[neighbours]) < np.cos(CREASE)
        is_sharp |= normals_differ & ~np.isin(corner_vertices[corners], poles)
    sharp = first[is_sharp]
    return np.column_stack([corner_vertices[starts[sharp]], corner_vertices[ends[sharp]]])


def boundary_edges(mesh: Mesh) -> Array:
    """(n, 2) vertex indices: the edges that have a face on one side only."""
    edges = _half_edge_vertices(mesh.faces)
    _, first_use, use_count = np.unique(edge_keys(*edges.T), return_index=True, return_counts=True)
    return edges[first_use[use_count == 1]]


def half_edges(faces: Array, chosen: Array | None = None) -> tuple[Array, Array]:
    """The corner indices at the start and at the end of each edge of each face.

    `chosen` is a mask shaped like `faces`, which limits this to the edges that leave those corners.
    """
    starts = np.flatnonzero(faces >= 0 if chosen is None else chosen)
    return starts, following_corners(faces, starts)


def _half_edge_vertices(faces: Array) -> Array:
    """(n, 2) vertex indices: the ends of each edge of each face."""
    return faces.ravel()[np.column_stack(half_edges(faces))]


def following_corners(faces: Array, corners: Array) -> Array:
    """For each corner index, that of the next corner round the same face."""
    in_last_column = (corners & 3) == 3  # as `% 4`, but faster
    following = np.where(in_last_column, corners - 3, corners + 1)
    past_triangle_end = faces.ravel()[following] < 0
    return np.where(past_triangle_end, following - 3, following)


def edge_keys(first: Array, second: Array) -> Array:
    """One integer for each edge, the same in both directions: the lower vertex is in the high 32 bits."""
    return (np.minimum(first, second).astype(np.int64) << 32) + np.maximum(first, second)


def grid_quads(nodes: Array) -> Array:
    """The cells of a grid of vertex indices, anticlockwise from the first axis to the second."""
    return np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=-1)


def as_faces(triangles: Array) -> Array:
    """A table of faces from (n, 3) vertex indices."""
    return np.column_stack([triangles, np.full(len(triangles), -1)])


def quad_mask(faces: Array) -> Array:
    """(n,) whether each face is a quad."""
    return faces[:, 3] >= 0


def reversed_columns(faces: Array) -> Array:
    """(n, 4) for each face, the order of its columns that flips it and keeps its first corner."""
    is_triangle = faces[:, 3:] < 0
    return np.where(is_triangle, [0, 2, 1, 3], [0, 3, 2, 1])


def face_means(values: Array, faces: Array) -> Array:
    """The mean over each face of (n, 4, k) values at its corners."""
    has_fourth = faces[:, 3:] >= 0
    total = values[:, 0] + values[:, 1] + values[:, 2] + values[:, 3] * has_fourth
    return total / (3 + has_fourth)
