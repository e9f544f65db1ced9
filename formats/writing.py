"""Choose the format for a file, and write it to the disk."""

import os
import shutil
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from ..geometry import Curve, Mesh, Shape, checks, tessellate
from ..geometry.arguments import SignedAxis
from ..geometry.arrays import Array
from ..geometry.meshing.mesh import rotated_mesh
from ..geometry.shapes.kinds import shape_list
from . import bezierview, bpt, geomdl_json, godot, meshes, obj_writing, points, svg
from .assembly import CadGroup, Colour, checked_colour, colour_named, material_name
from .axes import axes_rotation, transformed_shapes
from .cad.documents import placed_shapes, require_small_assembly
from .document import Document, FormatError, add_note, as_format_error

_WRITERS: dict[str, Callable[[Document], str]] = {
    ".obj": obj_writing.write,
    ".bpt": bpt.write,
    ".bv": bezierview.write,
    ".json": geomdl_json.write,
}
_GODOT_WRITERS = {".tres": godot.write_resource, ".tscn": godot.write_scene}
_STEP_SUFFIXES = (".step", ".stp")
_MESH_WRITERS = {".stl": meshes.write_stl, ".ply": meshes.write_ply, ".obj": meshes.write_obj}
_POINT_LIST_SUFFIXES = (".txt", ".csv", ".dat", ".xyz")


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
    colours: Sequence[Colour | None] | None = None,
    assembly: CadGroup | None = None,
) -> list[str]:
    """Write in the format that the extension names, and return notes on what had to be converted.

    An existing file is replaced only once the new one is whole. `tolerance` applies to SVG and Godot, and to
    shapes that are meshed for STL or PLY. `materials` are names for OBJ, one for each shape.

    Godot has Y up, so its files get that unless other axes are given.

    STEP has a part for each name. It takes `colours`, one for each shape, or else those of `materials` that
    are named as on import. An `assembly` is written beside the shapes, which may then be `[]`. Only STEP
    keeps it as a tree; other formats get every visible copy.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in _GODOT_WRITERS and (forward, up) == ("Y", "Z"):
        up = "Y"
    with as_format_error():
        matrix = axes_rotation(forward, up).T * checks.positive(scale, "the scale")
        if isinstance(shapes, Mesh):
            return _write_mesh(path, rotated_mesh(shapes, matrix))
        if assembly is not None and not isinstance(assembly, CadGroup):
            raise FormatError(f"expected the assembly to be a CadGroup, got a {type(assembly).__name__}")
        is_only_assembly = assembly is not None and isinstance(shapes, list | tuple) and not shapes
        file_shapes = [] if is_only_assembly else transformed_shapes(shape_list(shapes), matrix)
        document = _document_to_write(file_shapes, names, materials)
        if assembly:
            require_small_assembly(assembly)
        if suffix in _STEP_SUFFIXES:
            text = _step_text(document, colours, assembly, matrix, path.stem)
        else:
            if assembly:
                _add_copies(document, assembly, matrix)
            if suffix in (".stl", ".ply"):
                return _write_mesh(path, tessellate(document.shapes, tolerance))
            text = _format_document(document, suffix, tolerance)
    if suffix not in _GODOT_WRITERS and any(map(_has_tilt_or_radius, document.shapes)):
        add_note(document, "this format has no tilt or radius; they were left out")
    _write_atomically(path, text.encode())
    return document.notes


def _document_to_write(
    shapes: list[Shape], names: Sequence[str] | None, materials: Sequence[str] | None
) -> Document:
    document = Document(shapes)
    if isinstance(names, str):  # which would else be taken letter by letter
        names = [names] * len(shapes)
    document.names = [""] * len(shapes) if names is None else list(map(str, names))
    document.materials = list(map(str, materials or ()))
    _require_name_for_each(shapes, document.names)
    if document.materials:
        _require_name_for_each(shapes, document.materials)
    return document


def _step_text(
    document: Document,
    colours: Sequence[Colour | None] | None,
    assembly: CadGroup | None,
    matrix: Array,
    name: str,
) -> str:
    from .cad.placing import rigidly_placed
    from .cad.step.writing import write_step

    if colours is None:
        colours = list(map(colour_named, document.materials))
    elif len(colours) != len(document.shapes):
        raise FormatError(f"expected {len(document.shapes)} colours, one for each shape, got {len(colours)}")
    if assembly:
        document.assembly = rigidly_placed(assembly, matrix)
    return write_step(
        document, [None if colour is None else checked_colour(colour) for colour in colours], name
    )


def _add_copies(document: Document, assembly: CadGroup, linear: Array) -> None:
    matrix = np.eye(4)
    matrix[:3, :3] = linear
    copies = placed_shapes(assembly, matrix)
    if document.materials or any(copies.colours):
        document.materials = [
            *(document.materials or [""] * len(document.shapes)),
            *map(material_name, copies.colours),
        ]
    document.shapes = shape_list([*document.shapes, *copies.shapes])
    document.names += copies.names


def _require_name_for_each(shapes: list[Shape], names: list[str]) -> None:
    if len(names) != len(shapes):
        raise FormatError(f"expected {len(shapes)} names, one for each shape, got {len(names)}")


def _format_document(document: Document, suffix: str, tolerance: float | None) -> str:
    if suffix in _POINT_LIST_SUFFIXES:
        return points.write(document, "," if suffix == ".csv" else " ")
    if suffix == ".svg":
        return svg.write(document, tolerance)
    if suffix in _GODOT_WRITERS:
        return _GODOT_WRITERS[suffix](document, tolerance)
    if suffix in _WRITERS:
        return _WRITERS[suffix](document)
    known_suffixes = ", ".join(
        [*_WRITERS, *_STEP_SUFFIXES, *_GODOT_WRITERS, ".svg", *_POINT_LIST_SUFFIXES, ".stl", ".ply"]
    )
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
