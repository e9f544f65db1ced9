"""A traveller's own build: where its parts and its underside lie, in its right, forward and up."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np

from ....geometry import Poses
from ....geometry.arrays import Array, transformed
from ....geometry.motion.riding import VehicleBody
from ...blender import bulk
from ...blender.access import has_property, of_kind, present
from ...blender.context import evaluating
from ...errors import SceneError
from ..keying.key_targets import KeyTarget, resting_basis
from ..settings.options import Options

BEND_MARK = "splinewright_bend"
_SOLID = ("MESH", "CURVE", "SURFACE", "FONT", "META")


def chassis_of(obj: bpy.types.Object, options: Options) -> Array:
    """From the object's own space to its right, forward and up, at the world's scale."""
    above = (
        np.linalg.det(bulk.matrix_of(obj.parent.matrix_world @ obj.matrix_parent_inverse))
        if obj.parent
        else 1.0
    )
    sizes = np.multiply(obj.scale[:], obj.delta_scale[:]) * np.cbrt(abs(above))
    if not sizes.all():
        raise SceneError(f"{obj.name!r} is scaled to zero")
    matrix = np.eye(4)
    matrix[:3, :3] = (
        np.diag([np.sign(above), 1, 1]) @ Poses(np.zeros(3), *options.axes(obj)).rotations.T * sizes
    )
    return matrix


def parent_space_within(part: bpy.types.Object, whole: bpy.types.Object) -> Array:
    """From a descendant's transform channels to its ancestor's own space."""
    parent, inverse = present(part.parent), bulk.matrix_of(part.matrix_parent_inverse)
    if part.parent_type != "OBJECT":  # only Blender knows where bones and vertices have taken it
        placed = whole.matrix_world.inverted_safe() @ part.matrix_world @ part.matrix_basis.inverted_safe()
        return bulk.matrix_of(placed)
    return (
        inverse if parent == whole else parent_space_within(parent, whole) @ resting_basis(parent) @ inverse
    )


def bend_modifiers(obj: bpy.types.Object) -> list[bpy.types.NodesModifier]:
    found = of_kind(obj.modifiers, bpy.types.NodesModifier)
    return [
        modifier for modifier in found if modifier.node_group and has_property(modifier.node_group, BEND_MARK)
    ]


@contextmanager
def _straight(objects: list[bpy.types.Object]) -> Iterator[None]:
    bends = [modifier for obj in objects for modifier in bend_modifiers(obj) if modifier.show_viewport]
    for modifier in bends:
        modifier.show_viewport = False
    try:
        with evaluating(*objects):
            yield
    finally:
        for modifier in bends:
            modifier.show_viewport = True


def shown_points(obj: bpy.types.Object) -> Array:
    """In its own space, as it is evaluated, with the collection that it may stand for."""
    if obj.instance_type == "COLLECTION" and (collection := obj.instance_collection):
        corners = [
            transformed(np.array(member.bound_box), bulk.matrix_of(member.matrix_world))
            for member in collection.all_objects
            if member.type in _SOLID
        ]
        return np.reshape(corners, (-1, 3)) - collection.instance_offset[:]
    if obj.type not in _SOLID:
        return np.empty((0, 3))
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = evaluated.to_mesh()
    points = bulk.get(mesh.vertices, "co", 3) if mesh else np.empty((0, 3))
    evaluated.to_mesh_clear()
    return points


def points_within(obj: bpy.types.Object) -> Array:
    """The vertices of an object and of its descendants, unbent, in its own space."""
    parts = obj.children_recursive
    with _straight([obj, *parts]):
        inner = [
            transformed(shown_points(part), parent_space_within(part, obj) @ resting_basis(part))
            for part in parts
        ]
        return np.concatenate([shown_points(obj), *inner])


def standing_body(seat: KeyTarget, options: Options) -> VehicleBody:
    """It rests on its lowest point. A rig, whose lowest point changes as it moves, rests on its origin."""
    rigged = any(part.type == "ARMATURE" for part in (seat.obj, *seat.obj.children_recursive))
    points = (
        np.empty((0, 3)) if rigged else transformed(points_within(seat.obj), chassis_of(seat.obj, options))
    )
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, 3))
    if options.bend or options.travel.orientation in (
        "heading",
        "none",
        "look_at",
    ):  # it does not bridge hollows
        low[:2] = high[:2] = 0
    return VehicleBody.standing(low, high)
