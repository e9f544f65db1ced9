import re

import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import GeometryError, Surface, tessellate
from support.meshes import farthest_from_mesh
from support.shapes import hill, sample, wavy


@pytest.mark.parametrize("shape", [g.sphere(), g.spherical_triangle()], ids=repr)
def test_limits_on_angle_and_edge(shape):
    mesh = tessellate(shape, 0.01, max_edge=0.1)
    corners = mesh.vertices[mesh.triangles]
    assert np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max() <= 0.1
    mesh = tessellate(shape, 0.01, max_angle=np.radians(4))
    normals = mesh.vertices[mesh.faces[:, :3]]
    assert (normals[:, 0] * normals[:, 1]).sum(axis=1).min() >= np.cos(np.radians(4))


def test_a_resolution_gives_an_even_grid():
    mesh = tessellate(hill(), resolution=8)
    assert (len(mesh.vertices), len(mesh.quads), len(mesh.triangles)) == (81, 64, 128)
    assert farthest_from_mesh(sample(hill(), 60), mesh.vertices, mesh.triangles) == pytest.approx(
        mesh.deviation, rel=0.2
    )


@pytest.mark.parametrize("shape", [g.sphere(), g.spherical_triangle(), g.circle()], ids=repr)
def test_too_many_faces_are_refused_with_advice(shape):
    with pytest.raises(GeometryError, match="limit is 4,000,000"):
        tessellate(shape, 1e-13)
    with pytest.raises(GeometryError, match="Try a tolerance") as caught:
        tessellate(shape, 1e-9, max_faces=3000)
    mesh = tessellate(shape, float(re.search(r"tolerance of (\S+)", str(caught.value))[1]), max_faces=3000)
    assert 500 < len(mesh.faces) + len(mesh.edges) <= 3000


def test_progress_rises_to_one():
    shares = []
    tessellate(g.torus(), 1e-4, progress=shares.append)
    assert len(shares) > 5 and shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize(
    ("shapes", "options", "message"),
    [
        ([], {}, "at least one shape"),
        (["sphere"], {}, "Curve or Surface or Triangle"),
        (hill(), {"tolerance": 0}, "above zero"),
        (hill(), {"tolerance": 1, "resolution": 2}, "got both"),
        (hill(), {"resolution": 100_000}, "Try a resolution"),
        (Surface(np.zeros((4, 4, 3))), {}, "nothing to mesh"),
        (Surface(hill().points * [1, 0, 0]), {}, "nothing to mesh"),
        (wavy(), {"fill": True}, "closed curve"),
        (wavy(periodic=True), {"fill": True}, "not flat"),
        ([g.circle(), g.circle()], {"fill": True, "rule": "even_odd"}, "no area"),
        (g.circle(), {"fill": True, "rule": "odd"}, "the rule"),
        (wavy(), {"spacing": 1e-9}, "Try a spacing"),
    ],
)
def test_bad_requests_name_their_cause(shapes, options, message):
    with pytest.raises(GeometryError, match=message):
        tessellate(shapes, **options)
