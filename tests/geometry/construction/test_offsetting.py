import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import Curve
from support.meshes import to_polyline
from support.outlines import assert_same_region, awkward, polygon, region, signed_area, started_at
from support.shapes import ELL, assert_close, sample, wavy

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


@pytest.mark.parametrize("start", range(5))
def test_an_outline_offsets_to_one_loop_wherever_it_starts(start):
    points = np.roll([(0, 0), (-3, -0.02), (-3, -4), (3, -4), (3, -0.02)], start, axis=0)
    (found,) = g.offset(polygon(*points), -0.5, 1e-4)
    line = polygon(*points).evaluate(np.linspace(0, 1, 6))
    assert found.periodic and signed_area(found) == pytest.approx(14.9583, abs=1e-4)
    assert_close(to_polyline(sample(found), line), 0.5, 1e-4)


def test_corners_are_exact_arcs_and_the_direction_is_kept():
    for square, distance in (
        (polygon((0, 0), (1, 0), (1, 1), (0, 1)), 1),
        (polygon((0, 0), (0, 1), (1, 1), (1, 0)), -1),
    ):
        (found,) = g.offset(square, distance)
        assert found.length() == pytest.approx(4 + 2 * np.pi, rel=1e-8) and signed_area(found) * distance > 0


def test_a_circle_vanishes_past_its_centre():
    for distance in (-1, -1.01, -5):
        with pytest.raises(g.GeometryError, match="Nothing is left"):
            g.offset(g.circle(), distance)


def test_untrimmed_offsets_keep_their_loops():
    (raw,) = g.offset(ELL, -0.3, trim=False)
    assert raw.periodic and raw.length() == pytest.approx(ELL.length() + 6 * 0.3 * np.pi / 2)


@pytest.mark.parametrize("seed", range(70))
def test_offsets_agree_with_shapely(seed):
    random = np.random.default_rng(seed)
    curves, distance = [awkward(random) for _ in range(2)], random.choice([-0.5, -0.2, -0.05, 0.05, 0.5, 2])
    expected = region(curves).buffer(distance, quad_segs=64)
    versions = [[started_at(curves[0], t), curves[1]] for t in curves[0].breaks[1:-1]] if seed < 12 else []
    for version in [curves, *versions]:
        try:
            found = g.offset(version, distance, 1e-3, rule="non_zero")
        except g.GeometryError as error:
            assert "Nothing is left" in str(error)
            found = []
        assert all(curve.periodic for curve in found)
        assert_same_region(region(found), expected, 2e-3 if found else 1e-2)


@pytest.mark.parametrize("seed", range(30))
def test_offsets_of_open_curves_are_all_that_keeps_the_distance(seed):
    random = np.random.default_rng(seed)
    curve, distance = (
        Curve(random.uniform(0, 4, (7, 2)).round(1), 1 + seed % 3),
        random.choice([-0.3, 0.1, 0.3]),
    )
    t = np.linspace(0, 1, 3001)
    line, found = (
        curve.evaluate(t),
        np.concatenate([sample(part, 600) for part in g.offset(curve, distance, 1e-3)]),
    )
    assert_close(to_polyline(found[::5], line), abs(distance), 1.1e-3)
    beside = (line + distance * np.cross(curve.tangent(t), (0, 0, 1)))[3::17]
    due = beside[to_polyline(beside, line) > abs(distance) - 1e-6]
    assert np.linalg.norm(due[:, None] - found, axis=-1).min(axis=1).max() < 0.03


@pytest.mark.parametrize("distance", [0.3, -0.3])
@pytest.mark.parametrize("tip", [(3, 2), (5, 3), (3.9, 1)])
@pytest.mark.parametrize("degree", [1, 3])
def test_an_offset_keeps_its_distance_from_a_slit_or_a_spike(tip, distance, degree):
    corners = [(0, 0), (4, 0), (4, 2), tip, (4, 2), (4, 4), (0, 4)]
    outline = polygon(*corners).elevate(degree - 1) if degree > 1 else polygon(*corners)
    line = np.pad([*corners, corners[0]], ((0, 0), (0, 1)))
    for given in (outline, outline.reverse(), [outline]):
        (found,) = g.offset(given, distance, 1e-4)
        assert found.periodic
        assert_close(to_polyline(sample(found, 800), line), 0.3, 2e-4)


def test_an_untrimmed_offset_of_a_smooth_loop():
    loop = Curve([(1, 0), (0, 1), (-1, 0), (0, -1)], 2, periodic=True)
    (found,) = g.offset(loop, 0.15, 1e-4, trim=False)
    assert found.periodic
    assert_close(g.closest_point(loop, sample(found)).distance, 0.15, 1e-4)
