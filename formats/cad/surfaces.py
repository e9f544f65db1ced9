"""The surfaces of CAD files as exact NURBS. An endless one is made large enough for some points on it.

A frame is a 4×4 matrix whose columns are the axes and the origin.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import acos, hypot, pi, tan

import numpy as np

from ...geometry import GeometryError, Surface, arc, extrude, revolve
from ...geometry.arrays import Array, cross, extent, norm, reject, unit
from ...geometry.construction.trimmed.face_building import Bounded
from ...geometry.construction.trimmed.offset_surfaces import offset_of
from ...geometry.kernel.basis import Basis
from ...geometry.kernel.spans import joint_net, straight
from ...geometry.shapes.axis import basis_of, surface_of
from ...geometry.shapes.trims import Ring, turned_round
from .curves import Conic, Course, Line, curve_from, whole_of

#: From the control points of a face's edges to its surface.
Carrier = Callable[[Array], Surface]
_MARGIN = 0.01
_arc = lru_cache(maxsize=8)(arc)
_FARTHEST_TIP = 50  # in sizes of the face; a tip beyond that is not part of it


def frame_of(origin: Array, axis: Array | None, reference: Array | None) -> Array:
    """In plain floats, since there is one for nearly every face and edge."""
    a, b, c = (0.0, 0.0, 1.0) if axis is None else axis.tolist()
    if not (length := hypot(a, b, c)):
        raise GeometryError("An axis has no direction")
    a, b, c = a / length, b / length, c / length
    for x, y, z in [*([] if reference is None else [reference.tolist()]), (1, 0, 0), (0, 1, 0)]:
        along, size = a * x + b * y + c * z, hypot(x, y, z)
        x, y, z = x - along * a, y - along * b, z - along * c
        if (length := hypot(x, y, z)) > 1e-9 * size:
            break
    x, y, z = x / length, y / length, z / length
    return np.array(
        [
            (x, b * z - c * y, a, origin[0]),
            (y, c * x - a * z, b, origin[1]),
            (z, a * y - b * x, c, origin[2]),
            (0, 0, 0, 1),
        ]
    )


def _local(frame: Array, points: Array) -> Array:
    if not len(points):
        raise GeometryError("An endless surface has no edges")
    return (points - frame[:3, 3]) @ frame[:3, :3]


def _padded(values: Array, size: float) -> tuple[float, float]:
    low, high = values.min(), values.max()
    margin = _MARGIN * (high - low) + 1e-4 * size
    return low - margin, high + margin


def flat_patch(frame: Array, us: tuple[float, float], vs: tuple[float, float]) -> Surface:
    corners = np.array([[(u, v, 0, 1) for v in vs] for u in us]) @ frame.T
    along, across = (Basis(1, np.array(ends, float).repeat(2)) for ends in (us, vs))
    return surface_of(along, across, corners)


def on_plane(frame: Array, points: Array) -> Surface:
    local = _local(frame, points)
    size = extent(local)
    return flat_patch(frame, _padded(local[:, 0], size), _padded(local[:, 1], size))


def spun(frame: Array, profile: Array, turn: tuple[float, float] = (0, 2 * pi)) -> Surface:
    """The profile's spans are in the frame's XZ plane, and their weights agree where they meet."""
    circle, degree = _arc(1, *turn), profile.shape[1] - 1
    rows = (
        circle.homogeneous[:, None, [0, 1, 3, 3]]
        * np.concatenate([profile[0, :1], *profile[:, 1:]])[:, [0, 0, 2, 3]]
    )
    return surface_of(basis_of(circle), _bezier_basis(len(profile), degree), rows @ frame.T)


@lru_cache(maxsize=16)
def _bezier_basis(spans: int, degree: int) -> Basis:
    return Basis.from_breaks(np.linspace(0, 1, spans + 1), degree, degree, False)


def meridian(major: float, minor: float) -> Conic:
    return Conic(
        "ellipse", np.array([major, 0, 0.0]), np.array([minor, 0, 0.0]), np.array([0, 0, minor * 1.0])
    )


def slant(radius: float, angle: float) -> Line:
    return Line(np.array([radius, 0, 0.0]), np.array([tan(angle), 0, 1.0]))


def on_cone(frame: Array, radius: float, angle: float, points: Array) -> Surface:
    """Or on a cylinder. It reaches to its tip, which may be in the face without an edge that says so."""
    local, line = _local(frame, points), slant(radius, angle)
    low, high = _padded(local[:, 2], extent(local))
    tip = -radius / tan(angle) if angle else np.inf
    if abs(tip - (low + high) / 2) < _FARTHEST_TIP * extent(local):
        low, high = (tip, high) if tip < (low + high) / 2 else (low, tip)
    return spun(frame, straight(line.at(low), line.at(high)))


def on_sphere(frame: Array, radius: float, _points: Array) -> Surface:
    return spun(frame, meridian(0, radius).arc(-pi / 2, pi / 2))


def on_torus(frame: Array, major: float, minor: float, points: Array) -> Surface:
    """Of one that passes through its axis, the outside or the inside, whichever the points are on."""
    if abs(major) > minor * (1 + 1e-7):
        return spun(frame, meridian(abs(major), minor).arc(0, 2 * pi))
    local = _local(frame, points) if len(points) else np.array([[major + minor, 0, 0]])
    # Only some control points of an edge are on it.
    misses = [
        np.quantile(np.abs(np.hypot(norm(local[:, :2]) - centre, local[:, 2]) - minor), 0.4)
        for centre in (major, -major)
    ]
    centre = major if misses[0] <= misses[1] else -major
    reach = acos(float(np.clip(-centre / minor, -1, 1)))
    return spun(frame, meridian(centre, minor).arc(-reach, reach))


def _covering(course: Course, points: Array) -> Array:
    """The spans of a curve; of an endless one, as far as the feet of the points."""
    if isinstance(course, Line):
        t = (points - course.origin) @ course.way / (course.way @ course.way)
        return straight(*map(course.at, _padded(t, extent(points) / float(norm(course.way)))))
    if isinstance(course, Conic) and course.kind != "ellipse":
        return course.arc(*_padded(np.array(list(map(course.parameter, points))), 0))
    return whole_of(course)


def on_revolution(course: Course, origin: Array, axis: Array, points: Array) -> Surface:
    axis = unit(axis)
    if len(points) and isinstance(course, Line):  # turn the points into the line's half of its plane
        outward = max((reject(course.at(t) - origin, axis) for t in (0, 1)), key=norm)
        radii = norm(reject(points - origin, axis))[:, None]
        points = points - reject(points - origin, axis) + radii * unit(outward)
    return revolve(curve_from(_covering(course, points)), 2 * pi, axis, origin)


def on_extrusion(course: Course, way: Array, points: Array) -> Surface:
    way = unit(way)
    if isinstance(course, Line):
        return on_plane(frame_of(course.origin, cross(course.way, way), course.way), points)
    profile = curve_from(_covering(course, points))
    ours, theirs = profile.points @ way, _local(np.eye(4), points) @ way
    low, high = _padded(np.array([theirs.min() - ours.max(), theirs.max() - ours.min()]), extent(points))
    return extrude(profile.move(low * way), (high - low) * way)


def offset_from(carrier: Carrier, distance: float, points: Array) -> Surface:
    base = carrier(points)
    return offset_of(base, distance, 1e-5 * base.size)


def points_round(loops: Sequence[Ring]) -> Array:
    return joint_net([edge.spans for loop in loops for edge in loop]) if loops else np.empty((0, 3))


def bounded_by(carrier: Carrier, loops: Sequence[Ring], directed: bool = True) -> Bounded:
    return Bounded(carrier(points_round(loops)).with_positive_weights(), loops, directed)


def turned_face(face: Bounded) -> Bounded:
    return face._replace(surface=face.surface.reverse(0), loops=list(map(turned_round, face.loops)))
