"""What the sidebar's panels share."""

import textwrap
from collections.abc import Iterable
from typing import Literal

import bpy

from ..scene import has_shapes
from ..scene.toolkit import present

Icon = Literal["NONE", "ERROR", "INFO", "LIBRARY_DATA_DIRECT"]
# In pixels at a scale of one: the sidebar's tabs and padding, an icon, and an average letter.
_MARGINS, _ICON_WIDTH, _LETTER_WIDTH = 70, 20, 6.2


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


def buttons(layout: bpy.types.UILayout, *rows: Iterable[str | tuple[str, str]]) -> None:
    """Rows of operators, each given by its name, or by its name and a shorter label."""
    column = layout.column(align=True)
    for entries in rows:
        row = column.row(align=True)
        for entry in entries:
            if isinstance(entry, str):
                row.operator(f"splinewright.{entry}")
            else:
                row.operator(f"splinewright.{entry[0]}", text=entry[1])


def paragraph(layout: bpy.types.UILayout, context: bpy.types.Context, text: str, icon: Icon = "NONE") -> None:
    """A label cannot wrap, so this breaks the text to the width of the sidebar."""
    width = (
        context.region.width / (present(context.preferences).system.ui_scale or 1) if context.region else 280
    )
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(
        textwrap.wrap(text, max(int((width - _MARGINS - _ICON_WIDTH * (icon != "NONE")) / _LETTER_WIDTH), 12))
    ):
        column.label(text=line, icon="BLANK1" if number and icon != "NONE" else icon, translate=False)
