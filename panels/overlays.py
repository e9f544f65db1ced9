"""Draw the overlays of the active object, and the panel that switches them."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Literal, NamedTuple, cast

import bpy
import blf
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix

from .. import scene
from ..geometry import Curve, GeometryError
from ..operators.toolkit import Mark, current_marks
from ..scene import SceneError
from ..scene.toolkit import (
    BAKED,
    current_notices,
    is_traveller,
    object_settings,
    of_kind,
    overlay_settings,
    point_shader_name,
    present,
    require_known_knots,
    watch,
)
from . import marks
from .base import Panel
from .keymaps import follow_keymap
from .snapshot import MAX_SNAPSHOTS, drop, problem_of, snapshot

_TOGGLES = ("net", "knots", "hull", "comb", "probe", "construction", "weights", "motion")
_HIDDEN_OPACITY = 0.2
_WARNING, _NOTICE = (1.0, 0.55, 0.3, 1.0), (1.0, 1.0, 1.0, 1.0)
#: Each is a depth test, and an opacity for what passes it.
_Passes = tuple[tuple[Literal["GREATER", "LESS_EQUAL"], float], ...]
_handle: list[object] = []


class _Overlay(NamedTuple):
    """`inputs` is what it depends on besides the shapes."""

    name: str
    inputs: Hashable
    make: Callable[[], list[Mark]]
    passes: _Passes = (("GREATER", _HIDDEN_OPACITY), ("LESS_EQUAL", 1.0))


class _Batch(NamedTuple):
    shader: gpu.types.GPUShader
    batch: gpu.types.GPUBatch
    mark: Mark


class SPLINEWRIGHT_PT_overlays(Panel):
    bl_label = "Overlays"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return scene.has_shapes(context.active_object) or is_traveller(context.active_object)

    def draw(self, context: bpy.types.Context) -> None:
        layout, overlays, obj = present(self.layout), overlay_settings(), context.active_object
        column = layout.column(align=True)
        for name in _TOGGLES:
            if is_traveller(obj) if name == "motion" else scene.has_shapes(obj):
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
                form.prop(object_settings(obj), "shape_index")
            for axis in range(1 + any(not isinstance(item.shape, Curve) for item in items)):
                form.prop(
                    object_settings(obj),
                    "parameter",
                    index=axis,
                    text=("Position", "Across")[axis],
                    slider=True,
                )
        layout.operator("splinewright.animate_construction", icon="RENDER_ANIMATION")


def _wanted(context: bpy.types.Context, obj: bpy.types.Object) -> Iterator[_Overlay]:
    """The overlays that are on."""
    overlays, items = overlay_settings(), snapshot(obj).items
    if obj.mode == "EDIT" and obj.type == "MESH" and items:
        yield _Overlay("editing", None, partial(marks.editing, items[: marks.MAX_SHAPES]))
        yield _Overlay("points", None, partial(marks.control_points, items), (("LESS_EQUAL", 1.0),))
        yield _Overlay("hidden net", None, partial(marks.hidden_net, items), (("GREATER", 1.0),))
    if obj != context.active_object:
        return
    if overlays.motion and is_traveller(obj):
        yield _Overlay("motion", obj[BAKED]["keys"], partial(marks.motion, obj))
    shapes = [item.shape for item in items]
    if (
        not shapes
        or not any(getattr(overlays, name) for name in _TOGGLES)
        or not snapshot(obj).cached("readable", None, partial(_readable, obj))
    ):
        return
    index, shares = min(object_settings(obj).shape_index, len(shapes) - 1), object_settings(obj).parameter[:]
    some = shapes[: marks.MAX_SHAPES]
    for name in ("hull", "knots", "net"):
        if getattr(overlays, name) or (name == "net" and overlays.weights):
            yield _Overlay(name, None, partial(getattr(marks, name), some))
    if overlays.comb:
        yield _Overlay("comb", overlays.comb_scale, partial(marks.comb, some, overlays.comb_scale))
    for name in ("construction", "probe"):
        if getattr(overlays, name):
            yield _Overlay(
                name, (index, shares), partial(getattr(marks, name), shapes[index], np.array(shares))
            )


def _readable(obj: bpy.types.Object) -> bool:
    """With knots that Python cannot see, an overlay would show another shape than Blender does."""
    try:
        require_known_knots(obj, drawing=True)
    except SceneError:
        return False
    return True


def _batches(make: Callable[[], list[Mark]]) -> list[_Batch]:
    try:
        found = [mark for mark in make() if len(mark.points)]
    except (GeometryError, SceneError):  # such as no tangent on a collapsed shape: nothing to show
        return []
    batches = []
    for mark in found:
        lines = mark.points.ndim == 3
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR" if lines else point_shader_name())
        positions = np.ascontiguousarray(mark.points.reshape(-1, 3), np.float32)
        batch = batch_for_shader(shader, "LINES" if lines else "POINTS", {"pos": positions})  # type: ignore[dict-item]
        batches.append(_Batch(shader, batch, mark))
    return batches


def _draw() -> None:
    context = bpy.context
    follow_keymap()
    objects = [obj for obj in _worked_on(context) if scene.has_shapes(obj) or is_traveller(obj)]
    if not objects:
        drop()
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_mask_set(False)  # or the hidden pass would clear the way for the visible one
    for obj in objects if cast(bpy.types.SpaceView3D, context.space_data).overlay.show_overlays else ():
        watch(obj)  # 4.2 tells no one when an object is appended or pasted
        for name, inputs, make, passes in _wanted(context, obj):
            space = (
                obj.matrix_world @ obj.matrix_basis.inverted_safe() if name == "motion" else obj.matrix_world
            )
            _paint_all(snapshot(obj).cached(name, inputs, partial(_batches, make)), space, passes)
    _paint_all(_batches(lambda: list(current_marks())), Matrix(), (("GREATER", 0.35), ("LESS_EQUAL", 1.0)))
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")


def _worked_on(context: bpy.types.Context) -> list[bpy.types.Object]:
    objects = context.objects_in_mode if context.mode == "EDIT_MESH" else [context.active_object]
    return [obj for obj in of_kind(objects, bpy.types.Object)[:MAX_SNAPSHOTS] if obj.visible_get()]


def _paint_all(batches: list[_Batch], space: Matrix, passes: _Passes) -> None:
    with gpu.matrix.push_pop():  # type: ignore[attr-defined]
        gpu.matrix.load_matrix(_pulled_forward(present(bpy.context.region_data)) @ space)
        for depth_test, opacity in passes:
            gpu.state.depth_test_set(depth_test)
            for shader, batch, mark in batches:
                _paint(shader, batch, mark, opacity)


def _write() -> None:
    """Problems and notices, in the middle of the viewport's lower edge."""
    context, lines = bpy.context, [(text, _NOTICE) for text in current_notices()]
    for obj in [obj for obj in _worked_on(context) if scene.is_spline_object(obj)]:
        try:
            if found := problem_of(obj):
                lines.append(
                    (
                        f"{obj.name}: {found}. Undo, or press Repair in the sidebar's Splinewright tab",
                        _WARNING,
                    )
                )
        except SceneError as error:
            lines.append((str(error), _WARNING))
    scale, width = present(context.preferences).system.ui_scale, present(context.region).width
    blf.size(0, 13 * scale)
    blf.enable(0, blf.SHADOW)
    blf.shadow(0, 5, 0, 0, 0, 1)
    for number, (text, colour) in enumerate(lines):
        blf.color(0, *colour)
        blf.position(0, max((width - blf.dimensions(0, text)[0]) / 2, 10), (70 + 22 * number) * scale, 0)
        blf.draw(0, text)
    blf.disable(0, blf.SHADOW)


def _pulled_forward(view: bpy.types.RegionView3D) -> Matrix:
    """The view matrix, a little nearer, so that lines on a surface do not flicker in and out of it."""
    nearer = (
        Matrix.Scale(0.99, 4) if view.is_perspective else Matrix.Translation((0, 0, view.view_distance / 100))
    )
    return nearer @ view.view_matrix


def _paint(shader: gpu.types.GPUShader, batch: gpu.types.GPUBatch, mark: Mark, opacity: float) -> None:
    size = mark.size * present(bpy.context.preferences).system.pixel_size
    shader.bind()
    shader.uniform_float("color", (*mark.colour[:3], mark.colour[3] * opacity))
    if mark.points.ndim == 3:
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])  # type: ignore[index]
        shader.uniform_float("lineWidth", size)
    else:
        gpu.state.point_size_set(size)
    batch.draw(shader)


def start() -> None:
    _handle.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))
    _handle.append(bpy.types.SpaceView3D.draw_handler_add(_write, (), "WINDOW", "POST_PIXEL"))


def stop() -> None:
    while _handle:
        bpy.types.SpaceView3D.draw_handler_remove(_handle.pop(), "WINDOW")
    drop()


CLASSES = (SPLINEWRIGHT_PT_overlays,)
