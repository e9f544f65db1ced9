"""Where patches meet each other, and where curves meet patches."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from .. import checks
from ..arguments import Points, SignedAxis
from ..arrays import Array, best_plane, corners_round, cut_intervals, norm, unit
from ..errors import GeometryError
from ..kernel.searching import find_minima, intervals_where
from ..kernel.spans import (
    SpanBank,
    end_to_end,
    first_point,
    last_point,
    net_of,
    portion,
    reverse_spans,
    spline_from,
)
from ..limits import TOUCHING
from ..proximity import chains, clusters
from ..shapes.curve import Curve
from ..shapes.faces import smooth_faces
from ..shapes.kinds import AnyPatch, Shape, expect, shape_list, size_of
from ..shapes.lifting import lifted
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from ..shapes.trimmed import Trimmed
from ..shapes.trims import GAP
from .contours import Contours, Target, grazing

_NEARLY_STRAIGHT = 1e-3  # radians between the spans of a fit, which are then lined up
_MOST_SAMPLES = 20_000


def patch_list(patches: AnyPatch | Iterable[AnyPatch]) -> list[AnyPatch]:
    return shape_list(patches, Surface, Triangle, Trimmed)


def targets_of(patches: Iterable[AnyPatch]) -> list[Target]:
    return [Target(face) for patch in patches for face in smooth_faces(patch)]


def within_reach(face: Trimmed, targets: Iterable[Target]) -> Iterator[Target]:
    """Those whose boxes meet its own."""
    low, high = corners_round(face.points)
    return (own for own in targets if np.maximum(low - own.box[1], own.box[0] - high).max() <= own.slack)


def section(first: Shape, second: Shape) -> list[Curve]:
    """Every branch and closed loop in which two patches meet, within a millionth of their size.

    If one is a curve: the stretches of it that lie in the patch, and each crossing as a curve of no length.
    Surfaces that only graze or coincide are an error.
    """
    first, second = shape_list([first, second])
    first, second = (second, first) if isinstance(second, Curve) else (first, second)
    if isinstance(second, Curve):
        raise GeometryError("Expected a patch, got two curves; `intersect` finds where those meet")
    if not isinstance(first, Curve):
        return sections([first], [second])
    t, overlaps = piercings(first, second)
    return [
        *(Curve([point, point], 1) for point in first.evaluate(t)),
        *(first.part(*ends) for ends in overlaps),
    ]


def sections(patches: list[AnyPatch], others: list[AnyPatch]) -> list[Curve]:
    """Joined up across the seams of both."""
    targets, pieces, touching = targets_of(others), list[Array](), False
    for face in (face for patch in patches for face in smooth_faces(patch)):
        for target in within_reach(face, targets):
            contours = Contours(face, target)
            pieces += lifted(face.surface, contours.spans(True)) + _edges_on(face, target)
            touching |= contours.touching
    curves = joined_up(pieces, GAP * size_of(patches) + 4 * max(target.slack for target in targets))
    if touching and not curves:
        raise grazing()
    return curves


def _edges_on(face: Trimmed, target: Target) -> list[Array]:
    """The stretches of a face's own edges, seams included, that lie in the other."""
    found, flat = [], SpanBank([edge.spans for edge in face._edges])
    t = flat.counts[:, None] * np.linspace(0, 1, 65)

    def lies(edge: Array | int, at: Array) -> Array:
        return target.touches(face._at(flat.at(np.zeros(len(at), int) + edge, at)))

    for edge in np.flatnonzero(
        lies(np.arange(len(t)).repeat(65), t.ravel()).reshape(t.shape).sum(axis=1) > 2
    ).tolist():
        found += [
            portion(face._edges[edge].spans, *ends)
            for ends in intervals_where(partial(lies, edge), t[edge], 3)
        ]
    return lifted(face.surface, found)


def joined_up(pieces: list[Array], reach: float) -> list[Curve]:
    """Pieces that repeat another count once, and those that are a point not at all."""
    pieces = [spans for spans in pieces if np.ptp(net_of(spans), axis=0).max() > 2 * reach]
    if not pieces:
        return []
    tips = clusters(
        np.array([tip(spans) for spans in pieces for tip in (first_point, last_point)]), reach
    ).reshape(-1, 2)
    curves = [Curve._of(spline_from(spans)) for spans in pieces]
    middles = clusters(
        np.array([curve.evaluate(curve.parameter_at(curve.length() / 2)) for curve in curves]), 4 * reach
    )
    kept = np.unique(np.column_stack([np.sort(tips), middles]), axis=0, return_index=True)[1]
    return [
        _one_curve(
            [
                pieces[kept[piece]] if forward else reverse_spans(pieces[kept[piece]])
                for piece, forward in run
            ],
            closed,
        )
        for run, closed in runs_of(tips[kept])
    ]


def runs_of(tips: Array) -> list[tuple[list[tuple[int, bool]], bool]]:
    """For pieces given by the numbers of their two ends: each run, and whether it closes.

    A run lists pieces, each with whether it is passed forward. It ends where three pieces meet.
    """
    first, found = tips.max() + 1, []
    middles = first + np.arange(len(tips))
    for run, closed in chains(np.concatenate([np.column_stack([tips[:, end], middles]) for end in (0, 1)])):
        run = np.roll(run, int(run[0] >= first))
        steps = [
            (int(piece), bool(tips[piece, 0] == tip))
            for tip, piece in zip(run[::2], run[1::2] - first, strict=False)
        ]
        found.append((steps, closed or bool(run[0] == run[-1])))
    return found


def _one_curve(pieces: list[Array], closed: bool) -> Curve:
    spans = end_to_end(pieces)
    nets, joints = spans[..., :3] / spans[..., 3:], np.arange(1 - closed, len(spans))
    meeting = nets[joints - 1, -1] = nets[joints, 0] = (nets[joints - 1, -1] + nets[joints, 0]) / 2
    if spans.shape[1] > 3:
        arriving, leaving = meeting - nets[joints - 1, -2], nets[joints, 1] - meeting
        smooth = norm(unit(arriving) - unit(leaving)) < _NEARLY_STRAIGHT
        ways = unit(arriving + leaving)[smooth]
        nets[joints[smooth] - 1, -2] = meeting[smooth] - norm(arriving)[smooth, None] * ways
        nets[joints[smooth], 1] = meeting[smooth] + norm(leaving)[smooth, None] * ways
    spline = spline_from(np.concatenate([nets * spans[..., 3:], spans[..., 3:]], axis=2))
    return Curve._of(spline.close() if closed and abs(spline.rows[-1, 3] - 1) < 1e-9 else spline)


def piercings(curve: Curve, patch: AnyPatch, slack: float = 0.0) -> tuple[Array, Array]:
    """Where a curve crosses or touches a patch, and rows (start, end) where it lies in it."""
    singles, overlaps = [np.empty(0)], [np.empty((0, 2))]
    for target in targets_of([patch]):
        t = cut_intervals(curve.breaks, max(4 * curve.degree, 128 // len(curve.breaks)))
        lying = intervals_where(lambda at, target=target: target.touches(curve.evaluate(at), slack), t, 3)  # type: ignore[misc]
        found = _nearest_passes(curve, target, t)
        singles.append(found[target.touches(curve.evaluate(found), slack)])
        overlaps.append(lying)
    t, lying = np.sort(np.concatenate(singles)), np.concatenate(overlaps)
    margin = 1e-4 * np.ptp(curve.domain)
    t = t[~((t[:, None] > lying[:, 0] - margin) & (t[:, None] < lying[:, 1] + margin)).any(axis=1)]
    labels = (
        clusters(curve.evaluate(t), 10 * TOUCHING * max(curve.size, patch.size))
        if len(t)
        else np.empty(0, int)
    )
    return t[np.unique(labels)], lying[np.argsort(lying[:, 0])]


def _nearest_passes(curve: Curve, target: Target, t: Array) -> Array:
    for _ in range(8):
        points = curve.evaluate(t)
        distances, steps = target.measure(points)[2], norm(np.diff(points, axis=0))
        close = (distances[1:] + distances[:-1] <= 1.5 * steps) & (
            steps > 1e-3 * min(target.width, curve.size)
        )
        if not close.any() or len(t) > _MOST_SAMPLES:
            break
        t = cut_intervals(t, 1 + 3 * close)
    points = curve.evaluate(t)
    distances, steps = target.measure(points)[2], np.pad(norm(np.diff(points, axis=0)), 1)
    around = np.pad(distances, 1, constant_values=np.inf)
    dips = np.flatnonzero(
        (distances <= around[:-2]) & (distances < around[2:]) & (distances <= steps[1:] + steps[:-1])
    )
    if not len(dips):
        return np.empty(0)
    return find_minima(
        lambda at: target.measure(curve.evaluate(at.ravel()))[2].reshape(at.shape),
        t[(dips - 1).clip(0)],
        t[(dips + 1).clip(max=len(t) - 1)],
    )


def wall_through(curve: Curve, direction: SignedAxis | Points | None, patches: list[AnyPatch]) -> Surface:
    """The curve drawn out both ways, past the patches. By default, square to its own plane."""
    curve = curve.with_positive_weights()
    if direction is None:
        centre, axes = best_plane(curve.points)
        spreads = np.linalg.svd(curve.points - centre, compute_uv=False)
        if len(spreads) < 3 or spreads[1] <= TOUCHING * spreads[0] or spreads[2] > 1e-4 * spreads[0]:
            raise GeometryError(
                "Expected a direction in which to project a curve that is straight, or not flat"
            )
        direction = axes[2]
    way = checks.axis_vector(direction, "the direction")
    depths, own = np.concatenate([patch.points.reshape(-1, 3) for patch in patches]) @ way, curve.points @ way
    flat = curve.homogeneous.copy()
    flat[:, :3] -= flat[:, 3:] * own[:, None] * way
    if Curve._of(curve._spline._replace(rows=flat)).size <= TOUCHING * curve.size:
        raise GeometryError("The curve runs along the direction in which it is projected")
    ends = np.array([depths.min(), depths.max()]) + np.array([-0.05, 0.05]) * size_of(patches)
    rows = flat[:, None] + flat[:, None, 3:] * np.pad(np.outer(ends, way), ((0, 0), (0, 1)))
    return Surface._of((curve._basis, Curve([(0, 0), (1, 0)], 1)._basis), rows)


def project(
    curve: Curve, patches: AnyPatch | Iterable[AnyPatch], direction: SignedAxis | Points | None = None
) -> list[Curve]:
    """The curve's images on patches, both ways along the direction: by default, square to its own plane."""
    listed = patch_list(patches)
    return sections(listed, [wall_through(expect(curve, Curve), direction, listed)])
