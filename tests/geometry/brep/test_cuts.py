"""Cuts through vertices, along edges and seams, beside poles, and between flush or tangent faces."""

import numpy as np
import pytest

from splinewright import formats
from splinewright import geometry as g
from splinewright.geometry.brep.intersection import imprinting
from support.shapes import assert_close, hill
from support.trims import (
    assert_watertight,
    block,
    cutting_plane,
    halves,
    measured,
    mug_body,
    mug_handle,
    rect,
)

TAU = 2 * np.pi
CAN = g.cylinder(caps=True)


@pytest.mark.parametrize("degrees", [0, 10, 30])
def test_a_mug_with_a_rounded_rim_takes_its_handle(degrees):
    pair = [mug_body().rotate(np.radians(degrees)), mug_handle()]
    assert len(g.trim(pair, pair)) == 6
    inside = [(0.98, 0, 1.9), (0.925, 0, 0.6), (0.93, 0.17, 1.9), (0.87, 0.17, 0.6)]
    mug = g.Solid(g.trim(pair, pair, remove=inside))
    assert_watertight(mug, euler=0)
    assert mug.volume > g.Solid(pair[0]).volume


def drilled(plate, x, y):
    drill = g.cylinder(3, 14).move((x, y, 0))
    ends = [(x + 3, y, 7), (x + 3, y, -7)]
    return g.trim(plate, drill, remove=[(x, y, 5), (x, y, -5)]) + g.trim(drill, plate, remove=ends)


def test_holes_drilled_one_by_one_lose_no_accuracy():
    plate = block(100, 100, 10)
    for count in range(1, 15):
        plate = drilled(plate, 12 * (count % 7) - 40, 15 * (count // 7) - 20)
        if count == 8:
            assert g.Solid(plate).volume == pytest.approx(97_738.05, abs=0.01)
    solid = g.Solid(plate)
    assert solid.volume == pytest.approx(1e5 - 14 * 90 * np.pi, rel=1e-9)
    assert max(edge.tolerance for edge in solid.edges) < 1e-9
    assert max(coedge.tolerance for face in plate[1:] for coedge in face._coedges) < 1e-3


def test_cuts_in_a_row_on_a_curved_face_lose_no_accuracy():
    rng = np.random.default_rng(1)
    solid, removed = g.Solid(g.sphere()), 0.0
    for _ in range(8):
        normal = rng.normal(size=3) * 0.5 + (0.3, 0, 1)
        solid, cap = halves(solid, 0.8 * normal / np.linalg.norm(normal), normal)
        removed += cap.volume
    assert solid.volume + removed == pytest.approx(4 / 3 * np.pi, rel=1e-6)
    assert max(part.tolerance for part in (*solid.edges, *solid.vertices)) < 1e-6


@pytest.mark.parametrize(
    ("patches", "point", "normal", "volume"),
    [
        (block(2, 2, 2), (0, 0, 0), (1, 1, 0), 4),  # through two opposite edges
        (block(2, 2, 2), (1, 1, -1), (1, 1, 1), 8 - 4 / 3),  # through three corners
        (block(2, 2, 2), (1, 0, 1), (1, 0, -2), 2),  # along one edge
        (CAN, (0, 0, 0), (1, 0, 1), np.pi),  # from rim to rim, at the seam
        (CAN, (0, 0, 0), (0, 1, 1), np.pi),
        (g.cap(g.cylinder()), (0, 0, 0), (1, 2, 5**0.5), np.pi),
        (CAN, (0, 0, 0), (0, 1, 0), np.pi),  # along the seam, and through both poles
        (CAN, (0, 0, 0), (1, 1, 0), np.pi),
        (g.cone(caps=True), (0, 0, 1), (1, 0, 0), np.pi / 3),  # through the apex
        (g.cone(caps=True), (0, 0, 1), (0, 1, 0), np.pi / 3),
        (g.sphere(), (1e-4, 0, 0), (1, 0, 0), np.pi * (2 / 3 + 1e-4)),  # beside the poles
        (g.torus(1, 0.5), (0, 0, 0), (0, 1, 3**0.5), np.pi**2 / 4),  # in Villarceau's circles, which cross
        (g.torus(1, 0.5), (0, 0, 0), (1, 0, 3**0.5), np.pi**2 / 4),
        (g.torus(1, 0.5), (0, 0, 0), (0, 0, 1), np.pi**2 / 4),
    ],
)
def test_a_plane_through_special_places_leaves_two_solids(patches, point, normal, volume):
    whole = g.Solid(patches)
    behind, in_front = halves(patches, point, normal)
    assert (behind.volume, in_front.volume) == pytest.approx((volume, whole.volume - volume), rel=2e-6)
    assert_watertight(behind)


@pytest.mark.parametrize("normal", [(1, 0, 0), (0, 1, 0), (-1, 0, 0), (3, 4, 0)])
def test_a_plane_that_touches_the_hole_of_a_torus_cuts_it_in_a_figure_of_eight(normal):
    direction = np.array(normal) / np.linalg.norm(normal)
    behind, in_front = halves(g.torus(1, 0.5), 0.5 * direction, normal)
    assert behind.volume + in_front.volume == pytest.approx(np.pi**2 / 2, rel=1e-6)


def test_a_plane_along_a_step_cuts_only_what_rises_above_it():
    outline = g.Curve([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], 1, periodic=True)
    for profile, ledge in ((outline, 0), (g.fillet(outline, 0.2), 0.04 * (1 - np.pi / 4))):
        below, above = halves(g.cap(g.extrude(profile, (0, 0, 1))), (0, 1, 0), (0, 1, 0))
        assert (below.volume, above.volume) == pytest.approx((2 - 3 * ledge, 1 - ledge), rel=1e-7)


@pytest.mark.parametrize("drill", [g.cylinder(0.5, 2, caps=True), g.cap(g.cylinder(0.5, 2))])
def test_a_cutter_that_ends_flush_with_a_block_cuts_it(drill):
    cube = block(2, 2, 2)
    assert len(g.trim(cube, drill)) == len(cube) + 2
    holed = g.Solid([*g.trim(cube, drill, remove=[(0, 0.1, 1), (0, 0.1, -1)]), g.cylinder(0.5, 2)])
    assert holed.volume == pytest.approx(8 - np.pi / 2, rel=1e-8)


def test_a_sheet_that_lies_on_another_cuts_its_outline_into_it():
    for shift, area in (((0.2, 0.1), 1), ((1, 1), 0.25), ((0.5, 0), 1)):
        pieces = g.trim(g.plane(2, 2), g.plane(1, 1).move(shift))
        assert sorted(measured(piece).area for piece in pieces) == pytest.approx([area, 4 - area])


def test_a_drill_that_is_tangent_to_a_wall_or_to_a_fillet_cuts():
    cube = g.cap(g.extrude(g.fillet(rect(2, 2), 0.5), (0, 0, 1)))
    for centre in ((0, 0.6), (0.6, 0), (0.5 + 0.06, 0.5 + 0.08)):
        pieces = g.trim(cube, g.cylinder(0.4, 4).move(centre), remove=[(*centre, 0), (*centre, 1)])
        lids = [piece for piece in pieces if piece.degree == (1, 1)]
        assert sum(measured(lid).area for lid in lids) == pytest.approx(
            2 * (3 + np.pi / 4 - 0.16 * np.pi), rel=1e-3
        )


def test_a_section_beside_the_poles_does_not_double_back():
    (circle,) = g.section(g.sphere(), cutting_plane((0.015, 0, 0), (1, 0, 0)))
    assert circle.closed and circle.length() == pytest.approx(TAU * np.sqrt(1 - 0.015**2), rel=1e-10)


@pytest.mark.parametrize("normal", [(1, 0, 0), (0, 1, 0), (1, 1, 0)])
def test_a_plane_through_the_apex_of_a_cone_gives_two_lines_in_either_order(normal):
    pair = [cutting_plane((0, 0, 1), normal), g.cone()]
    for first, second in (pair, pair[::-1]):
        curves = g.section(first, second)
        assert {curve.degree for curve in curves} == {1}
        assert sum(curve.length() for curve in curves) == pytest.approx(2 * 5**0.5, rel=1e-12)


@pytest.mark.parametrize(
    ("first", "second", "residual"),
    [
        (g.cylinder(1, 9), cutting_plane((0, 0, 0.3), (1, 2, 3)), lambda x, y, z: np.hypot(x, y) - 1),
        (g.cone(), cutting_plane((0.2, 0, 0), (1, 0, 0)), lambda x, y, z: np.hypot(x, y) - (1 - z) / 2),
        (g.sphere(), g.sphere(0.7).move((0.3, 0.8, 0.5)), lambda x, y, z: x * x + y * y + z * z - 1),
        (g.torus(1, 0.4), g.cylinder(1.2), lambda x, y, z: np.hypot(np.hypot(x, y) - 1, z) - 0.4),
    ],
)
def test_analytic_surfaces_meet_in_exact_conics(first, second, residual):
    for curve in g.section(first, second):
        assert curve.degree == 2 and len(curve.points) < 16
        assert_close(residual(*curve.evaluate(np.linspace(0, 1, 99)).T), 0, 1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_the_order_of_the_arguments_does_not_matter(seed):
    rng = np.random.default_rng(seed)
    shapes = [g.sphere(), g.torus(0.8, 0.3), CAN, hill().move((-1.5, -1.5, 0)), g.cone(), mug_body()]
    first, second = (
        shapes[seed],
        shapes[seed - 1 - seed % 2].rotate(1 + seed, rng.normal(size=3)).move((0.3, 0.2, 0.1)),
    )
    there, back = (
        sorted(curve.length() for curve in g.section(*pair)) for pair in ((first, second), (second, first))
    )
    assert there and there == pytest.approx(back, rel=1e-6)


def test_cutters_that_cross_each_other_cut_into_cells():
    knives = [cutting_plane((0.1, 0.2, 0.3), normal) for normal in ((1, 0.1, 0), (0, 1, 0.2), (0.3, 0, 1))]
    pieces = g.trim(g.sphere(), [*knives, knives[0].rotate(1, (1, 0.1, 0), (0.1, 0.2, 0.3))])
    assert len(pieces) == 8 and g.Solid(pieces).volume == pytest.approx(4 / 3 * np.pi, rel=1e-7)


def test_solids_trim_each_other_and_not_themselves():
    pair = [g.Solid(block(2, 2, 2)), g.Solid(g.sphere(0.5).move((1, 1, 1)))]
    joined = g.Solid(g.trim(pair, pair, remove=[(1, 1, 1), (0.7, 0.7, 0.7)]))
    assert joined.volume == pytest.approx(8 + 7 / 8 * np.pi / 6, rel=1e-7)


def test_a_cut_that_is_not_sound_is_refused_with_its_place(monkeypatch):
    traced = imprinting.trace_branches
    monkeypatch.setattr(imprinting, "trace_branches", lambda *arguments: traced(*arguments)[1:])
    with pytest.raises(g.UnsoundError, match=r"A cut breaks off at \(-?1, -?1, 0.25\)") as caught:
        g.trim(block(2, 2, 2), cutting_plane((0, 0, 0.25), (0, 0, 1)))
    assert np.abs(caught.value.point) == pytest.approx((1, 1, 0.25))


@pytest.mark.parametrize("length", [0.2, 0.38, 0.5])
def test_a_real_part_with_gaps_between_its_faces_cuts_a_pipe(data, length):
    part = formats.read(data / "cad" / "step" / "cocreate_io1_colours.step")
    pipe = g.cylinder(0.00713, length).rotate(np.pi / 2, "X").move((0.0155, 0, 0))
    assert len(g.trim(pipe, part)) == 5


def test_a_real_part_is_cut_along_its_own_edges(data):
    part = formats.read(data / "cad" / "step" / "rhino8_sliced_cylinder.step")
    assert len(g.trim(part, cutting_plane((0, 0, 0.05), (0, 0, 1)))) == 8


@pytest.mark.parametrize(
    ("name", "point", "normal"),
    [
        (
            "fusion_keycap_tilted",
            (1.0037881, 1.3179035, 0.0583931),
            (0.1594322, 0.8859734, 0.4354681),
        ),  # a sliver
        ("ashlar_u_joint_inch", (2.1702148, -15.875, -35.597967), (1, 0, 0)),  # gaps wider than faces
        (
            "proe_pump_case",
            (49.6660531, 2.7680278, 35.506986),
            (0.5717385, 0.6170721, -0.5406821),
        ),  # past a seam
        (
            "catia_mainbody_back_inch",
            (-32.42879, 8.968599, -56.759365),
            (-0.6539092, 0.47186, 0.5913974),
        ),  # a thin ring
        ("occ_m6_threaded_screw", (0.9924816, -2.2176727, 0.9461414), (0.8788823, -0.4555893, 0.1414364)),
    ],
)
def test_real_parts_cap_into_two_solids_whose_volumes_add_up(data, name, point, normal):
    whole = g.Solid(formats.read(data / "cad" / "step" / f"{name}.step"))
    parts = halves(whole, np.array(point) / 1000, normal, knife_size=0.05)
    assert sum(part.volume for part in parts) == pytest.approx(whole.volume, rel=1e-4)
