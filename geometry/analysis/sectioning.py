"""Where patches meet each other, and where curves meet patches."""

from collections.abc import Iterable

import numpy as np

from .. import checks
from ..arguments import Points, SignedAxis
from ..arrays import Array, best_plane, cut_intervals, norm, unit
from ..brep.face_bank import FaceBank
from ..brep.face_geometry import FaceGeometry
from ..brep.intersection.contacts import CutRule
from ..brep.intersection.curve_surface import CurveFacePairs, surface_hits
from ..brep.intersection.imprinting import imprint
from ..brep.sewing import sew
from ..brep.steps import SteppedCurves
from ..brep.subfaces import simple_faces
from ..brep.topology import model_tolerance
from ..errors import GeometryError
from ..kernel.searching import intervals_where
from ..kernel.spans import end_to_end, reverse_spans, spline_from
from ..limits import TOUCHING
from ..proximity import clusters, edge_chains
from ..shapes.curve import Curve
from ..shapes.kinds import AnyPatch, PatchSet, Shape, expect, patch_list, shape_list, size_of
from ..shapes.surface import Surface
from ..shapes.trimmed import spans_of

# Spans of a fit whose unit tangents differ by less than this are lined up.
_NEARLY_SMOOTH = 1e-3
# A curve lies in a patch where so many of its samples in a row do.
_OVERLAP_SAMPLES = 3
_MIN_CURVE_SAMPLES = 128


def grazing_error() -> GeometryError:
    return GeometryError(
        "The surfaces graze or coincide, so they have no clear line in common; move one a little"
    )


def section(first: Shape | PatchSet, second: Shape | PatchSet) -> list[Curve]:
    """Every branch and closed loop in which two patches or solids meet, within a millionth of their size.

    If one is a curve: the stretches of it that lie in the patch, and each crossing as a curve of no length.
    Surfaces that only graze or coincide are an error.
    """
    shape_list([first, second])  # type: ignore[type-var]
    if isinstance(second, Curve):
        first, second = second, first
    if isinstance(second, Curve):
        raise GeometryError("Expected a patch, got two curves; `intersect` finds where those meet")
    if not isinstance(first, Curve):
        return sections(patch_list(first), patch_list(second))
    t, overlaps = piercings(first, second)
    return [
        *(Curve([point, point], 1) for point in first.evaluate(t)),
        *(first.part(*ends) for ends in overlaps),
    ]


def sections(patches: list[AnyPatch], others: list[AnyPatch]) -> list[Curve]:
    """Where the patches meet the others, joined up across the seams of both."""
    faces, face_patches = simple_faces([*patches, *others])
    sides = (face_patches >= len(patches)).astype(int)
    rule = CutRule(np.zeros(len(faces), bool), lambda these, cutters: sides[these] != sides[cutters])
    found = imprint(sew(faces, sides), rule)
    edges = [edge for edge in found.contact_edges.tolist() if not found.is_flush_all_round(edge)]
    if not edges and found.has_tangent_contact():
        raise grazing_error()
    curves = []
    for steps, is_closed in edge_chains(found.graph.ends[edges]):
        parts = [found.graph.curves[edges[index]] for index, _ in steps]
        parts = [
            spans if is_forward else reverse_spans(spans)
            for spans, (_, is_forward) in zip(parts, steps, strict=True)
        ]
        curves.append(_one_curve(parts, is_closed))
    return curves


def _one_curve(parts: list[Array], is_closed: bool) -> Curve:
    """The parts end to end. They are made to meet exactly, and to be smooth where they nearly are."""
    spans = end_to_end(parts)
    nets = spans[..., :3] / spans[..., 3:]
    joints = np.arange(0 if is_closed else 1, len(spans))  # each is the start of that span
    meetings = (nets[joints - 1, -1] + nets[joints, 0]) / 2
    nets[joints - 1, -1] = nets[joints, 0] = meetings
    if spans.shape[1] > 3:
        arriving, leaving = meetings - nets[joints - 1, -2], nets[joints, 1] - meetings
        smooth = np.flatnonzero(norm(unit(arriving) - unit(leaving)) < _NEARLY_SMOOTH)
        tangents = unit(arriving + leaving)[smooth]
        nets[joints[smooth] - 1, -2] = meetings[smooth] - norm(arriving)[smooth, None] * tangents
        nets[joints[smooth], 1] = meetings[smooth] + norm(leaving)[smooth, None] * tangents
    spline = spline_from(np.concatenate([nets * spans[..., 3:], spans[..., 3:]], axis=2))
    weights_agree = abs(spline.rows[-1, 3] - 1) < 1e-9
    return Curve._of(spline.close() if is_closed and weights_agree else spline)


def piercings(
    curve: Curve, patches: AnyPatch | Iterable[AnyPatch], slack: float = 0.0
) -> tuple[Array, Array]:
    """The parameters at which a curve meets patches, and rows (start, end) where it lies in them."""
    geometry = FaceGeometry(FaceBank.of(simple_faces(patch_list(patches)).faces))
    tolerance = max(model_tolerance(geometry.boxes), slack)
    faces = np.arange(len(geometry.faces))

    def are_on_a_face(points: Array) -> Array:
        is_in_box = (points[:, None] >= geometry.boxes[:, 0] - tolerance) & (
            points[:, None] <= geometry.boxes[:, 1] + tolerance
        )
        point, face = np.nonzero(is_in_box.all(axis=2))
        is_close = geometry.heights(face, points[point]).distances <= tolerance
        point, face = point[is_close], face[is_close]
        return np.isin(
            np.arange(len(points)), point[geometry.are_on(face, points[point], np.full(len(face), tolerance))]
        )

    samples = cut_intervals(curve.breaks, max(4 * curve.degree, _MIN_CURVE_SAMPLES // len(curve.breaks)))
    overlaps = intervals_where(lambda t: are_on_a_face(curve.evaluate(t)), samples, _OVERLAP_SAMPLES)

    stepped = SteppedCurves.from_spans([spans_of(curve)])
    tolerances = np.full(len(faces), tolerance)
    pairs = CurveFacePairs(
        np.zeros(len(faces), int), faces, tolerances, np.column_stack([tolerances, tolerances])
    )
    hits = surface_hits(stepped, geometry, pairs)
    breaks = curve.with_positive_weights().breaks
    t = np.sort(np.append(np.interp(hits.t, np.arange(len(breaks)), breaks), curve.domain))
    t = t[are_on_a_face(curve.evaluate(t))]
    margin = 1e-4 * np.ptp(curve.domain)
    t = t[~((t[:, None] > overlaps[:, 0] - margin) & (t[:, None] < overlaps[:, 1] + margin)).any(axis=1)]
    if len(t):
        t = t[np.unique(clusters(curve.evaluate(t), 10 * max(tolerance, TOUCHING * curve.size)))]
    return t, overlaps


def wall_through(curve: Curve, direction: SignedAxis | Points | None, patches: list[AnyPatch]) -> Surface:
    """The curve extruded both ways, past the patches. By default, square to its own plane."""
    curve = curve.with_positive_weights()
    if direction is None:
        centre, axes = best_plane(curve.points)
        spreads = np.linalg.svd(curve.points - centre, compute_uv=False)
        if len(spreads) < 3 or spreads[1] <= TOUCHING * spreads[0] or spreads[2] > 1e-4 * spreads[0]:
            raise GeometryError(
                "Expected a direction in which to project a curve that is straight, or not flat"
            )
        direction = axes[2]
    axis = checks.axis_vector(direction, "the direction")
    flattened = curve.homogeneous.copy()
    flattened[:, :3] -= flattened[:, 3:] * (curve.points @ axis)[:, None] * axis
    if Curve._of(curve._spline._replace(rows=flattened)).size <= TOUCHING * curve.size:
        raise GeometryError("The curve runs along the direction in which it is projected")
    depths = np.concatenate([patch.points.reshape(-1, 3) for patch in patches]) @ axis
    ends = np.array([depths.min(), depths.max()]) + np.array([-0.05, 0.05]) * size_of(patches)
    rows = flattened[:, None] + flattened[:, None, 3:] * np.pad(np.outer(ends, axis), ((0, 0), (0, 1)))
    return Surface._of((curve._basis, Curve([(0, 0), (1, 0)], 1)._basis), rows)


def project(
    curve: Curve, patches: AnyPatch | Iterable[AnyPatch], direction: SignedAxis | Points | None = None
) -> list[Curve]:
    """The curve's images on patches, both ways along the direction: by default, square to its own plane."""
    listed = patch_list(patches)
    return sections(listed, [wall_through(expect(curve, Curve), direction, listed)])
