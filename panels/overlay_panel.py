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

_SHAPE_TOGGLES = ("net", "knots", "hull", "comb", "probe", "construction", "weights")
#: The settings that switch the overlays of the active object, as against those of all visible patches.
TOGGLES = (*_SHAPE_TOGGLES, "motion")


class SPLINEWRIGHT_PT_overlays(Panel):
    bl_label = "Overlays"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return scene.has_shapes(context.active_object) or is_traveller(context.active_object)

    def draw(self, context: bpy.types.Context) -> None:
        layout = present(self.layout)
        overlays = overlay_settings()
        obj = context.active_object
        column = layout.column(align=True)
        if scene.has_shapes(obj):
            for name in _SHAPE_TOGGLES:
                column.prop(overlays, name)
        if travellers_in_view(context):
            column.prop(overlays, "motion")
        if not scene.has_shapes(obj):
            return
        column.prop(overlays, "zebra")
        column.prop(overlays, "seams")
        layout.prop(overlays, "curvature")

        options = layout.column()
        options.use_property_split = True
        if overlays.comb:
            options.prop(overlays, "comb_scale")
        if overlays.probe or overlays.construction:
            _draw_probe_position(options, obj)
        layout.operator("splinewright.animate_construction", icon="RENDER_ANIMATION")


def _draw_probe_position(layout: bpy.types.UILayout, obj: bpy.types.Object) -> None:
    """On which shape, and where on it, the probe and the construction are shown."""
    items = snapshot(obj).items
    settings = object_settings(obj)
    if len(items) > 1:
        layout.prop(settings, "shape_index")
    layout.prop(settings, "parameter", index=0, text="Position", slider=True)
    if any(not isinstance(item.shape, Curve) for item in items):
        layout.prop(settings, "parameter", index=1, text="Across", slider=True)


CLASSES = (SPLINEWRIGHT_PT_overlays,)
