"""Awkward flat outlines, and what Shapely makes of them."""

import numpy as np
import shapely

from splinewright import geometry as g


def polygon(*points):
    return g.Curve(points, 1, periodic=True)


def ring(curve, steps=60):
    t = np.linspace(curve.breaks[:-1], curve.breaks[1:], 1 if curve.degree == 1 else steps, endpoint=False)
    return curve.evaluate(t.T.ravel())[:, :2]


def signed_area(curve):
    x, y = ring(curve, 400).T
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def region(curves, rule="non_zero", steps=60):
    """Shapely cuts the plane into cells, and a plain count of crossings says which are inside."""
    rings = [ring(curve, steps) for curve in curves]
    if not rings:
        return shapely.Polygon()
    lines = shapely.union_all([shapely.LineString([*points, points[0]]) for points in rings], grid_size=1e-9)
    cells = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    x, y = shapely.get_coordinates(shapely.point_on_surface(cells)).T[..., None]
    (ax, ay), (bx, by) = (
        np.concatenate(rings).T,
        np.concatenate([np.roll(points, -1, 0) for points in rings]).T,
    )
    left = (bx - ax) * (y - ay) > (by - ay) * (x - ax)
    windings = ((ay <= y) & (y < by) & left).sum(axis=1) - ((by <= y) & (y < ay) & ~left).sum(axis=1)
    return shapely.union_all(cells[windings % 2 == 1 if rule == "even_odd" else windings != 0])


def assert_same_region(ours, theirs, width):
    """They differ by less than a band of this width along the outline."""
    ours, theirs = ours.buffer(0), theirs.buffer(0)  # without stray lines
    assert shapely.symmetric_difference(ours, theirs, grid_size=1e-9).area <= width * max(theirs.length, 1e-3)


def awkward(random):
    """One outline, with coordinates rounded so that it often touches or runs along others."""
    kind, count = random.integers(6), random.integers(3, 9)
    if kind == 0:  # on a coarse lattice, crossing and touching itself
        curve = polygon(*random.integers(0, 5, (count + 1, 2)))
    elif kind == 1:  # circles that are tangent, or very nearly
        radius = random.choice([0.5, 1, 1.5]) + random.choice([0, 1e-9, -1e-7, 1e-5, -1e-4])
        curve = g.circle(radius).rotate(random.choice([0, 0.3])).move(random.integers(1, 4, 2))
    elif kind == 2:
        (left, bottom), (right, top) = random.integers(0, 2, 2), random.integers(2, 5, 2)
        box = g.fillet(polygon((left, bottom), (right, bottom), (right, top), (left, top)), 0.5)
        curve = box.with_points((box.points + random.normal(0, 1e-4, box.points.shape) * (1, 1, 0)).round(4))
    elif kind == 3:
        curve = g.Curve(random.uniform(0, 4, (count + 1, 2)).round(1), 3, periodic=True)
    elif kind == 4:  # a star that overshoots its start
        angles = np.sort(random.uniform(0, 2 * np.pi, count))
        points = (
            2 + random.uniform(0.5, 2, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        ).round(2)
        curve = polygon(*points, points[0] + 1e-3 * (points[0] - points[-1]))
    else:  # Bézier segments with corners, and handles of no length
        points = random.uniform(0, 4, (3 * min(count, 4), 2)).round(1)
        points[1] = points[0]
        curve = g.join(
            [g.Curve.bezier(points.take(range(k, k + 4), 0, mode="wrap")) for k in range(0, len(points), 3)]
        )
    return curve.reverse() if random.random() < 0.5 else curve


def started_at(curve, t):
    start, end = curve.domain
    return g.set_closed(curve.part(t, t + end - start))
