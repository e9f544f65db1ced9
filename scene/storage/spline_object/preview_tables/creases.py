"""Probes with which the preview's nodes find its creases, as the control points move.

An edge can only crease on a seam, or on a knot that repeats as often as the degree. Each such edge gets
four sums of control points, at its middle: the point, the derivative along it, and that into each side.
"""

from typing import NamedTuple

import numpy as np

from .....geometry import Mesh, Shape, Triangle
from .....geometry.arrays import Array, groups
from .....geometry.kernel import simplex
from .....geometry.kernel.basis import Basis
from .....geometry.kernel.stencil import Stencil
from .....geometry.meshing.mesh import corner_places, edge_keys, face_means, half_edges
from .....geometry.proximity import equal_pairs
from .....geometry.shapes.axis import bases_of
from .....geometry.shapes.triangle import barycentric_of
from ..layout import LayoutEntry, nets_of

PROBES_PER_EDGE = 4


class Probes(NamedTuple):
    """The edges, and stencils on the control vertices, each with the numbers of the probes that it gives."""

    edges: Array
    stencils: list[tuple[Array, Stencil]]


def crease_probes(mesh: Mesh, shapes: list[Shape], entries: list[LayoutEntry]) -> Probes:
    """`mesh` is that of the patches alone. Trimmed ones get no probes; their creases are found once."""
    flat, places = mesh.faces.ravel(), corner_places(mesh)
    whole = np.array([not entry.trims for entry in entries])
    # Patches of one form share their bases, and are worked through together.
    forms: dict[object, int] = {}
    form = np.array(
        [forms.setdefault(bases_of(shape) or shape.degree, index) for index, shape in enumerate(shapes)]
    )
    near = _near_joints(mesh, shapes, form) & whole[mesh.face_shapes]
    starts, ends = half_edges(mesh.faces, (mesh.faces >= 0) & near[:, None])
    owner, corners = mesh.face_shapes[starts // 4], np.column_stack([starts, ends])
    pairs = places.reshape(-1, 2).take(corners, axis=0)
    # A triangle in a grid of quads has its pole in its first corner.
    may_be_pole = (corners % 4 == 0) & (mesh.faces[corners // 4, 3] < 0)
    line, middles = np.full(len(starts), -1), (pairs[:, 0] + pairs[:, 1]) / 2
    for first, ours in groups(form[owner]):
        if isinstance(shapes[first], Triangle):
            v, w = middles.take(ours, axis=0).T  # an edge's middle is on a side only if all of it is
            line[ours] = np.select([np.abs(share) < 1e-9 for share in (1 - v - w, v, w)], [0, 1, 2], -1)
        else:
            line[ours], middles[ours] = _knot_lines(bases_of(shapes[first]), pairs[ours], may_be_pole[ours])
    candidates = np.flatnonzero(line >= 0)
    sides = candidates[
        np.column_stack(equal_pairs(edge_keys(flat[starts[candidates]], flat[ends[candidates]])))
    ]
    half, stencils = sides.ravel(), []
    inward = face_means(places[starts[half] // 4], mesh.faces[starts[half] // 4]) - middles[half]
    for first, ours in groups(form[owner[half]]):
        chosen, (edge, side) = half[ours], np.divmod(ours, 2)
        members, member = np.unique(owner[chosen], return_inverse=True)
        vertices, scales = nets_of([entries[index] for index in members.tolist()])
        shape = shapes[first]
        if isinstance(shape, Triangle):
            points, sums = _on_triangle(shape.degree, middles[chosen], line[chosen])
        else:
            points, sums = _on_surface(bases_of(shape), middles[chosen], line[chosen], inward[ours])
        indices, once = vertices[member, points], side == 0
        point, along, across = (factors * scales[member, points] for factors in sums)
        for number, factors in enumerate((point, along)):
            stencils.append(
                (PROBES_PER_EDGE * edge[once] + number, Stencil(indices[:, once], factors[:, once]))
            )
        stencils.append((PROBES_PER_EDGE * edge + 2 + side, Stencil(indices, across)))
    return Probes(flat[np.column_stack([starts[sides[:, 0]], ends[sides[:, 0]]])], stencils)


def _near_joints(mesh: Mesh, shapes: list[Shape], form: Array) -> Array:
    """The faces that may have such an edge. Within a smooth surface, few do."""
    near, places = np.ones(len(mesh.faces), bool), corner_places(mesh).reshape(-1, 8)
    for first, ours in groups(form[mesh.face_shapes]):
        if bases := bases_of(shapes[first]):
            lines = [np.concatenate([[basis.start], basis.joints, [basis.end]]) for basis in bases]
            found = np.zeros(len(ours), bool)
            for column, t in enumerate(places.take(ours, axis=0).T[:6]):  # any edge has one of three corners
                line = lines[column % 2]
                found |= line.take(line.searchsorted(t), mode="clip") == t
            near[ours] = found
    return near


def _knot_lines(bases: tuple[Basis, ...], pairs: Array, may_be_pole: Array) -> tuple[Array, Array]:
    """For each edge, the axis that stays at a possible crease along it, or -1; and its middle."""
    cornered = []
    for axis, basis in enumerate(bases):
        is_end = np.isin(basis.breaks, (basis.start, basis.end)) & (not basis.periodic)
        cornered.append(np.isin(pairs[..., axis], basis.breaks[is_end | (basis.repeats >= basis.degree)]))
    line, middles, steady = (
        np.full(len(pairs), -1),
        (pairs[:, 0] + pairs[:, 1]) / 2,
        pairs[:, 0] == pairs[:, 1],
    )
    slanting = ~(steady[:, 0] | steady[:, 1])
    for axis in (0, 1):
        line[cornered[axis][:, 0] & steady[:, axis]] = axis
        for end in (0, 1):  # a pole's own place lies between the two edges that run into it
            other = 1 - end
            polar = may_be_pole[:, other] & cornered[axis][:, end] & cornered[1 - axis][:, other]
            polar &= slanting & (line < 0)
            line[polar], middles[polar, axis] = axis, pairs[polar, end, axis]
    return line, middles


def _on_surface(bases: tuple[Basis, ...], places: Array, line: Array, inward: Array) -> tuple[Array, Array]:
    """The control points that count, and their factors in the point and the two derivatives."""
    terms = 2 * (max(basis.degree for basis in bases) + 1)
    points, sums = np.zeros((terms, len(places)), int), np.zeros((3, terms, len(places)))
    for axis, ours in groups(line):
        fixed, running, way = bases[axis], bases[1 - axis], np.sign(inward[ours, axis])
        t = fixed.confine(places[ours, axis] + 1e-9 * way * np.diff(fixed.breaks).min())
        (rows, value), slope = fixed.stencil(t), fixed.stencil(t, 1).factors * way * fixed.width
        near = np.argsort(-np.abs(slope), axis=0)[:2]
        if not (fixed.clamped or fixed.periodic):  # at an unclamped end, more than two rows count
            near = np.argsort(-np.abs(slope), axis=0)
        rows, value, slope = (np.take_along_axis(column, near, 0)[:, None] for column in (rows, value, slope))
        columns, blend = running.stencil(places[ours, 1 - axis])
        pace = running.stencil(places[ours, 1 - axis], 1).factors * running.width
        found = (rows * running.count + columns if axis == 0 else columns * fixed.count + rows).reshape(
            -1, len(ours)
        )
        more = max(len(found) - len(points), 0)
        points, sums = np.pad(points, ((0, more), (0, 0))), np.pad(sums, ((0, 0), (0, more), (0, 0)))
        points[: len(found), ours] = found
        sums[:, : len(found), ours] = np.reshape(
            [value * blend, value * pace, slope * blend], (3, *found.shape)
        )
    return points, sums


def _on_triangle(degree: int, places: Array, line: Array) -> tuple[Array, Array]:
    """Like `_on_surface`. `line` is the barycentric coordinate that is zero."""
    count, corners = len(simplex.exponents(degree)), np.eye(3)
    points, sums = np.zeros((2 * degree + 1, len(places)), int), np.zeros((3, 2 * degree + 1, len(places)))
    for zero, ours in groups(line):
        near, at = np.flatnonzero(simplex.exponents(degree)[:, zero] <= 1), barycentric_of(places[ours])
        lower, points[:, ours] = simplex.bernstein_rows(degree - 1, at), near[:, None]
        sums[0][:, ours] = simplex.bernstein_rows(degree, at)[near]
        for number, target in ((1, zero - 2), (2, zero)):
            sums[number][:, ours] = (
                simplex.step(np.eye(count)[:, near], degree, corners[target] - corners[zero - 1]).T @ lower
            )
    return points, sums
