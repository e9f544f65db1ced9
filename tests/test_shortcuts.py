"""docs/shortcuts.md has every key and every tool that takes the mouse."""

import bpy
import pytest

from splinewright.operators import BY_NAME
from splinewright.panels import keymaps, tools
from support.fixtures import ROOT

NAMES = {"LEFTMOUSE": "click", "RIGHTMOUSE": "right-click", "DEL": "Delete"}


def listed(heading):
    """The entries in the first column of the table under a heading."""
    section = (ROOT / "docs" / "shortcuts.md").read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = [line for line in section.splitlines() if line.startswith("|")][2:]
    return {entry.strip() for row in rows for entry in row.split("|")[1].split(",")} - {""}


def chord(item):
    held = [name.title() for name in ("shift", "ctrl", "alt", "oskey") if getattr(item, name)]
    return "+".join([*held, NAMES.get(item.type, item.type)])


@pytest.fixture
def default_keymap(blender):
    """Without a window, Blender leaves its keymap unloaded."""
    configs = bpy.context.window_manager.keyconfigs
    before = configs.active.name
    assert bpy.utils.keyconfig_set(bpy.utils.preset_find("Blender", "keyconfig"))
    keymaps.bind_keys()
    yield configs
    configs.active = configs[before]
    keymaps.bind_keys()


def test_the_page_has_exactly_the_keys_that_are_bound(default_keymap):
    items = [item for keymap in default_keymap.addon.keymaps for item in keymap.keymap_items]
    assert {chord(item) for item in items if "splinewright" in item.idname} == listed("On a spline object")


def test_the_page_has_exactly_the_tools_of_the_toolbar():
    assert {BY_NAME[name].bl_label for name, *_ in tools._TOOLS} == listed("The toolbar")


def test_the_page_has_exactly_the_tools_that_keep_running():
    assert {cls.bl_label for cls in BY_NAME.values() if hasattr(cls, "modal")} == listed("While a tool runs")
