"""Pose a copy of a rig in a temporary scene, to measure it without disturbing the artist's scene."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, cast

import bpy
import numpy as np
from mathutils import Matrix

from ....geometry.arrays import Array, transformed
from ...blender import bulk
from ...blender.access import mesh_data, of_kind, present
from ...blender.context import forced_evaluation
from ...blender.disposal import free_scratch, free_scratch_scene


def rig_of(mesh: bpy.types.Object) -> bpy.types.Object | None:
    """The armature that deforms a mesh, or carries it on a bone."""
    for modifier in of_kind(mesh.modifiers, bpy.types.ArmatureModifier):
        if modifier.object:
            return modifier.object
    return mesh.parent if mesh.parent_type == "BONE" else None


def skins_of(rig: bpy.types.Object) -> list[bpy.types.Object]:
    """The meshes that move with a rig's bones."""
    return [obj for obj in bpy.data.objects if obj.type == "MESH" and rig_of(obj) == rig]


class RigCopy(NamedTuple):
    scene: bpy.types.Scene
    rig: bpy.types.Object
    skins: list[bpy.types.Object]

    def points(self, frame: float = 0) -> Array:
        """(n, 3) in the rig's space: the skins' vertices, or without skins, the ends of the bones."""
        whole_frame, subframe = divmod(frame, 1)
        self.scene.frame_set(int(whole_frame), subframe=subframe)
        depsgraph = present(self.scene.view_layers[0].depsgraph)
        rig = self.rig.evaluated_get(depsgraph)
        if not self.skins:
            return np.concatenate([bulk.get(present(rig.pose).bones, end, 3) for end in ("head", "tail")])
        from_world = rig.matrix_world.inverted_safe()
        points = []
        for skin in self.skins:
            evaluated = skin.evaluated_get(depsgraph)
            vertices = bulk.get(mesh_data(evaluated).vertices, "co", 3)
            points.append(transformed(vertices, bulk.matrix_of(from_world @ evaluated.matrix_world)))
        return np.concatenate(points)


@contextmanager
def rig_copy(rig: bpy.types.Object) -> Iterator[RigCopy]:
    """The copy has the rig's constraints and drivers, and no action plays on it."""
    skins = [skin for skin in skins_of(rig) if len(mesh_data(skin).vertices)]
    if any(skin.parent != rig for skin in skins):
        with forced_evaluation(rig, *skins):
            pass  # their world matrices are read below
    scene = bpy.data.scenes.new("Splinewright scratch")
    copies = [original.copy() for original in (rig, *skins)]
    try:
        for copy in copies:
            scene.collection.objects.link(copy)
            copy.hide_viewport = False
            copy.constraints.clear()
        copied_rig, *copied_skins = copies
        copied_rig.parent = None
        animation = copied_rig.animation_data or present(copied_rig.animation_data_create())
        animation.use_tweak_mode = False
        animation.use_nla = False
        animation.action = None
        for skin, copy in zip(skins, copied_skins, strict=True):
            _move_skin_to(copied_rig, copy, skin, rig)
        yield RigCopy(scene, copied_rig, copied_skins)
    finally:
        free_scratch_scene(scene)
        free_scratch(*copies)


def _move_skin_to(
    copied_rig: bpy.types.Object, copy: bpy.types.Object, skin: bpy.types.Object, rig: bpy.types.Object
) -> None:
    """Only the armature modifier stays, so that the vertices are the same ones in every pose."""
    copy.animation_data_clear()
    for modifier in list(copy.modifiers):
        if modifier.type == "ARMATURE":
            cast(bpy.types.ArmatureModifier, modifier).object = copied_rig
        else:
            copy.modifiers.remove(modifier)
    copy.parent = copied_rig
    if skin.parent == rig:  # setting the parent has reset these
        copy.parent_type = skin.parent_type
        copy.parent_bone = skin.parent_bone
        copy.matrix_parent_inverse = skin.matrix_parent_inverse
    else:
        copy.matrix_parent_inverse = rig.matrix_world.inverted_safe() @ skin.matrix_world
        copy.matrix_basis = Matrix()
