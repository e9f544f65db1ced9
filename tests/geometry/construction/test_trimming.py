import numpy as np
import pytest
from OCP.BRepPrimAPI import BRepPrimAPI_MakeCylinder, BRepPrimAPI_MakeSphere

from splinewright import geometry as g
from support import cad
from support.shapes import assert_close, hill
from support.trims import assert_within, cutting_plane, measured

TAU = 2 * np.pi


@pytest.mark.parametrize("normal", [(0, 0, 1), (0, 1, 0), (1, 0, 0), (1, 2, 3), (1, 0, 1)])
@pytest.mark.parametrize("height", [0, 0.6, 0.5**0.5])
def test_a_plane_cuts_a_cap_off_a_sphere_wherever_its_seam_and_poles_are(normal, height):
    normal = np.array(normal) / np.linalg.norm(normal)
    knife = cutting_plane(height * normal, normal)
    (circle,) = g.section(g.sphere(), knife)
    assert circle.closed and circle.length() == pytest.approx(TAU * np.sqrt(1 - height**2), rel=1e-5)
    assert len(g.trim(g.sphere(), knife)) == 2
    (top,) = g.trim(g.sphere(), knife, remove=[-normal])
    assert measured(top).area == pytest.approx(TAU * (1 - height), rel=1e-3)
    solid = measured(g.cap(top))
    assert (solid.open_edges, solid.euler) == (0, 2)
    assert solid.volume == pytest.approx(np.pi * (1 - height) ** 2 * (2 + height) / 3, rel=2e-3)


SURFACES = {
    "plane": g.plane(),
    "cylinder": g.cylinder(),
    "cone": g.cone(),
    "sphere": g.sphere(),
    "torus": g.torus(1, 0.4),
    "free-form": hill().move(-hill().evaluate(0.5, 0.5)),
}


@pytest.mark.parametrize("name", SURFACES)
@pytest.mark.parametrize("seed", range(4))
def test_random_trims_have_the_area_that_opencascade_finds(name, seed):
    rng, surface = np.random.default_rng([seed, len(name)]), SURFACES[name]
    centre = surface.evaluate(*rng.uniform(0.1, 0.9, 2)) + rng.uniform(-0.1, 0.1, 3)
    radius, way = rng.uniform(0.25, 0.8), rng.normal(size=3)
    way /= np.linalg.norm(way)
    if seed % 2:
        tool, cutter = BRepPrimAPI_MakeSphere(cad.axes(centre, way), radius), g.sphere(radius).move(centre)
    else:
        tool = BRepPrimAPI_MakeCylinder(cad.axes(centre - 9 * way, way), radius, 18)
        cutter = g.circle(radius).rotate(np.arccos(way[2]), np.cross((0, 0, 1), way)).move(centre)
    areas = np.zeros(2)
    for piece in g.trim(surface, cutter):
        mesh = g.tessellate(piece, 1e-3)
        assert_within(piece, mesh, 1e-3)
        offsets = mesh.vertices[mesh.triangles].mean(axis=1) - centre
        inside = np.linalg.norm(offsets if seed % 2 else np.cross(offsets, way), axis=1).mean() < radius
        areas[int(inside)] += measured(piece, 3e-4).area
    face = cad.face_from(surface)
    assert_close(
        areas,
        [cad.area_of(change(face, tool.Shape())) for change in (cad.cut, cad.common)],
        1e-3 * areas.sum(),
    )


def test_two_patches_trimmed_by_each_other_close():
    first, second = g.sphere(), g.sphere(0.8).rotate(1, (1, 2, 0)).move((0.3, 0.9, 0.5))
    pair = [first, second]
    lens = measured(g.trim(pair, pair, remove=[(0, -1, 0), (0.5, 1.6, 0.8)]))
    apart = np.linalg.norm((0.3, 0.9, 0.5))
    volume = np.pi * (1.8 - apart) ** 2 * (apart**2 + 3.6 * apart - 3 * 0.2**2) / (12 * apart)
    assert (lens.open_edges, lens.euler, lens.volume) == (0, 2, pytest.approx(volume, rel=2e-3))


def test_a_drilled_ball_is_a_ring():
    pair = [g.sphere(), g.cylinder(0.5, 4).rotate(0.3, "X")]
    ends = [side * np.array([0, -np.sin(0.3), np.cos(0.3)]) for side in (0.95, -0.95, 1.9, -1.9)]
    ring = measured(g.trim(pair, pair, remove=ends))
    assert (ring.open_edges, ring.euler, ring.volume) == (0, 0, pytest.approx(np.pi * 3**1.5 / 6, rel=1e-3))


def test_equal_pipes_cross_in_two_ellipses_and_make_a_steinmetz_solid():
    pair = [g.cylinder(1, 4), g.cylinder(1, 4).rotate(np.pi / 2, "X")]
    ellipse = g.ellipse(2**0.5, 1).length()
    assert sum(curve.length() for curve in g.section(*pair)) == pytest.approx(2 * ellipse, rel=1e-5)
    solid = measured(g.trim(pair, pair, remove=[(0, 1, 2), (0, 1, -2), (0, 2, 1), (0, -2, 1)]))
    assert (solid.open_edges, solid.euler, solid.volume) == (0, 2, pytest.approx(16 / 3, rel=1e-3))


def test_a_hole_goes_on_across_creases_and_from_patch_to_patch():
    box = g.cap(g.extrude(g.Curve([(0, 0), (2, 0), (2, 2), (0, 2)], 1, periodic=True), (0, 0, 2)))
    ball = g.sphere(0.7).rotate(0.4, (1, 1, 1)).move((2, 2, 2))
    bitten = g.trim(box, ball, remove=[(2, 2, 2)]) + g.trim(ball, box, remove=[(3, 3, 3)])
    solid = measured(bitten)
    assert (solid.open_edges, solid.euler) == (0, 2)
    assert solid.volume == pytest.approx(8 - np.pi * 0.7**3 / 6, rel=1e-4)


def test_every_branch_is_found_however_small():
    assert len(g.section(g.torus(), cutting_plane((0, 0, 0.1), (0, 0, 1)))) == 2
    assert len(g.section(g.torus(), cutting_plane((0, 0, 0), (0, 1, 0)))) == 2
    (speck,) = g.section(g.sphere().rotate(0.7, (1, 2, 0)), cutting_plane((0, 0, 0.9999), (0, 0, 1)))
    assert speck.length() == pytest.approx(TAU * np.sqrt(1 - 0.9999**2), rel=1e-3)
    x, y = np.meshgrid(*[np.linspace(-2, 2, 33)] * 2, indexing="ij")
    bumps = g.interpolate_grid(np.stack([x, y, np.sin(np.pi * x) * np.sin(np.pi * y)], axis=-1))
    loops = g.section(bumps, cutting_plane((0, 0, 0.9), (0, 0, 1)))
    assert len(loops) == 8 and all(loop.closed for loop in loops)
    assert g.section(g.sphere(), g.sphere().move((3, 0, 0))) == g.section(g.sphere(), g.sphere(0.99)) == []


def test_a_curve_is_projected_both_ways_and_pierces_a_patch():
    front, back = g.project(g.circle(0.6), g.sphere())
    assert sorted(curve.points[0, 2] for curve in (front, back)) == pytest.approx([-0.8, 0.8])
    (holed,) = g.trim(g.sphere(), g.circle(0.6), remove=(0, 0, 1))
    assert measured(holed).area == pytest.approx(TAU * 1.8, rel=1e-3)
    line = g.line((0.1, 0, -2), (0.1, 0, 2))
    assert_close(
        [point.points[0, 2] for point in g.section(line, g.sphere())], [-(0.99**0.5), 0.99**0.5], 1e-8
    )
    assert len(g.section(holed, line)) == 1
    (lying,) = g.section(g.line((-3, 0), (3, 0)), g.plane())
    assert lying.length() == pytest.approx(2, rel=1e-4)
    assert_close(g.intersect(line, holed).points, [(0.1, 0, -(0.99**0.5))], 1e-8)


@pytest.mark.parametrize(
    "other",
    [
        g.sphere(),
        g.sphere().rotate(1, "X"),
        g.cylinder(1, 3),
        g.sphere().move((0, 2, 0)),
        cutting_plane((0, 0, 1), (0, 0, 1)),
    ],
)
def test_surfaces_that_graze_or_coincide_are_refused(other):
    for tool in (g.section, g.trim):
        with pytest.raises(g.GeometryError, match="graze or coincide"):
            tool(g.sphere(), other)


def test_cutters_that_cut_nothing_are_refused():
    for cutter, options, reason in [
        (g.line((0, 0), (3, 0)), {"direction": "Z"}, "Nothing is cut in two"),
        (g.line((0, 0), (3, 0)), {}, "Expected a direction"),
        (g.line((0, 0), (3, 0)), {"direction": "X"}, "runs along"),
        (g.circle(0.5), {"remove": [(0, 0), (1, 1)]}, "every piece"),
    ]:
        with pytest.raises(g.GeometryError, match=reason):
            g.trim(g.plane(), cutter, **options)
