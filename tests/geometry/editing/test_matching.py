import numpy as np
import pytest

from splinewright import geometry as g
from support.shapes import (
    assert_close,
    hill,
    sample,
    wavy,
)


def shifted(shape, *by):
    return shape.transform(np.column_stack([np.eye(3), by]))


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
