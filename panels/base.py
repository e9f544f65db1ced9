"""What the sidebar's panels share."""

import textwrap
from collections.abc import Iterable
from typing import Literal

import bpy

from ..operators import BY_NAME
from ..operators.common.base import readable_objects
from ..scene import has_shapes
from ..scene.animation.keying.ownership import is_traveller
from ..scene.blender.access import present
from ..scene.storage.summary import ShapeCounts

Icon = Literal["NONE", "ERROR", "INFO", "LIBRARY_DATA_DIRECT"]
# In pixels at a scale of one: the sidebar's tabs and padding, an icon, and an average letter.
_MARGINS, _ICON_WIDTH, _LETTER_WIDTH = 70, 20, 6.2
_BUTTON_MARGINS = 64


class Panel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Splinewright"

    def form(self) -> bpy.types.UILayout:
        layout = present(self.layout)
        layout.use_property_split, layout.use_property_decorate = True, False
        return present(self.layout)


class ShapePanel(Panel):
    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return has_shapes(context.active_object)


def offered(context: bpy.types.Context, names: Iterable[str]) -> list[str]:
    """Those of these operators that could do something with what is selected."""
    held = ShapeCounts(readable_objects(context))
    return [name for name in names if BY_NAME[name].offered(context, held)]


def buttons(layout: bpy.types.UILayout, context: bpy.types.Context, names: Iterable[str]) -> None:
    """Each operator under its own name, two to a row where both names fit."""
    room, column = (_width(context) - _BUTTON_MARGINS) / 2 / _LETTER_WIDTH, layout.column(align=True)
    half_full = None
    for name in names:
        short = len(BY_NAME[name].bl_label) <= room
        row = half_full if half_full and short else column.row(align=True)
        half_full = row if short and not half_full else None
        operator_button(row, name)


def operator_button(layout: bpy.types.UILayout, name: str) -> None:
    """An operator that can take its place from a click asks for one."""
    button = layout.operator(f"splinewright.{name}")
    if hasattr(button, "pick"):
        button.pick = True


def _width(context: bpy.types.Context) -> float:
    return (
        context.region.width / (present(context.preferences).system.ui_scale or 1) if context.region else 280
    )


class Tools(Panel):
    """A panel of buttons, which is only there while one of them applies."""

    tools: tuple[str, ...] = ()

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        # A traveller's own settings need the room, although its path may be selected too.
        travelling = is_traveller(context.active_object) and not has_shapes(context.active_object)
        return not (travelling and len(context.selected_objects) > 1) and bool(offered(context, cls.tools))

    def draw(self, context: bpy.types.Context) -> None:
        buttons(present(self.layout), context, offered(context, self.tools))


def paragraph(layout: bpy.types.UILayout, context: bpy.types.Context, text: str, icon: Icon = "NONE") -> None:
    """A label cannot wrap, so this breaks the text to the width of the sidebar."""
    width = _width(context)
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(
        textwrap.wrap(text, max(int((width - _MARGINS - _ICON_WIDTH * (icon != "NONE")) / _LETTER_WIDTH), 12))
    ):
        column.label(text=line, icon="BLANK1" if number and icon != "NONE" else icon, translate=False)
