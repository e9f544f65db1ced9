"""Panels, menus, viewport overlays and gizmos."""

import bpy

from . import (
    animation,
    gizmos,
    keymaps,
    material_slots,
    menus,
    modelling,
    overlay_panel,
    overlays,
    polling,
    tools,
)

_CLASSES = [
    cls for module in (keymaps, menus, modelling, animation, overlay_panel, gizmos) for cls in module.CLASSES
]


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    menus.add_entries()
    overlays.start()
    keymaps.bind_keys()
    if not bpy.app.background:
        tools.add_tools()
        polling.start()


def unregister() -> None:
    polling.stop()
    material_slots.restore_buttons()
    tools.remove_tools()
    keymaps.unbind_keys()
    overlays.stop()
    menus.remove_entries()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
