"""Mesh tensor and triangular patches together: divide, stitch, check, weld."""

from functools import cache
from itertools import groupby

import numpy as np

from ..arrays import Array
from ..errors import GeometryError
from ..shapes.kinds import AnyPatch
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from ..shapes.trimmed import Trimmed
from . import cells
from .density import MARGIN, Density, unsettled
from .grids import Grids
from .lattices import Lattices
from .mesh import Mesh
from .shading import corner_normals, sharp_edges
from .sheets import Sheets, grid_sheet, join_sheets, lattice_sheets, points_on
from .stitching import SheetBoundary, open_pockets, stitch
from .trimmed.sheets import trimmed_sheets
from .welding import Welded, weld

_ATTEMPTS = 8
# A patch whose stitched faces miss the tolerance is divided this much finer than the miss asks,
# since the next stitching falls elsewhere.
_OVERSHOOT = 1.3


def mesh_patches(shapes: dict[int, AnyPatch], density: Density) -> Mesh:
    # Opened up, a periodic seam is a seam like any other, and no face wraps round in UV.
    patches = [shape.clamp() if isinstance(shape, Surface) else shape for shape in shapes.values()]
    faces = {index: patch for index, patch in enumerate(patches) if isinstance(patch, Trimmed)}
    tighten, trimmed = np.ones(len(patches)), None
    for _ in range(_ATTEMPTS):
        each, plans = _divide(patches, density, tighten)
        if faces:
            trimmed = trimmed_sheets(faces, density, _open_points(each, density.weld))
            each.append(trimmed.sheets)
        sheets = join_sheets(each)
        if not len(sheets.faces):
            raise GeometryError("None of the trimmed patches can be meshed: their loops are tangled")
        rim = SheetBoundary(sheets, density.weld)
        sheets, fans = stitch(sheets, rim, patches, density.weld) if plans else (sheets, 0)
        errors = _fan_errors(sheets, patches, fans)
        missed = density.distance_load(errors) > 1
        missed[list(faces)] = False
        if density.resolution or not missed.any():
            break
        tighten[missed] *= _OVERSHOOT * density.distance_load(errors[missed])
    else:
        raise unsettled()
    density.progress(0.9)
    rim = SheetBoundary(sheets, density.weld) if fans else rim
    sheets, fans = open_pockets(sheets, rim, patches)
    welded = weld(sheets, SheetBoundary(sheets, density.weld) if fans else rim, density.weld)

    sources = np.append(np.arange(len(sheets.points)), welded.twins)
    used = np.zeros(len(sources) + 1, dtype=bool)
    used[welded.faces] = True
    used[-1] = False
    number = np.append(np.cumsum(used[:-1]) - 1, -1)
    nodes, indices = sources[used[:-1]], np.array(list(shapes))
    uvs = _uvs(welded, patches)
    missing = (
        np.union1d(trimmed.failed, np.setdiff1d(list(faces), welded.patch)) if trimmed else np.empty(0, int)
    )
    deviations = [MARGIN * float(errors.max()), trimmed.deviation if trimmed else 0.0]
    normals = cache(lambda: corner_normals(welded, patches, sheets.points.take(sources, axis=0)))
    return Mesh(
        sheets.points.take(nodes, axis=0),
        indices[sheets.patch[nodes]],
        sheets.places.take(nodes, axis=0),
        faces=number[welded.faces],
        face_shapes=indices[welded.patch],
        uvs=uvs,
        _islands=welded.patch,
        _corner_places=welded.places,
        _find_creases=lambda: number[sharp_edges(welded, uvs, patches, normals())],
        _find_normals=normals,
        _find_deviation=lambda: max(*deviations, *(plan.deviation() for plan in plans)),
        skipped=tuple(indices[missing].tolist()),
    )


def _divide(
    patches: list[AnyPatch], density: Density, tighten: Array
) -> tuple[list[Sheets], list[Grids | Lattices]]:
    surfaces = {index: patch for index, patch in enumerate(patches) if isinstance(patch, Surface)}
    triangles = {index: patch for index, patch in enumerate(patches) if isinstance(patch, Triangle)}
    sheets: dict[int, Sheets] = {}
    plans: list[Grids | Lattices] = []
    if surfaces:
        grids = Grids(list(surfaces.values()), density, tighten[list(surfaces)])
        plans.append(grids)
        for place, (index, surface) in enumerate(surfaces.items()):
            sheets[index] = grid_sheet(index, surface, *grids.parameters(place))
    if triangles:
        lattices = Lattices(list(triangles.values()), density, tighten[list(triangles)], len(patches) == 1)
        plans.append(lattices)
        # A skin has thousands, so those that are alike and follow each other are cut together.
        forms = {
            index: (steps, triangle.degree, index - place)
            for place, (steps, (index, triangle)) in enumerate(
                zip(lattices.steps.tolist(), triangles.items(), strict=True)
            )
        }
        for (steps, *_), run in groupby(triangles, forms.__getitem__):
            alike = {index: triangles[index] for index in run}
            sheets[min(alike)] = lattice_sheets(alike, steps)
    density.check_count(sum(len(sheet.faces) for sheet in sheets.values()))
    return [sheets[index] for index in sorted(sheets)], plans


def _open_points(each: list[Sheets], weld: float) -> Array:
    if not each:
        return np.empty((0, 3))
    sheets = join_sheets(each)
    rim = SheetBoundary(sheets, weld)
    return sheets.points[np.unique(rim.spot[np.append(rim.starts[rim.open], rim.ends[rim.open])])]


def _fan_errors(sheets: Sheets, patches: list[AnyPatch], fans: int) -> Array:
    """For each patch, the greatest error among the faces that stitching gave it."""
    errors = np.zeros(len(patches))
    if fans:
        triangles = sheets.faces[-fans:, :3]
        patch = sheets.patch[triangles[:, 0]]
        samples = points_on(patches, patch, cells.TRIANGLE_SAMPLES @ sheets.places[triangles])
        np.maximum.at(errors, patch, cells.triangle_errors((samples - samples[:, :1]).T))
    return errors


def _uvs(welded: Welded, patches: list[AnyPatch]) -> Array:
    domains = np.array(
        [((0, 1), (0, 1)) if isinstance(p, Triangle) else p.domain for p in patches], dtype=float
    )
    # Mirror the patches that were turned over, so that no texture comes out back to front.
    domains[welded.flipped, 0] = domains[welded.flipped, 0, ::-1]
    low, high = (
        np.tile(ends, 4).take(welded.patch, axis=0).reshape(-1, 4, 2) for ends in domains.transpose(2, 0, 1)
    )
    return (welded.places - low) / (high - low)
