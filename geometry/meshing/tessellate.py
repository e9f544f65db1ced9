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
from .polylines import CurveProfile

# The default tolerance of a tube or a ribbon is at most its radius divided by this.
_RADIUS_TO_TOLERANCE_DIVISOR = 20
# The weld distance is at most the tolerance divided by this.
_TOLERANCE_TO_WELD_DIVISOR = 20
# The rounding noise divided by this is added to the weld distance, as a margin that the cap cannot remove.
_NOISE_TO_WELD_DIVISOR = 10
_MAX_TUBE_SIDES = 10_000
_MAX_SKIPPED_IN_WARNING = 20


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
    `radius`, or filled by a `rule`. A tube has so many `sides` (by default, as the tolerance or the
    resolution needs), and `caps` closes its ends. Points within `weld` count as one, but `weld` is
    capped at a twentieth of the tolerance. `progress` is called with the fraction done. A mesh that
    would have more than about `max_faces` is refused before it is made.
    """
    all_shapes = [shape.with_positive_weights() for shape in shape_list(shapes)]
    if tolerance is not None and resolution is not None:
        raise GeometryError("Expected a tolerance or a resolution, got both")
    checks.choice(profile, "the profile", (None, "tube", "ribbon"))
    if profile and fill:
        raise GeometryError("Expected a profile or a fill, got both")
    checks.choice(rule, "the rule", get_args(FillRule))
    points = np.concatenate([shape.points.reshape(-1, 3) for shape in all_shapes])
    largest_size = max(shape.size for shape in all_shapes)
    rounding_noise = ROUNDING * float(np.abs(points).max())
    if largest_size <= rounding_noise:
        raise GeometryError("There is nothing to mesh: all the control points are the same")

    target_tolerance = _positive_or_none(tolerance, "the tolerance") or DEFAULT_TOLERANCE * extent(points)
    if tolerance is None and profile:
        profile_tolerance = checks.positive(radius, "the radius") / _RADIUS_TO_TOLERANCE_DIVISOR
        target_tolerance = min(target_tolerance, profile_tolerance)
    if resolution is not None:
        resolution = checks.whole(resolution, "the resolution", 1, MAX_FACES)
    # Far below the rounding noise on purpose: this floor only keeps the tolerance above zero.
    tolerance_floor = rounding_noise * ROUNDING
    density = Density(
        tolerance=max(target_tolerance, tolerance_floor),
        resolution=resolution,
        max_angle=_positive_or_none(max_angle, "the angle limit"),
        max_edge=_positive_or_none(max_edge, "the edge length limit"),
        weld=_weld_distance(weld, largest_size, target_tolerance, rounding_noise),
        progress=progress or (lambda fraction: None),
        max_faces=checks.whole(max_faces, "the limit on faces", 1, MAX_FACES),
    )

    patches = {index: shape for index, shape in enumerate(all_shapes) if not isinstance(shape, Curve)}
    curves = {index: shape.clamp() for index, shape in enumerate(all_shapes) if isinstance(shape, Curve)}
    meshes = []
    if patches:
        meshes.append(mesh_patches(patches, density))
    if curves:
        curve_profile = _curve_profile(list(curves.values()), density, profile, radius, sides)
        spacing = _positive_or_none(spacing, "the spacing")
        meshes.append(_mesh_curves(curves, density, spacing, curve_profile, caps, rule if fill else None))
    mesh = join_meshes(meshes)
    if not len(mesh.faces) and not len(mesh.edges):
        raise GeometryError("There is nothing to mesh: the patches are collapsed to lines")
    if mesh.skipped:
        numbers = ", ".join(str(index + 1) for index in mesh.skipped[:_MAX_SKIPPED_IN_WARNING])
        message = f"{len(mesh.skipped)} patch(es) could not be meshed: number {numbers}"
        warnings.warn(message, MeshWarning, stacklevel=2)
    density.progress(1.0)
    return replace(mesh, tolerance=target_tolerance)


def _positive_or_none(value: float | None, name: str) -> float | None:
    return None if value is None else checks.positive(value, name)


def _weld_distance(requested: float | None, size: float, tolerance: float, rounding_noise: float) -> float:
    """Enough to join points that touch, but well below the tolerance, and never lost in rounding."""
    distance = max(_positive_or_none(requested, "the weld distance") or 0, TOUCHING * size)
    return min(distance, tolerance / _TOLERANCE_TO_WELD_DIVISOR) + rounding_noise / _NOISE_TO_WELD_DIVISOR


def _curve_profile(
    curves: list[Curve], density: Density, profile: Profile | None, radius: float, sides: int | None
) -> CurveProfile:
    """A polyline has no radius. A ribbon has a radius and one side, and a tube has three or more sides."""
    if not profile:
        return CurveProfile(radius=0.0, sides=1)
    radius = checks.positive(radius, "the radius")
    if profile == "ribbon":
        return CurveProfile(radius, sides=1)
    return CurveProfile(radius, _tube_sides(curves, density, radius, sides))


def _greatest_radius(curves: list[Curve], radius: float) -> float:
    """A profile's radius where the curves scale it up most."""
    return radius * max(float(np.abs(curve.radii).max()) for curve in curves)


def _tube_sides(curves: list[Curve], density: Density, radius: float, sides: int | None) -> int:
    """Unless given, enough sides for half of the tolerance, as a multiple of four."""
    if sides is not None:
        return checks.whole(sides, "the number of sides", 3, _MAX_TUBE_SIDES)
    if density.resolution:
        return max(density.resolution, 4)
    greatest_radius = max(_greatest_radius(curves, radius), density.tolerance)
    # A chord across an angle a of a circle sags by about radius * a² / 8. Solve for a sag of tolerance / 2.
    angle_for_tolerance = 2 * np.sqrt(density.tolerance / greatest_radius)
    side_angle = min(
        angle_for_tolerance,
        density.max_angle or np.inf,
        (density.max_edge or np.inf) / greatest_radius,
    )
    sides_per_quarter_turn = int(np.ceil(np.pi / 2 / side_angle))
    return 4 * sides_per_quarter_turn


def _mesh_curves(
    curves: dict[int, Curve],
    density: Density,
    spacing: float | None,
    profile: CurveProfile,
    caps: bool,
    fill_rule: FillRule | None,
) -> Mesh:
    """The keys of `curves` are the indices by which the mesh refers to them."""
    curve_list = list(curves.values())
    is_tube = profile.sides > 1
    is_ribbon = bool(profile.radius) and not is_tube
    # The flat sides of a tube use up some of the tolerance. Its length gets the rest, and at least half.
    side_error = 0.0
    if is_tube:
        side_error = _greatest_radius(curve_list, profile.radius) * (1 - np.cos(np.pi / profile.sides))
    density = replace(density, tolerance=max(density.tolerance - side_error, density.tolerance / 2))
    if spacing:
        parameters = polylines.space_evenly(curve_list, spacing, profile)
    else:
        parameters = polylines.divide_curves(curve_list, density, profile)

    meshes = []
    for (index, curve), curve_parameters in zip(curves.items(), parameters, strict=True):
        t = polylines.without_repeated_points(curve, curve_parameters, density.weld)
        if len(t) < 2:
            continue
        if is_tube or is_ribbon:
            meshes.append(tubes.tube(index, curve, t, profile, caps))
        else:
            meshes.append(polylines.polyline(index, curve, t, curve.closed))
    if fill_rule:
        meshes = _fill_closed_curves(curves, meshes, fill_rule)
    if not meshes:
        return Mesh(
            vertices=np.empty((0, 3)),
            vertex_shapes=np.empty(0, dtype=int),
            vertex_parameters=np.empty((0, 2)),
        )
    return replace(
        join_meshes(meshes),
        _find_deviation=lambda: side_error + polylines.deviation_of(curve_list, parameters, density, profile),
    )


def _fill_closed_curves(curves: dict[int, Curve], lines: list[Mesh], rule: FillRule) -> list[Mesh]:
    """The polylines of the open curves as they are, and then the fills of the closed ones."""
    open_lines = []
    outlines = []
    domain_ends = []  # the parameter at which each outline returns to its start
    for line in lines:
        curve = curves[line.vertex_shapes[0]]
        if curve.closed:
            outlines.append(line)
            domain_ends.append(curve.domain[1])
        else:
            open_lines.append(line)
    if not outlines:
        raise GeometryError("Expected a closed curve to fill, got only open ones")
    return open_lines + filling.fill(outlines, domain_ends, rule)
