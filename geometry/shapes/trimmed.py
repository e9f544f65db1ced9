"""Surfaces with parts cut away."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from .. import checks
from ..arguments import Axis, Numbers, Points
from ..arrays import Array, cut_intervals, extent, norm, uv_grid
from ..errors import GeometryError
from ..kernel.basis import Basis
from ..kernel.spans import SpanBank, combined_net, end_to_end, line_span, net_of, spline_from
from ..limits import CREASE, MAX_LOOP_SPANS
from ..picture import wireframe
from ..planar.subdivision import odd_crossings
from .curve import Curve
from .lifting import lifted
from .net import Orders, PatchNet
from .surface import Surface, axis_index
from .trims import (
    GAP,
    REACH,
    Cutting,
    Edge,
    Ring,
    between_corners,
    box_ring,
    creases_of,
    domain_of,
    paces_of,
    rings_from,
    turned_round,
)


class Trimmed(PatchNet):
    """The part of a surface that closed curves in its (u, v) plane enclose an odd number of times.

    A loop may reach beyond the domain, and across the seam of a closed surface. It may also run round such a
    surface, by ending a whole period from its start: two keep what lies between them, and one keeps its left.
    """

    def __init__(self, surface: Surface, loops: Curve | Iterable[Curve]) -> None:
        given = list(loops) if isinstance(loops, Iterable) else [loops]
        if not isinstance(surface, Surface):
            raise GeometryError(f"Expected a Surface to trim, got {type(surface).__name__}")
        if not given or not all(isinstance(loop, Curve) for loop in given):
            raise GeometryError("Expected one loop or more, each a Curve with (u, v) as its x and y")
        checks.whole(sum(len(loop.breaks) for loop in given), "the spans of the loops", 0, MAX_LOOP_SPANS)
        edges = [between_corners(spans_of(loop)[..., [0, 1, 3]]) for loop in given]
        surface = surface.with_positive_weights()
        rings, size = rings_from(surface, list(filter(None, edges))) if any(edges) else ([], 0.0)
        if not rings:
            raise GeometryError("The loops enclose nothing of the surface")
        self._set(surface, rings, GAP * size)
        self.__dict__["loops"] = tuple(given)

    @classmethod
    def _of(cls, surface: Surface, rings: Sequence[Ring], gap: float) -> "Trimmed":
        face = cls.__new__(cls)
        face._set(surface, rings, gap)
        return face

    def _set(self, surface: Surface, rings: Sequence[Ring], gap: float) -> None:
        """The `gap` is how far its edges may be from those of its neighbours."""
        self._surface, self._rings, self._gap, self._rows = surface, rings, gap, surface._rows

    def _on(self, surface: Surface) -> "Trimmed":
        """The same trims on a surface with the same parameters."""
        face = Trimmed._of(surface, self._rings, self._gap)
        if "loops" in self.__dict__:
            face.__dict__["loops"] = self.loops
        return face

    def _with_rings(self, rings: Sequence[Ring]) -> "Trimmed":
        return Trimmed._of(self._surface, rings, self._gap)

    def __repr__(self) -> str:
        return "<Trimmed: degree {}×{}, {}×{} points, {} loop(s)>".format(
            *self.degree, *self.weights.shape, len(self.loops)
        )

    def _repr_svg_(self) -> str:
        return wireframe(
            np.array([edge.evaluate(np.linspace(*edge.domain, 97)) for edge in self.boundaries()])
        )

    @property
    def surface(self) -> Surface:
        """The whole surface, untrimmed."""
        return self._surface

    @cached_property
    def loops(self) -> tuple[Curve, ...]:
        """Those that it was given. After a cut: within the domain, with the patch on their left."""
        return outline_loops(self)

    @property
    def points(self) -> Array:
        """The control points of the whole surface."""
        return self._surface.points

    @property
    def degree(self) -> tuple[int, int]:
        """The degree along u and along v."""
        return self._surface.degree

    @property
    def knots(self) -> tuple[Array, Array]:
        """The whole knot vectors along u and along v."""
        return self._surface.knots

    @property
    def breaks(self) -> tuple[Array, Array]:
        """The distinct knots of the domain, along u and along v."""
        return self._surface.breaks

    @property
    def domain(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The first and the last parameter of the whole surface, of u and of v."""
        return self._surface.domain

    @property
    def periodic(self) -> tuple[bool, bool]:
        """Whether u and v wrap round."""
        return self._surface.periodic

    def evaluate(self, u: Numbers, v: Numbers) -> Array:
        """Points of the whole surface; `contains` tells which are on the patch."""
        return self._surface.evaluate(u, v)

    def derivative(self, u: Numbers, v: Numbers, order: tuple[int, int] = (1, 0)) -> Array:
        """As that of the whole surface."""
        return self._surface.derivative(u, v, order)

    def normal(self, u: Numbers, v: Numbers) -> Array:
        """As that of the whole surface."""
        return self._surface.normal(u, v)

    def contains(self, u: Numbers, v: Numbers) -> Array:
        """Whether these places are on the patch, and not cut away."""
        places, shape = self._surface._checked_parameters(u, v)
        return self._holds(places).reshape(shape)[()]

    def boundaries(self) -> list[Curve]:
        """Its edges in space, seams included, within a ten-millionth of its size."""
        curves = [
            Curve._of(spline_from(spans))
            for spans in lifted(self._surface, [edge.spans for edge in self._edges])
        ]
        return [curve for curve in curves if curve.size > max(self._gap, REACH * self.size)]

    def insert_knot(self, t: Numbers, axis: Axis, times: int = 1) -> "Trimmed":
        """The same shape with a row of control points more at each `t`."""
        return self._on(self._surface.insert_knot(t, axis, times))

    def subdivide(self, axis: Axis | None = None, cuts: int = 1, spans: Numbers | None = None) -> "Trimmed":
        """Cut every span, or those with the given indices, into `cuts + 1` parts."""
        return self._on(self._surface.subdivide(axis, cuts, spans))

    def elevate(self, by: int = 1, axis: Axis | None = None) -> "Trimmed":
        """The same shape at a higher degree."""
        return self._on(self._surface.elevate(by, axis))

    def reverse(self, axis: Axis) -> "Trimmed":
        """The same shape with one parameter run backwards, which turns its normals round."""
        matrix, index = np.eye(3), axis_index(axis)
        matrix[index, index], matrix[index, 2] = -1, sum(self.domain[index])
        return self._mirrored(self._surface.reverse(axis), matrix)

    def transpose(self) -> "Trimmed":
        """The same shape with u and v swapped, which turns its normals round."""
        return self._mirrored(self._surface.transpose(), np.eye(3)[[1, 0, 2]])

    def transform(self, matrix: Points) -> "Trimmed":
        """The image under an affine or projective matrix, which acts on columns."""
        face = self._on(self._surface.transform(matrix))
        face._gap *= float(norm(checks.matrix(matrix)[:3, :3]).max())
        return face

    def with_points(self, points: Points | None = None, weights: Numbers | None = None) -> "Trimmed":
        """The same trims, degree and knots with other control points, other weights or both."""
        return self._on(self._surface.with_points(points, weights))

    def with_positive_weights(self) -> "Trimmed":
        """The same shape, subdivided until every weight is above zero."""
        return self if self.weights.min() > 0 else self._on(self._surface.with_positive_weights())

    def _mirrored(self, surface: Surface, matrix: Array) -> "Trimmed":
        rings = [turned_round([edge.mapped(matrix) for edge in ring]) for ring in self._rings]
        return Trimmed._of(surface, rings, self._gap)

    @property
    def _bases(self) -> tuple[Basis, Basis]:
        return self._surface._bases

    @property
    def _edges(self) -> list[Edge]:
        return [edge for ring in self._rings for edge in ring]

    @cached_property
    def _box(self) -> Array:
        """The lowest and highest parameters of its rings' control points, within the domain."""
        net = combined_net([edge.spans for edge in self._edges])
        return np.clip([net.min(axis=0), net.max(axis=0)], *domain_of(self._surface))

    @cached_property
    def _lines(self) -> list[Array]:
        paces = paces_of(self._surface)
        bank = SpanBank([edge.spans * [*paces, 1] for edge in self._edges])
        return [line / paces for _, line in bank.polylines(REACH * extent(self._box * paces) / 3)]

    def _holds(self, places: Array) -> Array:
        low, high = domain_of(self._surface)
        return odd_crossings(places.clip(low + 1e-9 * (high - low), high - 1e-9 * (high - low)), self._lines)

    def _smooth_parts(self) -> list["Trimmed"]:
        """Cut along the creases of the surface."""
        return self._cut_at(creases_of(self._surface, CREASE))

    def _cut_at(self, parameters: Sequence[Array]) -> list["Trimmed"]:
        """Along these values of u, and those of v."""
        lines = []
        for axis, knots in enumerate(parameters):
            if len(knots):
                (low, high), margin = self._box, GAP * np.ptp(self._box[:, axis])
                for knot in knots[(knots > low[axis] + margin) & (knots < high[axis] - margin)]:
                    ends = domain_of(self._surface) + np.outer([-1, 1], high - low) / 100
                    ends[:, axis] = knot
                    lines.append(Edge(line_span(*ends)))
        if not lines:
            return [self]
        cutting = Cutting(self._surface, [*lines, *self._edges])
        inside, gap = (
            odd_crossings(cutting.places, cutting.lines[len(lines) :]),
            max(self._gap, GAP * cutting.size),
        )
        return [
            Trimmed._of(self._surface, cutting.rings(cell), gap)
            for cell in np.eye(len(inside), dtype=bool)[inside]
        ]

    def _piece_offsets_and_widths(self, places: Array) -> tuple[Array, Array]:
        return self._surface._piece_offsets_and_widths(places)

    def _with_rows(self, rows: Array) -> "Trimmed":
        return self._on(self._surface._with_rows(rows))

    def _homogeneous_at(self, places: Array, orders: Orders) -> Array:
        return self._surface._homogeneous_at(places, orders)

    def _homogeneous_jet(self, places: Array, wanted: list[Orders]) -> dict[Orders, Array]:
        return self._surface._homogeneous_jet(places, wanted)

    def _confine(self, places: Array) -> Array:
        return self._surface._confine(places)

    def _samples(self, density: int) -> Array:
        runs = [
            cut_intervals(np.unique(basis.breaks.clip(*ends)), density * (basis.degree + 1))
            for basis, ends in zip(self._bases, self._box.T, strict=True)
        ]
        return uv_grid(*runs)


def spans_of(curve: Curve) -> Array:
    return curve.with_positive_weights()._spline.bezier_rows()[..., :4]


def outline_loops(face: Trimmed) -> tuple[Curve, ...]:
    """Its rings as curves."""
    return tuple(Curve._of(spline_from(end_to_end([edge.spans for edge in ring]))) for ring in face._rings)


def as_trimmed(patch: Surface | Trimmed, gap: float = 0.0) -> Trimmed:
    if isinstance(patch, Trimmed):
        return patch if gap <= patch._gap else Trimmed._of(patch.surface, patch._rings, gap)
    return Trimmed._of(patch, [box_ring(*domain_of(patch))], gap)


def is_whole(face: Trimmed, slack: float = 1e-9) -> bool:
    """Whether nothing has been cut away."""
    low, high = domain_of(face.surface)
    nets = [(net_of(edge.spans) - low) / (high - low) for edge in face._edges]
    return all((np.abs(net[:, :, None] - (0, 1)).max(axis=0) < slack).any() for net in nets)
