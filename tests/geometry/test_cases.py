"""Worked values from the textbooks, and faults that other spline tools have had."""

import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import Curve, Surface, Triangle
from support.meshes import describe
from support.shapes import assert_close, assert_same_shape, sample, triangle_grid, xyz

CUBIC = Curve.bezier([(1, 1), (1, 2), (5, 2), (3, 0)])
T = np.linspace(0, 1, 11)


def test_power_form_and_its_blossom():
    curve = g.from_form("power", [(-1, 0), (0, 2), (1, 0)])
    assert_close(curve.points, xyz([(-1, 0), (-1, 1), (0, 2)]))
    assert_close(g.blossom(curve, [0.3, 2]), [0.3 * 2 - 1, 2.3, 0])


def test_power_coefficients_both_ways():
    power = xyz([(1, 1), (0, 3), (12, -3), (-10, -1)])
    assert_close(g.from_form("power", power).points, CUBIC.points)
    assert_close(g.to_form("power", CUBIC), power)


def test_hermite_form_both_ways():
    p0, v0, v1, p1 = data = xyz([(0, 0), (3, 6), (9, -3), (4, 1)])
    curve = g.from_form("hermite", data)
    assert_close(curve.points, [p0, p0 + v0 / 3, p1 - v1 / 3, p1])
    assert_close(g.to_form("hermite", curve), data)
    assert_same_shape(curve, g.hermite([p0, p1], [v0, v1]))


def test_end_derivatives_of_a_cubic():
    b = CUBIC.points
    assert_close(CUBIC.derivative([0, 1]), [3 * (b[1] - b[0]), 3 * (b[3] - b[2])])
    assert_close(CUBIC.derivative([0, 1], 2), [6 * (b[0] - 2 * b[1] + b[2]), 6 * (b[1] - 2 * b[2] + b[3])])


def test_beziers_own_form():
    edges = g.to_form("edges", CUBIC)
    assert_close(edges, np.vstack([CUBIC.points[0], np.diff(CUBIC.points, axis=0)]))
    assert_close(np.cumsum(g.bernstein(3, T)[:, ::-1], axis=1)[:, ::-1] @ edges, CUBIC.evaluate(T))


@pytest.mark.parametrize(("a", "b"), [(0.2, 0.7), (-1, 2.5), (1.5, 3), (-3, -2)])
def test_any_interval_is_the_blossom(a, b):
    assert_close(
        CUBIC.part(a, b).points, [g.blossom(CUBIC, [a] * (3 - i) + [b] * i) for i in range(4)], 1e-11
    )


def test_high_degrees_keep_the_shape():
    curve = Curve.bezier(np.random.default_rng(8).normal(size=(9, 3)))
    for half, by in zip(curve.split(0.4), (10, 2), strict=True):
        assert_close(sample(half.elevate(by)), curve.evaluate(np.linspace(*half.domain, 102)))
    assert_same_shape(CUBIC, CUBIC.elevate(25))


def test_a_uniform_cubic():
    knots = np.array([0, 0, 0, 0, 1, 2, 3, 4, 4, 4, 4.0])
    curve = Curve(np.random.default_rng(3).normal(size=(7, 3)), 3, knots)
    assert_close(g.basis_matrix(knots, 3, 4 * T).sum(axis=1), 1)
    assert_close([g.blossom(curve, knots[i + 1 : i + 4]) for i in range(7)], curve.points)
    assert [g.continuity(curve, t).parametric for t in (1, 2, 3)] == [2, 2, 2]


def test_a_weight_of_zero():
    curve = Curve.from_homogeneous(
        [(0, 2, 2), (-2, 0, 0), (1, -3, 3), (4, -4, 4)], 2, [-1, -1, -1, 1, 2, 2, 2]
    )
    expected = xyz([(0, 1), (-1, 0), (-0.6, -0.8), (0, -1), (0.5, -1), (1, -1)])
    shown = curve.with_positive_weights()
    assert shown.weights.min() > 0
    for form in (curve, shown):
        assert_close(form.evaluate([-1, 0, 0.5, 1, 1.5, 2]), expected)
    assert curve.length() == pytest.approx(np.pi + 1)


def test_a_curve_through_infinity():
    curve = g.from_form("power", [(0, 0), (0, 0), (-1, 0), (1, 1)], weights=[-1, 3, -3, 1])
    assert_close(curve.homogeneous[:, [3, 0, 1]], [(-1, 0, 0), (0, 0, 0), (0, -1 / 3, 0), (0, 0, 1)])
    for attempt in (lambda: g.tessellate(curve), lambda: curve.evaluate(1.0), curve.length):
        with pytest.raises(g.GeometryError, match="infinity"):
            attempt()


def test_the_graph_of_xy_over_a_triangle():
    expected = [(0, 0, 0), (0.5, 0, 0), (1, 0, 0), (0, 0.5, 0), (0.5, 0.5, 0.5), (0, 1, 0)]
    assert_close(g.graph_triangle("x y").points, expected)


def test_a_triangle_on_the_sphere():
    triangle = g.spherical_triangle([(0, 0.5), (0.5, 0), (-0.5, -0.5)])
    rows = [
        (0, 1, -0.75, 1.25),
        (0.5, 0.5, -1, 1),
        (1, 0, -0.75, 1.25),
        (-0.5, 0, -1.25, 0.75),
        (0, -0.5, -1.25, 0.75),
        (-1, -1, -0.5, 1.5),
    ]
    assert_close(triangle.homogeneous, rows)
    assert_close(np.linalg.norm(sample(triangle), axis=1), 1)


def test_duality():
    curve = Curve.bezier([(0, 1), (1, 3), (3, 4), (5, 1)], [1, 2, 0.5, 1])
    lines = g.dual(curve)
    a, b, _, c = (g.bernstein(4, T) @ lines.homogeneous).T
    assert_close(a * curve.evaluate(T)[:, 0] + b * curve.evaluate(T)[:, 1] + c, 0, 1e-11)
    assert_close(a * curve.tangent(T)[:, 0] + b * curve.tangent(T)[:, 1], 0, 1e-11)
    assert_close(g.dual(lines).evaluate(T), curve.evaluate(T), 1e-10)
    assert g.from_control_lines([(1, 0, -1), (1, 1, -2), (0, 1, -1), (-1, 1, -3)]).degree == 4


def test_the_end_of_an_unclamped_domain():
    curve = Curve([(0, 0), (2, 4), (6, 4), (8, 0)], 2, range(7))
    assert curve.domain == (2, 4)
    assert_close([curve.evaluate(4), curve.derivative(4)], xyz([(7, 2), (2, -4)]))
    assert_close(curve.part(3, 4).points, xyz([(4, 4), (6, 4), (7, 2)]))


def test_raising_a_periodic_curve():
    raised = Curve([(0, 0), (6, 0), (0, 6)], 1, periodic=True).elevate()
    assert raised.periodic
    assert_close(raised.points, xyz([(0, 0), (3, 0), (6, 0), (3, 3), (0, 6), (0, 3)]))


def test_raising_across_a_double_knot():
    raised = Curve([(0, 0), (3, 3), (6, 0), (6, 3), (12, 0)], 2, [0, 0, 0, 0.5, 0.5, 1, 1, 1]).elevate()
    assert (raised.knots == 0.5).sum() == 3
    assert_close(raised.points, xyz([(0, 0), (2, 2), (4, 2), (6, 0), (6, 2), (8, 2), (12, 0)]))


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_a_parameter_almost_on_a_knot(scale):
    curve = Curve([(0, 0), (1, 2), (3, 2), (4, 0)], 2, np.array([0, 0, 0, 0.3, 1, 1, 1]) * scale)
    left, right = curve.split((0.1 + 0.2) * scale)
    assert len(left.points) == len(right.points) == 3
    assert_close([left.points[-1], right.points[0]], xyz([(1.6, 2)] * 2))


def test_rounding_past_the_domain():
    assert_close(CUBIC.evaluate(1.0000000000000002), CUBIC.points[-1], 0)


def test_inverses_invert():
    curve = Curve.bezier([(0, 0), (5, 10), (10, -5), (15, 10), (20, 0)])
    for restored in (curve.elevate().reduce(1e-9), curve.insert_knot(0.3).remove_knots(1e-9)):
        assert_close(restored.points, curve.points, 1e-11)


def test_high_degree_does_not_overflow():
    for degree in (34, 67, 128):
        curve = Curve.bezier([(i / degree, 1) for i in range(degree + 1)])
        assert_close(curve.evaluate(T), xyz(np.column_stack([T, 1 + 0 * T])))
        assert_close(curve.evaluate(0.3), [0.3, 1, 0])
    with pytest.raises(g.GeometryError, match="limit of 128"):
        Curve.bezier([(i / 1100, 1) for i in range(1101)])


def test_knot_spacing_in_a_derivative():
    curve = Curve([(0, 0), (2, 0), (2, 6)], 1, [0, 0, 1, 3, 3])
    for values in (curve.derivative([0.5, 2]), g.derivative_curve(curve).evaluate([0.5, 2])):
        assert_close(values, xyz([(2, 0), (0, 3)]))


def test_weights_apply_once():
    assert_close(
        Curve.bezier([(1, 0), (1, 1), (0, 1)], [1, 0.5**0.5, 1]).evaluate(0.5), [0.5**0.5, 0.5**0.5, 0]
    )


def test_a_handle_of_zero_length():
    curve = Curve.bezier([(0, 0), (0, 0), (0, 3), (4, 3)])
    assert_close(curve.tangent(0), [0, 1, 0])
    assert_close(curve.reverse().tangent(1), [0, -1, 0])


@pytest.mark.parametrize(
    "path", [g.line((0, 0, 0), (0, 0, 5)), g.circle().transform([[1, 0, 0], [0, 0, 1], [0, 1, 0]])]
)
def test_a_tangent_along_the_up_axis(path):
    poses = g.poses_along(path, np.linspace(0, path.length(), 361))
    assert_close(np.linalg.det(poses.rotations), 1)
    assert np.linalg.norm(np.diff(poses.ups, axis=0), axis=1).max() < np.radians(1.01)


def test_the_twist_of_a_closed_path_is_spread_out():
    path = Curve([(0, 0, 0), (3, 0, 0), (3, 3, 0), (0, 3, 3), (1, -1, 1)], periodic=True)
    poses = g.poses_along(path, np.linspace(0, path.length(), 2001), g.Travel(orientation="least_twist"))
    assert_close(poses.ups[-1], poses.ups[0], 1e-9)
    right = poses.rotations[..., 0]
    rolls = np.degrees(np.einsum("ij,ij->i", np.diff(poses.ups, axis=0), (right[1:] + right[:-1]) / 2))
    assert abs(rolls.sum()) == pytest.approx(62.88, abs=0.01)
    assert np.ptp(rolls) < 0.02 * abs(rolls.mean())


def test_the_pose_at_the_very_end():
    pose = g.Journey(Curve.bezier([(0, 0), (2, 0), (2, 2)])).poses([100])
    assert_close([pose.positions[0], pose.forwards[0]], xyz([(2, 2), (0, 1)]))


def test_length_is_measured_after_scaling():
    path = Curve([(0, 0), (1, 0), (1, 1)], 1).transform(np.diag([3, 1, 1]))
    assert path.length() == pytest.approx(4)
    assert_close(path.evaluate(path.parameter_at(2)), [2, 0, 0])


def test_a_parameter_is_not_a_distance():
    assert Curve.bezier([(0, 0), (1, 0), (2, 0), (10, 0)]).parameter_at(5) == pytest.approx(
        0.736082, abs=1e-6
    )


def test_repeated_points():
    path = Curve([(0, 0), (3, 0), (3, 0), (3, 4)], 1)
    assert path.length() == pytest.approx(7)
    assert_close(g.poses_along(path, [3.5]).positions, [(3, 0.5, 0)])
    assert_close(path.tangent(0.5), [0, 1, 0])
    with pytest.raises(g.GeometryError, match="all its points are the same"):
        g.Journey(Curve([(1, 2, 3)] * 4))


def test_a_pole():
    surface = Surface.bezier([[(0, 0, 0)] * 2, [(1, 0, 0), (0, 1, 0)], [(2, 0, -1), (0, 2, -1)]])
    assert_close(surface.normal(0, T), [(0, 0, 1)] * 11, 1e-9)
    mesh = g.tessellate(surface, resolution=6)
    assert (np.linalg.norm(mesh.vertices, axis=1) < 1e-9).sum() == 1
    assert describe(mesh).euler == 1


def test_no_crack():
    edge = np.array([(0, 0, 0), (1, 0, 2), (2, 0, 0.0)])
    flat = Surface.bezier([edge, edge + (0, 1, 0)])
    bent = Surface.bezier(
        [edge[::-1], edge[::-1] + [(0, -1, 3), (0, -1, -4), (0, -1, 3)], edge[::-1] - (0, 2, 0)]
    )
    mesh = g.tessellate([flat, bent], tolerance=0.01)
    assert describe(mesh)[1:3] == (1, 1)
    seam = np.abs(mesh.vertices[:, 1]) < 1e-12
    assert (seam[mesh.triangles].sum(axis=1) == 2).sum() == 2 * (seam.sum() - 1)


def test_the_middle_child_of_a_triangle():
    grid = triangle_grid(3) / 3
    pieces = [Triangle(np.column_stack([grid[:, 1:], np.sin(3 * grid[:, 0]) * grid[:, 1]]))]
    for _ in range(3):
        pieces = [child for piece in pieces for child in piece.subdivide()]
    assert len(pieces) == 64
    assert min(piece.normal(grid)[:, 2].min() for piece in pieces) > 0


def test_u_and_v_are_not_swapped():
    surface = Surface.bezier([[(0, 0), (0, 1)], [(2, 0), (2, 1)]])
    assert_close([surface.evaluate(0.25, 0.5), surface.normal(0.25, 0.5)], [(0.5, 0.5, 0), (0, 0, 1)])


def test_two_knots_short():
    assert_close(Curve(np.eye(5, 3), 3, [0, 0, 0, 1, 2, 2, 2]).knots, [0, 0, 0, 0, 1, 2, 2, 2, 2])
