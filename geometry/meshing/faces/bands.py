"""Fill the faces: with the intact cells of their grids, and with triangles in the band round those.

The band is triangulated in the face's chart. A triangle that is not within the limits gets a new node, and
its face's band is triangulated again. In the end, pairs of triangles that make a good quad are joined.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array, blocks, dot, hash_integers, norm, segment_distance, unit
from ...planar.grid import left_of, sweep_keys
from ...planar.triangulation import triangulate
from ...proximity import equal_pairs
from ...shapes.bank import SurfaceBank
from .. import cells
from ..density import MARGIN, STEPS, Density
from ..mesh import as_faces, edge_keys, half_edges, quad_mask
from .boundaries import Boundaries, blended_uv
from .charts import Charts
from .grid_cells import grid_cells
from .tiles import Tiles, untangled

_MAX_ROUNDS = 24
# Edges are divided right at the angle limit, and stay so. A cell beside one may therefore exceed the limit by
# the margin of its measurement, and a triangle, which has a cell's diagonal, by √2 times that.
_QUAD_ANGLE_SLACK = 1.01 * MARGIN
_TRIANGLE_ANGLE_SLACK = 2**0.5 * _QUAD_ANGLE_SLACK
# Only so many rounds heed the angle. A triangle that fails it longer is one that new nodes do not help.
_ANGLE_ROUNDS = 2
_CELLS_PER_BLOCK = 2048
# Two triangles become a quad if the cosine of each of its corners is within this of zero.
_MAX_CORNER_COSINE = np.cos(np.radians(50))
# A triangle is split in its middle if its longest splittable side is under this fraction of its longest.
_MIN_SPLIT_SIDE = 0.6
#: The weights of a triangle's corners at a point that lies just beside the middle of its first side
_BESIDE_SIDE = np.array([499, 499, 2])
_S, _T = np.indices((STEPS + 1, STEPS + 1)).reshape(2, -1) / STEPS
#: (samples, 4) the bilinear weights at which a quad is sampled
_QUAD_SAMPLES = np.column_stack([(1 - _S) * (1 - _T), _S * (1 - _T), _S * _T, (1 - _S) * _T])


def _sides(polygons: Array) -> Array:
    """(n, 2) the nodes at the ends of each side of some triangles."""
    return np.stack([polygons, np.roll(polygons, -1, axis=1)], axis=-1).reshape(-1, 2)


def _unmatched(sides: Array) -> Array:
    """The sides whose reverse is not among them."""
    keys = sides.astype(np.int64) @ (1 << 32, 1)
    return sides[~np.isin(keys, sides[:, ::-1].astype(np.int64) @ (1 << 32, 1))]


def _starting_at(triangles: Array, columns: Array) -> Array:
    """Each triangle, rotated so that this corner is its first."""
    return np.take_along_axis(triangles, (columns[:, None] + np.arange(3)) % 3, axis=1)


def _is_along_a_line(points: Array, tolerance: float) -> bool:
    start = points[norm(points - points[0]).argmax()]
    end = points[norm(points - start).argmax()]
    return bool(segment_distance(points, start, end).max() <= tolerance / 2)


class Filling:
    """Nodes are those of the boundaries, then those inside the grids, then those that were added."""

    def __init__(self, boundaries: Boundaries, charts: Charts, bank: SurfaceBank, density: Density) -> None:
        self._boundaries = boundaries
        self._charts = charts
        self._bank = bank
        self._density = density
        #: (faces,) whether each could not be filled
        self.has_failed = np.zeros(len(charts.is_flat), bool)
        #: (faces,) the greatest error that has been measured on each
        self._errors = boundaries.errors.copy()

        #: The inner nodes of the grids
        self.grid = grid = grid_cells(boundaries, charts, bank.is_triangle)
        #: (nodes,) and (nodes, 2)
        self.node_faces = np.append(boundaries.faces, grid.node_faces)
        grid_uv = [
            axis.t[axis.firsts[grid.node_faces] + grid.node_indices[:, k]]
            for k, axis in enumerate(charts.axes)
        ]
        self.uv = np.concatenate([boundaries.uv, np.column_stack(grid_uv)])
        self._is_free = np.pad(boundaries.is_free, ((0, len(grid.node_faces)), (0, 0)))

        cell_faces = self.node_faces[grid.cells[:, 0]]
        fits = np.ones(len(grid.cells), bool)
        estimated = np.flatnonzero(~charts.is_measured[cell_faces])
        fits[estimated] = self._are_within_limits(grid.cells[estimated])
        #: (n, 4) the cells of the grids, and then the triangles and quads of the bands
        self.cells = grid.cells[fits] if len(estimated) else grid.cells
        has_band = ~grid.is_complete
        has_band[cell_faces[~fits]] = True
        is_unmeasured = ~charts.is_measured[self.node_faces[self.cells[:, 0]]]
        #: (2, n) pairs of nodes at which a face's boundary touches itself
        self.touching_nodes = np.empty((2, 0), int)
        if has_band.any():
            band_cells = self._fill_bands(has_band)
            is_kept = ~self.has_failed[self.node_faces[self.cells[:, 0]]]
            self.cells = np.concatenate([self.cells[is_kept], band_cells])
            is_unmeasured = np.append(is_unmeasured[is_kept], np.ones(len(band_cells), bool))
        #: With a resolution, these cells are measured only if the deviation is asked for.
        self._unmeasured = self.cells[is_unmeasured] if density.resolution else self.cells[:0]

    def deviation(self) -> float:
        """Of all but the cells of measured grids."""
        is_quad = quad_mask(self._unmeasured)
        for polygons in (self._unmeasured[is_quad], self._unmeasured[~is_quad, :3]):
            self._note_errors(polygons)
        return float((MARGIN * self._errors / self._boundaries.leniencies + self._boundaries.shifts).max())

    def _measure(self, polygons: Array, heeds_angle: bool) -> tuple[Array, Array]:
        """The error of each of some triangles, or of some quads, and its greatest load."""
        are_quads = polygons.shape[1] == 4
        density = self._density
        if density.max_angle:
            slack = _QUAD_ANGLE_SLACK if are_quads else _TRIANGLE_ANGLE_SLACK
            density = replace(density, max_angle=slack * density.max_angle if heeds_angle else None)
        errors, loads = np.zeros((2, len(polygons)))
        curved = np.flatnonzero(~self._charts.is_flat[self.node_faces[polygons[:, 0]]])
        for block in blocks(len(curved), _CELLS_PER_BLOCK):
            batch = curved[block]
            corners = polygons[batch]
            faces = self.node_faces[corners[:, 0]]
            weights = _QUAD_SAMPLES if are_quads else cells.TRIANGLE_SAMPLES
            samples = self._bank.at(faces, blended_uv(self.uv[corners], self._is_free[corners], weights))
            offsets = np.ascontiguousarray((samples - samples[:, :1]).T)
            # Relative to its first corner and to its size, a cell needs no more than 32 bits.
            sizes = np.abs(offsets).max(axis=(0, 1)) + 1e-3 * density.tolerance
            if are_quads:
                offsets = offsets.reshape(3, STEPS + 1, STEPS + 1, -1)
                errors[batch] = sizes * cells.quad_errors((offsets / sizes).astype(np.float32))[0]
                other_loads = [load for load, _ in cells.quad_loads(offsets, density)]
            else:
                errors[batch] = sizes * cells.triangle_errors((offsets / sizes).astype(np.float32))
                other_loads = [cells.triangle_loads(offsets, density)]
            allowances = (self._boundaries.allowances * self._boundaries.leniencies)[faces]
            loads[batch] = np.max([density.distance_load(errors[batch]) / allowances, *other_loads], axis=0)
        return errors, loads

    def _are_within_limits(self, polygons: Array, heeds_angle: bool = True) -> Array:
        """Whether each polygon is within the limits. If so, its error counts toward the deviation."""
        if self._density.resolution:
            return np.ones(len(polygons), bool)
        errors, loads = self._measure(polygons, heeds_angle)
        fits = loads <= 1
        np.maximum.at(self._errors, self.node_faces[polygons[fits, 0]], errors[fits])
        return fits

    def _note_errors(self, polygons: Array) -> None:
        np.maximum.at(
            self._errors, self.node_faces[polygons[:, 0]], self._measure(polygons, heeds_angle=False)[0]
        )

    def _fill_bands(self, has_band: Array) -> Array:
        """(n, 4) triangles and quads."""
        boundaries = self._boundaries
        self._tiles = Tiles(boundaries.faces, boundaries.coordinates)
        on_bands = has_band[boundaries.faces]
        boundary_points = self._tiles.to_grid(boundaries.faces, boundaries.coordinates)
        boundary_points, tangled = untangled(
            boundary_points, boundaries.following, boundaries.faces, on_bands, self._tiles.tile_size
        )
        for face in tangled.tolist():
            nodes = np.flatnonzero(boundaries.faces == face)
            # However the nodes of a speck or a straight sliver are joined, the mesh is close enough.
            has_one_loop = (boundaries.following[nodes] <= nodes).sum() == 1
            if has_one_loop and _is_along_a_line(boundaries.points[nodes], self._density.tolerance):
                boundary_points[nodes] = self._tiles.circle(face, len(nodes))
            else:
                self.has_failed[face] = True
        #: (nodes, 2) whole numbers, for exact triangulation. Each face has a separate tile.
        self._tile_points = np.concatenate(
            [boundary_points, self._tiles.to_grid(self.grid.node_faces, self.grid.node_indices)]
        )
        # Where a boundary touches itself, two nodes are one point of the chart. The first is used.
        _, firsts, copies = np.unique(sweep_keys(boundary_points), return_index=True, return_inverse=True)
        first_copies = firsts[copies]
        later_copies = np.flatnonzero(on_bands & (first_copies != np.arange(len(copies))))
        self.touching_nodes = np.array([first_copies[later_copies], later_copies])

        segments = np.column_stack([first_copies, first_copies[boundaries.following]])[on_bands]
        intact = self.cells[has_band[self.node_faces[self.cells[:, 0]]]]
        cell_sides = intact.ravel()[np.column_stack(half_edges(intact))]
        #: (n, 2) the sides of the bands, which have those on their left
        self._band_sides = _unmatched(
            np.concatenate([segments[segments[:, 0] != segments[:, 1]], cell_sides[:, ::-1]])
        )
        is_in_band = np.ones(len(self.node_faces), bool)
        is_in_band[: len(boundary_points)] = is_in_band[cell_sides[:, 0]] = False
        is_in_band[self._band_sides] = True
        return self._with_quads_joined(self._refined_triangles(has_band & ~self.has_failed, is_in_band))

    def _refined_triangles(self, is_pending: Array, is_in_band: Array) -> Array:
        """`is_pending` flags the faces to fill, and `is_in_band` the nodes to use."""
        triangles = np.empty((0, 3), int)
        passed_hashes = np.empty(0, np.uint64)
        for round_index in range(_MAX_ROUNDS):
            is_in_band = np.append(is_in_band, np.ones(len(self.node_faces) - len(is_in_band), bool))
            fresh = self._triangulate(np.flatnonzero(is_in_band & is_pending[self.node_faces]), is_pending)
            triangles = np.concatenate([triangles[~is_pending[self.node_faces[triangles[:, 0]]]], fresh])
            # Most triangles come out as they were in the round before, and need not be measured again.
            hashes = hash_integers(hash_integers(fresh).sum(axis=1))
            is_new = ~np.isin(hashes, passed_hashes)
            fits = self._are_within_limits(fresh[is_new], heeds_angle=round_index < _ANGLE_ROUNDS)
            passed_hashes = np.append(passed_hashes, hashes[is_new][fits])
            failing = fresh[is_new][~fits]
            self._density.progress(0.9 - 0.1 * 0.6**round_index)

            is_pending = np.zeros(len(is_pending), bool)
            if round_index < _MAX_ROUNDS - 1:
                doubled = (
                    self._with_doubled_sides(triangles) if round_index < _MAX_ROUNDS // 2 else triangles[:0]
                )
                is_pending[self._add_nodes(failing, doubled)] = True
            # Those that cannot be refined stay, and the deviation will say so.
            self._note_errors(failing[~is_pending[self.node_faces[failing[:, 0]]]])
            if not is_pending.any():
                break
            self._density.check_count(len(triangles) + len(self.cells))
        return triangles[~self.has_failed[self.node_faces[triangles[:, 0]]]]

    def _triangulate(self, nodes: Array, is_pending: Array) -> Array:
        """A face has failed if its triangles do not have the sides of its band as their boundary."""
        sides = self._band_sides[is_pending[self.node_faces[self._band_sides[:, 0]]]]
        if not len(sides):
            return np.empty((0, 3), int)
        triangles = nodes[triangulate(self._tile_points[nodes], nodes.searchsorted(sides))]
        triangles = triangles[np.ptp(self.node_faces[triangles], axis=1) == 0]
        wrong_sides = _unmatched(np.concatenate([_sides(triangles), sides[:, ::-1]]))
        self.has_failed[self.node_faces[wrong_sides[:, 0]]] = True
        return triangles[~self.has_failed[self.node_faces[triangles[:, 0]]]]

    def _add_nodes(self, failing: Array, doubled: Array) -> Array:
        """One beside each failing triangle's longest splittable side, and each doubled one's first side.

        Returns their faces.
        """
        sides = _sides(failing).reshape(-1, 3, 2)
        is_fixed = np.isin(edge_keys(sides[..., 0], sides[..., 1]), edge_keys(*self._band_sides.T))
        is_fixed |= self._is_free[sides].all(axis=2).any(axis=2)  # it lies along a pole
        lengths = norm((self._tile_points[sides[..., 0]] - self._tile_points[sides[..., 1]]).astype(float))
        splittable_lengths = lengths * ~is_fixed
        # Beside a long side that must stay, the middle of the triangle does more good.
        is_central = splittable_lengths.max(axis=1, initial=0) < _MIN_SPLIT_SIDE * lengths.max(
            axis=1, initial=0
        )
        triangles = np.concatenate([_starting_at(failing, splittable_lengths.argmax(axis=1)), doubled])
        is_central = np.append(is_central, np.zeros(len(doubled), bool))
        # A side gets one node, even if both of its triangles ask for it.
        keys = np.where(is_central, -1 - np.arange(len(triangles)), edge_keys(*triangles[:, :2].T))
        _, chosen = np.unique(keys, return_index=True)

        a, b, c = self._tile_points[triangles[chosen]].swapaxes(0, 1)
        # A node is put just inside its triangle, since none may lie on a side.
        points = np.where(
            is_central[chosen, None],
            (a + b + c) // 3,
            np.tensordot(_BESIDE_SIDE, [a, b, c], 1) // _BESIDE_SIDE.sum(),
        )
        is_inside = (left_of(a, b, points) > 0) & (left_of(b, c, points) > 0) & (left_of(c, a, points) > 0)
        faces, points = self.node_faces[triangles[chosen[is_inside], 0]], points[is_inside]
        uv = self._charts.uv_at(faces, self._tiles.to_charts(faces, points))
        # The chart of a flat face is not its (u, v).
        flat = np.flatnonzero(self._charts.is_flat[faces])
        weights = np.where(
            is_central[chosen[is_inside][flat], None], 1 / 3, _BESIDE_SIDE / _BESIDE_SIDE.sum()
        )
        uv[flat] = (weights[..., None] * self.uv[triangles[chosen[is_inside][flat]]]).sum(axis=1)
        self.node_faces = np.append(self.node_faces, faces)
        self._tile_points = np.concatenate([self._tile_points, points])
        self.uv = np.concatenate([self.uv, uv])
        self._is_free = np.pad(self._is_free, ((0, len(faces)), (0, 0)))
        return faces

    def node_vertices(self) -> Array:
        """(nodes,) a number that nodes share if they are one point in space."""
        shared = self._boundaries.vertices
        return np.append(shared, shared.max() + 1 + np.arange(len(self.node_faces) - len(shared)))

    def _with_doubled_sides(self, triangles: Array) -> Array:
        """Triangles, each starting with a side whose vertices are joined elsewhere too."""
        boundary_node_count = len(self._boundaries.faces)
        vertices = self.node_vertices()
        corners = vertices[triangles]
        has_area = (corners != np.roll(corners, 1, axis=1)).all(axis=1)
        chosen = triangles[has_area & (triangles.min(axis=1) < boundary_node_count)]
        rotations = chosen[:, [0, 1, 2, 1, 2, 0, 2, 0, 1]].reshape(-1, 3)
        near_boundary = self.cells[
            (self.cells[:, :3] < boundary_node_count).any(axis=1)
            & ~self.has_failed[self.node_faces[self.cells[:, 0]]]
        ]
        cell_sides = vertices[near_boundary.ravel()[np.column_stack(half_edges(near_boundary))]]
        keys = np.append(edge_keys(*vertices[rotations[:, :2].T]), edge_keys(*cell_sides.T))
        _, sides, counts = np.unique(keys, return_inverse=True, return_counts=True)
        is_doubled = counts[sides[: len(rotations)]] > 2
        is_fixed = np.isin(edge_keys(*rotations[:, :2].T), edge_keys(*self._band_sides.T))
        return rotations[is_doubled & ~is_fixed]

    def _with_quads_joined(self, triangles: Array) -> Array:
        """Two triangles are joined if they share their longest side."""
        corners = self._tile_points[triangles].astype(float)
        turned = _starting_at(triangles, norm(np.roll(corners, -1, axis=1) - corners).argmax(axis=1))
        first, second = equal_pairs(edge_keys(*turned[:, :2].T))
        quads = np.column_stack([turned[first, 0], turned[second, 2], turned[first, 1], turned[first, 2]])
        directions = unit(
            (self._tile_points[np.roll(quads, -1, axis=1)] - self._tile_points[quads]).astype(float)
        )
        cosines = dot(directions, np.roll(directions, 1, axis=1))
        good = np.flatnonzero((np.abs(cosines) < _MAX_CORNER_COSINE).all(axis=1))
        good = good[self._are_within_limits(quads[good])]
        return np.concatenate(
            [quads[good], as_faces(np.delete(triangles, np.append(first[good], second[good]), axis=0))]
        )
