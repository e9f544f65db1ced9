import itertools

import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    ZIGZAG,
    assert_shows,
    linked,
    native_curve,
    select,
    shown,
)
from support.shapes import assert_close, hill

pytestmark = pytest.mark.usefixtures("blender")
FLAGS = list(itertools.product([False, True], repeat=3))


def at_blenders_steps(curve, count):
    return curve.evaluate(np.linspace(*curve.domain, count, endpoint=not curve.periodic))


@pytest.mark.parametrize(("cyclic", "endpoint", "bezier"), FLAGS)
def test_every_mix_of_flags_reads_as_blender_evaluates_it(cyclic, endpoint, bezier):
    rng = np.random.default_rng(1)
    for count, order in itertools.product(range(2, 10), range(2, 7)):
        rows = np.column_stack([rng.normal(size=(count, 3)), rng.uniform(0.5, 2, count)])
        obj = native_curve(
            "NURBS", rows, order_u=order, use_cyclic_u=cyclic, use_endpoint_u=endpoint, use_bezier_u=bezier
        )
        expected, shapes = shown(obj), scene.read(obj)
        assert_close(at_blenders_steps(*shapes, len(expected)), expected, 2e-4)
        bpy.data.objects.remove(obj)


@pytest.mark.parametrize("flags", FLAGS)
def test_surfaces_read_as_blender_evaluates_them(flags):
    obj = scene.create(hill((6, 7), weights=1 + np.eye(6, 7)), native=True)
    spline = obj.data.splines[0]
    spline.use_cyclic_u, spline.use_endpoint_u, spline.use_bezier_u = flags
    spline.order_v, spline.use_endpoint_v, spline.use_bezier_v = 3, *flags[:2]
    (surface,) = scene.read(obj)
    us, vs = (
        np.linspace(0, 1, 6 * spline.resolution_u, endpoint=not flags[0]),
        np.linspace(0, 1, 7 * spline.resolution_v),
    )
    assert_close(surface.evaluate_grid(us, vs).reshape(-1, 3), shown(obj), 1e-4)


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("blend", ["LINEAR", "EASE", "CARDINAL", "BSPLINE"])
def test_bezier_points_and_radii_read_as_blender_evaluates_them(cyclic, blend):
    obj = native_curve("BEZIER", use_cyclic_u=cyclic, radius_interpolation=blend)
    obj.data.splines[0].bezier_points.foreach_set("radius", [1, 2, 0.5, 3, 1, 2])
    (curve,), line = scene.read(obj), shown(obj)
    assert_close(at_blenders_steps(curve, len(line)), line, 1e-5)
    obj.data.extrude = 1
    widths = np.linalg.norm(np.diff(shown(obj).reshape(-1, 2, 3), axis=1), axis=2).ravel() / 2
    radii = curve.radius(np.linspace(0, 1, len(line), endpoint=not cyclic))
    radii = np.roll(radii, 12 * cyclic)  # a bevel starts with the closing segment
    assert_close(radii[:-1], widths[:-1], 1e-4)  # Blender leaves an open curve's very last point unblended


def test_knots_that_python_cannot_read_are_noticed(tmp_path):
    path = tmp_path / "uneven.obj"
    path.write_text(
        "".join(f"v {x} {y} {z}\n" for x, y, z in ZIGZAG)
        + "cstype bspline\ndeg 3\ncurv 0 1 1 2 3 4 5 6\nparm u 0 0 0 0 .1 .2 1 1 1 1\nend\n"
    )
    bpy.ops.wm.obj_import(filepath=str(path))
    obj = bpy.context.selected_objects[0]
    if bpy.app.version < (5, 0):
        for attempt in (
            lambda: scene.read(obj),
            lambda: scene.edit(obj, g.Curve.subdivide),
            lambda: scene.to_mesh(obj),
        ):
            with pytest.raises(scene.SceneError, match="custom knots"):
                attempt()
        obj.data.splines[0].use_endpoint_u = True
    assert_shows(obj, scene.read(obj))


def test_hooks_count_when_evaluated():
    obj = native_curve(use_endpoint_u=True)
    hook = obj.modifiers.new("Hook", "HOOK")
    hook.object = linked("Handle")
    hook.vertex_indices_set([2])
    hook.object.location.z = 2
    assert_shows(select(obj), scene.read(obj, evaluated=True))
    assert scene.read(obj, evaluated=True)[0].points[2, 2] == pytest.approx(3)
