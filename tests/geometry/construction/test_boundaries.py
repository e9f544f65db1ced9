import itertools

import numpy as np
import pytest

from splinewright import geometry as g
from support.meshes import describe
from support.shapes import (
    assert_close,
    assert_same_shape,
    hill,
    random_triangle,
)


@pytest.mark.parametrize("order", list(itertools.permutations(range(4)))[::5])
def test_a_coons_patch_takes_its_sides_in_any_order(order):
    sides = hill((5, 4), weights=np.random.default_rng(1).uniform(0.5, 2, (5, 4))).boundaries()
    patch = g.coons([sides[k].reverse() if k == order[0] else sides[k].elevate(k % 2) for k in order])
    for side in sides:
        assert min(g.deviation(side, edge) for edge in patch.boundaries()) < 1e-9


def test_a_triangle_from_three_curves():
    quadratic = random_triangle(np.random.default_rng(3), 2, rational=False)
    a, b, c = quadratic.boundaries()
    patch = g.triangle_patch([a.elevate(2), c.reverse(), b])
    assert isinstance(patch, g.Triangle) and g.deviation(patch, quadratic) < 1e-9
    assert describe(g.tessellate(g.triangle_patch([a.subdivide(), b, c]))).euler == 1


def test_pn_triangles_are_square_to_their_normals():
    normals = np.eye(3) + 0.4
    (patch,) = g.pn_triangles(np.eye(3), [(0, 1, 2)], normals)
    assert_close(patch.normal(np.eye(3)), normals / np.linalg.norm(normals[0]))
    assert_same_shape(g.flat_triangle(3, np.eye(3)), g.pn_triangles(np.eye(3), [(0, 1, 2)])[0])
