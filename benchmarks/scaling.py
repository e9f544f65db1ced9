"""Ten times the work should cost at most twelve times the time and memory."""

import tempfile
from functools import partial
from pathlib import Path

import bpy
import numpy as np

import models
from against_blender import fresh
from measure import Work, growth
from splinewright import formats, geometry, scene


def _refine(count: int) -> Work:
    curve = models.curve(count)
    return lambda: (curve.subdivide(), curve.elevate())


def _patches(count: int) -> Work:
    shapes = models.model()[1]
    copies = [
        shape.transform(np.column_stack([np.eye(3), (8 * k, 0, 0)]))
        for k in range(count // 32)
        for shape in shapes
    ]
    return partial(geometry.tessellate, copies, 0.001)


def _faces(count: int) -> Work:
    shapes = models.model()[1]
    return partial(geometry.tessellate, shapes, 0.001 * len(geometry.tessellate(shapes, 0.001).faces) / count)


def _frames(count: int) -> Work:
    traveller = bpy.data.objects.new("Traveller", None)
    bpy.context.collection.objects.link(traveller)
    return partial(scene.animate, traveller, scene.create(geometry.helix()), 1, count)


def run() -> None:
    growth("Control points: subdivide and elevate", _refine, 10_000)
    growth(
        "Samples of a curve",
        lambda count: partial(models.curve(100).evaluate, np.linspace(0, 1, count)),
        100_000,
    )
    growth("Patches meshed", _patches, 32, rounds=3)
    growth("Faces meshed", _faces, 18_000, rounds=3)
    fresh()
    growth("Frames baked", _frames, 5_000, rounds=3)
    with tempfile.TemporaryDirectory() as folder:

        def lines(count: int) -> Work:
            path = Path(folder, f"{count}.txt")
            np.savetxt(path, models.random(count, 3), "%.6f")
            return partial(formats.read, path)

        growth("Lines of a point file", lines, 100_000, rounds=2)
