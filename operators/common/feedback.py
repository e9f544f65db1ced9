"""Viewport feedback: the preview of a running tool, the result of an edit, and status bar hints."""

from collections.abc import Sequence
from time import monotonic
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry import Curve
from ...geometry.arrays import Array, cut_intervals, norm, transformed
from ...geometry.limits import TOUCHING
from ...geometry.proximity import nearest_points
from ...scene.blender.bulk import matrix_of
from ...scene.blender.notices import redraw_later, redraw_viewports
from ...scene.modelling.editing import Change
from ...scene.storage.items import flat_points, net_edges

Colour = tuple[float, ...]
PREVIEW: Colour = (1.0, 0.9, 0.1, 1.0)  # as Blender's loop cut
ADDED: Colour = (0.3, 1.0, 0.45, 1.0)
NET: Colour = (1.0, 0.75, 0.25, 0.9)

_SEGMENTS_PER_CURVE = 2000  # divided among its spans
_NEW_NET_SECONDS = 2.5
_MAX_CHANGES_SHOWN = 300


class Mark(NamedTuple):
    """Dots or line segments to draw over the viewport."""

    #: In world space: (n, 3) for dots, or (n, 2, 3) for the ends of segments.
    points: Array
    colour: Colour
    #: The diameter of the dots or the width of the lines, in pixels.
    size: float = 1.5


def polyline_segments(points: Array) -> Array:
    """The (n - 1, 2, 3) segments of the polyline through (n, 3) points."""
    return np.stack([points[:-1], points[1:]], axis=1)


def segments_of(curve: Curve) -> Array:
    """(n, 2, 3) segments that follow a curve closely enough for a preview."""
    if curve.degree == 1:
        segments_per_span = 1
    else:
        segments_per_span = int(np.clip(_SEGMENTS_PER_CURVE // len(curve.breaks), 4, 8 * curve.degree))
    return polyline_segments(curve.evaluate(cut_intervals(curve.breaks, segments_per_span)))


class _VisibleMarks:
    marks: Sequence[Mark] = ()
    #: When they disappear, on the clock of `monotonic`.
    expiry = 0.0


def show_marks(marks: Sequence[Mark], seconds: float = np.inf) -> None:
    """Replace whatever was shown before."""
    _VisibleMarks.marks = marks
    _VisibleMarks.expiry = monotonic() + seconds
    if bpy.app.background:
        return
    if np.isfinite(seconds):
        redraw_later(seconds)
    else:
        redraw_viewports()


def current_marks() -> Sequence[Mark]:
    return _VisibleMarks.marks if monotonic() < _VisibleMarks.expiry else ()


def show_new_nets(changes: list[Change]) -> None:
    """Briefly show the new control nets and their new points, as a refinement is otherwise invisible."""
    marks = [] if bpy.app.background else _new_net_marks(changes)
    show_marks(marks, _NEW_NET_SECONDS)


def _new_net_marks(changes: list[Change]) -> list[Mark]:
    legs, added_points = [], []
    changes_with_shapes = [change for change in changes if change.new]
    for change in changes_with_shapes[:_MAX_CHANGES_SHOWN]:
        old_points = flat_points(change.old)
        matrix = matrix_of(change.obj.matrix_world)
        for shape in change.new:
            points = flat_points(shape)
            world_points = transformed(points, matrix)
            distances_to_old = norm(points - old_points[nearest_points(old_points, points)])
            legs.append(world_points[net_edges(shape)])
            added_points.append(world_points[distances_to_old > TOUCHING * change.old.size])
    if not legs:
        return []
    return [Mark(np.concatenate(legs), NET, 1), Mark(np.concatenate(added_points), ADDED, 8)]


def set_hints(context: bpy.types.Context, hints: str | None, header: str | None = None) -> None:
    """Say in the status bar what the keys do. None ends a tool's hints and its preview."""
    if context.workspace:
        context.workspace.status_text_set(hints)
    if context.area:
        context.area.header_text_set(header)
    if hints is None:
        show_marks([])
