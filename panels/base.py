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

# Widths in pixels, at an interface scale of one. The margins are the sidebar's tabs and padding.
_DEFAULT_SIDEBAR_WIDTH = 280
_TEXT_MARGINS = 70
_BUTTON_MARGINS = 64
_ICON_WIDTH = 20
_MEAN_LETTER_WIDTH = 6.2
_MIN_LETTERS_PER_LINE = 12


class Panel(bpy.types.Panel):
    """A panel in the add-on's tab of the sidebar."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Splinewright"

    def split_layout(self) -> bpy.types.UILayout:
        """The panel's layout, set to draw labels to the left of their fields, with no keyframe buttons."""
        layout = present(self.layout)
        layout.use_property_split = True
        layout.use_property_decorate = False
        return layout


class ShapePanel(Panel):
    """A panel that is only shown while the active object holds shapes."""

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return has_shapes(context.active_object)


class ToolPanel(Panel):
    """A panel of buttons, which is only shown while one of them applies."""

    #: The names of the operators, without the prefix "splinewright.".
    tools: tuple[str, ...] = ()

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        # A traveller's settings need the room, although its path may be selected too.
        obj = context.active_object
        if is_traveller(obj) and not has_shapes(obj) and len(context.selected_objects) > 1:
            return False
        return bool(offered(context, cls.tools))

    def draw(self, context: bpy.types.Context) -> None:
        draw_buttons(present(self.layout), context, offered(context, self.tools))


def offered(context: bpy.types.Context, names: Iterable[str]) -> list[str]:
    """Those of these operators that could do something with what is selected."""
    shape_counts = ShapeCounts(readable_objects(context))
    return [name for name in names if BY_NAME[name].is_offered(context, shape_counts)]


def draw_buttons(layout: bpy.types.UILayout, context: bpy.types.Context, names: Iterable[str]) -> None:
    """A button for each operator, two to a row where both labels fit."""
    letters_in_half_row = (_sidebar_width(context) - _BUTTON_MARGINS) / 2 / _MEAN_LETTER_WIDTH
    column = layout.column(align=True)
    half_full_row = None
    for name in names:
        fits_half_row = len(BY_NAME[name].bl_label) <= letters_in_half_row
        if half_full_row and fits_half_row:
            row = half_full_row
            half_full_row = None
        else:
            row = column.row(align=True)
            # A long label after a short one leaves the short one alone in its row.
            half_full_row = row if fits_half_row else None
        draw_operator_button(row, name)


def draw_operator_button(layout: bpy.types.UILayout, name: str) -> None:
    """If the operator can take its position from a click, the button makes it wait for one."""
    button = layout.operator(f"splinewright.{name}")
    if hasattr(button, "pick"):
        button.pick = True


def draw_paragraph(
    layout: bpy.types.UILayout, context: bpy.types.Context, text: str, icon: Icon = "NONE"
) -> None:
    """A label cannot wrap, so this breaks the text to the width of the sidebar."""
    has_icon = icon != "NONE"
    text_width = _sidebar_width(context) - _TEXT_MARGINS
    if has_icon:
        text_width -= _ICON_WIDTH
    letters_per_line = max(int(text_width / _MEAN_LETTER_WIDTH), _MIN_LETTERS_PER_LINE)
    column = layout.column(align=True)
    column.scale_y = 0.8
    for index, line in enumerate(textwrap.wrap(text, letters_per_line)):
        # A blank icon indents the later lines as far as the first.
        column.label(text=line, icon="BLANK1" if has_icon and index > 0 else icon, translate=False)


def _sidebar_width(context: bpy.types.Context) -> float:
    """In pixels, at an interface scale of one."""
    if not context.region:
        return _DEFAULT_SIDEBAR_WIDTH
    return context.region.width / (present(context.preferences).system.ui_scale or 1)
