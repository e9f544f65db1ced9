"""Sewing: find which coedges are the two sides of one edge.

Coedges that were made together have a key in common, and are paired unless they have been moved apart. The
rest are paired by position. For that, a coedge is first split wherever another one ends on it, so that every
pair is of whole coedges. Where more than two lie on each other, the two that fit best are paired.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, dot, groups, norm, starts_of_runs
from ..kernel.spans import portion
from ..limits import FLOAT32_GAP
from ..proximity import equal_pairs, near_pairs
from ..shapes.loops import Coedge, Loop
from ..shapes.trimmed import Trimmed
from .face_bank import FaceBank
from .topology import Brep, model_tolerance

# The ends of partners may be this many times as far apart as their middles, since several edges miss there.
_END_REACH = 3


def sew(faces: Sequence[Trimmed], bodies: Array | None = None) -> Brep:
    """The boundary representation of these faces, in their order. Faces of different `bodies` stay apart."""
    bank = FaceBank.of(faces)
    if bodies is None:
        bodies = np.zeros(len(faces), int)
    steps = bank.curves.steps
    tolerances = np.zeros(len(faces))
    for body, body_steps in groups(bodies[bank.coedge_faces[steps.curves]]):
        tolerances[bodies == body] = model_tolerance(steps.points[body_steps])
    return sew_bank(bank, tolerances, bodies)


def sew_bank(faces: FaceBank, tolerances: Array, bodies: Array) -> Brep:
    """As `sew`. Coedges meet within the `tolerances` of their faces, or within `Coedge.tolerance`."""
    sewing = _Sewing(faces, tolerances, bodies)
    if cuts := sewing.junctions():
        sewing = _Sewing(_with_coedges_split(faces, cuts), tolerances, bodies)
    sewing.pair_by_position()
    is_degenerate = (sewing.partners < 0) & (sewing.lengths <= _END_REACH * sewing.reach)
    return Brep(sewing.faces, sewing.partners, sewing.is_parallel, is_degenerate, tolerances)


def has_paired_keys(faces: Sequence[Trimmed]) -> bool:
    """Whether the faces name their edges, and use each twice. That shows them closed without sewing them."""
    keys = np.abs([coedge.key for face in faces for coedge in face._coedges])
    _, uses = np.unique(keys[keys != 0], return_counts=True)
    return len(uses) > 0 and not (uses % 2).any()


class _Sewing:
    """On construction, it pairs the coedges for which that is quick and certain."""

    def __init__(self, faces: FaceBank, tolerances: Array, bodies: Array) -> None:
        self.faces = faces
        self._curves = faces.curves
        count = len(faces.coedges)
        # All of these are (coedges,).
        self._bodies = bodies[faces.coedge_faces]
        self._least_reach = tolerances[faces.coedge_faces]
        self.reach = np.maximum(faces.tolerances, self._least_reach)
        self.lengths = self._curves.ruler.totals
        self.partners = np.full(count, -1)
        self.is_parallel = np.zeros(count, bool)
        _, edge, uses = np.unique(np.abs(faces.keys), return_inverse=True, return_counts=True)
        self._shares_key = (faces.keys != 0) & (uses[edge] > 1)

        self._pair_by_key()
        self._pair_equal_curves()

    def _pair(self, first: Array, second: Array, is_parallel: Array) -> None:
        self.partners[first] = second
        self.partners[second] = first
        self.is_parallel[first] = self.is_parallel[second] = is_parallel

    def _unpaired(self) -> Array:
        """(coedges,) flags for those that still need a partner."""
        return (self.partners < 0) & (self.lengths > self.reach)

    def _may_pair(self, first: Array, second: Array) -> Array:
        """Coedges that each have a key in common with a third belong to different edges."""
        keys = np.abs(self.faces.keys)
        keys_allow = (keys[first] == keys[second]) | ~(self._shares_key[first] & self._shares_key[second])
        return keys_allow & (self._bodies[first] == self._bodies[second])

    def _end_gaps(self, first: Array, second: Array, is_parallel: Array) -> Array:
        ends = self._curves.ends
        facing_ends = np.where(is_parallel[:, None, None], ends[second], ends[second, ::-1])
        return norm(ends[first] - facing_ends).max(axis=1, initial=0)

    def _pair_by_key(self) -> None:
        """Copies of a model have the same keys, but they follow one another, and so are paired in order."""
        keys = self.faces.keys
        keyed = np.flatnonzero(self._shares_key)
        first, second = (keyed[side] for side in equal_pairs(np.abs(keys[keyed])))
        is_parallel = keys[first] == keys[second]
        storage_gap = FLOAT32_GAP * np.abs(self._curves.ends[first]).max(axis=(1, 2), initial=0)
        reach = _END_REACH * (self.reach[first] + self.reach[second] + storage_gap)
        fits = self._may_pair(first, second) & (self._end_gaps(first, second, is_parallel) <= reach)
        first, second, is_parallel, reach = first[fits], second[fits], is_parallel[fits], reach[fits]

        # Two lines with the same ends are one. Any other pair is compared all along.
        is_line = self.faces.is_affine[self.faces.coedge_faces] & (self._curves.span_counts == 1)
        is_line &= self.faces.loops.pcurves.degrees == 1
        bent = np.flatnonzero(~(is_line[first] & is_line[second]))
        gaps = self._curves.gaps_between(first[bent], second[bent], is_parallel[bent], reach[bent] / 10)
        fits = np.ones(len(first), bool)
        fits[bent] = gaps <= reach[bent]
        self._pair(first[fits], second[fits], is_parallel[fits])

    def _pair_equal_curves(self) -> None:
        """Pair the coedges that agree at equal parameters with just one other, as conforming patches do."""
        coedges = np.flatnonzero(self._unpaired())
        if not len(coedges):
            return
        fractions = np.array([0, 0.21, 0.5, 0.79, 1])
        t = self._curves.span_counts[coedges, None] * fractions
        points = self._curves.at(coedges.repeat(len(fractions)), t.ravel()).reshape(*t.shape, 3)
        reach = self._least_reach[coedges]
        first, second = near_pairs(points[:, 2], points[:, 2], reach)
        is_alone = np.bincount(first, minlength=len(coedges)) == 2  # with itself, and with one other
        chosen = (first < second) & is_alone[first] & is_alone[second]
        first, second = first[chosen], second[chosen]
        agree_forward = norm(points[first] - points[second]).max(axis=1) <= reach[first]
        agree_backward = norm(points[first] - points[second, ::-1]).max(axis=1) <= reach[first]
        first, second = coedges[first], coedges[second]
        fits = (agree_forward | agree_backward) & self._may_pair(first, second)
        self._pair(first[fits], second[fits], ~agree_backward[fits])

    def junctions(self) -> dict[int, Array]:
        """By unpaired coedge, the ascending parameters at which other unpaired ones end on it."""
        is_unpaired = self._unpaired()
        if not is_unpaired.any():
            return {}
        sources = np.flatnonzero(is_unpaired).repeat(2)
        tips = self._curves.ends[is_unpaired].reshape(-1, 3)

        def is_clear_of_ends(tip: Array, coedge: Array) -> Array:
            return norm(self._curves.ends[coedge] - tips[tip, None]).min(axis=1) > self._least_reach[coedge]

        found = self._curves.near(tips, self.reach[sources], self.reach, is_unpaired, is_clear_of_ends)
        if not len(found.t):
            return {}
        sources = sources[found.targets]
        clearance = _END_REACH / 2 * np.maximum(self.reach[found.curves], self.reach[sources])
        lengths = self.lengths[found.curves]
        along = self._curves.ruler.fractions(found.curves, found.t) * lengths
        is_inner = (along > clearance) & (along < lengths - clearance) & self._may_pair(found.curves, sources)

        order = np.lexsort((along, found.curves))
        order = order[is_inner[order]]
        is_distinct = starts_of_runs(found.curves[order]) | (
            np.diff(along[order], prepend=0) > clearance[order]
        )
        order = order[is_distinct]
        return {coedge: found.t[order[members]] for coedge, members in groups(found.curves[order])}

    def pair_by_position(self) -> None:
        """Pair the coedges whose ends meet, and of which one has its middle on the other."""
        is_unpaired = self._unpaired()
        coedges = np.flatnonzero(is_unpaired)
        if not len(coedges):
            return
        middle_t = self._curves.ruler.parameters(coedges, np.full(len(coedges), 0.5))
        middles, directions = self._curves.jets(coedges, middle_t)
        found = self._curves.near(
            middles,
            2 * self.reach[coedges],
            2 * self.reach,
            is_unpaired,
            lambda middle, other: coedges[middle] != other,
        )
        if not len(found.t):
            return
        first, second = coedges[found.targets], found.curves
        is_parallel = dot(directions[found.targets], self._curves.jets(second, found.t)[1]) > 0
        reach = _END_REACH * np.maximum(self.reach[first], self.reach[second])
        fits = (self._end_gaps(first, second, is_parallel) <= reach) & self._may_pair(first, second)

        # Prefer, in order: equal keys, a smaller gap, a seam, opposite directions, faces nearer in the list.
        keys, faces = np.abs(self.faces.keys), self.faces.coedge_faces
        index_gaps = np.abs(faces[first] - faces[second])
        gaps = np.maximum(found.distances, self._least_reach[first])
        order = np.lexsort((index_gaps, is_parallel, index_gaps > 0, gaps, keys[first] != keys[second]))
        candidates = order[fits[order]]
        while len(candidates):
            best_ranks = np.full(len(faces), len(candidates))
            ranks = np.arange(len(candidates))
            np.minimum.at(best_ranks, np.append(first[candidates], second[candidates]), np.tile(ranks, 2))
            is_best = (best_ranks[first[candidates]] == ranks) & (best_ranks[second[candidates]] == ranks)
            best = candidates[is_best]
            self._pair(first[best], second[best], is_parallel[best])
            candidates = candidates[
                (self.partners[first[candidates]] < 0) & (self.partners[second[candidates]] < 0)
            ]


def split_coedge(coedge: Coedge, t: Array) -> list[Coedge]:
    """Its parts between these ascending parameters. They have no key, since that names the whole edge."""
    bounds = [0.0, *t.tolist(), len(coedge.spans)]
    return [
        Coedge(portion(coedge.spans, start, end), 0, coedge.tolerance)
        for start, end in zip(bounds, bounds[1:], strict=False)
    ]


def _with_coedges_split(faces: FaceBank, cuts: dict[int, Array]) -> FaceBank:
    face_loops = list(faces.face_loops)
    for face in np.unique(faces.coedge_faces[list(cuts)]).tolist():
        index = int(faces.coedge_faces.searchsorted(face))
        loops: list[Loop] = []
        for loop in face_loops[face]:
            parts: list[Coedge] = []
            for coedge in loop:
                parts += split_coedge(coedge, cuts[index]) if index in cuts else [coedge]
                index += 1
            loops.append(parts)
        face_loops[face] = loops
    return FaceBank(faces.surfaces.surfaces, face_loops)
