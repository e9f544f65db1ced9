import numpy as np
from hypothesis import given, settings

from splinewright import geometry as g
from splinewright.geometry.editing.inheritance import NEW, inherited_basis
from splinewright.geometry.shapes.axis import basis_of
from support.shapes import assert_close, random_curve, seeds, wavy


def edited(curve, labels, periodic):
    labels = np.array(labels)
    basis = inherited_basis(basis_of(curve), labels, periodic)
    points = curve.points[labels] + 3 * (labels == NEW)[:, None]
    return g.Curve(points, basis.degree, basis.knots, curve.weights[labels], periodic)


@settings(max_examples=100)
@given(seeds)
def test_spans_away_from_an_edit_keep_their_knots_and_their_shape(rng):
    curve = random_curve(rng).subdivide(9)
    curve = curve.insert_knot(curve.domain[1], curve.degree - 1) if curve.periodic else curve
    count, degree = len(curve.points), curve.degree
    labels, place = list(range(count)), int(rng.integers(count))
    edit = rng.choice(["insert", "remove", "behead", "extend", "toggle"])
    if edit == "insert":
        labels[place:place] = [NEW] * int(rng.integers(1, 4))
    elif edit == "remove":
        del labels[place]
    else:
        labels = {"behead": labels[2:], "extend": [NEW, *labels, NEW, NEW], "toggle": labels}[edit]
        place = 0
    result = edited(curve, labels, curve.periodic != (edit == "toggle"))
    basis = basis_of(curve)
    t = (curve.breaks[1:] + curve.breaks[:-1]) / 2
    apart = np.abs(basis.control_indices(basis.spans(t)) - place)
    far = t[np.minimum(apart, count - apart).min(axis=0) > degree + 2]
    assert_close(g.closest_point(result, curve.evaluate(far)).distance, 0, 1e-9)
    if basis.repeats[1:-1].max() == 1 and not (curve.periodic and basis.repeats[0] > 1):
        assert_close(result.evaluate(far), curve.evaluate(far), 1e-9)  # no knots had to be parted


@settings(max_examples=300)
@given(seeds)
def test_any_edit_gives_sound_knots(rng):
    curve = random_curve(rng)
    kept = np.flatnonzero(rng.random(len(curve.points)) < 0.7)
    kept = np.roll(kept, int(rng.integers(9)) * curve.periodic)
    labels = np.insert(kept, rng.integers(0, len(kept) + 1, 3), NEW)
    assert len(edited(curve, labels, bool(rng.integers(2))).points) == len(labels)


def test_whole_segments_of_a_circle_stay_exact():
    half = edited(g.circle(), [6, 7, 0, 1, 2], False)
    assert_close(np.linalg.norm(half.evaluate(np.linspace(*half.domain, 30)), axis=1), 1)


def test_closing_keeps_uneven_knots():
    curve = wavy(12).insert_knot([0.45, 0.47])
    assert g.closest_point(g.set_closed(curve), curve.evaluate([0.4, 0.5, 0.6])).distance.max() < 1e-12
