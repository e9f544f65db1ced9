import numpy as np
import pytest
import shapely

from splinewright import geometry as g
from splinewright.geometry import Curve, tessellate
from support.meshes import describe, moved
from support.outlines import assert_same_region, awkward, polygon, region
from support.shapes import assert_close


def test_filling_with_holes_and_islands():
    square = Curve([(-4, -3), (-4, 3), (0, 3), (4, 3), (4, -3)], 1, periodic=True)
    curves = [
        moved(g.circle(1.5), -2),
        square,
        moved(g.circle(), 2),
        moved(g.circle(0.5), -2),
        moved(g.circle(), z=3),
    ]
    turn = np.linalg.qr(np.random.default_rng(2).normal(size=(3, 3)))[0]
    found = describe(tessellate([curve.transform(turn) for curve in curves], 1e-4, fill=True))
    assert (found.parts, found.euler) == (3, 1)
    assert found.area == pytest.approx(48 + np.pi * (0.25 - 2.25), rel=1e-4)


def test_an_outline_that_overshoots():
    mesh = tessellate(polygon((5, 0), (5, 4), (10, 4), (10, 0), (4.999, 0)), fill=True)
    assert describe(mesh).area == pytest.approx(20)


def test_holes_that_touch():
    holes = [polygon((3, 3), (2, 12), (9, 15)), polygon((9, 21), (2, 12), (7, 22))]
    mesh = tessellate([polygon((0, 0), (20, 0), (20, 25), (0, 25)), *holes], fill=True)
    assert describe(mesh).area == pytest.approx(454.5)


@pytest.mark.parametrize(("rule", "area"), [("nested", 26), ("non_zero", 28), ("even_odd", 22)])
def test_the_rules(rule, area):
    square = polygon((0, 0), (4, 0), (4, 4), (0, 4))
    curves = [square, square.move((2, 2)), polygon((0, 1), (1, 1), (1, 3), (0, 3))]
    assert describe(tessellate(curves, fill=True, rule=rule)).area == pytest.approx(area)


def test_vertices_at_crossings_know_their_place():
    curves = [g.circle(), moved(g.circle(), 1).reverse()]
    mesh = tessellate(curves, 1e-4, fill=True)
    for number, curve in enumerate(curves):
        ours = mesh.vertex_shapes == number
        assert_close(curve.evaluate(mesh.vertex_parameters[ours, 0]), mesh.vertices[ours], 1e-3)


@pytest.mark.parametrize("seed", range(100))
def test_fills_agree_with_shapely(seed):
    random, rule = np.random.default_rng(seed), ("non_zero", "even_odd")[seed % 2]
    curves = [awkward(random) for _ in range(3)]
    mesh = tessellate(curves, 1e-3, fill=True, rule=rule)
    triangles = shapely.polygons(mesh.vertices[mesh.triangles, :2])
    assert shapely.is_ccw(shapely.get_exterior_ring(triangles)).all()
    covered = shapely.union_all(triangles)
    assert describe(mesh).area == pytest.approx(covered.area)
    assert_same_region(covered, region(curves, rule), 1.5e-3)
