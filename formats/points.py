"""Lists of points, one to a line: as a control polygon, to pass through, or to fit."""

import re
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from .. import geometry
from ..geometry import Curve
from ..geometry.arrays import Array, angle_between, extent, norm
from .document import Document, FormatError, add_note, add_shape, blaming, require_few_shapes
from .numbers import Dialect, Row, spelled
from .point_table import read_table
from .tensors import only

Mode = Literal["control", "through", "fit"]
MODES = get_args(Mode)
_UNCROSSINGS = 3
_CORNER = np.radians(60)
_SETTING = re.compile(r"^# (degree|knots|periodic)\b(.*)$", re.MULTILINE)


@dataclass(frozen=True)
class PointOptions:
    mode: Mode = "control"
    degree: int | None = None
    closed: bool | None = None
    tolerance: float | None = None
    columns: str | None = None
    corner_angle: float | None = None


def read(text: str, options: PointOptions) -> Document:
    if options.mode not in MODES:
        raise FormatError(f"expected the points to be taken as one of {MODES}, got {options.mode!r}")
    document = Document()
    table = read_table(text, options.columns, document)
    if options.mode != "control" and (table[:, 3] != 1).any():
        add_note(document, "the weights were ignored: they only apply to a control polygon")
    with blaming(None):
        settings = (
            _own_settings(text, len(table)) if options.mode == "control" and options.degree is None else None
        )
        if settings and options.closed in (None, settings["periodic"]):
            add_shape(document, Curve(table[:, :3], weights=table[:, 3], **settings))
        else:
            for run in _runs(_airfoil_loop(table, document), document):
                add_shape(document, _curve(run, options))
    return document


def _curve(table: Array, options: PointOptions) -> Curve:
    points, degree = table[:, :3], 3 if options.degree is None else options.degree
    returns = len(points) > 3 and bool(norm(points[-1] - points[0]) <= 1e-9 * extent(points))
    closed = returns if options.closed is None else options.closed
    if options.mode == "through":
        corners = _corners(points[:-1] if closed and returns else points, closed, options.corner_angle)
        curve = geometry.interpolate(points, degree, closed=closed, corners=corners)
        # The sides of a trailing edge lie so close that the least overshoot crosses them.
        for _ in range(
            _UNCROSSINGS if len(corners) and options.corner_angle is None and _is_simple(points) else 0
        ):
            if not len(crossings := geometry.intersect(curve).points):
                break
            nearest = np.argsort(norm(points - crossings[:, None]), axis=1)[:, :4]
            corners = np.append(corners, nearest)
            curve = geometry.interpolate(points, degree, closed=closed, corners=corners)
        return curve
    if options.mode == "fit":
        return geometry.fit(points, options.tolerance, degree, closed, options.corner_angle or _CORNER)
    if options.closed and returns:
        table = table[:-1]
    return Curve(
        table[:, :3], min(degree or len(table), len(table) - 1), None, table[:, 3], bool(options.closed)
    )


def _is_simple(points: Array) -> bool:
    return len(points) <= 2000 and not len(geometry.intersect(Curve(points, 1)).points)


def _corners(points: Array, closed: bool, angle: float | None) -> Array:
    """Without an angle, only a trailing edge: a loop's seam, if it turns far more than its neighbours."""
    kept = np.flatnonzero(np.append(True, np.diff(points, axis=0).any(axis=1)))
    steps = np.roll(points[kept], -1, axis=0) - points[kept]
    turns = angle_between(np.roll(steps, 1, axis=0), steps)
    if angle is not None:
        return kept[turns > angle]
    if not closed or len(kept) < 5:
        return kept[:0]
    seam = np.array([0, -1])
    return kept[seam[turns[seam] > max(_CORNER, 2 * turns[1], 2 * turns[-2])]]


def _own_settings(text: str, count: int) -> dict | None:
    """The degree and knots that `write` leaves in comments."""
    found = {name: rest.split() for name, rest in _SETTING.findall(text if "# degree" in text else "")}
    dialect = Dialect("")
    if len(found.get("degree", ())) != 1 or not found["degree"][0].isdecimal():
        return None
    knots = dialect.numbers(Row(0, found["knots"])) if "knots" in found else None
    degree = dialect.whole(found["degree"][0], 0, "a degree", 1, 10 * count)
    return {"degree": degree, "knots": knots, "periodic": "periodic" in found}


def _airfoil_loop(table: Array, document: Document) -> Array:
    """Two sides that both run from one edge to the other become one loop round the nose."""
    x, steps = table[:, 0], np.diff(table[:, 0])
    if np.ptp(table[:, 2]) > 0:
        return table
    against = np.flatnonzero(steps * np.sign(np.median(steps)) < 0)
    if len(against) != 1 or abs(steps[against[0]]) < 0.9 * np.ptp(x):
        return table
    upper, lower = (side if side[0, 0] < side[-1, 0] else side[::-1] for side in np.split(table, against + 1))
    if min(len(upper), len(lower)) < 4 or max(norm(upper[k] - lower[k]) for k in (0, -1)) > 0.1 * np.ptp(x):
        return table
    add_note(document, "two sides of an airfoil were joined into one loop round the leading edge")
    return np.concatenate([upper[::-1], lower[int(np.array_equal(upper[0], lower[0])) :]])


def _runs(table: Array, document: Document) -> list[Array]:
    """Split a scan into its rows: smooth runs of like length, each followed by a long step back."""
    steps = np.diff(table[:, :3], axis=0)
    lengths = norm(steps)
    long = np.flatnonzero(lengths[1:-1] > 2 * np.maximum(lengths[:-2], lengths[2:])) + 1
    back = long[sum(angle_between(steps[long], steps[long + side]) for side in (-1, 1)) > np.pi]
    counts = np.diff(back + 1, prepend=0, append=len(table))
    if (
        len(counts) < 4
        or counts.min() < 3
        or counts.max() > 3 * np.median(counts)
        or np.median(angle_between(steps[:-1], steps[1:])) > np.pi / 3
    ):
        return [table]
    require_few_shapes(len(counts))
    add_note(document, f"the points form {len(counts)} rows with jumps between them; each became a curve")
    return np.split(table, back + 1)


def write(document: Document, separator: str) -> str:
    curves = only(document, (Curve,), "a point list holds one curve")
    if len(curves) != 1:
        raise FormatError(f"a point list holds one curve, got {len(curves)}; use .obj or .json")
    curve = curves[0].with_positive_weights()
    lines = []
    plain = Curve(curve.points, min(3, len(curve.points) - 1))
    table = np.column_stack([curve.points, curve.weights])
    rearranged = len(_runs(table, Document())) > 1 or _airfoil_loop(table, Document()) is not table
    if rearranged or curve.periodic or not np.array_equal(curve.knots, plain.knots):
        lines += [
            f"# degree {curve.degree}",
            f"# knots {spelled(curve.knots)}",
            *["# periodic"] * curve.periodic,
        ]
    columns = 4 if curve.rational else 3
    lines.append(separator.join("xyzw"[:columns]) if separator == "," else "# " + " ".join("xyzw"[:columns]))
    return "\n".join([*lines, *(spelled(row, separator) for row in table[:, :columns])]) + "\n"
