"""OpenCASCADE reads the STEP files that are written."""

import numpy as np
import pytest
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.TopAbs import TopAbs_EDGE, TopAbs_SOLID

from splinewright import formats
from splinewright import geometry as g
from support.cad import area_of, count_of, read_step, volume_of
from support.meshes import describe


def bead():
    tube = g.cylinder(0.5, 4)
    tube = tube.move(-np.mean(g.bounds(tube), axis=0))
    ends = [(0, 0, 2), (0, 0, -2)]
    return [*g.trim(g.sphere(), tube, ends), *g.trim(tube, g.sphere(), ends)]


SOLIDS = {
    "sphere": (g.sphere, 4 / 3 * np.pi),
    "torus": (g.torus, 2 * np.pi**2 / 16),
    "can": (lambda: g.cap(g.cylinder()), 2 * np.pi),
    "can in one patch": (lambda: g.cylinder(caps=True), 2 * np.pi),
    "cone": (lambda: g.cap(g.cone()), 2 * np.pi / 3),
    "hollow ball": (lambda: g.thicken(g.sphere(), -0.5), 4 / 3 * np.pi * 7 / 8),
    "pipe": (lambda: g.thicken(g.cylinder(), -0.5), 1.5 * np.pi),
    "inside out": (lambda: g.sphere().reverse(0), 4 / 3 * np.pi),
    "bead": (bead, 4 / 3 * np.pi * 0.75**1.5),
    "cut across the seam": (
        lambda: g.cap(
            g.trim(g.sphere(), g.plane(4, 4).rotate(np.pi / 2, "Y").move((0.5, 0, 0)), [(1, 0, 0)])
        ),
        np.pi * 1.5**2 * (3 - 1.5) / 3,
    ),
}


@pytest.mark.parametrize("name", SOLIDS)
def test_closed_shells_are_valid_solids(name, tmp_path):
    make, expected = SOLIDS[name]
    assert formats.write(tmp_path / "part.step", make()) == []
    theirs = read_step(tmp_path / "part.step")
    assert BRepCheck_Analyzer(theirs).IsValid() and count_of(theirs, TopAbs_SOLID) == 1
    assert volume_of(theirs) / 1e9 == pytest.approx(expected, rel=1e-4)
    back = formats.read(tmp_path / "part.step")
    assert g.open_edges(back) == [] and describe(g.tessellate(back, 3e-4)).volume == pytest.approx(
        expected, rel=5e-3
    )


def test_sheets_triangles_and_curves_keep_their_shapes_and_names(tmp_path):
    holed = g.trim(g.plane(), g.circle(0.5), [(0, 0, 0)])[0]
    shapes = [holed, g.spherical_triangle().move((5, 0, 0)), g.circle(2)]
    names = ["Крышка's", "球 🙂", "a\\b"]
    notes = formats.write(tmp_path / "mixed.stp", shapes, names)
    assert "open shell" in notes[0]
    theirs = read_step(tmp_path / "mixed.stp")
    assert BRepCheck_Analyzer(theirs).IsValid() and count_of(theirs, TopAbs_EDGE) > 5
    octant = g.tessellate(shapes[1], 1e-5)
    a, b, c = octant.vertices[octant.triangles].swapaxes(0, 1)
    curved = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    assert area_of(theirs) / 1e6 == pytest.approx(4 - np.pi / 4 + curved, rel=1e-4)
    back = formats.load(tmp_path / "mixed.stp")
    assert set(back.names) == set(names)
    assert back.shapes[back.names.index("a\\b")].length() == pytest.approx(4 * np.pi)
