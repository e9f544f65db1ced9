"""Carry an object's settings over to an object of another type."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import cast

import bpy

from ..errors import SceneError
from . import compat
from .access import Animated, current_layer, curve_data, present, shape_data
from .disposal import discard_with_data

#: The types of modifier and constraint that work only with one of Blender's curves.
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
    """Copy the action assignment, the drivers and the NLA tracks."""
    source_animation = source.animation_data
    if not source_animation:
        return
    target_animation = present(target.animation_data_create())
    if source_animation.action:
        compat.assign_action(target_animation, source_animation.action, source_animation)
    copy_properties(
        source_animation,
        target_animation,
        skip=("action", "action_slot", "action_slot_handle", "use_tweak_mode"),
    )
    drivers = [
        target_animation.drivers.from_existing(src_driver=driver) for driver in source_animation.drivers
    ]
    retarget_drivers(drivers, source, target)
    for track in source_animation.nla_tracks:
        new_track = target_animation.nla_tracks.new()
        for strip in track.strips:
            if strip.action:
                _copy_strip(strip, new_track)
        copy_properties(track, new_track)


def _copy_strip(strip: bpy.types.NlaStrip, track: bpy.types.NlaTrack) -> None:
    # A new strip may not overlap another, so it starts after them all and is then moved.
    free_frame = int(max((other.frame_end for other in track.strips), default=strip.frame_start)) + 1
    copy = track.strips.new(strip.name, free_frame, present(strip.action))
    # Setting one of these changes others, so their order matters. The action's start and end limit each
    # other, so the end is set both before and after the start.
    timing_names = (
        "action_frame_end",
        "action_frame_start",
        "action_frame_end",
        "repeat",
        "scale",
        "frame_start_ui",
        "frame_end",
    )
    for name in timing_names:
        setattr(copy, name, getattr(strip, name))
    copy_properties(
        strip, copy, (*timing_names, "frame_start", "frame_end_ui", "frame_start_raw", "frame_end_raw")
    )
    for modifier in strip.modifiers:
        copy_properties(modifier, copy.modifiers.new(modifier.type))  # type: ignore[attr-defined]
    for curve in strip.fcurves:
        if copied_curve := copy.fcurves.find(curve.data_path):
            for key in curve.keyframe_points:
                copied_key = copied_curve.keyframe_points.insert(key.co.x, key.co.y)
                copy_properties(key, copied_key, skip=("co_ui",))


def _driver_targets(curve: bpy.types.FCurve) -> list[bpy.types.DriverTarget]:
    return [target for variable in present(curve.driver).variables for target in variable.targets]


def retarget_drivers(drivers: Iterable[bpy.types.FCurve], old: bpy.types.ID, new: bpy.types.ID) -> None:
    for curve in drivers:
        for target in _driver_targets(curve):
            if target.id == old:
                target.id = new


def _drivers_of(block: bpy.types.ID) -> Iterator[bpy.types.FCurve]:
    """The drivers on a block and on its embedded node tree."""
    for owner in (block, getattr(block, "node_tree", None)):
        if animation := getattr(owner, "animation_data", None):
            yield from animation.drivers


def drivers_reading(block: bpy.types.ID) -> dict[str, list[bpy.types.FCurve]]:
    """The drivers elsewhere that read this data, by the name of what they drive."""
    drivers_by_user = {}
    for user in bpy.data.user_map(subset=[block])[block] - {block}:
        drivers_by_user[user.name] = [
            curve
            for curve in _drivers_of(user)
            if any(target.id == block for target in _driver_targets(curve))
        ]
    return {name: drivers for name, drivers in drivers_by_user.items() if drivers}


def copy_modifiers(modifiers: Iterable[bpy.types.Modifier], target: bpy.types.Object) -> list[str]:
    """Append copies, and return the names of those that the target's type does not take."""
    refused: list[str] = []
    for modifier in modifiers:
        if not (_try_copy_with_operator(modifier, target) or _try_copy_by_properties(modifier, target)):
            refused.append(modifier.name)
        elif (index := target.modifiers.find(modifier.name)) >= 0 and modifier.type == "SOFT_BODY":
            with suppress(RuntimeError):  # Blender puts it first
                target.modifiers.move(index, len(target.modifiers) - 1)
    return refused


def _try_copy_with_operator(modifier: bpy.types.Modifier, target: bpy.types.Object) -> bool:
    """Blender's operator also copies what Python cannot reach, such as a binding. True if it worked."""
    if modifier.type in ("HOOK", "COLLISION"):
        return False
    if target.type != "MESH":  # the operator reports an error for a modifier that a curve cannot have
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


def _try_copy_by_properties(modifier: bpy.types.Modifier, target: bpy.types.Object) -> bool:
    copy = target.modifiers.new(modifier.name, modifier.type)
    if copy is None:
        return False
    copy_properties(modifier, copy)
    if isinstance(modifier, bpy.types.HookModifier) and isinstance(copy, bpy.types.HookModifier):
        copy.matrix_inverse = modifier.matrix_inverse
        copy.vertex_indices_set(list(modifier.vertex_indices))
        _copy_curve_mapping(present(modifier.falloff_curve), present(copy.falloff_curve))
    if isinstance(modifier, bpy.types.NodesModifier) and isinstance(copy, bpy.types.NodesModifier):
        compat.copy_modifier_inputs(modifier, copy)
    return True


def _copy_curve_mapping(source: bpy.types.CurveMapping, target: bpy.types.CurveMapping) -> None:
    copy_properties(source, target)
    for source_curve, target_curve in zip(source.curves, target.curves, strict=True):
        while len(target_curve.points) < len(source_curve.points):
            target_curve.points.new(0.5, 0.5)
        for point, copy in zip(source_curve.points, target_curve.points, strict=False):
            copy_properties(point, copy)
    target.update()


def object_linked_materials(obj: bpy.types.Object) -> dict[int, bpy.types.Material | None]:
    """The materials that are linked to the object, and not to its data."""
    return {index: slot.material for index, slot in enumerate(obj.material_slots) if slot.link == "OBJECT"}


def copy_materials(source: bpy.types.Object, target: bpy.types.Object) -> None:
    shape_data(target).materials.clear()
    for material in shape_data(source).materials:
        shape_data(target).materials.append(material)
    for index, material in object_linked_materials(source).items():
        target.material_slots[index].link = "OBJECT"
        target.material_slots[index].material = material


def _uses_as_curve(user: bpy.types.ID, obj: bpy.types.Object) -> bool:
    """Whether `user` refers to the curve object in a role that no other type of object can fill."""
    if not isinstance(user, bpy.types.Object):
        return obj in [getattr(user, name, None) for name in ("bevel_object", "taper_object", "follow_curve")]
    modifiers_and_constraints = [*user.modifiers, *user.constraints]
    if user.pose:
        for bone in user.pose.bones:
            modifiers_and_constraints.extend(bone.constraints)
    targets = []
    for entry in modifiers_and_constraints:
        if entry.type in _NEED_A_CURVE:
            targets += [getattr(entry, name, None) for name in ("object", "target", "curve")]
    # A curve with path animation moves its children along itself.
    if curve_data(obj).use_path and len(compat.fcurves(obj.data)) > 0:
        targets.append(user.parent)
    return obj in targets


def require_not_needed_as_curve(obj: bpy.types.Object) -> None:
    """Refuse if Follow Path, a bevel or the like uses this curve: it would silently stop working."""
    if obj.type != "CURVE":
        return
    for user in bpy.data.user_map(subset=[obj])[obj]:
        if _uses_as_curve(user, obj):
            raise SceneError(
                f"{user.name!r} needs {obj.name!r} to stay one of Blender's curves; work on a copy instead"
            )


@contextmanager
def keeping_world_matrices(children: Iterable[bpy.types.Object]) -> Iterator[None]:
    """Keep these objects' world matrices, whatever the `with` block does to their parents."""
    current_layer().update()
    world_matrices = {child: child.matrix_world.copy() for child in children}
    yield
    current_layer().update()
    for child, matrix in world_matrices.items():
        if child.matrix_world != matrix:
            # Correct the parent inverse and not the child's transform, so that its keys stay valid.
            shift = child.matrix_world.inverted_safe() @ matrix
            child.matrix_parent_inverse @= child.matrix_basis @ shift @ child.matrix_basis.inverted_safe()


def replace_object(old: bpy.types.Object, new: bpy.types.Object) -> None:
    """Remove an object, and point whatever referred to it at another. Children stay where they are."""
    with keeping_world_matrices([child for child in old.children if child != new]):
        if new in old.children_recursive:
            matrix = new.matrix_world.copy()
            new.parent = old.parent
            new.matrix_world = matrix
        for collection in old.users_collection:
            collection.objects.unlink(old)
        old.user_remap(new)
        discard_with_data(old)
