"""A B-spline basis: a degree and knots, open or periodic."""

from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from .. import checks
from ..arguments import Numbers
from ..arrays import Array, blocks, frozen
from ..errors import GeometryError
from ..limits import MAX_DEGREE, SAME_PARAMETER
from .stencil import Stencil

Side = Literal["left", "right"]
# Models repeat a few small bases many times over. Those are made once, with all that they cache.
SMALL = 128
_BLOCK_VALUES = 16_000


class Basis:
    """Function i lives on `knots[i : i + degree + 2]`. A periodic basis wraps round its domain."""

    def __init__(self, degree: int, knots: Array, periodic: bool = False) -> None:
        self.degree = degree
        self.knots = frozen(knots)
        self.periodic = periodic
        self.count = len(knots) - degree - 1
        self.start = float(knots[degree])
        self.end = float(knots[-1] if periodic else knots[self.count])
        self.width = self.end - self.start

    @classmethod
    def uniform(cls, count: int, degree: int, periodic: bool = False) -> "Basis":
        """Even spans on [0, 1], clamped unless periodic."""
        spans = count if periodic else count - degree
        return cls.over(np.arange(spans + 1) / spans, degree, periodic)

    @classmethod
    def over(cls, inner: Array, degree: int, periodic: bool = False) -> "Basis":
        """The clamped or periodic basis with these knots from the domain's start to its end."""
        if len(inner) > SMALL:
            return _over(inner, degree, periodic)
        return _shared(np.asarray(inner, float).tobytes(), degree, periodic)

    @classmethod
    def from_breaks(cls, breaks: Array, repeats: Array | int, degree: int, periodic: bool) -> "Basis":
        """Knots at the breaks, each so many times. A seam takes the count of the last break."""
        counts: Array = np.zeros(len(breaks), dtype=int) + repeats
        counts[0], counts[-1] = 1, counts[-1] if periodic else 1
        return cls.over(np.repeat(breaks, counts), degree, periodic)

    @classmethod
    def checked(cls, count: int, degree: int, knots: Numbers | None, periodic: bool) -> "Basis":
        """The basis that a caller's arguments describe."""
        degree = checks.whole(degree, "the degree", 1, MAX_DEGREE)
        periodic = bool(checks.choice(periodic, "periodic", (False, True)))
        fewest = 2 if periodic else degree + 1
        if count < fewest:
            raise GeometryError(f"Expected at least {fewest} points for degree {degree}, got {count}")
        if knots is None:
            return cls.uniform(count, degree, periodic)
        values = np.array(checks.numbers(knots, "knots"))
        if values.ndim != 1:
            raise GeometryError(f"Expected knots as a flat list, got shape {values.shape}")
        falling = np.flatnonzero(values[1:] < values[:-1])
        if len(falling):
            high, low = values[falling[0] : falling[0] + 2]
            raise GeometryError(f"Expected knots that never decrease, got {low:g} after {high:g}")
        basis = (_periodic_basis if periodic else _open_basis)(count, degree, values)
        return basis._sound

    @cached_property
    def _sound(self) -> "Basis":
        if self.width <= 0:
            raise GeometryError(f"Expected knots that span a range, got only {self.start:g}")
        values, repeats = np.unique(self.padded if self.periodic else self.knots, return_counts=True)
        allowed = self.degree + (((values <= self.start) | (values >= self.end)) & (not self.periodic))
        if (repeats > allowed).any():
            worst = np.argmax(repeats - allowed)
            raise GeometryError(
                f"Expected the knot {values[worst]:g} at most {allowed[worst]} times at degree "
                f"{self.degree}, got it {repeats[worst]} times"
            )
        return self

    @property
    def inner(self) -> Array:
        """The knots from the start of the domain to its end."""
        return self.knots[self.degree : None if self.periodic else self.count + 1]

    @property
    def margin(self) -> int:
        """How many knots `padded` has before `knots`."""
        return 2 * self.degree + 2

    @cached_property
    def padded(self) -> Array:
        """The knots, continued both ways so that no formula runs off an end."""
        if self.periodic:
            return _unroll(self.inner, self.margin + self.degree, self.margin + self.degree)
        first, last = np.full(self.margin, self.knots[0]), np.full(self.margin, self.knots[-1])
        return np.concatenate([first, self.knots, last])

    @cached_property
    def breaks(self) -> Array:
        """The distinct knots of the domain."""
        inner = self.inner
        return frozen(inner[np.concatenate([[True], inner[1:] > inner[:-1]])])

    @cached_property
    def repeats(self) -> Array:
        return self.multiplicity(self.breaks)

    @cached_property
    def joints(self) -> Array:
        """The inner breaks at which a shape may have a corner."""
        breaks = self.breaks[1:-1]
        return breaks[self.repeats[1:-1] >= self.degree] if len(breaks) else breaks

    @property
    def clamped(self) -> bool:
        return not self.periodic and self.knots[0] == self.start and self.knots[-1] == self.end

    @cached_property
    def in_bezier_form(self) -> bool:
        """Whether every span has its own Bézier points, the first span starting at point 0."""
        spans = len(self.breaks) - 1
        aligned = self.knots[1] == self.start and self.knots[self.degree + 1] > self.start
        return bool(
            aligned
            and self.count == spans * self.degree + (not self.periodic)
            and self.repeats.min() >= self.degree
        )

    @property
    def slack(self) -> float:
        return SAME_PARAMETER * self.width + 1e-15 * max(abs(self.start), abs(self.end))

    @cached_property
    def greville(self) -> Array:
        """The parameter at which each control point pulls hardest."""
        windows = np.lib.stride_tricks.sliding_window_view(self.knots[1:-1], self.degree)
        return np.clip(windows.mean(axis=1), windows[:, 0], windows[:, -1])

    def multiplicity(self, values: Array | float) -> Array:
        knots = self.padded if self.periodic else self.knots
        return knots.searchsorted(values, "right") - knots.searchsorted(values)

    def rescaled(self, start: float, end: float) -> "Basis":
        share = (self.knots - self.start) / self.width
        knots = np.where(share == 1, end, start + share * (end - start))
        return Basis(self.degree, knots, self.periodic)

    def confine(self, t: Array) -> Array:
        """The parameters, wrapped or clipped into the domain."""
        if self.periodic:
            outside = (t < self.start) | (t > self.end)
            t = np.where(outside, self.start + (t - self.start) % self.width, t)
        return np.minimum(np.maximum(t, self.start), self.end)

    def parameters(self, values: Numbers, name: str = "the parameter") -> Array:
        """A caller's parameters. Rounding past an end is forgiven; extrapolation is not."""
        floats = type(values) is np.ndarray and values.dtype == float
        t = np.asarray(values) if floats else checks.numbers(values, name)
        if t.size == 0:
            return t
        low, high = t.min(), t.max()
        if self.start <= low and high <= self.end:  # and so they are finite
            return t
        checks.numbers(t, name)
        if not self.periodic and (low < self.start - self.slack or high > self.end + self.slack):
            stray = float(low if low < self.start - self.slack else high)
            raise GeometryError(f"Expected {name} in [{self.start:g}, {self.end:g}], got {stray!r}")
        return self.confine(t)

    def snap(self, t: Array | float, slack: float | None = None) -> Array:
        """Move parameters that nearly hit a knot onto it, so that no sliver of a span is made."""
        nearest = self.breaks[((self.breaks[1:] + self.breaks[:-1]) / 2).searchsorted(t)]
        return np.where(np.abs(t - nearest) <= (self.slack if slack is None else slack), nearest, t)

    def spans(self, t: Array, side: Side = "right") -> Array:
        """For each parameter, the index in `padded` of the knot that starts its span."""
        return self._span_starts[self.breaks[1:-1].searchsorted(t, side)]

    @cached_property
    def _span_starts(self) -> Array:
        return self.padded.searchsorted(self.breaks[:-1], "right") - 1

    def window(self, spans: Array) -> Array:
        """The 2 × degree knots that shape each span, one span to a column."""
        return self.padded[spans + np.arange(1 - self.degree, self.degree + 1)[:, None]]

    def acting(self, spans: Array) -> Array:
        """The control points that act on each span, one span to a column."""
        indices = spans + np.arange(-self.degree - self.margin, 1 - self.margin)[:, None]
        if self.periodic:
            return indices % self.count
        return np.minimum(np.maximum(indices, 0), self.count - 1)

    @cached_property
    def span_points(self) -> Array:
        """The control points that act on each span, one span to a row."""
        return self.acting(self.spans(self.breaks[:-1])).T

    def stencil(self, t: Array, order: int = 0, side: Side = "right") -> Stencil:
        """The basis functions, or a derivative of them, at parameters in the domain."""
        if len(t) * self.degree > _BLOCK_VALUES:  # so that the recurrence stays in the cache
            parts = [
                self.stencil(t[block], order, side) for block in blocks(len(t), _BLOCK_VALUES // self.degree)
            ]
            return Stencil(*(np.concatenate(tables, axis=1) for tables in zip(*parts, strict=True)))
        spans = self.spans(t, side)
        window = self.window(spans)
        values = np.full((1, len(t)), float(order <= self.degree))
        for level in range(1, self.degree + 1):
            values = climb(values, window, t if level <= self.degree - order else None)
        return Stencil(self.acting(spans), values)

    def stencils(self, t: Array, highest: int) -> tuple[Array, Array]:
        """As `stencil`, for all orders up to the highest at once. The factors gain a first axis."""
        spans = self.spans(t)
        window, values = self.window(spans), np.ones((1, len(t)))
        factors = np.zeros((highest + 1, self.degree + 1, len(t)))
        for order in range(self.degree, -1, -1):
            if order <= highest:
                slopes = values
                for _ in range(order):
                    slopes = climb(slopes, window, None)
                factors[order] = slopes
            values = climb(values, window, t) if order else values
        return self.acting(spans), factors


def climb(values: Array, window: Array, argument: Array | None) -> Array:
    """One step of the Cox-de Boor recurrence; with no argument, of its derivative.

    Passing a different argument at each step gives the blossom.
    """
    level, middle = len(values), len(window) // 2
    low, high = window[middle - level : middle], window[middle : middle + level]
    widths = high - low
    rising = values * (level if argument is None else argument - low) / widths
    result = np.empty((level + 1, values.shape[1]))
    result[:-1] = -rising if argument is None else values * (high - argument) / widths
    result[-1] = 0
    result[1:] += rising
    return result


def _over(inner: Array, degree: int, periodic: bool) -> Basis:
    if periodic:
        return Basis(degree, _unroll(inner, degree, 0), True)
    return Basis(degree, np.concatenate([[inner[0]] * degree, inner, [inner[-1]] * degree]))


@lru_cache(maxsize=512)
def _shared(inner: bytes, degree: int, periodic: bool) -> Basis:
    return _over(np.frombuffer(inner), degree, periodic)


def _unroll(inner: Array, before: int, after: int) -> Array:
    """One period of knots, repeated both ways. Copies of the seam stay exactly equal."""
    start, end, count = inner[0], inner[-1], len(inner) - 1
    turns, place = np.divmod(np.arange(-before, count + 1 + after), count)
    at_end = inner[place] == end
    values, turns = np.where(at_end, start, inner[place]), turns + at_end
    return np.where((values == start) & (turns == 1), end, values + turns * (end - start))


def _open_basis(count: int, degree: int, knots: Array) -> Basis:
    if len(knots) == count + degree - 1:  # Rhino and Maya leave out the two that have no effect
        knots = np.concatenate([knots[:1], knots, knots[-1:]])
    _check_length(knots, count, degree)
    basis = Basis(degree, knots)
    return Basis.over(basis.inner, degree) if basis.clamped else basis


def _periodic_basis(count: int, degree: int, knots: Array) -> Basis:
    if len(knots) == count + 1:
        return Basis.over(knots, degree, True)
    if len(knots) != count + 2 * degree + 1:
        _check_length(knots, count, degree)
    basis = Basis.over(knots[degree : degree + count + 1], degree, True)
    expected = basis.padded[basis.margin :][: len(knots)]
    if np.abs(expected - knots).max() > 1e3 * basis.slack:
        raise GeometryError(
            f"Expected the spacing of periodic knots to repeat after {count} steps, got spacing "
            f"that does not; or give the {count + 1} knots of one period"
        )
    return basis


def _check_length(knots: Array, count: int, degree: int) -> None:
    if len(knots) != count + degree + 1:
        raise GeometryError(
            f"Expected {count + degree + 1} knots for {count} points of degree {degree}, got {len(knots)}"
        )
