"""Flat faces from outlines, and lids on the open ends of patches."""

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...arguments import FillRule
from ...arrays import Array, best_plane, corners_round, cross2, extent, least_per_group, norm, ragged
from ...boxes import BoxTree
from ...brep.intersection.edge_graph import EdgeGraph
from ...brep.sewing import sew
from ...brep.subfaces import islands, smooth_faces
from ...brep.topology import Brep
from ...errors import GeometryError
from ...kernel.spans import SpanBank, combined_net, first_point, last_point, line_span, spline_from, with_ends
from ...planar.planes import Plane, by_plane
from ...proximity import edge_chains
from ...shapes.clipping import enclosed_loops
from ...shapes.curve import Curve
from ...shapes.kinds import AnyPatch, patch_list, require_area, shape_list, size_of
from ...shapes.loops import Coedge, Loop, coedges_between_corners, reverse_loop
from ...shapes.surface import Surface
from ...shapes.trimmed import Trimmed, spans_of
from ...shapes.winding import LoopBank
from ..outlines.combining import COINCIDING, combine

# A flat face's surface reaches past its loops by this fraction of their size.
_PLANE_MARGIN = 0.02
# An opening is flat within this many times the tolerance of its edges.
_FLATNESS = 4
_SAMPLES_PER_SPAN = 8


class Opening(NamedTuple):
    """A closed chain of open edges."""

    #: With their curves in space. They run against the face at the first of them, as a lid's must.
    coedges: list[Coedge]
    #: Their edges in the `Brep`
    edges: list[int]
    #: (n, 3) along it
    points: Array
    #: How far from a plane it may be, and still be flat
    slack: float


def flat_faces(outlines: Curve | Iterable[Curve], rule: FillRule = "nested") -> list[Trimmed]:
    """A flat face, with its holes, for each region that closed, flat curves enclose."""
    curves = shape_list(outlines, Curve)
    names = [f"Curve {index + 1}" for index in range(len(curves))]
    faces = []
    for plane, members in by_plane([curve.points for curve in curves], names):
        outlines = [curves[member] for member in members]
        combined = combine(outlines, rule=rule, tolerance=_outline_tolerance(outlines))
        if combined:
            surface, loops = _in_plane(plane, [[Coedge(spans_of(curve))] for curve in combined])
            faces += _faces_of_crossing_loops(
                surface, [coedges_between_corners(loop[0].spans) for loop in loops]
            )
    if not faces:
        raise GeometryError("The curves enclose no area")
    return faces


def _outline_tolerance(outlines: list[Curve]) -> float | None:
    """None for the usual one; or less, if that would swallow a small hole in a large plate."""
    usual = COINCIDING * size_of(outlines)
    smallest = min(extent(outline.points) for outline in outlines)
    return max(smallest, usual) / 100 if 0 < smallest < 100 * usual else None


def _in_plane(plane: Plane, space_loops: Sequence[Loop]) -> tuple[Surface, list[Loop]]:
    """A rectangle of the plane that covers the loops, and those as loops of p-curves on it."""
    to_plane = np.column_stack([np.vstack([plane.axes[:2].T, -plane.axes[:2] @ plane.centre]), (0, 0, 0, 1)])
    loops: list[Loop] = []
    for space_loop in space_loops:
        pcurves = [coedge.spans @ to_plane for coedge in space_loop]
        starts = [first_point(spans) for spans in pcurves]
        joints = [(last_point(pcurves[index - 1]) + start) / 2 for index, start in enumerate(starts)]
        ends = [*joints[1:], joints[0]]
        loops.append(
            [
                coedge.with_spans(with_ends(*rest))
                for coedge, *rest in zip(space_loop, pcurves, joints, ends, strict=True)
            ]
        )
    net = combined_net([coedge.spans for loop in loops for coedge in loop])
    low, high = corners_round(net) + np.array([[-1], [1]]) * _PLANE_MARGIN * extent(net)
    corners = plane.to_space(np.array([[low, (low[0], high[1])], [(high[0], low[1]), high]]))
    return Surface(corners, 1, [np.repeat(ends, 2) for ends in zip(low, high, strict=True)]), loops


def _faces_of_crossing_loops(surface: Surface, loops: list[Loop]) -> list[Trimmed]:
    enclosed = enclosed_loops(surface, loops)
    return islands(Trimmed._of(surface, enclosed)) if enclosed else []


def _have_crossings(graph: EdgeGraph, edges: list[int]) -> bool:
    crossings, _, _ = graph.crossings(lambda first, second: np.isin(first, edges) & np.isin(second, edges))
    return len(crossings) > 0


def _faces_of_nested_loops(surface: Surface, loops: list[Loop]) -> list[Trimmed]:
    """For loops that do not cross. Each face is turned so that its outer loop runs as it was given."""
    bank = LoopBank([[loop] for loop in loops])
    lengths = norm(bank.starts[bank.next_coedges] - bank.starts)
    longest = least_per_group(bank.coedge_loops, -lengths)
    probes = bank.pcurves.at(longest, 0.43 * bank.pcurves.counts[longest])
    inner, outer = BoxTree(np.stack([probes, probes], axis=1)).overlaps(BoxTree(bank.boxes))
    sizes = np.abs(bank.areas)
    is_within = (sizes[inner] < sizes[outer]) & (bank.winding_numbers(outer, probes[inner]) != 0)
    inner, outer = inner[is_within], outer[is_within]
    is_hole = np.bincount(inner, minlength=len(loops)) % 2 == 1
    smallest = least_per_group(inner, sizes[outer])
    parents = np.full(len(loops), -1)
    parents[inner[smallest]] = outer[smallest]

    is_reversed = (bank.areas < 0) != is_hole
    faces = []
    for index in np.flatnonzero(~is_hole).tolist():
        members = [index, *np.flatnonzero(parents == index).tolist()]
        face = Trimmed._of(surface, [reverse_loop(loops[k]) if is_reversed[k] else loops[k] for k in members])
        faces.append(face.reverse(0) if is_reversed[index] else face)
    return faces


def _opening(coedges: list[Coedge], edges: list[int], slack: float) -> Opening:
    bank = SpanBank([coedge.spans for coedge in coedges])
    curves, step = ragged(bank.counts * _SAMPLES_PER_SPAN)
    return Opening(coedges, edges, bank.at(curves, step / _SAMPLES_PER_SPAN), slack)


def openings_of(brep: Brep, graph: EdgeGraph) -> list[Opening]:
    """`graph` has the open edges as its active ones."""
    edges = brep.open_edges
    coedges = brep.leading_coedges[edges]
    vertex_gaps = brep.vertex_tolerances[brep.edge_vertices[edges]].max(axis=1)
    tolerances = np.maximum(brep.faces.tolerances[coedges], vertex_gaps).clip(graph.tolerance)
    openings = []
    for steps, is_closed in edge_chains(brep.edge_vertices[edges]):
        if not is_closed:
            continue
        if steps[0][1]:
            steps = [(index, not is_forward) for index, is_forward in steps[::-1]]
        loop = []
        for index, is_forward in steps:
            coedge = Coedge(
                graph.curves[edges[index]], int(brep.faces.keys[coedges[index]]), float(tolerances[index])
            )
            loop.append(coedge if is_forward else coedge.reversed())
        slack = _FLATNESS * max(graph.tolerance, *(coedge.tolerance for coedge in loop))
        openings.append(_opening(loop, [int(edges[index]) for index, _ in steps], slack))
    return openings


def plane_of(opening: Opening) -> Plane | None:
    """The plane from whose normal the opening runs anticlockwise. None unless it is flat and has an area."""
    plane = Plane(*best_plane(opening.points))
    flat = plane.to_plane(opening.points)
    twice_area = cross2(flat, np.roll(flat, -1, axis=0)).sum()
    if plane.deviation(opening.points) > opening.slack or abs(twice_area) <= 1e-7 * extent(flat) ** 2:
        return None
    return Plane.from_normal(plane.centre, np.sign(twice_area) * plane.axes[2])


def _flat_parts(opening: Opening, poles: Array) -> list[Opening]:
    """The opening itself, or its flat parts.

    It may pass through one point twice, or be folded between two poles as a part of a revolution is.
    """
    if plane_of(opening):
        return [opening]
    starts = np.array([first_point(coedge.spans) for coedge in opening.coedges])
    pinches = np.argwhere(np.triu(norm(starts[:, None] - starts) <= opening.slack, 1))
    if len(pinches):
        is_between = np.isin(np.arange(len(starts)), np.arange(*pinches[0]))
        loops = [
            _opening(
                list(compress(opening.coedges, flags)), list(compress(opening.edges, flags)), opening.slack
            )
            for flags in (is_between, ~is_between)
        ]
        if parts := [part for loop in loops for part in _flat_parts(loop, poles)]:
            return parts
    folds = np.flatnonzero((norm(starts[:, None] - poles) <= opening.slack).any(axis=1)).tolist()
    if len(folds) != 2:
        return []
    halves = []
    for first, past_last in (folds, (folds[1], folds[0] + len(starts))):
        indices = np.arange(first, past_last) % len(starts)
        axis = Coedge(line_span(starts[past_last % len(starts)], starts[first]), 0, opening.slack)
        coedges = [*(opening.coedges[index] for index in indices), axis]
        halves.append(_opening(coedges, [opening.edges[index] for index in indices], opening.slack))
    return [half for half in halves if plane_of(half)]


def lids_on(openings: list[Opening], graph: EdgeGraph) -> list[Trimmed]:
    """For flat openings. One within another, in the same plane, makes a hole."""
    planes: list[tuple[Plane, list[Opening]]] = []
    for opening in sorted(openings, key=lambda opening: -extent(opening.points)):
        for plane, members in planes:
            if plane.deviation(opening.points) <= max(opening.slack, members[0].slack):
                members.append(opening)
                break
        else:
            if own_plane := plane_of(opening):
                planes.append((own_plane, [opening]))

    lids = []
    for plane, members in planes:
        gaps = [2 * plane.deviation(opening.points) for opening in members]
        space_loops = [
            [coedge._replace(tolerance=max(coedge.tolerance, gap)) for coedge in opening.coedges]
            for opening, gap in zip(members, gaps, strict=True)
        ]
        edges = [edge for opening in members for edge in opening.edges]
        make_faces = _faces_of_crossing_loops if _have_crossings(graph, edges) else _faces_of_nested_loops
        lids += make_faces(*_in_plane(plane, space_loops))
    return lids


def cap(patches: AnyPatch | Iterable[AnyPatch]) -> list[AnyPatch]:
    """The patches, and flat lids on their open ends. An end within another makes a hole."""
    listed = patch_list(patches)
    found = lids(listed)
    if found is not None and not found:
        raise GeometryError("There is no flat opening to cap")
    return [*listed, *(found or ())]


def lids(patches: list[AnyPatch]) -> list[Trimmed] | None:
    """None if the patches are closed already."""
    require_area(patches)
    brep = sew(smooth_faces(patches).faces)
    if not len(brep.open_edges):
        return None
    graph = EdgeGraph(brep, brep.open_edges, float(brep.face_tolerances.max()))
    poles = brep.faces.curves.ends[brep.is_degenerate, 0]
    openings = [part for opening in openings_of(brep, graph) for part in _flat_parts(opening, poles)]
    # The rim of a flat sheet is no opening.
    nets = np.concatenate([patch.points.reshape(-1, 3) for patch in patches])
    if Plane(*best_plane(nets)).deviation(nets) <= _FLATNESS * graph.tolerance:
        return []
    return lids_on(openings, graph)


def open_edges(patches: AnyPatch | Iterable[AnyPatch]) -> list[Curve]:
    """The edges, and parts of edges, that have no neighbour. A closed shell has none."""
    brep = sew(smooth_faces(patch_list(patches)).faces)
    return [Curve._of(spline_from(spans)) for spans in brep.edge_curves(brep.open_edges)]
