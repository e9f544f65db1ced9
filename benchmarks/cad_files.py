"""Read and mesh every CAD file in a folder that has a manifest.json, beside OpenCASCADE. Words pick files."""

import json
import sys
import tracemalloc
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
from OCP.BRep import BRep_Builder
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakeCylinder
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt
from OCP.IGESControl import IGESControl_Reader
from OCP.Message import Message
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Reader, STEPControl_Writer
from OCP.TopoDS import TopoDS_Compound

from splinewright import formats, geometry


def theirs(path: Path, tolerance: float) -> float:
    start, reader = perf_counter(), (STEPControl_Reader if path.suffix == ".step" else IGESControl_Reader)()
    reader.ReadFile(str(path))
    reader.TransferRoots()
    BRepMesh_IncrementalMesh(reader.OneShape(), tolerance * 1000, False, 1.5, False)
    return perf_counter() - start


def faults(document: formats.Document, mesh: geometry.Mesh, known: dict) -> list[str]:
    triangles, vertices = mesh.triangles, 1000 * mesh.vertices
    if not len(triangles):
        return ["no faces"] * bool(known["faces"])
    a, b, c = (vertices - vertices.mean(axis=0))[triangles].swapaxes(0, 1)
    sides = np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=-1).reshape(-1, 2).astype(np.int64)
    forward, backward = sides @ (1 << 32, 1), sides @ (1, 1 << 32)
    unmatched, doubled = int((~np.isin(forward, backward)).sum()), len(forward) - len(np.unique(forward))
    area, volume = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2, (a * np.cross(b, c)).sum() / 6
    used = vertices[triangles.ravel()]
    off = (
        np.abs([used.min(axis=0), used.max(axis=0)] - np.array(known["bounds_mm"])).max()
        / known["diagonal_mm"]
    )
    closed = known["open_edges"] == known["open_edges_in_solids"] or known.get("free_edges_after_sewing") == 0
    count = sum(not isinstance(shape, geometry.Curve) for shape in document.shapes)
    found = {
        f"{count} faces of {known['faces']}": count < known["faces"],
        f"{len(mesh.skipped)} not meshed": mesh.skipped,
        f"{unmatched} open edges": closed and unmatched,
        f"{doubled} doubled edges": doubled,
        f"area {area / known['area_mm2']:.3f}": abs(area / known["area_mm2"] - 1) > 0.02,
        f"volume {volume:.4g} of {known['volume_mm3']}": closed
        and known["volume_mm3"]
        and abs(volume / known["volume_mm3"] - 1) > 0.04,
        f"bounds off by {off:.4f}": off > 1e-3,
        f"deviation {mesh.deviation / mesh.tolerance:.2f}": mesh.deviation > 1.001 * mesh.tolerance,
    }
    return [text for text, there in found.items() if there] + document.notes[:2]


def cost_of_plate(holes: int) -> np.ndarray:
    """Seconds and bytes to read and mesh one solid with about that many faces."""
    drills, builder = TopoDS_Compound(), BRep_Builder()
    builder.MakeCompound(drills)
    for hole in range(holes):
        place = gp_Ax2(gp_Pnt(5 + 10 * (hole % 10), 5 + 10 * (hole // 10), -1), gp_Dir(0, 0, 1))
        builder.Add(drills, BRepPrimAPI_MakeCylinder(place, 3, 7).Shape())
    writer = STEPControl_Writer()
    writer.Transfer(
        BRepAlgoAPI_Cut(BRepPrimAPI_MakeBox(100, holes, 5).Shape(), drills).Shape(), STEPControl_AsIs
    )
    with TemporaryDirectory() as folder:
        writer.Write(path := f"{folder}/plate.step")
        start = perf_counter()
        geometry.tessellate(formats.read(path), 1e-4)
        seconds = perf_counter() - start
        tracemalloc.start()
        geometry.tessellate(formats.read(path), 1e-4)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return np.array([seconds, peak])


def main(folder: Path, words: list[str]) -> None:
    Message.DefaultMessenger_s().ChangePrinters().Clear()
    warnings.simplefilter("ignore", geometry.MeshWarning)
    totals = {kind: np.zeros(5) for kind in ("step", "iges")}
    for name, entry in json.loads((folder / "manifest.json").read_text()).items():
        if words and not any(word in name for word in words):
            continue
        known, start = entry["opencascade"], perf_counter()
        document, tolerance = formats.load(folder / name), known["diagonal_mm"] / 1e6
        read = perf_counter()
        mesh = geometry.tessellate(document.shapes, tolerance)
        row = (
            read - start,
            perf_counter() - read,
            theirs(folder / name, tolerance),
            len(mesh.triangles),
            known["triangles"],
        )
        totals[name[:4]] += row
        print(
            f"{name:44} {'{:5.2f} + {:5.2f} s / {:5.2f} s {:6} / {:6}'.format(*row)}",
            *faults(document, mesh, known),
            sep="  ",
            flush=True,
        )
    for kind, (reading, meshing, peer, ours, others) in totals.items():
        print(
            f"{kind}: {reading:.1f} + {meshing:.1f} s against {peer:.1f} s; "
            f"{ours:,.0f} triangles against {others:,.0f}"
        )
    if not words:
        time, memory = cost_of_plate(1000) / cost_of_plate(100)
        print(f"ten times the faces: {time:.1f} times the time, {memory:.1f} times the memory")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
