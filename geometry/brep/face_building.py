"""Trimmed patches from faces as CAD files have them: a surface, and loops of edges in space.

The edges are projected onto the surface, and their p-curves are put end to end. Files leave out the poles,
and often the seams. Poles are added here. A face that needs a seam is clipped to the domain, which adds one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, corners_round, extent, norm
from ..errors import GeometryError
from ..kernel.spans import area_swept, combined_net, first_point, last_point, line_span, net_of, with_ends
from ..kernel.spline import chain
from ..shapes.bank import SurfaceBank, is_affine
from ..shapes.clipping import enclosed_loops
from ..shapes.lifting import onto_affine
from ..shapes.loops import Coedge, Loop, box_loop, domain_of, reverse_loop, speeds_of, straightened
from ..shapes.surface import Surface
from ..shapes.trimmed import Trimmed, as_trimmed
from .edge_projection import NO_POLE, ProjectedEdge, poles_on, project_edges, split_at_poles
from .subfaces import cropped

# This fraction of a period past a seam, the surface's last span still serves.
_MAX_OVERHANG = 1e-4
# A surface is cropped if its face needs less than this fraction of it, along u or v.
_WORTH_CROPPING = 0.6
_MAX_TURNS = 1000


class BoundedSurface(NamedTuple):
    surface: Surface
    #: Their coedges have curves in space, with rows (wx, wy, wz, w).
    loops: Sequence[Loop]
    #: Whether the face is known to be on their left
    is_directed: bool = True


def build_faces(given: Sequence[BoundedSurface], tolerance: float) -> list[Trimmed | GeometryError]:
    """Each face, or why it cannot be made. Its p-curves follow the given edges within the tolerance."""
    curved = {
        index: _with_edges_split_at_poles(face)
        for index, face in enumerate(given)
        if face.loops and not is_affine(face.surface)
    }
    periods = iter(np.empty((0, 2)))
    projections = iter(list[ProjectedEdge]())
    if curved:
        bank = SurfaceBank([face.surface for face in curved.values()])
        face_edges = [[coedge.spans for loop in face.loops for coedge in loop] for face in curved.values()]
        surfaces = np.repeat(np.arange(len(face_edges)), [len(edges) for edges in face_edges])
        periods = iter(bank.periods)
        projections = iter(
            project_edges(bank, surfaces, [spans for edges in face_edges for spans in edges], tolerance)
        )

    found: list[Trimmed | GeometryError] = []
    for index, face in enumerate(given):
        try:
            if index in curved:
                projected = [[next(projections) for _ in loop] for loop in curved[index].loops]
                found.append(_curved_face(curved[index], projected, next(periods), tolerance))
            elif face.loops:
                found.append(_flat_face(face, tolerance))
            else:
                found.append(as_trimmed(face.surface, tolerance))
        except GeometryError as error:
            found.append(error)
    return found


def _with_edges_split_at_poles(face: BoundedSurface) -> BoundedSurface:
    if not poles_on(face.surface):
        return face
    parts = iter(split_at_poles(face.surface, [coedge.spans for loop in face.loops for coedge in loop]))
    return face._replace(
        loops=[[coedge.with_spans(spans) for coedge in loop for spans in next(parts)] for loop in face.loops]
    )


def _flat_face(face: BoundedSurface, tolerance: float) -> Trimmed:
    pcurves, distance = onto_affine(face.surface, [coedge.spans for loop in face.loops for coedge in loop])
    remaining = iter(pcurves)
    loops = [
        [Coedge(next(remaining), coedge.key, tolerance + 2 * distance) for coedge in loop]
        for loop in face.loops
    ]
    return face_within(face.surface, loops)


def _curved_face(
    face: BoundedSurface, projected: list[list[ProjectedEdge]], periods: Array, tolerance: float
) -> Trimmed:
    surface = face.surface
    speeds = speeds_of(surface)
    loops = [
        _join_pcurves(surface, edges, [coedge.key for coedge in loop], periods, speeds, tolerance)
        for edges, loop in zip(projected, face.loops, strict=True)
    ]
    if not periods.any():
        return face_within(surface, loops)
    widths = np.where(periods > 0, periods, np.inf)
    runs_round = any(
        (np.abs(last_point(loop[-1].spans) - first_point(loop[0].spans)) > widths / 2).any() for loop in loops
    )
    if runs_round:
        return _clipped_face(surface, loops)

    areas, boxes = zip(*map(_area_and_box, loops), strict=True)
    outer = int(np.abs(areas).argmax())
    low, high = domain_of(surface)
    has_only_holes = face.is_directed and areas[outer] < 0 and (periods.all() or len(poles_on(surface)) == 2)
    if has_only_holes:
        return _clipped_face(surface, [*loops, box_loop(low, high)])

    # Shift the outer loop so that it starts within the domain, and the others so that they lie in it.
    box = boxes[outer] - periods * np.floor((boxes[outer][0] - low) / widths + _MAX_OVERHANG)
    shifts = [periods * np.round((box - loop_box).mean(axis=0) / widths) for loop_box in boxes]
    loops = [
        [coedge.shifted(shift) for coedge in loop] if shift.any() else loop
        for loop, shift in zip(loops, shifts, strict=True)
    ]
    protrusions = (np.array(boxes) + np.array(shifts)[:, None] - box) * [[-1], [1]]
    if (protrusions > 10 * _MAX_OVERHANG * widths).any():  # a hole lies across the outer loop's seam
        return _clipped_face(surface, loops)
    # A face that reaches past the seam gets further turns of the surface.
    for axis in np.flatnonzero(box[1] > high + _MAX_OVERHANG * widths).tolist():
        turns = int(np.ceil((box[1, axis] - low[axis]) / periods[axis]))
        if turns > _MAX_TURNS:
            raise GeometryError(f"It winds round more than the limit of {_MAX_TURNS:,} times")
        surface = with_turns(surface, axis, turns)
    return face_within(surface, loops)


def with_turns(surface: Surface, axis: int, turns: int) -> Surface:
    """A closed surface, going round so many times."""
    return surface._from(axis, chain([surface._along(axis)] * turns))


def _join_pcurves(
    surface: Surface,
    edges: list[ProjectedEdge],
    keys: list[int],
    periods: Array,
    speeds: Array,
    tolerance: float,
) -> Loop:
    """A loop, with a coedge along each pole that it passes. It may end whole periods from its start."""
    pcurves = [straightened(edge.spans, speeds, max(tolerance, edge.distance / 2)) for edge in edges]
    # A coedge's ends are moved to meet its neighbours, so it may be as far off as they are.
    distances = [edge.distance for edge in edges]
    nearby = map(max, [distances[-1], *distances[:-1]], distances, [*distances[1:], distances[0]])
    coedges = [
        Coedge(spans, key, 2 * (tolerance + distance))
        for spans, key, distance in zip(pcurves, keys, nearby, strict=True)
    ]

    # Joint i is where coedge i ends and the next starts.
    starts = np.array([first_point(spans) for spans in pcurves])
    ends = np.array([last_point(spans) for spans in pcurves])
    next_starts = np.concatenate([starts[1:], starts[:1]])
    widths = np.where(periods > 0, periods, np.inf)
    jumps = next_starts - ends
    turns = (jumps / widths).round()
    pole_axes = np.array([edge.pole_axes for edge in edges])
    if pole_axes.max() == NO_POLE and not turns.any():  # most pass no pole and no seam
        return [
            coedge.with_spans(with_ends(coedge.spans, *pair))
            for coedge, *pair in zip(coedges, starts, next_starts, strict=True)
        ]

    wanted_jumps = jumps - periods * turns
    is_at_pole = (pole_axes[:, 1] != NO_POLE) & (np.roll(pole_axes[:, 0], -1) == pole_axes[:, 1])
    round_poles = np.flatnonzero(is_at_pole & (periods[1 - pole_axes[:, 1].clip(0)] > 0))
    if len(round_poles):
        axis = int(pole_axes[round_poles[0], 1])
        is_at_low_end = ends[round_poles, axis] < np.mean(surface.domain[axis])
        travel = (ends - starts).sum(axis=0)
        wanted_jumps = _with_turns_at_poles(wanted_jumps, round_poles, is_at_low_end, axis, travel, periods)
    # Each joint shifts all that follows it by whole periods.
    shifts_after = np.cumsum(periods * np.round((wanted_jumps - jumps) / widths), axis=0)
    shifts = np.vstack([np.zeros(2), shifts_after[:-1]])
    needs_pole_coedge = is_at_pole & (np.abs(wanted_jumps) > 1e-9 * np.ptp(domain_of(surface), axis=0)).any(
        axis=1
    )
    loop = []
    for index, coedge in enumerate(coedges):
        next_start = next_starts[index] + shifts_after[index]
        end = ends[index] + shifts[index] if needs_pole_coedge[index] else next_start
        spans = with_ends(coedge.shifted(shifts[index]).spans, starts[index] + shifts[index], end)
        loop.append(coedge.with_spans(spans))
        if needs_pole_coedge[index]:
            loop.append(Coedge(line_span(end, next_start), 0, coedge.tolerance))
    return loop


def _with_turns_at_poles(
    jumps: Array, joints: Array, is_at_low_end: Array, axis: int, travel: Array, periods: Array
) -> Array:
    """The jumps, with those at these joints made to run along their poles with the face on the left; or with
    the face on the right, if only that closes the loop. `travel` is how far the coedges themselves go."""
    free_axis = 1 - axis
    period = periods[free_axis]
    face_on_left = np.where(is_at_low_end, 1, -1) * (1 if axis else -1)
    options = []
    for signs in (face_on_left, -face_on_left):
        option = jumps.copy()
        # A jump of nothing becomes a whole turn.
        option[joints, free_axis] = signs * (
            (signs * jumps[joints, free_axis] - 1e-3 * period) % period + 1e-3 * period
        )
        if round((travel + option.sum(axis=0))[free_axis] / period) == 0:
            return option
        options.append(option)
    return options[0]


def _area_and_box(loop: Loop) -> tuple[float, Array]:
    """Its signed area, and the (2, 2) box round its control points."""
    net = combined_net([coedge.spans for coedge in loop])
    area = 0.0
    for point_count in {coedge.spans.shape[1] for coedge in loop}:
        area += area_swept(
            np.concatenate([coedge.spans for coedge in loop if coedge.spans.shape[1] == point_count]), net[0]
        )
    return area, np.array(corners_round(net))


def _has_slit(loops: Sequence[Loop]) -> bool:
    """Whether some edge is passed there and back at the same (u, v), and not on the two sides of a seam."""
    pcurves_by_key: dict[int, Array] = {}
    for spans, key, _ in (coedge for loop in loops for coedge in loop if coedge.key):
        if -key in pcurves_by_key:
            other = pcurves_by_key[-key]
            gap = norm(first_point(other) - last_point(spans)) + norm(last_point(other) - first_point(spans))
            if gap < 1e-6 * extent(net_of(spans)):
                return True
        pcurves_by_key[key] = spans
    return False


def _clipped_face(surface: Surface, loops: Sequence[Loop]) -> Trimmed:
    enclosed = enclosed_loops(surface, loops)
    if not enclosed:
        raise GeometryError("Its edges enclose nothing")
    return _cropped_if_worth_it(Trimmed._of(surface, enclosed))


def face_within(surface: Surface, loops: Sequence[Loop]) -> Trimmed:
    """For closed loops that do not cross, and run either way. Those within the largest are holes."""
    if _has_slit(loops):
        return _clipped_face(surface, loops)
    areas, boxes = zip(*map(_area_and_box, loops), strict=True)
    outer = int(np.abs(areas).argmax())
    if not areas[outer]:
        raise GeometryError("Its edges enclose nothing")
    outer_low, outer_high = boxes[outer]
    oriented = []
    for index, (loop, area, box) in enumerate(zip(loops, areas, boxes, strict=True)):
        middle = (box[0] + box[1]) / 2
        is_hole = index != outer and bool(((middle > outer_low) & (middle < outer_high)).all())
        if area:
            oriented.append(reverse_loop(loop) if (area < 0) != is_hole else loop)
    face = Trimmed._of(surface, oriented)
    face.__dict__["_uv_box"] = np.array(corners_round(np.array(boxes))).clip(*domain_of(surface))
    return _cropped_if_worth_it(face)


def _cropped_if_worth_it(face: Trimmed) -> Trimmed:
    needed = zip(face._uv_box[1] - face._uv_box[0], face._bases, strict=True)
    return cropped(face) if any(width < _WORTH_CROPPING * basis.width for width, basis in needed) else face


def with_keys_shifted(face: Trimmed, offset: int) -> Trimmed:
    """So that its edges are not taken for those of another copy."""
    loops = [
        [
            coedge._replace(key=coedge.key + (offset if coedge.key > 0 else -offset))
            if coedge.key
            else coedge
            for coedge in loop
        ]
        for loop in face._coedge_loops
    ]
    return face._with_loops(loops)
