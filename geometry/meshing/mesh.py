"""The result of meshing."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, dot, running_total, unit
from ..limits import CREASE
from ..picture import wireframe
from ..proximity import equal_pairs
from .packing import pack_islands


def _none(*shape: int, dtype: type = int) -> Array:
    return np.empty((0, *shape), dtype)


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """Vertices, faces and loose edges, with the way back to the shapes that they came from.

    `faces` has four columns; a triangle has -1 in the last. `uvs` and `normals` hold a value for
    each of those columns. `deviation` is the greatest distance between the mesh and the shapes,
    and `tolerance` the one that was aimed for. `skipped` numbers the shapes that could not be meshed.
    `face_shapes` and `vertex_shapes` number the shape that each came from, and `vertex_parameters` has
    the place on it. `edges` are the loose edges of curves.
    """

    vertices: Array
    vertex_shapes: Array
    vertex_parameters: Array
    faces: Array = field(default_factory=lambda: _none(4))
    face_shapes: Array = field(default_factory=_none)
    uvs: Array = field(default_factory=lambda: _none(4, 2, dtype=float))
    edges: Array = field(default_factory=lambda: _none(2))
    tolerance: float = 0.0
    _islands: Array = field(default_factory=_none)
    _corner_places: Array = field(default_factory=lambda: _none(4, 2, dtype=float))
    # These cost as much as the mesh itself, so they wait until someone asks.
    _find_normals: Callable[[], Array] = lambda: _none(4, 3, dtype=float)
    _find_creases: Callable[[], Array] = lambda: _none(2)
    _find_deviation: Callable[[], float] = lambda: 0.0
    skipped: tuple[int, ...] = ()

    def __repr__(self) -> str:
        return f"<Mesh: {len(self.vertices)} vertices, {len(self.faces)} faces>"

    def _repr_svg_(self) -> str:
        sides = np.sort(self.faces.ravel()[np.column_stack(half_edges(self.faces))], axis=1)
        return wireframe(self.vertices[np.unique(np.concatenate([sides, self.edges]), axis=0)])

    def __getstate__(self) -> dict[str, object]:
        """What was waiting to be worked out is worked out now, since functions do not pickle."""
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
        return self.faces[self.faces[:, 3] >= 0]

    @cached_property
    def triangles(self) -> Array:
        """The whole surface as triangles, with each quad split in two."""
        return self._split(self.faces)[:, :3]

    @cached_property
    def normals(self) -> Array:
        """The shapes' own unit normals at the corners of the faces."""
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
        return pack_islands(
            self.vertices.take(self.faces[:, :3], axis=0), self.uvs, self.faces[:, 3] >= 0, self._islands
        )

    def triangulated(self) -> "Mesh":
        """The same mesh with triangles only."""
        faces = self._split(self.faces)
        faces[:, 3] = -1
        quads = self.faces[:, 3] >= 0
        return replace(
            self,
            faces=faces,
            face_shapes=np.append(self.face_shapes, self.face_shapes[quads]),
            uvs=self._split(self.uvs),
            _islands=np.append(self._islands, self._islands[quads]),
            _find_normals=lambda: self._split(self.normals),
        )

    def _split(self, corners: Array) -> Array:
        return np.concatenate([corners, corners[self.faces[:, 3] >= 0][:, [0, 2, 3, 3]]])


def join_meshes(meshes: list[Mesh]) -> Mesh:
    if len(meshes) == 1:
        return meshes[0]
    starts = running_total(np.array([len(mesh.vertices) for mesh in meshes]))
    islands = running_total(np.array([mesh._islands.max(initial=-1) + 1 for mesh in meshes]))

    def joined(name: str, offsets: Array | None = None) -> Array:
        parts = [getattr(mesh, name) for mesh in meshes]
        if offsets is not None:
            parts = [np.where(part < 0, -1, part + by) for part, by in zip(parts, offsets, strict=False)]
        return np.concatenate(parts)

    return Mesh(
        joined("vertices"),
        joined("vertex_shapes"),
        joined("vertex_parameters"),
        faces=joined("faces", starts),
        face_shapes=joined("face_shapes"),
        uvs=joined("uvs"),
        edges=joined("edges", starts),
        skipped=tuple(number for mesh in meshes for number in mesh.skipped),
        _islands=joined("_islands", islands),
        _find_creases=lambda: joined("sharp_edges", starts),
        _find_normals=lambda: joined("normals"),
        _find_deviation=lambda: max(mesh.deviation for mesh in meshes),
    )


def turned_mesh(mesh: Mesh, matrix: Array) -> Mesh:
    """By a 3×3 matrix that only turns and scales evenly."""
    return replace(
        mesh, vertices=mesh.vertices @ matrix.T, _find_normals=lambda: unit(mesh.normals @ matrix.T)
    )


def corner_places(mesh: Mesh) -> Array:
    """For a mesh of patches, fresh from `tessellate`: the parameters at each corner of each face."""
    return mesh._corner_places


def creases(faces: Array, normals: Array, poles: Array) -> Array:
    """The edges among these faces on whose two sides the normals differ."""
    starts, ends = half_edges(faces)
    flat, normals = faces.ravel(), normals.reshape(-1, 3)
    ours, theirs = equal_pairs(edge_keys(flat[starts], flat[ends]))
    sharp = np.zeros(len(ours), dtype=bool)
    for here, there in ((starts[ours], ends[theirs]), (ends[ours], starts[theirs])):
        bent = dot(normals[here], normals[there]) < np.cos(CREASE)
        sharp |= bent & ~np.isin(flat[here], poles)  # a cone's tip has many normals
    return np.column_stack([flat[starts[ours[sharp]]], flat[ends[ours[sharp]]]])


def boundary_edges(mesh: Mesh) -> Array:
    """(n, 2) vertices: the edges that have a face on one side only."""
    pairs = mesh.faces.ravel()[np.column_stack(half_edges(mesh.faces))]
    _, first, uses = np.unique(edge_keys(*pairs.T), return_index=True, return_counts=True)
    return pairs[first[uses == 1]]


def half_edges(faces: Array, chosen: Array | None = None) -> tuple[Array, Array]:
    """The start and end of every edge of every face, or of chosen ones, as flat corner places."""
    starts = np.flatnonzero(faces >= 0 if chosen is None else chosen)
    return starts, following_corners(faces, starts)


def following_corners(faces: Array, corners: Array) -> Array:
    following = np.where(corners & 3 == 3, corners - 3, corners + 1)
    return np.where(faces.ravel()[following] < 0, following - 3, following)


def edge_keys(first: Array, second: Array) -> Array:
    """One number for each edge, the same in both directions."""
    return (np.minimum(first, second).astype(np.int64) << 32) + np.maximum(first, second)


def grid_quads(nodes: Array) -> Array:
    """The cells of a grid of vertex numbers, anticlockwise from the first axis to the second."""
    return np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=-1)


def as_faces(triangles: Array) -> Array:
    return np.column_stack([triangles, np.full(len(triangles), -1)])


def face_means(values: Array, faces: Array) -> Array:
    """The mean over each face of values given at its corners."""
    quads = faces[:, 3:] >= 0
    return (values[:, 0] + values[:, 1] + values[:, 2] + values[:, 3] * quads) / (3 + quads)
