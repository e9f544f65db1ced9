"""Read and mesh every STEP and IGES file under a folder, and count those that agree with OpenCASCADE.

A file is right if it has every face, closed solids, and an area and a volume within 0.5% of OpenCASCADE's.
Where they differ, OpenCASCADE's fine mesh and its check of validity give a second opinion.
Each is read in a separate process, with limits on time and memory. Results are kept in the folder `records`,
so a run goes on where the last one stopped, and several can share the work.
"""

import argparse
import json
import os
import random
import resource
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from time import process_time

import numpy as np

import cad_measures
from splinewright import formats
from splinewright.formats.assembly import body_instances
from splinewright.formats.cad.iges import reading as _iges  # noqa: F401  (once, and not in each process)
from splinewright.formats.cad.step import reading as _step  # noqa: F401
from splinewright.formats.files import CAD_SUFFIXES
from splinewright.geometry.meshing import parts
from splinewright.geometry.meshing.mesh import boundary_edges

BYTES = 6 * 2**30
AGREEMENT = 0.005
# At the button's default, a thin wire lacks 1% of its volume. Where that decides, finer meshes are made.
QUALITIES = (parts.NORMAL, parts.FINE)


def mesh_figures(document: formats.Document, quality: parts.Quality) -> dict:
    """In millimetres."""
    found = {"faces": 0, "triangles": 0, "area": 0.0, "volume": 0.0, "open": 0, "notes": list(document.notes)}
    copies = Counter(body for body, _ in body_instances(document.assembly, np.eye(4)))
    for body, count in copies.items():
        mesh, faults = body.mesh, []
        if body.shapes:
            mesh, faults = parts.mesh_part(body.shapes, body.name, quality, is_solid=body.is_solid)
        found["notes"] += faults
        if mesh is None or not len(mesh.faces):
            continue
        a, b, c = 1000 * mesh.vertices[mesh.triangles].swapaxes(0, 1)
        found["faces"] += count * len(np.unique(mesh.face_shapes))
        found["triangles"] += count * len(a)
        found["area"] += count * float(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum()) / 2
        if body.is_solid:
            found["volume"] += count * 1e9 * parts.enclosed_volume(mesh)
            found["open"] += len(boundary_edges(mesh))
    return found


def differences(ours: dict, theirs: dict) -> list[str]:
    if "error" in ours:
        return [ours["error"]]
    found = [f"{ours['open']} open edges"] if ours["open"] else []
    if any("left out" in note or "not be meshed" in note for note in ours["notes"]):
        found.append("faces are missing")
    if "error" not in theirs:
        volume = sum(map(abs, theirs["volumes"]))
        for name, value in (("area", theirs["area"]), ("volume", volume)):
            if value and abs(ours[name] / value - 1) > AGREEMENT:
                found.append(f"{name} {ours[name] / value:.4f}")
    return found


def verdict_on(ours: dict, theirs: dict, their_mesh: dict | None) -> str:
    if not differences(ours, theirs):
        return "right"
    if their_mesh and "error" not in their_mesh and not differences(ours, their_mesh):
        return "right by OpenCASCADE's mesh"
    if ours.get("notes", True):
        return "reported"
    if their_mesh and their_mesh.get("valid") is False:
        return "closed, where OpenCASCADE's is invalid"
    return "SILENT"


def our_figures(path: Path, theirs: dict) -> dict:
    start = process_time()
    document = formats.load(path)
    for quality in QUALITIES:
        found = mesh_figures(document, quality)
        if quality is QUALITIES[0]:
            seconds = process_time() - start
        if found["open"] or not differences(found, theirs):
            break
    return {**found, "seconds": seconds, "fine": quality is not QUALITIES[0]}


class Records:
    """The figures of one side, by file. Each is a line of JSON, and a later one replaces an earlier."""

    def __init__(self, path: Path, seconds: int) -> None:
        self.path = path
        self.seconds = seconds
        self.by_file: dict[str, dict] = {}
        path.touch()
        self.reader = path.open()
        self.update()

    def update(self) -> None:
        self.by_file |= {record["file"]: record for record in map(json.loads, self.reader.readlines())}

    def append(self, name: str, figures: dict) -> None:
        with self.path.open("a") as file:
            file.write(json.dumps({"file": name, **figures}) + "\n")

    def measure(self, name: str, work: Callable[..., dict], *arguments: object) -> None:
        if not (child := os.fork()):
            resource.setrlimit(resource.RLIMIT_CPU, (self.seconds, self.seconds))
            resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
            try:
                self.append(name, work(*arguments))
            except Exception as error:
                self.append(name, {"error": repr(error)})
            os._exit(0)
        if os.waitpid(child, 0)[1]:
            self.append(name, {"error": "it crashed, or ran out of time"})
        self.update()


def report(ours: Records, theirs: Records, their_meshes: Records) -> None:
    counts: Counter[str] = Counter()
    for name, record in sorted(ours.by_file.items()):
        found = differences(record, theirs.by_file[name])
        verdict = verdict_on(record, theirs.by_file[name], their_meshes.by_file.get(name))
        counts[verdict] += 1
        if found:
            print(verdict, name, *found, *record.get("notes", ())[:2], sep="  ")
    print(*(f"{count} {verdict}" for verdict, count in counts.most_common()), sep=", ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("records", type=Path)
    parser.add_argument("--count", type=int, help="only so many files, in a seeded order")
    parser.add_argument("--share", type=int, nargs=2, default=(0, 1), help="take every nth file: INDEX N")
    parser.add_argument("--again", action="store_true", help="run only the files that were not right")
    parser.add_argument("--seconds", type=int, default=120, help="of processor time, for each file")
    options = parser.parse_args()
    options.records.mkdir(exist_ok=True)
    ours, theirs, their_meshes = (
        Records(options.records / f"{side}.jsonl", options.seconds)
        for side in ("ours", "peer", "peer_meshes")
    )
    paths = sorted(path for path in options.folder.rglob("*") if path.suffix.lower() in CAD_SUFFIXES)
    random.Random(0).shuffle(paths)
    index, step = options.share
    for path in paths[index : options.count : step]:
        name = str(path.relative_to(options.folder))
        is_done = name in ours.by_file
        if options.again and not (is_done and differences(ours.by_file[name], theirs.by_file[name])):
            continue
        if name not in theirs.by_file:
            theirs.measure(name, cad_measures.figures, path)
        if options.again or not is_done:
            ours.measure(name, our_figures, path, theirs.by_file[name])
        if differences(ours.by_file[name], theirs.by_file[name]) and name not in their_meshes.by_file:
            size = theirs.by_file[name].get("area", 1) ** 0.5
            their_meshes.measure(name, cad_measures.meshed_figures, path, size)
    report(ours, theirs, their_meshes)


if __name__ == "__main__":
    main()
