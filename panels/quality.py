"""Overlays that show how good a surface is: zebra stripes, curvature as colour, and seams."""

from contextlib import suppress
from functools import cache
from typing import NamedTuple

import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from .. import geometry
from ..geometry import GeometryError, Mesh, Triangle, Trimmed
from ..geometry.arrays import Array, groups
from ..geometry.shapes.kinds import AnyPatch, size_of
from ..geometry.shapes.triangle import barycentric_of
from ..operators.common.feedback import Colour, Mark, polyline_segments

# As fractions of the size: the tolerance of the shaded mesh, and the widest gap that counts as closed.
_MESH_TOLERANCE = 3e-4
_MAX_CLOSED_GAP = 1e-5
_MAX_SMOOTH_ANGLE = np.radians(0.1)
_STRIPES = 9  # in half a turn of the reflected ray

_GAP_COLOUR = (1.0, 0.2, 0.15, 1.0)
_CREASE_COLOUR = (1.0, 0.8, 0.1, 1.0)
_SMOOTH_COLOUR = (0.2, 0.9, 0.3, 1.0)
# (5, 3) from blue for negative curvature, through green for none, to red for positive.
_CURVATURE_RAMP = np.array(
    [(0.1, 0.25, 0.9), (0.1, 0.75, 0.85), (0.25, 0.8, 0.3), (0.95, 0.85, 0.2), (0.9, 0.15, 0.1)]
)


class Label(NamedTuple):
    """Text that is drawn beside a point."""

    #: (3,) in world space.
    point: Array
    text: str
    colour: Colour


def _fine_mesh(patches: list[AnyPatch]) -> Mesh | None:
    """Triangles only; or None if the patches are collapsed or would need too many."""
    with suppress(GeometryError):
        return geometry.tessellate(patches, _MESH_TOLERANCE * size_of(patches)).triangulated()
    return None


def _triangle_batch(shader: gpu.types.GPUShader, attributes: dict[str, Array]) -> gpu.types.GPUBatch:
    """Each of the shader's attributes is given as (triangles, 3, components)."""
    buffers = {
        name: np.ascontiguousarray(values.reshape(-1, values.shape[-1]), np.float32)
        for name, values in attributes.items()
    }
    return batch_for_shader(shader, "TRIS", buffers)  # type: ignore[arg-type]


@cache
def zebra_shader() -> gpu.types.GPUShader:
    """Reflection lines: each pixel is dark or light by the elevation of the view ray once it is reflected."""
    interface = gpu.types.GPUStageInterfaceInfo("zebra_interface")  # type: ignore[call-arg]
    interface.smooth("VEC3", "normal_in_view")
    interface.smooth("VEC3", "position_in_view")
    info = gpu.types.GPUShaderCreateInfo()
    info.push_constant("MAT4", "ModelViewProjectionMatrix")
    info.push_constant("MAT4", "to_view")
    info.vertex_in(0, "VEC3", "pos")
    info.vertex_in(1, "VEC3", "normal")
    info.vertex_out(interface)
    info.fragment_out(0, "VEC4", "colour")
    info.vertex_source(
        """void main() {
            gl_Position = ModelViewProjectionMatrix * vec4(pos, 1.0);
            position_in_view = (to_view * vec4(pos, 1.0)).xyz;
            normal_in_view = transpose(inverse(mat3(to_view))) * normal;
        }"""
    )
    info.fragment_source(
        f"""void main() {{
            vec3 ray = reflect(normalize(position_in_view), normalize(normal_in_view));
            float wave = sin({2 * _STRIPES}.0 * asin(clamp(ray.y, -1.0, 1.0)));
            colour = vec4(vec3(mix(0.02, 0.9, smoothstep(-1.0, 1.0, wave / max(fwidth(wave), 1e-6)))), 1.0);
        }}"""
    )
    return gpu.shader.create_from_info(info)


def zebra_batch(patches: list[AnyPatch]) -> gpu.types.GPUBatch | None:
    mesh = _fine_mesh(patches)
    if mesh is None:
        return None
    attributes = {"pos": mesh.vertices[mesh.faces[:, :3]], "normal": mesh.normals[:, :3]}
    return _triangle_batch(zebra_shader(), attributes)


def curvature_batch(patches: list[AnyPatch], kind: str) -> gpu.types.GPUBatch | None:
    """The patches coloured by mean curvature if `kind` is "MEAN", and otherwise by Gaussian curvature."""
    mesh = _fine_mesh(patches)
    if mesh is None:
        return None
    curvatures = _vertex_curvatures(mesh, patches, kind)
    # A quantile sets the ends of the ramp, so that a few extremes do not. The floor keeps a plane green.
    typical_curvature = max(float(np.quantile(np.abs(curvatures), 0.9)), 1e-3 / size_of(patches))
    stops = np.linspace(-1, 1, len(_CURVATURE_RAMP))
    rgb = [np.interp(curvatures / typical_curvature, stops, channel) for channel in _CURVATURE_RAMP.T]
    colours = np.stack([*rgb, np.ones(len(curvatures))], axis=-1)
    triangles = mesh.faces[:, :3]
    attributes = {"pos": mesh.vertices[triangles], "color": colours[triangles]}
    return _triangle_batch(gpu.shader.from_builtin("SMOOTH_COLOR"), attributes)


def _vertex_curvatures(mesh: Mesh, patches: list[AnyPatch], kind: str) -> Array:
    """(vertices,) curvatures as one over a length, so the Gaussian one is given as its signed square root."""
    curvature_at = geometry.mean_curvature if kind == "MEAN" else geometry.gaussian_curvature
    curvatures = np.zeros(len(mesh.vertices))
    for index, vertices in groups(mesh.vertex_shapes):
        patch = patches[index]
        uv = mesh.vertex_parameters[vertices]
        # A pole has no curvature, so every vertex is moved a little towards the middle of its patch.
        uv = uv + 1e-3 * (uv.mean(axis=0) - uv)
        with suppress(GeometryError):
            if isinstance(patch, Triangle):
                curvatures[vertices] = curvature_at(patch, barycentric_of(uv))
            else:
                curvatures[vertices] = curvature_at(patch, *uv.T)
    curvatures = np.nan_to_num(curvatures)
    if kind == "MEAN":
        return -curvatures
    return np.sign(curvatures) * np.sqrt(np.abs(curvatures))


def seam_marks(patches: list[AnyPatch]) -> tuple[list[Mark], list[Label]]:
    """The seams of the untrimmed patches: red at a gap, yellow at a crease, and green where smooth."""
    max_closed_gap = _MAX_CLOSED_GAP * size_of(patches)
    untrimmed = [patch for patch in patches if not isinstance(patch, Trimmed)]
    if not untrimmed:
        return [], []
    marks = []
    labels = []
    for seam in geometry.seams(untrimmed):
        gap = seam.gaps.max()
        angle = seam.angles.max()
        text = f"{np.degrees(angle):.1f}°"
        if gap > max_closed_gap:
            colour = _GAP_COLOUR
            text += f", gap {gap:.2g}"
        elif angle > _MAX_SMOOTH_ANGLE:
            colour = _CREASE_COLOUR
        else:
            colour = _SMOOTH_COLOUR
        marks.append(Mark(polyline_segments(seam.points), colour, size=4))
        labels.append(Label(seam.points[len(seam.points) // 2], text, colour))
    return marks, labels
