"""The products of a STEP file: their solids, colours and units, and how they are assembled."""

import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from functools import partial

import numpy as np

from ...geometry import Shape, checks
from ...geometry.arrays import Array
from ...geometry.construction.trimmed.face_building import Bounded
from ..assembly import CadBody, CadGroup, Rgb
from ..document import FormatError, require_few_shapes
from ..limits import MAX_ASSEMBLY_DEPTH
from .reading import Reading, Unfinished, as_colour, document_of, finished, reading_of
from .step_file import Entity, Reference, StepFile, Value, decoded
from .step_geometry import StepGeometry
from .surfaces import turned_face

_PREFIXES = {
    ".KILO.": 1e3,
    ".HECTO.": 1e2,
    ".DECA.": 10,
    ".DECI.": 0.1,
    ".CENTI.": 1e-2,
    ".MILLI.": 1e-3,
    ".MICRO.": 1e-6,
    ".NANO.": 1e-9,
    None: 1,
}
_NAMED_COLOURS = {
    "black": 0,
    "blue": 1,
    "green": 2,
    "cyan": 3,
    "red": 4,
    "magenta": 5,
    "yellow": 6,
    "white": 7,
}  # bits of red, green, blue
_SOLIDS = ("MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP")
_SHELLS = ("CLOSED_SHELL", "OPEN_SHELL", "CONNECTED_FACE_SET")
_SETS = ("GEOMETRIC_SET", "GEOMETRIC_CURVE_SET")
_HOLDERS = (
    *_SOLIDS,
    *_SHELLS,
    *_SETS,
    "SHELL_BASED_SURFACE_MODEL",
    "FACE_BASED_SURFACE_MODEL",
    "ORIENTED_CLOSED_SHELL",
    "ORIENTED_OPEN_SHELL",
)
_FACES = ("ADVANCED_FACE", "FACE_SURFACE", "FACE", "ORIENTED_FACE")
_NO_NAME = ("", "NONE", "UNNAMED")


def _references(values: Value) -> list[Reference]:
    if isinstance(values, list):
        return [number for value in values for number in _references(value)]
    return [values] if isinstance(values, Reference) else []


def read_step(text: str) -> Reading:
    return _StepReader(text).read()


class _StepReader:
    def __init__(self, text: str) -> None:
        self._text, self._notes = text, list[str]()
        self._salt = (zlib.crc32(text[:4096].encode(errors="replace")) % 2**20 + 1) * 2**40
        self._colours: dict[int, Rgb] = {}
        self._geometries: dict[float, StepGeometry] = {}
        self._groups: dict[int, CadGroup] = {}
        self._bodies: dict[int, CadBody] = {}
        self._waiting: list[tuple[CadBody, int, int]] = []

    def _at(self, number: int) -> AbstractContextManager[None]:
        return reading_of(partial(self._file.label, number))

    def read(self) -> Reading:
        require_few_shapes(self._text.count("ADVANCED_FACE("))
        self._file = StepFile(self._text)
        yield 0.05
        self._find_colours()
        self._find_products()
        root = CadGroup("", [(self._group(product, ()), np.eye(4)) for product in self._roots()])
        for product in self._uses:  # what no root leads to is in a circle, which this reports
            self._group(product, ())
        total, done = max(len(self._file.all_of(*_FACES)), 1), 0
        for body, item, representation in self._waiting:
            (metres, geometry), faces = self._context(representation), list[Unfinished]()
            for face in self._faces(item, geometry, self._colours.get(representation), body, set()):
                faces.append(face)
                if len(faces) % 200 == 0:
                    yield min(0.05 + 0.95 * done / total, 1)
            for count in finished(body, faces, metres, self._notes):
                done += count
                yield min(0.05 + 0.95 * done / total, 1)
        if any("TESSELLATED" in kind or "TRIANGULATED" in kind for kind in self._file.kinds()):
            self._notes.append("its ready-made triangles were passed over")
        return document_of(root, self._notes)

    def _find_colours(self) -> None:
        for styled in self._file.all_of("STYLED_ITEM", "OVER_RIDING_STYLED_ITEM"):
            with suppress(FormatError), self._at(styled):  # a colour is not worth the file
                entity = self._file[styled]
                styles, item = entity.values[1:3] if entity.kind else entity.parts["STYLED_ITEM"][:2]
                if colour := self._colour(_references(styles)):
                    self._colours[item] = colour

    def _colour(self, todo: list[Reference]) -> Rgb | None:
        """The first that the styles lead to, those of surfaces before those of curves."""
        for _ in range(64):
            if not todo:
                break
            entity = self._file[todo.pop(0)]
            if entity.kind == "COLOUR_RGB":
                return as_colour(entity.values[1:])
            if entity.kind == "DRAUGHTING_PRE_DEFINED_COLOUR":
                return as_colour(
                    [_NAMED_COLOURS[decoded(entity.values[0]).lower()] >> bit & 1 for bit in (2, 1, 0)]
                )
            later = entity.kind in ("CURVE_STYLE", "POINT_STYLE")
            todo = todo + _references(entity.values) if later else _references(entity.values) + todo
        return None

    def _unit(self, number: Value) -> float:
        parts = self._file[number].parts
        if "SI_UNIT" in parts:
            return _PREFIXES[parts["SI_UNIT"][-2]]
        measure = self._file[parts["CONVERSION_BASED_UNIT"][-1]]
        values = measure.values if measure.kind else measure.parts["MEASURE_WITH_UNIT"]
        return float(np.ravel(values[-2])[0]) * self._unit(values[-1])

    def _representation(self, number: Value) -> list[Value]:
        """Its name, items and context."""
        entity = self._file[number]
        return entity.values if entity.kind else entity.parts["REPRESENTATION"]

    def _context(self, representation: Value) -> tuple[float, StepGeometry]:
        """The metres in its unit, and the geometry in its unit of angle."""
        with self._at(representation):
            units = self._file[self._representation(representation)[2]].parts.get(
                "GLOBAL_UNIT_ASSIGNED_CONTEXT", [[]]
            )[-1]
            found = {
                kind: self._unit(unit)
                for unit in units
                for kind in ("LENGTH_UNIT", "PLANE_ANGLE_UNIT")
                if kind in self._file[unit].parts
            }
            metres, radians = (
                checks.positive(found.get("LENGTH_UNIT", 1e-3), "the unit"),
                found.get("PLANE_ANGLE_UNIT", 1.0),
            )
        if "LENGTH_UNIT" not in found:
            self._notes.append("it names no unit of length, so millimetres were taken")
        radians = np.pi / 180 if abs(radians - np.pi / 180) < 1e-4 else radians  # writers round it
        if radians not in self._geometries:
            self._geometries[radians] = StepGeometry(self._file, radians, self._salt)
        return metres, self._geometries[radians]

    def _find_products(self) -> None:
        """Each representation belongs to a product, or else stands for one itself."""
        file = self._file
        self._owners: dict[int, int] = {}
        for link in file.all_of("SHAPE_DEFINITION_REPRESENTATION"):
            with self._at(link):
                shape, representation = file[link].values
                owner = file[file[shape].values[2]]
                if owner.kind == "NEXT_ASSEMBLY_USAGE_OCCURRENCE":
                    self._owners.setdefault(representation, owner.values[3])
                elif owner.kind.startswith("PRODUCT_DEFINITION") and owner.kind != "PRODUCT_DEFINITION_SHAPE":
                    self._owners[representation] = owner.number
        pairs = []
        for link in file.all_of("SHAPE_REPRESENTATION_RELATIONSHIP"):
            with self._at(link):
                if (
                    file[link].kind
                    or "REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION" not in file[link].parts
                ):
                    first, second = _references(file[link].values)[:2]
                    pairs += [(first, second), (second, first)]
        for _ in range(4):
            self._owners |= {
                ours: self._owners[theirs]
                for ours, theirs in pairs
                if ours not in self._owners and theirs in self._owners
            }
        self._shapes: defaultdict[int, list[int]] = defaultdict(list)
        for representation, owner_number in self._owners.items():
            self._shapes[owner_number].append(representation)
        self._uses: defaultdict[int, list[tuple[int, Array]]] = defaultdict(list)
        for link in file.all_of("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION"):
            with self._at(link):
                self._note_use(*file[link].values)

    def _note_use(self, relation: Value, shape: Value) -> None:
        parts, usage = self._file[relation].parts, self._file[self._file[shape].values[2]]
        child, parent = _references(self._file[relation].values)[:2]
        transformation, matrix = parts.get("REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION"), np.eye(4)
        swapped = self._owners.get(parent) == usage.values[4] != self._owners.get(child)
        if (
            transformation
            and (entity := self._file[transformation[-1]]).kind == "ITEM_DEFINED_TRANSFORMATION"
        ):
            first, second = entity.values[2:4]
            if (
                first in self._representation(parent)[1]
                and second in self._representation(child)[1]
                and first not in self._representation(child)[1]
            ):
                first, second = second, first
            matrix = self._placed(second, parent) @ np.linalg.inv(self._placed(first, child))
        elif transformation:
            matrix = self._placed(transformation[-1], parent)
        self._uses[usage.values[3]].append((usage.values[4], np.linalg.inv(matrix) if swapped else matrix))

    def _placed(self, placement: Value, representation: Value) -> Array:
        metres, geometry = self._context(representation)
        frame = geometry.frame(placement)
        frame[:3, 3] *= metres
        return frame

    def _roots(self) -> list[int]:
        used = {child for uses in self._uses.values() for child, _ in uses}
        for mapping in self._file.all_of("MAPPED_ITEM"):
            with suppress(FormatError), self._at(mapping):  # drawings have them too
                mapped = self._file[self._file[mapping].values[1]].values[1]
                if any(mapping in self._representation(own)[1] for own in self._owners):
                    used.add(self._owners.get(mapped) or mapped)
        products = list(dict.fromkeys([*self._shapes, *self._uses]))
        if products and used.issuperset(products):
            raise FormatError("its assemblies contain each other in a circle")
        unowned = [
            kind
            for kind in self._file.kinds()
            if kind.endswith("SHAPE_REPRESENTATION") and not kind.startswith("CONTEXT")
        ]
        return [
            own
            for own in products or self._file.all_of(*unowned or ["SHAPE_REPRESENTATION"])
            if own not in used
        ]

    def _name(self, product: int) -> str:
        with suppress(FormatError), self._at(product):
            entity = self._file[Reference(product)]
            if entity.kind.startswith("PRODUCT_DEFINITION"):
                entity = self._file[self._file[entity.values[2]].values[2]]
                return decoded(entity.values[1]) or decoded(entity.values[0])
            return decoded(entity.values[0])
        return ""

    def _group(self, product: int, above: tuple[int, ...]) -> CadGroup:
        if product in above or len(above) > MAX_ASSEMBLY_DEPTH:
            raise FormatError(
                f"{self._file.label(product)} contains itself, "
                f"or is nested more than {MAX_ASSEMBLY_DEPTH} deep"
            )
        if product not in self._groups:
            group, seen = CadGroup(self._name(product)), set[int]()
            for representation in self._shapes.get(product) or ([] if product in self._uses else [product]):
                with self._at(representation):
                    is_shape = "PRODUCT_DEFINITION" not in self._file[Reference(representation)].kind
                    items = (
                        [
                            self._file[item]
                            for item in self._representation(representation)[1]
                            if item not in seen
                        ]
                        if is_shape
                        else []
                    )
                seen.update(item.number for item in items)
                group.members += [
                    member
                    for item in items
                    if (member := self._member(item, representation, group.name, (*above, product)))
                ]
            group.members += [
                (self._group(child, (*above, product)), matrix)
                for child, matrix in self._uses.get(product, ())
            ]
            self._groups[product] = group
        return self._groups[product]

    def _member(
        self, item: Entity, representation: int, name: str, above: tuple[int, ...]
    ) -> tuple[CadBody | CadGroup, Array] | None:
        if item.kind == "MAPPED_ITEM":
            with self._at(item.number):
                origin, mapped = self._file[item.values[1]].values
                matrix = self._placed(item.values[2], representation) @ np.linalg.inv(
                    self._placed(origin, mapped)
                )
            return self._group(self._owners.get(mapped) or mapped, above), matrix
        if not any(kind in _HOLDERS + _FACES for kind in item.parts):
            if not any(
                word in kind
                for kind in item.parts
                for word in (
                    "PLACEMENT",
                    "POINT",
                    "DIRECTION",
                    "_ITEM",
                    "TRANSFORMATION",
                    "PLANE",
                    "TEXT",
                    "ANNOTATION",
                )
            ):
                self._notes.append(f"{self._file.label(item.number)} is of a kind that is not read")
            return None
        if item.number not in self._bodies:
            own = decoded(item.values[0]) if item.values else ""
            self._bodies[item.number] = CadBody(
                name if own.upper() in _NO_NAME or own.startswith("#") else own
            )
            self._waiting.append((self._bodies[item.number], item.number, representation))
        return self._bodies[item.number], np.eye(4)

    def _faces(
        self, number: int, geometry: StepGeometry, colour: Rgb | None, body: CadBody, seen: set[int]
    ) -> Iterator[Unfinished]:
        """Those of a solid, shell or set. A colour holds for all within, unless that has its own."""
        todo = [(Reference(number), colour, False)]
        while todo:
            own, colour, turned = todo.pop()
            if own in seen:
                continue
            seen.add(own)
            colour = self._colours.get(own, colour)
            face: Bounded | Shape | None = None
            try:
                with self._at(own):
                    entity = self._file[own]
                    if any(kind in _HOLDERS for kind in entity.parts):
                        turned ^= entity.kind.startswith("ORIENTED") and entity.values[-1] == ".F."
                        todo += [(member, colour, turned) for member in _references(entity.values)[::-1]]
                    elif entity.kind in _FACES:
                        face = turned_face(geometry.face(own)) if turned else geometry.face(own)
                    else:
                        face = geometry.loose(own)
            except FormatError as error:
                self._notes.append(f"part of {body.name!r} was left out: {error}")
            if face:
                yield Unfinished(self._file.label(own), face, colour)
