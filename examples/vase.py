"""A fluted, twisted vase: one loft through turned and scaled copies of a star."""

import sys

import bpy
import numpy as np
import studio

from splinewright import geometry, scene

bpy.ops.wm.read_factory_settings(use_empty=True)
angles = np.linspace(0, 2 * np.pi, 20, endpoint=False)


def section(height: float, radius: float, twist: float, depth: float) -> geometry.Curve:
    reach = radius * (1 + depth * (-1) ** np.arange(20))
    points = [reach * np.cos(angles + twist), reach * np.sin(angles + twist), np.full(20, height)]
    return geometry.interpolate(np.transpose(points), closed=True)


for x, colour, turn, radii in (
    (-2.7, studio.ORANGE, 0.25, (0.5, 0.95, 0.9, 0.4, 0.6)),
    (0, studio.BLUE, 0.45, (0.6, 0.9, 0.55, 0.5, 0.95)),
    (2.7, studio.YELLOW, -0.35, (0.8, 1.0, 0.7, 0.3, 0.3)),
):
    sections = [section(0.8 * k, radius, turn * k, 0.07) for k, radius in enumerate(radii)]
    vase = studio.paint(scene.create(geometry.loft(sections, align=False), "Vase"), colour)
    vase.location.x = x
    vase.modifiers.new("Wall", "SOLIDIFY").thickness = 0.04

studio.set_up((0, -9.5, 5), (0, 0, 1.55))
studio.render(sys.argv[1] if len(sys.argv) > 1 else "vase.png")
