import numpy as np
import pytest

from splinewright.geometry import tessellate
from support.meshes import to_polyline
from support.shapes import random_curve, sample, wavy


@pytest.mark.parametrize("seed", range(10))
def test_polylines_are_within_tolerance(seed):
    curve = random_curve(np.random.default_rng(seed), spread=10)
    mesh = tessellate(curve, 0.002)
    assert len(mesh.edges) == len(mesh.vertices) - (not curve.periodic)
    line = mesh.vertices[np.append(mesh.edges[:, 0], mesh.edges[-1, 1])]
    assert to_polyline(sample(curve, 600), line).max() <= mesh.deviation + 1e-12 <= 0.002


def test_even_spacing():
    mesh = tessellate(wavy(), spacing=0.25)
    steps = np.diff(wavy().length_at(mesh.vertex_parameters[:, 0]))
    assert np.ptp(steps) < 1e-9 and steps[0] == pytest.approx(0.25, rel=0.03)
