"""The parameters of IGES entities, by name.

A file lists parameters by position. Each class here is a view that names them, as in
`IgesLine(parameters).start`; the comments give the specification's abbreviations. A parameter is only looked
up when it is used, so an entity may lack those that are not. A pointer is an entity's number, or 0 for none.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ....geometry.arrays import Array
from .entity_types import IgesType
from .views import (
    CountedList,
    CountedRows,
    IgesView,
    Scalar,
    Slice,
    checked_degree,
    counted_list,
    counted_rows,
    split_by_sizes,
)

# Points and curves


class IgesPoint(IgesView):
    """Also a direction."""

    coordinates = Slice(0, 3)


class IgesTransformationMatrix(IgesView):
    rows = Slice(0, 12)  # R11, R12, R13, T1, R21, ...


class IgesCircularArc(IgesView):
    z = Scalar(0)  # ZT
    centre = Slice(1, 3)  # X1, Y1
    start = Slice(3, 5)  # X2, Y2
    centre_start_end = Slice(1, 7)


class IgesCompositeCurve(IgesView):
    constituents = CountedList(0)  # N, DE

    def children(self) -> Iterable[float]:
        return self.constituents


class IgesConicArc(IgesView):
    coefficients = Slice(0, 6)  # A to F
    z = Scalar(6)  # ZT
    start_end = Slice(7, 11)  # X1, Y1, X2, Y2


class IgesCopiousData(IgesView):
    interpretation = Scalar(0)  # IP: 1 for (x, y), 2 for (x, y, z), 3 for (x, y, z) with a vector
    common_z = Scalar(2)  # ZT, only where IP is 1

    def points(self) -> Array:
        """(N, 3) positions."""
        if self.interpretation == 1:
            xy = counted_rows(np.delete(self.values, 2), 1, width=2)  # ZT stands between N and the points
            return np.column_stack([xy, np.full(len(xy), self.common_z)])
        width = {1: 2, 2: 3, 3: 6}[int(self.interpretation)]
        return counted_rows(self.values, 1, width)[:, :3]


class IgesLine(IgesView):
    start = Slice(0, 3)
    end = Slice(3, 6)


class IgesParametricSplineCurve(IgesView):
    def polynomials(self) -> tuple[Array, Array]:
        """The N + 1 breakpoints, and the coefficients indexed [segment, coordinate, power]."""
        count = len(counted_rows(self.values, 3, width=13))  # N; each has a breakpoint and 12 coefficients
        breakpoints, coefficients = split_by_sizes(self.values[4:], count + 1, 12 * count)
        return breakpoints, coefficients.reshape(count, 3, 4)


class IgesBSplineCurve(IgesView):
    """`knots`, `weights` and `coordinates` (x, y, z of each point) are flat arrays."""

    upper_index = Scalar(0)  # K

    def __init__(self, values: Array) -> None:
        super().__init__(values)
        self.point_count = int(self.upper_index) + 1
        self.degree = checked_degree(values[1])  # M; four flags follow it
        sizes = self.point_count + self.degree + 1, self.point_count, 3 * self.point_count, 2
        # The range is V(0) and V(1), which some writers leave out.
        self.knots, self.weights, self.coordinates, self.parameter_range = split_by_sizes(values[6:], *sizes)


class IgesCurveOnSurface(IgesView):
    surface = Scalar(1)  # SPTR
    uv_curve = Scalar(2)  # BPTR
    model_curve = Scalar(3)  # CPTR

    @property
    def prefers_model_curve(self) -> bool:
        return bool(self.model_curve) and self.values[4:5].tolist() == [2]  # PREF

    def children(self) -> Iterable[float]:
        return self.values[1:4]  # the surface and both curves


# Surfaces


class IgesPlane(IgesView):
    """The plane Ax + By + Cz = D."""

    normal = Slice(0, 3)  # A, B, C
    constant = Scalar(3)  # D
    boundary = Scalar(4)  # PTR

    def children(self) -> Iterable[float]:
        return self.values[4:5]  # the boundary


class IgesParametricSplineSurface(IgesView):
    segment_counts = Slice(2, 4)  # M, N

    def polynomials(self) -> tuple[Array, Array, Array]:
        """Breakpoints in u and v, and coefficients [u segment, v segment, coordinate, v power, u power]."""
        u_count, v_count = self.segment_counts.astype(int)
        u_breaks, v_breaks, coefficients = np.split(self.values[4:], [u_count + 1, u_count + v_count + 2])
        # Each row of patches is followed by a dummy patch, which the last row may lack.
        patch_size = 3 * 4 * 4
        coefficients = np.pad(coefficients, (0, patch_size))[: u_count * (v_count + 1) * patch_size]
        return u_breaks, v_breaks, coefficients.reshape(u_count, v_count + 1, 3, 4, 4)[:, :v_count]


class IgesRuledSurface(IgesView):
    first_curve = Scalar(0)  # DE1
    second_curve = Scalar(1)  # DE2
    joins_first_to_last = Scalar(2)  # DIRFLG

    def children(self) -> Iterable[float]:
        return self.values[:2]  # both curves


class IgesSurfaceOfRevolution(IgesView):
    axis = Scalar(0)  # L, a line
    generatrix = Scalar(1)  # C
    start_angle = Scalar(2)  # SA
    terminate_angle = Scalar(3)  # TA

    def children(self) -> Iterable[float]:
        return self.values[:2]  # the axis and the generatrix


class IgesTabulatedCylinder(IgesView):
    directrix = Scalar(0)  # DE
    generatrix_end = Slice(1, 4)  # LX, LY, LZ

    def children(self) -> Iterable[float]:
        return [self.directrix]


class IgesBSplineSurface(IgesView):
    """The knots, `weights` and `coordinates` (x, y, z of each point) are flat arrays, with u fastest."""

    upper_indices = Slice(0, 2)  # K1, K2

    def __init__(self, values: Array) -> None:
        super().__init__(values)
        self.degrees = [checked_degree(degree) for degree in values[2:4]]  # M1, M2; five flags follow them
        self.u_count, self.v_count = self.upper_indices.astype(int) + 1
        u_degree, v_degree = self.degrees
        point_count = self.u_count * self.v_count
        sizes = self.u_count + u_degree + 1, self.v_count + v_degree + 1, point_count, 3 * point_count, 4
        # The ranges are U(0), U(1), V(0) and V(1), which some writers leave out.
        self.u_knots, self.v_knots, self.weights, self.coordinates, self.parameter_ranges = split_by_sizes(
            values[9:], *sizes
        )


class IgesOffsetSurface(IgesView):
    offset_indicator = Slice(0, 3)  # NX, NY, NZ: the side towards which a positive distance goes
    distance = Scalar(3)  # D
    surface = Scalar(4)  # DE

    def children(self) -> Iterable[float]:
        return self.values[4:5]  # the surface


class IgesAnalyticSurface(IgesView):
    """A plane surface, whose axis is its normal, or one of the three below."""

    location = Scalar(0)
    axis = Scalar(1)


class IgesConicalSurface(IgesAnalyticSurface):
    """Also a cylindrical surface, which has no `semi_angle`."""

    radius = Scalar(2)
    semi_angle = Scalar(3)  # SANGLE, in degrees


class IgesSphericalSurface(IgesAnalyticSurface):
    radius = Scalar(1)
    axis = Scalar(2)  # not in form 0


class IgesToroidalSurface(IgesAnalyticSurface):
    major_radius = Scalar(2)  # MAJRAD
    minor_radius = Scalar(3)  # MINRAD


# Trimmed surfaces


class IgesBoundaryCurve(NamedTuple):
    model_curve: float  # CRVPT
    is_reversed: bool  # SENSE is 2
    #: (K,) pointers to the curves in parameter space that make up the same curve (PSCPT)
    uv_curves: Array


class IgesBoundary(IgesView):
    curve_count = Scalar(3)  # N

    def curves(self) -> Iterator[IgesBoundaryCurve]:
        index = 4
        for _ in range(int(self.curve_count)):
            uv_curves = counted_list(self.values, index + 2)
            model_curve, sense = self.values[index : index + 2]
            yield IgesBoundaryCurve(model_curve, sense == 2, uv_curves)
            index += 3 + len(uv_curves)

    def children(self) -> Iterable[float]:
        return [pointer for curve in self.curves() for pointer in (curve.model_curve, *curve.uv_curves)]


class IgesBoundedSurface(IgesView):
    surface = Scalar(1)  # SPTR
    boundaries = CountedList(2)  # N, BDPT

    def children(self) -> Iterable[float]:
        return [self.surface]


class IgesTrimmedSurface(IgesView):
    surface = Scalar(0)  # PTS
    has_outer_boundary = Scalar(1)  # N1; if it is 0, the edge of the domain is the outer boundary
    inner_boundary_count = Scalar(2)  # N2

    def boundaries(self, with_outer: bool) -> Array:
        """Pointers to curves on the surface: the outer one (PTO), then the inner ones (PTI)."""
        start = 3 if with_outer else 4
        return self.values[start : 4 + int(self.inner_boundary_count)]

    def children(self) -> Iterable[float]:
        return [self.surface, *self.boundaries(with_outer=True)]


# Solids


class IgesVertexList(IgesView):
    vertices = CountedRows(0, width=3)  # x, y, z


class IgesEdgeList(IgesView):
    # CURV, SVP, SV, TVP, TV: a curve, then a vertex list and an index from 1 in it for each end
    edges = CountedRows(0, width=5)

    def children(self) -> Iterable[float]:
        return self.edges[:, 0]


class IgesEdgeUse(NamedTuple):
    is_edge: bool  # TYPE is 0; otherwise it is a vertex
    edge_list: float  # EDGE
    edge_index: int  # NDX, here counted from 0
    is_forward: bool  # OF
    #: (K,) pointers to its curves in parameter space (CURV)
    uv_curves: Array


class IgesLoop(IgesView):
    edge_count = Scalar(0)  # N

    def edge_uses(self) -> Iterator[IgesEdgeUse]:
        index = 1
        for _ in range(int(self.edge_count)):
            uv_curves = counted_rows(self.values, index + 4, width=2)[:, 1]  # each follows a flag, ISOP
            use_type, edge_list, edge_number, orientation = self.values[index : index + 4]
            yield IgesEdgeUse(not use_type, edge_list, int(edge_number) - 1, bool(orientation), uv_curves)
            index += 5 + 2 * len(uv_curves)

    def children(self) -> Iterable[float]:
        return [pointer for use in self.edge_uses() for pointer in use.uv_curves]


class IgesFace(IgesView):
    surface = Scalar(0)  # SURF
    loop_count = Scalar(1)  # N; a flag follows it

    def loops(self) -> Array:
        return self.values[3 : 3 + int(self.loop_count)]

    def children(self) -> Iterable[float]:
        return [self.surface]


class IgesShell(IgesView):
    faces = CountedRows(0, width=2)  # FACE, OF: a pointer and an orientation flag

    def children(self) -> Iterable[float]:
        return self.faces[:, 0]


class IgesManifoldSolid(IgesView):
    outer_shell = Slice(0, 2)  # SHELL, SOF: a pointer and an orientation flag
    voids = CountedRows(2, width=2)  # VOID, VOF: likewise

    def children(self) -> Iterable[float]:
        return [self.outer_shell[0], *self.voids[:, 0]]


# Structure


class IgesSubfigureDefinition(IgesView):
    members = CountedList(2)  # N, DE

    def children(self) -> Iterable[float]:
        return self.members


class IgesSubfigureInstance(IgesView):
    definition = Scalar(0)  # DE
    translation = Slice(1, 4)  # X, Y, Z
    scale = Scalar(4)  # S

    def __init__(self, values: Array) -> None:
        super().__init__(np.pad(values, (0, 4)))  # the translation and the scale may be left out


class IgesGroup(IgesView):
    members = CountedList(0)  # N, DE


class IgesSingleParent(IgesView):
    """Of a plane, its children are holes."""

    child_count = Scalar(1)  # NC
    parent = Scalar(2)  # DE

    def children(self) -> Iterable[float]:
        """The parent, and then its children."""
        return self.values[2 : 3 + int(self.child_count)]


class IgesColourDefinition(IgesView):
    percentages = Slice(0, 3)  # CC1 to CC3: red, green and blue


#: The view for each type of entity that has `children`.
PARENT_VIEWS: dict[int, type[IgesView]] = {
    IgesType.COMPOSITE_CURVE: IgesCompositeCurve,
    IgesType.PLANE: IgesPlane,
    IgesType.RULED_SURFACE: IgesRuledSurface,
    IgesType.SURFACE_OF_REVOLUTION: IgesSurfaceOfRevolution,
    IgesType.TABULATED_CYLINDER: IgesTabulatedCylinder,
    IgesType.OFFSET_SURFACE: IgesOffsetSurface,
    IgesType.BOUNDARY: IgesBoundary,
    IgesType.CURVE_ON_SURFACE: IgesCurveOnSurface,
    IgesType.BOUNDED_SURFACE: IgesBoundedSurface,
    IgesType.TRIMMED_SURFACE: IgesTrimmedSurface,
    IgesType.MANIFOLD_SOLID: IgesManifoldSolid,
    IgesType.SUBFIGURE_DEFINITION: IgesSubfigureDefinition,
    IgesType.EDGE_LIST: IgesEdgeList,
    IgesType.LOOP: IgesLoop,
    IgesType.FACE: IgesFace,
    IgesType.SHELL: IgesShell,
}
