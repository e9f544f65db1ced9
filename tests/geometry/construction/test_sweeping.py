import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import Curve
from support.meshes import describe
from support.shapes import ELL, assert_close, sample
from support.trims import rect


def test_sweeps():
    x, y, z = sample(g.sweep(g.circle(0.25), g.circle(), 1e-5), 40).T
    assert_close(np.hypot(np.hypot(x, y) - 1, z), 0.25, 1e-5)
    assert describe(g.tessellate(g.sweep(g.circle(0.1), g.preset_curve("trefoil")), 0.01))[:2] == (0, 0)
    square = Curve([(-0.2, -0.2), (0.2, -0.2), (0.2, 0.2), (-0.2, 0.2)], 1, periodic=True)
    frame = g.sweep(square, ELL)
    assert describe(g.tessellate(frame)).volume == pytest.approx(0.16 * ELL.length())
    assert frame.normal(0.1, 0.1) @ (frame.evaluate(0.1, 0.1) - ELL.evaluate(0.1)) > 0
    in_place = g.sweep(g.torus().iso_curve(0, 0), g.arc(), align=False, scale=2)
    assert_close(in_place.evaluate([0, 0], [0, 1]), [(1.25, 0, 0), (0, 1.5, 0)])


THREAD = g.Curve([(4, 0, -3), (6, 0, 0), (4, 0, 3)], 1)


@pytest.mark.parametrize("orientation", ["upright", "world_up", "frenet"])
def test_a_thread_stays_upright(orientation):
    thread = g.sweep(THREAD, g.helix(6, 26, 26 / 6), 1e-3, align=False, orientation=orientation)
    roots = thread.evaluate_grid([0, 1], np.linspace(0, 1, 300))
    assert_close(np.linalg.norm(roots[..., :2], axis=-1), 4, 0.05 if orientation == "frenet" else 5e-3)


def test_orientations_with_corners_and_guides():
    rail, flat = g.Curve([(0, 0, 0), (4, 0, 0), (4, 4, 0)], 1), g.line((-0.5, 0), (0.5, 0))
    assert_close(g.sweep(flat, rail, orientation="upright").points, g.sweep(flat, rail).points, 1e-6)
    slid = g.sweep(flat, rail, orientation="none")
    assert_close(np.abs(slid.points[1] - slid.points[0]), np.tile((0, 1, 0), (slid.points.shape[1], 1)), 1e-9)
    for orientation in ("toward", "look_at"):
        band = g.sweep(flat, g.circle(3), orientation=orientation, guide=(0, 0, 0))
        assert np.ptp(band.points[..., 2]) == pytest.approx(float(orientation == "toward"), abs=1e-6)


def test_an_arc_swept_along_lines_and_arcs_is_exact_and_closes_with_its_wall():
    outline = g.fillet(rect(100, 150), 10)
    start, tangent = outline.evaluate(outline.domain[0]), outline.tangent(outline.domain[0])
    outward = np.cross(tangent, (0, 0, 1))
    quarter = g.arc(2, 0, np.pi / 2).transform(
        np.column_stack([outward, (0, 0, 1), -tangent, start - 2 * outward])
    )
    x, y, z = sample(g.sweep(g.circle(2), g.circle(10)), 30).T
    assert_close(np.hypot(np.hypot(x, y) - 10, z), 2, 1e-9)
    capped = g.cap([g.sweep(quarter, outline, align=False), g.extrude(outline, (0, 0, -20))])
    assert len(capped) == 4 and not g.tessellate(capped).skipped
    assert [face.kind for face in g.Solid(capped).faces].count("torus") == 4
