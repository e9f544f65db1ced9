"""Bézier, B-spline and NURBS curves."""

from functools import cached_property

import numpy as np

from .. import checks
from ..arguments import Numbers, Points
from ..arrays import Array, blocks, cut_intervals, divide, norm, unit
from ..errors import GeometryError
from ..kernel import approximate
from ..kernel.basis import Basis, Side
from ..kernel.pieces import Pieces
from ..kernel.spline import Spline
from ..limits import MAX_DEGREE, TOUCHING
from ..picture import wireframe
from .arc_length import ArcLength
from .deviation import require_within
from .finite import positive_form
from .net import ControlNet, Orders, premultiplied, quotient_rule

# The columns of a curve's rows that follow (wx, wy, wz, w), if it has them.
_TILT_COLUMN = 4
_RADIUS_COLUMN = 5
# A jet is computed for about this many values at a time, so that they stay in the processor's cache.
_BLOCK_VALUES = 16_000
_PICTURE_SEGMENTS = 400


class Curve(ControlNet):
    """A curve of any degree: rational or not; clamped, unclamped or periodic.

    `knots` has points + degree + 1 values; by default they are even on [0, 1], and clamped. The two
    outermost may be left out, as Rhino and Maya do. A periodic curve lists each point once, and its domain
    runs from `knots[degree]` to the last knot; the points + 1 knots of one period will do as well.

    `tilts` (radians) and `radii` are optional values at the control points. They follow the
    curve through every operation, and shape tubes, ribbons and motion.
    """

    def __init__(
        self,
        points: Points,
        degree: int = 3,
        knots: Numbers | None = None,
        weights: Numbers | None = None,
        periodic: bool = False,
        *,
        tilts: Numbers | None = None,
        radii: Numbers | None = None,
    ) -> None:
        points = checks.points(points)
        shape = (len(points),)
        self._basis = Basis.checked(len(points), degree, knots, periodic)
        rows = premultiplied(points, checks.weights(weights, shape))
        if tilts is not None or radii is not None:
            tilt = checks.per_point(tilts, shape, "tilts", 0.0)
            radius = checks.per_point(radii, shape, "radii", 1.0)
            rows = np.column_stack([rows, rows[:, 3] * tilt, rows[:, 3] * radius])
        self._store(rows, points)

    @classmethod
    def bezier(cls, points: Points, weights: Numbers | None = None) -> "Curve":
        """One span, whose degree is one less than the number of points."""
        points = checks.points(points)
        return cls(points, max(len(points) - 1, 1), weights=weights)

    @classmethod
    def from_homogeneous(
        cls, points: Points, degree: int, knots: Numbers | None = None, periodic: bool = False
    ) -> "Curve":
        """From rows (wx, wy, wz, w). A weight may be zero or negative."""
        rows = checks.homogeneous(points, 1)
        return cls._of(Spline(Basis.checked(len(rows), degree, knots, periodic), rows))

    @classmethod
    def _of(cls, spline: Spline) -> "Curve":
        curve = cls.__new__(cls)
        curve._basis = spline.basis
        curve._store(spline.rows)
        return curve

    def __repr__(self) -> str:
        suffix = ", periodic" if self.periodic else ""
        return f"<Curve: degree {self.degree}, {len(self._rows)} points{suffix}>"

    def _repr_svg_(self) -> str:
        segments_per_span = max(_PICTURE_SEGMENTS // len(self.breaks), 2)
        polyline = self.evaluate(cut_intervals(self.breaks, segments_per_span))
        polygon = self.points
        if self.periodic:
            polygon = np.concatenate([polygon, polygon[:1]])
        return wireframe(polyline[None], polygon[None])

    @property
    def degree(self) -> int:
        """The degree of each span: 1 is straight, 3 is cubic."""
        return self._basis.degree

    @property
    def knots(self) -> Array:
        """The whole knot vector: points + degree + 1 values."""
        return self._basis.knots

    @property
    def breaks(self) -> Array:
        """The distinct knots of the domain: the ends of the spans."""
        return self._basis.breaks

    @property
    def domain(self) -> tuple[float, float]:
        """The first and the last parameter."""
        return self._basis.start, self._basis.end

    @property
    def periodic(self) -> bool:
        """Whether the control points and the knots wrap round."""
        return self._basis.periodic

    @property
    def closed(self) -> bool:
        """Whether the curve is periodic or ends where it starts."""
        if self.periodic:
            return True
        start, end = self.evaluate(self.domain)
        return bool(norm(end - start) <= TOUCHING * self.size)

    @property
    def tilts(self) -> Array:
        """The tilt at each control point, in radians."""
        return _tilts_and_radii(self._rows)[:, 0]

    @property
    def radii(self) -> Array:
        """The radius at each control point."""
        return _tilts_and_radii(self._rows)[:, 1]

    def evaluate(self, t: Numbers) -> Array:
        """The points at parameters, along a new last axis."""
        basis = self._basis
        if isinstance(t, float) and basis.start <= t <= basis.end:
            return self._pieces.point(float(t))
        t = basis.parameters(t)
        return self._pieces.points(t.ravel()).reshape(*t.shape, 3)

    def derivative(self, t: Numbers, order: int = 1, side: Side = "right") -> Array:
        """The derivative at parameters. At a knot, `side` says which of the two spans counts."""
        t = self._basis.parameters(t)
        order = checks.whole(order, "the order", 0, MAX_DEGREE + 1)
        checks.choice(side, "the side", ("left", "right"))
        # The quotient rule needs all the lower derivatives too.
        orders = range(order + 1) if self.rational else [order]
        rows: dict[Orders, Array] = {(k,): self._spline.at(t.ravel(), k, side) for k in orders}
        return quotient_rule(rows, self.rational)[(order,)].reshape(*t.shape, 3)

    def tangent(self, t: Numbers, side: Side = "right") -> Array:
        """The unit direction of travel, also where the first derivative is zero."""
        t = self._basis.parameters(t)
        tangents = self._leading_direction(t.ravel(), side)
        collapsed = ~tangents.any(axis=1)
        if collapsed.any():
            tangents[collapsed] = self._tangents_of_collapsed_spans(t.ravel()[collapsed])
        return tangents.reshape(*t.shape, 3)

    def _tangents_of_collapsed_spans(self, t: Array) -> Array:
        """Where a whole span is one point: the direction in which the curve next moves, or last moved."""
        start_tangents = self._leading_direction(self.breaks[:-1], "right")
        moving_spans = np.flatnonzero(start_tangents.any(axis=1))
        if not len(moving_spans):
            raise GeometryError("The curve has no direction: all its points are the same")
        final_tangent = self._leading_direction(self.breaks[moving_spans[-1:] + 1], "left")
        next_moving_span = self.breaks[moving_spans].searchsorted(t)
        return np.vstack([start_tangents[moving_spans], final_tangent])[next_moving_span]

    def _leading_direction(self, t: Array, side: Side) -> Array:
        """The direction of travel, from the lowest derivative that does not vanish; zero if all do."""
        result = np.zeros((len(t), 3))
        remaining = np.arange(len(t))
        span_widths = np.diff(self.breaks)[self.breaks[1:-1].searchsorted(t, side)]
        from_left = (t > self._basis.start) if side == "left" else (t == self._basis.end)
        for order in range(1, self.degree + 1):
            derivatives = self.derivative(t[remaining], order, side)
            nonzero = norm(derivatives) * span_widths[remaining] ** order > self._noise * self.degree**order
            # A curve that arrives from the left moves against a leading derivative of even order.
            signs = np.where(from_left[remaining], (-1) ** (order - 1), 1)
            result[remaining[nonzero]] = (unit(derivatives) * signs[:, None])[nonzero]
            remaining = remaining[~nonzero]
            if not len(remaining):
                break
        return result

    def tilt(self, t: Numbers) -> Array:
        """The tilt at parameters, in radians."""
        return self._channels_at(t)[..., 0]

    def radius(self, t: Numbers) -> Array:
        """The radius at parameters."""
        return self._channels_at(t)[..., 1]

    def _channels_at(self, t: Numbers) -> Array:
        t = self._basis.parameters(t)
        rows = self._spline.at(t.ravel()) if self._has_channels else np.empty((t.size, 4))
        return _tilts_and_radii(rows).reshape(*t.shape, 2)

    def length(self) -> float:
        """The length from start to end."""
        return self._arc.total

    def length_at(self, t: Numbers) -> Array:
        """The distance along the curve from its start."""
        t = self._basis.parameters(t)
        return self._arc.distance(t.ravel()).reshape(t.shape)[()]

    def parameter_at(self, length: Numbers) -> Array:
        """The parameter at a distance along the curve from its start."""
        distance = checks.numbers(length, "the length")
        total = self.length()
        outside = np.abs(distance - total / 2) > total * (0.5 + 1e-9)
        if outside.any():
            raise GeometryError(f"Expected a length from 0 to {total:g}, got {distance[outside].flat[0]:g}")
        return self._arc.parameter(np.clip(distance, 0, total).ravel()).reshape(distance.shape)[()]

    def split(self, t: float) -> tuple["Curve", "Curve"]:
        """The parts before and after `t`, which keep their parameter values."""
        before, after = self._spline.split(t)
        return Curve._of(before), Curve._of(after)

    def part(self, start: float, end: float) -> "Curve":
        """The part between two parameters. Past an open end, the curve is extended."""
        return Curve._of(self._spline.part(*checks.interval((start, end), "the part")))

    def subdivide(self, cuts: int = 1, spans: Numbers | None = None) -> "Curve":
        """Cut every span, or those with the given indices, into `cuts + 1` parts."""
        return Curve._of(self._spline.subdivide(cuts, spans))

    def insert_knot(self, t: Numbers, times: int = 1) -> "Curve":
        """The same shape with a knot, and so a control point, more at each `t`."""
        return Curve._of(self._spline.insert(t, times))

    def elevate(self, by: int = 1) -> "Curve":
        """The same shape at a higher degree, as smooth at its knots as before."""
        return Curve._of(self._spline.elevate(by))

    def reduce(self, tolerance: float, by: int = 1) -> "Curve":
        """Lower the degree, or raise ToleranceError if that moves the curve too far."""
        tolerance = checks.not_negative(tolerance, "the tolerance")
        result = Curve._of(approximate.lower_degree(self._spline, checks.whole(by, "by", 1)))
        require_within(self, result, tolerance, "Reducing the degree")
        return result

    def remove_knots(self, tolerance: float, knots: Numbers | None = None) -> "Curve":
        """Remove as many knots, of all or of those listed, as the tolerance allows."""
        tolerance = max(checks.not_negative(tolerance, "the tolerance"), 1e2 * self._noise)
        # A curve has no other direction to sample, so that step is the identity.
        return Curve._of(
            approximate.remove_knots(self._spline, tolerance, sample_across=np.asarray, only=knots)
        )

    def to_beziers(self) -> list["Curve"]:
        """One Bézier curve for each span, with the span's parameter values."""
        return [Curve._of(piece) for piece in self._spline.beziers()]

    def clamp(self) -> "Curve":
        """The same shape as an open curve that starts and ends on its end control points."""
        return Curve._of(self._spline.clamp())

    def reverse(self) -> "Curve":
        """The same shape, run backwards. Tilt changes sign, so that a ribbon stays as it is."""
        basis, rows = self._spline.reverse()
        signs = np.ones(rows.shape[1])
        if self._has_channels:
            signs[_TILT_COLUMN] = -1
        return Curve._of(Spline(basis, rows * signs))

    def with_domain(self, start: float, end: float) -> "Curve":
        """The same shape with its parameter running from `start` to `end`."""
        return Curve._of(self._spline.rescale(*checks.interval((start, end), "the domain")))

    def with_channels(self, *, tilts: Numbers | None = None, radii: Numbers | None = None) -> "Curve":
        """The same curve with other tilts, radii or both: one value, or one for each control point."""
        rows = self._full_spline.rows.copy()
        for column, name, values in ((_TILT_COLUMN, "tilts", tilts), (_RADIUS_COLUMN, "radii", radii)):
            if values is not None:
                channel = checks.numbers(values, name)
                if channel.ndim > 0:
                    channel = checks.per_point(channel, self.weights.shape, name, 0)
                rows[:, column] = self.weights * channel
        return self._with_rows(rows)

    def with_positive_weights(self) -> "Curve":
        """The same shape, with knots inserted until every weight is above zero."""
        if self.weights.min() > 0:
            return self
        return Curve._of(positive_form(self._spline))

    @property
    def _has_channels(self) -> bool:
        """Whether the rows carry tilt and radius."""
        return self._rows.shape[1] > 4

    @property
    def _spline(self) -> Spline:
        return Spline(self._basis, self._rows)

    @property
    def _full_spline(self) -> Spline:
        """The spline with its tilt and radius channels, even if the curve was given none."""
        if self._has_channels:
            return self._spline
        # Two more copies of the weight, times the default tilt of 0 and the default radius of 1.
        return Spline(self._basis, self._rows[:, [0, 1, 2, 3, 3, 3]] * [1, 1, 1, 1, 0, 1])

    @cached_property
    def _pieces(self) -> Pieces:
        return Pieces(self._spline, self.rational)

    @cached_property
    def _arc(self) -> ArcLength:
        curve = self.with_positive_weights()
        # At the origin, rounding errors depend on the curve's size and not on its position.
        at_origin = curve.with_points(curve.points - curve.points[0])
        return ArcLength(at_origin._speed, curve.breaks, at_origin._noise / 10)

    def _speed(self, t: Array) -> Array:
        """A method, since a lambda in the cached `_arc` could not be pickled."""
        return norm(self.derivative(t))

    def _with_rows(self, rows: Array) -> "Curve":
        return Curve._of(Spline(self._basis, rows))

    def _homogeneous_at(self, parameters: Array, orders: Orders) -> Array:
        return self._spline.at(parameters[:, 0], orders[0])

    def _homogeneous_jet(self, parameters: Array, all_orders: list[Orders]) -> dict[Orders, Array]:
        (max_order,) = max(all_orders)
        derivatives = np.empty((max_order + 1, len(parameters), 4))
        for block in blocks(len(parameters), _BLOCK_VALUES // self.degree):
            indices, factors = self._basis.stencils(parameters[block, 0], max_order)
            # For each parameter, factors [order, point] times control points [point, channel].
            nets = self.homogeneous.take(indices.T, axis=0)
            derivatives[:, block] = (factors.transpose(2, 0, 1) @ nets).swapaxes(0, 1)
        return {orders: derivatives[orders] for orders in all_orders}

    def _confine(self, parameters: Array) -> Array:
        return self._basis.confine(parameters)

    def _samples(self, density: int) -> Array:
        return approximate.spread_parameters(self._spline, density)[:, None]


def _tilts_and_radii(rows: Array) -> Array:
    """(n, 2) tilt and radius, from homogeneous rows; 0 and 1 if the rows do not carry them."""
    if rows.shape[1] == 4:
        return np.tile([0.0, 1.0], (len(rows), 1))
    return divide(rows[:, 4:], rows[:, 3:4])
