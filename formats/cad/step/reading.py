"""Read a STEP file: first its tree of assemblies with empty bodies, then the faces of each body."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....geometry import Shape
from ....geometry.arrays import Array
from ....geometry.brep.face_building import BoundedSurface
from ...assembly import CadBody, CadGroup
from ...document import FormatError, require_few_shapes
from ...limits import MAX_ASSEMBLY_DEPTH
from ..reading import (
    BUILDING_PROGRESS,
    PARSING_PROGRESS,
    ParsedFace,
    Reading,
    add_faces,
    document_from_assembly,
    edge_key_offset,
)
from ..surfaces import flipped_face
from . import schema
from .colours import item_colours
from .file import Entity, Reference, StepFile, decode_string, references_in
from .products import ProductStructure
from .topology import StepTopology
from .units import StepContexts

#: Solids, shells and sets: what holds faces or curves, directly or through others of these.
_CONTAINERS = (
    "MANIFOLD_SOLID_BREP",
    "BREP_WITH_VOIDS",
    "FACETED_BREP",
    "CLOSED_SHELL",
    "OPEN_SHELL",
    "CONNECTED_FACE_SET",
    "GEOMETRIC_SET",
    "GEOMETRIC_CURVE_SET",
    "SHELL_BASED_SURFACE_MODEL",
    "FACE_BASED_SURFACE_MODEL",
    "ORIENTED_CLOSED_SHELL",
    "ORIENTED_OPEN_SHELL",
)
_FACES = ("ADVANCED_FACE", "FACE_SURFACE", "FACE", "ORIENTED_FACE")
#: An item whose kind has one of these words is a datum or an annotation, and is skipped without a note.
_AUXILIARY_WORDS = (
    "PLACEMENT",
    "POINT",
    "DIRECTION",
    "_ITEM",
    "TRANSFORMATION",
    "PLANE",
    "TEXT",
    "ANNOTATION",
)
_MEANINGLESS_NAMES = ("", "NONE", "UNNAMED")
_FACES_PER_YIELD = 200


class _UnreadStepBody(NamedTuple):
    """A body that is still empty, the item that has its faces, and the representation that lists the item."""

    body: CadBody
    item: int
    representation: int


def read_step(text: str) -> Reading:
    require_few_shapes(text.count("ADVANCED_FACE("))
    file = StepFile(text)
    yield PARSING_PROGRESS
    return (yield from _StepReader(file, edge_key_offset(text)).read())


class _StepReader:
    def __init__(self, file: StepFile, key_offset: int) -> None:
        self._file = file
        self._notes: list[str] = []
        self._colours = item_colours(file)
        self._contexts = StepContexts(file, key_offset, self._notes)
        self._products = ProductStructure(file, self._contexts)
        self._group_by_product: dict[int, CadGroup] = {}
        self._body_by_item: dict[int, CadBody] = {}
        self._unread_bodies: list[_UnreadStepBody] = []

    def read(self) -> Reading:
        root = CadGroup("", [(self._group(product, ()), np.eye(4)) for product in self._products.roots()])
        # An assembly that no root leads to is part of a cycle, which `_group` reports.
        for assembly in self._products.components:
            self._group(assembly, ())
        face_count = max(len(self._file.find_all(*_FACES)), 1)
        for built_count in self._fill_bodies():
            yield min(PARSING_PROGRESS + BUILDING_PROGRESS * built_count / face_count, 1)
        if any("TESSELLATED" in kind or "TRIANGULATED" in kind for kind in self._file.kinds()):
            self._notes.append("its ready-made triangles were passed over")
        return document_from_assembly(root, self._notes)

    # The tree of assemblies

    def _group(self, product: int, ancestors: tuple[int, ...]) -> CadGroup:
        """A product's bodies and components. All its uses get the same group."""
        if product in ancestors or len(ancestors) > MAX_ASSEMBLY_DEPTH:
            raise FormatError(
                f"{self._file.label(product)} contains itself, "
                f"or is nested more than {MAX_ASSEMBLY_DEPTH} deep"
            )
        if product in self._group_by_product:
            return self._group_by_product[product]
        group = CadGroup(self._products.name_of(product))
        ancestors = (*ancestors, product)
        seen_items: set[int] = set()
        for representation in self._products.representations_of(product):
            items = self._unseen_items(representation, seen_items)
            seen_items.update(item.number for item in items)
            for item in items:
                if item.kind == "MAPPED_ITEM":
                    group.members.append(self._mapped_group(item, representation, ancestors))
                elif any(kind in _CONTAINERS or kind in _FACES for kind in item.parts):
                    group.members.append((self._body(item, representation, group.name), np.eye(4)))
                elif not any(word in kind for kind in item.parts for word in _AUXILIARY_WORDS):
                    self._notes.append(f"{self._file.label(item.number)} is of a kind that is not read")
        for component, matrix in self._products.components.get(product, ()):
            group.members.append((self._group(component, ancestors), matrix))
        self._group_by_product[product] = group
        return group

    def _unseen_items(self, representation: int, seen_items: set[int]) -> list[Entity]:
        with self._file.reading(representation):
            if "PRODUCT_DEFINITION" in self._file[Reference(representation)].kind:  # a product with no shape
                return []
            items = self._products.items_of(representation)
            return [self._file[item] for item in items if item not in seen_items]

    def _mapped_group(
        self, item: Entity, representation: int, ancestors: tuple[int, ...]
    ) -> tuple[CadGroup, Array]:
        """The group of which a mapped_item is a copy, and the copy's matrix."""
        mapped_item = schema.StepMappedItem(item)
        with self._file.reading(item.number):
            mapping_origin, mapped_representation = self._file[mapped_item.mapping_source].values
            target = self._contexts.placement_in_metres(mapped_item.mapping_target, representation)
            origin = self._contexts.placement_in_metres(mapping_origin, mapped_representation)
            matrix = target @ np.linalg.inv(origin)
        return self._group(self._products.product_of(mapped_representation), ancestors), matrix

    def _body(self, item: Entity, representation: int, product_name: str) -> CadBody:
        """The item's body, which stays empty until `_fill_bodies`."""
        if item.number not in self._body_by_item:
            name = decode_string(schema.StepRepresentationItem(item).name) if item.values else ""
            if name.upper() in _MEANINGLESS_NAMES or name.startswith("#"):
                name = product_name
            body = CadBody(name)
            self._body_by_item[item.number] = body
            self._unread_bodies.append(_UnreadStepBody(body, item.number, representation))
        return self._body_by_item[item.number]

    # The faces of the bodies

    def _fill_bodies(self) -> Iterator[int]:
        """Yields how many faces have been built, often enough for the caller to cancel."""
        built_count = 0
        for unread in self._unread_bodies:
            metres_per_unit, topology = self._contexts.context_of(unread.representation)
            faces = []
            for face in self._parse_faces(unread, topology):
                faces.append(face)
                if len(faces) % _FACES_PER_YIELD == 0:
                    yield built_count
            for batch_size in add_faces(unread.body, faces, metres_per_unit, self._notes):
                built_count += batch_size
                yield built_count

    def _parse_faces(self, unread: _UnreadStepBody, topology: StepTopology) -> Iterator[ParsedFace]:
        """The faces and curves within an item, depth-first. One without a colour inherits its container's."""
        stack = [(Reference(unread.item), self._colours.get(unread.representation), False)]
        visited = set()
        while stack:
            reference, inherited_colour, is_flipped = stack.pop()
            if reference in visited:
                continue
            visited.add(reference)
            colour = self._colours.get(reference, inherited_colour)
            face: BoundedSurface | Shape | None = None
            try:
                with self._file.reading(reference):
                    entity = self._file[reference]
                    if any(kind in _CONTAINERS for kind in entity.parts):
                        if _is_reversed_shell(entity):
                            is_flipped = not is_flipped
                        members = references_in(entity.values)
                        stack += [(member, colour, is_flipped) for member in reversed(members)]
                    elif entity.kind in _FACES:
                        bounded = topology.face(reference)
                        face = flipped_face(bounded) if is_flipped else bounded
                    else:
                        face = topology.set_element(reference)
            except FormatError as error:
                self._notes.append(f"part of {unread.body.name!r} was left out: {error}")
            if face:
                yield ParsedFace(self._file.label(reference), face, colour)


def _is_reversed_shell(container: Entity) -> bool:
    return container.kind.startswith("ORIENTED") and not schema.StepOrientedShell(container).orientation
