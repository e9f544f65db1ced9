import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    assert_sound,
    assert_unmoved,
    made,
    native_curve,
    ops,
    select,
    select_points,
    select_row,
)
from support.shapes import assert_close, hill, wavy

pytestmark = pytest.mark.usefixtures("blender")
MOVED = {"TRANSFORM_OT_translate": {"value": (0, 0, 2)}}


def selected(obj):
    obj.update_from_editmode()
    return [vertex.index for vertex in obj.data.vertices if vertex.select]


def finished(obj, count):
    bpy.ops.object.mode_set(mode="OBJECT")
    return assert_sound(obj, count)


def test_extruding_an_end_leaves_the_far_half():
    arc = g.arc(1, 0, 1.5 * np.pi)
    obj = made(arc)
    select_points(obj, [len(arc.points) - 1])
    ops.extrude_move(**MOVED)
    (longer,) = finished(obj, 1)
    assert_close(longer.points[-1], arc.points[-1] + (0, 0, 2), 1e-6)
    assert g.closest_point(longer, arc.evaluate(np.linspace(0, 0.6, 9))).distance.max() < 1e-6


@pytest.mark.parametrize(("shape", "axis"), [(hill(), 0), (hill(), 1), (g.cylinder(), 1)])
def test_extruding_a_row(shape, axis):
    obj = made(shape)
    select_row(obj, axis, 0)
    ops.extrude_move(**MOVED)
    assert_close(finished(obj, 1)[0].points.take(0, axis), shape.points.take(0, axis) + (0, 0, 2), 1e-6)


def test_an_inner_point_cannot_be_extruded():
    obj = made(wavy())
    select_points(obj, [2])
    with pytest.raises(RuntimeError, match="open end"):
        ops.extrude_ends()
    assert ops.extrude_move(**MOVED) == {"CANCELLED"}
    assert_close(finished(obj, 1)[0].points, wavy().points, 1e-6)


def test_a_point_at_the_mouse_continues_an_end_or_bends_the_curve():
    obj = made(wavy(), location=(1, 0, 0), scale=(2, 2, 2))
    select_points(obj, [0])
    ops.add_point_at_mouse(location=(-3, 0, 0))
    assert_close(scene.read(obj, world=True)[0].points[0], (-3, 0, 0), 1e-5)
    select_points(obj, [])
    ops.add_point_at_mouse(location=(5, 1, 3))
    assert g.closest_point(scene.read(obj, world=True)[0], (5, 1, 3)).distance < 1e-4


def test_a_row_runs_through_neighbouring_patches():
    obj = made(hill().subdivide().to_beziers())
    select_points(obj, [])
    ops.select_row(leg=0)
    assert len(selected(obj)) == 7
    ops.select_row(leg=0, toggle=True)
    assert not selected(obj)


def test_connecting_ends_joins_and_closes():
    far = wavy().with_points(wavy().points + (8, 0, 0))
    obj = made([wavy(), far])
    select_points(obj, [5, 6])
    ops.connect_ends()
    (joined,) = finished(obj, 1)
    assert g.closest_point(joined, [wavy().evaluate(0.7), far.evaluate(0.2)]).distance.max() < 1e-5
    select_points(obj, [0, len(joined.points) - 1])
    ops.connect_ends()
    assert finished(obj, 1)[0].periodic


@pytest.mark.parametrize("shape", [wavy(), hill(), g.spherical_triangle(), g.sphere()])
def test_copy_separate_and_join(shape):
    obj = made(shape)
    select_points(obj, [1])
    ops.duplicate_move(**MOVED)
    both = [shape, shape.with_points(shape.points + (0, 0, 2))]
    ops.separate_shapes()
    other = bpy.context.object
    assert_unmoved(both[:1], assert_sound(obj, 1))
    assert_unmoved(both[1:], assert_sound(other, 1))
    select(other, obj)
    ops.join_objects()
    assert_unmoved(both, assert_sound(obj, 2))


def test_joining_takes_blenders_own_curves_and_refuses_ordinary_meshes():
    obj = select(native_curve(), made(wavy()))
    ops.join_objects()
    assert_sound(obj, 2)
    bpy.ops.mesh.primitive_cube_add()
    select(bpy.context.object, obj)
    with pytest.raises(RuntimeError, match="ordinary mesh"):
        ops.join_objects()


def test_tilt_and_radius():
    obj = made(wavy())
    select_points(obj, [1, 2])
    ops.tilt(amount=0.5)
    ops.scale_radius(amount=3)
    (curve,) = finished(obj, 1)
    assert_close(curve.tilts, (0, 0.5, 0.5, 0, 0, 0), 1e-6)
    assert_close(curve.radii, (1, 3, 3, 1, 1, 1), 1e-6)


def test_subdividing_keeps_the_selection():
    obj = made(wavy())
    select_points(obj, [4, 5])
    ops.subdivide()
    chosen = selected(obj)
    assert len(obj.data.vertices) - 1 in chosen and 0 not in chosen and len(chosen) > 2


def test_the_keys_leave_an_ordinary_mesh_alone():
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.mode_set(mode="EDIT")
    for name in ("extrude_move", "duplicate_move", "select_row", "connect_ends", "separate_shapes", "tilt"):
        assert not getattr(ops, name).poll()
