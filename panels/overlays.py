"""The viewport's draw handlers: decide which overlays are on, and draw them from each object's snapshot."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import NamedTuple, cast

import bpy
import blf
import gpu
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Matrix

from .. import scene
from ..geometry import Curve, Shape, Trimmed
from ..geometry.shapes.kinds import AnyPatch
from ..operators.common.feedback import Colour, Mark, current_marks
from ..scene import SceneError
from ..scene.addon.settings import object_settings, overlay_settings
from ..scene.animation.keying.ownership import is_traveller, stored_keys_checksum
from ..scene.blender.access import of_kind, present
from ..scene.blender.bulk import matrix_of
from ..scene.blender.notices import current_notices
from ..scene.storage.native.reading import require_known_knots
from . import marks, quality
from .motion import (
    MARKER_COLOUR,
    check_timeline_markers,
    keys_to_world,
    marker_handles,
    motion_marks,
    shown_travellers,
)
from .overlay_panel import TOGGLES
from .painting import DepthPass, MarkBatch, biased_view_matrix, build_batches, paint_batches
from .quality import Label
from .snapshot import MAX_SNAPSHOTS, discard_snapshots, open_edges_of, problem_of, snapshot

# Half of the snapshots are for the objects being edited, and half for those whose quality is shown.
_MAX_OBJECTS = MAX_SNAPSHOTS // 2
_MAX_LABELS = 40

_VISIBLE_ONLY = (DepthPass("LESS_EQUAL", 1.0),)
_HIDDEN_ONLY = (DepthPass("GREATER", 1.0),)
_FAINT_WHERE_HIDDEN = (DepthPass("GREATER", 0.2), DepthPass("LESS_EQUAL", 1.0))
_TOOL_FEEDBACK_PASSES = (DepthPass("GREATER", 0.35), DepthPass("LESS_EQUAL", 1.0))
# Less than that of marks, so that they stay in front of a shaded surface.
_SURFACE_DEPTH_BIAS = 0.005

_WARNING_COLOUR = (1.0, 0.55, 0.3, 1.0)
_NOTICE_COLOUR = (1.0, 1.0, 1.0, 1.0)
_FONT = 0  # Blender's default
_SHADOW_BLUR = 5
# In pixels. The first three grow with the interface scale.
_FONT_SIZE = 13
_FIRST_LINE_Y = 70
_LINE_HEIGHT = 22
_MIN_LINE_X = 10
_LABEL_OFFSET = 8

_PatchesByObject = dict[bpy.types.Object, list[AnyPatch]]

_viewport_handlers: list[object] = []
_timeline_handlers: list[object] = []


class _Overlay(NamedTuple):
    #: Its key in the snapshot's cache.
    name: str
    #: What it depends on besides the shapes. It is made again when this changes.
    inputs: Hashable
    make_marks: Callable[[], list[Mark]]
    passes: tuple[DepthPass, ...] = _FAINT_WHERE_HIDDEN


def start() -> None:
    viewport = bpy.types.SpaceView3D
    _viewport_handlers.append(viewport.draw_handler_add(_draw_geometry, (), "WINDOW", "POST_VIEW"))
    _viewport_handlers.append(viewport.draw_handler_add(_draw_text, (), "WINDOW", "POST_PIXEL"))
    _timeline_handlers.append(
        bpy.types.SpaceDopeSheetEditor.draw_handler_add(check_timeline_markers, (), "WINDOW", "POST_PIXEL")
    )


def stop() -> None:
    while _viewport_handlers:
        bpy.types.SpaceView3D.draw_handler_remove(_viewport_handlers.pop(), "WINDOW")
    while _timeline_handlers:
        bpy.types.SpaceDopeSheetEditor.draw_handler_remove(_timeline_handlers.pop(), "WINDOW")
    discard_snapshots()
    quality.zebra_shader.cache_clear()


def _overlays_are_on(context: bpy.types.Context) -> bool:
    """The viewport's main switch for all overlays."""
    return cast(bpy.types.SpaceView3D, context.space_data).overlay.show_overlays


def _edited_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The visible meshes in Edit Mode, or else the active object if it is visible."""
    objects = context.objects_in_mode if context.mode == "EDIT_MESH" else [context.active_object]
    return [obj for obj in of_kind(objects, bpy.types.Object)[:_MAX_OBJECTS] if obj.visible_get()]


def _draw_geometry() -> None:
    """Everything that is drawn in three dimensions."""
    context = bpy.context
    objects = [obj for obj in _edited_objects(context) if scene.has_shapes(obj) or is_traveller(obj)]
    patches_by_object = _patches_for_quality(context)
    if not objects and not patches_by_object:
        discard_snapshots()
    _paint_quality(patches_by_object)

    gpu.state.blend_set("ALPHA")
    gpu.state.depth_mask_set(False)  # or hidden parts would write their depth, and then pass as visible
    if _overlays_are_on(context):
        for obj in objects:
            for overlay in _enabled_overlays(context, obj):
                paint_batches(_cached_batches(obj, overlay), obj.matrix_world, overlay.passes)
        for obj in shown_travellers(context):
            overlay = _Overlay("motion", stored_keys_checksum(obj), partial(motion_marks, obj))
            paint_batches(_cached_batches(obj, overlay), keys_to_world(obj), overlay.passes)
    paint_batches(build_batches(lambda: list(current_marks())), Matrix(), _TOOL_FEEDBACK_PASSES)
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")


def _cached_batches(obj: bpy.types.Object, overlay: _Overlay) -> list[MarkBatch]:
    return snapshot(obj).cached(overlay.name, overlay.inputs, partial(build_batches, overlay.make_marks))


def _enabled_overlays(context: bpy.types.Context, obj: bpy.types.Object) -> Iterator[_Overlay]:
    """The overlays on an object's shapes, in the order in which they are drawn."""
    items = snapshot(obj).items
    is_editing = obj.mode == "EDIT"
    if is_editing and obj.type == "MESH" and items:
        yield _Overlay("editing", None, partial(marks.curves_and_edges, items[: marks.MAX_SHAPES]))
        yield _Overlay("points", None, partial(marks.control_points, items), _VISIBLE_ONLY)
        yield _Overlay("hidden net", None, partial(marks.hidden_net, items), _HIDDEN_ONLY)
    if (overlay_settings().seams or is_editing) and any(isinstance(item.shape, Trimmed) for item in items):
        edges = open_edges_of(obj) or []
        yield _Overlay("gaps", len(edges), partial(marks.open_edges, edges))
    if obj == context.active_object:
        yield from _toggled_overlays(obj, [item.shape for item in items])


def _toggled_overlays(obj: bpy.types.Object, shapes: list[Shape]) -> Iterator[_Overlay]:
    """Those that are switched on in the Overlays panel."""
    settings = overlay_settings()
    if not shapes or not any(getattr(settings, name) for name in TOGGLES):
        return
    if not snapshot(obj).cached("readable", None, partial(_has_known_knots, obj)):
        return

    first_shapes = shapes[: marks.MAX_SHAPES]
    if settings.hull:
        yield _Overlay("hull", None, partial(marks.hull, first_shapes))
    if settings.knots:
        yield _Overlay("knots", None, partial(marks.knots, first_shapes))
    if settings.net or settings.weights:  # the weight handles sit on the net
        yield _Overlay("net", None, partial(marks.net, first_shapes))
    if settings.comb:
        yield _Overlay("comb", settings.comb_scale, partial(marks.comb, first_shapes, settings.comb_scale))

    shape_index = min(object_settings(obj).shape_index, len(shapes) - 1)
    shape = shapes[shape_index]
    fractions = object_settings(obj).parameter[:]
    inputs = shape_index, fractions
    if settings.construction:
        yield _Overlay("construction", inputs, partial(marks.construction, shape, np.array(fractions)))
    if settings.probe:
        yield _Overlay("probe", inputs, partial(marks.probe, shape, np.array(fractions)))


def _has_known_knots(obj: bpy.types.Object) -> bool:
    """With knots that Python cannot see, an overlay would show another shape than Blender does."""
    try:
        require_known_knots(obj, drawing=True)
    except SceneError:
        return False
    return True


def _patches_for_quality(context: bpy.types.Context) -> _PatchesByObject:
    """Quality is shown on all visible patches, so that their inputs can be edited meanwhile."""
    settings = overlay_settings()
    shows_quality = settings.zebra or settings.seams or settings.curvature != "NONE"
    if not shows_quality or not _overlays_are_on(context):
        return {}
    objects = [obj for obj in context.visible_objects if scene.has_shapes(obj) and obj.type != "CURVE"]
    selected_first = sorted(objects, key=lambda obj: not obj.select_get())
    patches_by_object = {}
    for obj in selected_first[:_MAX_OBJECTS]:
        if patches := [item.shape for item in snapshot(obj).items if not isinstance(item.shape, Curve)]:
            patches_by_object[obj] = patches
    return patches_by_object


def _paint_quality(patches_by_object: _PatchesByObject) -> None:
    """Zebra stripes or curvature, and then the seams."""
    settings = overlay_settings()
    gpu.state.depth_test_set("LESS_EQUAL")
    gpu.state.depth_mask_set(True)
    for obj, patches in patches_by_object.items():
        if settings.zebra:
            _paint_zebra(obj, patches)
        elif settings.curvature != "NONE":
            _paint_curvature(obj, patches, settings.curvature)
    gpu.state.depth_mask_set(False)
    seam_batches, _ = _seam_overlay(patches_by_object)
    paint_batches(seam_batches, Matrix(), _VISIBLE_ONLY)


def _paint_zebra(obj: bpy.types.Object, patches: list[AnyPatch]) -> None:
    batch = snapshot(obj).cached("quality", "ZEBRA", partial(quality.zebra_batch, patches))
    if not batch:
        return
    view = present(bpy.context.region_data)
    shader = quality.zebra_shader()
    # The stripes are reflections, which need an eye. An orthographic view has none, so one is set back.
    eye_offset = Matrix.Translation((0, 0, 0 if view.is_perspective else -2 * view.view_distance))
    with gpu.matrix.push_pop():  # type: ignore[attr-defined]
        gpu.matrix.load_matrix(biased_view_matrix(view, _SURFACE_DEPTH_BIAS) @ obj.matrix_world)
        shader.bind()
        shader.uniform_float("to_view", eye_offset @ view.view_matrix @ obj.matrix_world)  # type: ignore[arg-type]
        batch.draw(shader)


def _paint_curvature(obj: bpy.types.Object, patches: list[AnyPatch], kind: str) -> None:
    batch = snapshot(obj).cached("quality", kind, partial(quality.curvature_batch, patches, kind))
    if not batch:
        return
    view = present(bpy.context.region_data)
    shader = gpu.shader.from_builtin("SMOOTH_COLOR")
    with gpu.matrix.push_pop():  # type: ignore[attr-defined]
        gpu.matrix.load_matrix(biased_view_matrix(view, _SURFACE_DEPTH_BIAS) @ obj.matrix_world)
        shader.bind()
        batch.draw(shader)


def _seam_overlay(patches_by_object: _PatchesByObject) -> tuple[list[MarkBatch], list[Label]]:
    """The seams within and between these objects, in world space; or nothing if they are switched off."""
    if not patches_by_object or not overlay_settings().seams:
        return [], []

    def compute() -> tuple[list[MarkBatch], list[Label]]:
        world_patches = [
            patch.transform(matrix_of(obj.matrix_world))
            for obj, patches in patches_by_object.items()
            for patch in patches
        ]
        seam_marks, labels = quality.seam_marks(world_patches[: marks.MAX_SHAPES])
        return build_batches(lambda: seam_marks), labels

    # The first object's snapshot stores the result, which depends on every object's shapes and transform.
    inputs = tuple((snapshot(obj), matrix_of(obj.matrix_world).tobytes()) for obj in patches_by_object)
    first_object = next(iter(patches_by_object))
    return snapshot(first_object).cached("seams", inputs, compute)


def _draw_text() -> None:
    """Notices and problems in the middle of the viewport's lower edge; labels beside markers and seams."""
    context = bpy.context
    messages = _messages(context)
    scale = present(context.preferences).system.ui_scale
    region = present(context.region)
    blf.size(_FONT, _FONT_SIZE * scale)
    blf.enable(_FONT, blf.SHADOW)
    blf.shadow(_FONT, _SHADOW_BLUR, 0, 0, 0, 1)
    for line_index, (text, colour) in enumerate(messages):
        text_width, _ = blf.dimensions(_FONT, text)
        x = max((region.width - text_width) / 2, _MIN_LINE_X)
        y = (_FIRST_LINE_Y + _LINE_HEIGHT * line_index) * scale
        _draw_string(text, colour, x, y)
    for label in _labels(context)[:_MAX_LABELS]:
        if pixel := location_3d_to_region_2d(region, present(context.region_data), label.point.tolist()):
            _draw_string(label.text, label.colour, pixel.x + _LABEL_OFFSET, pixel.y + _LABEL_OFFSET)
    blf.disable(_FONT, blf.SHADOW)


def _draw_string(text: str, colour: Colour, x: float, y: float) -> None:
    blf.color(_FONT, *colour)
    blf.position(_FONT, x, y, 0)
    blf.draw(_FONT, text)


def _messages(context: bpy.types.Context) -> list[tuple[str, Colour]]:
    """The current notices, and then the problems of the spline objects that are being edited."""
    messages: list[tuple[str, Colour]] = [(text, _NOTICE_COLOUR) for text in current_notices()]
    for obj in _edited_objects(context):
        if not scene.is_spline_object(obj):
            continue
        try:
            if problem := problem_of(obj):
                text = f"{obj.name}: {problem}. Undo, or press Repair in the sidebar's Splinewright tab"
                messages.append((text, _WARNING_COLOUR))
        except SceneError as error:
            messages.append((str(error), _WARNING_COLOUR))
    return messages


def _labels(context: bpy.types.Context) -> list[Label]:
    """The frame of each marker, and then the angle and the gap of each seam."""
    if not _overlays_are_on(context):
        return []
    marker_labels = [
        Label(np.array(handle.position), f"{handle.frame:g}", MARKER_COLOUR)
        for handle in marker_handles(context)
    ]
    _, seam_labels = _seam_overlay(_patches_for_quality(context))
    return marker_labels + seam_labels
