"""What the STEP and IGES readers share: build the faces that they find, and make a document of them."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ...geometry import GeometryError, Shape, Trimmed
from ...geometry.arrays import extent
from ...geometry.construction.trimmed.face_building import Bounded, faces_from, rekeyed
from ...geometry.kernel.spans import net_of
from ..assembly import CadBody, CadGroup, Rgb, material_name, placed_bodies
from ..document import Document, FormatError
from ..limits import MAX_SHAPES

#: It tells the share that is done from time to time, so that it can be given up.
Reading = Generator[float, None, Document]
FIT_SHARE = 2e-6  # of a part's size: how closely edges are followed
_LOT = 256  # faces between two reports
_KEYS_PER_COPY = 2**32


class Unfinished(NamedTuple):
    """A face, and what to call it if it fails."""

    label: str
    face: Bounded | Shape
    colour: Rgb | None


@contextmanager
def reading_of(label: Callable[[], str]) -> Iterator[None]:
    """A file may have any value in any place, so whatever goes wrong within is a fault of that entity."""
    try:
        with np.errstate(all="raise", under="ignore"):
            yield
    except (FormatError, GeometryError) as error:
        raise FormatError(
            str(error)
            if str(error).startswith(label())
            else f"{label()}: {str(error)[:1].lower()}{str(error)[1:]}"
        ) from None
    except RecursionError:
        raise FormatError(f"{label()}: its entities refer to each other in a circle") from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        raise FormatError(f"{label()}: it has a value of the wrong kind, or too few") from None


def finished(body: CadBody, faces: Sequence[Unfinished], scale: float, notes: list[str]) -> Iterator[int]:
    """Adds the faces to the body, and tells how many from time to time. One that fails gets a note."""
    nets = [
        net_of(edge.spans)
        for entry in faces
        if isinstance(entry.face, Bounded)
        for loop in entry.face.loops[:1]
        for edge in loop[:3]
    ]
    sizes = [entry.face.surface.size for entry in faces if isinstance(entry.face, Bounded)]
    tolerance = FIT_SHARE * max(extent(np.concatenate(nets)) if nets else 0, min(sizes, default=0))
    matrix = np.diag([scale] * 3)
    for start in range(0, len(faces), _LOT):
        lot = faces[start : start + _LOT]
        made = iter(_made([entry.face for entry in lot if isinstance(entry.face, Bounded)], tolerance))
        for label, face, colour in lot:
            shape = next(made) if isinstance(face, Bounded) else face
            if isinstance(shape, Exception):
                notes.append(f"{label} of {body.name!r} was left out. {shape}")
            else:
                body.shapes.append(shape.transform(matrix))
                body.colours.append(colour)
        yield len(lot)


def _made(faces: list[Bounded], tolerance: float) -> Sequence[Trimmed | Exception]:
    """If one face spoils the lot, it is found by halving."""
    try:
        with reading_of(lambda: "Its surface"):
            return faces_from(faces, tolerance)
    except FormatError as error:
        return (
            [error]
            if len(faces) == 1
            else [*_made(faces[: len(faces) // 2], tolerance), *_made(faces[len(faces) // 2 :], tolerance)]
        )


def as_colour(values: Iterable[float]) -> Rgb:
    red, green, blue = (min(max(float(value), 0.0), 1.0) for value in values)
    return red, green, blue


def _pruned(group: CadGroup, counts: dict[CadGroup, int]) -> int:
    """Drops what is empty, and counts the shapes of all copies without visiting each."""
    if group not in counts:
        sizes = [
            len(member.shapes) if isinstance(member, CadBody) else _pruned(member, counts)
            for member, _ in group.members
        ]
        group.members, counts[group] = (
            [entry for entry, size in zip(group.members, sizes, strict=True) if size],
            sum(sizes),
        )
    return counts[group]


def document_of(root: CadGroup, notes: list[str]) -> Document:
    count = _pruned(root, {})
    if not count:
        raise FormatError(
            "the file has no faces or curves" + (f" that can be read; {notes[0]}" if notes else "")
        )
    if count > MAX_SHAPES:
        raise FormatError(
            f"with all its copies it has {count:,} faces and curves, and the limit is {MAX_SHAPES:,}"
        )
    document, copies = Document(notes=list(dict.fromkeys(notes)), assembly=root), set[CadBody]()
    for number, (body, matrix) in enumerate(placed_bodies(root, np.eye(4))):
        shapes = (
            body.shapes
            if np.array_equal(matrix, np.eye(4))
            else [shape.transform(matrix) for shape in body.shapes]
        )
        if body in copies:
            shapes = [
                rekeyed(shape, number * _KEYS_PER_COPY) if isinstance(shape, Trimmed) else shape
                for shape in shapes
            ]
        copies.add(body)
        document.shapes += shapes
        document.names += [body.name] * len(shapes)
        document.materials += map(material_name, body.colours)
    return document
