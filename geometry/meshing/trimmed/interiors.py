"""The cells of each face's grid that lie well inside its outline."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, norm, ragged, running_total
from .charts import Charts
from .rims import Rims

_CLEARANCE = 0.4  # in cells: a node nearer than this to the outline would make a thin triangle
_PROBES = 8  # to a cell, along the outline


class Interiors(NamedTuple):
    """Nodes, with their face and where they are pictured; and quads of those nodes."""

    faces: Array
    pictured: Array
    quads: Array


def interiors_of(rims: Rims, charts: Charts) -> Interiors:
    columns, rows = (lines.sizes * ~charts.flat for lines in charts.lines)
    firsts = running_total(columns * rows)
    bent = np.flatnonzero(~charts.flat[rims.faces])
    owners, starts, ends = rims.faces[bent], rims.pictured[bent], rims.pictured[rims.following[bent]]

    def node(faces: Array, counts: Array) -> Array:
        column, row = (
            values.astype(int).clip(0, sizes[faces] - 1)
            for values, sizes in zip(counts.T, (columns, rows), strict=True)
        )
        return firsts[faces] + column * rows[faces] + row

    # Along each line of nodes, add up the outline's crossings from below.
    low, high = np.ceil(np.sort([starts[:, 0], ends[:, 0]], axis=0))
    segment, step = ragged((high - low).astype(int))
    x, way = low[segment] + step, (ends - starts)[segment]
    y = np.ceil(starts[segment, 1] + (x - starts[segment, 0]) * way[:, 1] / way[:, 0])
    real = (x >= 0) & (x < columns[owners[segment]])
    windings = np.cumsum(
        np.bincount(node(owners[segment], np.column_stack([x, y]))[real], np.sign(way[real, 0]), firsts[-1])
    )

    counts = np.ceil(_PROBES * np.abs(ends - starts).max(axis=1, initial=0)).astype(int) + 1
    segment, step = ragged(counts)
    probes = starts[segment] + (step / counts[segment])[:, None] * (ends - starts)[segment]
    near = norm(probes - np.round(probes)) < _CLEARANCE
    kept, touched = windings > 0.5, np.zeros(firsts[-1], bool)
    kept[node(owners[segment[near]], np.round(probes[near]))] = False
    touched[node(owners[segment], np.floor(probes))] = True

    nodes = np.flatnonzero(kept)
    faces = firsts.searchsorted(nodes, "right") - 1
    pictured = np.column_stack(np.divmod(nodes - firsts[faces], rows[faces]))
    cells = np.flatnonzero(
        ~touched[nodes] & (pictured[:, 0] < columns[faces] - 1) & (pictured[:, 1] < rows[faces] - 1)
    )
    corners = nodes[cells, None] + rows[faces[cells], None] * (0, 1, 1, 0) + (0, 0, 1, 1)
    return Interiors(faces, pictured * 1.0, (np.cumsum(kept) - 1)[corners[kept[corners].all(axis=1)]])
