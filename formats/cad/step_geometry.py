"""The curves, surfaces and faces of STEP files (ISO 10303-42), in the file's own unit of length."""

from functools import partial
from math import tau

import numpy as np

from ...geometry import Shape, Surface, checks
from ...geometry.arrays import Array, best_plane, unit
from ...geometry.construction.trimmed.face_building import Bounded
from ...geometry.kernel.spans import backward, end_to_end, net_of, straight
from ...geometry.limits import MAX_DEGREE, MAX_LOOP_SPANS
from ...geometry.shapes.lifting import lifted
from ...geometry.shapes.trims import Edge, Ring, turned_round
from ..document import FormatError
from . import surfaces
from .curves import (
    Conic,
    Course,
    Finite,
    Line,
    closed_loop,
    curve_from,
    polyline_spans,
    spline_curve,
    spline_surface,
    whole_of,
)
from .step_file import Entity, Reference, StepFile, Value
from .surfaces import Carrier, bounded_by, points_round, turned_face

_ON_SURFACES = ("SURFACE_CURVE", "SEAM_CURVE", "INTERSECTION_CURVE", "BOUNDED_SURFACE_CURVE")
_COMPOSITES = ("COMPOSITE_CURVE", "BOUNDARY_CURVE", "OUTER_BOUNDARY_CURVE", "COMPOSITE_CURVE_ON_SURFACE")
_FORMS = ("B_SPLINE_{}_WITH_KNOTS", "UNIFORM_{}", "QUASI_UNIFORM_{}", "BEZIER_{}")


def _unknown(entity: Entity) -> FormatError:
    return FormatError(f"#{entity.number} is a {entity.kind or ' '.join(entity.parts)}, which is not read")


def _attributes(entity: Entity, *kinds: str) -> list[Value]:
    """Without the name, if it is one of these kinds."""
    kind = next((kind for kind in kinds if kind in entity.parts), None)
    return [] if kind is None else entity.parts[kind][bool(entity.kind) :]


def _knots(form: str, count: int, degree: int, repeats: Value, values: Value) -> Array:
    checks.whole(degree, "the degree", 1, MAX_DEGREE)
    if "KNOTS" in form:
        if sum(repeats) != count + degree + 1 or min(repeats) < 0:
            raise FormatError(f"expected {count + degree + 1} knots, got {sum(repeats):g}")
        return np.repeat(np.array(values, float), np.array(repeats, int))
    steps = np.arange(count + degree + 1.0) - degree
    return (
        steps
        if form.startswith("UNIFORM")
        else steps.clip(0, count - degree)
        if "QUASI" in form
        else np.ceil(steps / degree).clip(0, (count - 1) // degree)
    )


class StepGeometry:
    """`radians` is the file's unit of angle. `salt` sets its edges' keys apart from other files'."""

    def __init__(self, file: StepFile, radians: float, salt: int) -> None:
        self._file, self._radians, self._salt = file, radians, salt
        self._edges: dict[int, Edge | None] = {}
        self._courses: dict[int, Course] = {}
        self._vertices: dict[int, Array] = {}

    def point(self, number: Value) -> Array:
        return np.array(self._file.coordinates(number))

    def _vector(self, number: Value) -> Array:
        _, direction, length = self._file[number].values
        return unit(self.point(direction)) * length

    def frame(self, number: Value) -> Array:
        entity = self._file[number]
        if entity.kind.startswith("CARTESIAN_TRANSFORMATION_OPERATOR"):
            first, second, origin, scale, third = entity.values[-5:]
            frame = surfaces.frame_of(
                self.point(origin), third and self.point(third), first and self.point(first)
            )
            frame[:3, 1] *= -1 if second and self.point(second) @ frame[:3, 1] < 0 else 1
            return frame * [*[scale or 1] * 3, 1]
        origin, *ways = (None if own is None else self.point(own) for own in entity.values[1:])
        if origin is None or "PLACEMENT" not in entity.kind:
            raise _unknown(entity)
        return surfaces.frame_of(
            origin, *([None, *ways] if entity.kind.endswith("2D") else [*ways, None])[:2]
        )

    def _spline(self, entity: Entity, what: str) -> tuple[Array, list[int], list[Array]] | None:
        """Rows (x, y, z, w), degrees and knots."""
        form, axes = (
            next((form.format(what) for form in _FORMS if form.format(what) in entity.parts), None),
            1 + (what == "SURFACE"),
        )
        if form is None:
            return None
        values = entity.values[1:] if entity.kind else entity.parts[f"B_SPLINE_{what}"] + entity.parts[form]
        degrees, numbers = list(map(int, values[:axes])), np.array(values[axes], object)
        points = np.reshape([self._file.coordinates(number) for number in numbers.flat], (*numbers.shape, 3))
        weights = entity.parts.get(f"RATIONAL_B_SPLINE_{what}", [np.ones(numbers.shape)])[0]
        given = [*values[2 * axes + 3 :], *[None] * 4]
        knots = [
            _knots(form, numbers.shape[axis], degrees[axis], given[axis], given[axes + axis])
            for axis in range(axes)
        ]
        return np.concatenate([points, np.array(weights, float)[..., None]], axis=-1), degrees, knots

    def course(self, number: Value) -> Course:
        if number not in self._courses:
            self._courses[number] = self._course(self._file[number])
        return self._courses[number]

    def _course(self, entity: Entity) -> Course:
        kind, values = entity.kind, entity.values[1:]
        if kind == "LINE":
            return Line(self.point(values[0]), self._vector(values[1]))
        if kind in ("CIRCLE", "ELLIPSE", "HYPERBOLA", "PARABOLA"):
            x, y, _, centre = self.frame(values[0])[:3].T
            return Conic(
                "hyperbola" if kind == "HYPERBOLA" else "parabola" if kind == "PARABOLA" else "ellipse",
                centre,
                values[1] * x,
                values[-1] * y,
            )
        if spline := self._spline(entity, "CURVE"):
            return spline_curve(spline[0], spline[1][0], spline[2][0])
        if on_surface := _attributes(entity, *_ON_SURFACES):
            return self.course(on_surface[0])
        if kind == "POLYLINE":
            return Finite(polyline_spans(np.array(list(map(self.point, values[0])))))
        if kind == "TRIMMED_CURVE":
            return Finite(
                self._trimmed(
                    self.course(values[0]),
                    values[1],
                    values[2],
                    values[3] != ".F.",
                    values[4] == ".PARAMETER.",
                )
            )
        if _attributes(entity, *_COMPOSITES):
            spans = self._segments(entity)
            checks.whole(sum(map(len, spans)), "the spans of a composite curve", 1, MAX_LOOP_SPANS)
            return Finite(end_to_end(spans))
        if kind == "PCURVE" and (spline := self._spline(self._file[values[0]], "SURFACE")):
            flat = whole_of(self.course(self._file[values[1]].values[1][0]))
            return Finite(lifted(spline_surface(*spline), [flat[..., [0, 1, 3]]])[0])
        raise _unknown(entity)

    def _trimmed(self, course: Course, start: Value, end: Value, forward: bool, by_parameter: bool) -> Array:
        turn = self._radians if isinstance(course, Conic) and course.kind == "ellipse" else 1
        ends = []
        for given in (start, end):
            points, parameters = (
                [value for value in given if isinstance(value, kind)] for kind in (Reference, (list, float))
            )
            ends.append(
                course.at(float(np.ravel(parameters[0])[0]) * turn)
                if parameters and (by_parameter or not points)
                else self.point(points[0])
            )
        return course.between(*ends) if forward else backward(course.between(*ends[::-1]))

    def _segments(self, entity: Entity) -> list[Array]:
        found = []
        for segment in _attributes(entity, *_COMPOSITES)[0]:
            _, sense, parent = self._file[segment].values[:3]
            found.append(
                whole_of(self.course(parent))[:: -1 if sense == ".F." else 1, :: -1 if sense == ".F." else 1]
            )
        return found

    def carrier(self, number: Value) -> Carrier:
        entity = self._file[number]
        kind, values = entity.kind, entity.values[1:]
        if spline := self._spline(entity, "SURFACE"):
            surface = spline_surface(*spline)
            return lambda _: surface
        if kind == "PLANE":
            return partial(surfaces.on_plane, self.frame(values[0]))
        if kind in ("CYLINDRICAL_SURFACE", "CONICAL_SURFACE"):
            return partial(
                surfaces.on_cone,
                self.frame(values[0]),
                values[1],
                values[2] * self._radians if values[2:] else 0.0,
            )
        if kind == "SPHERICAL_SURFACE":
            return partial(surfaces.on_sphere, self.frame(values[0]), values[1])
        if kind in ("TOROIDAL_SURFACE", "DEGENERATE_TOROIDAL_SURFACE"):
            return partial(
                surfaces.on_torus,
                self.frame(values[0]),
                values[1] * (-1 if values[3:] == [".F."] else 1),
                abs(values[2]),
            )
        if kind == "SURFACE_OF_REVOLUTION":
            _, _, axis, origin = self.frame(values[1])[:3].T
            return partial(surfaces.on_revolution, self.course(values[0]), origin, axis)
        if kind == "SURFACE_OF_LINEAR_EXTRUSION":
            return partial(surfaces.on_extrusion, self.course(values[0]), self._vector(values[1]))
        if kind == "OFFSET_SURFACE":
            return partial(surfaces.offset_from, self.carrier(values[0]), float(values[1]))
        if kind in ("RECTANGULAR_TRIMMED_SURFACE", "CURVE_BOUNDED_SURFACE"):
            return self.carrier(values[0])
        raise _unknown(entity)

    def _edge(self, number: Value) -> Edge | None:
        """None if it has no length."""
        if number not in self._edges:
            entity = self._file[number]
            if entity.kind == "ORIENTED_EDGE":
                edge = self._edge(entity.values[3])
                self._edges[number] = edge.reversed() if edge and entity.values[4] == ".F." else edge
            else:
                _, start, end, curve, sense = entity.values
                ends = [self._vertex(start), self._vertex(end)]
                # A straight edge is known from its ends.
                between = straight if self._file.kind_of(curve) == "LINE" else self.course(curve).between
                spans = backward(between(*ends[::-1])) if sense == ".F." else between(*ends)
                self._edges[number] = (
                    Edge(spans, self._salt + number)
                    if ends[0].tolist() != ends[1].tolist() or np.ptp(net_of(spans), axis=0).any()
                    else None
                )
        return self._edges[number]

    def _vertex(self, number: Value) -> Array:
        if number not in self._vertices:
            self._vertices[number] = self.point(self._file[number].values[1])
        return self._vertices[number]

    def _loop(self, bound: Value) -> Ring:
        _, number, sense = self._file[bound].values
        loop = self._file[number]
        if loop.kind == "POLY_LOOP":
            corners = np.array(list(map(self.point, [*loop.values[1], loop.values[1][0]])))
            edges = closed_loop(list(polyline_spans(corners)[:, None]))
        else:
            edges = [] if loop.kind == "VERTEX_LOOP" else list(filter(None, map(self._edge, loop.values[1])))
        return turned_round(edges) if sense == ".F." else edges

    def face(self, number: Value) -> Bounded:
        entity = self._file[number]
        if entity.kind == "ORIENTED_FACE":
            face = self.face(entity.values[2])
            return turned_face(face) if entity.values[3] == ".F." else face
        if entity.kind not in ("ADVANCED_FACE", "FACE_SURFACE", "FACE"):
            raise _unknown(entity)
        loops = list(filter(None, map(self._loop, entity.values[1])))
        if entity.kind == "FACE":
            centre, axes = best_plane(points_round(loops))
            return bounded_by(partial(surfaces.on_plane, surfaces.frame_of(centre, axes[2], axes[0])), loops)
        # On the inside of a torus that passes through its axis, writers disagree about the normal.
        surface = self._file[entity.values[2]]
        spindle = "TOROIDAL" in surface.kind and surface.values[2] < surface.values[3]
        face = bounded_by(self.carrier(entity.values[2]), loops, not spindle)
        return face._replace(surface=face.surface.reverse(0)) if entity.values[3] == ".F." else face

    def loose(self, number: Value) -> Bounded | Shape | None:
        """A member of a set: a surface or a curve; None for a point."""
        entity = self._file[number]
        if any("POINT" in kind or "PLACEMENT" in kind for kind in entity.parts):
            return None
        if entity.kind == "CURVE_BOUNDED_SURFACE":
            loops = [closed_loop(self._segments(self._file[own])) for own in entity.values[2]]
            return bounded_by(self.carrier(number), loops, False)
        if entity.kind == "RECTANGULAR_TRIMMED_SURFACE":
            return self._rectangle(
                entity.values[1], *np.sort(np.reshape(entity.values[2:6], (2, 2))).tolist()
            )
        if any(
            kind.endswith(("SURFACE", "PLANE")) or kind.startswith(("SURFACE_OF", "B_SPLINE_SURFACE"))
            for kind in entity.parts
        ):
            return self.carrier(number)(np.empty((0, 3)))
        course = self.course(number)
        return course.curve() if isinstance(course, Finite) and course.curve else curve_from(whole_of(course))

    def _rectangle(self, number: Value, us: list[float], vs: list[float]) -> Surface:
        kind, values = self._file[number].kind, self._file[number].values[1:]
        turn = us[0] * self._radians, min(us[1] * self._radians, us[0] * self._radians + tau)
        if kind == "PLANE":
            return surfaces.flat_patch(self.frame(values[0]), (us[0], us[1]), (vs[0], vs[1]))
        if kind in ("CYLINDRICAL_SURFACE", "CONICAL_SURFACE"):
            line = surfaces.slant(values[1], values[2] * self._radians if values[2:] else 0.0)
            return surfaces.spun(self.frame(values[0]), straight(*map(line.at, vs)), turn)
        if kind in ("SPHERICAL_SURFACE", "TOROIDAL_SURFACE"):
            profile = surfaces.meridian(*[0, *values[1:]][-2:]).arc(
                vs[0] * self._radians, vs[1] * self._radians
            )
            return surfaces.spun(self.frame(values[0]), profile, turn)
        if spline := self._spline(self._file[number], "SURFACE"):
            surface = spline_surface(*spline)
            for axis, wanted in enumerate((us, vs)):
                start, end = np.clip(wanted, *surface.domain[axis])
                surface = surface.part(start, end, axis)
            return surface
        raise _unknown(self._file[number])
