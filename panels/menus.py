"""Menu entries. Being in a menu is also what lets F3 find an operator."""

from collections.abc import Callable

import bpy

from ..operators.add import formulas, primitives
from ..operators.common.base import readable_objects
from ..scene.addon.settings import overlay_settings
from ..scene.blender.access import present
from .base import operator_button

_REFINE = (
    "subdivide",
    "elevate_degree",
    "insert_knot",
    "split",
    "extract_part",
    "to_bezier_pieces",
    "",
    "remove_knots",
    "reduce_degree",
    "rebuild",
)
_EDIT = (
    "drag_shape",
    "symmetry",
    "fillet",
    "add_neighbour",
    "",
    "extrude_move",
    "duplicate_move",
    "separate_shapes",
    "connect_ends",
    "tilt",
    "scale_radius",
    "",
    "add_point",
    "extrude_points",
    "delete_points",
    "set_weight",
    "set_knots",
    "assign_material",
    "",
    "reverse",
    "set_closed",
    "",
    "join",
    "join_objects",
    "match",
    "cut_at_crossings",
    "",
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
    "",
    "trim",
    "split_patches",
    "untrim",
    "cap",
    "flat_face",
    "thicken",
    "offset_surface",
    "",
    "project_curve",
    "section",
    "combine",
    "offset_curve",
    "extract_curve",
    "derived_curve",
    "",
    "curve_through_points",
    "surface_through_grid",
    "smooth_skin",
    "",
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
    "",
    "to_spline_object",
    "to_native",
    "to_bezier",
    "convert_patches",
)
_ANIMATE = (
    "animate_path",
    "distribute",
    "path_from_motion",
    "",
    "fly_through",
    "add_view",
    "",
    "refresh_path",
    "clear_path",
    "add_marker",
    "set_wheels",
    "",
    "animate_construction",
)


class SPLINEWRIGHT_MT_add(bpy.types.Menu):
    bl_label = "Splinewright"

    def draw(self, _context: bpy.types.Context) -> None:
        present(self.layout).operator_context = "INVOKE_REGION_WIN"
        present(self.layout).operator("splinewright.draw_curve", icon="GREASEPENCIL")
        for group in (primitives.CURVES, primitives.SURFACES, primitives.TRIANGLES, formulas.CLASSES):
            present(self.layout).separator()
            for cls in group:
                present(self.layout).operator(cls.bl_idname, icon=cls.icon)  # type: ignore[arg-type]


class Listing(bpy.types.Menu):
    entries: tuple[str, ...] = ()

    def draw(self, _context: bpy.types.Context) -> None:
        present(self.layout).operator_context = "INVOKE_REGION_WIN"
        for name in self.entries:
            if name:
                operator_button(present(self.layout), name)
            else:
                present(self.layout).separator()


class SPLINEWRIGHT_MT_edit(Listing):
    bl_label = "Edit"
    entries = _EDIT


class SPLINEWRIGHT_MT_build(Listing):
    bl_label = "Build"
    entries = _BUILD


class SPLINEWRIGHT_MT_convert(Listing):
    bl_label = "Convert"
    entries = _CONVERT


class SPLINEWRIGHT_MT_animate(Listing):
    bl_label = "Animate"
    entries = _ANIMATE


class SPLINEWRIGHT_MT_tools(Listing):
    bl_label = "Splinewright"
    entries = (*_REFINE, "")

    def draw(self, context: bpy.types.Context) -> None:
        super().draw(context)
        for name in ("edit", "build", "convert", "animate"):
            present(self.layout).menu(f"SPLINEWRIGHT_MT_{name}")
        present(self.layout).separator()
        for name in ("zebra", "seams"):
            present(self.layout).prop(overlay_settings(), name)


def _add_entry(self: bpy.types.Menu, _context: bpy.types.Context) -> None:
    present(self.layout).menu("SPLINEWRIGHT_MT_add", icon="CURVE_NCURVE")


def _tools_entry(self: bpy.types.Menu, _context: bpy.types.Context) -> None:
    present(self.layout).separator()
    present(self.layout).menu("SPLINEWRIGHT_MT_tools")


def _context_entry(self: bpy.types.Menu, context: bpy.types.Context) -> None:
    if readable_objects(context):
        present(self.layout).menu("SPLINEWRIGHT_MT_tools")
        present(self.layout).separator()


def _import_entry(self: bpy.types.Menu, _context: bpy.types.Context) -> None:
    present(self.layout).operator(
        "splinewright.import_file", text="Splines and Patches (.step, .igs, .obj, .bpt, .bv, .json, .csv)"
    )


def _export_entry(self: bpy.types.Menu, _context: bpy.types.Context) -> None:
    present(self.layout).operator(
        "splinewright.export_file", text="Splines and Patches (.step, .obj, .bpt, .bv, .json, .svg)"
    )


CLASSES = (
    SPLINEWRIGHT_MT_add,
    SPLINEWRIGHT_MT_edit,
    SPLINEWRIGHT_MT_build,
    SPLINEWRIGHT_MT_convert,
    SPLINEWRIGHT_MT_animate,
    SPLINEWRIGHT_MT_tools,
)
ENTRIES: dict[str, Callable[[bpy.types.Menu, bpy.types.Context], None]] = {
    "VIEW3D_MT_add": _add_entry,
    **dict.fromkeys(
        ("VIEW3D_MT_object", "VIEW3D_MT_edit_mesh", "VIEW3D_MT_edit_curve", "VIEW3D_MT_edit_surface"),
        _tools_entry,
    ),
    **dict.fromkeys(
        (
            "VIEW3D_MT_object_context_menu",
            "VIEW3D_MT_edit_mesh_context_menu",
            "VIEW3D_MT_edit_curve_context_menu",
        ),
        _context_entry,
    ),
    "TOPBAR_MT_file_import": _import_entry,
    "TOPBAR_MT_file_export": _export_entry,
}


def add_entries() -> None:
    for name, entry in ENTRIES.items():
        menu = getattr(bpy.types, name)
        (menu.prepend if entry is _context_entry else menu.append)(entry)


def remove_entries() -> None:
    for name, entry in ENTRIES.items():
        getattr(bpy.types, name).remove(entry)
