"""A three-bladed propeller: an airfoil from its formula, scaled, twisted and lofted."""

import sys

import bpy
import numpy as np
import studio
from mathutils import Euler, Matrix

from splinewright import geometry, scene

bpy.ops.wm.read_factory_settings(use_empty=True)
# NACA 0012 with x = t², so that the whole outline is one smooth curve with a round nose.
half_thickness = "0.6 (0.2969 |t| - 0.126 t^2 - 0.3516 t^4 + 0.2843 t^6 - 0.1036 t^8) t / max(|t|, 1e-9)"
airfoil = geometry.parametric_curve("t^2 - 0.35", half_thickness, "0", (-1, 1))

stations = ((0.2, 0.45, 1.0), (0.9, 0.8, 0.75), (1.8, 0.85, 0.5), (2.6, 0.55, 0.35), (2.95, 0.08, 0.3))
sections = [
    airfoil.transform(Matrix.LocRotScale((0, 0, span), Euler((0, 0, pitch)), [chord] * 3))
    for span, chord, pitch in stations
]
blade = geometry.loft(sections, align=False)
blades = [blade.transform(Matrix.Rotation(turn, 4, "Y")) for turn in np.arange(3) * 2 * np.pi / 3 + 1.0]
spinner = geometry.revolve(geometry.Curve([(0, -1.1), (0.35, -1.0), (0.6, -0.2), (0.5, 0.6)]), axis=(0, 1, 0))

for shapes, colour in ((blades, studio.BLUE), (spinner, studio.ORANGE)):
    part = studio.paint(scene.create(shapes, "Propeller"), colour)
    part.location.z, part.rotation_euler = 1.0, (-1.3, 0, 0)

studio.set_up((2.5, -8.5, 7), (0, -0.6, 0.6))
studio.render(sys.argv[1] if len(sys.argv) > 1 else "propeller.png")
