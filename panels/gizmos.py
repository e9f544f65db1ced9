"""Handles: on each leg of the control net, at the weighted mean of its two ends; and on markers."""

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ..geometry.arrays import Array
from ..scene import has_shapes, is_spline_object
from ..scene.addon.settings import overlay_settings
from ..scene.blender.access import active_of, curve_data, present, set_properties, shape_data
from ..scene.storage.items import net_edges
from .motion import MARKER, marker_handles
from .snapshot import snapshot

MAX_HANDLES = 400


def frame_points(obj: bpy.types.Object) -> list[tuple[int, int, Array]]:
    """The shape, the leg and the position of each handle. In Edit Mode, those beside the selection."""
    found: list[tuple[int, int, Array]] = []
    items = snapshot(obj).items
    narrowed = obj.mode == "EDIT" and any(item.selected is not None and item.selected.any() for item in items)
    for index, item in enumerate(items):
        if not is_spline_object(obj) and curve_data(obj).splines[present(item.origin)].type != "NURBS":
            continue
        legs = net_edges(item.shape)
        ends = item.shape.homogeneous.reshape(-1, 4)[legs]
        shown = np.ptp(ends[..., :3] / ends[..., 3:], axis=1).max(axis=1) > 1e-6 * item.shape.size
        if narrowed and item.selected is not None:
            shown &= item.selected[legs].any(axis=1)
        rows = ends.sum(axis=1)
        found += [
            (index, int(leg), rows[leg, :3] / rows[leg, 3])
            for leg in np.flatnonzero(shown)[: MAX_HANDLES - len(found)]
        ]
        if len(found) == MAX_HANDLES:
            break
    return found


def _provide(group: bpy.types.GizmoGroup, count: int, colour: tuple[float, ...]) -> None:
    """So many handles, and the others hidden."""
    for _ in range(count - len(group.gizmos)):
        gizmo = group.gizmos.new("GIZMO_GT_move_3d")
        set_properties(gizmo, draw_options={"FILL", "ALIGN_VIEW"}, scale_basis=0.08, use_draw_modal=False)
        set_properties(gizmo, color=colour, color_highlight=(1, 1, 1), alpha=0.9, alpha_highlight=1)
    for number, gizmo in enumerate(group.gizmos):
        gizmo.hide = number >= count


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
        """The handles come and go with the net, in `draw_prepare`."""

    def draw_prepare(self, context: bpy.types.Context) -> None:
        obj = active_of(context)
        handles = snapshot(obj).cached("handles", None, lambda: frame_points(obj))
        _provide(self, len(handles), (1, 0.3, 0.55))
        for number, gizmo in enumerate(self.gizmos):
            if not gizmo.hide and not gizmo.is_modal:
                index, leg, position = handles[number]
                gizmo.matrix_basis = Matrix.Translation(obj.matrix_world @ Vector(position.tolist()))
                operator = gizmo.target_set_operator("splinewright.drag_weight")
                operator.shape_index, operator.leg = index, leg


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
        """The handles come and go with the markers, in `draw_prepare`."""

    def draw_prepare(self, context: bpy.types.Context) -> None:
        handles = marker_handles(context)[:MAX_HANDLES]
        _provide(self, len(handles), MARKER[:3])
        for handle, gizmo in zip(handles, self.gizmos, strict=False):
            if not gizmo.is_modal:
                gizmo.matrix_basis = Matrix.Translation(handle.place)
                operator = gizmo.target_set_operator("splinewright.drag_marker")
                operator.traveller, operator.index = handle.traveller.name, handle.number


CLASSES = (SPLINEWRIGHT_GGT_weights, SPLINEWRIGHT_GGT_markers)
