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
from ..operators.common.feedback import Mark, strip

_FINENESS = 3e-4  # of the size
_STRIPES = 9  # in half a turn of the mirrored ray
_SMOOTH = np.radians(0.1)
_OPEN, _CREASED, _CLOSED = (1.0, 0.2, 0.15, 1.0), (1.0, 0.8, 0.1, 1.0), (0.2, 0.9, 0.3, 1.0)
_RAMP = np.array([(0.1, 0.25, 0.9), (0.1, 0.75, 0.85), (0.25, 0.8, 0.3), (0.95, 0.85, 0.2), (0.9, 0.15, 0.1)])


class Label(NamedTuple):
    point: Array
    text: str
    colour: tuple[float, ...]


def _fine_mesh(patches: list[AnyPatch]) -> Mesh | None:
    with suppress(GeometryError):  # collapsed, or too large
        return geometry.tessellate(patches, _FINENESS * size_of(patches)).triangulated()
    return None


@cache
def zebra_shader() -> gpu.types.GPUShader:
    passed, info = gpu.types.GPUStageInterfaceInfo("zebra_interface"), gpu.types.GPUShaderCreateInfo()  # type: ignore[call-arg]
    passed.smooth("VEC3", "seen_normal")
    passed.smooth("VEC3", "seen_place")
    info.push_constant("MAT4", "ModelViewProjectionMatrix")
    info.push_constant("MAT4", "to_view")
    info.vertex_in(0, "VEC3", "pos")
    info.vertex_in(1, "VEC3", "normal")
    info.vertex_out(passed)
    info.fragment_out(0, "VEC4", "colour")
    info.vertex_source(
        """void main() {
            gl_Position = ModelViewProjectionMatrix * vec4(pos, 1.0);
            seen_place = (to_view * vec4(pos, 1.0)).xyz;
            seen_normal = transpose(inverse(mat3(to_view))) * normal;
        }"""
    )
    info.fragment_source(
        f"""void main() {{
            vec3 ray = reflect(normalize(seen_place), normalize(seen_normal));
            float wave = sin({2 * _STRIPES}.0 * asin(clamp(ray.y, -1.0, 1.0)));
            colour = vec4(vec3(mix(0.02, 0.9, smoothstep(-1.0, 1.0, wave / max(fwidth(wave), 1e-6)))), 1.0);
        }}"""
    )
    return gpu.shader.create_from_info(info)


def zebra(patches: list[AnyPatch]) -> gpu.types.GPUBatch | None:
    if not (mesh := _fine_mesh(patches)):
        return None
    columns = {"pos": mesh.vertices[mesh.faces[:, :3]], "normal": mesh.normals[:, :3]}
    return _batch(zebra_shader(), columns)


def curvature(patches: list[AnyPatch], kind: str) -> gpu.types.GPUBatch | None:
    if not (mesh := _fine_mesh(patches)):
        return None
    values = curvatures_at(mesh, patches, kind)
    usual = max(float(np.quantile(np.abs(values), 0.9)), 1e-3 / size_of(patches))
    colours = [np.interp(values / usual, np.linspace(-1, 1, len(_RAMP)), channel) for channel in _RAMP.T]
    columns = {
        "pos": mesh.vertices[mesh.faces[:, :3]],
        "color": np.stack([*colours, 1 + 0 * values], axis=-1)[mesh.faces[:, :3]],
    }
    return _batch(gpu.shader.from_builtin("SMOOTH_COLOR"), columns)


def curvatures_at(mesh: Mesh, patches: list[AnyPatch], kind: str) -> Array:
    """At each vertex, in one over a length. A pole has none, so each place is taken a little way in."""
    values, measure = (
        np.zeros(len(mesh.vertices)),
        geometry.mean_curvature if kind == "MEAN" else geometry.gaussian_curvature,
    )
    for number, ours in groups(mesh.vertex_shapes):
        patch, places = patches[number], mesh.vertex_parameters[ours]
        places = places + 1e-3 * (places.mean(axis=0) - places)
        with suppress(GeometryError):
            values[ours] = (
                measure(patch, barycentric_of(places))
                if isinstance(patch, Triangle)
                else measure(patch, *places.T)
            )
    values = np.nan_to_num(values)
    return -values if kind == "MEAN" else np.sign(values) * np.sqrt(np.abs(values))


def _batch(shader: gpu.types.GPUShader, columns: dict[str, Array]) -> gpu.types.GPUBatch:
    flat = {
        name: np.ascontiguousarray(values.reshape(-1, values.shape[-1]), np.float32)
        for name, values in columns.items()
    }
    return batch_for_shader(shader, "TRIS", flat)  # type: ignore[arg-type]


def seam_marks(patches: list[AnyPatch]) -> tuple[list[Mark], list[Label]]:
    """Red where there is a gap, yellow at a crease, and green where all is smooth."""
    marks, labels, touching = [], [], 1e-5 * size_of(patches)
    whole = [patch for patch in patches if not isinstance(patch, Trimmed)]
    for seam in geometry.seams(whole) if whole else ():
        gap, angle = seam.gaps.max(), seam.angles.max()
        colour = _OPEN if gap > touching else _CREASED if angle > _SMOOTH else _CLOSED
        marks.append(Mark(strip(seam.points), colour, 4))
        text = f"{np.degrees(angle):.1f}°" + f", gap {gap:.2g}" * bool(gap > touching)
        labels.append(Label(seam.points[len(seam.points) // 2], text, colour))
    return marks, labels
