"""What `geometry` offers the layers above it, beyond its public names. None of this is promised to users."""

from . import checks
from .arguments import Numbers, Profile, SignedAxis
from .arrays import (
    Array,
    angle_between,
    best_plane,
    cross2,
    cut_intervals,
    divide,
    dot,
    extent,
    groups,
    interval_of,
    norm,
    reject,
    running_total,
    unit,
)
from .formulas.explicit import FORMULA_PRESETS, range_of
from .kernel import simplex
from .kernel.basis import Basis
from .kernel.spline import Spline
from .kernel.stencil import Stencil
from .limits import DEFAULT_TOLERANCE, MAX_COORDINATE, MAX_DEGREE, MAX_POINTS, MAX_TRIANGLE_DEGREE, TOUCHING
from .meshing.mesh import edge_keys, join_meshes
from .meshing.polylines import polyline
from .motion.journey import Guide, Motion, share_of_pass
from .motion.keys import Keys, sample_keys, thin
from .motion.rotations import angles_apart, channel_quaternions
from .motion.signals import Signal, through_samples
from .motion.travel import Orientation, Repeat, Timing
from .proximity import chains, clusters, nearest_points, renumber
from .shapes.axis import (
    bases_of,
    basis_of,
    curve_of,
    spline_of,
    spline_with_channels,
    surface_of,
    with_spline,
)
from .shapes.distance import hausdorff
from .shapes.kinds import PLURALS, Kind, expect, shape_list, size_of
from .shapes.surface import axis_indices
from .shapes.triangle import barycentric_of

__all__ = [
    "DEFAULT_TOLERANCE",
    "FORMULA_PRESETS",
    "MAX_COORDINATE",
    "MAX_DEGREE",
    "MAX_POINTS",
    "MAX_TRIANGLE_DEGREE",
    "PLURALS",
    "TOUCHING",
    "Array",
    "Basis",
    "Guide",
    "Keys",
    "Kind",
    "Motion",
    "Numbers",
    "Orientation",
    "Profile",
    "Repeat",
    "Signal",
    "SignedAxis",
    "Spline",
    "Stencil",
    "Timing",
    "angle_between",
    "angles_apart",
    "axis_indices",
    "barycentric_of",
    "bases_of",
    "basis_of",
    "best_plane",
    "chains",
    "channel_quaternions",
    "checks",
    "clusters",
    "cross2",
    "curve_of",
    "cut_intervals",
    "divide",
    "dot",
    "edge_keys",
    "expect",
    "extent",
    "groups",
    "hausdorff",
    "interval_of",
    "join_meshes",
    "nearest_points",
    "norm",
    "polyline",
    "range_of",
    "reject",
    "renumber",
    "running_total",
    "sample_keys",
    "shape_list",
    "share_of_pass",
    "simplex",
    "size_of",
    "spline_of",
    "spline_with_channels",
    "surface_of",
    "thin",
    "through_samples",
    "unit",
    "with_spline",
]
