"""SVG paths, as seen from above."""

from html import escape

import numpy as np

from ..geometry import Curve, to_cubic
from ..geometry.toolkit import TOUCHING, size_of
from .document import Document, add_note
from .numbers import spelled
from .tensors import only
from .text import one_line

_WIDTH = 1000  # of the picture's longer side, in pixels


def write(document: Document, tolerance: float | None) -> str:
    curves = [curve.with_positive_weights() for curve in only(document, (Curve,), "SVG holds curves")]
    size = size_of(curves) or 1.0
    slack = 1e-5 * size if tolerance is None else tolerance
    if np.ptp(np.concatenate([curve.points[:, 2] for curve in curves])) > TOUCHING * size:
        add_note(document, "SVG is flat: the curves were written as seen from above")
    paths, corners = [], []
    for curve, name in zip(curves, document.names, strict=True):
        curve = curve.transform(np.diag([1, -1, 0]))  # y points down the page
        if curve.degree > 3 or np.ptp(curve.weights) > 0:
            add_note(
                document, f"curves with weights or a degree above 3 were written as cubics within {slack:.3g}"
            )
            curve = to_cubic(curve, slack)
        pieces = np.array([piece.points[:, :2] for piece in curve.to_beziers()])
        steps = " ".join(f"{'LQC'[curve.degree - 1]} {spelled(piece[1:].ravel())}" for piece in pieces)
        title = f"<title>{escape(one_line(name))}</title>" if name else ""
        paths.append(f'  <path d="M {spelled(pieces[0, 0])} {steps}{" Z" * curve.closed}">{title}</path>')
        corners.append(pieces.reshape(-1, 2))
    low = np.concatenate(corners).min(axis=0) - size / 50
    box = np.concatenate(corners).max(axis=0) + size / 50 - low
    width, height = _WIDTH * box / box.max()
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.2f}" height="{height:.2f}" '
        f'viewBox="{spelled([*low, *box])}" fill="none" stroke="black" stroke-width="{size / 500:.3g}">'
    )
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', opening, *paths, "</svg>"]) + "\n"
