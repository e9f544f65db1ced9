import numpy as np

from splinewright import geometry as g
from support.shapes import (
    assert_close,
    hill,
    sample,
    wavy,
)


def test_a_projective_map_commutes_with_evaluation():
    matrix = np.eye(4) + 0.05 * np.random.default_rng(0).normal(size=(4, 4))
    for shape in (wavy(), hill(), g.spherical_triangle()):
        image = np.column_stack([sample(shape), np.ones(len(sample(shape)))]) @ matrix.T
        assert_close(sample(shape.transform(matrix)), image[:, :3] / image[:, 3:])


def test_frame_points_carry_the_weights():
    curve = wavy(weights=[1, 2, 0.5, 3, 1, 4])
    assert_close(g.frame_points(curve)[0], (curve.points[0] + 2 * curve.points[1]) / 3)
    assert_close(g.with_frame_points(wavy(), g.frame_points(curve)).weights, curve.weights)
