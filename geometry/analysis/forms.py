"""A polynomial curve in other forms: power, Hermite and edge vectors."""

from collections.abc import Sequence
from math import comb

import numpy as np

from .. import checks
from ..arguments import Form, Numbers, Points
from ..arrays import Array
from ..errors import GeometryError
from ..kernel.basis import Basis
from ..limits import MAX_DEGREE
from ..shapes.curve import Curve
from ..shapes.kinds import expect

_FORMS = ("power", "hermite", "edges")


def to_bezier_matrix(form: Form, degree: int, domain: Sequence[float] = (0, 1)) -> Array:
    """The matrix that takes coefficients in a form to Bézier points over a domain.

    "power": the coefficients of 1, t, t², ... "hermite" (odd degrees): the point and rising
    derivatives at the start, then falling derivatives and the point at the end. "edges": the
    first point, then the legs of the control polygon.
    """
    degree = checks.whole(degree, "the degree", 1, MAX_DEGREE)
    start, end = checks.interval(domain, "the domain")
    if checks.choice(form, "the form", _FORMS) == "edges":
        return np.tri(degree + 1)
    if form == "hermite":
        return np.linalg.inv(from_bezier_matrix(form, degree, domain))
    return _power_to_bezier_matrix(degree, start, end)


def _power_to_bezier_matrix(degree: int, start: float, end: float) -> Array:
    """Entry [i, k] is Bézier point i of tᵏ, by blossoming.

    Bézier point i is the blossom at i copies of `end` and degree - i copies of `start`. The blossom of tᵏ
    is the k-th elementary symmetric function of the arguments, divided by its number of terms.
    """
    arguments = np.where(np.tri(degree + 1, degree, -1, dtype=bool), end, start)
    symmetric_functions = np.zeros((degree + 1, degree + 1))
    symmetric_functions[:, 0] = 1
    for argument in arguments.T:
        symmetric_functions[:, 1:] += argument[:, None] * symmetric_functions[:, :-1]
    term_counts = [float(comb(degree, k)) for k in range(degree + 1)]
    return symmetric_functions / term_counts


def from_bezier_matrix(form: Form, degree: int, domain: Sequence[float] = (0, 1)) -> Array:
    """The inverse of `to_bezier_matrix`."""
    degree = checks.whole(degree, "the degree", 1, MAX_DEGREE)
    start, end = checks.interval(domain, "the domain")
    if checks.choice(form, "the form", _FORMS) == "edges":
        return np.eye(degree + 1) - np.eye(degree + 1, k=-1)
    basis = Basis.over(np.array([start, end]), degree)

    def basis_derivatives(t: float, order: int) -> Array:
        return basis.stencil(np.array([t]), order).factors[:, 0]

    if form == "power":  # the coefficients are those of the Taylor series at zero
        factorials = np.cumprod(np.maximum(np.arange(degree + 1.0), 1))
        derivatives = np.array([basis_derivatives(0.0, order) for order in range(degree + 1)])
        return derivatives / factorials[:, None]
    if degree % 2 == 0:
        raise GeometryError(f"Expected an odd degree for the Hermite form, got {degree}")
    orders = range((degree + 1) // 2)
    at_start = [basis_derivatives(start, order) for order in orders]
    at_end = [basis_derivatives(end, order) for order in reversed(orders)]
    return np.array(at_start + at_end)


def from_form(
    form: Form, coefficients: Points, domain: Sequence[float] = (0, 1), weights: Numbers | None = None
) -> Curve:
    """The Bézier curve with these coefficients. `weights` are those of a denominator."""
    numerator = checks.points(coefficients, 1, "the coefficients")
    count = len(numerator)
    degree = count - 1
    matrix = to_bezier_matrix(form, degree, domain)
    if weights is None:
        bezier_weights = np.ones(count)
    else:
        bezier_weights = matrix @ checks.per_point(weights, (count,), "weights", 1)
    rows = np.column_stack([matrix @ numerator, bezier_weights])
    return Curve.from_homogeneous(rows, degree).with_domain(*domain)


def to_form(form: Form, curve: Curve) -> Array:
    """The coefficients of a curve of one span; rows (wx, wy, wz, w) if it is rational."""
    pieces = expect(curve, Curve).to_beziers()
    if len(pieces) != 1:
        raise GeometryError(f"Expected a curve of one span, got {len(pieces)}; use to_beziers() first")
    rows = pieces[0].homogeneous if curve.rational else pieces[0].points
    return from_bezier_matrix(form, curve.degree, curve.domain) @ rows
