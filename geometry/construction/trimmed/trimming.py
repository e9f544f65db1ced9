"""Cut patches, and take pieces away."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import checks
from ...analysis.contours import Contours, Target, grazing
from ...analysis.nearness import closest_point
from ...analysis.outline import Outline
from ...analysis.sectioning import patch_list, targets_of, wall_through, within_reach
from ...analysis.sewing import Sewing
from ...arguments import Points, SignedAxis
from ...arrays import Array, cross, groups, norm
from ...errors import GeometryError
from ...limits import TOUCHING
from ...meshing.tessellate import tessellate
from ...proximity import components
from ...shapes.curve import Curve
from ...shapes.faces import face_of, smooth_faces
from ...shapes.kinds import AnyPatch, Shape, shape_list, size_of
from ...shapes.trimmed import Trimmed
from ...shapes.trims import GAP, Cutting, Edge


class _Cut:
    """One patch with the lines on it where the cutters meet it."""

    def __init__(self, patch: AnyPatch, targets: list[Target]) -> None:
        self.patch, self.targets, self._face = patch, targets, face_of(patch)
        found = [
            Contours(part, target) for part in smooth_faces(patch) for target in within_reach(part, targets)
        ]
        lines = [Edge(spans) for contours in found for spans in contours.spans(False)]
        self.touching, self.cells = any(contours.touching for contours in found), [self._face]
        if lines:
            self._cutting = Cutting(self._face.surface, [*self._face._edges, *lines])
            self._inside = np.flatnonzero(self._cutting.within(len(self._face._edges)))
            self.cells = [self._joined(cell[None]) for cell in np.arange(len(self._inside))] or self.cells

    def _joined(self, cells: Array) -> Trimmed:
        rings = self._cutting.rings(np.isin(np.arange(len(self._cutting.places)), self._inside[cells]))
        slack = max(target.slack for target in self.targets)
        return Trimmed._of(
            self._face.surface, rings, max(self._face._gap, GAP * self._cutting.size, 2 * slack)
        )

    def made_of(self, cells: Array) -> AnyPatch:
        return self.patch if len(cells) == len(self.cells) else self._joined(cells)


class Look(NamedTuple):
    """What tells a piece from the others: its share of the area, and on which side of its cutter it is."""

    area: float
    side: float


class CutPatches:
    """What cutters make of some patches. A piece goes on across seams, and from patch to patch."""

    def __init__(
        self,
        patches: AnyPatch | Iterable[AnyPatch],
        cutters: Shape | Iterable[Shape],
        direction: SignedAxis | Points | None,
    ) -> None:
        listed, given = patch_list(patches), shape_list(cutters)
        targets = [
            targets_of([wall_through(cutter, direction, listed) if isinstance(cutter, Curve) else cutter])
            for cutter in given
        ]
        self._cuts = [
            _Cut(
                patch,
                [
                    target
                    for cutter, own in zip(given, targets, strict=True)
                    if cutter is not patch
                    for target in own
                ],
            )
            for patch in listed
        ]
        self.cells = [cell for cut in self._cuts for cell in cut.cells]
        self._patches = np.repeat(np.arange(len(listed)), [len(cut.cells) for cut in self._cuts])
        sewing = Sewing(Outline(self.cells), TOUCHING * size_of(listed))
        links = np.flatnonzero(sewing.mates > np.arange(len(sewing.mates)))
        self._neighbours = sewing.owners[[links, sewing.mates[links]]]
        severed = self._severed(sewing, links)
        #: For each of the `cells`, the piece that it belongs to.
        self.labels = components(len(self.cells), *self._neighbours[:, ~severed])
        if not (self.labels[self._neighbours[0]] != self.labels[self._neighbours[1]]).any():
            if any(cut.touching for cut in self._cuts):
                raise grazing()
            raise GeometryError(
                "Nothing is cut in two: a cutter must pass right across a patch, or close on it"
            )

    def _severed(self, sewing: Sewing, links: Array) -> Array:
        """Which of the links between cells lie in a cutter."""
        t = sewing.ranges[links] @ np.array([[0.77, 0.5, 0.23], [0.23, 0.5, 0.77]])
        points = sewing.outline.points(sewing.edges[links].repeat(3), t.ravel()).reshape(-1, 3, 3)
        on_cutter = np.zeros(t.shape, bool)
        for number, cut in enumerate(self._cuts):
            ours = np.flatnonzero(self._patches[sewing.owners[links]] == number)
            for target in within_reach(cut.cells[0], cut.targets) if len(ours) else ():
                on_cutter[ours] |= target.touches(points[ours].reshape(-1, 3), cut.cells[0]._gap).reshape(
                    -1, 3
                )
        return on_cutter.all(axis=1)

    @cached_property
    def _rough_mesh(self) -> tuple[Array, Array, Array]:
        """The area, the middle and the cell of each triangle."""
        mesh = tessellate(self.cells, resolution=3)
        a, b, c = mesh.vertices[mesh.triangles].swapaxes(0, 1)
        return norm(cross(b - a, c - a)), (a + b + c) / 3, mesh.triangulated().face_shapes

    @property
    def largest(self) -> int:
        areas, _, cells = self._rough_mesh
        return int(np.bincount(self.labels[cells], areas).argmax())

    @cached_property
    def looks(self) -> dict[int, Look]:
        """For each piece."""
        (areas, middles, cells), found = self._rough_mesh, {}
        for label, ours in groups(self.labels[cells]):
            largest = ours[areas[ours].argmax()]
            point = closest_point(self.cells[cells[largest]], middles[largest]).point[None]
            measured = [target.measure(point) for target in self._cuts[self._patches[cells[largest]]].targets]
            side = np.sign(min(measured, key=lambda own: own[2][0])[1][0]) if measured else 0.0
            found[label] = Look(float(areas[ours].sum() / areas.sum()), float(side))
        return {label: found.get(label, Look(1e-12, 0.0)) for label in np.unique(self.labels).tolist()}

    def most_like(self, point: Array, look: Look) -> int:
        """The piece that was at this point with this look, before the cutters or the patches were changed."""
        distances = np.array([closest_point(cell, point).distance for cell in self.cells]) / size_of(
            self.cells
        )

        def unlikeness(label: int) -> float:
            area, side = self.looks[label]
            return float(
                abs(side - look.side)
                + abs(np.log(area / look.area)) / 10
                + distances[self.labels == label].min()
            )

        return min(self.looks, key=unlikeness)

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """The piece nearest to each point, and its distance."""
        distances = np.array([closest_point(cell, points).distance for cell in self.cells])
        return self.labels[distances.argmin(axis=0)], distances.min(axis=0)

    def without(self, gone: Array) -> list[tuple[int, AnyPatch]]:
        """Patches, each with the number of the one that it is from. Pieces that stay are not cut apart."""
        kept = ~np.isin(self.labels, gone)
        labels = (
            components(len(kept), *self._neighbours[:, kept[self._neighbours].all(axis=0)])
            if len(gone)
            else self.labels
        )
        found = []
        for number, cut in enumerate(self._cuts):
            ours = np.where(kept, labels, -1)[self._patches == number]
            found += [
                (number, cut.made_of(np.flatnonzero(ours == label))) for label in np.unique(ours[ours >= 0])
            ]
        return found


def trim(
    patches: AnyPatch | Iterable[AnyPatch],
    cutters: Shape | Iterable[Shape],
    remove: Points | Sequence[Points] = (),
    direction: SignedAxis | Points | None = None,
) -> list[AnyPatch]:
    """Cut patches, and take away the pieces nearest to the `remove` points. With none, this splits them.

    Cutters are patches, or curves that are projected both ways along `direction`: by default, square to
    their own plane. A patch does not cut itself, so two trim each other if both are given as both.
    """
    wanted = checks.numbers(remove, "the points to remove")
    points = (
        checks.points(wanted, None, "the points to remove").reshape(-1, 3)
        if wanted.size
        else np.empty((0, 3))
    )
    pieces = CutPatches(patches, cutters, direction)
    left = pieces.without(pieces.nearest(points)[0] if len(points) else np.empty(0, int))
    if not left:
        raise GeometryError("That would remove every piece")
    return [patch for _, patch in left]
