"""The toolbar's tools. Each starts its operator where the mouse is pressed."""

import bpy

from ..operators import BY_NAME

# The operator, its icon, and the settings that the tool's header shows.
_TOOLS = (
    ("draw_curve", "ops.curve.draw", ("method", "plane", "degree")),
    ("drag_shape", "ops.transform.push_pull", ("falloff",)),
    ("insert_knot", "ops.mesh.loopcut_slide", ("times",)),
    ("split", "ops.mesh.bisect", ()),
    ("match", "ops.mesh.vertices_smooth", ("continuity",)),
    ("add_neighbour", "ops.mesh.polybuild_hover", ("kind", "length")),
)
_MODES = ("OBJECT", "EDIT_MESH", "EDIT_CURVE", "EDIT_SURFACE")
_registered: list[type[bpy.types.WorkSpaceTool]] = []


def _tool(mode: str, name: str, icon: str, settings: tuple[str, ...]) -> type[bpy.types.WorkSpaceTool]:
    operator = BY_NAME[name]

    def draw_settings(
        _context: bpy.types.Context, layout: bpy.types.UILayout, tool: bpy.types.WorkSpaceTool
    ) -> None:
        for setting in settings:
            layout.prop(tool.operator_properties(operator.bl_idname), setting)

    picks = {"properties": [("pick", True)]} if name not in ("draw_curve", "drag_shape") else None
    members = {
        "bl_space_type": "VIEW_3D",
        "bl_context_mode": mode,
        "bl_idname": f"{operator.bl_idname}_tool",
        "bl_label": operator.bl_label,
        "bl_description": operator.__doc__,
        "bl_icon": icon,
        "bl_keymap": ((operator.bl_idname, {"type": "LEFTMOUSE", "value": "PRESS", "any": True}, picks),),
        "draw_settings": draw_settings,
    }
    return type(f"{operator.__name__}Tool", (bpy.types.WorkSpaceTool,), members)


def add_tools() -> None:
    """Draw and Drag have a button each; the other four share one."""
    for mode in _MODES:
        for place, entry in enumerate(_TOOLS):
            after = {f"splinewright.{_TOOLS[place - 1][0]}_tool"} if place else None
            _registered.append(_tool(mode, *entry))
            bpy.utils.register_tool(_registered[-1], after=after, separator=not place, group=place == 2)


def remove_tools() -> None:
    while _registered:
        bpy.utils.unregister_tool(_registered.pop())
