"""Write STEP (AP214), in millimetres: parts, their styles, and the assemblies that place them."""

from collections import Counter
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from ....geometry.arrays import Array
from ...assembly import CadBody, CadGroup, Colour
from ...document import Document, FormatError, add_note
from .body_writing import BodyWriter, ItemKind, WrittenItem
from .entity_writing import StepEntities, file_text, format_list, format_string

_REPRESENTATIONS: dict[ItemKind, str] = {
    "solid": "ADVANCED_BREP_SHAPE_REPRESENTATION",
    "surface": "MANIFOLD_SURFACE_SHAPE_REPRESENTATION",
    "curve": "GEOMETRICALLY_BOUNDED_WIREFRAME_SHAPE_REPRESENTATION",
}
_DEFAULT_ACCURACY = 1e-8  # in metres, of an assembly, which has no geometry


class _Product(NamedTuple):
    """The references by which an assembly uses a product."""

    definition: str
    representation: str
    origin: str
    context: str
    #: Each of its solids, surface models and curve sets, with the styled item for it if there is one
    items: list[tuple[WrittenItem, str | None]]


class _Component(NamedTuple):
    product: _Product
    name: str
    matrix: Array
    #: The colour that this copy has instead of the product's
    colour: Colour | None = None


def write_step(document: Document, colours: list[Colour | None], default_name: str) -> str:
    """The document's shapes make a part for each name. They are written beside its assembly, if it has one.

    The assembly's matrices must be rigid.
    """
    writer = _ProductWriter()
    components = writer.loose_parts(CadBody("", document.shapes, colours), document.names, default_name)
    root_name = default_name
    if assembly := document.assembly:
        components += writer.components_of(assembly)
        root_name = assembly.name or default_name
    if not components:
        raise FormatError("the assembly has no exact faces or curves")
    first = components[0]
    if len(components) > 1 or first.colour or not np.allclose(first.matrix, np.eye(4), rtol=0, atol=1e-12):
        writer.add_assembly(root_name, components)
    if writer.open_shell_count:
        count = writer.open_shell_count
        add_note(document, f"{count} open shell(s) were written as surfaces; Cap or Thicken makes solids")
    if writer.empty_face_count:
        add_note(
            document, f"{writer.empty_face_count} face(s) have no area or tangled trims, and were left out"
        )
    for name in sorted(writer.triangle_bodies):
        add_note(document, f"{name!r} has only triangles, and was left out")
    return file_text(format_string(root_name), writer.entities.lines)


class _ProductWriter:
    def __init__(self) -> None:
        self.entities = StepEntities()
        self.open_shell_count = 0
        self.empty_face_count = 0
        self.triangle_bodies: set[str] = set()
        add = self._add = self.entities.add
        application = add("APPLICATION_CONTEXT('automotive design')")
        protocol = "'international standard','automotive_design',2000"
        add(f"APPLICATION_PROTOCOL_DEFINITION({protocol},{application})")
        self._product_context = add(f"PRODUCT_CONTEXT('',{application},'mechanical')")
        self._definition_context = add(
            f"PRODUCT_DEFINITION_CONTEXT('part definition',{application},'design')"
        )
        self._name_counts: Counter[str] = Counter()
        self._parts: dict[tuple[CadBody, ...], _Product] = {}
        #: By the identity of a group's list of members
        self._assemblies: dict[int, _Product] = {}

    # The tree

    def loose_parts(self, body: CadBody, names: list[str], default_name: str) -> list[_Component]:
        if not body.shapes:
            return []
        items_by_name: dict[str, list[WrittenItem]] = {}
        for item in self._write_body(body, names):
            items_by_name.setdefault(item.name or default_name, []).append(item)
        return [
            _Component(self._add_part(name, items), name, np.eye(4)) for name, items in items_by_name.items()
        ]

    def components_of(self, group: CadGroup) -> list[_Component]:
        found = [self._component(member, matrix) for member, matrix in group.members]
        return [component for component in found if component]

    def _component(self, member: CadBody | CadGroup, matrix: Array) -> _Component | None:
        """None if it is empty. A group of bodies that are not moved is one part."""
        members = [(member, np.eye(4))] if isinstance(member, CadBody) else member.members
        bodies = [
            body
            for body, placement in members
            if isinstance(body, CadBody) and np.array_equal(placement, np.eye(4))
        ]
        is_part = len(bodies) == len(members)
        if isinstance(member, CadBody) or is_part:
            self.triangle_bodies.update(body.name for body in bodies if body.mesh)
            bodies = [body for body in bodies if body.shapes]
            return self._part_component(member.name, bodies, matrix) if bodies else None
        if id(members) not in self._assemblies:
            if not (components := self.components_of(member)):
                return None
            self._assemblies[id(members)] = self.add_assembly(member.name or "Assembly", components)
        return _Component(self._assemblies[id(members)], member.name, matrix)

    def _part_component(self, name: str, bodies: list[CadBody], matrix: Array) -> _Component:
        """A copy that is painted all over is still the same product."""
        colours = {colour for body in bodies for colour in body.colours}
        is_variant = all(body.variant_of and body.is_hidden == body.original.is_hidden for body in bodies)
        paint = colours.pop() if is_variant and len(colours) == 1 else None
        if paint:
            bodies = [body.original for body in bodies]
        if tuple(bodies) not in self._parts:
            items = []
            hidden_items = set()
            for body in bodies:
                written = self._write_body(body, [body.name] * len(body.shapes))
                items += written
                hidden_items |= {item.reference for item in written if body.is_hidden}
            product_name = (bodies[0].name or name) if len(bodies) == 1 else name
            self._parts[tuple(bodies)] = self._add_part(product_name or "Part", items, hidden_items)
        return _Component(self._parts[tuple(bodies)], name, matrix, paint)

    # Entities

    def _write_body(self, body: CadBody, names: list[str]) -> list[WrittenItem]:
        writer = BodyWriter(self.entities, body, names)
        items = list(writer.items())
        self.empty_face_count += writer.empty_face_count
        return items

    def _add_product(self, name: str, context: str, placements: Sequence[str] = ()) -> _Product:
        add, quoted = self._add, format_string(name)
        origin = self._add_matrix(np.eye(4))
        representation = add(f"SHAPE_REPRESENTATION({quoted},{format_list([origin, *placements])},{context})")
        # A receiver takes products with one id for the same.
        self._name_counts[name] += 1
        identifier = name if self._name_counts[name] == 1 else f"{name} ({self._name_counts[name]})"
        product = add(f"PRODUCT({format_string(identifier)},{quoted},'',({self._product_context}))")
        add(f"PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,({product}))")
        formation = add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
        definition = add(f"PRODUCT_DEFINITION('design','',{formation},{self._definition_context})")
        shape = add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
        add(f"SHAPE_DEFINITION_REPRESENTATION({shape},{representation})")
        return _Product(definition, representation, origin, context, [])

    def _add_matrix(self, matrix: Array) -> str:
        x_axis, _, z_axis, origin = matrix[:3].T
        return self.entities.add_placement(origin, z_axis, x_axis)

    def _add_part(self, name: str, items: list[WrittenItem], hidden_items: Container[str] = ()) -> _Product:
        context = self.entities.add_context(max(item.accuracy for item in items))
        product = self._add_product(name, context)
        for kind, entity in _REPRESENTATIONS.items():
            if references := [item.reference for item in items if item.kind == kind]:
                representation = self._add(f"{entity}('',{format_list(references)},{context})")
                self._add(
                    f"SHAPE_REPRESENTATION_RELATIONSHIP('','',{product.representation},{representation})"
                )
        self.open_shell_count += sum(item.kind == "surface" for item in items)

        styled_items = []
        for item in items:
            styled_item = None
            if item.colour or item.reference in hidden_items:
                styled_item = self._add_styled_item(item.reference, self._style(item.kind, item.colour))
                styled_items.append(styled_item)
            if item.reference in hidden_items:
                self._add(f"INVISIBILITY(({styled_item}))")
            for face, colour in item.face_colours:
                styled_items.append(self._add_styled_item(face, self._style(item.kind, colour), styled_item))
            product.items.append((item, styled_item))
        self._add_presentation(styled_items, context)
        return product

    def add_assembly(self, name: str, components: list[_Component]) -> _Product:
        add = self._add
        placements = [self._add_matrix(component.matrix) for component in components]
        assembly = self._add_product(name, self.entities.add_context(_DEFAULT_ACCURACY), placements)
        styled_items = []
        for (product, component_name, _, colour), placement in zip(components, placements, strict=True):
            products = f"{assembly.definition},{product.definition}"
            identifier = len(self.entities.lines)
            usage = add(
                f"NEXT_ASSEMBLY_USAGE_OCCURRENCE('{identifier}',{format_string(component_name)},'',{products},$)"
            )
            shape = add(f"PRODUCT_DEFINITION_SHAPE('','',{usage})")
            transformation = add(f"ITEM_DEFINED_TRANSFORMATION('','',{product.origin},{placement})")
            relationship = add(
                f"(REPRESENTATION_RELATIONSHIP('','',{product.representation},{assembly.representation})"
                f"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({transformation})SHAPE_REPRESENTATION_RELATIONSHIP())"
            )
            add(f"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({relationship},{shape})")
            if colour:
                # A style names an instance through a representation that has only its placement.
                instance = add(f"SHAPE_REPRESENTATION('',({placement}),{assembly.context})")
                add(f"SHAPE_DEFINITION_REPRESENTATION({shape},{instance})")
                for item, overridden in product.items:
                    style = self._style(item.kind, colour)
                    styled_items.append(self._add_styled_item(item.reference, style, overridden, instance))
        self._add_presentation(styled_items, assembly.context)
        return assembly

    def _style(self, kind: ItemKind, colour: Colour | None) -> str:
        if not colour:
            return "NULL_STYLE(.NULL.)"
        return (
            self.entities.add_curve_style(colour) if kind == "curve" else self.entities.surface_style(colour)
        )

    def _add_styled_item(
        self, item: str, style: str, overridden: str | None = None, instance: str | None = None
    ) -> str:
        if instance:
            assignment = self._add(f"PRESENTATION_STYLE_BY_CONTEXT(({style}),{instance})")
        else:
            assignment = self._add(f"PRESENTATION_STYLE_ASSIGNMENT(({style}))")
        if overridden:
            return self._add(f"OVER_RIDING_STYLED_ITEM('',({assignment}),{item},{overridden})")
        return self._add(f"STYLED_ITEM('',({assignment}),{item})")

    def _add_presentation(self, styled_items: list[str], context: str) -> None:
        if styled_items:
            kind = "MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION"
            self._add(f"{kind}('',{format_list(styled_items)},{context})")
