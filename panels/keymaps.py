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
    """One of the add-on's operators, and the command of Blender's whose keys it shares."""

    #: Without the prefix "splinewright.".
    operator: str
    blender_command: str
    #: Blender's default keys for the command. They are used when no keymap is loaded, as without a window.
    default_keys: str
    #: The properties that the operator is run with.
    properties: dict[str, bool] = {}
    #: The properties that tell the right keymap item from others with the same command.
    blender_properties: dict[str, object] = {}
    keymap: str = "Mesh"


_EDIT_KEYS = (
    _EditKey("extrude_move", "view3d.edit_mesh_extrude_move_normal", "E"),
    _EditKey(
        "add_point_at_mouse",
        "mesh.dupli_extrude_cursor",
        "ctrl RIGHTMOUSE",
        blender_properties={"rotate_source": True},
    ),
    _EditKey(
        "delete_points",
        "wm.call_menu",
        "X",
        properties={"from_key": True},
        blender_properties={"name": "VIEW3D_MT_edit_mesh_delete"},
    ),
    _EditKey("insert_knot", "mesh.loopcut_slide", "ctrl R", properties={"from_key": True, "pick": True}),
    _EditKey(
        "select_row",
        "mesh.loop_select",
        "alt LEFTMOUSE",
        blender_properties={"toggle": False, "extend": False},
    ),
    _EditKey(
        "select_row",
        "mesh.loop_select",
        "shift alt LEFTMOUSE",
        properties={"toggle": True},
        blender_properties={"toggle": True},
    ),
    _EditKey("connect_ends", "mesh.edge_face_add", "F"),
    _EditKey("duplicate_move", "mesh.duplicate_move", "shift D"),
    _EditKey("separate_shapes", "mesh.separate", "P"),
    _EditKey("tilt", "mesh.quads_convert_to_tris", "ctrl T", blender_properties={"quad_method": "BEAUTY"}),
    _EditKey("scale_radius", "transform.shrink_fatten", "alt S"),
    _EditKey("join_objects", "object.join", "ctrl J", keymap="Object Mode"),
)
_BLENDER_COMMANDS = {edit_key.blender_command for edit_key in _EDIT_KEYS}
_KEYMAP_NAMES = {edit_key.keymap for edit_key in _EDIT_KEYS}

#: A key or a button with its modifiers, as keywords for `KeyMapItems.new`.
_Shortcut = dict[str, str | int]
_SHORTCUT_FIELDS = ("type", "value", "ctrl", "shift", "alt", "oskey", "key_modifier", "direction")
_Binding = tuple[_EditKey, _Shortcut]


class _BoundKeys:
    """What the add-on now has in Blender's keymaps."""

    items: list[tuple[bpy.types.KeyMap, bpy.types.KeyMapItem]] = []
    #: The bindings that those items were made for, or None while the keys are unbound.
    bindings: list[_Binding] | None = None


def _on_use_keys_changed(_self: object, _context: bpy.types.Context) -> None:
    bind_keys()


class Preferences(bpy.types.AddonPreferences):
    bl_idname = PACKAGE

    use_keys: BoolProperty(
        name="Spline Keys",
        description="On spline objects, E, X, F, Ctrl+R and the like work on the spline instead of its mesh",
        default=True,
        update=receiver(_on_use_keys_changed),
    )

    def draw(self, _context: bpy.types.Context) -> None:
        layout = present(self.layout)
        layout.prop(self, "use_keys")
        grid = layout.grid_flow(columns=2, even_columns=True)
        for _, item in _BoundKeys.items:
            grid.label(text=f"{item.to_string()}: {item.name}", translate=False)


def _keys_are_enabled() -> bool:
    """True also where the add-on has no preferences, as when a script has registered it."""
    addon = present(bpy.context.preferences).addons.get(PACKAGE)
    preferences = addon.preferences if addon else None
    return getattr(preferences, "use_keys", True)


def _required_bindings() -> list[_Binding]:
    """Each tool with each of its shortcuts, as the preferences and the artist's keymap have them now."""
    if not _keys_are_enabled():
        return []
    items_by_keymap = {name: _blender_items(name) for name in _KEYMAP_NAMES}
    bindings = []
    for edit_key in _EDIT_KEYS:
        if items := items_by_keymap[edit_key.keymap]:
            shortcuts = [_shortcut_of(item) for item in items if _runs_command(item, edit_key)]
        else:
            shortcuts = [_parse_shortcut(edit_key.default_keys)]
        bindings += [(edit_key, shortcut) for shortcut in shortcuts]
    return bindings


def _blender_items(keymap_name: str) -> list[bpy.types.KeyMapItem]:
    """The items of one of Blender's keymaps that run any of the commands that the add-on stands in for."""
    # `user` is the configuration that Blender obeys: the chosen preset, with the artist's changes.
    config = present(window_manager().keyconfigs).user
    keymap = config.keymaps.get(keymap_name) if config else None
    items: Iterable[bpy.types.KeyMapItem] = keymap.keymap_items if keymap else []
    return [item for item in items if item.idname in _BLENDER_COMMANDS]


def _runs_command(item: bpy.types.KeyMapItem, edit_key: _EditKey) -> bool:
    """Whether the item is active and runs the very command that `edit_key` stands in for."""
    if item.idname != edit_key.blender_command or not item.active:
        return False
    return all(
        getattr(item.properties, name, None) == value for name, value in edit_key.blender_properties.items()
    )


def _shortcut_of(item: bpy.types.KeyMapItem) -> _Shortcut:
    return {name: getattr(item, name) for name in _SHORTCUT_FIELDS}


def _parse_shortcut(text: str) -> _Shortcut:
    """From text such as "shift alt LEFTMOUSE"."""
    *modifiers, key = text.split()
    return {"type": key, "value": "CLICK" if "MOUSE" in key else "PRESS", **dict.fromkeys(modifiers, True)}


def bind_keys() -> None:
    """Bring the add-on's keymap items up to date. If nothing has changed, this does nothing."""
    bindings = _required_bindings()
    config = present(window_manager().keyconfigs).addon
    if bindings == _BoundKeys.bindings or not config:
        return
    unbind_keys()
    _BoundKeys.bindings = bindings
    for edit_key, shortcut in bindings:
        keymap = config.keymaps.new(edit_key.keymap)
        item = keymap.keymap_items.new(f"splinewright.{edit_key.operator}", **shortcut)  # type: ignore[arg-type]
        set_properties(item.properties, **edit_key.properties)
        _BoundKeys.items.append((keymap, item))


def unbind_keys() -> None:
    for keymap, item in _BoundKeys.items:
        with suppress(ReferenceError, RuntimeError):  # loading factory settings has already removed it
            keymap.keymap_items.remove(item)
    _BoundKeys.items = []
    _BoundKeys.bindings = None


CLASSES = (Preferences,)
