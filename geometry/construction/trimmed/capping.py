"""Flat faces from outlines, and lids on the open ends of patches."""

from collections.abc import Iterable

import numpy as np

from ...analysis.outline import Outline
from ...analysis.sectioning import patch_list, runs_of
from ...analysis.sewing import Sewing
from ...arguments import FillRule
from ...arrays import Array, best_plane, cross2, extent, groups, norm
from ...errors import GeometryError
from ...kernel.spans import first_point, last_point, line_span, net_of, portion, reverse_spans, spline_from
from ...limits import TOUCHING
from ...planar.planes import Plane, by_plane
from ...shapes.curve import Curve
from ...shapes.faces import face_of, islands
from ...shapes.kinds import AnyPatch, shape_list, size_of
from ...shapes.lifting import lifted
from ...shapes.looping import closed_ring
from ...shapes.surface import Surface
from ...shapes.trimmed import Trimmed, spans_of
from ...shapes.trims import GAP, rings_from
from ..outlines.combining import combine

#: Curves in space as Bézier spans, each of which ends where the next starts.
Loop = list[Array]
_NO_AREA = "A patch has no area: it is collapsed to a line or a point"


def flat_faces(outlines: Curve | Iterable[Curve], rule: FillRule = "nested") -> list[Trimmed]:
    """A flat face, with its holes, for each region that closed, flat curves enclose."""
    curves, faces = shape_list(outlines, Curve), []
    for plane, members in by_plane(
        [curve.points for curve in curves], [f"Curve {k + 1}" for k in range(len(curves))]
    ):
        loops = [[spans_of(curve)] for curve in combine([curves[member] for member in members], rule=rule)]
        faces += faces_in(plane, loops, 0.0) if loops else []
    if not faces:
        raise GeometryError("The curves enclose no area")
    return faces


def faces_in(plane: Plane, loops: list[Loop], gap: float) -> list[Trimmed]:
    """They face along the plane's normal."""
    if not loops:
        raise GeometryError(_NO_AREA)
    to_plane = np.column_stack([np.vstack([plane.axes[:2].T, -plane.axes[:2] @ plane.centre]), (0, 0, 0, 1)])
    flat = [[spans @ to_plane for spans in loop] for loop in loops]
    net = np.concatenate([net_of(spans) for loop in flat for spans in loop])
    low, high = np.array([net.min(axis=0), net.max(axis=0)]) + np.array([[-0.02], [0.02]]) * extent(net)
    corners = plane.to_space(np.array([[low, (low[0], high[1])], [(high[0], low[1]), high]]))
    surface = Surface(corners, 1, [np.repeat(ends, 2) for ends in zip(low, high, strict=True)])
    rings, size = rings_from(surface, [closed_ring(loop, high - low) for loop in flat])
    return islands(Trimmed._of(surface, rings, max(gap, GAP * size))) if rings else []


def link_spans(sewing: Sewing, link: int) -> Array:
    """In its face's parameter plane."""
    return portion(sewing.outline.edges[sewing.edges[link]].spans, *sewing.ranges[link])


def link_curves(sewing: Sewing, links: Array) -> list[Array]:
    """In space."""
    found: dict[int, Array] = {}
    for face, ours in groups(sewing.owners[links]):
        curves = lifted(
            sewing.outline.faces[face].surface, [link_spans(sewing, link) for link in links[ours]]
        )
        found.update(zip(ours.tolist(), curves, strict=True))
    return [found[place] for place in range(len(links))]


def open_loops(sewing: Sewing) -> list[Loop]:
    """Each runs the way in which the face at its first edge does."""
    links = np.flatnonzero(sewing.open)
    curves, loops = link_curves(sewing, links), []
    for run, closed in (
        runs_of(sewing.corners[np.column_stack([links, sewing.following[links]])]) if len(links) else ()
    ):
        run = run if run[0][1] else [(piece, not forward) for piece, forward in run[::-1]]
        loops += [
            [curves[piece] if forward else reverse_spans(curves[piece]) for piece, forward in run]
        ] * closed
    return loops


def _plane_of(loop: Loop, slack: float) -> Plane | None:
    """Seen from its normal the loop runs clockwise, so that a lid faces as its neighbours do."""
    net = np.concatenate(list(map(net_of, loop)))
    plane = Plane(*best_plane(net))
    area = cross2(plane.to_plane(net), plane.to_plane(np.roll(net, -1, axis=0))).sum()
    if plane.deviation(net) > slack or abs(area) <= slack * extent(net):
        return None
    return Plane.from_normal(plane.centre, -np.sign(area) * plane.axes[2])


def _flat_parts(loop: Loop, slack: float, poles: Array) -> list[Loop]:
    """The loop itself; or its halves, if it is folded between two poles as a part of a revolution is."""
    if _plane_of(loop, slack):
        return [loop]
    folds = [place for place, spans in enumerate(loop) if (norm(poles - first_point(spans)) <= slack).any()]
    halves = (loop[folds[0] : folds[1]], loop[folds[1] :] + loop[: folds[0]]) if len(folds) == 2 else ()
    return [
        [*half, line_span(last_point(half[-1]), first_point(half[0]))]
        for half in halves
        if _plane_of(half, slack)
    ]


def cap(patches: AnyPatch | Iterable[AnyPatch]) -> list[AnyPatch]:
    """The patches, and flat lids on their open ends. An end within another makes a hole."""
    listed = patch_list(patches)
    found = lids(listed)
    if found is not None and not found:
        raise GeometryError("There is no flat opening to cap")
    return [*listed, *(found or ())]


def lids(patches: list[AnyPatch]) -> list[Trimmed] | None:
    """None if they are closed already."""
    faces, size = [part for patch in patches for part in face_of(patch)._smooth_parts()], size_of(patches)
    if not faces:
        raise GeometryError(_NO_AREA)
    sewing = Sewing(Outline(faces), TOUCHING * size)
    if not sewing.open.any():
        return None
    gap = max(face._gap for face in faces)
    slack = max(gap, 4 * TOUCHING * max(size, *(np.abs(face.points).max() for face in faces)))
    loops = [
        part
        for loop in open_loops(sewing)
        for part in _flat_parts(loop, slack, sewing.ends[sewing.collapsed, 0])
    ]
    planes: list[tuple[Plane, list[Loop]]] = []
    for loop in sorted(loops, key=lambda loop: -extent(np.concatenate(list(map(net_of, loop))))):
        net = np.concatenate(list(map(net_of, loop)))
        members = next((members for plane, members in planes if plane.deviation(net) <= slack), None)
        if members is not None:
            members.append(loop)
        elif plane := _plane_of(loop, slack):
            planes.append((plane, [loop]))
    # The rim of a flat sheet is no opening.
    sheets = [
        plane
        for plane, _ in planes
        if all(plane.deviation(face.points.reshape(-1, 3)) <= slack for face in faces)
    ]
    return (
        [] if sheets else [face for plane, members in planes for face in faces_in(plane, members, 2 * slack)]
    )


def open_edges(patches: AnyPatch | Iterable[AnyPatch]) -> list[Curve]:
    """The edges, and parts of edges, that have no neighbour. A closed shell has none."""
    listed = patch_list(patches)
    # Cut at their creases, as for meshing: a neighbour's corner is not always found on an edge that has one.
    faces = [part for patch in listed for part in face_of(patch)._smooth_parts()]
    sewing = Sewing(Outline(faces), TOUCHING * size_of(listed))
    return [Curve._of(spline_from(spans)) for spans in link_curves(sewing, np.flatnonzero(sewing.open))]
