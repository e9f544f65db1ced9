"""Write Wavefront OBJ free-form curves and surfaces."""

import numpy as np

from ..geometry import Curve, Trimmed
from ..geometry.brep.subfaces import outer_first
from .document import Document
from .numbers import format_numbers
from .tensors import as_tensor, to_net
from .text import one_line


def write(document: Document) -> str:
    lines = []
    # Vertices and trim curves are each numbered from 1 throughout the file.
    vertex_count = 0
    trim_curve_count = 0
    current_name = ""
    current_material = ""
    materials = document.materials or [""] * len(document.shapes)
    for shape, name, material in zip(document.shapes, document.names, materials, strict=True):
        if name != current_name:
            lines.append(f"o {one_line(name)}".strip())
            current_name = name
        if material != current_material:
            lines.append(f"usemtl {one_line(material)}".strip())
            current_material = material

        spline = as_tensor(shape, document)
        net, degrees, knots = to_net(spline)
        is_curve = isinstance(spline, Curve)
        vertices = net if is_curve else net.swapaxes(0, 1).reshape(-1, 4)  # u varies fastest
        values_per_vertex = 4 if spline.rational else 3
        lines += [f"v {format_numbers(vertex)}" for vertex in vertices[:, :values_per_vertex]]
        vertex_numbers = " ".join(map(str, range(vertex_count + 1, vertex_count + len(vertices) + 1)))
        vertex_count += len(vertices)

        loops = outer_first(shape) if isinstance(shape, Trimmed) else []
        for _, loop in loops:
            lines += _trim_curve_lines(loop)

        lines.append("cstype rat bspline" if spline.rational else "cstype bspline")
        lines.append(f"deg {format_numbers(degrees)}")
        keyword = "curv" if is_curve else "surf"
        lines.append(f"{keyword} {format_numbers(np.ravel(spline.domain))} {vertex_numbers}")
        for axis, axis_knots in zip("uv", knots, strict=False):
            lines.append(f"parm {axis} {format_numbers(axis_knots)}")
        for is_outer, _ in loops:
            trim_curve_count += 1
            keyword = "trim" if is_outer else "hole"
            lines.append(f"{keyword} 0 1 {trim_curve_count}")
        lines.append("end")
    return "\n".join(lines) + "\n"


def _trim_curve_lines(loop: Curve) -> list[str]:
    vertices = np.column_stack([loop.points[:, :2], loop.weights])
    relative_numbers = " ".join(map(str, range(-len(vertices), 0)))
    return [
        *(f"vp {format_numbers(vertex)}" for vertex in vertices),
        "cstype rat bspline",
        f"deg {loop.degree}",
        f"curv2 {relative_numbers}",
        f"parm u {format_numbers(loop.knots)}",
        "end",
    ]
