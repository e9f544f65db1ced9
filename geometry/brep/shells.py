"""Orient the faces of each shell alike, turn closed shells outward, and find which are voids in others."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, groups, least_per_group, sum_per_group
from ..boxes import BoxTree
from ..proximity import signed_components
from .containment import is_inside
from .face_geometry import FaceGeometry
from .integrals import face_integrals
from .topology import Brep

NO_SHELL = -1
# A shell is within another if so many of its points are, which are spread along its edges.
_PROBES = 7


class ShellOrientation(NamedTuple):
    #: (faces,) whether each must be turned over, so that its normal points away from the material
    is_flipped: Array
    #: (shells,) for a void, the shell round it; else `NO_SHELL`
    holders: Array
    #: (faces,) the area of each, and its signed share of the volume once it has been turned
    areas: Array
    volumes: Array


def against_their_neighbours(brep: Brep) -> Array:
    """(faces,) whether each is oriented against most of its shell."""
    first, second, is_opposed = brep.neighbouring_faces()
    _, is_opposed_to_first = signed_components(len(brep.faces), first, second, is_opposed.astype(int))
    votes = np.bincount(brep.face_shells, np.where(is_opposed_to_first, -1, 1))
    return is_opposed_to_first ^ (votes < 0)[brep.face_shells]


def orient_shells(brep: Brep, nested_are_voids: bool) -> ShellOrientation:
    """An open shell faces as most of its faces do.

    Unless `nested_are_voids`, a closed shell within another is a void only if the two were given facing
    opposite ways. Otherwise they are two bodies, one inside the other.
    """
    shells = brep.face_shells
    shell_count = len(brep.is_closed)
    is_flipped = against_their_neighbours(brep)
    # Gaps between faces disturb a volume least when it is measured from the shell's own centre.
    coedge_shells = shells[brep.faces.coedge_faces]
    centres = (
        sum_per_group(coedge_shells, brep.faces.curves.ends[:, 0], shell_count)
        / np.bincount(coedge_shells)[:, None]
    )
    areas, volumes = face_integrals(brep.faces, centres[shells])
    shell_volumes = np.bincount(shells, np.where(is_flipped, -volumes, volumes))
    faces_inward = brep.is_closed & (shell_volumes < 0)

    holders = np.full(shell_count, NO_SHELL)
    if brep.is_closed.sum() > 1 and (nested_are_voids or faces_inward.any()):
        parents = _enclosing_shells(brep, np.abs(shell_volumes))
        for shell in np.argsort(-np.abs(shell_volumes)).tolist():  # each after the one round it
            parent = parents[shell]
            is_in_body = parent != NO_SHELL and holders[parent] == NO_SHELL
            if is_in_body and (nested_are_voids or faces_inward[shell] != faces_inward[parent]):
                holders[shell] = parent
    is_flipped ^= (faces_inward ^ (holders != NO_SHELL))[shells]
    return ShellOrientation(is_flipped, holders, areas, np.where(is_flipped, -volumes, volumes))


def _enclosing_shells(brep: Brep, volumes: Array) -> Array:
    """(shells,) the smallest closed shell round each closed one, or `NO_SHELL`."""
    geometry = FaceGeometry(brep.faces)
    shells = brep.face_shells
    boxes = np.array(
        [
            (geometry.boxes[faces, 0].min(axis=0), geometry.boxes[faces, 1].max(axis=0))
            for _, faces in groups(shells)
        ]
    )
    steps = brep.faces.curves.steps
    probes = np.array(
        [
            steps.points[members[np.linspace(0, len(members) - 1, _PROBES).astype(int)], 1]
            for _, members in groups(shells[brep.faces.coedge_faces[steps.curves]])
        ]
    )
    tree = BoxTree(boxes)
    inner, outer = tree.overlaps(tree)
    may_hold = brep.is_closed[inner] & brep.is_closed[outer] & (volumes[inner] < (1 - 1e-9) * volumes[outer])
    may_hold &= ((probes[inner] >= boxes[outer, :1]) & (probes[inner] <= boxes[outer, 1:])).all(axis=(1, 2))
    inner, outer = inner[may_hold], outer[may_hold]
    is_within = is_inside(brep, geometry, shells, probes[inner].reshape(-1, 3), outer.repeat(_PROBES))
    holds = is_within.reshape(-1, _PROBES).all(axis=1)
    inner, outer = inner[holds], outer[holds]
    smallest = least_per_group(inner, volumes[outer])
    parents = np.full(len(volumes), NO_SHELL)
    parents[inner[smallest]] = outer[smallest]
    return parents


def measured_tolerances(brep: Brep) -> Array:
    """(coedges,) twice the widest gap along each one's edge, or at its vertices."""
    gaps = brep.edge_tolerances(np.arange(len(brep.leading_coedges)))[brep.coedge_edges]
    return 2 * np.maximum(gaps, brep.vertex_tolerances[brep.coedge_vertices].max(axis=1))
