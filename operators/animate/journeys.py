"""Operators for vehicles, markers, flights, and paths made from keys."""

from dataclasses import replace
from typing import cast

import bpy
import numpy as np
from bpy.props import BoolProperty, FloatProperty, IntProperty, StringProperty

from ... import scene
from ...geometry import GeometryError
from ...geometry.arrays import norm
from ...geometry.motion.journey import positions_in_pass
from ...scene import SceneError
from ...scene.animation.flights import flight_settings, is_flight, refresh_flight, stops_of
from ...scene.animation.keying.channels import animated_paths
from ...scene.animation.keying.ownership import is_traveller
from ...scene.animation.keying.record import has_record
from ...scene.animation.planning import journey_of
from ...scene.animation.scene_reading.extents import chassis_matrix
from ...scene.animation.scene_reading.facing import resolved
from ...scene.animation.scene_reading.wheels import likely_wheels
from ...scene.animation.settings.legs import stored_legs, stored_travel
from ...scene.animation.settings.options import StoredMarker, WheelTarget, travel_settings
from ...scene.animation.settings.properties import paths_of
from ...scene.animation.travellers import travel_legs
from ...scene.blender.access import (
    Status,
    active_of,
    current_scene,
    mesh_data,
    present,
    set_properties,
    window_manager,
)
from ...scene.blender.context import link, select_only
from ...scene.blender.disposal import discard_with_data
from ...scene.blender.following import refresh_paused, request_refresh
from ...scene.blender.properties import plain_values
from ..common.base import Operator, by_name, tolerance_property, working_objects
from ..common.feedback import PREVIEW, Mark, set_hints, show_marks
from ..common.pointing import CANCEL, View
from .travellers import OnTravellers

_SECONDS_BETWEEN_VIEWS = 2
#: How many points along the path a dragged marker can snap to.
_DRAG_SAMPLES = 2001
#: The cost, in pixels, of jumping the whole length of the path. It keeps a drag on its branch at a crossing.
_JUMP_PENALTY = 20
_DRAG_DOT_PIXELS = 12


class SetWheels(OnTravellers):
    """Make the other selected objects or bones its wheels. With none, find them among its children"""

    bl_idname = "splinewright.set_wheels"
    bl_label = "Set Wheels"

    def run(self, context: bpy.types.Context) -> str:
        obj = self.travellers(context)[0]
        first_leg, *other_legs = stored_legs(obj)
        not_wheels: set[bpy.types.Object | None] = {obj}
        for leg in (first_leg, *other_legs):
            not_wheels.update((leg.path, leg.options.ground, leg.options.guide))
        wheels: list[WheelTarget] = [other for other in working_objects(context) if other not in not_wheels]
        wheels += context.selected_pose_bones or []
        if not wheels:
            chassis = chassis_matrix(obj, resolved(obj, first_leg.options).axes(obj))
            wheels = [wheel.target for wheel in likely_wheels(obj, chassis)]
        if not wheels:
            raise SceneError(
                f"No child of {obj.name!r} is round from the side. "
                "Check Forward, or select the wheels and then it"
            )
        leg_with_wheels = first_leg._replace(options=replace(first_leg.options, wheels=wheels))
        self.warn(travel_legs(obj, [leg_with_wheels, *other_legs]))
        return f"{obj.name!r} rolls on {len(wheels)} wheel(s)"


class RemoveWheel(OnTravellers):
    """Stop this wheel rolling, and give it back as it was"""

    bl_idname = "splinewright.remove_wheel"
    bl_label = "Remove Wheel"

    index: IntProperty(name="Wheel", description="Which wheel, from zero", min=0)

    def run(self, context: bpy.types.Context) -> None:
        obj = self.travellers(context)[0]
        if self.index >= len(travel_settings(obj).wheels):
            raise SceneError(f"{obj.name!r} has no wheel {self.index}")
        travel_settings(obj).wheels.remove(self.index)
        request_refresh([obj])


class DragMarker(Operator):
    """Drag along the path, to choose where the traveller is on this frame"""

    bl_idname = "splinewright.drag_marker"
    bl_label = "Drag Marker"
    bl_options = {"REGISTER", "UNDO", "BLOCKING"}

    traveller: StringProperty(
        name="Traveller", description="Whose marker it is", options={"HIDDEN", "SKIP_SAVE"}
    )
    index: IntProperty(name="Marker", description="Which marker, from zero", min=0, options={"HIDDEN"})
    share: FloatProperty(
        name="Along", description="Where to be, from start to end", min=0, max=1, subtype="FACTOR"
    )

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if travellers_in_view(context) else "Select an object that is animated along a path"

    def _traveller_and_marker(self, context: bpy.types.Context) -> tuple[bpy.types.Object, StoredMarker]:
        obj = bpy.data.objects.get(self.traveller) or travellers_in_view(context)[0]
        if not is_traveller(obj) or self.index >= len(travel_settings(obj).markers):
            raise SceneError(f"{obj.name!r} has no marker {self.index}")
        return obj, travel_settings(obj).markers[self.index]

    def run(self, context: bpy.types.Context) -> None:
        _, marker = self._traveller_and_marker(context)
        marker.share = self.share

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        try:
            obj, marker = self._traveller_and_marker(context)
            self._view = View(context)
            journey, _ = journey_of(obj, *stored_travel(obj))
        except (SceneError, GeometryError) as error:
            return self.refuse(str(error))
        self._initial_fraction = marker.share
        #: (n,) the fractions of the path that the marker can snap to
        self._fractions = np.linspace(0, 1, _DRAG_SAMPLES)
        #: (n, 3) the position on the path at each of those fractions
        self._positions = positions_in_pass(journey, self._fractions, marker.frame)
        self.share = marker.share
        # The handle is where the traveller is, which a ground or an offset may have taken off the path.
        marker_position = self._positions[self._fractions.searchsorted(self.share)]
        #: (2,) pixels from the pointer to the marker's position on the path, when the drag began
        self._pointer_offset = self._view.pixels(marker_position) - self._view.pixel(event)
        set_hints(context, "Drag along the path    Esc: cancel")
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type == "MOUSEMOVE":
            nearest = self._nearest_sample(event)
            self.share = self._fractions[nearest]
            show_marks([Mark(self._positions[nearest, None], PREVIEW, _DRAG_DOT_PIXELS)])
            self.run(context)
        elif event.type in CANCEL:
            self.share = self._initial_fraction
            self._end_drag(context)
            return {"CANCELLED"}
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
            self._end_drag(context)
            return {"FINISHED"}
        return {"RUNNING_MODAL"}

    def _nearest_sample(self, event: bpy.types.Event) -> int:
        """The index of the sample nearest to the pointer, favouring those near the marker along the path."""
        offsets = self._view.pixels(self._positions) - self._view.pixel(event) - self._pointer_offset
        jumps = np.abs(self._fractions - self.share)
        return int((norm(offsets) + _JUMP_PENALTY * jumps).argmin())

    def _end_drag(self, context: bpy.types.Context) -> None:
        self.run(context)
        set_hints(context, None)


def travellers_in_view(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The active object if it is a traveller, and the visible travellers whose path it is."""
    active = context.active_object
    on_active_path = []
    if scene.has_shapes(active):
        on_active_path = [
            obj for obj in context.visible_objects if is_traveller(obj) and active in paths_of(obj)
        ]
    if is_traveller(active):
        return [active, *on_active_path]
    return on_active_path


class PathFromMotion(Operator):
    """Turn the location keys into a curve that can be edited, and travel on it with the same timing"""

    bl_idname = "splinewright.path_from_motion"
    bl_label = "Path from Keys"

    tolerance: tolerance_property("How far the object may be from where it was")

    @staticmethod
    def keyed_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
        """The selected objects that have location keys which the add-on did not write."""
        candidates = [obj for obj in working_objects(context) if not has_record(obj) and not is_flight(obj)]
        return [obj for obj in candidates if "location" in animated_paths(obj)]

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if context.mode != "OBJECT":
            return "Switch to Object Mode"
        return None if cls.keyed_objects(context) else "Select an object with location keys"

    def run(self, context: bpy.types.Context) -> str:
        paths: list[bpy.types.Object] = []
        self.for_each(
            self.keyed_objects(context),
            lambda obj: paths.append(scene.path_from_motion(obj, self.tolerance or None)),
        )
        select_only(paths, paths[0])
        point_count = sum(len(mesh_data(path).vertices) for path in paths)
        return f"Made {len(paths)} path(s) with {point_count} points"


class FlyThrough(Operator):
    """Make a camera that flies through the views of the selected ones, in the order of their names"""

    bl_idname = "splinewright.fly_through"
    bl_label = "Fly Through Cameras"

    ease: BoolProperty(name="Ease", description="Start from rest and come to rest", default=True)

    @staticmethod
    def cameras(context: bpy.types.Context) -> list[bpy.types.Object]:
        return sorted((obj for obj in working_objects(context) if obj.type == "CAMERA"), key=by_name)

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if len(cls.cameras(context)) > 1 else "Select two cameras or more"

    def run(self, context: bpy.types.Context) -> str:
        flight = scene.fly_through(self.cameras(context), ease=self.ease)
        current_scene().camera = flight
        select_only([flight], flight)
        return f"{flight.name!r} is now the scene's camera"


def _current_flight(context: bpy.types.Context) -> bpy.types.Object | None:
    """The active object or else the scene's camera, if it is a flight."""
    return next((obj for obj in (context.active_object, current_scene().camera) if is_flight(obj)), None)


def _camera_at_view(space: bpy.types.SpaceView3D) -> bpy.types.Object:
    """A new camera, not yet in any collection, that sees what the viewport shows."""
    view = present(space.region_3d)
    scene_camera = current_scene().camera
    data = bpy.data.cameras.new("View")
    if view.view_perspective == "CAMERA" and scene_camera and scene_camera.type == "CAMERA":
        optics = plain_values(scene_camera.data, ("lens", "sensor_width", "sensor_height", "sensor_fit"))
        set_properties(data, **optics)
        matrix = scene_camera.matrix_world.normalized()
    else:
        data.lens = space.lens / 2  # the viewport's sensor is twice as wide as a camera's
        matrix = view.view_matrix.inverted()
    data.clip_end = max(data.clip_end, space.clip_end)
    camera = bpy.data.objects.new("View", data)
    camera.matrix_world = matrix
    return camera


class AddView(Operator):
    """Put a camera at this view, as the last stop of the flight. Without a flight, start one"""

    bl_idname = "splinewright.add_view"
    bl_label = "Add This View"

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if context.mode != "OBJECT":
            return "Switch to Object Mode"
        if not isinstance(context.space_data, bpy.types.SpaceView3D):
            return "There is no 3D viewport here"
        return None

    def run(self, context: bpy.types.Context) -> str:
        blender_scene = current_scene()
        flight = _current_flight(context)
        camera = _camera_at_view(cast(bpy.types.SpaceView3D, context.space_data))
        link(camera)
        stops = stops_of(flight) if flight else []
        if stops:
            last_stop_frame, _ = stops[-1]
            frame = last_stop_frame + round(_SECONDS_BETWEEN_VIEWS * blender_scene.render.fps)
        else:
            frame = blender_scene.frame_start
        if flight:
            self._append_stop(flight, camera, frame)
        else:
            flight = scene.fly_through([camera], [frame])
            blender_scene.camera = flight
        blender_scene.frame_end = max(blender_scene.frame_end, frame)
        select_only([flight], flight)
        return f"{camera.name!r} is the stop on frame {frame}"

    @staticmethod
    def _append_stop(flight: bpy.types.Object, camera: bpy.types.Object, frame: int) -> None:
        """If the flight cannot take the stop, both the stop and its camera are removed again."""
        stops = flight_settings(flight).stops
        with refresh_paused():
            set_properties(stops.add(), frame=frame, camera=camera)
            try:
                refresh_flight(flight)
            except SceneError:
                stops.remove(len(stops) - 1)
                discard_with_data(camera)
                raise


class OnFlight(Operator):
    """Base of the operators that work on the active flight."""

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if is_flight(context.active_object) else "Select a camera that flies through others"


class RefreshFlight(OnFlight):
    """Write the keys again from the stops as they are now"""

    bl_idname = "splinewright.refresh_flight"
    bl_label = "Refresh Flight"

    def run(self, context: bpy.types.Context) -> None:
        refresh_flight(active_of(context))


class RemoveStop(OnFlight):
    """Take this stop out of the flight. Its camera stays"""

    bl_idname = "splinewright.remove_stop"
    bl_label = "Remove Stop"

    index: IntProperty(name="Stop", description="Which stop, from zero", min=0)

    def run(self, context: bpy.types.Context) -> None:
        obj = active_of(context)
        if self.index >= len(flight_settings(obj).stops):
            raise SceneError(f"{obj.name!r} has no stop {self.index}")
        flight_settings(obj).stops.remove(self.index)
        request_refresh([obj])


CLASSES = (SetWheels, RemoveWheel, DragMarker, PathFromMotion, FlyThrough, AddView, RefreshFlight, RemoveStop)
