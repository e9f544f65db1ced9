import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.keys import curves
from support.objects import linked, ops, pose_at, save_and_reload, select
from support.shapes import assert_close, wavy

pytestmark = pytest.mark.usefixtures("blender")


def test_looking_at_another_traveller_follows_its_changes():
    target, camera = linked("Target"), linked("Camera", bpy.data.cameras.new("Camera"))
    scene.animate(target, scene.create(wavy()), 1, 61)
    scene.animate(camera, scene.create(g.circle(9)), 1, 61, orientation="look_at", guide=target)
    target.splinewright_travel.reverse = True
    view = pose_at(target, 20)[:3, 3] - pose_at(camera, 20)[:3, 3]
    assert_close(-pose_at(camera, 20)[:3, 2], view / np.linalg.norm(view), 1e-5)


def test_it_stays_editable(tmp_path):
    scene.animate(linked("Car"), scene.create(g.line((0, 0), (0, 10)), "Path"), 1, 61)
    save_and_reload(tmp_path / "a.blend")
    car, path = bpy.data.objects["Car"], bpy.data.objects["Path"]

    def halfway():
        bpy.context.view_layer.update()
        return pose_at(car, 31)[1, 3]

    path.data.vertices[1].co.y = 20
    assert halfway() == pytest.approx(10)
    car.splinewright_travel.frame_end = 121
    assert halfway() == pytest.approx(5)
    car.splinewright_travel.live = False
    path.location.y = 1
    assert halfway() == pytest.approx(5)
    select(car)
    ops.refresh_path()
    assert halfway() == pytest.approx(6)
    car.splinewright_travel.live = True
    curves(car, "location")[1].keyframe_points[30].co.y = 99
    path.location.y = 2
    assert halfway() == 99
    assert "by hand" in scene.refresh_animation(car)[0]


def test_a_scene_without_travellers_or_spline_objects_pays_nothing():
    def ours():
        lists = (
            bpy.app.handlers.depsgraph_update_post,
            bpy.app.handlers.frame_change_post,
            bpy.app.handlers.frame_change_pre,
        )
        return [handler for handlers in lists for handler in handlers if "splinewright" in handler.__module__]

    car, path = linked("Car"), scene.create(wavy(), native=True)
    assert ours() == []
    scene.animate(car, path)
    assert len(ours()) == 1
    scene.clear_animation(car)
    assert ours() == []


def test_a_refresh_leaves_unkeyed_poses_alone():
    path, car, bystander = scene.create(wavy()), linked("Car"), linked("Bystander")
    for obj in (path, bystander):
        obj.keyframe_insert("location", frame=1)
    scene.animate(car, path, 1, 21)
    bpy.context.scene.frame_set(9)
    bystander.location = path.location = 1, 2, 3
    car.splinewright_travel.reverse = True
    bpy.context.view_layer.update()
    assert tuple(bystander.location) == tuple(path.location) == (1, 2, 3)


def test_a_train_follows_its_leader_and_a_camera_its_target():
    path, (camera, head, tail) = scene.create(g.line((0, 0), (0, 10))), map(linked, "ABC")
    scene.animate([head, tail], path, 1, 61, spacing=2)
    scene.animate(camera, scene.create(g.circle(20)), 1, 61, orientation="look_at", guide=tail)
    head.splinewright_travel.ease_in = 0.8
    assert pose_at(head, 20)[1, 3] - pose_at(tail, 20)[1, 3] == pytest.approx(2, abs=1e-5)
    scene.clear_animation(tail)
    assert_close(pose_at(camera, 20)[:3, 1], -pose_at(camera, 20)[:3, 3] / 20, 1e-5)
    before = pose_at(head, 20)
    select(head)
    ops.add_marker()
    assert_close(pose_at(head, 20), before, 1e-5)


@pytest.mark.parametrize("how", ["write", "edit"])
def test_a_scripts_edit_is_followed_even_if_the_frame_changes_next(how):
    car, path = linked("Car"), scene.create(g.line((0, 0), (10, 0)))
    scene.animate(car, path, 1, 11)
    bpy.context.view_layer.update()
    if how == "write":
        scene.write(path, g.line((0, 0), (20, 0)))
    else:
        scene.edit(path, lambda shape: shape.scale(2))
    assert pose_at(car, 11)[0, 3] == pytest.approx(20)
