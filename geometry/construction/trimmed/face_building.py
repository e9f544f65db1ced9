"""Trimmed patches from faces as CAD files have them: a surface, and loops of edges in space."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, corners_round, cross, extent, norm
from ...errors import GeometryError
from ...kernel.spans import combined_net, first_point, last_point, line_span, net_of, with_ends
from ...kernel.spline import chain
from ...shapes.bank import SurfaceBank
from ...shapes.faces import cropped, straightened
from ...shapes.lifting import is_affine
from ...shapes.surface import Surface
from ...shapes.trimmed import Trimmed, as_trimmed
from ...shapes.trims import GAP, Edge, Ring, box_ring, domain_of, paces_of, rings_from, turned_round
from .projecting import Projected, cut_at_poles, poles_on, projected_edges

_OVERHANG = 1e-4  # of a period: so far past a seam, the last span still serves
_WORTH_CROPPING = 0.6  # of the domain
_MOST_TURNS = 1000


class Bounded(NamedTuple):
    """The edges have rows (wx, wy, wz, w). If it is `directed`, the face is known to be on their left."""

    surface: Surface
    loops: Sequence[Ring]
    directed: bool = True


def faces_from(given: Sequence[Bounded], tolerance: float) -> list[Trimmed | GeometryError]:
    """Each face, or why it cannot be made. Its edges follow the given ones within the tolerance."""
    bent = {
        number: _clear_of_poles(face)
        for number, face in enumerate(given)
        if face.loops and not is_affine(face.surface)
    }
    periods, projected = iter(np.empty((0, 2))), iter(list[Projected]())
    if bent:
        bank = SurfaceBank([face.surface for face in bent.values()])
        edges = [[edge.spans for loop in face.loops for edge in loop] for face in bent.values()]
        owners = np.repeat(np.arange(len(edges)), list(map(len, edges)))
        periods, projected = (
            iter(bank.periods),
            iter(projected_edges(bank, owners, [spans for own in edges for spans in own], tolerance)),
        )
    found: list[Trimmed | GeometryError] = []
    for number, face in enumerate(given):
        try:
            if number in bent:
                loops = [[(next(projected), edge.key) for edge in loop] for loop in bent[number].loops]
                found.append(_bent_face(face, loops, next(periods), tolerance))
            else:
                found.append(
                    _flat_face(face, tolerance) if face.loops else as_trimmed(face.surface, tolerance)
                )
        except GeometryError as error:
            found.append(error)
    return found


def _clear_of_poles(face: Bounded) -> Bounded:
    if not poles_on(face.surface):
        return face
    parts = iter(cut_at_poles(face.surface, [edge.spans for loop in face.loops for edge in loop]))
    return face._replace(
        loops=[[Edge(spans, edge.key) for edge in loop for spans in next(parts)] for loop in face.loops]
    )


def _flat_face(face: Bounded, tolerance: float) -> Trimmed:
    (corner, across), (along, _) = face.surface.points
    (low, high), along, across = domain_of(face.surface), along - corner, across - corner
    normal = cross(along, across)
    if not normal.any():
        raise GeometryError("It has no area")
    # By hand, since LAPACK may wake its threads for every face.
    area = norm(normal)
    duals = [cross(across, normal) / area**2, cross(normal, along) / area**2]
    matrix = np.zeros((4, 3))
    matrix[:3, :2] = np.array(duals).T * (high - low)
    matrix[3, :2], matrix[3, 2] = low - corner @ matrix[:3, :2], 1
    net = combined_net([edge.spans for loop in face.loops for edge in loop])
    rings = [[Edge(edge.spans @ matrix, edge.key) for edge in loop] for loop in face.loops]
    return face_within(face.surface, rings, tolerance + 2 * np.abs((net - corner) @ normal).max() / area)


def _bent_face(
    face: Bounded, loops: list[list[tuple[Projected, int]]], periods: Array, tolerance: float
) -> Trimmed:
    surface, paces = face.surface, paces_of(face.surface)
    gap = 2 * (tolerance + max(edge.miss for loop in loops for edge, _ in loop))
    rings = [_ring(surface, loop, periods, paces, tolerance) for loop in loops]
    if not periods.any():
        return face_within(surface, rings, gap)
    if any(
        (np.abs(last_point(ring[-1].spans) - first_point(ring[0].spans)) > periods / 2)[periods > 0].any()
        for ring in rings
    ):
        return _cut_face(surface, rings, gap)
    areas, boxes = zip(*map(_measured, rings), strict=True)
    outer, (low, high) = int(np.abs(areas).argmax()), domain_of(surface)
    if face.directed and areas[outer] < 0 and (periods.all() or len(poles_on(surface)) == 2):
        return _cut_face(surface, [*rings, box_ring(low, high)], gap)  # all but some holes
    widths = np.where(periods > 0, periods, np.inf)
    box = boxes[outer] - periods * np.floor((boxes[outer][0] - low) / widths + _OVERHANG)
    shifts = [periods * np.round((box - own).mean(axis=0) / widths) for own in boxes]
    rings = [
        [edge.shifted(shift) for edge in ring] if shift.any() else ring
        for ring, shift in zip(rings, shifts, strict=True)
    ]
    if any(
        (((own + shift - box) * [[-1], [1]]) > 10 * _OVERHANG * widths).any()
        for own, shift in zip(boxes, shifts, strict=True)
    ):
        return _cut_face(surface, rings, gap)  # a hole lies across the outer loop's seam
    for axis in np.flatnonzero(box[1] > high + _OVERHANG * widths).tolist():
        turns = int(np.ceil((box[1, axis] - low[axis]) / periods[axis]))
        if turns > _MOST_TURNS:
            raise GeometryError(f"It winds round more than the limit of {_MOST_TURNS:,} times")
        surface = surface._from(axis, chain([surface._along(axis)] * turns))
    return face_within(surface, rings, gap)


def _ring(
    surface: Surface, loop: list[tuple[Projected, int]], periods: Array, paces: Array, tolerance: float
) -> Ring:
    """Edges end to end, with one along each pole that is passed. It may end whole periods from its start."""
    curves = [straightened(edge.spans, paces, max(tolerance, edge.miss / 2)) for edge, _ in loop]
    starts, ends = (np.array([tip(spans) for spans in curves]) for tip in (first_point, last_point))
    nexts, widths = np.concatenate([starts[1:], starts[:1]]), np.where(periods > 0, periods, np.inf)
    jumps, axes = nexts - ends, np.array([edge.poles for edge, _ in loop])
    turns = (jumps / widths).round()
    if axes.max() < 0 and not turns.any():  # most pass no pole and no seam
        return [
            Edge(with_ends(spans, start, end), key)
            for spans, start, end, (_, key) in zip(curves, starts, nexts, loop, strict=True)
        ]
    wanted = jumps - periods * turns
    polar = np.flatnonzero((axes[:, 1] >= 0) & (np.roll(axes[:, 0], -1) == axes[:, 1]))
    round_poles = polar[periods[1 - axes[polar, 1]] > 0]
    if len(round_poles):
        wanted = _with_turns_at_poles(
            surface,
            wanted,
            ends,
            round_poles,
            int(axes[round_poles[0], 1]),
            (ends - starts).sum(axis=0),
            periods,
        )
    shifts = np.cumsum(periods * np.round((wanted - jumps) / widths), axis=0)
    following, ends = nexts + shifts, ends + np.vstack([np.zeros(2), shifts[:-1]])
    apart = np.isin(np.arange(len(loop)), polar) & (
        np.abs(wanted) > 1e-9 * np.ptp(domain_of(surface), axis=0)
    ).any(axis=1)
    ends, ring = np.where(apart[:, None], ends, following), []
    for place, (spans, (_, key)) in enumerate(zip(curves, loop, strict=True)):
        edge = (
            Edge(spans, key).shifted(shifts[place - 1])
            if place and shifts[place - 1].any()
            else Edge(spans, key)
        )
        ring.append(Edge(with_ends(edge.spans, first_point(edge.spans), ends[place]), key))
        ring += [Edge(line_span(ends[place], following[place]))] if apart[place] else []
    return ring


def _with_turns_at_poles(
    surface: Surface, jumps: Array, ends: Array, joints: Array, axis: int, travel: Array, periods: Array
) -> Array:
    """A pole is passed with the face on the left; or on the right, if only that closes the loop."""
    free, period = 1 - axis, periods[1 - axis]
    ways = np.where(ends[joints, axis] < np.mean(surface.domain[axis]), 1, -1) * (1 if axis else -1)
    options = []
    for signs in (ways, -ways):
        options.append(jumps.copy())
        options[-1][joints, free] = signs * (
            (signs * jumps[joints, free] - 1e-3 * period) % period + 1e-3 * period
        )
    return min(options, key=lambda option: abs(round((travel + option.sum(axis=0))[free] / period)) > 0)


def _measured(ring: Ring) -> tuple[float, Array]:
    """Twice the area within its control points, and their box."""
    net = combined_net([edge.spans for edge in ring])
    x, y = (net - net[0]).T
    return float(x[:-1].dot(y[1:]) - y[:-1].dot(x[1:])), np.array(corners_round(net))


def _has_slit(rings: Sequence[Ring]) -> bool:
    """Whether some edge is passed there and back in one place, and not on the two sides of a seam."""
    seen: dict[int, Array] = {}
    for edge in (edge for ring in rings for edge in ring if edge.key):
        if -edge.key in seen:
            size = extent(net_of(edge.spans))
            if (
                norm(first_point(seen[-edge.key]) - last_point(edge.spans))
                + norm(last_point(seen[-edge.key]) - first_point(edge.spans))
                < 1e-6 * size
            ):
                return True
        seen[edge.key] = edge.spans
    return False


def _cut_face(surface: Surface, loops: Sequence[Ring], gap: float) -> Trimmed:
    rings, size = rings_from(surface, loops)
    if not rings:
        raise GeometryError("Its edges enclose nothing")
    return _on_what_it_needs(Trimmed._of(surface, rings, max(gap, GAP * size)))


def face_within(surface: Surface, rings: Sequence[Ring], gap: float) -> Trimmed:
    """For closed rings that do not cross, and run either way. Those within the largest are holes."""
    if _has_slit(rings):
        return _cut_face(surface, rings, gap)
    areas, boxes = zip(*map(_measured, rings), strict=True)
    outer = int(np.abs(areas).argmax())
    if not areas[outer]:
        raise GeometryError("Its edges enclose nothing")
    turned = []
    for place, (ring, area, box) in enumerate(zip(rings, areas, boxes, strict=True)):
        hole = place != outer and _holds(boxes[outer], (box[0] + box[1]) / 2)
        turned += [turned_round(ring) if (area < 0) != hole else ring] if area else []
    face = Trimmed._of(surface, turned, gap)
    face.__dict__["_box"] = np.array(corners_round(np.array(boxes))).clip(*domain_of(surface))
    return _on_what_it_needs(face)


def _holds(box: Array, place: Array) -> bool:
    return bool(((place > box[0]) & (place < box[1])).all())


def _on_what_it_needs(face: Trimmed) -> Trimmed:
    needed = zip(face._box[1] - face._box[0], face._bases, strict=True)
    return cropped(face) if any(width < _WORTH_CROPPING * basis.width for width, basis in needed) else face


def rekeyed(face: Trimmed, offset: int) -> Trimmed:
    """So that its edges are not taken for those of another copy."""
    return face._with_rings(
        [[Edge(spans, key + offset * ((key > 0) - (key < 0))) for spans, key in ring] for ring in face._rings]
    )
