"""Choose the format for a file, and read it from the disk."""

import os
import re
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypedDict, TypeVar, Unpack

from ..geometry import Shape, checks
from ..geometry.arguments import SignedAxis
from . import bezierview, bpt, geomdl_json, obj, points
from .axes import axes_rotation, transformed_shapes
from .cad.reading import Reading
from .document import Document, FormatError, FormatWarning, as_format_error
from .text import decode_bytewise, read_text

_Result = TypeVar("_Result")
_AnyDocument = TypeVar("_AnyDocument", bound=Document)
CAD_SUFFIXES = (".step", ".stp", ".p21", ".stpz", ".iges", ".igs")
#: The extensions of CAD files that are not read, and what to call each format.
_UNSUPPORTED_CAD = {
    ".3dm": "Rhino", ".dxf": "AutoCAD", ".dwg": "AutoCAD", ".sldprt": "SolidWorks", ".sldasm": "SolidWorks",
    ".ipt": "Inventor", ".iam": "Inventor", ".catpart": "CATIA", ".catproduct": "CATIA", ".f3d": "Fusion",
    ".f3z": "Fusion", ".fcstd": "FreeCAD", ".prt": "NX or Creo", ".asm": "Creo", ".par": "Solid Edge",
    ".x_t": "Parasolid", ".x_b": "Parasolid", ".sat": "ACIS", ".sab": "ACIS", ".jt": "JT",
    ".brep": "OpenCASCADE", ".skp": "SketchUp", ".ifc": "building",
}  # fmt: skip
_READERS: dict[str, Callable[[str], Document]] = {
    ".obj": obj.read,
    ".bpt": bpt.read,
    ".bv": bezierview.read,
    ".json": geomdl_json.read,
}
SHAPE_SUFFIXES = tuple(_READERS)
_OPENING_LENGTH = 100_000  # characters, by which a format is recognised
# The first line of IGES ends with the letter of its section and the number 1. The next may follow directly.
_IGES_OPENING = re.compile(r".{64,80}[SG][ 0]*1(\s|$)|.{72}[SG][ 0]{6}1")
_IGES_OPENING_LENGTH = 800  # bytes, which hold two lines in any encoding
_CAD_OPENING = re.compile(r"\s*ISO-10303-21|.{60,72}S[ 0]*1\s")


class LoadOptions(TypedDict, total=False):
    """The keywords of `load`."""

    points_as: points.Mode
    degree: int | None
    closed: bool | None
    tolerance: float | None
    columns: str | None
    corner_angle: float | None
    scale: float
    forward: SignedAxis
    up: SignedAxis
    encoding: str | None


def load(
    path: str | os.PathLike[str],
    *,
    points_as: points.Mode = "control",
    degree: int | None = None,
    closed: bool | None = None,
    tolerance: float | None = None,
    columns: str | None = None,
    corner_angle: float | None = None,
    scale: float = 1.0,
    forward: SignedAxis = "Y",
    up: SignedAxis = "Z",
    encoding: str | None = None,
) -> Document:
    """The shapes in a file, with their names and notes on anything skipped or guessed.

    A point list is taken as a "control" polygon, as points to pass "through", or to "fit" within
    `tolerance`; `degree`, `closed`, `corner_angle` and `columns` (such as "ixyz") apply to it too.
    `forward` and `up` are the file's axes; the shapes come out with Y forward and Z up, times `scale`.
    """
    path = Path(path)
    with _file_name_in_errors(path):
        _refuse_unsupported_cad(path)
        matrix = axes_rotation(forward, up) * checks.positive(scale, "the scale")
        is_cad = path.suffix.lower() in CAD_SUFFIXES
        text = "" if is_cad else read_text(path, encoding)
        reader = _READERS.get(path.suffix.lower()) or _reader_by_content(text, path.suffix.lower())
        options = points.PointOptions(
            mode=points_as,
            degree=None if degree is None else checks.whole(degree, "the degree"),
            closed=closed,
            tolerance=None if tolerance is None else checks.positive(tolerance, "the tolerance") / scale,
            columns=None if columns is None else str(columns),
            corner_angle=None if corner_angle is None else checks.positive(corner_angle, "the corner angle"),
        )
        if is_cad or (not reader and _CAD_OPENING.match(text)):
            cad_document = run_to_end(_read_cad(path, encoding))
            cad_document.matrix[:3, :3] = matrix
            return _with_file_name_in_notes(cad_document, path)
        document = reader(text) if reader else points.read(text, options)
        document.shapes = transformed_shapes(document.shapes, matrix)
    return _with_file_name_in_notes(document, path)


@contextmanager
def _file_name_in_errors(path: Path) -> Iterator[None]:
    """Start the message of any error with the file's name."""
    try:
        with as_format_error():
            yield
    except FormatError as error:
        error.args = (f"{path.name}: {error}",)
        raise


def _with_file_name_in_notes(document: _AnyDocument, path: Path) -> _AnyDocument:
    document.notes = [f"{path.name}: {note}" for note in document.notes]
    return document


def read(path: str | os.PathLike[str], **options: Unpack[LoadOptions]) -> list[Shape]:
    """The shapes in a file. Takes the options of `load`, and issues its notes as FormatWarnings."""
    document = load(path, **options)
    for note in document.notes:
        warnings.warn(note, FormatWarning, stacklevel=2)
    with _file_name_in_errors(Path(path)):
        return document.shapes


def _refuse_unsupported_cad(path: Path) -> None:
    if format_name := _UNSUPPORTED_CAD.get(path.suffix.lower()):
        raise FormatError(
            f"{format_name} files are not read; export a plain STEP file from the program that made it"
        )


def cad_reading(path: Path, encoding: str | None = None) -> Reading:
    """Like `load` for a STEP or IGES file, but in steps, between which the caller can cancel."""
    with _file_name_in_errors(path):
        document = yield from _read_cad(path, encoding)
    return _with_file_name_in_notes(document, path)


def _read_cad(path: Path, encoding: str | None) -> Reading:
    """STEP or IGES, told apart by content, since the extensions are often mixed up."""
    # Imported late, since they would add a tenth to the time that enabling the add-on takes.
    from .cad.iges.reading import read_iges
    from .cad.sources import read_cad_bytes
    from .cad.step.reading import read_step

    data = read_cad_bytes(path)
    if _IGES_OPENING.match(decode_bytewise(data[:_IGES_OPENING_LENGTH])):
        return read_iges(data, encoding)
    return read_step(data, path, encoding)


def run_to_end(
    steps: Generator[float, None, _Result], show: Callable[[float], None] = lambda _: None
) -> _Result:
    """Run a generator to its end and return its result. `show` gets the progress after each step."""
    while True:
        try:
            show(next(steps))
        except StopIteration as stop:
            return stop.value


def _reader_by_content(text: str, suffix: str) -> Callable[[str], Document] | None:
    """The reader for a file whose extension does not tell; None for a point list."""
    opening = text[:_OPENING_LENGTH]
    if suffix == ".svg" or re.match(r"\s*<(\?xml|svg)", opening):
        raise FormatError(
            "use Blender's own SVG importer; Splinewright's tools work on the curves that it makes"
        )
    if re.match(r'\s*\{\s*"', opening):
        return geomdl_json.read
    if re.search(r"^cstype\s", opening, re.MULTILINE):
        return obj.read
    return bpt.read if bpt.is_patch_file(opening) else None
