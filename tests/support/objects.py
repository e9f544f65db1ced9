"""Build objects with Blender's own API, and see what Blender itself makes of them."""

import bpy
import numpy as np
import pytest

from splinewright import geometry, scene
from splinewright.scene.storage.spline_object.identity import stored_layout
from support.meshes import topology
from support.shapes import (
    sample,
)

ops = bpy.ops.splinewright


def select(*objects):
    """The last one becomes active."""
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[-1]
    return objects[-1]


def linked(name, data=None):
    obj = bpy.data.objects.new(name, data)
    bpy.context.collection.objects.link(obj)
    return obj


def add_spline(obj, kind, points, **settings):
    spline = obj.data.splines.new(kind)
    spline_points = spline.bezier_points if kind == "BEZIER" else spline.points
    spline_points.add(len(points) - 1)
    for point, position in zip(spline_points, points, strict=True):
        point.co = position[:3] if kind == "BEZIER" else (*position, 1)[:4]
        if kind == "BEZIER":
            point.handle_left_type = point.handle_right_type = "AUTO"
    for name, value in settings.items():
        setattr(spline, name, value)
    return spline


ZIGZAG = [(0, 0, 0), (1, 2, 0), (2, -1, 1), (3, 2, 0), (4, 0, -1), (5, 1, 0)]


def native_curve(kind="NURBS", points=ZIGZAG, **settings):
    obj = linked("Native", bpy.data.curves.new("Native", "CURVE"))
    obj.data.dimensions = "3D"
    add_spline(obj, kind, points, **({"order_u": 4} if kind == "NURBS" else {}) | settings)
    return select(obj)


def coordinates(collection):
    values = np.empty(3 * len(collection), np.float32)
    collection.foreach_get("co", values)
    return values.reshape(-1, 3).astype(float)


def shown(obj):
    """The vertices that Blender shows for an object, in its own space."""
    return coordinates(evaluated(obj).to_mesh().vertices)


def distance_to(shapes, points):
    points = points[:: 1 + len(points) // 60]
    return np.min([geometry.closest_point(shape, points).distance for shape in shapes], axis=0).max()


def assert_shows(obj, shapes, relative=1e-5):
    """What Blender draws lies on the shapes, and reaches as far as they do."""
    points, dense = (
        shown(obj),
        np.concatenate([sample(shape, 120 // min(len(shapes), 6)) for shape in shapes]),
    )
    size = np.linalg.norm(np.ptp(dense, axis=0))
    distance = distance_to(shapes, points)
    assert distance <= relative * size, f"{distance} off, with {len(points)} vertices that begin {points[:4]}"
    assert np.abs(np.ptp(points, axis=0) - np.ptp(dense, axis=0)).max() < 0.06 * size


def assert_unmoved(before, after, relative=1e-5):
    size = max(shape.size for shape in before)
    for ours, theirs in ((before, after), (after, before)):
        assert distance_to(theirs, np.concatenate([sample(shape, 4) for shape in ours])) <= relative * size


def mesh_topology(mesh):
    triangles = np.empty(3 * len(mesh.loop_triangles), np.int32)
    mesh.loop_triangles.foreach_get("vertices", triangles)
    return topology(coordinates(mesh.vertices), triangles.reshape(-1, 3))


def select_points(obj, indices):
    """Enter Edit Mode with these control points selected, counted through all the splines."""
    select(obj)
    bpy.ops.object.mode_set(mode="OBJECT")
    if obj.type == "MESH":
        for edge in obj.data.edges:
            edge.select = False
        for vertex in obj.data.vertices:
            vertex.select = vertex.index in indices
    else:
        for index, point in enumerate(
            point for spline in obj.data.splines for point in (*spline.points, *spline.bezier_points)
        ):
            for name in (
                ("select",)
                if hasattr(point, "select")
                else ("select_control_point", "select_left_handle", "select_right_handle")
            ):
                setattr(point, name, index in indices)
    bpy.ops.object.mode_set(mode="EDIT")


def census():
    return {name: len(getattr(bpy.data, name)) for name in ("objects", "meshes", "curves", "actions")}


def save_and_reload(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))


def pose_at(obj, frame):
    bpy.context.scene.frame_set(int(frame), subframe=frame % 1)
    return np.array(obj.matrix_world)


def evaluated(obj):
    return obj.evaluated_get(bpy.context.evaluated_depsgraph_get())


BOTH_KINDS = pytest.mark.parametrize("native", [False, True])


def made(shapes, native=False, **placement):
    obj = scene.create(shapes, native=native)
    for name, value in placement.items():
        setattr(obj, name, value)
    return select(obj)


def active_shapes():
    return scene.read(bpy.context.object, world=True)


def points_on_curves():
    """A node group that needs curves, as a user's might."""
    tree = bpy.data.node_groups.new("To edges", "GeometryNodeTree")
    for direction in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=direction, socket_type="NodeSocketGeometry")
    kinds = ("NodeGroupInput", "GeometryNodeCurveToPoints", "GeometryNodePointsToVertices", "NodeGroupOutput")
    nodes = [tree.nodes.new(kind) for kind in kinds]
    for before, after in zip(nodes, nodes[1:], strict=False):
        tree.links.new(before.outputs[0], after.inputs[0])
    return tree


def select_row(obj, axis, row, shape=0):
    """Enter Edit Mode with one or more rows of a patch selected."""
    select_points(obj, set(stored_layout(obj.data).entries[shape].vertices.take(row, axis).ravel().tolist()))


def assert_sound(obj, count=None):
    """No problem, and the preview lies on the shapes. Returns those."""
    assert scene.problem(obj) is None, scene.problem(obj)
    shapes = scene.read(obj, evaluated=True)
    assert count in (None, len(shapes))
    assert_shows(obj, shapes)
    return shapes
