"""The modifier of a spline object, and the hidden helper objects that hold its tables.

Helpers are never changed, only replaced. So duplicates can use the same ones until one of them changes.
"""

import zlib
from typing import cast

import bpy
import numpy as np

from ....geometry.arrays import Array
from ...blender import bulk, compat
from ...blender.access import has_property, mesh_data, of_kind, present
from ...blender.context import users_of
from ...blender.disposal import discard, is_discarded
from ...blender.following import watch
from ...blender.undoing import set_helper_input
from .helper_meshes import fill_rows, fill_samples, needs_direct_output, skin_radii
from .layout import Layout
from .preview_nodes import attributes, nodes
from .preview_tables.checksum import topology_checksum
from .preview_tables.tables import PreviewTables

# The properties that mark a helper, and that hold the checksum of what its tables were built from.
_IS_HELPER = "splinewright_helper"
_TABLES_CHECKSUM = "splinewright_look"
# The modifier's inputs for the helpers.
_HELPER_INPUTS = ("Rows", "Samples")
# On a mesh without faces, Shade Flat leaves an empty attribute. Shade Smooth removes it, and so does Edit
# Mode. A second attribute, which only Edit Mode removes, tells which of the two it was.
_FLAT_ATTRIBUTE = "sharp_face"
_SENTINEL_ATTRIBUTE = "material_index"


def preview_modifier(obj: bpy.types.Object) -> bpy.types.NodesModifier | None:
    for modifier in of_kind(obj.modifiers, bpy.types.NodesModifier):
        if nodes.is_preview(modifier.node_group):
            return modifier
    return None


def preview_index(obj: bpy.types.Object) -> int:
    """The index of the preview among the modifiers; 0 if it is missing."""
    modifier = preview_modifier(obj)
    return obj.modifiers.find(modifier.name) if modifier else 0


def shows_layout(obj: bpy.types.Object, layout: Layout) -> bool:
    """Whether the object has a preview that was built for this layout, with both its helpers."""
    modifier = preview_modifier(obj)
    if not modifier or compat.modifier_input(modifier, "Stamp") != layout.stamp:
        return False
    # Undo can leave an input pointing at the spline object itself. It reads the object into new memory and
    # redirects what points there, and that may be where a helper lay before it was freed.
    inputs = [compat.modifier_input(modifier, name) for name in _HELPER_INPUTS]
    return all(helper and has_property(helper, _IS_HELPER) for helper in inputs)


def is_up_to_date(obj: bpy.types.Object, layout: Layout, positions: Array) -> bool:
    """Whether building the preview again would change nothing."""
    modifier = preview_modifier(obj)
    if not modifier or not nodes.is_latest(modifier.node_group) or not shows_layout(obj, layout):
        return False
    samples = compat.modifier_input(modifier, "Samples")
    return bool(samples.get(_TABLES_CHECKSUM) == _tables_checksum(obj, layout, positions))


def _tables_checksum(obj: bpy.types.Object, layout: Layout, positions: Array) -> str:
    """Checksums of all that the helpers are built from, besides the layout."""
    copied_to_samples: tuple[object, ...] = ()
    if needs_direct_output(obj):
        material_names = [material.name_full if material else None for material in mesh_data(obj).materials]
        copied_to_samples = ((material_names, obj.vertex_groups.keys()), skin_radii(obj).tobytes())
    inputs = repr(copied_to_samples).encode()
    if any(entry.trims for entry in layout.entries):
        # Moving any point of a trimmed patch may open or close a seam.
        inputs += positions.astype("<f4").tobytes()
    return f"{topology_checksum(layout, positions)} {zlib.crc32(inputs)}"


def show(obj: bpy.types.Object, layout: Layout, positions: Array, tables: PreviewTables) -> None:
    """Make helpers for the tables, and give them to the object and its linked duplicates."""
    rows = new_helper("Rows")
    fill_rows(rows, tables)
    samples = new_helper("Samples")
    fill_samples(samples, obj, layout, tables)
    samples[_TABLES_CHECKSUM] = _tables_checksum(obj, layout, positions)
    inputs = {
        "Stamp": layout.stamp,
        "Count": layout.count,
        "Last": layout.stamp + layout.count - 1,
        "Direct": needs_direct_output(obj),
    }
    had_preview = preview_modifier(obj) is not None
    users = [user for user in users_of(obj) if user == obj or preview_modifier(user)]
    for user in users:
        modifier = preview_modifier(user) or _add_modifier(user)
        _upgrade_node_group(modifier)
        for name, value in inputs.items():
            compat.set_modifier_input(modifier, name, value)
        for name, helper in zip(_HELPER_INPUTS, (rows, samples), strict=True):
            if obj.users:
                set_helper_input(modifier, name, helper)
            else:  # undo removes a new object together with its helpers, so it needs no special care
                compat.set_modifier_input(modifier, name, helper)
        update_groups_and_shading(user)
    if had_preview:
        tidy_helpers()
    watch(obj)


def _add_modifier(obj: bpy.types.Object) -> bpy.types.NodesModifier:
    """Add the preview after the modifiers that bend the net, and before those that work on the shape."""
    index = 0
    while index < len(obj.modifiers) and obj.modifiers[index].type in ("HOOK", "ARMATURE"):
        index += 1
    modifier = cast(bpy.types.NodesModifier, obj.modifiers.new("Splinewright", "NODES"))
    modifier.node_group = nodes.preview_group()
    modifier.show_group_selector = False
    obj.modifiers.move(len(obj.modifiers) - 1, index)
    return modifier


def _upgrade_node_group(modifier: bpy.types.NodesModifier) -> None:
    """Replace the node group of an older release, keeping the thickness."""
    if not nodes.is_latest(modifier.node_group):
        thickness = compat.modifier_input(modifier, "Thickness")
        modifier.node_group = nodes.preview_group()
        compat.set_modifier_input(modifier, "Thickness", thickness)


def update_groups_and_shading(obj: bpy.types.Object) -> None:
    """Tell the nodes what they cannot see for themselves: the names of the vertex groups, and Shade Flat."""
    modifier = present(preview_modifier(obj))
    names = "".join(
        group.name.ljust(attributes.GROUP_NAME_WIDTH, attributes.GROUP_NAME_PADDING)
        for group in obj.vertex_groups
    )
    flat = is_flat(obj)
    if flat:
        _add_flat_attributes(mesh_data(obj))
    for name, value in (("Groups", names), ("Flat", flat)):
        if compat.modifier_input(modifier, name) != value:
            compat.set_modifier_input(modifier, name, value)


def is_flat(obj: bpy.types.Object) -> bool:
    """Whether the object is shaded flat. The modifier remembers that while the attributes are gone."""
    mesh = mesh_data(obj)
    if not mesh.is_editmode:
        if _FLAT_ATTRIBUTE in mesh.attributes:
            return True
        if _SENTINEL_ATTRIBUTE in mesh.attributes:
            return False
    modifier = preview_modifier(obj)
    return bool(modifier and nodes.is_latest(modifier.node_group) and compat.modifier_input(modifier, "Flat"))


def _add_flat_attributes(mesh: bpy.types.Mesh) -> None:
    if mesh.is_editmode:
        return
    for name, dtype in ((_FLAT_ATTRIBUTE, bool), (_SENTINEL_ATTRIBUTE, int)):
        if name not in mesh.attributes:
            bulk.put_attribute(mesh, name, np.empty(0, dtype), "FACE")


def hooks_after_preview(obj: bpy.types.Object) -> list[bpy.types.Modifier]:
    """Such hooks cannot work: they are meant for control points, and after the preview there are none."""
    return [modifier for modifier in obj.modifiers[preview_index(obj) :] if modifier.type == "HOOK"]


def new_helper(role: str) -> bpy.types.Object:
    name = f".Splinewright {role}"
    helper = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    helper[_IS_HELPER] = mesh_data(helper)[_IS_HELPER] = True
    # A helper is in no collection, so it is never seen. These flags hide it if appending puts it into one.
    helper.hide_viewport = helper.hide_render = helper.hide_select = True
    return helper


def is_helper(obj: bpy.types.Object) -> bool:
    """Whether this is a helper of the current file, as against one linked from a library."""
    return has_property(obj, _IS_HELPER) and not obj.library


def has_helpers_in_collections(obj: bpy.types.Object) -> bool:
    """Whether one of the object's helpers is in a collection."""
    modifier = preview_modifier(obj)
    if not modifier:
        return False
    helpers = [compat.modifier_input(modifier, name) for name in _HELPER_INPUTS]
    return any(helper.users_collection for helper in helpers if helper)


def unlink_helpers_from_collections() -> None:
    """Take helpers out of the collections that appending put them in."""
    for collection in [*bpy.data.collections, *(scene.collection for scene in bpy.data.scenes)]:
        for helper in list(filter(is_helper, collection.objects)):
            collection.objects.unlink(helper)


def tidy_helpers() -> None:
    """Remove the helpers that no object uses, with their meshes."""
    helpers = [obj for obj in bpy.data.objects if is_helper(obj) and not is_discarded(obj)]
    # Counts of users are not reliable: Blender 5.2 does not lower them when a modifier is removed.
    users = bpy.data.user_map(subset=helpers, value_types={"OBJECT"}) if helpers else {}
    unused = [helper for helper in helpers if not users[helper]]
    meshes = [mesh_data(helper) for helper in unused if mesh_data(helper).users == 1]
    orphan_meshes = [mesh for mesh in bpy.data.meshes if not mesh.users and has_property(mesh, _IS_HELPER)]
    discard(*unused, *meshes, *orphan_meshes)
