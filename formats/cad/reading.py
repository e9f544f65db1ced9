"""What the STEP and IGES readers have in common: building the faces that they parse, and the document."""

import zlib
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ...geometry import GeometryError, Shape, Trimmed
from ...geometry.arrays import extent
from ...geometry.brep.face_building import BoundedSurface, build_faces, with_keys_shifted
from ...geometry.kernel.spans import net_of
from ..assembly import CadBody, CadGroup, Rgb, body_instances, material_name
from ..document import Document, FormatError, uncapitalised
from ..limits import MAX_SHAPES

#: Yields the fraction of the work that is done, so that the caller can show it or cancel.
Reading = Generator[float, None, Document]

PARSING_PROGRESS = 0.05  # the fraction of the work that parsing a file's syntax counts for
BUILDING_PROGRESS = 0.95  # and the fraction that building its faces counts for
DEFAULT_METRES_PER_UNIT = 1e-3
NAMED_COLOURS: dict[str, Rgb] = {
    "black": (0.0, 0.0, 0.0),
    "red": (1.0, 0.0, 0.0),
    "green": (0.0, 1.0, 0.0),
    "blue": (0.0, 0.0, 1.0),
    "yellow": (1.0, 1.0, 0.0),
    "magenta": (1.0, 0.0, 1.0),
    "cyan": (0.0, 1.0, 1.0),
    "white": (1.0, 1.0, 1.0),
}

_EDGE_TOLERANCE = 2e-6  # of a body's size: how closely trims follow the edges in space
_FACES_PER_BATCH = 256
# An edge's key is unique because it is a sum: of an offset for the file, one for the copy, and a number.
_KEYS_PER_FILE = 2**40
_KEYS_PER_COPY = 2**32


class ParsedFace(NamedTuple):
    """A face whose trims are still to be built, or a shape that is complete. `label` names it in notes."""

    label: str
    face: BoundedSurface | Shape
    colour: Rgb | None


def edge_key_offset(text: str) -> int:
    """What to add to a file's edge keys, so that its edges are not paired with those of another file."""
    checksum = zlib.crc32(text[:4096].encode(errors="replace"))
    return (checksum % 2**20 + 1) * _KEYS_PER_FILE


@contextmanager
def attribute_errors_to(label: Callable[[], str]) -> Iterator[None]:
    """Turn any error into a FormatError that starts with an entity's label.

    A file may have any value in any attribute. The readers do not check each, and rely on this instead.
    """
    try:
        with np.errstate(all="raise", under="ignore"):
            yield
    except (FormatError, GeometryError) as error:
        message = str(error)
        if not message.startswith(label()):
            message = f"{label()}: {uncapitalised(message)}"
        raise FormatError(message) from None
    except RecursionError:
        raise FormatError(f"{label()}: its entities refer to each other in a circle") from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        raise FormatError(f"{label()}: it has a value of the wrong kind, or too few") from None


def add_faces(
    body: CadBody, faces: Sequence[ParsedFace], metres_per_unit: float, notes: list[str]
) -> Iterator[int]:
    """Build faces and add them to the body, yielding the size of each batch. One that fails gets a note."""
    tolerance = _EDGE_TOLERANCE * _estimate_size(_bounded_faces(faces))
    to_metres = np.diag([metres_per_unit] * 3)
    for start in range(0, len(faces), _FACES_PER_BATCH):
        batch = faces[start : start + _FACES_PER_BATCH]
        results = iter(_build_trimmed_patches(_bounded_faces(batch), tolerance))
        for label, face, colour in batch:
            shape = next(results) if isinstance(face, BoundedSurface) else face
            if isinstance(shape, Exception):
                notes.append(f"{label} of {body.name!r} was left out. {shape}")
            else:
                body.shapes.append(shape.transform(to_metres))
                body.colours.append(colour)
        yield len(batch)


def _bounded_faces(faces: Sequence[ParsedFace]) -> list[BoundedSurface]:
    return [parsed.face for parsed in faces if isinstance(parsed.face, BoundedSurface)]


def _estimate_size(faces: list[BoundedSurface]) -> float:
    """A body's size, from a few edges of each face. Its surfaces may be far larger than it is."""
    edge_nets = [net_of(edge.spans) for face in faces if face.loops for edge in face.loops[0][:3]]
    size_of_edges = extent(np.concatenate(edge_nets)) if edge_nets else 0
    smallest_surface = min((face.surface.size for face in faces), default=0)
    return max(size_of_edges, smallest_surface)


def _build_trimmed_patches(faces: list[BoundedSurface], tolerance: float) -> Sequence[Trimmed | Exception]:
    """A patch or an error for each face. If a face makes the whole batch fail, bisection isolates it."""
    try:
        with attribute_errors_to(lambda: "Its surface"):
            return build_faces(faces, tolerance)
    except FormatError as error:
        if len(faces) == 1:
            return [error]
        middle = len(faces) // 2
        return [
            *_build_trimmed_patches(faces[:middle], tolerance),
            *_build_trimmed_patches(faces[middle:], tolerance),
        ]


def clamped_colour(channels: Iterable[float]) -> Rgb:
    red, green, blue = (min(max(float(channel), 0.0), 1.0) for channel in channels)
    return red, green, blue


def _prune_and_count(group: CadGroup, shape_counts: dict[CadGroup, int]) -> int:
    """Drop empty members, and count the shapes of all copies. `shape_counts` spares visiting each copy."""
    if group not in shape_counts:
        total = 0
        nonempty_members = []
        for member, matrix in group.members:
            if isinstance(member, CadBody):
                count = len(member.shapes)
            else:
                count = _prune_and_count(member, shape_counts)
            if count:
                nonempty_members.append((member, matrix))
            total += count
        group.members = nonempty_members
        shape_counts[group] = total
    return shape_counts[group]


def document_from_assembly(root: CadGroup, notes: list[str]) -> Document:
    """A document with the shapes of every copy of every body, in world space."""
    shape_count = _prune_and_count(root, {})
    if not shape_count:
        if notes:
            raise FormatError(f"the file has no faces or curves that can be read; {notes[0]}")
        raise FormatError("the file has no faces or curves")
    if shape_count > MAX_SHAPES:
        raise FormatError(
            f"with all its copies it has {shape_count:,} faces and curves, and the limit is {MAX_SHAPES:,}"
        )
    distinct_notes = list(dict.fromkeys(notes))
    document = Document(notes=distinct_notes, assembly=root)
    seen_bodies: set[CadBody] = set()
    for index, (body, matrix) in enumerate(body_instances(root, np.eye(4))):
        shapes = body.shapes
        if not np.array_equal(matrix, np.eye(4)):
            shapes = [shape.transform(matrix) for shape in shapes]
        if body in seen_bodies:
            key_offset = index * _KEYS_PER_COPY
            shapes = [
                with_keys_shifted(shape, key_offset) if isinstance(shape, Trimmed) else shape
                for shape in shapes
            ]
        seen_bodies.add(body)
        document.shapes += shapes
        document.names += [body.name] * len(shapes)
        document.materials += map(material_name, body.colours)
    return document
