"""A B-spline basis: a degree and knots, open or periodic."""

from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from .. import checks
from ..arguments import Numbers
from ..arrays import Array, blocks, read_only
from ..errors import GeometryError
from ..limits import MAX_DEGREE, SAME_PARAMETER
from .stencil import Stencil

Side = Literal["left", "right"]
# Models repeat a few small bases many times over. Up to this size they are cached, with all that they cache.
MAX_CACHED_SIZE = 128
# The recurrence works on about this many values at a time, so that they stay in the processor's cache.
_BLOCK_VALUES = 16_000


class Basis:
    """Function i is non-zero on `knots[i : i + degree + 2]`. A periodic basis wraps round its domain."""

    def __init__(self, degree: int, knots: Array, periodic: bool = False) -> None:
        self.degree = degree
        #: (count + degree + 1,) the knot vector. The domain starts at `knots[degree]`.
        self.knots = read_only(knots)
        self.periodic = periodic
        #: The number of basis functions, and so of control points.
        self.count = len(knots) - degree - 1
        self.start = float(knots[degree])
        self.end = float(knots[-1] if periodic else knots[self.count])
        self.width = self.end - self.start

    @classmethod
    def uniform(cls, count: int, degree: int, periodic: bool = False) -> "Basis":
        """Even spans on [0, 1], clamped unless periodic."""
        span_count = count if periodic else count - degree
        return cls.over(np.arange(span_count + 1) / span_count, degree, periodic)

    @classmethod
    def over(cls, inner: Array, degree: int, periodic: bool = False) -> "Basis":
        """The clamped or periodic basis with these knots from the domain's start to its end."""
        if len(inner) > MAX_CACHED_SIZE:
            return _basis_over(inner, degree, periodic)
        return _cached_basis_over(np.asarray(inner, float).tobytes(), degree, periodic)

    @classmethod
    def from_breaks(cls, breaks: Array, repeats: Array | int, degree: int, periodic: bool) -> "Basis":
        """Knots at the breaks, each so many times. A seam takes the count of the last break."""
        counts: Array = np.zeros(len(breaks), dtype=int) + repeats
        # `over` adds the copies that clamp the ends or continue the period.
        counts[0] = 1
        if not periodic:
            counts[-1] = 1
        return cls.over(np.repeat(breaks, counts), degree, periodic)

    @classmethod
    def checked(cls, count: int, degree: int, knots: Numbers | None, periodic: bool) -> "Basis":
        """The basis that a caller's arguments describe."""
        degree = checks.whole(degree, "the degree", 1, MAX_DEGREE)
        periodic = bool(checks.choice(periodic, "periodic", (False, True)))
        min_count = 2 if periodic else degree + 1
        if count < min_count:
            raise GeometryError(f"Expected at least {min_count} points for degree {degree}, got {count}")
        if knots is None:
            return cls.uniform(count, degree, periodic)
        values = np.array(checks.numbers(knots, "knots"))
        if values.ndim != 1:
            raise GeometryError(f"Expected knots as a flat list, got shape {values.shape}")
        decreasing = np.flatnonzero(values[1:] < values[:-1])
        if len(decreasing):
            high, low = values[decreasing[0] : decreasing[0] + 2]
            raise GeometryError(f"Expected knots that never decrease, got {low:g} after {high:g}")
        if periodic:
            return _periodic_basis(count, degree, values)._sound
        return _open_basis(count, degree, values)._sound

    @cached_property
    def _sound(self) -> "Basis":
        """The basis itself, once its knots are validated. As a cached property, that is done only once."""
        if self.width <= 0:
            raise GeometryError(f"Expected knots that span a range, got only {self.start:g}")
        values, repeats = np.unique(self.padded if self.periodic else self.knots, return_counts=True)
        max_repeats = np.full(len(values), self.degree)
        if not self.periodic:
            max_repeats[(values <= self.start) | (values >= self.end)] += 1
        if (repeats > max_repeats).any():
            worst = np.argmax(repeats - max_repeats)
            raise GeometryError(
                f"Expected the knot {values[worst]:g} at most {max_repeats[worst]} times at degree "
                f"{self.degree}, got it {repeats[worst]} times"
            )
        return self

    @property
    def inner(self) -> Array:
        """The knots from the start of the domain to its end."""
        if self.periodic:
            return self.knots[self.degree :]
        return self.knots[self.degree : self.count + 1]

    @property
    def margin(self) -> int:
        """How many knots `padded` has before `knots`."""
        return 2 * self.degree + 2

    @cached_property
    def padded(self) -> Array:
        """The knots, continued past both ends so that no formula runs out of them."""
        if self.periodic:
            return _extend_periodically(self.inner, self.margin + self.degree, self.margin + self.degree)
        before = np.full(self.margin, self.knots[0])
        after = np.full(self.margin, self.knots[-1])
        return np.concatenate([before, self.knots, after])

    @cached_property
    def breaks(self) -> Array:
        """The distinct knots of the domain."""
        inner = self.inner
        is_distinct = np.concatenate([[True], inner[1:] > inner[:-1]])
        return read_only(inner[is_distinct])

    @cached_property
    def repeats(self) -> Array:
        """The multiplicity of each break."""
        return self.multiplicity(self.breaks)

    @cached_property
    def joints(self) -> Array:
        """The inner breaks at which a shape may have a corner."""
        inner_breaks = self.breaks[1:-1]
        if not len(inner_breaks):
            return inner_breaks
        return inner_breaks[self.repeats[1:-1] >= self.degree]

    @property
    def clamped(self) -> bool:
        """Whether a curve starts and ends on its end control points."""
        return not self.periodic and self.knots[0] == self.start and self.knots[-1] == self.end

    @cached_property
    def in_bezier_form(self) -> bool:
        """Whether the control points are the Bézier points of the spans, starting with point 0."""
        starts_at_point_0 = self.knots[1] == self.start and self.knots[self.degree + 1] > self.start
        bezier_count = (len(self.breaks) - 1) * self.degree
        if not self.periodic:
            bezier_count += 1
        return bool(starts_at_point_0 and self.count == bezier_count and self.repeats.min() >= self.degree)

    @property
    def slack(self) -> float:
        """Parameters closer than this count as equal. It allows for rounding in a domain far from zero."""
        return SAME_PARAMETER * self.width + 1e-15 * max(abs(self.start), abs(self.end))

    @cached_property
    def greville(self) -> Array:
        """The Greville abscissa of each control point: about where it has the most influence."""
        windows = np.lib.stride_tricks.sliding_window_view(self.knots[1:-1], self.degree)
        # Rounding may put the mean of equal knots beside them.
        return np.clip(windows.mean(axis=1), windows[:, 0], windows[:, -1])

    def multiplicity(self, values: Array | float) -> Array:
        """How many knots equal each value."""
        knots = self.padded if self.periodic else self.knots
        return knots.searchsorted(values, "right") - knots.searchsorted(values)

    def rescaled(self, start: float, end: float) -> "Basis":
        """The same basis on another domain, whose ends are met exactly."""
        fractions = (self.knots - self.start) / self.width
        knots = np.where(fractions == 1, end, start + fractions * (end - start))
        return Basis(self.degree, knots, self.periodic)

    def confine(self, t: Array) -> Array:
        """The parameters, wrapped or clipped into the domain."""
        if self.periodic:
            outside = (t < self.start) | (t > self.end)
            t = np.where(outside, self.start + (t - self.start) % self.width, t)
        return np.minimum(np.maximum(t, self.start), self.end)

    def parameters(self, values: Numbers, name: str = "the parameter") -> Array:
        """A caller's parameters, checked and confined. Past an open end, only rounding errors are allowed."""
        is_float_array = type(values) is np.ndarray and values.dtype == float
        t = np.asarray(values) if is_float_array else checks.numbers(values, name)
        if t.size == 0:
            return t
        low, high = t.min(), t.max()
        if self.start <= low and high <= self.end:  # and so they are finite
            return t
        checks.numbers(t, name)
        too_low = low < self.start - self.slack
        too_high = high > self.end + self.slack
        if not self.periodic and (too_low or too_high):
            outlier = float(low if too_low else high)
            raise GeometryError(f"Expected {name} in [{self.start:g}, {self.end:g}], got {outlier!r}")
        return self.confine(t)

    def snap(self, t: Array | float, slack: float | None = None) -> Array:
        """Move parameters that nearly hit a knot onto it, so that no sliver of a span is made."""
        if slack is None:
            slack = self.slack
        span_middles = (self.breaks[1:] + self.breaks[:-1]) / 2
        nearest = self.breaks[span_middles.searchsorted(t)]
        return np.where(np.abs(t - nearest) <= slack, nearest, t)

    def spans(self, t: Array, side: Side = "right") -> Array:
        """For each parameter, the index in `padded` of the knot that starts its span.

        At a knot, `side` says which of the two spans counts.
        """
        return self._span_starts[self.breaks[1:-1].searchsorted(t, side)]

    @cached_property
    def _span_starts(self) -> Array:
        """(spans,) the index in `padded` of the knot that starts each span."""
        return self.padded.searchsorted(self.breaks[:-1], "right") - 1

    def window(self, spans: Array) -> Array:
        """The 2 × degree knots that shape each span, one span to a column."""
        offsets = np.arange(1 - self.degree, self.degree + 1)
        return self.padded[spans + offsets[:, None]]

    def control_indices(self, spans: Array) -> Array:
        """The indices of the degree + 1 control points that act on each span, one span to a column."""
        offsets = np.arange(-self.degree - self.margin, 1 - self.margin)
        indices = spans + offsets[:, None]
        if self.periodic:
            return indices % self.count
        return np.minimum(np.maximum(indices, 0), self.count - 1)

    @cached_property
    def span_points(self) -> Array:
        """(spans, degree + 1) the indices of the control points that act on each span."""
        return self.control_indices(self.spans(self.breaks[:-1])).T

    def stencil(self, t: Array, order: int = 0, side: Side = "right") -> Stencil:
        """The basis functions, or a derivative of them, at parameters in the domain."""
        if len(t) * self.degree > _BLOCK_VALUES:
            block_size = _BLOCK_VALUES // self.degree
            parts = [self.stencil(t[block], order, side) for block in blocks(len(t), block_size)]
            return Stencil(
                np.concatenate([part.indices for part in parts], axis=1),
                np.concatenate([part.factors for part in parts], axis=1),
            )
        spans = self.spans(t, side)
        window = self.window(spans)
        # Derivatives of a higher order than the degree are zero.
        values = np.full((1, len(t)), 1.0 if order <= self.degree else 0.0)
        for degree in range(1, self.degree + 1):
            if degree <= self.degree - order:
                values = cox_de_boor_step(values, window, t)
            else:
                values = _derivative_step(values, window)
        return Stencil(self.control_indices(spans), values)

    def stencils(self, t: Array, max_order: int) -> tuple[Array, Array]:
        """Like `stencil`, for all orders up to `max_order`. The factors gain a first axis, for the order."""
        spans = self.spans(t)
        window = self.window(spans)
        factors = np.zeros((max_order + 1, self.degree + 1, len(t)))
        values = np.ones((1, len(t)))  # in the loop, the basis functions of degree `self.degree - order`
        for order in range(self.degree, -1, -1):
            if order <= max_order:
                derivatives = values
                for _ in range(order):
                    derivatives = _derivative_step(derivatives, window)
                factors[order] = derivatives
            if order > 0:
                values = cox_de_boor_step(values, window, t)
        return self.control_indices(spans), factors


def cox_de_boor_step(values: Array, window: Array, t: Array) -> Array:
    """From the basis functions of one degree to those of the next, with a column for each parameter.

    `window` is from `Basis.window`. Passing a different `t` at each step gives the blossom.
    """
    low, high = _supports(window, len(values))
    widths = high - low
    result = np.empty((len(values) + 1, values.shape[1]))
    result[:-1] = values * (high - t) / widths
    result[-1] = 0
    result[1:] += values * (t - low) / widths
    return result


def _derivative_step(values: Array, window: Array) -> Array:
    """Like `cox_de_boor_step`, but also raises the order of the derivative by one."""
    degree = len(values)
    low, high = _supports(window, degree)
    slopes = values * degree / (high - low)
    result = np.empty((degree + 1, values.shape[1]))
    result[:-1] = -slopes
    result[-1] = 0
    result[1:] += slopes
    return result


def _supports(window: Array, count: int) -> tuple[Array, Array]:
    """The first and the last knot of each of the `count` functions of degree `count - 1` on a span."""
    middle = len(window) // 2
    return window[middle - count : middle], window[middle : middle + count]


def _basis_over(inner: Array, degree: int, periodic: bool) -> Basis:
    if periodic:
        return Basis(degree, _extend_periodically(inner, degree, 0), periodic=True)
    return Basis(degree, np.concatenate([[inner[0]] * degree, inner, [inner[-1]] * degree]))


@lru_cache(maxsize=512)
def _cached_basis_over(inner: bytes, degree: int, periodic: bool) -> Basis:
    """The knots come as bytes, since an array cannot be the key of a cache."""
    return _basis_over(np.frombuffer(inner), degree, periodic)


def _extend_periodically(inner: Array, before: int, after: int) -> Array:
    """One period of knots, with so many more before and after it. Copies of the seam stay exactly equal."""
    start, end = inner[0], inner[-1]
    knots_per_period = len(inner) - 1
    periods, indices = np.divmod(np.arange(-before, knots_per_period + 1 + after), knots_per_period)
    # A knot at the end counts as the start of the next period, so that all its copies round alike.
    at_end = inner[indices] == end
    values = np.where(at_end, start, inner[indices])
    periods = periods + at_end
    # start + (end - start) may round to something other than the end.
    is_domain_end = (values == start) & (periods == 1)
    return np.where(is_domain_end, end, values + periods * (end - start))


def _open_basis(count: int, degree: int, knots: Array) -> Basis:
    if len(knots) == count + degree - 1:  # Rhino and Maya leave out the two that have no effect
        knots = np.concatenate([knots[:1], knots, knots[-1:]])
    _check_knot_count(knots, count, degree)
    basis = Basis(degree, knots)
    if basis.clamped:
        return Basis.over(basis.inner, degree)  # the same basis, from the cache
    return basis


def _periodic_basis(count: int, degree: int, knots: Array) -> Basis:
    """From the knots of one period, which may be continued by `degree` knots before it, or on both sides."""
    if len(knots) == count + 1:
        return Basis.over(knots, degree, periodic=True)
    if len(knots) != count + 2 * degree + 1:
        _check_knot_count(knots, count, degree)
    basis = Basis.over(knots[degree : degree + count + 1], degree, periodic=True)
    expected = basis.padded[basis.margin :][: len(knots)]
    if np.abs(expected - knots).max() > 1e3 * basis.slack:
        raise GeometryError(
            f"Expected the spacing of periodic knots to repeat after {count} steps, got spacing "
            f"that does not; or give the {count + 1} knots of one period"
        )
    return basis


def _check_knot_count(knots: Array, count: int, degree: int) -> None:
    if len(knots) != count + degree + 1:
        raise GeometryError(
            f"Expected {count + degree + 1} knots for {count} points of degree {degree}, got {len(knots)}"
        )
