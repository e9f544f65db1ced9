"""Write curves as SVG paths, as seen from above. A unit is a metre."""

from html import escape

import numpy as np

from ..geometry import Curve, to_cubic
from ..geometry.arrays import Array
from ..geometry.limits import TOUCHING
from ..geometry.shapes.kinds import size_of
from .document import Document, add_note
from .numbers import format_numbers
from .tensors import require_kinds
from .text import one_line

_COMMAND_BY_DEGREE = {1: "L", 2: "Q", 3: "C"}
_MILLIMETRES_PER_METRE = 1000


def write(document: Document, tolerance: float | None) -> str:
    curves = require_kinds(document, (Curve,), "SVG holds curves")
    curves = [curve.with_positive_weights() for curve in curves]
    size = size_of(curves) or 1.0
    if tolerance is None:
        tolerance = 1e-5 * size
    if np.ptp(np.concatenate([curve.points[:, 2] for curve in curves])) > TOUCHING * size:
        add_note(document, "SVG is flat: the curves were written as seen from above")

    # Curves with the same name form one path, so that holes are holes. A curve without one goes by its index.
    subpaths: dict[str | int, list[str]] = {}
    control_points = []
    for index, (curve, name) in enumerate(zip(curves, document.names, strict=True)):
        curve = curve.transform(np.diag([1, -1, 0]))  # y points down the page
        if curve.degree > 3 or np.ptp(curve.weights) > 0:
            add_note(
                document,
                f"curves with weights or a degree above 3 were written as cubics within {tolerance:.3g}",
            )
            curve = to_cubic(curve, tolerance)
        segments = np.array([bezier.points[:, :2] for bezier in curve.to_beziers()])
        subpaths.setdefault(one_line(name) or index, []).append(_subpath(segments, curve))
        control_points.append(segments.reshape(-1, 2))

    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        _opening_tag(np.concatenate(control_points), size),
        *(_path_element(name, " ".join(parts)) for name, parts in subpaths.items()),
        "</svg>",
    ]
    return "\n".join(lines) + "\n"


def _subpath(segments: Array, curve: Curve) -> str:
    """The path data for a curve's (segments, degree + 1, 2) Bézier control points."""
    commands = [f"M {format_numbers(segments[0, 0])}"]
    commands += [
        f"{_COMMAND_BY_DEGREE[curve.degree]} {format_numbers(segment[1:].ravel())}" for segment in segments
    ]
    if curve.closed:
        commands.append("Z")
    return " ".join(commands)


def _opening_tag(points: Array, size: float) -> str:
    margin = size / 50
    stroke_width = size / 500
    view_corner = points.min(axis=0) - margin
    view_size = points.max(axis=0) + margin - view_corner
    width, height = _MILLIMETRES_PER_METRE * view_size
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.9g}mm" height="{height:.9g}mm" '
        f'viewBox="{format_numbers([*view_corner, *view_size])}" fill="none" stroke="black" '
        f'stroke-width="{stroke_width:.3g}">'
    )


def _path_element(name: str | int, path_data: str) -> str:
    if isinstance(name, int):
        return f'  <path d="{path_data}"/>'
    return f'  <path id="{escape(name)}" d="{path_data}"><title>{escape(name)}</title></path>'
