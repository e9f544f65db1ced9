"""Offset patches, and give them a wall."""

from collections.abc import Iterable

import numpy as np

from ... import checks
from ...analysis.outline import Outline
from ...analysis.sectioning import patch_list
from ...analysis.sewing import Sewing
from ...arrays import Array, best_plane, dot, groups
from ...errors import GeometryError
from ...kernel.spans import net_of, spline_from
from ...kernel.spline import common_basis
from ...limits import TOUCHING
from ...planar.planes import Plane
from ...proximity import signed_components
from ...shapes.bank import SurfaceBank, poles_of
from ...shapes.faces import cropped, plainest, smooth_faces
from ...shapes.kinds import AnyPatch, size_of
from ...shapes.lifting import lifted
from ...shapes.surface import Surface
from ...shapes.triangle import Triangle
from ...shapes.trimmed import Trimmed, as_trimmed
from ...shapes.trims import Edge
from ..primitives import line
from .capping import faces_in, link_curves, open_loops
from .mitring import Mitres, too_thick
from .offset_surfaces import offset_of

_TOLERANCE = 1e-4  # of the size


def turned_over(patch: AnyPatch) -> AnyPatch:
    return patch.reverse() if isinstance(patch, Triangle) else patch.reverse(0)


def against_their_neighbours(sewing: Sewing, numbers: Array) -> tuple[Array, Array]:
    """For the patches that the faces are from: each one's part, and whether it faces against most of that."""
    sewn, count = np.flatnonzero(sewing.mates >= 0), numbers.max() + 1
    parts, flipped = signed_components(
        count,
        numbers[sewing.owners[sewn]],
        numbers[sewing.owners[sewing.mates[sewn]]],
        sewing.parallel[sewn].astype(int),
    )
    return parts, flipped ^ (np.bincount(parts, 1 - 2.0 * flipped, count) < 0)[parts]


def _without_pole(face: Trimmed, weld: float) -> list[Trimmed]:
    """A flat face is put on a plane, where its edges are free to move past the point that it came to."""
    points = face.points.reshape(-1, 3)
    plane = Plane(*best_plane(points))
    if plane.deviation(points) > weld or not poles_of(face.surface, weld):
        return [face]
    normal = face._normals_at(face._box.mean(axis=0, keepdims=True))[0]
    loops = open_loops(Sewing(Outline([face]), weld))
    return faces_in(
        Plane.from_normal(plane.centre, plane.axes[2] * np.sign(plane.axes[2] @ normal)), loops, face._gap
    ) or [face]


class _Offset:
    def __init__(
        self, patches: AnyPatch | Iterable[AnyPatch], distance: float, tolerance: float | None
    ) -> None:
        self.given = patch_list(patches)
        size = size_of(self.given)
        self.weld, tolerance = TOUCHING * size, checks.tolerance(tolerance, _TOLERANCE * size)
        if abs(distance) <= 30 * self.weld:
            raise GeometryError(
                f"Expected a distance of more than {30 * self.weld:.2g} either way, got {distance:g}"
            )
        tolerance = min(tolerance, abs(distance) / 100)
        numbers = self._sew()
        if (against := against_their_neighbours(self.sewing, numbers)[1]).any():
            self.given = [
                turned_over(patch) if turn else patch for patch, turn in zip(self.given, against, strict=True)
            ]
            self._sew()
        sewing, faces = self.sewing, self.sewing.outline.faces
        if sewing.parallel.any():
            raise GeometryError("The surface has only one side, like a Möbius strip, and so has no offset")
        offsets = [offset_of(face.surface, distance, tolerance) for face in faces]
        self.mitres = Mitres(sewing, offsets, tolerance)
        self.gap = max(self.mitres.gap, sewing.outline.gaps.max())
        rings: list[list[list[Edge]]] = [[] for _ in faces]
        for _, links in groups(sewing.outline.rings[sewing.edges]):
            rings[sewing.owners[links[0]]].append([Edge(self.mitres.spans[link]) for link in links])
        self.faces = [_extended(offset, own, self.gap) for offset, own in zip(offsets, rings, strict=True)]
        for face, original in zip(self.faces, faces, strict=True):
            _require_unfolded(face, original)

    def _sew(self) -> Array:
        parts = [
            (number, flat)
            for number, patch in enumerate(self.given)
            for face in smooth_faces(patch)
            for flat in _without_pole(face, self.weld)
        ]
        self.sewing = Sewing(Outline([face for _, face in parts]), self.weld)
        return np.array([number for number, _ in parts])

    def rims(self) -> list[Trimmed]:
        """They face away from the wall, if that is on the side of the normals."""
        links, found = np.flatnonzero(self.sewing.open), []
        for link, inner in zip(links, link_curves(self.sewing, links), strict=True):
            (outer,) = lifted(self.faces[self.sewing.owners[link]].surface, [self.mitres.spans[link]])
            sides = [spline_from(spans) for spans in (inner, outer)]
            if inner.shape == outer.shape:
                sides[1] = sides[1]._replace(basis=sides[0].basis)
            (basis, first), (_, second) = common_basis(sides)
            rim = Surface._of((basis, line((0, 0), (1, 0))._basis), np.stack([first, second], axis=1))
            found.append(as_trimmed(rim, self.gap))
        return found


def _extended(surface: Surface, rings: list[list[Edge]], gap: float) -> Trimmed:
    net = np.concatenate([net_of(edge.spans) for ring in rings for edge in ring])
    for axis, (low, high) in enumerate(surface.domain):
        first, last = min(net[:, axis].min(), low), max(net[:, axis].max(), high)
        if last - first > (1 + 1e-9) * (high - low):
            surface = surface.clamp(axis).part(first, last, axis)
    if surface.weights.min() <= 0:
        raise too_thick()
    return cropped(Trimmed._of(surface, rings, gap))


def _require_unfolded(face: Trimmed, original: Trimmed) -> None:
    low, high = face._box
    places = low + (face._samples(2) - low) * 0.98 + 0.01 * (high - low)
    places = places[face._holds(places)]
    ours, theirs = (
        SurfaceBank([patch.surface]).jets(np.zeros(len(places), int), places.clip(*patch._box))[1:]
        for patch in (face, original)
    )
    areas = dot(np.cross(*ours), np.cross(*theirs))
    if (
        not len(places)
        or (areas < -1e-9 * np.abs(areas).max()).any()
        or (dot(ours, theirs).max(axis=0) <= 0).any()
    ):
        raise too_thick()


def offset_surface(
    patches: AnyPatch | Iterable[AnyPatch], distance: float, tolerance: float | None = None
) -> list[AnyPatch]:
    """The patches at a distance along their normals, which may be negative. Sharp edges stay sharp.

    The default tolerance is a ten-thousandth of the size. A surface that would fold over itself is an error.
    """
    offset = _Offset(patches, checks.number(distance, "the distance"), tolerance)
    return [plainest(face, offset.weld) for face in offset.faces]


def thicken(
    patches: AnyPatch | Iterable[AnyPatch], thickness: float, tolerance: float | None = None
) -> list[AnyPatch]:
    """A closed shell: the patches, their `offset_surface`, and rims between the open edges of the two."""
    thickness = checks.number(thickness, "the thickness")
    offset = _Offset(patches, thickness, tolerance)
    added: list[AnyPatch] = [plainest(face, offset.weld) for face in (*offset.faces, *offset.rims())]
    return (
        [*map(turned_over, offset.given), *added]
        if thickness > 0
        else [*offset.given, *map(turned_over, added)]
    )
