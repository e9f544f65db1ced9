"""Draw marks in the 3D viewport with the GPU."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix

from ..geometry import GeometryError
from ..operators.common.feedback import Mark
from ..scene import SceneError
from ..scene.blender.access import present
from ..scene.blender.compat import point_shader_name

# Marks are drawn this fraction of their distance nearer to the viewer.
_MARK_DEPTH_BIAS = 0.01


class DepthPass(NamedTuple):
    """One drawing of some marks: "GREATER" draws their hidden parts, and "LESS_EQUAL" their visible ones."""

    depth_test: Literal["GREATER", "LESS_EQUAL"]
    opacity: float


class MarkBatch(NamedTuple):
    """A mark whose points have been sent to the GPU."""

    shader: gpu.types.GPUShader
    batch: gpu.types.GPUBatch
    mark: Mark


def build_batches(make_marks: Callable[[], list[Mark]]) -> list[MarkBatch]:
    """There are none if the marks cannot be made, as when a collapsed shape has no tangent."""
    try:
        marks = [mark for mark in make_marks() if len(mark.points)]
    except (GeometryError, SceneError):
        return []
    return [_build_batch(mark) for mark in marks]


def _has_segments(mark: Mark) -> bool:
    return mark.points.ndim == 3


def _build_batch(mark: Mark) -> MarkBatch:
    has_segments = _has_segments(mark)
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR" if has_segments else point_shader_name())
    attributes = {"pos": np.ascontiguousarray(mark.points.reshape(-1, 3), np.float32)}
    batch = batch_for_shader(shader, "LINES" if has_segments else "POINTS", attributes)  # type: ignore[arg-type]
    return MarkBatch(shader, batch, mark)


def paint_batches(batches: list[MarkBatch], to_world: Matrix, passes: tuple[DepthPass, ...]) -> None:
    view = present(bpy.context.region_data)
    with gpu.matrix.push_pop():  # type: ignore[attr-defined]
        gpu.matrix.load_matrix(biased_view_matrix(view, _MARK_DEPTH_BIAS) @ to_world)
        for depth_test, opacity in passes:
            gpu.state.depth_test_set(depth_test)
            for batch in batches:
                _paint_batch(batch, opacity)


def _paint_batch(mark_batch: MarkBatch, opacity: float) -> None:
    shader, batch, mark = mark_batch
    size = mark.size * present(bpy.context.preferences).system.pixel_size
    red, green, blue, alpha = mark.colour
    shader.bind()
    shader.uniform_float("color", (red, green, blue, alpha * opacity))
    if _has_segments(mark):
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])  # type: ignore[index]
        shader.uniform_float("lineWidth", size)
    else:
        gpu.state.point_size_set(size)
    batch.draw(shader)


def biased_view_matrix(view: bpy.types.RegionView3D, fraction: float) -> Matrix:
    """The view matrix with everything moved nearer, so that what lies on a surface does not z-fight."""
    if view.is_perspective:
        towards_viewer = Matrix.Scale(1 - fraction, 4)
    else:
        towards_viewer = Matrix.Translation((0, 0, view.view_distance * fraction))
    return towards_viewer @ view.view_matrix
