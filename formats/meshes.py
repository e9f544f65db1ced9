"""Write a mesh as STL, PLY or OBJ."""

import numpy as np

from ..geometry import Mesh
from ..geometry.arrays import Array, unit
from .document import FormatError


def stl(mesh: Mesh) -> bytes:
    if not len(mesh.faces):
        raise FormatError("STL holds only faces, and this mesh has none; give its curves a profile or a fill")
    corners = mesh.vertices[mesh.triangles]
    records = np.zeros(len(corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    records["normal"] = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    records["corners"] = corners
    return b"Splinewright".ljust(80) + len(records).to_bytes(4, "little") + records.tobytes()


def ply(mesh: Mesh) -> bytes:
    lines = ["ply", "format binary_little_endian 1.0", f"element vertex {len(mesh.vertices)}"]
    lines += [*(f"property double {axis}" for axis in "xyz"), f"element face {len(mesh.faces)}"]
    lines += ["property list uchar int vertex_indices", f"element edge {len(mesh.edges)}"]
    lines += ["property int vertex1", "property int vertex2", "end_header", ""]
    parts = ["\n".join(lines).encode(), mesh.vertices.astype("<f8").tobytes()]
    for size in (3, 4):
        faces = mesh.faces[(mesh.faces >= 0).sum(axis=1) == size, :size]
        records = np.zeros(len(faces), [("size", "u1"), ("corners", "<i4", size)])
        records["size"], records["corners"] = size, faces
        parts.append(records.tobytes())
    return b"".join([*parts, mesh.edges.astype("<i4").tobytes()])


def obj(mesh: Mesh) -> bytes:
    used = mesh.faces >= 0
    numbers = np.cumsum(used).reshape(-1, 4)
    corners = np.stack([mesh.faces + 1, numbers, numbers], axis=-1)
    parts = [
        _lines("v %r %r %r", mesh.vertices),
        _lines("vt %.6f %.6f", mesh.uvs[used]),
        _lines("vn %.5f %.5f %.5f", mesh.normals[used]),
        *(_lines("f" + " %d/%d/%d" * size, corners[used.sum(axis=1) == size, :size]) for size in (3, 4)),
        _lines("l %d %d", mesh.edges + 1),
    ]
    return "".join(parts).encode()


def _lines(template: str, rows: Array) -> str:
    return f"{template}\n" * len(rows) % tuple(rows.ravel().tolist())
