import numpy as np
import pytest

from splinewright import geometry as g
from support.shapes import assert_close, sample


def test_primitives_are_exact():
    equations = [
        (g.arc(2, 1, -3), lambda x, y, z: np.hypot(x, y) - 2),
        (g.ellipse(3, 2), lambda x, y, z: np.hypot(x / 3, y / 2) - 1),
        (g.conic((1, 0), (1, 1), (0, 1), -(0.5**0.5)), lambda x, y, z: np.hypot(x, y) - 1),
        (g.sphere(2), lambda x, y, z: np.hypot(np.hypot(x, y), z) - 2),
        (g.torus(2, 0.5), lambda x, y, z: np.hypot(np.hypot(x, y) - 2, z) - 0.5),
        (g.cylinder(3), lambda x, y, z: np.hypot(x, y) - 3),
        (g.cone(1, 2), lambda x, y, z: np.hypot(x, y) - (1 - z) / 2),
        (g.saddle(2, 2, 2), lambda x, y, z: z - x * y),
    ]
    for shape, equation in equations:
        assert_close(equation(*sample(shape).T), 0)
    assert g.arc(2, 1, -3).length() == pytest.approx(8)
    assert g.sphere().normal(0, 0.5)[0] == g.torus().normal(0, 0)[0] == pytest.approx(1)


def test_a_helix_is_within_tolerance():
    t = np.linspace(0, 1, 3000)
    expected = np.column_stack([2 * np.cos(9 * np.pi * t), -2 * np.sin(9 * np.pi * t), 3 * t])
    assert np.linalg.norm(g.helix(2, 3, -4.5, 1e-5).evaluate(t) - expected, axis=1).max() <= 1e-5
