"""Meshes of imported CAD parts. They keep their exact shapes, for another tolerance or for editing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry import Mesh, Shape
from ...geometry.arrays import Array, transformed
from ...geometry.meshing.parts import MeshedPart, Quality, mesh_part, solid_faults
from ..blender import bulk
from ..blender.access import mesh_data, present, shape_data
from ..blender.context import link, require_editable
from ..errors import SceneError
from ..storage import cad_shapes
from .importing import create_with_materials

_SHAPE_ATTRIBUTE = "splinewright_face"  # which shape each face of the mesh lies on


class PartSettings(NamedTuple):
    quality: Quality
    #: In scene units. None takes that of the quality.
    tolerance: float | None
    max_faces: int
    ngons: bool = False


class PartMesh:
    """The tessellation of a part. Creating it may fail; storing it with `fill` or `create` cannot."""

    def __init__(self, part: MeshedPart, kept: cad_shapes.KeptShapes | None, ngons: bool) -> None:
        #: None if nothing of the part can be meshed. The notes then say why.
        self.mesh = part.mesh
        self.notes = part.faults
        self._kept = kept
        self._polygons = part.mesh.polygons(ngons) if part.mesh else None
        self.face_count = len(self._polygons.faces) if self._polygons else 0

    @classmethod
    def of(cls, shapes: list[Shape], name: str, settings: PartSettings, is_solid: bool) -> "PartMesh":
        part = mesh_part(shapes, name, settings.quality, settings.tolerance, settings.max_faces, is_solid)
        return cls(part, cad_shapes.KeptShapes(cad_shapes.pack_shapes(shapes), is_solid), settings.ngons)

    @classmethod
    def ready_made(cls, mesh: Mesh, matrix: Array, name: str, is_solid: bool) -> "PartMesh":
        """Triangles from a file, which have no exact shapes. The matrix only moves and scales."""
        mesh = replace(mesh, vertices=transformed(mesh.vertices, matrix))
        return cls(MeshedPart(mesh, solid_faults(mesh, name) if is_solid else []), None, ngons=False)

    def fill(self, data: bpy.types.Mesh, slots: Array) -> None:
        """Replace the geometry of `data`. `slots` has the material slot of each shape."""
        mesh = present(self.mesh)
        polygons = present(self._polygons)
        polygon_shapes = mesh.face_shapes[polygons.faces]
        data.clear_geometry()
        bulk.put_geometry(data, mesh.vertices, mesh.edges, polygons)
        if len(mesh.faces):
            bulk.put_shading(data, polygons, mesh.packed_uvs() if self._kept else mesh.uvs, mesh.sharp_edges)
            bulk.put_attribute(data, "material_index", slots[polygon_shapes], "FACE")
            bulk.put_attribute(data, _SHAPE_ATTRIBUTE, polygon_shapes, "FACE")
            bulk.put_normals(data, polygons, polygons.at_corners(mesh.normals))
        if self._kept:
            cad_shapes.store_cad_shapes(data, self._kept)
            data["deviation"] = mesh.deviation
        data.update()

    def create(self, name: str, materials: Sequence[str]) -> bpy.types.Object:
        """A new object. `materials` has the name of an existing material for each shape, or "" for none."""
        data = bpy.data.meshes.new(name)
        names = list(dict.fromkeys(materials))
        if any(names):
            for material in names:
                data.materials.append(bpy.data.materials.get(material))
        self.fill(data, np.array([names.index(material) for material in materials]))
        obj = bpy.data.objects.new(name, data)
        link(obj)
        return obj


def linked_duplicate(
    example: bpy.types.Object, example_materials: Sequence[str], materials: Sequence[str]
) -> bpy.types.Object | None:
    """An object with the same mesh and other materials. The lists have a name, or "", for each shape.

    None if shapes that share a slot of the mesh are to differ.
    """
    pairs = list(dict.fromkeys(zip(example_materials, materials, strict=True)))
    if len(pairs) > len(set(example_materials)):
        return None
    data = mesh_data(example)
    if not data.materials:
        data.materials.append(None)
    obj = bpy.data.objects.new(example.name, data)
    link(obj)
    for slot, (old_material, material) in zip(obj.material_slots, pairs, strict=True):
        if material != old_material:
            slot.link = "OBJECT"
            slot.material = bpy.data.materials.get(material)
    return obj


def part_materials(obj: bpy.types.Object, shape_count: int) -> list[str]:
    """The name of each shape's material, or ""."""
    slot_names = [slot.name for slot in obj.material_slots] or [""]
    return [
        slot_names[min(slot, len(slot_names) - 1)] for slot in _material_slots(mesh_data(obj), shape_count)
    ]


def _material_slots(data: bpy.types.Mesh, count: int) -> Array:
    """The material slot that each shape has now."""
    slots = np.zeros(count, int)
    if _SHAPE_ATTRIBUTE in data.attributes and data.attributes[_SHAPE_ATTRIBUTE].domain == "FACE":
        shape_of_face = bulk.get(bulk.attribute_values(data, _SHAPE_ATTRIBUTE), "value", 1, "i")
        # The faces of a part that was joined to it come last, and number other shapes.
        made = slice(cad_shapes.face_count_as_made(data))
        slots[shape_of_face[made].clip(0, count - 1)] = bulk.get(data.polygons, "material_index", 1, "i")[
            made
        ]
    return slots


def mesh_again(obj: bpy.types.Object, settings: PartSettings, overwrite: bool) -> PartMesh:
    """Linked duplicates follow, and faces keep their materials."""
    data = mesh_data(obj)
    require_editable(data)
    kept = cad_shapes.read_cad_shapes(data)
    shapes = kept.shapes
    if not overwrite and (kept.was_edited or data.shape_keys or obj.vertex_groups or len(data.uv_layers) > 1):
        raise SceneError(f"{obj.name!r} has been worked on by hand; choose Overwrite to mesh it all the same")
    largest_scale = float(np.linalg.norm(bulk.matrix_of(obj.matrix_world)[:3, :3], 2)) or 1
    if settings.tolerance:
        settings = settings._replace(tolerance=settings.tolerance / largest_scale)
    part = PartMesh.of(shapes, obj.name, settings, cad_shapes.is_solid(data))
    if not part.mesh:
        raise SceneError(part.notes[0].replace("was left out", "cannot be meshed", 1))
    slots = _material_slots(data, len(shapes))
    if data.shape_keys:
        obj.shape_key_clear()
    uv_name = data.uv_layers[0].name if data.uv_layers else None
    attributes = _attribute_names(data) - {uv_name}
    part.fill(data, slots)
    if uv_name and data.uv_layers:  # materials may refer to it
        data.uv_layers[0].name = uv_name
    part.notes += kept.edit_warnings(obj.name)
    if lost := attributes - _attribute_names(data) - {"sharp_edge", "sharp_face"}:
        part.notes.append(f"{obj.name!r} has lost its attributes {', '.join(sorted(lost))}")
    return part


def _attribute_names(data: bpy.types.Mesh) -> set[str]:
    return {attribute.name for attribute in data.attributes if not attribute.name.startswith(".")}


def unkept_effects(obj: bpy.types.Object) -> list[str]:
    """The names of what changes the look of a part's mesh, but not its shapes."""
    effects = [f"{modifier.name} modifier" for modifier in obj.modifiers if modifier.show_viewport]
    return [*effects, "shape keys"] if mesh_data(obj).shape_keys else effects


def editable_copy(obj: bpy.types.Object, notes: list[str]) -> bpy.types.Object:
    """A spline object with the part's shapes, materials and transform. What it lacks is added to `notes`."""
    data = mesh_data(obj)
    kept = cad_shapes.read_cad_shapes(data)
    shapes = kept.shapes
    materials = part_materials(obj, len(shapes))
    copy = create_with_materials(shapes, f"{obj.name} Editable", materials, obj.users_collection)
    copy.parent = obj.parent
    copy.matrix_world = obj.matrix_world.copy()
    shape_data(copy).name = copy.name
    notes += kept.edit_warnings(obj.name)
    if effects := unkept_effects(obj):
        notes.append(f"{copy.name!r} lacks the {', '.join(effects)} of the hidden mesh")
    return copy
