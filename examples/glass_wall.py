"""A tumbler with a wall, and one cut in half and capped to show it."""

import sys

import bpy
import studio

from splinewright import geometry, scene

bpy.ops.wm.read_factory_settings(use_empty=True)
profile = geometry.Curve(
    [(0, 0, 0.01), (0.6, 0, 0.01), (0.9, 0, 0.01), (1.3, 0, 0.9), (0.9, 0, 2), (0.95, 0, 2.6)]
)
tumbler = geometry.thicken(geometry.revolve(profile), -0.09)
glass = studio.paint(
    scene.to_mesh(scene.create(tumbler, "Glass"), 0.001, keep_source=False), (0.9, 0.97, 1), 0.02
)
glass.data.materials[0].node_tree.nodes["Principled BSDF"].inputs["Transmission Weight"].default_value = 1
glass.location.x = -1.5

knife = geometry.line((-2, -0.1), (2, -0.1))
half = geometry.cap(geometry.trim(tumbler, knife, remove=(0, -2, 1), direction="Z"))
studio.paint(scene.create(half, "Half"), studio.ORANGE).location.x = 1.5

studio.set_up((1, -8, 4.2), (0, 0, 1.25))
studio.render(sys.argv[1] if len(sys.argv) > 1 else "glass_wall.png")
