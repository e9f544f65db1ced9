"""Probes with which the preview's nodes find its creases, as the control points move.

Each edge that may crease gets four sums of control vertices, taken at its middle: the point, the
derivative along the edge, and the derivative into each of its two faces.
"""

from typing import NamedTuple

import numpy as np

from .....geometry import Mesh, Shape
from .....geometry.arrays import Array
from .....geometry.kernel.stencil import Stencil
from .....geometry.meshing.crease_probes import find_crease_probes
from ..layout import LayoutEntry, stack_nets
from ..preview_nodes.attributes import ALONG_PROBE, FIRST_FACE_PROBE, POINT_PROBE, PROBES_PER_EDGE


class PartialStencil(NamedTuple):
    """A stencil that gives some of the outputs of a larger one."""

    #: (n,) the index in the larger stencil of each of its outputs.
    outputs: Array
    stencil: Stencil


def probe_stencils(
    mesh: Mesh, shapes: list[Shape], entries: list[LayoutEntry]
) -> tuple[Array, list[PartialStencil]]:
    """The (n, 2) edges that may crease, and stencils from the control vertices to their probes.

    `mesh` is that of the patches alone. Trimmed ones get no probes; their creases are found once.
    """
    if not len(mesh.faces):
        return np.empty((0, 2), int), []
    is_untrimmed = np.array([not entry.trims for entry in entries])
    edges, batches = find_crease_probes(mesh, shapes, is_untrimmed)
    stencils = []
    for batch in batches:
        shape_indices, net_of_probe = np.unique(batch.shape_indices, return_inverse=True)
        net_vertices, net_scales = stack_nets([entries[index] for index in shape_indices.tolist()])
        vertices = net_vertices[net_of_probe, batch.points]
        point, along, into_face = batch.factors * net_scales[net_of_probe, batch.points]
        first_outputs = PROBES_PER_EDGE * batch.edge_indices

        # The point and the derivative along the edge are taken from its first face only.
        in_first_face = batch.sides == 0
        for probe, factors in ((POINT_PROBE, point), (ALONG_PROBE, along)):
            stencil = Stencil(vertices[:, in_first_face], factors[:, in_first_face])
            stencils.append(PartialStencil(first_outputs[in_first_face] + probe, stencil))
        outputs = first_outputs + FIRST_FACE_PROBE + batch.sides
        stencils.append(PartialStencil(outputs, Stencil(vertices, into_face)))
    return edges, stencils
