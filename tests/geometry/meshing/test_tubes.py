import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import Curve, tessellate
from support.meshes import describe, farthest_from_mesh
from support.shapes import assert_close, sample, wavy


def test_tubes():
    ring = tessellate(g.circle(), 0.002, profile="tube", radius=0.25)
    assert describe(ring)[:2] == (0, 0)
    assert farthest_from_mesh(sample(g.torus(), 70), ring.vertices, ring.triangles) <= ring.deviation <= 0.002
    elbow = tessellate(Curve([(0, 0), (2, 0), (2, 2)], 1), profile="tube", sides=4, radius=0.5)
    assert describe(elbow)[:2] == (0, 2)
    assert describe(elbow).volume == pytest.approx(4 * 0.5)
    assert len(elbow.sharp_edges) >= 8
    assert describe(tessellate(wavy(), profile="tube", sides=7, caps=False)).open_edges == 14
    horn = tessellate(wavy(radii=[0, 1, 2, 2, 1, 3]), profile="tube")
    assert describe(horn)[:2] == (0, 2)
    assert_close(np.linalg.norm(horn.vertices[-2] - wavy().points[-1]), 0.3)


def test_a_knotted_tube_has_no_twist_at_its_seam():
    mesh = tessellate(g.preset_curve("trefoil"), spacing=0.05, profile="tube", sides=8, radius=0.1)
    assert describe(mesh)[:2] == (0, 0)
    assert (
        np.linalg.norm(mesh.vertices[mesh.quads[:, 1]] - mesh.vertices[mesh.quads[:, 2]], axis=1).max() < 0.07
    )


def test_a_ribbon_lies_flat_and_follows_tilt():
    mesh = tessellate(Curve([(0, 0), (0, 4)], 1, tilts=[0, np.pi / 2]), profile="ribbon", radius=1)
    assert_close(mesh.vertices[[0, 1, -2, -1]], [(-1, 0, 0), (1, 0, 0), (0, 4, 1), (0, 4, -1)])
    a, b, c = mesh.vertices[mesh.faces[0, :3]]
    assert np.cross(b - a, c - a)[2] > 0 and mesh.normals[0, 0, 2] == pytest.approx(1)
