"""Draw the overlays of the active object."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Literal, NamedTuple, cast

import bpy
import blf
import gpu
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix

from .. import scene
from ..geometry import Curve, GeometryError, Trimmed
from ..geometry.shapes.kinds import AnyPatch
from ..operators.common.feedback import Mark, current_marks
from ..scene import SceneError
from ..scene.addon.settings import object_settings, overlay_settings
from ..scene.animation.keying.ownership import is_traveller, keys_stamp
from ..scene.blender.access import of_kind, present
from ..scene.blender.bulk import matrix_of
from ..scene.blender.compat import point_shader_name
from ..scene.blender.notices import current_notices
from ..scene.storage.native.reading import require_known_knots
from . import marks, quality
from .motion import MARKER, marker_handles, motion_marks, motion_space, notice_timeline, shown_travellers
from .overlay_panel import TOGGLES
from .snapshot import MAX_SNAPSHOTS, drop, open_edges_of, problem_of, snapshot

_HIDDEN_OPACITY, _MOST_LABELS = 0.2, 40
_WARNING, _NOTICE = (1.0, 0.55, 0.3, 1.0), (1.0, 1.0, 1.0, 1.0)
#: Each is a depth test, and an opacity for what passes it.
_Passes = tuple[tuple[Literal["GREATER", "LESS_EQUAL"], float], ...]
_SEEN_THROUGH: _Passes = (("GREATER", _HIDDEN_OPACITY), ("LESS_EQUAL", 1.0))
_timeline_handle: list[object] = []
_handle: list[object] = []


class _Overlay(NamedTuple):
    """`inputs` is what it depends on besides the shapes."""

    name: str
    inputs: Hashable
    make: Callable[[], list[Mark]]
    passes: _Passes = _SEEN_THROUGH


class _GpuBatch(NamedTuple):
    shader: gpu.types.GPUShader
    batch: gpu.types.GPUBatch
    mark: Mark


def _wanted(context: bpy.types.Context, obj: bpy.types.Object) -> Iterator[_Overlay]:
    """The overlays that are on."""
    overlays, items = overlay_settings(), snapshot(obj).items
    if obj.mode == "EDIT" and obj.type == "MESH" and items:
        yield _Overlay("editing", None, partial(marks.editing, items[: marks.MAX_SHAPES]))
        yield _Overlay("points", None, partial(marks.control_points, items), (("LESS_EQUAL", 1.0),))
        yield _Overlay("hidden net", None, partial(marks.hidden_net, items), (("GREATER", 1.0),))
    if (overlays.seams or obj.mode == "EDIT") and any(isinstance(item.shape, Trimmed) for item in items):
        edges = open_edges_of(obj) or []
        yield _Overlay("gaps", len(edges), partial(marks.gaps, edges))
    if obj != context.active_object:
        return
    shapes = [item.shape for item in items]
    if (
        not shapes
        or not any(getattr(overlays, name) for name in TOGGLES)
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


def _batches(make: Callable[[], list[Mark]]) -> list[_GpuBatch]:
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
        batches.append(_GpuBatch(shader, batch, mark))
    return batches


def _draw() -> None:
    context = bpy.context
    objects = [obj for obj in _worked_on(context) if scene.has_shapes(obj) or is_traveller(obj)]
    surfaces = _judged(context)
    if not objects and not surfaces:
        drop()
    _paint_quality(surfaces)
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_mask_set(False)  # or the hidden pass would clear the way for the visible one
    for obj in objects if _overlays_are_on(context) else ():
        for name, inputs, make, passes in _wanted(context, obj):
            _paint_all(snapshot(obj).cached(name, inputs, partial(_batches, make)), obj.matrix_world, passes)
    for obj in shown_travellers(context) if _overlays_are_on(context) else ():
        batches = snapshot(obj).cached(
            "motion", keys_stamp(obj), partial(_batches, partial(motion_marks, obj))
        )
        _paint_all(batches, motion_space(obj), _SEEN_THROUGH)
    _paint_all(_batches(lambda: list(current_marks())), Matrix(), (("GREATER", 0.35), ("LESS_EQUAL", 1.0)))
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")


def _overlays_are_on(context: bpy.types.Context) -> bool:
    return cast(bpy.types.SpaceView3D, context.space_data).overlay.show_overlays


def _judged(context: bpy.types.Context) -> dict[bpy.types.Object, list[AnyPatch]]:
    """Quality is shown on all visible patches, so that their inputs can be edited meanwhile."""
    overlays = overlay_settings()
    wanted = overlays.zebra or overlays.seams or overlays.curvature != "NONE"
    if not wanted or not _overlays_are_on(context):
        return {}
    objects = [obj for obj in context.visible_objects if scene.has_shapes(obj) and obj.type != "CURVE"]
    objects = sorted(objects, key=lambda obj: not obj.select_get())[: MAX_SNAPSHOTS // 2]
    found = {
        obj: [item.shape for item in snapshot(obj).items if not isinstance(item.shape, Curve)]
        for obj in objects
    }
    return {obj: patches for obj, patches in found.items() if patches}


def _seams(surfaces: dict[bpy.types.Object, list[AnyPatch]]) -> tuple[list[_GpuBatch], list[quality.Label]]:
    def make() -> tuple[list[_GpuBatch], list[quality.Label]]:
        placed = [
            patch.transform(matrix_of(obj.matrix_world))
            for obj, patches in surfaces.items()
            for patch in patches
        ]
        found, labels = quality.seam_marks(placed[: marks.MAX_SHAPES])
        return _batches(lambda: found), labels

    inputs = tuple((snapshot(obj), matrix_of(obj.matrix_world).tobytes()) for obj in surfaces)
    return (
        snapshot(next(iter(surfaces))).cached("seams", inputs, make)
        if surfaces and overlay_settings().seams
        else ([], [])
    )


def _paint_quality(surfaces: dict[bpy.types.Object, list[AnyPatch]]) -> None:
    overlays, view = overlay_settings(), present(bpy.context.region_data)
    gpu.state.depth_test_set("LESS_EQUAL")
    gpu.state.depth_mask_set(True)
    for obj, patches in surfaces.items() if overlays.zebra or overlays.curvature != "NONE" else ():
        make = (
            partial(quality.zebra, patches)
            if overlays.zebra
            else partial(quality.curvature, patches, overlays.curvature)
        )
        if batch := snapshot(obj).cached("quality", overlays.zebra or overlays.curvature, make):
            shader = quality.zebra_shader() if overlays.zebra else gpu.shader.from_builtin("SMOOTH_COLOR")
            with gpu.matrix.push_pop():  # type: ignore[attr-defined]
                gpu.matrix.load_matrix(_pulled_forward(view, 0.005) @ obj.matrix_world)
                shader.bind()
                if overlays.zebra:
                    back = Matrix.Translation((0, 0, 0 if view.is_perspective else -2 * view.view_distance))
                    shader.uniform_float("to_view", back @ view.view_matrix @ obj.matrix_world)  # type: ignore[arg-type]
                batch.draw(shader)
    gpu.state.depth_mask_set(False)
    _paint_all(_seams(surfaces)[0], Matrix(), (("LESS_EQUAL", 1.0),))


def _worked_on(context: bpy.types.Context) -> list[bpy.types.Object]:
    objects = context.objects_in_mode if context.mode == "EDIT_MESH" else [context.active_object]
    return [obj for obj in of_kind(objects, bpy.types.Object)[: MAX_SNAPSHOTS // 2] if obj.visible_get()]


def _paint_all(batches: list[_GpuBatch], space: Matrix, passes: _Passes) -> None:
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
    handles = marker_handles(context) if _overlays_are_on(context) else []
    labels = [(np.array(handle.place), f"{handle.frame:g}", MARKER) for handle in handles]
    for point, text, tint in [*labels, *_seams(_judged(context))[1]][:_MOST_LABELS]:
        if pixel := location_3d_to_region_2d(
            present(context.region), present(context.region_data), point.tolist()
        ):
            blf.color(0, *tint)
            blf.position(0, pixel.x + 8, pixel.y + 8, 0)
            blf.draw(0, text)
    blf.disable(0, blf.SHADOW)


def _pulled_forward(view: bpy.types.RegionView3D, share: float = 0.01) -> Matrix:
    """The view matrix, a little nearer, so that lines on a surface do not flicker in and out of it."""
    nearer = (
        Matrix.Scale(1 - share, 4)
        if view.is_perspective
        else Matrix.Translation((0, 0, view.view_distance * share))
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
    _timeline_handle.append(
        bpy.types.SpaceDopeSheetEditor.draw_handler_add(notice_timeline, (), "WINDOW", "POST_PIXEL")
    )


def stop() -> None:
    while _handle:
        bpy.types.SpaceView3D.draw_handler_remove(_handle.pop(), "WINDOW")
    while _timeline_handle:
        bpy.types.SpaceDopeSheetEditor.draw_handler_remove(_timeline_handle.pop(), "WINDOW")
    drop()
    quality.zebra_shader.cache_clear()
