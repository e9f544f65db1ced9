import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import BOTH_KINDS, active_shapes, census, made, ops
from support.shapes import assert_close, hill, wavy

pytestmark = pytest.mark.usefixtures("blender")
CLICKS = [(0, 0, 0), (2, 0, 0), (3, 1, 0), (2, 3, 0), (0, 2, 0)]


def drawn(points, corners=(), **settings):
    ops.draw_curve(
        points=[{"name": "", "location": p, "corner": k in corners} for k, p in enumerate(points)], **settings
    )
    return active_shapes()[0]


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("method", ["THROUGH", "CONTROL"])
def test_a_corner_is_sharp_and_on_the_curve(method, closed):
    curve = drawn(CLICKS, [2], method=method, closed=closed)
    t = g.closest_point(curve, CLICKS[2]).parameter
    assert (
        curve.periodic == closed
        and g.continuity(curve, round(t, 6) if closed else g.corners(curve)[0]).geometric == 0
    )
    assert (g.closest_point(curve, CLICKS).distance.max() < 1e-5) == (method == "THROUGH")


@BOTH_KINDS
def test_continuing_a_curve_leaves_it_as_it_was(native):
    obj = made(wavy(), native)
    curve = drawn([wavy().points[0], (-1, -2, 0), (-3, 0, 0)], object_name=obj.name)
    assert (
        not len(g.corners(curve))
        and g.closest_point(curve, wavy().evaluate([0.2, 0.9])).distance.max() < 1e-5
    )
    assert_close(curve.evaluate(curve.domain), [(-3, 0, 0), wavy().points[-1]], 1e-5)


def test_one_point_is_no_curve():
    with pytest.raises(RuntimeError, match="at least 2"):
        drawn(CLICKS[:1])
    assert not any(census().values())


@BOTH_KINDS
def test_dragging_works_in_the_world(native):
    obj = made(wavy(), native, scale=(2, 1, 3), rotation_euler=(0, 0, 1))
    (before,) = active_shapes()
    t = float(np.mean(before.domain))
    ops.drag_shape(place=(t, 0, 0), offset=(0, 1, 0))
    (after,) = scene.read(obj, world=True)
    assert_close(after.evaluate(np.mean(after.domain)) - before.evaluate(t), (0, 1, 0), 1e-5)


@pytest.mark.parametrize("patch", [hill(), g.to_triangles(hill())[0]])
def test_a_neighbour_shares_the_seam_through_a_drag(patch):
    made(patch)
    ops.add_neighbour(side=1)
    ops.drag_shape(shape_index=1, place=(0.1, 0.45, 0.45), offset=(0, 0, 1))
    (seam,) = g.seams(active_shapes())
    assert seam.gaps.max() < 1e-5


def test_match_takes_the_edges_that_were_clicked():
    target, obj = made(wavy(), location=(0, 9, 0)), made(wavy())
    ops.match(object_name=obj.name, side=0, target_name=target.name, target_side=1)
    assert g.joint_continuity(scene.read(target, world=True)[0], active_shapes()[0], 1e-4).geometric >= 1
