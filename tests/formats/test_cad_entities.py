"""Each kind of curve and surface that the manual names, as we read it and as OpenCASCADE does."""

import numpy as np
import pytest
from OCP.BRepGProp import BRepGProp
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.GProp import GProp_GProps

from splinewright import formats
from splinewright import geometry as g
from support import cad
from support.cad_text import Iges, Step

WAVE = [(0, 0, 0), (2, 5, 0), (5, -3, 1), (9, 4, 0), (12, 0, 2)]
UNEVEN = [0, 0, 0, 0, 0.15, 1, 1, 1, 1]
NET = [[(3 * u, 4 * v, (u - 1.3) * (v - 0.6) + u % 2) for v in range(3)] for u in range(4)]


def measure(path):
    """The length or the area in millimetres, and its centroid."""
    document = formats.load(path)
    assert document.notes == []
    mesh = g.tessellate(document.shapes, 1e-6 if isinstance(document.shapes[0], g.Curve) else 2e-6)
    if not len(mesh.faces):
        starts, ends = 1000 * mesh.vertices[mesh.edges.T]
        sizes, centres = np.linalg.norm(ends - starts, axis=1), (starts + ends) / 2
    else:
        a, b, c = 1000 * mesh.vertices[mesh.triangles.T]
        sizes, centres = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2, (a + b + c) / 3
    return sizes.sum(), sizes @ centres / sizes.sum()


def assert_same(path, is_curve):
    shape, theirs = cad.read_any(path), GProp_GProps()
    if is_curve:
        BRepGProp.LinearProperties_s(shape, theirs)
    else:
        BRepMesh_IncrementalMesh(shape, 2e-3)
        BRepGProp.SurfaceProperties_s(shape, theirs, False, True)  # from that mesh
    size, centroid = measure(path)
    assert size == pytest.approx(theirs.Mass(), rel=2e-3)
    assert centroid == pytest.approx(theirs.CentreOfMass().Coord(), abs=0.01)


def tilted(s):
    return s.placement((1, 2, 3), (1, 1, 2), (1, -1, 0))


def wave(s):
    return s.B_SPLINE_CURVE_WITH_KNOTS(
        3, s.points(WAVE), ".UNSPECIFIED.", False, False, [4, 1, 4], [0.0, 0.15, 1.0], ".UNSPECIFIED."
    )


def patch(s):
    knots = [4, 4], [3, 3], [0.0, 1.0], [0.0, 2.0]
    return s.B_SPLINE_SURFACE_WITH_KNOTS(
        3, 2, s.points(NET), ".UNSPECIFIED.", *[False] * 3, *knots, ".UNSPECIFIED."
    )


def composite(s, curves, kind="COMPOSITE_CURVE"):
    segments = [s.entity("COMPOSITE_CURVE_SEGMENT", ".CONTINUOUS.", sense, curve) for curve, sense in curves]
    return s.entity(kind, "''", segments, False)


def half_disc(s):
    arc = s.trimmed(s.CIRCLE(s.placement(), 5.0), 0, 180)
    return [(arc, True), (s.POLYLINE(s.points([(5, 0, 0), (-5, 0, 0)])), False)]


def part_of(s, surface, *bounds, senses=(True, True)):
    return s.RECTANGULAR_TRIMMED_SURFACE(surface, *map(float, bounds), *senses)


def upright_axis(s):
    return s.AXIS1_PLACEMENT(s.point(-4, 0, 0), s.direction(0, 1, 0))


STEP_CURVES = {
    "line": lambda s: s.trimmed(s.line((1, 2, 3), (0, 3, 4)), -1, 2),
    "circle": lambda s: s.CIRCLE(tilted(s), 5.0),
    "arc across the seam": lambda s: s.trimmed(s.CIRCLE(tilted(s), 5.0), 300, 20),
    "arc against the sense": lambda s: s.trimmed(s.CIRCLE(tilted(s), 5.0), 300, 20, False),
    "arc between points": lambda s: s.TRIMMED_CURVE(
        s.CIRCLE(s.placement(), 5.0), [s.point(0, 5, 0)], [s.point(3, -4, 0)], True, ".CARTESIAN."
    ),
    "ellipse": lambda s: s.trimmed(s.ELLIPSE(tilted(s), 5.0, 3.0), 10, 200),
    "hyperbola": lambda s: s.trimmed(s.HYPERBOLA(tilted(s), 3.0, 2.0), -0.5, 1.2),
    "polyline": lambda s: s.POLYLINE(s.points(WAVE)),
    "b-spline": wave,
    "part of a b-spline": lambda s: s.trimmed(wave(s), 0.1, 0.6),
    "bezier": lambda s: s.BEZIER_CURVE(4, s.points(WAVE), ".UNSPECIFIED.", False, False),
    "uniform": lambda s: s.UNIFORM_CURVE(2, s.points(WAVE), ".UNSPECIFIED.", False, False),
    "quasi-uniform": lambda s: s.QUASI_UNIFORM_CURVE(2, s.points(WAVE), ".UNSPECIFIED.", False, False),
    "composite": lambda s: composite(s, half_disc(s)),
}
STEP_SURFACES = {
    "plane": lambda s: part_of(s, s.PLANE(tilted(s)), -1, 4, 2, 5),
    "cylinder across the seam": lambda s: part_of(s, s.CYLINDRICAL_SURFACE(tilted(s), 5.0), 315, 45, 0, 4),
    "cone": lambda s: part_of(s, s.CONICAL_SURFACE(tilted(s), 5.0, 20.0), 0, 200, -2, 4),
    "sphere": lambda s: part_of(s, s.SPHERICAL_SURFACE(tilted(s), 5.0), 20, 200, -30, 90),
    "torus across both seams": lambda s: part_of(
        s, s.TOROIDAL_SURFACE(tilted(s), 5.0, 2.0), 330, 60, 300, 100
    ),
    "revolved": lambda s: part_of(s, s.SURFACE_OF_REVOLUTION(wave(s), upright_axis(s)), 30, 120, 0.1, 0.8),
    "extruded": lambda s: part_of(
        s, s.SURFACE_OF_LINEAR_EXTRUSION(wave(s), s.VECTOR(s.direction(0, 1, 3), 1.0)), 0.1, 0.9, -1, 2
    ),
    "extruded trimmed line": lambda s: part_of(
        s,
        s.SURFACE_OF_LINEAR_EXTRUSION(
            s.trimmed(s.line((0, 0, 0), (1, 0, 0)), 0, 20), s.VECTOR(s.direction(0, 0, 1), 1.0)
        ),
        0,
        5,
        0,
        9,
    ),
    "with only a hole": lambda s: s.CURVE_BOUNDED_SURFACE(
        s.BEZIER_SURFACE(
            1,
            1,
            s.points([[(-9, -9, 0), (-9, 9, 0)], [(9, -9, 0), (9, 9, 0)]]),
            ".UNSPECIFIED.",
            *[False] * 3,
        ),
        [
            composite(
                s,
                [(s.trimmed(s.CIRCLE(s.placement((1, 2, 0), (0, 0, -1)), 3.0), 0, 360), True)],
                "BOUNDARY_CURVE",
            )
        ],
        True,
    ),
    "b-spline": patch,
    "part of a b-spline": lambda s: part_of(s, patch(s), 0.2, 0.9, 0.5, 2),
    "bezier": lambda s: s.BEZIER_SURFACE(3, 2, s.points(NET), ".UNSPECIFIED.", False, False, False),
    "uniform": lambda s: s.UNIFORM_SURFACE(2, 2, s.points(NET), ".UNSPECIFIED.", False, False, False),
    "offset": lambda s: part_of(s, s.OFFSET_SURFACE(patch(s), 0.4, False), 0, 1, 0, 1.5),
    "curve-bounded": lambda s: s.CURVE_BOUNDED_SURFACE(
        s.PLANE(s.placement()), [composite(s, half_disc(s), "OUTER_BOUNDARY_CURVE")], False
    ),
}


def step_file(path, make):
    s = Step()
    kind = "GEOMETRICALLY_BOUNDED_SURFACE_SHAPE_REPRESENTATION"
    s.product("Part", s.representation([s.GEOMETRIC_SET([make(s)])], kind))
    return s.write(path / "part.step")


@pytest.mark.parametrize("name", STEP_CURVES)
def test_step_curves(name, tmp_path):
    assert_same(step_file(tmp_path, STEP_CURVES[name]), is_curve=True)


@pytest.mark.parametrize("name", STEP_SURFACES)
def test_step_surfaces(name, tmp_path):
    assert_same(step_file(tmp_path, STEP_SURFACES[name]), is_curve=False)


def revolved(s, curve):
    return s.SURFACE_OF_REVOLUTION(curve, s.AXIS1_PLACEMENT(s.point(0, 0, 0), s.direction(0, 0, 1)))


#: An unbounded surface, the radius and the height of two circles on it, and the area between them.
BANDS = {
    "line from across the axis": (
        lambda s: revolved(s, s.line((-5, 0, -5), (1, 0, 1))),
        [(5, 5), (10, 10)],
        333.2,
    ),
    "line at right angles": (lambda s: revolved(s, s.line((1, 0, 2), (1, 0, 0))), [(5, 2), (10, 2)], 235.6),
    "skew line": (lambda s: revolved(s, s.line((8, 0, 0), (0, 3, 4))), [(10, -8), (10, 8)], 910.0),
    "parabola": (
        lambda s: revolved(s, s.PARABOLA(s.placement((0, 0, 0), (0, 1, 0), (0, 0, 1)), 1.0)),
        [(2, 1), (6, 9)],
        241.2,
    ),
    "hyperbola": (
        lambda s: revolved(s, s.HYPERBOLA(s.placement((0, 0, 0), (0, -1, 0)), 4.0, 4.0)),
        [(5, -3), (5, 3)],
        175.6,
    ),
    "circle that crosses the axis": (
        lambda s: revolved(s, s.CIRCLE(s.placement((-197, 0, 20), (0, 1, 0)), float(np.hypot(199, 20)))),
        [(2, 0), (np.sqrt(199**2 + 39) - 197, 1)],
        12.94,
    ),
    "offset cone": (
        lambda s: s.OFFSET_SURFACE(s.CONICAL_SURFACE(s.placement(), 5.0, 45.0), 1.0, False),
        [(5 + 2**0.5, 0), (10 + 2**0.5, 5)],
        396.0,
    ),
}


@pytest.mark.parametrize("name", BANDS)
def test_an_unbounded_surface_reaches_the_edges_of_its_face(name, tmp_path):
    make, circles, area = BANDS[name]
    s, bounds = Step(), []
    for (radius, z), sense in zip(circles, (True, False), strict=True):
        vertex = s.VERTEX_POINT(s.point(radius, 0, z))
        edge = s.EDGE_CURVE(vertex, vertex, s.CIRCLE(s.placement((0, 0, z)), float(radius)), True)
        bounds.append(s.FACE_BOUND(s.EDGE_LOOP([s.ORIENTED_EDGE("*", "*", edge, sense)]), True))
    s.part("Band", s.ADVANCED_FACE(bounds, make(s), True))
    assert measure(s.write(tmp_path / "band.step"))[0] == pytest.approx(area, rel=4e-3)


def test_a_wire_that_is_bent_too_tightly_keeps_both_sides_of_its_axis(tmp_path):
    s = Step()
    profile = s.CIRCLE(s.placement((1, 0, 0), (0, 1, 0)), 2.0)
    start, end = s.VERTEX_POINT(s.point(3, 0, 0)), s.VERTEX_POINT(s.point(0, 3, 0))
    bend = s.EDGE_CURVE(start, end, s.CIRCLE(s.placement(), 3.0), True)
    first = s.EDGE_CURVE(start, start, profile, True)
    last = s.EDGE_CURVE(end, end, s.CIRCLE(s.placement((0, 1, 0), (-1, 0, 0), (0, 1, 0)), 2.0), True)
    uses = [(bend, True), (last, True), (bend, False), (first, False)]
    loop = s.EDGE_LOOP([s.ORIENTED_EDGE("*", "*", *use) for use in uses])
    s.part("Bend", s.ADVANCED_FACE([s.FACE_BOUND(loop, True)], revolved(s, profile), True))
    # A quarter turn of radius |1 + 2 cos t| on a circle of radius 2.
    assert measure(s.write(tmp_path / "bend.step"))[0] == pytest.approx(
        np.pi * (2 * np.pi / 3 + 4 * 3**0.5), rel=4e-3
    )


def test_a_full_circle_whose_end_was_rounded_stays_one(tmp_path):
    step = step_file(tmp_path, lambda s: s.trimmed(s.CIRCLE(s.placement(), 10.0), 0, 360.000001))
    iges = iges_file(tmp_path, lambda i: i.show(100, 0.0, 0.0, 0.0, 10.0, 0.0, 10.0, 1e-7))
    assert [formats.read(path)[0].length() for path in (step, iges)] == pytest.approx([0.02 * np.pi] * 2)


def test_a_step_parabola_has_the_parameter_of_the_standard(tmp_path):
    # OpenCASCADE takes the parameter for the y coordinate, which in ISO 10303-42 is 2 × focal_dist × t.
    (curve,) = formats.read(step_file(tmp_path, lambda s: s.trimmed(s.PARABOLA(s.placement(), 2.0), -1, 3)))
    x, y, _ = 1000 * curve.evaluate(np.linspace(*curve.domain, 9)).T
    assert (y[0], y[-1]) == pytest.approx((-4, 12)) and y**2 == pytest.approx(8 * x)


def test_a_cylinder_that_is_trimmed_against_its_sense_runs_backward(tmp_path):
    # ISO 10303-42 has it run from u1 down to u2. OpenCASCADE takes the other quarter.
    def make(s):
        return part_of(s, s.CYLINDRICAL_SURFACE(s.placement(), 5.0), 315, 45, 0, 4, senses=(False, True))

    area, centroid = measure(step_file(tmp_path, make))
    assert area == pytest.approx(30 * np.pi, rel=1e-3) and centroid[0] < 0


def test_a_sense_that_is_false_turns_a_trimmed_surface_over(tmp_path):
    path = step_file(tmp_path, lambda s: part_of(s, s.PLANE(s.placement()), 4, 0, 0, 2, senses=(False, True)))
    (surface,) = formats.read(path)
    assert surface.normal(*np.mean(surface.domain, axis=1)) == pytest.approx((0, 0, -1))


def turn(i):
    return i.add(124, np.array([(0.0, -1, 0, 1), (0.6, 0, -0.8, 2), (0.8, 0, 0.6, 3)]), status="00000000")


def iges_wave(i, lift=0):
    return i.add(126, *i.spline(np.add(WAVE, (0, 0, lift)), 3, UNEVEN))


def iges_arc(i, z=0.0, radius=5.0):
    return i.add(100, z, 0.0, 0.0, radius, 0.0, 0.0, radius)


def iges_patch(i, add):
    knots = np.repeat([0.0, 1.0], 4), np.repeat([0.0, 2.0], 3)
    return add(
        128, 3, 2, 3, 2, 0, 0, 1, 0, 0, *knots, np.ones(12), np.swapaxes(NET, 0, 1) * 1.0, 0.0, 1.0, 0.0, 2.0
    )


def iges_cubics(i):
    first = [(0.0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 0.5)]
    second = [(2.0, 1, 0, 0), (4, 4, 1, -1), (4, 6, 3, -2)]
    return i.show(
        112, 3, 2, 3, 2, 0.0, 2.0, 3.0, first, second, [(3.0, 1, 0, 0), (8, 3, -2, -1), (11, 6, -3, -2)]
    )


def iges_bicubic(i):
    x, y, z = coefficients = np.zeros((3, 4, 4))  # indexed [coordinate, v power, u power]
    x[0, 1], y[1, 0], z[1, 2], z[3, 0] = 3, 2, 0.5, 0.2
    return i.show(114, 3, 1, 1, 1, 0.0, 2.0, 0.0, 1.5, coefficients, np.zeros(3 * 48))


def iges_face(i, surface, curves):
    """A face of a solid, bounded by curves that are given with their two ends."""
    vertices = i.add(502, len(curves), np.array([start for _, start in curves], float), form=1)
    rows = [
        (curve, vertices, k + 1, vertices, (k + 1) % len(curves) + 1) for k, (curve, _) in enumerate(curves)
    ]
    edges = i.add(504, len(rows), rows, form=1)
    loop = i.add(508, len(rows), [(0, edges, k + 1, 1, 0) for k in range(len(rows))], form=1)
    return i.show(514, 1, i.add(510, surface, 1, 1, loop, form=1), 1, form=2)


def analytic(i, entity_type, *dimensions):
    location, axis, x_axis = (
        i.add(116, 0.0, 0.0, 0.0, 0),
        i.add(123, 0.0, 0.0, 1.0),
        i.add(123, 0.0, -1.0, 0.0),
    )
    values = (*dimensions, axis) if entity_type == 196 else (axis, *dimensions)
    return i.add(entity_type, location, *values, x_axis, form=1)


def quarter_band(i, surface, radii, height):
    """Between arcs at z = 0 and at the height, which straight edges join."""
    low, high = radii
    flip = i.add(124, np.array([(0.0, 1, 0, 0), (1, 0, 0, 0), (0, 0, -1, 0)]), status="00000000")
    top = i.add(100, -height, 0.0, 0.0, high, 0.0, 0.0, high, matrix=flip)
    corners = [(low, 0, 0), (0, low, 0), (0, high, height), (high, 0, height)]
    curves = [iges_arc(i, radius=low), i.line(*corners[1:3]), top, i.line(corners[3], corners[0])]
    return iges_face(i, surface, list(zip(curves, corners, strict=True)))


def meridian(i, matrix, centre, start, end):
    return i.add(100, 0.0, *map(float, (*centre, *start, *end)), matrix=i.add(124, np.array(matrix, float)))


def octant(i, surface, major, minor):
    """A quarter turn of the surface, from its equator to its top."""
    outer = major + minor
    up = meridian(i, [(0, 0, 1, 0), (1, 0, 0, 0), (0, 1, 0, 0)], (major, 0), (outer, 0), (major, minor))
    down = meridian(i, [(0, 1, 0, 0), (0, 0, 1, 0), (1, 0, 0, 0)], (0, major), (minor, major), (0, outer))
    curves = [(iges_arc(i, radius=float(outer)), (outer, 0, 0)), (up, (0, outer, 0))]
    if major:
        top = meridian(i, [(0, 1, 0, 0), (1, 0, 0, 0), (0, 0, -1, minor)], (0, 0), (major, 0), (0, major))
        curves.append((top, (0, major, minor)))
    return iges_face(i, surface, [*curves, (down, (major, 0, minor))])


def disc(i):
    return i.add(100, 0.0, 0.0, 0.0, 5.0, 0.0, 5.0, 0.0)


def bounded_plane(i):
    plane = i.add(108, 0.0, 0.0, 1.0, 0.0, 0, 0.0, 0.0, 0.0, 0.0)
    return i.show(143, 0, plane, 1, i.add(141, 0, 1, plane, 1, disc(i), 1, 0))


def square(i):
    corners = [(-9, -9, 0), (9, -9, 0), (9, 12, 0), (-9, 12, 0)]
    return i.add(102, 4, [i.line(corners[k - 1], corners[k]) for k in range(4)])


def pierced_plane(i):
    outer, hole = (
        i.add(108, 0.0, 0.0, 1.0, 0.0, boundary, 0.0, 0.0, 0.0, 0.0, form=form, status="00020000")
        for boundary, form in ((square(i), 1), (disc(i), -1))
    )
    return i.show(402, 1, 1, outer, hole, form=9)


def moved_boundary(i):
    plane = i.add(108, 0.0, 0.0, 1.0, 0.0, 0, 0.0, 0.0, 0.0, 0.0)
    shift = i.add(124, np.column_stack([np.eye(3), (100, 0, 0)]), status="00000000")
    return i.show(144, plane, 1, 0, i.add(142, 0, plane, 0, square(i), 2, matrix=shift))


def better_in_space(i):
    corners = np.array([(-9, -9, 0), (9, -9, 0), (-9, 9, 0), (9, 9, 0)], float)
    knots = [0.0, 0.0, 1.0, 1.0]
    surface = i.add(128, 1, 1, 1, 1, 0, 0, 1, 0, 0, knots, knots, np.ones(4), corners, [0.0, 1.0] * 2)
    rough = i.add(106, 1, 4, 0.0, 0.78, 0.5, 0.5, 0.78, 0.22, 0.5, 0.78, 0.5, form=11)
    return i.show(144, surface, 1, 0, i.add(142, 0, surface, rough, disc(i), 2))


def y_axis(i):
    return i.line((-4, 0, 0), (-4, 1, 0))


TRIANGLE = [(0.1, 0.1), (0.8, 0.2), (0.3, 0.9)]
IGES_CURVES = {
    "line": lambda i: i.show(110, 1.0, 2.0, 3.0, 4.0, 6.0, 3.0),
    "arc": lambda i: i.show(100, 1.0, 1.0, 1.0, 1.0, -4.0, 4.0, 5.0, matrix=turn(i)),
    "ellipse": lambda i: i.show(104, 9.0, 0.0, 25.0, 0.0, 0.0, -225.0, 1.0, 5.0, 0.0, 0.0, -3.0, form=1),
    "hyperbola": lambda i: i.show(104, 1.0, 0.0, -1.0, 0.0, 0.0, -9.0, 0.0, 5.0, -4.0, 3.0, 0.0, form=2),
    "parabola": lambda i: i.show(104, 0.0, 0.0, 1.0, -4.0, 0.0, 0.0, 0.0, 1.0, -2.0, 4.0, 4.0, form=3),
    "flat polyline": lambda i: i.show(106, 1, 3, 2.0, 0.0, 0.0, 3.0, 4.0, 3.0, 9.0, form=11),
    "polyline": lambda i: i.show(106, 2, 5, np.array(WAVE, float), form=12),
    "composite": lambda i: i.show(102, 2, iges_arc(i), i.line((0, 5, 0), (0, 5, 7)), matrix=turn(i)),
    "parametric spline": iges_cubics,
    "b-spline": lambda i: i.show(126, *i.spline(WAVE, 3, UNEVEN)),
}
IGES_SURFACES = {
    "b-spline": lambda i: iges_patch(i, i.show),
    "parametric spline": iges_bicubic,
    "ruled": lambda i: i.show(118, iges_wave(i), i.line((0, 0, 9), (12, 5, 9)), 0, 0, form=1),
    "ruled, end to start": lambda i: i.show(118, iges_wave(i), i.line((12, 5, 9), (0, 0, 9)), 1, 0, form=1),
    "ruled between arcs": lambda i: i.show(118, iges_arc(i), iges_arc(i, 4.0, 3.0), 0, 0, form=1),
    "revolved": lambda i: i.show(120, y_axis(i), iges_wave(i), 0.5, 2.0),
    "tabulated": lambda i: i.show(122, iges_wave(i), 0.0, 1.0, 6.0, matrix=turn(i)),
    "offset": lambda i: i.show(140, 0.0, 0.0, 1.0, 0.4, iges_patch(i, i.add)),
    "plane": lambda i: i.show(108, 0.0, 0.0, 1.0, 0.0, disc(i), 0.0, 0.0, 0.0, 0.0, form=1),
    "plane with a hole": pierced_plane,
    "bounded": bounded_plane,
    "boundary with a matrix": moved_boundary,
    "boundary that is better in space": better_in_space,
    "subfigure with a matrix": lambda i: i.show(
        408,
        i.add(308, 0, "S", 1, iges_patch(i, i.add), matrix=turn(i), status="00000200"),
        0.0,
        0.0,
        0.0,
        1.0,
    ),
    "trimmed b-spline": lambda i: i.trim_in_uv(iges_patch(i, i.add), TRIANGLE),
    "trimmed tabulated": lambda i: i.trim_in_uv(i.add(122, iges_wave(i), 0.0, 1.0, 6.0), TRIANGLE),
    "trimmed ruled": lambda i: i.trim_in_uv(
        i.add(118, iges_wave(i), iges_wave(i, 5), 0, 0, form=1), TRIANGLE
    ),
    "trimmed revolved": lambda i: i.trim_in_uv(i.add(120, y_axis(i), iges_wave(i), 0.0, 2 * np.pi), TRIANGLE),
    "plane surface": lambda i: iges_face(i, analytic(i, 190), [(disc(i), (5, 0, 0))]),
    "cylinder": lambda i: quarter_band(i, analytic(i, 192, 5.0), (5.0, 5.0), 4.0),
    "cone": lambda i: quarter_band(i, analytic(i, 194, 5.0, 45.0), (5.0, 9.0), 4.0),
    "sphere": lambda i: octant(i, analytic(i, 196, 5.0), 0, 5),
    "torus": lambda i: octant(i, analytic(i, 198, 5.0, 2.0), 5, 2),
}


def iges_file(path, make):
    make(iges := Iges())
    return iges.write(path / "part.igs")


@pytest.mark.parametrize("name", IGES_CURVES)
def test_iges_curves(name, tmp_path):
    assert_same(iges_file(tmp_path, IGES_CURVES[name]), is_curve=True)


@pytest.mark.parametrize("name", IGES_SURFACES)
def test_iges_surfaces(name, tmp_path):
    assert_same(iges_file(tmp_path, IGES_SURFACES[name]), is_curve=False)


def test_the_parameter_of_an_iges_arc_is_its_angle(tmp_path):
    # On a tabulated quarter circle, a third of u is 30°. OpenCASCADE's rational form is a little off that.
    corners = [(0, 0), (1 / 3, 0), (1 / 3, 1), (0, 1)]
    area, _ = measure(
        iges_file(tmp_path, lambda i: i.trim_in_uv(i.add(122, iges_arc(i), 5.0, 0.0, 6.0), corners))
    )
    assert area == pytest.approx(5 * np.pi / 6 * 6, rel=3e-4)
