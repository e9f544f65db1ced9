"""OpenCASCADE reads the STEP files that are written."""

import re

import numpy as np
import pytest
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.TopAbs import TopAbs_EDGE, TopAbs_SOLID

from splinewright import formats
from splinewright import geometry as g
from splinewright.formats.assembly import body_instances
from support.assemblies import leaves_in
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


def kinds_in(path):
    return set(re.findall(r"\b(PLANE|LINE|CIRCLE|\w+AL_SURFACE|B_SPLINE\w+)\(", path.read_text()))


def rounded_can(radius):
    profile = g.Curve([(0, 0, 0), (1, 0, 0), (1, 0, 2), (0, 0, 2)], 1)
    return g.revolve(g.fillet(profile, radius))


ANALYTIC = {
    "can": (lambda: g.cap(g.cylinder()), "PLANE CYLINDRICAL_SURFACE LINE CIRCLE"),
    "cone": (lambda: g.cap(g.cone()), "PLANE CONICAL_SURFACE LINE CIRCLE"),
    "hollow ball": (lambda: g.thicken(g.sphere(), -0.5), "SPHERICAL_SURFACE CIRCLE"),
    "torus": (g.torus, "TOROIDAL_SURFACE CIRCLE"),
    "bead": (bead, "SPHERICAL_SURFACE CYLINDRICAL_SURFACE LINE CIRCLE"),
    "rounded can": (lambda: rounded_can(0.2), "PLANE CYLINDRICAL_SURFACE TOROIDAL_SURFACE LINE CIRCLE"),
    "well rounded can": (
        lambda: rounded_can(0.7),
        "PLANE CYLINDRICAL_SURFACE DEGENERATE_TOROIDAL_SURFACE LINE CIRCLE",
    ),
}


@pytest.mark.parametrize("name", ANALYTIC)
def test_simple_surfaces_and_curves_are_written_as_such(name, tmp_path):
    make, kinds = ANALYTIC[name]
    solid, path = g.Solid(make()).rotate(0.7, (1, 2, 3)).move((3, -1, 2)), tmp_path / "part.step"
    for generation in range(3):  # its own output, again and again
        formats.write(path, formats.read(path) if generation else solid)
        theirs = read_step(path)
        assert kinds_in(path) == set(kinds.split()) and BRepCheck_Analyzer(theirs).IsValid()
        assert volume_of(theirs) / 1e9 == pytest.approx(solid.volume, rel=1e-6)


def test_loose_lines_and_arcs_are_written_as_such(tmp_path):
    curves = [g.line((0, 0, 1), (3, 4, 1)), g.arc(2, 1, 5), g.circle(3)]
    formats.write(path := tmp_path / "curves.step", curves)
    assert kinds_in(path) == {"LINE", "CIRCLE"}
    assert [curve.length() for curve in formats.read(path)] == pytest.approx([5, 8, 6 * np.pi])


def test_names_and_colours_make_parts(tmp_path):
    can = list(g.cap(g.cylinder()))
    shapes, path = [*can, g.sphere().move((5, 0, 0))], tmp_path / "set.step"
    colours = [(1, 0, 0), (0, 1, 0), (1, 0, 0), (0, 0, 1, 0.25)]
    formats.write(path, shapes, ["Can"] * 3 + ["𠮷"], colours=colours)
    assert "\\X4\\00020BB7\\X0\\" in path.read_text()
    assert [leaf[2] for leaf in leaves_in(path)][1] == (0, 0, 1, 0.25)
    back = formats.load(path)
    assert set(zip(back.names, back.materials, strict=True)) == {
        ("Can", "Colour FF0000"),
        ("Can", "Colour 00FF00"),
        ("𠮷", "Colour 0000FF40"),
    }
    formats.write(path, back.shapes, back.names, materials=back.materials)
    assert sorted(formats.load(path).materials) == sorted(back.materials)
    with pytest.raises(formats.FormatError, match="3 or 4 numbers from 0 to 1"):
        formats.write(path, g.sphere(), colours=[(255, 0, 0)])


def moved_by(*position, scale=(1, 1, 1)):
    matrix = np.diag([*scale, 1.0])
    matrix[:3, 3] = position
    return matrix


def test_an_assembly_has_each_part_once(tmp_path):
    wheel = formats.CadBody("Wheel", list(g.cap(g.cylinder(0.005, 0.002))), [(0, 0, 1)] * 3)
    red_wheel = formats.CadBody("Wheel", wheel.shapes, [(1, 0, 0)] * 3, variant_of=wheel)
    axle = formats.CadGroup("Axle", [(wheel, moved_by(0, 0, 0)), (red_wheel, moved_by(0, 0, 0.05))])
    axles = [
        (formats.CadGroup(name, axle.members), moved_by(x, 0, 0)) for name, x in (("Front", 0), ("Rear", 0.1))
    ]
    formats.write(path := tmp_path / "cart.step", [], assembly=formats.CadGroup("Cart", axles))
    assert path.read_text().count("MANIFOLD_SOLID_BREP") == 1
    assert [leaf[1:4] for leaf in leaves_in(path)] == [
        ("Wheel", (*colour, 1), (x, 0, z))
        for x in (0, 100)
        for colour, z in (((0, 0, 1), 0), ((1, 0, 0), 50))
    ]
    formats.write(path, [], assembly=formats.load(path).assembly)
    assert path.read_text().count("MANIFOLD_SOLID_BREP") == 1 and "'Rear'" in path.read_text()


def test_scaled_and_mirrored_copies_are_written_in_place(tmp_path):
    cone = formats.CadBody("Cone", list(g.Solid(g.cap(g.cone())).move((2, 1, 0))))
    scales = [(1, 1, 1), (-1, 1, 1), (1, -1, 1), (2, 2, 2), (1, 1, 3)]
    members = [(cone, moved_by(0, 0, 10 * index, scale=scale)) for index, scale in enumerate(scales)]
    root = formats.CadGroup("Cones", members)
    for suffix in ("step", "obj"):
        formats.write(path := tmp_path / f"cones.{suffix}", [], assembly=root, scale=0.5, up="Y")
        expected = [
            shape.transform(matrix)
            for body, matrix in body_instances(root, np.eye(4))
            for shape in body.shapes
        ]
        assert np.allclose(g.bounds(formats.read(path, scale=2, up="Y")), g.bounds(expected), atol=1e-6)
    theirs = read_step(tmp_path / "cones.step")
    assert BRepCheck_Analyzer(theirs).IsValid()
    assert volume_of(theirs) / 1e9 == pytest.approx(14 * 2 * np.pi / 3 / 8, rel=1e-5)


def test_a_face_with_no_area_is_left_out_and_does_not_cost_the_rest(tmp_path):
    line = g.Surface([[(5, 0, 0), (5, 0, 0)], [(6, 0, 0), (6, 0, 0)]], 1)
    (note,) = formats.write(path := tmp_path / "part.step", [line, g.sphere()])
    assert "have no area" in note and count_of(read_step(path), TopAbs_SOLID) == 1
    with pytest.raises(formats.FormatError, match="no area"):
        formats.write(path, line)
