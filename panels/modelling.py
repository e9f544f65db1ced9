"""The sidebar's panels for modelling, in the order in which they appear."""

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
from ..scene.building.frozen import frozen_message, is_frozen_in_renders
from ..scene.building.live import LIVE_RESULTS
from ..scene.building.record import build_settings, input_objects, is_detached, is_live, tool_of
from ..scene.modelling.origins import is_converted, source_of
from ..scene.modelling.symmetry import SYMMETRIC, symmetry_axis
from ..scene.modelling.updating import FOLLOWING_MESHES
from ..scene.storage.cad_shapes import has_cad_shapes
from ..scene.storage.items import Item
from ..scene.storage.spline_object.identity import stored_layout
from ..scene.storage.spline_object.preview import preview_modifier
from ..scene.storage.summary import Summary, summarise
from ..scene.versions import is_from_newer_release, newer_release_message
from .base import Panel, ShapePanel, ToolPanel, draw_buttons, draw_paragraph, offered
from .snapshot import open_edges_of, problem_of, snapshot

# The most entries of a list of knots or weights that are shown at once.
_MAX_ROWS = 12
_MAX_NAMED_INPUTS = 4


class SPLINEWRIGHT_PT_object(Panel):
    bl_label = "Shape"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        obj = context.active_object
        if obj and is_from_newer_release(obj):
            draw_paragraph(layout, context, newer_release_message(obj), "ERROR")
        elif scene.has_shapes(obj):
            _draw_shape(layout, context, obj)
        elif obj and is_converted(obj):
            _draw_converted_mesh(layout, context, obj)
        elif has_cad_shapes(obj):
            _draw_cad_mesh(layout, context)
        else:
            _draw_getting_started(layout, context)


def _draw_shape(layout: bpy.types.UILayout, context: bpy.types.Context, obj: bpy.types.Object) -> None:
    """What kind of shape the object holds, what is wrong with it, and its basic figures and settings."""
    try:
        summary = summarise(obj)
        problem = problem_of(obj)
    except SceneError as error:
        draw_paragraph(layout, context, str(error), "ERROR")
        return
    title = summary.kind
    if not scene.is_spline_object(obj):
        title += " (Blender's own)"
    layout.label(text=title, icon="SURFACE_DATA" if summary.patches else "CURVE_DATA")

    other_objects_are_selected = not all(map(scene.can_read, context.selected_objects))
    if other_objects_are_selected and summary.curves:
        # The Animate panel has this button too, but comes after all the tools for curves, out of sight.
        draw_buttons(layout, context, offered(context, ("animate_path",)))
    if problem:
        box = layout.box()
        draw_paragraph(box, context, problem, "ERROR")
        box.operator("splinewright.repair")
    _draw_symmetry(layout, context, obj)
    library = shape_data(obj).library
    if library:
        draw_paragraph(layout, context, "From a library: make it local to edit it", "LIBRARY_DATA_DIRECT")

    column = layout.column()
    column.enabled = not problem and not library
    _draw_labelled_text(column, "Points", summary.points)
    _draw_labelled_text(column, "Degree", summary.degree)
    if summary.shapes[Trimmed] and (edges := open_edges_of(obj)) is not None:
        _draw_labelled_text(column, "Open Edges", f"{len(edges):,}" if edges else "None: it is closed")
    _draw_preview_settings(column, obj, summary)


def _draw_symmetry(layout: bpy.types.UILayout, context: bpy.types.Context, obj: bpy.types.Object) -> None:
    axis = symmetry_axis(obj)
    if axis is None:
        return
    row = layout.row()
    row.label(text=f"Symmetric in {'XYZ'[axis]}", icon="MOD_MIRROR")
    row.operator("splinewright.symmetry", text="", icon="X").plane = "NONE"
    if problem := refresh_problem(obj, SYMMETRIC):
        draw_paragraph(layout.box(), context, problem, "ERROR")


def _draw_labelled_text(layout: bpy.types.UILayout, label: str, text: str) -> None:
    """A read-only value that lines up with the properties round it."""
    split = layout.split(factor=0.4)
    left = split.row()
    left.alignment = "RIGHT"
    left.label(text=label)
    split.row(align=True).label(text=text)


def _draw_preview_settings(layout: bpy.types.UILayout, obj: bpy.types.Object, summary: Summary) -> None:
    if scene.is_spline_object(obj):
        layout.prop(object_settings(obj), "resolution")
        if summary.curves and (modifier := preview_modifier(obj)):
            layout.prop(*modifier_input_path(modifier, "Thickness"), text="Thickness")
        return
    layout.prop(obj.data, "resolution_u", text="Preview U" if summary.patches else "Preview")
    if obj.type == "SURFACE":
        layout.prop(obj.data, "resolution_v", text="V")
    else:
        layout.prop(obj.data, "bevel_depth", text="Thickness")


def _draw_converted_mesh(
    layout: bpy.types.UILayout, context: bpy.types.Context, obj: bpy.types.Object
) -> None:
    source = source_of(obj)
    if not source:
        draw_paragraph(layout, context, "A mesh made from a spline that has been deleted.")
        return
    draw_paragraph(layout, context, f"A mesh made from {source.name}.")
    if problem := refresh_problem(obj, FOLLOWING_MESHES):
        draw_paragraph(layout.box(), context, problem, "ERROR")
    layout.prop(object_settings(obj), "follow")
    column = layout.column(align=True)
    column.operator("splinewright.update_mesh", icon="FILE_REFRESH")
    column.operator("splinewright.edit_original", icon="EDITMODE_HLT")


def _draw_cad_mesh(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    draw_paragraph(layout, context, "A mesh of a CAD part, which keeps its exact shape.")
    column = layout.column(align=True)
    column.operator("splinewright.mesh_again", icon="FILE_REFRESH")
    column.operator("splinewright.make_editable", icon="EDITMODE_HLT")


def _draw_getting_started(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    draw_paragraph(layout, context, "Select a curve or a surface, or start one.")
    column = layout.column(align=True)
    column.menu("SPLINEWRIGHT_MT_add", text="Add", icon="ADD")
    column.operator("splinewright.draw_curve", icon="GREASEPENCIL")
    column.operator("splinewright.import_file", icon="IMPORT")


class ShapeListPanel(ShapePanel):
    """A sub-panel of Shape that shows a list, which may be too long to show whole."""

    bl_parent_id = "SPLINEWRIGHT_PT_object"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_scroll_field(self, context: bpy.types.Context, count: int) -> range:
        """Draw the field that scrolls a list of `count` entries, if it needs one. Returns those to show."""
        if count <= _MAX_ROWS:
            return range(count)
        settings = object_settings(active_of(context))
        present(self.layout).prop(settings, "first_row")
        first = min(settings.first_row, count - _MAX_ROWS)
        return range(first, first + _MAX_ROWS)


class SPLINEWRIGHT_PT_knots(ShapeListPanel):
    bl_label = "Knots"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        obj = active_of(context)
        if not scene.is_spline_object(obj):
            draw_paragraph(layout, context, "Blender's own splines have fixed knots.")
            layout.operator("splinewright.to_spline_object")
            return
        try:
            entries = stored_layout(mesh_data(obj)).entries
        except SceneError:
            return  # the Shape panel says why
        if not entries:
            return
        if len(entries) > 1:
            layout.prop(object_settings(obj), "shape_index")
        shape_index = min(object_settings(obj).shape_index, len(entries) - 1)
        entry = entries[shape_index]
        if entry.kind == "triangle":
            layout.label(text="A triangular patch has no knots.")
            return

        knot_vectors = [entry.form["knots"]] if entry.kind == "curve" else entry.form["knots"]
        visible_indices = self.draw_scroll_field(context, max(map(len, knot_vectors)))
        row = layout.row()
        for direction, knots in zip("UV", knot_vectors, strict=False):
            column = row.column(align=True)
            if len(knot_vectors) > 1:
                column.label(text=direction)
            for index in visible_indices:
                if index < len(knots):
                    _draw_knot_button(column, f"{knots[index]:.5g}", "ONE", shape_index, direction, index)
            column.separator()
            _draw_knot_button(column, "Edit All", "LIST", shape_index, direction)
            _draw_knot_button(column, "Make Even", "EVEN", shape_index, direction)


def _draw_knot_button(
    layout: bpy.types.UILayout, text: str, mode: str, shape_index: int, direction: str, knot_index: int = 0
) -> None:
    button = layout.operator("splinewright.set_knots", text=text, translate=False)
    button.mode = mode
    button.index = knot_index
    button.direction = direction
    button.shape_index = shape_index


class SPLINEWRIGHT_PT_weights(ShapeListPanel):
    bl_label = "Weights"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        obj = active_of(context)
        layout.prop(overlay_settings(), "weights", text="Handles")
        items = snapshot(obj).items
        if obj.mode == "EDIT":
            _draw_selected_weights(layout, context, items)
        elif scene.is_spline_object(obj) and items:
            weights = attribute_values(mesh_data(obj), "weight")
            visible_indices = self.draw_scroll_field(context, len(weights))
            column = layout.column(align=True)
            for index in visible_indices:
                column.prop(weights[index], "value", text=f"Point {index}")
        else:
            draw_paragraph(layout, context, "Select control points in Edit Mode to set their weight.")


def _draw_selected_weights(layout: bpy.types.UILayout, context: bpy.types.Context, items: list[Item]) -> None:
    """One button that shows the weight of the selected points, or their range, and sets it."""
    item_weights = [item.shape.weights.ravel()[item.selected] for item in items]
    weights = np.concatenate([np.empty(0), *item_weights])  # there may be no items
    if not len(weights):
        draw_paragraph(layout, context, "Select control points to set their weight.")
        return
    all_equal = np.ptp(weights) < 1e-6
    text = f"{weights[0]:.4g}" if all_equal else f"{weights.min():.4g} to {weights.max():.4g}"
    layout.operator_context = "INVOKE_DEFAULT"
    button = layout.operator("splinewright.set_weight", text=f"Weight: {text}", translate=False)
    button.weight = float(weights.mean())


def _is_detached_cached(obj: bpy.types.Object) -> bool:
    return snapshot(obj).cached("detached", None, lambda: is_detached(obj))


class SPLINEWRIGHT_PT_live(Panel):
    bl_label = "Live"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return is_live(context.active_object) and not is_from_newer_release(active_of(context))

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        obj = active_of(context)
        builder = BUILDERS.get(tool_of(obj))
        inputs = input_objects(obj)
        tool_name = builder.bl_label if builder else "Built"
        input_names = ", ".join(source.name for source in inputs[:_MAX_NAMED_INPUTS])
        draw_paragraph(layout, context, f"{tool_name} from {input_names or 'nothing that is left'}.")

        if _is_detached_cached(obj) or key_blocks(obj):
            text = f"It does not follow them, since {_reason_for_not_following(obj)}."
            draw_paragraph(layout.box(), context, text, "INFO")
            draw_buttons(layout, context, ("follow_again", "make_still"))
            return
        if problem := refresh_problem(obj, LIVE_RESULTS):
            draw_paragraph(layout.box(), context, problem, "ERROR")
        if is_frozen_in_renders(obj):
            draw_paragraph(layout.box(), context, f"{frozen_message(obj)}.", "ERROR")
        if builder:
            for note in builder().omissions(inputs):
                draw_paragraph(layout.box(), context, note, "INFO")
            column = layout.column()
            settings = build_settings(obj)
            for name in with_values(builder, plain_values(settings)).shown_properties():
                column.prop(settings, name)
        draw_buttons(layout, context, ("edit_inputs", "make_still", "bake_result"))


def _reason_for_not_following(obj: bpy.types.Object) -> str:
    if is_baked(obj):
        return "it is baked"
    if key_blocks(obj):
        return "it has shape keys"
    return "its own points were edited"


class ShapeEditingPanel(ToolPanel):
    """Tools that change a shape. They are not offered on a live result, which they would detach."""

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        obj = context.active_object
        if obj and obj.mode == "OBJECT" and is_live(obj) and not _is_detached_cached(obj):
            return False
        return super().poll(context)


class SPLINEWRIGHT_PT_refine(ShapeEditingPanel):
    bl_label = "Refine"
    tools = (
        "subdivide", "elevate_degree", "insert_knot", "split", "remove_knots", "reduce_degree", "rebuild",
        "extract_part", "to_bezier_pieces",
    )  # fmt: skip


class SPLINEWRIGHT_PT_edit(ShapeEditingPanel):
    bl_label = "Edit"
    tools = (
        "drag_shape", "symmetry", "extrude_points", "delete_points", "reverse", "set_closed", "join", "match",
        "fillet", "add_neighbour", "add_point", "cut_at_crossings", "assign_material",
    )  # fmt: skip


class SPLINEWRIGHT_PT_build(ToolPanel):
    bl_label = "Build"
    tools = (
        "revolve", "fill_patch", "loft", "sweep", "blend", "cable", "offset_curve", "extract_curve",
        "extrude_surface", "combine", "network", "birail", "curve_through_points",
        "surface_through_grid", "smooth_skin",
    )  # fmt: skip


class SPLINEWRIGHT_PT_trim(ToolPanel):
    bl_label = "Trim and Close"
    tools = (
        "trim", "split_patches", "cap", "thicken", "flat_face", "offset_surface", "project_curve", "section",
        "untrim",
    )  # fmt: skip


class SPLINEWRIGHT_PT_convert(ToolPanel):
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
