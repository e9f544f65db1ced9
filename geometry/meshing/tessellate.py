"""The one entry point to meshing."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import get_args

import numpy as np

from .. import checks
from ..arguments import FillRule, Profile
from ..arrays import extent
from ..errors import GeometryError, MeshWarning
from ..limits import DEFAULT_TOLERANCE, MAX_FACES, ROUNDING, TOUCHING
from ..shapes.curve import Curve
from ..shapes.kinds import Shape, shape_list
from . import filling, polylines, tubes
from .density import Density
from .mesh import Mesh, join_meshes
from .patches import mesh_patches


def tessellate(
    shapes: Shape | Iterable[Shape],
    tolerance: float | None = None,
    resolution: int | None = None,
    *,
    max_angle: float | None = None,
    max_edge: float | None = None,
    spacing: float | None = None,
    profile: Profile | None = None,
    radius: float = 0.1,
    sides: int | None = None,
    caps: bool = True,
    fill: bool = False,
    rule: FillRule = "nested",
    weld: float | None = None,
    progress: Callable[[float], None] | None = None,
    max_faces: int = MAX_FACES,
) -> Mesh:
    """Mesh one shape or several. Patches that meet are welded; curves become polylines.

    Give a `tolerance` (by default a thousandth of the size), with optional limits on the angle
    across a face (radians) and the length of an edge; or a `resolution`, in segments to a span.
    Curves may be cut at an even `spacing`, given a `profile` ("tube" or "ribbon") of some
    `radius`, or filled by a `rule`. Points within `weld` count as one. `progress` is told the share done.
    A mesh that would have more than about `max_faces` is refused before it is made.
    """
    listed = [shape.with_positive_weights() for shape in shape_list(shapes)]
    if tolerance is not None and resolution is not None:
        raise GeometryError("Expected a tolerance or a resolution, got both")
    if checks.choice(profile, "the profile", (None, "tube", "ribbon")) and fill:
        raise GeometryError("Expected a profile or a fill, got both")
    checks.choice(rule, "the rule", get_args(FillRule))
    points = np.concatenate([shape.points.reshape(-1, 3) for shape in listed])
    largest, noise = max(shape.size for shape in listed), ROUNDING * float(np.abs(points).max())
    if largest <= noise:
        raise GeometryError("There is nothing to mesh: all the control points are the same")
    wanted = _optional(tolerance, "the tolerance") or DEFAULT_TOLERANCE * extent(points)
    if tolerance is None and profile:
        wanted = min(wanted, checks.positive(radius, "the radius") / 20)
    density = Density(
        max(wanted, noise * ROUNDING),
        None if resolution is None else checks.whole(resolution, "the resolution", 1, MAX_FACES),
        _optional(max_angle, "the angle limit"),
        _optional(max_edge, "the edge length limit"),
        min(max(_optional(weld, "the weld distance") or 0, TOUCHING * largest), wanted / 20) + noise / 10,
        progress or (lambda share: None),
        checks.whole(max_faces, "the limit on faces", 1, MAX_FACES),
    )
    patches = {index: shape for index, shape in enumerate(listed) if not isinstance(shape, Curve)}
    curves = {index: shape.clamp() for index, shape in enumerate(listed) if isinstance(shape, Curve)}
    meshes = [mesh_patches(patches, density)] if patches else []
    if curves:
        reach = checks.positive(radius, "the radius") if profile else 0.0
        count = _sides(list(curves.values()), density, reach, sides) if profile == "tube" else 1
        meshes.append(
            _mesh_curves(
                curves, density, _optional(spacing, "the spacing"), reach, count, caps, rule if fill else None
            )
        )
    mesh = join_meshes(meshes)
    if not len(mesh.faces) + len(mesh.edges):
        raise GeometryError("There is nothing to mesh: the patches are collapsed to lines")
    if mesh.skipped:
        numbers = ", ".join(str(number + 1) for number in mesh.skipped[:20])
        warnings.warn(f"{len(mesh.skipped)} patch(es) could not be meshed: number {numbers}", MeshWarning, 2)
    density.progress(1.0)
    return replace(mesh, tolerance=wanted)


def _optional(value: float | None, name: str) -> float | None:
    return None if value is None else checks.positive(value, name)


def _widest(curves: list[Curve], reach: float) -> float:
    return reach * max(float(np.abs(curve.radii).max()) for curve in curves)


def _sides(curves: list[Curve], density: Density, reach: float, sides: int | None) -> int:
    """Unless given, enough sides for half of the tolerance, as a multiple of four."""
    if sides is not None:
        return checks.whole(sides, "the number of sides", 3, 10_000)
    if density.resolution:
        return max(density.resolution, 4)
    widest = max(_widest(curves, reach), density.tolerance)
    angle = min(
        2 * np.sqrt(density.tolerance / widest),
        density.max_angle or np.inf,
        (density.max_edge or np.inf) / widest,
    )
    return 4 * int(np.ceil(np.pi / 2 / angle))


def _mesh_curves(
    curves: dict[int, Curve],
    density: Density,
    spacing: float | None,
    reach: float,
    sides: int,
    caps: bool,
    fill: FillRule | None,
) -> Mesh:
    listed = list(curves.values())
    faceting = _widest(listed, reach) * (1 - np.cos(np.pi / sides)) if sides > 1 else 0.0
    density = replace(density, tolerance=max(density.tolerance - faceting, density.tolerance / 2))
    if spacing:
        parameters = polylines.space_evenly(listed, spacing, sides)
    else:
        parameters = polylines.divide_curves(listed, density, reach, sides)
    meshes = []
    for (index, curve), found in zip(curves.items(), parameters, strict=True):
        t = polylines.distinct(curve, found, density.weld)
        if len(t) > 1:
            meshes.append(
                tubes.tube(index, curve, t, reach, sides, caps)
                if reach
                else polylines.polyline(index, curve, t, curve.closed)
            )
    if fill:
        loops = [mesh for mesh in meshes if curves[mesh.vertex_shapes[0]].closed]
        if not loops:
            raise GeometryError("Expected a closed curve to fill, got only open ones")
        ends = [curves[loop.vertex_shapes[0]].domain[1] for loop in loops]
        meshes = [mesh for mesh in meshes if not curves[mesh.vertex_shapes[0]].closed]
        meshes += filling.fill(loops, ends, fill)
    if not meshes:
        return Mesh(np.empty((0, 3)), np.empty(0, dtype=int), np.empty((0, 2)))
    return replace(
        join_meshes(meshes),
        _find_deviation=lambda: faceting + polylines.deviation_of(listed, parameters, density, reach, sides),
    )
