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
from ..blender.retyping import give_data
from ..errors import SceneError
from ..storage import attachments, objects
from ..storage.items import Item
from ..storage.native.reading import extras_of, facing_swapped, is_filled, is_native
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


class ToMeshOptions(MeshOptions, total=False):
    follow: bool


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
    preview. With `follow=True`, the mesh is updated whenever its source changes. Other options are those of
    `tessellate`; unless they say otherwise, curves get the thickness, fill, extrude, bevel and taper that
    they show. The deviation reached is in the mesh's "deviation" property.
    """
    with object_mode():
        settings = MeshSettings(
            tolerance, resolution, bool(triangles), uvs, bool(options.pop("follow", False)), options
        )
        return Meshing(obj, settings).apply(keep_source)


class Meshing:
    """A mesh that has been worked out, and can no longer fail to be stored."""

    def __init__(self, obj: bpy.types.Object, settings: MeshSettings) -> None:
        self._packed = checks.choice(settings.uvs, "uvs", ("packed", "patch")) == "packed"
        objects.reader_for(obj)
        self._source, self._settings, self._stretch = obj, settings, stretch_of(obj)
        self._groups, self._names, self._flat = (
            np.empty((0, 0)),
            obj.vertex_groups.keys(),
            is_shaded_flat(obj),
        )
        self.notes: list[str] = []
        as_shown = "profile" not in settings.options and "fill" not in settings.options
        mesh = self._bevelled() if as_shown and extras_of(obj) else self._tessellated(as_shown)
        self.mesh: Mesh = mesh.triangulated() if settings.triangles else mesh

    def _bevelled(self) -> Mesh:
        obj, settings = self._source, self._settings
        tolerance = (
            None if settings.tolerance is None else checks.positive(settings.tolerance, "the tolerance")
        )
        steps = (
            None if settings.resolution is None else checks.whole(settings.resolution, "the resolution", 1)
        )
        mesh = mesh_as_shown(obj, self._stretch, tolerance, steps, settings.options.get("caps", True))
        self._materials, self._packed = np.arange(mesh.face_shapes.max() + 1), False
        if any(settings.options.get(name) for name in ("max_angle", "max_edge", "spacing")):
            self.notes.append(
                f"A bevelled or extruded curve like {obj.name!r} takes no limit but a tolerance"
            )
        return mesh

    def _tessellated(self, as_shown: bool) -> Mesh:
        obj, options = self._source, self._settings.options
        shapes, items = (
            objects.read(obj, evaluated=True),
            objects.contents(obj, whole=obj.type == "MESH").items,
        )
        if not shapes:
            raise SceneError(f"{obj.name!r} has no splines with enough points to mesh")
        self._materials = np.resize([item.material for item in items] or [0], len(shapes))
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
        shapes = [
            (facing_swapped(shape) if is_native(obj) else shape).transform(self._stretch) for shape in shapes
        ]
        options = {"weld": weld_distance(shapes), **options}
        mesh = tessellate(shapes, self._settings.tolerance, self._settings.resolution, **options)
        self.notes += [
            f"Patch {number + 1} of {obj.name!r} could not be meshed, and is missing"
            for number in mesh.skipped
        ]
        if cracks := _cracks(mesh, shapes):
            self.notes.append(f"The mesh of {obj.name!r} has {cracks:,} open edges where its patches meet")
        if obj.vertex_groups and obj.type == "MESH":
            self._groups = _groups_at(mesh, items)
        return mesh

    def apply(
        self, keep_source: bool = True, result: bpy.types.Object | None = None, overwrite: bool = False
    ) -> bpy.types.Object:
        """Fill the `result`, by default the source's mesh. Edits to it are spared unless overwritten."""
        source, result = self._source, result or mesh_of(self._source)
        if not keep_source:
            require_removable(source)
        if result and (has_additions(result) or (has_edits(result) and not overwrite)):
            self.notes.append(f"{result.name!r} has been worked on by hand, so a new mesh was made")
            del result[ORIGIN]
            result = None
        with refresh_paused():
            if result:
                self._catch_up(result)
                self._fill(result)
            else:
                result = self._turn_into_mesh(source.copy() if keep_source else source)
            if keep_source:
                self._record(result)
            elif result != source:
                self._succeed(result)
            preview.tidy_helpers()
        note_change([result])
        return result

    def _turn_into_mesh(self, obj: bpy.types.Object) -> bpy.types.Object:
        """The source itself or a copy of it, so that it has all the source's settings."""
        source, old, data = self._source, shape_data(obj), bpy.data.meshes.new(f"{self._source.name} Mesh")
        earlier = {modifier.name for modifier in modifiers_in_shape(source)}
        points = control_points(obj)
        lost = carry_over(source, data, baked=True)
        if obj == source:
            self.notes += lost
            obj.pop(TOKEN, None)
        else:
            obj.name, obj.hide_viewport, obj.hide_render, data.use_fake_user = data.name, False, False, False
            obj.use_fake_user = False
            tie(source, obj)
            link(obj, source.users_collection)
        with copying.staying_in_place(obj.children):
            for name in earlier:
                obj.modifiers.remove(obj.modifiers[name])
            self.notes += give_data(obj, data)
            self._fill(obj)
            attachments.hold(obj, points)(lambda _: bulk.get(data.vertices, "co", 3))
        if obj == source:
            retire(old, data)
        return obj

    def _catch_up(self, result: bpy.types.Object) -> None:
        """Take the source's new modifiers, and its place unless the mesh has been moved from there."""
        source, origin = self._source, result[ORIGIN]
        related = result in (source.parent, *source.children_recursive)
        if origin.get("placed") == placement_checksum(result) and not related:
            for name in PLACEMENT:
                setattr(result, name, getattr(source, name))
            origin["placed"] = placement_checksum(result)
        known = {*origin.get("modifiers", "").split("\n"), *result.modifiers.keys()}
        later = [modifier for modifier in source.modifiers if modifier not in modifiers_in_shape(source)]
        copying.copy_modifiers([modifier for modifier in later if modifier.name not in known], result)
        if any(slot.material for slot in source.material_slots) and origin.get("materials") != slot_names(
            source
        ):
            copying.copy_materials(source, result)

    def _fill(self, result: bpy.types.Object) -> None:
        mesh, data = self.mesh, mesh_data(result)
        data.clear_geometry()
        bulk.put_geometry(data, mesh.vertices @ np.linalg.inv(self._stretch), mesh.edges, mesh.faces)
        if len(mesh.faces):
            bulk.put_shading(
                data, mesh.faces, mesh.packed_uvs() if self._packed else mesh.uvs, mesh.sharp_edges
            )
            bulk.put_attribute(data, "material_index", self._materials[mesh.face_shapes], "FACE")
            if self._flat:
                data.shade_flat()
            else:
                bulk.put_normals(
                    data, mesh.faces, unit(bulk.at_corners(mesh.normals, mesh.faces) @ self._stretch)
                )
        result.vertex_groups.clear()
        for name in self._names[: self._groups.shape[1]]:
            result.vertex_groups.new(name=name)
        put_groups(result, self._groups)
        data["deviation"] = mesh.deviation
        data.update()

    def _record(self, result: bpy.types.Object) -> None:
        source, origin = self._source, result[ORIGIN]
        origin.update(
            {
                "source": source.name,
                "name": result.name,
                "settings": self._settings.text(),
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

    def _succeed(self, result: bpy.types.Object) -> None:
        """The mesh was made earlier, and has been an object of its own since."""
        source, name = self._source, self._source.name
        for key, value in [pair for pair in source.items() if not pair[0].startswith("splinewright_")]:
            result[key] = value
        self.notes.append(f"{name!r} was removed. Its mesh keeps its own settings and animation")
        copying.succeed(source, result)
        result.name = name
        del result[ORIGIN]


def _cracks(mesh: Mesh, shapes: list[Shape]) -> int:
    """How many open edges the mesh has, if they are longer in all than those of its trimmed patches."""
    patches = [shape for shape in shapes if not isinstance(shape, Curve)]
    if len(patches) < len(shapes) or not of_kind(patches, Trimmed):
        return 0
    ends = mesh.vertices[boundary_edges(mesh)]
    if not len(ends):
        return 0
    expected = np.sum([edge.length() for edge in open_edges(patches)])
    return len(ends) if norm(ends[:, 1] - ends[:, 0]).sum() > 1.01 * expected else 0


def _groups_at(mesh: Mesh, items: list[Item]) -> Array:
    """The weights at the mesh's vertices, blended from the control points as their positions are."""
    weights = np.zeros((len(mesh.vertices), present(items[0].groups).shape[1]))
    for index, ours in groups(mesh.vertex_shapes):
        shape, table = items[index].shape, present(items[index].groups)
        for first in range(0, table.shape[1], 3):  # three at a time, as if they were coordinates
            columns = table[:, first : first + 3]
            carrier = shape.with_points(
                np.pad(columns, ((0, 0), (0, 3 - columns.shape[1]))).reshape(shape.points.shape)
            )
            weights[ours, first : first + 3] = points_at(carrier, mesh.vertex_parameters[ours])[
                :, : columns.shape[1]
            ]
    return weights


def require_removable(obj: bpy.types.Object) -> None:
    require_editable(obj)
    copying.require_not_needed_as_curve(obj)
