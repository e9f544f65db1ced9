"""Divide patches into the faces of a boundary representation, each of which is smooth and connected.

A face keeps the parameters of its patch, so that faces can be put together into one patch again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import (
    Array,
    angle_between,
    corners_round,
    cut_intervals,
    extent,
    greatest_per_group,
    groups,
    norm,
    uv_grid,
)
from ..errors import unsound
from ..kernel.searching import find_roots
from ..kernel.spans import SpanBank, first_point, last_point, line_span, net_of, with_ends
from ..limits import CREASE, TOUCHING
from ..proximity import clusters
from ..shapes.bank import SurfaceBank
from ..shapes.curve import Curve
from ..shapes.kinds import AnyPatch
from ..shapes.loops import Coedge, Loop, box_loop, domain_of, speeds_of
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from ..shapes.trimmed import Trimmed, as_trimmed, is_whole, loop_as_curve
from ..shapes.winding import LoopBank
from .analytic import FREE_FORM, recognise, recognition_tolerances
from .planar_graph import PlanarGraph
from .sampling import SampleGrids
from .sewing import split_coedge

# Parameters within this fraction of a face's width lie on a line at which it is split.
_ON_LINE = 1e-7
# A face is not split close to its own side: within the first fraction of its width, and at most the second.
_STRIP_MARGINS = (1e-5, 1e-2)
_SAMPLES_PER_SPAN = 8
# A surface with more pieces than this between its joints is taken to be free-form all over.
_MAX_ANALYTIC_PIECES = 1024


class Subfaces(NamedTuple):
    faces: list[Trimmed]
    #: (faces,) the index of the patch that each is part of
    patches: Array


def as_face(patch: AnyPatch) -> Trimmed:
    """The whole patch, as a tensor patch with loops and positive weights."""
    return as_trimmed((patch.to_surface() if isinstance(patch, Triangle) else patch).with_positive_weights())


def smooth_faces(patches: Sequence[AnyPatch]) -> Subfaces:
    """The patches, split along their creases."""
    parts = [split_along(face, creases_of(face.surface)) for face in map(as_face, patches)]
    return _flattened(parts, np.arange(len(patches)))


def simple_faces(patches: Sequence[AnyPatch]) -> Subfaces:
    """As `smooth_faces`, but also split where an analytic part of a surface ends, and into their islands."""
    faces, indices = smooth_faces(patches)
    faces = list(map(_with_corners_covered, faces))
    parts = [
        [island for part in split_along(face, lines) for island in islands(part)]
        for face, lines in zip(faces, _analytic_borders(faces), strict=True)
    ]
    return _flattened(parts, indices)


def _with_corners_covered(face: Trimmed) -> Trimmed:
    """The loops of a file may stray a little past the domain. The surface is then extended to hold them."""
    low, high = domain_of(face.surface)
    if (face._uv_box[0] > low).all() and (face._uv_box[1] < high).all():
        return face
    rows = np.array([coedge.spans[0, 0] for coedge in face._coedges])
    lowest, highest = corners_round(rows[:, :2] / rows[:, 2:])
    surface = face.surface
    for axis in np.flatnonzero(np.maximum(low - lowest, highest - high) > _ON_LINE * (high - low)).tolist():
        surface = surface.clamp(axis).part(min(low[axis], lowest[axis]), max(high[axis], highest[axis]), axis)
    return Trimmed._of(surface, face._coedge_loops) if surface.weights.min() > 0 else face


def _flattened(parts: list[list[Trimmed]], patches: Array) -> Subfaces:
    return Subfaces(
        [face for faces in parts for face in faces], patches.repeat([len(faces) for faces in parts])
    )


def creases_of(surface: Surface) -> list[Array]:
    """For u and for v, the inner knots at which the surface may have a crease."""
    found = []
    for axis, basis in enumerate(surface._bases):
        knots = basis.joints
        if len(knots):
            points = surface.points.swapaxes(0, axis)
            rows = basis.knots.searchsorted(knots, "right") - 1 - basis.degree
            before = points[rows % len(points)] - points[(rows - 1) % len(points)]
            after = points[(rows + 1) % len(points)] - points[rows % len(points)]
            has_legs = np.minimum(norm(before), norm(after)) > TOUCHING * surface.size
            bends = ((angle_between(before, after) > CREASE) & has_legs).any(axis=1)
            knots = knots[bends | ~has_legs.any(axis=1)]
        found.append(knots)
    return found


def _inner_lines(face: Trimmed, values: Array, axis: int) -> Array:
    """Those of the values that lie well within the face's range along the axis."""
    if not len(values):
        return values
    low, high = face._uv_box[:, axis]
    tolerance = max(coedge.tolerance for coedge in face._coedges)
    # A strip that is narrower than its edges' tolerance could not be told from them.
    margin = np.clip(4 * tolerance / speeds_of(face.surface)[axis], *np.multiply(_STRIP_MARGINS, high - low))
    return values[(values > low + margin) & (values < high - margin)]


def _analytic_borders(faces: list[Trimmed]) -> list[list[Array]]:
    """For each face, the joints in u and in v across which an analytic surface does not continue."""
    borders: list[list[Array]] = [[np.empty(0)] * 2 for _ in faces]
    bounds: dict[int, list[Array]] = {}
    for index, face in enumerate(faces):
        joints = [_inner_lines(face, basis.joints, axis) for axis, basis in enumerate(face._bases)]
        if 1 < (len(joints[0]) + 1) * (len(joints[1]) + 1) <= _MAX_ANALYTIC_PIECES:
            bounds[index] = [np.insert(face._uv_box[:, axis], 1, joints[axis]) for axis in (0, 1)]
    if not bounds:
        return borders

    # A piece is the rectangle between neighbouring joints. All are recognised at once.
    boxes = [
        np.stack([uv_grid(us[:-1], vs[:-1]), uv_grid(us[1:], vs[1:])], axis=1) for us, vs in bounds.values()
    ]
    piece_surfaces = np.repeat(np.arange(len(boxes)), [len(box) for box in boxes])
    bank = SurfaceBank([faces[index].surface for index in bounds])
    grids = SampleGrids(bank, piece_surfaces, np.concatenate(boxes), np.zeros(len(piece_surfaces), bool))
    analytic = recognise(grids)
    tolerances = recognition_tolerances(grids)

    def leaves_surface(pieces: Array) -> Array:
        """For each piece, whether it is off the analytic surface of another piece."""
        heights, _ = analytic.only(pieces[grids.grids]).signed_distances(grids.points)
        # Extrapolating a fit magnifies its error.
        is_off = greatest_per_group(grids.grids, np.abs(heights), len(grids)) > 100 * (
            tolerances + tolerances[pieces]
        )
        return (analytic.kinds[pieces] != FREE_FORM) & is_off

    every = np.arange(len(grids))
    row_lengths = np.array([len(vs) - 1 for _, vs in bounds.values()])[piece_surfaces]
    for axis, stride in enumerate((row_lengths, np.ones_like(row_lengths))):
        leaves_previous = leaves_surface((every - stride) % len(every))
        leaves_next = leaves_surface((every + stride) % len(every))
        for (index, lines), (_, pieces) in zip(bounds.items(), groups(piece_surfaces), strict=True):
            table = pieces.reshape(len(lines[0]) - 1, -1).swapaxes(0, axis)
            differs = (leaves_next[table[:-1]] | leaves_previous[table[1:]]).any(axis=1)
            borders[index][axis] = lines[axis][1:-1][differs]
    return borders


def cropped(face: Trimmed) -> Trimmed:
    """The face on no more of its surface than its loops need."""
    surface = cropped_to(face.surface, face._uv_box)
    return face if surface is face.surface else face._on(surface)


def cropped_to(surface: Surface, uv_box: Array) -> Surface:
    for axis, (low, high) in enumerate(uv_box.clip(*domain_of(surface)).T):
        basis = surface._bases[axis]
        if 10 * basis.slack < high - low < (1 - 1e-9) * basis.width:
            surface = surface.part(low, high, axis)
    return surface


def split_along(face: Trimmed, lines: Sequence[Array]) -> list[Trimmed]:
    """The parts of a face between these values of u and these of v, each `cropped`. Or the face itself."""
    parts = [face]
    for axis, values in enumerate(lines):
        if len(values):
            parts = [
                strip for part in parts for strip in _strips(part, _inner_lines(part, values, axis), axis)
            ]
    return parts


def _strips(face: Trimmed, values: Array, axis: int) -> list[Trimmed]:
    if not len(values):
        return [face]
    coedges = face._coedges
    is_plain_rectangle = len(coedges) == 4 and not any(coedge.key for coedge in coedges) and is_whole(face)
    if is_plain_rectangle:
        boxes = np.tile(domain_of(face.surface), (len(values) + 1, 1, 1))
        boxes[1:, 0, axis] = boxes[:-1, 1, axis] = values
        tolerance = max(coedge.tolerance for coedge in coedges)
        return [cropped(face._with_loops([box_loop(low, high, tolerance)])) for low, high in boxes]

    widths = face._uv_box[1] - face._uv_box[0]
    reach = _ON_LINE * widths[axis]
    parts = [part for coedge in coedges for part in _split_at_lines(coedge, values, axis, reach)]
    ends = np.array([(first_point(part.spans), last_point(part.spans)) for part in parts])
    nearest_lines = values[np.abs(ends[..., axis, None] - values).argmin(axis=2)]
    is_on_line = np.abs(ends[..., axis] - nearest_lines) <= reach
    ends[..., axis] = np.where(is_on_line, nearest_lines, ends[..., axis])
    nodes = clusters(np.pad(ends.reshape(-1, 2) / widths, ((0, 0), (0, 1))), _ON_LINE / 10)
    node_uv = ends.reshape(-1, 2)
    edge_nodes = nodes.reshape(-1, 2)
    edges = [
        (part.with_spans(with_ends(part.spans, *node_uv[pair])), pair)
        for part, pair in zip(parts, edge_nodes, strict=True)
        if pair[0] != pair[1] or extent(net_of(part.spans) / widths) > _ON_LINE
    ]
    boundary_count = len(edges)

    # Along each line, join the neighbouring nodes that have the face on both sides of the segment between.
    on_lines = np.unique(nodes[is_on_line.ravel()])
    on_lines = on_lines[np.lexsort((node_uv[on_lines, 1 - axis], node_uv[on_lines, axis]))]
    segments = np.column_stack([on_lines[:-1], on_lines[1:]])
    segments = segments[np.diff(node_uv[on_lines, axis]) == 0]
    middles = node_uv[segments].mean(axis=1)
    across = 2 * reach * np.eye(2)[axis]
    segments = segments[face._contains(middles - across) & face._contains(middles + across)]
    edges += [(Coedge(line_span(*node_uv[pair])), pair) for pair in segments]

    speeds = np.tile(speeds_of(face.surface), (len(edges), 1))
    pcurves = [coedge.spans for coedge, _ in edges]
    graph = PlanarGraph(pcurves, np.zeros(len(edges), int), np.array([pair for _, pair in edges]), speeds)
    strips: dict[int, list[Loop]] = {}
    for loop in graph.loops(np.ones(len(edges), bool)):
        is_against_boundary = (loop % 2 == 1) & (loop < 2 * boundary_count)
        if graph.is_tangled[loop[0] // 2] or 0 < is_against_boundary.sum() < len(loop):
            raise unsound(
                "The loops of a patch are tangled", face._at(first_point(pcurves[loop[0] // 2])[None])[0]
            )
        if not is_against_boundary.any():
            loop_coedges = [edges[h // 2][0].reversed() if h % 2 else edges[h // 2][0] for h in loop.tolist()]
            strips.setdefault(graph.cells[loop[0]], []).append(loop_coedges)
    return [cropped(face._with_loops(loops)) for loops in strips.values()]


def _split_at_lines(coedge: Coedge, values: Array, axis: int, reach: float) -> list[Coedge]:
    """Its parts between the points at which its coordinate along the axis passes one of the values."""
    coordinates = coedge.spans[..., axis] / coedge.spans[..., 2]
    values = values[(values > coordinates.min() + reach) & (values < coordinates.max() - reach)]
    if not len(values):
        return [coedge]
    bank = SpanBank([coedge.spans])
    t = cut_intervals(np.arange(len(coedge.spans) + 1.0), _SAMPLES_PER_SPAN)
    t = np.union1d(t, _turning_points(bank, t, axis, reach))
    offsets = bank.at(np.zeros(len(t), int), t)[:, axis] - values[:, None]
    # A crossing lies between two samples that are clear of the line, and on opposite sides of it.
    lines, samples = np.nonzero(np.abs(offsets) > reach)
    sides = offsets[lines, samples] > 0
    crossings = np.flatnonzero((lines[1:] == lines[:-1]) & (sides[1:] != sides[:-1]))
    if not len(crossings):
        return [coedge]
    lines = lines[crossings]
    brackets = np.column_stack([samples[crossings], samples[crossings + 1]])

    def offset_at(chosen: Array, trials: Array) -> Array:
        return bank.at(np.zeros(len(trials), int), trials)[:, axis] - values[lines[chosen]]

    roots = find_roots(offset_at, t[brackets], offsets[lines[:, None], brackets], 1e-7 * reach)
    return split_coedge(coedge, np.sort(roots))


def _turning_points(bank: SpanBank, t: Array, axis: int, accuracy: float) -> Array:
    """Where a coordinate of the bank's one curve is extreme. It may just cross a line there, and return."""

    def slopes_at(_: Array, trials: Array) -> Array:
        return bank.jets(np.zeros(len(trials), int), trials)[1, :, axis]

    slopes = slopes_at(t, t)
    starts = np.flatnonzero(slopes[:-1] * slopes[1:] < 0)
    brackets = np.column_stack([starts, starts + 1])
    return find_roots(slopes_at, t[brackets], slopes[brackets], accuracy)


def islands(face: Trimmed) -> list[Trimmed]:
    """A face for each outer loop. That loop comes first, and is followed by its holes."""
    loops = face._coedge_loops
    if len(loops) == 1:
        return [face]
    areas = face._loop_bank.areas
    outers = np.flatnonzero(areas >= 0) if areas.max() >= 0 else np.array([areas.argmin()])
    holes = np.setdiff1d(np.arange(len(loops)), outers)
    outers_of_holes = np.full(len(holes), outers[areas[outers].argmax()])
    if len(outers) > 1 and len(holes):
        first_coedges = face._loop_bank.coedge_loops.searchsorted(holes)
        probes = face._loop_bank.pcurves.at(first_coedges, np.full(len(holes), 0.43))
        for outer in outers[np.argsort(-areas[outers])][1:]:  # the smallest is written last
            is_within = LoopBank([[loops[outer]]]).winding_numbers(np.zeros(len(holes), int), probes) > 0
            outers_of_holes[is_within] = outer
    return [
        face._with_loops([loops[index] for index in (outer, *holes[outers_of_holes == outer].tolist())])
        for outer in outers.tolist()
    ]


def outer_first(face: Trimmed) -> list[tuple[bool, Curve]]:
    """Its loops as curves on [0, 1], and whether each is an outer one. Its holes follow an outer loop."""
    return [
        (index == 0, loop_as_curve(loop))
        for island in islands(face)
        for index, loop in enumerate(island._coedge_loops)
    ]


def seamless_faces(face: Trimmed) -> list[Trimmed]:
    """The face, halved in each direction in which it meets itself."""
    box = face._uv_box
    tolerance = max(TOUCHING * face.size, *(coedge.tolerance for coedge in face._coedges))
    middles = []
    for axis in (0, 1):
        # Five points along each of the two sides at the ends of the axis.
        uv = np.repeat([np.linspace(box[0], box[1], 5)], 2, axis=0)
        uv[..., axis] = box[:, axis, None]
        first_side, last_side = face._at(uv.reshape(-1, 2)).reshape(2, 5, 3)
        meets = np.abs(first_side - last_side).max() <= tolerance
        middles.append(box[:, axis].mean(keepdims=True) if meets else np.empty(0))
    return split_along(cropped(face), middles)
