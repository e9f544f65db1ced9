import numpy as np
import pytest

from splinewright.geometry import GeometryError, Surface, Triangle
from support.shapes import (
    hill,
)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Surface(np.zeros((4, 3, 3))), r"got 3 \(along v\)"),
        (lambda: Surface(np.zeros((4, 3))), "a grid of points"),
        (lambda: hill().split(0.5, 2), "axis"),
        (lambda: hill().evaluate([0, 1], [0, 0.5, 1]), "one shape"),
        (lambda: Surface(np.zeros((4, 4, 3))).normal(0.5, 0.5), "no normal"),
        (lambda: Triangle(np.zeros((5, 3))), "3, 6, 10"),
        (lambda: Triangle(np.eye(3)).evaluate([1, 1, 1]), "sum to 1"),
        (lambda: Triangle(np.eye(3)).evaluate([2, -1, 0]), "0 or more"),
        (lambda: Triangle(np.eye(3)).split([1, 0, 0]), "not a corner"),
        (lambda: Triangle(np.eye(3)).elevate(50), "limit of 40"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(GeometryError, match=message):
        attempt()
