"""Tensor-product Bézier, B-spline and NURBS surfaces."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from math import isqrt

import numpy as np

from .. import checks
from ..arguments import Axis, Numbers, Pair, Points
from ..arrays import Array, interval_of, subsample, uv_grid
from ..errors import GeometryError
from ..kernel import approximate, tensor_product
from ..kernel.basis import Basis
from ..kernel.spline import Spline
from ..kernel.stencil import Stencil
from ..limits import MAX_DEGREE
from ..picture import wireframe
from .curve import Curve
from .deviation import require_within
from .finite import infinite_shape_error
from .net import Orders, PatchNet, premultiplied, quotient_rule, require_normals

# Subdivision gives up on making the weights positive once the net has this many points.
_MAX_SUBDIVIDED_POINTS = 100_000


def axis_index(axis: Axis) -> int:
    """0 for u and 1 for v, given as the number or the letter."""
    checks.choice(axis, "the axis", (0, 1, "u", "v", "U", "V"))
    return 1 if axis in (1, "v", "V") else 0


def axis_indices(axis: Axis | None) -> tuple[int, ...]:
    """The index of the given axis, or both for None."""
    return (0, 1) if axis is None else (axis_index(axis),)


class Surface(PatchNet):
    """A surface with control points `points[u][v]`. An axis is 0 or "u", 1 or "v"; None is both.

    `degree`, `knots` and `periodic` are those of a `Curve`, along u and along v.
    """

    def __init__(
        self,
        points: Points,
        degree: Pair[int] = (3, 3),
        knots: Sequence[Numbers | None] | None = None,
        weights: Numbers | None = None,
        periodic: Pair[bool] = (False, False),
    ) -> None:
        points = checks.points(points, 2)
        self._bases = _checked_bases(points, degree, knots, periodic)
        self._store(premultiplied(points, checks.weights(weights, points.shape[:2])), points)

    @classmethod
    def bezier(cls, points: Points, weights: Numbers | None = None) -> "Surface":
        """One patch, whose degrees are one less than the numbers of points."""
        points = checks.points(points, 2)
        return cls(points, [max(count - 1, 1) for count in points.shape[:2]], weights=weights)

    @classmethod
    def from_homogeneous(
        cls,
        points: Points,
        degree: Pair[int],
        knots: Sequence[Numbers | None] | None = None,
        periodic: Pair[bool] = (False, False),
    ) -> "Surface":
        """From a grid of rows (wx, wy, wz, w). A weight may be zero or negative."""
        rows = checks.homogeneous(points, 2)
        return cls._of(_checked_bases(rows, degree, knots, periodic), rows)

    @classmethod
    def _of(cls, bases: tuple[Basis, Basis], rows: Array) -> "Surface":
        surface = cls.__new__(cls)
        surface._bases = bases
        surface._store(rows)
        return surface

    def _repr_svg_(self) -> str:
        grid = self.evaluate_grid(*(np.linspace(*ends, 97) for ends in self.domain))
        iso_lines = np.concatenate([grid[::8], grid.swapaxes(0, 1)[::8]])
        return wireframe(iso_lines)

    def __repr__(self) -> str:
        return "<Surface: degree {}×{}, {}×{} points>".format(*self.degree, *self.weights.shape)

    @property
    def degree(self) -> tuple[int, int]:
        """The degree along u and along v."""
        return self._bases[0].degree, self._bases[1].degree

    @property
    def knots(self) -> tuple[Array, Array]:
        """The whole knot vectors along u and along v."""
        return self._bases[0].knots, self._bases[1].knots

    @property
    def breaks(self) -> tuple[Array, Array]:
        """The distinct knots of the domain, along u and along v."""
        return self._bases[0].breaks, self._bases[1].breaks

    @property
    def domain(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The first and the last parameter, of u and of v."""
        u_basis, v_basis = self._bases
        return (u_basis.start, u_basis.end), (v_basis.start, v_basis.end)

    @property
    def periodic(self) -> tuple[bool, bool]:
        """Whether u and v wrap round."""
        return self._bases[0].periodic, self._bases[1].periodic

    def evaluate(self, u: Numbers, v: Numbers) -> Array:
        """The points at pairs of parameters, which broadcast against each other."""
        uv, shape = self._checked_parameters(u, v)
        return self._at(uv).reshape(*shape, 3)

    def evaluate_grid(self, us: Numbers, vs: Numbers) -> Array:
        """The points at every u with every v, shaped (len(us), len(vs), 3)."""
        u_basis, v_basis = self._bases
        us = u_basis.parameters(us, "u").ravel()
        vs = v_basis.parameters(vs, "v").ravel()
        return tensor_product.points_on_grid(self._bases, self._rows, us, vs, self.rational)

    def derivative(self, u: Numbers, v: Numbers, order: tuple[int, int] = (1, 0)) -> Array:
        """The partial derivative taken `order[0]` times in u and `order[1]` times in v."""
        orders = tuple(checks.whole(k, "the order", 0, MAX_DEGREE) for k in checks.pair(order, "order"))
        uv, shape = self._checked_parameters(u, v)
        return self._jet(uv, orders)[orders].reshape(*shape, 3)

    def normal(self, u: Numbers, v: Numbers) -> Array:
        """The unit normal, along the u derivative crossed with the v derivative; at a pole, its limit."""
        uv, shape = self._checked_parameters(u, v)
        return require_normals(self._normals_at(uv)).reshape(*shape, 3)

    def split(self, t: float, axis: Axis) -> tuple["Surface", "Surface"]:
        """The parts before and after `t`, which keep their parameter values."""
        before, after = self._along(axis).split(t)
        return self._from(axis, before), self._from(axis, after)

    def part(self, start: float, end: float, axis: Axis) -> "Surface":
        """The strip between two parameters. Past an open edge, the surface is extended."""
        return self._from(axis, self._along(axis).part(*checks.interval((start, end), "the part")))

    def insert_knot(self, t: Numbers, axis: Axis, times: int = 1) -> "Surface":
        """The same shape with a row of control points more at each `t`."""
        return self._from(axis, self._along(axis).insert(t, times))

    def subdivide(self, axis: Axis | None = None, cuts: int = 1, spans: Numbers | None = None) -> "Surface":
        """Cut every span, or those with the given indices, into `cuts + 1` parts."""
        return self._change_along(axis, lambda spline: spline.subdivide(cuts, spans))

    def elevate(self, by: int = 1, axis: Axis | None = None) -> "Surface":
        """The same shape at a higher degree, as smooth at its knots as before."""
        return self._change_along(axis, lambda spline: spline.elevate(by))

    def reduce(self, tolerance: float, by: int = 1, axis: Axis | None = None) -> "Surface":
        """Lower the degree, or raise ToleranceError if that moves the surface too far."""
        tolerance = checks.not_negative(tolerance, "the tolerance")
        by = checks.whole(by, "by", 1)
        result = self._change_along(axis, lambda spline: approximate.lower_degree(spline, by))
        require_within(self, result, tolerance, "Reducing the degree")
        return result

    def remove_knots(
        self, tolerance: float, axis: Axis | None = None, knots: Numbers | None = None
    ) -> "Surface":
        """Remove as many knots, of all or of those listed, as the tolerance allows."""
        tolerance = max(checks.not_negative(tolerance, "the tolerance"), 1e2 * self._noise)
        axes = axis_indices(axis)
        result = self
        for index in axes:
            other_basis = result._bases[1 - index]
            other_stencil = other_basis.stencil(approximate.sample_parameters(other_basis))
            spline = approximate.remove_knots(
                result._along(index),
                tolerance / len(axes),
                sample_across=partial(_apply_along_second_axis, other_stencil),
                only=knots,
            )
            result = result._from(index, spline)
        return result

    def to_beziers(self) -> list["Surface"]:
        """One Bézier patch for each pair of spans, with v changing fastest."""
        patches: list[Surface] = []
        for u_span in self._along(0).beziers():
            strip = self._from(0, u_span)
            patches.extend(strip._from(1, v_span) for v_span in strip._along(1).beziers())
        return patches

    def iso_curve(self, t: float, axis: Axis) -> Curve:
        """The curve on which the parameter of `axis` stays at `t`."""
        spline = self._along(axis)
        rows = spline.at(spline.basis.parameters([checks.number(t, "the parameter")]))[0]
        return Curve._of(Spline(self._bases[1 - axis_index(axis)], rows))

    def boundaries(self) -> list[Curve]:
        """The edges at the start and end of u, then of v. A periodic direction has none."""
        open_axes = [axis for axis in (0, 1) if not self.periodic[axis]]
        return [self.iso_curve(t, axis) for axis in open_axes for t in self.domain[axis]]

    def clamp(self, axis: Axis | None = None) -> "Surface":
        """The same shape, open, with its edges on the outer rows of control points."""
        return self._change_along(axis, Spline.clamp)

    def reverse(self, axis: Axis) -> "Surface":
        """The same shape with one parameter run backwards, which turns its normals round."""
        return self._from(axis, self._along(axis).reverse())

    def transpose(self) -> "Surface":
        """The same shape with u and v swapped, which turns its normals round."""
        return Surface._of(self._bases[::-1], self._rows.swapaxes(0, 1))

    def with_domain(self, start: float, end: float, axis: Axis | None = None) -> "Surface":
        """The same shape with a parameter running from `start` to `end`."""
        ends = checks.interval((start, end), "the domain")
        return self._change_along(axis, lambda spline: spline.rescale(*ends))

    def with_positive_weights(self) -> "Surface":
        """The same shape, subdivided until every weight is above zero."""
        if self.weights.min() > 0:
            return self
        denominators = self._homogeneous_at(self._samples(2), (0, 0))[:, 3]
        result = self._with_rows(self._rows * np.sign(denominators[0]))
        # Under subdivision the weights converge to the denominator, so that must not change its sign.
        has_one_sign = (denominators * denominators[0]).min() > 0
        while has_one_sign and result.weights.size < _MAX_SUBDIVIDED_POINTS:
            if result.weights.min() > 0:
                return result
            result = result.subdivide()
        raise infinite_shape_error()

    @cached_property
    def _sides(self) -> list[Array | None]:
        """For u and for v, (2, n, 3): the control points of the sides at its ends; None if it is periodic."""
        sides: list[Array | None] = []
        for axis, basis in enumerate(self._bases):
            if basis.periodic:
                sides.append(None)
            elif basis.clamped:
                first_and_last = slice(None, None, basis.count - 1)
                sides.append(self.points.swapaxes(0, axis)[first_and_last])
            else:
                rows = self._along(axis).at(np.array(self.domain[axis]))
                sides.append(rows[..., :3] / rows[..., 3:])
        return sides

    def _along(self, axis: Axis) -> Spline:
        """The surface as a spline along one axis, with whole rows of the net as its coefficients."""
        index = axis_index(axis)
        return Spline(self._bases[index], self._rows.swapaxes(0, index))

    def _from(self, axis: Axis, spline: Spline) -> "Surface":
        """The inverse of `_along`: the surface with this spline along the axis, and the same other basis."""
        index = axis_index(axis)
        u_basis, v_basis = self._bases
        bases = (spline.basis, v_basis) if index == 0 else (u_basis, spline.basis)
        return Surface._of(bases, spline.rows.swapaxes(0, index))

    def _change_along(self, axis: Axis | None, change: Callable[[Spline], Spline]) -> "Surface":
        """Apply a change of spline along one axis, or along each in turn for None."""
        result = self
        for index in axis_indices(axis):
            result = result._from(index, change(result._along(index)))
        return result

    def _checked_parameters(self, u: Numbers, v: Numbers) -> tuple[Array, tuple[int, ...]]:
        """A caller's parameters as checked rows (u, v), and the shape to which they broadcast."""
        u = self._bases[0].parameters(u, "u")
        v = self._bases[1].parameters(v, "v")
        try:
            u, v = np.broadcast_arrays(u, v)
        except ValueError:
            raise GeometryError(f"Expected u and v of one shape, got {u.shape} and {v.shape}") from None
        return np.column_stack([u.ravel(), v.ravel()]), u.shape

    def _normals_on_grid(self, us: Array, vs: Array) -> Array:
        """Like `_normals_at`, for every u with every v; v changes fastest."""
        jet = tensor_product.first_order_jet_on_grid(self._bases, self._rows, us, vs)
        return self._normals_from_jet(uv_grid(us, vs), quotient_rule(jet, self.rational))

    def _piece_offsets_and_widths(self, uv: Array) -> tuple[Array, Array]:
        inward = np.empty_like(uv)
        widths = np.empty_like(uv)
        for axis, breaks in enumerate(self.breaks):
            spans = interval_of(breaks, uv[:, axis])
            widths[:, axis] = np.diff(breaks)[spans]
            inward[:, axis] = breaks[spans] + widths[:, axis] / 2 - uv[:, axis]
        return inward, widths

    def _with_rows(self, rows: Array) -> "Surface":
        return Surface._of(self._bases, rows)

    def _homogeneous_at(self, uv: Array, orders: Orders) -> Array:
        return tensor_product.derivative_at(self._bases, self._rows, uv, orders)

    def _homogeneous_jet(self, uv: Array, all_orders: list[Orders]) -> dict[Orders, Array]:
        max_u_order = max(orders[0] for orders in all_orders)
        max_v_order = max(orders[1] for orders in all_orders)
        jet = tensor_product.jet_at(self._bases, self._rows, uv, max_u_order, max_v_order)
        return {(u_order, v_order): jet[:, u_order, v_order] for u_order, v_order in all_orders}

    def _confine(self, uv: Array) -> Array:
        return np.column_stack([basis.confine(t) for basis, t in zip(self._bases, uv.T, strict=True)])

    def _limited_samples(self, max_count: int) -> Array:
        if self.rational and self.weights.size <= max_count:
            us, vs = (approximate.spread_parameters(self._along(axis), 2) for axis in (0, 1))
        else:
            us, vs = (approximate.sample_parameters(basis) for basis in self._bases)
        # If one direction has few samples, the other may have more than the square root.
        max_per_axis = max(isqrt(max_count), max_count // min(len(us), len(vs)))
        return uv_grid(_subsample_with_ends(us, max_per_axis), _subsample_with_ends(vs, max_per_axis))

    def _samples(self, density: int) -> Array:
        us, vs = (approximate.spread_parameters(self._along(axis), density) for axis in (0, 1))
        return uv_grid(us, vs)


def _subsample_with_ends(t: Array, max_count: int) -> Array:
    return np.union1d(subsample(t, max_count), t[[0, -1]])


def _apply_along_second_axis(stencil: Stencil, rows: Array) -> Array:
    return stencil.apply(rows.swapaxes(0, 1)).swapaxes(0, 1)


def _checked_bases(
    grid: Array, degree: Pair[int], knots: Sequence[Numbers | None] | None, periodic: Pair[bool]
) -> tuple[Basis, Basis]:
    """The bases that a caller's arguments describe. An error says along which axis it arose."""
    degree_pair = checks.pair(degree, "degree")
    knots_pair = checks.pair(knots, "knots")
    periodic_pair = checks.pair(periodic, "periodic")
    bases = []
    for axis, name in enumerate("uv"):
        try:
            basis = Basis.checked(grid.shape[axis], degree_pair[axis], knots_pair[axis], periodic_pair[axis])
        except GeometryError as error:
            raise GeometryError(f"{error} (along {name})") from None
        bases.append(basis)
    return bases[0], bases[1]
