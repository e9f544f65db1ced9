import numpy as np
import pytest
from hypothesis import given

from splinewright import geometry as g
from splinewright.geometry import Curve
from support.shapes import (
    assert_close,
    random_curve,
    seeds,
    wavy,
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


def test_continuity():
    assert g.continuity(wavy().insert_knot(0.5, 3), 0.5) == (3, 2)
    assert g.continuity(g.circle(), 0) == (1, 2)
    assert g.continuity(Curve([(0, 0), (1, 0), (1, 1)], 1), 0.5) == (0, 0)
    assert g.joint_continuity(g.line((1, -3), (1, 0)), g.arc()) == (0, 1)
    assert g.joint_continuity(g.arc(), g.arc()) == (-1, -1)
