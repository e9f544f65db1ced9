"""Read the independent entities of an IGES file: solids, loose faces, curves, and copies of subfigures."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ....geometry.arrays import Array
from ....geometry.brep.face_building import BoundedSurface
from ...assembly import CadBody, CadGroup, Colour, restyled, variant
from ...document import FormatError, require_few_shapes
from ...limits import MAX_ASSEMBLY_DEPTH
from ...text import decode_bytewise
from ..documents import document_from_assembly, require_small_assembly
from ..reading import (
    BUILDING_PROGRESS,
    DEFAULT_METRES_PER_UNIT,
    NAMED_COLOURS,
    PARSING_PROGRESS,
    ParsedFace,
    Reading,
    add_faces,
    attribute_errors_to,
    check_solid,
    clamped_colour,
    edge_key_offset,
    rescale_progress,
)
from ..surfaces import flipped_face
from . import schema
from .entity_types import (
    ANALYTIC_SURFACE_TYPES,
    CURVE_TYPES,
    FACE_TYPES,
    GROUP_FORMS,
    NAME_FORM,
    NAME_INDEX,
    SURFACE_TYPES,
    IgesType,
)
from .file import DirectoryEntry, IgesFile
from .geometry import IgesGeometry
from .loose_faces import sew_into_bodies
from .topology import IgesTopology

_INSTANCE_PARAMETERS = 5  # pointers to properties can only come after these
_STANDARD_COLOURS = {
    number: NAMED_COLOURS[name]
    for number, name in enumerate(("black", "red", "green", "blue", "yellow", "magenta", "cyan", "white"), 1)
}
#: Geometry, definition, other, and logical or positional; not annotation, 2D parametric or construction.
_MODEL_USE_FLAGS = (0, 2, 3, 4)
#: These are no shapes, and are skipped without a note.
_AUXILIARY_TYPES = (
    IgesType.NULL,
    IgesType.POINT,
    IgesType.DIRECTION,
    IgesType.TRANSFORMATION_MATRIX,
    IgesType.CONNECT_POINT,
    IgesType.BOUNDARY,
    *ANALYTIC_SURFACE_TYPES,
    IgesType.LINE_FONT_DEFINITION,
    IgesType.SUBFIGURE_DEFINITION,
    IgesType.COLOUR_DEFINITION,
    IgesType.ASSOCIATIVITY_INSTANCE,
    IgesType.DRAWING,
    IgesType.PROPERTY,
    IgesType.VIEW,
    IgesType.VERTEX_LIST,
    IgesType.EDGE_LIST,
    IgesType.LOOP,
)
#: Unlike curves and surfaces, these never serve only to define an entity of a type that is not read.
_NEVER_CONSTRUCTION = (IgesType.BOUNDED_SURFACE, IgesType.TRIMMED_SURFACE, IgesType.FACE, IgesType.SHELL)
_SHAPE_TYPES = (*CURVE_TYPES, *FACE_TYPES, *SURFACE_TYPES)
_MAX_SKIPPED_TYPES_LISTED = 8


class _IgesBodyMember(NamedTuple):
    """A face, a surface or a curve."""

    entry: DirectoryEntry
    is_flipped: bool
    colour: Colour | None
    #: The number of its shell, or 0
    shell: int = 0


@dataclass
class _UnreadIgesBody:
    """The entities of a body that is still to be built and added to its `group`."""

    name: str
    group: CadGroup
    needs_sewing: bool = False
    is_solid: bool = False
    is_hidden: bool = False
    #: (4, 4) from the body's coordinates to the group's, in metres
    matrix: Array = field(default_factory=lambda: np.eye(4))
    members: list[_IgesBodyMember] = field(default_factory=list)


class _StyledInstance(NamedTuple):
    """An instance of a subfigure that has a colour or is blanked: the member of `group` at `position`."""

    group: CadGroup
    position: int
    entry: DirectoryEntry
    colour: Colour | None


def read_iges(data: bytes, encoding: str | None) -> Reading:
    text = decode_bytewise(data)
    reader = _IgesReader(IgesFile(text, encoding), edge_key_offset(text))
    yield PARSING_PROGRESS
    return (yield from reader.read())


def _reading_entity(number: int) -> AbstractContextManager[None]:
    return attribute_errors_to(lambda: f"entity {number}")


class _IgesReader:
    def __init__(self, file: IgesFile, key_offset: int) -> None:
        self._file = file
        self._geometry = IgesGeometry(file)
        self._topology = IgesTopology(file, self._geometry, key_offset)
        self._metres_per_unit = file.metres_per_unit or DEFAULT_METRES_PER_UNIT
        self._notes: list[str] = []
        self._unread_bodies: list[_UnreadIgesBody] = []
        self._group_by_subfigure: dict[int, CadGroup] = {}
        #: Inner ones come first.
        self._styled_instances: list[_StyledInstance] = []
        self._skipped_types: Counter[int] = Counter()

    def read(self) -> Reading:
        if not self._file.metres_per_unit:
            self._notes.append("it names no unit that is known, so millimetres were taken")
        root = self._group("", self._independent_entries(), ())
        require_small_assembly(root)
        yield from self._build_bodies()
        for group, position, entry, colour in self._styled_instances:
            subfigure, matrix = group.members[position]
            assert isinstance(subfigure, CadGroup)
            group.members[position] = restyled(subfigure, partial(_in_style_of, entry, colour)), matrix
        if self._skipped_types:
            counts = self._skipped_types.most_common(_MAX_SKIPPED_TYPES_LISTED)
            listing = ", ".join(f"type {entity_type} ({count})" for entity_type, count in counts)
            self._notes.append(f"skipped: {listing}")
        return document_from_assembly(root, self._notes)

    def _independent_entries(self) -> list[DirectoryEntry]:
        """The entities of the model that are not part of another. Not all writers mark those that are."""
        entries = []
        children: set[float] = set()
        group_members: set[float] = set()
        for number in self._file.entity_numbers:
            with _reading_entity(number):
                entry = self._file.entry(number)
            entries.append(entry)
            # Damaged parameters are reported later, if the entity is read.
            with suppress(FormatError), _reading_entity(number):
                if view := schema.PARENT_VIEWS.get(entry.entity_type):
                    children.update(view(self._file.parameters(entry)).children())
                elif self._topology.is_pierced_plane(entry):
                    children.update(schema.IgesSingleParent(self._file.parameters(entry)).children())
                elif entry.entity_type == IgesType.ASSOCIATIVITY_INSTANCE and entry.form in GROUP_FORMS:
                    group_members.update(schema.IgesGroup(self._file.parameters(entry)).members)
        orphans = [
            entry for entry in entries if entry.number not in children and entry.use_flag in _MODEL_USE_FLAGS
        ]
        # Faces and the members of groups may be marked as dependent, though nothing else will read them.
        independent = [
            entry
            for entry in orphans
            if not entry.is_dependent
            or entry.number in group_members
            or entry.entity_type in _NEVER_CONSTRUCTION
        ]
        has_shapes = any(
            entry.entity_type not in _AUXILIARY_TYPES or self._topology.is_pierced_plane(entry)
            for entry in independent
        )
        # If the flags would leave nothing to read, they are wrong.
        return independent if has_shapes else orphans

    # The tree of subfigures

    def _group(self, name: str, entries: Iterable[DirectoryEntry], ancestors: tuple[int, ...]) -> CadGroup:
        """A group with its subfigures. `_build_bodies` adds its bodies later."""
        group = CadGroup(name)
        # Each list has a body for what is shown, and one for what is blanked.
        loose_faces = [
            _UnreadIgesBody(name, group, needs_sewing=True, is_hidden=hidden) for hidden in (False, True)
        ]
        curves = [
            _UnreadIgesBody(f"{name} Curves".strip(), group, is_hidden=hidden) for hidden in (False, True)
        ]
        self._unread_bodies += [*loose_faces, *curves]
        for entry in entries:
            if entry.entity_type == IgesType.SUBFIGURE_INSTANCE:
                with _reading_entity(entry.number):
                    self._add_instance(group, entry, ancestors)
                continue
            try:
                with _reading_entity(entry.number):
                    if entry.entity_type in (IgesType.MANIFOLD_SOLID, IgesType.SHELL):
                        self._unread_bodies.append(self._solid(entry, group))
                    elif entry.entity_type in _SHAPE_TYPES or self._topology.is_pierced_plane(entry):
                        bodies = curves if entry.entity_type in CURVE_TYPES else loose_faces
                        bodies[entry.is_blanked].members.append(
                            _IgesBodyMember(entry, False, self._colour(entry))
                        )
                    elif entry.entity_type not in _AUXILIARY_TYPES:
                        self._skipped_types[entry.entity_type] += 1
            except FormatError as error:
                self._notes.append(f"left out: {error}")
        return group

    def _add_instance(self, group: CadGroup, entry: DirectoryEntry, ancestors: tuple[int, ...]) -> None:
        subfigure, matrix = self._subfigure_instance(entry, ancestors)
        colour = self._colour(entry)
        if colour or entry.is_blanked:
            self._styled_instances.append(_StyledInstance(group, len(group.members), entry, colour))
        name = self._name(entry) if len(self._file.parameters(entry)) > _INSTANCE_PARAMETERS else ""
        group.members.append((replace(subfigure, name=name or subfigure.name), matrix))

    def _subfigure_instance(
        self, entry: DirectoryEntry, ancestors: tuple[int, ...]
    ) -> tuple[CadGroup, Array]:
        """The group of the subfigure, which all its instances have in common, and this instance's matrix."""
        instance = schema.IgesSubfigureInstance(self._file.parameters(entry))
        definition = self._file.entry(instance.definition)
        if definition.number in ancestors or len(ancestors) > MAX_ASSEMBLY_DEPTH:
            raise FormatError(
                f"a subfigure contains itself, or is nested more than {MAX_ASSEMBLY_DEPTH} deep"
            )
        if definition.number not in self._group_by_subfigure:
            pointers = schema.IgesSubfigureDefinition(self._file.parameters(definition)).members
            members = [
                member for member in map(self._file.entry, pointers) if member.use_flag in _MODEL_USE_FLAGS
            ]
            name = self._file.string_parameter(definition, NAME_INDEX)
            group = self._group(name, members, (*ancestors, definition.number))
            self._group_by_subfigure[definition.number] = group
        scale = instance.scale or 1
        matrix = np.diag([scale, scale, scale, 1.0])
        matrix[:3, 3] = instance.translation
        matrix = matrix @ self._geometry.transformation(definition)
        return self._group_by_subfigure[definition.number], self._matrix_in_metres(entry, matrix)

    def _solid(self, entry: DirectoryEntry, group: CadGroup) -> _UnreadIgesBody:
        """A manifold solid, or a shell that belongs to none."""
        name = self._name(entry) or group.name
        is_solid = entry.entity_type == IgesType.MANIFOLD_SOLID
        matrix = self._matrix_in_metres(entry, np.eye(4))
        body = _UnreadIgesBody(name, group, is_solid=is_solid, is_hidden=entry.is_blanked, matrix=matrix)
        if is_solid:
            solid = schema.IgesManifoldSolid(self._file.parameters(entry))
            shells = [solid.outer_shell, *solid.voids]
        else:
            shells = [np.array([entry.number, 1])]
        for shell_pointer, shell_orientation in shells:
            shell = self._file.entry(shell_pointer)
            for face_pointer, face_orientation in schema.IgesShell(self._file.parameters(shell)).faces:
                face = self._file.entry(face_pointer)
                is_flipped = bool(shell_orientation) != bool(face_orientation)
                colour = self._colour(face) or self._colour(shell) or self._colour(entry)
                body.members.append(_IgesBodyMember(face, is_flipped, colour, shell.number))
        return body

    def _matrix_in_metres(self, entry: DirectoryEntry, local_matrix: Array) -> Array:
        matrix = self._geometry.transformation(entry) @ local_matrix
        matrix[:3, 3] *= self._metres_per_unit
        return matrix

    def _name(self, entry: DirectoryEntry) -> str:
        """Pointers to properties follow an entity's parameters. Only the last is tried for a name."""
        pointer = self._file.parameters(entry)[-1]
        if self._file.has_entity(pointer):
            target = self._file.entry(pointer)
            if target.entity_type == IgesType.PROPERTY and target.form == NAME_FORM:
                return self._file.string_parameter(target, NAME_INDEX)
        return ""

    def _colour(self, entry: DirectoryEntry) -> Colour | None:
        if entry.colour < 0:
            definition = schema.IgesColourDefinition(self._file.parameters_at(-entry.colour))
            return clamped_colour(definition.percentages / 100)
        if not entry.colour and entry.entity_type == IgesType.TRIMMED_SURFACE:
            surface = self._file.entry(schema.IgesTrimmedSurface(self._file.parameters(entry)).surface)
            return self._colour(surface)
        return _STANDARD_COLOURS.get(entry.colour)

    # The faces of the bodies

    def _build_bodies(self) -> Iterator[float]:
        """Yields the progress. Parsing a face counts for half of its work."""
        face_count = sum(len(unread.members) for unread in self._unread_bodies)
        require_few_shapes(face_count)
        built_count = 0

        def progress(parsed_count: int) -> float:
            return PARSING_PROGRESS + BUILDING_PROGRESS * (built_count + parsed_count / 2) / max(
                face_count, 1
            )

        for unread in self._unread_bodies:
            body = CadBody(unread.name, is_solid=unread.is_solid, is_hidden=unread.is_hidden)
            faces = []
            for face in self._parse_faces(unread):
                faces.append(face)
                yield progress(len(faces))
            building = add_faces(body, faces, self._metres_per_unit, self._notes)
            lineages = yield from rescale_progress(building, progress(len(faces)), 0)
            built_count += len(faces)
            if body.is_solid:
                check_solid(body, [shell for shell, _face in lineages], self._notes)
            parts = sew_into_bodies(body, self._notes) if unread.needs_sewing else [body]
            unread.group.members += [(part, unread.matrix) for part in parts]

    def _parse_faces(self, unread: _UnreadIgesBody) -> Iterator[ParsedFace]:
        for entry, is_flipped, colour, shell in unread.members:
            try:
                with _reading_entity(entry.number):
                    face = self._topology.face_or_shape(entry)
            except FormatError as error:
                self._notes.append(f"left out: {error}")
                continue
            if is_flipped and isinstance(face, BoundedSurface):
                face = flipped_face(face)
            yield ParsedFace(f"entity {entry.number}", face, colour, (shell, entry.number))


def _in_style_of(instance: DirectoryEntry, colour: Colour | None, body: CadBody) -> CadBody:
    colours = [(colour or given) if instance.is_top_down else (given or colour) for given in body.colours]
    return variant(body, colours, body.is_hidden or instance.is_blanked)
