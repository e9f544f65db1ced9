"""Operators for path animation."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, cast

import bpy
from bpy.props import BoolProperty, FloatProperty, IntProperty, StringProperty

from ... import scene
from ...geometry.motion.journey import share_of_pass
from ...scene import SceneError
from ...scene.addon.settings import object_settings
from ...scene.animation.keying.ownership import is_traveller
from ...scene.animation.keying.record import has_record
from ...scene.animation.planning import journey_of
from ...scene.animation.settings.legs import store_legs, stored_legs, stored_travel
from ...scene.animation.settings.options import StoredTravel, travel_settings
from ...scene.animation.settings.properties import fields_in_use, travel_properties
from ...scene.animation.travellers import body_settings, last_frame
from ...scene.blender.access import Status, active_of, current_scene
from ...scene.blender.context import select_only
from ...scene.blender.following import refresh_paused, request_refresh
from ...scene.limits import MAX_COPIES
from ...scene.storage.omissions import omission_notes
from ...scene.versions import BAKED
from ..common.base import Operator, by_name, leave_edit_mode, working_objects
from ..common.effort import check_copies, long_wait_property

_SHARED = travel_properties(options={"SKIP_SAVE"})
_GUIDE = StringProperty(
    name="Guide",
    description="The object, rail or surface that the orientation refers to",
    options={"SKIP_SAVE"},
)
_OBJECTS = ("guide", "ground")
_PLACING = (
    "spline",
    "reverse",
    "start_offset",
    "orientation",
    "forward_axis",
    "up_axis",
    "use_tilt",
    "side_offset",
    "height_offset",
)


class AlongPath(Operator):
    """The active object is the path, and the other selected ones go along it."""

    if TYPE_CHECKING:
        spline: int
        guide: str
        ground: str
        append: bool
        count: int
        spacing: float

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if context.mode != "OBJECT":
            return "Switch to Object Mode"
        if not scene.has_shapes(context.active_object) or len(working_objects(context)) < 2:
            return "Select the objects first, and then the path"
        return None

    def riders(self, context: bpy.types.Context) -> list[bpy.types.Object]:
        """By name. Children come along with their parents, and the guide stays where it is."""
        others = [
            obj
            for obj in working_objects(context)
            if obj != context.active_object and obj.name not in (self.guide, getattr(self, "ground", ""))
        ]
        carried = {child for obj in others for child in obj.children_recursive}
        return sorted((obj for obj in others if obj not in carried), key=by_name)

    def settings(self, names: Iterable[str]) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in (*names, "guide")}
        for role in [name for name in _OBJECTS if name in values]:
            if values[role] and values[role] not in bpy.data.objects:
                raise SceneError(f"There is no object {values[role]!r} to use as the {role}")
            values[role] = bpy.data.objects.get(values[role])
        return values

    def draw_property(self, layout: bpy.types.UILayout, name: str) -> None:
        if name in _OBJECTS:
            layout.prop_search(self, name, current_scene(), "objects")
        else:
            layout.prop(self, name)


class AnimatePath(AlongPath):
    """Keyframe the selected objects along the active curve, at an even speed and without flipping"""

    bl_idname = "splinewright.animate_path"
    bl_label = "Animate Along Path"

    __annotations__ = {name: prop for name, prop in _SHARED.items() if name not in ("lag", "train")} | {
        "guide": _GUIDE,
        "ground": StringProperty(
            name="Ground", description="The mesh to rest on, above or below the path", options={"SKIP_SAVE"}
        ),
        "append": BoolProperty(
            name="Append",
            description="Keep the journey that the objects have, and add this one as a further leg",
            options={"SKIP_SAVE"},
        ),
        "spacing": FloatProperty(
            name="Spacing",
            description="The distance between travellers, in the order of their names",
            min=0,
            subtype="DISTANCE",
            options={"SKIP_SAVE"},
        ),
    }

    def shown(self) -> Iterable[str]:
        used = fields_in_use(cast(StoredTravel, self))
        names = (
            "timing",
            "frame_start",
            "frame_end",
            "speed",
            "repeat",
            "reverse",
            "orientation",
            "guide",
            "forward_axis",
            "up_axis",
            "bank",
            "ground",
            "bend",
            "draw_on",
        )
        return [
            *(name for name in names if name in used),
            "spacing",
            "spline",
            "append",
            *["glide"] * self.append,
        ]

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> Status:
        riders = self.riders(context)
        if len(riders) > 1 and not self.properties.is_property_set(
            "spacing"
        ):  # nose to tail, if there is room
            room = max(active_of(context).dimensions[:]) / (2 * len(riders))
            self.spacing = min(1.1 * max(obj.dimensions.y for obj in riders) or room, room)
        return self.execute(context)

    def run(self, context: bpy.types.Context) -> str:
        riders, path, home = self.riders(context), active_of(context), current_scene()
        after = self.append and riders and is_traveller(riders[0])
        shift = last_frame(riders[0]) + 1 - home.frame_start if after else 0
        names = "frame_start", "frame_end"
        # When Append is ticked in the redo panel, the scene's frames have already been filled in.
        filled_in = all(getattr(self, name) == getattr(home, name) for name in names)
        for name in [name for name in names if filled_in or not self.properties.is_property_set(name)]:
            setattr(self, name, getattr(home, name) + shift)
        # A vehicle that takes another path keeps its wheels, and a character its bone and stride.
        kept: dict[str, Any] = body_settings(riders[0]) if len(riders) == 1 else {}
        given = [
            name
            for name in AnimatePath.__annotations__
            if name not in kept or self.properties.is_property_set(name)
        ]
        notes = scene.animate(riders, path, **kept | self.settings(given))
        self.warn(notes)
        select_only([*riders, path], riders[0])  # the panel shows the active object's settings
        return "" if notes else f"Animated {len(riders)} object(s) along {path.name!r}"


class Distribute(AlongPath):
    """Place linked copies of the selected objects along the active curve"""

    bl_idname = "splinewright.distribute"
    bl_label = "Copies Along Path"

    __annotations__ = {
        "count": IntProperty(
            name="Count", description="The number of copies", default=10, min=1, soft_max=200, max=MAX_COPIES
        ),
        "spacing": FloatProperty(
            name="Spacing",
            description="The distance between copies; zero spreads the count evenly",
            min=0,
            subtype="DISTANCE",
        ),
        **{name: _SHARED[name] for name in _PLACING},
        "guide": _GUIDE,
        "huge": long_wait_property(),
    }

    def run(self, context: bpy.types.Context) -> str:
        path, riders = active_of(context), self.riders(context)
        if not riders:
            raise SceneError("Select an object to copy as well as the guide")
        check_copies(self, riders, path)
        copies = [
            copy
            for obj in riders
            for copy in scene.distribute(
                obj, path, self.count, self.spacing or None, **self.settings(_PLACING)
            )
        ]
        select_only(copies, copies[0])
        return f"Placed {len(copies):,} copies"


class OnTravellers(Operator):
    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if cls.travellers(context) else "Select an object that is animated along a path"

    @staticmethod
    def travellers(context: bpy.types.Context) -> list[bpy.types.Object]:
        return [obj for obj in working_objects(context) if is_traveller(obj) and not obj.library]


class RefreshPath(OnTravellers):
    """Write the keys again from the settings and the path as they are now"""

    bl_idname = "splinewright.refresh_path"
    bl_label = "Refresh Path Animation"

    def run(self, context: bpy.types.Context) -> None:
        self.warn(scene.refresh_animation(self.travellers(context)))


class ClearPath(OnTravellers):
    """Remove the path animation, and give the object back as it was"""

    bl_idname = "splinewright.clear_path"
    bl_label = "Clear Path Animation"

    @staticmethod
    def travellers(context: bpy.types.Context) -> list[bpy.types.Object]:
        """And the wheels whose vehicle is gone."""
        keyed = [obj for obj in working_objects(context) if has_record(obj) and not obj.library]
        return [obj for obj in keyed if not ((whole := obj[BAKED].get("part_of")) and whole.users_collection)]

    def run(self, context: bpy.types.Context) -> None:
        for obj in self.travellers(context):
            self.warn(scene.clear_animation(obj))


class AddMarker(OnTravellers):
    """Add a marker on the current frame, at the place where the traveller is now"""

    bl_idname = "splinewright.add_marker"
    bl_label = "Add Marker"

    def run(self, context: bpy.types.Context) -> None:
        obj, frame = self.travellers(context)[0], current_scene().frame_current
        settings = travel_settings(obj)
        if not settings.frame_start <= frame <= settings.frame_end or any(
            marker.frame == frame for marker in settings.markers
        ):
            raise SceneError(
                f"Go to a frame from {settings.frame_start} to {settings.frame_end} that has no marker yet"
            )
        share = share_of_pass(journey_of(obj, *stored_travel(obj))[0], frame)
        with refresh_paused():
            marker = settings.markers.add()
            marker.frame, marker.share = frame, share
            settings.markers.move(
                len(settings.markers) - 1, sum(marker.frame < frame for marker in settings.markers)
            )
            settings.timing = "MARKERS"
        request_refresh([obj])


class RemoveMarker(OnTravellers):
    """Remove this marker"""

    bl_idname = "splinewright.remove_marker"
    bl_label = "Remove Marker"

    index: IntProperty(name="Marker", description="Which marker, from zero", min=0)

    def run(self, context: bpy.types.Context) -> None:
        obj = self.travellers(context)[0]
        if self.index >= len(travel_settings(obj).markers):
            raise SceneError(f"{obj.name!r} has no marker {self.index}")
        travel_settings(obj).markers.remove(self.index)
        request_refresh([obj])


class OnLeg(OnTravellers):
    index: IntProperty(name="Leg", description="Which of the other legs, from zero", min=0)

    def chosen(self, context: bpy.types.Context) -> bpy.types.Object:
        obj = self.travellers(context)[0]
        if self.index >= len(travel_settings(obj).legs):
            raise SceneError(f"{obj.name!r} has no other leg {self.index}")
        return obj


class EditLeg(OnLeg):
    """Show the settings of this leg"""

    bl_idname = "splinewright.edit_leg"
    bl_label = "Edit Leg"

    def run(self, context: bpy.types.Context) -> None:
        obj = self.chosen(context)
        legs = stored_legs(obj)
        store_legs(obj, [legs.pop(self.index + 1), *legs])
        request_refresh([obj])


class RemoveLeg(OnLeg):
    """Take this leg out of the journey"""

    bl_idname = "splinewright.remove_leg"
    bl_label = "Remove Leg"

    def run(self, context: bpy.types.Context) -> None:
        obj = self.chosen(context)
        travel_settings(obj).legs.remove(self.index)
        request_refresh([obj])


class AnimateConstruction(Operator):
    """Turn the de Casteljau construction into animated balls and rods that can be rendered"""

    bl_idname = "splinewright.animate_construction"
    bl_label = "Animate Construction"

    thickness: FloatProperty(
        name="Thickness",
        description="The radius of the rods; zero picks one that suits the size",
        min=0,
        precision=4,
        subtype="DISTANCE",
    )

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return (
            None
            if scene.has_shapes(context.active_object)
            else "Select a curve, a surface or a spline object"
        )

    def run(self, context: bpy.types.Context) -> str:
        obj = active_of(context)
        leave_edit_mode(context)
        self.warn(omission_notes(obj, evaluated=False))
        made = scene.animate_construction(
            obj,
            current_scene().frame_start,
            current_scene().frame_end,
            object_settings(obj).shape_index,
            self.thickness or None,
        )
        return f"Made {len(made)} objects in {made[0].users_collection[0].name!r}"


CLASSES = (
    AnimatePath,
    Distribute,
    RefreshPath,
    ClearPath,
    AddMarker,
    RemoveMarker,
    EditLeg,
    RemoveLeg,
    AnimateConstruction,
)
