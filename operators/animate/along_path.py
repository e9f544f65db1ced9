"""Operators that put the selected objects on the active path."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, cast

import bpy
from bpy.props import BoolProperty, FloatProperty, IntProperty, StringProperty

from ... import scene
from ...scene import SceneError
from ...scene.animation.keying.ownership import is_traveller
from ...scene.animation.one_press import animate_models, model_length
from ...scene.animation.scene_reading.models import Model, ModelFinder
from ...scene.animation.settings.declarations import fields_in_use, travel_properties
from ...scene.animation.settings.options import StoredTravel, travel_settings
from ...scene.animation.travellers import last_frame
from ...scene.blender.access import Status, active_of, current_scene
from ...scene.blender.context import select_only
from ...scene.limits import MAX_COPIES
from ..common.base import Operator, by_name, working_objects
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
#: The settings to which a character or a vehicle may give another default.
_SUGGESTED_PROPERTIES = ("orientation", "bank", "auto_stride")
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
        frame_start: int
        frame_end: int
        repeat: str
        stride: float
        filled_in_frames: str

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
        "find_wheels": BoolProperty(
            name="Find Wheels",
            description="Have a vehicle rest on its wheels, and roll and steer them",
            default=True,
            options={"SKIP_SAVE"},
        ),
        "filled_in_frames": StringProperty(
            name="Filled-In Frames",
            description="The frames that were taken from the scene",
            options={"SKIP_SAVE", "HIDDEN"},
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
            "auto_stride",
            "bend",
            "draw_on",
        )
        names = [name for name in travel_names if name in in_use]
        names += ["find_wheels", "spacing", "spline", "append"]
        if self.append:
            names.append("glide")
        return names

    def _models(self, context: bpy.types.Context) -> list[Model]:
        """The whole characters and vehicles that the selected objects belong to, sorted by name."""
        others = [bpy.data.objects.get(name) for name in (self.guide, self.ground)]
        finder = ModelFinder([active_of(context), *filter(None, others)])
        return sorted(finder.models_of(self.objects_for_path(context)), key=lambda model: by_name(model.root))

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> Status:
        try:
            lengths = [model_length(model) for model in self._models(context)]
        except SceneError as error:
            return self.refuse(str(error))
        if len(lengths) > 1 and not self.properties.is_property_set("spacing"):
            # One close behind another, as long as the row takes at most half the path's extent.
            max_spacing = max(active_of(context).dimensions[:]) / (2 * len(lengths))
            self.spacing = min(_DEFAULT_SPACING * max(lengths) or max_spacing, max_spacing)
        return self.execute(context)

    def _fill_in_frames(self, first_traveller: bpy.types.Object) -> None:
        """Take frames that were not given from the scene, moved past the last leg when appending."""
        blender_scene = current_scene()
        scene_frames = {"frame_start": blender_scene.frame_start, "frame_end": blender_scene.frame_end}
        # When Append or Repeat is changed in the redo panel, the scene's frames have already been filled in.
        filled_in = self.filled_in_frames == f"{self.frame_start} {self.frame_end}"
        filled_in |= all(getattr(self, name) == frame for name, frame in scene_frames.items())
        shift = 0
        if self.append and is_traveller(first_traveller):
            shift = last_frame(first_traveller) + 1 - blender_scene.frame_start
        to_fill = [name for name in scene_frames if filled_in or not self.properties.is_property_set(name)]
        if self.repeat != "ONCE":  # a lap ends as the next begins, and a render should show that frame once
            scene_frames["frame_end"] += 1
        for name in to_fill:
            setattr(self, name, scene_frames[name] + shift)
        if len(to_fill) == len(scene_frames):
            self.filled_in_frames = f"{self.frame_start} {self.frame_end}"

    def _given_settings(self) -> dict[str, Any]:
        """The settings that the artist or a script has chosen. The models suggest the others."""
        names = [name for name in AnimatePath.__annotations__ if self.properties.is_property_set(name)]
        given = self.keyword_arguments(name for name in names if name != "filled_in_frames")
        if "auto_stride" in given:
            given["stride"] = "auto" if given.pop("auto_stride") else self.stride
        if not given.pop("find_wheels", True):
            given["wheels"] = []
        return given

    def _show_suggestions(self, traveller: bpy.types.Object) -> None:
        """Have the redo panel show the settings that the model has suggested."""
        for name in _SUGGESTED_PROPERTIES:
            if (value := getattr(travel_settings(traveller), name)) != getattr(self, name):
                setattr(self, name, value)

    def run(self, context: bpy.types.Context) -> str:
        path = active_of(context)
        models = self._models(context)
        if not models:
            raise SceneError("Select an object to animate as well as the guide or the ground")
        travellers = [model.root for model in models]
        self._fill_in_frames(travellers[0])
        notes = animate_models(models, path, self._given_settings())
        self.warn(notes)
        travellers = [obj for obj in travellers if is_traveller(obj)]
        if len(models) == 1:
            self._show_suggestions(travellers[0])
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


CLASSES = (AnimatePath, Distribute)
