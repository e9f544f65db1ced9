import numpy as np
import pytest

from splinewright import geometry as g
from support.shapes import assert_close, hill, sample
from support.trims import FRAME, disc, measured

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
