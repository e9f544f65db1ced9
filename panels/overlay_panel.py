"""The panel that switches the overlays."""

import bpy

from .. import scene
from ..geometry import Curve
from ..operators.animate.journeys import travellers_in_view
from ..scene.addon.settings import object_settings, overlay_settings
from ..scene.animation.keying.ownership import is_traveller
from ..scene.blender.access import present
from .base import Panel
from .snapshot import snapshot

TOGGLES = ("net", "knots", "hull", "comb", "probe", "construction", "weights", "motion")


class SPLINEWRIGHT_PT_overlays(Panel):
    bl_label = "Overlays"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return scene.has_shapes(context.active_object) or is_traveller(context.active_object)

    def draw(self, context: bpy.types.Context) -> None:
        layout, overlays, obj = present(self.layout), overlay_settings(), context.active_object
        column = layout.column(align=True)
        for name in TOGGLES:
            if travellers_in_view(context) if name == "motion" else scene.has_shapes(obj):
                column.prop(overlays, name)
        if not scene.has_shapes(obj):
            return
        column.prop(overlays, "zebra")
        column.prop(overlays, "seams")
        layout.prop(overlays, "curvature")
        form = layout.column()
        form.use_property_split = True
        if overlays.comb:
            form.prop(overlays, "comb_scale")
        if overlays.probe or overlays.construction:
            items = snapshot(obj).items
            if len(items) > 1:
                form.prop(object_settings(obj), "shape_index")
            for axis in range(1 + any(not isinstance(item.shape, Curve) for item in items)):
                form.prop(
                    object_settings(obj),
                    "parameter",
                    index=axis,
                    text=("Position", "Across")[axis],
                    slider=True,
                )
        layout.operator("splinewright.animate_construction", icon="RENDER_ANIMATION")


CLASSES = (SPLINEWRIGHT_PT_overlays,)
