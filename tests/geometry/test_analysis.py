import numpy as np
import pytest
from hypothesis import given, settings
from scipy.interpolate import BSpline
from scipy.optimize import linprog
from scipy.spatial import cKDTree

from splinewright import geometry as g
from splinewright.geometry import Curve
from support.shapes import (
    assert_close,
    hill,
    random_curve,
    random_surface,
    random_triangle,
    sample,
    seeds,
    spread_over,
    wavy,
)

SCALES = pytest.mark.parametrize("scale", [1e-6, 1, 1e6])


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


def test_a_projective_map_commutes_with_evaluation():
    matrix = np.eye(4) + 0.05 * np.random.default_rng(0).normal(size=(4, 4))
    for shape in (wavy(), hill(), g.spherical_triangle()):
        image = np.column_stack([sample(shape), np.ones(len(sample(shape)))]) @ matrix.T
        assert_close(sample(shape.transform(matrix)), image[:, :3] / image[:, 3:])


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


@pytest.mark.parametrize("form", ["power", "hermite", "edges"])
def test_form_matrices_are_inverses_on_any_interval(form):
    assert_close(
        g.to_bezier_matrix(form, 5, (-1, 2)) @ g.from_bezier_matrix(form, 5, (-1, 2)), np.eye(6), 1e-11
    )


@given(seeds)
def test_the_derivative_as_a_curve(rng):
    curve = random_curve(rng)
    t = rng.uniform(*curve.domain, 20)
    assert_close(
        g.derivative_curve(curve).evaluate(t), curve.derivative(t), 1e-9 * np.abs(curve.derivative(t)).max()
    )


def test_curvature_and_torsion():
    twisted = g.parametric_curve("t", "t^2", "t^3", (-1, 1))
    assert (g.curvature(twisted, 0), g.torsion(twisted, 0)) == pytest.approx((2, 3))
    assert_close(g.osculating_plane(twisted, 0)[1], [0, 0, 1])
    centre, radius = g.osculating_circle(g.circle(3), [0.1, 0.6])
    assert_close(centre, 0)
    assert_close(radius, 3)
    straight = g.line((0, 0), (1, 1)).elevate(2)
    assert (g.torsion(straight, 0.3), g.osculating_circle(straight, 0.3)[1]) == (0, np.inf)


@given(seeds)
def test_curvature_agrees_with_splipy(rng):
    import splipy

    curve = random_curve(rng, "clamped", 4, rational=False)
    peer, t = (
        splipy.Curve(splipy.BSplineBasis(5, curve.knots), curve.points.copy()),
        rng.uniform(*curve.domain, 5),
    )
    np.testing.assert_allclose(
        [g.curvature(curve, t), g.torsion(curve, t)], [peer.curvature(t), peer.torsion(t)], 1e-7
    )


def test_gaussian_and_mean_curvature():
    assert_close(g.gaussian_curvature(g.sphere(2), 0.3, [0, 0.4, 1]), 0.25, 1e-6)
    assert_close(g.mean_curvature(g.sphere(2), 0.3, [0, 0.4, 1]), -0.5, 1e-6)
    assert g.gaussian_curvature(g.graph_surface("xy"), 0, 0) == pytest.approx(-1)
    assert g.gaussian_curvature(g.spherical_triangle(), (0.2, 0.3, 0.5)) == pytest.approx(1)


def test_frame_points_carry_the_weights():
    curve = wavy(weights=[1, 2, 0.5, 3, 1, 4])
    assert_close(g.frame_points(curve)[0], (curve.points[0] + 2 * curve.points[1]) / 3)
    assert_close(g.with_frame_points(wavy(), g.frame_points(curve)).weights, curve.weights)


def test_continuity():
    assert g.continuity(wavy().insert_knot(0.5, 3), 0.5) == (3, 2)
    assert g.continuity(g.circle(), 0) == (1, 2)
    assert g.continuity(Curve([(0, 0), (1, 0), (1, 1)], 1), 0.5) == (0, 0)
    assert g.joint_continuity(g.line((1, -3), (1, 0)), g.arc()) == (0, 1)
    assert g.joint_continuity(g.arc(), g.arc()) == (-1, -1)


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


@given(seeds)
def test_intersections_agree_with_the_bezier_package(rng):
    bezier = pytest.importorskip("bezier", reason="it has no build for this Python")
    nets = rng.normal(size=(2, 5, 2))
    expected = bezier.Curve(nets[0].T, 4).intersect(bezier.Curve(nets[1].T, 4)).T
    assert_close(g.intersect(*map(Curve.bezier, nets)).parameters, expected[np.argsort(expected[:, 0])], 1e-8)


@SCALES
def test_tangent_and_overlapping_intersections(scale):
    def between(first, second):
        return g.intersect(*(curve and curve.transform(scale * np.eye(3)) for curve in (first, second)))

    for angle in (0, 0.4):
        touch = np.array([np.cos(angle), np.sin(angle), 0])
        found = between(g.circle(), g.circle(0.5).transform(np.column_stack([np.eye(3), 1.5 * touch])))
        assert_close(found.points / scale, [touch], 1e-6)
        assert len(found.overlaps) == 0
    found = between(wavy().part(0, 0.7), wavy().part(0.2, 1).elevate().reverse())
    assert_close(found.overlaps, [[(0.2, 1), (0.7, 0.5)]], 1e-8)
    assert len(found.parameters) == 0
    assert len(between(g.circle(), g.ellipse(2, 0.5)).parameters) == 4
    assert len(between(g.circle(), g.circle(1.001)).parameters) == 0
    assert len(between(g.circle(), g.arc(1, 1, 2)).overlaps) == 1
    assert len(between(g.circle(), None).parameters) == 0
    assert len(between(g.preset_curve("trefoil").transform(np.diag([1, 1, 0])), None).parameters) == 3


@settings(max_examples=25)
@given(seeds)
def test_crossings_are_as_many_as_on_dense_polylines(rng):
    first, second = (random_curve(rng, degree=3).transform(np.diag([1, 1, 0])) for _ in "ab")

    def straddles(ours, theirs):
        run, offsets = np.diff(ours, axis=0)[:, None], theirs - ours[:-1, None]
        return np.diff(run[..., 0] * offsets[..., 1] > run[..., 1] * offsets[..., 0], axis=1)

    ours, theirs = sample(first, 250), sample(second, 250)
    assert (
        len(g.intersect(first, second).points) == (straddles(ours, theirs) & straddles(theirs, ours).T).sum()
    )
    self_crossings = np.triu(straddles(ours, ours) & straddles(ours, ours).T, 2)
    self_crossings[0, -1] &= not first.periodic
    assert len(g.intersect(first).points) == self_crossings.sum()


def test_a_curve_that_touches_or_lies_in_a_plane():
    assert_close(g.intersect_plane(g.circle(), (0.6, 0.8, 0), (0.6, 0.8, 0)).points, [(0.6, 0.8, 0)], 1e-5)
    assert len(g.intersect_plane(g.circle(), (0, 0, 0), (0, 1, 0)).points) == 2
    found = g.intersect_plane(
        Curve([(0, 0, 1), (1, 0, 0), (2, 0, 0), (3, 0, 1), (4, 0, -1)], 1), (0, 0, 0), (0, 0, 1)
    )
    assert_close(found.overlaps, [(0.25, 0.5)])
    assert_close(found.parameters, [0.875], 1e-10)
