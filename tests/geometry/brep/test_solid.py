import pickle

import numpy as np
import pytest

from splinewright import formats
from splinewright import geometry as g
from splinewright.geometry.brep.face_bank import FaceBank
from splinewright.geometry.brep.integrals import face_integrals
from splinewright.geometry.brep.subfaces import smooth_faces
from splinewright.geometry.shapes.trimmed import as_trimmed
from support import cad
from support.shapes import assert_close, hill
from support.trims import block, mug_body, rect

CAN = g.cylinder(caps=True)


def as_stored(patches):
    """With control points and weights rounded to 32 bits, as a .blend holds them."""
    return [
        patch.with_points(patch.points.astype(np.float32), patch.weights.astype(np.float32))
        for patch in patches
    ]


@pytest.mark.parametrize(
    ("patches", "volume", "area", "kinds"),
    [
        (block(1, 2, 3), 6, 22, ["plane"] * 6),
        (g.sphere(2), 32 / 3 * np.pi, 16 * np.pi, ["sphere"]),
        (g.sphere().reverse(0), 4 / 3 * np.pi, 4 * np.pi, ["sphere"]),
        (g.torus(2, 0.5), np.pi**2, 4 * np.pi**2, ["torus"]),
        (CAN, 2 * np.pi, 6 * np.pi, ["cylinder", "plane", "plane"]),
        (g.cone(3, 4, caps=True), 12 * np.pi, 24 * np.pi, ["cone", "plane"]),
        (
            g.sphere().scale((1, 1, 1 + 1e-4)),
            4 / 3 * np.pi * (1 + 1e-4),
            4 * np.pi * (1 + 2e-4 / 3),
            ["free-form"],
        ),
        (
            g.cap(g.extrude(g.fillet(rect(4, 3), 1))),
            8 + np.pi,
            22 + 4 * np.pi,
            ["cylinder"] * 4 + ["plane"] * 6,
        ),
    ],
)
def test_measures_and_kinds_of_faces(patches, volume, area, kinds):
    solid = g.Solid(patches)
    assert (solid.volume, solid.area) == pytest.approx((volume, area), rel=1e-8)
    assert sorted(face.kind for face in solid.faces) == kinds
    moved = g.Solid(as_stored(solid.rotate(1, (1, 2, 3)).move((5, -3, 2))))
    assert sorted(face.kind for face in moved.faces) == kinds
    assert moved.volume == pytest.approx(volume, rel=1e-5)


def test_a_surface_is_no_longer_analytic_once_a_point_is_moved():
    fine = g.torus().subdivide(cuts=3)
    points = fine.points.copy()
    points[7, 5, 2] += 1e-4
    assert [face.kind for face in g.Solid(fine).faces] == ["torus"]
    assert "free-form" in {face.kind for face in g.Solid(fine.with_points(points)).faces}


def test_a_revolved_profile_has_a_face_for_each_line_and_arc():
    kinds = [face.kind for face in g.Solid(mug_body()).faces]
    assert set(kinds) == {"plane", "cone", "torus"} and kinds.count("cone") == 2


def test_faces_edges_and_vertices_know_each_other():
    box = g.Solid(block(2, 4, 6))
    assert (len(box.faces), len(box.edges), len(box.vertices)) == (6, 12, 8)
    for edge in box.edges:
        assert edge.kind == "line" and all(edge.index in box.faces[face].edges for face in edge.faces)
        assert_close(
            edge.curve.evaluate([0, 1]), [box.vertices[vertex].point for vertex in edge.vertices], 1e-12
        )
        left, right = (
            box.faces[face].patch.normal(*np.mean(box.faces[face].patch.domain, axis=1))
            for face in edge.faces
        )
        assert_close(np.cross(left, right), edge.curve.tangent(0.5), 1e-12)
    assert box.face_near((0.2, 0.3, 9)).area == pytest.approx(8)
    assert box.edge_near((2, 3, 1)).curve.length() == pytest.approx(6)
    rim = g.Solid(CAN).edge_near((0, 2, 2))
    assert rim.kind == "arc" and rim.curve.length() == pytest.approx(2 * np.pi, rel=1e-12)


def test_a_shell_within_another_is_a_void_whichever_way_they_face():
    for inner in (g.sphere(0.5), g.sphere(0.5).reverse(0)):
        solid = g.Solid([g.sphere(0.2), inner, *block(2, 2, 2), g.sphere().move((5, 0, 0))])
        assert solid.volume == pytest.approx(8 + 4 / 3 * np.pi * (0.008 - 0.125 + 1), rel=1e-8)
        assert solid.contains([(0, 0, 0), (0.3, 0, 0), (0.7, 0, 0), (3, 0, 0), (5, 0, 0)]).tolist() == [
            True,
            False,
            True,
            False,
            True,
        ]


def test_the_inside_test_agrees_with_formulas_also_in_line_with_edges_and_poles():
    points = np.concatenate(
        [
            np.random.default_rng(0).uniform(-1.6, 1.6, (300, 3)),
            np.indices((7, 7, 7)).reshape(3, -1).T / 2 - 1.5,
        ]
    )
    x, y, z = points.T
    for patches, depths in (
        (block(2, 2, 2), 1 - np.abs(points).max(axis=1)),
        (g.torus(1, 0.5), 0.5 - np.hypot(np.hypot(x, y) - 1, z)),
        (g.cone(caps=True), np.minimum((1 - z) / 2 - np.hypot(x, y), z + 1)),
        (g.sphere().scale((1.5, 1, 0.5)), 1 - np.linalg.norm(points / (1.5, 1, 0.5), axis=1)),
    ):
        assert (g.Solid(patches).contains(points) == (depths > -1e-9)).all()
    assert g.Solid(CAN).contains((0, 0, 0)) and not g.Solid().contains((0, 0, 0))


def test_a_free_form_solid_has_opencascades_volume_and_area(tmp_path):
    solid = g.Solid(g.thicken(hill(), 0.1))
    formats.write(tmp_path / "slab.step", solid)
    theirs = cad.read_step(tmp_path / "slab.step")
    assert (solid.volume * 1e9, solid.area * 1e6) == pytest.approx(
        (cad.volume_of(theirs), cad.area_of(theirs)), rel=1e-4
    )


def test_it_moves_like_a_shape_and_whatever_takes_patches_takes_it():
    box = g.Solid(block(2, 2, 2))
    changed = pickle.loads(
        pickle.dumps(box.scale((1, 2, 3)).mirror("X", (2, 0, 0)).rotate(np.pi / 2).move((0, 0, 1)))
    )
    assert changed.volume == pytest.approx(48)
    assert_close(g.bounds(changed), [(-2, 3, -2), (2, 5, 4)], 1e-12)
    for face in changed.faces:
        middle = np.mean(face.patch.domain, axis=1)
        assert face.patch.normal(*middle) @ (face.patch.evaluate(*middle) - (0, 4, 1)) > 0
    assert len(g.tessellate([box, g.sphere().move((5, 0, 0))]).faces) > 6 and g.open_edges(box) == []
    assert g.section(box, g.plane(9, 9))[0].length() == pytest.approx(8)
    assert g.Solid(g.thicken(box, -0.25)).volume == pytest.approx(8 - 1.5**3)


def test_far_from_the_origin_32_bits_do_not_open_it():
    pair = [g.sphere(), g.cylinder(0.5, 4).rotate(0.3, "X")]
    ends = [side * np.array([0, -np.sin(0.3), np.cos(0.3)]) for side in (0.95, -0.95, 1.9, -1.9)]
    ring = g.Solid(g.trim(pair, pair, remove=ends))
    stored = as_stored(ring.move((700, -300, 100)))
    assert g.Solid(stored).volume == pytest.approx(ring.volume, rel=1e-3)


def test_what_is_no_solid_is_refused_with_its_place():
    with pytest.raises(g.UnsoundError, match=r"open along 4 edge\(s\), the longest at \(-?1, 0, 3\)"):
        g.Solid(block(2, 4, 6)[:1] + [lid for lid in block(2, 4, 6)[1:] if lid.points[0, 0, 2] < 0])
    with pytest.raises(g.GeometryError, match="enclose no volume"):
        g.Solid([g.plane(), g.plane()])
    with pytest.raises(g.GeometryError, match="Expected a Surface"):
        g.Solid([g.circle()])
    empty = g.Solid([])
    assert (empty.volume, empty.area, empty.faces, empty.edges, list(empty)) == (0, 0, (), (), [])
    with pytest.raises(g.GeometryError, match="empty"):
        empty.face_near((0, 0, 0))


def test_flat_openings_that_touch_at_a_point_get_a_lid_each():
    hoof = g.trim(g.cylinder(), g.plane(6, 6).rotate(np.pi / 4, "X"), remove=[(0, -1, 0.9)])
    assert g.Solid(g.cap(hoof)).volume == pytest.approx(np.pi)


def roof_with(hole):
    """Two slopes of one surface, whose crease is at u = 0.5."""
    roof = g.Surface([[(x, y, 1 - abs(x)) for y in (0, 1)] for x in (-1, 0, 1)], 1)
    square = g.Curve([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)], 1)
    return g.Trimmed(roof, [square, hole])


@pytest.mark.parametrize(
    "hole",
    [
        g.Curve([(0.1, 0.5), (0.5, 0.1), (0.5, 0.9), (0.1, 0.5)], 3),  # one closed span
        g.circle(0.2).rotate(0.1).move((0.3005, 0.5)),  # it just crosses the crease
    ],
)
def test_a_hole_stays_whole_when_its_face_is_split_at_a_crease(hole):
    x, y = hole.evaluate(np.linspace(*hole.domain, 20_001))[:, :2].T
    hole_area = abs((x[:-1] * y[1:] - x[1:] * y[:-1]).sum()) / 2
    faces = smooth_faces([roof_with(hole)]).faces
    assert sum(face._loop_bank.areas.sum() for face in faces) == pytest.approx(1 - hole_area, rel=1e-6)
    assert all(face._uv_box[1, 0] < 0.5 + 1e-9 or face._uv_box[0, 0] > 0.5 - 1e-9 for face in faces)


def test_empty_solids_make_an_empty_solid():
    assert g.Solid([g.Solid(), g.Solid()]).volume == 0


def test_an_area_is_right_where_the_speed_jumps_just_before_an_edge():
    net = [[(x, y, 0) for y in (0, 1, 2)] for x in (0, 1)]
    sheet = g.Surface(net, 1, [[0, 0, 1, 1], [0, 0, 0.99, 1, 1]])
    integrals = face_integrals(FaceBank.of([as_trimmed(sheet, 0.0)]), np.zeros((1, 3)))
    assert integrals.areas == pytest.approx([2])
