"""Keep a spline object symmetric while either side is edited.

Each vertex is paired once with its mirror image. After an edit, an edited vertex is copied to its partner.
Where a shape could have a kink on the mirror plane, three vertices are kept in line across the plane.
"""

from functools import lru_cache
from typing import NamedTuple

import bpy
import numpy as np

from ... import geometry
from ...geometry.arrays import Array, extent, norm
from ...geometry.kernel import simplex
from ...geometry.proximity import nearest_points
from ..blender.access import key_blocks, mesh_data, shape_data
from ..blender.following import ResultKind, forget_problem, tool_is_running, watch
from ..errors import SceneError
from ..storage import objects
from ..storage.items import Item, flat_points
from ..storage.spline_object import reading
from ..storage.spline_object.layout import Layout, LayoutEntry
from ..storage.spline_object.vertices import RADIUS, WEIGHT, put_positions, put_values
from .editing import Change, Outcome, rework

_AXIS = "splinewright_symmetry"
_TOLERANCE = 1e-4  # relative to the size
# A shape is mirrored only if it reaches onto the chosen side by this fraction of its reach to either side.
_MIN_REACH = 0.1
# Two shapes are mirror images if this fraction of their vertices match. The rest may be in mid-edit.
_MIN_MATCHING = 0.45

# The columns of an object's state, which has a row for each vertex.
_POSITION = slice(0, 3)
_WEIGHT = 3
_RADIUS = 4
#: By `session_uid`: the (n, 5) state when the object was last symmetric. It tells which side was edited.
_last_states: dict[int, Array] = {}


class Mirror(NamedTuple):
    """How the vertices of a symmetric net correspond."""

    #: The coordinate that changes sign
    axis: int
    #: (n,) vertex indices: the mirror image of each vertex
    partner: Array
    #: (m, 2) vertex indices: one on the mirror plane and a neighbour, whose leg stays normal to the plane
    ties: Array

    @property
    def flip(self) -> Array:
        return _reflection(self.axis)


def _reflection(axis: int) -> Array:
    """(3,) factors that mirror a point: -1 for the axis, and 1 for the others."""
    return 1 - 2 * np.eye(3)[axis]


def symmetry_axis(obj: bpy.types.Object) -> int | None:
    return mesh_data(obj).get(_AXIS) if objects.is_spline_object(obj) else None


def set_symmetry(obj: bpy.types.Object, axis: int | None, side: int = 0) -> Outcome:
    """Mirror one side (1 or -1; 0 for the larger) along an axis, and keep it so. None stops that."""
    if axis is None:
        shape_data(obj).pop(_AXIS, None)
        forget_problem(obj)
        return Outcome()

    outcome = rework([obj], lambda _obj, items, _parts: _symmetrize_items(items, axis, side), whole=True)
    if objects.is_spline_object(obj):
        mesh_data(obj)[_AXIS] = axis
        _last_states.pop(obj.session_uid, None)
        forget_problem(obj)
        watch(obj)
        keep_symmetric(obj)
    return outcome


def _symmetrize_items(items: list[Item], axis: int, side: int) -> list[Item]:
    distances = [flat_points(item.shape)[:, axis] for item in items]  # signed, from the mirror plane
    side = side or _larger_side(np.concatenate(distances))
    on_side = [
        item
        for item, item_distances in zip(items, distances, strict=True)
        if (side * item_distances).max() >= _MIN_REACH * np.abs(item_distances).max()
    ]
    if not on_side:
        raise SceneError("there is nothing on that side")
    normal = side * np.eye(3)[axis]
    symmetric = []
    for item in on_side:
        symmetric += item.apply_recipe(lambda shape: geometry.symmetrize(shape, normal), linear=False)
    return symmetric


def _larger_side(distances: Array) -> int:
    """The sign of the mean of the signed distances, or 1 if they balance."""
    relative_mean = distances.mean() / max(np.abs(distances).max(), 1e-30)
    return -1 if relative_mean < -_TOLERANCE else 1


def restore_symmetry(changes: list[Change]) -> None:
    """After a tool has changed the net on one side, give the other side the same."""
    for obj in {change.obj for change in changes}:
        axis = symmetry_axis(obj)
        if axis is not None and not _is_symmetric(obj):
            bias = sum(_side_bias(change, axis) for change in changes if change.obj == obj)
            set_symmetry(obj, axis, 1 if bias >= 0 else -1)


def _side_bias(change: Change, axis: int) -> float:
    """A number with the sign of the side on which points were added, removed or moved."""
    old = flat_points(change.old)
    if not change.new:
        return float(old[:, axis].sum())
    new = np.concatenate([flat_points(shape) for shape in change.new])
    return float(old[:, axis] @ _distances_to(new, old)) + float(new[:, axis] @ _distances_to(old, new))


def _distances_to(targets: Array, points: Array) -> Array:
    """For each point, the distance to the nearest target."""
    return norm(points - targets[nearest_points(targets, points)])


def _is_symmetric(obj: bpy.types.Object) -> bool:
    vertices, _ = reading.require_intact_net(obj)
    points = vertices.net.positions
    mirror = mirror_of(obj)
    if not len(points):
        return True
    if not mirror:
        return False
    return bool(norm(points[mirror.partner] * mirror.flip - points).max() <= _TOLERANCE * extent(points))


def mirror_of(obj: bpy.types.Object) -> Mirror | None:
    """None if the object has no symmetry, or its net has lost it."""
    if (axis := symmetry_axis(obj)) is None:
        return None
    vertices, layout = reading.require_intact_net(obj)
    mirrors = _cached_mirrors(layout)
    if axis not in mirrors and layout.entries:
        mirror = _find_mirror(layout, vertices.net.positions, axis)
        if mirror:
            mirrors[axis] = mirror
    return mirrors.get(axis)


@lru_cache(maxsize=16)
def _cached_mirrors(_layout: Layout) -> dict[int, Mirror]:
    """By axis. Partners are found once for a layout, since in the middle of an edit they no longer match."""
    return {}


def _find_mirror(layout: Layout, positions: Array, axis: int) -> Mirror | None:
    """Match each shape, vertex by vertex, with the one whose centre is nearest to its mirrored centre."""
    flip = _reflection(axis)
    partner = np.arange(layout.count)
    ties = [np.empty((0, 2), int)]
    centres = np.array([positions[entry.vertices.ravel()].mean(axis=0) for entry in layout.entries])
    for entry, opposite in zip(layout.entries, nearest_points(centres, centres * flip), strict=True):
        images = _match_vertices(entry, layout.entries[opposite], positions, flip)
        if images is None:
            return None
        partner[entry.vertices] = images
        ties += _ties_of(entry, images)
    is_mutual = (partner[partner] == np.arange(layout.count)).all()
    if not is_mutual:
        return None
    return Mirror(axis, partner, np.concatenate(ties))


def _match_vertices(entry: LayoutEntry, opposite: LayoutEntry, positions: Array, flip: Array) -> Array | None:
    """The opposite shape's vertices, arranged as the mirror images of `entry.vertices`, if they are that."""
    candidates = [indices for indices in _arrangements(opposite) if indices.shape == entry.vertices.shape]
    if not candidates:
        return None
    errors = [norm(positions[indices] * flip - positions[entry.vertices]).ravel() for indices in candidates]
    best = min(range(len(candidates)), key=lambda index: errors[index].sum())
    if np.quantile(errors[best], _MIN_MATCHING) > _TOLERANCE * extent(positions):
        return None
    return candidates[best]


def _ties_of(entry: LayoutEntry, images: Array) -> list[Array]:
    """Parts of `Mirror.ties`, for the rows at which a shape crosses the mirror plane at a joint."""
    ties = []
    for direction, basis in enumerate(entry.bases()):
        if basis.degree <= 1:
            continue
        rows = entry.vertices.swapaxes(0, direction)
        image_rows = images.swapaxes(0, direction)
        for row in range(len(rows)):
            if not np.array_equal(rows[row], image_rows[row]):  # it is not on the mirror plane
                continue
            t = basis.snap(basis.confine(basis.greville[row]))
            at_joint = basis.multiplicity(t) >= basis.degree
            if at_joint and np.array_equal(image_rows[row - 1], rows[(row + 1) % len(rows)]):
                ties.append(np.column_stack([np.ravel(rows[row]), np.ravel(rows[row - 1])]))
    return ties


def _arrangements(entry: LayoutEntry) -> list[Array]:
    """The orders of its vertices in which they could be the mirror images of a shape's."""
    if entry.kind == "triangle":
        degree = simplex.degree_of(len(entry.vertices))
        i, j, k = simplex.exponents(degree).T
        # Each of a triangle's three reflections swaps two barycentric exponents.
        return [entry.vertices[simplex.point_index(degree, *pair)] for pair in ((k, j), (i, k), (j, i))]
    arrangements = [entry.vertices]
    for direction, periodic in enumerate(entry.periodic):
        backward = np.flip(entry.vertices, direction)
        start_count = entry.vertices.shape[direction] if periodic else 1
        arrangements += [np.roll(backward, shift, direction) for shift in range(start_count)]
    return arrangements


def keep_symmetric(obj: bpy.types.Object) -> None:
    """Copy the edits since the last call to the other side."""
    mesh = mesh_data(obj)
    mirror = mirror_of(obj)
    if mirror is None:
        raise SceneError("Its net is no longer the same on both sides; press Symmetry to mirror one of them")
    if mesh.library or (key_blocks(obj) and not mesh.is_editmode):
        return
    vertices, _ = reading.require_intact_net(obj)
    state = np.column_stack([vertices.net.positions, vertices.net.weights, vertices.net.radii])
    last_state = _last_states.get(obj.session_uid)
    if last_state is not None and last_state.shape == state.shape:
        edited = (state != last_state).any(axis=1)
    else:
        edited = vertices.selected
    if tool_is_running():
        edited = edited | vertices.selected

    target = _symmetric_state(state, edited, mirror)
    target = target.astype(np.float32).astype(float)  # as Blender will store it
    differs = np.abs(target - state) > 1e-6 * np.abs(state).max(axis=0)
    if differs[:, _POSITION].any():
        put_positions(mesh, target[:, _POSITION], differs[:, _POSITION].any(axis=1))
    if differs[:, _WEIGHT].any() or differs[:, _RADIUS].any():
        put_values(mesh, {WEIGHT: target[:, _WEIGHT], RADIUS: target[:, _RADIUS]})
    _last_states[obj.session_uid] = np.where(differs.any(axis=1, keepdims=True), target, state)


def _symmetric_state(state: Array, edited: Array, mirror: Mirror) -> Array:
    """An edited vertex overrides its partner. If both or neither were edited, they are averaged."""
    partner = mirror.partner
    flip = np.append(mirror.flip, [1, 1])  # weights and radii keep their sign
    blend = np.where(edited == edited[partner], 0.5, edited)[:, None]
    target = blend * state + (1 - blend) * state[partner] * flip

    # Tied vertices agree in the two coordinates along the plane: an edited neighbour's, or else the centre's.
    centre, neighbour = mirror.ties.T
    plane_axes = np.flatnonzero(mirror.flip > 0)
    neighbour_edited = edited[neighbour] | edited[partner[neighbour]]
    leading = np.where(neighbour_edited[:, None], target[neighbour], target[centre])
    for tied in (centre, neighbour, partner[neighbour]):
        target[tied[:, None], plane_axes] = leading[:, plane_axes]
    return target


SYMMETRIC = ResultKind(lambda obj: symmetry_axis(obj) is not None, keep_symmetric, "at once")
