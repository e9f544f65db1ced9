"""Operators on objects that travel along a path."""

import bpy
from bpy.props import FloatProperty, IntProperty

from ... import scene
from ...geometry.motion.journey import fraction_of_pass
from ...scene import SceneError
from ...scene.addon.settings import object_settings
from ...scene.animation.keying.ownership import is_traveller
from ...scene.animation.keying.record import has_record
from ...scene.animation.planning import journey_of
from ...scene.animation.scene_reading.rig_copy import rig_of
from ...scene.animation.settings.legs import store_legs, stored_legs, stored_travel
from ...scene.animation.settings.options import travel_settings
from ...scene.blender.access import active_of, current_scene, with_ancestors
from ...scene.blender.following import refresh_paused, request_refresh
from ...scene.storage.omissions import omission_notes
from ...scene.versions import BAKED
from ..common.base import Operator, leave_edit_mode, working_objects


def _travellers_carrying(parts: list[bpy.types.Object]) -> list[bpy.types.Object]:
    """The nearest traveller above each part, so that what could be selected to animate can be to clear."""
    found = []
    for part in parts:
        obj = next(filter(is_traveller, with_ancestors(rig_of(part) or part)), None)
        if obj and obj not in found:
            found.append(obj)
    return found


class OnTravellers(Operator):
    """Base of the operators that work on the selected travellers."""

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if cls.travellers(context) else "Select an object that is animated along a path"

    @staticmethod
    def travellers(context: bpy.types.Context) -> list[bpy.types.Object]:
        selected = working_objects(context)
        found = list(filter(is_traveller, selected)) or _travellers_carrying(selected)
        return [obj for obj in found if not obj.library]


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
        found = [obj for obj in keyed_objects if not _is_part_of_existing_traveller(obj)]
        return found or OnTravellers.travellers(context)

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
    RefreshPath,
    ClearPath,
    AddMarker,
    RemoveMarker,
    EditLeg,
    RemoveLeg,
    AnimateConstruction,
)
