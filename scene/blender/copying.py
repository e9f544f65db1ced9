"""Carry an object's settings over to an object of another type."""

from collections.abc import Iterable
from contextlib import suppress

import bpy

from ..errors import SceneError
from . import compat
from .access import Animated, current_layer, curve_data, present, shape_data
from .context import remove_with_data

_NEED_A_CURVE = ("CURVE", "FOLLOW_PATH", "CLAMP_TO", "SPLINE_IK", "ARRAY")
_DERIVED = (
    "name",
    "data",
    "dimensions",
    "matrix_world",
    "matrix_local",
    "matrix_basis",
    "active_material",
    "active_material_index",
    "active_shape_key_index",
)


def copy_properties(
    source: bpy.types.bpy_struct, target: bpy.types.bpy_struct, skip: Iterable[str] = ()
) -> None:
    for prop in source.bl_rna.properties:
        name = prop.identifier
        if not prop.is_readonly and name not in skip and getattr(target, name) != getattr(source, name):
            with suppress(AttributeError, TypeError, RuntimeError):  # it has no meaning for the new type
                setattr(target, name, getattr(source, name))


def copy_placement(source: bpy.types.Object, target: bpy.types.Object) -> None:
    """Transforms, parent, visibility, constraints and animation."""
    copy_properties(source, target, _DERIVED)
    target.matrix_parent_inverse = source.matrix_parent_inverse
    for constraint in source.constraints:
        target.constraints.copy(constraint)
    copy_animation(source, target)


def copy_animation(source: Animated, target: Animated) -> None:
    old = source.animation_data
    if not old:
        return
    new = present(target.animation_data_create())
    if old.action:
        compat.assign_action(new, old.action, old)
    for driver in old.drivers:
        new.drivers.from_existing(src_driver=driver)
    for track in old.nla_tracks:
        copy = new.nla_tracks.new()
        for strip in [strip for strip in track.strips if strip.action]:
            copy_properties(
                strip,
                copy.strips.new(strip.name, int(strip.frame_start), present(strip.action)),
                ("frame_start_ui", "frame_end_ui"),
            )
        copy_properties(track, copy)


def copy_modifiers(modifiers: Iterable[bpy.types.Modifier], target: bpy.types.Object) -> list[str]:
    """Append copies, and return the names of those that the target's type does not take."""
    refused: list[str] = []
    for modifier in modifiers:
        copy = target.modifiers.new(modifier.name, modifier.type)
        if copy is None:
            refused.append(modifier.name)
            continue
        copy_properties(modifier, copy)
        if isinstance(modifier, bpy.types.HookModifier) and isinstance(copy, bpy.types.HookModifier):
            copy.matrix_inverse = modifier.matrix_inverse
            copy.vertex_indices_set(list(modifier.vertex_indices))
        if isinstance(modifier, bpy.types.NodesModifier) and isinstance(copy, bpy.types.NodesModifier):
            compat.copy_modifier_inputs(modifier, copy)
    return refused


def copy_materials(source: bpy.types.Object, target: bpy.types.Object) -> None:
    shape_data(target).materials.clear()
    for material in shape_data(source).materials:
        shape_data(target).materials.append(material)
    for old, new in zip(source.material_slots, target.material_slots, strict=False):
        if old.link == "OBJECT":
            new.link, new.material = "OBJECT", old.material


def require_not_needed_as_curve(obj: bpy.types.Object) -> None:
    """Follow Path, bevel objects and the like would silently stop working with anything else."""
    for user in bpy.data.user_map(subset=[obj])[obj] if obj.type == "CURVE" else ():
        if isinstance(user, bpy.types.Object):
            bones = user.pose.bones if user.pose else ()
            holders = [
                *user.modifiers,
                *user.constraints,
                *(constraint for bone in bones for constraint in bone.constraints),
            ]
            used = [
                getattr(holder, name, None)
                for holder in holders
                if holder.type in _NEED_A_CURVE
                for name in ("object", "target", "curve")
            ]
            used += [user.parent] * (curve_data(obj).use_path and len(compat.fcurves(obj.data)) > 0)
        else:
            used = [getattr(user, name, None) for name in ("bevel_object", "taper_object", "follow_curve")]
        if obj in used:
            raise SceneError(
                f"{user.name!r} needs {obj.name!r} to stay one of Blender's curves; work on a copy instead"
            )


def succeed(old: bpy.types.Object, new: bpy.types.Object) -> None:
    """Remove an object, and point whatever referred to it at another. Children stay where they are."""
    current_layer().update()
    placed = {child: child.matrix_world.copy() for child in old.children}
    if new in old.children_recursive:
        placed = {new: new.matrix_world.copy()} | placed
        new.parent = old.parent
    for collection in old.users_collection:
        collection.objects.unlink(old)
    old.user_remap(new)
    remove_with_data(old)
    for child, matrix in placed.items():
        current_layer().update()
        if child == new:
            child.matrix_world = matrix
        else:  # through the parent's inverse, so that the child's own keys still hold
            shift = child.matrix_world.inverted_safe() @ matrix
            child.matrix_parent_inverse @= child.matrix_basis @ shift @ child.matrix_basis.inverted_safe()
