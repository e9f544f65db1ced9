"""Register the properties, and the few handlers that run on undo, load and save.

None runs per frame or per edit; `animation.live` adds one only while a file has travellers.
"""

import bpy
from bpy.app.handlers import persistent

from ..animation import live
from ..animation.settings import Marker, TravelSettings
from ..blender import compat
from ..blender.access import current_layer
from ..blender.listeners import Listeners, install, uninstall
from ..storage.spline_object import preview, reading, writing
from .settings import ObjectSettings, OverlaySettings

_CLASSES = (ObjectSettings, OverlaySettings, Marker, TravelSettings)
_POINTERS = (
    (bpy.types.Object, "splinewright", ObjectSettings),
    (bpy.types.Object, "splinewright_travel", TravelSettings),
    (bpy.types.Scene, "splinewright_overlays", OverlaySettings),
)


@persistent
def _after_undo(*_: object) -> None:
    for obj in current_layer().objects:
        if obj and obj.mode == "EDIT" and reading.is_spline_object(obj):
            writing.catch_up(obj)
    live.watch()


@persistent
def _after_load(*_: object) -> None:
    reading.forget_layouts()
    live.watch()


@persistent
def _tidy(*_: object) -> None:
    preview.tidy_helpers()
    live.watch()


def _handlers() -> Listeners:
    lists = bpy.app.handlers
    return [
        (lists.undo_post, _after_undo),
        (lists.redo_post, _after_undo),
        (lists.load_post, _after_load),
        (lists.save_pre, _tidy),
        (compat.import_handlers(), _tidy),
    ]


def register_scene() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    for owner, name, cls in _POINTERS:
        setattr(owner, name, bpy.props.PointerProperty(type=cls))
    install(_handlers())
    # The file's data is out of reach while Blender enables add-ons. Without a window, a timer
    # would never run, and the bpy wheel would hang on it at exit.
    if hasattr(bpy.data, "objects"):
        live.watch()
    elif not bpy.app.background:
        bpy.app.timers.register(live.watch)


def unregister_scene() -> None:
    if bpy.app.timers.is_registered(live.watch):
        bpy.app.timers.unregister(live.watch)
    live.stop()
    reading.forget_layouts()
    uninstall(_handlers())
    for owner, name, _ in _POINTERS:
        delattr(owner, name)
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
