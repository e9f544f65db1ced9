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
    random_triangle,
    sample,
    seeds,
    wavy,
)


def shifted(shape, *by):
    return shape.transform(np.column_stack([np.eye(3), by]))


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


def test_join_takes_any_order_and_direction():
    curve = wavy(weights=[1, 2, 1, 3, 1, 2])
    a, b, c = g.split_at(curve, [0.3, 0.6])
    joined = g.join([b.elevate(), c.reverse(), a])
    assert g.deviation(joined, curve) < 1e-9
    assert g.join([g.line((0, 0), (1, 0)), g.line((5, 0), (2, 0))]).length() == pytest.approx(5)
    ring = g.join(g.split_at(g.circle(), [0.1, 0.4, 0.77]))
    assert ring.periodic
    assert_close(np.linalg.norm(sample(ring), axis=1), 1)


@pytest.mark.parametrize("continuity", ["G0", "G1", "G2", "C1", "C2"])
@pytest.mark.parametrize(
    "curve", [shifted(wavy(weights=[2, 1, 3, 1, 1, 1]), -6, 1, 0), g.line((-1, 1), (-5, 2))], ids=repr
)
def test_matching_curves(curve, continuity):
    matched = g.match(curve, g.arc(), continuity)
    far = int(np.argmax(np.linalg.norm(curve.evaluate([0, 1]) - (0, 1, 0), axis=1)))
    assert_close(matched.evaluate(far), curve.evaluate(far))
    found = g.joint_continuity(g.arc(), matched if far else matched.reverse(), 1e-9)
    assert found[continuity[0] == "G"] >= int(continuity[1])


TARGETS = [hill((4, 4), weights=1 + 0.2 * np.eye(4)).transpose(), g.to_triangles(hill((3, 3), (2, 2)))[0]]


@pytest.mark.parametrize("target", TARGETS, ids=repr)
@pytest.mark.parametrize(
    "patch",
    [shifted(hill((5, 4), (2, 3)), 0, -3.4, 0), g.flat_triangle(3, [(3, -0.2), (1, -3), (0, -0.3)])],
    ids=repr,
)
def test_matching_patches(patch, target):
    def at(shape, point):
        found = g.closest_point(shape, point)
        place = found.parameter if isinstance(shape, g.Surface) else [found.parameter]
        return (
            found.distance,
            shape.normal(*place),
            g.gaussian_curvature(shape, *place),
            abs(g.mean_curvature(shape, *place)),
        )

    matched = g.match(patch, target, "G2")
    edge = min(target.boundaries(), key=lambda curve: curve.evaluate(0.5)[1])
    for point in edge.evaluate([0.2, 0.5, 0.9]):
        ours, theirs = at(matched, point), at(target, point)
        assert ours[0] < 1e-9
        assert abs(ours[1] @ theirs[1]) == pytest.approx(1, abs=1e-9)
        assert ours[2:] == pytest.approx(theirs[2:], abs=1e-6)
    assert sample(matched)[:, 1].max() < 1e-9


def test_matching_tubes_whose_seams_differ():
    turned = g.cylinder(1, 1).transform([[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 2]])
    assert_close(np.hypot(*sample(g.match(turned, g.cylinder()))[:, :2].T), 1, 1e-9)


def test_cutting_at_crossings():
    parts = g.cut_at_crossings([g.circle(), g.line((-2, 0.5), (2, 0.5)), g.line((5, 5), (6, 6))])
    assert sorted(part.length() for part in parts) == pytest.approx(
        sorted([2 * np.pi / 3, 4 * np.pi / 3, 2 - 0.75**0.5, 3**0.5, 2 - 0.75**0.5, 2**0.5])
    )


def test_rebuilding():
    ring = g.rebuild(g.circle(), 12)
    assert (len(ring.points), ring.degree, ring.periodic, ring.rational) == (12, 3, True, False)
    assert g.deviation(ring, g.circle()) < 3e-4
    assert_same_shape(wavy(), g.rebuild(wavy(), 6), 1e-9)
    sheet = g.rebuild(hill(), (9, 7), (2, 4))
    assert sheet.points.shape[:2] == (9, 7) and g.deviation(sheet, hill()) < 5e-3
    assert g.rebuild(hill(), (None, 7)).points.shape[:2] == (4, 7)
    assert g.rebuild(random_triangle(np.random.default_rng(1), 5), degree=3).degree == 3


@given(seeds)
def test_cubic_form(rng):
    curve = random_curve(rng)
    cubic, exact = g.to_cubic(curve, 1e-4), curve.degree <= 3 and not curve.rational
    assert (cubic.degree, cubic.rational, cubic.periodic) == (3, False, curve.periodic)
    assert np.linalg.norm(sample(cubic, 200) - sample(curve, 200), axis=1).max() <= (1e-12 if exact else 1e-4)


def test_triangles_and_tensor_patches_convert_exactly():
    triangle = random_triangle(np.random.default_rng(4), 4, rational=True)
    (back,) = g.to_triangles(triangle.to_surface())
    assert_same_shape(triangle, back)
    surface = hill((3, 4), (2, 3), weights=1 + np.eye(3, 4))
    lower, upper = g.to_triangles(surface)
    assert_close(
        [lower.evaluate((0.5, 0.2, 0.3)), upper.evaluate((0.5, 0.2, 0.3))],
        surface.evaluate([0.2, 0.8], [0.3, 0.7]),
    )
