import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.keys import assert_on_path
from support.objects import linked, native_curve, ops, pose_at, select
from support.paths import loop_the_loop
from support.shapes import assert_close, hill, wavy

pytestmark = pytest.mark.usefixtures("blender")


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


def test_a_train_keeps_its_spacing():
    cars = [linked(name) for name in "ABC"]
    select(*cars, scene.create(g.line((0, 0), (0, 10))))
    ops.animate_path(frame_start=1, frame_end=61, spacing=2)
    assert_close(
        [[pose_at(car, frame)[1, 3] for car in cars] for frame in (1, 31, 61)],
        [(4, 2, 0), (7, 5, 3), (10, 8, 6)],
        1e-5,
    )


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


def test_copies_bring_their_children_and_leave_their_constraints():
    car, wheel = linked("Car"), linked("Wheel")
    wheel.parent, wheel.location.x = car, 1
    car.constraints.new("COPY_LOCATION").target = linked("Anchor")
    copies = scene.distribute(car, scene.create(g.line((0, 0), (0, 10))), 3)
    assert_close(
        [pose_at(copy.children[0], 1)[:3, 3] for copy in copies], [(1, 0, 0), (1, 5, 0), (1, 10, 0)], 1e-5
    )


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_legs_hold_or_glide_and_stay_editable(mode):
    car, first, second = (
        linked("Car"),
        scene.create(g.arc(2, 0, 2 * np.pi)),
        scene.create(g.line((2, 5), (2, 15))),
    )
    car.rotation_mode = mode
    scene.animate(car, first, 1, 41)
    assert scene.animate(car, second, 51, 61, append=True) == []
    assert_close(
        [pose_at(car, frame)[:3, 3] for frame in (21, 50, 56)], [(-2, 0, 0), (2, 0, 0), (2, 10, 0)], 1e-5
    )
    car.splinewright_travel.glide = True
    assert 1 < pose_at(car, 46)[1, 3] < 4
    assert_close(pose_at(car, 46)[:3, 1], (0, 1, 0), 0.25)
    first.location.z = 1
    select(car)
    assert pose_at(car, 21)[2, 3] == pytest.approx(1)
    ops.edit_leg(index=0)
    assert car.splinewright_travel.path == first
    with pytest.raises(scene.SceneError, match="the next starts on"):
        scene.animate(car, second, 30, 45, append=True)
    ops.remove_leg(index=0)
    assert_close(pose_at(car, 56)[:3, 3], (2, 0, 1), 1e-5)
