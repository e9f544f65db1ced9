"""Offset patches, and give them a wall."""

from collections.abc import Iterable

import numpy as np

from ... import checks
from ...arrays import Array
from ...brep.face_bank import FaceBank
from ...brep.sewing import sew
from ...brep.subfaces import smooth_faces
from ...errors import GeometryError, unsound
from ...kernel.basis import Basis
from ...kernel.spans import line_span, spline_from
from ...kernel.spline import common_basis
from ...limits import TOUCHING
from ...proximity import nearest_points
from ...shapes.kinds import AnyPatch, patch_list, size_of
from ...shapes.lifting import lift_each
from ...shapes.surface import Surface
from ...shapes.trimmed import Trimmed, as_trimmed, is_whole
from .capping import lids
from .mitring import folding_error
from .offset_faces import OffsetFaces, offset_faces, require_outside_wall, turned_over

_DEFAULT_TOLERANCE = 1e-4  # of the size
_MIN_DISTANCE = 30 * TOUCHING  # of the size
# Where a rim is tested for lying in another part of the wall: along it, and as fractions of the thickness.
_ALONG_RIM = np.linspace(0.02, 0.98, 25)
_ACROSS_RIM = np.array([0.125, 0.25, 0.5, 0.75])
_SAG_ALLOWANCE = 0.7


def offset_surface(
    patches: AnyPatch | Iterable[AnyPatch], distance: float, tolerance: float | None = None
) -> list[AnyPatch]:
    """The patches at a distance along their normals, which may be negative. Sharp edges stay sharp.

    The default tolerance is a ten-thousandth of the size. Faces that the offset swallows vanish. A surface
    that would fold over itself in some other way is an error.
    """
    listed = patch_list(patches)
    distance = checks.number(distance, "the distance")
    offset = offset_faces(listed, distance, _checked_tolerance(listed, distance, tolerance))
    return _untrimmed_where_whole(offset.faces, listed)


def thicken(
    patches: AnyPatch | Iterable[AnyPatch], thickness: float, tolerance: float | None = None
) -> list[AnyPatch]:
    """A closed shell: the patches, their `offset_surface`, and rims between the open edges of the two."""
    thickness = checks.number(thickness, "the thickness")
    listed = patch_list(patches)
    tolerance = _checked_tolerance(listed, thickness, tolerance)
    offset = offset_faces(listed, thickness, tolerance)
    added = _untrimmed_where_whole([*offset.faces, *_rims(offset, thickness, tolerance)], listed)
    if thickness > 0:
        wall = [*map(turned_over, offset.patches), *added]
    else:
        wall = [*offset.patches, *map(turned_over, added)]
    sewn = sew(smooth_faces(wall).faces)
    if sewn.is_open.any():
        raise unsound("The wall does not close", sewn.faces.curves.ends[sewn.is_open.argmax(), 0])
    return wall


def _checked_tolerance(patches: list[AnyPatch], distance: float, tolerance: float | None) -> float:
    size = size_of(patches)
    tolerance = checks.tolerance(tolerance, _DEFAULT_TOLERANCE * size)
    if abs(distance) <= _MIN_DISTANCE * size:
        raise GeometryError(
            f"Expected a distance of more than {_MIN_DISTANCE * size:.2g} either way, got {distance:g}"
        )
    return min(tolerance, abs(distance) / 100)


def _untrimmed_where_whole(faces: list[Trimmed], originals: list[AnyPatch]) -> list[AnyPatch]:
    """A face whose neighbours are further off than usual stays trimmed, since its coedges say so."""
    usual = TOUCHING * size_of(originals)
    return [
        face.surface
        if max(coedge.tolerance for coedge in face._coedges) <= usual and is_whole(face)
        else face
        for face in faces
    ]


def _rims(offset: OffsetFaces, thickness: float, tolerance: float) -> list[Trimmed]:
    """They face away from the wall, if that is on the side of the normals."""
    brep = offset.brep
    coedges = np.flatnonzero(brep.is_open)
    if not len(coedges):
        return []
    inner_curves = _curves_of(brep.faces, coedges)
    bank = FaceBank.of(offset.faces)
    outer_curves = (
        _curves_of(bank, coedges) if offset.has_same_topology else _matching_curves(offset, coedges)
    )
    if outer_curves is None:
        return _flat_rims(offset)

    if offset.has_same_topology:
        _require_rims_clear(offset, bank, coedges, thickness, tolerance)
    gap = max(bank.tolerances.max(), brep.faces.tolerances[coedges].max())
    return [as_trimmed(surface, gap) for surface in map(_ruled_between, inner_curves, outer_curves)]


def _require_rims_clear(
    offset: OffsetFaces, bank: FaceBank, coedges: Array, thickness: float, tolerance: float
) -> None:
    """Refuse a rim that lies in another part of the wall, as that of a tight spiral does."""
    brep = offset.brep
    repeated = coedges.repeat(len(_ALONG_RIM))
    t = brep.faces.curves.ruler.parameters(repeated, np.tile(_ALONG_RIM, len(coedges)))
    inner = brep.faces.curves.at(repeated, t)
    guesses = t * bank.curves.span_counts[repeated] / brep.faces.curves.span_counts[repeated]
    outer = bank.curves.at(repeated, bank.curves.project_locally(repeated, inner, guesses)[0])
    points = inner + _ACROSS_RIM[:, None, None] * (outer - inner)
    shells = np.tile(brep.face_shells[brep.faces.coedge_faces[repeated]], len(_ACROSS_RIM))
    # Beside a mitre a ruling slants, and may then sag below its share of the thickness.
    heights = (_SAG_ALLOWANCE * thickness * _ACROSS_RIM).repeat(len(inner))
    require_outside_wall(brep, points.reshape(-1, 3), shells, heights, tolerance)


def _curves_of(faces: FaceBank, coedges: Array) -> list[Array]:
    surfaces = [faces.surface(face) for face in faces.coedge_faces[coedges].tolist()]
    return lift_each(surfaces, [faces.coedges[coedge].spans for coedge in coedges.tolist()])


def _matching_curves(offset: OffsetFaces, coedges: Array) -> list[Array] | None:
    """For each open coedge, the offset's open edge between the vertices nearest to that coedge's ends.

    That is a point if its face was swallowed. None if the edges of the two do not correspond like that.
    """
    brep = sew(offset.faces)
    candidates = np.flatnonzero(brep.is_open)
    if not len(candidates):
        return None
    vertices = np.unique(brep.coedge_vertices[candidates])
    old_ends = offset.brep.faces.curves.ends[coedges].reshape(-1, 3)
    wanted_ends = vertices[nearest_points(brep.vertex_points[vertices], old_ends)].reshape(-1, 2).tolist()
    by_ends = dict(
        zip(
            map(tuple, brep.coedge_vertices[candidates].tolist()),
            _curves_of(brep.faces, candidates),
            strict=True,
        )
    )
    if len(by_ends) < len(candidates):
        return None
    curves = []
    for start, end in wanted_ends:
        if (start, end) in by_ends:
            curves.append(by_ends.pop((start, end)))
        elif start == end:
            curves.append(line_span(*brep.vertex_points[[start, end]]))
        else:
            return None
    return None if by_ends else curves


def _flat_rims(offset: OffsetFaces) -> list[Trimmed]:
    """Lids between the openings of the patches and of their offset, which must be in the same planes."""
    walls = [*map(turned_over, offset.patches), *offset.faces]
    rims = lids(walls) or []
    whole = sew(smooth_faces([*walls, *rims]).faces)
    is_rim = np.arange(len(whole.faces)) >= len(whole.faces) - len(rims)
    # Lids on each of the two openings by itself would leave a gap between the patches and their offset.
    if (
        whole.is_open.any()
        or whole.is_parallel.any()
        or len(np.unique(whole.face_shells[is_rim])) > len(offset.brep.is_closed)
    ):
        raise folding_error(offset.brep.faces.curves.ends[offset.brep.is_open.argmax(), 0])
    return rims


def _ruled_between(inner: Array, outer: Array) -> Surface:
    """u runs along the two curves from 0 to 1, and v from the first to the second."""
    splines = [spline_from(inner), spline_from(outer)]
    if inner.shape == outer.shape:  # span goes with span
        splines[1] = splines[1]._replace(basis=splines[0].basis)
    (basis, inner_rows), (_, outer_rows) = common_basis(splines)
    return Surface._of((basis, Basis.uniform(2, 1)), np.stack([inner_rows, outer_rows], axis=1))
