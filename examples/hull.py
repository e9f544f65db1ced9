"""A hull with portholes, which are circles projected from the side."""

import sys

import bpy
import numpy as np
import studio

from splinewright import geometry, scene

bpy.ops.wm.read_factory_settings(use_empty=True)
stations = [(-4, 0.9, 0.5), (-2, 1.35, 0.1), (0.5, 1.4, 0), (2.8, 0.9, 0.1), (4.5, 0.12, 1.0)]
ribs = [
    geometry.Curve(
        [(x, -beam, 2), (x, -beam, keel + 0.3), (x, 0, keel - 0.4), (x, beam, keel + 0.3), (x, beam, 2)]
    )
    for x, beam, keel in stations
]
skin = geometry.loft(ribs)
centres = [(x, 0, 1.45) for x in np.linspace(-3, 2.4, 6)]
circles = [geometry.circle(0.24).rotate(np.pi / 2, "X").move(centre) for centre in centres]
panes = [np.add(centre, (0, side, 0)) for centre in centres for side in (-1.2, 1.2)]
hull = geometry.trim(skin, circles, remove=panes)
studio.paint(scene.to_mesh(scene.create(hull, "Hull"), 0.002, keep_source=False), studio.BLUE)
frames = [ring for circle in circles for ring in geometry.project(circle, skin)]
studio.paint(scene.create(frames, "Frames", thickness=0.035, resolution=2), studio.YELLOW)
ends = [geometry.join([rib, geometry.line(rib.points[-1], rib.points[0])]) for rib in (ribs[0], ribs[-1])]
studio.paint(scene.create(geometry.flat_faces(ends), "Ends"), studio.BLUE)

studio.set_up((5, -10.5, 4.6), (0, 0, 1))
studio.render(sys.argv[1] if len(sys.argv) > 1 else "hull.png")
