import pickle

import numpy as np
import pytest

from splinewright import geometry as g
from support.shapes import assert_close, hill
from support.trims import FRAME, assert_within, disc, measured

HOLED = g.Trimmed(hill(), [FRAME, disc(0.4, 0.5, 0.2)])


def test_what_an_odd_number_of_loops_encloses_is_kept_whichever_way_they_run():
    for hole in (disc(0.5, 0.5, 0.25), disc(0.5, 0.5, 0.25).reverse()):
        face = g.Trimmed(g.plane(), [hole, FRAME, disc(0.5, 0.5, 0.1)])
        assert face.contains([0.5, 0.7, 0.9, 1], 0.5).tolist() == [True, False, True, True]
        assert measured(face).area == pytest.approx(4 - np.pi * 0.21, rel=1e-3)
    assert measured(g.Trimmed(g.plane(), disc(0, 0, 0.5))).area == pytest.approx(np.pi / 4, rel=1e-3)


@pytest.mark.parametrize(
    "change",
    [
        lambda face: face.subdivide(cuts=2),
        lambda face: face.elevate(2),
        lambda face: face.insert_knot(0.3, "v"),
        lambda face: face.reverse("u"),
        lambda face: face.transpose(),
        lambda face: face.rotate(1).mirror().mirror().rotate(-1),
        lambda face: pickle.loads(pickle.dumps(face)),
    ],
)
def test_refining_keeps_it_exactly(change):
    changed = change(HOLED)
    assert isinstance(changed, g.Trimmed) and g.deviation(changed.surface, HOLED.surface) < 1e-12
    rim = HOLED.evaluate(*disc(0.4, 0.5, 0.2).evaluate(np.linspace(0, 1, 17))[:, :2].T)
    places = g.closest_point(changed.surface, rim).parameter
    assert g.closest_point(changed.loops[1], places).distance.max() < 1e-9
    assert g.closest_point(changed, HOLED.evaluate(0.4, 0.5)).distance > 0.3


def test_nearest_points_bounds_and_deviation_know_the_trims():
    cap = g.Trimmed(g.sphere(), g.line((0, 0.75), (1, 0.75)))
    assert_close(g.bounds(cap), [[-(0.5**0.5), -(0.5**0.5), 0.5**0.5], [0.5**0.5, 0.5**0.5, 1]], 1e-6)
    assert_close(
        g.closest_point(cap, [(2, 0, 0), (0, 0, 3)]).point, [(0.5**0.5, 0, 0.5**0.5), (0, 0, 1)], 1e-6
    )
    assert g.deviation(g.Trimmed(g.plane(), [FRAME, disc(0.5, 0.5, 0.25)]), g.plane()) == pytest.approx(
        0.5, rel=0.01
    )


def test_bad_loops_and_tools_that_cannot_take_it_say_so():
    for loops, reason in [
        ([], "one loop or more"),
        (g.line((0, 0), (0.5, 0.5)), "loop 1 does not end"),
        (disc(5, 5, 1), "enclose nothing"),
        ([FRAME, FRAME], "enclose nothing"),
    ]:
        with pytest.raises(g.GeometryError, match=reason):
            g.Trimmed(hill(), loops)
    with pytest.raises(g.GeometryError, match="at most once"):
        g.Trimmed(g.torus(), g.line((0, 0), (1, 1)))
    for tool in (
        g.to_triangles,
        g.symmetrize,
        g.seams,
        lambda face: g.rebuild(face, 5),
    ):
        with pytest.raises(g.GeometryError, match="untrim it first"):
            tool(HOLED)


WAVE = g.interpolate(
    np.column_stack([np.linspace(0.3, 1.3, 9), 0.6 + 0.1 * np.sin(np.linspace(0, 4 * np.pi, 9))])
)


@pytest.mark.parametrize(
    ("surface", "loops", "euler"),
    [
        (g.sphere(), [FRAME], 2),
        (g.sphere(), [FRAME, disc(0, 0.5, 0.2)], 1),  # across the seam
        (g.sphere(), [disc(1, 0.5, 0.2)], 1),
        (g.sphere(), [WAVE], 1),  # round a pole
        (g.sphere(), [WAVE.reverse(), disc(0.9, 0.3, 0.1)], 0),
        (g.sphere(), [disc(0.5, 0.9, 0.2)], 1),  # through one
        (g.torus(), [FRAME, disc(0, 0, 0.2)], -1),
        (g.torus(), [g.line((0.2, 0), (0.2, 1)), g.line((0.6, 0), (0.6, 1))], 0),
        (g.cone(), [FRAME, disc(0.5, 0.5, 0.2)], 0),
        (g.cylinder(caps=True), [FRAME, disc(0.5, 0.4, 0.2)], 1),  # across a crease
        (
            g.cylinder(),
            [FRAME, disc(0.5, 0.2, 0.2), disc(0.5, 0.6, 0.2)],
            0,
        ),  # touching the rim, and each other
        (hill(), [disc(0.5, 0.5, 0.4), disc(0.5, 0.7, 0.2)], 1),
        (hill(), [disc(0.5, 0.5, 0.4), disc(0.5, 0.5, 0.399)], 0),
    ],
)
@pytest.mark.parametrize("tolerance", [3e-2, 2e-3])
def test_meshes_are_in_tolerance_with_exact_normals(surface, loops, euler, tolerance):
    face = g.Trimmed(surface, loops)
    mesh = g.tessellate(face, tolerance)
    assert_within(face, mesh, tolerance)
    assert measured(face, tolerance).euler == euler and not mesh.skipped
    assert g.closest_point(face, mesh.vertices[::7]).distance.max() < 1e-5
    assert mesh.uvs.min() > -1e-6 and mesh.uvs.max() < 1 + 1e-6
    if surface.degree == (2, 2) and not surface.periodic[1]:
        assert_close(mesh.normals[:, :3], mesh.vertices[mesh.faces[:, :3]], 1e-5)


def test_quads_fill_the_inside_and_the_band_is_well_shaped():
    mesh = g.tessellate(HOLED, 5e-4)
    corners = mesh.vertices[mesh.faces[mesh.faces[:, 3] < 0, :3]]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    heights = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    assert len(mesh.quads) > 0.7 * len(mesh.faces) and (heights / sides.max(axis=1) ** 2).min() > 0.1
    limited = g.tessellate(g.Trimmed(g.plane(), [FRAME, disc(0.5, 0.5, 0.2)]), max_edge=0.2)
    assert np.linalg.norm(np.diff(limited.vertices[limited.triangles], axis=1), axis=2).max() <= 0.2


def test_a_face_that_cannot_be_meshed_is_named_and_the_rest_comes_out():
    collapsed = HOLED.with_points(HOLED.points * (1, 0, 0))
    with pytest.warns(g.MeshWarning, match="number 2"):
        mesh = g.tessellate([g.sphere().move((0, 9, 0)), collapsed, HOLED.move((0, 0, 9))])
    assert mesh.skipped == (1,) and set(mesh.face_shapes.tolist()) == {0, 2}
