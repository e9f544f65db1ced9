import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import GeometryError
from support.shapes import raised, wavy


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: g.circle(-1), "above zero"),
        (lambda: g.arc(1, 0, 0), "not zero"),
        (lambda: g.interpolate([(0, 0)] * 5), "different points"),
        (lambda: g.interpolate_polynomial(np.eye(50, 3) + np.arange(50)[:, None]), "limit of 30"),
        (lambda: g.offset(wavy(), 1), "flat curve"),
        (lambda: g.offset(g.circle(), -1.5), "Nothing is left"),
        (lambda: g.revolve(g.line((0, 0, 0), (0, 0, 1))), "lies on it"),
        (lambda: g.loft([wavy()]), "at least 2 curves"),
        (lambda: g.loft([wavy(), wavy()]), "differ"),
        (lambda: g.coons([raised(wavy(), z) for z in range(4)]), "gap of"),
        (lambda: g.pn_triangles(np.eye(3), [(0, 1, 3)]), "from 0 to 2"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(GeometryError, match=message):
        attempt()


@pytest.mark.parametrize("at", [0, 0.7])
@pytest.mark.parametrize("curve", [g.circle(), g.Curve([(0, 0), (1, 1), (2, 0)], 1, periodic=True)])
@pytest.mark.parametrize(
    "build",
    [
        lambda dot: g.offset(dot, 0.1),
        g.combine,
        g.flat_faces,
        lambda dot: g.cap(g.extrude(dot, (0, 0, 1))),
        lambda dot: g.sweep(dot, g.circle()),
        lambda dot: g.network([dot, g.circle()], [dot, g.circle()]),
        lambda dot: g.birail([g.line((0, 0), (1, 0))], [dot, g.circle()]),
        lambda dot: g.thicken(g.plane().transform(np.diag([1, 0, 0])), 0.1),
    ],
)
def test_a_collapsed_shape_is_refused_in_words(build, curve, at):
    with pytest.raises(g.GeometryError, match="has no (length|area)"):
        build(curve.with_points(0 * curve.points + at))
