"""The sidebar, top to bottom: what this is, refine, edit, build, convert."""

import bpy
import numpy as np

from .. import scene
from ..scene import SceneError
from ..scene.toolkit import (
    active_of,
    attribute_values,
    mesh_data,
    modifier_input_path,
    object_settings,
    overlay_settings,
    present,
    preview_modifier,
    shape_data,
    source_of,
    stored_layout,
)
from .base import Panel, ShapePanel, buttons, paragraph
from .snapshot import snapshot
from .summary import Summary, summarise

_LISTED = 12


class SPLINEWRIGHT_PT_object(Panel):
    bl_label = "Shape"

    def draw(self, context: bpy.types.Context) -> None:
        layout, obj = self.form(), context.active_object
        if not scene.has_shapes(obj):
            self._draw_start(context, obj)
            return
        try:
            summary, problem = summarise(obj), scene.problem(obj)
        except SceneError as error:
            paragraph(layout, context, str(error), "ERROR")
            return
        is_ours = scene.is_spline_object(obj)
        layout.label(
            text=summary.kind + " (Blender's own)" * (not is_ours),
            icon="SURFACE_DATA" if summary.patches else "CURVE_DATA",
        )
        if problem:
            self._draw_problem(context, problem, summary)
        if shape_data(obj).library:
            paragraph(layout, context, "From a library: make it local to edit it", "LIBRARY_DATA_DIRECT")
        column = layout.column()
        column.enabled = not problem and not shape_data(obj).library
        self._labelled(column, "Points").label(text=summary.points)
        row = self._labelled(column, "Degree")
        row.label(text=summary.degree)
        row.operator("splinewright.reduce_degree", text="", icon="REMOVE")
        row.operator("splinewright.elevate_degree", text="", icon="ADD")
        if is_ours:
            column.prop(object_settings(obj), "resolution")
            if summary.curves and (modifier := preview_modifier(obj)):
                column.prop(*modifier_input_path(modifier, "Thickness"), text="Thickness")
        else:
            column.prop(obj.data, "resolution_u", text="Preview U" if summary.patches else "Preview")
            column.prop(
                obj.data,
                *(("resolution_v",) if obj.type == "SURFACE" else ("bevel_depth",)),
                text="V" if obj.type == "SURFACE" else "Thickness",
            )

    @staticmethod
    def _labelled(layout: bpy.types.UILayout, label: str) -> bpy.types.UILayout:
        split = layout.split(factor=0.4)
        left = split.row()
        left.alignment = "RIGHT"
        left.label(text=label)
        return split.row(align=True)

    def _draw_start(self, context: bpy.types.Context, obj: bpy.types.Object | None) -> None:
        layout, source = present(self.layout), obj and source_of(obj)
        if source:
            paragraph(
                layout, context, f"A mesh made from {source.name}" + ", which is hidden" * source.hide_get()
            )
            layout.operator("splinewright.to_mesh", text="Update Mesh", icon="FILE_REFRESH")
        else:
            paragraph(layout, context, "Select a curve or a surface, or start one.")
        column = layout.column(align=True)
        column.menu("SPLINEWRIGHT_MT_add", text="Add", icon="ADD")
        column.operator("splinewright.import_file", text="Import", icon="IMPORT")

    def _draw_problem(self, context: bpy.types.Context, problem: str, summary: Summary) -> None:
        box = present(self.layout).box()
        paragraph(box, context, problem, "ERROR")
        row = box.row(align=True)
        row.operator("splinewright.repair")
        if not summary.patches and problem.endswith("by hand"):
            row.operator("splinewright.repair", text="Keep Edits").keep_edits = True


class Details(ShapePanel):
    bl_parent_id = "SPLINEWRIGHT_PT_object"
    bl_options = {"DEFAULT_CLOSED"}

    def window(self, context: bpy.types.Context, count: int) -> range:
        """The entries of a long list that are on show."""
        settings = object_settings(active_of(context))
        if count <= _LISTED:
            return range(count)
        present(self.layout).prop(settings, "first_row")
        first = min(settings.first_row, count - _LISTED)
        return range(first, first + _LISTED)


class SPLINEWRIGHT_PT_knots(Details):
    bl_label = "Knots"

    def draw(self, context: bpy.types.Context) -> None:
        layout, obj = self.form(), active_of(context)
        if not scene.is_spline_object(obj):
            paragraph(layout, context, "Blender's own splines have fixed knots.")
            layout.operator("splinewright.to_spline_object", text="Make Spline Object")
            return
        try:
            entries = stored_layout(mesh_data(obj)).entries
        except SceneError:
            return  # the panel above says why
        if len(entries) > 1:
            layout.prop(object_settings(obj), "shape_index")
        index = min(object_settings(obj).shape_index, len(entries) - 1)
        entry = entries[index]
        if entry.kind == "triangle":
            layout.label(text="A triangular patch has no knots.")
            return
        vectors = [entry.form["knots"]] if entry.kind == "curve" else entry.form["knots"]
        shown, row = self.window(context, max(map(len, vectors))), layout.row()
        for direction, knots in zip("UV", vectors, strict=False):
            column = row.column(align=True)
            if len(vectors) > 1:
                column.label(text=direction)
            actions = [("ONE", k, f"{knots[k]:.5g}") for k in shown if k < len(knots)]
            for mode, number, text in (*actions, ("LIST", 0, "Edit All"), ("EVEN", 0, "Make Even")):
                if mode == "LIST":
                    column.separator()
                button = column.operator("splinewright.set_knots", text=text, translate=False)
                button.mode, button.index, button.direction, button.shape_index = (
                    mode,
                    number,
                    direction,
                    index,
                )


class SPLINEWRIGHT_PT_weights(Details):
    bl_label = "Weights"

    def draw(self, context: bpy.types.Context) -> None:
        layout, obj = self.form(), active_of(context)
        layout.prop(overlay_settings(), "weights", text="Handles")
        items = snapshot(obj).items
        if obj.mode == "EDIT":
            weights = np.concatenate(
                [np.empty(0), *(item.shape.weights.ravel()[item.selected] for item in items)]
            )
            if not len(weights):
                paragraph(layout, context, "Select control points to set their weight.")
                return
            layout.operator_context = "INVOKE_DEFAULT"
            text = (
                f"{weights[0]:.4g}"
                if np.ptp(weights) < 1e-6
                else f"{weights.min():.4g} to {weights.max():.4g}"
            )
            layout.operator(
                "splinewright.set_weight", text=f"Weight: {text}", translate=False
            ).weight = float(weights.mean())
        elif scene.is_spline_object(obj) and items:
            values = attribute_values(mesh_data(obj), "weight")
            shown, column = self.window(context, len(values)), layout.column(align=True)
            for index in shown:
                column.prop(values[index], "value", text=f"Point {index}")
        else:
            paragraph(layout, context, "Select control points in Edit Mode to set their weight.")


class SPLINEWRIGHT_PT_refine(ShapePanel):
    bl_label = "Refine"

    def draw(self, context: bpy.types.Context) -> None:
        buttons(
            present(self.layout),
            ["subdivide", ("elevate_degree", "Elevate")],
            ["insert_knot", "split"],
            [("extract_part", "Trim / Extend"), ("to_bezier_pieces", "Break Up")],
        )
        buttons(
            present(self.layout), [("remove_knots", "Simplify"), ("reduce_degree", "Reduce")], ["rebuild"]
        )


class SPLINEWRIGHT_PT_edit(ShapePanel):
    bl_label = "Edit"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        buttons(
            present(self.layout),
            [("add_point", "Add Point"), "extrude_points"],
            [("delete_points", "Delete"), "set_weight"],
            ["reverse", ("set_closed", "Open / Close")],
        )
        buttons(present(self.layout), ["join", "match"], ["cut_at_crossings"], ["assign_material"])


class SPLINEWRIGHT_PT_build(Panel):
    bl_label = "Build"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        present(self.layout).label(text="Surface from curves")
        buttons(
            present(self.layout),
            [("extrude_surface", "Extrude"), "revolve"],
            ["loft", "sweep"],
            ["fill_patch"],
        )
        present(self.layout).label(text="Curve from shapes")
        buttons(present(self.layout), ["offset_curve", ("extract_curve", "Extract")])
        present(self.layout).label(text="From a mesh or objects")
        buttons(present(self.layout), ["curve_through_points"], ["surface_through_grid"], ["smooth_skin"])


class SPLINEWRIGHT_PT_convert(ShapePanel):
    bl_label = "Convert"

    def draw(self, context: bpy.types.Context) -> None:
        layout, obj = present(self.layout), active_of(context)
        layout.operator("splinewright.to_mesh", icon="OUTLINER_OB_MESH")
        other = (
            ("to_native", "To Blender NURBS")
            if scene.is_spline_object(obj)
            else ("to_spline_object", "To Spline Object")
        )
        try:
            summary = summarise(obj)
        except SceneError:
            return
        rows = [[other], *[[("to_bezier", "To Bézier Curve")]] * (not summary.patches)]
        buttons(
            layout,
            *rows,
            *[[("convert_patches", "Triangles ↔ Four-Sided")]] * (summary.patches and obj.type == "MESH"),
        )
        row = layout.row(align=True)
        row.operator("splinewright.import_file", text="Import", icon="IMPORT")
        row.operator("splinewright.export_file", text="Export", icon="EXPORT")


CLASSES = (
    SPLINEWRIGHT_PT_object,
    SPLINEWRIGHT_PT_knots,
    SPLINEWRIGHT_PT_weights,
    SPLINEWRIGHT_PT_refine,
    SPLINEWRIGHT_PT_edit,
    SPLINEWRIGHT_PT_build,
    SPLINEWRIGHT_PT_convert,
)
