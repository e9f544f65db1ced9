"""The surfaces of CAD files as exact NURBS.

A plane, cylinder or cone is unbounded, so the `*_covering` functions make a patch of it that is large
enough for some `points`: the control points of a face's edges.

A `placement` is a 4×4 matrix whose columns are the x, y and z axes and the origin. A surface of revolution
turns about the z axis of its placement.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import acos, atan2, hypot, pi, tan

import numpy as np

from ...geometry import GeometryError, Surface, arc, extrude, revolve
from ...geometry.arrays import Array, cross, extent, norm, reject, unit
from ...geometry.brep.face_building import BoundedSurface, with_turns
from ...geometry.construction.trimmed.offset_surfaces import offset_of
from ...geometry.kernel.basis import Basis
from ...geometry.kernel.spans import combined_net, line_span
from ...geometry.shapes.axis import basis_of, surface_of
from ...geometry.shapes.bank import closed_axes
from ...geometry.shapes.lifting import lift
from ...geometry.shapes.loops import Coedge, Loop, box_loop, domain_of, reverse_loop
from .chains import closed_loop
from .curves import CadCurve, Conic, FiniteCurve, Line, all_spans, curve_from_spans

#: Makes a face's surface from the (n, 3) control points of its edges.
SurfaceFactory = Callable[[Array], Surface]

OFFSET_TOLERANCE = 1e-5  # of the size of the surface that is offset
_RANGE_MARGIN = 0.01  # of a parameter range
_SIZE_MARGIN = 1e-4  # of a face's size, so that no range is empty
_MAX_APEX_DISTANCE = 50  # in sizes of a face: a cone's apex beyond that is not part of the face
_PARALLEL_SINE = 1e-9
_IN_PLANE = 1e-7  # a sine, or a fraction of a size
# At least this fraction of the control points of a face's edges lie on its surface.
_ON_CURVE_QUANTILE = 0.4
_ON_ELLIPSE = 1e-6  # of its size

_cached_arc = lru_cache(maxsize=8)(arc)


def placement_matrix(origin: Array, axis: Array | None, ref_direction: Array | None) -> Array:
    """The placement with z along `axis`, and x as near to `ref_direction` as it can be.

    This uses plain floats, which are faster than numpy here: nearly every face and edge has a placement.
    """
    zx, zy, zz = (0.0, 0.0, 1.0) if axis is None else axis.tolist()
    length = hypot(zx, zy, zz)
    if not length:
        raise GeometryError("An axis has no direction")
    zx, zy, zz = zx / length, zy / length, zz / length

    # Gram-Schmidt, on the first candidate for x that is not parallel to z.
    candidates = [(1.0, 0.0, 0.0), (0.0, 1.0, 0.0)]
    if ref_direction is not None:
        candidates.insert(0, ref_direction.tolist())
    for xx, xy, xz in candidates:
        candidate_length = hypot(xx, xy, xz)
        along_z = zx * xx + zy * xy + zz * xz
        xx, xy, xz = xx - along_z * zx, xy - along_z * zy, xz - along_z * zz
        length = hypot(xx, xy, xz)
        if length > _PARALLEL_SINE * candidate_length:
            break
    xx, xy, xz = xx / length, xy / length, xz / length

    return np.array(  # y is the cross product of z and x
        [
            (xx, zy * xz - zz * xy, zx, origin[0]),
            (xy, zz * xx - zx * xz, zy, origin[1]),
            (xz, zx * xy - zy * xx, zz, origin[2]),
            (0, 0, 0, 1),
        ]
    )


def _local_coordinates(placement: Array, points: Array) -> Array:
    if not len(points):
        raise GeometryError("An endless surface has no edges")
    return (points - placement[:3, 3]) @ placement[:3, :3]


def _padded_range(values: Array, size: float) -> tuple[float, float]:
    low, high = values.min(), values.max()
    margin = _RANGE_MARGIN * (high - low) + _SIZE_MARGIN * size
    return low - margin, high + margin


def planar_patch(placement: Array, u_range: tuple[float, float], v_range: tuple[float, float]) -> Surface:
    corners = np.array([[(u, v, 0, 1) for v in v_range] for u in u_range]) @ placement.T
    u_basis = Basis(1, np.array(u_range, float).repeat(2))
    v_basis = Basis(1, np.array(v_range, float).repeat(2))
    return surface_of(u_basis, v_basis, corners)


def revolved_patch(
    placement: Array, profile: Array, angle_range: tuple[float, float] = (0, 2 * pi)
) -> Surface:
    """Revolve Bézier spans in the placement's XZ plane. Their weights must agree where they meet."""
    circle = _cached_arc(1, *angle_range)
    degree = profile.shape[1] - 1
    profile_rows = np.concatenate([profile[0, :1], *profile[:, 1:]])  # each joint once
    # Homogeneous circle point (x, y, w) and profile point (r, z, v) give the point (xr, yr, wz, wv).
    rows = circle.homogeneous[:, None, [0, 1, 3, 3]] * profile_rows[:, [0, 0, 2, 3]]
    return surface_of(basis_of(circle), _bezier_basis(len(profile), degree), rows @ placement.T)


@lru_cache(maxsize=16)
def _bezier_basis(span_count: int, degree: int) -> Basis:
    return Basis.from_breaks(np.linspace(0, 1, span_count + 1), degree, degree, False)


def torus_profile(major_radius: float, minor_radius: float) -> Conic:
    """A circle in the XZ plane. With a major radius of zero it is a sphere's profile."""
    return Conic(
        "ellipse",
        centre=np.array([major_radius, 0, 0.0]),
        x_axis=np.array([minor_radius, 0, 0.0]),
        y_axis=np.array([0, 0, minor_radius * 1.0]),
    )


def cone_profile(radius: float, semi_angle: float) -> Line:
    """A line in the XZ plane, whose parameter is z. With an angle of zero it is a cylinder's profile."""
    return Line(np.array([radius, 0, 0.0]), np.array([tan(semi_angle), 0, 1.0]))


def part_of_spline(surface: Surface, u_range: Sequence[float], v_range: Sequence[float]) -> Surface:
    """In a closed direction, a range that ends before it starts runs across the seam."""
    is_closed = closed_axes(surface)
    for axis, bounds in enumerate((u_range, v_range)):
        low, high = surface.domain[axis]
        start, end = np.clip(bounds, low, high)
        if is_closed[axis] and end < start:
            surface = with_turns(surface, axis, 2)
            end += high - low
        surface = surface.part(min(start, end), max(start, end), axis)
    return surface


def plane_covering(placement: Array, points: Array) -> Surface:
    local = _local_coordinates(placement, points)
    size = extent(local)
    return planar_patch(placement, _padded_range(local[:, 0], size), _padded_range(local[:, 1], size))


def cone_covering(placement: Array, radius: float, semi_angle: float, points: Array) -> Surface:
    """A cone or a cylinder. A cone reaches its apex, which a face may contain without any edge there."""
    local = _local_coordinates(placement, points)
    profile = cone_profile(radius, semi_angle)
    low, high = _padded_range(local[:, 2], extent(local))
    middle = (low + high) / 2
    apex = -radius / tan(semi_angle) if semi_angle else np.inf
    if abs(apex - middle) < _MAX_APEX_DISTANCE * extent(local):
        if apex < middle:
            low = apex
        else:
            high = apex
    return revolved_patch(placement, line_span(profile.point_at(low), profile.point_at(high)))


def sphere_covering(placement: Array, radius: float, _points: Array) -> Surface:
    return revolved_patch(placement, torus_profile(0, radius).arc(-pi / 2, pi / 2))


def torus_covering(placement: Array, major_radius: float, minor_radius: float, points: Array) -> Surface:
    """A spindle torus crosses its axis. Of that, the outer or the inner part: whichever the points are on."""
    if abs(major_radius) > minor_radius * (1 + 1e-7):
        return revolved_patch(placement, torus_profile(abs(major_radius), minor_radius).arc(0, 2 * pi))
    if len(points):
        local = _local_coordinates(placement, points)
    else:
        local = np.array([[major_radius + minor_radius, 0, 0]])

    def typical_distance(centre_x: float) -> float:
        distances = np.abs(np.hypot(norm(local[:, :2]) - centre_x, local[:, 2]) - minor_radius)
        return np.quantile(distances, _ON_CURVE_QUANTILE)

    if typical_distance(major_radius) <= typical_distance(-major_radius):
        centre_x = major_radius
    else:
        centre_x = -major_radius
    angle_at_axis = acos(float(np.clip(-centre_x / minor_radius, -1, 1)))
    return revolved_patch(placement, torus_profile(centre_x, minor_radius).arc(-angle_at_axis, angle_at_axis))


def _spans_covering(curve: CadCurve, points: Array) -> Array:
    """All spans of a bounded curve. Of an unbounded one, enough to reach the points' projections."""
    if isinstance(curve, Line):
        t = (points - curve.origin) @ curve.direction / (curve.direction @ curve.direction)
        low, high = _padded_range(t, extent(points) / float(norm(curve.direction)))
        return line_span(curve.point_at(low), curve.point_at(high))
    if isinstance(curve, Conic) and curve.kind != "ellipse":
        t = np.array([curve.parameter_of(point) for point in points])
        return curve.arc(*_padded_range(t, 0))
    return all_spans(curve)


def revolution_covering(curve: CadCurve, origin: Array, axis: Array, points: Array) -> Surface:
    axis = unit(axis)
    if not len(points) or isinstance(curve, FiniteCurve):
        spans = all_spans(curve)
    elif isinstance(curve, Line):
        spans = _line_beside_axis(curve, origin, axis, points)
    elif curve.kind == "ellipse":
        spans = _arc_beside_axis(curve, origin, axis, points)
    else:
        spans = _open_conic_beside_axis(curve, origin, axis, points)
    return revolve(curve_from_spans(spans), 2 * pi, axis, origin)


def _line_beside_axis(line: Line, origin: Array, axis: Array, points: Array) -> Array:
    """The part of a line that sweeps the points. If it meets the axis nearby, it ends there."""
    offset, outward = reject(line.origin - origin, axis), reject(line.direction, axis)
    rise, run = float(line.direction @ axis), float(norm(outward))
    nearest_t = -float(offset @ outward) / run**2 if run else np.inf
    miss = float(norm(offset + nearest_t * outward)) if run else np.inf
    if abs(rise) > _IN_PLANE * run:
        t = (points - line.origin) @ axis / rise
    else:  # it sweeps a plane, from the side on which its origin lies
        radii = norm(reject(points - origin, axis))
        t = nearest_t + np.sqrt((radii**2 - miss**2).clip(0)) / run * (1 if nearest_t <= 0 else -1)
    size = extent(points)
    size_in_t = size / hypot(rise, run)
    low, high = _padded_range(t, size_in_t)
    middle = (low + high) / 2
    if miss <= _SIZE_MARGIN * size and abs(nearest_t - middle) < _MAX_APEX_DISTANCE * size_in_t:
        low, high = (nearest_t, high) if nearest_t < middle else (low, nearest_t)
    return line_span(line.point_at(low), line.point_at(high))


def _open_conic_beside_axis(conic: Conic, origin: Array, axis: Array, points: Array) -> Array:
    """The part of a parabola or a hyperbola that sweeps the points. About its own axis, that is one arm."""
    is_about_own_axis = norm(cross(unit(conic.x_axis), axis)) < _IN_PLANE
    outward = unit(reject(conic.y_axis if is_about_own_axis else conic.point_at(0) - origin, axis))
    offsets = reject(points - origin, axis)
    in_plane = points - offsets + norm(offsets)[:, None] * outward
    if not is_about_own_axis:
        return _spans_covering(conic, in_plane)
    return conic.arc(0, (1 + _RANGE_MARGIN) * max(map(conic.parameter_of, in_plane)))


def _arc_beside_axis(ellipse: Conic, origin: Array, axis: Array, points: Array) -> Array:
    """An ellipse that crosses the axis sweeps two surfaces, one inside the other. This is the arc that sweeps
    the one that the points are on. If they are on both, or it does not cross, this is the whole ellipse."""
    normal = unit(cross(ellipse.x_axis, ellipse.y_axis))
    size = float(norm(ellipse.x_axis))
    offset = ellipse.centre - origin
    is_in_plane = max(abs(normal @ axis), abs(normal @ offset) / size) < _IN_PLANE
    outward = unit(cross(normal, axis))
    # The signed distance from the axis is centre + amplitude * cos(t - phase).
    centre, x, y = (float(vector @ outward) for vector in (offset, ellipse.x_axis, ellipse.y_axis))
    amplitude, phase = hypot(x, y), atan2(y, x)
    if not is_in_plane or abs(centre) > amplitude * (1 - _IN_PLANE):
        return all_spans(ellipse)

    heights = (points - origin) @ axis
    radii = norm(reject(points - origin, axis))
    to_unit_circle = np.linalg.pinv([ellipse.x_axis, ellipse.y_axis])

    def misses(side: int) -> Array:
        in_plane = heights[:, None] * axis + side * radii[:, None] * outward - offset
        return np.abs(norm(in_plane @ to_unit_circle) - 1)

    near_misses, far_misses = misses(1), misses(-1)
    is_on_near, is_on_far = near_misses < _ON_ELLIPSE, far_misses < _ON_ELLIPSE
    if (is_on_near & ~is_on_far).any() and (
        is_on_far & ~is_on_near
    ).any():  # as in a wire that is bent too tightly
        return all_spans(ellipse)
    half_width = acos(-centre / amplitude)
    if (
        np.quantile(near_misses, _ON_CURVE_QUANTILE)
        <= np.quantile(far_misses, _ON_CURVE_QUANTILE) + _IN_PLANE
    ):
        return ellipse.arc(phase - half_width, phase + half_width)
    return ellipse.arc(phase + half_width, phase - half_width + 2 * pi)


def extrusion_covering(curve: CadCurve, direction: Array, points: Array) -> Surface:
    direction = unit(direction)
    if isinstance(curve, Line):
        normal = cross(curve.direction, direction)
        return plane_covering(placement_matrix(curve.origin, normal, curve.direction), points)
    profile = curve_from_spans(_spans_covering(curve, points))
    profile_heights = profile.points @ direction
    point_heights = _local_coordinates(np.eye(4), points) @ direction
    extreme_offsets = np.array(
        [point_heights.min() - profile_heights.max(), point_heights.max() - profile_heights.min()]
    )
    low, high = _padded_range(extreme_offsets, extent(points))
    return extrude(profile.move(low * direction), (high - low) * direction)


def offset_covering(make_base: SurfaceFactory, distance: float, points: Array) -> Surface:
    # The part of the base that is needed lies up to the distance away from the edges.
    base = make_base((points[:, None] + abs(distance) * np.vstack([np.eye(3), -np.eye(3)])).reshape(-1, 3))
    return offset_of(base, distance, OFFSET_TOLERANCE * base.size)


def loop_control_points(loops: Sequence[Loop]) -> Array:
    if not loops:
        return np.empty((0, 3))
    return combined_net([edge.spans for loop in loops for edge in loop])


def natural_boundary(surface: Surface) -> list[Coedge]:
    """The sides of its domain, as a loop of edges in space."""
    return closed_loop(lift(surface, [edge.spans for edge in box_loop(*domain_of(surface))]))


def bounded_face(
    make_surface: SurfaceFactory, loops: Sequence[Loop], is_directed: bool = True
) -> BoundedSurface:
    """`is_directed` says that the face is known to lie to the left of its edges."""
    return BoundedSurface(
        make_surface(loop_control_points(loops)).with_positive_weights(), loops, is_directed
    )


def flipped_face(face: BoundedSurface) -> BoundedSurface:
    """The same face with the opposite normal."""
    return face._replace(surface=face.surface.reverse(0), loops=[reverse_loop(loop) for loop in face.loops])
