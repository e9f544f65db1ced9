"""Node modifiers with an input that is driven by a traveller's keyed property. The drivers need no Python."""

from collections.abc import Callable
from typing import cast

import bpy

from ...blender import compat
from ...blender.access import has_property, set_properties
from ...blender.disposal import discard
from ..keying import channels
from ..keying.parts import property_path


def ensure_node_group(mark: str, build: Callable[[], bpy.types.NodeTree]) -> bpy.types.NodeTree:
    """The file's local node group that has the custom property `mark`. It is built if there is none."""
    for tree in bpy.data.node_groups:
        if has_property(tree, mark) and not tree.library:
            return tree
    tree = build()
    tree[mark] = 1
    set_properties(tree, is_modifier=True)
    return tree


def add_modifier(obj: bpy.types.Object, name: str, tree: bpy.types.NodeTree) -> bpy.types.NodesModifier:
    modifier = cast(bpy.types.NodesModifier, obj.modifiers.new(name, "NODES"))
    modifier.node_group = tree
    modifier.show_in_editmode = False
    return modifier


def drive_input(
    modifier: bpy.types.NodesModifier, input_name: str, traveller: bpy.types.Object, property_name: str
) -> None:
    """Have an input of the modifier take the value of a custom property of the traveller."""
    struct, data_path = compat.modifier_input_path(modifier, input_name)
    struct.driver_remove(data_path)
    driver = struct.driver_add(data_path).driver
    target = driver.variables.new().targets[0]
    driver.type = "AVERAGE"  # of one variable, which needs no expression
    target.id = traveller
    target.data_path = property_path(property_name)


def remove_modifier(obj: bpy.types.Object, modifier: bpy.types.NodesModifier) -> None:
    """Remove a modifier with its drivers, and its node group if nothing else uses that."""
    tree = modifier.node_group
    modifier_path = modifier.path_from_id()
    animation = obj.animation_data
    if animation:
        for driver in list(animation.drivers):
            if driver.data_path.startswith(modifier_path):
                animation.drivers.remove(driver)
    obj.modifiers.remove(modifier)
    if animation and channels.is_empty(animation):
        obj.animation_data_clear()
    if tree and not tree.users:
        discard(tree)
