"""Recognise the surfaces that are planes, cylinders, cones, spheres or tori.

Each of them is a line or a circle, turned about an axis. That is fitted to points and normals from every span
of the surface, by linear least squares, and accepted if all the points lie on it. Nothing is stored: a
surface is recognised again after a file is opened, and no longer once a control point has been moved.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Array, cross, divide, dot, greatest_per_group, norm, reject, sum_per_group, unit
from ..limits import FLOAT32_GAP, TOUCHING
from .sampling import SampleGrids

SurfaceKind = Literal["free-form", "plane", "cylinder", "sphere", "cone", "torus"]
SURFACE_KINDS: tuple[SurfaceKind, ...] = ("free-form", "plane", "cylinder", "sphere", "cone", "torus")
FREE_FORM, PLANE, CYLINDER, SPHERE, CONE, TORUS = range(6)

# A fit may miss by this fraction of the face's size, plus what 32-bit storage loses, up to a limit.
_RELATIVE_ERROR = TOUCHING / 5
_MAX_RELATIVE_ERROR = 1e-4
_MAX_NORMAL_ERROR = 1e-2
# A radius of more than this many sizes of the face would lose the face's points to rounding.
_MAX_RELATIVE_RADIUS = 1e6


class AnalyticSurfaces(NamedTuple):
    """Surfaces of revolution. Each profile passes through, or is centred on, the point that lies at
    `distances` from the origin, square to the axis."""

    #: (n,) indices into `SURFACE_KINDS`. For a free-form surface the other fields mean nothing.
    kinds: Array
    #: (n, 3) a point on the axis, and its unit direction
    origins: Array
    axes: Array
    #: (n,) a cylinder's radius, a cone's at its origin, or a torus's major radius
    distances: Array
    #: (n, 2) a straight profile's unit normal: its components away from the axis and along it
    line_normals: Array
    #: (n,) a circular profile's radius, which is negative if the normals point inward; else zero
    radii: Array

    def only(self, chosen: Array) -> "AnalyticSurfaces":
        return AnalyticSurfaces(*(table.take(chosen, axis=0) for table in self))

    def signed_distances(self, points: Array) -> tuple[Array, Array]:
        """For a point for each surface: its height above it, and the normal at its projection."""
        offsets = points - self.origins
        axial = dot(offsets, self.axes)
        outward = offsets - axial[:, None] * self.axes
        radial = norm(outward)
        in_profile = np.column_stack([radial - self.distances, axial])
        is_circle = self.radii != 0
        normals = np.where(
            is_circle[:, None], np.sign(self.radii)[:, None] * unit(in_profile), self.line_normals
        )
        heights = dot(in_profile, normals) - self.radii
        return heights, divide(normals[:, 0], radial)[:, None] * outward + normals[:, 1:] * self.axes


class _SurfaceSamples(NamedTuple):
    """Points and normals on some surfaces, which are numbered from zero."""

    surfaces: Array
    points: Array
    normals: Array
    surface_count: int

    def mean(self, values: Array) -> Array:
        counts = np.bincount(self.surfaces, minlength=self.surface_count)
        return (sum_per_group(self.surfaces, values, self.surface_count).T / counts).T

    def centred(self, values: Array) -> Array:
        return values - self.mean(values)[self.surfaces]

    def moments(self, first: Array, second: Array) -> Array:
        """(surfaces, 3, 3) the mean outer product."""
        return self.mean(first[:, :, None] * second[:, None])

    def only(self, is_chosen: Array) -> "_SurfaceSamples":
        kept = is_chosen[self.surfaces]
        new_indices = np.cumsum(is_chosen) - 1
        return _SurfaceSamples(
            new_indices[self.surfaces[kept]], self.points[kept], self.normals[kept], is_chosen.sum()
        )


def recognition_tolerances(grids: SampleGrids) -> Array:
    """(grids,) how far from an analytic surface each one's points may be."""
    sizes = norm(grids.boxes[:, 1] - grids.boxes[:, 0])
    storage_gaps = FLOAT32_GAP * np.abs(grids.boxes).max(axis=(1, 2))
    return np.minimum(_RELATIVE_ERROR * sizes + storage_gaps, _MAX_RELATIVE_ERROR * sizes)


def recognise(grids: SampleGrids) -> AnalyticSurfaces:
    """For each grid, the simplest of the analytic surfaces that it lies on, with the same normals."""
    count = len(grids)
    found = _surfaces(FREE_FORM, np.zeros((count, 3)), np.zeros((count, 3)))
    tolerances = recognition_tolerances(grids)
    max_radii = _MAX_RELATIVE_RADIUS * norm(grids.boxes[:, 1] - grids.boxes[:, 0])
    samples = _SurfaceSamples(grids.grids, grids.points, grids.normals, count).only(~grids.is_coarse)
    remaining = np.flatnonzero(~grids.is_coarse)
    fits: list[Callable[[_SurfaceSamples], AnalyticSurfaces]] = [_plane, _cylinder, _sphere, _cone, _torus]
    for fit in fits:
        if not len(remaining):
            break
        trial = fit(samples)
        heights, normals = trial.only(samples.surfaces).signed_distances(samples.points)
        errors = greatest_per_group(samples.surfaces, np.abs(heights), samples.surface_count)
        normal_errors = greatest_per_group(
            samples.surfaces, norm(normals - samples.normals), samples.surface_count
        )
        is_good = (errors <= tolerances[remaining]) & (normal_errors <= _MAX_NORMAL_ERROR)
        is_good &= np.abs(trial.distances) + np.abs(trial.radii) <= max_radii[remaining]
        is_good &= samples.mean(norm(samples.normals)) > 0.5
        for table, values in zip(found, trial, strict=True):
            table[remaining[is_good]] = values[is_good]
        remaining = remaining[~is_good]
        samples = samples.only(~is_good)
    return found


def _surfaces(kind: int, origins: Array, axes: Array) -> AnalyticSurfaces:
    """Their profiles are still to be filled in."""
    count = len(origins)
    return AnalyticSurfaces(
        np.full(count, kind), origins, axes, np.zeros(count), np.zeros((count, 2)), np.zeros(count)
    )


def _least_eigenvectors(matrices: Array) -> Array:
    return np.linalg.eigh(matrices)[1][..., 0]


def _fit_balls(samples: _SurfaceSamples, points: Array, normals: Array) -> tuple[Array, Array]:
    """The centres and signed radii for which point = centre + radius × normal holds best."""
    spread = samples.centred(normals)
    radii = divide(samples.mean(dot(samples.centred(points), spread)), samples.mean(dot(spread, spread)))
    return samples.mean(points) - radii[:, None] * samples.mean(normals), radii


def _plane(samples: _SurfaceSamples) -> AnalyticSurfaces:
    offsets = samples.centred(samples.points)
    axes = _least_eigenvectors(samples.moments(offsets, offsets))
    axes *= np.where(dot(axes, samples.mean(samples.normals)) < 0, -1, 1)[:, None]
    planes = _surfaces(PLANE, samples.mean(samples.points), axes)
    planes.line_normals[:, 1] = 1
    return planes


def _cylinder(samples: _SurfaceSamples) -> AnalyticSurfaces:
    """Its axis is square to all the normals."""
    axes = _least_eigenvectors(samples.moments(samples.normals, samples.normals))
    offsets = reject(samples.centred(samples.points), axes[samples.surfaces])
    centres, radii = _fit_balls(samples, offsets, samples.normals)
    cylinders = _surfaces(CYLINDER, samples.mean(samples.points) + centres, axes)
    cylinders.line_normals[:, 0] = np.sign(radii)
    return cylinders._replace(distances=np.abs(radii))


def _sphere(samples: _SurfaceSamples) -> AnalyticSurfaces:
    centres, radii = _fit_balls(samples, samples.points, samples.normals)
    return _surfaces(SPHERE, centres, np.zeros_like(centres) + (0, 0, 1))._replace(radii=radii)


def _in_profile_planes(samples: _SurfaceSamples) -> tuple[Array, Array, Array, Array]:
    """The origins and directions of the axes of revolution; and the points and normals as (radial, axial).

    Every normal line meets the axis. In Plücker coordinates that is linear: with n and m the direction and
    the moment of a normal line, and a and b those of the axis, a·m + b·n = 0. The best b for any a is
    substituted, which leaves an eigenproblem for a.
    """
    normals = samples.normals
    moments = cross(samples.centred(samples.points), normals)
    mixed = samples.moments(normals, moments)
    direction_to_moment = -np.linalg.pinv(samples.moments(normals, normals), hermitian=True) @ mixed
    axes = _least_eigenvectors(samples.moments(moments, moments) + mixed.swapaxes(1, 2) @ direction_to_moment)
    origins = samples.mean(samples.points) + cross(axes, (direction_to_moment @ axes[..., None])[..., 0])

    sample_axes = axes[samples.surfaces]
    offsets = samples.points - origins[samples.surfaces]
    outward = unit(reject(offsets, sample_axes))
    points = np.column_stack([dot(offsets, outward), dot(offsets, sample_axes)])
    return origins, axes, points, np.column_stack([dot(normals, outward), dot(normals, sample_axes)])


def _cone(samples: _SurfaceSamples) -> AnalyticSurfaces:
    origins, axes, points, normals = _in_profile_planes(samples)
    radial, axial = samples.mean(points).T
    cones = _surfaces(CONE, origins + axial[:, None] * axes, axes)
    return cones._replace(distances=radial, line_normals=unit(samples.mean(normals)))


def _torus(samples: _SurfaceSamples) -> AnalyticSurfaces:
    origins, axes, points, normals = _in_profile_planes(samples)
    centres, radii = _fit_balls(samples, points, normals)
    return _surfaces(TORUS, origins + centres[:, 1:] * axes, axes)._replace(
        distances=centres[:, 0], radii=radii
    )
