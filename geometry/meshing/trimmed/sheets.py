"""From trimmed patches to sheets that can be welded with any others."""

from typing import NamedTuple

import numpy as np

from ...analysis.outline import Outline
from ...analysis.sewing import Sewing
from ...arrays import Array, cross, norm, unit
from ...shapes.bank import SurfaceBank
from ...shapes.trimmed import Trimmed
from ..density import Density
from ..sheets import Sheets
from .bands import Filling
from .charts import Charts
from .rims import Divider


class TrimmedSheets(NamedTuple):
    """`failed` are the numbers of the patches of which some part is missing."""

    sheets: Sheets
    deviation: float
    failed: Array


def trimmed_sheets(patches: dict[int, Trimmed], density: Density, visitors: Array) -> TrimmedSheets:
    """`visitors` are the points on the open edges of the patches that are not trimmed."""
    parts = [(number, part) for number, patch in patches.items() for part in patch._smooth_parts()]
    numbers, outline = np.array([number for number, _ in parts]), Outline([part for _, part in parts])
    sewing = Sewing(outline, density.weld)
    pointed = sewing.collapsed | ((sewing.mates >= 0) & (sewing.owners[sewing.mates] == sewing.owners))
    charts = Charts(outline, density, (np.bincount(sewing.owners, pointed) > 0) & ~outline.affine)
    density.progress(0.2)
    rims = Divider(sewing, charts, density, visitors).settled()
    density.progress(0.4)
    filling = Filling(rims, charts, outline.bank, density)
    faces, added = filling.faces(), slice(len(rims.faces), None)
    faces = faces[
        np.argsort(filling.owners[faces[:, 0]], kind="stable")
    ]  # so that touching solids stay apart
    points = np.concatenate([rims.points, outline.bank.at(filling.owners[added], filling.places[added])])
    sheets = Sheets(points, numbers[filling.owners], filling.places, faces, filling.rim_of(faces))
    return TrimmedSheets(
        sheets, float((filling.errors + rims.shifts).max()), np.unique(numbers[filling.failed])
    )


def bank_normals(patches: list[Trimmed], owners: Array, places: Array) -> Array:
    """Zero where one parameter stands still, as at a pole."""
    bank = SurfaceBank([patch.surface for patch in patches])
    _, along, across = bank.jets(owners, places)
    along, across = (
        way * (bank.high - bank.low)[owners, axis, None] for axis, way in enumerate((along, across))
    )
    normals = cross(along, across)
    return unit(normals) * (norm(normals) > 1e-6 * np.maximum(norm(along), norm(across)) ** 2)[:, None]
