import numpy as np
import pytest
from shapely import Polygon

from splinewright import geometry as g
from support.shapes import assert_close, hill, sample
from support.trims import FRAME, disc, measured, pipe_tee, rect

SQUARE = g.Curve([(0, 0), (2, 0), (2, 2), (0, 2)], 1, periodic=True)
BOX = g.cap(g.extrude(SQUARE, (0, 0, 2)))


def assert_solid(shapes, volume, euler):
    found = measured(shapes)
    assert (found.open_edges, found.euler, found.volume) == (0, euler, pytest.approx(volume, rel=2e-3))


def test_lids_close_walls_and_keep_their_holes():
    assert_solid(BOX, 8, 2)
    assert_solid(g.cap([g.extrude(SQUARE), g.extrude(disc(1, 1, 0.5))]), 4 - np.pi / 4, 0)
    assert_solid(g.cap(g.cone()), 2 * np.pi / 3, 2)
    assert_solid(g.cap(g.revolve(g.arc(1, -np.pi / 2, np.pi / 2).rotate(np.pi / 2, "X"), 2)), 4 / 3, 2)
    assert_solid(g.cap(g.revolve(disc(2, 0, 0.5).rotate(np.pi / 2, "X"), 1)), np.pi / 2, 2)
    assert g.cap(ball := g.sphere()) == [ball]
    for open_one in (g.plane(), g.saddle()):
        with pytest.raises(g.GeometryError, match="no flat opening"):
            g.cap(open_one)


def test_flat_faces_have_holes_and_no_inner_vertices():
    faces = g.flat_faces([SQUARE, disc(1, 1, 0.5), disc(1, 1, 0.2), disc(2, 2, 0.3)])
    mesh, found = g.tessellate(faces, 2e-4), measured(faces)
    assert len(faces) == 2 and found.open_edges == len(mesh.vertices)
    assert found.area == pytest.approx(4 - np.pi * (0.25 - 0.04 - 0.75 * 0.09), rel=1e-3)


@pytest.mark.parametrize(
    ("patches", "thickness", "volume", "euler"),
    [
        (g.plane(), 0.1, 0.4, 2),
        (g.cylinder(), -0.2, 2 * np.pi * 0.36, 0),
        (g.sphere(), 0.1, 4 / 3 * np.pi * 0.331, 4),
        (g.sphere(), -0.1, 4 / 3 * np.pi * 0.271, 4),
        (g.torus(), -0.05, 2 * np.pi**2 * (0.25**2 - 0.2**2), 0),
        (g.cylinder(caps=True), -0.1, np.pi * (2 - 0.81 * 1.8), 4),
        (g.cylinder(caps=True), 0.1, np.pi * (1.21 * 2.2 - 2), 4),
        (BOX, -0.25, 8 - 1.5**3, 4),
        (BOX[:2], 0.25, 2.5**2 * 2.25 - 8, 2),
        (g.cone(1, 1, caps=True), -0.1, np.pi / 3 * (1 - (0.9 - 0.1 * 2**0.5) ** 3), 4),
        (g.trim(g.sphere(), g.circle(0.6).rotate(1, "X"), remove=(0, -1, 0.6)), 0.1, 1.2 * np.pi * 0.331, 2),
        (g.Trimmed(g.plane(), [FRAME, disc(0.5, 0.5, 0.25)]), 0.5, 2 - np.pi / 8, 0),
    ],
)
def test_a_wall_is_closed_and_has_its_volume(patches, thickness, volume, euler):
    assert_solid(g.thicken(patches, thickness), volume, euler)


@pytest.mark.parametrize("patch", [hill(), hill((6, 5)), g.spherical_triangle()])
def test_a_free_form_offset_keeps_its_distance(patch):
    (offset,) = g.offset_surface(patch, 0.05, 1e-4)
    assert_close(g.closest_point(patch, sample(getattr(offset, "surface", offset))).distance, 0.05, 1e-4)
    assert measured(g.thicken(patch, 0.05), 1e-3).open_edges == 0


def test_a_hand_drawn_glass_gets_a_wall():
    profile = g.Curve([(0, 0, 0.03), (0.5, 0, 0), (0.9, 0, 0.3), (1, 0, 1), (0.8, 0, 2)])
    for thickness in (0.05, -0.05):
        found = measured(g.thicken(g.revolve(profile), thickness), 1e-3)
        assert (found.open_edges, found.euler) == (0, 2)
        assert found.volume == pytest.approx(0.05 * found.area / 2, rel=0.03)


@pytest.mark.parametrize(
    ("patches", "thickness"), [(g.sphere(), -1.2), (g.cylinder(), -1.1), (BOX, -1.1), (g.torus(), 0.8)]
)
def test_a_wall_that_would_fold_is_refused(patches, thickness):
    with pytest.raises(g.GeometryError, match="folds over itself"):
        g.thicken(patches, thickness)


def cup(outline, height):
    """With a bottom, and no lid."""
    wall, *lids = g.cap(g.extrude(outline, (0, 0, height)))
    return [wall, min(lids, key=lambda lid: lid.points[0, 0, 2])]


def outline_area(outline, inset=0.0):
    polygon = Polygon(outline.evaluate(np.linspace(*outline.domain, 4001))[:, :2])
    return polygon.buffer(-inset, quad_segs=64).area


@pytest.mark.parametrize(
    "outline",
    [
        g.ellipse(25, 15),
        g.fillet(rect(50, 30), 5),
        g.interpolate([(25, 0), (14, 16), (-9, 13), (-24, 3), (-10, -17), (12, -11)], closed=True),
    ],
)
def test_a_curved_cup_gets_a_wall(outline):
    outer, inner = outline_area(outline), outline_area(outline, 0.6)
    closed = g.Solid(g.thicken(g.cap(g.extrude(outline, (0, 0, 30))), -0.6))
    assert closed.volume == pytest.approx(30 * outer - 28.8 * inner, rel=2e-3)
    assert_solid(g.thicken(cup(outline, 30), -0.6), 30 * outer - 29.4 * inner, 2)


@pytest.mark.parametrize("radius", [0.1, 0.2])
def test_fillets_that_the_offset_swallows_leave_sharp_corners(radius):
    outline = g.fillet(rect(4, 3), radius)
    area = 12 - (4 - np.pi) * radius**2
    inner = g.offset_surface(g.extrude(outline), -0.2)
    assert len(inner) == 4 and measured(inner).area == pytest.approx(2 * (3.6 + 2.6))
    assert g.Solid(g.thicken(g.extrude(outline), -0.2)).volume == pytest.approx(area - 3.6 * 2.6, rel=1e-7)
    assert g.Solid(g.thicken(cup(outline, 1), -0.2)).volume == pytest.approx(area - 0.8 * 3.6 * 2.6, rel=1e-7)


def test_a_chamfer_or_a_rounded_foot_that_is_swallowed_vanishes():
    corners = np.array([(2, -1.45), (2, 1.45), (1.95, 1.5), (-2, 1.5), (-2, -1.5), (1.95, -1.5)])
    box = g.cap(g.extrude(g.Curve(corners, 1, periodic=True)))
    assert g.Solid(g.thicken(box, -0.2)).volume == pytest.approx(12 - 0.0025 - 0.6 * 3.6 * 2.6, rel=1e-7)
    pot = g.revolve(g.fillet(g.Curve([(0, 0, 0), (1, 0, 0), (1, 0, 1)], 1), 0.05))
    assert g.Solid(g.thicken(pot, -0.2)).volume == pytest.approx(
        g.Solid(g.cap(pot)).volume - 0.512 * np.pi, rel=1e-7
    )


HALF_DUMBBELL = [(0.5, -0.1), (0.5, -1), (2, -1), (2, 1), (0.5, 1), (0.5, 0.1)]
DUMBBELL = g.Curve([*HALF_DUMBBELL, *-np.array(HALF_DUMBBELL)], 1, periodic=True)


def test_a_neck_that_the_wall_fills_leaves_two_chambers():
    assert_solid(g.thicken(g.extrude(DUMBBELL), -0.15), 6.2 - 2 * 1.2 * 1.7, -2)
    assert_solid(g.thicken(g.cap(g.extrude(DUMBBELL)), -0.15), 6.2 - 2 * 0.7 * 1.2 * 1.7, 6)


def test_a_wall_never_passes_through_itself_in_silence():
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    smooth_neck = np.column_stack([3 * np.cos(angles), np.sin(angles) * (0.1 + 2.5 * np.cos(angles) ** 2)])
    turns = np.linspace(0, 3.3 * np.pi, 30)
    spiral = np.column_stack([np.cos(turns), np.sin(turns)]) * (1 + 0.01 * turns[:, None])
    for outline, thickness in (
        (g.interpolate(smooth_neck, closed=True), -0.15),
        (g.interpolate(spiral), 0.15),
    ):
        with pytest.raises(g.UnsoundError, match=r"folds over itself .* at \("):
            g.thicken(g.extrude(outline), thickness)
        assert measured(g.thicken(g.extrude(outline), thickness / 3), 1e-3).open_edges == 0


@pytest.mark.parametrize("radius", [0.5, 1])
def test_a_wall_does_not_depend_on_where_the_seams_are(radius):
    first, *others = (
        g.Solid(g.thicken(pipe_tee(radius, *turns), -0.2)).volume for turns in ((0, 0), (0, 0.4), (1.2, 0.8))
    )
    assert others == pytest.approx([first, first], rel=1e-6)
