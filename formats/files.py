"""Choose the format for a file, and read it from or write it to the disk."""

import os
import re
import shutil
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypedDict, TypeVar, Unpack

import numpy as np

from ..geometry import Curve, Mesh, Shape, checks, tessellate
from ..geometry.arguments import SignedAxis
from ..geometry.arrays import Array
from ..geometry.meshing.mesh import rotated_mesh
from ..geometry.shapes.kinds import shape_list
from . import bezierview, bpt, geomdl_json, meshes, obj, obj_writing, points, svg
from .cad.reading import Reading
from .cad.step.writing import write_step
from .document import Document, FormatError, FormatWarning, add_note, as_format_error
from .text import read_text

_Result = TypeVar("_Result")
CAD_SUFFIXES = (".step", ".stp", ".p21", ".iges", ".igs")
#: The extensions of CAD files that are not read, and what to call each format.
_UNSUPPORTED_CAD = {
    ".3dm": "Rhino", ".dxf": "AutoCAD", ".dwg": "AutoCAD", ".sldprt": "SolidWorks", ".sldasm": "SolidWorks",
    ".ipt": "Inventor", ".iam": "Inventor", ".catpart": "CATIA", ".catproduct": "CATIA", ".f3d": "Fusion",
    ".f3z": "Fusion", ".fcstd": "FreeCAD", ".prt": "NX or Creo", ".asm": "Creo", ".par": "Solid Edge",
    ".x_t": "Parasolid", ".x_b": "Parasolid", ".sat": "ACIS", ".sab": "ACIS", ".jt": "JT",
    ".brep": "OpenCASCADE", ".skp": "SketchUp", ".ifc": "building", ".stpz": "zipped STEP",
}  # fmt: skip
_READERS: dict[str, Callable[[str], Document]] = {
    ".obj": obj.read,
    ".bpt": bpt.read,
    ".bv": bezierview.read,
    ".json": geomdl_json.read,
    **dict.fromkeys(CAD_SUFFIXES, lambda text: run_to_end(_read_cad_text(text))),
}
_WRITERS: dict[str, Callable[[Document], str]] = {
    ".obj": obj_writing.write,
    ".bpt": bpt.write,
    ".bv": bezierview.write,
    ".json": geomdl_json.write,
    ".step": write_step,
    ".stp": write_step,
}
_MESH_WRITERS = {".stl": meshes.write_stl, ".ply": meshes.write_ply, ".obj": meshes.write_obj}
_POINT_LIST_SUFFIXES = (".txt", ".csv", ".dat", ".xyz")
_OPENING_LENGTH = 100_000  # characters, by which a format is recognised
# The first line of IGES ends with the letter of its section and the number 1. The next may follow directly.
_IGES_OPENING = re.compile(r".{64,80}[SG][ 0]*1(\s|$)|.{72}[SG][ 0]{6}1")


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
        text = read_text(path, encoding)
        reader = _READERS.get(path.suffix.lower()) or _reader_by_content(text, path.suffix.lower())
        options = points.PointOptions(
            mode=points_as,
            degree=None if degree is None else checks.whole(degree, "the degree"),
            closed=closed,
            tolerance=None if tolerance is None else checks.positive(tolerance, "the tolerance") / scale,
            columns=None if columns is None else str(columns),
            corner_angle=None if corner_angle is None else checks.positive(corner_angle, "the corner angle"),
        )
        document = reader(text) if reader else points.read(text, options)
        document.shapes = _transformed(document.shapes, matrix)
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


def _with_file_name_in_notes(document: Document, path: Path) -> Document:
    document.notes = [f"{path.name}: {note}" for note in document.notes]
    return document


def read(path: str | os.PathLike[str], **options: Unpack[LoadOptions]) -> list[Shape]:
    """The shapes in a file. Takes the options of `load`, and issues its notes as FormatWarnings."""
    document = load(path, **options)
    for note in document.notes:
        warnings.warn(note, FormatWarning, stacklevel=2)
    return document.shapes


def write(
    path: str | os.PathLike[str],
    shapes: Shape | Iterable[Shape] | Mesh,
    names: Sequence[str] | None = None,
    *,
    tolerance: float | None = None,
    scale: float = 1.0,
    forward: SignedAxis = "Y",
    up: SignedAxis = "Z",
    materials: Sequence[str] | None = None,
) -> list[str]:
    """Write in the format that the extension names, and return notes on what had to be converted.

    An existing file is replaced only once the new one is whole. `tolerance` applies to SVG, and to shapes
    that are meshed for STL or PLY. `materials` are names for OBJ, one for each shape.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    with as_format_error():
        matrix = axes_rotation(forward, up).T * checks.positive(scale, "the scale")
        if isinstance(shapes, Mesh):
            return _write_mesh(path, rotated_mesh(shapes, matrix))
        file_shapes = _transformed(shape_list(shapes), matrix)
        if suffix in (".stl", ".ply"):
            return _write_mesh(path, tessellate(file_shapes, tolerance))
        document = _document_to_write(file_shapes, names, materials)
        text = _format_document(document, suffix, tolerance)
    if any(map(_has_tilt_or_radius, file_shapes)):
        add_note(document, "this format has no tilt or radius; they were left out")
    _write_atomically(path, text.encode())
    return document.notes


def _document_to_write(
    shapes: list[Shape], names: Sequence[str] | None, materials: Sequence[str] | None
) -> Document:
    document = Document(shapes)
    document.names = [""] * len(shapes) if names is None else list(map(str, names))
    document.materials = list(map(str, materials or ()))
    _require_name_for_each(shapes, document.names)
    if document.materials:
        _require_name_for_each(shapes, document.materials)
    return document


def _require_name_for_each(shapes: list[Shape], names: list[str]) -> None:
    if len(names) != len(shapes):
        raise FormatError(f"expected {len(shapes)} names, one for each shape, got {len(names)}")


def _format_document(document: Document, suffix: str, tolerance: float | None) -> str:
    if suffix in _POINT_LIST_SUFFIXES:
        return points.write(document, "," if suffix == ".csv" else " ")
    if suffix == ".svg":
        return svg.write(document, tolerance)
    if suffix in _WRITERS:
        return _WRITERS[suffix](document)
    known_suffixes = ", ".join([*_WRITERS, ".svg", *_POINT_LIST_SUFFIXES, ".stl", ".ply"])
    raise FormatError(f"expected one of the extensions {known_suffixes}, got {suffix or 'none'}")


def _has_tilt_or_radius(shape: Shape) -> bool:
    return isinstance(shape, Curve) and bool(shape.tilts.any() or (shape.radii != 1).any())


def _write_mesh(path: Path, mesh: Mesh) -> list[str]:
    writer = _MESH_WRITERS.get(path.suffix.lower())
    if not writer:
        raise FormatError(
            f"a mesh is written as {', '.join(_MESH_WRITERS)}, got {path.suffix or 'no extension'}"
        )
    _write_atomically(path, writer(mesh))
    if writer is meshes.write_stl and len(mesh.edges) > 0:
        return ["STL holds only faces; the curves were left out"]
    return []


def _refuse_unsupported_cad(path: Path) -> None:
    if format_name := _UNSUPPORTED_CAD.get(path.suffix.lower()):
        raise FormatError(
            f"{format_name} files are not read; export a plain STEP file from the program that made it"
        )


def _read_cad_text(text: str) -> Reading:
    """STEP or IGES, told apart by content, since the extensions are often mixed up."""
    # Imported late, since they would add a tenth to the time that enabling the add-on takes.
    from .cad.iges.reading import read_iges
    from .cad.step.reading import read_step

    if _IGES_OPENING.match(text[:200]):
        return read_iges(text)
    return read_step(text)


def cad_reading(path: Path, encoding: str | None = None) -> Reading:
    """Like `load` for a STEP or IGES file, but in steps, between which the caller can cancel."""
    with _file_name_in_errors(path):
        document = yield from _read_cad_text(read_text(path, encoding))
    return _with_file_name_in_notes(document, path)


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
    if re.match(r"\s*ISO-10303-21|.{72}S[ 0]*1\s", opening):
        return _READERS[".step"]
    if re.search(r"^cstype\s", opening, re.MULTILINE):
        return obj.read
    return bpt.read if bpt.is_patch_file(opening) else None


def axes_rotation(forward: SignedAxis, up: SignedAxis) -> Array:
    """The rotation from a file's axes to Blender's."""
    forward_vector = checks.signed_axis(forward)
    up_vector = checks.signed_axis(up)
    if forward == "Y" and up[-1] == "Y":  # only `up` was given: take the usual forward for Y up
        forward_vector = np.cross(up_vector, [1, 0, 0])
    if forward_vector @ up_vector:
        raise FormatError(f"expected different axes for forward and up, got {forward} and {up}")
    return np.array([np.cross(forward_vector, up_vector), forward_vector, up_vector])


def _transformed(shapes: list[Shape], matrix: Array) -> list[Shape]:
    if np.array_equal(matrix, np.eye(3)):
        return shapes
    return [shape.transform(matrix) for shape in shapes]


def _write_atomically(path: Path, data: bytes) -> None:
    """Write a temporary file and rename it, so that a failure leaves an existing file as it was."""
    target = path.resolve()  # so that a symlink stays, and the file that it points to is replaced
    temporary = target.with_name(f".splinewright-{os.urandom(6).hex()}.part")
    try:
        try:
            temporary.write_bytes(data)
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise FormatError(f"{path.name} cannot be written: {error.strerror}") from None
