import numpy as np
from hypothesis import given

from splinewright import geometry as g
from support.shapes import (
    assert_close,
    assert_same_shape,
    hill,
    random_curve,
    random_triangle,
    sample,
    seeds,
    wavy,
)


def test_rebuilding():
    ring = g.rebuild(g.circle(), 12)
    assert (len(ring.points), ring.degree, ring.periodic, ring.rational) == (12, 3, True, False)
    assert g.deviation(ring, g.circle()) < 3e-4
    assert_same_shape(wavy(), g.rebuild(wavy(), 6), 1e-9)
    sheet = g.rebuild(hill(), (9, 7), (2, 4))
    assert sheet.points.shape[:2] == (9, 7) and g.deviation(sheet, hill()) < 5e-3
    assert g.rebuild(hill(), (None, 7)).points.shape[:2] == (4, 7)
    assert g.rebuild(random_triangle(np.random.default_rng(1), 5), degree=3).degree == 3


@given(seeds)
def test_cubic_form(rng):
    curve = random_curve(rng)
    cubic, exact = g.to_cubic(curve, 1e-4), curve.degree <= 3 and not curve.rational
    assert (cubic.degree, cubic.rational, cubic.periodic) == (3, False, curve.periodic)
    assert np.linalg.norm(sample(cubic, 200) - sample(curve, 200), axis=1).max() <= (1e-12 if exact else 1e-4)


def test_triangles_and_tensor_patches_convert_exactly():
    triangle = random_triangle(np.random.default_rng(4), 4, rational=True)
    (back,) = g.to_triangles(triangle.to_surface())
    assert_same_shape(triangle, back)
    surface = hill((3, 4), (2, 3), weights=1 + np.eye(3, 4))
    lower, upper = g.to_triangles(surface)
    assert_close(
        [lower.evaluate((0.5, 0.2, 0.3)), upper.evaluate((0.5, 0.2, 0.3))],
        surface.evaluate([0.2, 0.8], [0.3, 0.7]),
    )
