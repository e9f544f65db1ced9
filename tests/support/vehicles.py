import bpy
import numpy as np
from mathutils import Matrix

from support.objects import linked

HUBS = np.array([(-0.8, -1.2, 0), (0.8, -1.2, 0), (-0.8, 1.4, 0), (0.8, 1.4, 0)]) + (0, 0, 0.35)


def car(hubs=HUBS, radius=0.35, parented=True, applied=False):
    """As an artist builds one: a stretched cube, and cylinders turned on their sides."""
    bpy.ops.mesh.primitive_cube_add(size=1, location=(0, 0, 0.8))
    body, wheels = bpy.context.object, []
    body.scale = 1.5, 3.6, 0.6
    bpy.context.view_layer.update()
    for hub in hubs:
        bpy.ops.mesh.primitive_cylinder_add(
            radius=radius, depth=0.2, location=hub, rotation=(0, np.pi / 2, 0)
        )
        wheel = bpy.context.object
        wheel.scale.z = np.sign(hub[0]) or 1  # the left ones are mirrored
        bpy.context.view_layer.update()
        wheel["hub"], wheel["axle"] = (hub, (1, 0, 0)) if applied else ((0, 0, 0), (0, 0, 1))
        if applied:
            wheel.data.transform(wheel.matrix_world)
            wheel.matrix_world = Matrix()
        if parented:
            wheel.parent, wheel.matrix_parent_inverse = body, body.matrix_world.inverted()
        wheels.append(wheel)
    return body, wheels


def terrain(height, size=60, count=161, name="Ground"):
    x, y = np.meshgrid(*[np.linspace(-size / 2, size / 2, count)] * 2, indexing="ij")
    grid = np.arange(count**2).reshape(count, count)
    faces = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1).reshape(-1, 4)
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(
        np.stack([x, y, height(x, y) + 0 * x], axis=-1).reshape(-1, 3).tolist(), [], faces.tolist()
    )
    return linked(name, mesh)


def hills(x, y):
    return 1.2 * np.sin(x / 5) * np.cos(y / 4)


def matrices(objects, frames):
    """Indexed [frame, object]."""
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)
        found.append([np.array(obj.matrix_world) for obj in objects])
    return np.array(found)


def hubs_of(wheels, frames):
    return np.einsum("fwij,wj->fwi", matrices(wheels, frames), [(*wheel["hub"], 1) for wheel in wheels])[
        ..., :3
    ]


def slip(wheels, frames, radius=0.35, step=0.01):
    """For each frame and wheel: how fast the rubber that touches moves, as a share of the hub's speed."""
    frames = np.array(frames, float)
    before, here, after = (matrices(wheels, frames + side * step) for side in (-1, 0, 1))
    own = np.array([(*wheel["hub"], 1) for wheel in wheels])
    hubs, moves = (np.einsum("fwij,wj->fwi", rows, own) for rows in (here, after - before))
    down = np.cross(
        np.einsum("fwij,wj->fwi", here[..., :3, :3], [wheel["axle"] for wheel in wheels]), moves[..., :3]
    )
    down *= -np.sign(down[..., 2:]) / np.linalg.norm(down, axis=-1, keepdims=True)
    rubber = np.linalg.solve(here, (hubs + radius * np.pad(down, ((0, 0), (0, 0), (0, 1))))[..., None])
    return np.linalg.norm((after - before) @ rubber, axis=(-2, -1)) / np.linalg.norm(moves, axis=-1)


def lorry_and_trailers(count=1):
    """In a line along Y, each with a tandem axle and its front over the hitch of the one ahead."""
    lorry, lorry_wheels = car()
    vehicles = [(lorry, lorry_wheels)]
    for index in range(count):
        y = -3.3 - 3.7 * index
        hubs = np.array([(x, y - back, 0.35) for back in (0.6, 1.4) for x in (-0.8, 0.8)])
        body, wheels = car(hubs, parented=False)
        body.name, body.location.y = f"Trailer {index}", y
        bpy.context.view_layer.update()
        for wheel in wheels:
            wheel.parent, wheel.matrix_parent_inverse = body, body.matrix_world.inverted()
        vehicles.append((body, wheels))
    bpy.context.view_layer.update()
    return vehicles
