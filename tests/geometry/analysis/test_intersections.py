import numpy as np
import pytest
from hypothesis import given, settings

from splinewright import geometry as g
from splinewright.geometry import Curve
from support.shapes import (
    SCALES,
    assert_close,
    random_curve,
    sample,
    seeds,
    wavy,
)


@given(seeds)
def test_intersections_agree_with_the_bezier_package(rng):
    bezier = pytest.importorskip("bezier", reason="it has no build for this Python")
    nets = rng.normal(size=(2, 5, 2))
    expected = bezier.Curve(nets[0].T, 4).intersect(bezier.Curve(nets[1].T, 4)).T
    assert_close(g.intersect(*map(Curve.bezier, nets)).parameters, expected[np.argsort(expected[:, 0])], 1e-8)


@SCALES
def test_tangent_and_overlapping_intersections(scale):
    def between(first, second):
        return g.intersect(*(curve and curve.transform(scale * np.eye(3)) for curve in (first, second)))

    for angle in (0, 0.4):
        touch = np.array([np.cos(angle), np.sin(angle), 0])
        found = between(g.circle(), g.circle(0.5).transform(np.column_stack([np.eye(3), 1.5 * touch])))
        assert_close(found.points / scale, [touch], 1e-6)
        assert len(found.overlaps) == 0
    found = between(wavy().part(0, 0.7), wavy().part(0.2, 1).elevate().reverse())
    assert_close(found.overlaps, [[(0.2, 1), (0.7, 0.5)]], 1e-8)
    assert len(found.parameters) == 0
    assert len(between(g.circle(), g.ellipse(2, 0.5)).parameters) == 4
    assert len(between(g.circle(), g.circle(1.001)).parameters) == 0
    assert len(between(g.circle(), g.arc(1, 1, 2)).overlaps) == 1
    assert len(between(g.circle(), None).parameters) == 0
    assert len(between(g.preset_curve("trefoil").transform(np.diag([1, 1, 0])), None).parameters) == 3


@settings(max_examples=25)
@given(seeds)
def test_crossings_are_as_many_as_on_dense_polylines(rng):
    first, second = (random_curve(rng, degree=3).transform(np.diag([1, 1, 0])) for _ in "ab")

    def straddles(ours, theirs):
        run, offsets = np.diff(ours, axis=0)[:, None], theirs - ours[:-1, None]
        return np.diff(run[..., 0] * offsets[..., 1] > run[..., 1] * offsets[..., 0], axis=1)

    ours, theirs = sample(first, 250), sample(second, 250)
    assert (
        len(g.intersect(first, second).points) == (straddles(ours, theirs) & straddles(theirs, ours).T).sum()
    )
    self_crossings = np.triu(straddles(ours, ours) & straddles(ours, ours).T, 2)
    self_crossings[0, -1] &= not first.periodic
    assert len(g.intersect(first).points) == self_crossings.sum()


def test_a_curve_that_touches_or_lies_in_a_plane():
    assert_close(g.intersect_plane(g.circle(), (0.6, 0.8, 0), (0.6, 0.8, 0)).points, [(0.6, 0.8, 0)], 1e-5)
    assert len(g.intersect_plane(g.circle(), (0, 0, 0), (0, 1, 0)).points) == 2
    found = g.intersect_plane(
        Curve([(0, 0, 1), (1, 0, 0), (2, 0, 0), (3, 0, 1), (4, 0, -1)], 1), (0, 0, 0), (0, 0, 1)
    )
    assert_close(found.overlaps, [(0.25, 0.5)])
    assert_close(found.parameters, [0.875], 1e-10)
