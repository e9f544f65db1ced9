"""A traveller's settings, as properties on the object."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import bpy
from bpy.props import (
    CollectionProperty,
    FloatProperty,
    PointerProperty,
    StringProperty,
)

from ....geometry.arrays import Array
from ...blender.access import Property, current_scene, owner_of, set_properties
from ...blender.callbacks import receiver
from ...blender.following import request_refresh, watch
from ...storage.objects import has_shapes
from .declarations import travel_properties
from .options import (
    ENUM_FIELDS,
    SCENE_FIELDS,
    TRAVEL_FIELDS,
    Options,
    StoredTravel,
    WheelTarget,
)

_Entry = TypeVar("_Entry")

PROPERTY = "splinewright_travel"

#: Has an entry for each `without_refresh` block that is running.
_refresh_blocks: list[bool] = []
#: Keywords for a property that cannot be keyed, and can be changed in a library override.
_EDITABLE: dict[str, Any] = {"options": set(), "override": {"LIBRARY_OVERRIDABLE"}}


def _on_change(self: bpy.types.PropertyGroup, _context: bpy.types.Context) -> None:
    if _refresh_blocks:
        return
    watch(owner_of(self))
    request_refresh([owner_of(self)])


def _on_repeat(self: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    """A journey over the scene's frames gains one when it repeats, or a looped render would stutter."""
    settings, scene = cast(StoredTravel, self), current_scene()
    is_over_scene = settings.frame_start == scene.frame_start and settings.frame_end - scene.frame_end in (
        0,
        1,
    )
    if is_over_scene and not _refresh_blocks:
        with without_refresh():
            settings.frame_end = scene.frame_end + (settings.repeat != "ONCE")
    _on_change(self, context)


def _can_be_path(_self: bpy.types.PropertyGroup, obj: bpy.types.Object) -> bool:
    return has_shapes(obj)


class Marker(bpy.types.PropertyGroup):
    frame: FloatProperty(
        name="Frame",
        description="When to be there",
        step=100,
        precision=0,
        update=receiver(_on_change),
        **_EDITABLE,
    )
    share: FloatProperty(
        name="Along",
        description="Where to be, from start to end; repeat it to hold",
        min=0,
        max=1,
        subtype="FACTOR",
        update=receiver(_on_change),
        **_EDITABLE,
    )


def _pointer(
    name: str, description: str, kind: type[bpy.types.ID] = bpy.types.Object, **more: Any
) -> Property:
    return PointerProperty(
        name=name,
        description=description,
        type=kind,
        update=receiver(_on_change),
        override=_EDITABLE["override"],
        **more,
    )


class Wheel(bpy.types.PropertyGroup):
    __annotations__ = {
        "object": _pointer("Wheel", "An object that rolls"),
        "bone": StringProperty(name="Bone", description="The bone that rolls, if it is a rig", **_EDITABLE),
    }


def _can_be_ground(self: bpy.types.PropertyGroup, obj: bpy.types.Object) -> bool:
    return obj.type in ("MESH", "SURFACE", "CURVE", "FONT", "META") and obj != self.id_data


def _leg_properties() -> dict[str, Property]:
    return travel_properties(update=receiver(_on_change), **_EDITABLE) | {
        "repeat": travel_properties(update=receiver(_on_repeat), **_EDITABLE)["repeat"],
        "path": _pointer("Path", "The curve to travel along", poll=receiver(_can_be_path)),
        "guide": _pointer("Guide", "The object, rail or surface that the orientation refers to"),
        "leader": _pointer("Leader", "The head of the train, whose path and timing this traveller shares"),
        "towed_by": _pointer("Towed By", "The vehicle on whose hitch this one hangs"),
        "ground": _pointer(
            "Ground", "The mesh to rest on, above or below the path", poll=receiver(_can_be_ground)
        ),
        "cycle": _pointer("Cycle", "The action to pace. Without one, the first that walks", bpy.types.Action),
        "idle": _pointer("Idle", "The action to blend to while standing still", bpy.types.Action),
        "wheels": CollectionProperty(type=Wheel, override={"LIBRARY_OVERRIDABLE", "USE_INSERTION"}),
        "markers": CollectionProperty(type=Marker, override={"LIBRARY_OVERRIDABLE", "USE_INSERTION"}),
    }


class LegSettings(bpy.types.PropertyGroup):
    __annotations__ = _leg_properties()


class TravelSettings(bpy.types.PropertyGroup):
    __annotations__ = _leg_properties() | {
        "legs": CollectionProperty(type=LegSettings, override={"LIBRARY_OVERRIDABLE", "USE_INSERTION"})
    }


def store_settings(settings: StoredTravel, path: bpy.types.Object, options: Options) -> None:
    """Copy one leg's path and options into Blender's properties."""
    values = {name: getattr(options, name) for name in SCENE_FIELDS if name != "wheels"}
    values["path"] = path
    values["auto_stride"] = options.stride == "auto"
    if options.stride == "auto":
        del values["stride"]
    for name in TRAVEL_FIELDS:
        value = getattr(options.travel, name)
        if name in ENUM_FIELDS:
            values[name] = value.upper()
        elif name != "markers":
            property_type = type(getattr(settings, name))  # a frame is a float in `Travel`, and an int here
            values[name] = property_type(value)
    changes = {name: value for name, value in values.items() if getattr(settings, name) != value}
    with without_refresh():
        set_properties(settings, **changes)
        put_markers(settings, options.travel.markers)
        put_wheels(settings, options.wheels)


@contextmanager
def without_refresh() -> Iterator[None]:
    """Within this block, changing a setting does not request a refresh."""
    _refresh_blocks.append(True)
    try:
        yield
    finally:
        _refresh_blocks.pop()


def stored_wheels(settings: StoredTravel) -> list[WheelTarget]:
    """The wheels that have not been deleted."""
    wheels: list[WheelTarget] = []
    for wheel in settings.wheels:
        if not wheel.object or not wheel.object.users_collection:
            continue
        if not wheel.bone:
            wheels.append(wheel.object)
        elif wheel.object.pose and wheel.bone in wheel.object.pose.bones:
            wheels.append(wheel.object.pose.bones[wheel.bone])
    return wheels


def clear_collection(collection: "bpy.types.bpy_prop_collection_idprop[_Entry]") -> None:
    for _ in range(len(collection)):
        collection.remove(0)


def put_wheels(settings: StoredTravel, wheels: Iterable[WheelTarget]) -> None:
    clear_collection(settings.wheels)
    for wheel in wheels:
        entry = settings.wheels.add()
        entry.object = owner_of(wheel)
        entry.bone = wheel.name if isinstance(wheel, bpy.types.PoseBone) else ""


def put_markers(settings: StoredTravel, markers: Iterable[Sequence[float]] | Array) -> None:
    """Replace the markers. Each is a frame and a fraction of the path's length."""
    clear_collection(settings.markers)
    for frame, fraction in markers:
        marker = settings.markers.add()
        marker.frame = frame
        marker.share = fraction


def paths_of(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """The path objects of all its legs."""
    if not hasattr(obj, PROPERTY):
        return []
    settings = getattr(obj, PROPERTY)
    return [leg.path for leg in (settings, *settings.legs) if leg.path]


def clear_settings(obj: bpy.types.Object) -> None:
    if hasattr(obj, PROPERTY):
        obj.property_unset(PROPERTY)
