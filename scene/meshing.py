"""Convert an object to an ordinary mesh object."""

import secrets
from typing import Any

import bpy
import numpy as np

from ..geometry import Curve, Mesh, checks, tessellate
from ..geometry.arrays import Array, unit
from . import bulk, copying, objects
from .context import link, object_mode, remove_with_data, require_editable
from .errors import SceneError
from .precision import weld_distance
from .spline_object import preview

# A source and its mesh know each other by a shared token. A pointer would keep a deleted one alive.
_TOKEN, _ORIGIN = "splinewright_token", "splinewright_origin"


def to_mesh(
    obj: bpy.types.Object,
    tolerance: float | None = None,
    resolution: int | None = None,
    *,
    triangles: bool = False,
    uvs: str = "packed",
    keep_source: bool = True,
    **options: Any,
) -> bpy.types.Object:
    """A mesh object in the same place; converting again updates it.

    Lengths are in scene units, so the object's scale counts. `uvs` is "packed" or "patch". Other
    options are those of `tessellate`; curves with a thickness become tubes, and filled ones are
    filled, unless told otherwise. The deviation reached is in the mesh's "deviation" property.
    """
    with object_mode():
        return Meshing(obj, tolerance, resolution, triangles, uvs, options).apply(keep_source)


class Meshing:
    """A mesh that has been worked out, and can no longer fail to be stored."""

    def __init__(
        self,
        obj: bpy.types.Object,
        tolerance: float | None,
        resolution: int | None,
        triangles: bool,
        uvs: str,
        options: dict[str, Any],
    ) -> None:
        self._source, self._packed = obj, checks.choice(uvs, "uvs", ("packed", "patch")) == "packed"
        shapes = objects.read(obj, evaluated=True)
        if not shapes:
            raise SceneError(f"{obj.name!r} has no splines with enough points to mesh")
        self._materials = np.array([item.material for item in objects.contents(obj).items])
        self._stretch = _stretch(obj)
        shapes = [shape.transform(self._stretch) for shape in shapes]
        if "profile" not in options and "fill" not in options:
            options = _as_shown(obj, shapes, float(np.cbrt(np.linalg.det(self._stretch)))) | options
        options = {"weld": weld_distance(shapes)} | options
        mesh = tessellate(shapes, tolerance, resolution, **options)
        self.mesh: Mesh = mesh.triangulated() if triangles else mesh

    def apply(self, keep_source: bool) -> bpy.types.Object:
        source = self._source
        if not keep_source:
            require_editable(source)
        result = mesh_of(source) or _new_result(source)
        self._fill(result)
        if not keep_source:
            name = source.name
            for collection in source.users_collection:
                collection.objects.unlink(source)
            for child in source.children:
                inverse = child.matrix_parent_inverse.copy()
                child.parent, child.matrix_parent_inverse = result, inverse
            remove_with_data(source)
            preview.tidy_helpers()
            result.name = name
            del result[_ORIGIN]
        return result

    def _fill(self, result: bpy.types.Object) -> None:
        mesh, data = self.mesh, result.data
        if data.shape_keys:
            result.shape_key_clear()
        data.clear_geometry()
        bulk.put_geometry(data, mesh.vertices @ np.linalg.inv(self._stretch), mesh.edges, mesh.faces)
        if len(self._source.material_slots) or not len(result.material_slots):
            copying.copy_materials(self._source, result)
        if len(mesh.faces):
            bulk.put_shading(
                data, mesh.faces, mesh.packed_uvs() if self._packed else mesh.uvs, mesh.sharp_edges
            )
            bulk.put_attribute(data, "material_index", self._materials[mesh.face_shapes], "FACE")
            data.normals_split_custom_set(unit(mesh.normals[mesh.faces >= 0] @ self._stretch).tolist())
        data["deviation"] = mesh.deviation
        data.update()


def _stretch(obj: bpy.types.Object) -> Array:
    """The scaling in the object's matrix, without its rotation or mirroring."""
    _, scales, axes = np.linalg.svd(objects.world_matrix(obj)[:3, :3])
    if scales[-1] <= 1e-9 * scales[0]:
        raise SceneError(f"{obj.name!r} is scaled to zero along an axis")
    return np.eye(3) if np.abs(scales - 1).max() < 1e-6 else axes.T * scales @ axes


def _as_shown(obj: bpy.types.Object, shapes: list[Any], scale: float) -> dict[str, Any]:
    if thickness := objects.thickness_of(obj):
        return {"profile": "tube", "radius": thickness * scale}
    flat = obj.type == "CURVE" and obj.data.dimensions == "2D" and obj.data.fill_mode != "NONE"
    return {"fill": flat and any(isinstance(shape, Curve) and shape.periodic for shape in shapes)}


def _results(token: Any) -> list[bpy.types.Object]:
    return [
        obj
        for obj in bpy.context.scene.objects
        if obj.type == "MESH"
        and not obj.library
        and hasattr(obj.get(_ORIGIN), "get")
        and obj[_ORIGIN].get("token") == token
    ]


def _prefer(candidates: list[bpy.types.Object], name: str) -> bpy.types.Object | None:
    """Duplicates carry the token too. The original has the name on record, or else the first."""
    return min(candidates, key=lambda obj: (obj.name != name, obj.name), default=None)


def source_of(result: bpy.types.Object) -> bpy.types.Object | None:
    """The object that a mesh was converted from, if it is still in the scene."""
    origin = result.get(_ORIGIN)
    if not hasattr(origin, "get"):
        return None
    sharing = [
        obj
        for obj in bpy.context.scene.objects
        if obj.get(_TOKEN) == origin.get("token") and objects.has_shapes(obj)
    ]
    return _prefer(sharing, origin.get("source"))


def mesh_of(source: bpy.types.Object) -> bpy.types.Object | None:
    """The mesh that converting this object again would update."""
    results = (
        [obj for obj in _results(source.get(_TOKEN)) if source_of(obj) == source] if _TOKEN in source else []
    )
    return _prefer(results, results[0][_ORIGIN].get("name")) if results else None


def _new_result(source: bpy.types.Object) -> bpy.types.Object:
    name = f"{source.name} Mesh"
    result = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    copying.copy_placement(source, result)
    result.hide_viewport = result.hide_render = False
    ours, bending = preview.modifier_of(source), objects.reader_for(source).deformers(source)
    copying.copy_modifiers([own for own in source.modifiers if own != ours and own not in bending], result)
    token = secrets.token_hex(8)
    if not source.library:
        source[_TOKEN] = token
    result[_ORIGIN] = {"token": token, "source": source.name, "name": result.name}
    link(result, source.users_collection)
    return result
