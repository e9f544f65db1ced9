"""The p-curves of new edges. Each lies within its face, and so crosses no seam and no pole."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, ends_of_runs, greatest_per_group, norm, ragged, reject, starts_of_runs, unit
from ...kernel.cubics import THIRDS, Cubics, refine_cubics
from ...kernel.spans import SpanBank, line_span
from ...limits import FIT_TOLERANCE
from ...shapes.lifting import onto_affine
from ...shapes.loops import straightened
from ..face_geometry import FaceGeometry

_MAX_BISECTIONS = 20
# To be ahead or behind along a curve counts this many times less than to be off it.
_ALONG_CURVE_DISCOUNT = 1000
# An end may be on a seam or a pole, so it is projected from a point this fraction of a span inside the curve.
_END_INSET = 1e-3


class FaceCurves(NamedTuple):
    """Curves in space, each of which lies on a face."""

    curves: Sequence[Array]
    #: (n,) each
    faces: Array
    tolerances: Array
    #: (n, 2, 2) for each end, the u or the v of the pole that it is at. All other entries are NaN.
    poles: Array


def pcurves_of(geometry: FaceGeometry, given: FaceCurves) -> tuple[list[Array], Array]:
    """A p-curve for each curve, and the greatest distance that was found between the curve and its face."""
    is_affine = geometry.faces.is_affine[given.faces]
    found: dict[int, Array] = {}
    gaps = np.zeros(len(given.faces))
    for index in np.flatnonzero(is_affine).tolist():
        (found[index],), gaps[index] = onto_affine(
            geometry.faces.surface(given.faces[index]), [given.curves[index]]
        )
    curved = np.flatnonzero(~is_affine)
    if len(curved):
        chosen = FaceCurves(
            [given.curves[index] for index in curved.tolist()],
            *(np.asarray(table)[curved] for table in given[1:]),
        )
        projection = _Projection(geometry, chosen)
        found.update(zip(curved.tolist(), projection.pcurves(), strict=True))
        gaps[curved] = projection.gaps
    return [found[index] for index in range(len(given.faces))], gaps


class _Projection:
    def __init__(self, geometry: FaceGeometry, given: FaceCurves) -> None:
        self._geometry = geometry
        self._surfaces = geometry.faces.surfaces
        self._given = given
        self._curves = SpanBank(given.curves)
        self._fit_tolerances = (
            FIT_TOLERANCE * geometry.sizes[given.faces] + 1000 * self._surfaces.noise[given.faces]
        )
        self.gaps = np.zeros(len(given.faces))

    def _project(self, curves: Array, points: Array, guesses: Array | None) -> Array:
        """From the guesses without leaving the domain; and by a search where that ends off the curve."""
        faces = self._given.faces[curves]
        reach = 2 * self._given.tolerances[curves]
        uv, distances = np.empty((len(curves), 2)), np.full(len(curves), np.inf)
        if guesses is not None:
            uv, distances = self._surfaces.project_locally(faces, points, guesses, across_seams=False)
        astray = np.flatnonzero(distances > reach)
        if len(astray):
            uv[astray], distances[astray], _ = self._geometry.locate(
                faces[astray], points[astray], reach[astray]
            )
        self.gaps = np.maximum(self.gaps, greatest_per_group(curves, distances, len(self.gaps)))
        return uv

    def _first_cubics(self) -> Cubics:
        curves, spans = ragged(self._curves.counts)
        t = spans[:, None] + THIRDS
        is_end = np.zeros(t.shape, bool)
        is_end[:, 0] = starts_of_runs(curves)
        is_end[:, -1] = ends_of_runs(curves)
        inset_t = t + is_end * _END_INSET * np.array([1, 0, 0, -1])
        uv = self._project(
            curves.repeat(4), self._curves.at(curves.repeat(4), inset_t.ravel()), None
        ).reshape(-1, 4, 2)

        # The points beside the ends may have been found across a seam, since a vertex is not exactly on it.
        end_curves = np.arange(len(self._given.faces)).repeat(2)
        faces = self._given.faces[end_curves]
        inner_neighbours = uv[:, [1, 0, 0, 2]][is_end]
        from_inside, distances = self._surfaces.project_locally(
            faces, self._curves.at(end_curves, inset_t[is_end]), inner_neighbours, across_seams=False
        )
        is_on_curve = distances <= 2 * self._given.tolerances[end_curves]
        beside_ends = np.where(is_on_curve[:, None], from_inside, uv[is_end])
        end_points = self._curves.at(end_curves, t[is_end])
        ends, _ = self._surfaces.project_locally(faces, end_points, beside_ends, across_seams=False)
        poles = self._given.poles.reshape(-1, 2)
        is_at_pole = ~np.isnan(poles).all(axis=1, keepdims=True)
        uv[is_end] = np.where(is_at_pole, np.where(np.isnan(poles), beside_ends, poles), ends)
        uv[1:, 0] = np.where(is_end[1:, :1], uv[1:, 0], uv[:-1, -1])
        return Cubics(curves, t[:, ::3], uv)

    def _correct(self, curves: Array, t: Array, estimates: Array) -> tuple[Array, Array]:
        points, velocities = self._curves.jets(curves, t)
        uv = self._project(curves, points, estimates)
        estimated, projected = self._surfaces.at(
            self._given.faces[curves], np.stack([estimates, uv], 1)
        ).swapaxes(0, 1)
        offsets = estimated - projected
        errors = np.maximum(norm(reject(offsets, unit(velocities))), norm(offsets) / _ALONG_CURVE_DISCOUNT)
        # A curve that is off its surface need not be followed much more closely than that.
        return uv, errors / np.maximum(self._fit_tolerances[curves], self.gaps[curves] / 10)

    def pcurves(self) -> list[Array]:
        cubics = self._first_cubics()
        speeds = self._geometry.speeds[self._given.faces]
        firsts = np.flatnonzero(starts_of_runs(cubics.curves))
        starts, ends = cubics.points[firsts, 0], cubics.points[ends_of_runs(cubics.curves), -1]
        # Most curves on analytic surfaces run along u or v, and need no fitting.
        spreads = np.maximum.reduceat(np.abs(cubics.points - starts[cubics.curves, None]).max(axis=1), firsts)
        is_iso_curve = (spreads * speeds).min(axis=1) <= self._fit_tolerances / 10
        found = {
            index: line_span(starts[index], ends[index]) for index in np.flatnonzero(is_iso_curve).tolist()
        }
        if not is_iso_curve.all():
            fitted, _ = refine_cubics(
                cubics.only(~is_iso_curve[cubics.curves]), self._correct, _MAX_BISECTIONS
            )
            for index, spans in zip(np.flatnonzero(~is_iso_curve).tolist(), fitted.as_spans(), strict=True):
                found[index] = straightened(spans, speeds[index], self._fit_tolerances[index])
        return [found[index] for index in range(len(firsts))]
