"""Exact shapes about the origin, with Z as their axis. Move them with `transform`."""

import numpy as np

from .. import checks
from ..arguments import Pair, Points, SignedAxis
from ..arrays import Array, angle_between, dot, norm, reject
from ..errors import GeometryError
from ..kernel import simplex
from ..kernel.adaptive import fit_function, with_unit_weights
from ..kernel.basis import Basis
from ..kernel.spline import Spline
from ..limits import MAX_TRIANGLE_DEGREE
from ..shapes.curve import Curve
from ..shapes.kinds import expect
from ..shapes.net import premultiplied
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle

_UPRIGHT = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])  # takes the XY plane to the XZ plane


def line(start: Points, end: Points) -> Curve:
    """The straight curve of degree 1 between two points."""
    return Curve([checks.points(start, 0, "the start"), checks.points(end, 0, "the end")], 1)


def arc(radius: float = 1.0, start: float = 0.0, end: float = np.pi / 2) -> Curve:
    """Part of a circle between two angles (radians). A full turn is periodic."""
    radius, start = checks.positive(radius, "the radius"), checks.number(start, "the start")
    sweep = checks.number(end, "the end") - start
    if not 0 < abs(sweep) <= 2 * np.pi + 1e-6:
        raise GeometryError(f"Expected an angle of up to one turn, and not zero, got {np.degrees(sweep):g}°")
    whole = abs(sweep) > 2 * np.pi - 1e-6
    sweep = np.sign(sweep) * 2 * np.pi if whole else sweep
    spans = max(int(np.ceil(abs(sweep) / (np.pi / 2) - 1e-6)), 1)
    angles = start + np.linspace(0, sweep, 2 * spans + 1)
    rows = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles, np.ones(len(angles))])
    rows[np.abs(rows) < 1e-15] = 0
    rows[1::2, 3] = np.cos(sweep / spans / 2)
    spline = Spline(
        Basis.from_breaks(np.linspace(0, 1, spans + 1), 2, 2, False), rows * [radius, radius, 1, 1]
    )
    return Curve._of(spline.close() if whole else spline)


def circle(radius: float = 1.0) -> Curve:
    """A periodic circle in the XY plane, anticlockwise from +X."""
    return arc(radius, 0, 2 * np.pi)


def ellipse(radius_x: float = 2.0, radius_y: float = 1.0) -> Curve:
    """A periodic ellipse in the XY plane."""
    return circle().transform(
        np.diag([checks.positive(radius_x, "the X radius"), checks.positive(radius_y, "the Y radius"), 1])
    )


def conic(start: Points, apex: Points, end: Points, weight: float = 1.0) -> Curve:
    """Part of an ellipse (weight below one), a parabola (one) or a hyperbola (above one)."""
    points = np.array([checks.points(point, 0) for point in (start, apex, end)])
    weight = checks.number(weight, "the weight")
    if weight <= -1 or weight == 0:
        raise GeometryError(f"Expected a weight above -1 and not zero, got {weight:g}")
    return Curve.from_homogeneous(premultiplied(points, np.array([1, weight, 1])), 2)


def helix(
    radius: float = 1.0,
    height: float = 2.0,
    turns: float = 3.0,
    tolerance: float | None = None,
    end_radius: float | None = None,
) -> Curve:
    """A smooth cubic within the tolerance; no NURBS is a helix. Negative turns wind left-handed."""
    radius, height = checks.positive(radius, "the radius"), checks.number(height, "the height")
    last = radius if end_radius is None else checks.not_negative(end_radius, "the end radius")
    turns = checks.number(turns, "the turns")
    if not 0 < abs(turns) <= 1000:
        raise GeometryError(f"Expected turns up to the limit of 1,000, and not zero, got {turns:g}")
    slack = checks.tolerance(tolerance, 1e-4 * max(radius, last))

    def points(t: Array) -> Array:
        angle, reach = 2 * np.pi * turns * t, radius + (last - radius) * t
        return np.column_stack([reach * np.cos(angle), reach * np.sin(angle), height * t])

    # A cubic's error on a circle is close to r × (the angle of a span)⁴ / 720.
    spans = np.ceil(2 * np.pi * abs(turns) / min((400 * slack / max(radius, last)) ** 0.25, 1.5))
    breaks = np.linspace(0, 1, int(min(spans, 50_000)) + 1)
    return Curve._of(with_unit_weights(fit_function(points, breaks, slack)))


def plane(width: float = 2.0, depth: float = 2.0, count: Pair[int] = 2, degree: Pair[int] = 1) -> Surface:
    """A flat rectangle with so many control points each way, evenly parameterised."""
    sizes = checks.positive(width, "the width"), checks.positive(depth, "the depth")
    counts = [checks.whole(n, "the count", 2) for n in checks.pair(count, "count")]
    checks.point_count(counts[0] * counts[1])
    bases = [
        Basis.checked(n, p, None, False) for n, p in zip(counts, checks.pair(degree, "degree"), strict=True)
    ]
    runs = [size * (basis.greville - 0.5) for size, basis in zip(sizes, bases, strict=True)]
    return Surface(np.stack(np.meshgrid(*runs, indexing="ij"), axis=-1), degree)


def saddle(width: float = 2.0, depth: float = 2.0, height: float = 1.0) -> Surface:
    """The bilinear patch whose opposite corners are raised and lowered."""
    lift = checks.number(height, "the height") / 2 * np.array([[1, -1], [-1, 1]])
    return Surface(plane(width, depth).points + lift[..., None] * [0, 0, 1], 1)


def revolve(
    curve: Curve, angle: float = 2 * np.pi, axis: SignedAxis | Points = (0, 0, 1), centre: Points = (0, 0, 0)
) -> Surface:
    """Spin a curve about an axis through a centre. u runs round, and v along the curve."""
    axis, centre = checks.axis_vector(axis), checks.points(centre, 0, "the centre")
    weights = expect(curve, Curve).weights[:, None]
    offsets = curve.homogeneous[:, :3] - weights * centre
    spokes = reject(offsets, axis)
    if norm(spokes).max() <= curve._noise:
        raise GeometryError("Expected a curve beside the axis, got one that lies on it")
    turn = arc(1, 0, angle)
    x, y, _, w = turn.homogeneous.T[..., None, None]
    points = x * spokes + y * np.cross(axis, spokes) + w * (offsets - spokes + weights * centre)
    return Surface._of((turn._basis, curve._basis), np.concatenate([points, w * weights], axis=-1))


def cylinder(radius: float = 1.0, height: float = 2.0, caps: bool = False) -> Surface:
    """A cylinder; `caps` close its ends."""
    return cone(checks.positive(radius, "the radius"), height, radius, caps)


def cone(radius: float = 1.0, height: float = 2.0, top_radius: float = 0.0, caps: bool = False) -> Surface:
    """A cone with its base below; a `top_radius` cuts its tip off, and `caps` close its ends."""
    radius, top = checks.positive(radius, "the radius"), checks.not_negative(top_radius, "the top radius")
    half = checks.positive(height, "the height") / 2
    profile = [(radius, 0, -half), (top, 0, half)]
    if caps:
        profile = [(0, 0, -half), *profile, (0, 0, half)][: 4 if top else 3]
    return revolve(Curve(profile, 1))


def sphere(radius: float = 1.0) -> Surface:
    """A sphere with its poles on Z. u runs round, and v from south to north."""
    return revolve(arc(radius, -np.pi / 2, np.pi / 2).transform(_UPRIGHT))


def torus(major_radius: float = 1.0, minor_radius: float = 0.25) -> Surface:
    """A ring: a tube of `minor_radius` round a circle of `major_radius`."""
    shift = np.array([checks.positive(major_radius, "the major radius"), 0, 0])
    return revolve(circle(minor_radius).transform(np.column_stack([_UPRIGHT, shift])))


def flat_triangle(
    degree: int = 3, corners: Points = ((-1, -(3**-0.5)), (1, -(3**-0.5)), (0, 2 * 3**-0.5))
) -> Triangle:
    """A flat triangular patch with an even net."""
    degree = checks.whole(degree, "the degree", 1, MAX_TRIANGLE_DEGREE)
    return Triangle(simplex.exponents(degree) / degree @ _three(corners))


def spherical_triangle(corners: Points = ((0, 0), (0, 1), (1, 0)), radius: float = 1.0) -> Triangle:
    """The rational quadratic on a sphere that is the stereographic image of a flat triangle.

    The corners are (x, y); the image of the origin is the south pole.
    """
    first, second = _three(corners)[[[0, 0, 1, 0, 1, 2], [0, 1, 1, 2, 2, 2]], :2]
    product = dot(first, second)
    points = checks.positive(radius, "the radius") * np.column_stack([first + second, product - 1])
    return Triangle.from_homogeneous(np.column_stack([points, 1 + product]))


def _three(corners: Points) -> Array:
    points = checks.points(corners, 1, "the corners")
    if len(points) != 3:
        raise GeometryError(f"Expected three corners, got {len(points)}")
    return points


def arc_rows(ends: Array, leaving: Array, arriving: Array) -> Array:
    """Rational cubics, as four homogeneous rows each, between pairs of points with these unit tangents.

    They are arcs of circles wherever the tangents allow one.
    """
    cosines = np.cos(angle_between(leaving, arriving) / 2)[:, None]
    weights, legs = (1 + 2 * cosines) / 3, norm(ends[:, 1] - ends[:, 0])[:, None] / (1 + 2 * cosines)
    points = np.stack(
        [ends[:, 0], ends[:, 0] + legs * leaving, ends[:, 1] - legs * arriving, ends[:, 1]], axis=1
    )
    return premultiplied(points, np.hstack([1 + 0 * weights, weights, weights, 1 + 0 * weights]))
