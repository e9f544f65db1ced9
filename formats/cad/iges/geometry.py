"""The points, curves and surfaces of IGES files, in the file's unit of length."""

from functools import partial
from math import radians, tau

import numpy as np

from ....geometry import Curve, Surface, checks, extrude, revolve, ruled
from ....geometry.arrays import Array, unit
from ....geometry.construction.trimmed.offset_surfaces import offset_of
from ....geometry.kernel.spans import end_to_end, line_span
from ....geometry.limits import MAX_LOOP_SPANS
from ....geometry.shapes.lifting import lift
from ...document import FormatError
from .. import surfaces
from ..chains import orient_chain
from ..curves import curve_from_spans, uv_spans
from ..surfaces import SurfaceFactory
from . import conversions, schema
from .entity_types import ANALYTIC_SURFACE_TYPES, CLOSED_POLYLINE_FORM, POLYLINE_FORMS, IgesType
from .file import DirectoryEntry, IgesFile
from .parameters import ParametrisedCurve, by_angle, evenly_parametrised, joined, revolved_by_angle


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
                curves = self._constituents(schema.IgesCompositeCurve(parameters))
                return orient_chain([spans for pointer in curves for spans in self.segments(pointer)])
            case IgesType.CIRCULAR_ARC | IgesType.CONIC_ARC:
                conic, start, end = conversions.conic_of(entry.entity_type, parameters)
                return [conic.spans_between(start, end)]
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

    def _constituents(self, composite: schema.IgesCompositeCurve) -> list[float]:
        return [
            pointer
            for pointer in composite.constituents
            if self._file.entry(pointer).entity_type not in (IgesType.POINT, IgesType.CONNECT_POINT)
        ]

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
                offset = schema.IgesOffsetSurface(parameters)
                return self._offset_surface(offset, self.surface(offset.surface))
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

    def _ruled_surface(self, surface: schema.IgesRuledSurface, keeps_parameters: bool = False) -> Surface:
        """A ruling joins the points at equal fractions of the two curves' ranges of parameters."""
        pointers = surface.first_curve, surface.second_curve
        first, second = map(self._parametrised, pointers)
        are_arcs = all(self._file.entry(pointer).entity_type == IgesType.CIRCULAR_ARC for pointer in pointers)
        if are_arcs and not keeps_parameters and np.isclose(np.ptp(first.breaks), np.ptp(second.breaks)):
            # Equal angles have the same rational form, so a cylinder or a cone stays exact.
            first, second = (evenly_parametrised(self.segments(pointer)[0]) for pointer in pointers)
        rail = second.curve(0, 1)
        return ruled(first.curve(0, 1), rail.reverse() if surface.joins_first_to_last else rail, align=False)

    def _offset_surface(self, offset: schema.IgesOffsetSurface, base: Surface) -> Surface:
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

    # The parameters that the file's (u, v) refer to

    def _parametrised(self, pointer: float) -> ParametrisedCurve:
        entry = self._file.entry(pointer)
        values = self._file.parameters(entry)
        match entry.entity_type:
            case IgesType.COMPOSITE_CURVE:
                curve = joined(
                    list(map(self._parametrised, self._constituents(schema.IgesCompositeCurve(values))))
                )
            case IgesType.CIRCULAR_ARC | IgesType.CONIC_ARC:
                conic, start, end = conversions.conic_of(entry.entity_type, values)
                if conic.kind == "ellipse":
                    curve = by_angle(conic, *conic.range_between(start, end))
                else:
                    curve = evenly_parametrised(conic.spans_between(start, end))
            case IgesType.B_SPLINE_CURVE:
                spline = schema.IgesBSplineCurve(values)
                spans = conversions.b_spline_curve_spans(spline)
                curve = ParametrisedCurve(spans, conversions.b_spline_curve_breaks(spline))
            case IgesType.PARAMETRIC_SPLINE_CURVE:
                cubics = schema.IgesParametricSplineCurve(values)
                curve = ParametrisedCurve(
                    conversions.parametric_spline_spans(cubics), cubics.polynomials()[0]
                )
            case _:
                curve = evenly_parametrised(end_to_end(self._convert_curve(entry)))
        return curve._replace(spans=curve.spans @ self.transformation(entry).T)

    def _parametrised_surface(self, pointer: float) -> Surface:
        """Within rounding of `surface`, but with the file's (u, v)."""
        entry = self._file.entry(pointer)
        values = self._file.parameters(entry)
        match entry.entity_type:
            case IgesType.SURFACE_OF_REVOLUTION:
                revolution = schema.IgesSurfaceOfRevolution(values)
                origin, axis_end = self._axis_points(revolution)[:2]
                generatrix = self._parametrised(revolution.generatrix).curve()
                angles = revolution.start_angle, revolution.terminate_angle
                surface = revolved_by_angle(generatrix, origin, unit(axis_end - origin), *angles)
            case IgesType.TABULATED_CYLINDER:
                cylinder = schema.IgesTabulatedCylinder(values)
                directrix = self._parametrised(cylinder.directrix).curve(0, 1)
                surface = extrude(directrix, cylinder.generatrix_end - directrix.points[0])
            case IgesType.RULED_SURFACE:
                surface = self._ruled_surface(schema.IgesRuledSurface(values), keeps_parameters=True)
            case IgesType.OFFSET_SURFACE:
                offset = schema.IgesOffsetSurface(values)
                surface = self._offset_surface(offset, self._parametrised_surface(offset.surface))
            case _:
                return self.surface(pointer)
        return surface.transform(self.transformation(entry))

    def to_model_space(self, surface_pointer: float, uv_curves: list[Array]) -> list[Array]:
        """The curves in space that correspond to curves in a surface's parameter space."""
        return lift(self._parametrised_surface(surface_pointer), [uv_spans(spans) for spans in uv_curves])
