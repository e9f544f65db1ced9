"""A fish that bends along a winding path, with its fins and eyes, and draws a line behind it."""

import sys

import bpy
import numpy as np
import studio

from splinewright import geometry, scene

bpy.ops.wm.read_factory_settings(use_empty=True)
outline = geometry.interpolate([(0, -2), (0.12, -1.8), (0.3, -1.1), (0.62, 0.3), (0.45, 1.4), (0, 2)])
fish = studio.paint(
    scene.create(geometry.revolve(outline, axis=(0, 1, 0)).scale((0.55, 1, 1)), "Fish"), studio.ORANGE
)
scene.set_resolution(fish, 16)


def fin(root: list[tuple[float, float]], edge: list[tuple[float, float]]) -> geometry.Surface:
    return geometry.ruled(*(geometry.interpolate([(0, y, z) for y, z in line]) for line in (root, edge)))


tail = fin([(-1.7, -0.1), (-1.7, 0), (-1.7, 0.1)], [(-3, -0.75), (-2.5, 0), (-3, 0.75)])
back = fin([(-1.1, 0.25), (-0.2, 0.5), (0.9, 0.5)], [(-1.3, 0.55), (-0.3, 1.1), (0.9, 0.52)])
studio.paint(
    scene.create([tail.subdivide(cuts=3), back.subdivide(cuts=3)], "Fins"), studio.YELLOW
).parent = fish
eyes = [geometry.sphere(0.09).move((side, 1.45, 0.12)) for side in (-0.2, 0.2)]
studio.paint(scene.create(eyes, "Eyes"), studio.DARK).parent = fish

along = np.linspace(-9, 7, 17)
wave = geometry.interpolate(
    np.column_stack([along, 0.9 * np.sin(1.1 * along), 1.6 + 0.3 * np.sin(along / 2)])
)
path = studio.paint(scene.create(wave, "Path", thickness=0.03), studio.BLUE)
scene.animate(fish, path, 1, 120, bend=True, draw_on=True)

studio.set_up((2.5, -8, 8.5), (0, 0, 1.6))
bpy.context.scene.frame_set(82)
studio.render(sys.argv[1] if len(sys.argv) > 1 else "fish.png")
