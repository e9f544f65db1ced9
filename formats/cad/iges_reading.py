"""What stands by itself in an IGES file: solids, loose faces, curves, and copies of subfigures."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...geometry import Shape, Surface, Trimmed
from ...geometry.arrays import Array, extent, groups
from ...geometry.construction.trimmed.face_building import Bounded
from ...geometry.construction.trimmed.shells import sewn_parts
from ...geometry.kernel.spans import backward, end_to_end, net_of
from ...geometry.shapes.kinds import size_of
from ...geometry.shapes.trimmed import as_trimmed
from ...geometry.shapes.trims import Edge, Ring
from ..assembly import CadBody, CadGroup, Rgb
from ..document import FormatError, require_few_shapes
from ..limits import MAX_ASSEMBLY_DEPTH
from .curves import Finite, closed_loop, in_line
from .iges_file import IgesEntity, IgesFile
from .iges_geometry import CURVES, SURFACES, IgesGeometry, Loop, counted
from .reading import Reading, Unfinished, as_colour, document_of, finished, reading_of
from .surfaces import bounded_by, turned_face

_SEWING = 1e-4  # of the size: loose faces are joined across gaps as wide as this
_PALETTE = (0, 4, 2, 1, 6, 5, 3, 7)  # the bits of red, green and blue in colours 1 to 8
_FACES = (108, 143, 144, 510)
_SILENT = (
    0,
    116,
    123,
    124,
    132,
    141,
    190,
    192,
    194,
    196,
    198,
    304,
    308,
    314,
    402,
    404,
    406,
    410,
    502,
    504,
    508,
)


@dataclass
class _PendingBody:
    """The faces of one body, which are sewn if they are `loose`."""

    name: str
    group: CadGroup
    loose: bool
    matrix: Array = field(default_factory=lambda: np.eye(4))
    members: list[tuple[IgesEntity, bool, Rgb | None]] = field(default_factory=list)


def read_iges(text: str) -> Reading:
    return _IgesReader(text).read()


class _IgesReader:
    def __init__(self, text: str) -> None:
        self._text, self._notes, self._lots = text, list[str](), list[_PendingBody]()
        self._salt = (zlib.crc32(text[:4096].encode(errors="replace")) % 2**20 + 1) * 2**40
        self._figures: dict[int, CadGroup] = {}
        self._skipped = Counter[int]()

    def read(self) -> Reading:
        self._file = IgesFile(self._text)
        self._geometry, self._metres = IgesGeometry(self._file), self._file.metres or 1e-3
        self._notes += ["it names no unit that is known, so millimetres were taken"] * (not self._file.metres)
        yield 0.05
        records, used, grouped = [], set[float](), set[float]()
        for number in self._file.numbers:
            with reading_of(partial("entity {}".format, number)):
                records.append(self._file.record(number))
            with suppress(FormatError), reading_of(str):  # it is said when the entity is read
                used.update(self._uses(records[-1]))
                if records[-1].kind == 402 and records[-1].form in (1, 7, 14, 15):
                    grouped.update(counted(self._file.values(number), 0)[:, 0])
        # The members of a group are marked as dependent, though nothing else will read them.
        free = [
            own
            for own in records
            if own.number not in used
            and (not own.dependent or own.number in grouped)
            and own.use in (0, 2, 3, 4)
        ]
        root = self._group("", [own for own in free if not own.hidden] or free, ())
        if hidden := sum(own.hidden and own.kind not in _SILENT for own in free) * any(
            not own.hidden for own in free
        ):
            self._notes.append(f"{hidden} hidden entities were passed over")
        total, done = sum(len(lot.members) for lot in self._lots), 0
        require_few_shapes(total)
        for lot in self._lots:
            body, faces = CadBody(lot.name), []
            for face in self._faces(lot):
                faces.append(face)
                yield 0.05 + 0.95 * (done + len(faces) / 2) / total
            for _ in finished(body, faces, self._metres, self._notes):
                yield 0.05 + 0.95 * (done + len(faces) / 2) / total
            done += len(faces)
            with reading_of(lambda: "its loose faces"):
                lot.group.members += [(own, lot.matrix) for own in (_sewn(body) if lot.loose else [body])]
        if self._skipped:
            self._notes.append(
                "skipped: "
                + ", ".join(f"type {kind} ({count})" for kind, count in self._skipped.most_common(8))
            )
        return document_of(root, self._notes)

    def _uses(self, record: IgesEntity) -> Iterable[float]:
        """Writers do not all mark what is only there for something else."""
        kind = record.kind
        values = (
            self._file.values(record.number)
            if kind in (102, 108, 118, 120, 122, 140, 141, 142, 143, 144, 186, 308, 504, 508, 510, 514)
            else np.empty(0)
        )
        if kind in (102, 308, 504, 514):
            return counted(values, 2 if kind == 308 else 0, {504: 5, 514: 2}.get(kind, 1))[:, 0]
        if kind == 141:
            return [own for curve, _, flat in self._boundary(values) for own in (curve, *flat)]
        if kind == 508:
            return [own for *_, flat in self._passes(values) for own in flat]
        if kind == 186:
            return [values[0], *counted(values, 2, 2)[:, 0]]
        if kind == 144:
            return [values[0], *values[3 : 4 + int(values[2])]]
        return values[
            {
                108: slice(4, 5),
                118: slice(2),
                120: slice(2),
                140: slice(4, 5),
                142: slice(1, 4),
                143: slice(1, 2),
            }.get(kind, slice(1))
        ]

    def _placed(self, record: IgesEntity, own: Array | None = None) -> Array:
        matrix = self._geometry.matrix(record) @ (np.eye(4) if own is None else own)
        matrix[:3, 3] *= self._metres
        return matrix

    def _colour(self, record: IgesEntity) -> Rgb | None:
        if record.colour < 0:
            return as_colour(self._file.values(self._file.record(-record.colour).number)[:3] / 100)
        return (
            as_colour([_PALETTE[record.colour - 1] >> bit & 1 for bit in (2, 1, 0)])
            if 0 < record.colour <= 8
            else None
        )

    def _group(self, name: str, records: Iterable[IgesEntity], above: tuple[int, ...]) -> CadGroup:
        group = CadGroup(name)
        faces, curves = _PendingBody(name, group, True), _PendingBody(f"{name} Curves".strip(), group, False)
        self._lots += [faces, curves]
        for record in records:
            with reading_of(partial("entity {}".format, record.number)):
                if record.kind in (186, 514):
                    self._lots.append(
                        _PendingBody(
                            self._name(record), group, False, self._placed(record), self._shell_faces(record)
                        )
                    )
                elif record.kind == 408:
                    group.members.append(self._copy(record, above))
                elif record.kind in _FACES + SURFACES + CURVES:
                    (curves if record.kind in CURVES else faces).members.append(
                        (record, False, self._colour(record))
                    )
                elif record.kind not in _SILENT:
                    self._skipped[record.kind] += 1
        return group

    def _name(self, record: IgesEntity) -> str:
        """Its last property, if that is a name."""
        last = self._file.values(record.number)[-1]
        if self._file.has(last) and self._file.record(last)[1:3] == (406, 15):
            return self._file.texts(int(last))[1][1:].strip()
        return ""

    def _copy(self, record: IgesEntity, above: tuple[int, ...]) -> tuple[CadGroup, Array]:
        values = np.pad(self._file.values(record.number), (0, 4))
        figure = self._file.record(values[0])
        if figure.number in above or len(above) > MAX_ASSEMBLY_DEPTH:
            raise FormatError(
                f"a subfigure contains itself, or is nested more than {MAX_ASSEMBLY_DEPTH} deep"
            )
        if figure.number not in self._figures:
            members = [self._file.record(own) for (own,) in counted(self._file.values(figure.number), 2)]
            self._figures[figure.number] = self._group(
                self._file.texts(figure.number)[1][1:].strip(), members, (*above, figure.number)
            )
        matrix = np.diag([*[values[4] or 1] * 3, 1.0])
        matrix[:3, 3] = values[1:4]
        return self._figures[figure.number], self._placed(record, matrix)

    def _shell_faces(self, record: IgesEntity) -> list[tuple[IgesEntity, bool, Rgb | None]]:
        values, found = self._file.values(record.number), []
        for number, sense in (
            [values[:2], *counted(values, 2, 2)] if record.kind == 186 else [(record.number, 1)]
        ):
            shell = self._file.record(number)
            for own, agrees in counted(self._file.values(shell.number), 0, 2):
                face = self._file.record(own)
                found.append(
                    (
                        face,
                        bool(sense) != bool(agrees),
                        self._colour(face) or self._colour(shell) or self._colour(record),
                    )
                )
        return found

    def _faces(self, lot: _PendingBody) -> Iterator[Unfinished]:
        for record, turned, colour in lot.members:
            label = f"entity {record.number}"
            try:
                with reading_of(partial(str, label)):
                    face = self._face(record, self._file.values(record.number))
                    if record.matrix and record.kind in (143, 144):
                        face = _moved(face, self._geometry.matrix(record))
            except FormatError as error:
                self._notes.append(f"left out: {error}")
            else:
                yield Unfinished(
                    label, turned_face(face) if turned and isinstance(face, Bounded) else face, colour
                )

    def _face(self, record: IgesEntity, values: Array) -> Bounded | Shape:
        geometry = self._geometry
        if record.kind in CURVES:
            return geometry.curve(record.number)
        if record.kind in SURFACES:
            return geometry.surface(record.number)
        if record.kind == 108:
            if not values[4]:
                raise FormatError("a plane without an edge is endless")
            return bounded_by(
                geometry.carrier(record.number),
                [closed_loop([spans @ geometry.matrix(record).T for spans in geometry.curves(values[4])])],
                False,
            )
        if record.kind == 510:
            loops = [self._loop(own) for own in values[3 : 3 + int(values[1])]]
            return bounded_by(geometry.carrier(values[0]), list(filter(None, loops)))
        if record.kind == 143:
            return geometry.trimmed(values[1], [self._bounds(own) for (own,) in counted(values, 2)], False)
        bounds = [
            self._file.values(self._file.record(own).number)
            for own in values[4 - bool(values[1]) : 4 + int(values[2])]
        ]
        if not bounds:
            return geometry.surface(values[0])
        return geometry.trimmed(
            values[0],
            [
                (
                    geometry.curves(own[2]) if own[2] else [],
                    partial(geometry.curves, own[3]) if own[3] else list,
                )
                for own in bounds
            ],
            not values[1],
        )

    @staticmethod
    def _boundary(values: Array) -> Iterator[tuple[float, bool, Array]]:
        """Each curve in space, whether it is passed backward, and its curves in the parameter plane."""
        place = 4
        for _ in range(int(values[3])):
            flat = counted(values, place + 2)[:, 0]
            yield values[place], values[place + 1] == 2, flat
            place += 3 + len(flat)

    def _bounds(self, number: float) -> Loop:
        flat, in_space, curves = list[Array](), list[Array](), self._geometry.curves
        for curve, against, own in self._boundary(self._file.values(self._file.record(number).number)):
            in_space += [backward(spans) for spans in curves(curve)[::-1]] if against else curves(curve)
            flat += [spans for part in own for spans in curves(part)]
        return in_line(flat), lambda: in_space

    @staticmethod
    def _passes(values: Array) -> Iterator[tuple[bool, float, int, bool, Array]]:
        """For each step of a loop: whether it is an edge, its list and its place there, and its sense."""
        place = 1
        for _ in range(int(values[0])):
            flat = counted(values, place + 4, 2)[:, 1]
            yield (
                not values[place],
                values[place + 1],
                int(values[place + 2]) - 1,
                bool(values[place + 3]),
                flat,
            )
            place += 5 + 2 * len(flat)

    def _loop(self, number: float) -> Ring:
        file, edges = self._file, []
        for is_edge, listed, place, forward, _ in self._passes(file.values(file.record(number).number)):
            if is_edge:
                curve, *corners = counted(file.values(file.record(listed).number), 0, 5)[place]
                start, end = (
                    counted(file.values(file.record(own).number), 0, 3)[int(at) - 1]
                    for own, at in (corners[:2], corners[2:])
                )
                spans = end_to_end(self._geometry.curves(curve))
                if extent(net_of(spans)):
                    edge = Edge(
                        Finite(spans).between(start, end), self._salt + int(listed) % 2**12 * 2**20 + place
                    )
                    edges.append(edge if forward else edge.reversed())
        return edges


def _moved(face: Bounded | Shape, matrix: Array) -> Bounded | Shape:
    if not isinstance(face, Bounded):
        return face.transform(matrix)
    return face._replace(
        surface=face.surface.transform(matrix),
        loops=[[edge.mapped(matrix) for edge in loop] for loop in face.loops],
    )


def _sewn(body: CadBody) -> list[CadBody]:
    """A body for each closed shell among loose faces, and one for the rest."""
    if not body.shapes:
        return []
    gap = _SEWING * size_of(body.shapes)
    faces = [as_trimmed(shape, gap) for shape in body.shapes if isinstance(shape, Surface | Trimmed)]
    _, parts, closed = sewn_parts(faces)
    return [
        CadBody(body.name, [faces[face] for face in members], [body.colours[face] for face in members])
        for _, members in groups(np.where(closed, parts, -1))
    ]
