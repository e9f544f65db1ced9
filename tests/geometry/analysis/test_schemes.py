import numpy as np
from hypothesis import given, settings
from scipy.interpolate import BSpline
from scipy.optimize import linprog

from splinewright import geometry as g
from support.shapes import (
    SCALES,
    assert_close,
    random_curve,
    random_surface,
    random_triangle,
    sample,
    seeds,
    spread_over,
)


@given(seeds)
def test_bases_agree_with_scipy_and_sum_to_one(rng):
    curve = random_curve(rng, rng.choice(["clamped", "unclamped"]))
    t = rng.uniform(*curve.domain, 15)
    matrix = g.basis_matrix(curve.knots, curve.degree, t)
    assert_close(matrix, BSpline.design_matrix(t, curve.knots, curve.degree).toarray())
    assert_close(matrix.sum(axis=1), 1)
    places = rng.dirichlet(np.ones(int(rng.integers(2, 6))), 5)
    values = g.simplex_bernstein(4, places)
    assert_close(values.sum(axis=1), 1)
    assert_close(values @ g.multi_indices(4, places.shape[1] - 1) / 4, places)


@SCALES
@settings(max_examples=15)
@given(rng=seeds)
def test_the_classic_properties(scale, rng):
    curve = random_curve(rng, "clamped").transform(scale * np.eye(3))
    points, t = sample(curve), spread_over(curve.domain, 102)
    hull = np.vstack([curve.points.T / scale, np.ones(len(curve.points))])
    assert linprog(np.zeros(len(curve.points)), A_eq=hull, b_eq=[*points[37] / scale, 1]).success
    matrix = rng.normal(size=(3, 4)) * [1, 1, 1, scale]
    assert_close(curve.transform(matrix).evaluate(t), points @ matrix[:, :3].T + matrix[:, 3], 1e-11 * scale)
    normal = rng.normal(size=3)
    crossings = g.intersect_plane(curve, (0, 0, 0), normal)
    assert len(crossings.parameters) <= np.count_nonzero(np.diff(curve.points @ normal > 0))
    assert len(crossings.parameters) == np.count_nonzero(np.diff(sample(curve, 2000) @ normal > 0))
    assert_close(crossings.points @ normal, 0, 1e-10 * scale)
    nudged = curve.with_points(curve.points + scale * np.eye(len(curve.points), 1))
    outside = t >= curve.knots[curve.degree + 1]
    assert_close(nudged.evaluate(t[outside]), points[outside], 1e-13 * scale)


@given(seeds)
def test_the_schemes_end_on_the_shape(rng):
    curve, surface, triangle = random_curve(rng), random_surface(rng), random_triangle(rng)
    t, uv, place = (
        rng.uniform(*curve.domain),
        [rng.uniform(*ends) for ends in surface.domain],
        rng.dirichlet([1, 1, 1]),
    )
    assert [len(level) for level in g.de_boor(curve, t)] == list(range(curve.degree + 1, 0, -1))
    for shape, at in ((curve, [t]), (surface, uv), (triangle, [place])):
        assert_close(g.de_casteljau(shape, *at)[-1].reshape(3), shape.evaluate(*at))
    arguments = rng.dirichlet([1, 1, 1], triangle.degree)
    assert_close(g.blossom(triangle, arguments), g.blossom(triangle, arguments[::-1]))
    assert_close(g.blossom(triangle, [place] * triangle.degree), triangle.evaluate(place))
    assert_close(
        triangle.line(place, arguments[0]).evaluate(0.3), triangle.evaluate(0.7 * place + 0.3 * arguments[0])
    )
