"""Carry an object's settings over to an object of another type."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import cast

import bpy

from ..errors import SceneError
from . import compat
from .access import Animated, current_layer, curve_data, present, shape_data
from .disposal import discard_with_data

_NEED_A_CURVE = ("CURVE", "FOLLOW_PATH", "CLAMP_TO", "SPLINE_IK", "ARRAY")


def copy_properties(
    source: bpy.types.bpy_struct, target: bpy.types.bpy_struct, skip: Iterable[str] = ()
) -> None:
    for prop in source.bl_rna.properties:
        name = prop.identifier
        if not prop.is_readonly and name not in skip and getattr(target, name) != getattr(source, name):
            with suppress(AttributeError, TypeError, RuntimeError):  # it has no meaning for the new type
                setattr(target, name, getattr(source, name))


def copy_animation(source: Animated, target: Animated) -> None:
    old = source.animation_data
    if not old:
        return
    new = present(target.animation_data_create())
    if old.action:
        compat.assign_action(new, old.action, old)
    copy_properties(old, new, ("action", "action_slot", "action_slot_handle", "use_tweak_mode"))
    retarget_drivers([new.drivers.from_existing(src_driver=driver) for driver in old.drivers], source, target)
    for track in old.nla_tracks:
        copy = new.nla_tracks.new()
        for strip in [strip for strip in track.strips if strip.action]:
            _copy_strip(strip, copy)
        copy_properties(track, copy)


def _copy_strip(strip: bpy.types.NlaStrip, track: bpy.types.NlaTrack) -> None:
    """Each of a strip's lengths moves the others, so their order matters."""
    clear = int(max((other.frame_end for other in track.strips), default=strip.frame_start)) + 1
    copy = track.strips.new(strip.name, clear, present(strip.action))
    lengths = (
        "action_frame_end",
        "action_frame_start",
        "action_frame_end",
        "repeat",
        "scale",
        "frame_start_ui",
        "frame_end",
    )
    for name in lengths:
        setattr(copy, name, getattr(strip, name))
    copy_properties(
        strip, copy, (*lengths, "frame_start", "frame_end_ui", "frame_start_raw", "frame_end_raw")
    )
    for modifier in strip.modifiers:
        copy_properties(modifier, copy.modifiers.new(modifier.type))  # type: ignore[attr-defined]
    for curve in strip.fcurves:
        for key in curve.keyframe_points if (twin := copy.fcurves.find(curve.data_path)) else ():
            copy_properties(key, present(twin).keyframe_points.insert(key.co.x, key.co.y), ("co_ui",))


def retarget_drivers(drivers: Iterable[bpy.types.FCurve], old: bpy.types.ID, new: bpy.types.ID) -> None:
    for curve in drivers:
        for target in [target for variable in present(curve.driver).variables for target in variable.targets]:
            if target.id == old:
                target.id = new


def drivers_reading(block: bpy.types.ID) -> dict[str, list[bpy.types.FCurve]]:
    """The drivers elsewhere that read this data, by the name of what they drive."""
    found = {}
    for user in bpy.data.user_map(subset=[block])[block] - {block}:
        animations = (
            getattr(owner, "animation_data", None) for owner in (user, getattr(user, "node_tree", None))
        )
        found[user.name] = [
            curve
            for animation in animations
            for curve in (animation.drivers if animation else ())
            if any(target.id == block for variable in curve.driver.variables for target in variable.targets)
        ]
    return {name: drivers for name, drivers in found.items() if drivers}


def copy_modifiers(modifiers: Iterable[bpy.types.Modifier], target: bpy.types.Object) -> list[str]:
    """Append copies, and return the names of those that the target's type does not take."""
    refused: list[str] = []
    for modifier in modifiers:
        if not (_copied_by_blender(modifier, target) or _copied_by_hand(modifier, target)):
            refused.append(modifier.name)
        elif (place := target.modifiers.find(modifier.name)) >= 0 and modifier.type == "SOFT_BODY":
            with suppress(RuntimeError):  # Blender puts it first
                target.modifiers.move(place, len(target.modifiers) - 1)
    return refused


def _copied_by_blender(modifier: bpy.types.Modifier, target: bpy.types.Object) -> bool:
    """Its own command also copies what Python cannot reach, such as a binding."""
    if modifier.type in ("HOOK", "COLLISION"):
        return False
    if target.type != "MESH":  # asked for one that a curve cannot have, the command would report an error
        if (trial := target.modifiers.new(modifier.name, modifier.type)) is None:
            return False
        target.modifiers.remove(trial)
    source = cast(bpy.types.Object, modifier.id_data)
    with (
        bpy.context.temp_override(object=source, active_object=source, selected_objects=[target]),
        suppress(RuntimeError),
    ):
        return bpy.ops.object.modifier_copy_to_selected(modifier=modifier.name) == {"FINISHED"}
    return False


def _copied_by_hand(modifier: bpy.types.Modifier, target: bpy.types.Object) -> bool:
    copy = target.modifiers.new(modifier.name, modifier.type)
    if copy is None:
        return False
    copy_properties(modifier, copy)
    if isinstance(modifier, bpy.types.HookModifier) and isinstance(copy, bpy.types.HookModifier):
        copy.matrix_inverse = modifier.matrix_inverse
        copy.vertex_indices_set(list(modifier.vertex_indices))
        _copy_mapping(present(modifier.falloff_curve), present(copy.falloff_curve))
    if isinstance(modifier, bpy.types.NodesModifier) and isinstance(copy, bpy.types.NodesModifier):
        compat.copy_modifier_inputs(modifier, copy)
    return True


def _copy_mapping(source: bpy.types.CurveMapping, target: bpy.types.CurveMapping) -> None:
    copy_properties(source, target)
    for ours, theirs in zip(source.curves, target.curves, strict=True):
        while len(theirs.points) < len(ours.points):
            theirs.points.new(0.5, 0.5)
        for point, copy in zip(ours.points, theirs.points, strict=False):
            copy_properties(point, copy)
    target.update()


def slots_of(obj: bpy.types.Object) -> dict[int, bpy.types.Material | None]:
    """The materials that are linked to the object, and not to its data."""
    return {index: slot.material for index, slot in enumerate(obj.material_slots) if slot.link == "OBJECT"}


def copy_materials(source: bpy.types.Object, target: bpy.types.Object) -> None:
    shape_data(target).materials.clear()
    for material in shape_data(source).materials:
        shape_data(target).materials.append(material)
    for index, material in slots_of(source).items():
        target.material_slots[index].link, target.material_slots[index].material = "OBJECT", material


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


@contextmanager
def staying_in_place(children: Iterable[bpy.types.Object]) -> Iterator[None]:
    """Whatever happens to their parents inside, these stay where they are."""
    current_layer().update()
    placed = {child: child.matrix_world.copy() for child in children}
    yield
    current_layer().update()
    for child, matrix in placed.items():
        if (
            child.matrix_world != matrix
        ):  # through the parent's inverse, so that the child's own keys still hold
            shift = child.matrix_world.inverted_safe() @ matrix
            child.matrix_parent_inverse @= child.matrix_basis @ shift @ child.matrix_basis.inverted_safe()


def succeed(old: bpy.types.Object, new: bpy.types.Object) -> None:
    """Remove an object, and point whatever referred to it at another. Children stay where they are."""
    with staying_in_place([child for child in old.children if child != new]):
        if new in old.children_recursive:
            matrix, new.parent = new.matrix_world.copy(), old.parent
            new.matrix_world = matrix
        for collection in old.users_collection:
            collection.objects.unlink(old)
        old.user_remap(new)
        discard_with_data(old)
