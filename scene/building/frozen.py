"""Which live results move in the viewport, but would stand still in a render or an export.

Blender does not let an add-on rebuild a mesh while it renders or exports frames.
"""

import bpy

from ..animation.inputs import with_dependencies
from ..animation.scene_reading.sampling import is_animated, may_move, referenced_objects
from ..blender.access import key_blocks
from ..blender.notices import notify
from .record import input_objects, is_live


def is_frozen_in_renders(obj: bpy.types.Object) -> bool:
    """Whether it is a live result that is not baked, with an input that may change over time."""
    return (
        is_live(obj) and not key_blocks(obj) and any(_changes(source, obj) for source in input_objects(obj))
    )


def _changes(source: bpy.types.Object, result: bpy.types.Object) -> bool:
    for member in with_dependencies(source):
        if is_animated(member.data) or is_animated(getattr(member.data, "shape_keys", None)):
            return True
    moves_with_result = (
        source.parent is not None
        and source.parent in (result, result.parent)
        and source.parent_type == "OBJECT"
        and not (is_animated(source) or source.constraints)
    )
    if may_move(source) and not moves_with_result:
        return True
    deformers = [obj for modifier in source.modifiers for obj in referenced_objects(modifier)]
    return any(map(may_move, deformers)) or is_frozen_in_renders(source)


def frozen_results(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    return [obj for obj in scene.objects if not obj.hide_render and is_frozen_in_renders(obj)]


def frozen_message(obj: bpy.types.Object) -> str:
    return f"{obj.name!r} has animated inputs, but stands still in renders and exports until it is baked"


def warn_of_frozen_results(scene: bpy.types.Scene) -> None:
    for obj in frozen_results(scene):
        notify(frozen_message(obj))
