"""Every difference between the supported versions of Blender, 4.2 to 5.2.

The types are those of 4.5, so what other versions have is reached through `_unversioned`.
"""

from collections.abc import Callable, Sequence
from typing import Any

import bpy

from .access import Animated, present

ModifierValue = float | str | bpy.types.ID | list[float] | None


def _unversioned(struct: object) -> Any:
    return struct


def _custom_property_name(path: str) -> str:
    """The name within a data path of the form `["name"]`."""
    return path[2:-2]


def modifier_input(modifier: bpy.types.NodesModifier, name: str) -> Any:
    owner, key = modifier_input_path(modifier, name)
    return owner.value if key == "value" else owner.get(_custom_property_name(key))


def set_modifier_input(modifier: bpy.types.NodesModifier, name: str, value: ModifierValue) -> None:
    owner, key = modifier_input_path(modifier, name)
    if key == "value":
        owner.value = value
    else:
        owner[_custom_property_name(key)] = value
    present(modifier.id_data).update_tag()


def modifier_input_path(modifier: bpy.types.NodesModifier, name: str) -> tuple[Any, str]:
    """The arguments for `layout.prop`. Inputs are custom properties before 5.2, and structs from then on."""
    identifier = _unversioned(modifier.node_group).interface.items_tree[name].identifier
    if hasattr(modifier, "properties"):
        return getattr(modifier.properties.inputs, identifier), "value"
    return modifier, f'["{identifier}"]'


def copy_modifier_inputs(source: bpy.types.NodesModifier, target: bpy.types.NodesModifier) -> None:
    if not hasattr(source, "properties"):
        for key, value in source.items():
            target[key] = value
    elif source.node_group:
        for item in present(source.node_group.interface).items_tree:
            identifier = getattr(item, "identifier", "")  # a panel has none
            source_input = getattr(_unversioned(source).properties.inputs, identifier, None)
            target_input = getattr(_unversioned(target).properties.inputs, identifier, None)
            if hasattr(source_input, "value"):
                _unversioned(target_input).value = _unversioned(source_input).value


def joining_keeps_vertex_groups() -> bool:
    """On 4.2, the Join Geometry node turns them into plain attributes, which other modifiers do not read."""
    return bpy.app.version >= (4, 5)


def use_wildcard(remove_attribute_node: bpy.types.Node) -> None:
    """From 5.0, node options such as this one are menu sockets."""
    if "Pattern Mode" in remove_attribute_node.inputs:
        _unversioned(remove_attribute_node.inputs["Pattern Mode"]).default_value = "Wildcard"
    else:
        _unversioned(remove_attribute_node).pattern_mode = "WILDCARD"


def profile_scale_input(curve_to_mesh_node: bpy.types.Node) -> bpy.types.NodeSocket | None:
    """Before 4.5 there is none, and the curve's radius applies by itself."""
    return curve_to_mesh_node.inputs.get("Scale")


def fcurves(data: bpy.types.ID | None) -> Sequence[bpy.types.FCurve]:
    """The F-curves of the action on an ID; an empty tuple if it has none."""
    animation = getattr(data, "animation_data", None)
    if not animation or not animation.action:
        return ()
    return action_fcurves(animation.action, getattr(animation, "action_slot", None))


def action_fcurves(
    action: bpy.types.Action, slot: "bpy.types.ActionSlot | None"
) -> Sequence[bpy.types.FCurve]:
    """From 4.4, an action keeps its curves in a channel bag for each slot."""
    if not hasattr(action, "slots"):
        return _unversioned(action).fcurves
    if not slot:
        return ()
    bags = [_unversioned(strip).channelbag(slot) for layer in action.layers for strip in layer.strips]
    return bags[0].fcurves if bags and bags[0] else ()


def all_fcurves(action: bpy.types.Action) -> list[bpy.types.FCurve]:
    return [curve for slot in getattr(action, "slots", [None]) for curve in action_fcurves(action, slot)]


def slot_handle(slot: "bpy.types.ActionSlot | None") -> int:
    """A slot's identity, which survives renaming and copying."""
    return slot.handle if slot else 0


def slot_by_handle(action: bpy.types.Action, handle: int) -> "bpy.types.ActionSlot | None":
    """A zero handle was stored before 4.4. It stands for the one slot that the action has gained since."""
    slots = list(getattr(action, "slots", ()))
    return next((slot for slot in slots if slot.handle == handle or not handle), None)


def new_slot(action: bpy.types.Action, data: Animated) -> "bpy.types.ActionSlot | None":
    return action.slots.new(data.id_type, data.name) if hasattr(action, "slots") else None


def remove_other_slots(action: bpy.types.Action, slot: "bpy.types.ActionSlot | None") -> None:
    for other in list(getattr(action, "slots", ())):
        if other != slot:
            action.slots.remove(other)


def use_action(
    user: bpy.types.AnimData | bpy.types.NlaStrip,
    action: bpy.types.Action,
    slot: "bpy.types.ActionSlot | None",
) -> None:
    user.action = action
    if slot:
        user.action_slot = slot


def replace_action(user: bpy.types.AnimData | bpy.types.NlaStrip, copy: bpy.types.Action) -> None:
    """Switch to a copy of the current action, and to the same slot in it."""
    handle = slot_handle(getattr(user, "action_slot", None))
    use_action(user, copy, slot_by_handle(copy, handle))


def assign_action(animation: bpy.types.AnimData, action: bpy.types.Action, like: bpy.types.AnimData) -> None:
    """Use an action, with the same slot that `like` uses."""
    handle = slot_handle(getattr(like, "action_slot", None))
    use_action(animation, action, slot_by_handle(action, handle))


def new_fcurve(data: Animated, path: str, index: int, group: str) -> bpy.types.FCurve:
    """Add an F-curve to a block's action, creating the action and its slot if needed."""
    animation = data.animation_data or present(data.animation_data_create())
    action = animation.action or bpy.data.actions.new(f"{data.name}Action")
    slot = getattr(animation, "action_slot", None) or new_slot(action, data)
    use_action(animation, action, slot)
    return add_fcurve(action, slot, path, index, group)


def add_fcurve(
    action: bpy.types.Action, slot: "bpy.types.ActionSlot | None", path: str, index: int, group: str
) -> bpy.types.FCurve:
    if not hasattr(action, "slots"):
        return action.fcurves.new(path, index=index, action_group=group)
    layer = action.layers[0] if action.layers else action.layers.new("Layer")
    strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
    bag = _unversioned(strip).channelbag(slot, ensure=True)
    curve = bag.fcurves.new(path, index=index)
    if group:
        curve.group = bag.groups.get(group) or bag.groups.new(group)
    return curve


def drop_fcurve(
    action: bpy.types.Action, slot: "bpy.types.ActionSlot | None", curve: bpy.types.FCurve
) -> None:
    _unversioned(action_fcurves(action, slot)).remove(curve)


def import_handlers() -> list[Callable[..., None]]:
    """The handlers that run after appending, which 4.2 does not have."""
    return getattr(bpy.app.handlers, "blend_import_post", [])


def point_shader_name() -> str:
    """Vulkan and Metal draw sized points only with the point shaders, which came in 4.5."""
    return "POINT_UNIFORM_COLOR" if bpy.app.version >= (4, 5) else "UNIFORM_COLOR"
