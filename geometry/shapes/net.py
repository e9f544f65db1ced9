"""What curves, surfaces and triangles share: a net of homogeneous control points."""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import product
from math import comb, prod
from typing import Self

import numpy as np

from .. import checks
from ..arguments import Numbers, Points, SignedAxis
from ..arrays import Array, cross, extent, frozen, norm, thinned, unit
from ..errors import GeometryError
from ..kernel.pieces import finite_weights
from ..limits import ROUNDING

Orders = tuple[int, ...]


def premultiplied(points: Array, weights: Array) -> Array:
    return np.concatenate([points * weights[..., None], weights[..., None]], axis=-1)


def cartesian(rows: Array) -> Array:
    return rows[..., :3] / finite_weights(rows[..., 3:4])


class ControlNet(ABC):
    """An immutable shape. Internally, a place on it is a row of one or two parameters."""

    _rows: Array

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"Shapes are immutable: cannot set {name!r}")
        super().__setattr__(name, value)

    def _store(self, rows: Array, points: Array | None = None) -> None:
        """Keep the rows, and the caller's own points, which dividing back would round."""
        strays = abs(rows.item(3) - 1) < ROUNDING and np.count_nonzero(rows[..., 3] != 1)
        if strays and np.abs(rows[..., 3] - 1).max() < ROUNDING:
            rows = rows.copy()
            rows[..., 3] = 1
        self._rows = frozen(rows)
        if points is not None:
            self.__dict__["points"] = frozen(points)

    @cached_property
    def points(self) -> Array:
        """The control points. Where a weight is zero, the direction that the point stands for."""
        weights = self._rows[..., 3:4]
        return frozen(self._rows[..., :3] / (weights + (weights == 0)))

    @property
    def weights(self) -> Array:
        """How strongly each control point pulls."""
        return self._rows[..., 3]

    @property
    def homogeneous(self) -> Array:
        """The control points as rows (wx, wy, wz, w)."""
        return self._rows[..., :4]

    @cached_property
    def rational(self) -> bool:
        """Whether any weight differs from one."""
        return bool((self.weights != 1).any())

    @cached_property
    def size(self) -> float:
        """The diagonal of the box round the control points."""
        return extent(self.points)

    @cached_property
    def _noise(self) -> float:
        """Lengths below this are rounding errors."""
        return ROUNDING * float(np.abs(self.points).max())

    def transform(self, matrix: Points) -> Self:
        """The image under an affine or projective matrix, which acts on columns."""
        rows = self._rows.copy()
        rows[..., :4] = self.homogeneous @ checks.matrix(matrix).T
        if not rows[..., 3].any():
            raise GeometryError("Expected a matrix that keeps some point finite, got none")
        if rows.shape[-1] > 4:
            rows[..., 4:] *= (rows[..., 3] / np.where(self.weights == 0, 1, self.weights))[..., None]
        return self._with_rows(rows)

    def move(self, offset: Points) -> Self:
        """The same shape somewhere else."""
        return self._moved(checks.points(offset, 0, "the offset"))

    def _moved(self, offset: Array) -> Self:
        rows = self._rows.copy()
        rows[..., :3] += rows[..., 3:4] * offset
        return self._with_rows(rows)

    def rotate(self, angle: float, axis: SignedAxis | Points = "Z", centre: Points = (0, 0, 0)) -> Self:
        """Turned anticlockwise by an angle in radians, seen from the tip of the axis."""
        angle, skew = checks.number(angle, "the angle"), np.cross(np.eye(3), checks.axis_vector(axis))
        return self._about(centre, np.eye(3) + np.sin(angle) * skew + (1 - np.cos(angle)) * skew @ skew)

    def scale(self, factor: Numbers, centre: Points = (0, 0, 0)) -> Self:
        """Scaled by one factor, or by one for each of x, y and z."""
        factors = checks.numbers(factor, "the factor")
        if factors.shape not in ((), (2,), (3,)):
            raise GeometryError(f"Expected one factor, or one for each axis, got shape {factors.shape}")
        return self._about(centre, np.eye(3) * (np.append(factors, 1) if factors.size == 2 else factors))

    def mirror(self, normal: SignedAxis | Points = "X", centre: Points = (0, 0, 0)) -> Self:
        """Reflected in a plane. The parameters stay, so the normals of a patch swap sides."""
        across = checks.axis_vector(normal, "the normal")
        return self._about(centre, np.eye(3) - 2 * np.outer(across, across))

    def _about(self, centre: Points, linear: Array) -> Self:
        fixed = checks.points(centre, 0, "the centre")
        return self.transform(np.column_stack([linear, fixed - linear @ fixed]))

    def with_points(self, points: Points | None = None, weights: Numbers | None = None) -> Self:
        """The same degree and knots with other control points, other weights or both."""
        moved = self.points if points is None else checks.points(points, self.points.ndim - 1)
        if moved.shape != self.points.shape:
            raise GeometryError(f"Expected points of shape {self.points.shape}, got {moved.shape}")
        scale = checks.weights(self.weights if weights is None else weights, self.weights.shape)
        rows = premultiplied(moved, scale)
        if self._rows.shape[-1] > 4:
            rows = np.hstack([rows, self._rows[:, 4:] * (scale / self.weights)[:, None]])
        result = self._with_rows(rows)
        result._store(rows, moved)
        return result

    @abstractmethod
    def _with_rows(self, rows: Array) -> Self:
        """The same degree and knots with other homogeneous rows."""

    @abstractmethod
    def _homogeneous_at(self, places: Array, orders: Orders) -> Array:
        """A partial derivative of the homogeneous form."""

    @abstractmethod
    def _confine(self, places: Array) -> Array:
        """The nearest places in the domain."""

    @abstractmethod
    def _samples(self, density: int) -> Array:
        """Places all over the domain, `density` times as many as the degree needs each way."""

    def _some_samples(self, most: int) -> Array:
        """At most about so many, picked so that they line up with nothing."""
        return thinned(self._samples(4), most)

    def _at(self, places: Array) -> Array:
        return cartesian(self._homogeneous_at(places, (0,) * places.shape[1]))

    def _jet(self, places: Array, highest: Orders, total: int | None = None) -> dict[Orders, Array]:
        """All partial derivatives up to the `highest` orders, and up to a `total` order."""
        every = product(*(range(order + 1) for order in highest))
        wanted = [orders for orders in every if total is None or sum(orders) <= total]
        return quotient_rule(self._homogeneous_jet(places, wanted), self.rational)

    def _homogeneous_jet(self, places: Array, wanted: list[Orders]) -> dict[Orders, Array]:
        return {orders: self._homogeneous_at(places, orders) for orders in wanted}


class PatchNet(ControlNet):
    """A shape with two parameters, and so with normals."""

    @abstractmethod
    def _surroundings(self, places: Array) -> tuple[Array, Array]:
        """For each place: the way to the middle of its polynomial piece, and that piece's widths."""

    def _normals_at(self, places: Array) -> Array:
        """Unit normals. At a pole, the limit from inside."""
        return self._normals_from(places, self._jet(places, (1, 1), 1))

    def _normals_from(self, places: Array, jet: dict[Orders, Array]) -> Array:
        inward, scales = self._surroundings(places)
        normals, sound = self._plain_normals(jet, scales)
        if not sound.all():
            near = (places[~sound] + np.multiply.outer([1e-4, 2e-4, 3e-4], inward[~sound])).reshape(-1, 2)
            found = self._plain_normals(self._jet(near, (1, 1), 1), np.tile(scales[~sound], (3, 1)))[0]
            one, two, three = found.reshape(3, -1, 3)
            normals[~sound] = unit(3 * one - 3 * two + three)  # Richardson extrapolation
        return normals

    def _plain_normals(self, jet: dict[Orders, Array], scales: Array) -> tuple[Array, Array]:
        along, across = jet[1, 0] * scales[:, :1], jet[0, 1] * scales[:, 1:]
        normals = cross(along, across)
        longer, areas = np.maximum(norm(along), norm(across)), norm(normals)
        return normals / np.where(areas > 0, areas, 1)[:, None], areas > longer * (
            1e-7 * longer + 1e2 * self._noise
        )


def quotient_rule(homogeneous: dict[Orders, Array], rational: bool) -> dict[Orders, Array]:
    """Derivatives of the points from those of their homogeneous form, given lowest first."""
    if not rational:
        return {orders: rows[..., :3] for orders, rows in homogeneous.items()}
    weight = finite_weights(next(iter(homogeneous.values()))[..., 3:4])
    result: dict[Orders, Array] = {}
    for orders, rows in homogeneous.items():
        value = rows[..., :3]
        for lower, known in result.items():
            rest = tuple(high - low for high, low in zip(orders, lower, strict=True))
            if min(rest) >= 0:
                factor = float(prod(map(comb, orders, lower)))
                value = value - factor * homogeneous[rest][..., 3:4] * known
        result[orders] = value / weight
    return result


def require_normals(normals: Array) -> Array:
    if not normals.any(axis=-1).all():
        raise GeometryError("The patch has no normal here: it is collapsed to a curve or a point")
    return normals
