"""Make the sections of a loft compatible: give them one basis, in which equal parameters correspond.

The result is one `Spline` whose rows are indexed [control point, section].
"""

from itertools import pairwise

import numpy as np

from ...arrays import Array, norm, running_total, segment_distance
from ...editing.joining import with_unit_ends
from ...kernel.adaptive import fit_function, with_unit_weights
from ...kernel.spline import Spline, chain, common_basis
from ...shapes.curve import Curve
from .loft_matching import (
    EVEN_FRACTIONS,
    SAMPLE_STEPS,
    SectionPairing,
    best_shift,
    corner_fractions,
    cyclic_difference,
    pair_sections,
    parameters_at_fractions,
    parameters_correspond,
    points_at_even_parameters,
    points_at_fractions,
    runs_backward,
)

# Fractions that differ by less than this are one.
_SAME_FRACTION = 1e-6


def stack_sections(sections: list[Curve]) -> Spline:
    """The sections over one basis, by degree elevation and knot insertion. Nothing is refitted."""
    splines = common_basis(
        [Spline(curve._basis, curve.homogeneous / curve.weights.max()) for curve in sections]
    )
    return Spline(splines[0].basis, np.stack([spline.rows for spline in splines], axis=1))


def align_sections(sections: list[Curve], tolerance: float, may_reverse: bool = True) -> Spline:
    """As `stack_sections`, but with their directions, seams and parameters made to correspond first.

    If their parameters do not correspond already, the sections are cut into stretches at their matched
    corners. Only curved stretches that are parameterised differently are refitted, within the tolerance.
    """
    closed = all(curve.periodic for curve in sections)
    sections = _align_directions_and_seams(sections, closed, may_reverse)
    pairings = [pair_sections(first, second, closed) for first, second in pairwise(sections)]
    if all(
        _parameterised_alike(first, second, pairing, tolerance)
        for (first, second), pairing in zip(pairwise(sections), pairings, strict=True)
    ):
        return stack_sections(sections)

    cuts = _cut_fractions(pairings, closed)
    periodic = closed and not any(pairing.corners.size for pairing in pairings)
    stretches = []
    for index, mean_width in enumerate(np.diff(cuts).mean(axis=0)):
        parts = [
            _part_between(curve, fractions[index : index + 2])
            for curve, fractions in zip(sections, cuts, strict=True)
        ]
        stretches.append(_align_stretch(parts, tolerance, periodic).rescale(0, mean_width))
    joined = stretches[0] if len(stretches) == 1 else chain(stretches)
    joined = joined.rescale(0, 1)
    return joined.close() if closed and not joined.basis.periodic else joined


def _align_directions_and_seams(sections: list[Curve], closed: bool, may_reverse: bool) -> list[Curve]:
    aligned = [sections[0]]
    for curve in sections[1:]:
        if may_reverse and runs_backward(curve, aligned[-1], closed):
            curve = curve.reverse()
        if closed:
            curve = _align_seam(curve, aligned[-1])
        aligned.append(curve)
    return aligned if closed else [curve.clamp() for curve in aligned]


def _align_seam(curve: Curve, previous: Curve) -> Curve:
    """The periodic curve with its seam moved to match the previous one's, onto a knot if one is near."""
    loop, reference = points_at_even_parameters(curve)[:-1], points_at_even_parameters(previous)[:-1]
    shift = best_shift(loop, reference, between_samples=False)
    basis = curve._basis
    seam = float(basis.snap(basis.start + shift * basis.width, 2 * basis.width / SAMPLE_STEPS))
    if seam in curve.domain:  # at one of its two ends
        return curve
    return Curve._of(curve._spline.part(seam, seam + basis.width).close())


def _parameterised_alike(first: Curve, second: Curve, pairing: SectionPairing, tolerance: float) -> bool:
    """Whether matched corners have equal parameters, and the parameters between them correspond too."""
    if pairing.corners.size:
        on_first = _fractions_of_domain(first, pairing.corners[0])
        on_second = _fractions_of_domain(second, pairing.corners[1])
        if not (np.abs(cyclic_difference(on_first, on_second)) < _SAME_FRACTION).all():
            return False
    return parameters_correspond(first, second, pairing.to_second(EVEN_FRACTIONS), tolerance)


def _fractions_of_domain(curve: Curve, fractions_of_length: Array) -> Array:
    return (parameters_at_fractions(curve, fractions_of_length) - curve.domain[0]) / curve._basis.width


def _cut_fractions(pairings: list[SectionPairing], closed: bool) -> Array:
    """(sections, cuts) the fractions of each section that correspond to an end, or to any matched corner."""
    # Carry every corner back to the first section, and then all of them forward to each of the others.
    cuts = np.empty(0)
    for pairing in reversed(pairings):
        cuts = np.append(pairing.to_first(cuts), pairing.corners[0])
    cuts = np.sort(cuts % 1)
    cuts = np.append(cuts, cuts[0] + 1) if closed and len(cuts) else np.concatenate([[0], cuts, [1]])
    by_section = [cuts[np.diff(cuts, prepend=-1) > _SAME_FRACTION]]
    for pairing in pairings:
        by_section.append(pairing.to_second(by_section[-1]))
    return np.array(by_section)


def _part_between(curve: Curve, fractions: Array) -> Curve:
    """The curve between two fractions of its length. On a periodic curve, that may cross the seam."""
    basis = curve._basis
    start, end = basis.snap(parameters_at_fractions(curve, fractions), 1e-9 * basis.width)
    is_whole = fractions[1] - fractions[0] > 1 - _SAME_FRACTION
    if curve.periodic and (end <= start or is_whole):
        end = min(end + basis.width, start + basis.width)
    return with_unit_ends(curve.part(start, end))


def _align_stretch(parts: list[Curve], tolerance: float, periodic: bool) -> Spline:
    """The sections' parts between two cuts, over one basis. `periodic` parts are whole closed sections."""
    simplified = [Curve(part.points[[0, -1]], 1) if _is_straight(part) else part for part in parts]
    if all(part.degree == 1 for part in simplified):
        return stack_sections([_polyline_by_arc_length(part) for part in simplified])
    if not periodic and all(
        parameters_correspond(first, second, EVEN_FRACTIONS, tolerance)
        for first, second in pairwise(simplified)
    ):
        return stack_sections(simplified)
    return _refit_by_arc_length(parts, tolerance, periodic)


def _is_straight(part: Curve) -> bool:
    deviation = segment_distance(part.points, part.points[0], part.points[-1]).max()
    return bool(deviation <= 1e-9 * part.size + part._noise)


def _polyline_by_arc_length(polyline: Curve) -> Curve:
    """The same polyline with its arc length as its parameter, which needs no fitting."""
    is_distinct = np.append(True, norm(np.diff(polyline.points, axis=0)) > 1e-9 * polyline.size)
    points = polyline.points[is_distinct]
    distances = running_total(norm(np.diff(points, axis=0)))
    return Curve(points, 1, np.pad(distances, 1, "edge"))


def _refit_by_arc_length(parts: list[Curve], tolerance: float, periodic: bool) -> Spline:
    """One cubic fit to all the parts, with fractions of their lengths as its parameter."""
    corners = np.sort(np.concatenate([[0, 1], *map(corner_fractions, parts)]))
    breaks = np.append(corners[:-1][np.diff(corners) > _SAME_FRACTION], 1)
    multiplicities = np.full(len(breaks), 3)  # a triple knot allows a corner
    if periodic and all(_has_smooth_seam(part) for part in parts):
        multiplicities[[0, -1]] = 1

    def points(fractions: Array) -> Array:
        return np.stack([points_at_fractions(part, fractions) for part in parts], axis=1)

    return with_unit_weights(fit_function(points, breaks, tolerance / 4, multiplicities, periodic))


def _has_smooth_seam(curve: Curve) -> bool:
    start_tangent, end_tangent = curve.tangent(curve.domain)
    return bool(norm(end_tangent - start_tangent) < 1e-3)
