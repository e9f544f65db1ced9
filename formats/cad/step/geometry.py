"""The points, curves and surfaces of STEP files (ISO 10303-42), in the file's unit of length."""

from functools import partial
from math import tau
from typing import Literal

import numpy as np

from ....geometry import Curve, Surface, checks, extrude, revolve
from ....geometry.arrays import Array, unit
from ....geometry.kernel.spans import end_to_end, line_span, reverse_spans
from ....geometry.limits import MAX_DEGREE, MAX_LOOP_SPANS
from ....geometry.shapes.lifting import lift
from ...document import FormatError
from .. import surfaces
from ..curves import (
    CadCurve,
    Conic,
    ConicKind,
    FiniteCurve,
    Line,
    all_spans,
    curve_from_spans,
    polyline_spans,
    spline_curve,
    spline_surface,
    uv_spans,
)
from ..surfaces import SurfaceFactory
from . import schema
from .file import Entity, StepFile, Value, references_in

_SURFACE_CURVES = ("SURFACE_CURVE", "SEAM_CURVE", "INTERSECTION_CURVE", "BOUNDED_SURFACE_CURVE")
_COMPOSITE_CURVES = (
    "COMPOSITE_CURVE",
    "BOUNDARY_CURVE",
    "OUTER_BOUNDARY_CURVE",
    "COMPOSITE_CURVE_ON_SURFACE",
)
_CONIC_KINDS: dict[str, ConicKind] = {
    "CIRCLE": "ellipse",
    "ELLIPSE": "ellipse",
    "HYPERBOLA": "hyperbola",
    "PARABOLA": "parabola",
}


def unsupported_entity(entity: Entity) -> FormatError:
    return FormatError(f"#{entity.number} is a {entity.kind or ' '.join(entity.parts)}, which is not read")


def _parameter_in(trim: Value) -> float | None:
    parameters = [value for value in trim if isinstance(value, list | float)]
    return float(np.ravel(parameters[0])[0]) if parameters else None  # PARAMETER_VALUE(t) is parsed as a list


def _knot_vector(spline: schema.StepBSpline, axis: int, point_count: int) -> Array:
    """The knots with all their repeats: those that are given, or those that the subtype implies."""
    degree = spline.degrees[axis]
    checks.whole(degree, "the degree", 1, MAX_DEGREE)
    knot_count = point_count + degree + 1
    if spline.subtype.endswith("WITH_KNOTS"):
        multiplicities = spline.knot_multiplicities[axis]
        if sum(multiplicities) != knot_count or min(multiplicities) < 0:
            raise FormatError(f"expected {knot_count} knots, got {sum(multiplicities):g}")
        return np.repeat(np.array(spline.knots[axis], float), np.array(multiplicities, int))
    uniform = np.arange(knot_count, dtype=float) - degree
    if spline.subtype.startswith("UNIFORM"):
        return uniform
    if spline.subtype.startswith("QUASI_UNIFORM"):
        return uniform.clip(0, point_count - degree)
    # Piecewise Bézier: each inner knot repeats as often as the degree.
    return np.ceil(uniform / degree).clip(0, (point_count - 1) // degree)


class StepGeometry:
    """Converts geometric entities, given by reference."""

    def __init__(self, file: StepFile, radians_per_unit: float) -> None:
        self._file = file
        self._radians_per_unit = radians_per_unit
        self._curves: dict[int, CadCurve] = {}

    # Points and placements

    def point(self, reference: Value) -> Array:
        """A cartesian_point or a direction."""
        return np.array(self._file.coordinates(reference))

    def _vector(self, reference: Value) -> Array:
        _name, orientation, magnitude = self._file[reference].values
        return unit(self.point(orientation)) * magnitude

    def placement(self, reference: Value) -> Array:
        """The 4×4 matrix of an axis placement or a transformation operator."""
        entity = self._file[reference]
        if entity.kind.startswith("CARTESIAN_TRANSFORMATION_OPERATOR"):
            return self._transformation_operator(entity)
        location, *directions = (None if value is None else self.point(value) for value in entity.values[1:])
        if location is None or "PLACEMENT" not in entity.kind:
            raise unsupported_entity(entity)
        if entity.kind.endswith("2D"):
            return surfaces.placement_matrix(location, axis=None, ref_direction=directions[0])
        axis, ref_direction = [*directions, None][:2]  # an axis1_placement has no ref_direction
        return surfaces.placement_matrix(location, axis, ref_direction)

    def _transformation_operator(self, entity: Entity) -> Array:
        axis1, axis2, local_origin, scale, axis3 = entity.values[-5:]  # all but the origin are optional
        matrix = surfaces.placement_matrix(
            self.point(local_origin),
            axis=axis3 and self.point(axis3),
            ref_direction=axis1 and self.point(axis1),
        )
        is_mirrored = axis2 and self.point(axis2) @ matrix[:3, 1] < 0
        if is_mirrored:
            matrix[:3, 1] *= -1
        scale = scale or 1
        return matrix * [scale, scale, scale, 1]

    # B-splines

    def _b_spline(
        self, entity: Entity, noun: Literal["CURVE", "SURFACE"]
    ) -> tuple[Array, list[int], list[Array]] | None:
        """The net of (x, y, z, w), the degrees and the knots. None if the entity is not such a B-spline."""
        spline = schema.b_spline_attributes(entity, noun)
        if spline is None:
            return None
        references = np.array(spline.control_points_list, object)
        coordinates = [self._file.coordinates(reference) for reference in references.flat]
        points = np.reshape(coordinates, (*references.shape, 3))
        rational_part = entity.parts.get(f"RATIONAL_B_SPLINE_{noun}")
        weights_data = np.ones(references.shape) if rational_part is None else rational_part[0]
        knots = [_knot_vector(spline, axis, references.shape[axis]) for axis in range(len(spline.degrees))]
        net = np.concatenate([points, np.array(weights_data, float)[..., None]], axis=-1)
        return net, spline.degrees, knots

    # Curves

    def curve(self, reference: Value) -> CadCurve:
        if reference not in self._curves:
            self._curves[reference] = self._convert_curve(self._file[reference])
        return self._curves[reference]

    def _convert_curve(self, entity: Entity) -> CadCurve:
        if entity.kind == "LINE":
            line = schema.StepLine(entity)
            return Line(self.point(line.pnt), self._vector(line.dir))
        if entity.kind in _CONIC_KINDS:
            conic = schema.StepConic(entity)
            x_axis, y_axis, _, centre = self.placement(conic.position)[:3].T
            kind = _CONIC_KINDS[entity.kind]
            return Conic(kind, centre, conic.semi_axis_1 * x_axis, conic.semi_axis_2 * y_axis)
        if spline := self._b_spline(entity, "CURVE"):
            net, (degree,), (knots,) = spline
            return spline_curve(net, degree, knots)
        if attributes := schema.part_attributes(entity, _SURFACE_CURVES):
            curve_3d, *_ = attributes
            return self.curve(curve_3d)
        if entity.kind == "POLYLINE":
            points = np.array([self.point(point) for point in schema.StepPolyline(entity).points])
            return FiniteCurve(polyline_spans(points))
        if entity.kind == "TRIMMED_CURVE":
            return FiniteCurve(self._trimmed_curve_spans(schema.StepTrimmedCurve(entity)))
        if schema.part_attributes(entity, _COMPOSITE_CURVES):
            segments = self.composite_segments(entity)
            checks.whole(sum(map(len, segments)), "the spans of a composite curve", 1, MAX_LOOP_SPANS)
            return FiniteCurve(end_to_end(segments))
        if entity.kind == "PCURVE":
            pcurve = schema.StepPcurve(entity)
            if spline := self._b_spline(self._file[pcurve.basis_surface], "SURFACE"):
                _name, items = self._file[pcurve.reference_to_curve].values[:2]
                uv_curve = all_spans(self.curve(items[0]))
                (spans,) = lift(spline_surface(*spline), [uv_spans(uv_curve)])
                return FiniteCurve(spans)
        raise unsupported_entity(entity)

    def _trimmed_curve_spans(self, trimmed: schema.StepTrimmedCurve) -> Array:
        """Each trim is a point, a parameter, or both."""
        trims = (
            (trimmed.trim_1, trimmed.trim_2) if trimmed.sense_agreement else (trimmed.trim_2, trimmed.trim_1)
        )
        points, parameters = [references_in(trim) for trim in trims], [_parameter_in(trim) for trim in trims]
        start_t, end_t = parameters
        if start_t is not None and end_t is not None and (trimmed.prefers_parameters or not all(points)):
            spans = self._spans_in_range(trimmed.basis_curve, [start_t, end_t])
        else:
            start, end = (
                self.point(given[0]) if given or t is None else self._point_at(trimmed.basis_curve, t)
                for given, t in zip(points, parameters, strict=True)
            )
            spans = self.curve(trimmed.basis_curve).spans_between(start, end)
        return spans if trimmed.sense_agreement else reverse_spans(spans)

    def _spans_in_range(self, reference: Value, bounds: list[float]) -> Array:
        curve = self.curve(reference)
        if isinstance(curve, Conic) and curve.kind == "ellipse":
            return curve.arc(*self._angle_range(bounds))
        return curve.spans_between(*(self._point_at(reference, t) for t in bounds))

    def _point_at(self, reference: Value, t: float) -> Array:
        """At a parameter as the file has it. That of a trimmed curve starts from zero at its first trim."""
        entity, curve = self._file[reference], self.curve(reference)
        if entity.kind == "TRIMMED_CURVE":
            trimmed = schema.StepTrimmedCurve(entity)
            if (start := _parameter_in(trimmed.trim_1)) is None:
                raise FormatError(f"#{entity.number} is trimmed by points, so its parameters are not known")
            return self._point_at(trimmed.basis_curve, start + t if trimmed.sense_agreement else start - t)
        is_angle = isinstance(curve, Conic) and curve.kind == "ellipse"
        return curve.point_at(t * self._radians_per_unit if is_angle else t)

    def composite_segments(self, entity: Entity) -> list[Array]:
        """The spans of each segment of a composite curve, in the direction of the whole."""
        segments, *_ = schema.part_attributes(entity, _COMPOSITE_CURVES)
        curves = []
        for segment in segments:
            _transition, same_sense, parent_curve = self._file[segment].values[:3]
            spans = all_spans(self.curve(parent_curve))
            curves.append(spans if schema.is_true(same_sense) else reverse_spans(spans))
        return curves

    # Surfaces

    def surface_factory(self, reference: Value) -> SurfaceFactory:
        entity = self._file[reference]
        if spline := self._b_spline(entity, "SURFACE"):
            surface = spline_surface(*spline)
            return lambda _points: surface
        if entity.kind == "PLANE":
            plane = schema.StepElementarySurface(entity)
            return partial(surfaces.plane_covering, self.placement(plane.position))
        if entity.kind in ("CYLINDRICAL_SURFACE", "CONICAL_SURFACE"):
            cone = schema.StepConicalSurface(entity)
            placement = self.placement(cone.position)
            return partial(surfaces.cone_covering, placement, cone.radius, self._semi_angle(cone))
        if entity.kind == "SPHERICAL_SURFACE":
            sphere = schema.StepSphericalSurface(entity)
            return partial(surfaces.sphere_covering, self.placement(sphere.position), sphere.radius)
        if entity.kind in ("TOROIDAL_SURFACE", "DEGENERATE_TOROIDAL_SURFACE"):
            torus = schema.StepToroidalSurface(entity)
            placement = self.placement(torus.position)
            sign = 1 if torus.select_outer else -1
            return partial(
                surfaces.torus_covering, placement, torus.major_radius * sign, abs(torus.minor_radius)
            )
        if entity.kind == "SURFACE_OF_REVOLUTION":
            revolution = schema.StepSurfaceOfRevolution(entity)
            _, _, axis, origin = self.placement(revolution.axis_position)[:3].T
            return partial(surfaces.revolution_covering, self.curve(revolution.swept_curve), origin, axis)
        if entity.kind == "SURFACE_OF_LINEAR_EXTRUSION":
            extrusion = schema.StepSurfaceOfLinearExtrusion(entity)
            profile = self.curve(extrusion.swept_curve)
            return partial(surfaces.extrusion_covering, profile, self._vector(extrusion.extrusion_axis))
        if entity.kind == "OFFSET_SURFACE":
            offset = schema.StepOffsetSurface(entity)
            make_base = self.surface_factory(offset.basis_surface)
            return partial(surfaces.offset_covering, make_base, float(offset.distance))
        if entity.kind == "RECTANGULAR_TRIMMED_SURFACE":
            trimmed = schema.StepRectangularTrimmedSurface(entity)
            make_basis = self.surface_factory(trimmed.basis_surface)
            if trimmed.usense == trimmed.vsense:
                return make_basis
            return lambda points: make_basis(points).reverse(0)
        if entity.kind == "CURVE_BOUNDED_SURFACE":
            return self.surface_factory(schema.StepCurveBoundedSurface(entity).basis_surface)
        raise unsupported_entity(entity)

    def _semi_angle(self, cone: schema.StepConicalSurface) -> float:
        """In radians; zero for a cylinder."""
        return cone.semi_angle * self._radians_per_unit if cone.has_semi_angle else 0.0

    def rectangular_patch(self, trimmed: schema.StepRectangularTrimmedSurface) -> Surface:
        """The part of the basis surface that runs from u1 to u2 and from v1 to v2, in the given senses."""
        u_range = trimmed.u1_u2 if trimmed.usense else trimmed.u1_u2[::-1]
        v_range = trimmed.v1_v2 if trimmed.vsense else trimmed.v1_v2[::-1]
        surface = self._part_of_surface(self._file[trimmed.basis_surface], u_range, v_range)
        return surface if trimmed.usense == trimmed.vsense else surface.reverse(0)

    def _angle_range(self, bounds: list[float]) -> tuple[float, float]:
        """In radians, forward from the first to the second. More than a full turn would overlap."""
        start, end = (bound * self._radians_per_unit for bound in bounds)
        return start, start + (min(end - start, tau) if end > start else tau - (start - end) % tau)

    def _part_of_curve(self, reference: Value, bounds: list[float]) -> Curve:
        return curve_from_spans(self._spans_in_range(reference, bounds))

    def _part_of_surface(self, entity: Entity, u_range: list[float], v_range: list[float]) -> Surface:
        (u_low, u_high), (v_low, v_high) = sorted(u_range), sorted(v_range)
        if entity.kind == "PLANE":
            plane = schema.StepElementarySurface(entity)
            return surfaces.planar_patch(self.placement(plane.position), (u_low, u_high), (v_low, v_high))
        if entity.kind in ("CYLINDRICAL_SURFACE", "CONICAL_SURFACE"):
            cone = schema.StepConicalSurface(entity)
            line = surfaces.cone_profile(cone.radius, self._semi_angle(cone))
            profile = line_span(line.point_at(v_low), line.point_at(v_high))
            return surfaces.revolved_patch(self.placement(cone.position), profile, self._angle_range(u_range))
        if entity.kind in ("SPHERICAL_SURFACE", "TOROIDAL_SURFACE"):
            torus = schema.StepToroidalSurface(entity)
            if entity.kind == "SPHERICAL_SURFACE":
                major_radius, minor_radius = 0, schema.StepSphericalSurface(entity).radius
            else:
                major_radius, minor_radius = torus.major_radius, torus.minor_radius
            circle = surfaces.torus_profile(major_radius, minor_radius)
            profile = circle.arc(*self._angle_range(v_range if major_radius else [v_low, v_high]))
            return surfaces.revolved_patch(
                self.placement(torus.position), profile, self._angle_range(u_range)
            )
        if entity.kind == "SURFACE_OF_REVOLUTION":
            revolution = schema.StepSurfaceOfRevolution(entity)
            _, _, axis, origin = self.placement(revolution.axis_position)[:3].T
            start, end = self._angle_range(u_range)
            swept_curve = self._part_of_curve(revolution.swept_curve, v_range).rotate(start, axis, origin)
            return revolve(swept_curve, end - start, axis, origin)
        if entity.kind == "SURFACE_OF_LINEAR_EXTRUSION":
            extrusion = schema.StepSurfaceOfLinearExtrusion(entity)
            vector = self._vector(extrusion.extrusion_axis)
            swept_curve = self._part_of_curve(extrusion.swept_curve, u_range).move(v_low * vector)
            return extrude(swept_curve, (v_high - v_low) * vector)
        if entity.kind == "OFFSET_SURFACE":
            offset = schema.StepOffsetSurface(entity)
            base = self._part_of_surface(self._file[offset.basis_surface], u_range, v_range)
            return surfaces.offset_covering(lambda _points: base, float(offset.distance), np.empty((0, 3)))
        if spline := self._b_spline(entity, "SURFACE"):
            return surfaces.part_of_spline(spline_surface(*spline), u_range, v_range)
        raise unsupported_entity(entity)
