"""The sidebar, top to bottom: what this is, refine, edit, build, convert."""

import bpy
import numpy as np

from .. import scene
from ..geometry import Trimmed
from ..operators import BUILDERS
from ..operators.builders.builder import with_values
from ..scene import SceneError
from ..scene.addon.settings import object_settings, overlay_settings
from ..scene.blender.access import active_of, key_blocks, mesh_data, present, shape_data
from ..scene.blender.bulk import attribute_values
from ..scene.blender.compat import modifier_input_path
from ..scene.blender.following import refresh_problem
from ..scene.blender.properties import plain_values
from ..scene.building.baking import is_baked
from ..scene.building.live import LIVE_RESULTS
from ..scene.building.record import build_settings, input_objects, is_detached, is_live, tool_of
from ..scene.modelling.origins import is_converted, source_of
from ..scene.modelling.symmetry import SYMMETRIC, symmetry_axis
from ..scene.modelling.updating import FOLLOWING_MESHES
from ..scene.storage.kept import has_kept_shapes
from ..scene.storage.spline_object.identity import stored_layout
from ..scene.storage.spline_object.preview import preview_modifier
from ..scene.storage.summary import summarise
from ..scene.versions import is_from_newer_release, newer_release_message
from .base import Panel, ShapePanel, Tools, buttons, offered, paragraph
from .snapshot import open_edges_of, problem_of, snapshot

_LISTED = 12


class SPLINEWRIGHT_PT_object(Panel):
    bl_label = "Shape"

    def draw(self, context: bpy.types.Context) -> None:
        layout, obj = self.form(), context.active_object
        if obj and is_from_newer_release(obj):
            paragraph(layout, context, newer_release_message(obj), "ERROR")
            return
        if not scene.has_shapes(obj):
            self._draw_start(context, obj)
            return
        try:
            summary, problem = summarise(obj), problem_of(obj)
        except SceneError as error:
            paragraph(layout, context, str(error), "ERROR")
            return
        is_ours = scene.is_spline_object(obj)
        layout.label(
            text=summary.kind + " (Blender's own)" * (not is_ours),
            icon="SURFACE_DATA" if summary.patches else "CURVE_DATA",
        )
        if not all(map(scene.can_read, context.selected_objects)) and summary.curves:
            # Its own panel comes after all the tools for curves, out of sight.
            buttons(layout, context, offered(context, ("animate_path",)))
        if problem:
            self._draw_problem(context, problem)
        if (axis := symmetry_axis(obj)) is not None:
            row = layout.row()
            row.label(text=f"Symmetric in {'XYZ'[axis]}", icon="MOD_MIRROR")
            row.operator("splinewright.symmetry", text="", icon="X").plane = "NONE"
            if lost := refresh_problem(obj, SYMMETRIC):
                paragraph(layout.box(), context, lost, "ERROR")
        if shape_data(obj).library:
            paragraph(layout, context, "From a library: make it local to edit it", "LIBRARY_DATA_DIRECT")
        column = layout.column()
        column.enabled = not problem and not shape_data(obj).library
        self._labelled(column, "Points").label(text=summary.points)
        self._labelled(column, "Degree").label(text=summary.degree)
        if summary.shapes[Trimmed] and (edges := open_edges_of(obj)) is not None:
            self._labelled(column, "Open Edges").label(
                text=f"{len(edges):,}" if edges else "None: it is closed"
            )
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
        layout = present(self.layout)
        if obj and is_converted(obj):
            self._draw_converted(context, obj)
            return
        if has_kept_shapes(obj):
            paragraph(layout, context, "A mesh of a CAD part, which keeps its exact shape.")
            column = layout.column(align=True)
            column.operator("splinewright.mesh_again", icon="FILE_REFRESH")
            column.operator("splinewright.make_editable", icon="EDITMODE_HLT")
            return
        paragraph(layout, context, "Select a curve or a surface, or start one.")
        column = layout.column(align=True)
        column.menu("SPLINEWRIGHT_MT_add", text="Add", icon="ADD")
        column.operator("splinewright.draw_curve", icon="GREASEPENCIL")
        column.operator("splinewright.import_file", icon="IMPORT")

    def _draw_converted(self, context: bpy.types.Context, obj: bpy.types.Object) -> None:
        layout, source = present(self.layout), source_of(obj)
        if not source:
            paragraph(layout, context, "A mesh made from a spline that has been deleted.")
            return
        paragraph(layout, context, f"A mesh made from {source.name}.")
        if problem := refresh_problem(obj, FOLLOWING_MESHES):
            paragraph(layout.box(), context, problem, "ERROR")
        layout.prop(object_settings(obj), "follow")
        column = layout.column(align=True)
        column.operator("splinewright.update_mesh", icon="FILE_REFRESH")
        column.operator("splinewright.edit_original", icon="EDITMODE_HLT")

    def _draw_problem(self, context: bpy.types.Context, problem: str) -> None:
        box = present(self.layout).box()
        paragraph(box, context, problem, "ERROR")
        box.operator("splinewright.repair")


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
            layout.operator("splinewright.to_spline_object")
            return
        try:
            entries = stored_layout(mesh_data(obj)).entries
        except SceneError:
            return  # the panel above says why
        if not entries:
            return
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


def _detached(obj: bpy.types.Object) -> bool:
    return snapshot(obj).cached("detached", None, lambda: is_detached(obj))


class SPLINEWRIGHT_PT_live(Panel):
    bl_label = "Live"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return is_live(context.active_object) and not is_from_newer_release(active_of(context))

    def draw(self, context: bpy.types.Context) -> None:
        layout, obj = self.form(), active_of(context)
        builder, names = (
            BUILDERS.get(tool_of(obj)),
            ", ".join(source.name for source in input_objects(obj)[:4]),
        )
        paragraph(
            layout,
            context,
            f"{builder.bl_label if builder else 'Built'} from {names or 'nothing that is left'}.",
        )
        if _detached(obj) or key_blocks(obj):
            why = (
                "it is baked"
                if is_baked(obj)
                else "it has shape keys"
                if key_blocks(obj)
                else "its own points were edited"
            )
            paragraph(layout.box(), context, f"It does not follow them, since {why}.", "INFO")
            buttons(layout, context, ("follow_again", "make_still"))
            return
        if problem := refresh_problem(obj, LIVE_RESULTS):
            paragraph(layout.box(), context, problem, "ERROR")
        if builder:
            for note in builder().omissions(input_objects(obj)):
                paragraph(layout.box(), context, note, "INFO")
            column = layout.column()
            for name in with_values(builder, plain_values(build_settings(obj))).shown():
                column.prop(build_settings(obj), name)
        buttons(layout, context, ("edit_inputs", "make_still", "bake_result"))


class Changing(Tools):
    """Not offered on a result that follows its inputs, which they would detach."""

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        obj = context.active_object
        return not (obj and obj.mode == "OBJECT" and is_live(obj) and not _detached(obj)) and super().poll(
            context
        )


class SPLINEWRIGHT_PT_refine(Changing):
    bl_label = "Refine"
    tools = (
        "subdivide", "elevate_degree", "insert_knot", "split", "remove_knots", "reduce_degree", "rebuild",
        "extract_part", "to_bezier_pieces",
    )  # fmt: skip


class SPLINEWRIGHT_PT_edit(Changing):
    bl_label = "Edit"
    tools = (
        "drag_shape", "symmetry", "extrude_points", "delete_points", "reverse", "set_closed", "join", "match",
        "fillet", "add_neighbour", "add_point", "cut_at_crossings", "assign_material",
    )  # fmt: skip


class SPLINEWRIGHT_PT_build(Tools):
    bl_label = "Build"
    tools = (
        "revolve", "fill_patch", "loft", "sweep", "blend", "cable", "offset_curve", "extract_curve",
        "extrude_surface", "combine", "network", "birail", "curve_through_points",
        "surface_through_grid", "smooth_skin",
    )  # fmt: skip


class SPLINEWRIGHT_PT_trim(Tools):
    bl_label = "Trim and Close"
    tools = (
        "trim", "split_patches", "cap", "thicken", "flat_face", "offset_surface", "project_curve", "section",
        "untrim",
    )  # fmt: skip


class SPLINEWRIGHT_PT_convert(Tools):
    bl_label = "Convert"
    tools = ("to_mesh", "to_spline_object", "to_native", "to_bezier", "convert_patches")


CLASSES = (
    SPLINEWRIGHT_PT_object,
    SPLINEWRIGHT_PT_knots,
    SPLINEWRIGHT_PT_weights,
    SPLINEWRIGHT_PT_live,
    SPLINEWRIGHT_PT_refine,
    SPLINEWRIGHT_PT_edit,
    SPLINEWRIGHT_PT_build,
    SPLINEWRIGHT_PT_trim,
    SPLINEWRIGHT_PT_convert,
)
