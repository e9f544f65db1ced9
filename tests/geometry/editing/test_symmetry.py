import numpy as np
import pytest

from splinewright import geometry as g
from support.shapes import assert_close, hill, sample, wavy


@pytest.mark.parametrize(
    ("half", "whole"),
    [
        (g.arc(1, 0, np.pi / 2), g.arc(1, 0, np.pi)),
        (g.arc(1, -np.pi / 2, np.pi / 2).elevate().subdivide(), g.circle()),
        (g.arc(1, np.pi / 2, 3).reverse(), g.arc(1, np.pi - 3, 3)),
        (g.circle().rotate(0.3), g.circle()),
        (g.cylinder(), g.cylinder()),
        *((g.Curve([(1, 0), (1, 1), (-1, 1), (-1, 0)], degree, periodic=True),) * 2 for degree in (2, 3)),
        (
            g.Curve([(0, 0), (1, 0), (1, 1), (0, 2)], 1),
            g.Curve([(-1, 0), (1, 0), (1, 1), (0, 2), (-1, 1)], 1, periodic=True),
        ),
    ],
)
def test_a_half_that_meets_the_mirror_squarely_keeps_its_shape(half, whole):
    (found,) = g.symmetrize(half.move((2, 0, 0)), "X", (2, 0, 0))
    assert g.deviation(found, whole.move((2, 0, 0))) < 1e-9
    assert g.symmetrize(found, "-X", (2, 0, 0))[0].points.shape == found.points.shape


def test_a_slanted_half_becomes_smooth():
    (whole,) = g.symmetrize(hill().move((0.05, 0, 0)))
    assert_close(whole.normal(0.5, np.linspace(0, 1, 7))[:, 0], 0)
    assert g.deviation(whole, whole.mirror("X")) < 1e-9


def test_what_does_not_reach_the_mirror_gets_an_image():
    ours, image = g.symmetrize(wavy().move((4, 0, 0)))
    assert_close(image.points[::-1], ours.points * (-1, 1, 1))


@pytest.mark.parametrize("falloff", [0, 2])
@pytest.mark.parametrize(
    ("shape", "place"),
    [(g.circle(), [0.3]), (g.torus(), [0.1, 0.99]), (g.spherical_triangle(), [(0.2, 0.3, 0.5)])],
)
def test_a_dragged_point_follows_exactly(shape, place, falloff):
    moved = g.drag(shape, np.ravel(place), (0.1, 0.2, 0.3), falloff)
    assert_close(moved.evaluate(*place) - shape.evaluate(*place), (0.1, 0.2, 0.3))
    assert np.abs(sample(moved) - sample(shape)).min() < 0.1 or falloff


def test_dragging_is_the_least_change():
    curve = wavy().with_points(weights=np.ones(6))
    row = np.array([[curve.with_points(np.outer(np.eye(6)[k], (1, 0))).evaluate(0.4)[0] for k in range(6)]])
    assert_close(g.drag(curve, 0.4, (0, 0, 1)).points - curve.points, np.linalg.pinv(row) * (0, 0, 1))
