import numpy as np
import pytest
from hypothesis import given

from splinewright.geometry import ToleranceError
from support.shapes import (
    assert_close,
    assert_same_shape,
    hill,
    random_surface,
    reference_grid,
    sample,
    seeds,
    spread_over,
)


@given(seeds)
def test_surface_evaluation_agrees_with_scipy(rng):
    surface = random_surface(rng)
    us, vs = rng.uniform(*surface.domain[0], 7), spread_over(surface.domain[1], 5)
    expected = reference_grid(surface, us, vs)
    assert_close(surface.evaluate_grid(us, vs), expected)
    assert_close(surface.evaluate(us[:, None], vs), expected)
    assert_close(surface.iso_curve(us[0], "u").evaluate(vs), expected[0])
    assert_close(surface.transpose().evaluate(vs[1], us[2]), expected[2, 1])
    assert_close(surface.subdivide(0, 60).evaluate_grid(us, vs), expected)


@given(seeds)
def test_surface_derivatives_agree_with_splipy(rng):
    import splipy

    surface = random_surface(rng, "clamped", rational=True)
    bases = [
        splipy.BSplineBasis(p + 1, knots) for p, knots in zip(surface.degree, surface.knots, strict=True)
    ]
    peer = splipy.Surface(*bases, surface.homogeneous.swapaxes(0, 1).reshape(-1, 4), True)
    u, v = (rng.uniform(*ends) for ends in surface.domain)
    for order in ((1, 0), (0, 1), (1, 1), (2, 0)):
        expected = peer.derivative(u, v, order).ravel()
        assert_close(surface.derivative(u, v, order), expected, 1e-9 * (1 + np.abs(expected).max()))
    assert_close(surface.normal(u, v), peer.normal(u, v), 1e-9)


@given(seeds)
def test_refining_never_moves_a_surface(rng):
    surface, axis = random_surface(rng, spread=10), int(rng.integers(2))
    t = rng.uniform(*surface.domain[axis])
    for refined in (
        surface.subdivide(),
        surface.subdivide(axis, 2),
        surface.elevate(2),
        surface.insert_knot(t, axis),
    ):
        assert_same_shape(surface, refined)
        assert refined.periodic == surface.periodic
    assert surface.elevate(1, axis).degree[1 - axis] == surface.degree[1 - axis]
    for piece in (*surface.split(t, axis), *surface.to_beziers()):
        expected = reference_grid(surface, *(spread_over(ends, 5) for ends in piece.domain))
        assert_close(sample(piece, 5), expected.reshape(-1, 3), 1e-12 * surface.size)


def test_surface_reduction_and_knot_removal():
    surface = hill((5, 6))
    assert_close(surface.elevate().reduce(1e-9).points, surface.points, 1e-9)
    assert_close(surface.subdivide().remove_knots(1e-9).points, surface.points, 1e-9)
    with pytest.raises(ToleranceError):
        surface.reduce(1e-4)
