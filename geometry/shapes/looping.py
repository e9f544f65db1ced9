"""Trimmed patches from the loops of files, which seldom close exactly."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, norm
from ..errors import GeometryError
from ..kernel.spans import first_point, last_point, line_span, with_ends
from .curve import Curve
from .surface import Surface
from .trimmed import Trimmed, is_whole, spans_of
from .trims import GAP, Ring, between_corners, box_ring, domain_of, rings_from

_SNAP = 1e-4  # of the domain; a wider gap is bridged with a line


def closed_ring(curves: Sequence[Array], widths: Array) -> Ring:
    """For spans in the parameter plane, each of which should end where the next starts."""
    joined = []
    for spans, start in zip(curves, map(first_point, [*curves[1:], curves[0]]), strict=True):
        if norm((last_point(spans) - start) / widths) <= _SNAP:
            joined.append(with_ends(spans, first_point(spans), start))
        else:
            joined += [spans, line_span(last_point(spans), start)]
    return [edge for spans in joined for edge in between_corners(spans)]


def trimmed_by(surface: Surface, loops: Sequence[Sequence[Curve]], framed: bool) -> Surface | Trimmed:
    """`framed` makes the edge of the domain one more loop. The surface itself if nothing is cut away."""
    surface, domain = surface.with_positive_weights(), domain_of(surface)
    rings = [
        closed_ring([spans_of(curve)[..., [0, 1, 3]] for curve in loop], np.ptp(domain, axis=0))
        for loop in loops
    ]
    rings = [ring for ring in rings if ring] + [box_ring(*domain)] * framed
    found, size = rings_from(surface, rings) if rings else ([], 0.0)
    if not found:
        raise GeometryError("The trimming loops enclose nothing of the surface")
    face = Trimmed._of(surface, found, GAP * size)
    return surface if is_whole(face, 1e-5) else face
