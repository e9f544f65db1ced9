"""What the STEP and IGES readers have in common: building the faces that they parse, and checking solids."""

import zlib
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import numpy as np

from ...geometry import GeometryError, Shape, Trimmed
from ...geometry.arrays import Array, extent, sum_per_group
from ...geometry.brep.face_bank import FaceBank
from ...geometry.brep.face_building import BoundedSurface, build_faces
from ...geometry.brep.integrals import face_integrals
from ...geometry.brep.sewing import has_paired_keys, sew
from ...geometry.kernel.spans import net_of
from ..assembly import CadBody, Colour
from ..document import FormatError, uncapitalised
from .documents import CadDocument

#: Yields the fraction of the work that is done, so that the caller can show it or cancel.
Reading = Generator[float, None, CadDocument]

PARSING_PROGRESS = 0.05  # the fraction of the work that parsing a file's syntax counts for
BUILDING_PROGRESS = 0.95  # and the fraction that building its faces counts for
DEFAULT_METRES_PER_UNIT = 1e-3
NAMED_COLOURS: dict[str, Colour] = {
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
_MAX_SIZE_IN_FACES = 500
_FACES_PER_BATCH = 256
_KEYS_PER_FILE = 2**40
_OPAQUE = 0.998  # an alpha that rounds to 255

_Result = TypeVar("_Result")


class ParsedFace(NamedTuple):
    """A face whose trims are still to be built, or a shape that is complete. `label` names it in notes."""

    label: str
    face: BoundedSurface | Shape
    colour: Colour | None
    #: The entities that hold it, from the outermost down to itself
    lineage: tuple[int, ...]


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
) -> Generator[int, None, list[tuple[int, ...]]]:
    """Build faces and add them to the body, yielding the size of each batch. One that fails gets a note.

    Returns the lineages of those that were added.
    """
    lineages = []
    tolerance = _EDGE_TOLERANCE * _estimate_size(_bounded_faces(faces))
    to_metres = np.diag([metres_per_unit] * 3)
    for start in range(0, len(faces), _FACES_PER_BATCH):
        batch = faces[start : start + _FACES_PER_BATCH]
        results = iter(_build_trimmed_patches(_bounded_faces(batch), tolerance))
        for label, face, colour, lineage in batch:
            shape = next(results) if isinstance(face, BoundedSurface) else face
            if isinstance(shape, Exception):
                notes.append(f"{label} of {body.name!r} was left out. {shape}")
            else:
                body.shapes.append(shape.transform(to_metres))
                body.colours.append(colour)
                lineages.append(lineage)
        yield len(batch)
    return lineages


def _bounded_faces(faces: Sequence[ParsedFace]) -> list[BoundedSurface]:
    return [parsed.face for parsed in faces if isinstance(parsed.face, BoundedSurface)]


def _estimate_size(faces: list[BoundedSurface]) -> float:
    """A body's size, from a few edges of each face. Its surfaces may be far larger than it is."""
    edge_nets = [net_of(edge.spans) for face in faces if face.loops for edge in face.loops[0][:3]]
    size_of_edges = extent(np.concatenate(edge_nets)) if edge_nets else 0
    smallest_surface = min((face.surface.size for face in faces), default=0)
    # Loose faces may belong to many parts that lie far apart.
    typical_surface = float(np.median([face.surface.size for face in faces])) if faces else 0
    return max(min(size_of_edges, _MAX_SIZE_IN_FACES * typical_surface), smallest_surface)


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


def check_solid(body: CadBody, shells: list[int], notes: list[str]) -> None:
    """Turn a solid's voids to face away from the material, and note if it is open.

    `shells` has a label for each face's shell.
    """
    faces = [shape for shape in body.shapes if isinstance(shape, Trimmed)]
    if not faces or len(faces) < len(body.shapes):
        return
    try:
        with attribute_errors_to(lambda: repr(body.name)):
            if not has_paired_keys(faces) and (open_count := len(sew(faces).open_edges)):
                notes.append(f"{body.name!r} should be a solid, but is open along {open_count:,} edge(s)")
            if len(set(shells)) > 1:
                body.shapes[:] = _with_voids_inward(faces, np.array(shells))
    except FormatError as error:
        notes.append(f"a solid could not be checked: {error}")


def _with_voids_inward(faces: list[Trimmed], shells: Array) -> list[Trimmed]:
    """Writers disagree about the flag that reverses a void, so the sign of its volume decides."""
    labels, shells = np.unique(shells, return_inverse=True)
    bank = FaceBank.of(faces)
    coedge_shells = shells[bank.coedge_faces]
    centres = (
        sum_per_group(coedge_shells, bank.curves.ends[:, 0], len(labels))
        / np.bincount(coedge_shells)[:, None]
    )
    volumes = np.bincount(shells, face_integrals(bank, centres[shells]).volumes)
    is_outer = np.arange(len(labels)) == np.abs(volumes).argmax()
    is_wrong = (volumes > 0) != is_outer
    return [face.reverse(0) if wrong else face for face, wrong in zip(faces, is_wrong[shells], strict=True)]


def clamped_colour(channels: Iterable[float], alpha: float = 1.0) -> Colour:
    red, green, blue, alpha = (min(max(float(channel), 0.0), 1.0) for channel in (*channels, alpha))
    return (red, green, blue) if alpha > _OPAQUE else (red, green, blue, alpha)


def rescale_progress(
    steps: Generator[float, None, _Result], start: float, width: float
) -> Generator[float, None, _Result]:
    """Run `steps`, mapping its progress from 0..1 to `start`..`start + width`."""
    while True:
        try:
            yield start + width * next(steps)
        except StopIteration as finished:
            return finished.value
