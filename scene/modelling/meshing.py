"""Convert an object to an ordinary mesh object."""

from typing import Literal, Unpack

import bpy
import numpy as np

from ...geometry import Curve, Mesh, Shape, Trimmed, checks, open_edges, tessellate
from ...geometry.arrays import Array, groups, norm, unit
from ...geometry.meshing.mesh import boundary_edges
from ...geometry.shapes.axis import points_at
from ..blender import bulk, copying
from ..blender.access import mesh_data, of_kind, present, shape_data
from ..blender.context import link, object_mode, require_editable
from ..blender.following import forget_problem, note_change, refresh_paused, watch
from ..blender.retyping import replace_data
from ..errors import SceneError
from ..storage import attachments, objects
from ..storage.items import Item
from ..storage.native.reading import extras_of, is_filled, is_native, swap_normal_convention
from ..storage.objects import is_shaded_flat, modifiers_in_shape
from ..storage.precision import weld_distance
from ..storage.spline_object import preview
from ..storage.spline_object.vertices import put_groups
from .bevels import mesh_as_shown
from .conversion import control_points
from .data_transfer import carry_over, retire
from .origins import (
    ORIGIN,
    PLACEMENT,
    TOKEN,
    has_additions,
    has_edits,
    mesh_checksum,
    mesh_of,
    placement_checksum,
    tie,
)
from .recipes import MeshOptions, MeshSettings, slot_names, source_checksum, stretch_of

# A mesh has cracks if its boundary is longer than that of its patches by more than this factor.
_CRACKED_ABOVE = 1.01


class ToMeshOptions(MeshOptions, total=False):
    follow: bool
    ngons: bool


def to_mesh(
    obj: bpy.types.Object,
    tolerance: float | None = None,
    resolution: int | None = None,
    *,
    triangles: bool = False,
    uvs: Literal["packed", "patch"] = "packed",
    keep_source: bool = True,
    **options: Unpack[ToMeshOptions],
) -> bpy.types.Object:
    """A mesh object in the same place. Converting again updates it, unless it has been edited by hand.

    Lengths are in scene units, so the object's scale counts. `uvs` is "packed", or "patch" as in the
    preview. With `ngons=True`, flat faces become n-gons. With `follow=True`, the mesh is updated whenever its
    source changes. Other options are those of `tessellate`; unless they say otherwise, curves get the
    thickness, fill, extrude, bevel and taper that they show.
    The deviation reached is in the mesh's "deviation" property.
    """
    with object_mode():
        follow = bool(options.pop("follow", False))
        ngons = bool(options.pop("ngons", False))
        settings = MeshSettings(tolerance, resolution, bool(triangles), uvs, follow, options, ngons)
        return Meshing(obj, settings).apply(keep_source)


class Meshing:
    """The mesh of an object's shapes. Creating it may fail; `apply` then stores it in a mesh object."""

    #: (k,) the material slot for each value of `mesh.face_shapes`
    _material_slots: Array

    def __init__(self, obj: bpy.types.Object, settings: MeshSettings) -> None:
        self._pack_uvs = checks.choice(settings.uvs, "uvs", ("packed", "patch")) == "packed"
        objects.reader_for(obj)  # refuses an object that has no shapes
        self._source = obj
        self._settings = settings
        #: (3, 3) the scaling that is applied for meshing, so that lengths are in scene units
        self._stretch = stretch_of(obj)
        #: (n, g) the weight of each vertex of the mesh in each vertex group
        self._group_weights = np.empty((0, 0))
        self._group_names = obj.vertex_groups.keys()
        self._shaded_flat = is_shaded_flat(obj)
        self.notes: list[str] = []
        as_shown = "profile" not in settings.options and "fill" not in settings.options
        mesh = self._mesh_bevel() if as_shown and extras_of(obj) else self._mesh_shapes(as_shown)
        self.mesh: Mesh = mesh.triangulated() if settings.triangles else mesh
        self.polygons = self.mesh.polygons(settings.ngons and not settings.triangles)

    def _mesh_bevel(self) -> Mesh:
        obj = self._source
        settings = self._settings
        tolerance = settings.tolerance
        if tolerance is not None:
            tolerance = checks.positive(tolerance, "the tolerance")
        resolution = settings.resolution
        if resolution is not None:
            resolution = checks.whole(resolution, "the resolution", 1)
        mesh = mesh_as_shown(obj, self._stretch, tolerance, resolution, settings.options.get("caps", True))
        self._material_slots = np.arange(mesh.face_shapes.max() + 1)
        self._pack_uvs = False
        if any(settings.options.get(name) for name in ("max_angle", "max_edge", "spacing")):
            self.notes.append(
                f"A bevelled or extruded curve like {obj.name!r} takes no limit but a tolerance"
            )
        return mesh

    def _mesh_shapes(self, as_shown: bool) -> Mesh:
        obj = self._source
        options = self._settings.options
        shapes = objects.read(obj, evaluated=True)
        items = objects.contents(obj, whole=obj.type == "MESH").items
        if not shapes:
            raise SceneError(f"{obj.name!r} has no splines with enough points to mesh")
        self._material_slots = np.resize([item.material for item in items] or [0], len(shapes))
        if as_shown:
            shown: MeshOptions = {
                "fill": is_filled(obj),
                "rule": "non_zero" if obj.type == "FONT" else "nested",
            }
            if (thickness := objects.thickness_of(obj)) and not shown["fill"]:
                # The tube is round before the object's scale, so that must not be applied first.
                self._stretch = np.linalg.norm(self._stretch, 2) * np.eye(3)
                shown = {"profile": "tube", "radius": thickness * self._stretch[0, 0]}
            options = shown | options
        if is_native(obj):
            shapes = [swap_normal_convention(shape) for shape in shapes]
        shapes = [shape.transform(self._stretch) for shape in shapes]
        options = {"weld": weld_distance(shapes), **options}
        mesh = tessellate(shapes, self._settings.tolerance, self._settings.resolution, **options)
        self.notes += [
            f"Patch {number + 1} of {obj.name!r} could not be meshed, and is missing"
            for number in mesh.skipped
        ]
        if cracks := _crack_count(mesh, shapes):
            self.notes.append(f"The mesh of {obj.name!r} has {cracks:,} open edges where its patches meet")
        if obj.vertex_groups and obj.type == "MESH":
            self._group_weights = _interpolate_group_weights(mesh, items)
        return mesh

    def apply(
        self, keep_source: bool = True, result: bpy.types.Object | None = None, overwrite: bool = False
    ) -> bpy.types.Object:
        """Fill the `result`, by default the source's mesh. Edits to it are spared unless overwritten."""
        source = self._source
        result = result or mesh_of(source)
        if not keep_source:
            require_removable(source)
        if result and (has_additions(result) or (has_edits(result) and not overwrite)):
            self.notes.append(f"{result.name!r} has been worked on by hand, so a new mesh was made")
            del result[ORIGIN]
            result = None
        with refresh_paused():
            if result:
                self._copy_source_changes(result)
                self._fill(result)
            else:
                result = self._turn_into_mesh(source.copy() if keep_source else source)
            if keep_source:
                self._store_origin(result)
            elif result != source:
                self._replace_source(result)
            preview.tidy_helpers()
        note_change([result])
        return result

    def _turn_into_mesh(self, obj: bpy.types.Object) -> bpy.types.Object:
        """`obj` is the source itself or a copy of it, so that the result has all the source's settings."""
        source = self._source
        old_data = shape_data(obj)
        data = bpy.data.meshes.new(f"{source.name} Mesh")
        applied_modifiers = {modifier.name for modifier in modifiers_in_shape(source)}
        old_points = control_points(obj)
        lost = carry_over(source, data, baked=True)
        if obj == source:
            self.notes += lost
            obj.pop(TOKEN, None)
        else:
            obj.name = data.name
            obj.hide_viewport = False
            obj.hide_render = False
            data.use_fake_user = False
            obj.use_fake_user = False
            tie(source, obj)
            link(obj, source.users_collection)
        with copying.keeping_world_matrices(obj.children):
            for name in applied_modifiers:
                obj.modifiers.remove(obj.modifiers[name])
            self.notes += replace_data(obj, data)
            self._fill(obj)
            reattach = attachments.record_attachments(obj, old_points)
            reattach(lambda _: bulk.get(data.vertices, "co", 3))
        if obj == source:
            retire(old_data, data)
        return obj

    def _copy_source_changes(self, result: bpy.types.Object) -> None:
        """Copy the source's new modifiers and materials, and its transform unless the mesh has been moved."""
        source = self._source
        origin = result[ORIGIN]
        is_related = result in (source.parent, *source.children_recursive)
        if origin.get("placed") == placement_checksum(result) and not is_related:
            for name in PLACEMENT:
                setattr(result, name, getattr(source, name))
            origin["placed"] = placement_checksum(result)
        known_names = {*origin.get("modifiers", "").split("\n"), *result.modifiers.keys()}
        unapplied = [modifier for modifier in source.modifiers if modifier not in modifiers_in_shape(source)]
        copying.copy_modifiers(
            [modifier for modifier in unapplied if modifier.name not in known_names], result
        )
        has_materials = any(slot.material for slot in source.material_slots)
        if has_materials and origin.get("materials") != slot_names(source):
            copying.copy_materials(source, result)

    def _fill(self, result: bpy.types.Object) -> None:
        mesh = self.mesh
        data = mesh_data(result)
        polygons = self.polygons
        data.clear_geometry()
        bulk.put_geometry(data, mesh.vertices @ np.linalg.inv(self._stretch), mesh.edges, polygons)
        if len(mesh.faces):
            uvs = mesh.packed_uvs() if self._pack_uvs else mesh.uvs
            bulk.put_shading(data, polygons, uvs, mesh.sharp_edges)
            bulk.put_attribute(
                data, "material_index", self._material_slots[mesh.face_shapes[polygons.faces]], "FACE"
            )
            if self._shaded_flat:
                data.shade_flat()
            else:
                # The vertices were multiplied by the inverse of the stretch, so normals take the stretch.
                normals = unit(polygons.at_corners(mesh.normals) @ self._stretch)
                bulk.put_normals(data, polygons, normals)
        result.vertex_groups.clear()
        for name in self._group_names[: self._group_weights.shape[1]]:
            result.vertex_groups.new(name=name)
        put_groups(result, self._group_weights)
        data["deviation"] = mesh.deviation
        data.update()

    def _store_origin(self, result: bpy.types.Object) -> None:
        source = self._source
        origin = result[ORIGIN]
        origin.update(
            {
                "source": source.name,
                "name": result.name,
                "settings": self._settings.text(),
                "ngons": self._settings.ngons,
                "made": mesh_checksum(result),
                "placed": origin.get("placed", placement_checksum(source)),
                "groups": "\n".join(result.vertex_groups.keys()),
                "modifiers": "\n".join(source.modifiers.keys()),
                "materials": slot_names(source),
                "follows": self._settings.follow,
                "inputs": source_checksum(source) if self._settings.follow else 0,
            }
        )
        forget_problem(result)
        watch(result)

    def _replace_source(self, result: bpy.types.Object) -> None:
        """Remove the source. A mesh object from an earlier conversion takes its name and its users."""
        source = self._source
        name = source.name
        for key, value in list(source.items()):
            if not key.startswith("splinewright_"):
                result[key] = value
        self.notes.append(f"{name!r} was removed. Its mesh keeps its own settings and animation")
        copying.replace_object(source, result)
        result.name = name
        del result[ORIGIN]


def _crack_count(mesh: Mesh, shapes: list[Shape]) -> int:
    """How many open edges the mesh has, if they are longer in all than those of its trimmed patches."""
    patches = [shape for shape in shapes if not isinstance(shape, Curve)]
    if len(patches) < len(shapes) or not of_kind(patches, Trimmed):
        return 0
    edge_ends = mesh.vertices[boundary_edges(mesh)]
    if not len(edge_ends):
        return 0
    expected_length = np.sum([edge.length() for edge in open_edges(patches)])
    boundary_length = norm(edge_ends[:, 1] - edge_ends[:, 0]).sum()
    return len(edge_ends) if boundary_length > _CRACKED_ABOVE * expected_length else 0


def _interpolate_group_weights(mesh: Mesh, items: list[Item]) -> Array:
    """(n, g) weights at the mesh's vertices, blended from the control points as their positions are."""
    group_count = present(items[0].groups).shape[1]
    weights = np.zeros((len(mesh.vertices), group_count))
    for shape_index, vertices in groups(mesh.vertex_shapes):
        shape = items[shape_index].shape
        control_weights = present(items[shape_index].groups)
        # Evaluate three groups at a time, as if they were the coordinates of the control points.
        for first in range(0, control_weights.shape[1], 3):
            columns = control_weights[:, first : first + 3]
            width = columns.shape[1]
            coordinates = np.pad(columns, ((0, 0), (0, 3 - width))).reshape(shape.points.shape)
            values = points_at(shape.with_points(coordinates), mesh.vertex_parameters[vertices])
            weights[vertices, first : first + 3] = values[:, :width]
    return weights


def require_removable(obj: bpy.types.Object) -> None:
    require_editable(obj)
    copying.require_not_needed_as_curve(obj)
