import numpy as np
import pytest

from splinewright import geometry as g
from support.outlines import polygon
from support.shapes import assert_close

BOX = polygon((0, 0), (4, 0), (4, 2), (0, 2))


@pytest.mark.parametrize("radius", [0.5, 1])
def test_a_rectangle_gets_quarter_circles(radius):
    rounded = g.fillet(BOX, radius)
    assert rounded.periodic and not len(g.corners(rounded))
    assert rounded.length() == pytest.approx(12 - (8 - 2 * np.pi) * radius)


def test_a_radius_that_is_too_large_is_refused_or_limited():
    with pytest.raises(g.GeometryError, match="about 1 does"):
        g.fillet(BOX, 3)
    assert g.fillet(BOX, 3, limit=True).length() == pytest.approx(4 + 2 * np.pi)


def test_chosen_corners_of_a_path_in_space_keep_its_radii():
    pipe = g.Curve([(0, 0, 0), (2, 0, 0), (2, 2, 0), (2, 2, 2)], 1, radii=[2, 2, 2, 2])
    assert g.fillet(pipe, 1).length() == pytest.approx(2 + np.pi)
    one = g.fillet(pipe, 1, at=0.7)
    assert_close(one.evaluate(g.corners(one)), [(2, 0, 0)])
    assert_close(one.radii, 2)


def test_curved_sides_get_a_true_arc():
    (lens,) = g.combine(g.circle(), g.circle().move((1, 0)), "intersection")
    rounded = g.fillet(lens, 0.2)
    assert not len(g.corners(rounded))
    assert_close(np.unique(g.curvature(rounded, np.linspace(0.001, 0.999, 99)).round(6)), (1, 5))
    assert g.bounds(rounded)[1][1] == pytest.approx(0.2 + np.sqrt(0.8**2 - 0.25))
