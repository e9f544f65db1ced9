"""Read a ground as Blender evaluates it, on every frame if it changes."""

import zlib

import bpy
import numpy as np

from ....geometry import Journey
from ....geometry.arrays import Array, extent, transformed
from ....geometry.motion.ground import Ground
from ...blender import bulk
from ...blender.access import mesh_data
from ...blender.context import evaluating
from ...errors import SceneError
from ..batch_cache import remembered
from . import sampling
from .extents import shown_points

_OVER_TIME = (
    "WAVE",
    "OCEAN",
    "CLOTH",
    "SOFT_BODY",
    "MESH_CACHE",
    "MESH_SEQUENCE_CACHE",
    "DYNAMIC_PAINT",
    "BUILD",
)
_TIMED_NODES = ("GeometryNodeInputSceneTime", "GeometryNodeSimulationOutput")


def _is_timed(tree: bpy.types.NodeTree | None) -> bool:
    return tree is not None and (
        sampling.is_animated(tree)
        or any(
            node.bl_idname in _TIMED_NODES or _is_timed(getattr(node, "node_tree", None))
            for node in tree.nodes
        )
    )


def changes(ground: bpy.types.Object) -> bool:
    blocks = (ground.data, getattr(ground.data, "shape_keys", None))
    return (
        sampling.moves(ground)
        or any(map(sampling.is_animated, blocks))
        or any(
            modifier.type in _OVER_TIME
            or _is_timed(getattr(modifier, "node_group", None))
            or any(map(sampling.moves, sampling.movers_of(modifier)))
            for modifier in ground.modifiers
        )
    )


def _triangles(ground: bpy.types.Object) -> Array:
    """Their corners in the world, anticlockwise from the front."""
    evaluated = ground.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = evaluated.to_mesh() if ground.type in ("MESH", "SURFACE", "CURVE", "FONT", "META") else None
    if not mesh or not mesh.polygons:
        raise SceneError(f"{ground.name!r} has no faces to travel over")
    matrix, corners = bulk.matrix_of(ground.matrix_world), bulk.get(mesh.loop_triangles, "vertices", 3, "i")
    points = transformed(bulk.get(mesh.vertices, "co", 3), matrix)
    evaluated.to_mesh_clear()
    return points[corners if np.linalg.det(matrix) > 0 else corners[:, ::-1]]


def still_ground(ground: bpy.types.Object) -> Ground:
    """As it is on the current frame."""

    def read() -> Ground:
        with evaluating(ground):
            return Ground(_triangles(ground))

    return remembered(("ground", ground), read)


def ground_under(ground: bpy.types.Object, journey: Journey, reach: float) -> Ground:
    """Of one that changes, only what lies within reach of the traveller is kept from each frame."""
    if not changes(ground):
        return still_ground(ground)
    places = journey.poses(journey.frames).positions[:, :2]
    reach += 0.01 * extent(places)
    todo = iter(places)

    def nearby() -> Array:
        triangles = _triangles(ground)
        offsets = triangles[..., :2] - next(todo)
        return triangles[((offsets.min(axis=1) < reach) & (offsets.max(axis=1) > -reach)).all(axis=1)]

    pieces = sampling.over_frames(journey.frames, nearby, True, ground)
    return Ground(np.concatenate(pieces), np.repeat(np.arange(len(pieces)), list(map(len, pieces))))


def vertices_checksum(obj: bpy.types.Object) -> int:
    """Of a mesh before its modifiers."""
    return zlib.crc32(bulk.get(mesh_data(obj).vertices, "co", 3).tobytes()) if obj.type == "MESH" else 0


def ground_checksum(ground: bpy.types.Object) -> int:
    """The same on every frame. That of a still ground also tells of its textures and node inputs."""
    if changes(ground) or not ground.users_collection:
        return vertices_checksum(ground)
    with evaluating(ground):
        return zlib.crc32(shown_points(ground).tobytes())
