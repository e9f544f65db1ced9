import numpy as np
import pytest
import shapely

from splinewright import geometry as g
from support.outlines import assert_same_region, awkward, polygon, region, signed_area
from support.shapes import assert_close, sample

LENS = 2 * np.pi / 3 - np.sqrt(3) / 2


@pytest.mark.parametrize(
    ("operation", "area"), [("union", 2 * np.pi - LENS), ("difference", np.pi - LENS), ("intersection", LENS)]
)
def test_two_circles_give_exact_arcs(operation, area):
    (found,) = g.combine(g.circle(), g.circle().move((1, 0)).reverse(), operation)
    points = sample(found, 200)
    misses = np.abs(np.linalg.norm(points[:, None] - [(0, 0, 0), (1, 0, 0)], axis=-1) - 1)
    assert found.periodic and misses.min(axis=1).max() < 1e-12
    assert signed_area(found) == pytest.approx(area, rel=1e-5)


def test_outlines_that_coincide():
    turned = g.circle().rotate(0.4).elevate().reverse()
    (same,) = g.combine(g.circle(), turned)
    assert_close(same.points, g.circle().points)
    assert g.combine(g.circle(), turned, "difference") == []
    square = polygon((0, 0), (1, 0), (1, 1), (0, 1))
    (both,) = g.combine(square, square.move((1 + 1e-7, 0.5)))
    assert both.degree == 1 and both.length() == pytest.approx(7)


def test_a_hole_runs_clockwise_in_any_plane():
    outer, hole = sorted(g.combine(g.circle(2), g.circle(), "difference"), key=signed_area, reverse=True)
    assert signed_area(hole) < 0 < signed_area(outer)
    tilted = [curve.rotate(1, (1, 2, 3)).move((5, 6, 7)) for curve in (g.circle(), g.circle().move((1, 0)))]
    assert g.combine(*tilted)[0].length() == pytest.approx(8 * np.pi / 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((g.arc(),), "closed outlines"),
        ((g.circle(), g.circle().move((0, 0, 1))), "one plane"),
        ((g.circle(), [], "or"), "operation"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(g.GeometryError, match=message):
        g.combine(*arguments)


@pytest.mark.parametrize("seed", range(120))
def test_results_agree_with_shapely(seed):
    random = np.random.default_rng(seed)
    ours, theirs = [[awkward(random) for _ in range(2)] for _ in range(2)]
    operation, rule = ("union", "difference", "intersection")[seed % 3], ("non_zero", "even_odd")[seed % 2]
    found = g.combine(ours, theirs, operation, rule=rule)
    assert all(curve.periodic for curve in found)
    assert_same_region(
        region(found), getattr(shapely, operation)(region(ours, rule), region(theirs, rule)), 5e-4
    )
