"""Solid letters: a text's outlines, extruded and capped."""

import sys

import bpy
import numpy as np
import studio

from splinewright import geometry, scene

bpy.ops.wm.read_factory_settings(use_empty=True)
text = studio.add("Text", bpy.data.curves.new("Text", "FONT"))
text.data.body, text.data.align_x = "Blob 84", "CENTER"
outlines = geometry.combine(scene.read(text), rule="non_zero")
bpy.data.objects.remove(text)
letters = geometry.cap([geometry.extrude(outline, (0, 0, 0.18)) for outline in outlines])
solid = studio.paint(
    scene.to_mesh(scene.create(letters, "Letters"), 0.0005, keep_source=False), studio.ORANGE
)
solid.rotation_euler.x, solid.location.z = np.pi / 2, 0.01

studio.set_up((1.3, -3.6, 1.3), (0.1, 0, 0.3))
studio.render(sys.argv[1] if len(sys.argv) > 1 else "lettering.png")
