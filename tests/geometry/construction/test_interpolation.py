import numpy as np
import pytest
from hypothesis import given
from scipy.interpolate import CubicSpline

from splinewright import geometry as g
from support.shapes import assert_close, hill, seeds


@pytest.mark.parametrize("count", [5, 400])
@pytest.mark.parametrize(("spacing", "power"), [("uniform", 0), ("centripetal", 0.5), ("chord", 1)])
def test_interpolation_agrees_with_scipy(count, spacing, power):
    points, t = np.random.default_rng(count).normal(size=(count, 3)), np.linspace(0, 1, 999)
    ends = {"start_tangent": (1, 2, 3), "end_tangent": (0, -1, 0)}
    for options, condition in (
        ({}, "not-a-knot"),
        ({"closed": True}, "periodic"),
        (ends, [(1, v) for v in ends.values()]),
    ):
        ring = np.vstack([points, points[:1]]) if "closed" in options else points
        sites = np.append(0, np.cumsum(np.linalg.norm(np.diff(ring, axis=0), axis=1) ** power))
        expected = CubicSpline(sites / sites[-1], ring, bc_type=condition)(t)
        assert_close(g.interpolate(points, spacing=spacing, **options).evaluate(t), expected, 1e-9)


@given(seeds)
def test_every_interpolant_passes_through_its_points(rng):
    points, closed = rng.normal(size=(int(rng.integers(3, 9)), 3)), bool(rng.integers(2))
    t = np.linspace(0, 1, len(points) + closed)[: len(points)]
    for degree in (1, 2, 3, 4, 5):
        assert_close(g.interpolate(points, degree, "uniform", closed).evaluate(t), points, 1e-10)
    assert_close(g.interpolate(points, 2, start_tangent=(1, 0, 0)).derivative(0), (1, 0, 0), 1e-10)
    single = g.interpolate_polynomial(points)
    assert len(single.breaks) == 2
    assert_close(single.evaluate(np.linspace(0, 1, len(points))), points, 1e-9)
    spline = g.catmull_rom(points, "uniform", closed)
    assert_close(spline.evaluate(t), points)
    assert_close(spline.derivative(t[1]), (points[2] - points[0]) / (2 * t[1]))


def test_a_grid_of_points():
    points = hill((5, 7)).points
    assert_close(
        g.interpolate_grid(points, spacing="uniform").evaluate_grid(
            np.linspace(0, 1, 5), np.linspace(0, 1, 7)
        ),
        points,
    )
    assert g.interpolate_grid(points, closed=(False, True)).periodic == (False, True)
