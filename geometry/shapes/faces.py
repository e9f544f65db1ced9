"""Take trimmed patches apart."""

from base64 import b64decode, b64encode
from typing import TypedDict

import numpy as np

from ..arrays import Array, cross2
from ..kernel.spans import SpanBank, line_span, net_of
from ..limits import TOUCHING
from ..planar.subdivision import odd_crossings
from .curve import Curve
from .kinds import AnyPatch
from .surface import Surface
from .triangle import Triangle
from .trimmed import Trimmed, as_trimmed, is_whole, outline_loops
from .trims import Edge, Ring, domain_of, paces_of


def face_of(patch: AnyPatch) -> Trimmed:
    return as_trimmed((patch.to_surface() if isinstance(patch, Triangle) else patch).with_positive_weights())


def cropped(face: Trimmed) -> Trimmed:
    """On no more of its surface than its rings need."""
    surface = face.surface
    for axis, (low, high) in enumerate(face._box.T):
        if surface._bases[axis].slack * 10 < high - low < (1 - 1e-9) * surface._bases[axis].width:
            surface = surface.part(low, high, axis)
    return Trimmed._of(surface, face._rings, face._gap)


def smooth_faces(patch: AnyPatch) -> list[Trimmed]:
    """Each on a surface without creases."""
    return [cropped(part) for part in face_of(patch)._smooth_parts()]


def seamless_faces(face: Trimmed) -> list[Trimmed]:
    """Halved in each direction in which it meets itself."""
    box, middles = face._box, []
    for axis in (0, 1):
        places = np.repeat([np.linspace(box[0], box[1], 5)], 2, axis=0)
        places[..., axis] = box[:, axis, None]
        first, last = face.surface.evaluate(*np.moveaxis(places.clip(*domain_of(face.surface)), -1, 0))
        meets = np.abs(first - last).max() <= max(face._gap, TOUCHING * face.size)
        middles.append(np.full(int(meets), box[:, axis].mean()))
    return [cropped(part) for part in face._cut_at(middles)]


def plainest(face: Trimmed, weld: float) -> Surface | Trimmed:
    """The surface itself, if that says as much."""
    return face.surface if face._gap <= weld and is_whole(face) else face


def ring_lines(ring: Ring, paces: Array) -> list[Array]:
    scaled = [edge.spans * [*paces, 1] for edge in ring]
    size = np.ptp(np.concatenate(list(map(net_of, scaled))), axis=0).max()
    return [line for _, line in SpanBank(scaled).polylines(1e-5 * size + 1e-300)]


def islands(face: Trimmed) -> list[Trimmed]:
    """One for each outer ring, which comes first, with its holes."""
    if len(face._rings) == 1:
        return [face]
    lines = [ring_lines(ring, paces_of(face.surface)) for ring in face._rings]
    areas = np.array(
        [sum(cross2(line[:-1] - ring[0][0], line[1:] - ring[0][0]).sum() for line in ring) for ring in lines]
    )
    holes, outers = np.flatnonzero(areas < 0), np.flatnonzero(areas >= 0)
    probes = np.reshape([lines[hole][0][:2].mean(axis=0) for hole in holes], (-1, 2))
    holders = np.full(len(holes), areas.argmax())
    for outer in outers[np.argsort(-areas[outers])][1:]:  # the smallest is written last
        holders[odd_crossings(probes, lines[outer])] = outer
    return [
        face._with_rings([face._rings[ring] for ring in np.append(outer, holes[holders == outer]).tolist()])
        for outer in outers
    ]


def straightened(spans: Array, paces: Array, tolerance: float) -> Array:
    """As a line, if it is one within the tolerance."""
    net = net_of(spans)
    x, y = ((net[-1] - net[0]) * paces).tolist()
    strays = np.abs((net - net[0]) @ (paces * (y, -x))).max()
    return line_span(net[0], net[-1]) if strays < tolerance * (x * x + y * y) ** 0.5 else spans


class StoredTrims(TypedDict):
    """Each edge of each ring is its key, its degree, and its rows as little-endian doubles in Base64."""

    gap: float
    rings: list[list[tuple[int, int, str]]]


def stored_trims(face: Trimmed) -> StoredTrims:
    def stored(edge: Edge) -> tuple[int, int, str]:
        return int(edge.key), edge.spans.shape[1] - 1, b64encode(edge.spans.astype("<f8").tobytes()).decode()

    return {"gap": float(face._gap), "rings": [list(map(stored, ring)) for ring in face._rings]}


def with_trims(surface: Surface, trims: StoredTrims) -> Trimmed:
    rings = [
        [
            Edge(np.frombuffer(b64decode(rows), "<f8").reshape(-1, degree + 1, 3), key)
            for key, degree, rows in ring
        ]
        for ring in trims["rings"]
    ]
    return Trimmed._of(surface, rings, trims["gap"])


def trims_as_bytes(face: Trimmed) -> bytes:
    return b"".join(edge.spans.tobytes() for edge in face._edges)


def outer_first(face: Trimmed) -> list[tuple[bool, Curve]]:
    """Its rings as curves on [0, 1], and whether each is an outer one. Its holes follow it."""
    return [(not place, loop) for island in islands(face) for place, loop in enumerate(outline_loops(island))]
