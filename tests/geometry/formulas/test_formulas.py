import contextlib

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from splinewright import geometry as g
from support.shapes import assert_close, sample

T = np.linspace(0.1, 1.4, 501)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2t^2 - -t", 2 * T**2 + T),
        ("-t^2", -(T**2)),
        ("2^t^2", 2 ** (T**2)),
        ("t^-1 + 1/2t", 1 / T + T / 2),
        ("cos 4t cos t", np.cos(4 * T) * np.cos(T)),
        ("sin^2 t + sin(t)^2 + tsint", 2 * np.sin(T) ** 2 + T * np.sin(T)),
        ("2pi(t+1)(t−1)", 2 * np.pi * (T**2 - 1)),
        ("|t - 1| + max(t, 1)·π", np.abs(T - 1) + np.maximum(T, 1) * np.pi),
        ("y = 1e-1 t² + 2e^t", 0.1 * T**2 + 2 * np.exp(T)),
        ("SQRT(t) ** 3", T**1.5),
        ("+".join(["t"] * 400), 400 * T),
    ],
)
def test_formulas_mean_what_people_mean(text, expected):
    assert_close(
        g.parametric_curve("t", text, domain=(0.1, 1.4), tolerance=1e-6).evaluate(T)[:, 1], expected, 1e-6
    )


def test_rational_formulas_convert_exactly():
    circle = g.parametric_curve("(1-t^2)/(1+t^2)", "2t/(t^2+1)", domain=(-3, 3))
    assert circle.degree == 2
    assert_close(np.linalg.norm(sample(circle), axis=1), 1)
    assert_close(g.graph_curve("(x - 100)^7", (99, 101)).evaluate(100.5), [100.5, 0.5**7, 0])
    for patch in (
        g.graph_surface("x^3 - 3x y^2 / (2 + y)", (0, 2)),
        g.graph_triangle("x^3 - 3x y^2 / (2 + y)", [(1, 0), (2, 1), (-1, 1)]),
    ):
        x, y, z = sample(patch).T
        assert_close(z, x**3 - 3 * x * y**2 / (2 + y), 1e-11)


def test_other_formulas_are_fitted():
    for patch in (g.graph_surface("sin(3xy)", tolerance=1e-4), g.graph_triangle("sin(3xy)", tolerance=1e-4)):
        x, y, z = sample(patch, 120).T
        assert_close(z, np.sin(3 * x * y), 1e-4)
    x, y, _ = sample(g.graph_curve("sqrt(1 - x^2)", tolerance=1e-3), 2000).T
    assert_close(np.hypot(x, y), 1, 1e-3)


def test_awkward_formulas():
    x = np.append(np.linspace(-9, 9, 400), 0.3)
    for text, expected in (
        ("sin(x)/x", np.sin(x) / x),
        ("1/(1+x^2)^8", (1 + x**2) ** -8),
        ("exp(-10000(x-0.3)^2)", np.exp(-1e4 * (x - 0.3) ** 2)),
        ("(x^2-1)/(x-1)", x + 1),
    ):
        assert_close(g.graph_curve(text, (-9, 9), 1e-4).evaluate(x)[:, 1], expected, 1e-4)
    assert [circle.periodic for circle in g.implicit_curves("x^2 + y^2 = 4")] == [True]


def test_presets():
    t = np.linspace(0, 2 * np.pi, 999)
    assert_close(
        g.preset_curve("rose", 1e-5).evaluate(t)[:, :2], (np.cos(4 * t) * [np.cos(t), np.sin(t)]).T, 1e-5
    )
    assert all(g.preset_curve(name).periodic for name in ("rose", "astroid", "cardioid", "heart", "trefoil"))


def test_implicit_curves():
    (ring,) = g.implicit_curves("x^2 + y^2 = 1", tolerance=1e-5)
    assert ring.periodic
    assert_close(np.linalg.norm(sample(ring, 200), axis=1), 1, 1e-5)
    branches = g.implicit_curves("y = 1/x")
    assert len(branches) == 2
    assert_close([sample(branch)[:, 0] * sample(branch)[:, 1] for branch in branches], 1, 5e-3)
    (square,) = g.implicit_curves("|x| + |y| - 1.013")
    assert_close(np.abs(sample(square, 100)).sum(axis=1), 1.013, 2e-3)


@pytest.mark.parametrize(
    ("text", "message", "column"),
    [
        ("1 + foo(x)", "Unknown name 'foo'", 5),
        ("__import__('os').system('true')", "Unknown name", 1),
        ("x.real", "Unknown name", 3),
        ("2 * (x + 1", "Expected '\\)'", 11),
        ("x + * 2", "Expected a number", 5),
        ("", "got the end", 1),
        ("1 + 1/(x - 0.3)", "pole.* x = 0.3", 6),
        ("1/(x - 0.31234)^2", "pole.* x = 0.31234", 2),
        ("2 tan(2x)", "pole", 3),
        ("sqrt(x)", "no real value near x = -1", 1),
        ("9^9^9^9", "too large", 4),
        ("e^2x", "use brackets", 2),
        ("x^1000", "degree passes 40", 2),
        ("(" * 100 + "x" + ")" * 100, "nests", 41),
        ("x" * 2000, "1000 characters", 1001),
    ],
)
def test_a_mistake_is_pointed_at(text, message, column):
    with pytest.raises(g.FormulaError, match=message) as caught:
        g.graph_curve(text)
    assert caught.value.column == column


@settings(max_examples=300)
@given(
    strategies.lists(
        strategies.sampled_from([*"x+-*/^()|,= 0129.e²", "sin", "ln", "max", "1e999"]), max_size=9
    )
)
def test_any_text_gives_a_curve_or_a_clear_error(parts):
    with contextlib.suppress(g.GeometryError):
        assert np.isfinite(g.graph_curve("".join(parts), tolerance=0.1).points).all()
