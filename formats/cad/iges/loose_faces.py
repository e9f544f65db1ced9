"""Most IGES files have only loose faces. Sewing tells which of them make up solids."""

from dataclasses import replace

import numpy as np

from ....geometry import Surface, Trimmed
from ....geometry.arrays import Array, groups
from ....geometry.brep.sewing import sew
from ....geometry.brep.shells import NO_SHELL, against_their_neighbours, orient_shells
from ....geometry.brep.topology import Brep
from ....geometry.shapes.kinds import size_of
from ....geometry.shapes.trimmed import as_trimmed
from ...assembly import CadBody
from ...document import FormatError
from ..reading import attribute_errors_to

_SEWING_TOLERANCE = 1e-4  # of a body's size: loose faces are joined across gaps as wide as this
_REST = -1


def sew_into_bodies(body: CadBody, notes: list[str]) -> list[CadBody]:
    """A body for each closed shell among loose faces, with its voids, and one for all the other faces.

    What closes without a tolerance is taken out first. A large part's gaps would swallow a thin one.
    """
    solids: list[CadBody] = []
    rest: CadBody | None = body if body.shapes else None
    try:
        with attribute_errors_to(lambda: "its loose faces could not be sewn"):
            for relative_tolerance in (0, _SEWING_TOLERANCE):
                if rest:
                    bodies = _sewn_bodies(rest, relative_tolerance * size_of(rest.shapes))
                    rest = bodies.pop(_REST, None)
                    solids += bodies.values()
    except FormatError as error:
        notes.append(str(error))
    return [rest, *solids] if rest else solids


def _sewn_bodies(body: CadBody, tolerance: float) -> dict[int, CadBody]:
    """By the labels of `_solids_among`."""
    faces = [as_trimmed(shape, tolerance) for shape in body.shapes if isinstance(shape, Surface | Trimmed)]
    brep = sew(faces)
    labels, is_flipped = _solids_among(brep, max(tolerance, brep.face_tolerances[0]))
    if not tolerance:  # the rest is only turned once it has been sewn as well as it can be
        is_flipped &= labels != _REST
    faces = [face.reverse(0) if flip else face for face, flip in zip(faces, is_flipped, strict=True)]
    return {
        label: replace(
            body,
            shapes=[faces[index] for index in indices],
            colours=[body.colours[index] for index in indices],
            is_solid=label != _REST,
        )
        for label, indices in groups(labels)
    }


def _solids_among(brep: Brep, tolerance: float) -> tuple[Array, Array]:
    """(faces,) twice: a label for each one's solid, or `_REST`; and whether it must be turned over."""
    shells = brep.face_shells
    is_flipped, holders, areas, volumes = orient_shells(brep, nested_are_voids=False)
    # Where the faces of an open shell disagree, their normals mean nothing. It bulges outward, then.
    is_mixed = np.bincount(shells, against_their_neighbours(brep)) > 0
    is_flipped ^= (is_mixed & ~brep.is_closed & (np.bincount(shells, volumes) < 0))[shells]

    # A sliver that is narrower than the tolerance is sewn to itself, and seems closed.
    perimeters = np.bincount(shells[brep.faces.coedge_faces], brep.faces.curves.ruler.totals)
    is_solid = brep.is_closed & (np.bincount(shells, areas) > tolerance * perimeters)
    labels = np.where(holders == NO_SHELL, np.arange(len(holders)), holders)
    return np.where(is_solid, labels, _REST)[shells], is_flipped
