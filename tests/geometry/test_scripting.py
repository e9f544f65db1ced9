import math
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest

from splinewright import geometry as g
from support.shapes import assert_close, hill, sample, wavy

SHAPES = [wavy(), hill(), g.spherical_triangle()]


@pytest.mark.parametrize("shape", SHAPES)
def test_placing(shape):
    x, y, z = sample(shape).T
    for placed, expected in (
        (shape.move((1, 2)), (x + 1, y + 2, z)),
        (shape.rotate(np.pi / 2, centre=(1, 0, 0)), (1 - y, x - 1, z)),
        (shape.rotate(2 * np.pi / 3, (1, 1, 1)), (z, x, y)),
        (shape.scale(2, (0, 0, 1)), (2 * x, 2 * y, 2 * z - 1)),
        (shape.scale((1, 2, 3)), (x, 2 * y, 3 * z)),
        (shape.mirror("Y", (0, 1, 0)), (x, 2 - y, z)),
    ):
        assert_close(sample(placed), np.column_stack(expected))


def test_setting_radii_and_tilts():
    ring = g.circle().with_channels(radii=2).with_channels(tilts=np.arange(8))
    assert_close(ring.radius([0.1, 0.7]), 2)
    assert_close(ring.tilts, np.arange(8))
    with pytest.raises(g.GeometryError, match="one for each point"):
        ring.with_channels(radii=[1, 2])


def test_python_functions_serve_as_formulas():
    spiral = g.parametric_curve(np.cos, math.sin, lambda t: t if t > 0 else 0, (0, 6), 1e-6)
    assert_close(spiral.evaluate(2.0), (np.cos(2), np.sin(2), 2), 1e-6)
    assert g.graph_surface(lambda x, y: x * np.exp(y)).evaluate(0.5, 0.25)[2] == pytest.approx(
        0.642, abs=1e-3
    )
    (ring,) = g.implicit_curves(lambda x, y: math.hypot(x, y) - 1, cells=60)
    assert ring.length() == pytest.approx(2 * np.pi, rel=2e-3)
    with pytest.raises(g.GeometryError, match="y to be finite, got nan at x = -1"):
        g.graph_curve(math.sqrt)


def test_meshes_and_shapes_pickle():
    mesh = g.tessellate([g.cylinder(), wavy()], 0.05)
    copy = pickle.loads(pickle.dumps(mesh))
    assert copy.deviation == mesh.deviation
    assert_close(copy.triangulated().normals, mesh.triangulated().normals, 0)
    assert copy.triangulated().deviation == mesh.deviation
    for shape in SHAPES:
        assert_close(sample(pickle.loads(pickle.dumps(shape))), sample(shape), 0)


@pytest.mark.parametrize("thing", [*SHAPES, g.tessellate(g.torus(), 0.1)])
def test_a_notebook_gets_a_picture(thing):
    picture = ElementTree.fromstring(thing._repr_svg_())
    pixels = np.array(picture[-1].get("d").replace("M", "").split(), float).reshape(-1, 2)
    assert pixels.min() >= 0 and (pixels < [int(picture.get("width")), int(picture.get("height"))]).all()
    assert np.ptp(pixels, axis=0).max() > 200


def test_a_curve_pickles_after_it_has_been_measured():
    curve = g.circle()
    length = curve.length()
    assert pickle.loads(pickle.dumps(curve)).length() == length
