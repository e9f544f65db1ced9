import bpy
import numpy as np
import pytest

from splinewright.scene.blender import compat
from support.files import SHARED
from support.objects import linked, select


def biped(name="Biped", root_motion=0.0):
    """It walks along -Y with a stride of 1.2, in a cycle from frame 1 to 25."""
    obj = linked(name, bpy.data.armatures.new(name))
    select(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    hips = obj.data.edit_bones.new("Hips")
    hips.head, hips.tail = (0, 0, 1.7), (0, 0.2, 1.7)
    for side, x in (("Left", 0.1), ("Right", -0.1)):
        foot = obj.data.edit_bones.new(side)
        foot.head, foot.tail, foot.parent = (x, 0, 0), (x, 0.1, 0), hips
    bpy.ops.object.mode_set(mode="OBJECT")
    step = [(0, -0.3, 0), (0, 0, 0), (0, 0.3, 0), (0, 0, 0.15)]
    keys = {
        "Left": [step[index % 4] for index in range(5)],
        "Right": [step[index % 4] for index in range(2, 7)],
        "Hips": [(0, -root_motion * index / 4, 0) for index in range(5)],
    }
    new_action(obj, "Walk", keys)
    return obj


def new_action(obj, name, locations_by_bone):
    """Linear location keys, six frames apart."""
    obj.animation_data_create().action = None
    for bone, locations in locations_by_bone.items():
        for index, obj.pose.bones[bone].location in enumerate(locations):
            obj.pose.bones[bone].keyframe_insert("location", frame=1 + 6 * index)
    for curve in compat.fcurves(obj):
        for key in curve.keyframe_points:
            key.interpolation = "LINEAR"
    obj.animation_data.action.name = name
    return obj.animation_data.action


def heads(obj, bone, frames):
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)
        found.append(obj.matrix_world @ obj.pose.bones[bone].head)
    return np.array(found)


def import_model(name):
    """The objects of one of the downloaded models, by their names."""
    file = SHARED / "models" / "rigs" / f"{name}.glb"
    if not file.exists():
        pytest.skip("the sample files in ../shared/models are absent")
    before = set(bpy.data.objects)
    try:
        bpy.ops.import_scene.gltf(filepath=str(file))
    except RuntimeError as error:  # two of them lack their texture
        assert "colormap" in str(error)
    return {obj.name: obj for obj in bpy.data.objects if obj not in before and obj.visible_get()}


def vertices(obj, frames):
    """(frames, n, 3) evaluated, in the world."""
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)
        evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
        points = np.empty(3 * len(evaluated.data.vertices), "f")
        evaluated.data.vertices.foreach_get("co", points)
        matrix = np.array(evaluated.matrix_world)
        found.append(points.reshape(-1, 3) @ matrix[:3, :3].T + matrix[:3, 3])
    return np.array(found)
