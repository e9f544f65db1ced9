"""Give the everyday keys their spline meanings. Each falls through to Blender's on any other object.

The keys are not fixed: each tool goes where the keymap in use has the command that it stands in for.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import bpy
from bpy.props import BoolProperty

from ..scene.toolkit import present, receiver, set_properties, window_manager

PACKAGE = (__package__ or "").rpartition(".")[0]


class _Habit(NamedTuple):
    """Our operator with its properties, and the command or menu of Blender's with those that mark it out."""

    operator: str
    usual: str
    properties: dict[str, bool] = {}
    marked: dict[str, object] = {}
    keymap: str = "Mesh"


_HABITS = (
    _Habit("extrude_move", "view3d.edit_mesh_extrude_move_normal"),
    _Habit("add_point_at_mouse", "mesh.dupli_extrude_cursor", marked={"rotate_source": True}),
    _Habit("delete_points", "wm.call_menu", {"from_key": True}, {"name": "VIEW3D_MT_edit_mesh_delete"}),
    _Habit("insert_knot", "mesh.loopcut_slide", {"from_key": True, "pick": True}),
    _Habit("select_row", "mesh.loop_select", marked={"toggle": False, "extend": False}),
    _Habit("select_row", "mesh.loop_select", {"toggle": True}, {"toggle": True}),
    _Habit("connect_ends", "mesh.edge_face_add"),
    _Habit("duplicate_move", "mesh.duplicate_move"),
    _Habit("separate_shapes", "mesh.separate"),
    _Habit("tilt", "mesh.quads_convert_to_tris", marked={"quad_method": "BEAUTY"}),
    _Habit("scale_radius", "transform.shrink_fatten"),
    _Habit("join_objects", "object.join", keymap="Object Mode"),
)
# Blender's own keys, in that order, for when it has loaded no keymap, as without a window.
_FALLBACK = (
    "E",
    "ctrl RIGHTMOUSE",
    "X",
    "ctrl R",
    "alt LEFTMOUSE",
    "shift alt LEFTMOUSE",
    "F",
    "shift D",
    "P",
    "ctrl T",
    "alt S",
    "ctrl J",
)


class _State:
    items: list[tuple[bpy.types.KeyMap, bpy.types.KeyMapItem]] = []
    made_for: tuple[object, ...] | None = None


def _switched(_self: object, _context: bpy.types.Context) -> None:
    bind_keys()


class Preferences(bpy.types.AddonPreferences):
    bl_idname = PACKAGE

    use_keys: BoolProperty(
        name="Spline Keys",
        description="On spline objects, E, X, F, Ctrl+R and the like work on the spline instead of its mesh",
        default=True,
        update=receiver(_switched),
    )

    def draw(self, _context: bpy.types.Context) -> None:
        layout = present(self.layout)
        layout.prop(self, "use_keys")
        grid = layout.grid_flow(columns=2, even_columns=True)
        for _, item in _State.items:
            grid.label(text=f"{item.to_string()}: {item.name}", translate=False)


def _wanted() -> tuple[object, ...]:
    """Whether the keys are on, and what tells one keymap from another."""
    addon, active = (
        present(bpy.context.preferences).addons.get(PACKAGE),
        present(window_manager().keyconfigs).active,
    )
    enabled = getattr(addon and addon.preferences, "use_keys", True)
    if not active:
        return (enabled,)
    return enabled, active.name, len(active.keymaps), getattr(active.preferences, "select_mouse", None)


def bind_keys() -> None:
    unbind_keys()
    _State.made_for, configs = _wanted(), present(window_manager().keyconfigs)
    if not _State.made_for[0] or not configs.addon:
        return
    for habit, fallback in zip(_HABITS, _FALLBACK, strict=True):
        keymap = configs.addon.keymaps.new(habit.keymap)
        for chord in _chords(habit, fallback):
            item = keymap.keymap_items.new(f"splinewright.{habit.operator}", **chord)
            set_properties(item.properties, **habit.properties)
            _State.items.append((keymap, item))


def _chords(habit: _Habit, fallback: str) -> list[dict[str, Any]]:
    active = present(window_manager().keyconfigs).active
    keymap = active and active.keymaps.get(habit.keymap)
    if not keymap or not keymap.keymap_items:
        *held, key = fallback.split()
        return [{"type": key, "value": "CLICK" if "MOUSE" in key else "PRESS", **dict.fromkeys(held, True)}]
    return [
        {name: getattr(item, name) for name in ("type", "value", "ctrl", "shift", "alt", "oskey")}
        for item in keymap.keymap_items
        if item.idname == habit.usual
        and all(getattr(item.properties, name, None) == value for name, value in habit.marked.items())
    ]


def follow_keymap() -> None:
    """Cheap enough to call while drawing. Blender loads its keymap after add-ons, and users switch."""
    if _State.made_for != _wanted() and not bpy.app.timers.is_registered(bind_keys):
        bpy.app.timers.register(bind_keys)


def unbind_keys() -> None:
    if bpy.app.timers.is_registered(bind_keys):
        bpy.app.timers.unregister(bind_keys)
    for keymap, item in _State.items:
        with suppress(ReferenceError, RuntimeError):  # loading factory settings has already removed it
            keymap.keymap_items.remove(item)
    _State.items, _State.made_for = [], None


CLASSES = (Preferences,)
