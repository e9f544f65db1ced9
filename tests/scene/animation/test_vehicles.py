import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import census, linked, ops, pose_at, save_and_reload, select
from support.shapes import assert_close
from support.vehicles import HUBS, car, hills, hubs_of, matrices, slip, terrain

pytestmark = pytest.mark.usefixtures("blender")
FRAMES = np.arange(3.3, 98, 2.37)


def road():
    return scene.create(g.interpolate([(-20, -15), (-8, -12), (0, 0), (10, 6), (12, 15), (2, 20)]), "Road")


@pytest.mark.parametrize("build", [{}, {"applied": True}, {"parented": False}])
@pytest.mark.parametrize("options", [{}, {"repeat": "ping_pong", "side_offset": 1}, {"tolerance": 1e-4}])
def test_wheels_roll_and_steer_without_slipping(build, options):
    body, wheels = car(**build)
    scene.animate(body, road(), 1, 101, wheels=wheels, **options)
    assert slip(wheels, FRAMES[np.abs(FRAMES - 51) > 1]).max() < 0.02
    assert_close(hubs_of(wheels, FRAMES)[..., 2], 0.35, 1e-3)


def test_a_bend_gives_each_wheel_its_own_rate_and_angle_and_the_readouts_say_so():
    body, wheels = car()
    scene.animate(body, scene.create(g.circle(8)), 1, 97, wheels=wheels, repeat="loop")
    pose_at(body, 1)
    first = [wheel.rotation_euler.z for wheel in wheels]
    pose_at(body, 1 + 96 * 3)  # it carries on beyond its keys
    spins = np.abs([wheel.rotation_euler.z for wheel in wheels] - np.array(first))
    assert_close(spins * 0.35 / (6 * np.pi), [7.2, 8.8, np.hypot(7.2, 2.6), np.hypot(8.8, 2.6)], 5e-3)
    readouts = [body[f"path_{name}"] for name in ("distance", "speed", "steering")]
    assert_close(readouts, [48 * np.pi, 4 * np.pi, np.arctan(2.6 / 8)], 0.01)
    assert_close(np.hypot(*hubs_of(wheels[:2], FRAMES).mean(axis=1)[:, :2].T), 8, 1e-3)


def test_a_car_keeps_its_wheels_on_hills():
    body, wheels = car()
    assert scene.animate(body, road(), 1, 101, wheels=wheels, ground=terrain(hills)) == []
    x, y, z = hubs_of(wheels, FRAMES).T
    slope = np.hypot(hills(x + 1e-4, y) - hills(x, y), hills(x, y + 1e-4) - hills(x, y)) / 1e-4
    assert_close((z - hills(x, y)) / np.hypot(1, slope), 0.35, 0.01)
    assert slip(wheels, FRAMES).max() < 0.02


def test_a_bicycle_stays_upright_across_a_slope_and_a_cart_does_not_steer():
    bicycle, two = car(HUBS[[1, 3]] * (0, 1, 1))
    path, ground = scene.create(g.line((0, -9), (0, 9))), terrain(lambda x, y: 0.3 * x, count=2)
    scene.animate(bicycle, path, wheels=two, ground=ground)
    assert_close(pose_at(bicycle, 50)[:2, 2], 0, 1e-5)
    cart, pair = car(HUBS[:2])
    scene.animate(cart, road(), 1, 101, wheels=pair)
    assert slip(pair, FRAMES).max() < 0.02 and cart["path_steering"] == 0


def test_the_button_finds_the_wheels_and_clear_gives_all_back(tmp_path):
    (body, wheels), path = car(), road()
    bpy.ops.mesh.primitive_cylinder_add(radius=0.3, depth=0.1, location=(0, 0, 2), rotation=(0, np.pi / 2, 0))
    bpy.context.object.parent = body  # a spare, on the roof
    before, had, names = matrices([body, *wheels], [1]), census(), [obj.name for obj in (body, *wheels)]
    scene.animate(body, path, 1, 101, ground=terrain(hills))
    select(body)
    ops.set_wheels()
    assert {wheel.object for wheel in body.splinewright_travel.wheels} == set(wheels)
    wheels[0].scale *= 2  # a change to a wheel is followed
    body.splinewright_travel.ground = None
    bpy.context.view_layer.update()
    assert slip(wheels[:1], FRAMES, 0.7).max() < 0.02
    wheels[0].scale /= 2
    save_and_reload(tmp_path / "car.blend")
    body, *wheels = (bpy.data.objects[name] for name in names)
    scene.clear_animation(body)
    assert_close(matrices([body, *wheels], [30]), before, 1e-6)
    assert census()["actions"] == had["actions"] and list(body.keys()) == []
    assert {(wheel.rotation_mode, wheel.animation_data) for wheel in wheels} == {("XYZ", None)}


def test_loose_wheels_are_taken_from_where_the_car_stood_and_let_go_again():
    (body, wheels), path = car(parented=False), road()
    scene.animate(body, path, 1, 101)
    select(*wheels, body)
    ops.set_wheels()
    select(body, path)
    ops.animate_path(frame_start=1, frame_end=101, reverse=True)
    assert slip(wheels, FRAMES).max() < 0.02
    select(body)
    ops.remove_wheel(index=0)
    assert sum(wheel.parent is None for wheel in wheels) == 1
    ops.clear_path()
    assert_close(hubs_of(wheels, [9])[0], HUBS, 1e-6)


def test_what_cannot_roll_is_refused_and_nothing_changes():
    (body, wheels), path, other = car(), road(), linked("Other")
    for options, reason in [
        ({"forward_axis": "X"}, "Set Forward"),
        ({"orientation": "none"}, "must face along"),
        ({"bend": True}, "not both"),
        ({"wheels": [body]}, "vehicle itself"),
        ({"wheels": "Wheel"}, "list of objects"),
        ({"ground": other}, "no faces"),
        ({"ground": wheels[0]}, "move along with it"),
    ]:
        with pytest.raises(scene.SceneError, match=reason):
            scene.animate(body, path, **{"wheels": wheels} | options)
    with pytest.raises(scene.SceneError, match="belongs to something else"):
        scene.animate(other, path, wheels=wheels)
    assert census()["actions"] == 0


def test_a_car_over_hills_survives_gltf(tmp_path):
    body, wheels = car()
    select(body)
    bpy.ops.object.transform_apply(location=False)  # glTF cannot hold a turning child of a stretched parent
    scene.animate(body, road(), 1, 61, wheels=wheels, ground=terrain(hills, count=41))
    names, before = [obj.name for obj in (body, *wheels)], matrices([body, *wheels], [7, 33])
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "car.glb"))
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.actions])
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "car.glb"))
    objects = [bpy.data.objects[name] for name in names]
    assert_close(matrices(objects, [7, 33]), before, 2e-3)
