"""The sidebar's panels for path animation."""

import bpy

from ..geometry import Curve
from ..scene import has_shapes
from ..scene.animation.flights import FLIGHTS, flight_settings, is_flight
from ..scene.animation.keying.obstacles import keying_obstacles
from ..scene.animation.keying.ownership import is_traveller
from ..scene.animation.keying.record import PROGRESS, PROGRESS_PATH
from ..scene.animation.refreshing import TRAVELLERS
from ..scene.animation.settings.options import travel_settings
from ..scene.animation.settings.properties import fields_in_use
from ..scene.blender.access import active_of, has_property, present
from ..scene.blender.following import refresh_problem
from ..scene.storage.summary import ShapeCounts
from ..scene.versions import BAKED
from .base import Panel, buttons, offered, paragraph

_FROM_KEYS = ("path_from_motion", "clear_path")


class SPLINEWRIGHT_PT_animate(Panel):
    bl_label = "Animate"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        obj = context.active_object
        is_path = context.mode == "OBJECT" and has_shapes(obj) and ShapeCounts([obj]).count(Curve) > 0
        return is_path or is_traveller(obj) or context.mode == "OBJECT" and bool(offered(context, _FROM_KEYS))

    def draw(self, context: bpy.types.Context) -> None:
        layout, obj = self.form(), context.active_object
        if not is_traveller(obj):
            if names := offered(context, ("animate_path", "distribute", *_FROM_KEYS)):
                buttons(layout, context, names)
            else:
                paragraph(layout, context, "Select the objects, then this path.")
            return
        settings = travel_settings(obj)
        if problem := refresh_problem(obj, TRAVELLERS):
            paragraph(layout.box(), context, problem, "ERROR")
        for hindrance in (
            keying_obstacles(obj) + obj[BAKED].get("notes", "").splitlines()
            if obj[BAKED]["version"] > 1
            else ()
        ):
            paragraph(layout.box(), context, hindrance, "ERROR")
        for name in ("leader", "live") if settings.leader else ("path", "spline", "live"):
            layout.prop(settings, name)
        if settings.legs:
            layout.prop(settings, "glide")
        for index, leg in enumerate(settings.legs):
            row, text = (
                layout.row(align=True),
                f"From {leg.frame_start}: {leg.path.name if leg.path else 'no path'}",
            )
            row.operator("splinewright.edit_leg", text=text, translate=False).index = index
            row.operator("splinewright.remove_leg", text="", icon="X").index = index
        buttons(layout, context, offered(context, ("refresh_path", "clear_path", "animate_path")))


class Settings(Panel):
    bl_parent_id = "SPLINEWRIGHT_PT_animate"
    groups: tuple[tuple[str, ...], ...] = ()

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return is_traveller(context.active_object)

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.form(), travel_settings(active_of(context))
        used = fields_in_use(settings)
        for names in [group for group in self.groups if used.intersection(group)]:
            column = layout.column(align=True)
            for name in [field for field in names if field in used]:
                column.prop(settings, name)
        self.draw_more(layout, active_of(context))

    def draw_more(self, layout: bpy.types.UILayout, obj: bpy.types.Object) -> None:
        """What is not a plain setting."""


class SPLINEWRIGHT_PT_timing(Settings):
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
        layout, obj = present(self.layout), active_of(context)
        settings = travel_settings(obj)
        if settings.leader:
            paragraph(layout, context, f"Set by the leader, {settings.leader.name}.")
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


class SPLINEWRIGHT_PT_orientation(Settings):
    bl_label = "Orientation"
    groups = (
        ("orientation", "guide"),
        ("forward_axis", "up_axis"),
        ("use_tilt",),
        ("rounding",),
        ("bank", "bank_limit", "bank_smoothing"),
    )


class SPLINEWRIGHT_PT_ground(Settings):
    bl_label = "Ground and Wheels"
    bl_options = {"DEFAULT_CLOSED"}
    groups = (("ground", "ground_smoothing"),)

    def draw_more(self, layout: bpy.types.UILayout, obj: bpy.types.Object) -> None:
        column = layout.column(align=True)
        for index, wheel in enumerate(travel_settings(obj).wheels):
            row = column.row(align=True)
            row.label(text=wheel.object.name if wheel.object else "Gone", icon="MESH_CIRCLE", translate=False)
            row.operator("splinewright.remove_wheel", text="", icon="X", emboss=False).index = index
        layout.operator("splinewright.set_wheels")


class SPLINEWRIGHT_PT_body(Settings):
    bl_label = "Walk, Bend and Draw"
    bl_options = {"DEFAULT_CLOSED"}
    groups = (("stride",), ("bend", "draw_on"))

    def draw_more(self, layout: bpy.types.UILayout, obj: bpy.types.Object) -> None:
        if obj.pose:
            layout.prop_search(travel_settings(obj), "bone", obj.pose, "bones")


class SPLINEWRIGHT_PT_train(Settings):
    bl_label = "Train and Offsets"
    bl_options = {"DEFAULT_CLOSED"}
    groups = (("leader", "lag", "train"), ("wheelbase",), ("side_offset", "height_offset"))


class SPLINEWRIGHT_PT_keys(Settings):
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
        layout, obj = present(self.layout), active_of(context)
        if is_flight(obj):
            if problem := refresh_problem(obj, FLIGHTS):
                paragraph(layout.box(), context, problem, "ERROR")
            column = layout.column(align=True)
            for index, stop in enumerate(flight_settings(obj).stops):
                row = column.row(align=True)
                row.prop(stop, "camera", text="")
                row.prop(stop, "frame", text="")
                row.operator("splinewright.remove_stop", text="", icon="X").index = index
            layout.prop(flight_settings(obj), "ease")
        buttons(layout, context, offered(context, ("add_view", "fly_through", "refresh_flight")))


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
