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
# These are relative to the drawing's size: the diagonal of the box round all the control points.
_DEFAULT_RELATIVE_TOLERANCE = 1e-5
_MARGINS_PER_SIZE = 50
_STROKE_WIDTHS_PER_SIZE = 500
#: Negates y, which points down the page in SVG, and sets z to zero.
_TO_PAGE = (1, -1, 0)


def write(document: Document, tolerance: float | None) -> str:
    curves = require_kinds(document, (Curve,), "SVG holds curves")  # raises if any shape is no curve
    # Only with positive weights does a curve stay within its control points, which give its size and depth.
    curves = [curve.with_positive_weights() for curve in curves]
    size = size_of(curves) or 1.0
    if tolerance is None:
        tolerance = _DEFAULT_RELATIVE_TOLERANCE * size
    if np.ptp(np.concatenate([curve.points[:, 2] for curve in curves])) > TOUCHING * size:
        add_note(document, "SVG is flat: the curves were written as seen from above")

    # Curves with the same name form one path, so that an inner loop can be a hole when the path is filled
    # or imported. The key is that name, or the index of an unnamed curve, which gets a separate path.
    subpaths: dict[str | int, list[str]] = {}
    control_points = []
    for index, (curve, name) in enumerate(zip(curves, document.names, strict=True)):
        curve = curve.transform(np.diag(_TO_PAGE))
        is_rational = np.ptp(curve.weights) > 0  # equal weights cancel out
        if curve.degree > 3 or is_rational:
            add_note(
                document,
                f"curves with weights or a degree above 3 were written as cubics within {tolerance:.3g}",
            )
            curve = to_cubic(curve, tolerance)
        segments = np.array([bezier.points[:, :2] for bezier in curve.to_beziers()])
        name_or_index = one_line(name) or index
        subpaths.setdefault(name_or_index, []).append(_subpath(segments, curve))
        control_points.append(segments.reshape(-1, 2))

    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        _opening_tag(np.concatenate(control_points), size),
        *(_path_element(name_or_index, " ".join(parts)) for name_or_index, parts in subpaths.items()),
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
    margin = size / _MARGINS_PER_SIZE
    stroke_width = size / _STROKE_WIDTHS_PER_SIZE
    view_corner = points.min(axis=0) - margin
    view_size = points.max(axis=0) + margin - view_corner
    width, height = _MILLIMETRES_PER_METRE * view_size
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.9g}mm" height="{height:.9g}mm" '
        f'viewBox="{format_numbers([*view_corner, *view_size])}" fill="none" stroke="black" '
        f'stroke-width="{stroke_width:.3g}">'
    )


def _path_element(name_or_index: str | int, path_data: str) -> str:
    if isinstance(name_or_index, int):  # an unnamed curve
        return f'  <path d="{path_data}"/>'
    name = escape(name_or_index)
    return f'  <path id="{name}" d="{path_data}"><title>{name}</title></path>'
