import numpy as np
import pytest

from splinewright import geometry as g
from support.meshes import describe
from support.shapes import assert_close, raised, sample, wavy


def test_extruded_translational_and_ruled():
    curve, path = wavy(weights=[1, 2, 1, 3, 1, 1]), g.arc(2)
    assert_close(g.extrude(curve, (0, 0, 2)).evaluate(0.3, 0.5), curve.evaluate(0.3) + (0, 0, 1))
    assert_close(
        g.translational(curve, path).evaluate(0.3, 0.6), curve.evaluate(0.3) + path.evaluate(0.6) - (2, 0, 0)
    )
    assert_close(np.hypot(*sample(g.ruled(g.arc(), raised(g.arc(), 2).reverse()))[:, :2].T), 1)


def test_a_loft_does_not_twist():
    turned = g.circle().part(0.375, 1.375).reverse()
    sections = [
        g.circle(),
        raised(turned, 1),
        raised(g.rebuild(g.circle(), 9, 4).reverse(), 2),
        raised(g.circle().elevate(), 3),
    ]
    surface = g.loft(sections)
    assert surface.periodic == (True, False)
    assert_close(np.hypot(*sample(surface)[:, :2].T), 1, 0.02)
    for section in sections:
        assert g.closest_point(surface, sample(section, 2)).distance.max() < 1e-9


def test_a_closed_loft_round_a_ring():
    sections = [g.torus().iso_curve(u, 0) for u in np.arange(8) / 8]
    sections[3] = sections[3].reverse()
    found = describe(g.tessellate(g.loft(sections, closed=True), 0.002))
    assert found[:2] == (0, 0) and found.volume == pytest.approx(2 * np.pi**2 * 0.25**2, rel=0.02)
