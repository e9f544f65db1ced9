"""The normals at the corners of a mesh of patches, and its creases."""

import numpy as np

from ..arrays import Array, cross, dot, groups, unit
from ..shapes.axis import bases_of
from ..shapes.kinds import AnyPatch
from ..shapes.surface import Surface
from ..shapes.trimmed import Trimmed
from .mesh import creases, face_means
from .trimmed.sheets import bank_normals
from .welding import Welded


def sharp_edges(welded: Welded, uvs: Array, patches: list[AnyPatch], normals: Array) -> Array:
    """A patch is smooth inside unless its knots say otherwise, so most faces need no look."""
    doubtful = np.array(
        [
            not isinstance(patch, Surface) or any(len(basis.joints) for basis in patch._bases)
            for patch in patches
        ]
    )
    near = doubtful[welded.patch]
    for shares in uvs.reshape(-1, 8).T[:6]:
        near |= np.abs(shares - 0.5) > 0.5 - 1e-9
    return creases(welded.faces[near], normals[near], welded.poles)


def corner_normals(welded: Welded, patches: list[AnyPatch], points: Array) -> Array:
    places, triangles = welded.places.copy(), welded.faces[:, 3] < 0
    places[triangles, 3] = places[triangles, 0]
    normals, left = np.zeros((*welded.faces.shape, 3)), np.arange(len(places))
    is_trimmed = np.array([isinstance(patch, Trimmed) for patch in patches])
    if is_trimmed.any():  # there may be thousands, so all at once
        ours, owners = is_trimmed[welded.patch], (np.cumsum(is_trimmed) - 1)[welded.patch]
        trimmed = [patch for patch in patches if isinstance(patch, Trimmed)]
        inside = places[ours] + _inward(places[ours], welded.faces[ours])
        normals[ours] = bank_normals(trimmed, owners[ours].repeat(4), inside.reshape(-1, 2)).reshape(-1, 4, 3)
        left = np.unique(_lacking(normals)[0])
    for index, members in groups(welded.patch[left]):
        ours = left[members]
        normals[ours] = _of_patch(patches[index], places.take(ours, axis=0), welded.faces[ours])
    normals[welded.flipped[welded.patch]] *= -1
    face, corner = _lacking(normals)
    a, b, c = points[welded.faces[face, :3]].swapaxes(0, 1)
    normals[face, corner] = unit(cross(b - a, c - a))  # where the patch itself has none
    return normals


def _lacking(normals: Array) -> tuple[Array, Array]:
    return np.divmod(np.flatnonzero(dot(normals, normals) == 0), 4)


def _inward(places: Array, faces: Array) -> Array:
    """On a crease, go a hair's breadth into the face, so that each side gets its own normal."""
    return 1e-9 * (face_means(places, faces)[:, None] - places)


def _of_patch(patch: AnyPatch, places: Array, faces: Array) -> Array:
    if any(len(basis.joints) for basis in bases_of(patch)):
        for axis, basis in enumerate(bases_of(patch)):  # a trim along a joint is only within rounding of it
            places[..., axis] = basis.snap(places[..., axis], basis.slack)
        on_joint = [np.isin(places[..., axis], basis.joints) for axis, basis in enumerate(bases_of(patch))]
        near = np.flatnonzero((on_joint[0] | on_joint[1]).any(axis=1))
        # By the same step all along a joint, so that the places still lie on a grid.
        steps = [basis.slack for basis in bases_of(patch)]
        places[near] += (
            np.stack(on_joint, axis=-1)[near] * np.sign(_inward(places[near], faces[near])) * steps
        )
    us, vs = places.reshape(-1, 2).T
    lines = np.unique(us), np.unique(vs)
    keys = lines[0].searchsorted(us) * len(lines[1]) + lines[1].searchsorted(vs)
    if isinstance(patch, Surface) and len(lines[0]) * len(lines[1]) <= len(keys):
        return patch._normals_on_grid(*lines).take(keys, axis=0).reshape(-1, 4, 3)
    _, first, corners = np.unique(keys, return_index=True, return_inverse=True)
    return patch._normals_at(places.reshape(-1, 2)[first]).take(corners, axis=0).reshape(-1, 4, 3)
