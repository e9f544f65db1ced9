"""Fill the faces: quads inside, and triangles out to the outline, refined until all are in tolerance."""

import numpy as np

from ...arrays import Array, blocks, dot, hash_integers, norm, unit
from ...planar.grid import left_of, sweep_keys
from ...planar.triangulation import triangulate
from ...proximity import equal_pairs
from ...shapes.bank import SurfaceBank
from .. import cells
from ..density import MARGIN, STEPS, Density
from ..mesh import as_faces, edge_keys
from .charts import Charts
from .interiors import interiors_of
from .rims import Rims, blended_places
from .tiles import Tiles, untangled

_ROUNDS = 24
_BLOCK = 2048
_SQUARE = np.cos(
    np.radians(50)
)  # two triangles become a quad if no corner of it is sharper, or as much blunter
_S, _T = np.indices((STEPS + 1, STEPS + 1)).reshape(2, -1) / STEPS
_QUAD_SAMPLES = np.column_stack([(1 - _S) * (1 - _T), _S * (1 - _T), _S * _T, (1 - _S) * _T])


def _sides(faces: Array) -> Array:
    return np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2)


def _unmatched(sides: Array) -> Array:
    """Those whose reverse is not among them."""
    keys = sides.astype(np.int64) @ (1 << 32, 1)
    return sides[~np.isin(keys, sides[:, ::-1].astype(np.int64) @ (1 << 32, 1))]


class Filling:
    """Nodes are the points of the rims, then those of the grids, then those that were added."""

    def __init__(self, rims: Rims, charts: Charts, bank: SurfaceBank, density: Density) -> None:
        self._rims, self._charts, self._bank, self._density = rims, charts, bank, density
        self._tiles, count = Tiles(rims.faces, rims.pictured), len(charts.flat)
        self._whole, tangled = untangled(
            self._tiles.whole(rims.faces, rims.pictured), rims.following, rims.faces, self._tiles.side
        )
        self.owners, self.places, self._loose = rims.faces, rims.places, rims.loose
        self.failed, self.errors = np.isin(np.arange(count), tangled), MARGIN * rims.errors
        # Where an outline touches itself, two of its points are one in the picture.
        self._same = np.unique(sweep_keys(self._whole), return_index=True, return_inverse=True)[1:]
        inner = interiors_of(rims, charts)
        quads = inner.quads + self._add(
            inner.faces, self._tiles.whole(inner.faces, inner.pictured), inner.pictured
        )
        self._quads = quads[self._fitting(quads)]
        self._triangles, self._measured = np.empty((0, 3), int), np.empty(0, np.uint64)
        self._used = np.arange(len(self.owners))
        self._refine()

    def _add(self, faces: Array, whole: Array, pictured: Array) -> int:
        first = len(self.owners)
        self.owners, self._whole = np.append(self.owners, faces), np.concatenate([self._whole, whole])
        self.places = np.concatenate([self.places, self._charts.places(faces, pictured)])
        self._loose = np.pad(self._loose, ((0, len(faces)), (0, 0)))
        return first

    def _fitting(self, faces: Array) -> Array:
        """Which of these triangles, or of these quads, are within the limits."""
        fits, density = np.ones(len(faces), bool), self._density
        judged = np.flatnonzero(~self._charts.flat[self.owners[faces[:, 0]]] & (density.resolution is None))
        for ours in (judged[block] for block in blocks(len(judged), _BLOCK)):
            corners, owners, quads = faces[ours], self.owners[faces[ours, 0]], faces.shape[1] == 4
            shares = _QUAD_SAMPLES if quads else cells.TRIANGLE_SAMPLES
            samples = self._bank.at(
                owners, blended_places(self.places[corners], self._loose[corners], shares)
            )
            local = np.ascontiguousarray((samples - samples[:, :1]).T)
            if quads:
                local = local.reshape(3, STEPS + 1, STEPS + 1, -1)
            scale = np.abs(local).reshape(-1, len(ours)).max(axis=0) + 1e-3 * density.tolerance
            small = (local / scale).astype(np.float32)
            errors = scale * (cells.quad_errors(small)[0] if quads else cells.triangle_errors(small))
            others = (
                [load for load, _ in cells.quad_loads(local, density)]
                if quads
                else [cells.triangle_loads(local, density)]
            )
            fits[ours] = (
                np.max([density.distance_load(errors) / self._rims.allowed[owners], *others], axis=0) <= 1
            )
            np.maximum.at(self.errors, owners[fits[ours]], MARGIN * errors[fits[ours]])
        return fits

    def _refine(self) -> None:
        rims, todo = self._rims, ~self.failed
        one = self._same[0][self._same[1]]
        outline = np.column_stack([one, one[rims.following]])
        edges = np.concatenate(
            [outline[outline[:, 0] != outline[:, 1]], _unmatched(_sides(self._quads))[:, ::-1]]
        )
        in_band = np.bincount(self._quads.ravel(), minlength=len(self.owners)) < 4
        in_band[: len(one)] = one == np.arange(len(one))
        for done in range(_ROUNDS):
            in_band = np.append(in_band, np.ones(len(self.owners) - len(in_band), bool))
            fresh = self._triangulated(
                np.flatnonzero(in_band & todo[self.owners]), edges[todo[self.owners[edges[:, 0]]]]
            )
            self._triangles = np.concatenate(
                [self._triangles[~todo[self.owners[self._triangles[:, 0]]]], fresh]
            )
            marks = hash_integers(hash_integers(fresh).sum(axis=1))
            new = ~np.isin(marks, self._measured)
            fits = self._fitting(fresh[new])
            self._measured = np.append(self._measured, marks[new][fits])
            failing = fresh[new][~fits]
            self._density.progress(0.9 - 0.5 * 0.6**done)
            added = self._split(failing, edges, done) if done < _ROUNDS - 1 else np.empty(0, int)
            todo = np.isin(np.arange(len(todo)), added)
            # What is left over the limit is said by the deviation.
            self._note_errors(failing[~todo[self.owners[failing[:, 0]]]])
            if not todo.any():
                break
            self._density.check_count(len(self._triangles) + len(self._quads))

    def _note_errors(self, triangles: Array) -> None:
        if len(triangles):
            places = blended_places(self.places[triangles], self._loose[triangles], cells.TRIANGLE_SAMPLES)
            samples = self._bank.at(self.owners[triangles[:, 0]], places)
            np.maximum.at(
                self.errors,
                self.owners[triangles[:, 0]],
                MARGIN * cells.triangle_errors((samples - samples[:, :1]).T),
            )

    def _triangulated(self, nodes: Array, edges: Array) -> Array:
        """A face whose triangles do not have its outline for theirs has failed."""
        if not len(edges):
            return np.empty((0, 3), int)
        triangles = nodes[triangulate(self._whole[nodes], nodes.searchsorted(edges))]
        triangles = triangles[np.ptp(self.owners[triangles], axis=1) == 0]
        wrong = _unmatched(np.concatenate([_sides(triangles), edges[:, ::-1]]))
        self.failed[self.owners[wrong[:, 0]]] = True
        return triangles[~self.failed[self.owners[triangles[:, 0]]]]

    def _split(self, failing: Array, fixed: Array, done: int) -> Array:
        """Add a node on the longest free side of each, and on doubled sides. Gives their faces."""
        sides = _sides(failing).reshape(-1, 3, 2)
        keys = edge_keys(sides[..., 0], sides[..., 1])
        free = ~np.isin(keys, edge_keys(*fixed.T)) & ~self._loose[sides].all(axis=2).any(axis=2)
        lengths = norm((self._whole[sides[..., 0]] - self._whole[sides[..., 1]]) * 1.0)
        longest = (lengths * free).argmax(axis=1)
        turned = np.take_along_axis(failing, (longest[:, None] + np.arange(3)) % 3, axis=1)
        # Beside a long side that must stay, the middle of the triangle does more good.
        central = (lengths * free).max(axis=1, initial=0) < 0.6 * lengths.max(axis=1, initial=0)
        doubled = self._doubled() if done < _ROUNDS // 2 else np.empty((0, 3), int)
        turned, central = np.concatenate([turned, doubled]), np.append(central, np.zeros(len(doubled), bool))
        once = np.unique(
            np.where(central, -1 - np.arange(len(turned)), edge_keys(*turned[:, :2].T)), return_index=True
        )[1]
        (a, b, c), central = self._whole[turned[once]].swapaxes(0, 1), central[once, None]
        points = np.where(central, (a + b + c) // 3, (499 * (a + b) + 2 * c) // 1000)
        inside = (left_of(a, b, points) > 0) & (left_of(b, c, points) > 0) & (left_of(c, a, points) > 0)
        faces = self.owners[turned[once[inside], 0]]
        self._add(faces, points[inside], self._tiles.pictured(faces, points[inside]))
        return faces

    def _doubled(self) -> Array:
        """Triangles of bent faces whose first side joins two vertices that are already joined elsewhere."""
        rims = self._rims
        vertices = np.append(
            rims.vertices, rims.vertices.max() + 1 + np.arange(len(self.owners) - len(rims.faces))
        )
        corners = vertices[self._triangles]
        real = (corners != np.roll(corners, 1, axis=1)).all(axis=1) & (
            self._triangles.min(axis=1) < len(rims.faces)
        )
        turns = self._triangles[real][:, [0, 1, 2, 1, 2, 0, 2, 0, 1]].reshape(-1, 3)
        _, side, counts = np.unique(
            edge_keys(*vertices[turns[:, :2].T]), return_inverse=True, return_counts=True
        )
        one = np.append(
            self._same[0][self._same[1]][rims.following], np.full(len(vertices) - len(rims.faces), -1)
        )
        return turns[
            (counts[side] > 2)
            & (one[turns[:, 0]] != turns[:, 1])
            & ~self._charts.flat[self.owners[turns[:, 0]]]
        ]

    def faces(self) -> Array:
        """All of them, with the pairs of triangles that make a good quad joined."""
        triangles, quads = (
            faces[~self.failed[self.owners[faces[:, 0]]]] for faces in (self._triangles, self._quads)
        )
        corners = self._whole[triangles] * 1.0
        longest = norm(np.roll(corners, -1, axis=1) - corners).argmax(axis=1)
        turned = np.take_along_axis(triangles, (longest[:, None] + np.arange(3)) % 3, axis=1)
        first, second = equal_pairs(edge_keys(*turned[:, :2].T))
        joined = np.column_stack([turned[first, 0], turned[second, 2], turned[first, 1], turned[first, 2]])
        ways = unit((self._whole[np.roll(joined, -1, axis=1)] - self._whole[joined]) * 1.0)
        good = np.flatnonzero((np.abs(dot(ways, np.roll(ways, 1, axis=1))) < _SQUARE).all(axis=1))
        good = good[self._fitting(joined[good])]
        return np.concatenate(
            [
                quads,
                joined[good],
                as_faces(np.delete(triangles, np.append(first[good], second[good]), axis=0)),
            ]
        )

    def rim_of(self, faces: Array) -> Array:
        """The corners from which a side runs along the outline."""
        one = self._same[0][self._same[1]]
        after = np.where(faces[:, [1, 2, 3, 0]] < 0, faces[:, :1], faces[:, [1, 2, 3, 0]]).astype(np.int64)
        return np.isin(
            (faces.astype(np.int64) << 32) + after, (one.astype(np.int64) << 32) + one[self._rims.following]
        )
