"""Parametric curves and graphs: exact where the formulas are rational, else fitted."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import cast

import numpy as np

from .. import checks
from ..analysis.forms import to_bezier_matrix
from ..arguments import Expression, Points, Preset, Range
from ..arrays import Array, cross2, extent, norm
from ..editing.conversion import fit_surface
from ..errors import GeometryError, ToleranceError
from ..kernel import simplex
from ..kernel.adaptive import fit_function, with_unit_weights
from ..limits import MAX_POINTS
from ..shapes.curve import Curve
from ..shapes.kinds import Patch
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from .formula import Formula, Function, Variables, constant, formula_of
from .rational import as_ratio, over_one_bottom, padded, total_degree

# x(t), y(t), z(t) and the end of the range, which starts at zero.
FORMULA_PRESETS: dict[Preset, tuple[str, str, str, str]] = {
    "rose": ("cos 4t cos t", "cos 4t sin t", "0", "2pi"),
    "astroid": ("cos^3 t", "sin^3 t", "0", "2pi"),
    "cardioid": ("(1 - cos t) cos t", "(1 - cos t) sin t", "0", "2pi"),
    "heart": ("sin^3 t", "(13 cos t - 5 cos 2t - 2 cos 3t - cos 4t) / 16", "0", "2pi"),
    "trefoil": ("(sin t + 2 sin 2t) / 3", "(cos t - 2 cos 2t) / 3", "-sin(3t) / 3", "2pi"),
}
_FIT_TOLERANCE = 1e-4
_UNIT = np.array([0.0, 1])


def range_of(ends: Range, name: str) -> tuple[float, float]:
    """Two numbers, either of which may be a formula such as "2pi"."""
    return checks.interval(
        [
            constant(end) if isinstance(end, str) else end
            for end in checks.pair(cast(Sequence[float | str], ends), name)
        ],
        name,
    )


def parametric_curve(
    x: Expression, y: Expression, z: Expression = "0", domain: Range = (0, 1), tolerance: float | None = None
) -> Curve:
    """The curve x(t), y(t), z(t) over a range of t, which becomes its domain."""
    formulas = [formula_of(text, "t", name=name) for text, name in zip((x, y, z), "xyz", strict=True)]
    return _curve(formulas, "t", domain, tolerance)


def graph_curve(y: Expression, domain: Range = (-1, 1), tolerance: float | None = None) -> Curve:
    """The graph of y = f(x)."""
    return _curve(
        [Formula("x", "x"), formula_of(y, "x", name="y"), Formula("0", "x")], "x", domain, tolerance
    )


def preset_curve(name: Preset, tolerance: float | None = None) -> Curve:
    """The "rose", "astroid", "cardioid", "heart" or "trefoil"."""
    x, y, z, end = FORMULA_PRESETS[checks.choice(name, "the preset", tuple(FORMULA_PRESETS))]
    return parametric_curve(x, y, z, (0, end), tolerance)


def _curve(
    formulas: Sequence[Formula | Function], variable: str, domain: Range, tolerance: float | None
) -> Curve:
    start, end = range_of(domain, "the range")
    for formula in formulas:
        formula.require_finite(lambda places: {variable: start + (end - start) * places[..., 0]}, 1)
    # Powers of a parameter that runs from -1 to 1 lose far fewer digits than powers of t.
    exact = _homogeneous(formulas, {variable: np.array([[(start + end) / 2], [(end - start) / 2]])})
    if exact is not None:
        degree = len(exact) - 1
        rows = to_bezier_matrix("power", degree, (-1, 1)) @ exact[:, 0]
        with suppress(GeometryError):  # the weights span too many digits, or a factor cancels
            return (
                Curve.from_homogeneous(rows / np.abs(rows[:, 3]).max(), degree)
                .with_domain(start, end)
                .with_positive_weights()
            )

    def points(t: Array) -> Array:
        return _points(formulas, {variable: t})

    size = extent(points(np.linspace(start, end, 1001)))
    step = 1e-6 * (end - start)
    first, second, last_but_one, last = points(np.array([start, start + step, end - step, end]))
    loop = bool(norm(first - last) <= 1e-9 * size)
    smooth = norm(second - first - last + last_but_one) <= 1e-8 * size
    fitted = fit_function(
        points, np.array([start, end]), _slack(tolerance, size), 1 if smooth else 3, loop, probes=8192
    )
    return Curve._of(with_unit_weights(fitted))


def graph_surface(
    z: Expression, x_range: Range = (-1, 1), y_range: Range = (-1, 1), tolerance: float | None = None
) -> Surface:
    """The graph of z = f(x, y) over a rectangle, with x and y as its parameters."""
    formulas = _graph(z)
    (left, right), (front, back) = range_of(x_range, "the x range"), range_of(y_range, "the y range")

    def variables(places: Array) -> Variables:
        return {"x": left + (right - left) * places[..., 0], "y": front + (back - front) * places[..., 1]}

    formulas[2].require_finite(variables, 2)
    x, y = np.array([[left + right], [right - left]]) / 2, np.array([[front + back, back - front]]) / 2
    exact = _homogeneous(formulas, {"x": x, "y": y})
    surface = None
    if exact is not None:
        degrees = [count - 1 for count in exact.shape[:2]]
        along, across = (to_bezier_matrix("power", degree, (-1, 1)) for degree in degrees)
        rows = np.einsum("ui,vj,ijc->uvc", along, across, exact, optimize=True)
        with suppress(GeometryError):  # as for curves
            surface = Surface.from_homogeneous(
                rows / np.abs(rows[..., 3]).max(), degrees
            ).with_positive_weights()
    surface = surface or _fitted_surface(formulas, variables, tolerance)
    return surface.with_domain(left, right, 0).with_domain(front, back, 1)


def graph_triangle(
    z: Expression, corners: Points = ((0, 0), (1, 0), (0, 1)), tolerance: float | None = None
) -> Patch:
    """The graph of z = f(x, y) over a triangle.

    A rational formula gives an exact Triangle; any other, a Surface with a collapsed edge.
    """
    formulas, points = _graph(z), checks.points(corners, 1, "the corners")[:, :2]
    if len(points) != 3 or cross2(points[1] - points[0], points[2] - points[0]) == 0:
        raise GeometryError(f"Expected three corners that are not in line, got {points.tolist()[:4]}")
    origin, (first, second) = points[0], points[1:] - points[0]

    def variables(places: Array) -> Variables:
        u, v = places[..., :1], places[..., 1:]
        return dict(zip("xy", np.moveaxis(origin + u * (1 - v) * first + v * second, -1, 0), strict=True))

    formulas[2].require_finite(variables, 2)
    exact = _homogeneous(
        formulas, {name: np.array([[origin[k], second[k]], [first[k], 0]]) for k, name in enumerate("xy")}
    )
    if exact is None:
        return _fitted_surface(formulas, variables, tolerance)
    degree = total_degree(np.abs(exact).sum(axis=-1))
    _, j, k = simplex.exponents(degree).T
    rows = simplex.power_to_bezier(degree) @ padded(list(np.moveaxis(exact, -1, 0)), degree + 1)[j, k]
    return Triangle.from_homogeneous(rows / rows[0, 3])


def _graph(z: Expression) -> Sequence[Formula | Function]:
    return [Formula("x", "xy"), Formula("y", "xy"), formula_of(z, "xy", name="z")]


def _points(formulas: Sequence[Formula | Function], variables: Variables) -> Array:
    return np.stack([formula.values(variables) for formula in formulas], axis=-1)


def _slack(tolerance: float | None, size: float) -> float:
    return checks.tolerance(tolerance, _FIT_TOLERANCE * size + 1e-12)


def _homogeneous(formulas: Sequence[Formula | Function], variables: Variables) -> Array | None:
    """Power coefficients [i, j] of (wx, wy, wz, w), if all three formulas are rational."""
    ratios = [
        ratio
        for formula in formulas
        if isinstance(formula, Formula) and (ratio := as_ratio(formula, variables)) is not None
    ]
    if len(ratios) < len(formulas):
        return None
    terms = padded(over_one_bottom(ratios), 2)
    rows, columns = np.argwhere(terms)[:, :2].max(axis=0).clip(1)
    return terms[: rows + 1, : columns + 1]


def _fitted_surface(
    formulas: Sequence[Formula | Function], variables: Callable[[Array], Variables], tolerance: float | None
) -> Surface:
    def grid(us: Array, vs: Array) -> Array:
        if len(us) * len(vs) > MAX_POINTS:
            raise ToleranceError(
                "The graph has a crease, or wiggles too fast for this tolerance; try a larger one"
            )
        return _points(formulas, variables(np.stack(np.meshgrid(us, vs, indexing="ij"), axis=-1)))

    even = np.linspace(0, 1, 81)
    return fit_surface(grid, _slack(tolerance, extent(grid(even, even))), [_UNIT, _UNIT])
