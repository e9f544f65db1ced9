import itertools

import numpy as np
import pytest
from hypothesis import given
from scipy.interpolate import CubicSpline

from splinewright import geometry as g
from splinewright.geometry import Curve, GeometryError
from support.meshes import describe, to_polyline
from support.shapes import assert_close, assert_same_shape, hill, random_triangle, sample, seeds, wavy


def raised(curve, z):
    return curve.transform(np.column_stack([np.eye(3), (0, 0, z)]))


def test_primitives_are_exact():
    equations = [
        (g.arc(2, 1, -3), lambda x, y, z: np.hypot(x, y) - 2),
        (g.ellipse(3, 2), lambda x, y, z: np.hypot(x / 3, y / 2) - 1),
        (g.conic((1, 0), (1, 1), (0, 1), -(0.5**0.5)), lambda x, y, z: np.hypot(x, y) - 1),
        (g.sphere(2), lambda x, y, z: np.hypot(np.hypot(x, y), z) - 2),
        (g.torus(2, 0.5), lambda x, y, z: np.hypot(np.hypot(x, y) - 2, z) - 0.5),
        (g.cylinder(3), lambda x, y, z: np.hypot(x, y) - 3),
        (g.cone(1, 2), lambda x, y, z: np.hypot(x, y) - (1 - z) / 2),
        (g.saddle(2, 2, 2), lambda x, y, z: z - x * y),
    ]
    for shape, equation in equations:
        assert_close(equation(*sample(shape).T), 0)
    assert g.arc(2, 1, -3).length() == pytest.approx(8)
    assert g.sphere().normal(0, 0.5)[0] == g.torus().normal(0, 0)[0] == pytest.approx(1)


def test_a_helix_is_within_tolerance():
    t = np.linspace(0, 1, 3000)
    expected = np.column_stack([2 * np.cos(9 * np.pi * t), -2 * np.sin(9 * np.pi * t), 3 * t])
    assert np.linalg.norm(g.helix(2, 3, -4.5, 1e-5).evaluate(t) - expected, axis=1).max() <= 1e-5


@pytest.mark.parametrize("count", [5, 400])
@pytest.mark.parametrize(("spacing", "power"), [("uniform", 0), ("centripetal", 0.5), ("chord", 1)])
def test_interpolation_agrees_with_scipy(count, spacing, power):
    points, t = np.random.default_rng(count).normal(size=(count, 3)), np.linspace(0, 1, 999)
    ends = {"start_tangent": (1, 2, 3), "end_tangent": (0, -1, 0)}
    for options, condition in (
        ({}, "not-a-knot"),
        ({"closed": True}, "periodic"),
        (ends, [(1, v) for v in ends.values()]),
    ):
        ring = np.vstack([points, points[:1]]) if "closed" in options else points
        sites = np.append(0, np.cumsum(np.linalg.norm(np.diff(ring, axis=0), axis=1) ** power))
        expected = CubicSpline(sites / sites[-1], ring, bc_type=condition)(t)
        assert_close(g.interpolate(points, spacing=spacing, **options).evaluate(t), expected, 1e-9)


@given(seeds)
def test_every_interpolant_passes_through_its_points(rng):
    points, closed = rng.normal(size=(int(rng.integers(3, 9)), 3)), bool(rng.integers(2))
    t = np.linspace(0, 1, len(points) + closed)[: len(points)]
    for degree in (1, 2, 3, 4, 5):
        assert_close(g.interpolate(points, degree, "uniform", closed).evaluate(t), points, 1e-10)
    assert_close(g.interpolate(points, 2, start_tangent=(1, 0, 0)).derivative(0), (1, 0, 0), 1e-10)
    single = g.interpolate_polynomial(points)
    assert len(single.breaks) == 2
    assert_close(single.evaluate(np.linspace(0, 1, len(points))), points, 1e-9)
    spline = g.catmull_rom(points, "uniform", closed)
    assert_close(spline.evaluate(t), points)
    assert_close(spline.derivative(t[1]), (points[2] - points[0]) / (2 * t[1]))


def test_a_grid_of_points():
    points = hill((5, 7)).points
    assert_close(
        g.interpolate_grid(points, spacing="uniform").evaluate_grid(
            np.linspace(0, 1, 5), np.linspace(0, 1, 7)
        ),
        points,
    )
    assert g.interpolate_grid(points, closed=(False, True)).periodic == (False, True)


@pytest.mark.parametrize("closed", [False, True])
def test_a_fit_is_lean_and_keeps_corners(closed):
    outline = g.join([g.arc(1, 0, np.pi), Curve([(-1, 0), (0, -0.6), (1, 0)], 1)])
    points = outline.evaluate(np.linspace(0, 1, 801))[:-1] + np.random.default_rng(0).uniform(
        -2e-4, 2e-4, (800, 3)
    )
    curve = g.fit(points, 1e-3, closed=closed, corner_angle=0.7)
    assert to_polyline(points, sample(curve, 500)).max() <= 1e-3
    assert len(curve.points) <= 20 and len(g.corners(curve)) == 2 and curve.periodic == closed


def test_a_fit_of_few_or_smooth_points():
    assert len(g.fit(sample(g.circle())[:-1], 1e-3, closed=True).points) <= 12
    assert g.closest_point(g.fit(wavy().points, 1e-9, corner_angle=4), wavy().points).distance.max() <= 1e-9


ELL = Curve([(0, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3)], 1, periodic=True)
DUMBBELL = Curve(
    [(0, 0), (2, 0), (2, 0.8), (4, 0.8), (4, 0), (6, 0), (6, 2), (4, 2), (4, 1.2), (2, 1.2), (2, 2), (0, 2)],
    1,
    periodic=True,
)


@pytest.mark.parametrize(
    ("curve", "distance", "count"),
    [
        (ELL, 0.4, 1),
        (ELL, -0.3, 1),
        (DUMBBELL, -0.5, 2),
        (g.ellipse(), -0.7, 1),
        (wavy().transform(np.diag([1, 1, 0])), 0.6, 1),
    ],
)
def test_offsets_keep_their_distance(curve, distance, count):
    found = g.offset(curve, distance, 1e-4)
    assert [result.periodic for result in found] == [curve.periodic] * count
    line = curve.evaluate(np.linspace(0, 1, 2401))
    assert_close(
        to_polyline(np.concatenate([sample(result) for result in found]), line), abs(distance), 1.1e-4
    )


@pytest.mark.parametrize(
    ("curve", "distance"),
    [
        (Curve([(0, 0), (10, 0), (10, 0.5)], 1), -1),
        (Curve([(0, 0), (5, 0), (5, 0.3)], 2), -0.4),
        (g.preset_curve("heart"), 0.1),
        (g.preset_curve("heart"), -0.1),
        (g.preset_curve("astroid"), -0.1),
    ],
)
def test_offsets_past_short_ends_and_cusps(curve, distance):
    (found,) = g.offset(curve, distance, 1e-4)
    t = np.linspace(*curve.domain, 2401)
    line = curve.evaluate(t)
    assert_close(to_polyline(sample(found), line), abs(distance), 2e-4)
    beside = (line + distance * np.cross(curve.tangent(t), (0, 0, 1)))[3::7]
    due = beside[to_polyline(beside, line) > abs(distance) - 1e-6]
    assert len(due) > 100 and to_polyline(due, sample(found, 600)).max() < 1e-3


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


def test_sweeps():
    x, y, z = sample(g.sweep(g.circle(0.25), g.circle(), 1e-5), 40).T
    assert_close(np.hypot(np.hypot(x, y) - 1, z), 0.25, 1e-5)
    assert describe(g.tessellate(g.sweep(g.circle(0.1), g.preset_curve("trefoil")), 0.01))[:2] == (0, 0)
    square = Curve([(-0.2, -0.2), (0.2, -0.2), (0.2, 0.2), (-0.2, 0.2)], 1, periodic=True)
    frame = g.sweep(square, ELL)
    assert describe(g.tessellate(frame)).volume == pytest.approx(0.16 * ELL.length())
    assert frame.normal(0.1, 0.1) @ (frame.evaluate(0.1, 0.1) - ELL.evaluate(0.1)) > 0
    in_place = g.sweep(g.torus().iso_curve(0, 0), g.arc(), align=False, scale=2)
    assert_close(in_place.evaluate([0, 0], [0, 1]), [(1.25, 0, 0), (0, 1.5, 0)])


@pytest.mark.parametrize("order", list(itertools.permutations(range(4)))[::5])
def test_a_coons_patch_takes_its_sides_in_any_order(order):
    sides = hill((5, 4), weights=np.random.default_rng(1).uniform(0.5, 2, (5, 4))).boundaries()
    patch = g.coons([sides[k].reverse() if k == order[0] else sides[k].elevate(k % 2) for k in order])
    for side in sides:
        assert min(g.deviation(side, edge) for edge in patch.boundaries()) < 1e-9


def test_a_triangle_from_three_curves():
    quadratic = random_triangle(np.random.default_rng(3), 2, rational=False)
    a, b, c = quadratic.boundaries()
    patch = g.triangle_patch([a.elevate(2), c.reverse(), b])
    assert isinstance(patch, g.Triangle) and g.deviation(patch, quadratic) < 1e-9
    assert describe(g.tessellate(g.triangle_patch([a.subdivide(), b, c]))).euler == 1


def test_pn_triangles_are_square_to_their_normals():
    normals = np.eye(3) + 0.4
    (patch,) = g.pn_triangles(np.eye(3), [(0, 1, 2)], normals)
    assert_close(patch.normal(np.eye(3)), normals / np.linalg.norm(normals[0]))
    assert_same_shape(g.flat_triangle(3, np.eye(3)), g.pn_triangles(np.eye(3), [(0, 1, 2)])[0])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: g.circle(-1), "above zero"),
        (lambda: g.arc(1, 0, 0), "not zero"),
        (lambda: g.interpolate([(0, 0)] * 5), "different points"),
        (lambda: g.interpolate_polynomial(np.eye(50, 3) + np.arange(50)[:, None]), "limit of 30"),
        (lambda: g.offset(wavy(), 1), "flat curve"),
        (lambda: g.offset(g.circle(), -1.5), "Nothing is left"),
        (lambda: g.revolve(g.line((0, 0, 0), (0, 0, 1))), "lies on it"),
        (lambda: g.loft([wavy()]), "at least 2 curves"),
        (lambda: g.loft([wavy(), wavy()]), "differ"),
        (lambda: g.coons([raised(wavy(), z) for z in range(4)]), "gap of"),
        (lambda: g.pn_triangles(np.eye(3), [(0, 1, 3)]), "from 0 to 2"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(GeometryError, match=message):
        attempt()
