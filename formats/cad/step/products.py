"""The product structure of a STEP file: each product's representations, and the assemblies that use it."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ....geometry.arrays import Array
from ...document import FormatError
from . import schema
from .file import Entity, Reference, StepFile, Value, decode_string, references_in
from .names import first_name, instance_name
from .units import StepContexts

_WITH_TRANSFORMATION = "REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION"
STEP_SUFFIXES = (".stp", ".step", ".p21", ".stpz")
_USAGE = "NEXT_ASSEMBLY_USAGE_OCCURRENCE"
_DEEP_USAGE = "SPECIFIED_HIGHER_USAGE_OCCURRENCE"
#: An aspect of a product's shape is part of the model only if it is one of these. Others serve annotations.
_BODY_REPRESENTATIONS = ("ADVANCED_BREP_SHAPE_REPRESENTATION", "FACETED_BREP_SHAPE_REPRESENTATION")


class ProductUse(NamedTuple):
    """One use of a product in an assembly."""

    product: int
    #: (4, 4) in metres
    matrix: Array
    #: The number of the next_assembly_usage_occurrence or the mapped_item, and its name if it has one
    usage: int
    name: str

    def is_placed_as(self, other: "ProductUse") -> bool:
        return self.product == other.product and np.allclose(self.matrix, other.matrix, rtol=0, atol=1e-12)


class ProductStructure:
    """A product is the number of a product_definition, or of a representation that belongs to none.

    A damaged entity is reported in `notes`, and costs only what rests on it.
    """

    def __init__(self, file: StepFile, contexts: StepContexts, notes: list[str]) -> None:
        self._file = file
        self._contexts = contexts
        self._notes = notes
        #: Products may share a representation. This has the first of them.
        self._product_by_representation: dict[int, int] = {}
        self._representations: defaultdict[int, list[int]] = defaultdict(list)
        #: For an entity by which a style may name an instance, that instance's usage
        self._usage_by_context: dict[int, int] = {}
        self.components: defaultdict[int, list[ProductUse]] = defaultdict(list)
        #: By product, the names of the files that have its shape
        self.linked_files: defaultdict[int, list[str]] = defaultdict(list)
        self._related: defaultdict[int, list[int]] = defaultdict(list)
        self._placed_usages: set[int] = set()
        self._name_by_document: dict[int, str] = {}

        self._read_all("SHAPE_DEFINITION_REPRESENTATION", self._add_shape_definition)
        self._read_all("SHAPE_REPRESENTATION_RELATIONSHIP", self._add_relationship)
        self._follow_relationships()
        self._read_all("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION", self._add_component)
        if not file.find_all("MAPPED_ITEM"):  # which is the other way to place a usage
            self._read_all(_USAGE, self._add_if_unplaced)
        self._read_all("APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT", self._add_document_name)
        self._read_all("APPLIED_DOCUMENT_REFERENCE", self._add_document_reference)
        self._read_all("PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS", self._add_associated_documents)
        if file.find_all("DOCUMENT_FILE"):
            self._read_all("PROPERTY_DEFINITION_REPRESENTATION", self._add_external_definition)
        self.is_single = len(self._representations) <= 1

    def _read_all(self, kind: str, read: Callable[[Entity], None]) -> None:
        for reference in self._file.find_all(kind):
            try:
                with self._file.reading(reference):
                    read(self._file[reference])
            except FormatError as error:
                self._notes.append(f"parts may be missing or out of place: {error}")

    def representations_of(self, product: int) -> list[int]:
        if product in self._representations:
            return self._representations[product]
        if self._file.kind_of(product).startswith("PRODUCT_DEFINITION"):
            return []
        return [product, *(self._unowned_relatives([product]) if self._representations else ())]

    def items_of(self, representation: int) -> list[Reference]:
        try:
            with self._file.reading(representation):
                return references_in(schema.StepRepresentation(self._file[Reference(representation)]).items)
        except FormatError as error:
            self._notes.append(f"left out: {error}")
            return []

    def name_of(self, product: int) -> str:
        """Empty if it has none, or that cannot be read."""
        with suppress(FormatError), self._file.reading(product):
            entity = self._file[Reference(product)]
            if not entity.kind.startswith("PRODUCT_DEFINITION"):
                return first_name(schema.StepRepresentation(entity).name)
            formation = self._file[schema.StepProductDefinition(entity).formation]
            of_product = self._file[schema.StepProductDefinitionFormation(formation).of_product]
            attributes = schema.StepProduct(of_product)
            # Beside a name that says nothing, an id of digits is only a counter.
            is_counter = decode_string(attributes.name) and decode_string(attributes.id).isdigit()
            return first_name(attributes.name, None if is_counter else attributes.id)
        return ""

    def roots(self) -> list[int]:
        """The products that no assembly uses. In a file without any, its shape representations."""
        products: list[int] = list(dict.fromkeys([*self._representations, *self.components]))
        products = products or list(self._shape_representations())
        used = {component.product for components in self.components.values() for component in components}
        if mapped_items := set(self._file.find_all("MAPPED_ITEM")):
            # Drawings have mapped items too, so only those in the shapes of products count.
            for representation in {each for product in products for each in self.representations_of(product)}:
                for item in mapped_items.intersection(self.items_of(representation)):
                    with suppress(FormatError), self._file.reading(item):
                        mapped = self.mapped_components(self._file[item], representation)
                        used.update(component.product for component in mapped)
        if products and used.issuperset(products):
            raise FormatError("its assemblies contain each other in a circle")
        return [product for product in products if product not in used]

    def mapped_components(self, item: Entity, representation: int) -> list[ProductUse]:
        """The copy that a mapped_item in this representation makes, or none if it is damaged."""
        mapped_item = schema.StepMappedItem(item)
        try:
            with self._file.reading(item.number):
                mapping_origin, mapped_representation = self._file[mapped_item.mapping_source].values
                target = self._contexts.placement_in_metres(mapped_item.mapping_target, representation)
                origin = self._contexts.placement_in_metres(mapping_origin, mapped_representation)
                matrix = target @ np.linalg.inv(origin)
        except FormatError as error:
            self._notes.append(f"left out: {error}")
            return []
        product = self._product_by_representation.get(mapped_representation) or mapped_representation
        return [ProductUse(product, matrix, item.number, instance_name(mapped_item.name))]

    def instance_path(self, contexts: list[Reference]) -> tuple[int, ...]:
        """The usages that the contexts of a style stand for, from the outermost. Empty if they name none."""
        path: list[int] = []
        for context in contexts:
            usage = Reference(self._usage_by_context.get(context, context))
            if self._file.kind_of(usage) == _DEEP_USAGE:
                path += self.instance_path(self._file[usage].values[-2:])  # upper_usage and next_usage
            elif self._file.kind_of(usage) in (_USAGE, "MAPPED_ITEM") and usage not in path:
                path.append(usage)
        if len(path) > 1 and self._file.kind_of(path[0]) == self._file.kind_of(path[1]) == _USAGE:
            first, second = (schema.StepAssemblyUsage(self._file[Reference(usage)]) for usage in path[:2])
            if first.relating_product_definition == second.related_product_definition:
                path.reverse()
        return tuple(path)

    def _shape_representations(self) -> list[Reference]:
        kinds = [
            kind
            for kind in self._file.kinds()
            if kind.endswith("SHAPE_REPRESENTATION") and not kind.startswith("CONTEXT")
        ]
        return self._file.find_all(*(kinds or ["SHAPE_REPRESENTATION"]))

    def _definition_of(self, product_definition_shape: Value) -> Entity:
        """The product_definition, or the use of one in an assembly, whose shape this is."""
        return self._file[schema.StepProductDefinitionShape(self._file[product_definition_shape]).definition]

    def _add_shape_definition(self, entity: Entity) -> None:
        definition, used_representation = entity.values
        owner = self._definition_of(definition)
        representation = self._file[used_representation].number
        if owner.kind in (_USAGE, _DEEP_USAGE):
            self._usage_by_context[representation] = self._usage_by_context[definition] = owner.number
            if owner.kind == _USAGE and representation not in self._product_by_representation:
                # It may hold the mapped item that places the component.
                assembly = schema.StepAssemblyUsage(owner).relating_product_definition
                self._representations[self._file[assembly].number].append(representation)
        elif owner.kind.startswith("PRODUCT_DEFINITION") and owner.kind != "PRODUCT_DEFINITION_SHAPE":
            if self._file.kind_of(definition) == "PROPERTY_DEFINITION":  # such as a bounding box
                return
            self._product_by_representation.setdefault(representation, owner.number)
            self._representations[owner.number].append(representation)
        elif owner.kind == "SHAPE_ASPECT" and self._file.kind_of(representation) in _BODY_REPRESENTATIONS:
            _name, _description, of_shape, *_ = owner.values
            self._representations[self._definition_of(of_shape).number].append(representation)

    def _add_relationship(self, relationship: Entity) -> None:
        if _WITH_TRANSFORMATION not in relationship.parts:
            rep_1, rep_2 = references_in(relationship.values)[:2]
            self._related[rep_1].append(rep_2)
            self._related[rep_2].append(rep_1)

    def _follow_relationships(self) -> None:
        found = {product: self._unowned_relatives(given) for product, given in self._representations.items()}
        for product, relatives in found.items():
            self._representations[product] += relatives
            for representation in relatives:
                self._product_by_representation.setdefault(representation, product)

    def _unowned_relatives(self, representations: list[int]) -> list[int]:
        """Those that are related to these without a transformation, and do not belong to a product."""
        found = list(representations)
        seen = set(found)
        for representation in found:  # the list grows on the way
            for related in self._related.get(representation, ()):
                if related not in self._product_by_representation and related not in seen:
                    seen.add(related)
                    found.append(related)
        return found[len(representations) :]

    def _add_component(self, entity: Entity) -> None:
        """Record what a context_dependent_shape_representation says: where an assembly has a product."""
        representation_relation, represented_product_relation = entity.values
        relationship = self._file[representation_relation]
        usage_entity = self._definition_of(represented_product_relation)
        usage = schema.StepAssemblyUsage(usage_entity)
        rep_1, rep_2 = references_in(relationship.values)[:2]
        assembly = self._file[usage.relating_product_definition].number
        product = self._file[usage.related_product_definition].number
        # rep_1 should be the component's and rep_2 the assembly's, but some writers swap them.
        representations = self._representations.get(product, ())
        matrix = self._transformation(relationship, rep_1, rep_2)
        if rep_2 in representations and rep_1 not in representations:
            matrix = np.linalg.inv(matrix)
        name = instance_name(usage.name, usage.id)
        self.components[assembly].append(ProductUse(product, matrix, usage_entity.number, name))
        self._placed_usages.add(usage_entity.number)
        for context in (entity.number, representation_relation, represented_product_relation):
            self._usage_by_context[context] = usage_entity.number

    def _add_if_unplaced(self, entity: Entity) -> None:
        """A usage without a placement lies at its assembly's origin."""
        if entity.number not in self._placed_usages:
            usage = schema.StepAssemblyUsage(entity)
            product = self._file[usage.related_product_definition].number
            component = ProductUse(product, np.eye(4), entity.number, instance_name(usage.name, usage.id))
            self.components[self._file[usage.relating_product_definition].number].append(component)

    def _add_document_name(self, assignment: Entity) -> None:
        assigned_id, _role, _source, items = assignment.values
        self._name_by_document |= dict.fromkeys(references_in(items), decode_string(assigned_id))

    def _add_document_reference(self, reference: Entity) -> None:
        assigned_document, _source, items = reference.values
        for product in references_in(items):
            self._link(product, assigned_document)

    def _add_associated_documents(self, definition: Entity) -> None:
        for document in references_in(definition.values[-1]):
            self._link(definition.number, document)

    def _add_external_definition(self, entity: Entity) -> None:
        """A property_definition_representation may tie a file to the representation that stands in for it."""
        definition, representation = entity.values
        if product := self._product_by_representation.get(representation):
            self._link(product, self._definition_of(definition).number)

    def _link(self, product: int, document: int) -> None:
        """Products also refer to standards and the like, which are no files."""
        entity = self._file[Reference(document)]
        if "DOCUMENT_FILE" not in entity.parts and document not in self._name_by_document:
            return
        names = [self._name_by_document.get(document, ""), decode_string(entity.values[0])]
        name = max(names, key=lambda name: (name.lower().endswith(STEP_SUFFIXES), bool(name)))
        if name and name not in self.linked_files[product]:
            self.linked_files[product].append(name)

    def _transformation(self, relationship: Entity, rep_1: Reference, rep_2: Reference) -> Array:
        """The 4×4 matrix from the coordinates of `rep_1` to those of `rep_2`, in metres."""
        attributes = relationship.parts.get(_WITH_TRANSFORMATION)
        if not attributes:
            return np.eye(4)
        *_, transformation_operator = attributes
        entity = self._file[transformation_operator]
        if entity.kind != "ITEM_DEFINED_TRANSFORMATION":
            return self._contexts.placement_in_metres(transformation_operator, rep_2)
        transformation = schema.StepItemDefinedTransformation(entity)
        item_1, item_2 = transformation.transform_item_1, transformation.transform_item_2
        items_1 = self.items_of(rep_1)
        if item_1 not in items_1 and item_2 in items_1 and item_1 in self.items_of(rep_2):  # swapped
            item_1, item_2 = item_2, item_1
        target = self._contexts.placement_in_metres(item_2, rep_2)
        source = self._contexts.placement_in_metres(item_1, rep_1)
        return target @ np.linalg.inv(source)
