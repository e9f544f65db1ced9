"""What a tool has the viewport show, in world space: a preview while it runs, or what it has just done."""

from collections.abc import Sequence
from time import monotonic
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry import Curve
from ...geometry.arrays import Array, cut_intervals
from ...scene.blender.notices import redraw_later, redraw_viewports

Colour = tuple[float, ...]
PREVIEW: Colour = (1.0, 0.9, 0.1, 1.0)  # as Blender's loop cut
ADDED: Colour = (0.3, 1.0, 0.45, 1.0)
NET: Colour = (1.0, 0.75, 0.25, 0.9)


class Mark(NamedTuple):
    """`points` is (n, 3) for dots, or (n, 2, 3) for segments. `size` is in pixels."""

    points: Array
    colour: Colour
    size: float = 1.5


def strip(points: Array) -> Array:
    return np.stack([points[:-1], points[1:]], axis=1)


def segments_of(curve: Curve) -> Array:
    steps = 1 if curve.degree == 1 else int(np.clip(2000 // len(curve.breaks), 4, 8 * curve.degree))
    return strip(curve.evaluate(cut_intervals(curve.breaks, steps)))


class _Shown:
    marks: Sequence[Mark] = ()
    until = 0.0


def show_marks(marks: Sequence[Mark], seconds: float = np.inf) -> None:
    """Replace whatever was shown before."""
    _Shown.marks, _Shown.until = marks, monotonic() + seconds
    if not bpy.app.background:
        redraw_later(seconds) if np.isfinite(seconds) else redraw_viewports()


def current_marks() -> Sequence[Mark]:
    return _Shown.marks if monotonic() < _Shown.until else ()


def set_hints(context: bpy.types.Context, hints: str | None, header: str | None = None) -> None:
    """Say in the status bar what the keys do. None ends a tool's hints and its preview."""
    if context.workspace:
        context.workspace.status_text_set(hints)
    if context.area:
        context.area.header_text_set(header)
    if hints is None:
        show_marks([])
