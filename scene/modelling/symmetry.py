"""Keep a spline object its own mirror image while either side is edited."""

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
from ..storage.selection import Part
from ..storage.spline_object import reading
from ..storage.spline_object.layout import Layout, LayoutEntry
from ..storage.spline_object.vertices import RADIUS, WEIGHT, put_positions, put_values
from .editing import Change, Outcome, rework

_AXIS = "splinewright_symmetry"
_ALIKE = 1e-4  # of the size
# What each object looked like when it was last symmetric, which tells the side that has been edited since.
_last: dict[int, Array] = {}


class Mirror(NamedTuple):
    """Each vertex's `partner`; and rows of a vertex on the mirror and its neighbour, which stay in line."""

    axis: int
    partner: Array
    ties: Array

    @property
    def flip(self) -> Array:
        return 1 - 2 * np.eye(3)[self.axis]


def symmetry_axis(obj: bpy.types.Object) -> int | None:
    return mesh_data(obj).get(_AXIS) if objects.is_spline_object(obj) else None


def set_symmetry(obj: bpy.types.Object, axis: int | None, side: int = 0) -> Outcome:
    """Mirror one side (1 or -1; 0 for the larger) along an axis, and keep it so. None stops that."""
    if axis is None:
        shape_data(obj).pop(_AXIS, None)
        forget_problem(obj)
        return Outcome()

    def mirrored(_obj: bpy.types.Object, items: list[Item], _parts: list[Part | None]) -> list[Item]:
        heights = [flat_points(item.shape)[:, axis] for item in items]
        lean = np.concatenate(heights).mean() / max(np.abs(np.concatenate(heights)).max(), 1e-30)
        way = side or (-1 if lean < -_ALIKE else 1)
        kept = [
            item
            for item, ours in zip(items, heights, strict=True)
            if (way * ours).max() >= 0.1 * np.abs(ours).max()
        ]
        if not kept:
            raise SceneError("there is nothing on that side")
        return [
            made
            for item in kept
            for made in item.through(lambda shape: geometry.symmetrize(shape, way * np.eye(3)[axis]), False)
        ]

    outcome = rework([obj], mirrored, whole=True)
    if objects.is_spline_object(obj):
        mesh_data(obj)[_AXIS] = axis
        _last.pop(obj.session_uid, None)
        forget_problem(obj)
        watch(obj)
        keep_symmetric(obj)
    return outcome


def restore_symmetry(changes: list[Change]) -> None:
    """After a tool has changed the net on one side, give the other side the same."""
    for obj in {change.obj for change in changes}:
        if (axis := symmetry_axis(obj)) is not None and not _is_symmetric(obj):
            lean = sum(_lean(change, axis) for change in changes if change.obj == obj)
            set_symmetry(obj, axis, 1 if lean >= 0 else -1)


def _lean(change: Change, axis: int) -> float:
    """Above zero if it is on that side that points came, went or moved."""
    old = flat_points(change.old)
    if not change.new:
        return float(old[:, axis].sum())
    new = np.concatenate([flat_points(shape) for shape in change.new])
    return sum(
        float(ours[:, axis] @ norm(ours - theirs[nearest_points(theirs, ours)]))
        for ours, theirs in ((old, new), (new, old))
    )


def _is_symmetric(obj: bpy.types.Object) -> bool:
    points, mirror = reading.sound(obj)[0].net.positions, mirror_of(obj)
    if not len(points) or not mirror:
        return not len(points)
    return bool(norm(points[mirror.partner] * mirror.flip - points).max() <= _ALIKE * extent(points))


def mirror_of(obj: bpy.types.Object) -> Mirror | None:
    """None if the object has no symmetry, or its net has lost it."""
    if (axis := symmetry_axis(obj)) is None:
        return None
    vertices, layout = reading.sound(obj)
    return _mirror_of(layout, vertices.net.positions, axis)


def _mirror_of(layout: Layout, positions: Array, axis: int) -> Mirror | None:
    known = _known(layout)
    if axis not in known and layout.entries and (found := _matched(layout, positions, axis)):
        known[axis] = found
    return known.get(axis)


@lru_cache(maxsize=16)
def _known(_layout: Layout) -> dict[int, Mirror]:
    """Partners are found once for a net, since in the middle of an edit they are no longer alike."""
    return {}


def _matched(layout: Layout, positions: Array, axis: int) -> Mirror | None:
    flip, partner, ties = 1 - 2 * np.eye(3)[axis], np.arange(layout.count), [np.empty((0, 2), int)]
    centres = np.array([positions[entry.vertices.ravel()].mean(axis=0) for entry in layout.entries])
    for entry, other in zip(layout.entries, nearest_points(centres, centres * flip), strict=True):
        options = [
            option for option in _arrangements(layout.entries[other]) if option.shape == entry.vertices.shape
        ]
        misses = [norm(positions[option] * flip - positions[entry.vertices]).ravel() for option in options]
        best = min(range(len(options)), key=lambda k: misses[k].sum(), default=None)
        if best is None or np.quantile(misses[best], 0.45) > _ALIKE * extent(positions):
            return None
        partner[entry.vertices] = options[best]
        for along, basis in enumerate(entry.bases()):
            rows, images = entry.vertices.swapaxes(0, along), options[best].swapaxes(0, along)
            for row in [
                row for row in range(len(rows)) if np.array_equal(rows[row], images[row]) and basis.degree > 1
            ]:
                on_knot = basis.multiplicity(basis.snap(basis.confine(basis.greville[row]))) >= basis.degree
                if on_knot and np.array_equal(images[row - 1], rows[(row + 1) % len(rows)]):
                    ties.append(np.column_stack([np.ravel(rows[row]), np.ravel(rows[row - 1])]))
    return (
        Mirror(axis, partner, np.concatenate(ties))
        if (partner[partner] == np.arange(layout.count)).all()
        else None
    )


def _arrangements(entry: LayoutEntry) -> list[Array]:
    """The ways in which its vertices could be those of a mirror image."""
    if entry.kind == "triangle":
        degree = simplex.degree_of(len(entry.vertices))
        i, j, k = simplex.exponents(degree).T
        return [entry.vertices[simplex.position(degree, *pair)] for pair in ((k, j), (i, k), (j, i))]
    return [entry.vertices] + [
        np.roll(np.flip(entry.vertices, along), shift, along)
        for along, loop in enumerate(entry.wraps)
        for shift in range(entry.vertices.shape[along] if loop else 1)
    ]


def keep_symmetric(obj: bpy.types.Object) -> None:
    mesh, mirror = mesh_data(obj), mirror_of(obj)
    if mirror is None:
        raise SceneError("Its net is no longer the same on both sides; press Symmetry to mirror one of them")
    if mesh.library or (key_blocks(obj) and not mesh.is_editmode):
        return
    vertices, partner, flip = reading.sound(obj)[0], mirror.partner, np.append(mirror.flip, [1, 1])
    now = np.column_stack([vertices.net.positions, vertices.net.weights, vertices.net.radii])
    last = _last.get(obj.session_uid)
    edited = (now != last).any(axis=1) if last is not None and last.shape == now.shape else vertices.selected
    edited = edited | (vertices.selected & tool_is_running())
    leads = np.where(edited == edited[partner], 0.5, edited)[:, None]
    wanted = leads * now + (1 - leads) * now[partner] * flip
    (centre, beside), flat = mirror.ties.T, np.flatnonzero(mirror.flip > 0)
    both = np.where((edited[beside] | edited[partner[beside]])[:, None], wanted[beside], wanted[centre])[
        :, flat
    ]
    for tied in (centre, beside, partner[beside]):
        wanted[tied[:, None], flat] = both
    wanted = wanted.astype(np.float32).astype(float)
    differs = np.abs(wanted - now) > 1e-6 * np.abs(now).max(axis=0)
    if differs[:, :3].any():
        put_positions(mesh, wanted[:, :3], differs[:, :3].any(axis=1))
    if differs[:, 3:].any():
        put_values(mesh, {WEIGHT: wanted[:, 3], RADIUS: wanted[:, 4]})
    _last[obj.session_uid] = np.where(differs.any(axis=1, keepdims=True), wanted, now)


SYMMETRIC = ResultKind(lambda obj: symmetry_axis(obj) is not None, keep_symmetric, "at once")
