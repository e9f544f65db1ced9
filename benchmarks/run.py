"""Print the tables of docs/figures.md. Arguments pick some of: libraries blender scaling."""

import platform
import sys

import bpy
import numpy as np

import against_blender
import against_libraries
import measure
import scaling

chosen = sys.argv[1:] or ["libraries", "blender", "scaling"]
print(f"Python {platform.python_version()}, numpy {np.__version__}, Blender {bpy.app.version_string}")
measure.heading("Work", "Peer", "Ours", "Peer's", "Peak MB, ours / peer's", "Times as fast", "Goal")
if "libraries" in chosen:
    against_libraries.curves()
    against_libraries.patches()
    against_libraries.refinement()
    against_libraries.meshing()
if "blender" in chosen:
    against_blender.preview()
    against_blender.baking()
    against_blender.many_travellers()
    measure.heading("Job", "Time", "Goal")
    against_blender.operators()
    against_blender.live_loft()
    against_blender.artwork()
    against_blender.start_up()
if "scaling" in chosen:
    measure.heading("Ten times the", "Size", "Larger: time", "Larger: memory", "Time ×", "Memory ×")
    scaling.run()
print("\nMissed: " + "; ".join(measure.missed) if measure.missed else "\nEvery goal was reached.")
