"""The modifier of a spline object, and the hidden helper objects that hold its tables.

Helpers are never changed, only replaced. So duplicates can share them until one of them changes.
"""

import zlib
from typing import cast

import bpy
import bmesh
import numpy as np

from ....geometry import Mesh
from ....geometry.arrays import Array, look_up
from ....geometry.kernel.stencil import Stencil
from ....geometry.meshing.mesh import edge_keys
from ...blender import bulk, compat
from ...blender.access import has_property, mesh_data, of_kind, present
from ...blender.context import users_of
from ...blender.disposal import discard, is_discarded
from ...blender.following import watch
from ...blender.undoing import set_helper_input
from .layout import Layout
from .preview_nodes import gather, nodes
from .preview_tables.checksum import shape_checksum
from .preview_tables.creases import PROBES_PER_EDGE
from .preview_tables.tables import Tables
from .vertices import editable_mesh

_HELPER = "splinewright_helper"
_LOOK = "splinewright_look"
_TABLES = ("Rows", "Samples")
_SKIN_RADIUS = 0.25  # Blender's default
# On a mesh without faces, Shade Flat leaves an empty attribute. Shade Smooth removes it, and so does Edit
# Mode. A second attribute, which only Edit Mode removes, tells which of the two it was.
_FLAT, _WITNESS = "sharp_face", "material_index"


def preview_modifier(obj: bpy.types.Object) -> bpy.types.NodesModifier | None:
    return next(
        (
            modifier
            for modifier in of_kind(obj.modifiers, bpy.types.NodesModifier)
            if nodes.is_preview(modifier.node_group)
        ),
        None,
    )


def place_in_stack(obj: bpy.types.Object) -> int:
    """How many modifiers come before the preview; none if that is missing."""
    modifier = preview_modifier(obj)
    return obj.modifiers.find(modifier.name) if modifier else 0


def is_current(obj: bpy.types.Object, layout: Layout) -> bool:
    modifier = preview_modifier(obj)
    return bool(
        modifier
        and compat.modifier_input(modifier, "Stamp") == layout.stamp
        and all(compat.modifier_input(modifier, name) for name in _TABLES)
    )


def is_fresh(obj: bpy.types.Object, layout: Layout, positions: Array) -> bool:
    """Whether building the preview again would change nothing."""
    modifier = preview_modifier(obj)
    if not modifier or not nodes.is_latest(modifier.node_group) or not is_current(obj, layout):
        return False
    return bool(compat.modifier_input(modifier, "Samples").get(_LOOK) == _look(obj, layout, positions))


def _look(obj: bpy.types.Object, layout: Layout, positions: Array) -> str:
    slots = (
        [material and material.name_full for material in mesh_data(obj).materials],
        obj.vertex_groups.keys(),
    )
    direct = (slots, _skin_radii(obj).tobytes()) if _passes_direct(obj) else ()
    # Wherever the points of trimmed patches go, their seams may open or close.
    moved = positions.astype("<f4").tobytes() if any(entry.trims for entry in layout.entries) else b""
    return f"{shape_checksum(layout, positions)} {zlib.crc32(repr(direct).encode() + moved)}"


def _has_skin(obj: bpy.types.Object) -> bool:
    return any(modifier.type == "SKIN" for user in users_of(obj) for modifier in user.modifiers)


def _passes_direct(obj: bpy.types.Object) -> bool:
    return _has_skin(obj) or (len(obj.vertex_groups) > 0 and not compat.joining_keeps_vertex_groups())


def _skin_radii(obj: bpy.types.Object) -> Array:
    mesh = mesh_data(obj)
    if not _has_skin(obj):
        return np.empty((0, 2))
    if not mesh.is_editmode:
        return bulk.get(mesh.skin_vertices[0].data, "radius", 2) if mesh.skin_vertices else np.empty((0, 2))
    editable = bmesh.from_edit_mesh(mesh)
    layer = editable.verts.layers.skin.active
    return np.reshape([vertex[layer].radius[:] for vertex in editable.verts] if layer else [], (-1, 2))


def show(obj: bpy.types.Object, layout: Layout, positions: Array, tables: Tables) -> None:
    """Make helpers for the tables, and hand them to the object and its linked duplicates."""
    rows = new_helper("Rows")
    bulk.put_geometry(mesh_data(rows), np.zeros((tables.rows.indices.shape[1], 3)))
    _put_stencil(mesh_data(rows), tables.rows)
    samples = _samples(obj, layout, tables)
    samples[_LOOK] = _look(obj, layout, positions)
    inputs = {
        "Stamp": layout.stamp,
        "Count": layout.count,
        "Last": layout.stamp + layout.count - 1,
        "Direct": _passes_direct(obj),
    }
    replaces = preview_modifier(obj) is not None
    for user in [user for user in users_of(obj) if user == obj or preview_modifier(user)]:
        modifier = preview_modifier(user) or _add_modifier(user)
        if not nodes.is_latest(modifier.node_group):
            thickness = compat.modifier_input(modifier, "Thickness")
            modifier.node_group = nodes.preview_group()
            compat.set_modifier_input(modifier, "Thickness", thickness)
        for name, value in inputs.items():
            compat.set_modifier_input(modifier, name, value)
        for name, helper in zip(_TABLES, (rows, samples), strict=True):
            # A new object goes together with its helpers, and need not be evaluated again at every undo.
            (set_helper_input if obj.users else compat.set_modifier_input)(modifier, name, helper)
        dress(user)
    if replaces:
        tidy_helpers()
    watch(obj)


def _samples(obj: bpy.types.Object, layout: Layout, tables: Tables) -> bpy.types.Object:
    helper, mesh = new_helper("Samples"), tables.mesh
    data = mesh_data(helper)
    if _has_skin(obj):
        with editable_mesh(data) as editable:
            editable.verts.layers.skin.verify()
    bulk.put_geometry(data, np.zeros_like(mesh.vertices), mesh.edges, mesh.faces)
    bulk.put_shading(data, mesh.faces, mesh.uvs, _trimmed_creases(mesh, layout))
    _put_stencil(data, tables.samples)
    if len(tables.joints):
        keys = edge_keys(*tables.joints.T)
        first = tables.rows.indices.shape[1] - PROBES_PER_EDGE * (len(keys) - np.argsort(keys))
        edges = edge_keys(*bulk.get(bulk.attribute_values(data, ".edge_verts"), "value", 2, "i").T)
        bulk.put_attribute(data, nodes.PROBE, look_up(np.sort(keys), first, edges).clip(0), "EDGE")
    if len(mesh.edges):
        is_curve = np.array([entry.kind == "curve" for entry in layout.entries])
        bulk.put_attribute(data, nodes.IS_CURVE, is_curve[mesh.vertex_shapes])
    materials = np.array([entry.material for entry in layout.entries])
    if materials.any() and len(mesh.edges):  # on the points, since curves have no faces yet
        bulk.put_attribute(data, nodes.MATERIAL, materials[mesh.vertex_shapes])
    elif materials.any():
        bulk.put_attribute(data, nodes.MATERIAL, materials[mesh.face_shapes], "FACE")
    if _passes_direct(obj):
        for material in mesh_data(obj).materials:
            data.materials.append(material)
        for group in obj.vertex_groups:
            helper.vertex_groups.new(name=group.name)
    if data.skin_vertices and len(mesh.vertices):
        radii = _skin_radii(obj)
        table = np.column_stack(
            [
                radii if len(radii) == layout.count else np.full((layout.count, 2), _SKIN_RADIUS),
                np.ones(layout.count),
            ]
        )
        sums = tables.samples.apply(tables.rows.apply(table))
        bulk.put(data.skin_vertices[0].data, "radius", sums[:, :2] / sums[:, 2:])
        bulk.put(data.skin_vertices[0].data, "use_root", np.diff(mesh.vertex_shapes, prepend=-1) != 0)
    return helper


def _trimmed_creases(mesh: Mesh, layout: Layout) -> Array:
    trimmed = np.array([bool(entry.trims) for entry in layout.entries])
    if not trimmed.any():
        return np.empty((0, 2), int)
    return mesh.sharp_edges[np.isin(mesh.sharp_edges, mesh.faces[trimmed[mesh.face_shapes]]).all(axis=1)]


def dress(obj: bpy.types.Object) -> None:
    """Tell the nodes what they cannot see for themselves: the names of the vertex groups, and Shade Flat."""
    modifier = present(preview_modifier(obj))
    names = "".join(group.name.ljust(nodes.NAME_WIDTH, nodes.PADDING) for group in obj.vertex_groups)
    for name, value in (("Groups", names), ("Flat", _keep_shading(obj))):
        if compat.modifier_input(modifier, name) != value:
            compat.set_modifier_input(modifier, name, value)


def is_flat(obj: bpy.types.Object) -> bool:
    mesh, modifier = mesh_data(obj), preview_modifier(obj)
    if not mesh.is_editmode and (_FLAT in mesh.attributes or _WITNESS in mesh.attributes):
        return _FLAT in mesh.attributes
    return bool(modifier and nodes.is_latest(modifier.node_group) and compat.modifier_input(modifier, "Flat"))


def _keep_shading(obj: bpy.types.Object) -> bool:
    mesh, flat = mesh_data(obj), is_flat(obj)
    if flat and not mesh.is_editmode:
        for name, values in ((_FLAT, np.empty(0, bool)), (_WITNESS, np.empty(0, int))):
            if name not in mesh.attributes:
                bulk.put_attribute(mesh, name, values, "FACE")
    return flat


def new_helper(role: str) -> bpy.types.Object:
    name = f".Splinewright {role}"
    helper = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    helper[_HELPER] = mesh_data(helper)[_HELPER] = True
    # In no collection, it is never seen. These are for when appending puts it into one.
    helper.hide_viewport = helper.hide_render = helper.hide_select = True
    return helper


def _put_stencil(mesh: bpy.types.Mesh, stencil: Stencil) -> None:
    for term, (indices, factors) in enumerate(zip(*stencil, strict=True)):
        bulk.put_attribute(mesh, f"{gather.INDEX}{term}", indices)
        bulk.put_attribute(mesh, f"{gather.FACTOR}{term}", factors)
    bulk.put_attribute(
        mesh, gather.STEPS, np.full(len(mesh.vertices), len(stencil.indices) // gather.TERMS_PER_STEP)
    )


def _add_modifier(obj: bpy.types.Object) -> bpy.types.NodesModifier:
    """After the modifiers that bend the net, and before those that work on the shape."""
    place = next(
        (k for k, modifier in enumerate(obj.modifiers) if modifier.type not in ("HOOK", "ARMATURE")),
        len(obj.modifiers),
    )
    modifier = cast(bpy.types.NodesModifier, obj.modifiers.new("Splinewright", "NODES"))
    modifier.node_group, modifier.show_group_selector = nodes.preview_group(), False
    obj.modifiers.move(len(obj.modifiers) - 1, place)
    return modifier


def late_hooks(obj: bpy.types.Object) -> list[bpy.types.Modifier]:
    """Hooks are meant for control points, and after the preview there are none."""
    return [modifier for modifier in obj.modifiers[place_in_stack(obj) :] if modifier.type == "HOOK"]


def unlink_stray_helpers() -> None:
    """Take helpers out of the collections that appending put them in."""
    for collection in [*bpy.data.collections, *(scene.collection for scene in bpy.data.scenes)]:
        for helper in list(filter(is_helper, collection.objects)):
            collection.objects.unlink(helper)


def tidy_helpers() -> None:
    """Remove those that are not used."""
    helpers = [obj for obj in bpy.data.objects if is_helper(obj) and not is_discarded(obj)]
    # Counts of users will not do: 5.2 forgets to lower them when a modifier is removed.
    users = bpy.data.user_map(subset=helpers, value_types={"OBJECT"}) if helpers else {}
    unused = [helper for helper in helpers if not users[helper]]
    meshes = [mesh_data(helper) for helper in unused if mesh_data(helper).users == 1]
    orphans = [mesh for mesh in bpy.data.meshes if not mesh.users and has_property(mesh, _HELPER)]
    discard(*unused, *meshes, *orphans)


def has_stray_helpers(obj: bpy.types.Object) -> bool:
    modifier = preview_modifier(obj)
    helpers = [compat.modifier_input(modifier, name) for name in _TABLES] if modifier else []
    return any(helper.users_collection for helper in helpers if helper)


def is_helper(obj: bpy.types.Object) -> bool:
    return has_property(obj, _HELPER) and not obj.library
