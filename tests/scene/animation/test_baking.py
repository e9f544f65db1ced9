import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.keys import assert_on_path, curves
from support.meshes import to_polyline
from support.objects import linked, ops, pose_at, select, shown
from support.paths import loop_the_loop, steps_in_degrees
from support.shapes import assert_close, wavy

pytestmark = pytest.mark.usefixtures("blender")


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


def sliding(obj, distance=5):
    for frame, obj.location.x in ((1, 0), (21, distance)):
        obj.keyframe_insert("location", frame=frame)
    return obj


def test_keyed_deltas_and_stretched_time_are_allowed_for():
    path, car = sliding(scene.create(g.line((0, 0), (0, 10)))), linked("Car")
    for frame, car.delta_location.z in ((1, 0), (21, 3)):
        car.keyframe_insert("delta_location", frame=frame)
    bpy.context.scene.render.frame_map_new = 200
    scene.animate(car, path, 1, 21)
    assert_close(pose_at(car, 22)[:3, 3], (2.5, 5, 0), 1e-4)


def test_what_keeps_it_off_the_path_is_said():
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.rigidbody.object_add()
    car = bpy.context.object
    car.animation_data_create().nla_tracks.new().is_solo = True
    notes = " ".join(scene.animate(car, scene.create(wavy())))
    assert "soloed NLA track" in notes and "rigid body" in notes


@pytest.mark.parametrize("native", [False, True])
def test_it_follows_the_path_as_it_is_shown(native):
    path, car = scene.create(g.rebuild(wavy(), 6), native=native, resolution=32), linked("Car")
    bend = path.modifiers.new("Bend", "SIMPLE_DEFORM")
    bend.deform_method, bend.deform_axis = "BEND", "Z"
    scene.animate(car, path, 1, 21)
    for bend.angle in (1, 2):
        bpy.context.view_layer.update()
        places = np.array([pose_at(car, frame)[:3, 3] for frame in range(1, 22)])
        assert to_polyline(places, shown(path)).max() < 5e-3
        assert_close(places[[0, -1]], shown(path)[[0, -1]], 1e-4)


def test_it_belongs_to_its_scene():
    car, home = linked("Car"), bpy.context.scene
    path = sliding(scene.create(g.line((0, 0), (0, 10))))
    scene.animate(car, path, timing="speed", speed=10)
    other = bpy.data.scenes.new("A faster one")
    other.render.fps = 60
    other.collection.objects.link(car)
    with bpy.context.temp_override(scene=other, view_layer=other.view_layers[0]):
        scene.refresh_animation(car)
    assert home == bpy.context.scene and car.animation_data.action.frame_range[1] == 25
    assert_close(pose_at(car, 25)[:3, 3], (5, 10, 0), 1e-5)


def test_links_on_a_moving_ring_agree_and_the_scene_is_stepped_through_once():
    hull, ring, links = sliding(linked("Hull")), scene.create(g.circle(2).rotate(np.pi / 2, "X")), []
    for number in range(8):
        links.append(linked(f"Link {number}"))
    for obj in (ring, *links):
        obj.parent = hull
    visits = []
    bpy.app.handlers.frame_change_pre.append(lambda *_: visits.append(1))
    scene.animate(links, ring, 1, 21, spacing=np.pi / 2)
    bpy.app.handlers.frame_change_pre.pop()
    assert len(visits) < 30
    outward = [pose_at(link, 9)[:3, 2] @ (pose_at(link, 9) - pose_at(hull, 9))[:3, 3] for link in links]
    assert_close(outward, outward[0], 1e-3)


def test_a_path_that_is_shown_in_pieces_says_so():
    path = scene.create(g.line((0, 0), (6, 0)))
    path.modifiers.new("Row", "ARRAY").count = 3
    assert "3 pieces" in scene.animate(linked("Car"), path)[0]
