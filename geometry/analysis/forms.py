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
    degree, (start, end) = (
        checks.whole(degree, "the degree", 1, MAX_DEGREE),
        checks.interval(domain, "the domain"),
    )
    if checks.choice(form, "the form", _FORMS) == "edges":
        return np.tri(degree + 1)
    if form == "hermite":
        return np.linalg.inv(from_bezier_matrix(form, degree, domain))
    # The polar form of tᵏ is the k-th elementary symmetric function over its number of terms.
    symmetric = np.eye(1, degree + 1).repeat(degree + 1, axis=0)
    for arguments in np.where(np.tri(degree + 1, degree, -1, dtype=bool), end, start).T:
        symmetric[:, 1:] += arguments[:, None] * symmetric[:, :-1]
    return symmetric / [float(comb(degree, k)) for k in range(degree + 1)]


def from_bezier_matrix(form: Form, degree: int, domain: Sequence[float] = (0, 1)) -> Array:
    """The inverse of `to_bezier_matrix`."""
    degree, ends = checks.whole(degree, "the degree", 1, MAX_DEGREE), checks.interval(domain, "the domain")
    if checks.choice(form, "the form", _FORMS) == "edges":
        return np.eye(degree + 1) - np.eye(degree + 1, k=-1)
    basis = Basis.over(np.array(ends), degree)

    def derivative(t: float, order: int) -> Array:
        return basis.stencil(np.array([t]), order).factors[:, 0]

    if form == "power":
        factorials = np.cumprod(np.maximum(np.arange(degree + 1.0), 1))
        return np.array([derivative(0.0, order) for order in range(degree + 1)]) / factorials[:, None]
    if degree % 2 == 0:
        raise GeometryError(f"Expected an odd degree for the Hermite form, got {degree}")
    orders = range((degree + 1) // 2)
    return np.array([derivative(ends[0], k) for k in orders] + [derivative(ends[1], k) for k in orders[::-1]])


def from_form(
    form: Form, coefficients: Points, domain: Sequence[float] = (0, 1), weights: Numbers | None = None
) -> Curve:
    """The Bézier curve with these coefficients. `weights` are those of a denominator."""
    rows = checks.points(coefficients, 1, "the coefficients")
    degree = len(rows) - 1
    matrix = to_bezier_matrix(form, degree, domain)
    bottom = (
        np.ones(len(rows))
        if weights is None
        else matrix @ checks.per_point(weights, (len(rows),), "weights", 1)
    )
    return Curve.from_homogeneous(np.column_stack([matrix @ rows, bottom]), degree).with_domain(*domain)


def to_form(form: Form, curve: Curve) -> Array:
    """The coefficients of a curve of one span; rows (wx, wy, wz, w) if it is rational."""
    pieces = expect(curve, Curve).to_beziers()
    if len(pieces) != 1:
        raise GeometryError(f"Expected a curve of one span, got {len(pieces)}; use to_beziers() first")
    rows = pieces[0].homogeneous if curve.rational else pieces[0].points
    return from_bezier_matrix(form, curve.degree, curve.domain) @ rows
