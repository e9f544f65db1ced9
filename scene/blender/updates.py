"""Tell whether Blender is in the middle of an update or a redraw, and finish an update that we disturbed.

Blender hands one depsgraph to all its handlers in turn, and repairs it only after the last. So a handler that
changes the file must leave that depsgraph readable for the next:

- It frees nothing that the depsgraph may list. `disposal` sees to that.
- It has the depsgraph evaluated again, since an evaluated mesh may point into a BMesh that was edited.
"""

from functools import partial
from inspect import currentframe
from traceback import walk_stack
from types import CodeType

import bpy

from . import compat
from .access import present, window_manager


def handlers_running() -> int:
    """How many update handlers, ours or anyone's, the caller is inside of.

    Blender has no flag for this. One of our own would miss a script that calls us from its handler.
    """
    lists = bpy.app.handlers
    handlers = [*lists.depsgraph_update_post, *lists.frame_change_post, *compat.import_handlers()]
    codes = {id(_code_of(handler)) for handler in handlers}
    return sum(id(frame.f_code) in codes for frame, _ in walk_stack(currentframe()))


def _code_of(handler: object) -> CodeType | None:
    """A handler may be a function, a method, a `partial` or a callable object."""
    while isinstance(handler, partial):
        handler = handler.func
    function = handler if hasattr(handler, "__code__") else type(handler).__call__
    return getattr(function, "__code__", None)


def is_on_show(depsgraph: bpy.types.Depsgraph) -> bool:
    """Renders and exporters use separate depsgraphs, and call the handlers from other threads."""
    layer = depsgraph.view_layer
    return depsgraph.mode == "VIEWPORT" and layer is not None and layer.depsgraph == depsgraph


def may_write(block: bpy.types.ID) -> bool:
    """Not while a job reads the file from another thread, nor while Blender draws a panel."""
    has_job = bpy.app.is_job_running("RENDER") or bpy.app.is_job_running("OBJECT_BAKE")
    if has_job or window_manager().is_interface_locked:
        return False
    try:
        block.tag = block.tag  # trying is the only way to ask, and this marks nothing as changed
    except AttributeError:
        return False
    return True


def prepare_nested_update(depsgraph: bpy.types.Depsgraph) -> None:
    """Call this in a handler, before anything has the depsgraph evaluated again.

    If the scene has changed, it is still marked so. A nested update then copies it anew, without rebuilding
    the view layer's table of objects, and Blender crashes on the next look at that. So mark the layer too.
    """
    if any(isinstance(update.id, bpy.types.Scene) for update in depsgraph.updates):
        root = present(present(depsgraph.view_layer).layer_collection)
        root.hide_viewport = root.hide_viewport  # setting it marks the view layer, whatever the value


def evaluate_changes(depsgraph: bpy.types.Depsgraph) -> None:
    """If anything has changed. The other handlers are then called again, and see those changes too."""
    if depsgraph.view_layer == bpy.context.view_layer:
        bpy.context.evaluated_depsgraph_get()
        return
    with bpy.context.temp_override(scene=depsgraph.scene, view_layer=depsgraph.view_layer):
        bpy.context.evaluated_depsgraph_get()
