"""A car that drives over hills. With a second argument, also the frames of a short film in that folder."""

import sys

import bpy
import numpy as np
import studio

from splinewright import geometry, scene

bpy.ops.wm.read_factory_settings(use_empty=True)
x, y = np.meshgrid(*[np.linspace(-22, 22, 23)] * 2, indexing="ij")
heights = 1.4 + 1.3 * np.sin(x / 2.4) * np.cos(y / 2.8)
land = geometry.interpolate_grid(np.stack([x, y, heights], axis=-1))
hills = studio.paint(scene.create(land, "Hills", resolution=8), (0.16, 0.3, 0.1), 0.9)


def box(location: tuple[float, ...], size: tuple[float, ...], colour: tuple[float, ...]) -> bpy.types.Object:
    bpy.ops.mesh.primitive_cube_add(size=1, location=location)
    bpy.context.object.scale = size
    bpy.ops.object.transform_apply(location=False)
    bpy.context.object.modifiers.new("Round", "BEVEL").width = 0.15 * min(size)
    return studio.paint(bpy.context.object, colour)


body = box((0, 0, 0.95), (1.4, 3.3, 0.55), studio.ORANGE)
cabin = box((0, -0.3, 0.5), (1.25, 1.6, 0.55), studio.WHITE)
cabin.parent, wheels = body, []
for side, ahead in ((-1, -1), (1, -1), (-1, 1), (1, 1)):
    tyre = geometry.torus(0.33, 0.17).rotate(np.pi / 2, "Y")
    wheels.append(studio.paint(scene.create(tyre, "Wheel"), studio.DARK, 0.7))
    wheels[-1].location = 0.92 * side, 1.1 * ahead, 0.5
    box((0, 0, 0), (0.2, 0.14, 0.5), studio.YELLOW).parent = wheels[-1]

road = scene.create(geometry.ellipse(7, 4.5), "Road")
scene.animate(body, road, 1, 97, repeat="loop", wheels=wheels, ground=hills)

studio.set_up((7, -19, 9), (0, 0, 1.6))
bpy.data.objects["Sun"].rotation_euler = 1.05, 0, -1.3  # low, to show the hills
bpy.context.scene.frame_set(70)
studio.render(sys.argv[1] if len(sys.argv) > 1 else "car.png")
for frame in range(1, 97, 2) if len(sys.argv) > 2 else ():
    bpy.context.scene.frame_set(frame)
    studio.render(f"{sys.argv[2]}/{frame:03}.png", percent=44, samples=6)
