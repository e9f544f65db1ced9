"""Convert an object to an ordinary mesh object."""

import secrets
from collections.abc import Callable
from typing import Literal, TypedDict, Unpack

import bpy
import numpy as np

from ...geometry import Mesh, tessellate
from ...geometry.toolkit import Array, Profile, checks, unit
from ..blender import bulk, copying
from ..blender.access import current_scene, has_property, mesh_data, shape_data
from ..blender.context import link, object_mode, require_editable
from ..errors import SceneError
from ..storage import objects
from ..storage.native.reading import extras_of, facing_swapped, is_filled, is_native
from ..storage.precision import weld_distance
from ..storage.spline_object import preview

# A source and its mesh know each other by a shared token. A pointer would keep a deleted one alive.
_TOKEN, _ORIGIN = "splinewright_token", "splinewright_origin"


class MeshOptions(TypedDict, total=False):
    """The keywords of `geometry.tessellate`."""

    max_angle: float | None
    max_edge: float | None
    spacing: float | None
    profile: Profile | None
    radius: float
    sides: int | None
    caps: bool
    fill: bool
    weld: float | None
    progress: Callable[[float], None] | None


def to_mesh(
    obj: bpy.types.Object,
    tolerance: float | None = None,
    resolution: int | None = None,
    *,
    triangles: bool = False,
    uvs: Literal["packed", "patch"] = "packed",
    keep_source: bool = True,
    **options: Unpack[MeshOptions],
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
        uvs: Literal["packed", "patch"],
        options: MeshOptions,
    ) -> None:
        self._source, self._packed = obj, checks.choice(uvs, "uvs", ("packed", "patch")) == "packed"
        shapes = objects.read(obj, evaluated=True)
        if not shapes:
            raise SceneError(f"{obj.name!r} has no splines with enough points to mesh")
        self._materials = np.array([item.material for item in objects.contents(obj).items])
        self._stretch = _stretch(obj)
        self.notes: list[str] = []
        if "profile" not in options and "fill" not in options:
            self.notes = [f"The {what} of {obj.name!r} is not in the mesh" for what in extras_of(obj)]
            shown: MeshOptions = {"fill": is_filled(obj)}
            if (thickness := objects.thickness_of(obj)) and not shown["fill"]:
                # The tube is round before the object's scale, so that must not be applied first.
                self._stretch = np.linalg.norm(self._stretch, 2) * np.eye(3)
                shown = {"profile": "tube", "radius": thickness * self._stretch[0, 0]}
            options = shown | options
        shapes = [
            (facing_swapped(shape) if is_native(obj) else shape).transform(self._stretch) for shape in shapes
        ]
        options = {"weld": weld_distance(shapes), **options}
        mesh = tessellate(shapes, tolerance, resolution, **options)
        self.mesh: Mesh = mesh.triangulated() if triangles else mesh

    def apply(self, keep_source: bool) -> bpy.types.Object:
        source, result = self._source, mesh_of(self._source)
        if not keep_source:
            require_removable(source)
        if result and (
            shape_data(result).shape_keys or result.vertex_groups or mesh_data(result).color_attributes
        ):
            self.notes.append(
                f"{result.name!r} has shape keys, groups or colours of its own, so a new mesh was made"
            )
            del result[_ORIGIN]
            result = None
        result = result or _new_result(source)
        self._follow(result)
        self._fill(result)
        result[_ORIGIN].update({"source": source.name, "name": result.name})
        if not keep_source:
            name = source.name
            for key, value in [pair for pair in source.items() if pair[0] != _TOKEN]:
                result[key] = value
            copying.succeed(source, result)
            preview.tidy_helpers()
            result.name = name
            del result[_ORIGIN]
        return result

    def _follow(self, result: bpy.types.Object) -> None:
        """Take the source's place, and those of its later modifiers that the mesh does not have yet."""
        source = self._source
        if result.parent != source and result not in (source.parent, *source.children_recursive):
            for name in ("parent", "parent_type", "parent_bone", "matrix_parent_inverse", "matrix_basis"):
                setattr(result, name, getattr(source, name))
        earlier = [preview.preview_modifier(source), *objects.reader_for(source).deformers(source)]
        later = [
            modifier
            for modifier in source.modifiers
            if modifier not in earlier and modifier.name not in result.modifiers
        ]
        grouped = [modifier for modifier in later if getattr(modifier, "vertex_group", "")]
        self.notes += [
            f"The {modifier.name} modifier needs a vertex group, and was left out" for modifier in grouped
        ]
        copying.copy_modifiers([modifier for modifier in later if modifier not in grouped], result)

    def _fill(self, result: bpy.types.Object) -> None:
        mesh, data = self.mesh, mesh_data(result)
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


def require_removable(obj: bpy.types.Object) -> None:
    require_editable(obj)
    copying.require_not_needed_as_curve(obj)


def _results(token: str | None) -> list[bpy.types.Object]:
    return [
        obj
        for obj in current_scene().objects
        if obj.type == "MESH"
        and not obj.library
        and hasattr(obj.get(_ORIGIN), "get")
        and obj[_ORIGIN].get("token") == token
    ]


def _prefer(candidates: list[bpy.types.Object], name: str) -> bpy.types.Object | None:
    """Duplicates carry the token too. The original has the name on record, or else is the older."""
    return min(candidates, key=lambda obj: (obj.name != name, obj.session_uid), default=None)


def source_of(result: bpy.types.Object) -> bpy.types.Object | None:
    """The object that a mesh was converted from, if it is still in the scene."""
    origin = result.get(_ORIGIN)
    if not hasattr(origin, "get"):
        return None
    sharing = [
        obj
        for obj in current_scene().objects
        if obj.get(_TOKEN) == origin.get("token") and objects.has_shapes(obj)
    ]
    return _prefer(sharing, origin.get("source"))


def mesh_of(source: bpy.types.Object) -> bpy.types.Object | None:
    """The mesh that converting this object again would update."""
    results = (
        [obj for obj in _results(source.get(_TOKEN)) if source_of(obj) == source]
        if has_property(source, _TOKEN)
        else []
    )
    return _prefer(results, results[0][_ORIGIN].get("name")) if results else None


def _new_result(source: bpy.types.Object) -> bpy.types.Object:
    name = f"{source.name} Mesh"
    result = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    copying.copy_placement(source, result)
    result.hide_viewport = result.hide_render = False
    token = secrets.token_hex(8)
    if not source.library:
        source[_TOKEN] = token
    result[_ORIGIN] = {"token": token}
    link(result, source.users_collection)
    return result
