"""Cut patches, and take pieces away."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import checks
from ...analysis.sectioning import grazing_error, wall_through
from ...arguments import Points, SignedAxis
from ...arrays import Array, cross, groups, norm
from ...brep.intersection.contacts import CutRule
from ...brep.intersection.imprinting import imprint
from ...brep.intersection.pieces import cell_loops, joined_cells, neighbouring_cells
from ...brep.nearest import nearest_faces, project_onto_face
from ...brep.sewing import sew
from ...brep.subfaces import as_face, simple_faces
from ...errors import GeometryError
from ...meshing.tessellate import tessellate
from ...proximity import components
from ...shapes.curve import Curve
from ...shapes.kinds import AnyPatch, PatchSet, Shape, patch_list, shape_list, size_of
from ...shapes.trimmed import Trimmed

_ROUGH_RESOLUTION = 3


class Look(NamedTuple):
    """What tells a piece from the others: its fraction of the area, and on which side of its cutter it is."""

    area: float
    side: float


class CutPatches:
    """What cutters make of some patches. A piece goes on across seams, and from patch to patch.

    A patch is not cut by itself, nor by another of the same `body`. By default, each solid is a body.
    """

    def __init__(
        self,
        patches: AnyPatch | Iterable[AnyPatch],
        cutters: Shape | Iterable[Shape],
        direction: SignedAxis | Points | None,
        bodies: Sequence[int] | None = None,
    ) -> None:
        items = (
            list(patches)
            if isinstance(patches, Iterable) and not isinstance(patches, PatchSet)
            else [patches]
        )
        self._patches = subjects = patch_list(items)  # type: ignore[arg-type]
        given = dict.fromkeys(shape_list(cutters))
        subject_set = set(subjects)
        others = [
            wall_through(cutter, direction, subjects) if isinstance(cutter, Curve) else cutter
            for cutter in given
            if cutter not in subject_set
        ]
        # For each patch, subjects first: its body, and the set of patches with which it is sewn.
        if bodies is None:
            sizes = [len(list(item)) if isinstance(item, PatchSet) else 1 for item in items]
            patch_bodies = np.repeat(np.arange(len(items)), sizes)
            sewn_sets = np.repeat(
                [(index + 1) * isinstance(item, PatchSet) for index, item in enumerate(items)], sizes
            )
        else:
            patch_bodies = sewn_sets = np.array(bodies)
        patch_bodies, sewn_sets = (
            np.append(labels, np.full(len(others), -1)) for labels in (patch_bodies, sewn_sets)
        )
        is_cutter = np.array([patch in given for patch in subjects] + [True] * len(others))

        faces, face_patches = simple_faces([*subjects, *others])
        is_subject = face_patches < len(subjects)
        face_bodies = patch_bodies[face_patches]

        def is_cut_by(these: Array, others: Array) -> Array:
            return (
                is_subject[these]
                & is_cutter[face_patches[others]]
                & (face_bodies[these] != face_bodies[others])
            )

        self._rule = CutRule(is_subject, is_cut_by)
        self._found = found = imprint(sew(faces, sewn_sets[face_patches]), self._rule)
        self._cell_faces = np.array([cell.face for cell in found.cells])
        #: (cells,) the index of each cell's patch
        self.cell_patches = face_patches[self._cell_faces]
        #: (cells,) the body of each, if bodies were given
        self.cell_bodies = (
            np.zeros(len(found.cells), int) if bodies is None else patch_bodies[self.cell_patches]
        )
        #: The smooth, connected parts into which the patches have been cut
        self.cells = [Trimmed._of(faces[cell.face].surface, cell_loops(cell)) for cell in found.cells]
        self._neighbours, is_separated = neighbouring_cells(found)
        #: (cells,) the piece that each belongs to, which is named by its first cell
        self.labels = components(len(self.cells), *self._neighbours[~is_separated].T)
        if not np.ptp(self.labels[self._neighbours], axis=1).any():
            if not found.sections and found.has_tangent_contact():
                raise grazing_error()
            raise GeometryError(
                "Nothing is cut in two: a cutter must pass right across a patch, or close on it"
            )

    @cached_property
    def _rough_mesh(self) -> tuple[Array, Array, Array]:
        """The area, the middle and the cell of each triangle."""
        mesh = tessellate(self.cells, resolution=_ROUGH_RESOLUTION)
        a, b, c = mesh.vertices[mesh.triangles].swapaxes(0, 1)
        return norm(cross(b - a, c - a)), (a + b + c) / 3, mesh.triangulated().face_shapes

    def largest(self, labels: Array) -> int:
        """The largest of these pieces."""
        areas, _, cells = self._rough_mesh
        return int(labels[np.bincount(self.labels[cells], areas, len(self.cells))[labels].argmax()])

    @cached_property
    def looks(self) -> dict[int, Look]:
        """For each piece. Its area is a fraction of that of its body, if it was given one."""
        areas, middles, cells = self._rough_mesh
        found = {label: Look(1e-12, 0.0) for label in np.unique(self.labels).tolist()}
        for label, triangles in groups(self.labels[cells]):
            largest = triangles[areas[triangles].argmax()]
            cell = self.cells[cells[largest]]
            point = cell._at(project_onto_face(cell, middles[largest, None])[0])
            body_area = areas[self.cell_bodies[cells] == self.cell_bodies[label]].sum()
            found[label] = Look(float(areas[triangles].sum() / body_area), self._side(cells[largest], point))
        return found

    def _side(self, cell: int, point: Array) -> float:
        """1 if a (1, 3) point of a cell is above the nearest surface that cuts it, and -1 if it is below."""
        every = np.arange(len(self._rule.is_subject))
        cutters = every[self._rule.is_cut_by(np.full(len(every), self._cell_faces[cell]), every)]
        if not len(cutters):
            return 0.0
        geometry = self._found.geometry
        _, distances = geometry.faces.surfaces.project(cutters, point.repeat(len(cutters), axis=0), np.inf)
        return float(np.sign(geometry.heights(cutters[distances.argmin(), None], point).heights[0]))

    def most_like(self, point: Array, look: Look, labels: Array) -> int:
        """Which piece had this point and this look, before the cutters or the patches changed."""
        size = size_of(self.cells)

        def unlikeness(label: int) -> float:
            area, side = self.looks[label]
            cells = [self.cells[index] for index in np.flatnonzero(self.labels == label)]
            _, (distance,) = nearest_faces(cells, point[None])
            return float(abs(side - look.side) + abs(np.log(area / look.area)) / 10 + distance / size)

        return min(labels.tolist(), key=unlikeness)

    def nearest(self, points: Array, labels: Array | None = None) -> tuple[Array, Array]:
        """The piece that is nearest to each point, of all or of those listed; and its distance."""
        cells = np.arange(len(self.cells)) if labels is None else np.flatnonzero(np.isin(self.labels, labels))
        nearest, distances = nearest_faces([self.cells[index] for index in cells], points)
        return self.labels[cells[nearest]], distances

    def pieces_of(self, body: int) -> Array:
        return np.unique(self.labels[self.cell_bodies == body])

    def without(self, removed: Array, body: int = 0) -> list[AnyPatch]:
        """What is left of a body without these pieces. If any is removed, the rest are not cut apart."""
        is_kept = ~np.isin(self.labels, removed) & (self.cell_bodies == body)
        labels = self.labels
        if len(removed):
            labels = components(len(is_kept), *self._neighbours[is_kept[self._neighbours].all(axis=1)].T)
        left: list[AnyPatch] = []
        for index, cells in groups(self.cell_patches):
            patch = self._patches[index]
            kept = cells[is_kept[cells]]
            for _, members in groups(labels[kept]):
                if len(members) == len(cells):
                    left.append(patch)
                else:
                    chosen = [self._found.cells[cell] for cell in kept[members].tolist()]
                    left.append(joined_cells(self._found, chosen, as_face(patch).surface))
        return left


def trim(
    patches: AnyPatch | Iterable[AnyPatch],
    cutters: Shape | Iterable[Shape],
    remove: Points | Sequence[Points] = (),
    direction: SignedAxis | Points | None = None,
) -> list[AnyPatch]:
    """Cut patches, and take away the pieces nearest to the `remove` points. With none, this splits them.

    Cutters are patches, or curves that are projected both ways along `direction`: by default, square to
    their own plane. A patch or a solid does not cut itself, so two trim each other if both are given as both.
    """
    given = checks.numbers(remove, "the points to remove")
    points = checks.points(given, None, "the points to remove").reshape(-1, 3) if given.size else None
    pieces = CutPatches(patches, cutters, direction)
    left = pieces.without(np.empty(0, int) if points is None else pieces.nearest(points)[0])
    if not left:
        raise GeometryError("That would remove every piece")
    return left
