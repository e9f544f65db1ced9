import numpy as np
import pytest
from hypothesis import given
from scipy.integrate import quad

from splinewright.geometry import Curve, GeometryError, ToleranceError
from support.shapes import (
    FORMS,
    assert_close,
    assert_same_shape,
    random_curve,
    reference_curve,
    sample,
    scipy_spline,
    seeds,
    spread_over,
    wavy,
    xyz,
)


@given(seeds)
def test_every_evaluation_path_agrees_with_scipy(rng):
    curve = random_curve(rng)
    many = spread_over(curve.domain, 5000)
    for t in (many, rng.permutation(many), many[::500], many[:12].reshape(3, 4), float(many[777]), many[-1]):
        assert_close(curve.evaluate(t), reference_curve(curve, t), 1e-12 * curve.size)
    assert curve.evaluate([]).shape == (0, 3)


@given(seeds)
def test_derivatives_agree_with_scipy(rng):
    curve = random_curve(rng, rational=False)
    t = rng.uniform(*curve.domain, 20)
    for order in range(curve.degree + 2):
        expected = scipy_spline(curve.points, curve.degree, curve.knots, curve.periodic)(t, order)
        assert_close(curve.derivative(t, order), expected, 1e-11 * (1 + np.abs(expected).max()))


@given(seeds)
def test_rational_derivatives_agree_with_differences(rng):
    curve = random_curve(rng, rational=True)
    t = curve.breaks[:-1] + 0.4 * np.diff(curve.breaks)
    for order in (1, 2, 3):
        expected = (curve.derivative(t + 1e-6, order - 1) - curve.derivative(t - 1e-6, order - 1)) / 2e-6
        assert_close(curve.derivative(t, order), expected, 1e-6 * (1 + np.abs(expected).max()))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@given(rng=seeds)
def test_refining_never_moves_the_curve(form, scale, rng):
    curve = random_curve(rng, form, spread=10).transform(scale * np.eye(3))
    t = rng.uniform(*curve.domain)
    for refined in (
        curve.subdivide(),
        curve.subdivide(3, [0]),
        curve.insert_knot(t, curve.degree),
        curve.elevate(3),
    ):
        assert_same_shape(curve, refined)
        assert (refined.periodic, refined.domain) == (curve.periodic, curve.domain)
        assert len(refined.knots) == len(refined.points) + refined.degree + 1
        Curve(refined.points, refined.degree, refined.knots, refined.weights, refined.periodic)
    for piece in (*curve.split(t), *curve.to_beziers(), curve.clamp()):
        assert_close(
            sample(piece), reference_curve(curve, spread_over(piece.domain, 102)), 1e-12 * curve.size
        )
    assert_close(sample(curve.reverse()), sample(curve)[::-1], 1e-12 * curve.size)
    assert_same_shape(curve, curve.reverse().elevate().subdivide().reverse())


@given(seeds)
def test_elevation_keeps_the_continuity(rng):
    curve, by = random_curve(rng), int(rng.integers(1, 4))
    raised = curve.elevate(by)
    assert raised.degree == curve.degree + by
    assert np.array_equal(raised.breaks, curve.breaks)
    for knot in curve.breaks[1:-1]:
        assert (raised.knots == knot).sum() == (curve.knots == knot).sum() + by


@given(seeds)
def test_refining_agrees_with_splipy(rng):
    import splipy

    curve = random_curve(rng, "clamped", degree=int(rng.integers(2, 5)), rational=True)
    peer = splipy.Curve(splipy.BSplineBasis(curve.degree + 1, curve.knots), curve.homogeneous.copy(), True)
    assert_close(curve.subdivide().homogeneous, peer.clone().refine(1).controlpoints, 1e-10)
    assert_close(curve.elevate(2).homogeneous, peer.clone().raise_order(2).controlpoints, 1e-8)


@given(seeds)
def test_length_agrees_with_quadrature_and_inverts(rng):
    curve = random_curve(rng)
    spans = zip(curve.breaks[:-1], curve.breaks[1:], strict=True)
    expected = sum(
        quad(lambda t: np.linalg.norm(curve.derivative(t)), *span, epsabs=1e-10, limit=200)[0]
        for span in spans
    )
    assert curve.length() == pytest.approx(expected, rel=1e-7)
    distances = np.linspace(0, curve.length(), 9)
    assert_close(curve.length_at(curve.parameter_at(distances)), distances, 1e-10 * expected)


@given(seeds)
def test_reducing_and_removing_undo_refining(rng):
    curve = random_curve(rng, rng.choice(["clamped", "periodic"]))
    for restored in (curve.elevate(2).reduce(1e-9, 2), curve.subdivide().remove_knots(1e-10)):
        assert_close(restored.knots, curve.knots)
        assert_close(restored.points, curve.points, 1e-8)


@pytest.mark.parametrize("periodic", [False, True])
def test_removing_knots_stays_within_the_tolerance(periodic):
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    curve = Curve(np.column_stack([np.cos(angles), np.sin(2 * angles)]), periodic=periodic)
    lean = curve.remove_knots(1e-3)
    assert len(lean.points) < 45
    assert np.linalg.norm(sample(lean, 900) - sample(curve, 900), axis=1).max() <= 1e-3


def test_reducing_too_far_reports_the_true_deviation():
    with pytest.raises(ToleranceError, match="would move the shape by 1,") as caught:
        Curve.bezier([(0, 0), (1, 2), (2, 0)]).reduce(0.5)
    assert caught.value.deviation == pytest.approx(1, rel=1e-6)


def test_a_periodic_part_may_cross_the_seam():
    curve = wavy(periodic=True)
    assert_close(sample(curve.part(0.8, 1.3)), curve.evaluate(np.linspace(0.8, 1.3, 102)))


def test_extending_keeps_the_old_part():
    curve = wavy()
    longer = curve.part(-0.1, 1.2)
    assert_same_shape(curve, longer.part(0, 1))
    assert_close(longer.evaluate(1.2), scipy_spline(curve.points, 3, curve.knots, False)(1.2))


def test_tilt_and_radius_follow_refinement():
    curve = wavy(tilts=[0, 1, 0, 2, 1, 0], radii=[1, 2, 3, 2, 1, 2], weights=[1, 2, 1, 3, 1, 1])
    t, refined = spread_over(curve.domain), curve.subdivide().elevate().transform(2 * np.eye(3))
    assert_close(
        refined.tilt(t), reference_curve(curve.with_points(np.outer(curve.tilts, [1, 0, 0])), t)[:, 0]
    )
    assert_close(refined.radius(t), curve.radius(t))


def test_shapes_are_immutable():
    points = xyz([(0, 0), (1, 1), (2, 0)])
    curve = Curve.bezier(points)
    points[0] = 9
    assert_close(curve.points[0], 0)
    for array in (curve.points, curve.weights, curve.knots):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError):
        curve.points = points


def test_a_long_curve_refines():
    curve = Curve(np.random.default_rng(1).normal(size=(100_000, 3)))
    assert_same_shape(curve, curve.subdivide().elevate())


SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Curve(SQUARE[:3]), "at least 4 points for degree 3, got 3"),
        (lambda: Curve([(0, 0), (1,)], 1), "rows of equal length"),
        (lambda: Curve([(0, 0), (np.nan, 0)], 1), "finite"),
        (lambda: Curve([("0", "0"), ("1", "1")], 1), "numbers"),
        (lambda: Curve([1, 2, 3, 4]), "2 or 3 coordinates"),
        (lambda: Curve(SQUARE, 1.5), "whole number"),
        (lambda: Curve(SQUARE, 0), "from 1"),
        (lambda: Curve(SQUARE, knots=[0, 1]), "8 knots"),
        (lambda: Curve(SQUARE, 1, [0, 0, 2, 1, 3, 3]), "never decrease"),
        (lambda: Curve(SQUARE, 1, [0, 0, 1, 1, 2, 2]), "at most 1 times"),
        (lambda: Curve(SQUARE, knots=[1] * 8), "span a range"),
        (lambda: Curve(SQUARE, 1, [0, 1, 3, 4, 5, 9], periodic=True), "repeat"),
        (lambda: Curve(SQUARE, weights=[1, 0, 1, 1]), "above zero"),
        (lambda: Curve(SQUARE, weights=[1, 1]), "one for each point"),
        (lambda: Curve(SQUARE).evaluate(1.01), r"in \[0, 1\], got 1.01"),
        (lambda: Curve(SQUARE).evaluate(float("nan")), "finite"),
        (lambda: Curve(SQUARE).split(0), "between the ends"),
        (lambda: Curve(SQUARE).insert_knot(0.5, 4), "at most 3 times"),
        (lambda: Curve(SQUARE).elevate(500), "limit of 128"),
        (lambda: wavy().subdivide(4_000_000), "limit"),
        (lambda: Curve(SQUARE).transform(np.eye(2)), "matrix"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(GeometryError, match=message):
        attempt()
