"""Exact changes of basis. Each is one call of `rebase`, with other target knots."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arguments import Numbers
from ..arrays import Array, cut_intervals
from ..errors import GeometryError
from ..limits import MAX_DEGREE
from .basis import MAX_CACHED_SIZE, Basis, Side, cox_de_boor_step
from .stencil import Stencil


def conversion(source: Basis, target: Basis) -> Stencil:
    """The map from control points in `source` to those of the same shape in `target`.

    A new point is the blossom at its knots (the Oslo algorithm). Where the degree rises, it is
    the mean of the blossoms at all subsets of them, built up one knot at a time. Within the
    domain only convex combinations occur, so this is stable at any degree.
    """
    knots = source.padded
    count = target.count
    elevation = target.degree - source.degree
    # Each new point is a blossom of the source's span at its first knot, or of the nearest non-empty span.
    first_span = knots.searchsorted(knots[source.degree], "right") - 1
    last_span = knots.searchsorted(knots[-source.degree - 1]) - 1
    spans = knots.searchsorted(target.knots[:count], "right") - 1
    spans = np.minimum(np.maximum(spans, first_span), last_span)
    window = source.window(spans)

    # means[size] is the mean of the blossoms at all subsets of that size of the knots so far.
    means = {0: np.ones((1, count))}
    for knot_count in range(1, target.degree + 1):
        knot = target.knots[knot_count : knot_count + count]
        previous_means = means
        means = {}
        # Smaller subsets could no longer grow to the source's degree.
        min_size = max(0, knot_count - elevation)
        for size in range(min_size, min(knot_count, source.degree) + 1):
            if size == 0:
                means[0] = previous_means[0]
                continue
            with_knot = cox_de_boor_step(previous_means[size - 1], window, knot)
            if size == knot_count:
                means[size] = with_knot
            else:
                fraction = size / knot_count  # of the subsets, those that include this knot
                means[size] = fraction * with_knot + (1 - fraction) * previous_means[size]
    return Stencil(source.control_indices(spans), means[source.degree])


@lru_cache(maxsize=256)
def _cached_conversion_matrix(source: Basis, target: Basis) -> Array:
    return conversion(source, target).matrix(source.count)


def _convert_rows(rows: Array, source: Basis, target: Basis) -> Array:
    if max(source.count, target.count) > MAX_CACHED_SIZE:
        return conversion(source, target).apply(rows)
    matrix = _cached_conversion_matrix(source, target)
    return (matrix @ rows.reshape(len(rows), -1)).reshape(-1, *rows.shape[1:])


class Spline(NamedTuple):
    """A basis with its coefficients: homogeneous points, or whole rows of a surface's net."""

    basis: Basis
    #: (basis.count, ..., channels) coefficients. Homogeneous points have their weight in channel 3.
    rows: Array

    def at(self, t: Array, order: int = 0, side: Side = "right") -> Array:
        """The values, or a derivative of them, at parameters in the domain. Weights are not divided out."""
        return self.basis.stencil(t, order, side).apply(self.rows)

    def rebase(self, target: Basis) -> "Spline":
        """The same function in a basis that can represent it."""
        self._check_row_count(target.count)
        return Spline(target, _convert_rows(self.rows, self.basis, target))

    def _check_row_count(self, row_count: int) -> None:
        points_per_row = self.rows[0].size // self.rows.shape[-1]
        checks.point_count(row_count * points_per_row)

    def with_repeats(self, breaks: Array, repeats: Array, degree: int, outer_pieces: int = 1) -> "Spline":
        """The same function over finer breaks or at a higher degree.

        Unclamped ends stay so. Each of their spans outside the domain is cut into `outer_pieces`.
        """
        basis = self.basis
        self._check_row_count(int(repeats.sum()))
        if basis.periodic or basis.clamped:
            return self.rebase(Basis.from_breaks(breaks, repeats, degree, basis.periodic))
        values, counts = np.unique(basis.knots, return_counts=True)
        outside = (values < basis.start) | (values > basis.end)
        outer_knots = np.repeat(values[outside], counts[outside] + degree - basis.degree)
        for outer_breaks in (values[values <= basis.start], values[values >= basis.end]):
            cuts = np.setdiff1d(cut_intervals(outer_breaks, outer_pieces), outer_breaks)
            outer_knots = np.append(outer_knots, cuts)
        knots = np.sort(np.concatenate([outer_knots, np.repeat(breaks, repeats)]))
        # The basis needs only `degree` knots on either side of the domain.
        first = knots.searchsorted(basis.start, "right") - 1 - degree
        last = knots.searchsorted(basis.end) + degree
        return self.rebase(Basis(degree, knots[first : last + 1]))

    def with_knots(self, new_knots: Array) -> "Spline":
        """Insert knots that lie in the domain."""
        basis = self.basis
        if basis.periodic:  # a seam's multiplicity is that of the last break
            new_knots = np.where(new_knots == basis.start, basis.end, new_knots)
        old_knots = np.repeat(basis.breaks, basis.repeats)
        breaks, repeats = np.unique(np.concatenate([old_knots, new_knots]), return_counts=True)
        too_many = repeats > np.maximum(basis.degree, basis.multiplicity(breaks))
        if too_many.any():
            knot = breaks[too_many][0]
            raise GeometryError(
                f"Expected the knot {knot:g} at most {basis.degree} times (the degree), "
                f"but that makes {repeats[too_many][0]}"
            )
        return self.with_repeats(breaks, repeats, basis.degree)

    def insert(self, t: Numbers, times: int) -> "Spline":
        """Like `with_knots`, for a caller's parameters, which are checked and snapped to existing knots."""
        times = checks.whole(times, "times", 0, MAX_DEGREE)
        knots = self.basis.snap(self.basis.parameters(t, "the knot").ravel())
        return self.with_knots(np.repeat(knots, times))

    def subdivide(self, cuts: int, spans: Numbers | None = None) -> "Spline":
        """Cut every span, or only the listed ones, into `cuts + 1` equal parts."""
        basis = self.basis
        pieces = np.ones(len(basis.breaks) - 1, dtype=int)
        chosen = slice(None) if spans is None else indices(spans, len(pieces), "spans")
        pieces[chosen] += checks.whole(cuts, "cuts")
        checks.point_count(int(pieces.sum()))
        breaks = cut_intervals(basis.breaks, pieces)
        if not (breaks[1:] > breaks[:-1]).all():  # a span too short to have a middle
            breaks = np.unique(breaks)
        repeats = np.maximum(basis.multiplicity(breaks), 1)
        return self.with_repeats(breaks, repeats, basis.degree, outer_pieces=int(pieces.min()))

    def elevate(self, by: int) -> "Spline":
        """The same function at a higher degree, with the same continuity at each knot."""
        basis = self.basis
        by = checks.whole(by, "the rise in degree")
        degree = checks.whole(basis.degree + by, "the raised degree", 1, MAX_DEGREE)
        return self.with_repeats(basis.breaks, basis.repeats + by, degree)

    def part(self, start: float, end: float) -> "Spline":
        """The clamped part between two parameters. Past an open end, the end span is extrapolated."""
        basis = self.basis
        if basis.periodic and (start < basis.start or end > basis.end):
            return self._part_across_seam(start, end)
        start, end = basis.snap(np.array([start, end]))
        if not end - start > basis.slack:
            raise GeometryError(f"Expected a part with start < end, got {start:g} and {end:g}")
        extrapolates = start < basis.start or end > basis.end
        source = self.clamp() if extrapolates else self
        inner = basis.inner
        knots_between = inner[(inner > max(start, basis.start)) & (inner < min(end, basis.end))]
        return source.rebase(Basis.over(np.concatenate([[start], knots_between, [end]]), basis.degree))

    def _part_across_seam(self, start: float, end: float) -> "Spline":
        basis = self.basis
        if not 0 < end - start <= basis.width + basis.slack:
            raise GeometryError(
                f"Expected a part of at most one turn ({basis.width:g}), got {start:g} to {end:g}"
            )
        shift = np.floor((start - basis.start) / basis.width) * basis.width
        inner = _knots_of_two_periods(basis) + shift
        two_periods = Spline(
            Basis.over(inner, basis.degree, periodic=True), np.concatenate([self.rows, self.rows])
        )
        return two_periods.part(max(start, inner[0]), min(end, inner[-1]))

    def clamp(self) -> "Spline":
        if self.basis.clamped:
            return self
        return self.part(self.basis.start, self.basis.end)

    def split(self, t: Numbers) -> tuple["Spline", "Spline"]:
        basis = self.basis
        cut = float(basis.snap(basis.parameters(checks.number(t, "the parameter"))))
        if cut in (basis.start, basis.end):
            raise GeometryError(
                f"Expected to split between the ends {basis.start:g} and {basis.end:g}, got {cut:g}"
            )
        return self.part(basis.start, cut), self.part(cut, basis.end)

    def bezier_form(self) -> "Spline":
        """The clamped form whose rows are the Bézier points of the spans, with one at each joint."""
        basis = self.basis
        if basis.clamped and basis.in_bezier_form:
            return self
        repeats = np.maximum(basis.repeats, basis.degree)
        target = Basis.from_breaks(basis.breaks, repeats, basis.degree, periodic=False)
        return Spline(target, _convert_rows(self.rows, basis, target))

    def bezier_rows(self) -> Array:
        """The Bézier points of each span, indexed [span, point]."""
        basis, rows = self.bezier_form()
        return rows[basis.span_points]

    def beziers(self) -> list["Spline"]:
        """One spline for each span, with the span's parameter values."""
        breaks = self.basis.breaks
        degree = self.basis.degree
        return [
            Spline(Basis.over(breaks[span : span + 2], degree), rows)
            for span, rows in enumerate(self.bezier_rows())
        ]

    def reverse(self) -> "Spline":
        """The same function, run backwards over the same domain."""
        basis = self.basis
        rows = self.rows[::-1]
        if not basis.periodic:
            return Spline(Basis(basis.degree, _mirror_knots(basis.knots, basis)), rows)
        target = Basis.over(_mirror_knots(basis.inner, basis), basis.degree, periodic=True)
        # The last span acts on the first `degree` rows, which must come first again.
        return Spline(target, np.roll(rows, basis.degree, axis=0))

    def rescale(self, start: float, end: float) -> "Spline":
        return Spline(self.basis.rescaled(start, end), self.rows)

    def close(self) -> "Spline":
        """A clamped spline whose last row repeats its first, as a periodic one."""
        basis = self.basis
        repeats = np.minimum(basis.repeats, basis.degree)
        return Spline(Basis.from_breaks(basis.breaks, repeats, basis.degree, periodic=True), self.rows[:-1])


def common_basis(splines: list[Spline]) -> list[Spline]:
    """The splines on [0, 1] with one degree and one knot vector; periodic only if all are."""
    periodic = all(spline.basis.periodic for spline in splines)
    if not periodic:
        splines = [spline.clamp() for spline in splines]
    splines = [spline.rescale(0, 1) for spline in splines]
    degree = max(spline.basis.degree for spline in splines)

    # Collect the breaks. Each spline's knots snap to those before, so that no sliver of a span is made.
    merged = splines[0].basis
    for index, spline in enumerate(splines):
        inner = merged.snap(spline.basis.inner)
        splines[index] = Spline(Basis.over(inner, spline.basis.degree, periodic), spline.rows)
        merged = Basis.over(np.union1d(merged.breaks, inner), 1)

    repeats = np.ones(len(merged.breaks), dtype=int)
    for basis, _ in splines:
        multiplicities = basis.multiplicity(merged.breaks)
        after_elevation = np.where(multiplicities > 0, multiplicities + degree - basis.degree, 0)
        repeats = np.maximum(repeats, after_elevation)
    target = Basis.from_breaks(merged.breaks, repeats, degree, periodic)
    return [spline.rebase(target) for spline in splines]


def chain(splines: list[Spline]) -> Spline:
    """Splines end to end as one. Rows that meet are averaged; each domain keeps its width."""
    degree = max(spline.basis.degree for spline in splines)
    knot_parts: list[Array] = []
    row_parts: list[Array] = []
    for spline in splines:
        basis, rows = spline.clamp().elevate(degree - spline.basis.degree)
        if not row_parts:
            knot_parts.append(basis.inner)
            row_parts.append(rows)
            continue
        previous_rows = row_parts[-1]
        # Scale the homogeneous rows, so that the weights agree at the joint.
        weight_ratio = previous_rows[-1, ..., 3] / rows[0, ..., 3]
        rows = rows * weight_ratio[..., None]
        previous_rows[-1] = (previous_rows[-1] + rows[0]) / 2
        row_parts.append(rows[1:])
        joint = knot_parts[-1][-1]
        knot_parts.append(np.full(degree - 1, joint))
        knot_parts.append(basis.inner[1:] + (joint - basis.start))
    return Spline(Basis.over(np.concatenate(knot_parts), degree), np.concatenate(row_parts))


def indices(values: Numbers, count: int, name: str) -> Array:
    """A caller's indices into `count` things; negative ones count from the end."""
    chosen = checks.numbers(values, name).ravel()
    wrong = (chosen != np.round(chosen)) | (chosen < -count) | (chosen >= count)
    if wrong.any():
        raise GeometryError(f"Expected {name} from 0 to {count - 1}, got {chosen[wrong][0]:g}")
    return chosen.astype(int) % count


def _mirror_knots(knots: Array, basis: Basis) -> Array:
    """The knots reflected in the middle of the domain, ascending. The domain's ends swap exactly."""
    descending = knots[::-1]
    return np.where(descending == basis.start, basis.end, basis.start + (basis.end - descending))


def _knots_of_two_periods(basis: Basis) -> Array:
    """The knots of the domain and of the period after it. Copies of the seam stay exactly equal."""
    knots = basis.inner[1:]
    second_period = np.where(knots == basis.start, basis.end, knots + basis.width)
    return np.concatenate([basis.inner, second_period])
