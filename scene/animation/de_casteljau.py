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

_PARAMETER = "splinewright.parameter"


def place_on(shape: Shape, shares: Array) -> tuple[Array, ...]:
    """The arguments for `evaluate` at shares (..., 2) of the way along and across a shape."""
    u, v = shares[..., 0], shares[..., 1]
    if isinstance(shape, Curve):
        return (shape.domain[0] + u * basis_of(shape).width,)
    if isinstance(shape, Surface | Trimmed):
        return tuple(
            basis.start + share * basis.width for basis, share in zip(bases_of(shape), (u, v), strict=True)
        )
    return (np.stack([(1 - u) * (1 - v), u * (1 - v), v], axis=-1),)


def level_colour(level: int, count: int) -> tuple[float, float, float, float]:
    """From blue at the control points to red at the shape."""
    return (*colorsys.hsv_to_rgb(0.6 * (1 - level / max(count - 1, 1)), 0.8, 1), 1.0)


def animate_construction(
    obj: bpy.types.Object, frame_start: int, frame_end: int, index: int = 0, thickness: float | None = None
) -> list[bpy.types.Object]:
    """Balls and rods for each step of the construction, in a collection of their own.

    They follow the keyframes of the object's probe position, or else sweep from start to end.
    """
    shapes = objects.read(obj)
    shape = shapes[checks.whole(index, "the spline", 0, len(shapes) - 1)]
    frames = frame_start + np.arange(
        checks.whole(frame_end - frame_start, "the number of frames", 1, 5000) + 1.0
    )
    count = sum(level.size // 3 for level in de_casteljau(shape, *place_on(shape, np.zeros(2))))
    if count > MAX_CONSTRUCTION_POINTS:
        raise SceneError(f"This construction has {count} points, and the limit is {MAX_CONSTRUCTION_POINTS}")
    radius = shape.size / 250 if thickness is None else checks.positive(thickness, "the thickness")
    levels = de_casteljau(shape, *place_on(shape, _shares(obj, frames)))
    collection = bpy.data.collections.new(f"{obj.name} Construction")
    current_scene().collection.children.link(collection)
    for number, level in enumerate(levels):
        material = bpy.data.materials.new(f"Step {number}")
        material.diffuse_color = level_colour(number, len(levels))
        if material.node_tree:  # from 5.0 every material has nodes
            socket = material.node_tree.nodes["Principled BSDF"].inputs["Base Color"]
            set_properties(socket, default_value=material.diffuse_color)
        points, ball = (
            level.reshape(len(frames), -1, 3),
            _ball(radius * (4 if level is levels[-1] else 2.5), material),
        )
        for track in points.swapaxes(0, 1):
            _animate(_add(f"Step {number} Point", ball, obj, collection), "location", frames, track)
        if points.shape[1] > 1:
            rods = _rods(radius, material, frames, points[:, net_edges(shape, level.shape[1:-1])])
            _add(f"Step {number} Lines", rods, obj, collection)
    return list(collection.objects)


def _shares(obj: bpy.types.Object, frames: Array) -> Array:
    shares = np.column_stack([np.linspace(0, 1, len(frames)), np.full(len(frames), 0.5)])
    for curve in [curve for curve in compat.fcurves(obj) if curve.data_path == _PARAMETER]:
        shares[:, curve.array_index] = np.fromiter(map(curve.evaluate, frames), float)
    return shares.clip(0, 1)


def _add(
    name: str, data: bpy.types.ID, parent: bpy.types.Object, collection: bpy.types.Collection
) -> bpy.types.Object:
    obj = bpy.data.objects.new(name, data)
    obj.parent = parent
    collection.objects.link(obj)
    return obj


def _ball(radius: float, material: bpy.types.Material) -> bpy.types.Mesh:
    mesh, ball = bpy.data.meshes.new("Construction Point"), tessellate(sphere(radius), resolution=4)
    bulk.put_geometry(mesh, ball.vertices, faces=ball.faces)
    mesh.materials.append(material)
    return mesh


def _rods(radius: float, material: bpy.types.Material, frames: Array, ends: Array) -> bpy.types.Curve:
    data = bpy.data.curves.new("Construction Lines", "CURVE")
    data.dimensions, data.bevel_depth = "3D", radius
    data.materials.append(material)
    for rod in range(ends.shape[1]):
        points = data.splines.new("POLY").points
        points.add(1)
        bulk.put(points, "co", np.column_stack([ends[0, rod], np.ones(2)]))
        for end in (0, 1):
            _animate(data, f"splines[{rod}].points[{end}].co", frames, ends[:, rod, end])
    return data


def _animate(data: Animated, path: str, frames: Array, points: Array) -> None:
    # At a knot the scheme moves on to other control points; that leap must not be smoothed.
    slot = active_slot(data) or Slot.new(data, f"{data.name}Action")
    slot.assign_to(data.animation_data or present(data.animation_data_create()))
    put_channel(slot, path, Channel(Keys(frames, points, 0 * points, 0 * points), np.ones(len(frames), bool)))
