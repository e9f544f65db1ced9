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

_XY_TO_XZ = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
_MAX_HELIX_SPANS = 50_000
_MAX_HELIX_SPAN_ANGLE = 1.5  # radians


def line(start: Points, end: Points) -> Curve:
    """The straight curve of degree 1 between two points."""
    return Curve([checks.points(start, 0, "the start"), checks.points(end, 0, "the end")], 1)


def arc(radius: float = 1.0, start: float = 0.0, end: float = np.pi / 2) -> Curve:
    """Part of a circle between two angles (radians). A full turn is periodic."""
    radius = checks.positive(radius, "the radius")
    start = checks.number(start, "the start")
    sweep = checks.number(end, "the end") - start
    if not 0 < abs(sweep) <= 2 * np.pi + 1e-6:
        raise GeometryError(f"Expected an angle of up to one turn, and not zero, got {np.degrees(sweep):g}°")
    is_full_turn = abs(sweep) > 2 * np.pi - 1e-6
    if is_full_turn:
        sweep = np.sign(sweep) * 2 * np.pi
    # Each span is a rational quadratic of at most a right angle. In homogeneous form its middle point is on
    # the circle too, with the cosine of half the span's angle as its weight.
    spans = max(int(np.ceil(abs(sweep) / (np.pi / 2) - 1e-6)), 1)
    angles = start + np.linspace(0, sweep, 2 * spans + 1)
    rows = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles), np.ones_like(angles)])
    rows[np.abs(rows) < 1e-15] = 0  # so that points on the axes are exact
    rows[1::2, 3] = np.cos(sweep / spans / 2)
    basis = Basis.from_breaks(np.linspace(0, 1, spans + 1), 2, 2, False)
    spline = Spline(basis, rows * [radius, radius, 1, 1])
    return Curve._of(spline.close() if is_full_turn else spline)


def circle(radius: float = 1.0) -> Curve:
    """A periodic circle in the XY plane, anticlockwise from +X."""
    return arc(radius, 0, 2 * np.pi)


def ellipse(radius_x: float = 2.0, radius_y: float = 1.0) -> Curve:
    """A periodic ellipse in the XY plane."""
    radius_x = checks.positive(radius_x, "the X radius")
    radius_y = checks.positive(radius_y, "the Y radius")
    return circle().transform(np.diag([radius_x, radius_y, 1]))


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
    radius = checks.positive(radius, "the radius")
    height = checks.number(height, "the height")
    last_radius = radius if end_radius is None else checks.not_negative(end_radius, "the end radius")
    turns = checks.number(turns, "the turns")
    if not 0 < abs(turns) <= 1000:
        raise GeometryError(f"Expected turns up to the limit of 1,000, and not zero, got {turns:g}")
    max_radius = max(radius, last_radius)
    tolerance = checks.tolerance(tolerance, 1e-4 * max_radius)

    def exact_points(t: Array) -> Array:
        angles = 2 * np.pi * turns * t
        radii = radius + (last_radius - radius) * t
        return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), height * t])

    # A cubic's error on a circle is close to r × (the angle of a span)⁴ / 720. Using 400 leaves a margin.
    span_angle = min((400 * tolerance / max_radius) ** 0.25, _MAX_HELIX_SPAN_ANGLE)
    spans = int(min(np.ceil(2 * np.pi * abs(turns) / span_angle), _MAX_HELIX_SPANS))
    return Curve._of(with_unit_weights(fit_function(exact_points, np.linspace(0, 1, spans + 1), tolerance)))


def plane(width: float = 2.0, depth: float = 2.0, count: Pair[int] = 2, degree: Pair[int] = 1) -> Surface:
    """A flat rectangle with so many control points in each direction, evenly parameterised."""
    sizes = checks.positive(width, "the width"), checks.positive(depth, "the depth")
    counts = [checks.whole(n, "the count", 2) for n in checks.pair(count, "count")]
    checks.point_count(counts[0] * counts[1])
    degrees = checks.pair(degree, "degree")
    bases = [Basis.checked(n, p, None, False) for n, p in zip(counts, degrees, strict=True)]
    # With control points at the Greville abscissae, a coordinate is a linear function of its parameter.
    x, y = (size * (basis.greville - 0.5) for size, basis in zip(sizes, bases, strict=True))
    return Surface(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1), degree)


def saddle(width: float = 2.0, depth: float = 2.0, height: float = 1.0) -> Surface:
    """The bilinear patch whose opposite corners are raised and lowered."""
    corner_heights = checks.number(height, "the height") / 2 * np.array([[1, -1], [-1, 1]])
    return Surface(plane(width, depth).points + corner_heights[..., None] * [0, 0, 1], 1)


def revolve(
    curve: Curve, angle: float = 2 * np.pi, axis: SignedAxis | Points = (0, 0, 1), centre: Points = (0, 0, 0)
) -> Surface:
    """Spin a curve about an axis through a centre. u runs round, and v along the curve."""
    axis = checks.axis_vector(axis)
    centre = checks.points(centre, 0, "the centre")
    # Work with weighted points throughout, so that a weight of zero needs no division.
    weights = expect(curve, Curve).weights[:, None]
    offsets = curve.homogeneous[:, :3] - weights * centre
    radial = reject(offsets, axis)
    if norm(radial).max() <= curve._noise:
        raise GeometryError("Expected a curve beside the axis, got one that lies on it")
    on_axis = offsets - radial + weights * centre
    # Each control point of the curve gets a copy of the unit arc, scaled to its distance from the axis.
    unit_arc = arc(1, 0, angle)
    x, y, _, w = unit_arc.homogeneous.T[..., None, None]
    points = x * radial + y * np.cross(axis, radial) + w * on_axis
    return Surface._of((unit_arc._basis, curve._basis), np.concatenate([points, w * weights], axis=-1))


def cylinder(radius: float = 1.0, height: float = 2.0, caps: bool = False) -> Surface:
    """A cylinder; `caps` close its ends."""
    return cone(checks.positive(radius, "the radius"), height, radius, caps)


def cone(radius: float = 1.0, height: float = 2.0, top_radius: float = 0.0, caps: bool = False) -> Surface:
    """A cone with its base below; a `top_radius` cuts its tip off, and `caps` close its ends."""
    radius = checks.positive(radius, "the radius")
    top_radius = checks.not_negative(top_radius, "the top radius")
    half_height = checks.positive(height, "the height") / 2
    profile = [(radius, 0, -half_height), (top_radius, 0, half_height)]
    if caps:
        profile.insert(0, (0, 0, -half_height))
    if caps and top_radius:
        profile.append((0, 0, half_height))
    return revolve(Curve(profile, 1))


def sphere(radius: float = 1.0) -> Surface:
    """A sphere with its poles on Z. u runs round, and v from south to north."""
    return revolve(arc(radius, -np.pi / 2, np.pi / 2).transform(_XY_TO_XZ))


def torus(major_radius: float = 1.0, minor_radius: float = 0.25) -> Surface:
    """A tube of `minor_radius` round a circle of `major_radius`."""
    shift = np.array([checks.positive(major_radius, "the major radius"), 0, 0])
    return revolve(circle(minor_radius).transform(np.column_stack([_XY_TO_XZ, shift])))


def flat_triangle(
    degree: int = 3, corners: Points = ((-1, -(3**-0.5)), (1, -(3**-0.5)), (0, 2 * 3**-0.5))
) -> Triangle:
    """A flat triangular patch with an even net."""
    degree = checks.whole(degree, "the degree", 1, MAX_TRIANGLE_DEGREE)
    return Triangle(simplex.exponents(degree) / degree @ _checked_corners(corners))


def spherical_triangle(corners: Points = ((0, 0), (0, 1), (1, 0)), radius: float = 1.0) -> Triangle:
    """The rational quadratic on a sphere that is the stereographic image of a flat triangle.

    The corners are (x, y); the image of the origin is the south pole.
    """
    # Each control point is the polar form of (2x, 2y, x² + y² - 1, x² + y² + 1) at a pair of corners.
    flat_corners = _checked_corners(corners)[:, :2]
    first = flat_corners[[0, 0, 1, 0, 1, 2]]
    second = flat_corners[[0, 1, 1, 2, 2, 2]]
    products = dot(first, second)
    points = checks.positive(radius, "the radius") * np.column_stack([first + second, products - 1])
    return Triangle.from_homogeneous(np.column_stack([points, 1 + products]))


def _checked_corners(corners: Points) -> Array:
    points = checks.points(corners, 1, "the corners")
    if len(points) != 3:
        raise GeometryError(f"Expected three corners, got {len(points)}")
    return points


def arc_rows(ends: Array, start_tangents: Array, end_tangents: Array) -> Array:
    """(n, 4, 4) homogeneous rows of rational cubics between (n, 2, 3) end points with these unit tangents.

    They are arcs of circles wherever the tangents allow one.
    """
    first, last = ends[:, 0], ends[:, 1]
    half_angle_cosines = np.cos(angle_between(start_tangents, end_tangents) / 2)[:, None]
    inner_weights = (1 + 2 * half_angle_cosines) / 3
    end_weights = np.ones_like(inner_weights)
    legs = norm(last - first)[:, None] / (1 + 2 * half_angle_cosines)
    points = np.stack([first, first + legs * start_tangents, last - legs * end_tangents, last], axis=1)
    return premultiplied(points, np.hstack([end_weights, inner_weights, inner_weights, end_weights]))
