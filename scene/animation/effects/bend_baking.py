"""Copies of a bent traveller with a shape key for each frame, for formats that carry no modifiers."""

import bpy
import numpy as np

from ....geometry.arrays import Array, transformed
from ...blender import bulk
from ...blender.access import current_scene, key_blocks, present
from ...blender.context import link
from ...errors import SceneError
from ...limits import MAX_BAKED_FRAMES, MAX_BAKED_VERTICES
from ..keying.shape_weights import key_in_turn
from ..scene_reading import sampling
from ..scene_reading.extents import bend_modifiers, evaluated_points

#: Marks a copy that `baked_copy` has made.
BAKED_COPY = "splinewright_baked_copy"


def is_bent(obj: bpy.types.Object) -> bool:
    return bool(bend_modifiers(obj))


def sample_bend(obj: bpy.types.Object) -> Array:
    """(frames, n, 3) its vertices in the world on the scene's frames."""
    frames = _scene_frames()
    vertex_count = len(evaluated_points(obj))
    if len(frames) > MAX_BAKED_FRAMES or len(frames) * vertex_count > MAX_BAKED_VERTICES:
        raise SceneError(
            f"{obj.name!r} has {vertex_count:,} vertices on {len(frames):,} frames. The limits are "
            f"{MAX_BAKED_FRAMES:,} frames and {MAX_BAKED_VERTICES:,} vertices on all of them together"
        )

    def world_points() -> Array:
        return transformed(evaluated_points(obj), bulk.matrix_of(obj.matrix_world))

    shapes = sampling.sample_frames(frames, world_points, True, obj)
    if any(len(shape) != vertex_count for shape in shapes):
        raise SceneError(f"The number of vertices of {obj.name!r} changes, which shape keys cannot hold")
    return np.array(shapes)


def baked_copy(obj: bpy.types.Object, shapes: Array) -> bpy.types.Object:
    """A new mesh object that takes the shapes from `sample_bend` in turn."""
    mesh = bpy.data.meshes.new_from_object(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    mesh.id_properties_clear()
    bulk.put(mesh.vertices, "co", shapes[0])
    copy = bpy.data.objects.new(f"{obj.name} Baked", mesh)
    copy[BAKED_COPY] = True
    link(copy, obj.users_collection)
    frames = _scene_frames()
    for frame, shape in zip(frames, shapes, strict=True):
        bulk.put(copy.shape_key_add(name=f"Frame {frame:g}", from_mix=False).data, "co", shape)
    key_in_turn(present(mesh.shape_keys), frames, np.arange(len(key_blocks(copy))))
    return copy


def _scene_frames() -> Array:
    return np.arange(current_scene().frame_start, current_scene().frame_end + 1.0)
