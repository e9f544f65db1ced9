"""Many surfaces, evaluated in one call. A model has too many faces for a numpy call on each."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from math import dist
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blocks, cross, cut_intervals, dot, groups, norm, running_total, unit, uv_grid
from ..kernel import simplex
from ..kernel.basis import Basis
from ..kernel.projection import ParameterBounds, project_points
from ..kernel.spans import bernstein_with_slopes, cartesian_jets
from ..kernel.spline import Spline
from ..limits import ROUNDING, TOUCHING
from .surface import Surface
from .triangle import Triangle, barycentric_of

_VALUES_PER_BLOCK = 100_000
_DISTANCES_PER_BLOCK = 50_000
# Two sides are a seam if they are within this fraction of the longest leg.
_SEAM_FRACTION = 1e-4
_MAX_SEEDS_PER_AXIS = 96
# How many seeds a projection tries if the nearest has led too far from its target.
_RETRY_SEEDS = 8
# A projection that is this many times further than expected is no mere gap between an edge and its face.
_FAR_MISS = 20
_PROJECTION_STEPS = 24
# A step round a closed surface is at most this fraction of the period.
_MAX_TURN_PER_STEP = 1 / 6
# Normals are taken this fraction of the domain inside it, since a pole has none.
_NORMAL_INSET = 1e-7
# Above any degree, so that u degree × this + v degree identifies both.
_DEGREE_BOUND = 1000
_UNIT_BREAKS = (np.array([0.0, 1.0]),) * 2


class Pole(NamedTuple):
    """A side of a surface that has collapsed to a point."""

    #: The axis whose parameter is at an end of its domain there
    axis: int
    t: float
    point: Array


class SurfaceBank:
    """A surface is named by its index. Past a side, and also past a seam, its last span is extrapolated.

    A triangular patch counts as one span of the unit square, of which only its own half may be used.
    """

    def __init__(self, surfaces: Sequence[Surface | Triangle]) -> None:
        self.surfaces = surfaces
        #: For each surface, its breaks along u and along v
        self.breaks = [_UNIT_BREAKS if isinstance(patch, Triangle) else patch.breaks for patch in surfaces]
        #: (surfaces,) flags
        self.is_triangle = np.array([isinstance(patch, Triangle) for patch in surfaces])
        #: (surfaces, 2) along u and along v
        self.degrees = np.array(
            [(patch.degree,) * 2 if isinstance(patch, Triangle) else patch.degree for patch in surfaces]
        )
        self.span_counts = np.array([(len(us) - 1, len(vs) - 1) for us, vs in self.breaks])
        #: For u and for v, the breaks of all surfaces end to end
        self._all_breaks = [np.concatenate([breaks[axis] for breaks in self.breaks]) for axis in (0, 1)]
        #: (2, surfaces) the index in `_all_breaks` of the start of each surface's first span, and of its last
        self._first_spans = running_total(self.span_counts + 1)[:-1].T.copy()
        self._last_spans = self._first_spans + self.span_counts.T - 1
        #: (surfaces, 2) the lowest and the highest corner of each domain
        self.low = np.column_stack([self._all_breaks[axis][self._first_spans[axis]] for axis in (0, 1)])
        self.high = np.column_stack([self._all_breaks[axis][self._last_spans[axis] + 1] for axis in (0, 1)])
        self._starts = self.low.T.copy()
        self._widths = (self.high - self.low).T.copy()
        every = np.arange(len(surfaces))
        self._break_keys = [
            self._search_keys(every.repeat(self.span_counts[:, axis] + 1), self._all_breaks[axis], axis)
            for axis in (0, 1)
        ]

        #: (surfaces,) one number for each pair of degrees, and a negative one for each degree of triangle
        self._forms = np.where(self.is_triangle, -self.degrees[:, 0], self.degrees @ (_DEGREE_BOUND, 1))
        #: For each form, the control points of all its Bézier patches
        self._nets_by_form: dict[int, Array] = {}
        #: (surfaces,) the index of each surface's first Bézier patch among those of its form
        self._first_nets = np.zeros(len(surfaces), int)
        for form, members in groups(self._forms):
            self._nets_by_form[form] = np.concatenate([_bezier_nets(surfaces[index]) for index in members])
            self._first_nets[members] = running_total(self.span_counts[members].prod(axis=1))[:-1]
        #: By surface: (n, 2) the parameters of the samples from which projections start, and their points
        self._seeds: dict[int, tuple[Array, Array]] = {}

    def _search_keys(self, surfaces: Array, t: Array, axis: int) -> Array:
        """Surface i has the numbers from 2i to 2i + 1, so that one search finds the spans on all surfaces."""
        fractions = (t - self._starts[axis][surfaces]) / self._widths[axis][surfaces]
        return 2 * surfaces + np.minimum(np.maximum(fractions, 0), 1)

    def _break_indices(self, surfaces: Array, t: Array, axis: int) -> Array:
        """The index in `_all_breaks` of the start of the span that holds each parameter."""
        if len(self._break_keys[axis]) == 2 * len(self.surfaces):  # every surface has one span
            return 2 * surfaces
        found = self._break_keys[axis].searchsorted(self._search_keys(surfaces, t, axis), "right") - 1
        return np.minimum(found, self._last_spans[axis][surfaces])

    def spans_at(self, surfaces: Array, uv: Array) -> Array:
        """(n, 2) the index of the span along u and along v."""
        indices = [self._break_indices(surfaces, uv[:, axis], axis) for axis in (0, 1)]
        return (np.array(indices) - self._first_spans[:, surfaces]).T

    def break_at(self, surfaces: Array, indices: Array, axis: int) -> Array:
        """For pairs of a surface and an index, that break along the axis."""
        return self._all_breaks[axis][self._first_spans[axis][surfaces] + indices]

    def _span_ends(self, surfaces: Array, spans: Array) -> list[Array]:
        """Two arrays (n, 2): the breaks at which these spans start, and those at which they end."""
        return [
            np.column_stack([self.break_at(surfaces, spans[:, axis] + end, axis) for axis in (0, 1)])
            for end in (0, 1)
        ]

    def span_coordinates(self, surfaces: Array, uv: Array) -> Array:
        """(n, 2) the index of the span along u and along v, plus the fraction of that span."""
        spans = self.spans_at(surfaces, uv)
        starts, ends = self._span_ends(surfaces, spans)
        return spans + (uv - starts) / (ends - starts)

    def uv_at_span_coordinates(self, surfaces: Array, coordinates: Array) -> Array:
        spans = coordinates.astype(int).clip(0, self.span_counts[surfaces] - 1)
        starts, ends = self._span_ends(surfaces, spans)
        return starts + (coordinates - spans) * (ends - starts)

    def jets(self, surfaces: Array, uv: Array, slopes: bool = True) -> Array:
        """(3 or 1, n, 3) the points and, with `slopes`, their derivatives in u and in v."""
        fractions, widths, spans = [], [], []
        for axis, breaks in enumerate(self._all_breaks):
            indices = self._break_indices(surfaces, uv[:, axis], axis)
            widths.append(breaks[indices + 1] - breaks[indices])
            fractions.append((uv[:, axis] - breaks[indices]) / widths[axis])
            spans.append(indices - self._first_spans[axis][surfaces])
        net_indices = self._first_nets[surfaces] + spans[0] * self.span_counts[:, 1][surfaces] + spans[1]

        homogeneous = np.empty((3 if slopes else 1, 4, len(uv)))
        forms = self._forms[surfaces]
        for form, table in self._nets_by_form.items():
            of_form = np.flatnonzero(forms == form)
            for block in blocks(len(of_form), _VALUES_PER_BLOCK // table[0].size):
                batch = block if len(of_form) == len(forms) else of_form[block]
                nets = table.take(net_indices[batch], axis=0)
                if form < 0:
                    homogeneous[..., batch] = _triangle_jets(nets, uv[batch], -form)[: len(homogeneous)]
                    continue
                u_degree, v_degree = divmod(form, _DEGREE_BOUND)
                u_factors = bernstein_with_slopes(fractions[0][batch], u_degree, slopes)
                v_factors = bernstein_with_slopes(fractions[1][batch], v_degree, slopes)
                # The control points of the curve along v at each u, and of its derivative in u.
                iso_curves = (u_factors @ nets).reshape(len(nets), 1 + slopes, -1, 4)
                homogeneous[::2, :, batch] = (v_factors @ iso_curves[:, 0]).transpose(1, 2, 0)
                if slopes:
                    homogeneous[1][:, batch] = (v_factors[:, :1] @ iso_curves[:, 1])[:, 0].T
        if slopes:
            homogeneous[1] /= widths[0]
            homogeneous[2] /= widths[1]
        return cartesian_jets(homogeneous)

    def at(self, surfaces: Array, uv: Array) -> Array:
        """The points. `uv` is (n, ..., 2), so each surface index may have several."""
        per_surface = int(np.prod(uv.shape[1:-1]))
        points = self.jets(surfaces.repeat(per_surface), uv.reshape(-1, 2), slopes=False)[0]
        return points.reshape(*uv.shape[:-1], 3)

    def points_and_normals(self, surfaces: Array, uv: Array) -> tuple[Array, Array]:
        """For parameters within the domain. At a pole, the normal is that of a point just beside it."""
        low, high = self.low.take(surfaces, axis=0), self.high.take(surfaces, axis=0)
        inset = _NORMAL_INSET * (high - low)
        inside = np.minimum(np.maximum(uv, low + inset), high - inset)
        points, du, dv = self.jets(surfaces, inside)
        steps_back = uv - inside
        return points + steps_back[:, :1] * du + steps_back[:, 1:] * dv, unit(cross(du, dv))

    @cached_property
    def periods(self) -> Array:
        """(surfaces, 2) the width of the domain in each direction that closes up, and zero in the others."""
        closed = [
            closed_axes(patch) if isinstance(patch, Surface) else [False] * 2 for patch in self.surfaces
        ]
        return np.array(closed) * (self.high - self.low)

    @cached_property
    def noise(self) -> Array:
        """(surfaces,) lengths below this are rounding errors."""
        largest = np.empty(len(self.surfaces))
        for form, members in groups(self._forms):
            table = self._nets_by_form[form]
            rows = table.reshape(len(table), -1, 4)
            by_net = np.abs(rows[..., :3] / rows[..., 3:]).max(axis=(1, 2))
            largest[members] = np.maximum.reduceat(by_net, self._first_nets[members])
        return ROUNDING * largest

    def confine(self, surfaces: Array, uv: Array) -> Array:
        """The parameters wrapped into the domain where it closes up, and otherwise clipped to it."""
        low, high, periods = (table.take(surfaces, axis=0) for table in (self.low, self.high, self.periods))
        clipped = np.minimum(np.maximum(uv, low), high)
        wraps = (periods > 0) & (clipped != uv)
        if not wraps.any():
            return clipped
        return np.where(wraps, low + (uv - low) % (high - low), clipped)

    def project_locally(
        self,
        surfaces: Array,
        targets: Array,
        uv: Array,
        *,
        across_seams: bool = True,
        extrapolate: bool = False,
        slack: float = 1e-3,
    ) -> tuple[Array, Array]:
        """From these parameters, those of the locally nearest points to the targets, and the distances.

        A result that has gone `across_seams` is not wrapped. With `extrapolate`, it may leave the domain.
        """
        low, high, periods = (table.take(surfaces, axis=0) for table in (self.low, self.high, self.periods))
        is_closed = periods > 0
        max_step = (high - low) * np.where(is_closed, _MAX_TURN_PER_STEP, 1)
        is_unbounded = (is_closed & across_seams) | extrapolate
        bounds = ParameterBounds(
            np.where(is_unbounded, -np.inf, low), np.where(is_unbounded, np.inf, high), max_step
        )
        wraps = not extrapolate and is_unbounded.any()

        def jets(chosen: Array, parameters: Array) -> Array:
            indices = surfaces[chosen]
            return self.jets(indices, self.confine(indices, parameters) if wraps else parameters)

        start = np.minimum(np.maximum(uv, bounds.low), bounds.high)
        accuracy = 10 * self.noise[surfaces]
        return project_points(jets, targets, start, accuracy, bounds, steps=_PROJECTION_STEPS, slack=slack)

    def project(self, surfaces: Array, targets: Array, expected_distance: float) -> tuple[Array, Array]:
        """Like `project_locally`, from the nearest sample; and from more if the result is too far."""
        seeds = self._nearest_seeds(surfaces, targets, 1)[:, 0]
        uv, distances = self.project_locally(surfaces, targets, seeds)

        def try_again(doubtful: Array, seeds: Array) -> None:
            """`seeds` is (doubtful, tries, 2)."""
            tries = seeds.shape[1]
            trials = doubtful.repeat(tries)
            found, found_distances = self.project_locally(
                surfaces[trials], targets[trials], seeds.reshape(-1, 2)
            )
            best = found_distances.reshape(-1, tries).argmin(axis=1) + tries * np.arange(len(doubtful))
            is_better = found_distances[best] < distances[doubtful]
            uv[doubtful[is_better]] = found[best[is_better]]
            distances[doubtful[is_better]] = found_distances[best[is_better]]

        doubtful = np.flatnonzero(distances > expected_distance)
        if len(doubtful):
            try_again(doubtful, self._nearest_seeds(surfaces[doubtful], targets[doubtful], _RETRY_SEEDS))
        # On a thread, all the nearest samples may be on the next turn.
        is_winding = self.span_counts[surfaces].max(axis=1) > _RETRY_SEEDS
        doubtful = np.flatnonzero(is_winding & (distances > _FAR_MISS * expected_distance))
        if len(doubtful):
            try_again(doubtful, self._nearest_patch_centres(surfaces[doubtful], targets[doubtful]))
        return self.confine(surfaces, uv), distances

    def _nearest_patch_centres(self, surfaces: Array, targets: Array) -> Array:
        """(targets, tries, 2) the middles of the Bézier patches whose boxes are nearest to each target."""
        found = np.empty((len(targets), _RETRY_SEEDS, 2))
        for surface, members in groups(surfaces):
            first, count = self._first_nets[surface], self.span_counts[surface].prod()
            rows = self._nets_by_form[self._forms[surface]][first : first + count].reshape(count, -1, 4)
            points = rows[..., :3] / rows[..., 3:]
            low, high = points.min(axis=1), points.max(axis=1)
            centres = uv_grid(*((breaks[:-1] + breaks[1:]) / 2 for breaks in self.breaks[surface]))
            for block in blocks(len(members), _DISTANCES_PER_BLOCK // count):
                batch = targets[members[block], None]
                to_box, to_centre = norm(batch - batch.clip(low, high)), norm(batch - (low + high) / 2)
                found[members[block]] = centres[np.lexsort((to_centre, to_box))[:, :_RETRY_SEEDS]]
        return found

    def _nearest_seeds(self, surfaces: Array, targets: Array, count: int) -> Array:
        """(targets, count, 2) the parameters of the nearest samples."""
        by_surface = list(groups(surfaces))
        self._make_seeds([surface for surface, _ in by_surface if surface not in self._seeds])
        found = np.empty((len(targets), count, 2))
        for surface, members in by_surface:
            uv, points = self._seeds[surface]
            found[members] = uv[nearest_samples(points, targets[members], count)]
        return found

    def _make_seeds(self, surfaces: list[int]) -> None:
        if not surfaces:
            return
        grids = [uv_grid(*map(_seed_parameters, self.surfaces[index]._bases)) for index in surfaces]  # type: ignore[union-attr]
        sizes = [len(grid) for grid in grids]
        points = np.split(self.at(np.repeat(surfaces, sizes), np.concatenate(grids)), np.cumsum(sizes)[:-1])
        self._seeds.update(zip(surfaces, zip(grids, points, strict=True), strict=True))


def nearest_samples(samples: Array, targets: Array, count: int) -> Array:
    """(targets, count) the indices of the nearest samples, nearest first. Too few samples are repeated."""
    centred = samples - samples[0]
    # With a one after each target, a single product gives the squared distances, up to a constant.
    terms = np.vstack([-2 * centred.T, dot(centred, centred)])
    found = np.empty((len(targets), count), int)
    for block in blocks(len(targets), _DISTANCES_PER_BLOCK // len(samples)):
        offsets = targets[block] - samples[0]
        squares = np.column_stack([offsets, np.ones(len(offsets))]) @ terms
        if count == 1:
            found[block, 0] = squares.argmin(axis=1)
        else:
            found[block] = squares.argsort(axis=1)[:, np.arange(count) % len(samples)]
    return found


@lru_cache(maxsize=64)
def _seed_parameters(basis: Basis) -> Array:
    """They stop just short of the ends, since from a pole every direction looks alike."""
    t = cut_intervals(basis.breaks, max(2 * basis.degree, 8 // len(basis.breaks)))
    indices = np.linspace(0.05, len(t) - 1.05, min(len(t), _MAX_SEEDS_PER_AXIS))
    return np.interp(indices, np.arange(len(t)), t)


def _bezier_nets(patch: Surface | Triangle) -> Array:
    """Indexed [Bézier patch, u index, v index and coordinate]; a triangle's [1, point, coordinate]."""
    if isinstance(patch, Triangle):
        return patch._rows[None]
    u_basis, v_basis = patch._bases
    if all(basis.count == basis.degree + 1 and basis.clamped for basis in patch._bases):
        return patch._rows.reshape(1, u_basis.count, -1)
    strips = patch._along(0).bezier_rows()
    nets = Spline(v_basis, strips.transpose(2, 0, 1, 3)).bezier_rows().transpose(2, 0, 3, 1, 4)
    return nets.reshape(-1, nets.shape[2], nets.shape[3] * 4)


def _triangle_jets(nets: Array, uv: Array, degree: int) -> Array:
    """(3, 4, n) homogeneous points and derivatives, from the three points of de Casteljau's last step."""
    barycentric = barycentric_of(uv)
    factors = simplex.bernstein_rows(degree - 1, barycentric)
    first, second, third = np.einsum("pn,nkpc->kcn", factors, nets[:, _corner_subnets(degree)])
    points = barycentric[:, 0] * first + barycentric[:, 1] * second + barycentric[:, 2] * third
    return np.array([points, degree * (second - first), degree * (third - first)])


@cache
def _corner_subnets(degree: int) -> Array:
    """(3, points) for each corner of a triangle, the indices of the net of one degree less that holds it."""
    _, j, k = simplex.exponents(degree - 1).T
    return np.array([simplex.point_index(degree, j + dj, k + dk) for dj, dk in ((0, 0), (1, 0), (0, 1))])


def closed_axes(surface: Surface) -> list[bool]:
    """Whether it is periodic, or its two sides meet, along u and along v."""
    points = surface.points
    legs_by_axis = points[1:] - points[:-1], points[:, 1:] - points[:, :-1]
    return [
        sides is None or bool(np.abs(sides[0] - sides[1]).max() <= _SEAM_FRACTION * np.abs(legs).max())
        for sides, legs in zip(surface._sides, legs_by_axis, strict=True)
    ]


def poles_of(surface: Surface, tolerance: float) -> list[Pole]:
    """The sides that lie within the tolerance of one point."""
    poles = []
    for axis, sides in enumerate(surface._sides):
        if sides is None:
            continue
        for t, side in zip(surface.domain[axis], sides, strict=True):
            may_be_pole = dist(side[0].tolist(), side[1].tolist()) <= 2 * tolerance  # a quick test first
            if may_be_pole and np.abs(side - side[0]).max() <= tolerance:
                poles.append(Pole(axis, t, side.mean(axis=0)))
    return poles


def is_affine(patch: Surface | Triangle) -> bool:
    """Whether it is an evenly parametrised parallelogram, on which every curve keeps its form."""
    if isinstance(patch, Triangle) or patch.weights.shape != (2, 2) or any(patch.periodic) or patch.rational:
        return False
    rows = patch.homogeneous
    twist = rows[0, 0] - rows[0, 1] - rows[1, 0] + rows[1, 1]
    return bool(np.abs(twist).max() <= TOUCHING / 10 * patch.size)
