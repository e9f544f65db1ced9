"""Typed access to Blender's data, whose type stubs allow None, or any kind of data, nearly everywhere."""

from collections.abc import Iterable
from typing import Literal, TypeVar, cast

import bpy

_Value = TypeVar("_Value")
_Kind = TypeVar("_Kind")

#: What an operator's methods return.
Status = set[Literal["RUNNING_MODAL", "CANCELLED", "FINISHED", "PASS_THROUGH", "INTERFACE"]]

#: What the functions in `bpy.props` give, to be used as an annotation.
Property = object
#: The data that can be animated.
Animated = bpy.types.Object | bpy.types.Mesh | bpy.types.Curve | bpy.types.Key | bpy.types.Camera


def present(value: _Value | None) -> _Value:
    """Assert that a value is not None, where Blender always has one, such as the layout while drawing."""
    assert value is not None
    return value


def of_kind(values: Iterable[object], kind: type[_Kind]) -> list[_Kind]:
    return [value for value in values if isinstance(value, kind)]


def has_property(block: bpy.types.ID, name: str) -> bool:
    return block.get(name) is not None


def owner_of(struct: bpy.types.bpy_struct) -> bpy.types.Object:
    """The object that settings or a pose bone belong to. For an object, that is itself."""
    return cast(bpy.types.Object, struct.id_data)


def with_ancestors(obj: bpy.types.Object | None) -> list[bpy.types.Object]:
    """The object, its parent, and so on up."""
    return [obj, *with_ancestors(obj.parent)] if obj else []


def key_blocks(obj: bpy.types.Object) -> list[bpy.types.ShapeKey]:
    keys = getattr(obj.data, "shape_keys", None)
    return list(keys.key_blocks) if keys else []


def current_scene() -> bpy.types.Scene:
    return present(bpy.context.scene)


def current_layer() -> bpy.types.ViewLayer:
    return present(bpy.context.view_layer)


def window_manager() -> bpy.types.WindowManager:
    return present(bpy.context.window_manager)


def active_of(context: bpy.types.Context) -> bpy.types.Object:
    """The active object, once a poll has made sure of one."""
    return present(context.active_object)


def mesh_data(obj: bpy.types.Object) -> bpy.types.Mesh:
    return cast(bpy.types.Mesh, obj.data)


def curve_data(obj: bpy.types.Object) -> bpy.types.Curve:
    return cast(bpy.types.Curve, obj.data)


def shape_data(obj: bpy.types.Object) -> bpy.types.Mesh | bpy.types.Curve:
    """The object's data, typed for what meshes and curves both have: materials, shape keys, a library."""
    return cast("bpy.types.Mesh | bpy.types.Curve", obj.data)


def set_properties(struct: object, **values: object) -> None:
    """Set properties that the type stubs cannot know of, such as those of a node created by type name."""
    for name, value in values.items():
        setattr(struct, name, value)


def original_of(update: bpy.types.DepsgraphUpdate) -> bpy.types.ID:
    """The block in the file, of which an update names the evaluated copy."""
    return present(present(update.id).original)
