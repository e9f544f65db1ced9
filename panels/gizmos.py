"""Handles that can be dragged in the viewport: for the weights of a control net, and for markers."""

from typing import NamedTuple

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ..geometry.arrays import Array
from ..scene import has_shapes, is_spline_object
from ..scene.addon.settings import overlay_settings
from ..scene.blender.access import active_of, curve_data, present, set_properties, shape_data
from ..scene.storage.items import net_edges
from .motion import MARKER_COLOUR, marker_handles
from .snapshot import snapshot

MAX_HANDLES = 400
_WEIGHT_COLOUR = (1, 0.3, 0.55)


class WeightHandle(NamedTuple):
    """The weight point (Farin point) of a leg of a control net: the weighted mean of its two ends."""

    shape_index: int
    leg_index: int
    #: (3,) in the object's space.
    position: Array


def weight_handles(obj: bpy.types.Object) -> list[WeightHandle]:
    """One for each leg that has a length. With points selected in Edit Mode, only for the legs at those."""
    handles: list[WeightHandle] = []
    items = snapshot(obj).items
    has_selection = obj.mode == "EDIT" and any(
        item.selected is not None and item.selected.any() for item in items
    )
    for shape_index, item in enumerate(items):
        has_weights = is_spline_object(obj) or curve_data(obj).splines[present(item.origin)].type == "NURBS"
        if not has_weights:
            continue
        legs = net_edges(item.shape)
        homogeneous_ends = item.shape.homogeneous.reshape(-1, 4)[legs]
        ends = homogeneous_ends[..., :3] / homogeneous_ends[..., 3:]
        is_shown = np.ptp(ends, axis=1).max(axis=1) > 1e-6 * item.shape.size
        if has_selection and item.selected is not None:
            is_shown &= item.selected[legs].any(axis=1)
        sums = homogeneous_ends.sum(axis=1)
        for leg in np.flatnonzero(is_shown)[: MAX_HANDLES - len(handles)]:
            handles.append(WeightHandle(shape_index, int(leg), sums[leg, :3] / sums[leg, 3]))
        if len(handles) == MAX_HANDLES:
            break
    return handles


def _show_gizmos(group: bpy.types.GizmoGroup, count: int, colour: tuple[float, ...]) -> None:
    """Add gizmos to the group until it has `count`, and hide any that it has beyond those."""
    for _ in range(count - len(group.gizmos)):
        set_properties(
            group.gizmos.new("GIZMO_GT_move_3d"),
            draw_options={"FILL", "ALIGN_VIEW"},
            scale_basis=0.08,
            use_draw_modal=False,
            color=colour,
            color_highlight=(1, 1, 1),
            alpha=0.9,
            alpha_highlight=1,
        )
    for index, gizmo in enumerate(group.gizmos):
        gizmo.hide = index >= count


class SPLINEWRIGHT_GGT_weights(bpy.types.GizmoGroup):
    bl_label = "Weight Handles"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "PERSISTENT", "SHOW_MODAL_ALL"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        obj = context.active_object
        return overlay_settings().weights and has_shapes(obj) and not shape_data(obj).library

    def setup(self, _context: bpy.types.Context) -> None:
        """The number of handles changes with the net, so `draw_prepare` makes them."""

    def draw_prepare(self, context: bpy.types.Context) -> None:
        obj = active_of(context)
        handles = snapshot(obj).cached("handles", None, lambda: weight_handles(obj))
        _show_gizmos(self, len(handles), _WEIGHT_COLOUR)
        for handle, gizmo in zip(handles, self.gizmos, strict=False):
            if not gizmo.is_modal:
                gizmo.matrix_basis = Matrix.Translation(obj.matrix_world @ Vector(handle.position.tolist()))
                operator = gizmo.target_set_operator("splinewright.drag_weight")
                operator.shape_index = handle.shape_index
                operator.leg = handle.leg_index


class SPLINEWRIGHT_GGT_markers(bpy.types.GizmoGroup):
    bl_label = "Marker Handles"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "PERSISTENT", "SHOW_MODAL_ALL"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        # Undo in Edit Mode would not take a drag back.
        return context.mode == "OBJECT" and bool(marker_handles(context))

    def setup(self, _context: bpy.types.Context) -> None:
        """The number of handles changes with the markers, so `draw_prepare` makes them."""

    def draw_prepare(self, context: bpy.types.Context) -> None:
        handles = marker_handles(context)[:MAX_HANDLES]
        _show_gizmos(self, len(handles), MARKER_COLOUR[:3])
        for handle, gizmo in zip(handles, self.gizmos, strict=False):
            if not gizmo.is_modal:
                gizmo.matrix_basis = Matrix.Translation(handle.position)
                operator = gizmo.target_set_operator("splinewright.drag_marker")
                operator.traveller = handle.traveller.name
                operator.index = handle.marker_index


CLASSES = (SPLINEWRIGHT_GGT_weights, SPLINEWRIGHT_GGT_markers)
