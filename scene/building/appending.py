"""Hide what should be hidden after Blender has appended them.

Blender shows all that it appends: the inputs that a live result has hidden, and the helpers of previews.
Those helpers belong in no collection, so one in a collection means that its object was just appended.
"""

import bpy

from ..blender.access import current_layer
from ..storage.spline_object import preview
from .record import input_objects, is_live


def hide_appended_steps() -> None:
    """Hide the inputs that results replace. Of their hiding, only `hide_render` survives appending."""
    replaced_inputs = {
        obj
        for result in filter(is_live, bpy.data.objects)
        for obj in input_objects(result)
        if obj.hide_render
        and (preview.has_helpers_in_collections(obj) or preview.has_helpers_in_collections(result))
    }
    preview.unlink_helpers_from_collections()
    if not replaced_inputs:
        return
    current_layer().update()
    in_layer = set(current_layer().objects)
    for obj in replaced_inputs:
        if obj in in_layer:
            obj.select_set(False)
            obj.hide_set(True)
        elif not obj.users_scene and not obj.library:
            # It is in an instanced collection, and so in no view layer in which to hide it.
            obj.hide_viewport = True
