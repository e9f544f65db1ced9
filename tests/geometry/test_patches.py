import numpy as np
import pytest
from hypothesis import given

from splinewright.geometry import GeometryError, Surface, ToleranceError, Triangle
from support.shapes import (
    assert_close,
    assert_same_shape,
    hill,
    random_surface,
    random_triangle,
    reference_grid,
    reference_triangle,
    sample,
    seeds,
    spread_over,
    triangle_grid,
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


@given(seeds)
def test_triangle_evaluation_and_derivatives(rng):
    triangle, places = random_triangle(rng), rng.dirichlet([3, 3, 3], 9)
    assert_close(triangle.evaluate(places), reference_triangle(triangle, places))
    many = rng.dirichlet([1, 1, 1], 45_000)  # enough for the fast path
    assert_close(triangle.evaluate(many)[::999], reference_triangle(triangle, many[::999]))
    for order, step in (((1, 0), [-1e-6, 1e-6, 0]), ((0, 1), [-1e-6, 0, 1e-6])):
        expected = (triangle.evaluate(places + step) - triangle.evaluate(places - step)) / 2e-6
        assert_close(triangle.derivative(places, order), expected, 1e-7)


@given(seeds)
def test_triangles_agree_with_the_bezier_package(rng):
    bezier = pytest.importorskip("bezier", reason="it has no build for this Python")
    triangle, places = random_triangle(rng, rational=False), rng.dirichlet([1, 1, 1], 9)
    peer = bezier.Triangle(triangle.points.T, triangle.degree)
    assert_close(
        triangle.evaluate(places), peer.evaluate_barycentric_multi(np.asfortranarray(places), False).T
    )
    assert_close(triangle.elevate().points, peer.elevate().nodes.T)
    for child in peer.subdivide():
        assert min(np.abs(part.points - child.nodes.T).max() for part in triangle.subdivide()) < 1e-12


@given(seeds)
def test_refining_never_moves_a_triangle(rng):
    triangle, point = random_triangle(rng, spread=10), rng.dirichlet([2, 2, 2])
    assert_same_shape(triangle, triangle.elevate(4))
    assert_close(triangle.elevate(2).reduce(1e-9, 2).points, triangle.points, 1e-9)
    grid = triangle_grid(17) / 17
    for corner, child in enumerate(triangle.split(point)):
        corners = np.eye(3)
        corners[corner] = point
        assert_close(sample(child), reference_triangle(triangle, grid @ corners))
    u, v = rng.random(2)
    assert_close(triangle.to_surface().evaluate(u, v), triangle.evaluate([(1 - u) * (1 - v), u * (1 - v), v]))
    assert_close(triangle.reverse().evaluate(point), triangle.evaluate(point[[0, 2, 1]]))
    assert len(triangle.subdivide(2)) == 9


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Surface(np.zeros((4, 3, 3))), r"got 3 \(along v\)"),
        (lambda: Surface(np.zeros((4, 3))), "a grid of points"),
        (lambda: hill().split(0.5, 2), "axis"),
        (lambda: hill().evaluate([0, 1], [0, 0.5, 1]), "one shape"),
        (lambda: Surface(np.zeros((4, 4, 3))).normal(0.5, 0.5), "no normal"),
        (lambda: Triangle(np.zeros((5, 3))), "3, 6, 10"),
        (lambda: Triangle(np.eye(3)).evaluate([1, 1, 1]), "sum to 1"),
        (lambda: Triangle(np.eye(3)).evaluate([2, -1, 0]), "0 or more"),
        (lambda: Triangle(np.eye(3)).split([1, 0, 0]), "not a corner"),
        (lambda: Triangle(np.eye(3)).elevate(50), "limit of 40"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(GeometryError, match=message):
        attempt()
