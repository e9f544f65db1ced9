"""Surfaces with parts cut away."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from .. import checks
from ..arguments import Axis, Numbers, Points
from ..arrays import Array, corners_round, cut_intervals, norm, uv_grid
from ..errors import GeometryError
from ..kernel.basis import Basis
from ..kernel.spans import combined_net, end_to_end, net_of, spline_from
from ..limits import MAX_LOOP_SPANS, TOUCHING
from ..picture import wireframe
from .clipping import closed_pcurve_loop, enclosed_loops
from .curve import Curve
from .lifting import lift
from .loops import Coedge, Loop, box_loop, coedges_between_corners, domain_of, reverse_loop
from .net import Orders, PatchNet
from .surface import Surface, axis_index
from .winding import LoopBank

# A point on a side of the domain is tested this fraction inside it.
_SIDE_INSET = 1e-9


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
        curves = [coedges for loop in given if (coedges := coedges_between_corners(pcurve_of(loop)))]
        surface = surface.with_positive_weights()
        coedge_loops = enclosed_loops(surface, curves) if curves else []
        if not coedge_loops:
            raise GeometryError("The loops enclose nothing of the surface")
        self._set(surface, coedge_loops)
        self.__dict__["loops"] = tuple(given)

    @classmethod
    def _of(cls, surface: Surface, coedge_loops: Sequence[Loop]) -> "Trimmed":
        """From loops that are known to be valid. Nothing is checked."""
        face = cls.__new__(cls)
        face._set(surface, coedge_loops)
        return face

    def _set(self, surface: Surface, coedge_loops: Sequence[Loop]) -> None:
        self._surface = surface
        self._coedge_loops = coedge_loops
        self._rows = surface._rows

    def _on(self, surface: Surface) -> "Trimmed":
        """The same trims on a surface with the same parameters."""
        face = Trimmed._of(surface, self._coedge_loops)
        for cached in ("loops", "_uv_box"):
            if cached in self.__dict__:
                face.__dict__[cached] = self.__dict__[cached]
        return face

    def _with_loops(self, coedge_loops: Sequence[Loop]) -> "Trimmed":
        return Trimmed._of(self._surface, coedge_loops)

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
        return tuple(map(loop_as_curve, self._coedge_loops))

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
        """Whether the points at these parameters are on the patch, and not cut away."""
        uv, shape = self._surface._checked_parameters(u, v)
        return self._contains(uv).reshape(shape)[()]

    def boundaries(self) -> list[Curve]:
        """Its edges in space, seams included, within a ten-millionth of its size."""
        lifted = lift(self._surface, [coedge.spans for coedge in self._coedges])
        curves = [Curve._of(spline_from(spans)) for spans in lifted]
        return [
            curve
            for curve, coedge in zip(curves, self._coedges, strict=True)
            if curve.size > max(coedge.tolerance, TOUCHING * self.size)
        ]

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
        scale = float(norm(checks.matrix(matrix)[:3, :3]).max())
        if abs(scale - 1) > TOUCHING:
            face._coedge_loops = [
                [Coedge(spans, key, scale * tolerance) for spans, key, tolerance in loop]
                for loop in self._coedge_loops
            ]
        return face

    def with_points(self, points: Points | None = None, weights: Numbers | None = None) -> "Trimmed":
        """The same trims, degree and knots with other control points, other weights or both."""
        return self._on(self._surface.with_points(points, weights))

    def with_positive_weights(self) -> "Trimmed":
        """The same shape, subdivided until every weight is above zero."""
        return self if self.weights.min() > 0 else self._on(self._surface.with_positive_weights())

    def _mirrored(self, surface: Surface, matrix: Array) -> "Trimmed":
        """On a surface whose parameters are these under a mirroring matrix."""
        loops = [
            [coedge.with_spans(coedge.spans @ matrix.T) for coedge in loop] for loop in self._coedge_loops
        ]
        return Trimmed._of(surface, list(map(reverse_loop, loops)))

    @property
    def _bases(self) -> tuple[Basis, Basis]:
        return self._surface._bases

    @property
    def _coedges(self) -> list[Coedge]:
        return [coedge for loop in self._coedge_loops for coedge in loop]

    @cached_property
    def _uv_box(self) -> Array:
        """(2, 2) the lowest and the highest (u, v) of the loops' control points, within the domain."""
        net = combined_net([coedge.spans for coedge in self._coedges])
        return np.clip(corners_round(net), *domain_of(self._surface))

    @cached_property
    def _loop_bank(self) -> LoopBank:
        return LoopBank([self._coedge_loops])

    def _contains(self, uv: Array) -> Array:
        low, high = domain_of(self._surface)
        inset = _SIDE_INSET * (high - low)
        return self._loop_bank.winding_numbers(np.zeros(len(uv), int), uv.clip(low + inset, high - inset)) > 0

    def _piece_offsets_and_widths(self, uv: Array) -> tuple[Array, Array]:
        return self._surface._piece_offsets_and_widths(uv)

    def _with_rows(self, rows: Array) -> "Trimmed":
        return self._on(self._surface._with_rows(rows))

    def _homogeneous_at(self, uv: Array, orders: Orders) -> Array:
        return self._surface._homogeneous_at(uv, orders)

    def _homogeneous_jet(self, uv: Array, wanted: list[Orders]) -> dict[Orders, Array]:
        return self._surface._homogeneous_jet(uv, wanted)

    def _confine(self, uv: Array) -> Array:
        return self._surface._confine(uv)

    def _samples(self, density: int) -> Array:
        lines = [
            cut_intervals(np.unique(basis.breaks.clip(*ends)), density * (basis.degree + 1))
            for basis, ends in zip(self._bases, self._uv_box.T, strict=True)
        ]
        return uv_grid(*lines)


def spans_of(curve: Curve) -> Array:
    return curve.with_positive_weights()._spline.bezier_rows()[..., :4]


def pcurve_of(curve: Curve) -> Array:
    """Spans with rows (wu, wv, w), from a curve that has u and v as its x and y."""
    return spans_of(curve)[..., [0, 1, 3]]


def loop_as_curve(loop: Loop) -> Curve:
    """One curve on [0, 1], with u and v as its x and y."""
    return Curve._of(spline_from(end_to_end([coedge.spans for coedge in loop])))


def as_trimmed(patch: Surface | Trimmed, tolerance: float = 0.0) -> Trimmed:
    """The patch with loops, whose coedges have at least this tolerance."""
    if isinstance(patch, Surface):
        low, high = domain_of(patch)
        return Trimmed._of(patch, [box_loop(low, high, tolerance)])
    if not tolerance:
        return patch
    loops = [
        [Coedge(spans, key, max(present, tolerance)) for spans, key, present in loop]
        for loop in patch._coedge_loops
    ]
    return patch._with_loops(loops)


def is_whole(face: Trimmed, slack: float = 1e-9) -> bool:
    """Whether every coedge runs along a side of the domain, within this fraction of it."""
    low, high = domain_of(face.surface)
    for coedge in face._coedges:
        fractions = (net_of(coedge.spans) - low) / (high - low)
        distances_from_sides = np.abs(fractions[:, :, None] - (0, 1)).max(axis=0)
        if distances_from_sides.min() >= slack:
            return False
    return True


def trimmed_by(surface: Surface, loops: Sequence[Sequence[Curve]], framed: bool) -> Surface | Trimmed:
    """From the loops of a file, which seldom close exactly. The surface itself if nothing is cut away.

    `framed` makes the boundary of the domain one more loop.
    """
    surface = surface.with_positive_weights()
    low, high = domain_of(surface)
    curves = [
        coedges for loop in loops if (coedges := closed_pcurve_loop(list(map(pcurve_of, loop)), high - low))
    ]
    if framed:
        curves.append(box_loop(low, high))
    coedge_loops = enclosed_loops(surface, curves) if curves else []
    if not coedge_loops:
        raise GeometryError("The trimming loops enclose nothing of the surface")
    face = Trimmed._of(surface, coedge_loops)
    return surface if is_whole(face, 1e-5) else face
