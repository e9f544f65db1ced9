"""Register the properties, and the few handlers that run on undo, load and save.

`following` adds those that run per edit and per frame, while a file has objects that need them.
"""

import bpy
from bpy.app.handlers import persistent

from ..animation.flights import FLIGHTS, FlightSettings, Stop
from ..animation.refreshing import TRAVELLERS
from ..animation.settings import overrides
from ..animation.settings.properties import LegSettings, Marker, TravelSettings, Wheel
from ..blender import compat, disposal, following, undoing
from ..blender.access import current_scene
from ..blender.listeners import Listeners, install, uninstall
from ..blender.notices import notify, stop_redraws
from ..building.appending import hide_appended_steps
from ..building.converted_motion import CONVERTED_MOTION
from ..building.frozen import warn_of_frozen_results
from ..building.live import LIVE_RESULTS
from ..modelling.origins import HIDDEN_SOURCES
from ..modelling.symmetry import SYMMETRIC
from ..modelling.updating import FOLLOWING_MESHES
from ..storage.spline_object import preview
from ..storage.spline_object.identity import forget_layouts
from ..storage.spline_object.upkeep import NODE_USERS, SPLINE_OBJECTS
from ..versions import is_from_newer_release, newer_release_message
from .fbx import OneTakeDefault
from .gltf import AddonListing
from .morph_targets import remove_stand_ins
from .settings import ObjectSettings, OverlaySettings
from .usd import UsdCurves, can_hook

_ROOT_PACKAGE = (__package__ or "").rsplit(".", 2)[0]
_LISTING = AddonListing(_ROOT_PACKAGE)
_ONE_TAKE = OneTakeDefault()
_CLASSES = (ObjectSettings, OverlaySettings, Marker, Wheel, LegSettings, TravelSettings, Stop, FlightSettings)
#: The pointer properties to register: the type that gets one, its name, and its property group.
_POINTERS = (
    (bpy.types.Object, "splinewright", ObjectSettings),
    (bpy.types.Object, "splinewright_travel", TravelSettings),
    (bpy.types.Object, "splinewright_flight", FlightSettings),
    (bpy.types.Scene, "splinewright_overlays", OverlaySettings),
)


class _LastPoll:
    """What `notice_appending` saw when it last ran."""

    object_count = 0


@persistent
def _before_undo(*_: object) -> None:
    disposal.forget_discarded()
    undoing.before_undo()


@persistent
def _after_undo(*_: object) -> None:
    undoing.after_undo()
    following.check_everything()


@persistent
def _after_load(*_: object) -> None:
    forget_layouts()
    undoing.forget_pointers()
    disposal.forget_discarded()
    overrides.after_loading()
    _check_file()


def _check_file() -> None:
    """Bring the file's results up to date after opening, appending, or enabling the add-on."""
    hide_appended_steps()
    newer_objects = list(filter(is_from_newer_release, bpy.data.objects))
    if newer_objects:
        notify(newer_release_message(newer_objects[0]))
    following.check_everything()


@persistent
def _after_import(*_: object) -> None:
    """Blender moves a dropped asset's selected objects after this handler, so they are hidden later."""
    if bpy.app.background:
        _check_appended_data()
    elif not bpy.app.timers.is_registered(_check_appended_data):
        bpy.app.timers.register(_check_appended_data)


def notice_appending() -> None:
    """Detect appending or pasting by the helpers that it brings into the scene: 4.2 has no handler for it."""
    if _LastPoll.object_count != len(bpy.data.objects):
        _LastPoll.object_count = len(bpy.data.objects)
        if any(map(preview.is_helper, current_scene().objects)):
            _after_import()


def _check_appended_data() -> None:
    _check_file()
    preview.tidy_helpers()


@persistent
def _before_save(*_: object) -> None:
    remove_stand_ins()
    hide_appended_steps()
    following.check_everything()
    preview.tidy_helpers()
    overrides.before_saving()


@persistent
def _after_save(*_: object) -> None:
    overrides.after_saving()


@persistent
def _before_render(scene: bpy.types.Scene, *_: object) -> None:
    if bpy.app.background:  # in a window, a render runs on another thread, and the panels have the warning
        warn_of_frozen_results(scene)


def _handlers() -> Listeners:
    lists = bpy.app.handlers
    return [
        (lists.undo_pre, _before_undo),
        (lists.redo_pre, _before_undo),
        (lists.undo_post, _after_undo),
        (lists.redo_post, _after_undo),
        (lists.load_post, _after_load),
        (lists.save_pre, _before_save),
        (lists.save_post, _after_save),
        (lists.render_init, _before_render),
        (compat.import_handlers(), _after_import),
    ]


def register_scene() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    for owner, name, cls in _POINTERS:
        setattr(owner, name, bpy.props.PointerProperty(type=cls, override={"LIBRARY_OVERRIDABLE"}))
    install(_handlers())
    _LISTING.add()
    _ONE_TAKE.install()
    if can_hook():
        bpy.utils.register_class(UsdCurves)  # type: ignore[arg-type]
    following.enable(
        [
            SPLINE_OBJECTS,
            NODE_USERS,
            SYMMETRIC,
            LIVE_RESULTS,
            HIDDEN_SOURCES,
            FOLLOWING_MESHES,
            CONVERTED_MOTION,
            TRAVELLERS,
            FLIGHTS,
        ],
    )
    # The file's data is out of reach while Blender enables add-ons. Without a window, a timer
    # would never run, and the bpy wheel would hang on it at exit.
    if hasattr(bpy.data, "objects"):
        _check_file()
    elif not bpy.app.background:
        bpy.app.timers.register(_check_file)


def unregister_scene() -> None:
    for timer in filter(bpy.app.timers.is_registered, (_check_file, _check_appended_data)):
        bpy.app.timers.unregister(timer)
    following.disable()
    forget_layouts()
    undoing.forget_pointers()
    disposal.forget_discarded()
    stop_redraws()
    uninstall(_handlers())
    _LISTING.remove()
    _ONE_TAKE.remove()
    if "bl_rna" in vars(UsdCurves):
        bpy.utils.unregister_class(UsdCurves)  # type: ignore[arg-type]
    for owner, name, _ in _POINTERS:
        delattr(owner, name)
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
