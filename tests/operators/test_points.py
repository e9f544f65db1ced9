import bpy
import pytest

from splinewright import geometry as g
from support.objects import (
    BOTH_KINDS,
    active_shapes,
    assert_shows,
    made,
    ops,
    select_points,
)
from support.shapes import assert_close, hill, wavy

pytestmark = pytest.mark.usefixtures("blender")


@BOTH_KINDS
def test_control_points(native):
    obj = made(wavy(), native)
    bpy.context.scene.cursor.location = 2.5, 2, 0
    ops.add_point()
    assert g.closest_point(active_shapes()[0], (2.5, 2, 0)).distance < 1e-5
    obj = made(wavy(), native)
    select_points(obj, [0])
    ops.extrude_points(offset=(-1, 0, 0))
    ops.set_weight(weight=3)
    assert_close(active_shapes()[0].homogeneous[:2], [(-3, 0, 0.9, 3), (0, 0, 0.3, 1)], 1e-6)
    ops.delete_points()
    assert_close(active_shapes()[0].points, wavy().points, 1e-6)
    select_points(obj, [2])
    ops.set_closed()
    assert active_shapes()[0].periodic
    ops.drag_weight(leg=0, share=0.75)
    assert active_shapes()[0].weights[:3] == pytest.approx([1, 3, 1])


@BOTH_KINDS
def test_rows_of_a_surface(native):
    obj = made(hill((5, 5)), native)
    select_points(obj, range(5))
    ops.extrude_points()
    assert sorted(active_shapes()[0].weights.shape) == [5, 6]
    ops.delete_points()
    assert_close(active_shapes()[0].points, hill((5, 5)).points, 1e-6)
    select_points(obj, [7])
    with pytest.raises(RuntimeError, match="whole rows"):
        ops.delete_points()


def test_knots():
    made(wavy())
    ops.set_knots(index=4, value=0.1)
    assert active_shapes()[0].knots[4] == pytest.approx(0.1)
    ops.set_knots(mode="LIST", knots="0, 1, 2, 3, 4, 5, 6, 7, 8, 9")
    assert active_shapes()[0].domain == (3, 6)
    with pytest.raises(RuntimeError, match="never decrease"):
        ops.set_knots(mode="ONE", index=4, value=8)
    ops.set_knots(mode="EVEN")
    assert_shows(bpy.context.object, [wavy()])
