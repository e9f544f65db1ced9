"""The modifier of a spline object, and the hidden helper objects that hold its tables.

Helpers are never changed, only replaced. So duplicates can share them until one of them changes.
"""

from typing import cast

import bpy
import numpy as np

from ....geometry.toolkit import Stencil
from ...blender import bulk, compat
from ...blender.access import has_property, mesh_data, of_kind
from ...blender.context import users_of
from . import nodes
from .layout import Layout
from .tables import Tables

_HELPER = "splinewright_helper"
_TABLES = ("Rows", "Samples")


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


def show(obj: bpy.types.Object, layout: Layout, tables: Tables) -> None:
    """Make helpers for the tables, and hand them to the object and its linked duplicates."""
    mesh, samples, rows = tables.mesh, _helper("Samples"), _helper("Rows")
    bulk.put_geometry(mesh_data(rows), np.zeros((tables.rows.indices.shape[1], 3)))
    bulk.put_geometry(mesh_data(samples), np.zeros_like(mesh.vertices), mesh.edges, mesh.faces)
    bulk.put_shading(mesh_data(samples), mesh.faces, mesh.uvs, mesh.sharp_edges)
    _put_stencil(mesh_data(rows), tables.rows)
    _put_stencil(mesh_data(samples), tables.samples)
    materials = np.array([entry.material for entry in layout.entries])
    if len(mesh.edges):
        is_curve = np.array([entry.kind == "curve" for entry in layout.entries])
        bulk.put_attribute(mesh_data(samples), nodes.IS_CURVE, is_curve[mesh.vertex_shapes])
    if materials.any():  # on the points for curves, which have no faces yet
        domain: bulk.Domain
        owners, domain = (mesh.vertex_shapes, "POINT") if len(mesh.edges) else (mesh.face_shapes, "FACE")
        bulk.put_attribute(mesh_data(samples), nodes.MATERIAL, materials[owners], domain)
    inputs: dict[str, float | bpy.types.ID] = {
        "Rows": rows,
        "Samples": samples,
        "Stamp": layout.stamp,
        "Count": layout.count,
    }
    replaces = preview_modifier(obj) is not None
    for user in users_of(obj):
        modifier = preview_modifier(user) or _add_modifier(user)
        for name, value in inputs.items():
            compat.set_modifier_input(modifier, name, value)
    if replaces:
        tidy_helpers()


def _helper(role: str) -> bpy.types.Object:
    name = f".Splinewright {role}"
    helper = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    helper[_HELPER] = mesh_data(helper)[_HELPER] = True
    # In no collection, it is never seen. These are for when appending puts it into one.
    helper.hide_viewport = helper.hide_render = helper.hide_select = True
    return helper


def _put_stencil(mesh: bpy.types.Mesh, stencil: Stencil) -> None:
    for term, (indices, factors) in enumerate(zip(*stencil, strict=True)):
        bulk.put_attribute(mesh, f"{nodes.INDEX}{term}", indices)
        bulk.put_attribute(mesh, f"{nodes.FACTOR}{term}", factors)
    bulk.put_attribute(
        mesh, nodes.STEPS, np.full(len(mesh.vertices), len(stencil.indices) // nodes.TERMS_PER_STEP)
    )


def _add_modifier(obj: bpy.types.Object) -> bpy.types.NodesModifier:
    """After the modifiers that bend the net, and before those that work on the shape."""
    place = next(
        (k for k, modifier in enumerate(obj.modifiers) if not bends_net(modifier)), len(obj.modifiers)
    )
    modifier = cast(bpy.types.NodesModifier, obj.modifiers.new("Splinewright", "NODES"))
    modifier.node_group, modifier.show_group_selector = nodes.preview_group(), False
    obj.modifiers.move(len(obj.modifiers) - 1, place)
    return modifier


def bends_net(modifier: bpy.types.Modifier) -> bool:
    """Whether a modifier depends on the control vertices' numbers or groups."""
    return modifier.type in ("HOOK", "ARMATURE")


def tidy_helpers() -> None:
    """Take helpers out of the collections that appending put them in, and remove unused ones."""
    helpers = [obj for obj in bpy.data.objects if has_property(obj, _HELPER) and not obj.library]
    # Counts of users will not do: 5.2 forgets to lower them when a modifier is removed.
    users = bpy.data.user_map(subset=helpers, value_types={"OBJECT"}) if helpers else {}
    for helper in helpers:
        for collection in helper.users_collection:
            collection.objects.unlink(helper)
        if not users[helper]:
            bpy.data.objects.remove(helper)
    bpy.data.batch_remove(
        [mesh for mesh in bpy.data.meshes if has_property(mesh, _HELPER) and not mesh.users]
    )
