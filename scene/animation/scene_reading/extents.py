"""Measure a traveller: where its descendants, its vertices and its underside lie.

Chassis space has the traveller's origin, its right, forward and up as X, Y and Z, and the world's scale.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np

from ....geometry.arrays import Array, transformed
from ....geometry.motion.riding import VehicleBody
from ...blender import bulk
from ...blender.access import has_property, of_kind, present
from ...blender.context import forced_evaluation
from ...errors import SceneError
from ..keying.key_targets import KeyTarget, axes_matrix, original_matrix_basis
from ..settings.options import Options

#: Marks the node group that bends travellers.
BEND_MARK = "splinewright_bend"
#: The types of object that Blender can evaluate to a mesh.
MESHABLE_TYPES = ("MESH", "CURVE", "SURFACE", "FONT", "META")


def chassis_matrix(obj: bpy.types.Object, axes: tuple[Array, Array]) -> Array:
    """The (4, 4) matrix from the object's local space to chassis space, given its forward and up."""
    parent_determinant = 1.0
    if obj.parent:
        parent_determinant = np.linalg.det(
            bulk.matrix_of(obj.parent.matrix_world @ obj.matrix_parent_inverse)
        )
    mean_parent_scale = np.cbrt(abs(parent_determinant))
    scale = np.multiply(obj.scale[:], obj.delta_scale[:]) * mean_parent_scale
    if not scale.all():
        raise SceneError(f"{obj.name!r} is scaled to zero")
    mirror = np.diag([np.sign(parent_determinant), 1, 1])  # a mirrored parent swaps left and right
    matrix = np.eye(4)
    matrix[:3, :3] = mirror @ axes_matrix(*axes).T * scale
    return matrix


def parent_space_within(descendant: bpy.types.Object, ancestor: bpy.types.Object) -> Array:
    """The (4, 4) matrix from a descendant's transform channels to its ancestor's local space."""
    parent = present(descendant.parent)
    if descendant.parent_type != "OBJECT":  # the effect of a bone or of vertices is read from the result
        in_ancestor = ancestor.matrix_world.inverted_safe() @ descendant.matrix_world
        return bulk.matrix_of(in_ancestor @ descendant.matrix_basis.inverted_safe())
    parent_inverse = bulk.matrix_of(descendant.matrix_parent_inverse)
    if parent == ancestor:
        return parent_inverse
    return parent_space_within(parent, ancestor) @ original_matrix_basis(parent) @ parent_inverse


def original_world_matrix(obj: bpy.types.Object) -> Array:
    """Where an object stood before it travelled."""
    if not obj.parent:
        return original_matrix_basis(obj)
    with forced_evaluation(obj):
        return bulk.matrix_of(KeyTarget(obj).location_to_world()) @ original_matrix_basis(obj)


def space_within(part: bpy.types.Object, traveller: bpy.types.Object) -> Array:
    """As `parent_space_within`, also for a part without a parent, which is where the traveller once stood."""
    if part.parent:
        return parent_space_within(part, traveller)
    return np.linalg.inv(original_world_matrix(traveller))


def bend_modifiers(obj: bpy.types.Object) -> list[bpy.types.NodesModifier]:
    return [
        modifier
        for modifier in of_kind(obj.modifiers, bpy.types.NodesModifier)
        if modifier.node_group and has_property(modifier.node_group, BEND_MARK)
    ]


@contextmanager
def _evaluating_unbent(objects: list[bpy.types.Object]) -> Iterator[None]:
    """Have these objects evaluated with their bend modifiers switched off."""
    modifiers = [modifier for obj in objects for modifier in bend_modifiers(obj) if modifier.show_viewport]
    for modifier in modifiers:
        modifier.show_viewport = False
    try:
        with forced_evaluation(*objects):
            yield
    finally:
        for modifier in modifiers:
            modifier.show_viewport = True


def evaluated_points(obj: bpy.types.Object) -> Array:
    """(n, 3) evaluated vertices in local space. A collection instance gives its members' box corners."""
    if obj.instance_type == "COLLECTION" and (collection := obj.instance_collection):
        corners = [
            transformed(np.array(member.bound_box), bulk.matrix_of(member.matrix_world))
            for member in collection.all_objects
            if member.type in MESHABLE_TYPES
        ]
        return np.reshape(corners, (-1, 3)) - collection.instance_offset[:]
    if obj.type not in MESHABLE_TYPES:
        return np.empty((0, 3))
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = evaluated.to_mesh()
    points = bulk.get(mesh.vertices, "co", 3) if mesh else np.empty((0, 3))
    evaluated.to_mesh_clear()
    return points


def hierarchy_points(obj: bpy.types.Object) -> Array:
    """(n, 3) vertices of an object and of its descendants, unbent, in the object's local space."""
    descendants = obj.children_recursive
    with _evaluating_unbent([obj, *descendants]):
        descendant_points = []
        for descendant in descendants:
            points = evaluated_points(descendant)
            matrix = parent_space_within(descendant, obj) @ original_matrix_basis(descendant)
            descendant_points.append(transformed(points, matrix))
        return np.concatenate([evaluated_points(obj), *descendant_points])


def standing_body(target: KeyTarget, options: Options) -> VehicleBody:
    """The body of a traveller without wheels, which stands on the bottom of its bounding box.

    A rig stands on its origin instead, since its lowest point changes as it moves.
    """
    obj = target.obj
    low, high = np.zeros((2, 3))
    if not any(member.type == "ARMATURE" for member in (obj, *obj.children_recursive)):
        points = transformed(hierarchy_points(obj), chassis_matrix(obj, options.axes(obj)))
        if len(points):
            low, high = points.min(axis=0), points.max(axis=0)
    if options.bend or options.travel.orientation in ("heading", "none", "look_at"):
        # Such a traveller does not bridge hollows, so it touches the ground at one point only.
        low[:2] = 0
        high[:2] = 0
    return VehicleBody.standing(low, high)
