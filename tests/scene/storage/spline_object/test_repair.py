import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    assert_shows,
    assert_sound,
    assert_unmoved,
    made,
    ops,
    save_and_reload,
    select,
    select_points,
    shown,
)
from support.shapes import assert_close, hill, wavy

pytestmark = pytest.mark.usefixtures("blender")


@pytest.mark.parametrize(
    ("damage", "message", "visible"),
    [
        (lambda: bpy.ops.mesh.delete(type="VERT"), "1 control point was deleted", 15),
        (lambda: bpy.ops.mesh.extrude_vertices_move(), "1 control point was added", 170),
        (lambda: bpy.ops.mesh.duplicate(), "1 control point stands alone", 170),
    ],
)
def test_a_net_damaged_by_hand_is_never_misread(damage, message, visible):
    obj = scene.create(hill())
    select_points(obj, [6])
    damage()
    assert message in scene.problem(obj)
    with pytest.raises(RuntimeError, match="needs Repair"):
        ops.subdivide()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert len(shown(obj)) == visible
    ops.repair()
    assert scene.problem(obj) is None
    assert_shows(obj, [hill()])


def test_a_curve_can_keep_edits_made_by_hand():
    obj = scene.create(wavy())
    select_points(obj, [5])
    bpy.ops.mesh.extrude_vertices_move(TRANSFORM_OT_translate={"value": (1, 0, 0)})
    ops.repair(keep_edits=True)
    assert_close(scene.read(obj)[0].points, [*wavy().points, wavy().points[5] + (1, 0, 0)], 1e-6)


@pytest.mark.parametrize("keep_edits", [False, True])
def test_a_branch_is_removed_or_becomes_a_curve(keep_edits):
    obj = scene.create(wavy())
    select_points(obj, [2])
    bpy.ops.mesh.extrude_vertices_move(TRANSFORM_OT_translate={"value": (0, 0, 3)})
    ops.repair(keep_edits=keep_edits)
    assert_unmoved([wavy()], assert_sound(obj, 1 + keep_edits)[:1])


def test_the_modifier_removed_or_applied():
    obj = select(scene.create(hill()))
    obj.modifiers.clear()
    assert "preview is missing" in scene.problem(obj)
    ops.repair()
    bpy.ops.object.modifier_apply(modifier="Splinewright")
    assert not scene.has_shapes(obj) and len(obj.data.polygons) == 144


def test_a_wreck_that_is_joined_saved_and_reopened_loses_no_shape(tmp_path):
    torus = made(g.torus())
    select_points(torus, [9])
    bpy.ops.mesh.delete(type="VERT")
    bpy.ops.object.mode_set(mode="OBJECT")
    select(torus, made(hill(), name="All"))
    bpy.ops.object.join()
    save_and_reload(tmp_path / "a.blend")
    assert scene.repair(bpy.data.objects["All"]) == ["1 control point(s) restored"]
    assert_unmoved([hill(), g.torus()], assert_sound(bpy.data.objects["All"], 2))


def test_both_copies_of_an_extruded_surface_are_kept():
    obj = made(hill())
    select_points(obj, range(16))
    bpy.ops.mesh.extrude_region_move(TRANSFORM_OT_translate={"value": (0, 0, 3)})
    assert "edges" in scene.problem(obj)
    ops.repair()
    first, second = assert_sound(obj, 2)
    assert_close(np.abs(first.points - second.points) - (0, 0, 3), 0, 1e-6)


@pytest.mark.parametrize("active", ["Cube", "Ball"])
def test_an_ordinary_mesh_that_was_joined_is_parted_again(active, tmp_path):
    bpy.ops.mesh.primitive_cube_add()
    objects = {"Cube": bpy.context.object, "Ball": made(g.sphere(), name="Ball")}
    select(*objects.values(), objects[active])
    bpy.ops.object.join()
    save_and_reload(tmp_path / "a.blend")
    assert "ordinary mesh" in scene.problem(bpy.data.objects[active])
    scene.repair(bpy.data.objects[active])
    cube, ball = sorted(bpy.context.scene.objects, key=scene.has_shapes)
    assert {"Cube": cube, "Ball": ball}[active].name == active
    assert (len(cube.data.vertices), len(cube.data.polygons), scene.has_shapes(cube)) == (8, 6, False)
    assert_unmoved([g.sphere()], assert_sound(ball, 1))
