"""Tensor-product Bézier, B-spline and NURBS surfaces."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from math import isqrt

import numpy as np

from .. import checks
from ..arguments import Axis, Numbers, Pair, Points
from ..arrays import Array, blocks, grid_places, interval_of, thinned
from ..errors import GeometryError
from ..kernel import approximate
from ..kernel.basis import Basis
from ..kernel.pieces import finite_weights
from ..kernel.spline import Spline
from ..kernel.stencil import Stencil
from ..limits import MAX_DEGREE
from ..picture import wireframe
from .curve import Curve
from .deviation import require_within
from .finite import infinite
from .net import Orders, PatchNet, premultiplied, quotient_rule, require_normals

# Up to this many points across, a dense basis matrix is the fastest way to a grid.
_DENSE_COUNT = 48


def axis_index(axis: Axis) -> int:
    """0 for u and 1 for v, given as the number or the letter."""
    return int(checks.choice(axis, "the axis", (0, 1, "u", "v", "U", "V")) in (1, "v", "V"))


def axis_indices(axis: Axis | None) -> tuple[int, ...]:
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
        return wireframe(np.concatenate([grid[::8], grid.swapaxes(0, 1)[::8]]))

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
        along, across = self._bases
        return (along.start, along.end), (across.start, across.end)

    @property
    def periodic(self) -> tuple[bool, bool]:
        """Whether u and v wrap round."""
        return self._bases[0].periodic, self._bases[1].periodic

    def evaluate(self, u: Numbers, v: Numbers) -> Array:
        """The points at pairs of parameters, which broadcast against each other."""
        places, shape = self._places(u, v)
        return self._at(places).reshape(*shape, 3)

    def evaluate_grid(self, us: Numbers, vs: Numbers) -> Array:
        """The points at every u with every v, shaped (len(us), len(vs), 3)."""
        along, across = self._bases
        us, vs = along.parameters(us, "u").ravel(), across.parameters(vs, "v").ravel()
        strips = Spline(across, self._rows.swapaxes(0, 1)).at(vs).swapaxes(0, 1)
        points, weights = np.ascontiguousarray(strips[..., :3]), strips[..., 3].copy()
        stencil = along.stencil(us)
        if along.count > _DENSE_COUNT:
            result = stencil.apply(points)
            return result / finite_weights(stencil.apply(weights))[..., None] if self.rational else result
        matrix, result = stencil.matrix(along.count), np.empty((len(us), 3 * len(vs)))
        # With a weight for each coordinate, the division runs straight through memory.
        points, weights = points.reshape(along.count, -1), weights.repeat(3 * self.rational, axis=1)
        positive, lowest, highest = (
            self.weights.min() > 0,
            stencil.indices.min(axis=0),
            stencil.indices.max(axis=0),
        )
        for block in blocks(len(us), 10_000 // max(len(vs), 1)):
            used = slice(lowest[block].min(), highest[block].max() + 1)
            np.matmul(matrix[block, used], points[used], out=result[block])
            if self.rational:
                sums = matrix[block, used] @ weights[used]
                result[block] /= sums if positive else finite_weights(sums)
        return result.reshape(len(us), len(vs), 3)

    def derivative(self, u: Numbers, v: Numbers, order: tuple[int, int] = (1, 0)) -> Array:
        """The partial derivative taken `order[0]` times in u and `order[1]` times in v."""
        orders = tuple(checks.whole(k, "the order", 0, MAX_DEGREE) for k in checks.pair(order, "order"))
        places, shape = self._places(u, v)
        return self._jet(places, orders)[orders].reshape(*shape, 3)

    def normal(self, u: Numbers, v: Numbers) -> Array:
        """The unit normal, along the u derivative crossed with the v derivative; right at poles."""
        places, shape = self._places(u, v)
        return require_normals(self._normals_at(places)).reshape(*shape, 3)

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
        return self._changed(axis, lambda spline: spline.subdivide(cuts, spans))

    def elevate(self, by: int = 1, axis: Axis | None = None) -> "Surface":
        """The same shape at a higher degree, as smooth at its knots as before."""
        return self._changed(axis, lambda spline: spline.elevate(by))

    def reduce(self, tolerance: float, by: int = 1, axis: Axis | None = None) -> "Surface":
        """Lower the degree, or raise ToleranceError if that moves the surface too far."""
        tolerance, by = checks.not_negative(tolerance, "the tolerance"), checks.whole(by, "by", 1)
        result = self._changed(axis, lambda spline: approximate.lower_degree(spline, by))
        require_within(self, result, tolerance, "Reducing the degree")
        return result

    def remove_knots(
        self, tolerance: float, axis: Axis | None = None, knots: Numbers | None = None
    ) -> "Surface":
        """Remove as many knots, of all or of those listed, as the tolerance allows."""
        tolerance = max(checks.not_negative(tolerance, "the tolerance"), 1e2 * self._noise)
        result, axes = self, axis_indices(axis)
        for index in axes:
            other = result._bases[1 - index]
            across = other.stencil(approximate.sample_parameters(other))
            fewer = approximate.remove_knots(
                result._along(index),
                tolerance / len(axes),
                partial(_applied_across, across),
                knots,
            )
            result = result._from(index, fewer)
        return result

    def to_beziers(self) -> list["Surface"]:
        """One Bézier patch for each pair of spans, with v changing fastest."""
        strips = [self._from(0, strip) for strip in self._along(0).beziers()]
        return [strip._from(1, patch) for strip in strips for patch in strip._along(1).beziers()]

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
        return self._changed(axis, Spline.clamp)

    def reverse(self, axis: Axis) -> "Surface":
        """The same shape with one parameter run backwards, which turns its normals round."""
        return self._from(axis, self._along(axis).reverse())

    def transpose(self) -> "Surface":
        """The same shape with u and v swapped, which turns its normals round."""
        return Surface._of(self._bases[::-1], self._rows.swapaxes(0, 1))

    def with_domain(self, start: float, end: float, axis: Axis | None = None) -> "Surface":
        """The same shape with a parameter running from `start` to `end`."""
        ends = checks.interval((start, end), "the domain")
        return self._changed(axis, lambda spline: spline.rescale(*ends))

    def with_positive_weights(self) -> "Surface":
        """The same shape, subdivided until every weight is above zero."""
        if self.weights.min() > 0:
            return self
        weights = self._homogeneous_at(self._samples(2), (0, 0))[:, 3]
        result = self._with_rows(self._rows * np.sign(weights[0]))
        while (weights * weights[0]).min() > 0 and result.weights.size < 100_000:
            if result.weights.min() > 0:
                return result
            result = result.subdivide()
        raise infinite()

    @cached_property
    def _sides(self) -> list[Array | None]:
        """For u and for v, the control points of the two sides at its ends; None if it is periodic."""
        found: list[Array | None] = []
        for axis, basis in enumerate(self._bases):
            if basis.clamped:
                found.append(self.points.swapaxes(0, axis)[:: basis.count - 1])
            else:
                ends = None if basis.periodic else self._along(axis).at(np.array(self.domain[axis]))
                found.append(None if ends is None else ends[..., :3] / ends[..., 3:])
        return found

    def _along(self, axis: Axis) -> Spline:
        index = axis_index(axis)
        return Spline(self._bases[index], self._rows.swapaxes(0, index))

    def _from(self, axis: Axis, spline: Spline) -> "Surface":
        index = axis_index(axis)
        bases = (self._bases[0], spline.basis) if index else (spline.basis, self._bases[1])
        return Surface._of(bases, spline.rows.swapaxes(0, index))

    def _changed(self, axis: Axis | None, change: Callable[[Spline], Spline]) -> "Surface":
        result = self
        for index in axis_indices(axis):
            result = result._from(index, change(result._along(index)))
        return result

    def _places(self, u: Numbers, v: Numbers) -> tuple[Array, tuple[int, ...]]:
        u, v = self._bases[0].parameters(u, "u"), self._bases[1].parameters(v, "v")
        try:
            u, v = np.broadcast_arrays(u, v)
        except ValueError:
            raise GeometryError(f"Expected u and v of one shape, got {u.shape} and {v.shape}") from None
        return np.column_stack([u.ravel(), v.ravel()]), u.shape

    def _normals_on_grid(self, us: Array, vs: Array) -> Array:
        """As `_normals_at`, for every u with every v; v changes fastest."""
        (rows, along), (columns, across) = self._bases[0].stencils(us, 1), self._bases[1].stencils(vs, 1)
        strips = [Stencil(columns, own).apply(self._rows.swapaxes(0, 1)).transpose(1, 2, 0) for own in across]
        jet: dict[Orders, Array] = {
            # With the coordinates apart in memory, numpy works through long runs.
            (i, j): Stencil(rows, along[i]).apply(strips[j]).swapaxes(0, 1).reshape(4, -1).T
            for i, j in ((0, 0), (0, 1), (1, 0))
        }
        return self._normals_from(grid_places(us, vs), quotient_rule(jet, self.rational))

    def _surroundings(self, places: Array) -> tuple[Array, Array]:
        inward, scales = np.empty_like(places), np.empty_like(places)
        for axis, breaks in enumerate(self.breaks):
            span = interval_of(breaks, places[:, axis])
            scales[:, axis] = np.diff(breaks)[span]
            inward[:, axis] = breaks[span] + scales[:, axis] / 2 - places[:, axis]
        return inward, scales

    def _with_rows(self, rows: Array) -> "Surface":
        return Surface._of(self._bases, rows)

    def _homogeneous_at(self, places: Array, orders: Orders) -> Array:
        along, across = self._bases
        flat, result = self._rows.reshape(-1, 4), np.empty((len(places), 4))
        for block in blocks(len(places), 60_000 // ((along.degree + 1) * (across.degree + 1))):
            rows, row_factors = along.stencil(places[block, 0], orders[0])
            columns, column_factors = across.stencil(places[block, 1], orders[1])
            acting = (rows[:, None] * across.count + columns).reshape(-1, rows.shape[1])
            factors = (row_factors[:, None] * column_factors).reshape(acting.shape)
            result[block] = np.einsum("km,kmc->mc", factors, flat.take(acting, axis=0))
        return result

    def _homogeneous_jet(self, places: Array, wanted: list[Orders]) -> dict[Orders, Array]:
        along, across = self._bases
        highest = [max(orders) for orders in zip(*wanted, strict=True)]
        flat, result = self._rows.reshape(-1, 4), np.empty((len(places), highest[0] + 1, highest[1] + 1, 4))
        for block in blocks(len(places), 30_000 // ((along.degree + 1) * (across.degree + 1))):
            rows, row_factors = along.stencils(places[block, 0], highest[0])
            columns, column_factors = across.stencils(places[block, 1], highest[1])
            nets = flat.take(rows.T[:, :, None] * across.count + columns.T[:, None], axis=0)
            first, second = (
                np.ascontiguousarray(own.transpose(2, 0, 1)) for own in (row_factors, column_factors)
            )
            lines = first @ nets.reshape(len(nets), along.degree + 1, -1)
            result[block] = second[:, None] @ lines.reshape(len(nets), highest[0] + 1, -1, 4)
        return {(i, j): result[:, i, j] for i, j in wanted}

    def _confine(self, places: Array) -> Array:
        return np.column_stack([basis.confine(t) for basis, t in zip(self._bases, places.T, strict=True)])

    def _some_samples(self, most: int) -> Array:
        runs = [approximate.sample_parameters(basis) for basis in self._bases]
        if self.rational and self.weights.size <= most:
            runs = [approximate.spread_parameters(self._along(axis), 2) for axis in (0, 1)]
        each = max(isqrt(most), most // min(map(len, runs)))
        return grid_places(*(np.union1d(thinned(t, each), t[[0, -1]]) for t in runs))

    def _samples(self, density: int) -> Array:
        return grid_places(*(approximate.spread_parameters(self._along(axis), density) for axis in (0, 1)))


def _applied_across(stencil: Stencil, rows: Array) -> Array:
    return stencil.apply(rows.swapaxes(0, 1)).swapaxes(0, 1)


def _checked_bases(
    grid: Array, degree: Pair[int], knots: Sequence[Numbers | None] | None, periodic: Pair[bool]
) -> tuple[Basis, Basis]:
    arguments = checks.pair(degree, "degree"), checks.pair(knots, "knots"), checks.pair(periodic, "periodic")
    bases = []
    for name, count, one_degree, one_knots, wraps in zip("uv", grid.shape[:2], *arguments, strict=True):
        try:
            bases.append(Basis.checked(count, one_degree, one_knots, wraps))
        except GeometryError as error:
            raise GeometryError(f"{error} (along {name})") from None
    return bases[0], bases[1]
