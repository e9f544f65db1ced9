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
    """A body for each closed shell among loose faces, with its voids, and one for all the other faces."""
    if not body.shapes:
        return []
    tolerance = _SEWING_TOLERANCE * size_of(body.shapes)
    try:
        with attribute_errors_to(lambda: "its loose faces could not be sewn"):
            faces = [
                as_trimmed(shape, tolerance) for shape in body.shapes if isinstance(shape, Surface | Trimmed)
            ]
            labels, is_flipped = _solids_among(sew(faces), tolerance)
    except FormatError as error:
        notes.append(str(error))
        return [body]
    faces = [face.reverse(0) if flip else face for face, flip in zip(faces, is_flipped, strict=True)]
    return [
        replace(
            body,
            shapes=[faces[index] for index in indices],
            colours=[body.colours[index] for index in indices],
            is_solid=label != _REST,
        )
        for label, indices in groups(labels)
    ]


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
