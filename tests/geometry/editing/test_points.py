import numpy as np
import pytest
from hypothesis import given

from splinewright import geometry as g
from splinewright.geometry import Curve, GeometryError
from support.shapes import (
    assert_close,
    assert_same_shape,
    hill,
    random_curve,
    seeds,
    wavy,
)


def revalidated(curve):
    return Curve(curve.points, curve.degree, curve.knots, curve.weights, curve.periodic)


@given(seeds)
def test_point_edits_give_sound_curves(rng):
    curve = random_curve(rng)
    t = rng.uniform(*curve.domain)
    assert_close(revalidated(g.add_point(curve, t, (0, 0, 1))).evaluate(t), curve.evaluate(t) + (0, 0, 1))
    if len(curve.points) > 3 and len(curve.breaks) > 3:
        assert len(revalidated(g.delete_points(curve, [int(rng.integers(len(curve.points)))])).points) < len(
            curve.points
        )
    assert revalidated(g.set_closed(curve, not curve.periodic)).periodic != curve.periodic
    if not curve.periodic:
        assert_close(
            revalidated(g.extrude_points(curve, (1, 0, 0), True)).points[0], curve.points[0] + (1, 0, 0)
        )


def test_bezier_segments_come_and_go_whole():
    curve = g.to_cubic(wavy(), 1e-9)
    assert_close(g.delete_points(curve, [3]).points, np.delete(curve.points, [2, 3, 4], axis=0))
    assert_close(g.extrude_points(curve, (3, 0, 0)).points[:10], curve.points)
    closed = g.set_closed(curve)
    assert g.continuity(closed, 0).geometric >= 1
    assert_close(g.set_closed(closed, False).points, curve.points)


def test_rows_of_a_surface():
    surface = hill((5, 4))
    assert_close(g.delete_points(surface, [2], "u").points, np.delete(surface.points, 2, axis=0))
    assert_close(
        g.extrude_points(surface, (0, 1, 0), axis="v").points[:, -1], surface.points[:, -1] + (0, 1, 0)
    )
    assert_same_shape(g.cylinder(), g.set_closed(g.cylinder().clamp(), axis=0))
    with pytest.raises(GeometryError, match="axis"):
        g.set_closed(surface)
