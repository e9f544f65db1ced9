import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial import cKDTree

from splinewright import geometry as g
from support.shapes import (
    assert_close,
    random_curve,
    random_surface,
    random_triangle,
    sample,
    seeds,
)


@settings(max_examples=12)
@given(seeds)
def test_closest_points_and_bounds_beat_dense_sampling(rng):
    for shape in (random_curve(rng), random_surface(rng, rough=0.4), random_triangle(rng)):
        dense, targets = sample(shape, 250), shape.points.reshape(-1, 3)[:3] + rng.normal(size=(3, 3))
        found = g.closest_point(shape, targets)
        assert (found.distance <= cKDTree(dense).query(targets)[0] + 1e-9).all()
        parameters = found.parameter.T if isinstance(shape, g.Surface) else [found.parameter]
        assert_close(np.linalg.norm(shape.evaluate(*parameters) - targets, axis=1), found.distance)
        low, high = g.bounds(shape)
        slack = np.concatenate([dense.min(axis=0) - low, high - dense.max(axis=0)])
        assert slack.min() > -1e-7 and slack.max() < 0.03 * shape.size


def test_deviation_and_bounds_of_known_shapes():
    assert g.deviation(g.circle(), g.ellipse(2, 1)) == pytest.approx(1)
    assert_close(g.bounds(g.torus().part(0.1, 1.1, 0)), [(-1.25, -1.25, -0.25), (1.25, 1.25, 0.25)], 1e-9)
