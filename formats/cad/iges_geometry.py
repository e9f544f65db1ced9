"""The curves, surfaces and faces of IGES files, in the file's own unit."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise
from math import comb, radians, tau

import numpy as np

from ...geometry import Curve, Surface, Trimmed, checks, extrude, interpolate, revolve, ruled
from ...geometry.analysis.frames import turn_about
from ...geometry.arrays import Array, extent, norm, transformed, unit
from ...geometry.construction.trimmed.face_building import Bounded, face_within
from ...geometry.construction.trimmed.offset_surfaces import offset_of
from ...geometry.kernel.spans import SpanBank, end_to_end, first_point, last_point, straight
from ...geometry.limits import MAX_DEGREE, MAX_LOOP_SPANS, TOUCHING
from ...geometry.shapes.lifting import lifted
from ...geometry.shapes.looping import closed_ring
from ...geometry.shapes.trimmed import spans_of
from ...geometry.shapes.trims import box_ring
from ..document import FormatError
from . import surfaces
from .curves import Conic, closed_loop, curve_from, in_line, polyline_spans, spline_curve, spline_surface
from .iges_file import IgesEntity, IgesFile
from .surfaces import Carrier, bounded_by

CURVES = (100, 102, 104, 106, 110, 112, 126, 142)
SURFACES = (114, 118, 120, 122, 128, 140)
_TO_BEZIER = np.array([[comb(row, power) / comb(3, power) for power in range(4)] for row in range(4)])
_JOINED, _MOST_SORTED = 1e-4, 2000  # a share of the size of a loop; curves in one
_AXES = np.eye(3)

#: Its curves in the parameter plane, and those in space, which are seldom needed. Either may be empty.
Loop = tuple[list[Array], Callable[[], list[Array]]]


def _unknown(record: IgesEntity) -> FormatError:
    return FormatError(
        f"entity {record.number} is of type {record.kind}, form {record.form}, which is not read here"
    )


def counted(values: Array, place: int, width: int = 1) -> Array:
    """The rows that follow their count."""
    count = int(values[place])
    if not 0 <= count * width < len(values) - place + (place < 0):
        raise FormatError(f"it has fewer values than its count of {count} needs")
    return values[place + 1 : place + 1 + count * width].reshape(count, width)


def _runs(values: Array, *sizes: int) -> list[Array]:
    return [values[start:end] for start, end in pairwise(accumulate(sizes, initial=0))]


class IgesGeometry:
    def __init__(self, file: IgesFile) -> None:
        self._file, self._curves = file, dict[float, list[Array]]()

    def matrix(self, record: IgesEntity) -> Array:
        """Its transformation, with those of that."""
        if not record.matrix:
            return np.eye(4)
        own = self._file.record(record.matrix)
        return self.matrix(own) @ np.vstack([self._file.values(own.number)[:12].reshape(3, 4), (0, 0, 0, 1)])

    def point(self, number: float) -> Array:
        """Or a direction."""
        record = self._file.record(number)
        return (self.matrix(record) @ [*self._file.values(record.number)[:3], record.kind != 123])[:3]

    def curves(self, number: float) -> list[Array]:
        """The parts of a curve, end to end."""
        if number not in self._curves:
            record = self._file.record(number)
            parts = self._parts(record, self._file.values(record.number))
            checks.whole(len(parts), "the parts of a curve", 0, MAX_LOOP_SPANS)
            self._curves[number] = (
                [spans @ self.matrix(record).T for spans in parts] if record.matrix else parts
            )
        return self._curves[number]

    def curve(self, number: float) -> Curve:
        return curve_from(end_to_end(self.curves(number)))

    def _parts(self, record: IgesEntity, values: Array) -> list[Array]:
        kind = record.kind
        if kind == 102:
            members = [own for (own,) in counted(values, 0) if self._file.record(own).kind not in (116, 132)]
            return in_line([spans for own in members for spans in self.curves(own)])
        if kind == 110:
            return [straight(values[:3], values[3:6])]
        if kind == 100:
            centre, start, end = np.column_stack([values[1:7].reshape(3, 2), np.full(3, values[0])])
            return [Conic("ellipse", centre, *_AXES[:2] * norm(start - centre)).between(start, end)]
        if kind == 104:
            return [_conic(values[:6], *np.column_stack([values[7:11].reshape(2, 2), np.full(2, values[6])]))]
        if kind == 106 and record.form in (11, 12, 13, 63):
            flat = values[0] == 1
            rows = counted(np.delete(values, 2) if flat else values, 1, {1: 2, 2: 3, 3: 6}[int(values[0])])
            points = np.column_stack([rows, np.full(len(rows), values[2])]) if flat else rows[:, :3]
            return list(
                polyline_spans(
                    np.vstack([points, points[:1]])
                    if record.form == 63 and (points[0] != points[-1]).any()
                    else points
                )[:, None]
            )
        if kind == 112:
            count = len(counted(values, 3, 13))
            powers = values[5 + count : 5 + 13 * count].reshape(count, 3, 4) * np.diff(values[4 : 5 + count])[
                :, None, None
            ] ** np.arange(4)
            return [np.concatenate([_TO_BEZIER @ powers.swapaxes(1, 2), np.ones((count, 4, 1))], axis=2)]
        if kind == 126:
            return [self._spline_curve(values)]
        if kind == 142:
            return self.curves(values[3]) if values[3] else self._lifted(values[1], self.curves(values[2]))
        raise _unknown(record)

    def _spline_curve(self, values: Array) -> Array:
        count, degree = int(values[0]) + 1, checks.whole(int(values[1]), "the degree", 1, MAX_DEGREE)
        knots, weights, points, ends = _runs(values[6:], count + degree + 1, count, 3 * count, 2)
        course = spline_curve(np.column_stack([points.reshape(count, 3), weights]), degree, knots)
        low, high = knots[degree], knots[count]
        start, end = (min(max(t, low), high) for t in (ends if len(ends) == 2 else (low, high)))
        if course.curve and 0 < abs(end - start) < (1 - 1e-6) * (high - low):
            return spans_of(course.curve().part(start, end))
        return course.spans

    def _spline_surface(self, values: Array) -> Surface:
        (rows, columns), degrees = (
            values[:2].astype(int) + 1,
            [checks.whole(int(own), "the degree", 1, MAX_DEGREE) for own in values[2:4]],
        )
        sizes = [rows + degrees[0] + 1, columns + degrees[1] + 1, rows * columns, 3 * rows * columns, 4]
        us, vs, weights, points, ends = _runs(values[9:], *sizes)
        net = np.column_stack([points.reshape(-1, 3), weights]).reshape(columns, rows, 4).swapaxes(0, 1)
        surface = spline_surface(net, degrees, [us, vs])
        for axis, wanted in enumerate(ends.reshape(2, 2) if len(ends) == 4 else ()):
            wanted = wanted.clip(*surface.domain[axis])
            if 0 < wanted[1] - wanted[0] < (1 - 1e-6) * np.ptp(surface.domain[axis]):
                surface = surface.part(wanted[0], wanted[1], axis)
        return surface

    def surface(self, number: float) -> Surface:
        record = self._file.record(number)
        surface = self._surface(record, self._file.values(record.number))
        return surface.transform(self.matrix(record)) if record.matrix else surface

    def _surface(self, record: IgesEntity, values: Array) -> Surface:
        if record.kind == 128:
            return self._spline_surface(values)
        if record.kind == 120:
            start, end = (self.curves(values[0])[0][0, place, :3] for place in (0, 1))
            profile = self.curve(values[1]).rotate(values[2], end - start, start)
            return revolve(profile, min(values[3] - values[2], tau), end - start, start).transpose()
        if record.kind == 122:
            profile = self.curve(values[0])
            return extrude(profile, values[1:4] - profile.points[0])
        if record.kind == 118:
            return ruled(
                self.curve(values[0]),
                self.curve(values[1]).reverse() if values[2] else self.curve(values[1]),
                align=False,
            )
        if record.kind == 140:
            base = self.surface(values[4])
            middle = base.normal(*np.mean(base.domain, axis=1))
            return offset_of(base, values[3] * (-1 if middle @ values[:3] < 0 else 1), 1e-5 * base.size)
        if record.kind == 114:
            return _cubic_patches(values)
        raise _unknown(record)

    def carrier(self, number: float) -> Carrier:
        record = self._file.record(number)
        kind, values = record.kind, self._file.values(record.number)
        if kind == 108:
            frame = surfaces.frame_of(values[:3] * values[3] / (values[:3] @ values[:3]), values[:3], None)
            return partial(surfaces.on_plane, self.matrix(record) @ frame)
        if kind not in (190, 192, 194, 196, 198):
            surface = self.surface(number)
            return lambda _: surface
        axis = values[2 if kind == 196 else 1] if kind != 196 or record.form else 0
        frame = self.matrix(record) @ surfaces.frame_of(
            self.point(values[0]), self.point(axis) if axis else None, None
        )
        if kind == 190:
            return partial(surfaces.on_plane, frame)
        if kind == 196:
            return partial(surfaces.on_sphere, frame, values[1])
        if kind == 198:
            return partial(surfaces.on_torus, frame, values[2], values[3])
        return partial(surfaces.on_cone, frame, values[2], radians(values[3]) if kind == 194 else 0.0)

    def _lifted(self, number: float, flat: list[Array]) -> list[Array]:
        """Curves in space for some in a surface's own parameters."""
        record, surface = self._file.record(number), self.surface(number)
        if record.kind != 120:
            return lifted(surface, [spans[..., [0, 1, 3]] for spans in flat])
        values, found = self._file.values(record.number), []
        profile, (start, end) = self._file.record(values[1]), self.curves(values[0])[0][0, :, :3]
        for spans in flat:  # by the profile's parameter and the angle, which no NURBS has
            t, angles, _ = SpanBank([spans]).at(np.zeros(65, int), np.linspace(0, len(spans), 65)).T
            points = start + turn_about(self._points_on(profile, t) - start, unit(end - start), angles)
            found += (
                [spans_of(interpolate(points).transform(self.matrix(record)))]
                if extent(points) > TOUCHING * surface.size
                else []
            )
        return found

    def _points_on(self, record: IgesEntity, t: Array) -> Array:
        values = self._file.values(record.number)
        if record.kind == 100:
            radius = np.hypot(*(values[3:5] - values[1:3]))
            return transformed(
                np.column_stack(
                    [values[1] + radius * np.cos(t), values[2] + radius * np.sin(t), values[0] + 0 * t]
                ),
                self.matrix(record),
            )
        spans = end_to_end(self.curves(record.number))
        if record.kind == 126:
            degree, count = int(values[1]), int(values[0]) + 1
            breaks = np.unique(values[6 + degree : 7 + count].clip(*values[7 + degree + 5 * count :][:2]))
            t = np.interp(t, breaks, np.arange(len(breaks)))
        elif record.kind != 110:
            raise _unknown(record)
        return SpanBank([spans]).at(np.zeros(len(t), int), t)

    def trimmed(self, number: float, loops: list[Loop], framed: bool) -> Bounded | Trimmed | Surface:
        loops = [_in_plane_order(*loop) for loop in loops]
        if self._file.record(number).kind in (128, 114) and all(flat for flat, _ in loops):
            surface = self.surface(number).with_positive_weights()
            low, high = np.array(surface.domain).T
            rings = [closed_ring([spans[..., [0, 1, 3]] for spans in flat], high - low) for flat, _ in loops]
            rings = [ring for ring in rings if ring] + [box_ring(low, high)] * framed
            ends = np.array([first_point(edge.spans) for ring in rings for edge in ring])
            if rings and (np.abs((ends - low) / (high - low) - 0.5) < 0.51).all():
                return face_within(surface, rings, 0.0)
        edges = [closed_loop(in_space() or self._lifted(number, flat)) for flat, in_space in loops]
        if framed:
            edges.append(
                closed_loop(
                    lifted(
                        whole := self.surface(number),
                        [edge.spans for edge in box_ring(*np.array(whole.domain).T)],
                    )
                )
            )
        return bounded_by(self.carrier(number), list(filter(None, edges)), False)


def _in_plane_order(flat: list[Array], spatial: Callable[[], list[Array]]) -> Loop:
    """A loop along a seam meets itself in space. Some writers then go on with the wrong curve."""
    if not 4 < len(flat) <= _MOST_SORTED:
        return flat, spatial
    starts, ends = (np.array(list(map(tip, flat))) for tip in (first_point, last_point))
    jumps = norm(np.roll(starts, -1, axis=0) - ends)
    if jumps.max() <= _JOINED * extent(starts) or len(in_space := spatial()) != len(flat):
        return flat, spatial
    heads, tails = (np.array(list(map(tip, in_space))) for tip in (first_point, last_point))
    near = _JOINED * extent(heads)
    order, left = [0], list(range(1, len(flat)))
    while left:
        joined = norm(heads[left] - tails[order[-1]]) <= near
        if not joined.any():
            return flat, spatial
        order.append(left.pop(int(np.where(joined, norm(starts[left] - ends[order[-1]]), np.inf).argmin())))
    return [flat[k] for k in order], lambda: [in_space[k] for k in order]


def _conic(terms: Array, start: Array, end: Array) -> Array:
    """The arc of ax² + bxy + cy² + dx + ey + f = 0. An ellipse runs anticlockwise."""
    a, b, c, d, e, f = terms
    squares, axes = np.linalg.eigh([[a, b / 2], [b / 2, c]])
    order = np.argsort(np.abs(squares))
    squares, axes = squares[order], np.pad(axes.T[order], ((0, 0), (0, 1)))
    axes[1] = np.cross(_AXES[2], axes[0])
    slopes, lift = axes[:, :2] @ (d, e), start[2] * _AXES[2]
    if abs(squares[0]) < 1e-12 * abs(squares[1]):
        across = -slopes[1] / (2 * squares[1])
        tip, focus = (
            np.array([(squares[1] * across**2 - f) / slopes[0], across]),
            -slopes[0] / (4 * squares[1]),
        )
        return Conic("parabola", tip @ axes + lift, *focus * axes).between(start, end)
    centre = -slopes / (2 * squares)
    radii = (squares @ centre**2 - f) / squares
    halves = np.sqrt(np.abs(radii))[:, None] * axes
    if radii.min() > 0:
        return Conic("ellipse", centre @ axes + lift, *halves).between(start, end)
    real, other = halves[np.argsort(-radii)]
    return Conic(
        "hyperbola", centre @ axes + lift, real * np.sign((start - centre @ axes) @ real), other
    ).between(start, end)


def _cubic_patches(values: Array) -> Surface:
    rows, columns = values[2:4].astype(int)
    us, vs, terms = np.split(values[4:], [rows + 1, rows + columns + 2])
    terms = np.pad(terms, (0, 48))[: rows * (columns + 1) * 48].reshape(rows, columns + 1, 3, 4, 4)[
        :, :columns
    ]
    along, across = (_TO_BEZIER * np.diff(breaks)[:, None, None] ** np.arange(4) for breaks in (us, vs))
    net = np.einsum("iap,jbq,ijcqp->iajbc", along, across, terms).reshape(4 * rows, 4 * columns, 3)
    return spline_surface(
        np.pad(net, ((0, 0), (0, 0), (0, 1)), constant_values=1), [3, 3], [np.repeat(us, 4), np.repeat(vs, 4)]
    )
