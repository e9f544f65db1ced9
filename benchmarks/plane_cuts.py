"""Cut real parts by seeded planes and cap both halves, beside OpenCASCADE.

    plane_cuts.py COUNT FOLDER... [--from FIRST]

Each cut takes a solid from the STEP files in the folders, which take turns. A cut is right if both halves are
closed solids, their volumes add up to the whole, and they agree with OpenCASCADE's where its own add up.
Where the two disagree, a fine mesh of the uncut part, clipped by the plane, decides.
"""

import argparse
import warnings
from collections import Counter
from functools import lru_cache
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
from OCP.BRepAlgoAPI import BRepAlgoAPI_Common, BRepAlgoAPI_Cut
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
from OCP.BRepGProp import BRepGProp
from OCP.BRepPrimAPI import BRepPrimAPI_MakeHalfSpace
from OCP.gp import gp_Dir, gp_Pln, gp_Pnt
from OCP.GProp import GProp_GProps
from OCP.Message import Message
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS_Shape

from splinewright import formats, geometry
from splinewright.formats.assembly import body_instances
from splinewright.geometry.arrays import groups
from splinewright.geometry.brep.face_bank import FaceBank
from splinewright.geometry.brep.sampling import SampleGrids
from splinewright.geometry.meshing.mesh import boundary_edges

MAX_FILE_BYTES = 1_500_000
# Volumes agree within this fraction of the whole: ours with each other, and with OpenCASCADE's.
SUM_ERROR = 1e-5
PEER_ERROR = 2e-3
MILLIMETRES = 1000


class Part(NamedTuple):
    solid: geometry.Solid
    #: The same solid in OpenCASCADE, if one was found
    peer: TopoDS_Shape | None


def properties_of(shape: TopoDS_Shape) -> GProp_GProps:
    properties = GProp_GProps()
    BRepGProp.VolumeProperties_s(shape, properties, 1e-6)
    return properties


@lru_cache(maxsize=64)
def bodies_in(path: Path) -> list[list[geometry.Shape]]:
    """In millimetres."""
    scale = np.diag([MILLIMETRES] * 3 + [1])
    return [
        [shape.transform(scale @ matrix) for shape in body.shapes]
        for body, matrix in body_instances(formats.load(path).assembly, np.eye(4))
    ]


@lru_cache(maxsize=64)
def peers_in(path: Path) -> list[tuple[TopoDS_Shape, GProp_GProps]]:
    reader = STEPControl_Reader()
    reader.ReadFile(str(path))
    reader.TransferRoots()
    explorer = TopExp_Explorer(reader.OneShape(), TopAbs_SOLID)
    peers = []
    while explorer.More():
        peers.append((explorer.Current(), properties_of(explorer.Current())))
        explorer.Next()
    return peers


def part_of(path: Path, rng: np.random.Generator) -> Part:
    """Raises ValueError if the body that was drawn is no closed solid."""
    bodies = bodies_in(path)
    solid = geometry.Solid(bodies[rng.integers(len(bodies))])
    low, high = geometry.bounds(solid)
    alike = [
        shape
        for shape, properties in peers_in(path)
        if abs(properties.Mass() / solid.volume - 1) < PEER_ERROR
        and np.all((low <= properties.CentreOfMass().Coord()) & (properties.CentreOfMass().Coord() <= high))
    ]
    return Part(solid, alike[0] if len(alike) == 1 else None)


def random_plane(solid: geometry.Solid, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A point and a normal. A third of the planes are square to an axis, and half of those meet a vertex."""
    low, high = geometry.bounds(solid)
    corners = np.array([vertex.point for vertex in solid.vertices])
    normal = rng.normal(size=3)
    kind = rng.integers(6)
    if kind < 2:
        normal = np.eye(3)[rng.integers(3)]
        inner = corners[np.abs((corners - (low + high) / 2) @ normal) < 0.49 * (high - low) @ normal]
        if kind == 0 and len(inner):
            return inner[rng.integers(len(inner))], normal
    normal /= np.linalg.norm(normal)
    points = np.concatenate([edge.curve.evaluate(np.linspace(0, 1, 5)) for edge in solid.edges])
    heights = points @ normal
    if np.ptp(heights) < 1e-3 * np.linalg.norm(high - low):  # all its edges lie in one such plane
        return (low + high) / 2, normal
    return points[0] + (heights.min() + rng.uniform(0.1, 0.9) * np.ptp(heights) - heights[0]) * normal, normal


def our_halves(solid: geometry.Solid, point: np.ndarray, normal: np.ndarray) -> list[geometry.Solid]:
    """The half behind the plane, and that in front. A face in the plane goes with the half it bounds."""
    low, high = geometry.bounds(solid)
    size = float(np.linalg.norm(high - low))
    centre = (low + high) / 2 - ((low + high) / 2 - point) @ normal * normal
    x_axis = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
    x_axis /= np.linalg.norm(x_axis)
    knife = geometry.plane(2 * size, 2 * size).transform(
        np.column_stack([x_axis, np.cross(normal, x_axis), normal, centre])
    )
    pieces = geometry.trim(solid, knife)
    bank = FaceBank.of(pieces)
    grids = SampleGrids(bank.surfaces, np.arange(len(pieces)), bank.uv_boxes, bank.is_affine)
    is_inside = bank.contains(grids.grids, grids.uv)
    owners = np.append(grids.grids[is_inside], bank.coedge_faces[bank.curves.steps.curves])
    heights = (np.concatenate([grids.points[is_inside], bank.curves.steps.points[:, 1]]) - point) @ normal
    sides: list[list[geometry.Shape]] = [[], []]
    for index, samples in groups(owners):
        farthest = heights[samples][np.abs(heights[samples]).argmax()]
        if abs(farthest) > 1e-6 * size:  # the lids take the place of faces that lie in the plane
            sides[int(farthest > 0)].append(pieces[index])
    return [geometry.Solid(geometry.cap(side)) for side in sides]


def meshes_closed(solid: geometry.Solid) -> bool:
    mesh = geometry.tessellate(solid)
    return not mesh.skipped and not len(boundary_edges(mesh))


def volume_in_doubt(solid: geometry.Solid) -> float:
    """The gaps that a part comes with leave this much open: a cone from across the part to each."""
    gap_area = sum(edge.tolerance * edge.curve.length() for edge in solid.edges if edge.tolerance > 1e-7)
    return gap_area * float(np.linalg.norm(np.diff(geometry.bounds(solid), axis=0))) / 3


def their_volumes(peer: TopoDS_Shape, point: np.ndarray, normal: np.ndarray) -> tuple[np.ndarray, float]:
    """Of the same two halves, and the seconds that cutting took."""
    start = perf_counter()
    face = BRepBuilderAPI_MakeFace(gp_Pln(gp_Pnt(*point), gp_Dir(*normal))).Face()
    behind = BRepPrimAPI_MakeHalfSpace(face, gp_Pnt(*(point - normal))).Solid()
    halves = [operation(peer, behind).Shape() for operation in (BRepAlgoAPI_Common, BRepAlgoAPI_Cut)]
    seconds = perf_counter() - start
    return np.array([0 if half.IsNull() else properties_of(half).Mass() for half in halves]), seconds


def mesh_volume_behind(solid: geometry.Solid, point: np.ndarray, normal: np.ndarray) -> float:
    """The sum of the cones from the point to the clipped triangles. The lid's cone is flat."""
    size = float(np.linalg.norm(np.diff(geometry.bounds(solid), axis=0)))
    mesh = geometry.tessellate(solid, 3e-5 * size)
    corners = mesh.vertices[mesh.triangles] - point
    low, middle, high = np.sort(corners @ normal, axis=1).T
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.select(
            [high <= 0, middle <= 0, low < 0],
            [1, 1 - high**2 / ((high - low) * (high - middle)), low**2 / ((low - middle) * (low - high))],
        )
    return float(shares @ np.linalg.det(corners)) / 6


def job(seed: int, folders: list[list[Path]]) -> tuple[Path, Part, np.ndarray, np.ndarray, int]:
    """Also how many bodies were drawn and passed over, as they are no closed solids to start with."""
    rng = np.random.default_rng(seed)
    paths = folders[seed % len(folders)]
    for passed_over in range(100):
        path = paths[rng.integers(len(paths))]
        try:
            part = part_of(path, rng)
        except ValueError:
            continue
        return path, part, *random_plane(part.solid, rng), passed_over
    raise SystemExit("These files hold no solids")


def step_files(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.rglob("*.step")) if path.stat().st_size <= MAX_FILE_BYTES]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--from", type=int, default=0, dest="first")
    arguments = parser.parse_args()
    Message.DefaultMessenger_s().ChangePrinters().Clear()
    warnings.simplefilter("ignore", geometry.MeshWarning)
    folders = [step_files(folder) for folder in arguments.folders]
    counts = Counter[str]()
    ratios = []
    for seed in range(arguments.first, arguments.first + arguments.count):
        path, (solid, peer), point, normal, passed_over = job(seed, folders)
        counts["bodies passed over"] += passed_over
        start = perf_counter()
        try:
            halves = our_halves(solid, point, normal)
        except geometry.GeometryError as error:
            counts["refused"] += 1
            print(f"{seed} refused {path.name}: {error}", flush=True)
            continue
        seconds = perf_counter() - start
        volumes = np.array([half.volume for half in halves])
        if not all(map(meshes_closed, halves)) and meshes_closed(solid):
            counts["a half's mesh is open"] += 1
            print(f"{seed} open mesh {path.name}", flush=True)
        is_right = abs(volumes.sum() - solid.volume) <= SUM_ERROR * solid.volume + volume_in_doubt(solid)
        theirs = None
        if peer is not None:
            theirs, their_seconds = their_volumes(peer, point, normal)
            if abs(theirs.sum() / solid.volume - 1) <= PEER_ERROR and theirs.min() > 0:
                counts["checked by OpenCASCADE"] += 1
                ratios.append(seconds / their_seconds)
                if np.abs(volumes - theirs).max() > PEER_ERROR * solid.volume:
                    counts["decided by the mesh"] += 1
                    behind = mesh_volume_behind(solid, point, normal)
                    is_right &= abs(volumes[0] - behind) <= PEER_ERROR / 10 * solid.volume
            else:
                counts["OpenCASCADE's do not add up"] += 1
        counts["right" if is_right else "WRONG"] += 1
        if not is_right:
            print(f"{seed} WRONG {path.name}: {volumes} of {solid.volume}; theirs {theirs}", flush=True)
    print(dict(counts), f"median time over OpenCASCADE's: {np.median(ratios):.1f}")


if __name__ == "__main__":
    main()
