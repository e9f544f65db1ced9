import warnings

import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry.construction.surfaces.networks import crossing_sets
from splinewright.geometry.construction.surfaces.rail_choice import ranked_rail_pairs
from support.shapes import hill, sample

RAILS = [
    g.interpolate([(-1, 0, 0), (-2, 2, 0.3), (-0.5, 5, 1)]),
    g.interpolate([(0.5, 5, 1), (2, 2, 0.3), (1, 0, 0)]),
]
ARCH = g.arc(1, 0, np.pi).rotate(np.pi / 2, "X")


def assert_holds(surface, curves, within):
    for curve in curves:
        assert g.closest_point(surface, sample(curve, 5)).distance.max() < within


def test_one_profile_grows_between_straight_rails():
    cone = g.birail(ARCH, [g.line((1, 0), (3, 4)), g.line((-3, 4), (-1, 0))], 1e-6)
    x, y, z = sample(cone).T
    assert np.abs(np.hypot(x, z) - 1 - y / 2).max() < 1e-6 and y.max() == pytest.approx(4)


def test_profiles_and_rails_all_lie_in_the_surface():
    profiles = [
        g.interpolate([(-2, 2, 0.3), (-1, 2, 1), (1, 2, 0.8), (2, 2, 0.3)]),
        ARCH,
        g.line((0.5, 5, 1), (-0.5, 5, 1)),
    ]
    assert_holds(g.birail(profiles, RAILS, 1e-3), [*profiles, *RAILS], 1e-3)


def test_rails_may_meet_or_close():
    pointed = [g.interpolate([(side, 0), (1.2 * side, 2), (0, 5)]) for side in (-1, 1)]
    assert_holds(g.birail(ARCH, pointed, 1e-3), [ARCH, *pointed], 1e-3)
    ring = g.birail(ARCH.move((3, 0, 0)), [g.circle(2), g.circle(4).rotate(1).reverse()], 1e-3)
    x, y, z = sample(ring).T
    assert ring.periodic[1] and np.abs(np.hypot(np.hypot(x, y) - 3, z) - 1).max() < 2e-3


def test_a_network_in_any_order_and_direction():
    us = [hill().iso_curve(v, "v") for v in (0.3, 1, 0, 0.7)]
    vs = [
        hill().iso_curve(0, "u").reverse(),
        hill().iso_curve(1, "u").subdivide(),
        hill().iso_curve(0.4, "u"),
    ]
    us[1] = us[1].reverse()
    assert crossing_sets([us[0], *vs, *us[1:]]) == (us, vs)
    surface = g.network(us, vs, 1e-4)
    assert_holds(surface, us + vs, 1e-4)
    assert g.deviation(surface, hill()) < 0.05


def test_rings_and_meridians_make_a_ball():
    rings = [g.sphere().iso_curve(v, "v").rotate(v) for v in (0.25, 0.5, 0.75)]
    meridians = [g.sphere().iso_curve(u / 6, "u") for u in range(6)]
    rings[1], meridians[2] = rings[1].reverse(), meridians[2].reverse()
    assert crossing_sets(meridians + rings) == (meridians, rings)
    ball = g.network(rings, meridians)
    assert_holds(ball, rings + meridians, 1e-3)
    assert ball.periodic == (True, False) and g.deviation(ball, g.sphere()) < 0.01


def test_curves_that_miss_are_named():
    with pytest.raises(g.GeometryError, match="Curve 2 of the first set misses curve"):
        g.network(
            [g.line((0, 0), (1, 0)), g.line((0, 1, 1), (1, 1, 1))], [g.line((x, 0), (x, 1)) for x in (0, 1)]
        )


@pytest.mark.parametrize("count", [1, 2])
def test_closed_profiles_ride_on_both_rails(count):
    rings = [
        g.ellipse(1, 0.4).rotate(np.pi / 2, "X"),
        g.circle(0.5).reverse().rotate(1).rotate(np.pi / 2, "X").move((0, 5, 1)),
    ]
    tube = g.birail(rings[:count], RAILS, 1e-4)
    assert tube.periodic == (True, False) and len(g.open_edges(tube)) == 2
    for curve in (*RAILS, *rings[:count]):
        assert g.closest_point(tube, sample(curve)).distance.max() < 3e-4
    assert ranked_rail_pairs([rings[0], *RAILS])[0] == (1, 2)


def test_a_surface_that_folds_says_where():
    hooked = g.interpolate([(1, 0), (1, 3), (1.5, 2), (2, 1.5), (2, 5)])
    straight = g.line((-1, 0), (-1, 5))
    with pytest.warns(g.FoldWarning, match=r"folds over itself at \(.*, 0\)"):
        g.birail(g.line((-1, 0), (1, 0)), [straight, hooked])
    with pytest.warns(g.FoldWarning):
        g.network([g.line((-1, 0), (1, 0)), g.line((-1, 5), (2, 5))], [straight, hooked])
    with warnings.catch_warnings(action="error"):
        g.birail(g.Curve([(-1, 0, 0), (0, 0, 4), (1, 0, 0)], 1), RAILS)  # a sharp ridge is no fold
