import numpy as np
import pytest

from splinewright import geometry as g
from support.shapes import (
    assert_close,
)


@pytest.mark.parametrize("form", ["power", "hermite", "edges"])
def test_form_matrices_are_inverses_on_any_interval(form):
    assert_close(
        g.to_bezier_matrix(form, 5, (-1, 2)) @ g.from_bezier_matrix(form, 5, (-1, 2)), np.eye(6), 1e-11
    )
