"""A small wireframe, for a notebook to show."""

from typing import NamedTuple

import numpy as np

from .arrays import Array

_PICTURE_PIXELS = 320
_MARGIN_PIXELS = 5
_MAX_LINES = 30_000
# (2, 3) projections from space to SVG's coordinates, in which y points down.
_TOP_VIEW = np.array([[1, 0, 0], [0, -1, 0]])
_OBLIQUE_VIEW = np.array([[0.866, 0.5, 0], [0.21, -0.365, -0.906]])  # from the front, the right and above


class _SvgLayer(NamedTuple):
    #: (lines, points, 3) positions along each polyline
    lines: Array
    colour: str
    stroke_width: float


def wireframe(shape: Array, net: Array | None = None) -> str:
    """SVG of polylines, indexed [line, point], over a faint `net`. Flat things are seen from above."""
    layers = [_SvgLayer(shape, "#2a7fd4", 1.2)]
    if net is not None:
        layers.append(_SvgLayer(net, "#999", 0.5))

    points = np.concatenate([layer.lines.reshape(-1, 3) for layer in layers])
    is_flat = np.ptp(points[:, 2]) <= 1e-6 * np.ptp(points, axis=0).max()
    view = _TOP_VIEW if is_flat else _OBLIQUE_VIEW
    view_points = points @ view.T
    low = view_points.min(axis=0)
    extents = np.ptp(view_points, axis=0)
    scale = (_PICTURE_PIXELS - 2 * _MARGIN_PIXELS) / max(extents.max(), 1e-200)

    paths = []
    for lines, colour, stroke_width in reversed(layers):
        stride = 1 + len(lines) // _MAX_LINES
        pixels = (lines[::stride] @ view.T - low) * scale + _MARGIN_PIXELS
        paths.append(
            f'<path d="{_path_data(pixels)}" fill="none" stroke="{colour}" stroke-width="{stroke_width}"/>'
        )
    width, height = extents * scale + 2 * _MARGIN_PIXELS
    size = f'width="{width:.0f}" height="{height:.0f}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{"".join(paths)}</svg>'


def _path_data(pixels: Array) -> str:
    """SVG path commands for polylines shaped (lines, points, 2), formatted in one operation for speed."""
    line_count, point_count, _ = pixels.shape
    line_template = "M" + "%.1f %.1f " * point_count
    return (line_template * line_count) % tuple(pixels.ravel().tolist())
