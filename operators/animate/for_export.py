"""Operators that bake what a render or an exporter would not see move."""

import bpy

from ...scene import SceneError
from ...scene.animation.effects.bend_baking import baked_copy, is_bent, sample_bend
from ...scene.blender.access import current_scene
from ...scene.blender.context import select_only
from ...scene.blender.following import refresh_paused
from ...scene.building.baking import bake
from ...scene.building.frozen import frozen_results
from ..common.base import Operator, leave_edit_mode


class BakeLiveResults(Operator):
    """Bake every live result with animated inputs to shape keys, so that it moves in renders and exports"""

    bl_idname = "splinewright.bake_live_results"
    bl_label = "Bake Live Results"

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if frozen_results(current_scene()) else "There is no live result with animated inputs"

    def run(self, context: bpy.types.Context) -> str:
        leave_edit_mode(context)
        scene = current_scene()
        baked = 0
        for obj in frozen_results(scene):
            try:
                bake(obj, scene.frame_start, scene.frame_end)
                baked += 1
            except SceneError as error:  # one that cannot be baked does not hold up the others
                self.warn([f"{obj.name!r} was not baked. {error}"])
        return f"Baked {baked} live result(s)"


class BakeBends(Operator):
    """Make a copy of each bent object with a shape key for every frame, which glTF and FBX can carry"""

    bl_idname = "splinewright.bake_bends"
    bl_label = "Bake Bends to Copies"

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if any(map(is_bent, current_scene().objects)) else "There is no traveller with Bend"

    def run(self, context: bpy.types.Context) -> str:
        leave_edit_mode(context)
        with refresh_paused():
            shapes = {obj: sample_bend(obj) for obj in list(current_scene().objects) if is_bent(obj)}
            copies = [baked_copy(obj, frames) for obj, frames in shapes.items()]
        select_only(copies, copies[0])
        return f"Made {len(copies)} baked copies, and selected them for export"


CLASSES = (BakeLiveResults, BakeBends)
