import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from splinewright.scene.blender import compat
from support.keys import curves
from support.objects import census, linked, select
from support.shapes import assert_close, wavy

pytestmark = pytest.mark.usefixtures("blender")


def rig(walks=True):
    """The foot goes back by 1 in the first half of a cycle, so the stride is 2."""
    obj = linked("Rig", bpy.data.armatures.new("Rig"))
    select(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    root, foot = (obj.data.edit_bones.new(name) for name in ("The Root", "Foot"))
    root.tail, foot.head, foot.tail, foot.parent = (0, 0, 1), (0.2, 0, 0), (0.2, 0.3, 0), root
    bpy.ops.object.mode_set(mode="OBJECT")
    for frame, obj.pose.bones["Foot"].location.y in ((1, 0.5), (13, -0.5), (25, 0.5)) if walks else ():
        obj.pose.bones["Foot"].keyframe_insert("location", frame=frame)
    for key in [key for curve in curves(obj, 'pose.bones["Foot"].location') for key in curve.keyframe_points]:
        key.interpolation = "LINEAR"
    return obj


def bone_at(obj, name, frame):
    bpy.context.scene.frame_set(frame)
    return np.array(obj.matrix_world @ obj.pose.bones[name].matrix)


@pytest.mark.parametrize("local", [True, False])
def test_a_bone_travels_and_its_armature_stays(local):
    obj, curve = rig(False), wavy()
    obj.location, obj.rotation_euler.z, obj.scale = (1, 2, 3), 0.7, (2, 2, 2)
    obj.data.bones["The Root"].use_local_location = local
    rider, path = linked("Rider"), scene.create(curve)
    scene.animate(rider, path, 1, 61)
    scene.animate(obj, path, 1, 61)
    obj.splinewright_travel.bone = "The Root"
    for frame in (1, 20, 61):
        root = bone_at(obj, "The Root", frame) @ np.linalg.inv(obj.data.bones["The Root"].matrix_local)
        assert_close(root / (2, 2, 2, 1), rider.matrix_world, 1e-4)
    assert tuple(obj.location) == (1, 2, 3)
    obj.data.bones["The Root"].name = "Hips"
    scene.refresh_animation(obj)
    scene.clear_animation(obj)
    hips = obj.pose.bones["Hips"]
    assert (obj.animation_data, tuple(hips.location), list(hips.keys())) == (None, (0, 0, 0), [])


@pytest.mark.parametrize("way", ["object", "bone", "carried", "asset", "strip"])
def test_a_planted_foot_stays_put_while_the_speed_changes(way):
    obj = traveller = rig()
    action = obj.animation_data.action
    action.use_fake_user = way == "asset"
    if way == "carried":
        traveller = obj.parent = linked("Carrier")
    if way == "strip":
        obj.animation_data.nla_tracks.new().strips.new("Walk", 1, action)
        obj.animation_data.action = None
    options = {
        "ease_in": 0.5,
        "ease_out": 0.5,
        "orientation": "heading",
        "bone": "The Root" * (way == "bone"),
    }
    assert scene.animate(traveller, scene.create(g.line((0, 0), (12, 0))), 1, 121, stride=2, **options) == []
    roots, feet = (
        np.array([bone_at(obj, name, frame)[0, 3] for frame in range(1, 122)])
        for name in ("The Root", "Foot")
    )
    planted = np.abs(roots % 2 - 0.5) < 0.45
    assert planted.sum() > 30
    assert_close(feet[planted], roots[planted] // 2 * 2 + 0.5, 2e-3)
    scene.clear_animation(traveller)
    assert census()["actions"] == 1 and bone_at(obj, "Foot", 7)[1, 3] == pytest.approx(0, abs=1e-6)


def test_the_stride_can_be_set_later_and_survives_gltf(tmp_path):
    obj = rig()
    scene.animate(obj, scene.create(g.line((0, 0), (12, 0))), 1, 61)
    obj.splinewright_travel.stride = 4
    before = bone_at(obj, "Foot", 11)
    assert before[0, 3] == pytest.approx(1.5, abs=0.02)
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "walk.glb"))
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.actions])
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "walk.glb"))
    obj, action = (
        bpy.data.objects["Rig"],
        next(action for action in bpy.data.actions if "on Path" in action.name),
    )
    compat.use_action(obj.animation_data, action, compat.slot_by_handle(action, 0))
    assert_close(bone_at(obj, "Foot", 11)[:, 3], before[:, 3], 1e-3)


def test_a_missing_bone_or_cycle_is_refused():
    obj, path = rig(False), scene.create(wavy())
    for options, reason in (({"bone": "Tail"}, "no bone 'Tail'"), ({"stride": 1}, "no walk cycle")):
        with pytest.raises(scene.SceneError, match=reason):
            scene.animate(obj, path, **options)
    assert obj.animation_data is None
