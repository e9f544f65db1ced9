"""The points, curves and surfaces of IGES files, in the file's unit of length."""

from functools import partial
from math import radians, tau

import numpy as np

from ....geometry import Curve, Surface, checks, extrude, interpolate, revolve, ruled
from ....geometry.analysis.frames import turn_about
from ....geometry.arrays import Array, extent, transformed, unit
from ....geometry.construction.trimmed.offset_surfaces import offset_of
from ....geometry.kernel.spans import end_to_end, line_span
from ....geometry.limits import MAX_LOOP_SPANS, TOUCHING
from ....geometry.shapes.lifting import lift
from ....geometry.shapes.trimmed import spans_of
from ...document import FormatError
from .. import surfaces
from ..chains import orient_chain
from ..curves import curve_from_spans, evaluate_spans, uv_spans
from ..surfaces import SurfaceFactory
from . import conversions, schema
from .entity_types import ANALYTIC_SURFACE_TYPES, CLOSED_POLYLINE_FORM, POLYLINE_FORMS, IgesType
from .file import DirectoryEntry, IgesFile

_SAMPLES_PER_CURVE = 65  # of a curve on a surface of revolution


def _unsupported_entity(entry: DirectoryEntry) -> FormatError:
    return FormatError(
        f"entity {entry.number} is of type {entry.entity_type}, form {entry.form}, which is not read here"
    )


class IgesGeometry:
    """Converts geometric entities, given by pointer. The results include the entities' transformations."""

    def __init__(self, file: IgesFile) -> None:
        self._file = file
        #: For each curve, the Bézier spans of each of its segments.
        self._segments: dict[float, list[Array]] = {}

    def transformation(self, entry: DirectoryEntry) -> Array:
        """An entity's 4×4 matrix. A transformation matrix may itself be transformed."""
        if not entry.transformation:
            return np.eye(4)
        matrix_entry = self._file.entry(entry.transformation)
        outer = self.transformation(matrix_entry)
        rows = schema.IgesTransformationMatrix(self._file.parameters(matrix_entry)).rows.reshape(3, 4)
        return outer @ np.vstack([rows, (0, 0, 0, 1)])

    def _point(self, pointer: float) -> Array:
        """A point or a direction."""
        entry = self._file.entry(pointer)
        matrix = self.transformation(entry)
        coordinates = schema.IgesPoint(self._file.parameters(entry)).coordinates
        w = 0 if entry.entity_type == IgesType.DIRECTION else 1  # a direction is not translated
        return (matrix @ [*coordinates, w])[:3]

    # Curves

    def segments(self, pointer: float) -> list[Array]:
        """The spans of each segment of a curve, end to end. Only composites and polylines have several."""
        if pointer not in self._segments:
            entry = self._file.entry(pointer)
            segments = self._convert_curve(entry)
            checks.whole(len(segments), "the parts of a curve", 0, MAX_LOOP_SPANS)
            if entry.transformation:
                segments = [spans @ self.transformation(entry).T for spans in segments]
            self._segments[pointer] = segments
        return self._segments[pointer]

    def curve(self, pointer: float) -> Curve:
        return curve_from_spans(end_to_end(self.segments(pointer)))

    def _convert_curve(self, entry: DirectoryEntry) -> list[Array]:
        parameters = self._file.parameters(entry)
        match entry.entity_type:
            case IgesType.B_SPLINE_CURVE:
                return [conversions.b_spline_curve_spans(schema.IgesBSplineCurve(parameters))]
            case IgesType.LINE:
                line = schema.IgesLine(parameters)
                return [line_span(line.start, line.end)]
            case IgesType.COMPOSITE_CURVE:
                return self._composite_segments(schema.IgesCompositeCurve(parameters))
            case IgesType.CIRCULAR_ARC:
                return [conversions.circular_arc_spans(schema.IgesCircularArc(parameters))]
            case IgesType.CONIC_ARC:
                return [conversions.conic_arc_spans(schema.IgesConicArc(parameters))]
            case IgesType.COPIOUS_DATA if entry.form in POLYLINE_FORMS:
                closed = entry.form == CLOSED_POLYLINE_FORM
                return conversions.copious_data_segments(schema.IgesCopiousData(parameters), closed)
            case IgesType.PARAMETRIC_SPLINE_CURVE:
                return [conversions.parametric_spline_spans(schema.IgesParametricSplineCurve(parameters))]
            case IgesType.CURVE_ON_SURFACE:
                on_surface = schema.IgesCurveOnSurface(parameters)
                if on_surface.model_curve:
                    return self.segments(on_surface.model_curve)
                return self.to_model_space(on_surface.surface, self.segments(on_surface.uv_curve))
        raise _unsupported_entity(entry)

    def _composite_segments(self, composite: schema.IgesCompositeCurve) -> list[Array]:
        curves = [
            pointer
            for pointer in composite.constituents
            if self._file.entry(pointer).entity_type not in (IgesType.POINT, IgesType.CONNECT_POINT)
        ]
        return orient_chain([spans for pointer in curves for spans in self.segments(pointer)])

    # Surfaces

    def surface(self, pointer: float) -> Surface:
        """A surface that has a bounded domain."""
        entry = self._file.entry(pointer)
        surface = self._convert_surface(entry)
        if entry.transformation:
            return surface.transform(self.transformation(entry))
        return surface

    def _convert_surface(self, entry: DirectoryEntry) -> Surface:
        parameters = self._file.parameters(entry)
        match entry.entity_type:
            case IgesType.B_SPLINE_SURFACE:
                return conversions.b_spline_surface(schema.IgesBSplineSurface(parameters))
            case IgesType.SURFACE_OF_REVOLUTION:
                return self._surface_of_revolution(schema.IgesSurfaceOfRevolution(parameters))
            case IgesType.TABULATED_CYLINDER:
                cylinder = schema.IgesTabulatedCylinder(parameters)
                directrix = self.curve(cylinder.directrix)
                return extrude(directrix, cylinder.generatrix_end - directrix.points[0])
            case IgesType.RULED_SURFACE:
                return self._ruled_surface(schema.IgesRuledSurface(parameters))
            case IgesType.OFFSET_SURFACE:
                return self._offset_surface(schema.IgesOffsetSurface(parameters))
            case IgesType.PARAMETRIC_SPLINE_SURFACE:
                return conversions.parametric_spline_surface(schema.IgesParametricSplineSurface(parameters))
        raise _unsupported_entity(entry)

    def _axis_points(self, revolution: schema.IgesSurfaceOfRevolution) -> Array:
        """(2, 3) the ends of the line that is the axis."""
        spans = self.segments(revolution.axis)[0]
        return spans[0, :, :3]

    def _surface_of_revolution(self, revolution: schema.IgesSurfaceOfRevolution) -> Surface:
        origin, axis_end = self._axis_points(revolution)[:2]
        axis = axis_end - origin
        profile = self.curve(revolution.generatrix).rotate(revolution.start_angle, axis, origin)
        angle = min(revolution.terminate_angle - revolution.start_angle, tau)
        return revolve(profile, angle, axis, origin).transpose()  # in IGES, the angle is v

    def _ruled_surface(self, surface: schema.IgesRuledSurface) -> Surface:
        first = self.curve(surface.first_curve)
        if surface.joins_first_to_last:
            second = self.curve(surface.second_curve).reverse()
        else:
            second = self.curve(surface.second_curve)
        return ruled(first, second, align=False)

    def _offset_surface(self, offset: schema.IgesOffsetSurface) -> Surface:
        base = self.surface(offset.surface)
        central_normal = base.normal(*np.mean(base.domain, axis=1))
        distance = offset.distance
        if central_normal @ offset.offset_indicator < 0:
            distance = -distance
        return offset_of(base, distance, surfaces.OFFSET_TOLERANCE * base.size)

    def surface_factory(self, pointer: float) -> SurfaceFactory:
        """For any surface, unbounded ones included."""
        entry = self._file.entry(pointer)
        parameters = self._file.parameters(entry)
        if entry.entity_type == IgesType.PLANE:
            plane = schema.IgesPlane(parameters)
            origin = plane.normal * plane.constant / (plane.normal @ plane.normal)
            placement = surfaces.placement_matrix(origin, plane.normal, None)
            return partial(surfaces.plane_covering, self.transformation(entry) @ placement)
        if entry.entity_type in ANALYTIC_SURFACE_TYPES:
            return self._analytic_surface_factory(entry, parameters)
        surface = self.surface(pointer)
        return lambda _points: surface

    def _analytic_surface_factory(self, entry: DirectoryEntry, parameters: Array) -> SurfaceFactory:
        if entry.entity_type == IgesType.SPHERICAL_SURFACE:
            sphere = schema.IgesSphericalSurface(parameters)
            placement = self._placement(entry, sphere, sphere.axis if entry.form else 0)
            return partial(surfaces.sphere_covering, placement, sphere.radius)
        surface = schema.IgesAnalyticSurface(parameters)
        placement = self._placement(entry, surface, surface.axis)
        if entry.entity_type == IgesType.PLANE_SURFACE:
            return partial(surfaces.plane_covering, placement)
        if entry.entity_type == IgesType.TOROIDAL_SURFACE:
            torus = schema.IgesToroidalSurface(parameters)
            return partial(surfaces.torus_covering, placement, torus.major_radius, torus.minor_radius)
        cone = schema.IgesConicalSurface(parameters)
        semi_angle = radians(cone.semi_angle) if entry.entity_type == IgesType.CONICAL_SURFACE else 0.0
        return partial(surfaces.cone_covering, placement, cone.radius, semi_angle)

    def _placement(
        self, entry: DirectoryEntry, surface: schema.IgesAnalyticSurface, axis_pointer: float
    ) -> Array:
        transformation = self.transformation(entry)
        location = self._point(surface.location)
        axis = self._point(axis_pointer) if axis_pointer else None
        return transformation @ surfaces.placement_matrix(location, axis, None)

    # Curves on surfaces

    def to_model_space(self, surface_pointer: float, uv_curves: list[Array]) -> list[Array]:
        """The curves in space that correspond to curves in a surface's parameter space."""
        entry = self._file.entry(surface_pointer)
        surface = self.surface(surface_pointer)
        if entry.entity_type != IgesType.SURFACE_OF_REVOLUTION:
            return lift(surface, [uv_spans(spans) for spans in uv_curves])

        # Here (u, v) are the generatrix's parameter and an angle. No NURBS is parametrised by angle, so
        # each curve is sampled, and interpolated in space.
        revolution = schema.IgesSurfaceOfRevolution(self._file.parameters(entry))
        generatrix = self._file.entry(revolution.generatrix)
        origin, axis_end = self._axis_points(revolution)
        curves = []
        for spans in uv_curves:
            t, angles, _ = evaluate_spans(spans, np.linspace(0, len(spans), _SAMPLES_PER_CURVE)).T
            offsets = self._evaluate_generatrix(generatrix, t) - origin
            points = origin + turn_about(offsets, unit(axis_end - origin), angles)
            if extent(points) > TOUCHING * surface.size:  # a curve along a pole has no length
                curves.append(spans_of(interpolate(points).transform(self.transformation(entry))))
        return curves

    def _evaluate_generatrix(self, entry: DirectoryEntry, t: Array) -> Array:
        """Points on an arc, a line or a B-spline, at the parameters that IGES defines for it."""
        parameters = self._file.parameters(entry)
        if entry.entity_type == IgesType.CIRCULAR_ARC:
            arc = schema.IgesCircularArc(parameters)
            radius = np.hypot(*(arc.start - arc.centre))
            x, y = arc.centre
            points = np.column_stack([x + radius * np.cos(t), y + radius * np.sin(t), arc.z + 0 * t])
            return transformed(points, self.transformation(entry))
        spans = end_to_end(self.segments(entry.number))
        if entry.entity_type == IgesType.B_SPLINE_CURVE:
            spline = schema.IgesBSplineCurve(parameters)
            domain_knots = spline.knots[spline.degree : spline.point_count + 1]
            breaks = np.unique(domain_knots.clip(*spline.parameter_range))
            t = np.interp(t, breaks, np.arange(len(breaks)))  # span i runs from i to i + 1
        elif entry.entity_type != IgesType.LINE:
            raise _unsupported_entity(entry)
        return evaluate_spans(spans, t)
