import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry.analysis.seams import closest_normal
from support.shapes import assert_close, hill, wavy


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_blend_of_curves(order):
    first, second = g.arc(2, 0.3, 2), wavy().reverse().move((1, 6, 1))
    bridge = g.blend(first, second, f"G{order}", sides=(1, 1))
    assert (
        g.joint_continuity(first, bridge).geometric
        == order
        == g.joint_continuity(bridge, second.reverse()).geometric
    )


def test_a_handle_of_no_length_still_gives_a_direction():
    straight = g.Curve.bezier([(0, 0), (0, 0), (1, 0), (1, 0)])
    assert_close(g.blend(straight, straight.move((2, 1))).tangent([0, 1]), [(1, 0, 0)] * 2)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (hill(), hill().subdivide("v").transpose().rotate(0.3, "Y").move((5, 0.5, 1))),
        (g.cylinder(), g.cylinder(0.5).reverse("u").rotate(1).rotate(0.4, "X").move((0, -1, 4))),
        (g.spherical_triangle(), hill().move((2, 0, -2))),
    ],
)
def test_a_blend_of_patches_matches_their_curvature(first, second):
    bridge = g.blend(first, second)
    found = [seam for seam in g.seams([first, bridge, second], 1e-4) if seam.first != seam.second]
    assert len(found) == 2 and max(seam.gaps.max() + seam.angles.max() for seam in found) < 1e-6
    for u, patch in ((0, first), (1, second)):
        place = g.closest_point(patch, bridge.evaluate(u, 0.4)).parameter
        theirs = g.gaussian_curvature(patch, *([place] if isinstance(patch, g.Triangle) else place))
        assert g.gaussian_curvature(bridge, u, 0.4) == pytest.approx(theirs, abs=1e-5)


@pytest.mark.parametrize("kind", ["surface", "triangle"])
@pytest.mark.parametrize("patch", [hill(), g.to_triangles(hill())[0]])
@pytest.mark.parametrize("side", range(3))
def test_a_neighbour_joins_smoothly_and_faces_the_same_way(patch, side, kind):
    beside = g.neighbour(patch, side, kind)
    (seam,) = g.seams([patch, beside], 1e-6)
    assert isinstance(beside, g.Triangle) == (kind == "triangle") and len(seam.points) == 33
    assert seam.gaps.max() + seam.angles.max() < 1e-6
    assert closest_normal(patch, seam.points[9]) @ closest_normal(beside, seam.points[9]) > 0.999
    assert g.deviation(patch, beside) > 0.2 * patch.size


def test_neighbours_of_a_spherical_triangle_close_a_dome():
    patches = [g.spherical_triangle()]
    for _ in range(3):
        patches.append(g.neighbour(patches[-1], 0))
    found = g.seams(patches)
    assert len(found) == 4 and max(seam.angles.max() for seam in found) < 1e-6
    assert_close(np.linalg.norm(g.tessellate(patches).vertices, axis=1), 1, 1e-9)


def test_seams_tell_gap_and_angle():
    (seam,) = g.seams([g.plane(), g.plane().rotate(0.2, "Y", (-1, 0, 0)).move((2, 0, 0.01))])
    assert_close(seam.gaps, 0.01)
    assert_close(seam.angles, 0.2)


@pytest.mark.parametrize("continuity", ["G0", "G1", "G2"])
def test_a_blend_takes_trimmed_edges_also_across_a_seam(continuity):
    window = g.cylinder(0.6, 2).rotate(np.pi / 2, "Y").move((1.2, 0, 0.1))
    (ball,) = g.trim(g.sphere(), window, remove=(1, 0, 0))
    pipe = g.cylinder(0.3, 1).rotate(np.pi / 2, "Y").move((2.2, 0, 0))
    neck = g.blend(ball, pipe, continuity)
    (far_end,) = g.open_edges([ball, neck, pipe])
    assert_close(far_end.points[:, 0], 2.7, 1e-9)
    v = np.linspace(*neck.domain[1], 41)
    if continuity != "G0":
        assert np.linalg.norm(np.cross(neck.normal(0, v), neck.evaluate(0, v)), axis=1).max() < 1e-3
    if continuity == "G2":
        assert_close(g.gaussian_curvature(neck, 0 * v, v), 1, 0.05)


def test_a_side_picks_the_edge_of_a_trimmed_patch():
    (sheet,) = g.trim(g.plane(), g.circle(0.5), remove=(0, 0))
    above = g.cylinder(0.2, 1).move((0, 0, 2))
    hole = [edge.closed for edge in sheet.boundaries()].index(True)
    assert_close(
        np.linalg.norm(g.blend(sheet, above, sides=(hole, None)).evaluate(0, [0.1, 0.7]), axis=1), 0.5, 1e-9
    )
    assert np.abs(g.blend(sheet, above, sides=(hole - 1, None)).evaluate(0, 0.3)).max() == pytest.approx(1)
