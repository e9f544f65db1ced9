"""The toolbar's tools. Each starts its operator where the mouse is pressed."""

from typing import NamedTuple

import bpy

from ..operators import BY_NAME


class _ToolbarEntry(NamedTuple):
    #: Without the prefix "splinewright.".
    operator: str
    icon: str
    #: The operator's properties that the tool's header shows.
    settings: tuple[str, ...]
    #: Whether the operator must be told, by its property `pick`, to take its position from the mouse.
    needs_pick: bool = True
    #: Whether the tools that follow share this one's button.
    starts_group: bool = False


_TOOLS = (
    _ToolbarEntry("draw_curve", "ops.curve.draw", ("method", "plane", "degree"), needs_pick=False),
    _ToolbarEntry("drag_shape", "ops.transform.push_pull", ("falloff",), needs_pick=False),
    _ToolbarEntry("insert_knot", "ops.mesh.loopcut_slide", ("times",), starts_group=True),
    _ToolbarEntry("split", "ops.mesh.bisect", ()),
    _ToolbarEntry("match", "ops.mesh.vertices_smooth", ("continuity",)),
    _ToolbarEntry("add_neighbour", "ops.mesh.polybuild_hover", ("kind", "length")),
)
_MODES = ("OBJECT", "EDIT_MESH", "EDIT_CURVE", "EDIT_SURFACE")
_registered_tools: list[type[bpy.types.WorkSpaceTool]] = []


def _make_tool_class(mode: str, entry: _ToolbarEntry) -> type[bpy.types.WorkSpaceTool]:
    """Blender needs a separate class for each tool in each mode."""
    operator = BY_NAME[entry.operator]

    def draw_settings(
        _context: bpy.types.Context, layout: bpy.types.UILayout, tool: bpy.types.WorkSpaceTool
    ) -> None:
        for setting in entry.settings:
            layout.prop(tool.operator_properties(operator.bl_idname), setting)

    event = {"type": "LEFTMOUSE", "value": "PRESS", "any": True}
    options = {"properties": [("pick", True)]} if entry.needs_pick else None
    members = {
        "bl_space_type": "VIEW_3D",
        "bl_context_mode": mode,
        "bl_idname": f"{operator.bl_idname}_tool",
        "bl_label": operator.bl_label,
        "bl_description": operator.__doc__,
        "bl_icon": entry.icon,
        "bl_keymap": ((operator.bl_idname, event, options),),
        "draw_settings": draw_settings,
    }
    return type(f"{operator.__name__}Tool", (bpy.types.WorkSpaceTool,), members)


def add_tools() -> None:
    """In each mode, put the tools at the end of the toolbar, below a separator."""
    for mode in _MODES:
        after = None
        for entry in _TOOLS:
            tool = _make_tool_class(mode, entry)
            _registered_tools.append(tool)
            bpy.utils.register_tool(tool, after=after, separator=after is None, group=entry.starts_group)
            after = {f"splinewright.{entry.operator}_tool"}


def remove_tools() -> None:
    while _registered_tools:
        bpy.utils.unregister_tool(_registered_tools.pop())
