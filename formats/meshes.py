"""Write a mesh as STL, PLY or OBJ. A mesh's faces have four columns, and a triangle has -1 in the last."""

import numpy as np

from ..geometry import Mesh
from ..geometry.arrays import Array, unit
from .document import FormatError

_STL_HEADER = b"Splinewright".ljust(80)
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute_bytes", "<u2")])


def write_stl(mesh: Mesh) -> bytes:
    if not len(mesh.faces):
        raise FormatError("STL holds only faces, and this mesh has none; give its curves a profile or a fill")
    corners = mesh.vertices[mesh.triangles]
    triangles = np.zeros(len(corners), _STL_TRIANGLE)
    triangles["normal"] = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    triangles["corners"] = corners
    return _STL_HEADER + len(triangles).to_bytes(4, "little") + triangles.tobytes()


def write_ply(mesh: Mesh) -> bytes:
    header = (
        "ply\n"
        "format binary_little_endian 1.0\n"
        f"element vertex {len(mesh.vertices)}\n"
        "property double x\n"
        "property double y\n"
        "property double z\n"
        f"element face {len(mesh.faces)}\n"
        "property list uchar int vertex_indices\n"
        f"element edge {len(mesh.edges)}\n"
        "property int vertex1\n"
        "property int vertex2\n"
        "end_header\n"
    )
    chunks = [header.encode(), mesh.vertices.astype("<f8").tobytes()]
    corner_counts = (mesh.faces >= 0).sum(axis=1)
    for corner_count in (3, 4):
        vertex_indices = mesh.faces[corner_counts == corner_count, :corner_count]
        faces = np.zeros(len(vertex_indices), [("count", "u1"), ("vertex_indices", "<i4", corner_count)])
        faces["count"] = corner_count
        faces["vertex_indices"] = vertex_indices
        chunks.append(faces.tobytes())
    chunks.append(mesh.edges.astype("<i4").tobytes())
    return b"".join(chunks)


def write_obj(mesh: Mesh) -> bytes:
    is_corner = mesh.faces >= 0
    # Each corner has a UV and a normal to itself. OBJ counts from 1.
    corner_numbers = np.cumsum(is_corner).reshape(-1, 4)
    references = np.stack([mesh.faces + 1, corner_numbers, corner_numbers], axis=-1)  # v/vt/vn
    corner_counts = is_corner.sum(axis=1)
    chunks = [
        _format_rows("v %r %r %r", mesh.vertices),
        _format_rows("vt %.6f %.6f", mesh.uvs[is_corner]),
        _format_rows("vn %.5f %.5f %.5f", mesh.normals[is_corner]),
        _format_rows("f %d/%d/%d %d/%d/%d %d/%d/%d", references[corner_counts == 3, :3]),
        _format_rows("f %d/%d/%d %d/%d/%d %d/%d/%d %d/%d/%d", references[corner_counts == 4]),
        _format_rows("l %d %d", mesh.edges + 1),
    ]
    return "".join(chunks).encode()


def _format_rows(line_template: str, rows: Array) -> str:
    """A line for each row. One formatting operation for all is much faster than one for each."""
    template = f"{line_template}\n" * len(rows)
    return template % tuple(rows.ravel().tolist())
