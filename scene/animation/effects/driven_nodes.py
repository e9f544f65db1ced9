"""Node modifiers whose input follows one of a traveller's keyed properties. No Python runs for it."""

from collections.abc import Callable
from typing import cast

import bpy

from ...blender import compat
from ...blender.access import has_property, present, set_properties
from ...blender.disposal import discard
from ..keying.parts import property_path


def node_group(mark: str, build: Callable[[], bpy.types.NodeTree]) -> bpy.types.NodeTree:
    """One for the file."""
    for tree in bpy.data.node_groups:
        if has_property(tree, mark) and not tree.library:
            return tree
    tree = build()
    tree[mark] = 1
    set_properties(tree, is_modifier=True)
    return tree


def add_modifier(obj: bpy.types.Object, name: str, tree: bpy.types.NodeTree) -> bpy.types.NodesModifier:
    modifier = cast(bpy.types.NodesModifier, obj.modifiers.new(name, "NODES"))
    modifier.node_group, modifier.show_in_editmode = tree, False
    return modifier


def drive(modifier: bpy.types.NodesModifier, name: str, traveller: bpy.types.Object, source: str) -> None:
    owner, key = compat.modifier_input_path(modifier, name)
    owner.driver_remove(key)
    driver = owner.driver_add(key).driver
    driver.type, target = "AVERAGE", driver.variables.new().targets[0]
    target.id, target.data_path = traveller, property_path(source)


def remove_modifier(obj: bpy.types.Object, modifier: bpy.types.NodesModifier) -> None:
    tree, path, animation = modifier.node_group, modifier.path_from_id(), obj.animation_data
    for driver in [
        driver for driver in (animation.drivers if animation else ()) if driver.data_path.startswith(path)
    ]:
        present(animation).drivers.remove(driver)
    obj.modifiers.remove(modifier)
    if animation and not (animation.action or animation.drivers or animation.nla_tracks):
        obj.animation_data_clear()
    if tree and not tree.users:
        discard(tree)
