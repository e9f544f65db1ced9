"""Exact shapes stored in an ordinary mesh, so that a CAD part can be meshed again without its file."""

import json
import zlib
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry import Curve, Shape, Surface, Trimmed
from ...geometry.arrays import Array, extent, transformed
from ...geometry.shapes.axis import bases_of
from ...geometry.shapes.stored_trims import stored_trims, with_trims
from ..blender import bulk
from ..errors import SceneError
from ..versions import KEPT, VERSIONS

# What 32 bits and a few applied transforms may lose, as a fraction of the largest coordinate.
_ROUNDING = 1e-5


class KeptShapes(NamedTuple):
    packed: bytes
    #: Whether the file said that they are closed
    is_solid: bool


class CadShapes(NamedTuple):
    shapes: list[Shape]
    was_edited: bool
    #: Whether the mesh has also been moved as a whole, by a transform that can no longer be told
    is_displaced: bool

    def edit_warnings(self, name: str) -> list[str]:
        """For a command that uses the shapes instead of the mesh."""
        found = []
        if self.was_edited:
            found.append(
                f"{name!r} was taken whole, as it was imported: without edits, and without joined parts"
            )
        if self.is_displaced:
            found.append(
                f"{name!r} was edited and then had a transform applied, so its place or size may be off"
            )
        return found


def is_solid(data: bpy.types.Mesh) -> bool:
    return bool(data[KEPT].get("solid"))


def has_cad_shapes(obj: bpy.types.Object | None) -> bool:
    return obj is not None and isinstance(obj.data, bpy.types.Mesh) and obj.data.get(KEPT) is not None


def pack_shapes(shapes: list[Shape]) -> bytes:
    """The shapes as compressed JSON."""
    text = json.dumps([_shape_to_json(shape) for shape in shapes], default=np.generic.item)
    return zlib.compress(text.encode(), level=zlib.Z_BEST_SPEED)


def _shape_to_json(shape: Shape) -> dict[str, object]:
    untrimmed = shape.surface if isinstance(shape, Trimmed) else shape
    if not isinstance(untrimmed, Curve | Surface):
        raise SceneError("A triangular patch cannot be kept in a mesh")
    return {
        "points": untrimmed.points.tolist(),
        "weights": untrimmed.weights.tolist(),
        "bases": [(basis.degree, basis.knots.tolist(), basis.periodic) for basis in bases_of(untrimmed)],
        "trims": stored_trims(shape) if isinstance(shape, Trimmed) else None,
    }


def _unpack_shapes(data: bytes) -> list[Shape]:
    shapes: list[Shape] = []
    for entry in json.loads(zlib.decompress(data)):
        degrees, knots, periodic = zip(*entry["bases"], strict=True)
        if len(degrees) == 1:
            shapes.append(Curve(entry["points"], degrees[0], knots[0], entry["weights"], periodic[0]))
        else:
            surface = Surface(entry["points"], degrees, knots, entry["weights"], periodic)
            shapes.append(with_trims(surface, entry["trims"]) if entry["trims"] else surface)
    return shapes


def store_cad_shapes(data: bpy.types.Mesh, shapes: KeptShapes) -> None:
    """Store packed shapes in a mesh, with its vertices, which later tell a transform from an edit."""
    vertices = bulk.get(data.vertices, "co", 3).astype("<f4").tobytes()
    data[KEPT] = {
        "version": VERSIONS[KEPT],
        "shapes": shapes.packed,
        "solid": shapes.is_solid,
        "vertices": vertices,
        "faces": len(data.polygons),
    }


def _affine_map_between(before: Array, after: Array) -> Array | None:
    """The 4×4 matrix that takes the points `before` to `after`, by least squares; None if none fits."""
    if before.shape != after.shape:
        return None
    matrix = np.eye(4)
    if np.array_equal(before, after):
        return matrix
    old_centre = before.mean(axis=0)
    new_centre = after.mean(axis=0)
    # Solve for the difference from the identity. The least-norm solution then leaves alone the direction
    # across a flat part, which the points do not determine.
    displacements = after - new_centre - before + old_centre
    difference = np.linalg.lstsq(before - old_centre, displacements, rcond=_ROUNDING)[0]
    matrix[:3, :3] += difference.T
    matrix[:3, 3] = new_centre - matrix[:3, :3] @ old_centre
    deviation = np.abs(transformed(before, matrix) - after).max()
    if deviation > _ROUNDING * max(np.abs(after).max(), extent(after)):
        return None
    return matrix


def _is_mostly_unmoved(before: Array, after: Array) -> bool:
    """Whether half of the lesser number of vertices are where they were."""
    rows = [np.ascontiguousarray(points, "<f4").view("V12").ravel() for points in (before, after)]
    return bool(2 * np.isin(rows[1], rows[0]).sum() >= min(map(len, rows)))


def face_count_as_made(data: bpy.types.Mesh) -> int:
    return int(data[KEPT]["faces"])


def read_cad_shapes(data: bpy.types.Mesh) -> CadShapes:
    """The shapes follow Set Origin and Apply Transform, as long as no vertex has been edited."""
    record = data[KEPT]
    try:
        if record["version"] > VERSIONS[KEPT]:
            raise SceneError(f"{data.name!r} was saved by a newer Splinewright; please update")
        shapes = _unpack_shapes(record["shapes"])
        stored_vertices = np.frombuffer(record["vertices"], "<f4").reshape(-1, 3)
        same_face_count = record["faces"] == len(data.polygons)
    except SceneError:
        raise
    except (zlib.error, LookupError, TypeError, ValueError):
        raise SceneError(f"The shapes that were kept in {data.name!r} are damaged") from None
    vertices = bulk.get(data.vertices, "co", 3)
    matrix = _affine_map_between(stored_vertices.astype(float), vertices)
    if matrix is not None and not np.array_equal(matrix, np.eye(4)):
        shapes = [shape.transform(matrix) for shape in shapes]
    was_edited = matrix is None or not same_face_count
    return CadShapes(shapes, was_edited, matrix is None and not _is_mostly_unmoved(stored_vertices, vertices))
