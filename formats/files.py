"""Pick the format for a file, and get it on and off the disk."""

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
from ..geometry.meshing.mesh import turned_mesh
from ..geometry.shapes.kinds import shape_list
from . import bezierview, bpt, geomdl_json, meshes, obj, points, svg
from .cad.reading import Reading
from .cad.step_writing import write_step
from .document import Document, FormatError, FormatWarning, add_note, blaming
from .text import read_text

_Result = TypeVar("_Result")
CAD_SUFFIXES = (".step", ".stp", ".p21", ".iges", ".igs")
#: CAD files that are not read, and what wrote them.
OTHER_CAD = {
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
    **dict.fromkeys(CAD_SUFFIXES, lambda text: run_to_end(_cad_reading(text))),
}
_WRITERS: dict[str, Callable[[Document], str]] = {
    ".obj": obj.write,
    ".bpt": bpt.write,
    ".bv": bezierview.write,
    ".json": geomdl_json.write,
    ".step": write_step,
    ".stp": write_step,
}
_MESH_WRITERS = {".stl": meshes.stl, ".ply": meshes.ply, ".obj": meshes.obj}
_POINT_LISTS = (".txt", ".csv", ".dat", ".xyz")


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
    with _about(path):
        _refuse_other_cad(path)
        matrix, text = (
            axes_rotation(forward, up) * checks.positive(scale, "the scale"),
            read_text(path, encoding),
        )
        reader = _READERS.get(path.suffix.lower()) or _recognise(text, path.suffix.lower())
        options = points.PointOptions(
            points_as,
            None if degree is None else checks.whole(degree, "the degree"),
            closed,
            None if tolerance is None else checks.positive(tolerance, "the tolerance") / scale,
            None if columns is None else str(columns),
            None if corner_angle is None else checks.positive(corner_angle, "the corner angle"),
        )
        document = reader(text) if reader else points.read(text, options)
        document.shapes = _transformed(document.shapes, matrix)
    return _with_named_notes(document, path)


@contextmanager
def _about(path: Path) -> Iterator[None]:
    """Errors name the file."""
    try:
        with blaming(None):
            yield
    except FormatError as error:
        error.args = (f"{path.name}: {error}",)
        raise


def _with_named_notes(document: Document, path: Path) -> Document:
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
    path, suffix = Path(path), Path(path).suffix.lower()
    with blaming(None):
        matrix = axes_rotation(forward, up).T * checks.positive(scale, "the scale")
        if isinstance(shapes, Mesh):
            return _write_mesh(path, turned_mesh(shapes, matrix))
        listed = _transformed(shape_list(shapes), matrix)
        if suffix in (".stl", ".ply"):
            return _write_mesh(path, tessellate(listed, tolerance))
        document = Document(listed, [""] * len(listed) if names is None else list(map(str, names)))
        document.materials = list(map(str, materials or ()))
        for given in (document.names, document.materials or document.names):
            if len(given) != len(listed):
                raise FormatError(f"expected {len(listed)} names, one for each shape, got {len(given)}")
        if suffix in _POINT_LISTS:
            text = points.write(document, "," if suffix == ".csv" else " ")
        elif suffix == ".svg":
            text = svg.write(document, tolerance)
        elif suffix in _WRITERS:
            text = _WRITERS[suffix](document)
        else:
            known = ", ".join([*_WRITERS, ".svg", *_POINT_LISTS, ".stl", ".ply"])
            raise FormatError(f"expected one of the extensions {known}, got {suffix or 'none'}")
    if any(shape.tilts.any() or (shape.radii != 1).any() for shape in listed if isinstance(shape, Curve)):
        add_note(document, "this format has no tilt or radius; they were left out")
    _replace(path, text.encode())
    return document.notes


def _write_mesh(path: Path, mesh: Mesh) -> list[str]:
    writer = _MESH_WRITERS.get(path.suffix.lower())
    if not writer:
        raise FormatError(
            f"a mesh is written as {', '.join(_MESH_WRITERS)}, got {path.suffix or 'no extension'}"
        )
    _replace(path, writer(mesh))
    return ["STL holds only faces; the curves were left out"] * (writer is meshes.stl and len(mesh.edges) > 0)


def _refuse_other_cad(path: Path) -> None:
    if maker := OTHER_CAD.get(path.suffix.lower()):
        raise FormatError(
            f"{maker} files are not read; export a plain STEP file from the program that made it"
        )


def _cad_reading(text: str) -> Reading:
    """By what it holds, since the extensions are often mixed up."""
    # Only now, since they would add a tenth to the time that enabling the add-on takes.
    from .cad.iges_reading import read_iges
    from .cad.step_reading import read_step

    return (read_iges if re.match(r".{64,80}[SG][ 0]*1(\s|$)|.{72}[SG][ 0]{6}1", text[:200]) else read_step)(
        text
    )


def cad_reading(path: Path, encoding: str | None = None) -> Reading:
    """As `load`, for a STEP or IGES file, a little at a time."""
    with _about(path):
        document = yield from _cad_reading(read_text(path, encoding))
    return _with_named_notes(document, path)


def run_to_end(
    steps: Generator[float, None, _Result], show: Callable[[float], None] = lambda _: None
) -> _Result:
    while True:
        try:
            show(next(steps))
        except StopIteration as finished:
            return finished.value


def _recognise(text: str, suffix: str) -> Callable[[str], Document] | None:
    """The reader for a file whose extension does not tell; None for a point list."""
    opening = text[:100_000]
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
    return bpt.read if bpt.recognises(opening) else None


def axes_rotation(forward: SignedAxis, up: SignedAxis) -> np.ndarray:
    """The rotation from a file's axes to Blender's."""
    ahead, above = checks.signed_axis(forward), checks.signed_axis(up)
    if forward == "Y" and up[-1] == "Y":  # only `up` was given: take the usual forward for Y up
        ahead = np.cross(above, [1, 0, 0])
    if ahead @ above:
        raise FormatError(f"expected different axes for forward and up, got {forward} and {up}")
    return np.array([np.cross(ahead, above), ahead, above])


def _transformed(shapes: list[Shape], matrix: np.ndarray) -> list[Shape]:
    return shapes if np.array_equal(matrix, np.eye(3)) else [shape.transform(matrix) for shape in shapes]


def _replace(path: Path, data: bytes) -> None:
    target = path.resolve()  # through a link, not over it
    draft = target.with_name(f".splinewright-{os.urandom(6).hex()}.part")
    try:
        try:
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise FormatError(f"{path.name} cannot be written: {error.strerror}") from None
