"""One press of the button on any part of a character or a vehicle."""

import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import census, linked, ops, pose_at, select
from support.rigs import biped, import_model, vertices
from support.shapes import assert_close
from support.vehicles import HUBS, car, hills, matrices, slip, terrain

pytestmark = pytest.mark.usefixtures("blender")
FRAMES = np.arange(1, 251, 13)


def press(part, curve, **options):
    select(part, scene.create(curve, "Path"))
    assert ops.animate_path(**options) == {"FINISHED"}
    return bpy.context.active_object


def longest_slide(points, height, speed):
    """The furthest that a vertex moves along X while it stays within a height of the lowest.

    One that overtakes the body is still swinging: the man's heel dips below the ground before it lands.
    """
    is_low = points[..., 2] <= points[..., 2].min(axis=1, keepdims=True) + height
    steps = np.diff(points[..., 0], axis=0)
    slides = np.where(is_low[1:] & is_low[:-1] & (steps < speed), steps, np.nan)
    furthest, so_far = 0, np.zeros(points.shape[1])
    for step in slides:
        so_far = np.nan_to_num(so_far + step)
        furthest = max(furthest, np.abs(so_far).max())
    return furthest


@pytest.mark.parametrize(
    ("file", "part", "root", "length"),
    [
        ("CesiumMan", "Cesium_Man", "Z_UP", 8),
        ("Fox", "fox", "root", 900),
    ],
)
def test_a_downloaded_character_stands_faces_ahead_and_plants_its_feet(file, part, root, length):
    objects = import_model(file)
    before = vertices(objects[part], [1])[0]
    traveller = press(objects[part], g.line((0, 0), (length, 0)))
    assert traveller.name == root
    points = vertices(objects[part], range(1, 251))
    height = np.ptp(before[:, 2])
    assert_close(points[..., 2].max(axis=1) / height, 1, 0.15)
    assert_close(points[..., 2].min(axis=1) / height, 0, 0.06)
    assert points[0, before[:, 1].argmin(), 0] > points[0, before[:, 1].argmax(), 0]  # both face -Y
    assert (
        longest_slide(points, 0.001 * height, length / 249) < 0.02 * traveller["splinewright_baked"]["stride"]
    )
    select(objects[part])
    ops.clear_path()
    assert_close(vertices(objects[part], [1])[0], before, 1e-4 * height)


VEHICLES = [
    ("CesiumMilkTruck", "Wheels.001", "Wheels", "Wheels.001"),
    ("vehicle-truck-red", "underside", "wheel-front-left", "wheel-back-left"),
    ("vehicle-truck-red", "wheel-back-right", "wheel-front-left", "wheel-back-left"),
    ("vehicle-motorcycle", "fork", "wheel-front", "wheel-back"),
]


@pytest.mark.parametrize(("file", "part", "front", "back"), VEHICLES)
def test_a_downloaded_vehicle_drives_forward_whole_and_rolls_true(file, part, front, back):
    objects = import_model(file)
    before, had = matrices(objects.values(), [1]), census()["actions"]
    press(objects[part], g.line((0, 0), (0, 40)))
    assert_close(np.diff(matrices(objects.values(), [1, 250])[..., 1, 3], axis=0), 40, 1e-3)
    assert pose_at(objects[front], 9)[1, 3] > pose_at(objects[back], 9)[1, 3]
    for wheel in (objects[front], objects[back]):
        for frame in FRAMES[1:]:
            early, late = vertices(wheel, [frame, frame + 0.02])
            lowest = early[:, 2].argmin()
            assert -1e-3 < early[lowest, 2] < 0.023  # some wheels are octagons
            assert abs(late[lowest, 1] - early[lowest, 1]) < 0.08 * 0.02 * 40 / 249
    ops.clear_path()
    assert_close(matrices(objects.values(), [1]), before, 1e-5)
    assert census()["actions"] == had


@pytest.mark.parametrize("height", [lambda x, y: 0.2 * x, hills])
def test_the_milk_truck_rests_on_four_tyres(height):
    objects = import_model("CesiumMilkTruck")
    press(objects["Wheels"], g.line((3, -20), (3, 20)), ground=terrain(height).name)
    for axle in (objects["Wheels"], objects["Wheels.001"]):
        is_left = np.array([vertex.co.y > 0 for vertex in axle.data.vertices])
        x, y, z = vertices(axle, FRAMES).T
        gaps = z - height(x, y)
        assert_close([gaps[is_left].min(axis=0), gaps[~is_left].min(axis=0)], 0, 0.025)


def test_a_motorbike_leans_and_steers_its_fork():
    objects = import_model("vehicle-motorcycle")
    press(objects["body"], g.circle(10), frame_end=151)
    body, fork, wheel = matrices([objects[name] for name in ("body", "fork", "wheel-front")], [75])[0]
    speed = 2 * np.pi * 10 / (150 / 24)
    assert np.arccos(body[2, 2]) == pytest.approx(np.arctan(speed**2 / 10 / 9.81), abs=0.01)
    assert body[:2, 2] @ body[:2, 3] < 0
    assert_close(fork[:3, 0], wheel[:3, 0], 1e-4)
    assert 0.05 < np.arccos(fork[:3, 0] @ body[:3, 0]) < 0.2


def skinned_car():
    """One mesh, with a bone for the body and one for each wheel."""
    body, wheels = car()
    names = ["Body", *(f"Wheel {index}" for index in range(4))]
    for name, obj in zip(names, (body, *wheels), strict=True):
        obj.vertex_groups.new(name=name).add(range(len(obj.data.vertices)), 1, "REPLACE")
    select(*wheels, body)
    bpy.ops.object.join()
    rig = linked("Rig", bpy.data.armatures.new("Rig"))
    select(rig)
    bpy.ops.object.mode_set(mode="EDIT")
    for name, head in zip(names, [(0, 0, 0), *HUBS], strict=True):
        bone = rig.data.edit_bones.new(name)
        bone.head, bone.tail = head, np.add(head, (0, 0, 0.3))
        bone.parent = rig.data.edit_bones["Body"] if name != "Body" else None
    bpy.ops.object.mode_set(mode="OBJECT")
    body.parent, body.modifiers.new("Armature", "ARMATURE").object = rig, rig
    return rig, body


def test_wheels_may_be_bones_also_after_a_rename():
    rig, skin = skinned_car()
    before = vertices(skin, [1])
    assert press(skin, g.circle(9), ground=terrain(lambda x, y: 0 * x, count=2).name) == rig
    rig.data.bones["Wheel 3"].name = "Other"
    scene.refresh_animation(rig)
    for group in range(1, 5):
        tyre = [vertex.index for vertex in skin.data.vertices if vertex.groups[0].group == group]
        early, late = vertices(skin, [77, 77.02])[:, tyre]
        lowest = early[:, 2].argmin()
        assert np.linalg.norm(late[lowest] - early[lowest]) < 0.15 * 0.02 * 18 * np.pi / 249
    scene.clear_animation(rig)
    assert_close(vertices(skin, [50]), before, 1e-5)
    assert not rig.animation_data and not any(bone.keys() for bone in rig.pose.bones)


def test_applying_the_scale_of_a_travelling_car_leaves_its_wheels_true():
    body, wheels = car()
    before = matrices(wheels, [1])
    press(body, g.circle(9))
    bpy.context.scene.frame_set(70)
    select(body)
    bpy.ops.object.transform_apply(location=False, rotation=False)
    assert slip(wheels, FRAMES[1:]).max() < 0.02
    ops.clear_path()
    assert_close(matrices(wheels, [1]), before, 1e-5)


def test_auto_keeps_an_object_standing_as_it_stood():
    obj = linked("Import")
    obj.rotation_euler.x = np.pi / 2
    press(obj, g.line((0, 0), (0, 9)))
    scene.refresh_animation(obj)
    assert_close(obj.rotation_euler, (np.pi / 2, 0, 0), 1e-5)
    (copy,) = scene.distribute(obj, bpy.data.objects["Path"], count=1)
    assert_close(copy.rotation_euler, (np.pi / 2, 0, 0), 1e-5)


def test_a_character_in_a_set_and_a_camera_in_a_car_travel_by_themselves():
    stage, rig, camera = linked("Set"), biped(), linked("Camera", bpy.data.cameras.new("Camera"))
    rig.parent = terrain(hills, count=3).parent = stage
    camera.parent, _ = car()
    assert [press(obj, g.circle(9)) for obj in (rig, camera)] == [rig, camera]


def test_boxes_and_balls_are_not_taken_for_wheels():
    body, wheels = car()
    for wheel, add in zip(
        wheels, [bpy.ops.mesh.primitive_cube_add, bpy.ops.mesh.primitive_uv_sphere_add] * 2, strict=True
    ):
        add()
        wheel.data, bpy.context.object.location.x = bpy.context.object.data, 50
    assert not press(body, g.circle(9)).splinewright_travel.wheels


def test_a_loop_over_the_scene_shows_no_frame_twice():
    obj = press(linked("Thing"), g.circle(9), repeat="LOOP")
    for _ in range(2):
        places = matrices([obj], [249, 250, 1, 2])[:, 0, :3, 3]
        assert_close(np.linalg.norm(np.diff(places, axis=0), axis=1), 18 * np.pi / 250, 1e-4)
        obj.splinewright_travel.repeat = "ONCE"
        assert obj.splinewright_travel.frame_end == 250
        obj.splinewright_travel.repeat = "LOOP"


def test_the_road_under_a_loose_car_is_not_taken_for_its_body():
    body, wheels = car(parented=False)
    terrain(lambda x, y: 0 * x, size=5, count=2)
    for wheel, name in zip(wheels, ["WheelFL", "WheelFR", "WheelRL", "WheelRR"], strict=True):
        wheel.name = name
    assert press(wheels[0], g.line((0, 0), (0, 9))) == body
    assert pose_at(wheels[0], 9)[1, 3] > pose_at(wheels[2], 9)[1, 3]
