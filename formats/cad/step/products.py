"""The product structure of a STEP file: each product's representations, and the assemblies that use it."""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from ....geometry.arrays import Array
from ...document import FormatError
from . import schema
from .file import Entity, Reference, StepFile, Value, decode_string, references_in
from .units import StepContexts

_WITH_TRANSFORMATION = "REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION"
_MAX_RELATIONSHIP_CHAIN = 4


class ProductStructure:
    """A product is the number of a product_definition, or of a representation that belongs to none."""

    def __init__(self, file: StepFile, contexts: StepContexts) -> None:
        self._file = file
        self._contexts = contexts
        self._product_by_representation: dict[int, int] = {}
        self._representations: defaultdict[int, list[int]] = defaultdict(list)
        #: For each assembly, the products that it uses, each with a (4, 4) matrix in metres.
        self.components: defaultdict[int, list[tuple[int, Array]]] = defaultdict(list)

        self._read_shape_definitions()
        self._follow_relationships()
        for representation, product in self._product_by_representation.items():
            self._representations[product].append(representation)
        for reference in file.find_all("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION"):
            with file.reading(reference):
                self._add_component(file[reference])

    def product_of(self, representation: int) -> int:
        return self._product_by_representation.get(representation) or representation

    def representations_of(self, product: int) -> list[int]:
        if product in self._representations:
            return self._representations[product]
        if product in self.components:
            return []
        return [product]

    def items_of(self, representation: Value) -> Value:
        return schema.StepRepresentation(self._file[representation]).items

    def name_of(self, product: int) -> str:
        """Empty if it cannot be read."""
        with suppress(FormatError), self._file.reading(product):
            entity = self._file[Reference(product)]
            if not entity.kind.startswith("PRODUCT_DEFINITION"):
                return decode_string(schema.StepRepresentationItem(entity).name)
            formation = self._file[schema.StepProductDefinition(entity).formation]
            of_product = self._file[schema.StepProductDefinitionFormation(formation).of_product]
            attributes = schema.StepProduct(of_product)
            return decode_string(attributes.name) or decode_string(attributes.id)
        return ""

    def roots(self) -> list[int]:
        """The products that no assembly uses. In a file without any, its shape representations."""
        used = {product for components in self.components.values() for product, _ in components}
        used |= self._mapped_products()
        products = list(dict.fromkeys([*self._representations, *self.components]))
        if products and used.issuperset(products):
            raise FormatError("its assemblies contain each other in a circle")
        return [product for product in products or self._shape_representations() if product not in used]

    def _mapped_products(self) -> set[int]:
        """Those that another product uses through a mapped_item. Drawings have mapped items too."""
        products = set()
        for reference in self._file.find_all("MAPPED_ITEM"):
            with suppress(FormatError), self._file.reading(reference):
                source = self._file[schema.StepMappedItem(self._file[reference]).mapping_source]
                mapped_representation = schema.StepRepresentationMap(source).mapped_representation
                if any(reference in items for items in map(self.items_of, self._product_by_representation)):
                    products.add(self.product_of(mapped_representation))
        return products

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

    def _read_shape_definitions(self) -> None:
        for reference in self._file.find_all("SHAPE_DEFINITION_REPRESENTATION"):
            with self._file.reading(reference):
                definition, used_representation = self._file[reference].values
                owner = self._definition_of(definition)
                if owner.kind == "NEXT_ASSEMBLY_USAGE_OCCURRENCE":
                    assembly = schema.StepAssemblyUsage(owner).relating_product_definition
                    self._product_by_representation.setdefault(used_representation, assembly)
                elif owner.kind.startswith("PRODUCT_DEFINITION") and owner.kind != "PRODUCT_DEFINITION_SHAPE":
                    self._product_by_representation[used_representation] = owner.number

    def _follow_relationships(self) -> None:
        """Representations that are related without a transformation belong to the same product."""
        pairs = []
        for reference in self._file.find_all("SHAPE_REPRESENTATION_RELATIONSHIP"):
            with self._file.reading(reference):
                relationship = self._file[reference]
                if relationship.kind or _WITH_TRANSFORMATION not in relationship.parts:
                    rep_1, rep_2 = references_in(relationship.values)[:2]
                    pairs += [(rep_1, rep_2), (rep_2, rep_1)]
        products = self._product_by_representation
        for _ in range(_MAX_RELATIONSHIP_CHAIN):
            products.update(
                {
                    representation: products[related]
                    for representation, related in pairs
                    if representation not in products and related in products
                }
            )

    def _add_component(self, entity: Entity) -> None:
        """Record what a context_dependent_shape_representation says: where an assembly has a product."""
        representation_relation, represented_product_relation = entity.values
        relationship = self._file[representation_relation]
        usage = schema.StepAssemblyUsage(self._definition_of(represented_product_relation))
        rep_1, rep_2 = references_in(relationship.values)[:2]
        component = usage.related_product_definition
        # rep_1 should be the component's and rep_2 the assembly's, but some writers swap them.
        products = self._product_by_representation
        is_swapped = products.get(rep_2) == component and products.get(rep_1) != component
        matrix = self._transformation(relationship, rep_1, rep_2)
        if is_swapped:
            matrix = np.linalg.inv(matrix)
        self.components[usage.relating_product_definition].append((component, matrix))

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
        are_items_swapped = (
            item_1 in self.items_of(rep_2)
            and item_2 in self.items_of(rep_1)
            and item_1 not in self.items_of(rep_1)
        )
        if are_items_swapped:
            item_1, item_2 = item_2, item_1
        target = self._contexts.placement_in_metres(item_2, rep_2)
        source = self._contexts.placement_in_metres(item_1, rep_1)
        return target @ np.linalg.inv(source)
