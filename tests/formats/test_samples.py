"""Other people's files, as their sources describe them."""

import numpy as np
import pytest

from splinewright import formats
from splinewright import geometry as g
from support.shapes import assert_close, sample


@pytest.mark.parametrize(
    ("name", "count", "degree"),
    [
        ("bpt/teapot.bpt", 32, (3, 3)),
        ("newell/teapot", 32, (3, 3)),
        ("newell/teacup", 26, (3, 3)),
        ("newell/teaspoon", 16, (3, 3)),
        ("geomdl/surface.json", 1, (1, 2)),
        ("geomdl/surface_multi.json", 3, (3, 3)),
        ("obj/rhino_arch_circular.obj", 17, 1),
        ("obj/rhino_three_bar_problem.obj", 4, 1),
        ("obj/tinynurbs_curve.obj", 1, 2),
        ("points/ex_curve3d.cpt", 1, 3),
    ],
)
def test_counts_and_degrees(data, name, count, degree):
    document = formats.load(data / name)
    assert [shape.degree for shape in document.shapes] == [degree] * count
    assert document.notes == []


def test_details(data):
    for name, height in (("bpt/teapot.bpt", 4.2), ("newell/teapot", 3.15)):
        assert g.bounds(formats.read(data / name))[1][2] == pytest.approx(height, abs=1e-5)
    assert_close(np.hypot(*sample(formats.read(data / "geomdl/surface.json")[0])[:, :2].T), 1, 1e-5)
    assert [shape.weights.shape for shape in formats.read(data / "geomdl/surface_multi.json")] == [
        (6, 6),
        (6, 4),
        (4, 6),
    ]
    assert formats.read(data / "obj/rhino_three_bar_problem.obj")[1].domain == pytest.approx(
        (5.83095, 14.43328)
    )
    assert len(formats.read(data / "points/ex_curve3d.cpt")[0].points) == 51
    assert formats.read(data / "points/ex_curve3d.cpt", points_as="through")[0].periodic
    with pytest.raises(formats.FormatError, match="line 31: the index '-9' refers to nothing"):
        formats.read(data / "obj/ufbx_obj_zoo.obj")


@pytest.mark.parametrize("mode", ["control", "through", "fit"])
@pytest.mark.parametrize(
    ("name", "count"), [("naca0012", 131), ("rae2822", 121), ("twisted_blade_section", 382)]
)
def test_airfoils_are_sound(data, name, count, mode):
    path = data / "points" / f"{name}.dat"
    (curve,) = formats.load(path, points_as=mode).shapes
    assert len(curve.points) < 40 if mode == "fit" else len(curve.points) == count
    assert 1.9 < curve.length() / curve.size < 2.3
    assert len(g.intersect(curve).points) == 0
    assert g.closest_point(curve, np.loadtxt(path)).distance.max() < 1.1e-3 * curve.size


def test_rows_of_points_are_not_one_curve(data):
    document = formats.load(data / "points/valve_data.1.txt")
    assert len(document.shapes) > 1 and "rows" in document.notes[0]
    assert sum(len(curve.points) for curve in document.shapes) == 273
