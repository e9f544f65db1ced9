import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import Curve
from support.meshes import to_polyline
from support.shapes import sample, wavy


@pytest.mark.parametrize("closed", [False, True])
def test_a_fit_is_lean_and_keeps_corners(closed):
    outline = g.join([g.arc(1, 0, np.pi), Curve([(-1, 0), (0, -0.6), (1, 0)], 1)])
    points = outline.evaluate(np.linspace(0, 1, 801))[:-1] + np.random.default_rng(0).uniform(
        -2e-4, 2e-4, (800, 3)
    )
    curve = g.fit(points, 1e-3, closed=closed, corner_angle=0.7)
    assert to_polyline(points, sample(curve, 500)).max() <= 1e-3
    assert len(curve.points) <= 20 and len(g.corners(curve)) == 2 and curve.periodic == closed


def test_a_fit_of_few_or_smooth_points():
    assert len(g.fit(sample(g.circle())[:-1], 1e-3, closed=True).points) <= 12
    assert g.closest_point(g.fit(wavy().points, 1e-9, corner_angle=4), wavy().points).distance.max() <= 1e-9


def test_a_fit_keeps_near_between_uneven_points():
    points = np.array(
        [
            (0, 0, 0),
            (0, 0, -0.5),
            (0.1, -0.2, -0.8),
            (0.7, -0.1, -0.6),
            (4.6, 0.5, -4),
            (11.6, -1.7, -6.3),
            (15.2, -1.7, -7.5),
        ]
    )
    curve = g.fit(points, 0.25)
    assert g.closest_point(curve, points).distance.max() <= 0.25
    assert to_polyline(sample(curve, 200), points).max() < 0.75


@pytest.mark.parametrize("seed", range(10))
def test_a_fit_does_not_swing_across_gaps(seed):
    random = np.random.default_rng(seed)
    t = np.cumsum(random.exponential(0.02, 150) * np.where(random.random(150) < 0.03, 50, 1))
    points = np.column_stack([t, np.sin(2 * t), np.cos(t)]) + random.normal(0, 0.01, (150, 3))
    widest = np.linalg.norm(np.diff(points, axis=0), axis=1).max()
    assert to_polyline(sample(g.fit(points, 0.05), 400), points).max() < 0.05 + 0.25 * widest
