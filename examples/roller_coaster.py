"""A train that coasts under gravity round a closed track with a loop in it."""

import sys

import bpy
import numpy as np
import studio

from splinewright import geometry, scene

bpy.ops.wm.read_factory_settings(use_empty=True)
turn = np.linspace(0, 2 * np.pi, 9)
loop = np.column_stack([3.2 * np.sin(turn) + 0.25 * turn, -6 + 0.35 * turn, 4.6 - 3.6 * np.cos(turn)])
approach = [(-15, 4, 12), (-17, -1, 10.5), (-13, -5.5, 5.5), (-6, -6.2, 1.4)]
homeward = [(8, -3.6, 1.2), (15, -2, 3), (17, 4, 5), (11, 8, 4), (2, 8, 4.5), (-8, 7.5, 9.5)]
path = scene.create(geometry.interpolate([*approach, *loop, *homeward], closed=True), "Track")
(track,) = scene.read(path)

# The rails, the ties and the train all take their frames from the same settings.
stations = np.linspace(0, track.length(), 300, endpoint=False)
rails = [
    geometry.fit(
        geometry.poses_along(track, stations, geometry.Travel(side_offset=side)).positions, 0.01, closed=True
    )
    for side in (-0.45, 0.45)
]
studio.paint(scene.create(rails, "Rails", thickness=0.09), studio.BLUE)
tie = studio.paint(scene.create(geometry.line((-0.5, 0), (0.5, 0)), "Tie", thickness=0.06), studio.WHITE)
scene.distribute(tie, path, spacing=0.8)
bpy.data.objects.remove(tie)
poses = geometry.poses_along(track, stations[::9])
feet = poses.positions[poses.ups[:, 2] > 0.6]
studio.paint(
    scene.create([geometry.line(top * (1, 1, 0), top) for top in feet], "Posts", thickness=0.07), studio.WHITE
)

cars = []
for number in range(5):
    bpy.ops.mesh.primitive_cube_add(size=1)
    cars.append(studio.paint(bpy.context.object, studio.ORANGE if number else studio.YELLOW))
    cars[-1].scale = 0.95, 1.35, 0.55
    cars[-1].modifiers.new("Round", "BEVEL").width = 0.15
bpy.context.scene.frame_end = 480
scene.animate(
    cars,
    path,
    spacing=1.55,
    timing="gravity",
    speed=3,
    min_speed=3,
    repeat="loop",
    wheelbase=1,
    height_offset=0.4,
)

studio.set_up((10, -43, 14), (0, 0, 5))
bpy.context.scene.frame_set(143)
studio.render(sys.argv[1] if len(sys.argv) > 1 else "roller_coaster.png")
