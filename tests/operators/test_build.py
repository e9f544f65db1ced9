import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    ZIGZAG,
    active_shapes,
    made,
    mesh_topology,
    native_curve,
    ops,
    select,
)
from support.shapes import assert_close, hill, sample

pytestmark = pytest.mark.usefixtures("blender")


def test_surfaces_from_blenders_own_curves():
    native_curve("BEZIER", [(0, 0, 0), (1, 0, 0.5), (0.5, 0, 2), (0, 0, 2.2)])
    ops.revolve()
    assert mesh_topology(scene.to_mesh(bpy.context.object).data)[:2] == (0, 2)
    rings = [made(g.circle(radius), True, location=(0, 0, z)) for radius, z in ((2, 1), (1, 2), (1, 0))]
    select(*rings)
    ops.loft()
    assert np.hypot(*active_shapes()[0].evaluate(0.1, 0.5)[:2]) == pytest.approx(2)
    select(made(g.circle(0.25)), rings[2])
    ops.sweep()
    assert g.closest_point(g.torus(), sample(active_shapes()[0], 5)).distance.max() < 1e-3
    select(rings[2])
    ops.extrude_surface()
    ops.extract_curve(parameter=0.25)
    ops.offset_curve(distance=0.5)
    assert_close(np.linalg.norm(sample(active_shapes()[0]) - (0, 0, 0.25), axis=1), 1.5, 3e-3)
    made(hill())
    ops.extract_curve(what="BOUNDARY")
    ops.fill_patch()
    assert g.closest_point(active_shapes()[0], hill().evaluate(0, 0.3)).distance < 1e-5
    native_curve("POLY", ZIGZAG[:3], use_cyclic_u=True)
    ops.fill_patch()
    assert isinstance(active_shapes()[0], g.Triangle)
    made(g.parametric_curve("t", "t^2"))
    ops.derived_curve()
    assert_close(active_shapes()[0].points, [(1, 0, 0), (1, 2, 0)], 1e-6)
