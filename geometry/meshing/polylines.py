"""Choose where to put the vertices of curves."""

import numpy as np

from ..arrays import Array, blocks, cut_intervals, norm
from ..errors import GeometryError
from ..limits import MAX_FACES
from ..shapes.curve import Curve
from . import cells
from .density import MARGIN, STEPS, Density, weight_load
from .division import Division, fewest_intervals, normalised_breaks, parameters_of
from .mesh import Mesh


def divide_curves(curves: list[Curve], density: Density, reach: float, faces: int) -> list[Array]:
    """Parameters for each clamped curve. A profile of some `reach` has `faces` to a segment."""
    breaks = [normalised_breaks(curve._basis) for curve in curves]
    if density.resolution:
        density.check_count(float(faces) * density.resolution * sum(map(len, breaks)), 0.5)
        spans = [len(curve_breaks) - 1 for curve_breaks in breaks]
        fewest = [-(-3 // n) if curve.closed else 1 for curve, n in zip(curves, spans, strict=True)]
        return [
            cut_intervals(c.breaks, max(density.resolution, n)) for c, n in zip(curves, fewest, strict=True)
        ]
    division = Division(
        breaks, [fewest_intervals(curve._basis, curve.points, density.weld) for curve in curves]
    )

    def parameters() -> list[Array]:
        return [parameters_of(curve._basis, division.shares(k)) for k, curve in enumerate(curves)]

    def demand(_balance: bool) -> tuple[Array, Array]:
        load = _measure(curves, parameters(), density, reach, faces)[1]
        return np.sqrt(load), load > 1

    division.cut_evenly(2)
    division.settle(demand, lambda counts: density.check_count(faces * float(counts.sum()), 0.5))
    return parameters()


def space_evenly(curves: list[Curve], spacing: float, faces: int) -> list[Array]:
    """Parameters at equal distances along each curve, as near to `spacing` as fits."""
    counts = [max(np.round(curve.length() / spacing), 3 if curve.closed else 1) for curve in curves]
    if faces * sum(counts) > MAX_FACES:
        raise GeometryError(
            f"That needs {faces * sum(counts):,.0f} faces or edges, and the limit is {MAX_FACES:,}. "
            f"Try a spacing of {1.5 * spacing * faces * sum(counts) / MAX_FACES:.2g}"
        )
    return [
        c.parameter_at(np.linspace(0, c.length(), int(n) + 1)) for c, n in zip(curves, counts, strict=True)
    ]


def deviation_of(
    curves: list[Curve], parameters: list[Array], density: Density, reach: float, faces: int
) -> float:
    return MARGIN * float(_measure(curves, parameters, density, reach, faces)[0].max())


def distinct(curve: Curve, t: Array, weld: float) -> Array:
    """The parameters, less those whose points repeat the point before."""
    moves = norm(np.diff(curve.evaluate(t), axis=0)) > weld
    return t[np.append(True, moves)]


def polyline(index: int, curve: Curve, t: Array, closed: bool) -> Mesh:
    count = len(t) - (closed and len(t) > 3)
    edges = np.column_stack([np.arange(len(t) - 1), np.arange(1, len(t)) % count])
    return Mesh(curve.evaluate(t[:count]), *origins(index, t[:count]), edges=edges)


def origins(index: int, t: Array) -> tuple[Array, Array]:
    """The shape and the parameters of vertices that come from a curve."""
    return np.full(len(t), index), np.column_stack([t, np.zeros(len(t))])


def _measure(
    curves: list[Curve], parameters: list[Array], density: Density, reach: float, faces: int
) -> tuple[Array, Array]:
    """The error and the load of every segment."""
    steps = np.linspace(0, 1, STEPS + 1)[:, None]
    found = []
    for curve, t in zip(curves, parameters, strict=True):
        spline = curve._full_spline if reach else curve._spline
        for block in blocks(len(t) - 1, 50_000):
            inside = t[block] + steps * np.diff(t)[block]
            found.append(spline.at(inside.ravel())[:, : 6 if reach else 4].T.reshape(-1, *inside.shape))
    rows = np.concatenate(found, axis=2)
    points = rows[:3] / rows[3]
    points = points - points[:, :1]
    errors, lengths = cells.chord_errors(points), norm(points[:, -1].T)
    bends = cells.turning(points) * (lengths > density.weld) if reach or density.max_angle else 0 * lengths
    if reach:
        errors = errors + reach * _profile_errors(rows[4] / rows[3], rows[5] / rows[3], bends, faces)
    loads = [
        density.distance_load(errors),
        density.edge_load(lengths),
        density.angle_load(bends, lengths),
        weight_load(rows[3].min(axis=0), rows[3].max(axis=0)),
    ]
    if reach:  # at a cusp no segment is short enough
        loads[0] = np.minimum(
            loads[0], np.maximum(lengths / density.tolerance, loads[0] * (bends < 0.5)) ** 2
        )
    return errors, np.max(loads, axis=0)


def _profile_errors(tilts: Array, radii: Array, bends: Array, faces: int) -> Array:
    """What a profile of unit reach adds: it swings wide in bends, twists, and swells."""
    twist = np.abs(np.diff(tilts, axis=0)).sum(axis=0)
    half_side = 1.0 if faces == 1 else np.sin(np.pi / faces)
    swelling = np.abs(radii - np.linspace(radii[0], radii[-1], len(radii))).max(axis=0)
    return np.abs(radii).max(axis=0) * ((bends**2 + twist**2) / 8 + twist * half_side / 2) + swelling
