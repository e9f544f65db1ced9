"""A small wireframe, for a notebook to show."""

import numpy as np

from .arrays import Array

_PIXELS, _MOST_LINES = 320, 30_000
_OBLIQUE = np.array([[0.866, 0.5, 0], [0.21, -0.365, -0.906]])  # from the front, the right and above


def wireframe(shape: Array, net: Array | None = None) -> str:
    """SVG of polylines, indexed [line, point], over a faint `net`. Flat things are seen from above."""
    layers = [(shape, "#2a7fd4", 1.2), *([] if net is None else [(net, "#999", 0.5)])]
    points = np.concatenate([lines.reshape(-1, 3) for lines, _, _ in layers])
    flat = np.ptp(points[:, 2]) <= 1e-6 * np.ptp(points, axis=0).max()
    view = np.diag([1, -1, 0])[:2] if flat else _OBLIQUE
    low, sides = (points @ view.T).min(axis=0), np.ptp(points @ view.T, axis=0)
    scale, paths = (_PIXELS - 10) / max(sides.max(), 1e-200), []
    for lines, colour, width in layers[::-1]:
        seen = (lines[:: 1 + len(lines) // _MOST_LINES] @ view.T - low) * scale + 5
        steps = ("M" + "%.1f %.1f " * seen.shape[1]) * len(seen) % tuple(seen.ravel().tolist())
        paths.append(f'<path d="{steps}" fill="none" stroke="{colour}" stroke-width="{width}"/>')
    across, down = sides * scale + 10
    size = f'width="{across:.0f}" height="{down:.0f}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{"".join(paths)}</svg>'
