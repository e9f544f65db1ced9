import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import made, ops, select_points
from support.shapes import assert_close, hill, wavy

pytestmark = pytest.mark.usefixtures("blender")


def symmetric(half):
    obj = made(half)
    ops.symmetry()
    return obj


def assert_symmetric_and_smooth(obj):
    bpy.context.view_layer.update()
    (shape,) = scene.read(obj)
    assert g.deviation(shape, shape.mirror("X")) < 1e-5
    if isinstance(shape, g.Curve):
        (t,) = g.intersect_plane(shape, (0, 0, 0), (1, 0, 0)).parameters
        assert_close(np.abs([shape.tangent(t, "left"), shape.tangent(t)]), [(1, 0, 0)] * 2, 1e-5)
    else:
        assert_close(shape.normal(0.499999, np.linspace(0, 1, 5))[:, 0], 0, 1e-4)
    return shape


@pytest.mark.parametrize("half", [wavy(), hill(), g.arc()])
def test_either_side_may_be_edited(half):
    obj = symmetric(half)
    for index in range(0, len(obj.data.vertices), 1 + len(obj.data.vertices) // 7):
        select_points(obj, [index])
        height = obj.data.vertices[index].co.z
        bpy.ops.transform.translate(value=(0.05, 0.1, 0.3))
        assert_symmetric_and_smooth(obj)
        bpy.ops.object.mode_set(mode="OBJECT")
        assert obj.data.vertices[index].co.z == pytest.approx(height + 0.3, abs=1e-5)


def test_knots_extrusions_and_deletions_happen_on_both_sides():
    obj = symmetric(wavy().with_points(weights=np.ones(6)))
    count = len(scene.read(obj)[0].points)
    ops.insert_knot(parameter=0.2)
    assert len(assert_symmetric_and_smooth(obj).points) == count + 2
    select_points(obj, [0])
    ops.extrude_move(TRANSFORM_OT_translate={"value": (0, 0, 2)})
    assert len(assert_symmetric_and_smooth(obj).points) == count + 4
    select_points(obj, [2])
    ops.delete_points()
    assert len(assert_symmetric_and_smooth(obj).points) == count + 2


@pytest.mark.parametrize("falloff", [0, 2])
def test_a_drag_follows_exactly_and_keeps_the_symmetry(falloff):
    obj = symmetric(hill())
    before = scene.read(obj)[0].evaluate(0.3, 0.4)
    ops.drag_shape(place=(0.3, 0.4, 0), offset=(0.1, 0.2, 0.3), falloff=falloff)
    assert_close(assert_symmetric_and_smooth(obj).evaluate(0.3, 0.4) - before, (0.1, 0.2, 0.3), 1e-5)


def test_symmetry_can_be_switched_off():
    obj = symmetric(wavy())
    ops.symmetry(plane="NONE")
    obj.data.vertices[0].co.z += 1
    bpy.context.view_layer.update()
    assert abs(obj.data.vertices[0].co.z - obj.data.vertices[-1].co.z) == pytest.approx(1)
