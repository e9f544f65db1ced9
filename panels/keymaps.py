"""Give the everyday keys their spline meanings. Each falls through to Blender's on any other object.

The keys are not fixed: each tool goes where the keymap in use has the command that it stands in for.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import bpy
from bpy.props import BoolProperty

from ..scene.blender.access import present, set_properties, window_manager
from ..scene.blender.callbacks import receiver

PACKAGE = (__package__ or "").rpartition(".")[0]


class _EditKey(NamedTuple):
    """Our operator with its properties, and the command or menu of Blender's with those that mark it out."""

    operator: str
    usual: str
    properties: dict[str, bool] = {}
    marked: dict[str, object] = {}
    keymap: str = "Mesh"


_EDIT_KEYS = (
    _EditKey("extrude_move", "view3d.edit_mesh_extrude_move_normal"),
    _EditKey("add_point_at_mouse", "mesh.dupli_extrude_cursor", marked={"rotate_source": True}),
    _EditKey("delete_points", "wm.call_menu", {"from_key": True}, {"name": "VIEW3D_MT_edit_mesh_delete"}),
    _EditKey("insert_knot", "mesh.loopcut_slide", {"from_key": True, "pick": True}),
    _EditKey("select_row", "mesh.loop_select", marked={"toggle": False, "extend": False}),
    _EditKey("select_row", "mesh.loop_select", {"toggle": True}, {"toggle": True}),
    _EditKey("connect_ends", "mesh.edge_face_add"),
    _EditKey("duplicate_move", "mesh.duplicate_move"),
    _EditKey("separate_shapes", "mesh.separate"),
    _EditKey("tilt", "mesh.quads_convert_to_tris", marked={"quad_method": "BEAUTY"}),
    _EditKey("scale_radius", "transform.shrink_fatten"),
    _EditKey("join_objects", "object.join", keymap="Object Mode"),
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
_USUAL_COMMANDS = {habit.usual for habit in _EDIT_KEYS}
_CHORD_PARTS = ("type", "value", "ctrl", "shift", "alt", "oskey", "key_modifier", "direction")
_Chord = dict[str, str | int]


class _BoundKeys:
    items: list[tuple[bpy.types.KeyMap, bpy.types.KeyMapItem]] = []
    made_for: list[tuple[_EditKey, _Chord]] | None = None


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
        for _, item in _BoundKeys.items:
            grid.label(text=f"{item.to_string()}: {item.name}", translate=False)


def _wanted() -> list[tuple[_EditKey, _Chord]]:
    """Each tool with its keys, as the preferences and the artist's keymap have them now."""
    addon = present(bpy.context.preferences).addons.get(PACKAGE)
    if not getattr(addon and addon.preferences, "use_keys", True):
        return []
    # `user` is the keymap that Blender obeys: the chosen preset, with the artist's changes.
    config = present(window_manager().keyconfigs).user
    usual: dict[str, list[bpy.types.KeyMapItem]] = {}
    for name in {habit.keymap for habit in _EDIT_KEYS}:
        keymap = config and config.keymaps.get(name)
        items: Iterable[bpy.types.KeyMapItem] = keymap.keymap_items if keymap else []
        usual[name] = [item for item in items if item.idname in _USUAL_COMMANDS]
    return [
        (habit, chord)
        for habit, fallback in zip(_EDIT_KEYS, _FALLBACK, strict=True)
        for chord in (_chords(habit, usual[habit.keymap]) if usual[habit.keymap] else [_parsed(fallback)])
    ]


def _chords(habit: _EditKey, items: list[bpy.types.KeyMapItem]) -> list[_Chord]:
    return [
        {name: getattr(item, name) for name in _CHORD_PARTS}
        for item in items
        if item.idname == habit.usual
        and item.active
        and all(getattr(item.properties, name, None) == value for name, value in habit.marked.items())
    ]


def _parsed(text: str) -> _Chord:
    *held, key = text.split()
    return {"type": key, "value": "CLICK" if "MOUSE" in key else "PRESS", **dict.fromkeys(held, True)}


def bind_keys() -> None:
    """Without a change, this does nothing."""
    wanted, config = _wanted(), present(window_manager().keyconfigs).addon
    if wanted == _BoundKeys.made_for or not config:
        return
    unbind_keys()
    _BoundKeys.made_for = wanted
    for habit, chord in wanted:
        keymap = config.keymaps.new(habit.keymap)
        item = keymap.keymap_items.new(f"splinewright.{habit.operator}", **chord)  # type: ignore[arg-type]
        set_properties(item.properties, **habit.properties)
        _BoundKeys.items.append((keymap, item))


def unbind_keys() -> None:
    for keymap, item in _BoundKeys.items:
        with suppress(ReferenceError, RuntimeError):  # loading factory settings has already removed it
            keymap.keymap_items.remove(item)
    _BoundKeys.items, _BoundKeys.made_for = [], None


CLASSES = (Preferences,)
