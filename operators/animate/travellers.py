"""Operators for path animation."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, cast

import bpy
from bpy.props import BoolProperty, FloatProperty, IntProperty, StringProperty

from ... import scene
from ...geometry.motion.journey import fraction_of_pass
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

_TRAVEL_PROPERTIES = travel_properties(options={"SKIP_SAVE"})
_GUIDE_PROPERTY = StringProperty(
    name="Guide",
    description="The object, rail or surface that the orientation refers to",
    options={"SKIP_SAVE"},
)
#: An operator cannot have a pointer property, so these hold the names of objects.
_OBJECT_PROPERTIES = ("guide", "ground")
#: The travel settings that decide a pose on the path, and so apply to still copies too.
_POSE_PROPERTIES = (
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
#: The distance between travellers in a row, in lengths of the longest one.
_DEFAULT_SPACING = 1.1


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

    def objects_for_path(self, context: bpy.types.Context) -> list[bpy.types.Object]:
        """The selected objects that go on the path, sorted by name.

        Children move with their parents, and the guide and the ground stay where they are.
        """
        stationary_names = (self.guide, getattr(self, "ground", ""))
        candidates = [
            obj
            for obj in working_objects(context)
            if obj != context.active_object and obj.name not in stationary_names
        ]
        descendants = {child for obj in candidates for child in obj.children_recursive}
        return sorted((obj for obj in candidates if obj not in descendants), key=by_name)

    def keyword_arguments(self, names: Iterable[str]) -> dict[str, Any]:
        """The values of these properties and of the guide, with objects instead of their names."""
        values = {name: getattr(self, name) for name in (*names, "guide")}
        for role in _OBJECT_PROPERTIES:
            if role not in values:
                continue
            object_name = values[role]
            if object_name and object_name not in bpy.data.objects:
                raise SceneError(f"There is no object {object_name!r} to use as the {role}")
            values[role] = bpy.data.objects.get(object_name)
        return values

    def draw_property(self, layout: bpy.types.UILayout, name: str) -> None:
        if name in _OBJECT_PROPERTIES:
            layout.prop_search(self, name, current_scene(), "objects")
        else:
            layout.prop(self, name)


class AnimatePath(AlongPath):
    """Keyframe the selected objects along the active curve, at an even speed and without flipping"""

    bl_idname = "splinewright.animate_path"
    bl_label = "Animate Along Path"

    __annotations__ = {
        **{name: prop for name, prop in _TRAVEL_PROPERTIES.items() if name not in ("lag", "train")},
        "guide": _GUIDE_PROPERTY,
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

    def shown_properties(self) -> Iterable[str]:
        in_use = fields_in_use(cast(StoredTravel, self))
        travel_names = (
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
        names = [name for name in travel_names if name in in_use]
        names += ["spacing", "spline", "append"]
        if self.append:
            names.append("glide")
        return names

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> Status:
        travellers = self.objects_for_path(context)
        if len(travellers) > 1 and not self.properties.is_property_set("spacing"):
            # One close behind another, as long as the row takes at most half the path's extent.
            max_spacing = max(active_of(context).dimensions[:]) / (2 * len(travellers))
            close_spacing = _DEFAULT_SPACING * max(obj.dimensions.y for obj in travellers)
            self.spacing = min(close_spacing or max_spacing, max_spacing)
        return self.execute(context)

    def _fill_in_frames(self, travellers: list[bpy.types.Object]) -> None:
        """Take frames that were not given from the scene, moved past the last leg when appending."""
        blender_scene = current_scene()
        shift = 0
        if self.append and travellers and is_traveller(travellers[0]):
            shift = last_frame(travellers[0]) + 1 - blender_scene.frame_start
        names = ("frame_start", "frame_end")
        # When Append is ticked in the redo panel, the scene's frames have already been filled in.
        filled_in = all(getattr(self, name) == getattr(blender_scene, name) for name in names)
        to_fill = [name for name in names if filled_in or not self.properties.is_property_set(name)]
        for name in to_fill:
            setattr(self, name, getattr(blender_scene, name) + shift)

    def run(self, context: bpy.types.Context) -> str:
        travellers = self.objects_for_path(context)
        path = active_of(context)
        self._fill_in_frames(travellers)
        # A vehicle that takes another path keeps its wheels, and a character its bone and stride.
        stored_settings: dict[str, Any] = body_settings(travellers[0]) if len(travellers) == 1 else {}
        names = [
            name
            for name in AnimatePath.__annotations__
            if name not in stored_settings or self.properties.is_property_set(name)
        ]
        settings = stored_settings | self.keyword_arguments(names)
        if settings.pop("auto_stride"):
            settings["stride"] = "auto"
        notes = scene.animate(travellers, path, **settings)
        self.warn(notes)
        select_only([*travellers, path], travellers[0])  # the panel shows the active object's settings
        return "" if notes else f"Animated {len(travellers)} object(s) along {path.name!r}"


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
        **{name: _TRAVEL_PROPERTIES[name] for name in _POSE_PROPERTIES},
        "guide": _GUIDE_PROPERTY,
        "huge": long_wait_property(),
    }

    def run(self, context: bpy.types.Context) -> str:
        path = active_of(context)
        originals = self.objects_for_path(context)
        if not originals:
            raise SceneError("Select an object to copy as well as the guide")
        check_copies(self, originals, path)
        copies: list[bpy.types.Object] = []
        for obj in originals:
            settings = self.keyword_arguments(_POSE_PROPERTIES)
            copies += scene.distribute(obj, path, self.count, self.spacing or None, **settings)
        select_only(copies, copies[0])
        return f"Placed {len(copies):,} copies"


class OnTravellers(Operator):
    """Base of the operators that work on the selected travellers."""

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


def _is_part_of_existing_traveller(obj: bpy.types.Object) -> bool:
    traveller = obj[BAKED].get("part_of")
    return bool(traveller and traveller.users_collection)


class ClearPath(OnTravellers):
    """Remove the path animation, and give the object back as it was"""

    bl_idname = "splinewright.clear_path"
    bl_label = "Clear Path Animation"

    @staticmethod
    def travellers(context: bpy.types.Context) -> list[bpy.types.Object]:
        """The selected travellers, and also parts such as wheels whose traveller has been deleted."""
        keyed_objects = [obj for obj in working_objects(context) if has_record(obj) and not obj.library]
        return [obj for obj in keyed_objects if not _is_part_of_existing_traveller(obj)]

    def run(self, context: bpy.types.Context) -> None:
        for obj in self.travellers(context):
            self.warn(scene.clear_animation(obj))


class AddMarker(OnTravellers):
    """Add a marker on the current frame, at the place where the traveller is now"""

    bl_idname = "splinewright.add_marker"
    bl_label = "Add Marker"

    def run(self, context: bpy.types.Context) -> None:
        obj = self.travellers(context)[0]
        frame = current_scene().frame_current
        settings = travel_settings(obj)
        in_range = settings.frame_start <= frame <= settings.frame_end
        if not in_range or any(marker.frame == frame for marker in settings.markers):
            raise SceneError(
                f"Go to a frame from {settings.frame_start} to {settings.frame_end} that has no marker yet"
            )
        journey, _ = journey_of(obj, *stored_travel(obj))
        fraction = fraction_of_pass(journey, frame)
        with refresh_paused():
            new_marker = settings.markers.add()
            new_marker.frame = frame
            new_marker.share = fraction
            # Keep the markers in the order of their frames.
            earlier_count = sum(marker.frame < frame for marker in settings.markers)
            settings.markers.move(len(settings.markers) - 1, earlier_count)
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
    """Base of the operators that work on a leg other than the one that the panel shows."""

    index: IntProperty(name="Leg", description="Which of the other legs, from zero", min=0)

    def traveller_with_leg(self, context: bpy.types.Context) -> bpy.types.Object:
        obj = self.travellers(context)[0]
        if self.index >= len(travel_settings(obj).legs):
            raise SceneError(f"{obj.name!r} has no other leg {self.index}")
        return obj


class EditLeg(OnLeg):
    """Show the settings of this leg"""

    bl_idname = "splinewright.edit_leg"
    bl_label = "Edit Leg"

    def run(self, context: bpy.types.Context) -> None:
        obj = self.traveller_with_leg(context)
        legs = stored_legs(obj)
        # The panel shows the first stored leg, and `index` counts from the one after it.
        leg = legs.pop(self.index + 1)
        store_legs(obj, [leg, *legs])
        request_refresh([obj])


class RemoveLeg(OnLeg):
    """Take this leg out of the journey"""

    bl_idname = "splinewright.remove_leg"
    bl_label = "Remove Leg"

    def run(self, context: bpy.types.Context) -> None:
        obj = self.traveller_with_leg(context)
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
        if not scene.has_shapes(context.active_object):
            return "Select a curve, a surface or a spline object"
        return None

    def run(self, context: bpy.types.Context) -> str:
        obj = active_of(context)
        leave_edit_mode(context)
        self.warn(omission_notes(obj, evaluated=False))
        new_objects = scene.animate_construction(
            obj,
            current_scene().frame_start,
            current_scene().frame_end,
            object_settings(obj).shape_index,
            self.thickness or None,
        )
        return f"Made {len(new_objects)} objects in {new_objects[0].users_collection[0].name!r}"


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
