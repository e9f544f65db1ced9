"""Lists of points, one to a line: as a control polygon, to pass through, or to fit.

Here a `table` is an (n, 4) array of points and weights (x, y, z, w).
"""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from .. import geometry
from ..geometry import Curve
from ..geometry.arrays import Array, angle_between, extent, norm
from .document import Document, FormatError, add_note, add_shape, as_format_error, require_few_shapes
from .numbers import Dialect, Row, format_numbers
from .point_table import read_table
from .tensors import require_kinds

Mode = Literal["control", "through", "fit"]
MODES = get_args(Mode)

_DEFAULT_DEGREE = 3
_DEFAULT_CORNER_ANGLE = np.radians(60)
_UNCROSSING_ROUNDS = 3
_CORNERS_PER_CROSSING = 4
_MAX_POINTS_TO_UNCROSS = 2000
_BASIS_COMMENT = re.compile(r"^# (degree|knots|periodic)\b(.*)$", re.MULTILINE)


@dataclass(frozen=True)
class PointOptions:
    """The keywords of `load` that apply to point lists."""

    mode: Mode = "control"
    degree: int | None = None
    closed: bool | None = None
    tolerance: float | None = None
    columns: str | None = None
    corner_angle: float | None = None


class _CommentedBasis(NamedTuple):
    """What `write` leaves in comments, so that a curve is read back exactly."""

    degree: int
    knots: list[float] | None
    periodic: bool


def read(text: str, options: PointOptions) -> Document:
    if options.mode not in MODES:
        raise FormatError(f"expected the points to be taken as one of {MODES}, got {options.mode!r}")
    document = Document()
    table = read_table(text, options.columns, document)
    points, weights = table[:, :3], table[:, 3]
    if options.mode != "control" and (weights != 1).any():
        add_note(document, "the weights were ignored: they only apply to a control polygon")
    with as_format_error():
        basis = None
        if options.mode == "control" and options.degree is None:
            basis = _read_basis_comments(text, len(table))
        if basis and options.closed in (None, basis.periodic):
            add_shape(document, Curve(points, basis.degree, basis.knots, weights, basis.periodic))
        else:
            for scan_line in _split_scan_lines(_join_airfoil_sides(table, document), document):
                add_shape(document, _make_curve(scan_line, options))
    return document


def _read_basis_comments(text: str, point_count: int) -> _CommentedBasis | None:
    if "# degree" not in text:
        return None
    comments = {keyword: rest.split() for keyword, rest in _BASIS_COMMENT.findall(text)}
    degree_fields = comments.get("degree", [])
    if len(degree_fields) != 1 or not degree_fields[0].isdecimal():
        return None
    dialect = Dialect("")
    knots = dialect.numbers(Row(0, comments["knots"])) if "knots" in comments else None
    degree = dialect.integer(degree_fields[0], 0, "a degree", 1, 10 * point_count)
    return _CommentedBasis(degree, knots, periodic="periodic" in comments)


def _make_curve(table: Array, options: PointOptions) -> Curve:
    points = table[:, :3]
    degree = _DEFAULT_DEGREE if options.degree is None else options.degree
    ends_coincide = len(points) > 3 and bool(norm(points[-1] - points[0]) <= 1e-9 * extent(points))
    closed = ends_coincide if options.closed is None else options.closed
    if options.mode == "through":
        distinct_points = points[:-1] if closed and ends_coincide else points
        corners = _corner_indices(distinct_points, closed, options.corner_angle)
        curve = geometry.interpolate(points, degree, closed=closed, corners=corners)
        has_trailing_edge = len(corners) > 0 and options.corner_angle is None
        if has_trailing_edge and _is_simple_polyline(points):
            return _remove_crossings(curve, points, corners, degree, closed)
        return curve
    if options.mode == "fit":
        corner_angle = options.corner_angle or _DEFAULT_CORNER_ANGLE
        return geometry.fit(points, options.tolerance, degree, closed, corner_angle)
    if options.closed and ends_coincide:
        table = table[:-1]
    bezier_degree = len(table) - 1
    degree = min(degree, bezier_degree) if degree else bezier_degree  # 0 asks for one Bézier curve
    return Curve(table[:, :3], degree, None, table[:, 3], bool(options.closed))


def _is_simple_polyline(points: Array) -> bool:
    """Whether the points are known to form a polyline that does not cross itself."""
    return len(points) <= _MAX_POINTS_TO_UNCROSS and not len(geometry.intersect(Curve(points, 1)).points)


def _remove_crossings(curve: Curve, points: Array, corners: Array, degree: int, closed: bool) -> Curve:
    """Interpolate again, with corners at the points near each self-intersection.

    The sides of a trailing edge lie so close together that the least overshoot makes them cross.
    """
    for _ in range(_UNCROSSING_ROUNDS):
        crossings = geometry.intersect(curve).points
        if not len(crossings):
            break
        distances = norm(points - crossings[:, None])  # (crossings, points)
        corners = np.append(corners, np.argsort(distances, axis=1)[:, :_CORNERS_PER_CROSSING])
        curve = geometry.interpolate(points, degree, closed=closed, corners=corners)
    return curve


def _corner_indices(points: Array, closed: bool, corner_angle: float | None) -> Array:
    """The points at which the polygon turns by more than the angle.

    Without an angle, only a trailing edge counts: the first or last point of a loop, if the polygon turns
    far more there than at the neighbouring points.
    """
    differs_from_previous = np.append(True, np.diff(points, axis=0).any(axis=1))
    indices = np.flatnonzero(differs_from_previous)
    outgoing = np.roll(points[indices], -1, axis=0) - points[indices]
    incoming = np.roll(outgoing, 1, axis=0)
    turn_angles = angle_between(incoming, outgoing)
    if corner_angle is not None:
        return indices[turn_angles > corner_angle]
    if not closed or len(indices) < 5:
        return indices[:0]
    threshold = max(_DEFAULT_CORNER_ANGLE, 2 * turn_angles[1], 2 * turn_angles[-2])
    ends = np.array([0, -1])
    return indices[ends[turn_angles[ends] > threshold]]


def _join_airfoil_sides(table: Array, document: Document) -> Array:
    """Join two sides that both run from one edge of an airfoil to the other, round the leading edge.

    Any other table is returned itself.
    """
    if np.ptp(table[:, 2]) > 0:
        return table
    x_steps = np.diff(table[:, 0])
    chord = np.ptp(table[:, 0])
    # Between the sides there is a single step against the usual direction, of nearly the whole chord.
    back_steps = np.flatnonzero(x_steps * np.sign(np.median(x_steps)) < 0)
    if len(back_steps) != 1 or abs(x_steps[back_steps[0]]) < 0.9 * chord:
        return table
    upper, lower = map(_from_leading_edge, np.split(table, back_steps + 1))
    if min(len(upper), len(lower)) < 4:
        return table
    widest_gap = max(norm(upper[0] - lower[0]), norm(upper[-1] - lower[-1]))
    if widest_gap > 0.1 * chord:
        return table
    add_note(document, "two sides of an airfoil were joined into one loop round the leading edge")
    if np.array_equal(upper[0], lower[0]):
        lower = lower[1:]
    return np.concatenate([upper[::-1], lower])


def _from_leading_edge(side: Array) -> Array:
    return side if side[0, 0] < side[-1, 0] else side[::-1]


def _split_scan_lines(table: Array, document: Document) -> list[Array]:
    """Split a scan into its lines: smooth runs of similar length, each followed by a long step back."""
    steps = np.diff(table[:, :3], axis=0)
    lengths = norm(steps)
    long_steps = np.flatnonzero(lengths[1:-1] > 2 * np.maximum(lengths[:-2], lengths[2:])) + 1
    turns_before = angle_between(steps[long_steps], steps[long_steps - 1])
    turns_after = angle_between(steps[long_steps], steps[long_steps + 1])
    line_starts = long_steps[turns_before + turns_after > np.pi] + 1
    point_counts = np.diff(line_starts, prepend=0, append=len(table))
    if len(point_counts) < 4 or point_counts.min() < 3 or point_counts.max() > 3 * np.median(point_counts):
        return [table]
    is_jagged = np.median(angle_between(steps[:-1], steps[1:])) > np.pi / 3
    if is_jagged:
        return [table]
    line_count = len(point_counts)
    require_few_shapes(line_count)
    add_note(document, f"the points form {line_count} rows with jumps between them; each became a curve")
    return np.split(table, line_starts)


def write(document: Document, separator: str) -> str:
    curves = require_kinds(document, (Curve,), "a point list holds one curve")
    if len(curves) != 1:
        raise FormatError(f"a point list holds one curve, got {len(curves)}; use .obj or .json")
    curve = curves[0].with_positive_weights()
    table = np.column_stack([curve.points, curve.weights])
    lines = []
    if _needs_basis_comments(curve, table):
        lines.append(f"# degree {curve.degree}")
        lines.append(f"# knots {format_numbers(curve.knots)}")
        if curve.periodic:
            lines.append("# periodic")
    column_names = "xyzw" if curve.rational else "xyz"
    if separator == ",":
        lines.append(",".join(column_names))
    else:
        lines.append("# " + " ".join(column_names))
    lines += [format_numbers(row, separator) for row in table[:, : len(column_names)]]
    return "\n".join(lines) + "\n"


def _needs_basis_comments(curve: Curve, table: Array) -> bool:
    """Whether `read` would make anything else of the points alone."""
    default_curve = Curve(curve.points, min(_DEFAULT_DEGREE, len(curve.points) - 1))
    would_be_split = len(_split_scan_lines(table, Document())) > 1
    if would_be_split or _join_airfoil_sides(table, Document()) is not table:
        return True
    return curve.periodic or not np.array_equal(curve.knots, default_curve.knots)
