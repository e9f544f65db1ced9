"""Exact shapes that are kept within a plain mesh, so that it can be made again without the file."""

import json
import zlib

import bpy
import numpy as np

from ...geometry import Curve, Shape, Surface, Trimmed
from ...geometry.arrays import Array, extent
from ...geometry.shapes.axis import bases_of
from ...geometry.shapes.faces import stored_trims, with_trims
from ..blender import bulk
from ..errors import SceneError
from ..versions import KEPT, VERSIONS

_ROUNDING = 1e-5  # of the largest coordinate: what 32 bits and a few applied transforms may lose


def has_kept_shapes(obj: bpy.types.Object | None) -> bool:
    return obj is not None and isinstance(obj.data, bpy.types.Mesh) and obj.data.get(KEPT) is not None


def _entry(shape: Shape) -> dict[str, object]:
    whole = shape.surface if isinstance(shape, Trimmed) else shape
    if not isinstance(whole, Curve | Surface):
        raise SceneError("A triangular patch cannot be kept in a mesh")
    return {
        "points": whole.points.tolist(),
        "weights": whole.weights.tolist(),
        "bases": [(basis.degree, basis.knots.tolist(), basis.periodic) for basis in bases_of(whole)],
        "trims": stored_trims(shape) if isinstance(shape, Trimmed) else None,
    }


def packed(shapes: list[Shape]) -> bytes:
    return zlib.compress(json.dumps(list(map(_entry, shapes)), default=np.generic.item).encode(), 1)


def _unpacked(data: bytes) -> list[Shape]:
    shapes: list[Shape] = []
    for entry in json.loads(zlib.decompress(data)):
        degrees, knots, periodic = zip(*entry["bases"], strict=True)
        if len(degrees) == 1:
            shapes.append(Curve(entry["points"], degrees[0], knots[0], entry["weights"], periodic[0]))
        else:
            surface = Surface(entry["points"], degrees, knots, entry["weights"], periodic)
            shapes.append(with_trims(surface, entry["trims"]) if entry["trims"] else surface)
    return shapes


def keep(data: bpy.types.Mesh, shapes: bytes) -> None:
    """The vertices go with them, to tell an applied transform from work by hand."""
    vertices = bulk.get(data.vertices, "co", 3).astype("<f4").tobytes()
    data[KEPT] = {
        "version": VERSIONS[KEPT],
        "shapes": shapes,
        "vertices": vertices,
        "faces": len(data.polygons),
    }


def _motion(before: Array, after: Array) -> Array | None:
    """The matrix that takes all the vertices to where they are now, if there is one."""
    if before.shape != after.shape:
        return None
    matrix = np.eye(4)
    if not np.array_equal(before, after):
        start, end = before.mean(axis=0), after.mean(axis=0)
        # Solved for the change, so that across a flat part nothing changes.
        change = np.linalg.lstsq(before - start, after - end - before + start, rcond=_ROUNDING)[0]
        matrix[:3, :3] += change.T
        matrix[:3, 3] = end - matrix[:3, :3] @ start
        miss = np.abs(before @ matrix[:3, :3].T + matrix[:3, 3] - after).max()
        if miss > _ROUNDING * max(np.abs(after).max(), extent(after)):
            return None
    return matrix


def kept_shapes(data: bpy.types.Mesh) -> tuple[list[Shape], bool]:
    """The shapes, following Set Origin and Apply Transform; and whether the mesh was edited otherwise."""
    record = data[KEPT]
    try:
        if record["version"] > VERSIONS[KEPT]:
            raise SceneError(f"{data.name!r} was saved by a newer Splinewright; please update")
        shapes, before = _unpacked(record["shapes"]), np.frombuffer(record["vertices"], "<f4").reshape(-1, 3)
        same_faces = record["faces"] == len(data.polygons)
    except SceneError:
        raise
    except (zlib.error, LookupError, TypeError, ValueError):
        raise SceneError(f"The shapes that were kept in {data.name!r} are damaged") from None
    matrix = _motion(before.astype(float), bulk.get(data.vertices, "co", 3))
    if matrix is not None and not np.array_equal(matrix, np.eye(4)):
        shapes = [shape.transform(matrix) for shape in shapes]
    return shapes, matrix is None or not same_faces
