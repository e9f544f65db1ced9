"""Pairs of faces whose surfaces may intersect, and Newton's method for a point on both."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, cross, divide, dot, norm
from ...limits import FIT_TOLERANCE, ROUNDING
from ..face_geometry import FaceGeometry

_NEWTON_STEPS = 10


class PairHeights(NamedTuple):
    """As `Heights`, for a point above two surfaces. The second axis of each array is the side of the pair."""

    heights: Array
    normals: Array
    distances: Array
    uv: Array

    @property
    def tangents(self) -> Array:
        """(n, 3) the direction of the intersection. Its length is the sine of the angle between the two."""
        return cross(self.normals[:, 0], self.normals[:, 1])


class CommonPoints(NamedTuple):
    #: (n, 3) each
    points: Array
    unit_tangents: Array
    #: (n,) of the angle between the surfaces
    sines: Array
    #: (n, 2, 2) the parameters on each of the two surfaces, if it is free-form
    uv: Array
    #: (n,) whether the point is on both surfaces, or on their continuations
    has_converged: Array
    #: (n,) how far past the side of a surface it is
    overhangs: Array

    def only(self, chosen: Array) -> "CommonPoints":
        return CommonPoints(*(table[chosen] for table in self))


class SurfacePairs:
    """A pair is named by its index."""

    def __init__(self, geometry: FaceGeometry, faces: Array, tolerance: float) -> None:
        self.geometry = geometry
        #: (pairs, 2)
        self.faces = faces
        self.tolerance = tolerance
        boxes = geometry.boxes[faces]
        #: (pairs, 2, 3) the lowest and the highest corner of what the boxes of the two faces have in common
        self.boxes = np.stack([boxes[:, :, 0].max(axis=1), boxes[:, :, 1].min(axis=1)], axis=1)
        # The rest are (pairs,).
        #: The size of the smaller face, and the lesser of the radii of curvature
        self.sizes = geometry.sizes[faces].min(axis=1)
        self.radii = geometry.radii[faces].min(axis=1)
        #: At a flatter angle than this, the surfaces are tangent as far as the tolerance can tell.
        self.min_sines = np.maximum(
            divide(2 * tolerance, self.sizes, 1), np.sqrt(divide(tolerance, self.radii, 1))
        )
        self.min_sines = self.min_sines.clip(max=0.05)
        #: Heights below this are rounding errors.
        self.noise = ROUNDING * np.abs(boxes).max(axis=(1, 2, 3), initial=0)
        self.fit_tolerances = np.maximum(FIT_TOLERANCE * self.sizes, 1000 * self.noise)

    def __len__(self) -> int:
        return len(self.faces)

    def heights(self, pairs: Array, points: Array, guesses: Array | None = None) -> PairHeights:
        flat_guesses = None if guesses is None else guesses.reshape(-1, 2)
        found = self.geometry.heights(self.faces[pairs].ravel(), points.repeat(2, axis=0), flat_guesses)
        return PairHeights(*(table.reshape(len(pairs), 2, *table.shape[1:]) for table in found))

    def common_points(
        self, pairs: Array, points: Array, guesses: Array | None, plane_normals: Array | None = None
    ) -> CommonPoints:
        """Move each point onto both surfaces: the shortest way, or within the plane with the given normal."""
        points = points.copy()
        found = self.heights(pairs, points, guesses)
        active = np.arange(len(pairs))
        for _ in range(_NEWTON_STEPS):
            active = active[np.abs(found.heights[active]).max(axis=1, initial=0) > self.noise[pairs[active]]]
            if not len(active):
                break
            # The move is where three planes meet: the two tangent planes, and the one that holds the point.
            first, second = found.normals[active].swapaxes(0, 1)
            tangents = cross(first, second)
            third = tangents if plane_normals is None else plane_normals[active]
            heights = found.heights[active]
            moves = heights[:, :1] * cross(second, third) + heights[:, 1:] * cross(third, first)
            moves = -divide(moves, dot(third, tangents)[:, None])
            is_sane = (norm(moves) < self.sizes[pairs[active]]) & moves.any(axis=1)
            active = active[is_sane]
            points[active] += moves[is_sane]
            for table, values in zip(
                found, self.heights(pairs[active], points[active], found.uv[active]), strict=True
            ):
                table[active] = values
        tangents = found.tangents
        sines = norm(tangents)
        errors = np.abs(found.heights)
        return CommonPoints(
            points,
            divide(tangents, sines[:, None]),
            sines,
            found.uv,
            has_converged=errors.max(axis=1, initial=0) <= self.fit_tolerances[pairs] / 10,
            overhangs=(found.distances - errors).max(axis=1, initial=0),
        )
