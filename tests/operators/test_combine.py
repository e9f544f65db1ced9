import bpy
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    BOTH_KINDS,
    active_shapes,
    made,
    ops,
    select,
)
from support.shapes import assert_close, hill

pytestmark = pytest.mark.usefixtures("blender")


@BOTH_KINDS
def test_joining_matching_and_cutting(native):
    first, second = made(g.line((0, 0), (1, 0)), native), made(g.arc(), not native, location=(2.5, 0, 0))
    select(first, second)
    ops.match(continuity="G2")
    ours, theirs = (scene.read(obj, world=True)[0] for obj in (first, second))
    assert g.joint_continuity(ours, theirs.reverse(), 1e-4).geometric == 2
    ops.join()
    assert list(bpy.context.scene.objects) == [second]
    assert active_shapes()[0].length() == pytest.approx(ours.length() + theirs.length(), rel=1e-5)
    ring, bar = made(g.circle(), native, location=(0, 0, 9)), made(g.line((-2, 0.5, 9), (2, 0.5, 9)))
    select(ring, bar)
    ops.cut_at_crossings()
    assert [len(scene.read(obj)) for obj in (ring, bar)] == [2, 3]


def test_matching_patches():
    ours, theirs = made(hill(), location=(3.3, 0, 0.2)), made(hill(), native=True)
    select(ours, theirs)
    ops.match()
    (matched,) = scene.read(ours, world=True)
    assert_close(
        [matched.evaluate(0, 0.3), matched.normal(0, 0.3)],
        [hill().evaluate(1, 0.3), hill().normal(1, 0.3)],
        1e-5,
    )


def test_joining_into_a_child_and_inserting_where_a_knot_is_full():
    parent, child = made(g.line((0, 0), (1, 0)), location=(0, 5, 0)), made(g.line((1, 0), (2, 0)))
    child.parent = parent
    select(parent, child)
    ops.join()
    assert_close(active_shapes()[0].points, [(0, 5, 0), (1, 5, 0), (2, 5, 0)], 1e-6)
    made(g.torus())
    ops.insert_knot()
    assert active_shapes()[0].weights.shape == (9, 9)
