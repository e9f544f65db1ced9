"""Draw the overlays of the active object, and the panel that switches them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix

from .. import scene
from ..geometry import Curve, GeometryError
from ..scene import SceneError
from ..scene.toolkit import BAKED, is_traveller, point_shader_name, require_known_knots
from . import marks
from .base import Panel
from .snapshot import drop, snapshot

_TOGGLES = ("net", "knots", "hull", "comb", "probe", "construction", "weights", "motion")
_HIDDEN_OPACITY = 0.2
_handle: list[Any] = []


class SPLINEWRIGHT_PT_overlays(Panel):
    bl_label = "Overlays"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, overlays, obj = self.layout, context.scene.splinewright_overlays, context.active_object
        column = layout.column(align=True)
        for name in _TOGGLES:
            column.prop(overlays, name)
        if not scene.has_shapes(obj):
            return
        form = layout.column()
        form.use_property_split = True
        if overlays.comb:
            form.prop(overlays, "comb_scale")
        if overlays.probe or overlays.construction:
            items = snapshot(obj).items
            if len(items) > 1:
                form.prop(obj.splinewright, "shape_index")
            for axis in range(1 + any(not isinstance(item.shape, Curve) for item in items)):
                form.prop(
                    obj.splinewright, "parameter", index=axis, text=("Position", "Across")[axis], slider=True
                )
        layout.operator("splinewright.animate_construction", icon="RENDER_ANIMATION")


def _wanted(
    context: bpy.types.Context, obj: bpy.types.Object
) -> Iterator[tuple[str, Any, Callable[[], list[marks.Mark]]]]:
    """Each overlay that is on: its name, what it depends on besides the shapes, and its maker."""
    overlays = context.scene.splinewright_overlays
    if overlays.motion and is_traveller(obj):
        yield "motion", obj[BAKED]["keys"], partial(marks.motion, obj)
    shapes = [item.shape for item in snapshot(obj).items]
    if not shapes or not snapshot(obj).cached("readable", None, partial(_readable, obj)):
        return
    index, shares = min(obj.splinewright.shape_index, len(shapes) - 1), obj.splinewright.parameter[:]
    some = shapes[: marks.MAX_SHAPES]
    for name in ("hull", "knots", "net"):
        if getattr(overlays, name) or (name == "net" and overlays.weights):
            yield name, None, partial(getattr(marks, name), some)
    if overlays.comb:
        yield "comb", overlays.comb_scale, partial(marks.comb, some, overlays.comb_scale)
    for name in ("construction", "probe"):
        if getattr(overlays, name):
            yield name, (index, shares), partial(getattr(marks, name), shapes[index], np.array(shares))


def _readable(obj: bpy.types.Object) -> bool:
    """With knots that Python cannot see, an overlay would show another shape than Blender does."""
    try:
        require_known_knots(obj)
    except SceneError:
        return False
    return True


def _batches(make: Callable[[], list[marks.Mark]]) -> list[tuple[Any, Any, marks.Mark]]:
    try:
        found = [mark for mark in make() if len(mark.points)]
    except (GeometryError, SceneError):  # such as no tangent on a collapsed shape: nothing to show
        return []
    batches = []
    for mark in found:
        lines = mark.points.ndim == 3
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR" if lines else point_shader_name())
        positions = np.ascontiguousarray(mark.points.reshape(-1, 3), np.float32)
        batches.append(
            (shader, batch_for_shader(shader, "LINES" if lines else "POINTS", {"pos": positions}), mark)
        )
    return batches


def _draw() -> None:
    context = bpy.context
    obj, overlays = context.active_object, context.scene.splinewright_overlays
    if not scene.has_shapes(obj) and not is_traveller(obj):
        drop()
        return
    if not (
        context.space_data.overlay.show_overlays
        and obj.visible_get()
        and any(getattr(overlays, name) for name in _TOGGLES)
    ):
        return
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_mask_set(False)  # or the hidden pass would clear the way for the visible one
    for name, inputs, make in _wanted(context, obj):
        space = obj.matrix_world @ obj.matrix_basis.inverted_safe() if name == "motion" else obj.matrix_world
        batches = snapshot(obj).cached(name, inputs, partial(_batches, make))
        with gpu.matrix.push_pop():
            gpu.matrix.load_matrix(_pulled_forward(context.region_data) @ space)
            for depth_test, opacity in (("GREATER", _HIDDEN_OPACITY), ("LESS_EQUAL", 1.0)):
                gpu.state.depth_test_set(depth_test)
                for shader, batch, mark in batches:
                    _paint(shader, batch, mark, opacity)
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")


def _pulled_forward(view: bpy.types.RegionView3D) -> Matrix:
    """The view matrix, a little nearer, so that lines on a surface do not flicker in and out of it."""
    nearer = (
        Matrix.Scale(0.99, 4) if view.is_perspective else Matrix.Translation((0, 0, view.view_distance / 100))
    )
    return nearer @ view.view_matrix


def _paint(shader: Any, batch: Any, mark: marks.Mark, opacity: float) -> None:
    size = mark.size * bpy.context.preferences.system.pixel_size
    shader.bind()
    shader.uniform_float("color", (*mark.colour[:3], mark.colour[3] * opacity))
    if mark.points.ndim == 3:
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        shader.uniform_float("lineWidth", size)
    else:
        gpu.state.point_size_set(size)
    batch.draw(shader)


def start() -> None:
    _handle.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def stop() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handle.pop(), "WINDOW")
    drop()


CLASSES = (SPLINEWRIGHT_PT_overlays,)
