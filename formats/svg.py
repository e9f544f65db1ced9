"""SVG paths, as seen from above."""

from html import escape

import numpy as np

from ..geometry import Curve, to_cubic
from ..geometry.arrays import Array
from ..geometry.limits import TOUCHING
from ..geometry.shapes.kinds import size_of
from .document import Document, add_note
from .numbers import spelled
from .tensors import only
from .text import one_line


def write(document: Document, tolerance: float | None) -> str:
    curves = [curve.with_positive_weights() for curve in only(document, (Curve,), "SVG holds curves")]
    size = size_of(curves) or 1.0
    slack = 1e-5 * size if tolerance is None else tolerance
    if np.ptp(np.concatenate([curve.points[:, 2] for curve in curves])) > TOUCHING * size:
        add_note(document, "SVG is flat: the curves were written as seen from above")
    paths: dict[str | int, list[str]] = {}  # curves of one name are one path, so that holes are holes
    corners = list[Array]()
    for curve, name in zip(curves, document.names, strict=True):
        curve = curve.transform(np.diag([1, -1, 0]))  # y points down the page
        if curve.degree > 3 or np.ptp(curve.weights) > 0:
            add_note(
                document, f"curves with weights or a degree above 3 were written as cubics within {slack:.3g}"
            )
            curve = to_cubic(curve, slack)
        pieces = np.array([piece.points[:, :2] for piece in curve.to_beziers()])
        steps = " ".join(f"{'LQC'[curve.degree - 1]} {spelled(piece[1:].ravel())}" for piece in pieces)
        paths.setdefault(one_line(name) or len(corners), []).append(
            f"M {spelled(pieces[0, 0])} {steps}{' Z' * curve.closed}"
        )
        corners.append(pieces.reshape(-1, 2))
    low = np.concatenate(corners).min(axis=0) - size / 50
    box = np.concatenate(corners).max(axis=0) + size / 50 - low
    width, height = 1000 * box  # a unit is a metre
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.9g}mm" height="{height:.9g}mm" '
        f'viewBox="{spelled([*low, *box])}" fill="none" stroke="black" stroke-width="{size / 500:.3g}">'
    )
    elements = [_path(name, " ".join(parts)) for name, parts in paths.items()]
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', opening, *elements, "</svg>"]) + "\n"


def _path(name: str | int, steps: str) -> str:
    if isinstance(name, int):
        return f'  <path d="{steps}"/>'
    return f'  <path id="{escape(name)}" d="{steps}"><title>{escape(name)}</title></path>'
