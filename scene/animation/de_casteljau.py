"""The de Casteljau construction as animated objects that can be rendered."""

import colorsys

import bpy
import numpy as np

from ...geometry import Curve, Shape, Surface, Trimmed, checks, de_casteljau, sphere, tessellate
from ...geometry.arrays import Array
from ...geometry.motion.keys import Keys
from ...geometry.shapes.axis import bases_of, basis_of
from ..blender import bulk, compat
from ..blender.access import Animated, current_scene, present, set_properties
from ..errors import SceneError
from ..limits import MAX_CONSTRUCTION_POINTS
from ..storage import objects
from ..storage.items import net_edges
from .keying.channels import Channel, Slot, active_slot, put_channel

_PROBE_DATA_PATH = "splinewright.parameter"
_MAX_FRAMES = 5000
#: By default, the shape's size is this many times the radius of a rod.
_SIZE_PER_ROD_RADIUS = 250
# The radii of the balls, in multiples of the radius of a rod.
_BALL_SCALE = 2.5
_FINAL_BALL_SCALE = 4
_BLUE_HUE = 0.6
_SATURATION = 0.8


def parameters_at_fractions(shape: Shape, fractions: Array) -> tuple[Array, ...]:
    """The arguments for `evaluate`, from (..., 2) fractions of the domain along and across a shape."""
    u, v = fractions[..., 0], fractions[..., 1]
    if isinstance(shape, Curve):
        return (shape.domain[0] + u * basis_of(shape).width,)
    if isinstance(shape, Surface | Trimmed):
        basis_u, basis_v = bases_of(shape)
        return basis_u.start + u * basis_u.width, basis_v.start + v * basis_v.width
    # A triangle takes barycentric coordinates. The side v = 1 of the unit square maps to its third corner.
    return (np.stack([(1 - u) * (1 - v), u * (1 - v), v], axis=-1),)


def level_colour(level: int, count: int) -> tuple[float, float, float, float]:
    """The RGBA colour of one of `count` levels: from blue at the control points to red at the shape."""
    hue = _BLUE_HUE * (1 - level / max(count - 1, 1))
    return (*colorsys.hsv_to_rgb(hue, _SATURATION, 1), 1.0)


def animate_construction(
    obj: bpy.types.Object, frame_start: int, frame_end: int, index: int = 0, thickness: float | None = None
) -> list[bpy.types.Object]:
    """Balls and rods for each step of the construction, in a collection of their own.

    They follow the keyframes of the object's probe position, or else sweep from start to end.
    """
    shapes = objects.read(obj)
    shape = shapes[checks.whole(index, "the spline", 0, len(shapes) - 1)]
    duration = checks.whole(frame_end - frame_start, "the number of frames", 1, _MAX_FRAMES)
    frames = frame_start + np.arange(duration + 1, dtype=float)
    _check_point_count(shape)
    if thickness is None:
        rod_radius = shape.size / _SIZE_PER_ROD_RADIUS
    else:
        rod_radius = checks.positive(thickness, "the thickness")
    levels = de_casteljau(shape, *parameters_at_fractions(shape, _probe_fractions(obj, frames)))

    collection = bpy.data.collections.new(f"{obj.name} Construction")
    current_scene().collection.children.link(collection)
    for number, level in enumerate(levels):
        material = _new_level_material(number, len(levels))
        ball_scale = _FINAL_BALL_SCALE if level is levels[-1] else _BALL_SCALE
        ball_mesh = _new_ball_mesh(rod_radius * ball_scale, material)
        points = level.reshape(len(frames), -1, 3)
        for trajectory in points.swapaxes(0, 1):
            ball = _add_object(f"Step {number} Point", ball_mesh, obj, collection)
            _key_points(ball, "location", frames, trajectory)
        if points.shape[1] > 1:
            edges = net_edges(shape, level.shape[1:-1])
            rods = _new_rods(rod_radius, material, frames, points[:, edges])
            _add_object(f"Step {number} Lines", rods, obj, collection)
    return list(collection.objects)


def _check_point_count(shape: Shape) -> None:
    levels = de_casteljau(
        shape, *parameters_at_fractions(shape, np.zeros(2))
    )  # the count is the same at any parameters
    count = sum(level.size // 3 for level in levels)
    if count > MAX_CONSTRUCTION_POINTS:
        raise SceneError(f"This construction has {count} points, and the limit is {MAX_CONSTRUCTION_POINTS}")


def _probe_fractions(obj: bpy.types.Object, frames: Array) -> Array:
    """(frames, 2) fractions along and across. Without keys, the probe runs along the middle of the shape."""
    fractions = np.column_stack([np.linspace(0, 1, len(frames)), np.full(len(frames), 0.5)])
    for curve in compat.fcurves(obj):
        if curve.data_path == _PROBE_DATA_PATH:
            fractions[:, curve.array_index] = np.fromiter(map(curve.evaluate, frames), float)
    return fractions.clip(0, 1)


def _new_level_material(level: int, count: int) -> bpy.types.Material:
    material = bpy.data.materials.new(f"Step {level}")
    material.diffuse_color = level_colour(level, count)
    if material.node_tree:  # from Blender 5.0, every material has nodes
        socket = material.node_tree.nodes["Principled BSDF"].inputs["Base Color"]
        set_properties(socket, default_value=material.diffuse_color)
    return material


def _add_object(
    name: str, data: bpy.types.ID, parent: bpy.types.Object, collection: bpy.types.Collection
) -> bpy.types.Object:
    obj = bpy.data.objects.new(name, data)
    obj.parent = parent
    collection.objects.link(obj)
    return obj


def _new_ball_mesh(radius: float, material: bpy.types.Material) -> bpy.types.Mesh:
    mesh = bpy.data.meshes.new("Construction Point")
    ball = tessellate(sphere(radius), resolution=4)
    bulk.put_geometry(mesh, ball.vertices, polygons=ball.polygons())
    mesh.materials.append(material)
    return mesh


def _new_rods(radius: float, material: bpy.types.Material, frames: Array, ends: Array) -> bpy.types.Curve:
    """Curve data with an animated two-point spline for each rod. `ends` is (frames, rods, 2, 3)."""
    data = bpy.data.curves.new("Construction Lines", "CURVE")
    data.dimensions = "3D"
    data.bevel_depth = radius
    data.materials.append(material)
    for rod in range(ends.shape[1]):
        points = data.splines.new("POLY").points
        points.add(1)  # a new spline has one point already
        bulk.put(points, "co", np.column_stack([ends[0, rod], np.ones(2)]))
        for end in (0, 1):
            _key_points(data, f"splines[{rod}].points[{end}].co", frames, ends[:, rod, end])
    return data


def _key_points(data: Animated, data_path: str, frames: Array, points: Array) -> None:
    """Key a position on every frame."""
    slot = active_slot(data) or Slot.new(data, f"{data.name}Action")
    slot.assign_to(data.animation_data or present(data.animation_data_create()))
    # At a knot the construction jumps to other control points, so the keys must not be interpolated.
    flat_slopes = 0 * points
    keys = Keys(frames, points, flat_slopes, flat_slopes)
    put_channel(slot, data_path, Channel(keys, constant=np.ones(len(frames), bool)))
