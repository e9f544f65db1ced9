"""Panels, menus, viewport overlays and gizmos."""

import bpy

from . import animation, gizmos, keymaps, menus, modelling, overlays

_CLASSES = [
    cls for module in (keymaps, menus, modelling, animation, overlays, gizmos) for cls in module.CLASSES
]


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    menus.add_entries()
    overlays.start()
    keymaps.bind_keys()


def unregister() -> None:
    keymaps.unbind_keys()
    overlays.stop()
    menus.remove_entries()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
