"""Check twice a second for the changes that Blender reports to no handler."""

import bpy

from ..scene.addon.handlers import notice_appending
from ..scene.blender.access import current_layer
from ..scene.blender.following import watch
from .keymaps import bind_keys
from .material_slots import redirect_buttons

_INTERVAL_SECONDS = 0.5


def _poll() -> float:
    bind_keys()  # Blender loads its keymap after add-ons, and artists change it
    redirect_buttons()
    notice_appending()
    if active := current_layer().objects.active:  # it may have been made local
        watch(active)
    return _INTERVAL_SECONDS


def start() -> None:
    bpy.app.timers.register(_poll, persistent=True)


def stop() -> None:
    if bpy.app.timers.is_registered(_poll):
        bpy.app.timers.unregister(_poll)
