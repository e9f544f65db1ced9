"""The `Document` that readers fill and writers take, and the errors that both raise."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from ..geometry import GeometryError, Shape
from .assembly import CadGroup
from .limits import MAX_SHAPES

# A note is dropped if it repeats one of the last few. Comparing all would take quadratic time.
_NOTES_COMPARED = 20


class FormatError(ValueError):
    """A file cannot be read, or shapes cannot be written. `line` counts from 1."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(f"line {line}: {cause}" if line else cause)
        self.line = line


class FormatWarning(UserWarning):
    """Something in a file was skipped, converted or guessed."""


@dataclass
class Document:
    """Shapes, a name for each (empty if it has none), and notes on what was skipped or changed.

    `materials` is either empty or has a name for each shape. `add_shape` leaves it alone: the OBJ and CAD
    readers fill it, and so does `files.write`. `y_up` says that the program that made the file usually has
    Y up. Only a CAD file has an `assembly`. `files.load` applies its scale and axes to `shapes` alone, so
    `assembly` stays as it was read. It has each part once, hidden ones too. `shapes` has every visible copy,
    and those are only made when they are first used.
    """

    shapes: list[Shape] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    materials: list[str] = field(default_factory=list)
    y_up: bool = False
    assembly: CadGroup | None = field(default=None, repr=False)


def require_few_shapes(count: int) -> None:
    """Raise a FormatError if `count` is above `MAX_SHAPES`.

    Readers call this early where they can, since making `MAX_SHAPES` shapes takes most of a minute.
    """
    if count > MAX_SHAPES:
        raise FormatError(f"there are more shapes than the limit of {MAX_SHAPES:,}")


def add_shape(document: Document, shape: Shape, name: str = "") -> None:
    require_few_shapes(len(document.shapes) + 1)
    document.shapes.append(shape)
    document.names.append(name)


def add_note(document: Document, text: str) -> None:
    if text not in document.notes[-_NOTES_COMPARED:]:
        document.notes.append(text)


def uncapitalised(message: str) -> str:
    return message[:1].lower() + message[1:]


@contextmanager
def as_format_error(line: int | None = None, prefix: str = "") -> Iterator[None]:
    """Turn a GeometryError into a FormatError about this line of the file."""
    try:
        yield
    except GeometryError as error:
        raise FormatError(prefix + uncapitalised(str(error)), line) from None
