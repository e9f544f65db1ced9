"""Triangular Bézier patches."""

from math import perm

import numpy as np

from .. import checks
from ..arguments import Numbers, Points
from ..arrays import Array
from ..errors import GeometryError
from ..kernel import approximate, simplex
from ..kernel.basis import Basis
from ..kernel.spline import Spline
from ..limits import MAX_TRIANGLE_DEGREE
from ..picture import wireframe
from .curve import Curve
from .deviation import require_within
from .finite import infinite_shape_error
from .net import Orders, PatchNet, cartesian, premultiplied, require_normals
from .surface import Surface

# Internally a triangle has two parameters, like any patch: its second and third barycentric coordinate.
#: (2, 3) the barycentric direction in which each parameter grows
_PARAMETER_DIRECTIONS = np.array([[-1.0, 1, 0], [-1, 0, 1]])
# A barycentric coordinate within this of zero lies on a side.
_ON_SIDE = 1e-9
# Barycentric coordinates must sum to one within this.
_SUM_TOLERANCE = 1e-6
_MAX_CUTS = 100


def barycentric_of(parameters: Array) -> Array:
    """Rows of three barycentric coordinates, from rows of the last two."""
    return np.column_stack([1 - parameters.sum(axis=1), parameters])


class Triangle(PatchNet):
    """Points run in rows k = 0..n, and in a row j = 0..n-k: b(n,0,0) first, b(0,0,n) last."""

    def __init__(self, points: Points, weights: Numbers | None = None) -> None:
        points = checks.points(points)
        _check_point_count(len(points))
        self._store(premultiplied(points, checks.weights(weights, (len(points),))), points)

    @classmethod
    def from_homogeneous(cls, points: Points) -> "Triangle":
        """From rows (wx, wy, wz, w). A weight may be zero or negative."""
        rows = checks.homogeneous(points, 1)
        _check_point_count(len(rows))
        return cls._of(rows)

    @classmethod
    def _of(cls, rows: Array) -> "Triangle":
        triangle = cls.__new__(cls)
        triangle._store(rows)
        return triangle

    def _repr_svg_(self) -> str:
        # Eight lines of constant u, and then the same for v and for w.
        u, fraction = np.meshgrid(np.linspace(0, 0.875, 8), np.linspace(0, 1, 33), indexing="ij")
        u_lines = np.stack([u, (1 - u) * fraction, (1 - u) * (1 - fraction)], axis=-1)
        all_lines = np.concatenate([np.roll(u_lines, shift, axis=-1) for shift in range(3)])
        return wireframe(self.evaluate(all_lines))

    def __repr__(self) -> str:
        return f"<Triangle: degree {self.degree}>"

    @property
    def degree(self) -> int:
        """The total degree, which each side has too."""
        return simplex.degree_of(len(self._rows))

    def evaluate(self, barycentric: Points) -> Array:
        """The points at coordinates (u, v, w) that sum to one."""
        coordinates = _checked_barycentric(barycentric)
        flat = coordinates.reshape(-1, 3)
        if self.rational:
            return cartesian(_evaluate_rows(self._rows, flat)).reshape(coordinates.shape)
        return _evaluate_rows(self.points, flat).reshape(coordinates.shape)

    def derivative(self, barycentric: Points, order: tuple[int, int] = (1, 0)) -> Array:
        """Taken `order[0]` times from the first corner to the second, `order[1]` to the third."""
        max_order = MAX_TRIANGLE_DEGREE + 1
        orders = tuple(checks.whole(k, "the order", 0, max_order) for k in checks.pair(order, "order"))
        parameters, shape = self._checked_parameters(barycentric)
        return self._jet(parameters, orders)[orders].reshape(*shape, 3)

    def normal(self, barycentric: Points) -> Array:
        """The unit normal, on the side from which the corners run anticlockwise."""
        parameters, shape = self._checked_parameters(barycentric)
        return require_normals(self._normals_at(parameters)).reshape(*shape, 3)

    def part(self, corners: Points) -> "Triangle":
        """The patch over another triangle, whose barycentric corners may lie outside this one."""
        return Triangle._of(simplex.restrict(self._rows, self.degree, _checked_corners(corners, 3)))

    def line(self, start: Points, end: Points) -> Curve:
        """The curve that a straight line between two barycentric points maps to."""
        return self._bezier_curve(
            simplex.restrict(self._rows, self.degree, _checked_corners([start, end], 2))
        )

    def subdivide(self, cuts: int = 1) -> list["Triangle"]:
        """Cut each side into `cuts + 1` parts: four triangles for one cut. All keep the orientation."""
        steps = checks.whole(cuts, "cuts", 0, _MAX_CUTS) + 1
        checks.point_count(steps**2 * len(self._rows))
        grid = simplex.exponents(steps) / steps
        return [self.part(corners) for corners in grid[simplex.lattice(steps)]]

    def split(self, barycentric: Points = (1 / 3, 1 / 3, 1 / 3)) -> list["Triangle"]:
        """The three triangles that meet at a point; two if the point lies on a side."""
        point = _checked_barycentric(barycentric)
        if point.shape != (3,) or point.max() > 1 - _ON_SIDE:
            raise GeometryError(f"Expected one point that is not a corner, got {point.tolist()}")
        parts = []
        for corner in range(3):
            if point[corner] > _ON_SIDE:  # otherwise this part would have no area
                corners = np.eye(3)
                corners[corner] = point
                parts.append(self.part(corners))
        return parts

    def elevate(self, by: int = 1) -> "Triangle":
        """The same shape at a higher degree."""
        by = checks.whole(by, "the rise in degree")
        new_degree = checks.whole(self.degree + by, "the raised degree", 1, MAX_TRIANGLE_DEGREE)
        rows = self._rows
        for degree in range(self.degree, new_degree):
            rows = simplex.elevate(rows, degree)
        return Triangle._of(rows)

    def reduce(self, tolerance: float, by: int = 1) -> "Triangle":
        """Lower the degree, or raise ToleranceError if that moves the patch too far."""
        tolerance = checks.not_negative(tolerance, "the tolerance")
        result = self._fit_lower_degree(self.degree - checks.whole(by, "by", 1))
        require_within(self, result, tolerance, "Reducing the degree")
        return result

    def _fit_lower_degree(self, degree: int) -> "Triangle":
        """The least-squares fit at a lower degree.

        Each side is fitted to the old side alone, so that triangles that met along it still do.
        """
        if degree < 1:
            raise GeometryError(f"Degree {self.degree} cannot go down to {degree}: the lowest is 1")
        rows = np.zeros((len(simplex.exponents(degree)), 4))
        for side, curve in zip(simplex.sides(degree), self.boundaries(), strict=True):
            rows[side] = approximate.lower_degree(curve._spline, self.degree - degree).rows
        inside = simplex.exponents(degree).all(axis=1)
        if inside.any():
            samples = barycentric_of(self._samples(2))
            basis = simplex.bernstein_rows(degree, samples).T
            residuals = _evaluate_rows(self._rows, samples) - basis @ rows
            rows[inside] = np.linalg.lstsq(basis[:, inside], residuals, rcond=None)[0]
        return Triangle._of(rows)

    def boundaries(self) -> list[Curve]:
        """The three sides, anticlockwise from the first corner."""
        return [self._bezier_curve(self._rows[side]) for side in simplex.sides(self.degree)]

    def reverse(self) -> "Triangle":
        """The same shape with its normals turned round: the second and third corner swap."""
        _, j, k = simplex.exponents(self.degree).T
        return Triangle._of(self._rows[simplex.point_index(self.degree, k, j)])

    def to_beziers(self) -> list["Triangle"]:
        """The patch itself, in a list: a triangle is always one Bézier piece."""
        return [self]

    def to_surface(self) -> Surface:
        """The same shape as a tensor patch, whose edge v = 1 is collapsed to the third corner."""
        degree = self.degree
        # Column k of the grid is the triangle's row k, elevated to the full degree.
        grid = np.empty((degree + 1, degree + 1, 4))
        grid[:, degree] = self._rows[-1]
        for k in range(degree):
            row = self._rows[simplex.point_index(degree, np.arange(degree + 1 - k), k)]
            grid[:, k] = self._bezier_curve(row).elevate(k).homogeneous
        return Surface.from_homogeneous(grid, degree)

    def with_positive_weights(self) -> "Triangle":
        """The same shape, with its degree raised until every weight is above zero."""
        if self.weights.min() > 0:
            return self
        result = Triangle._of(self._rows * np.sign(self.weights[0]))
        while result.weights.min() <= 0:
            if result.degree == MAX_TRIANGLE_DEGREE:
                raise infinite_shape_error()
            result = result.elevate()
        return result

    @staticmethod
    def _bezier_curve(rows: Array) -> Curve:
        return Curve._of(Spline(Basis.uniform(len(rows), len(rows) - 1), rows))

    def _checked_parameters(self, barycentric: Numbers) -> tuple[Array, tuple[int, ...]]:
        """A caller's coordinates as checked rows of two parameters, and the shape that they came in."""
        coordinates = _checked_barycentric(barycentric)
        return coordinates.reshape(-1, 3)[:, 1:], coordinates.shape[:-1]

    def _piece_offsets_and_widths(self, parameters: Array) -> tuple[Array, Array]:
        return 1 / 3 - parameters, np.ones_like(parameters)

    def _with_rows(self, rows: Array) -> "Triangle":
        return Triangle._of(rows)

    def _homogeneous_at(self, parameters: Array, orders: Orders) -> Array:
        if sum(orders) > self.degree:
            return np.zeros((len(parameters), 4))
        rows = self._rows * float(perm(self.degree, sum(orders)))
        # A de Casteljau step with a direction as its argument differentiates in that direction.
        for step, direction in enumerate(np.repeat(_PARAMETER_DIRECTIONS, orders, axis=0)):
            rows = simplex.step(rows, self.degree - step, direction)
        return _evaluate_rows(rows, barycentric_of(parameters))

    def _confine(self, parameters: Array) -> Array:
        excess = np.maximum(parameters.sum(axis=1, keepdims=True) - 1, 0)
        return np.clip(parameters - excess / 2, 0, 1)

    def _samples(self, density: int) -> Array:
        steps = density * (self.degree + 1)
        return simplex.exponents(steps)[:, 1:] / steps


def _evaluate_rows(rows: Array, barycentric: Array) -> Array:
    return simplex.combine(rows, simplex.degree_of(len(rows)), barycentric)


def _check_point_count(count: int) -> None:
    degree = simplex.degree_of(count)
    if degree < 1 or (degree + 1) * (degree + 2) != 2 * count:
        raise GeometryError(f"Expected 3, 6, 10, 15, ... points for a triangle, got {count}")
    checks.whole(degree, "a triangle's degree", 1, MAX_TRIANGLE_DEGREE)


def _checked_barycentric(barycentric: Numbers, inside: bool = True) -> Array:
    """A caller's barycentric coordinates, which must sum to one and, if `inside`, not be negative."""
    values = checks.numbers(barycentric, "barycentric coordinates")
    if values.shape[-1:] != (3,):
        raise GeometryError(f"Expected barycentric rows (u, v, w), got shape {values.shape}")
    if values.size:
        sums = values @ np.ones(3)
        if sums.min() < 1 - _SUM_TOLERANCE or sums.max() > 1 + _SUM_TOLERANCE:
            worst = sums.flat[np.abs(sums - 1).argmax()]
            raise GeometryError(f"Expected barycentric coordinates that sum to 1, got {worst:g}")
        if inside and values.min() < -_ON_SIDE:
            raise GeometryError(f"Expected barycentric coordinates of 0 or more, got {values.min():g}")
    return values


def _checked_corners(corners: Points, count: int) -> Array:
    values = _checked_barycentric(corners, inside=False)
    if values.shape != (count, 3):
        raise GeometryError(f"Expected {count} barycentric points, got shape {values.shape}")
    return values
