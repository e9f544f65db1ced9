"""Closed models."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from .. import checks
from ..arguments import Numbers, Points, SignedAxis
from ..arrays import Array, groups, segment_distance
from ..errors import GeometryError, unsound
from ..shapes.kinds import AnyPatch, PatchSet, patch_list
from ..shapes.loops import Coedge
from ..shapes.trimmed import Trimmed
from .analytic import SURFACE_KINDS
from .containment import is_inside
from .elements import Edge, Face, Vertex, recognise_curve
from .face_geometry import FaceGeometry
from .nearest import nearest_faces
from .sewing import sew
from .shells import against_their_neighbours, measured_tolerances, orient_shells
from .subfaces import simple_faces
from .topology import Brep


class Solid(PatchSet):
    """The space that closed patches enclose. It may be empty, or in several lumps.

    The patches are sewn, split into smooth faces, and turned outward. A closed shell within another is a
    void. Whatever takes patches takes a solid, and a loop over it gives those of its faces.
    """

    def __init__(self, patches: AnyPatch | Iterable[AnyPatch] = ()) -> None:
        given = list(patches) if isinstance(patches, Iterable) else [patches]
        self._patches: tuple[Trimmed, ...] = ()
        self._areas = self._volumes = np.empty(0)
        if all(isinstance(item, Solid) and not len(item) for item in given):
            return
        brep = sew(simple_faces(patch_list(given)).faces)
        _require_closed(brep)
        orientation = orient_shells(brep, nested_are_voids=True)
        if not (
            np.abs(np.bincount(brep.face_shells, orientation.volumes))
            > _least_volumes(brep, orientation.areas)
        ).all():
            raise GeometryError("The patches enclose no volume")
        self._patches = tuple(
            face.reverse(0) if is_flipped else face
            for face, is_flipped in zip(_keyed_faces(brep), orientation.is_flipped, strict=True)
        )
        self._areas = orientation.areas
        self._volumes = orientation.volumes

    def __iter__(self) -> Iterator[Trimmed]:
        return iter(self._patches)

    def __len__(self) -> int:
        return len(self._patches)

    def __repr__(self) -> str:
        return f"<Solid: {len(self)} faces, volume {self.volume:.6g}>"

    def __getstate__(self) -> dict[str, object]:
        return {name: vars(self)[name] for name in ("_patches", "_areas", "_volumes")}

    @property
    def volume(self) -> float:
        """Without its voids."""
        return float(self._volumes.sum())

    @property
    def area(self) -> float:
        """Of all its faces, those of its voids included."""
        return float(self._areas.sum())

    @cached_property
    def _brep(self) -> Brep:
        return sew(self._patches)

    @cached_property
    def _geometry(self) -> FaceGeometry:
        return FaceGeometry(self._brep.faces)

    @cached_property
    def _real_edges(self) -> Array:
        """The edges of the `_brep` that are not degenerate. Those are the ones that a script sees."""
        return np.flatnonzero(~self._brep.is_degenerate[self._brep.leading_coedges])

    @cached_property
    def faces(self) -> tuple[Face, ...]:
        """Each is smooth. A plane, cylinder, cone, sphere or torus is a face apart from its neighbours."""
        if not self._patches:
            return ()
        brep = self._brep
        faces = []
        for index, coedges in groups(brep.faces.coedge_faces):
            edges = self._real_edges.searchsorted(brep.coedge_edges[coedges[~brep.is_degenerate[coedges]]])
            kind = SURFACE_KINDS[self._geometry.analytic.kinds[index]]
            faces.append(
                Face(
                    index,
                    kind,
                    self._patches[index],
                    tuple(dict.fromkeys(edges.tolist())),
                    float(self._areas[index]),
                )
            )
        return tuple(faces)

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """The seams of closed faces are among them."""
        if not self._patches:
            return ()
        brep, real = self._brep, self._real_edges
        leaders = brep.leading_coedges[real]
        sides = brep.faces.coedge_faces[np.column_stack([leaders, brep.partners[leaders]])].tolist()
        vertices = brep.edge_vertices[real].tolist()
        gaps = brep.edge_tolerances(real).tolist()
        edges = []
        for index, spans in enumerate(brep.edge_curves(real)):
            kind, curve = recognise_curve(spans, brep.face_tolerances[0] / 2)
            edges.append(Edge(index, kind, curve, tuple(vertices[index]), tuple(sides[index]), gaps[index]))
        return tuple(edges)

    @cached_property
    def vertices(self) -> tuple[Vertex, ...]:
        """Where edges end. A closed edge has one too."""
        if not self._patches:
            return ()
        points, tolerances = self._brep.vertex_points, self._brep.vertex_tolerances.tolist()
        return tuple(
            Vertex(index, points[index].copy(), tolerance) for index, tolerance in enumerate(tolerances)
        )

    def contains(self, points: Points) -> Array:
        """Whether one point, or each of many, is inside the solid or on its boundary."""
        checked = checks.points(points, None)
        targets = checked.reshape(-1, 3)
        found = np.zeros(len(targets), bool)
        if self._patches:
            found = is_inside(
                self._brep, self._geometry, np.zeros(len(self), int), targets, np.zeros(len(targets), int)
            )
        return found.reshape(checked.shape[:-1])[()]

    def face_near(self, point: Points) -> Face:
        """The face that is nearest to a point."""
        return self.faces[nearest_faces(self._patches, self._checked_target(point)[None])[0][0]]

    def edge_near(self, point: Points) -> Edge:
        """The edge that is nearest to a point."""
        target = self._checked_target(point)
        curves = self._brep.faces.curves
        steps = curves.steps.only(np.isin(curves.steps.curves, self._brep.leading_coedges[self._real_edges]))
        chord_distances = segment_distance(target, steps.points[:, 0], steps.points[:, 2])
        steps = steps.only(chord_distances - steps.margins <= (chord_distances + steps.margins).min())
        _, distances = curves.project_onto_steps(steps, np.tile(target, (len(steps.curves), 1)), is_far=True)
        return self.edges[
            self._real_edges.searchsorted(self._brep.coedge_edges[steps.curves[distances.argmin()]])
        ]

    def _checked_target(self, point: Points) -> Array:
        if not self._patches:
            raise GeometryError("The solid is empty")
        return checks.points(point, 0, "the point")

    def _changed(self, change: Callable[[Trimmed], Trimmed]) -> "Solid":
        return Solid(map(change, self._patches))

    def transform(self, matrix: Points) -> "Solid":
        """The image under a matrix, which acts on columns. It faces outward, even if that mirrors it."""
        return self._changed(lambda patch: patch.transform(matrix))

    def move(self, offset: Points) -> "Solid":
        """The same solid somewhere else."""
        return self._changed(lambda patch: patch.move(offset))

    def rotate(self, angle: float, axis: SignedAxis | Points = "Z", centre: Points = (0, 0, 0)) -> "Solid":
        """Turned anticlockwise by an angle in radians, seen from the tip of the axis."""
        return self._changed(lambda patch: patch.rotate(angle, axis, centre))

    def scale(self, factor: Numbers, centre: Points = (0, 0, 0)) -> "Solid":
        """Scaled by one factor, or by one for each of x, y and z."""
        return self._changed(lambda patch: patch.scale(factor, centre))

    def mirror(self, normal: SignedAxis | Points = "X", centre: Points = (0, 0, 0)) -> "Solid":
        """Reflected in a plane."""
        return self._changed(lambda patch: patch.mirror(normal, centre))


def _require_closed(brep: Brep) -> None:
    curves = brep.faces.curves

    def middle_of_longest(is_faulty: Array) -> Array:
        return curves.at_fractions(
            np.argmax(curves.ruler.totals * is_faulty, keepdims=True), np.array([0.5])
        )[0, 0]

    if brep.is_open.any():
        count = int(brep.is_open.sum())
        raise unsound(
            f"The patches are open along {count} edge(s), the longest", middle_of_longest(brep.is_open)
        )
    is_flipped = against_their_neighbours(brep)[brep.faces.coedge_faces]
    disagrees = (brep.partners >= 0) & (brep.is_parallel ^ is_flipped ^ is_flipped[brep.partners])
    if disagrees.any():
        raise unsound(
            "The patches have only one side, like a Klein bottle. They turn over",
            middle_of_longest(disagrees),
        )


def _least_volumes(brep: Brep, areas: Array) -> Array:
    """(shells,) that of a skin far thinner than the tolerance."""
    return np.bincount(brep.face_shells, areas * brep.face_tolerances / 100)


def _keyed_faces(brep: Brep) -> list[Trimmed]:
    """The faces, with coedges that know their edges. So they are sewn alike wherever they are stored."""
    keys = brep.coedge_keys() * ~brep.is_degenerate
    coedges = iter(
        map(
            Coedge,
            (coedge.spans for coedge in brep.faces.coedges),
            keys.tolist(),
            measured_tolerances(brep).tolist(),
        )
    )
    return [
        Trimmed._of(brep.faces.surface(face), [[next(coedges) for _ in loop] for loop in loops])
        for face, loops in enumerate(brep.faces.face_loops)
    ]
