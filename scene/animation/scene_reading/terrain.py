"""Read a ground as Blender evaluates it, on every frame if it changes."""

import zlib

import bpy
import numpy as np

from ....geometry import Journey
from ....geometry.arrays import Array, extent, transformed
from ....geometry.motion.ground import Ground
from ...blender import bulk
from ...blender.access import mesh_data
from ...blender.context import forced_evaluation
from ...errors import SceneError
from ..batch_cache import cached
from . import sampling
from .extents import MESHABLE_TYPES, evaluated_points

#: The results of these modifiers and nodes may change from frame to frame without any keys.
_TIME_DEPENDENT_MODIFIERS = (
    "WAVE",
    "OCEAN",
    "CLOTH",
    "SOFT_BODY",
    "MESH_CACHE",
    "MESH_SEQUENCE_CACHE",
    "DYNAMIC_PAINT",
    "BUILD",
)
_TIME_DEPENDENT_NODES = ("GeometryNodeInputSceneTime", "GeometryNodeSimulationOutput")
#: This fraction of the journey's size is added to the reach within which a changing ground is read.
_REACH_MARGIN = 0.01


def _depends_on_time(tree: bpy.types.NodeTree | None) -> bool:
    if tree is None:
        return False
    return sampling.is_animated(tree) or any(
        node.bl_idname in _TIME_DEPENDENT_NODES or _depends_on_time(getattr(node, "node_tree", None))
        for node in tree.nodes
    )


def ground_may_change(ground: bpy.types.Object) -> bool:
    """Whether the ground may move or deform over time."""
    if sampling.may_move(ground):
        return True
    if sampling.is_animated(ground.data) or sampling.is_animated(getattr(ground.data, "shape_keys", None)):
        return True
    return any(
        modifier.type in _TIME_DEPENDENT_MODIFIERS
        or _depends_on_time(getattr(modifier, "node_group", None))
        or any(map(sampling.may_move, sampling.referenced_objects(modifier)))
        for modifier in ground.modifiers
    )


def _world_triangles(ground: bpy.types.Object) -> Array:
    """(n, 3, 3): the corners of each triangle in the world, anticlockwise as seen from the front."""
    evaluated = ground.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = evaluated.to_mesh() if ground.type in MESHABLE_TYPES else None
    if not mesh or not mesh.polygons:
        raise SceneError(f"{ground.name!r} has no faces to travel over")
    matrix = bulk.matrix_of(ground.matrix_world)
    triangles = bulk.get(mesh.loop_triangles, "vertices", 3, "i")
    points = transformed(bulk.get(mesh.vertices, "co", 3), matrix)
    evaluated.to_mesh_clear()
    if np.linalg.det(matrix) > 0:
        return points[triangles]
    return points[triangles[:, ::-1]]  # a mirror has reversed the winding


def current_ground(ground: bpy.types.Object) -> Ground:
    """The ground as it is on the current frame."""

    def read() -> Ground:
        with forced_evaluation(ground):
            return Ground(_world_triangles(ground))

    return cached(("ground", ground), read)


def ground_under(ground: bpy.types.Object, journey: Journey, reach: float) -> Ground:
    """The ground for a journey. If it changes, each frame gives its triangles in `reach` of the traveller."""
    if not ground_may_change(ground):
        return current_ground(ground)
    positions_xy = journey.poses(journey.frames).positions[:, :2]
    reach += _REACH_MARGIN * extent(positions_xy)
    remaining_positions = iter(positions_xy)  # `sample_frames` visits each frame once, in order

    def nearby_triangles() -> Array:
        triangles = _world_triangles(ground)
        offsets = triangles[..., :2] - next(remaining_positions)
        # Seen from above, the triangle's bounding box overlaps the square around the traveller.
        overlaps = ((offsets.min(axis=1) < reach) & (offsets.max(axis=1) > -reach)).all(axis=1)
        return triangles[overlaps]

    triangles_by_frame = sampling.sample_frames(journey.frames, nearby_triangles, True, ground)
    counts = [len(triangles) for triangles in triangles_by_frame]
    frame_indices = np.repeat(np.arange(len(counts)), counts)
    return Ground(np.concatenate(triangles_by_frame), frame_indices)


def vertices_checksum(obj: bpy.types.Object) -> int:
    """A checksum of a mesh's vertices before its modifiers. Zero for other objects."""
    if obj.type != "MESH":
        return 0
    return zlib.crc32(bulk.get(mesh_data(obj).vertices, "co", 3).tobytes())


def ground_checksum(ground: bpy.types.Object) -> int:
    """A checksum of the ground's vertices that is the same on every frame.

    A still ground is read after its modifiers, so that changes to textures and node inputs count too.
    """
    if ground_may_change(ground) or not ground.users_collection:
        return vertices_checksum(ground)
    with forced_evaluation(ground):
        return zlib.crc32(evaluated_points(ground).tobytes())
