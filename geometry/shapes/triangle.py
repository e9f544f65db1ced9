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
from .finite import infinite
from .net import Orders, PatchNet, cartesian, premultiplied, require_normals
from .surface import Surface

# Internally a place is the second and third barycentric coordinate; these are their directions.
_DIRECTIONS = np.array([[-1.0, 1, 0], [-1, 0, 1]])


def barycentric_of(places: Array) -> Array:
    return np.column_stack([1 - places.sum(axis=1), places])


class Triangle(PatchNet):
    """Points run in rows k = 0..n, and in a row j = 0..n-k: b(n,0,0) first, b(0,0,n) last."""

    def __init__(self, points: Points, weights: Numbers | None = None) -> None:
        points = checks.points(points)
        _check_count(len(points))
        self._store(premultiplied(points, checks.weights(weights, (len(points),))), points)

    @classmethod
    def from_homogeneous(cls, points: Points) -> "Triangle":
        """From rows (wx, wy, wz, w). A weight may be zero or negative."""
        rows = checks.homogeneous(points, 1)
        _check_count(len(rows))
        return cls._of(rows)

    @classmethod
    def _of(cls, rows: Array) -> "Triangle":
        triangle = cls.__new__(cls)
        triangle._store(rows)
        return triangle

    def _repr_svg_(self) -> str:
        held, along = np.meshgrid(np.linspace(0, 0.875, 8), np.linspace(0, 1, 33), indexing="ij")
        places = np.stack([held, (1 - held) * along, (1 - held) * (1 - along)], axis=-1)
        return wireframe(self.evaluate(np.concatenate([np.roll(places, turn, axis=-1) for turn in range(3)])))

    def __repr__(self) -> str:
        return f"<Triangle: degree {self.degree}>"

    @property
    def degree(self) -> int:
        """The total degree, which each side has too."""
        return simplex.degree_of(len(self._rows))

    def evaluate(self, barycentric: Points) -> Array:
        """The points at coordinates (u, v, w) that sum to one."""
        coordinates = _coordinates(barycentric)
        rows = _combine(self._rows if self.rational else self.points, coordinates.reshape(-1, 3))
        return (cartesian(rows) if self.rational else rows).reshape(coordinates.shape)

    def derivative(self, barycentric: Points, order: tuple[int, int] = (1, 0)) -> Array:
        """Taken `order[0]` times from the first corner to the second, `order[1]` to the third."""
        highest = MAX_TRIANGLE_DEGREE + 1
        orders = tuple(checks.whole(k, "the order", 0, highest) for k in checks.pair(order, "order"))
        places, shape = self._places(barycentric)
        return self._jet(places, orders)[orders].reshape(*shape, 3)

    def normal(self, barycentric: Points) -> Array:
        """The unit normal, on the side from which the corners run anticlockwise."""
        places, shape = self._places(barycentric)
        return require_normals(self._normals_at(places)).reshape(*shape, 3)

    def part(self, corners: Points) -> "Triangle":
        """The patch over another triangle, whose barycentric corners may lie outside this one."""
        return Triangle._of(simplex.restrict(self._rows, self.degree, _corners(corners, 3)))

    def line(self, start: Points, end: Points) -> Curve:
        """The curve that a straight line between two barycentric points maps to."""
        return self._curve(simplex.restrict(self._rows, self.degree, _corners([start, end], 2)))

    def subdivide(self, cuts: int = 1) -> list["Triangle"]:
        """Cut each side into `cuts + 1` parts: four triangles for one cut. All face the same way."""
        steps = checks.whole(cuts, "cuts", 0, 100) + 1
        checks.point_count(steps**2 * len(self._rows))
        grid = simplex.exponents(steps) / steps
        return [self.part(corners) for corners in grid[simplex.lattice(steps)]]

    def split(self, barycentric: Points = (1 / 3, 1 / 3, 1 / 3)) -> list["Triangle"]:
        """The three triangles that meet at a point; two if the point lies on a side."""
        point = _coordinates(barycentric)
        if point.shape != (3,) or point.max() > 1 - 1e-9:
            raise GeometryError(f"Expected one point that is not a corner, got {point.tolist()}")
        replaced = np.arange(3)[:, None]
        return [self.part(np.where(replaced == k, point, np.eye(3))) for k in range(3) if point[k] > 1e-9]

    def elevate(self, by: int = 1) -> "Triangle":
        """The same shape at a higher degree."""
        raised = self.degree + checks.whole(by, "the rise in degree")
        rows = self._rows
        for degree in range(self.degree, checks.whole(raised, "the raised degree", 1, MAX_TRIANGLE_DEGREE)):
            rows = simplex.elevate(rows, degree)
        return Triangle._of(rows)

    def reduce(self, tolerance: float, by: int = 1) -> "Triangle":
        """Lower the degree, or raise ToleranceError if that moves the patch too far."""
        tolerance = checks.not_negative(tolerance, "the tolerance")
        result = self._refitted(self.degree - checks.whole(by, "by", 1))
        require_within(self, result, tolerance, "Reducing the degree")
        return result

    def _refitted(self, degree: int) -> "Triangle":
        """The nearest triangle of a lower degree. Each side depends on that side alone."""
        if degree < 1:
            raise GeometryError(f"Degree {self.degree} cannot go down to {degree}: the lowest is 1")
        rows = np.zeros((len(simplex.exponents(degree)), 4))
        for side, curve in zip(simplex.sides(degree), self.boundaries(), strict=True):
            rows[side] = approximate.lower_degree(curve._spline, self.degree - degree).rows
        inside = simplex.exponents(degree).all(axis=1)
        if inside.any():
            samples = barycentric_of(self._samples(2))
            basis = simplex.bernstein_rows(degree, samples).T
            missing = _combine(self._rows, samples) - basis @ rows
            rows[inside] = np.linalg.lstsq(basis[:, inside], missing, rcond=None)[0]
        return Triangle._of(rows)

    def boundaries(self) -> list[Curve]:
        """The three sides, anticlockwise from the first corner."""
        return [self._curve(self._rows[side]) for side in simplex.sides(self.degree)]

    def reverse(self) -> "Triangle":
        """The same shape, facing the other way: the second and third corner swap."""
        _, j, k = simplex.exponents(self.degree).T
        return Triangle._of(self._rows[simplex.position(self.degree, k, j)])

    def to_beziers(self) -> list["Triangle"]:
        """The patch itself, in a list: a triangle is always one Bézier piece."""
        return [self]

    def to_surface(self) -> Surface:
        """The same shape as a tensor patch, whose edge v = 1 is collapsed to the third corner."""
        degree = self.degree
        columns = np.empty((degree + 1, degree + 1, 4))
        columns[:, degree] = self._rows[-1]
        for k in range(degree):
            row = self._rows[simplex.position(degree, np.arange(degree + 1 - k), k)]
            columns[:, k] = self._curve(row).elevate(k).homogeneous
        return Surface.from_homogeneous(columns, degree)

    def with_positive_weights(self) -> "Triangle":
        """The same shape, with its degree raised until every weight is above zero."""
        if self.weights.min() > 0:
            return self
        result = Triangle._of(self._rows * np.sign(self.weights[0]))
        while result.weights.min() <= 0:
            if result.degree == MAX_TRIANGLE_DEGREE:
                raise infinite()
            result = result.elevate()
        return result

    @staticmethod
    def _curve(rows: Array) -> Curve:
        return Curve._of(Spline(Basis.uniform(len(rows), len(rows) - 1), rows))

    def _places(self, barycentric: Numbers) -> tuple[Array, tuple[int, ...]]:
        coordinates = _coordinates(barycentric)
        return coordinates.reshape(-1, 3)[:, 1:], coordinates.shape[:-1]

    def _surroundings(self, places: Array) -> tuple[Array, Array]:
        return 1 / 3 - places, np.ones_like(places)

    def _with_rows(self, rows: Array) -> "Triangle":
        return Triangle._of(rows)

    def _homogeneous_at(self, places: Array, orders: Orders) -> Array:
        if sum(orders) > self.degree:
            return np.zeros((len(places), 4))
        rows = self._rows * float(perm(self.degree, sum(orders)))
        for done, direction in enumerate(np.repeat(_DIRECTIONS, orders, axis=0)):
            rows = simplex.step(rows, self.degree - done, direction)
        return _combine(rows, barycentric_of(places))

    def _confine(self, places: Array) -> Array:
        excess = np.maximum(places.sum(axis=1, keepdims=True) - 1, 0)
        return np.clip(places - excess / 2, 0, 1)

    def _samples(self, density: int) -> Array:
        steps = density * (self.degree + 1)
        return simplex.exponents(steps)[:, 1:] / steps


def _combine(rows: Array, barycentric: Array) -> Array:
    return simplex.combine(rows, simplex.degree_of(len(rows)), barycentric)


def _check_count(count: int) -> None:
    degree = simplex.degree_of(count)
    if degree < 1 or (degree + 1) * (degree + 2) != 2 * count:
        raise GeometryError(f"Expected 3, 6, 10, 15, ... points for a triangle, got {count}")
    checks.whole(degree, "a triangle's degree", 1, MAX_TRIANGLE_DEGREE)


def _coordinates(barycentric: Numbers, inside: bool = True) -> Array:
    values = checks.numbers(barycentric, "barycentric coordinates")
    if values.shape[-1:] != (3,):
        raise GeometryError(f"Expected barycentric rows (u, v, w), got shape {values.shape}")
    if values.size:
        sums = values @ np.ones(3)
        if sums.min() < 1 - 1e-6 or sums.max() > 1 + 1e-6:
            worst = sums.flat[np.abs(sums - 1).argmax()]
            raise GeometryError(f"Expected barycentric coordinates that sum to 1, got {worst:g}")
        if inside and values.min() < -1e-9:
            raise GeometryError(f"Expected barycentric coordinates of 0 or more, got {values.min():g}")
    return values


def _corners(corners: Points, count: int) -> Array:
    values = _coordinates(corners, inside=False)
    if values.shape != (count, 3):
        raise GeometryError(f"Expected {count} barycentric points, got shape {values.shape}")
    return values
