import numpy as np
import pytest
from hypothesis import given

from support.shapes import (
    assert_close,
    assert_same_shape,
    random_triangle,
    reference_triangle,
    sample,
    seeds,
    triangle_grid,
)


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
