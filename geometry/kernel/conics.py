"""Rational quadratic Bézier spans through given points."""

import numpy as np

from ..arrays import Array, divide, dot, norm, unit

# Weights outside this range belong to spans that turn too far, or that have a corner.
_MIN_WEIGHT, _MAX_WEIGHT = 0.2, 5.0


def conics_through(points: Array) -> tuple[Array, Array]:
    """For (n, 5, 3) points in order, the (n, 3, 4) rows of the conic through each five, and which are usable.

    The points are taken to lie in a plane. With the first and the last at (∓1, 0), the conic is
    x² - 1 + ay + bxy + cy² = 0, and the three points between them fix a, b and c. The tangents at the two
    ends meet at (-b / a, 2 / a), which is the middle control point.
    """
    centres = (points[:, 0] + points[:, 4]) / 2
    x_axes = points[:, 4] - centres
    offsets = points[:, 1:4] - centres[:, None]
    x = divide(dot(offsets, x_axes[:, None]), dot(x_axes, x_axes)[:, None])
    across = offsets - x[..., None] * x_axes[:, None]
    y_axes = across[:, 1]  # so that the middle point has y = 1
    y = divide(dot(across, unit(y_axes)[:, None]), norm(y_axes)[:, None])

    matrices = np.stack([y, x * y, y * y], axis=2)
    is_usable = np.abs(np.linalg.det(matrices)) > 1e-6
    matrices[~is_usable] = np.eye(3)
    a, b, _ = np.linalg.solve(matrices, (1 - x * x)[..., None])[..., 0].T
    apex_x, apex_y = divide(-b, a), divide(2.0, a)

    # The weight follows from the middle point's barycentric coordinates in the control triangle.
    apex_share = divide(1.0, apex_y)
    along = x[:, 1] - apex_share * apex_x
    end_product = ((1 - apex_share) ** 2 - along**2) / 4
    weights = divide(apex_share, 2 * np.sqrt(np.maximum(end_product, 0)))
    is_usable &= (weights > _MIN_WEIGHT) & (weights < _MAX_WEIGHT)
    weights[~is_usable] = 1

    rows = np.ones((len(points), 3, 4))
    rows[:, ::2, :3] = points[:, ::4]
    rows[:, 1, :3] = centres + apex_x[:, None] * x_axes + apex_y[:, None] * y_axes
    rows[:, 1] *= weights[:, None]
    return rows, is_usable
