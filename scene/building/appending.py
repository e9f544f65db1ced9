"""Put objects in order after Blender has appended them.

Blender shows all that it appends: the inputs that a live result has hidden, and the helpers of previews.
Those helpers belong in no collection, so one that is in a collection tells that its object has just come in.
"""

import bpy

from ..blender.access import current_layer
from ..storage.spline_object import preview
from .record import input_objects, is_live


def hide_appended_steps() -> None:
    """An input that a result took the place of is hidden in renders, and only that survives appending."""
    steps = {
        step
        for result in filter(is_live, bpy.data.objects)
        for step in input_objects(result)
        if step.hide_render and (preview.has_stray_helpers(step) or preview.has_stray_helpers(result))
    }
    preview.unlink_stray_helpers()
    if not steps:
        return
    current_layer().update()
    in_layer = set(current_layer().objects)
    for obj in steps:
        if obj in in_layer:
            obj.select_set(False)
            obj.hide_set(True)
        elif not obj.users_scene and not obj.library:  # in an instanced collection, which has no eye to close
            obj.hide_viewport = True
