"""A camera reads its Bézier path from a file of points, and circles a wireframe with its back hidden."""

import sys
from pathlib import Path

import bpy
import studio

from splinewright import formats, geometry, scene

HERE = Path(__file__).resolve().parent
bpy.ops.wm.read_factory_settings(use_empty=True)

(profile,) = formats.read(HERE / "vase_profile.txt", points_as="through")
body = scene.to_mesh(scene.create(geometry.revolve(profile), "Vase"), resolution=5, keep_source=False)
wires = studio.add("Wires", body.data.copy())
wires.modifiers.new("Wires", "WIREFRAME").thickness = 0.014
studio.paint(wires, studio.DARK, 1)
# The faces themselves, lit flat, hide every wire that is behind them.
shader = studio.paint(body, (0, 0, 0), 1).active_material.node_tree.nodes["Principled BSDF"]
shader.inputs["Emission Color"].default_value, shader.inputs["Emission Strength"].default_value = (
    (1, 1, 1, 1),
    0.85,
)

camera = studio.set_up()
path = scene.create(formats.read(HERE / "orbit_points.txt", degree=0), "Orbit")  # degree 0: one Bézier curve
scene.animate(camera, path, 1, 200, orientation="look_at", guide=studio.add("Focus", None, (0, 0, 1.45)))
bpy.context.scene.frame_set(40)
studio.render(sys.argv[1] if len(sys.argv) > 1 else "wireframe_orbit.png")
