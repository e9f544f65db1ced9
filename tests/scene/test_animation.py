import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from splinewright.scene.blender import compat
from support.objects import census, linked, native_curve, ops, pose_at, save_and_reload, select
from support.paths import loop_the_loop, steps_in_degrees
from support.shapes import assert_close, hill, wavy

pytestmark = pytest.mark.usefixtures("blender")


def curves(obj, path):
    return [curve for curve in compat.fcurves(obj) if curve.data_path == path]


def assert_on_path(obj, path, frames, span=(1, 61), forward=(0, 1, 0)):
    for frame in frames:
        pose = pose_at(obj, frame)
        (curve,) = scene.read(path, evaluated=True, world=True)
        t = curve.parameter_at(curve.length() * (frame - span[0]) / (span[1] - span[0]))
        facing = pose[:3, :3] @ forward
        assert_close(pose[:3, 3], curve.evaluate(t), 1e-5 * curve.length())
        assert_close(facing / np.linalg.norm(facing), curve.tangent(t), np.radians(0.05))


def test_one_button():
    path, car, camera = (
        native_curve("BEZIER"),
        linked("Car"),
        linked("Camera", bpy.data.cameras.new("Camera")),
    )
    path.scale, path.rotation_euler.z = (-3, 1, 1), 1
    select(car, camera, path)
    ops.animate_path(frame_start=1, frame_end=61)
    assert_on_path(car, path, [1, 7, 30, 61])
    assert_on_path(camera, path, [1, 33], forward=(0, 0, -1))
    assert pose_at(camera, 20)[2, 1] > 0 and tuple(car.scale) == (1, 1, 1)


def test_handles_carry_the_velocity():
    path, car = scene.create(g.circle(3)), linked("Car")
    scene.animate(car, path, 1, 61)
    assert_on_path(car, path, [1.25, 30.5, 60.9])


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "YZX", "QUATERNION", "AXIS_ANGLE"])
def test_rotation_is_continuous_in_the_objects_own_mode(mode):
    car = linked("Car")
    car.rotation_mode = mode
    ends = np.radians([170, 190]) + 0
    scene.animate(car, scene.create(g.arc(1, *ends)), 1, 2)
    assert_close(pose_at(car, 1.5)[:3, 1], (0, -1, 0), 1e-4)
    scene.animate(car, scene.create(loop_the_loop(0.5)), 1, 101)
    assert (
        steps_in_degrees(np.array([pose_at(car, frame)[:3, :3] for frame in np.arange(1, 101, 0.25)])).max()
        < 2
    )
    assert car.rotation_mode == mode


def test_parents_deltas_and_moving_paths():
    path, car, carrier = scene.create(wavy()), linked("Car"), linked("Carrier")
    car.parent, car.delta_location, car.delta_rotation_euler, carrier.scale = (
        carrier,
        (1, 2, 3),
        (0.3, 0, 1),
        (2, -1, 0.5),
    )
    for frame, amount in ((1, 0), (61, 1)):
        path.rotation_euler.x = path.location.z = carrier.rotation_euler.y = amount
        for obj, name in ((path, "rotation_euler"), (path, "location"), (carrier, "rotation_euler")):
            obj.keyframe_insert(name, frame=frame)
    bpy.context.scene.frame_set(17)
    scene.animate(car, path, 1, 61)
    assert bpy.context.scene.frame_current == 17
    assert_on_path(car, path, [1, 20, 45, 61])
    assert pose_at(car, 45)[2, 2] > 0


def test_a_path_that_changes_its_shape():
    path, car = scene.create(wavy()), linked("Car")
    path.shape_key_add()
    key = path.shape_key_add()
    key.data[3].co.y += 4
    for frame, key.value in ((1, 0), (61, 1)):
        key.keyframe_insert("value", frame=frame)
    scene.animate(car, path, 1, 61)
    assert_on_path(car, path, [1, 30, 50])


def test_a_train_keeps_its_spacing():
    cars = [linked(name) for name in "ABC"]
    select(*cars, scene.create(g.line((0, 0), (0, 10))))
    ops.animate_path(frame_start=1, frame_end=61, spacing=2)
    assert_close(
        [[pose_at(car, frame)[1, 3] for car in cars] for frame in (1, 31, 61)],
        [(4, 2, 0), (7, 5, 3), (10, 8, 6)],
        1e-5,
    )


def test_looking_at_another_traveller_follows_its_changes():
    target, camera = linked("Target"), linked("Camera", bpy.data.cameras.new("Camera"))
    scene.animate(target, scene.create(wavy()), 1, 61)
    scene.animate(camera, scene.create(g.circle(9)), 1, 61, orientation="look_at", guide=target)
    target.splinewright_travel.reverse = True
    view = pose_at(target, 20)[:3, 3] - pose_at(camera, 20)[:3, 3]
    assert_close(-pose_at(camera, 20)[:3, 2], view / np.linalg.norm(view), 1e-5)


def test_guides_from_the_scene():
    car, path = linked("Car"), scene.create(g.circle())
    for orientation, guide in (("surface", g.sphere()), ("rail", g.circle(2))):
        scene.animate(car, path, 1, 61, orientation=orientation, guide=scene.create(guide))
        assert_close(pose_at(car, 20)[:3, 2], pose_at(car, 20)[:3, 3], 1e-4)


def test_loops_carry_on_and_leap_cleanly():
    car = linked("Car")
    scene.animate(car, scene.create(g.circle()), 1, 61, repeat="loop")
    assert_close(pose_at(car, 140), pose_at(car, 20), 1e-5)
    scene.animate(car, scene.create(g.line((0, 0), (0, 10))), 1, 21, repeat="loop", laps=2)
    assert_close([pose_at(car, frame)[1, 3] for frame in (11, 11.5, 12)], [10, 10, 1], 1e-5)


def test_thinning_stays_within_its_tolerances():
    path, full, lean = scene.create(wavy()), linked("Full"), linked("Lean")
    scene.animate(full, path, 1, 500)
    scene.animate(lean, path, 1, 500, tolerance=0.001)
    assert (
        len(curves(lean, "location")[0].keyframe_points)
        < 40
        > len(curves(lean, "rotation_euler")[0].keyframe_points)
    )
    for frame in range(1, 500, 7):
        assert_close(pose_at(lean, frame)[:3, 3], pose_at(full, frame)[:3, 3], 0.001)
        assert_close(pose_at(lean, frame)[:3, :3], pose_at(full, frame)[:3, :3], np.radians(0.1))


def test_the_artists_keys_are_reported_kept_and_given_back():
    car, other = linked("Car"), linked("Other")
    for frame, car.location.x in ((1, 3), (9, 5)):
        car.keyframe_insert("location", frame=frame)
        car.keyframe_insert("scale", frame=frame)
    car.rotation_euler.z, action = 0.5, car.animation_data.action
    curves(car, "location")[0].modifiers.new("NOISE").strength = 2
    compat.assign_action(other.animation_data_create(), action, car.animation_data)
    before, path = pose_at(car, 4), scene.create(wavy())
    assert scene.animate(car, path) == ["Replaced the location keys of 'Car'; Clear brings them back"]
    assert scene.animate(car, path, reverse=True) == []
    assert len(curves(car, "scale")) == 3 and pose_at(other, 4)[0, 3] == before[0, 3]
    scene.clear_animation(car)
    assert_close(pose_at(car, 4), before, 0)
    assert (car.animation_data.action, census()["actions"], list(car.keys())) == (action, 1, [])
    plain = linked("Plain")
    scene.animate(plain, path)
    scene.clear_animation(plain)
    assert plain.animation_data is None and tuple(plain.location) == (0, 0, 0) and census()["actions"] == 1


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


def test_progress_curve_and_markers():
    car = select(linked("Car"))
    scene.animate(car, scene.create(g.line((0, 0), (0, 10))), 1, 61, timing="progress")
    assert pose_at(car, 31)[1, 3] == pytest.approx(5)
    car["path_progress"] = 0.9
    car.keyframe_insert('["path_progress"]', frame=31)
    bpy.context.view_layer.update()
    assert pose_at(car, 31)[1, 3] == pytest.approx(9)
    ops.add_marker()
    car.splinewright_travel.markers[0].share = 0.2
    assert pose_at(car, 31)[1, 3] == pytest.approx(2)
    ops.remove_marker(index=0)
    assert pose_at(car, 31)[1, 3] == pytest.approx(5)


def test_a_scene_without_travellers_pays_nothing():
    def ours():
        lists = (
            bpy.app.handlers.depsgraph_update_post,
            bpy.app.handlers.frame_change_post,
            bpy.app.handlers.frame_change_pre,
        )
        return [handler for handlers in lists for handler in handlers if "splinewright" in handler.__module__]

    car, path = linked("Car"), scene.create(wavy())
    assert ours() == []
    scene.animate(car, path)
    assert len(ours()) == 1
    scene.clear_animation(car)
    assert ours() == []


@pytest.mark.parametrize("kind", ["gltf", "fbx"])
def test_the_motion_survives_export(tmp_path, kind):
    bpy.ops.mesh.primitive_cube_add()
    car, path = bpy.context.object, str(tmp_path / {"gltf": "a.glb", "fbx": "a.fbx"}[kind])
    bpy.context.scene.frame_end = 61
    scene.animate(car, scene.create(loop_the_loop(1)), bank=1)
    expected = [pose_at(car, frame) for frame in (1, 20, 31, 61)]
    getattr(bpy.ops.export_scene, kind)(filepath=path)
    bpy.ops.wm.read_homefile(use_empty=True)
    getattr(bpy.ops.import_scene, kind)(filepath=path, **{"anim_offset": 0} if kind == "fbx" else {})
    back = bpy.data.objects["Cube"]
    first = round(back.animation_data.action.frame_range[0])
    assert_close([pose_at(back, first + frame - 1) for frame in (1, 20, 31, 61)], expected, 1e-3)


def test_copies_along_a_path():
    post = linked("Post", bpy.data.meshes.new("Post"))
    select(post, scene.create(g.circle(2)))
    ops.distribute(count=8)
    bpy.context.view_layer.update()
    copies = sorted(bpy.context.selected_objects, key=lambda obj: obj.name)
    assert len(copies) == 8 and all(copy.data == post.data for copy in copies)
    assert_close(np.array(copies[2].matrix_world)[:3], [(0, -1, 0, 0), (1, 0, 0, 2), (0, 0, 1, 0)], 1e-5)
    assert len(scene.distribute(post, scene.create(g.line((0, 0), (0, 10))), spacing=2.5)) == 5


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        (hill(), {}, "no curve to travel along"),
        (g.Curve([(1, 1, 1)] * 4), {}, "all its points are the same"),
        (wavy(), {"frame_start": 9, "frame_end": 9}, "end frame after the start"),
        (wavy(), {"orientation": "LOOK_AT"}, "needs a guide"),
        (wavy(), {"forward_axis": "X", "up_axis": "-X"}, "different axes"),
        (wavy(), {"spline": 3}, "from 0 to 0"),
    ],
)
def test_bad_input_changes_nothing(shape, options, message):
    car = linked("Car")
    select(car, scene.create(shape))
    with pytest.raises(RuntimeError, match=message):
        ops.animate_path(**options)
    assert car.animation_data is None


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


def test_a_disabled_path_still_moves():
    path, car = scene.create(g.line((0, 0), (0, 10))), linked("Car")
    for frame, path.location.x in ((1, 0), (21, 5)):
        path.keyframe_insert("location", frame=frame)
    path.hide_viewport = True
    scene.animate(car, path, 1, 21)
    assert_close(pose_at(car, 21)[:3, 3], (5, 10, 0), 1e-5)


def test_parents_that_are_curves_or_bones_and_changes_of_parent():
    path, car = scene.create(wavy()), linked("Car")
    scene.animate(car, path, 1, 61)
    bpy.ops.curve.primitive_nurbs_path_add(location=(1, 2, 3))
    car.parent = bpy.context.object
    bpy.context.view_layer.update()
    assert_on_path(car, path, [1, 30])
    bpy.ops.object.armature_add(location=(3, 0, 1))
    bpy.context.object.data.bones[0].use_relative_parent = True
    car.parent, car.parent_type, car.parent_bone = bpy.context.object, "BONE", "Bone"
    bpy.context.view_layer.update()
    assert_on_path(car, path, [1, 30])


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


def test_clear_spares_another_action_and_restores_the_rotation_mode():
    path, car, walker = scene.create(wavy()), linked("Car"), linked("Walker")
    car.rotation_euler.x = 0.5
    scene.animate(car, path)
    car.rotation_mode = "QUATERNION"
    bpy.context.view_layer.update()
    scene.clear_animation(car)
    assert (car.rotation_mode, car.rotation_euler.x) == ("XYZ", 0.5)
    scene.animate(car, path)
    walker.keyframe_insert("location")
    compat.assign_action(car.animation_data, walker.animation_data.action, walker.animation_data)
    bpy.data.objects.remove(walker)
    scene.clear_animation(car)
    assert len(curves(car, "location")) == 3
