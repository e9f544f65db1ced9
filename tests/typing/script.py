"""A user's script, which `make lint` has mypy check. Each ignore marks a line that must fail."""

import bpy
import numpy as np
from mathutils import Vector

from splinewright import formats, geometry, scene


def accepted(obj: bpy.types.Object) -> float:
    curve = geometry.interpolate([(0, 0), (1, 2.5), (3, 1)], spacing="chord")
    wall = geometry.extrude(curve.transform(obj.matrix_world), Vector((0, 0, 1))).subdivide("u")
    geometry.rebuild(wall, (8, None)).normal(np.linspace(0, 1, 5), 0.5)
    geometry.rebuild(scene.read(obj)[0], 8)
    geometry.match(wall, geometry.sphere(), "G2").iso_curve(0.5, "v")
    scene.animate(obj, scene.create([curve, wall]), timing="speed", speed=2, forward_axis="-Y")
    scene.to_mesh(obj, 0.01, profile="tube")
    formats.read("points.csv", points_as="fit")
    return geometry.rebuild(curve, 5).length() + geometry.set_closed(curve).length()


def refused(obj: bpy.types.Object, curve: geometry.Curve) -> None:
    geometry.Travel(timing="sped")  # type: ignore[arg-type]
    scene.animate(obj, obj, timing="sped")  # type: ignore[arg-type]
    scene.animate(obj, obj, sped=2)  # type: ignore[call-arg]
    scene.to_mesh(obj, profile="pipe")  # type: ignore[arg-type]
    scene.read(curve)  # type: ignore[arg-type]
    formats.read("points.csv", up="W")  # type: ignore[arg-type]
    geometry.loft([curve, geometry.sphere()])  # type: ignore[list-item]
    geometry.rebuild(geometry.sphere(), 5).length()  # type: ignore[attr-defined]
