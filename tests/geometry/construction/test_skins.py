import numpy as np
import pytest

from splinewright import geometry as g
from support.meshes import describe
from support.outlines import polygon, started_at
from support.shapes import ELL, assert_close, raised, sample, wavy


def test_extruded_translational_and_ruled():
    curve, path = wavy(weights=[1, 2, 1, 3, 1, 1]), g.arc(2)
    assert_close(g.extrude(curve, (0, 0, 2)).evaluate(0.3, 0.5), curve.evaluate(0.3) + (0, 0, 1))
    assert_close(
        g.translational(curve, path).evaluate(0.3, 0.6), curve.evaluate(0.3) + path.evaluate(0.6) - (2, 0, 0)
    )
    assert_close(np.hypot(*sample(g.ruled(g.arc(), raised(g.arc(), 2).reverse()))[:, :2].T), 1)


def test_a_loft_does_not_twist():
    turned = g.circle().part(0.375, 1.375).reverse()
    sections = [
        g.circle(),
        raised(turned, 1),
        raised(g.rebuild(g.circle(), 9, 4).reverse(), 2),
        raised(g.circle().elevate(), 3),
    ]
    surface = g.loft(sections)
    assert surface.periodic == (True, False)
    assert_close(np.hypot(*sample(surface)[:, :2].T), 1, 0.02)
    for section in sections:
        assert g.closest_point(surface, sample(section, 2)).distance.max() < 1e-9


def test_a_closed_loft_round_a_ring():
    sections = [g.torus().iso_curve(u, 0) for u in np.arange(8) / 8]
    sections[3] = sections[3].reverse()
    found = describe(g.tessellate(g.loft(sections, closed=True), 0.002))
    assert found[:2] == (0, 0) and found.volume == pytest.approx(2 * np.pi**2 * 0.25**2, rel=0.02)


def _section(surface, v):
    return surface.iso_curve(v, "v")


def test_a_turned_rectangle_gives_four_walls():
    box = polygon((-2, -1), (2, -1), (2, 1), (-2, 1))
    turned = started_at(box, 0.3).reverse().rotate(np.radians(25)).move((0, 0, 3))
    wall = g.loft([box, turned])
    assert wall.points.shape == (4, 2, 3)
    assert_close(
        wall.points[:, 1], g.Curve(wall.points[:, 0]).rotate(np.radians(25)).points + (0, 0, 3), 1e-8
    )


def _ellipse_through(shares):
    angles = 2 * np.pi * (shares + 0.1 * np.sin(2 * np.pi * shares))
    return g.interpolate(np.column_stack([3 * np.cos(angles), np.sin(angles)]), closed=True)


@pytest.mark.parametrize(
    ("first", "second", "within"),
    [
        (polygon((0, 0), (6, 0), (6, 1), (0, 1)), polygon((0, 0), (1, 0), (6, 0), (6, 1), (0, 1)), 1e-9),
        (g.ellipse(3, 1), _ellipse_through((np.arange(90) + 0.4) / 90), 1e-3),
        (
            g.arc(2, 0, 3),
            g.interpolate(g.arc(2, 0, 3).evaluate(np.linspace(0, 1, 60) ** 2), 3, "uniform"),
            1e-3,
        ),
        (g.fillet(ELL, 0.2, at=0.3), started_at(g.fillet(ELL, 0.2, at=0.3).subdivide(), 0.4), 1e-3),
    ],
)
def test_one_section_sampled_in_two_ways_gives_a_prism(first, second, within):
    wall = g.loft([first, second.move((0, 0, 2))])
    for v in (0, 0.5, 1):
        assert g.deviation(_section(wall, v), first.move((0, 0, 2 * v))) < within


def test_a_copy_that_was_edited_keeps_its_net():
    points = wavy().points + (0, 0, 4)
    points[2] += (0.3, 0.5, 0)
    assert_close(g.loft([wavy(), wavy().with_points(points)]).points[:, 1], points)


def test_corners_find_their_partners_among_others():
    square = polygon((-1, -1), (1, -1), (1, 1), (-1, 1))
    house = polygon((0, 1.6), (-1, 1), (-1, -1), (1, -1), (1, 1)).move((0, 0, 2))
    wall = g.loft([g.circle().move((0, 0, -2)), square, house], 1)
    middle = _section(wall, (wall.breaks[1][1] + 1) / 2)
    assert g.closest_point(middle, square.points + (0, 0, 1)).distance.max() < 1e-6


def test_tips_and_tangents():
    ball = g.loft([(0, 0, -1), g.circle(), (0, 0, 1)], start_tangent="square", end_tangent="square")
    assert describe(g.tessellate(ball)).open_edges == 0 and g.deviation(ball, g.sphere()) < 0.05
    assert_close(np.abs(ball.normal(0.3, [0, 1])), [(0, 0, 1)] * 2, 1e-6)
    bend = g.loft([g.circle(), g.circle().move((3, 0, 4))], start_tangent="square", end_tangent=(5, 0, 0))
    assert_close(bend.derivative(0.3, [0, 1], order=(0, 1)), [(0, 0, 5), (5, 0, 0)])
