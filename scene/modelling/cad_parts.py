"""Meshes of imported CAD parts. They keep their exact shapes, for another tolerance or for editing."""

import warnings
from collections.abc import Sequence

import bpy
import numpy as np

from ...geometry import MeshWarning, Shape, tessellate
from ...geometry.arrays import Array
from ..blender import bulk
from ..blender.access import mesh_data, shape_data
from ..blender.context import link, require_editable
from ..errors import SceneError
from ..storage import cad_shapes
from .importing import create_with_materials

_SHAPE_ATTRIBUTE = "splinewright_face"  # which shape each face of the mesh lies on


class PartMesh:
    """The tessellation of a part. Creating it may fail; storing it with `fill` or `create` cannot."""

    def __init__(
        self, shapes: list[Shape], name: str, tolerance: float | None, max_faces: int, ngons: bool = False
    ) -> None:
        with warnings.catch_warnings(action="ignore", category=MeshWarning):
            self.mesh = tessellate(shapes, tolerance, max_faces=max_faces)
        self.polygons = self.mesh.polygons(ngons)
        self._name = name
        self._packed_shapes = cad_shapes.pack_shapes(shapes)
        self.notes = [
            f"Face {number + 1} of {name!r} could not be meshed, and is missing"
            for number in self.mesh.skipped
        ]

    def fill(self, data: bpy.types.Mesh, slots: Array) -> None:
        """Replace the geometry of `data`. `slots` has the material slot of each shape."""
        mesh = self.mesh
        polygons = self.polygons
        polygon_shapes = mesh.face_shapes[polygons.faces]
        data.clear_geometry()
        bulk.put_geometry(data, mesh.vertices, mesh.edges, polygons)
        if len(mesh.faces):
            bulk.put_shading(data, polygons, mesh.packed_uvs(), mesh.sharp_edges)
            bulk.put_attribute(data, "material_index", slots[polygon_shapes], "FACE")
            bulk.put_attribute(data, _SHAPE_ATTRIBUTE, polygon_shapes, "FACE")
            bulk.put_normals(data, polygons, polygons.at_corners(mesh.normals))
        cad_shapes.store_cad_shapes(data, self._packed_shapes)
        data["deviation"] = mesh.deviation
        data.update()

    def create(self, materials: Sequence[str]) -> bpy.types.Object:
        """A new object. `materials` has the name of an existing material for each shape, or "" for none."""
        data = bpy.data.meshes.new(self._name)
        names = list(dict.fromkeys(materials))
        if any(names):
            for name in names:
                data.materials.append(bpy.data.materials.get(name))
        self.fill(data, np.array([names.index(name) for name in materials]))
        obj = bpy.data.objects.new(self._name, data)
        link(obj)
        return obj


def _material_slots(data: bpy.types.Mesh, count: int) -> Array:
    """The material slot that each shape has now."""
    slots = np.zeros(count, int)
    if _SHAPE_ATTRIBUTE in data.attributes and data.attributes[_SHAPE_ATTRIBUTE].domain == "FACE":
        shape_of_face = bulk.get(bulk.attribute_values(data, _SHAPE_ATTRIBUTE), "value", 1, "i")
        slots[shape_of_face.clip(0, count - 1)] = bulk.get(data.polygons, "material_index", 1, "i")
    return slots


def mesh_again(
    obj: bpy.types.Object, tolerance: float | None, overwrite: bool, max_faces: int, ngons: bool = False
) -> PartMesh:
    """The tolerance is in scene units. Linked duplicates follow, and faces keep their materials."""
    data = mesh_data(obj)
    require_editable(data)
    shapes, edited = cad_shapes.read_cad_shapes(data)
    if not overwrite and (edited or data.shape_keys or obj.vertex_groups or len(data.uv_layers) > 1):
        raise SceneError(f"{obj.name!r} has been worked on by hand; choose Overwrite to mesh it all the same")
    largest_scale = float(np.linalg.norm(bulk.matrix_of(obj.matrix_world)[:3, :3], 2)) or 1
    if tolerance:
        tolerance = tolerance / largest_scale
    part = PartMesh(shapes, obj.name, tolerance, max_faces, ngons)
    slots = _material_slots(data, len(shapes))
    if data.shape_keys:
        obj.shape_key_clear()
    part.fill(data, slots)
    return part


def editable_copy(obj: bpy.types.Object) -> bpy.types.Object:
    """A spline object with the part's shapes, materials and transform."""
    data = mesh_data(obj)
    shapes, _ = cad_shapes.read_cad_shapes(data)
    slot_names = [slot.name for slot in obj.material_slots] or [""]
    materials = [slot_names[min(slot, len(slot_names) - 1)] for slot in _material_slots(data, len(shapes))]
    copy = create_with_materials(shapes, f"{obj.name} Editable", materials, obj.users_collection)
    copy.parent = obj.parent
    copy.matrix_world = obj.matrix_world.copy()
    shape_data(copy).name = copy.name
    return copy
