"""The normals at the corners of a mesh of patches, and its creases."""

import numpy as np

from ..arrays import Array, cross, dot, groups, norm, unit
from ..shapes.axis import bases_of
from ..shapes.bank import SurfaceBank
from ..shapes.kinds import AnyPatch
from ..shapes.surface import Surface
from ..shapes.trimmed import Trimmed
from .faces.welding import Welded
from .mesh import crease_edges, face_means, quad_mask

# A corner is moved this fraction towards the middle of its face, to get the normal on that side of a crease.
_INWARD_FRACTION = 1e-9


def sharp_edges(welded: Welded, uvs: Array, patches: list[AnyPatch], normals: Array) -> Array:
    """(n, 2) node indices: the edges at which the corner normals jump.

    A tensor patch without joints is smooth inside, so only the faces along its sides are examined.
    """
    is_smooth_inside = np.array([isinstance(patch, Surface) and not _has_joints(patch) for patch in patches])
    may_touch_crease = ~is_smooth_inside[welded.face_patches]
    # A face with an edge on a side of its patch has a 0 or a 1 in the UVs of its first three corners.
    for coordinates in uvs.reshape(-1, 8).T[:6]:
        may_touch_crease |= np.abs(coordinates - 0.5) > 0.5 - 1e-9
    return crease_edges(welded.faces[may_touch_crease], normals[may_touch_crease], welded.poles)


def corner_normals(welded: Welded, patches: list[AnyPatch], points: Array) -> Array:
    """(faces, 4, 3) the unit normal of each face's patch at each corner. `points` are those of the nodes."""
    uv = welded.corner_uv.copy()
    is_triangle = ~quad_mask(welded.faces)
    uv[is_triangle, 3] = uv[is_triangle, 0]
    normals = np.zeros((*welded.faces.shape, 3))
    remaining_faces = np.arange(len(uv))

    # There may be thousands of trimmed patches, so they are done in one batch. That leaves zeros at poles.
    is_trimmed = np.array([isinstance(patch, Trimmed) for patch in patches])
    if is_trimmed.any():
        trimmed = [patch for patch in patches if isinstance(patch, Trimmed)]
        on_trimmed = is_trimmed[welded.face_patches]
        index_among_trimmed = (np.cumsum(is_trimmed) - 1)[welded.face_patches[on_trimmed]]
        inside_uv = uv[on_trimmed] + _inward_steps(uv[on_trimmed], welded.faces[on_trimmed])
        trimmed_normals = _trimmed_normals(trimmed, index_among_trimmed.repeat(4), inside_uv.reshape(-1, 2))
        normals[on_trimmed] = trimmed_normals.reshape(-1, 4, 3)
        incomplete_faces, _ = _corners_without_normal(normals)
        remaining_faces = np.unique(incomplete_faces)

    for index, members in groups(welded.face_patches[remaining_faces]):
        faces = remaining_faces[members]
        normals[faces] = _patch_normals(patches[index], uv.take(faces, axis=0), welded.faces[faces])
    normals[welded.is_flipped[welded.face_patches]] *= -1

    # Where the patch has no normal, use that of the face.
    faces, columns = _corners_without_normal(normals)
    a, b, c = points[welded.faces[faces, :3]].swapaxes(0, 1)
    normals[faces, columns] = unit(cross(b - a, c - a))
    return normals


def _trimmed_normals(patches: list[Trimmed], indices: Array, uv: Array) -> Array:
    """For pairs of a patch's index and parameters. It is zero where one derivative vanishes, as at a pole."""
    bank = SurfaceBank([patch.surface for patch in patches])
    _, du, dv = bank.jets(indices, uv)
    widths = (bank.high - bank.low)[indices]
    du, dv = du * widths[:, :1], dv * widths[:, 1:]
    normals = cross(du, dv)
    return unit(normals) * (norm(normals) > 1e-6 * np.maximum(norm(du), norm(dv)) ** 2)[:, None]


def _has_joints(patch: AnyPatch) -> bool:
    return any(len(basis.joints) for basis in bases_of(patch))


def _corners_without_normal(normals: Array) -> tuple[Array, Array]:
    """The face and the column of each corner whose normal is zero."""
    return np.divmod(np.flatnonzero(dot(normals, normals) == 0), 4)


def _inward_steps(corner_uv: Array, faces: Array) -> Array:
    """(faces, 4, 2) a tiny step in parameters from each corner towards the middle of its face."""
    return _INWARD_FRACTION * (face_means(corner_uv, faces)[:, None] - corner_uv)


def _patch_normals(patch: AnyPatch, corner_uv: Array, faces: Array) -> Array:
    """(faces, 4, 3) normals of one patch, with each distinct (u, v) evaluated once. Changes `corner_uv`."""
    if _has_joints(patch):
        _move_off_joints(patch, corner_uv, faces)
    uv = corner_uv.reshape(-1, 2)
    us, vs = uv.T
    u_lines, v_lines = np.unique(us), np.unique(vs)
    grid_indices = u_lines.searchsorted(us) * len(v_lines) + v_lines.searchsorted(vs)
    # Evaluating a whole grid is faster, unless it has more points than there are corners.
    if isinstance(patch, Surface) and len(u_lines) * len(v_lines) <= len(uv):
        return patch._normals_on_grid(u_lines, v_lines).take(grid_indices, axis=0).reshape(-1, 4, 3)
    _, distinct, inverse = np.unique(grid_indices, return_index=True, return_inverse=True)
    return patch._normals_at(uv[distinct]).take(inverse, axis=0).reshape(-1, 4, 3)


def _move_off_joints(patch: AnyPatch, corner_uv: Array, faces: Array) -> None:
    """Move the corners that lie on a joint just into their faces, since the normal may jump there."""
    bases = bases_of(patch)
    on_joint = np.empty(corner_uv.shape, dtype=bool)
    for axis, basis in enumerate(bases):
        # A trim along a joint is only within rounding of it.
        corner_uv[..., axis] = basis.snap(corner_uv[..., axis], basis.slack)
        on_joint[..., axis] = np.isin(corner_uv[..., axis], basis.joints)
    at_joint = np.flatnonzero((on_joint[..., 0] | on_joint[..., 1]).any(axis=1))
    # The step is the same all along a joint, so that the parameters still lie on a grid.
    directions = np.sign(_inward_steps(corner_uv[at_joint], faces[at_joint]))
    corner_uv[at_joint] += on_joint[at_joint] * directions * [basis.slack for basis in bases]
