"""Parametric curves and graphs: exact where the formulas are rational, else fitted."""

from collections.abc import Callable, Sequence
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
from .formula import AnyFormula, Formula, Variables, constant, formula_of
from .rational import as_ratio, over_common_denominator, stack_polynomials, total_degree

# x(t), y(t), z(t) and the end of the range, which starts at zero.
FORMULA_PRESETS: dict[Preset, tuple[str, str, str, str]] = {
    "rose": ("cos 4t cos t", "cos 4t sin t", "0", "2pi"),
    "astroid": ("cos^3 t", "sin^3 t", "0", "2pi"),
    "cardioid": ("(1 - cos t) cos t", "(1 - cos t) sin t", "0", "2pi"),
    "heart": ("sin^3 t", "(13 cos t - 5 cos 2t - 2 cos 3t - cos 4t) / 16", "0", "2pi"),
    "trefoil": ("(sin t + 2 sin 2t) / 3", "(cos t - 2 cos 2t) / 3", "-sin(3t) / 3", "2pi"),
}
_DEFAULT_FIT_TOLERANCE = 1e-4  # of the size
_UNIT_INTERVAL = np.array([0.0, 1])
# Exact shapes are expanded in parameters over this interval, whose powers lose far fewer digits than those
# of the formula's variables might.
_CENTRED_INTERVAL = (-1, 1)


def range_of(ends: Range, name: str) -> tuple[float, float]:
    """Two numbers, either of which may be a formula such as "2pi"."""
    pair = checks.pair(cast(Sequence[float | str], ends), name)
    numbers = [constant(end) if isinstance(end, str) else end for end in pair]
    return checks.interval(numbers, name)


def parametric_curve(
    x: Expression, y: Expression, z: Expression = "0", domain: Range = (0, 1), tolerance: float | None = None
) -> Curve:
    """The curve x(t), y(t), z(t) over a range of t, which becomes its domain."""
    formulas = [formula_of(x, "t", name="x"), formula_of(y, "t", name="y"), formula_of(z, "t", name="z")]
    return _curve_from_formulas(formulas, "t", domain, tolerance)


def graph_curve(y: Expression, domain: Range = (-1, 1), tolerance: float | None = None) -> Curve:
    """The graph of y = f(x)."""
    formulas = [Formula("x", "x"), formula_of(y, "x", name="y"), Formula("0", "x")]
    return _curve_from_formulas(formulas, "x", domain, tolerance)


def preset_curve(name: Preset, tolerance: float | None = None) -> Curve:
    """The "rose", "astroid", "cardioid", "heart" or "trefoil"."""
    x, y, z, end = FORMULA_PRESETS[checks.choice(name, "the preset", tuple(FORMULA_PRESETS))]
    return parametric_curve(x, y, z, (0, end), tolerance)


def _curve_from_formulas(
    formulas: Sequence[AnyFormula], variable: str, domain: Range, tolerance: float | None
) -> Curve:
    start, end = range_of(domain, "the range")

    def variables_at(fractions: Array) -> Variables:
        return {variable: start + (end - start) * fractions[..., 0]}

    for formula in formulas:
        formula.require_finite(variables_at, 1)
    curve = _exact_curve(formulas, variable, start, end)
    if curve is None:
        curve = _fit_curve(formulas, variable, start, end, tolerance)
    return curve


def _exact_curve(formulas: Sequence[AnyFormula], variable: str, start: float, end: float) -> Curve | None:
    """The rational Bézier curve of the formulas, if there is one."""
    coefficients = _homogeneous_coefficients(formulas, {variable: _centred_polynomial(start, end)})
    if coefficients is None:
        return None
    degree = len(coefficients) - 1
    rows = to_bezier_matrix("power", degree, _CENTRED_INTERVAL) @ coefficients[:, 0]
    try:
        curve = Curve.from_homogeneous(rows / np.abs(rows[:, 3]).max(), degree)
        return curve.with_domain(start, end).with_positive_weights()
    except GeometryError:  # the weights span too many digits, or the denominator has a root that cancels
        return None


def _centred_polynomial(start: float, end: float) -> Array:
    """The (2, 1) coefficients of the line in s that goes from `start` at s = -1 to `end` at s = 1."""
    return np.array([[(start + end) / 2], [(end - start) / 2]])


def _fit_curve(
    formulas: Sequence[AnyFormula], variable: str, start: float, end: float, tolerance: float | None
) -> Curve:
    """A cubic within the tolerance. It is periodic if its ends meet, with a corner unless their slopes do."""

    def points_at(t: Array) -> Array:
        return _evaluate_points(formulas, {variable: t})

    size = extent(points_at(np.linspace(start, end, 1001)))
    step = 1e-6 * (end - start)
    first, after_first, before_last, last = points_at(np.array([start, start + step, end - step, end]))
    periodic = bool(norm(first - last) <= 1e-9 * size)
    is_smooth_at_seam = norm(after_first - first - last + before_last) <= 1e-8 * size
    seam_repeats = 1 if is_smooth_at_seam else 3
    tolerance = _fit_tolerance(tolerance, size)
    spline = fit_function(points_at, np.array([start, end]), tolerance, seam_repeats, periodic, probes=8192)
    return Curve._of(with_unit_weights(spline))


def graph_surface(
    z: Expression, x_range: Range = (-1, 1), y_range: Range = (-1, 1), tolerance: float | None = None
) -> Surface:
    """The graph of z = f(x, y) over a rectangle, with x and y as its parameters."""
    height = formula_of(z, "xy", name="z")
    x_start, x_end = range_of(x_range, "the x range")
    y_start, y_end = range_of(y_range, "the y range")

    def variables_at(uv: Array) -> Variables:
        return {"x": x_start + (x_end - x_start) * uv[..., 0], "y": y_start + (y_end - y_start) * uv[..., 1]}

    height.require_finite(variables_at, 2)
    formulas = _graph_formulas(height)
    # Transposing makes y a polynomial in the second parameter.
    polynomials = {"x": _centred_polynomial(x_start, x_end), "y": _centred_polynomial(y_start, y_end).T}
    surface = _exact_surface(formulas, polynomials)
    if surface is None:
        surface = _fit_graph(formulas, variables_at, tolerance)
    return surface.with_domain(x_start, x_end, 0).with_domain(y_start, y_end, 1)


def _exact_surface(formulas: Sequence[AnyFormula], polynomials: Variables) -> Surface | None:
    """The rational Bézier patch of the formulas, if there is one."""
    coefficients = _homogeneous_coefficients(formulas, polynomials)
    if coefficients is None:
        return None
    degrees = [count - 1 for count in coefficients.shape[:2]]
    u_matrix, v_matrix = (to_bezier_matrix("power", degree, _CENTRED_INTERVAL) for degree in degrees)
    rows = np.einsum("ui,vj,ijc->uvc", u_matrix, v_matrix, coefficients, optimize=True)
    try:
        return Surface.from_homogeneous(rows / np.abs(rows[..., 3]).max(), degrees).with_positive_weights()
    except GeometryError:  # as in `_exact_curve`
        return None


def graph_triangle(
    z: Expression, corners: Points = ((0, 0), (1, 0), (0, 1)), tolerance: float | None = None
) -> Patch:
    """The graph of z = f(x, y) over a triangle.

    A rational formula gives an exact Triangle; any other, a Surface with a collapsed edge.
    """
    height = formula_of(z, "xy", name="z")
    points = checks.points(corners, 1, "the corners")[:, :2]
    if len(points) != 3 or cross2(points[1] - points[0], points[2] - points[0]) == 0:
        raise GeometryError(f"Expected three corners that are not in line, got {points.tolist()[:4]}")
    origin = points[0]
    u_edge, v_edge = points[1:] - origin

    def variables_at(uv: Array) -> Variables:
        """Map the unit square onto the triangle, with the side v = 1 collapsed to the third corner."""
        u, v = uv[..., :1], uv[..., 1:]
        xy = origin + u * (1 - v) * u_edge + v * v_edge
        return {"x": xy[..., 0], "y": xy[..., 1]}

    height.require_finite(variables_at, 2)
    formulas = _graph_formulas(height)
    # x and y as polynomials in the triangle's parameters: origin + u × u_edge + v × v_edge.
    polynomials = {
        name: np.array([[origin[axis], v_edge[axis]], [u_edge[axis], 0]]) for axis, name in enumerate("xy")
    }
    coefficients = _homogeneous_coefficients(formulas, polynomials)
    if coefficients is None:
        return _fit_graph(formulas, variables_at, tolerance)
    return _triangle_from_coefficients(coefficients)


def _triangle_from_coefficients(coefficients: Array) -> Triangle:
    """The triangle whose homogeneous form has the coefficient [i, j] for uⁱvʲ."""
    degree = total_degree(np.abs(coefficients).sum(axis=-1))
    square_coefficients = stack_polynomials(list(np.moveaxis(coefficients, -1, 0)), degree + 1)
    _, u_exponents, v_exponents = simplex.exponents(degree).T
    rows = simplex.power_to_bezier(degree) @ square_coefficients[u_exponents, v_exponents]
    return Triangle.from_homogeneous(rows / rows[0, 3])


def _graph_formulas(height: AnyFormula) -> list[AnyFormula]:
    """The formulas for x, y and z on the graph of a function of x and y."""
    return [Formula("x", "xy"), Formula("y", "xy"), height]


def _evaluate_points(formulas: Sequence[AnyFormula], variables: Variables) -> Array:
    return np.stack([formula.values(variables) for formula in formulas], axis=-1)


def _fit_tolerance(tolerance: float | None, size: float) -> float:
    return checks.tolerance(tolerance, _DEFAULT_FIT_TOLERANCE * size + 1e-12)


def _homogeneous_coefficients(formulas: Sequence[AnyFormula], polynomials: Variables) -> Array | None:
    """The (i, j, 4) power coefficients of (wx, wy, wz, w), if all three formulas are rational.

    `polynomials` are substituted for the variables. The result has a degree of at least one along both axes.
    """
    ratios = []
    for formula in formulas:
        # Every formula is converted, even after one has failed, since any may have too high a degree.
        ratio = as_ratio(formula, polynomials) if isinstance(formula, Formula) else None
        if ratio is not None:
            ratios.append(ratio)
    if len(ratios) < len(formulas):
        return None
    numerators, denominator = over_common_denominator(ratios)
    coefficients = stack_polynomials([*numerators, denominator], 2)
    exponents = np.argwhere(coefficients)[:, :2]
    u_degree, v_degree = exponents.max(axis=0).clip(1)
    return coefficients[: u_degree + 1, : v_degree + 1]


def _fit_graph(
    formulas: Sequence[AnyFormula], variables_at: Callable[[Array], Variables], tolerance: float | None
) -> Surface:
    """A surface over the unit square, on which `variables_at` gives the x and y of each (u, v)."""

    def points_on_grid(us: Array, vs: Array) -> Array:
        if len(us) * len(vs) > MAX_POINTS:
            raise ToleranceError(
                "The graph has a crease, or wiggles too fast for this tolerance; try a larger one"
            )
        uv = np.stack(np.meshgrid(us, vs, indexing="ij"), axis=-1)
        return _evaluate_points(formulas, variables_at(uv))

    samples = np.linspace(0, 1, 81)
    size = extent(points_on_grid(samples, samples))
    return fit_surface(points_on_grid, _fit_tolerance(tolerance, size), [_UNIT_INTERVAL, _UNIT_INTERVAL])
