import numpy as np
import pytest
from scipy.spatial import ConvexHull, Delaunay

from splinewright.geometry.planar.grid import left_of
from splinewright.geometry.planar.triangulation import triangulate


def loop(numbers):
    return np.column_stack([numbers, np.roll(numbers, -1)])


def test_scattered_points_get_the_delaunay_triangles():
    points = np.random.default_rng(0).integers(0, 2**29, (500, 2))
    ours = triangulate(points, loop(ConvexHull(points).vertices))
    assert set(map(frozenset, ours.tolist())) == set(map(frozenset, Delaunay(points).simplices.tolist()))


@pytest.mark.parametrize(
    "frame", [[[1, 0], [0, 1]], [[3, 1], [-1, 2]], [[2**20, 2**20 - 1], [2**20 + 1, 2**20]]]
)
def test_a_lattice_is_tiled_exactly(frame):
    """Every row is in line, and in the last frame the cells are too thin for floating point."""
    numbers = np.arange(144).reshape(12, 12)
    points = np.column_stack(np.divmod(numbers.ravel(), 12)) @ np.array(frame)
    rim = np.concatenate([numbers[:-1, 0], numbers[-1, :-1], numbers[:0:-1, -1], numbers[0, :0:-1]])
    areas = left_of(*points[triangulate(points, loop(rim)).T])
    assert len(areas) == 242 and (areas == frame[0][0] * frame[1][1] - frame[0][1] * frame[1][0]).all()
