"""The sidebar's panels for path animation."""

import bpy

from ..geometry import Curve
from ..scene import has_shapes
from ..scene.animation.flights import FLIGHTS, flight_settings, is_flight
from ..scene.animation.keying.obstacles import keying_obstacles
from ..scene.animation.keying.ownership import is_traveller
from ..scene.animation.keying.record import PROGRESS, PROGRESS_PATH
from ..scene.animation.refreshing import TRAVELLERS
from ..scene.animation.settings.declarations import fields_in_use
from ..scene.animation.settings.options import is_walking, travel_settings
from ..scene.blender.access import active_of, has_property, present
from ..scene.blender.following import refresh_problem
from ..scene.storage.summary import ShapeCounts
from ..scene.versions import BAKED
from .base import Panel, draw_buttons, draw_paragraph, offered

# The operators that work on an object's existing keys, and so need no path.
_KEY_OPERATORS = ("path_from_motion", "clear_path")


class SPLINEWRIGHT_PT_animate(Panel):
    bl_label = "Animate"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        obj = context.active_object
        if is_traveller(obj):
            return True
        if context.mode != "OBJECT":
            return False
        is_path = has_shapes(obj) and ShapeCounts([obj]).count(Curve) > 0
        return is_path or bool(offered(context, _KEY_OPERATORS))

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        obj = context.active_object
        if is_traveller(obj):
            _draw_traveller(layout, context, obj)
        elif names := offered(context, ("animate_path", "distribute", *_KEY_OPERATORS)):
            draw_buttons(layout, context, names)
        else:
            draw_paragraph(layout, context, "Select the objects, then this path.")


def _draw_traveller(layout: bpy.types.UILayout, context: bpy.types.Context, obj: bpy.types.Object) -> None:
    """Its problems, what it follows, and the legs of its journey."""
    settings = travel_settings(obj)
    if problem := refresh_problem(obj, TRAVELLERS):
        draw_paragraph(layout.box(), context, problem, "ERROR")
    record = obj[BAKED]
    if record["version"] > 1:
        for warning in keying_obstacles(obj) + record.get("notes", "").splitlines():
            draw_paragraph(layout.box(), context, warning, "ERROR")

    if settings.towed_by:
        layout.prop(settings, "towed_by")
    elif settings.leader:
        layout.prop(settings, "leader")
    else:
        layout.prop(settings, "path")
        layout.prop(settings, "spline")
    layout.prop(settings, "live")

    if settings.legs:
        layout.prop(settings, "glide")
    for index, leg in enumerate(settings.legs):
        path_name = leg.path.name if leg.path else "no path"
        text = f"From {leg.frame_start}: {path_name}"
        row = layout.row(align=True)
        row.operator("splinewright.edit_leg", text=text, translate=False).index = index
        row.operator("splinewright.remove_leg", text="", icon="X").index = index
    draw_buttons(layout, context, offered(context, ("refresh_path", "clear_path", "animate_path")))


class TravelSettingsPanel(Panel):
    """A sub-panel that shows those of a traveller's settings that now have an effect."""

    bl_parent_id = "SPLINEWRIGHT_PT_animate"
    #: The names of the settings. Each group is drawn as one aligned column.
    groups: tuple[tuple[str, ...], ...] = ()

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return is_traveller(context.active_object)

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        obj = active_of(context)
        settings = travel_settings(obj)
        names_in_use = fields_in_use(settings)
        for group in self.groups:
            names = [name for name in group if name in names_in_use]
            if names:
                column = layout.column(align=True)
                for name in names:
                    column.prop(settings, name)
        self.draw_extras(layout, obj)

    def draw_extras(self, layout: bpy.types.UILayout, obj: bpy.types.Object) -> None:
        """A subclass draws here whatever is not a plain setting."""


class SPLINEWRIGHT_PT_timing(TravelSettingsPanel):
    bl_label = "Timing"
    groups = (
        ("timing",),
        ("frame_start", "frame_end"),
        ("speed", "min_speed", "gravity", "slowdown"),
        ("ease_in", "ease_out"),
        ("repeat", "laps"),
        ("start_offset",),
        ("reverse",),
    )

    def draw(self, context: bpy.types.Context) -> None:
        super().draw(context)
        layout = present(self.layout)
        obj = active_of(context)
        settings = travel_settings(obj)
        if ahead := settings.towed_by or settings.leader:
            draw_paragraph(layout, context, f"Set by {ahead.name}.")
            return
        if settings.timing == "PROGRESS" and has_property(obj, PROGRESS):
            layout.prop(obj, PROGRESS_PATH, text="Progress")
        if settings.timing == "MARKERS":
            column = layout.column(align=True)
            column.use_property_split = False
            for index, marker in enumerate(settings.markers):
                row = column.row(align=True)
                row.prop(marker, "frame", text="")
                row.prop(marker, "share", text="")
                row.operator("splinewright.remove_marker", text="", icon="X").index = index
            column.operator("splinewright.add_marker", icon="MARKER_HLT")


class SPLINEWRIGHT_PT_orientation(TravelSettingsPanel):
    bl_label = "Orientation"
    groups = (
        ("orientation", "guide"),
        ("forward_axis", "up_axis"),
        ("use_tilt",),
        ("rounding",),
        ("bank", "bank_limit", "bank_smoothing"),
    )


class SPLINEWRIGHT_PT_ground(TravelSettingsPanel):
    bl_label = "Ground and Wheels"
    bl_options = {"DEFAULT_CLOSED"}
    groups = (("ground", "ground_smoothing"),)

    def draw_extras(self, layout: bpy.types.UILayout, obj: bpy.types.Object) -> None:
        column = layout.column(align=True)
        for index, wheel in enumerate(travel_settings(obj).wheels):
            row = column.row(align=True)
            name = wheel.bone or wheel.object.name if wheel.object else "Gone"
            row.label(text=name, icon="MESH_CIRCLE", translate=False)
            row.operator("splinewright.remove_wheel", text="", icon="X", emboss=False).index = index
        layout.operator("splinewright.set_wheels")


class SPLINEWRIGHT_PT_body(TravelSettingsPanel):
    bl_label = "Walk, Bend and Draw"
    bl_options = {"DEFAULT_CLOSED"}
    groups = (("auto_stride", "stride"), ("cycle", "idle"), ("bend", "draw_on"))

    def draw_extras(self, layout: bpy.types.UILayout, obj: bpy.types.Object) -> None:
        record = obj[BAKED]
        if is_walking(travel_settings(obj)) and record.get("cycle"):
            layout.label(text=f"{record['cycle']}, with a stride of {record['stride']:.3g}", translate=False)
        if travel_settings(obj).bend:
            layout.operator("splinewright.bake_bends")
        if obj.pose:
            layout.prop_search(travel_settings(obj), "bone", obj.pose, "bones")


class SPLINEWRIGHT_PT_train(TravelSettingsPanel):
    bl_label = "Towing, Train and Offsets"
    bl_options = {"DEFAULT_CLOSED"}
    groups = (("towed_by",), ("leader", "lag", "train"), ("wheelbase",), ("side_offset", "height_offset"))


class SPLINEWRIGHT_PT_keys(TravelSettingsPanel):
    bl_label = "Keys"
    bl_options = {"DEFAULT_CLOSED"}
    groups = (("tolerance", "angle_tolerance"), ("readouts",))


class SPLINEWRIGHT_PT_flight(Panel):
    bl_label = "Camera Flight"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        obj = context.active_object
        return context.mode == "OBJECT" and obj is not None and obj.type == "CAMERA" and not is_traveller(obj)

    def draw(self, context: bpy.types.Context) -> None:
        layout = present(self.layout)
        obj = active_of(context)
        if is_flight(obj):
            if problem := refresh_problem(obj, FLIGHTS):
                draw_paragraph(layout.box(), context, problem, "ERROR")
            column = layout.column(align=True)
            for index, stop in enumerate(flight_settings(obj).stops):
                row = column.row(align=True)
                row.prop(stop, "camera", text="")
                row.prop(stop, "frame", text="")
                row.operator("splinewright.remove_stop", text="", icon="X").index = index
            layout.prop(flight_settings(obj), "ease")
        draw_buttons(layout, context, offered(context, ("add_view", "fly_through", "refresh_flight")))


CLASSES = (
    SPLINEWRIGHT_PT_animate,
    SPLINEWRIGHT_PT_timing,
    SPLINEWRIGHT_PT_orientation,
    SPLINEWRIGHT_PT_ground,
    SPLINEWRIGHT_PT_body,
    SPLINEWRIGHT_PT_train,
    SPLINEWRIGHT_PT_keys,
    SPLINEWRIGHT_PT_flight,
)
