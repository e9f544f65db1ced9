import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from splinewright.scene.blender import compat
from support.keys import curves
from support.objects import census, linked, ops, pose_at, save_and_reload, select
from support.shapes import assert_close, wavy

pytestmark = pytest.mark.usefixtures("blender")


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


def keyed_car():
    car = linked("Car")
    for frame, car.location.x in ((1, 3), (9, 5)):
        car.keyframe_insert("location", frame=frame)
    return car


def push_down(obj):
    animation = obj.animation_data
    animation.nla_tracks.new().strips.new("Path", 1, animation.action)
    animation.action = None


def rename_and_nudge(obj):
    obj.animation_data.action.name = "Renamed"
    curves(obj, "location")[0].keyframe_points[3].co.y += 1


def key_the_scale(obj):
    obj.scale.y = 2
    obj.keyframe_insert("scale", frame=1)


@pytest.mark.parametrize("meanwhile", [lambda obj: None, push_down, rename_and_nudge, key_the_scale])
def test_sampled_curves_and_envelopes_come_back_whatever_happened_since(meanwhile, tmp_path):
    car = keyed_car()
    x, y, _ = curves(car, "location")
    x.convert_to_samples(1, 9)
    points = y.modifiers.new("ENVELOPE").control_points
    points.add(4)
    points.add(7)
    points.foreach_set("min", [2, 1])  # setting them one by one can crash Blender
    points.foreach_set("max", [5, 3])
    before = [pose_at(car, frame)[:3, 3] for frame in range(12)]
    scene.animate(car, scene.create(wavy()))
    meanwhile(car)
    save_and_reload(tmp_path / "car.blend")
    car = bpy.data.objects["Car"]
    assert scene.clear_animation(car) == []
    assert_close([pose_at(car, frame)[:3, 3] for frame in range(12)], before, 1e-6)
    assert len(curves(car, "location")[0].sampled_points) and not car.animation_data.nla_tracks
    assert census()["actions"] == 1 and len(curves(car, "scale")) == 3 * (meanwhile is key_the_scale)


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="there are no slots")
def test_another_slot_is_untouched():
    car = keyed_car()
    scene.animate(car, scene.create(wavy()))
    animation = car.animation_data
    first, animation.action_slot = animation.action_slot, animation.action.slots.new("OBJECT", "Other")
    car.location.x = 77
    car.keyframe_insert("location", frame=2)
    scene.clear_animation(car)
    assert pose_at(car, 5)[0, 3] == 77
    animation.action_slot = first
    assert pose_at(car, 9)[0, 3] == 5


def test_the_earlier_keys_are_kept_when_another_action_has_taken_over():
    car = keyed_car()
    original = car.animation_data.action
    scene.animate(car, scene.create(wavy()))
    car.animation_data.action = bpy.data.actions.new("Another")
    assert "kept in" in scene.clear_animation(car)[0] and original.use_fake_user


def test_a_walk_cycle_is_never_written_into_and_keeps_playing():
    bpy.ops.object.armature_add()
    rig = bpy.context.object
    bone = rig.pose.bones[0]
    for frame, bone.location.z in ((1, 0), (13, 1), (25, 0)):
        bone.keyframe_insert("location", frame=frame)
    for curve in compat.fcurves(rig):
        curve.modifiers.new("CYCLES")
    cycle = rig.animation_data.action
    cycle.use_fake_user = True
    path = scene.create(wavy())
    scene.animate(rig, path, 1, 100)
    assert tuple(cycle.frame_range) == (1, 25) and len(compat.all_fcurves(cycle)) == 3
    assert np.linalg.norm(pose_at(rig, 61)[:3, 3]) > 1 and bone.location.z == pytest.approx(1, abs=1e-3)
    scene.clear_animation(rig)
    assert (
        rig.animation_data.action == cycle and not rig.animation_data.nla_tracks and census()["actions"] == 1
    )


def test_a_duplicate_goes_its_own_way():
    car, path = keyed_car(), scene.create(g.line((0, 0), (0, 10)))
    scene.animate(car, path, 1, 11)
    twin = car.copy()
    bpy.context.collection.objects.link(twin)
    twin.splinewright_travel.reverse = True
    assert (pose_at(car, 3)[1, 3], pose_at(twin, 3)[1, 3]) == pytest.approx((2, 8))
    scene.clear_animation(car)
    assert pose_at(car, 9)[0, 3] == 5 and pose_at(twin, 3)[1, 3] == pytest.approx(8)


def test_a_second_path_says_that_it_replaces_the_first():
    car = linked("Car")
    scene.animate(car, scene.create(wavy()), 1, 50)
    assert "another path" in scene.animate(car, scene.create(g.circle()), 51, 100)[0]


def test_a_library_override_stays_a_traveller(tmp_path):
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {keyed_car()})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
        wanted.objects = ["Car"]
    bpy.context.collection.objects.link(wanted.objects[0])
    car = wanted.objects[0].override_create(remap_local_usages=True)
    scene.animate(car, scene.create(g.line((0, 0), (0, 10))), 1, 11, timing="markers", markers=[(6, 0.2)])
    scene.animate(car, scene.create(g.circle()), 20, 30, append=True)
    for _ in range(2):
        save_and_reload(tmp_path / "shot.blend")
    car = select(bpy.data.objects["Car", None])
    ops.edit_leg(index=0)
    assert not car.splinewright_travel.is_property_readonly("reverse")
    car.splinewright_travel.reverse = True
    assert pose_at(car, 6)[1, 3] == pytest.approx(8)
    scene.clear_animation(car)
    assert pose_at(car, 9)[0, 3] == 5
