"""The nearest point of a trimmed patch, and the nearest of many patches."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, blocks, corners_round, norm, segment_distance
from ..shapes import distance
from ..shapes.bank import nearest_samples
from ..shapes.trimmed import Trimmed
from .face_bank import FaceBank

# Each target is projected from so many of the nearest steps of the boundary, and samples inside it.
_BOUNDARY_SEEDS = 3
_INTERIOR_SEEDS = 6
# Targets are taken in blocks, so that the table of their distances to all steps stays this small.
_MAX_DISTANCE_TABLE = 500_000


def project_onto_face(face: Trimmed, targets: Array) -> tuple[Array, Array]:
    """The (u, v) and the distance of the nearest of several candidates, on the boundary and inside it."""
    bank = FaceBank.of([face])
    samples = face._samples(2)
    samples = samples[face._contains(samples)]
    uv = np.empty((len(targets), 2))
    distances = np.empty(len(targets))
    for block in blocks(len(targets), _MAX_DISTANCE_TABLE // len(bank.curves.steps.t)):
        batch = targets[block]
        boundary_uv = _boundary_candidates(bank, batch)
        interior_uv = _interior_candidates(face, samples, batch, boundary_uv[:, 0])
        candidates = np.concatenate([boundary_uv, interior_uv], axis=1)
        candidate_distances = norm(bank.surfaces.at(np.zeros(len(batch), int), candidates) - batch[:, None])
        uv[block] = candidates[np.arange(len(batch)), candidate_distances.argmin(axis=1)]
        distances[block] = candidate_distances.min(axis=1)
    return face._confine(uv), distances


def _boundary_candidates(bank: FaceBank, targets: Array) -> Array:
    """(targets, seeds, 2): the (u, v) nearest to each target on each of the nearest steps of the boundary."""
    steps = bank.curves.steps
    chord_distances = segment_distance(targets[:, None], steps.points[:, 0], steps.points[:, 2])
    nearest_steps = chord_distances.argsort(axis=1)[:, :_BOUNDARY_SEEDS]
    seeds = steps.only(nearest_steps.ravel())
    t, _ = bank.curves.project_onto_steps(seeds, targets.repeat(nearest_steps.shape[1], axis=0), is_far=True)
    return bank.loops.pcurves.at(seeds.curves, t).reshape(len(targets), -1, 2)


def _interior_candidates(face: Trimmed, samples: Array, targets: Array, fallback_uv: Array) -> Array:
    """(targets, seeds, 2): the (u, v) of local minima of the distance to each target.

    The seeds are the projection onto the untrimmed surface, and the nearest samples. A minimum that is
    trimmed away is replaced by the target's `fallback_uv`.
    """
    seeds = distance.nearest(face.surface, targets)[0][:, None]
    if len(samples):
        nearest = samples[nearest_samples(face._at(samples), targets, _INTERIOR_SEEDS)]
        seeds = np.concatenate([seeds, nearest], axis=1)
    seed_count = seeds.shape[1]
    minima, _ = distance.project_locally(face, targets.repeat(seed_count, axis=0), seeds.reshape(-1, 2))
    candidates = np.where(face._contains(minima)[:, None], minima, fallback_uv.repeat(seed_count, axis=0))
    return candidates.reshape(seeds.shape)


def nearest_faces(faces: Sequence[Trimmed], targets: Array) -> tuple[Array, Array]:
    """For each target, the index of the nearest face and its distance. Boxes rule out most faces."""
    low, high = np.array([corners_round(face.points) for face in faces]).swapaxes(0, 1)
    box_distances = norm(targets[:, None] - targets[:, None].clip(low, high))
    nearest = np.zeros(len(targets), int)
    least = np.full(len(targets), np.inf)
    for index in np.argsort(box_distances.min(axis=0), kind="stable").tolist():
        chosen = np.flatnonzero(box_distances[:, index] < least)
        if len(chosen):
            _, distances = project_onto_face(faces[index], targets[chosen])
            nearest[chosen[distances < least[chosen]]] = index
            least[chosen] = np.minimum(least[chosen], distances)
    return nearest, least
