"""Operators for vehicles, markers, flights, and paths made from keys."""

from dataclasses import replace
from typing import cast

import bpy
import numpy as np
from bpy.props import BoolProperty, FloatProperty, IntProperty, StringProperty

from ... import scene
from ...geometry import GeometryError
from ...geometry.arrays import norm
from ...geometry.motion.journey import places_in_pass
from ...scene import SceneError
from ...scene.animation.effects.vehicles import likely_wheels
from ...scene.animation.flights import flight_settings, is_flight, refresh_flight, stops_of
from ...scene.animation.keying.channels import animated_paths
from ...scene.animation.keying.ownership import is_traveller
from ...scene.animation.keying.record import has_record
from ...scene.animation.planning import journey_of
from ...scene.animation.settings.legs import stored_legs, stored_travel
from ...scene.animation.settings.options import StoredMarker, travel_settings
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
_MARKER_PLACES = 2001


class SetWheels(OnTravellers):
    """Make the other selected objects its wheels. With none selected, find them among its children"""

    bl_idname = "splinewright.set_wheels"
    bl_label = "Set Wheels"

    def run(self, context: bpy.types.Context) -> str:
        obj = self.travellers(context)[0]
        first, *others = stored_legs(obj)
        used = {
            other for leg in (first, *others) for other in (leg.path, leg.options.ground, leg.options.guide)
        }
        wheels = [other for other in working_objects(context) if other not in (obj, *used)]
        if not (wheels := wheels or likely_wheels(obj, first.options)):
            raise SceneError(
                f"No child of {obj.name!r} is round from the side. "
                "Check Forward, or select the wheels and then it"
            )
        self.warn(travel_legs(obj, [first._replace(options=replace(first.options, wheels=wheels)), *others]))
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

    def _marker(self, context: bpy.types.Context) -> tuple[bpy.types.Object, StoredMarker]:
        obj = bpy.data.objects.get(self.traveller) or travellers_in_view(context)[0]
        if not is_traveller(obj) or self.index >= len(travel_settings(obj).markers):
            raise SceneError(f"{obj.name!r} has no marker {self.index}")
        return obj, travel_settings(obj).markers[self.index]

    def run(self, context: bpy.types.Context) -> None:
        self._marker(context)[1].share = self.share

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        try:
            (obj, marker), self._view = self._marker(context), View(context)
            journey = journey_of(obj, *stored_travel(obj))[0]
        except (SceneError, GeometryError) as error:
            return self.refuse(str(error))
        self._shares, self._before = np.linspace(0, 1, _MARKER_PLACES), marker.share
        self._places, self.share = places_in_pass(journey, self._shares, marker.frame), marker.share
        # The handle is where the traveller is, which a ground or an offset may have taken off the path.
        self._grip = self._view.pixels(
            self._places[self._shares.searchsorted(self.share)]
        ) - self._view.pixel(event)
        set_hints(context, "Drag along the path    Esc: cancel")
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type == "MOUSEMOVE":
            misses = norm(self._view.pixels(self._places) - self._view.pixel(event) - self._grip)
            nearest = (
                misses + 20 * np.abs(self._shares - self.share)
            ).argmin()  # at a crossing, go straight on
            self.share = self._shares[nearest]
            show_marks([Mark(self._places[nearest, None], PREVIEW, 12)])
            self.run(context)
        elif event.type in CANCEL or (event.type == "LEFTMOUSE" and event.value == "RELEASE"):
            self.share = self._before if event.type in CANCEL else self.share
            self.run(context)
            set_hints(context, None)
            return {"CANCELLED" if event.type in CANCEL else "FINISHED"}
        return {"RUNNING_MODAL"}


def travellers_in_view(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The active one, and those that travel on the path that is active."""
    active = context.active_object
    riders = (
        [obj for obj in context.visible_objects if is_traveller(obj) and active in paths_of(obj)]
        if scene.has_shapes(active)
        else []
    )
    return [active, *riders] if is_traveller(active) else riders


class PathFromMotion(Operator):
    """Turn the location keys into a curve that can be edited, and travel on it with the same timing"""

    bl_idname = "splinewright.path_from_motion"
    bl_label = "Path from Keys"

    tolerance: tolerance_property("How far the object may be from where it was")

    @staticmethod
    def keyed(context: bpy.types.Context) -> list[bpy.types.Object]:
        free = [obj for obj in working_objects(context) if not has_record(obj) and not is_flight(obj)]
        return [obj for obj in free if "location" in animated_paths(obj)]

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if context.mode != "OBJECT":
            return "Switch to Object Mode"
        return None if cls.keyed(context) else "Select an object with location keys"

    def run(self, context: bpy.types.Context) -> str:
        paths: list[bpy.types.Object] = []
        self.for_each(
            self.keyed(context), lambda obj: paths.append(scene.path_from_motion(obj, self.tolerance or None))
        )
        select_only(paths, paths[0])
        return f"Made {len(paths)} path(s) with {sum(len(mesh_data(path).vertices) for path in paths)} points"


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
        flight = current_scene().camera = scene.fly_through(self.cameras(context), ease=self.ease)
        select_only([flight], flight)
        return f"{flight.name!r} is now the scene's camera"


def _flight(context: bpy.types.Context) -> bpy.types.Object | None:
    return next((obj for obj in (context.active_object, current_scene().camera) if is_flight(obj)), None)


class AddView(Operator):
    """Put a camera at this view, as the last stop of the flight. Without a flight, start one"""

    bl_idname = "splinewright.add_view"
    bl_label = "Add This View"

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if context.mode != "OBJECT":
            return "Switch to Object Mode"
        return (
            None if isinstance(context.space_data, bpy.types.SpaceView3D) else "There is no 3D viewport here"
        )

    def run(self, context: bpy.types.Context) -> str:
        space, home, flight = (
            cast(bpy.types.SpaceView3D, context.space_data),
            current_scene(),
            _flight(context),
        )
        view, data = present(space.region_3d), bpy.data.cameras.new("View")
        if view.view_perspective == "CAMERA" and home.camera and home.camera.type == "CAMERA":
            seen = cast(bpy.types.Camera, home.camera.data)
            set_properties(
                data, **plain_values(seen, ("lens", "sensor_width", "sensor_height", "sensor_fit"))
            )
            matrix = home.camera.matrix_world.normalized()
        else:  # the viewport's sensor is twice as wide as a camera's
            data.lens, matrix = space.lens / 2, view.view_matrix.inverted()
        data.clip_end = max(data.clip_end, space.clip_end)
        camera = bpy.data.objects.new("View", data)
        camera.matrix_world = matrix
        link(camera)
        stops = stops_of(flight) if flight else []
        frame = stops[-1][0] + round(_SECONDS_BETWEEN_VIEWS * home.render.fps) if stops else home.frame_start
        if flight:
            self._append(flight, camera, frame)
        else:
            flight = home.camera = scene.fly_through([camera], [frame])
        home.frame_end = max(home.frame_end, frame)
        select_only([flight], flight)
        return f"{camera.name!r} is the stop on frame {frame}"

    @staticmethod
    def _append(flight: bpy.types.Object, camera: bpy.types.Object, frame: int) -> None:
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
