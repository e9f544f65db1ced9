"""Fill the bodies of a STEP file with the faces, curves or triangles that their items hold."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....geometry import Shape
from ....geometry.brep.face_building import BoundedSurface
from ....geometry.meshing.soup import mesh_of_triangles
from ...assembly import CadBody, Colour
from ...document import FormatError
from ..reading import ParsedFace, add_faces, check_solid
from ..surfaces import flipped_face
from . import schema
from .file import Entity, Reference, StepFile, references_in
from .styles import StepStyles
from .topology import StepTopology
from .triangles import TRIANGULATED_FACES, StepTriangles, Triangles
from .units import StepContexts

EXACT_SOLIDS = ("MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP")
_SOLIDS = (*EXACT_SOLIDS, "TESSELLATED_SOLID")
#: Solids, shells and sets: what holds faces or curves, directly or through others of these.
_CONTAINERS = (
    *_SOLIDS,
    "CLOSED_SHELL",
    "OPEN_SHELL",
    "CONNECTED_FACE_SET",
    "GEOMETRIC_SET",
    "GEOMETRIC_CURVE_SET",
    "SHELL_BASED_SURFACE_MODEL",
    "FACE_BASED_SURFACE_MODEL",
    "ORIENTED_CLOSED_SHELL",
    "ORIENTED_OPEN_SHELL",
    "TESSELLATED_SHELL",
)
FACES = ("ADVANCED_FACE", "FACE_SURFACE", "FACE", "ORIENTED_FACE")
_FACES_PER_YIELD = 200
_MAX_LINEAGE = 8  # no valid file nests its containers deeper


def is_body_kind(kind: str) -> bool:
    return kind in _CONTAINERS or kind in FACES or kind in TRIANGULATED_FACES


def is_body(item: Entity) -> bool:
    return any(map(is_body_kind, item.parts))


def is_solid(item: Entity) -> bool:
    return any(kind in _SOLIDS for kind in item.parts)


def is_tessellated(item: Entity) -> bool:
    return item.kind.startswith("TESSELLATED") or item.kind in TRIANGULATED_FACES


@dataclass
class BodySource:
    """Where in the file a body comes from."""

    item: Reference
    #: The representation that lists the item
    representation: int
    #: Members of the item that belong to another body, since they differ in being hidden
    excluded: frozenset[int] = frozenset()
    #: For each face, once the body is filled: the entities from its representation down to the face
    lineages: list[tuple[int, ...]] = field(default_factory=list)


class _Leaf(NamedTuple):
    entity: Entity
    lineage: tuple[int, ...]
    colour: Colour | None
    is_flipped: bool


class BodyFiller:
    def __init__(self, file: StepFile, contexts: StepContexts, styles: StepStyles, notes: list[str]) -> None:
        self._file = file
        self._contexts = contexts
        self._styles = styles
        self._notes = notes
        self._triangles = StepTriangles(file)

    def fill(self, body: CadBody, source: BodySource) -> Iterator[int]:
        """Yields how many more faces have been built, often enough for the caller to cancel."""
        try:
            metres_per_unit, topology = self._contexts.context_of(source.representation)
            if is_tessellated(self._file[source.item]):
                self._add_triangles(body, source, metres_per_unit)
                return
        except FormatError as error:
            self._notes.append(f"{body.name!r} was left out: {error}")
            return
        faces = []
        for leaf in self._leaves(body, source):
            if face := self._parse_face(body, leaf, topology):
                faces.append(
                    ParsedFace(self._file.label(leaf.entity.number), face, leaf.colour, leaf.lineage)
                )
                if len(faces) % _FACES_PER_YIELD == 0:
                    yield 0
        source.lineages = yield from add_faces(body, faces, metres_per_unit, self._notes)
        if body.is_solid:
            # After the representation and the solid comes the shell.
            check_solid(body, [lineage[2] for lineage in source.lineages], self._notes)

    def _note_error(self, body: CadBody, error: FormatError) -> None:
        self._notes.append(f"part of {body.name!r} was left out: {error}")

    def _leaves(self, body: CadBody, source: BodySource) -> Iterator[_Leaf]:
        """The faces and curves within an item, depth-first. One without a colour inherits its container's."""
        colours = self._styles.colours
        lineage: tuple[int, ...] = (source.representation,)
        stack = [(source.item, lineage, colours.get(source.representation), False)]
        visited = set(source.excluded)
        while stack:
            reference, lineage, inherited_colour, is_flipped = stack.pop()
            if reference in visited:
                continue
            visited.add(reference)
            lineage = (*lineage[:_MAX_LINEAGE], reference)
            colour = colours.get(reference, inherited_colour)
            try:
                with self._file.reading(reference):
                    entity = self._file[reference]
                    if any(kind in _CONTAINERS for kind in entity.parts):
                        is_flipped ^= _is_reversed_shell(entity)
                        stack += [
                            (member, lineage, colour, is_flipped) for member in members_of(entity)[::-1]
                        ]
                        continue
            except FormatError as error:
                self._note_error(body, error)
                continue
            yield _Leaf(entity, lineage, colour, is_flipped)

    def _parse_face(
        self, body: CadBody, leaf: _Leaf, topology: StepTopology
    ) -> BoundedSurface | Shape | None:
        reference = leaf.lineage[-1]
        try:
            with self._file.reading(reference):
                if leaf.entity.kind not in FACES:
                    return topology.set_element(reference)
                face = topology.face(reference)
                return flipped_face(face) if leaf.is_flipped else face
        except FormatError as error:
            self._note_error(body, error)
            return None

    def _add_triangles(self, body: CadBody, source: BodySource, metres_per_unit: float) -> None:
        faces: list[Triangles] = []
        for leaf in self._leaves(body, source):
            if any(word in leaf.entity.kind for word in ("EDGE", "VERTEX")):
                continue
            try:
                with self._file.reading(leaf.entity.number):
                    faces.append(self._triangles.of_face(leaf.entity))
            except FormatError as error:
                self._note_error(body, error)
                continue
            body.colours.append(leaf.colour)
            source.lineages.append(leaf.lineage)
        if faces:
            corners, normals = map(np.concatenate, zip(*faces, strict=True))
            face_indices = np.repeat(np.arange(len(faces)), [len(face.corners) for face in faces])
            with self._file.reading(source.item):
                body.mesh = mesh_of_triangles(metres_per_unit * corners, normals, face_indices)


def members_of(container: Entity) -> list[Reference]:
    if is_tessellated(container):  # it may also have a link to the exact shape
        return references_in(schema.StepTessellatedSolid(container).items)
    return references_in(container.values)


def _is_reversed_shell(container: Entity) -> bool:
    return container.kind.startswith("ORIENTED") and not schema.StepOrientedShell(container).orientation
