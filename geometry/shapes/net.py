"""What curves, surfaces and triangles have in common: a net of homogeneous control points."""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import product
from math import comb, prod
from typing import Self

import numpy as np

from .. import checks
from ..arguments import Numbers, Points, SignedAxis
from ..arrays import Array, cross, extent, norm, read_only, subsample, unit
from ..errors import GeometryError
from ..kernel.pieces import require_nonzero_weights
from ..limits import ROUNDING

#: Names a partial derivative: how many times it is taken in each parameter.
Orders = tuple[int, ...]

# The normal at a pole is extrapolated from those at these fractions of the distance to its piece's middle.
_POLE_STEPS = (1e-4, 2e-4, 3e-4)


def premultiplied(points: Array, weights: Array) -> Array:
    """Homogeneous rows (wx, wy, wz, w)."""
    return np.concatenate([points * weights[..., None], weights[..., None]], axis=-1)


def cartesian(rows: Array) -> Array:
    """The points that homogeneous rows stand for."""
    return rows[..., :3] / require_nonzero_weights(rows[..., 3:4])


class ControlNet(ABC):
    """An immutable shape. Its private methods take `parameters` shaped (n, 1) or, for a patch, (n, 2)."""

    #: (..., 4) homogeneous control points. A curve's may be (n, 6), with w × tilt and w × radius.
    _rows: Array

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"Shapes are immutable: cannot set {name!r}")
        super().__setattr__(name, value)

    def _store(self, rows: Array, points: Array | None = None) -> None:
        """Store the rows, and the points as the caller gave them, since dividing by weights rounds."""
        if _weights_are_nearly_one(rows):  # rounding must not make a polynomial shape rational
            rows = rows.copy()
            rows[..., 3] = 1
        self._rows = read_only(rows)
        if points is not None:
            self.__dict__["points"] = read_only(points)

    @cached_property
    def points(self) -> Array:
        """The control points. Where a weight is zero, the direction that the point stands for."""
        weights = self._rows[..., 3:4]
        return read_only(self._rows[..., :3] / np.where(weights == 0, 1, weights))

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
            # Tilt and radius are stored times the weight, which a projective matrix changes.
            weight_ratios = rows[..., 3] / np.where(self.weights == 0, 1, self.weights)
            rows[..., 4:] *= weight_ratios[..., None]
        return self._with_rows(rows)

    def move(self, offset: Points) -> Self:
        """The same shape somewhere else."""
        return self._move_unchecked(checks.points(offset, 0, "the offset"))

    def _move_unchecked(self, offset: Array) -> Self:
        """Like `move`, for an offset that needs no checking."""
        rows = self._rows.copy()
        rows[..., :3] += rows[..., 3:4] * offset
        return self._with_rows(rows)

    def rotate(self, angle: float, axis: SignedAxis | Points = "Z", centre: Points = (0, 0, 0)) -> Self:
        """Turned anticlockwise by an angle in radians, seen from the tip of the axis."""
        angle = checks.number(angle, "the angle")
        # Rodrigues' formula, in which `skew` is the matrix of the cross product with the axis.
        skew = np.cross(np.eye(3), checks.axis_vector(axis))
        rotation = np.eye(3) + np.sin(angle) * skew + (1 - np.cos(angle)) * skew @ skew
        return self._transform_about(centre, rotation)

    def scale(self, factor: Numbers, centre: Points = (0, 0, 0)) -> Self:
        """Scaled by one factor, or by one for each of x, y and z."""
        factors = checks.numbers(factor, "the factor")
        if factors.shape not in ((), (2,), (3,)):
            raise GeometryError(f"Expected one factor, or one for each axis, got shape {factors.shape}")
        if factors.size == 2:
            factors = np.append(factors, 1)
        return self._transform_about(centre, np.eye(3) * factors)

    def mirror(self, normal: SignedAxis | Points = "X", centre: Points = (0, 0, 0)) -> Self:
        """Reflected in a plane. The parameters stay, so the normals of a patch swap sides."""
        unit_normal = checks.axis_vector(normal, "the normal")
        return self._transform_about(centre, np.eye(3) - 2 * np.outer(unit_normal, unit_normal))

    def _transform_about(self, centre: Points, linear: Array) -> Self:
        """Apply a 3×3 matrix so that the centre stays where it is."""
        fixed_point = checks.points(centre, 0, "the centre")
        return self.transform(np.column_stack([linear, fixed_point - linear @ fixed_point]))

    def with_points(self, points: Points | None = None, weights: Numbers | None = None) -> Self:
        """The same degree and knots with other control points, other weights or both."""
        new_points = self.points if points is None else checks.points(points, self.points.ndim - 1)
        if new_points.shape != self.points.shape:
            raise GeometryError(f"Expected points of shape {self.points.shape}, got {new_points.shape}")
        new_weights = checks.weights(self.weights if weights is None else weights, self.weights.shape)
        rows = premultiplied(new_points, new_weights)
        if self._rows.shape[-1] > 4:
            tilts_and_radii = self._rows[:, 4:] * (new_weights / self.weights)[:, None]
            rows = np.hstack([rows, tilts_and_radii])
        result = self._with_rows(rows)
        result._store(rows, new_points)
        return result

    @abstractmethod
    def _with_rows(self, rows: Array) -> Self:
        """The same degree and knots with other homogeneous rows."""

    @abstractmethod
    def _homogeneous_at(self, parameters: Array, orders: Orders) -> Array:
        """A partial derivative of the homogeneous form."""

    @abstractmethod
    def _confine(self, parameters: Array) -> Array:
        """The parameters, wrapped or clipped into the domain."""

    @abstractmethod
    def _samples(self, density: int) -> Array:
        """Parameters all over the domain: in each direction, `density` times as many as the degree needs."""

    def _limited_samples(self, max_count: int) -> Array:
        """At most about `max_count` samples, picked so that they do not line up with the spans."""
        return subsample(self._samples(4), max_count)

    def _at(self, parameters: Array) -> Array:
        """The points at unchecked parameters."""
        no_derivative = (0,) * parameters.shape[1]
        return cartesian(self._homogeneous_at(parameters, no_derivative))

    def _jet(
        self, parameters: Array, max_orders: Orders, max_total_order: int | None = None
    ) -> dict[Orders, Array]:
        """The points, and all partial derivatives up to the given order in each parameter and in total."""
        all_orders = list(product(*(range(order + 1) for order in max_orders)))
        if max_total_order is not None:
            all_orders = [orders for orders in all_orders if sum(orders) <= max_total_order]
        return quotient_rule(self._homogeneous_jet(parameters, all_orders), self.rational)

    def _homogeneous_jet(self, parameters: Array, all_orders: list[Orders]) -> dict[Orders, Array]:
        """Several partial derivatives of the homogeneous form, which a subclass may compute together."""
        return {orders: self._homogeneous_at(parameters, orders) for orders in all_orders}


class PatchNet(ControlNet):
    """A shape with two parameters, and so with normals."""

    @abstractmethod
    def _piece_offsets_and_widths(self, uv: Array) -> tuple[Array, Array]:
        """For each (u, v): the offset to the middle of its polynomial piece, and that piece's widths."""

    def _normals_at(self, uv: Array) -> Array:
        """Unit normals. At a pole, the limit from inside."""
        return self._normals_from_jet(uv, self._jet(uv, (1, 1), max_total_order=1))

    def _normals_from_jet(self, uv: Array, jet: dict[Orders, Array]) -> Array:
        inward, widths = self._piece_offsets_and_widths(uv)
        normals, regular = self._plain_normals(jet, widths)
        if not regular.all():
            singular = ~regular
            normals[singular] = self._limit_normals(uv[singular], inward[singular], widths[singular])
        return normals

    def _limit_normals(self, uv: Array, inward: Array, widths: Array) -> Array:
        """Normals at singular points, by Richardson extrapolation from three equal steps inward."""
        nearby_uv = (uv + np.multiply.outer(_POLE_STEPS, inward)).reshape(-1, 2)
        jet = self._jet(nearby_uv, (1, 1), max_total_order=1)
        nearby_normals, _ = self._plain_normals(jet, np.tile(widths, (3, 1)))
        first, second, third = nearby_normals.reshape(3, -1, 3)
        return unit(3 * first - 3 * second + third)

    def _plain_normals(self, jet: dict[Orders, Array], widths: Array) -> tuple[Array, Array]:
        """The unit cross products of the derivatives, and which of them are large enough to be trusted."""
        # Scaled by the widths of their piece, the derivatives are lengths, and can be compared.
        du = jet[1, 0] * widths[:, :1]
        dv = jet[0, 1] * widths[:, 1:]
        normals = cross(du, dv)
        areas = norm(normals)
        longer = np.maximum(norm(du), norm(dv))
        regular = areas > longer * (1e-7 * longer + 1e2 * self._noise)
        return normals / np.where(areas > 0, areas, 1)[:, None], regular


def _weights_are_nearly_one(rows: Array) -> bool:
    """Whether some weights differ from one, but all of them only by rounding."""
    first_weight = rows.item(3)
    if not abs(first_weight - 1) < ROUNDING:  # a quick test first, since every new shape comes through here
        return False
    weights = rows[..., 3]
    return bool(np.count_nonzero(weights != 1) and np.abs(weights - 1).max() < ROUNDING)


def quotient_rule(homogeneous: dict[Orders, Array], rational: bool) -> dict[Orders, Array]:
    """Derivatives of the points from those of their homogeneous form, given lowest first.

    Leibniz's rule expands a derivative of weight × point. Only one term has the point's derivative of that
    order, and the others are known by then.
    """
    if not rational:
        return {orders: rows[..., :3] for orders, rows in homogeneous.items()}
    undifferentiated = next(iter(homogeneous.values()))
    weights = require_nonzero_weights(undifferentiated[..., 3:4])
    result: dict[Orders, Array] = {}
    for orders, rows in homogeneous.items():
        numerator = rows[..., :3]
        for lower_orders, lower_derivative in result.items():
            weight_orders = tuple(high - low for high, low in zip(orders, lower_orders, strict=True))
            if min(weight_orders) >= 0:
                binomial = float(prod(map(comb, orders, lower_orders)))
                numerator = numerator - binomial * homogeneous[weight_orders][..., 3:4] * lower_derivative
        result[orders] = numerator / weights
    return result


def require_normals(normals: Array) -> Array:
    if not normals.any(axis=-1).all():
        raise GeometryError("The patch has no normal here: it is collapsed to a curve or a point")
    return normals
