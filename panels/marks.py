"""What each overlay shows, as coloured points and line segments. Nothing here draws."""

import bmesh
import numpy as np
from mathutils.geometry import convex_hull_2d

from .. import geometry
from ..geometry import Curve, Shape, Surface, Triangle, Trimmed
from ..geometry.analysis.outline import edge_segments
from ..geometry.arrays import Array, best_plane, cut_intervals, divide, extent, norm, unit
from ..geometry.shapes.kinds import size_of
from ..operators.common.feedback import Mark, segments_of, strip
from ..scene.animation.de_casteljau import level_colour, place_on
from ..scene.blender.access import of_kind, present
from ..scene.storage.items import Item, flat_points, net_edges

# Past these, an overlay would only be clutter, and slow.
MAX_SHAPES = 300
_MAX_TEETH = 400
_NET, _KNOT, _HULL, _COMB = (
    (1.0, 0.75, 0.25, 0.9),
    (0.2, 0.9, 1.0, 1.0),
    (0.55, 0.9, 0.5, 0.6),
    (0.9, 0.4, 1.0, 0.7),
)
_SHAPE = (0.25, 0.75, 1.0, 1.0)
_POINT, _SELECTED = (0.85, 0.85, 0.9, 1.0), (1.0, 0.55, 0.1, 1.0)
_MOST_POINTS = 2000  # more would hide the shape
_HIDDEN_LEG, _HIDDEN_POINT, _HIDDEN_SELECTED = (0, 0, 0, 0.22), (0, 0, 0, 0.45), (1.0, 0.45, 0, 0.7)
_RED, _GREEN, _BLUE, _WHITE = (
    (1.0, 0.25, 0.25, 1.0),
    (0.4, 0.9, 0.2, 1.0),
    (0.3, 0.55, 1.0, 1.0),
    (1.0, 1.0, 1.0, 0.8),
)


def net(shapes: list[Shape]) -> list[Mark]:
    legs = np.concatenate([flat_points(shape)[net_edges(shape)] for shape in shapes])
    return [Mark(legs, _NET), Mark(np.concatenate([flat_points(shape) for shape in shapes]), _NET, 6)]


def _lines_of(shape: Shape) -> list[Curve]:
    """A curve itself; the edges and some knot lines of a patch."""
    shape = shape.surface if isinstance(shape, Trimmed) else shape
    if isinstance(shape, Surface):
        return [
            shape.iso_curve(t, axis)
            for axis in (0, 1)
            for t in shape.breaks[axis][:: 1 + len(shape.breaks[axis]) // 64]
        ]
    return shape.boundaries() if isinstance(shape, Triangle) else [shape]


def knots(shapes: list[Shape]) -> list[Mark]:
    dots = [shape.evaluate(shape.breaks) for shape in shapes if isinstance(shape, Curve)]
    lines = [
        strip(line.evaluate(cut_intervals(line.breaks, 16)))
        for shape in shapes
        if not isinstance(shape, Curve)
        for line in _lines_of(shape)
    ]
    return [Mark(np.concatenate(parts), _KNOT, size) for parts, size in ((dots, 8), (lines, 1.5)) if parts]


def editing(items: list[Item]) -> list[Mark]:
    """In Edit Mode: the curves themselves and the edges of patches, to set them apart from their nets."""
    shapes = [item.shape for item in items]
    edges = [edge for shape in shapes if isinstance(shape, Surface | Triangle) for edge in shape.boundaries()]
    found, faces = ((of_kind(shapes, Curve), 3), (edges, 1.5)), of_kind(shapes, Trimmed)
    return ([Mark(edge_segments(faces), _SHAPE)] if faces else []) + [
        Mark(np.concatenate([segments_of(curve) for curve in curves]), _SHAPE, width)
        for curves, width in found
        if curves
    ]


def gaps(edges: list[Curve]) -> list[Mark]:
    return [Mark(np.concatenate([segments_of(edge) for edge in edges]), _RED, 3)] if edges else []


def control_points(items: list[Item]) -> list[Mark]:
    """Blender's vertices are three black pixels, which are lost against its background."""
    points = np.concatenate([flat_points(item.shape) for item in items])
    selected = np.concatenate([present(item.selected) for item in items])
    if len(points) > _MOST_POINTS:
        return []
    return [
        Mark(points[~selected], (0, 0, 0, 1), 8),
        Mark(points[~selected], _POINT, 5),
        Mark(points[selected], _SELECTED, 8),
    ]


def hidden_net(items: list[Item]) -> list[Mark]:
    """Drawn only where something covers it. Blender itself draws the rest."""
    points = np.concatenate([flat_points(item.shape) for item in items])
    selected = np.concatenate([present(item.selected) for item in items])
    legs = np.concatenate([flat_points(item.shape)[net_edges(item.shape)] for item in items])
    return [
        Mark(legs, _HIDDEN_LEG, 1),
        Mark(points[~selected], _HIDDEN_POINT, 5),
        Mark(points[selected], _HIDDEN_SELECTED, 6),
    ]


def hull(shapes: list[Shape]) -> list[Mark]:
    points = np.unique(np.concatenate([flat_points(shape) for shape in shapes]), axis=0)
    centre, axes = best_plane(points)
    local = (points - centre) @ axes.T
    if np.ptp(local[:, 2]) <= 1e-4 * extent(points):
        ring = convex_hull_2d(local[:, :2].tolist())
        return [Mark(strip(points[ring + ring[:1]]), _HULL)]
    mesh = bmesh.new()
    bmesh.ops.convex_hull(mesh, input=[mesh.verts.new(point) for point in points.tolist()])
    mesh.normal_update()
    edges = [[end.co[:] for end in edge.verts] for edge in mesh.edges if edge.calc_face_angle(1) > 1e-3]
    mesh.free()
    return [Mark(np.reshape(edges, (-1, 2, 3)), _HULL)]


def comb(shapes: list[Shape], scale: float) -> list[Mark]:
    curves = [line for shape in shapes for line in _lines_of(shape) if line.size > 1e-6 * shape.size][
        :MAX_SHAPES
    ]
    if not curves:
        return []
    count = int(np.clip(4000 // len(curves), 8, _MAX_TEETH))
    places = [np.linspace(*curve.domain, min(count, 30 * len(curve.breaks))) for curve in curves]
    bends = [geometry.curvature_vector(curve, t) for curve, t in zip(curves, places, strict=True)]
    usual, reach = np.percentile(norm(np.concatenate(bends)), 90), 0.1 * scale * size_of(shapes)
    teeth, rims = [], []
    for curve, t, bend in zip(curves, places, bends, strict=True):
        roots = curve.evaluate(t)
        tips = (
            roots
            - reach
            * unit(bend)
            * np.minimum(divide(norm(bend), np.asarray(usual * (usual * reach > 1e-6))), 3)[:, None]
        )
        teeth.append(np.stack([roots, tips], axis=1))
        rims.append(strip(tips))
    return [Mark(np.concatenate(teeth), _COMB, 1), Mark(np.concatenate(rims), _COMB)]


def probe(shape: Shape, shares: Array) -> list[Mark]:
    place, reach = place_on(shape, shares), 0.25 * shape.size
    point = shape.evaluate(*place)
    if isinstance(shape, Curve):
        arrows = list(geometry.frenet_frame(shape, *place)[:2])
    else:
        slopes = [shape.derivative(*place, order=order) for order in ((1, 0), (0, 1))]  # type: ignore[misc, arg-type]
        arrows = [*map(unit, slopes), shape.normal(*place)]
    marks = [
        Mark(np.array([[point, point + reach * arrow]]), colour, 3)
        for arrow, colour in zip(arrows, (_RED, _GREEN, _BLUE), strict=False)
    ]
    if isinstance(shape, Curve):
        centre, radius = geometry.osculating_circle(shape, *place)
        if np.isfinite(radius):
            angles = np.linspace(-1, 1, 129)[:, None] * np.minimum(np.pi, 4 * shape.size / radius)
            marks.append(
                Mark(
                    strip(centre + radius * (np.sin(angles) * arrows[0] - np.cos(angles) * arrows[1])),
                    _WHITE,
                )
            )
    return [*marks, Mark(point[None], _WHITE, 9)]


def construction(shape: Shape, shares: Array) -> list[Mark]:
    levels, marks = geometry.de_casteljau(shape, *place_on(shape, shares)), []
    for number, level in enumerate(levels):
        points, colour = level.reshape(-1, 3), level_colour(number, len(levels))
        marks += [
            Mark(points[net_edges(shape, level.shape[:-1])], colour, 2),
            Mark(points, colour, 7 if len(points) > 1 else 11),
        ]
    return marks
