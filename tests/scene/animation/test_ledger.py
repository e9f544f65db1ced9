import bpy
import pytest

from splinewright import scene
from splinewright.scene.blender import compat
from support.keys import curves
from support.objects import census, linked, pose_at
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
