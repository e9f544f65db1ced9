"""All bulk reads and writes between numpy and Blender."""

from typing import Literal, Protocol, cast

import bpy
import numpy as np
from mathutils import Matrix

from ...geometry.arrays import Array, running_total
from ...geometry.meshing.mesh import edge_keys

_ATTRIBUTE_FIELDS = {
    "FLOAT": "value",
    "INT": "value",
    "BOOLEAN": "value",
    "FLOAT2": "vector",
    "FLOAT_VECTOR": "vector",
}
_SAME_NORMAL = 1e-5  # Blender keeps them to about 1e-4
_STORED_AS = {"f": np.float32, "i": np.int32, "u": np.int32, "b": np.bool_}


class Items(Protocol):
    """Any of Blender's collections."""

    def __len__(self) -> int: ...
    def foreach_get(self, attr: str, seq: Array, /) -> None: ...
    def foreach_set(self, attr: str, seq: Array, /) -> None: ...


Domain = Literal["POINT", "EDGE", "FACE", "CORNER"]


def attribute_values(
    mesh: bpy.types.Mesh, name: str
) -> "bpy.types.bpy_prop_collection[bpy.types.FloatAttributeValue]":
    return cast(bpy.types.FloatAttribute, mesh.attributes[name]).data


def get(collection: Items, name: str, width: int = 1, kind: str = "f") -> Array:
    """One property of every item. Floats come back as float64."""
    values: Array = np.empty(len(collection) * width, _STORED_AS[kind])
    collection.foreach_get(name, values)
    values = values.astype(float) if kind == "f" else values
    return values.reshape(-1, width) if width > 1 else values


def put(collection: Items, name: str, values: Array) -> None:
    collection.foreach_set(name, np.ascontiguousarray(values, _STORED_AS[values.dtype.kind]).ravel())


def get_attribute(mesh: bpy.types.Mesh, name: str, data_type: str) -> Array | None:
    """A point attribute of numbers, if the mesh has one of that name and type."""
    attribute = mesh.attributes.get(name)
    if attribute is None or (attribute.domain, attribute.data_type) != ("POINT", data_type):
        return None
    return get(attribute.data, "value", kind=data_type[0].lower())


def put_attribute(mesh: bpy.types.Mesh, name: str, values: Array, domain: Domain = "POINT") -> None:
    data_type = {"f": "FLOAT", "b": "BOOLEAN"}.get(values.dtype.kind, "INT")
    if values.ndim == 2:
        data_type = "FLOAT2" if values.shape[1] == 2 else "FLOAT_VECTOR"
    if name in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[name])
    mesh.attributes.new(name, cast(Literal["FLOAT"], data_type), domain)
    if len(values):
        put(attribute_values(mesh, name), _ATTRIBUTE_FIELDS[data_type], values)


def put_geometry(
    mesh: bpy.types.Mesh, vertices: Array, edges: Array | None = None, faces: Array | None = None
) -> None:
    """Fill a mesh that has no edges or faces. Faces have four columns, with -1 after a triangle."""
    mesh.vertices.add(len(vertices) - len(mesh.vertices))
    if len(vertices):
        put(attribute_values(mesh, "position"), "vector", vertices)
    if edges is not None and len(edges):
        mesh.edges.add(len(edges))
        put(attribute_values(mesh, ".edge_verts"), "value", edges)
    if faces is not None and len(faces):
        starts = running_total(3 + (faces[:, 3] >= 0))
        mesh.loops.add(int(starts[-1]))
        mesh.polygons.add(len(faces))
        put(mesh.polygons, "loop_start", starts[:-1])
        put(attribute_values(mesh, ".corner_vert"), "value", faces[faces >= 0])
    mesh.update(calc_edges=len(mesh.polygons) > 0)


def at_corners(values: Array, faces: Array) -> Array:
    """From four rows for each face to one for each of Blender's corners."""
    return values.reshape(faces.size, -1).compress(faces.ravel() >= 0, axis=0)


def put_normals(mesh: bpy.types.Mesh, faces: Array, normals: Array) -> None:
    """One for each corner. Blender takes them one by one, so where they agree, one for each vertex."""
    vertices, shared = faces[faces >= 0], np.zeros((len(mesh.vertices), 3))
    for column, values in zip(shared.T, normals.T, strict=True):
        column[vertices] = values
    agree = np.abs(shared.take(vertices, axis=0) - normals).max() < _SAME_NORMAL
    # As tuples: so many lists would set the garbage collector going, for longer than all the rest takes.
    rows = cast(list[list[float]], list(zip(*(shared if agree else normals).T.tolist(), strict=True)))
    (mesh.normals_split_custom_set_from_vertices if agree else mesh.normals_split_custom_set)(rows)


def put_shading(mesh: bpy.types.Mesh, faces: Array, uvs: Array, sharp_edges: Array) -> None:
    if not len(faces):
        return
    put_attribute(mesh, "UVMap", at_corners(uvs, faces), "CORNER")
    mesh.uv_layers.active = mesh.uv_layers["UVMap"]
    mesh.uv_layers["UVMap"].active_render = True
    if len(sharp_edges):
        ours = edge_keys(*get(attribute_values(mesh, ".edge_verts"), "value", 2, "i").T)
        put_attribute(mesh, "sharp_edge", np.isin(ours, edge_keys(*sharp_edges.T)), "EDGE")


def matrix_of(matrix: Matrix) -> Array:
    return np.array(matrix, dtype=float)
