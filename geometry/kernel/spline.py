"""Exact changes of basis. Each is one call of `rebase`, with other target knots."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arguments import Numbers
from ..arrays import Array, cut_intervals
from ..errors import GeometryError
from ..limits import MAX_DEGREE
from .basis import SMALL, Basis, Side, climb
from .stencil import Stencil


def conversion(source: Basis, target: Basis) -> Stencil:
    """The map from control points in `source` to those of the same shape in `target`.

    A new point is the blossom at its knots (the Oslo algorithm). Where the degree rises, it is
    the mean of the blossoms at all subsets of them, built up one knot at a time. Within the
    domain only convex combinations occur, so this is stable at any degree.
    """
    padded, count, rise = source.padded, target.count, target.degree - source.degree
    lowest = padded.searchsorted(padded[source.degree], "right") - 1
    highest = padded.searchsorted(padded[-source.degree - 1]) - 1
    spans = padded.searchsorted(target.knots[:count], "right") - 1
    spans = np.minimum(np.maximum(spans, lowest), highest)
    window = source.window(spans)
    means = {0: np.ones((1, count))}  # by how many of the knots seen so far a subset takes
    for seen in range(1, target.degree + 1):
        knot, earlier, means = target.knots[seen : seen + count], means, {}
        for taken in range(max(0, seen - rise), min(seen, source.degree) + 1):
            if taken == 0:
                means[0] = earlier[0]
                continue
            means[taken] = climb(earlier[taken - 1], window, knot)
            if taken < seen:
                share = taken / seen
                means[taken] = share * means[taken] + (1 - share) * earlier[taken]
    return Stencil(source.acting(spans), means[source.degree])


@lru_cache(maxsize=256)
def _small_conversion(source: Basis, target: Basis) -> Array:
    return conversion(source, target).matrix(source.count)


def _converted(rows: Array, source: Basis, target: Basis) -> Array:
    if max(source.count, target.count) > SMALL:
        return conversion(source, target).apply(rows)
    return (_small_conversion(source, target) @ rows.reshape(len(rows), -1)).reshape(-1, *rows.shape[1:])


class Spline(NamedTuple):
    """A basis with its coefficients: homogeneous points, or whole rows of a surface's net."""

    basis: Basis
    rows: Array

    def at(self, t: Array, order: int = 0, side: Side = "right") -> Array:
        return self.basis.stencil(t, order, side).apply(self.rows)

    def rebase(self, target: Basis) -> "Spline":
        """The same function in a basis that can hold it."""
        checks.point_count(target.count * (self.rows[0].size // self.rows.shape[-1]))
        return Spline(target, _converted(self.rows, self.basis, target))

    def with_repeats(self, breaks: Array, repeats: Array, degree: int, outer: int = 1) -> "Spline":
        """The same function over finer breaks or at a higher degree.

        Unclamped ends stay so. Their spans outside the domain are cut into `outer` parts.
        """
        basis = self.basis
        checks.point_count(int(repeats.sum()) * (self.rows[0].size // self.rows.shape[-1]))
        if basis.periodic or basis.clamped:
            return self.rebase(Basis.from_breaks(breaks, repeats, degree, basis.periodic))
        values, counts = np.unique(basis.knots, return_counts=True)
        outside = (values < basis.start) | (values > basis.end)
        beyond = np.repeat(values[outside], counts[outside] + degree - basis.degree)
        for side in (values[values <= basis.start], values[values >= basis.end]):
            beyond = np.append(beyond, np.setdiff1d(cut_intervals(side, outer), side))
        knots = np.sort(np.concatenate([beyond, np.repeat(breaks, repeats)]))
        first = knots.searchsorted(basis.start, "right") - 1 - degree
        return self.rebase(Basis(degree, knots[first : knots.searchsorted(basis.end) + degree + 1]))

    def with_knots(self, added: Array) -> "Spline":
        """Insert knots that lie in the domain."""
        basis = self.basis
        if basis.periodic:
            added = np.where(added == basis.start, basis.end, added)
        old = np.repeat(basis.breaks, basis.repeats)
        breaks, repeats = np.unique(np.concatenate([old, added]), return_counts=True)
        over = repeats > np.maximum(basis.degree, basis.multiplicity(breaks))
        if over.any():
            knot = breaks[over][0]
            raise GeometryError(
                f"Expected the knot {knot:g} at most {basis.degree} times (the degree), "
                f"but that makes {repeats[over][0]}"
            )
        return self.with_repeats(breaks, repeats, basis.degree)

    def insert(self, t: Numbers, times: int) -> "Spline":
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
        return self.with_repeats(breaks, repeats, basis.degree, int(pieces.min()))

    def elevate(self, by: int) -> "Spline":
        basis = self.basis
        by = checks.whole(by, "the rise in degree")
        degree = checks.whole(basis.degree + by, "the raised degree", 1, MAX_DEGREE)
        return self.with_repeats(basis.breaks, basis.repeats + by, degree)

    def part(self, start: float, end: float) -> "Spline":
        """The clamped part between two parameters. Past an open end, the end span carries on."""
        basis = self.basis
        if basis.periodic and (start < basis.start or end > basis.end):
            return self._part_across_seam(start, end)
        start, end = basis.snap(np.array([start, end]))
        if not end - start > basis.slack:
            raise GeometryError(f"Expected a part with start < end, got {start:g} and {end:g}")
        source = self.clamp() if start < basis.start or end > basis.end else self
        inner = basis.inner
        kept = inner[(inner > max(start, basis.start)) & (inner < min(end, basis.end))]
        return source.rebase(Basis.over(np.concatenate([[start], kept, [end]]), basis.degree))

    def _part_across_seam(self, start: float, end: float) -> "Spline":
        basis = self.basis
        if not 0 < end - start <= basis.width + basis.slack:
            raise GeometryError(
                f"Expected a part of at most one turn ({basis.width:g}), got {start:g} to {end:g}"
            )
        shift = np.floor((start - basis.start) / basis.width) * basis.width
        inner = _unrolled_twice(basis) + shift
        twice = Spline(Basis.over(inner, basis.degree, True), np.concatenate([self.rows] * 2))
        return twice.part(max(start, inner[0]), min(end, inner[-1]))

    def clamp(self) -> "Spline":
        return self if self.basis.clamped else self.part(self.basis.start, self.basis.end)

    def split(self, t: Numbers) -> tuple["Spline", "Spline"]:
        basis = self.basis
        cut = float(basis.snap(basis.parameters(checks.number(t, "the parameter"))))
        if cut in (basis.start, basis.end):
            raise GeometryError(
                f"Expected to split between the ends {basis.start:g} and {basis.end:g}, got {cut:g}"
            )
        return self.part(basis.start, cut), self.part(cut, basis.end)

    def bezier_form(self) -> "Spline":
        """The clamped form in which every span has Bézier points, shared at the joints."""
        basis = self.basis
        if basis.clamped and basis.in_bezier_form:
            return self
        repeats = np.maximum(basis.repeats, basis.degree)
        target = Basis.from_breaks(basis.breaks, repeats, basis.degree, False)
        return Spline(target, _converted(self.rows, basis, target))

    def bezier_rows(self) -> Array:
        """The Bézier points of each span, indexed [span, point]."""
        basis, rows = self.bezier_form()
        return rows[basis.span_points]

    def beziers(self) -> list["Spline"]:
        breaks, degree = self.basis.breaks, self.basis.degree
        return [
            Spline(Basis.over(breaks[span : span + 2], degree), rows)
            for span, rows in enumerate(self.bezier_rows())
        ]

    def reverse(self) -> "Spline":
        basis, rows = self.basis, self.rows[::-1]
        knots = (basis.inner if basis.periodic else basis.knots)[::-1]
        mirrored = np.where(knots == basis.start, basis.end, basis.start + (basis.end - knots))
        if not basis.periodic:
            return Spline(Basis(basis.degree, mirrored), rows)
        rolled = np.roll(rows, basis.degree, axis=0)
        return Spline(Basis.over(mirrored, basis.degree, True), rolled)

    def rescale(self, start: float, end: float) -> "Spline":
        return Spline(self.basis.rescaled(start, end), self.rows)

    def close(self) -> "Spline":
        """A clamped spline whose last row repeats its first, as a periodic one."""
        basis = self.basis
        closed = Basis.from_breaks(basis.breaks, np.minimum(basis.repeats, basis.degree), basis.degree, True)
        return Spline(closed, self.rows[:-1])


def common_basis(splines: list[Spline]) -> list[Spline]:
    """The splines on [0, 1] with one degree and one knot vector; periodic only if all are."""
    periodic = all(spline.basis.periodic for spline in splines)
    splines = [(spline if periodic else spline.clamp()).rescale(0, 1) for spline in splines]
    degree = max(spline.basis.degree for spline in splines)
    merged = splines[0].basis
    for index, spline in enumerate(splines):
        inner = merged.snap(spline.basis.inner)
        splines[index] = Spline(Basis.over(inner, spline.basis.degree, periodic), spline.rows)
        merged = Basis.over(np.union1d(merged.breaks, inner), 1)
    repeats = np.ones(len(merged.breaks), dtype=int)
    for basis, _ in splines:
        present = basis.multiplicity(merged.breaks)
        repeats = np.maximum(repeats, np.where(present > 0, present + degree - basis.degree, 0))
    target = Basis.from_breaks(merged.breaks, repeats, degree, periodic)
    return [spline.rebase(target) for spline in splines]


def chain(splines: list[Spline]) -> Spline:
    """Splines end to end as one. Rows that meet are averaged; each domain keeps its width."""
    degree = max(spline.basis.degree for spline in splines)
    inner: list[Array] = []
    rows: list[Array] = []
    for spline in splines:
        basis, piece = spline.clamp().elevate(degree - spline.basis.degree)
        if rows:
            piece = piece * (rows[-1][-1, ..., 3] / piece[0, ..., 3])[..., None]
            rows[-1][-1] = (rows[-1][-1] + piece[0]) / 2
            joint = inner[-1][-1]
            inner += [np.full(degree - 1, joint), basis.inner[1:] + (joint - basis.start)]
            rows.append(piece[1:])
        else:
            inner, rows = [basis.inner], [piece]
    return Spline(Basis.over(np.concatenate(inner), degree), np.concatenate(rows))


def indices(values: Numbers, count: int, name: str) -> Array:
    """A caller's indices into `count` things; negative ones count from the end."""
    chosen = checks.numbers(values, name).ravel()
    wrong = (chosen != np.round(chosen)) | (chosen < -count) | (chosen >= count)
    if wrong.any():
        raise GeometryError(f"Expected {name} from 0 to {count - 1}, got {chosen[wrong][0]:g}")
    return chosen.astype(int) % count


def _unrolled_twice(basis: Basis) -> Array:
    later = basis.inner[1:]
    return np.concatenate([basis.inner, np.where(later == basis.start, basis.end, later + basis.width)])
