"""Read a STEP file: its tree with empty bodies, then their faces, then the styles of instances."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ....geometry import Curve
from ....geometry.arrays import Array, corners_round, extent
from ...assembly import CadBody, CadGroup, restyled, variant
from ...document import FormatError, require_few_shapes
from ...limits import MAX_ASSEMBLY_DEPTH
from ...text import decode, excerpt
from ..documents import document_from_assembly, require_small_assembly
from ..reading import BUILDING_PROGRESS, PARSING_PROGRESS, Reading, edge_key_offset, rescale_progress
from ..sources import LinkedFiles, read_cad_bytes
from .bodies import (
    EXACT_SOLIDS,
    FACES,
    BodyFiller,
    BodySource,
    is_body,
    is_body_kind,
    is_solid,
    is_tessellated,
    members_of,
)
from .file import Entity, Reference, StepFile
from .names import body_name, first_name
from .products import STEP_SUFFIXES, ProductStructure
from .styles import InstancePath, InstanceStyle, StepStyles
from .units import StepContexts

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
    "TESSELLATED",
    "COORDINATES",
)

# Control points reach beyond their faces, so boxes are the same if they agree within this fraction.
_SAME_BOX = 0.1

_TreeReading = Generator[float, None, CadGroup]


def read_step(data: bytes, path: Path, encoding: str | None) -> Reading:
    files = _AssemblyFiles(path, encoding)
    root = yield from files.read(data)
    return document_from_assembly(root, files.notes)


class _AssemblyFiles:
    """A file, and those that it refers to. Each is read once."""

    def __init__(self, main_file: Path, encoding: str | None) -> None:
        self.notes: list[str] = []
        self._encoding = encoding
        self._linked = LinkedFiles(main_file)
        self._roots: dict[Path, CadGroup] = {}
        self._face_count = 0

    def read(self, data: bytes) -> _TreeReading:
        text = decode(data, self._encoding)
        self._face_count += text.count("ADVANCED_FACE(")
        require_few_shapes(self._face_count)
        file = StepFile(text)
        yield PARSING_PROGRESS
        return (yield from _StepReader(file, edge_key_offset(text), self).read())

    def read_linked(self, reference: str) -> _TreeReading:
        if not reference.lower().endswith(STEP_SUFFIXES):
            raise FormatError(f"its shape is in {excerpt(reference, 100)}, which is no STEP file")
        path = self._linked.find(reference)
        if path not in self._roots:
            self._linked.require_readable(path)
            self._linked.chain.append(path)
            try:
                self._roots[path] = yield from self.read(read_cad_bytes(path))
            except FormatError as error:
                self._roots[path] = CadGroup("")  # so that it is not tried again
                raise FormatError(f"{path.name}: {error}") from None
            finally:
                self._linked.chain.pop()
        return self._roots[path]


class _StepReader:
    def __init__(self, file: StepFile, key_offset: int, files: _AssemblyFiles) -> None:
        self._file = file
        self._files = files
        self._notes = files.notes
        self._contexts = StepContexts(file, key_offset, self._notes)
        self._products = ProductStructure(file, self._contexts, self._notes)
        self._styles = StepStyles(file, self._products.instance_path)
        self._group_by_product: dict[int, CadGroup] = {}
        #: By item and whether hidden, the body that is built. Other products that have it get variants.
        self._originals: dict[tuple[int, bool], CadBody] = {}
        self._sources: dict[CadBody, BodySource] = {}
        self._renamed_bodies: list[CadBody] = []
        #: For each usage or mapped item, its group and its index among the members. Inner ones come first.
        self._instances: dict[int, tuple[CadGroup, int]] = {}
        #: The products whose shapes are in other files
        self._linked_groups: list[tuple[CadGroup, str]] = []

    def read(self) -> _TreeReading:
        root = CadGroup("", [(self._group(product, ()), np.eye(4)) for product in self._products.roots()])
        # An assembly that no root leads to is part of a cycle, which `_group` reports.
        for assembly in self._products.components:
            self._group(assembly, ())
        require_small_assembly(root)
        share = BUILDING_PROGRESS / (bool(self._sources) + len(self._linked_groups) or 1)
        yield from rescale_progress(self._fill_bodies(), PARSING_PROGRESS, share)
        for index, (group, reference) in enumerate(self._linked_groups, bool(self._sources)):
            reading = self._files.read_linked(reference)
            try:
                linked_root = yield from rescale_progress(reading, PARSING_PROGRESS + index * share, share)
                _add_linked_products(group, linked_root)
            except FormatError as error:
                self._notes.append(f"{group.name!r} was left out: {error}")
        self._drop_repeated_triangles()
        self._note_unused_solids()
        if self._linked_groups:
            require_small_assembly(root)
        self._apply_instance_styles()
        return root

    # The tree of assemblies

    def _group(self, product: int, ancestors: tuple[int, ...]) -> CadGroup:
        """A product's bodies and components. All its uses get the same members."""
        if product in ancestors or len(ancestors) > MAX_ASSEMBLY_DEPTH:
            raise FormatError(
                f"{self._file.label(product)} contains itself, "
                f"or is nested more than {MAX_ASSEMBLY_DEPTH} deep"
            )
        if product in self._group_by_product:
            return self._group_by_product[product]
        group = CadGroup(self._products.name_of(product))
        ancestors = (*ancestors, product)
        items = dict(self._items_of(product, group.name))
        entities = [self._file[item] for item in items]
        bodies = _without_linked_triangles([entity for entity in entities if is_body(entity)])
        for entity in bodies:
            given = first_name(*entity.values[:1])
            name = body_name(given, group.name, len(bodies) == 1, self._products.is_single)
            group.members += [(body, np.eye(4)) for body in self._bodies(entity, items[entity.number], name)]

        components = list(self._products.components.get(product, ()))
        for entity in entities:
            if entity.kind == "MAPPED_ITEM":
                # A writer may place one usage in both ways.
                components += [
                    mapped
                    for mapped in self._products.mapped_components(entity, items[entity.number])
                    if not any(
                        mapped.is_placed_as(used) for used in self._products.components.get(product, ())
                    )
                ]
            elif not is_body(entity) and not _is_auxiliary(entity):
                self._notes.append(f"{self._file.label(entity.number)} is of a kind that is not read")
        for component in components:
            member = self._group(component.product, ancestors)
            self._instances[component.usage] = group, len(group.members)
            group.members.append((replace(member, name=component.name or member.name), component.matrix))
        if not group.members:
            self._linked_groups += [(group, name) for name in self._products.linked_files.get(product, ())]
        self._group_by_product[product] = group
        return group

    def _items_of(self, product: int, name: str) -> Iterator[tuple[int, int]]:
        """Each item that can be parsed, and the representation that lists it."""
        for representation in self._products.representations_of(product):
            for item in self._products.items_of(representation):
                try:
                    with self._file.reading(representation):
                        yield self._file[item].number, representation
                except FormatError as error:
                    self._notes.append(f"part of {name!r} was left out: {error}")

    def _bodies(self, item: Entity, representation: int, name: str) -> Iterator[CadBody]:
        """The item's body, which stays empty until `_fill_bodies`. Hidden members of a set make a second."""
        hidden = self._styles.hidden
        is_all_hidden = item.number in hidden or representation in hidden
        members = frozenset[int](() if is_solid(item) or is_tessellated(item) else members_of(item))
        # For each body: whether it is hidden, and the members that it does not have.
        parts = [(is_all_hidden, frozenset[int]())]
        if not is_all_hidden and members & hidden:
            parts = [(False, members & hidden), (True, members - hidden)]
        for is_hidden, excluded in parts:
            body = CadBody(name, is_solid=is_solid(item), is_hidden=is_hidden)
            original = self._originals.setdefault((item.number, is_hidden), body)
            if original is body:
                self._sources[body] = BodySource(Reference(item.number), representation, excluded)
            else:
                body.variant_of = original
                self._renamed_bodies.append(body)
            yield body

    def _fill_bodies(self) -> Generator[float, None, None]:
        filler = BodyFiller(self._file, self._contexts, self._styles, self._notes)
        face_count = max(len(self._file.find_all(*FACES)), 1)
        built_count = 0
        for body, source in self._sources.items():
            for count in filler.fill(body, source):
                built_count += count
                yield min(built_count / face_count, 1)
        for body in self._renamed_bodies:
            body.shapes = body.original.shapes
            body.colours = body.original.colours
            body.mesh = body.original.mesh

    def _drop_repeated_triangles(self) -> None:
        for group in self._group_by_product.values():
            for body, _ in group.members:
                if isinstance(body, CadBody) and body.mesh and _repeats_exact_faces(body, group):
                    body.mesh = None
                    self._notes.append(
                        "ready-made triangles were passed over, for the exact faces beside them"
                    )

    def _note_unused_solids(self) -> None:
        used = {item for item, _ in self._originals}
        for solid in self._file.find_all(*EXACT_SOLIDS):
            if solid not in used:
                self._notes.append(f"{self._file.label(solid)} was left out, as no product has it")

    # The styles of instances

    def _apply_instance_styles(self) -> None:
        """Those that an outer assembly gives come last, and so win."""
        styles = [style for style in self._styles.instance_styles if self._is_in_tree(style.path)]
        ranks = {usage: rank for rank, usage in enumerate(self._instances)}
        for style in sorted(dict.fromkeys(styles), key=lambda style: ranks[style.path[0]]):
            group, _ = self._instances[style.path[0]]
            self._restyle_member(group, style.path, style)

    def _is_in_tree(self, path: InstancePath) -> bool:
        return all(usage in self._instances for usage in path)

    def _restyle_member(self, group: CadGroup, path: InstancePath, style: InstanceStyle) -> None:
        """Replace the member at the end of the path. Groups on the way are shared, so they are copied."""
        _, index = self._instances[path[0]]
        if index >= len(group.members):  # the path is broken
            return
        member, matrix = group.members[index]
        if isinstance(member, CadBody):
            return
        if len(path) == 1:
            member = restyled(member, partial(self._in_style, style))
        else:
            member = CadGroup(member.name, list(member.members))
            self._restyle_member(member, path[1:], style)
        group.members[index] = member, matrix

    def _in_style(self, style: InstanceStyle, body: CadBody) -> CadBody:
        """A style of a solid, a shell or a face covers just that. Any other covers the whole instance."""
        is_covered = [True] * len(body.colours)
        if is_body_kind(self._file.kind_of(style.item)):
            source = self._sources.get(body.original)
            if not source:
                return body
            is_covered = [style.item in lineage for lineage in source.lineages]
        colours = [
            style.colour if covered and style.colour else colour
            for colour, covered in zip(body.colours, is_covered, strict=True)
        ]
        return variant(body, colours, body.is_hidden or (style.is_hidden and all(is_covered)))


def _is_auxiliary(item: Entity) -> bool:
    kinds = item.parts.keys() - {
        "REPRESENTATION_ITEM",
        "GEOMETRIC_REPRESENTATION_ITEM",
    }  # which all items are
    return any(word in kind for kind in kinds for word in _AUXILIARY_WORDS)


def _without_linked_triangles(bodies: list[Entity]) -> list[Entity]:
    """Triangles may name the exact shape that they stand for."""
    if all(map(is_tessellated, bodies)):
        return bodies
    return [
        body
        for body in bodies
        if not (body.kind.startswith("TESSELLATED") and isinstance(body.values[-1], Reference))
    ]


def _repeats_exact_faces(triangles: CadBody, group: CadGroup) -> bool:
    """Whether a body's triangles fill the same box as some exact body of its product, or as all of them."""
    nets = [
        np.concatenate(nets)
        for body, _ in group.members
        if isinstance(body, CadBody)
        and (nets := [shape.points.reshape(-1, 3) for shape in body.shapes if not isinstance(shape, Curve)])
    ]
    if not triangles.mesh or not nets:
        return False
    box = np.array(corners_round(triangles.mesh.vertices))
    return any(
        np.abs(np.array(corners_round(net)) - box).max() <= _SAME_BOX * extent(box)
        for net in (*nets, np.concatenate(nets))
    )


def _add_linked_products(group: CadGroup, linked_root: CadGroup) -> None:
    """The linked file has the same product again, so its members become the group's."""
    members: list[tuple[CadBody | CadGroup, Array]] = linked_root.members
    if len(members) == 1 and isinstance(product := members[0][0], CadGroup):
        members = product.members
    group.members.extend(members)
