"""From curves in a surface's parameter plane to curves in space."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, norm, ragged, reject, unit
from ..kernel.cubics import THIRDS, Cubics, refine_cubics
from ..kernel.spans import SpanBank, first_point, last_point, reverse_spans
from .bank import SurfaceBank
from .surface import Surface
from .trims import REACH

FIT = REACH / 10  # of the size
_ROUNDS = 24


def is_affine(surface: Surface) -> bool:
    """Whether it is a parallelogram with an even pace, on which every curve keeps its form."""
    rows = surface.homogeneous
    if rows.shape[:2] != (2, 2) or any(surface.periodic) or surface.rational:
        return False
    return bool(np.abs(rows[0, 0] - rows[0, 1] - rows[1, 0] + rows[1, 1]).max() <= FIT * surface.size)


def lifted(surface: Surface, curves: Sequence[Array]) -> list[Array]:
    """Spans for spans. They are exact on a plane and along u or v, and otherwise cubics."""
    found = [_exact(surface, spans) for spans in curves]
    others = [spans for spans, exact in zip(curves, found, strict=True) if exact is None]
    fitted = iter(_fitted(surface, others) if others else ())
    return [next(fitted) if exact is None else exact for exact in found]


def _exact(surface: Surface, spans: Array) -> Array | None:
    if is_affine(surface):
        (corner, across), (along, _) = surface.homogeneous
        (u, far_u), (v, far_v) = surface.domain
        axes = np.array([(along - corner) / (far_u - u), (across - corner) / (far_v - v)])
        return spans @ np.vstack([axes, corner - (u, v) @ axes])
    ends = np.array([first_point(spans), last_point(spans)])
    for axis, (low, high) in enumerate(surface.domain):
        if spans.shape[:2] == (1, 2) and np.ptp(ends[:, axis]) <= FIT * (high - low):
            start, end = ends[:, 1 - axis].clip(*surface.domain[1 - axis])
            line = surface.iso_curve(ends[:, axis].mean().clip(low, high), axis)._spline
            if abs(end - start) > 10 * line.basis.slack:
                rows = line.part(min(start, end), max(start, end)).bezier_rows()
                return rows if start < end else reverse_spans(rows)
    return None


def _fitted(surface: Surface, curves: Sequence[Array]) -> list[Array]:
    bank, flat = SurfaceBank([surface]), SpanBank(curves)

    def correct(numbers: Array, t: Array, guesses: Array) -> tuple[Array, Array]:
        places, ways = flat.jets(numbers, t)
        points, along, across = bank.jets(0 * numbers, places)
        ahead = unit(ways[:, :1] * along + ways[:, 1:] * across)
        # To be early or late on the curve is no error, as long as it is by little.
        misses = np.maximum(norm(reject(guesses - points, ahead)), norm(guesses - points) / 1000)
        return points, misses / (FIT * surface.size)

    number, span = ragged(flat.counts)
    t = span[:, None] + THIRDS
    points = bank.at(0 * number, flat.at(number.repeat(4), t.ravel()).reshape(-1, 4, 2))
    return refine_cubics(Cubics(number, t[:, ::3], points), correct, _ROUNDS)[0].as_spans()
