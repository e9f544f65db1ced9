"""Put live results in order after Blender has appended them.

Blender shows every object that it appends, also those that were hidden.
"""

import bpy

from ..blender.access import current_layer
from ..storage.spline_object import preview
from .record import input_objects, is_live


def appended_results() -> list[bpy.types.Object]:
    """Appending gives itself away by putting the preview's helpers, which are in no collection, into one."""
    return [
        obj for obj in bpy.data.objects if is_live(obj) and not obj.library and preview.has_stray_helpers(obj)
    ]


def hide_steps(results: list[bpy.types.Object]) -> None:
    """An input that a result took the place of is hidden in renders, and only that survives appending."""
    steps = {obj for result in results for obj in input_objects(result) if obj.hide_render}
    if not steps:
        return
    current_layer().update()
    shown = set(current_layer().objects)
    for obj in steps:
        if obj in shown:
            obj.select_set(False)
            obj.hide_set(True)
        elif not obj.users_scene and not obj.library:  # in an instanced collection, which has no eye to close
            obj.hide_viewport = True
