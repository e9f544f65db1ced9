import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import tessellate
from support.meshes import moved
from support.shapes import assert_close


def test_normals_are_exact_and_creases_sharp():
    ball = tessellate(g.sphere().reverse(1), 0.01)
    used = ball.faces >= 0
    assert_close(ball.normals[used], ball.vertices[ball.faces[used]], 1e-6)
    assert len(ball.sharp_edges) == 0
    assert len(ball.quads) > 0.8 * len(ball.faces)
    cone = tessellate(g.cone(caps=True), resolution=4)
    assert len(cone.sharp_edges) == 16
    assert_close(cone.vertices[cone.sharp_edges][..., 2], -1)
    assert len(cone.triangulated().sharp_edges) == 16


def test_uvs_never_wrap_and_pack_by_size():
    assert np.ptp(tessellate(g.torus(), resolution=4).uvs, axis=1).max() == pytest.approx(1 / 16)
    mesh = tessellate([g.plane(4, 1), moved(g.plane(1, 1), z=1)], resolution=1)
    uvs = mesh.packed_uvs()
    (wide, small), low, high = np.ptp(uvs, axis=1), uvs.min(axis=1), uvs.max(axis=1)
    assert_close(wide / small, [4, 1])
    assert uvs.min() >= 0 and uvs.max() <= 1
    assert ((high[0] <= low[1]) | (high[1] <= low[0])).any()
