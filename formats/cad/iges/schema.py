"""The parameters of IGES entities, by name.

A file lists parameters by position. Each class here is a view that names them, as in
`IgesLine(parameters).start`; the comments give the specification's abbreviations. A parameter is only looked
up when it is used, so an entity may lack those that are not. A pointer is an entity's number, or 0 for none.
"""

from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ....geometry import checks
from ....geometry.arrays import Array
from ....geometry.limits import MAX_DEGREE
from ...document import FormatError
from .entity_types import IgesType


def _counted_rows(values: Array, count_index: int, width: int = 1) -> Array:
    """The (count, width) values that follow the count at this index."""
    count = int(values[count_index])
    if not 0 <= count * width < len(values) - count_index:
        raise FormatError(f"it has fewer values than its count of {count} needs")
    start = count_index + 1
    return values[start : start + count * width].reshape(count, width)


def _counted_list(values: Array, count_index: int) -> Array:
    return _counted_rows(values, count_index)[:, 0]


def _split_by_sizes(values: Array, *sizes: int) -> list[Array]:
    return [values[start:end] for start, end in pairwise(accumulate(sizes, initial=0))]


def _checked_degree(value: float) -> int:
    return checks.whole(int(value), "the degree", 1, MAX_DEGREE)


class _IgesView:
    def __init__(self, values: Array) -> None:
        #: (n,) the entity's parameters, after its type
        self.values = values

    def children(self) -> Iterable[float]:
        """Pointers to the entities that this one is made of, which are not read as separate shapes."""
        return ()


class _IgesScalar:
    def __init__(self, index: int) -> None:
        self.index = index

    def __get__(self, view: _IgesView, _owner: type) -> float:
        return view.values[self.index]


class _IgesSlice:
    def __init__(self, start: int, stop: int) -> None:
        self.indices = slice(start, stop)

    def __get__(self, view: _IgesView, _owner: type) -> Array:
        return view.values[self.indices]


class _IgesCountedRows:
    """A count, followed by that many rows of `width` values."""

    def __init__(self, count_index: int, width: int) -> None:
        self.count_index = count_index
        self.width = width

    def __get__(self, view: _IgesView, _owner: type) -> Array:
        return _counted_rows(view.values, self.count_index, self.width)


class _IgesCountedList:
    """A count, followed by that many values."""

    def __init__(self, count_index: int) -> None:
        self.count_index = count_index

    def __get__(self, view: _IgesView, _owner: type) -> Array:
        return _counted_list(view.values, self.count_index)


# Points and curves


class IgesPoint(_IgesView):
    """Also a direction."""

    coordinates = _IgesSlice(0, 3)


class IgesTransformationMatrix(_IgesView):
    rows = _IgesSlice(0, 12)  # R11, R12, R13, T1, R21, ...


class IgesCircularArc(_IgesView):
    z = _IgesScalar(0)  # ZT
    centre = _IgesSlice(1, 3)  # X1, Y1
    start = _IgesSlice(3, 5)  # X2, Y2
    centre_start_end = _IgesSlice(1, 7)


class IgesCompositeCurve(_IgesView):
    constituents = _IgesCountedList(0)  # N, DE

    def children(self) -> Iterable[float]:
        return self.constituents


class IgesConicArc(_IgesView):
    coefficients = _IgesSlice(0, 6)  # A to F
    z = _IgesScalar(6)  # ZT
    start_end = _IgesSlice(7, 11)  # X1, Y1, X2, Y2


class IgesCopiousData(_IgesView):
    interpretation = _IgesScalar(0)  # IP: 1 for (x, y), 2 for (x, y, z), 3 for (x, y, z) with a vector
    common_z = _IgesScalar(2)  # ZT, only where IP is 1

    def points(self) -> Array:
        """(N, 3) positions."""
        if self.interpretation == 1:
            xy = _counted_rows(np.delete(self.values, 2), 1, width=2)  # ZT stands between N and the points
            return np.column_stack([xy, np.full(len(xy), self.common_z)])
        width = {1: 2, 2: 3, 3: 6}[int(self.interpretation)]
        return _counted_rows(self.values, 1, width)[:, :3]


class IgesLine(_IgesView):
    start = _IgesSlice(0, 3)
    end = _IgesSlice(3, 6)


class IgesParametricSplineCurve(_IgesView):
    def polynomials(self) -> tuple[Array, Array]:
        """The N + 1 breakpoints, and the coefficients indexed [segment, coordinate, power]."""
        count = len(_counted_rows(self.values, 3, width=13))  # N; each has a breakpoint and 12 coefficients
        breakpoints, coefficients = _split_by_sizes(self.values[4:], count + 1, 12 * count)
        return breakpoints, coefficients.reshape(count, 3, 4)


class IgesBSplineCurve(_IgesView):
    """`knots`, `weights` and `coordinates` (x, y, z of each point) are flat arrays."""

    upper_index = _IgesScalar(0)  # K

    def __init__(self, values: Array) -> None:
        super().__init__(values)
        self.point_count = int(self.upper_index) + 1
        self.degree = _checked_degree(values[1])  # M; four flags follow it
        sizes = self.point_count + self.degree + 1, self.point_count, 3 * self.point_count, 2
        # The range is V(0) and V(1), which some writers leave out.
        self.knots, self.weights, self.coordinates, self.parameter_range = _split_by_sizes(values[6:], *sizes)


class IgesCurveOnSurface(_IgesView):
    surface = _IgesScalar(1)  # SPTR
    uv_curve = _IgesScalar(2)  # BPTR
    model_curve = _IgesScalar(3)  # CPTR

    def children(self) -> Iterable[float]:
        return self.values[1:4]  # the surface and both curves


# Surfaces


class IgesPlane(_IgesView):
    """The plane Ax + By + Cz = D."""

    normal = _IgesSlice(0, 3)  # A, B, C
    constant = _IgesScalar(3)  # D
    boundary = _IgesScalar(4)  # PTR

    def children(self) -> Iterable[float]:
        return self.values[4:5]  # the boundary


class IgesParametricSplineSurface(_IgesView):
    segment_counts = _IgesSlice(2, 4)  # M, N

    def polynomials(self) -> tuple[Array, Array, Array]:
        """Breakpoints in u and v, and coefficients [u segment, v segment, coordinate, v power, u power]."""
        u_count, v_count = self.segment_counts.astype(int)
        u_breaks, v_breaks, coefficients = np.split(self.values[4:], [u_count + 1, u_count + v_count + 2])
        # Each row of patches is followed by a dummy patch, which the last row may lack.
        patch_size = 3 * 4 * 4
        coefficients = np.pad(coefficients, (0, patch_size))[: u_count * (v_count + 1) * patch_size]
        return u_breaks, v_breaks, coefficients.reshape(u_count, v_count + 1, 3, 4, 4)[:, :v_count]


class IgesRuledSurface(_IgesView):
    first_curve = _IgesScalar(0)  # DE1
    second_curve = _IgesScalar(1)  # DE2
    joins_first_to_last = _IgesScalar(2)  # DIRFLG

    def children(self) -> Iterable[float]:
        return self.values[:2]  # both curves


class IgesSurfaceOfRevolution(_IgesView):
    axis = _IgesScalar(0)  # L, a line
    generatrix = _IgesScalar(1)  # C
    start_angle = _IgesScalar(2)  # SA
    terminate_angle = _IgesScalar(3)  # TA

    def children(self) -> Iterable[float]:
        return self.values[:2]  # the axis and the generatrix


class IgesTabulatedCylinder(_IgesView):
    directrix = _IgesScalar(0)  # DE
    generatrix_end = _IgesSlice(1, 4)  # LX, LY, LZ

    def children(self) -> Iterable[float]:
        return [self.directrix]


class IgesBSplineSurface(_IgesView):
    """The knots, `weights` and `coordinates` (x, y, z of each point) are flat arrays, with u fastest."""

    upper_indices = _IgesSlice(0, 2)  # K1, K2

    def __init__(self, values: Array) -> None:
        super().__init__(values)
        self.degrees = [_checked_degree(degree) for degree in values[2:4]]  # M1, M2; five flags follow them
        self.u_count, self.v_count = self.upper_indices.astype(int) + 1
        u_degree, v_degree = self.degrees
        point_count = self.u_count * self.v_count
        sizes = self.u_count + u_degree + 1, self.v_count + v_degree + 1, point_count, 3 * point_count, 4
        # The ranges are U(0), U(1), V(0) and V(1), which some writers leave out.
        self.u_knots, self.v_knots, self.weights, self.coordinates, self.parameter_ranges = _split_by_sizes(
            values[9:], *sizes
        )


class IgesOffsetSurface(_IgesView):
    offset_indicator = _IgesSlice(0, 3)  # NX, NY, NZ: the side towards which a positive distance goes
    distance = _IgesScalar(3)  # D
    surface = _IgesScalar(4)  # DE

    def children(self) -> Iterable[float]:
        return self.values[4:5]  # the surface


class IgesAnalyticSurface(_IgesView):
    """A plane surface, whose axis is its normal, or one of the three below."""

    location = _IgesScalar(0)
    axis = _IgesScalar(1)


class IgesConicalSurface(IgesAnalyticSurface):
    """Also a cylindrical surface, which has no `semi_angle`."""

    radius = _IgesScalar(2)
    semi_angle = _IgesScalar(3)  # SANGLE, in degrees


class IgesSphericalSurface(IgesAnalyticSurface):
    radius = _IgesScalar(1)
    axis = _IgesScalar(2)  # not in form 0


class IgesToroidalSurface(IgesAnalyticSurface):
    major_radius = _IgesScalar(2)  # MAJRAD
    minor_radius = _IgesScalar(3)  # MINRAD


# Trimmed surfaces


class IgesBoundaryCurve(NamedTuple):
    model_curve: float  # CRVPT
    is_reversed: bool  # SENSE is 2
    #: (K,) pointers to the curves in parameter space that make up the same curve (PSCPT)
    uv_curves: Array


class IgesBoundary(_IgesView):
    curve_count = _IgesScalar(3)  # N

    def curves(self) -> Iterator[IgesBoundaryCurve]:
        index = 4
        for _ in range(int(self.curve_count)):
            uv_curves = _counted_list(self.values, index + 2)
            model_curve, sense = self.values[index : index + 2]
            yield IgesBoundaryCurve(model_curve, sense == 2, uv_curves)
            index += 3 + len(uv_curves)

    def children(self) -> Iterable[float]:
        return [pointer for curve in self.curves() for pointer in (curve.model_curve, *curve.uv_curves)]


class IgesBoundedSurface(_IgesView):
    surface = _IgesScalar(1)  # SPTR
    boundaries = _IgesCountedList(2)  # N, BDPT

    def children(self) -> Iterable[float]:
        return [self.surface]


class IgesTrimmedSurface(_IgesView):
    surface = _IgesScalar(0)  # PTS
    has_outer_boundary = _IgesScalar(1)  # N1; if it is 0, the edge of the domain is the outer boundary
    inner_boundary_count = _IgesScalar(2)  # N2

    def boundaries(self, with_outer: bool) -> Array:
        """Pointers to curves on the surface: the outer one (PTO), then the inner ones (PTI)."""
        start = 3 if with_outer else 4
        return self.values[start : 4 + int(self.inner_boundary_count)]

    def children(self) -> Iterable[float]:
        return [self.surface, *self.boundaries(with_outer=True)]


# Solids


class IgesVertexList(_IgesView):
    vertices = _IgesCountedRows(0, width=3)  # x, y, z


class IgesEdgeList(_IgesView):
    # CURV, SVP, SV, TVP, TV: a curve, then a vertex list and an index from 1 in it for each end
    edges = _IgesCountedRows(0, width=5)

    def children(self) -> Iterable[float]:
        return self.edges[:, 0]


class IgesEdgeUse(NamedTuple):
    is_edge: bool  # TYPE is 0; otherwise it is a vertex
    edge_list: float  # EDGE
    edge_index: int  # NDX, here counted from 0
    is_forward: bool  # OF
    #: (K,) pointers to its curves in parameter space (CURV)
    uv_curves: Array


class IgesLoop(_IgesView):
    edge_count = _IgesScalar(0)  # N

    def edge_uses(self) -> Iterator[IgesEdgeUse]:
        index = 1
        for _ in range(int(self.edge_count)):
            uv_curves = _counted_rows(self.values, index + 4, width=2)[:, 1]  # each follows a flag, ISOP
            use_type, edge_list, edge_number, orientation = self.values[index : index + 4]
            yield IgesEdgeUse(not use_type, edge_list, int(edge_number) - 1, bool(orientation), uv_curves)
            index += 5 + 2 * len(uv_curves)

    def children(self) -> Iterable[float]:
        return [pointer for use in self.edge_uses() for pointer in use.uv_curves]


class IgesFace(_IgesView):
    surface = _IgesScalar(0)  # SURF
    loop_count = _IgesScalar(1)  # N; a flag follows it

    def loops(self) -> Array:
        return self.values[3 : 3 + int(self.loop_count)]

    def children(self) -> Iterable[float]:
        return [self.surface]


class IgesShell(_IgesView):
    faces = _IgesCountedRows(0, width=2)  # FACE, OF: a pointer and an orientation flag

    def children(self) -> Iterable[float]:
        return self.faces[:, 0]


class IgesManifoldSolid(_IgesView):
    outer_shell = _IgesSlice(0, 2)  # SHELL, SOF: a pointer and an orientation flag
    voids = _IgesCountedRows(2, width=2)  # VOID, VOF: likewise

    def children(self) -> Iterable[float]:
        return [self.outer_shell[0], *self.voids[:, 0]]


# Structure


class IgesSubfigureDefinition(_IgesView):
    members = _IgesCountedList(2)  # N, DE

    def children(self) -> Iterable[float]:
        return self.members


class IgesSubfigureInstance(_IgesView):
    definition = _IgesScalar(0)  # DE
    translation = _IgesSlice(1, 4)  # X, Y, Z
    scale = _IgesScalar(4)  # S

    def __init__(self, values: Array) -> None:
        super().__init__(np.pad(values, (0, 4)))  # the translation and the scale may be left out


class IgesGroup(_IgesView):
    members = _IgesCountedList(0)  # N, DE


class IgesColourDefinition(_IgesView):
    percentages = _IgesSlice(0, 3)  # CC1 to CC3: red, green and blue


#: The view for each type of entity that has `children`.
PARENT_VIEWS: dict[int, type[_IgesView]] = {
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
