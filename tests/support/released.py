"""What the files of `tests/released/save.py` show, by Blender alone: this must not import the add-on."""

import bpy
import numpy as np


def near(actual, expected, tolerance=1e-4):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def pose(name, frame):
    bpy.context.scene.frame_set(frame)
    return np.array(bpy.data.objects[name].matrix_world)


def drawn(name):
    """The mesh that Blender shows."""
    return bpy.data.objects[name].evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()


def points(name, frame=1):
    matrix = pose(name, frame)
    return np.array([vertex.co for vertex in drawn(name).vertices]) @ matrix[:3, :3].T + matrix[:3, 3]


def area(name):
    return sum(face.area for face in drawn(name).polygons)


def radii(name, axes=2):
    return np.linalg.norm(points(name)[:, :axes], axis=1)


def assert_wheels_roll(distance, frame):
    """Their radius is 0.5, and the car drives along +X."""
    cos, sin = np.cos(distance / 0.5), np.sin(distance / 0.5)
    for number in range(4):
        before, after = (pose(f"Wheel {number}", at) for at in (1, frame))
        near(after[:3, 3] - before[:3, 3], (distance, 0, 0))
        near(after[:3, :3] @ before[:3, :3].T, [(cos, 0, sin), (0, 1, 0), (-sin, 0, cos)], 1e-3)


def root_at(frame):
    bpy.context.scene.frame_set(frame)
    return np.array(bpy.data.objects["Rig"].pose.bones["Root"].head)


def assert_bent(radius):
    """A quarter of the way round, with its length of 8."""
    angles = np.pi / 2 + np.linspace(-4, 4, 9) / radius
    spine = radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    near(points("Snake", 16), np.vstack([spine, spine + (0, 0, 0.2)]), 2e-3)


def assert_format_2():
    near(radii("Ring"), 2)
    near(radii("Patches", 3), 1)
    near(np.ptp(points("Patches"), axis=0), 2)
    near(radii("Tube"), 1)
    near(area("Tube"), 4 * np.pi, 0.02)
    x, _, z = points("Arch").T
    near(z, 1 - x**2 / 4)
    near([x.min(), x.max()], (-2, 2))
    near(radii("Ball Mesh", 3), 1.5)
    places = {1: (0, 0, 0), 21: (6, 0, 0), 61: (12, 0, 0), 66: (12, 0, 0), 76: (0, 2, 0), 81: (-2, 0, 0)}
    near([pose("Runner", frame)[:3, 3] for frame in places], list(places.values()))
    near(pose("Runner", 76)[:3, 1], (-1, 0, 0))


def assert_format_3():
    assert_format_2()
    assert [(mark.name, mark.frame) for mark in bpy.context.scene.timeline_markers] == [("Runner 1", 21)]
    near(radii("Disc").max(), 0.5)
    near(area("Disc"), np.pi / 4, 0.01)
    near(radii("Holed").min(), 1)
    near(area("Holed"), 16 - np.pi, 0.05)
    near(radii("Can").max(), 0.5)
    near(np.ptp(points("Can")[:, 2]), 2)
    near(pose("Car", 16)[:2, 3], (3, 10))
    assert_wheels_roll(3, 16)
    near([root_at(16), pose("Rig", 16)[:3, 3]], [(3, 20, 0), (0, 0, 0)])
    assert_bent(3)
    near(points("Pen Trail", 31).max(axis=0), (6, 30.1, 0.1), 5e-3)
    for number, frame in enumerate((1, 31, 61)):
        matrix = pose("Flight", frame)
        near(matrix[:3, 3], (4 * number, -9, number**2))
        near(-matrix[:3, 2], (-np.sin(number / 2), np.cos(number / 2), 0))
        near(bpy.data.objects["Flight"].data.lens, 20 + 15 * number)


AS_SAVED = {2: assert_format_2, 3: assert_format_3}
