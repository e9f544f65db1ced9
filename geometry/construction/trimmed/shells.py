"""Patches as shells of faces with shared edges and corners, as a CAD file needs them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...analysis.outline import Outline
from ...analysis.sewing import Sewing
from ...arrays import Array, cross, cross2, dot, groups
from ...errors import GeometryError
from ...limits import TOUCHING
from ...meshing.tessellate import tessellate
from ...meshing.welding import winding_number
from ...proximity import components
from ...shapes.faces import islands, seamless_faces, smooth_faces
from ...shapes.kinds import AnyPatch, size_of
from ...shapes.surface import Surface
from ...shapes.trimmed import Trimmed
from .capping import link_curves


class Face(NamedTuple):
    """Of patch `number`. Its loops list edges, and whether each is passed forward. The outer is first."""

    number: int
    surface: Surface
    loops: list[list[tuple[int, bool]]]


class Shell(NamedTuple):
    """A closed one faces away from the material, and may have `hollows`."""

    faces: list[Face]
    closed: bool
    hollows: list["Shell"]


class Shells(NamedTuple):
    """`edges` are Bézier spans in space, with the numbers of the corners at their two ends."""

    shells: list[Shell]
    edges: dict[int, tuple[Array, int, int]]
    corners: Array
    gap: float


def sewn_parts(faces: Sequence[Trimmed]) -> tuple[Sewing, Array, Array]:
    """Also a label for the connected part that each face is in, and whether that is closed."""
    sewing = Sewing(Outline(faces), TOUCHING * size_of(faces))
    sewn = np.flatnonzero(sewing.mates >= 0)
    parts = components(len(faces), sewing.owners[sewn], sewing.owners[sewing.mates[sewn]])
    return sewing, parts, ~np.isin(parts, parts[sewing.owners[sewing.open]])


def shells_of(patches: Sequence[AnyPatch]) -> Shells:
    numbered = [
        (number, face)
        for number, patch in enumerate(patches)
        for part in smooth_faces(patch)
        for half in seamless_faces(part)  # other programs easily take the wrong side of a seam
        for face in islands(half)
    ]
    mesh = tessellate([face for _, face in numbered], resolution=4)
    if mesh.skipped:
        raise GeometryError(f"Patch {numbered[mesh.skipped[0]][0] + 1} has no area, or tangled trims")
    a, b, c = mesh._corner_places[:, :3].swapaxes(0, 1)
    turned = np.bincount(mesh.face_shapes, cross2(b - a, c - a)) < 0  # as the mesher has done
    faces = [face.reverse(0) if turn else face for (_, face), turn in zip(numbered, turned, strict=True)]
    sewing, parts, closed = sewn_parts(faces)
    every = np.arange(len(sewing.mates))
    leaders = np.where(sewing.mates < 0, every, np.minimum(every, sewing.mates))
    own = np.flatnonzero((leaders == every) & ~sewing.collapsed)
    ends = sewing.corners[[own, sewing.following[own]]].tolist()
    edges = dict(zip(own.tolist(), zip(link_curves(sewing, own), *ends, strict=True), strict=True))
    made = [Face(number, face.surface, []) for (number, _), face in zip(numbered, faces, strict=True)]
    for _, links in groups(np.where(sewing.collapsed, -1, sewing.outline.rings[sewing.edges])):
        if not sewing.collapsed[links[0]]:
            forward = (leaders[links] == links) | sewing.parallel[links]
            made[sewing.owners[links[0]]].loops.append(
                list(zip(leaders[links].tolist(), forward.tolist(), strict=True))
            )
    shells = {
        part: Shell([made[face] for face in members], bool(closed[part]), [])
        for part, members in groups(parts)
    }
    corners = (
        np.column_stack([np.bincount(sewing.corners, column) for column in sewing.ends[:, 0].T])
        / np.bincount(sewing.corners)[:, None]
    )
    triangles = mesh.vertices[mesh.triangles]
    owners = parts[mesh.triangulated().face_shapes]
    return Shells(
        _nested(shells, {part: triangles[ours] for part, ours in groups(owners)}),
        edges,
        corners,
        float(sewing.outline.gaps.max()),
    )


def _nested(shells: dict[int, Shell], triangles: dict[int, Array]) -> list[Shell]:
    """A closed shell that faces inward becomes a hollow of the smallest one round it."""
    centred = {
        part: (own - own[0, 0]).swapaxes(0, 1) for part, own in triangles.items() if shells[part].closed
    }
    volumes = {part: dot(a, cross(b, c)).sum() for part, (a, b, c) in centred.items()}
    solids = sorted((part for part in volumes if volumes[part] > 0), key=volumes.__getitem__)
    for part in [part for part in volumes if volumes[part] < 0]:
        point = triangles[part][0].mean(axis=0)
        holder = next(
            (solid for solid in solids if winding_number(triangles[solid][:, [0, 1, 2, 0]] - point) > 0.5),
            None,
        )
        if holder is not None:
            shells[holder].hollows.append(shells.pop(part))
    return list(shells.values())
