"""Menu entries. Being in a menu is also what lets F3 find an operator."""

from collections.abc import Callable

import bpy

from ..operators.add import formulas, primitives
from ..operators.common.base import readable_objects
from ..scene.addon.settings import overlay_settings
from ..scene.blender.access import present
from .base import draw_operator_button
from .export_warnings import draw_warnings, export_warnings, render_warnings

# The lists below hold the names of operators, and this where a line is drawn between them.
_SEPARATOR = ""
_REFINE = (
    "subdivide",
    "elevate_degree",
    "insert_knot",
    "split",
    "extract_part",
    "to_bezier_pieces",
    _SEPARATOR,
    "remove_knots",
    "reduce_degree",
    "rebuild",
)
_EDIT = (
    "drag_shape",
    "symmetry",
    "fillet",
    "add_neighbour",
    _SEPARATOR,
    "extrude_move",
    "duplicate_move",
    "separate_shapes",
    "connect_ends",
    "tilt",
    "scale_radius",
    _SEPARATOR,
    "add_point",
    "extrude_points",
    "delete_points",
    "set_weight",
    "set_knots",
    "assign_material",
    _SEPARATOR,
    "reverse",
    "set_closed",
    _SEPARATOR,
    "join",
    "join_objects",
    "match",
    "cut_at_crossings",
    _SEPARATOR,
    "repair",
)
_BUILD = (
    "extrude_surface",
    "revolve",
    "loft",
    "sweep",
    "birail",
    "network",
    "blend",
    "fill_patch",
    "cable",
    _SEPARATOR,
    "trim",
    "split_patches",
    "untrim",
    "cap",
    "flat_face",
    "thicken",
    "offset_surface",
    _SEPARATOR,
    "project_curve",
    "section",
    "combine",
    "offset_curve",
    "extract_curve",
    "derived_curve",
    _SEPARATOR,
    "curve_through_points",
    "surface_through_grid",
    "smooth_skin",
    _SEPARATOR,
    "edit_inputs",
    "follow_again",
    "make_still",
    "bake_result",
)
_CONVERT = (
    "to_mesh",
    "update_mesh",
    "edit_original",
    "mesh_again",
    "make_editable",
    _SEPARATOR,
    "to_spline_object",
    "to_native",
    "to_bezier",
    "convert_patches",
)
_ANIMATE = (
    "animate_path",
    "distribute",
    "path_from_motion",
    _SEPARATOR,
    "fly_through",
    "add_view",
    _SEPARATOR,
    "refresh_path",
    "clear_path",
    "add_marker",
    "set_wheels",
    _SEPARATOR,
    "animate_construction",
)


class SPLINEWRIGHT_MT_add(bpy.types.Menu):
    bl_label = "Splinewright"

    def draw(self, _context: bpy.types.Context) -> None:
        layout = present(self.layout)
        layout.operator_context = "INVOKE_REGION_WIN"
        layout.operator("splinewright.draw_curve", icon="GREASEPENCIL")
        for group in (primitives.CURVES, primitives.SURFACES, primitives.TRIANGLES, formulas.CLASSES):
            layout.separator()
            for operator in group:
                layout.operator(operator.bl_idname, icon=operator.icon)  # type: ignore[arg-type]


class OperatorMenu(bpy.types.Menu):
    """A menu that lists the operators named in `entries`."""

    entries: tuple[str, ...] = ()

    def draw(self, _context: bpy.types.Context) -> None:
        layout = present(self.layout)
        layout.operator_context = "INVOKE_REGION_WIN"
        for name in self.entries:
            if name == _SEPARATOR:
                layout.separator()
            else:
                draw_operator_button(layout, name)


class SPLINEWRIGHT_MT_edit(OperatorMenu):
    bl_label = "Edit"
    entries = _EDIT


class SPLINEWRIGHT_MT_build(OperatorMenu):
    bl_label = "Build"
    entries = _BUILD


class SPLINEWRIGHT_MT_convert(OperatorMenu):
    bl_label = "Convert"
    entries = _CONVERT


class SPLINEWRIGHT_MT_animate(OperatorMenu):
    bl_label = "Animate"
    entries = _ANIMATE


class SPLINEWRIGHT_MT_tools(OperatorMenu):
    bl_label = "Splinewright"
    entries = (*_REFINE, _SEPARATOR)

    def draw(self, context: bpy.types.Context) -> None:
        super().draw(context)
        layout = present(self.layout)
        for name in ("edit", "build", "convert", "animate"):
            layout.menu(f"SPLINEWRIGHT_MT_{name}")
        layout.separator()
        for name in ("zebra", "seams"):
            layout.prop(overlay_settings(), name)


def _draw_add_entry(self: bpy.types.Menu, _context: bpy.types.Context) -> None:
    present(self.layout).menu("SPLINEWRIGHT_MT_add", icon="CURVE_NCURVE")


def _draw_tools_entry(self: bpy.types.Menu, _context: bpy.types.Context) -> None:
    layout = present(self.layout)
    layout.separator()
    layout.menu("SPLINEWRIGHT_MT_tools")


def _draw_context_entry(self: bpy.types.Menu, context: bpy.types.Context) -> None:
    if readable_objects(context):
        layout = present(self.layout)
        layout.menu("SPLINEWRIGHT_MT_tools")
        layout.separator()


def _draw_import_entry(self: bpy.types.Menu, _context: bpy.types.Context) -> None:
    present(self.layout).operator(
        "splinewright.import_file", text="Splines and Patches (.step, .igs, .obj, .bpt, .bv, .json, .csv)"
    )


def _draw_export_entry(self: bpy.types.Menu, _context: bpy.types.Context) -> None:
    present(self.layout).operator(
        "splinewright.export_file", text="Splines and Patches (.step, .obj, .bpt, .bv, .json, .svg)"
    )
    draw_warnings(present(self.layout), export_warnings())


def _draw_render_entry(self: bpy.types.Menu, _context: bpy.types.Context) -> None:
    draw_warnings(present(self.layout), render_warnings())


CLASSES = (
    SPLINEWRIGHT_MT_add,
    SPLINEWRIGHT_MT_edit,
    SPLINEWRIGHT_MT_build,
    SPLINEWRIGHT_MT_convert,
    SPLINEWRIGHT_MT_animate,
    SPLINEWRIGHT_MT_tools,
)
#: Blender's menus, each with the function that draws the add-on's entry in it.
ENTRIES: dict[str, Callable[[bpy.types.Menu, bpy.types.Context], None]] = {
    "VIEW3D_MT_add": _draw_add_entry,
    "VIEW3D_MT_object": _draw_tools_entry,
    "VIEW3D_MT_edit_mesh": _draw_tools_entry,
    "VIEW3D_MT_edit_curve": _draw_tools_entry,
    "VIEW3D_MT_edit_surface": _draw_tools_entry,
    "VIEW3D_MT_object_context_menu": _draw_context_entry,
    "VIEW3D_MT_edit_mesh_context_menu": _draw_context_entry,
    "VIEW3D_MT_edit_curve_context_menu": _draw_context_entry,
    "TOPBAR_MT_file_import": _draw_import_entry,
    "TOPBAR_MT_file_export": _draw_export_entry,
    "TOPBAR_MT_render": _draw_render_entry,
}


def add_entries() -> None:
    for name, draw_entry in ENTRIES.items():
        menu = getattr(bpy.types, name)
        if draw_entry is _draw_context_entry:
            menu.prepend(draw_entry)
        else:
            menu.append(draw_entry)


def remove_entries() -> None:
    for name, draw_entry in ENTRIES.items():
        getattr(bpy.types, name).remove(draw_entry)
