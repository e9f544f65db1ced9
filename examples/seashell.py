"""A seashell: a ribbed ring swept along a spiral given as a formula, growing as it goes."""

import sys

import bpy
import numpy as np
import studio

from splinewright import geometry, scene

bpy.ops.wm.read_factory_settings(use_empty=True)
growth = "exp(0.085 (t - 11pi))"
spiral = geometry.parametric_curve(f"{growth} cos t", f"{growth} sin t", f"-4.2 {growth}", (0, "11pi"))
# The radius rides on the control points, which lie as far out as the shell is wide there.
spiral = geometry.Curve(spiral.points, 3, spiral.knots, radii=spiral.points[:, 2] / -4.2)
ring = geometry.parametric_curve(
    "(1.05 + 0.03 cos 18t) cos t", "1.25 (1.05 + 0.03 cos 18t) sin t", "0", (0, "2pi"), 0.004
)

shell = scene.to_mesh(scene.create(geometry.sweep(ring, spiral), "Shell"), 0.002, keep_source=False)
studio.paint(shell, (0.85, 0.45, 0.28), 0.35)
shell.rotation_euler, shell.location = (np.pi / 2 + 0.3, -2.2, -1.25), (-2.2, -0.4, 1.1)

studio.set_up((4, -7.5, 5), (0, 0, 1.3))
studio.render(sys.argv[1] if len(sys.argv) > 1 else "seashell.png")
