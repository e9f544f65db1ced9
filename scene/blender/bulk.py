"""All bulk reads and writes between numpy and Blender."""

from typing import Literal, Protocol, cast

import bpy
import numpy as np
from mathutils import Matrix

from ...geometry import Polygons
from ...geometry.arrays import Array
from ...geometry.meshing.mesh import edge_keys

#: For each type of attribute, the property of an element that holds its value.
_ATTRIBUTE_FIELDS = {
    "FLOAT": "value",
    "INT": "value",
    "BOOLEAN": "value",
    "FLOAT2": "vector",
    "FLOAT_VECTOR": "vector",
}
_NORMAL_TOLERANCE = 1e-5  # Blender stores normals to about 1e-4
#: For each of numpy's dtype kinds, the type that Blender stores, and so copies without conversion.
_BLENDER_DTYPES = {"f": np.float32, "i": np.int32, "u": np.int32, "b": np.bool_}


class BulkCollection(Protocol):
    """Any of Blender's collections."""

    def __len__(self) -> int: ...
    def foreach_get(self, attr: str, seq: Array, /) -> None: ...
    def foreach_set(self, attr: str, seq: Array, /) -> None: ...


Domain = Literal["POINT", "EDGE", "FACE", "CORNER"]


def attribute_values(
    mesh: bpy.types.Mesh, name: str
) -> "bpy.types.bpy_prop_collection[bpy.types.FloatAttributeValue]":
    return cast(bpy.types.FloatAttribute, mesh.attributes[name]).data


def get(collection: BulkCollection, name: str, width: int = 1, kind: str = "f") -> Array:
    """One property of every element, as (n,) or (n, width). `kind` is a dtype kind; floats are float64."""
    values: Array = np.empty(len(collection) * width, _BLENDER_DTYPES[kind])
    collection.foreach_get(name, values)
    if kind == "f":
        values = values.astype(float)
    return values.reshape(-1, width) if width > 1 else values


def put(collection: BulkCollection, name: str, values: Array) -> None:
    collection.foreach_set(name, np.ascontiguousarray(values, _BLENDER_DTYPES[values.dtype.kind]).ravel())


def get_attribute(mesh: bpy.types.Mesh, name: str, data_type: str) -> Array | None:
    """A point attribute of numbers, if the mesh has one of that name and type."""
    attribute = mesh.attributes.get(name)
    if attribute is None or (attribute.domain, attribute.data_type) != ("POINT", data_type):
        return None
    dtype_kind = data_type[0].lower()  # FLOAT, INT and BOOLEAN begin with numpy's letters for them
    return get(attribute.data, "value", kind=dtype_kind)


def put_attribute(mesh: bpy.types.Mesh, name: str, values: Array, domain: Domain = "POINT") -> None:
    """Create or replace an attribute. Its type follows from the dtype and shape of `values`."""
    data_type = {"f": "FLOAT", "b": "BOOLEAN"}.get(values.dtype.kind, "INT")
    if values.ndim == 2:
        data_type = "FLOAT2" if values.shape[1] == 2 else "FLOAT_VECTOR"
    if name in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[name])
    mesh.attributes.new(name, cast(Literal["FLOAT"], data_type), domain)
    if len(values):
        put(attribute_values(mesh, name), _ATTRIBUTE_FIELDS[data_type], values)


def put_geometry(
    mesh: bpy.types.Mesh, vertices: Array, edges: Array | None = None, polygons: Polygons | None = None
) -> None:
    """Fill a mesh that has no edges or faces."""
    mesh.vertices.add(len(vertices) - len(mesh.vertices))
    if len(vertices):
        put(attribute_values(mesh, "position"), "vector", vertices)
    if edges is not None and len(edges):
        mesh.edges.add(len(edges))
        put(attribute_values(mesh, ".edge_verts"), "value", edges)
    if polygons is not None and len(polygons.vertices):
        mesh.loops.add(len(polygons.vertices))
        mesh.polygons.add(len(polygons.starts) - 1)
        put(mesh.polygons, "loop_start", polygons.starts[:-1])
        put(attribute_values(mesh, ".corner_vert"), "value", polygons.vertices)
    mesh.update(calc_edges=len(mesh.polygons) > 0)


def _as_tuples(vectors: Array) -> list[list[float]]:
    """The rows as tuples, typed as Blender's stubs want them.

    As many lists would start the garbage collector, which takes longer than all the rest.
    """
    columns = vectors.T.tolist()
    return cast(list[list[float]], list(zip(*columns, strict=True)))


def put_normals(mesh: bpy.types.Mesh, polygons: Polygons, normals: Array) -> None:
    """Set custom normals from one row for each corner.

    Blender reads them one by one. So if the corners at every vertex agree, it is given one for each vertex.
    """
    corner_vertices = polygons.vertices
    # Each vertex takes the normal of one of its corners, a coordinate at a time.
    vertex_normals = np.zeros((len(mesh.vertices), 3))
    for vertex_column, corner_column in zip(vertex_normals.T, normals.T, strict=True):
        vertex_column[corner_vertices] = corner_column
    greatest_difference = np.abs(vertex_normals.take(corner_vertices, axis=0) - normals).max()
    if greatest_difference < _NORMAL_TOLERANCE:
        mesh.normals_split_custom_set_from_vertices(_as_tuples(vertex_normals))
    else:
        mesh.normals_split_custom_set(_as_tuples(normals))


def put_shading(mesh: bpy.types.Mesh, polygons: Polygons, uvs: Array, sharp_edges: Array) -> None:
    """Set the UV map from four rows for each face, and mark the (n, 2) vertex pairs as sharp edges."""
    if not len(polygons.vertices):
        return
    put_attribute(mesh, "UVMap", polygons.at_corners(uvs), "CORNER")
    mesh.uv_layers.active = mesh.uv_layers["UVMap"]
    mesh.uv_layers["UVMap"].active_render = True
    if len(sharp_edges):
        mesh_edges = get(attribute_values(mesh, ".edge_verts"), "value", width=2, kind="i")
        is_sharp = np.isin(edge_keys(*mesh_edges.T), edge_keys(*sharp_edges.T))
        put_attribute(mesh, "sharp_edge", is_sharp, "EDGE")


def matrix_of(matrix: Matrix) -> Array:
    return np.array(matrix, dtype=float)
