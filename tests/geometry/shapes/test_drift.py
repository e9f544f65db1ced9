import numpy as np
import pytest

from splinewright import formats
from splinewright import geometry as g
from splinewright.geometry.editing.conversion import rebuilt_pair
from splinewright.geometry.shapes.deviation import ShapeChange, max_deviation
from support.shapes import hill, wavy


@pytest.mark.parametrize(
    ("shape", "count", "degree"),
    [
        (g.circle(), 8, 3),
        (g.circle(), 5, 1),
        (wavy(), 4, 2),
        (g.helix(), 30, 3),
        (g.cylinder(), 6, 2),
        (hill(), 3, 2),
    ],
)
def test_it_agrees_with_the_global_search_after_a_rebuild(shape, count, degree):
    new = g.rebuild(shape, count, degree)
    assert max_deviation([rebuilt_pair(shape, new)]) == pytest.approx(g.deviation(shape, new), rel=0.01)


@pytest.mark.parametrize("count", [8, 40])
def test_a_rebuilt_sphere_moves_as_its_radius_says(count):
    new = g.rebuild(g.sphere(), count)
    radii = np.linalg.norm(new.evaluate_grid(*[np.linspace(0, 1, 900)] * 2), axis=-1)
    assert max_deviation([rebuilt_pair(g.sphere(), new)]) == pytest.approx(np.abs(radii - 1).max(), rel=0.02)


def test_the_worst_of_many_counts_and_sliding_along_does_not():
    line = g.Curve.bezier([(0, 0), (1, 0), (2, 0)])
    slid, bent = line.with_points([(0, 0), (1.9, 0), (2, 0)]), line.with_points([(0, 0), (1, 0.1), (2, 0)])
    assert max_deviation([ShapeChange(line, slid)]) < 1e-6
    assert max_deviation([*[ShapeChange(line, slid)] * 5, ShapeChange(line, bent)]) == pytest.approx(
        0.05, rel=1e-3
    )


def test_the_teapot_moves_no_further_than_is_said(data):
    pairs = [(patch, g.rebuild(patch, 5)) for patch in formats.read(data / "newell" / "teapot")]
    said, places = max_deviation(rebuilt_pair(*pair) for pair in pairs), np.linspace(0, 1, 7)
    found = max(g.closest_point(new, old.evaluate_grid(places, places)).distance.max() for old, new in pairs)
    assert found <= 1.01 * said <= 1.5 * found
