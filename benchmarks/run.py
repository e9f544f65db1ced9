"""Print the tables of docs/figures.md. Arguments pick some of the parts, or single races by their names."""

import platform
import sys
from types import ModuleType

import bpy
import numpy as np

import against_blender
import against_libraries
import every_operator
import measure
import refusals
import scaling

chosen = sys.argv[1:] or ["libraries", "blender", "jobs", "operators", "refusals", "scaling"]


def races(part: str, module: ModuleType) -> None:
    for maker in module.RACES:
        if part in chosen or maker.__name__ in chosen:
            measure.race(f"{module.__name__}.{maker.__name__}")


print(f"Python {platform.python_version()}, numpy {np.__version__}, Blender {bpy.app.version_string}")
measure.heading("Work", "Peer", "Ours", "Peer's", "Peak MB, ours / peer's", "Times as fast", "Goal")
races("libraries", against_libraries)
if "libraries" in chosen:
    against_libraries.triangle_counts()
races("blender", against_blender)
if "jobs" in chosen:
    measure.heading("Job", "Time", "Goal")
    against_blender.operators()
    against_blender.live_loft()
    against_blender.walkers()
    against_blender.artwork()
    against_blender.start_up()
if "operators" in chosen:
    every_operator.main([])
if "refusals" in chosen:
    refusals.run()
if "scaling" in chosen:
    measure.heading("Ten times the", "Size", "Larger: time", "Larger: memory", "Time ×", "Memory ×")
    scaling.run()
print("\nMissed: " + "; ".join(measure.missed) if measure.missed else "\nEvery goal was reached.")
