"""What `geometry` offers the layers above it, beyond its public names. None of this is promised to users."""

from . import checks
from .analysis.frames import turn_about
from .analysis.outline import edge_segments
from .analysis.picking import on_screen, pick
from .analysis.sectioning import sections
from .arguments import FillRule, Numbers, Profile, SignedAxis
from .arrays import (
    Array,
    angle_between,
    best_plane,
    cross,
    cross2,
    cut_intervals,
    divide,
    dot,
    extent,
    groups,
    interval_of,
    look_up,
    norm,
    ragged,
    reject,
    running_total,
    segment_distance,
    transformed,
    unit,
)
from .construction.facing import Bounded, face_within, faces_from, rekeyed
from .construction.networks import crossing_sets
from .construction.offset_surfaces import offset_of
from .construction.shells import Face, Shell, Shells, sewn_parts, shells_of
from .construction.tracing import traced
from .construction.trimming import CutPatches, Look
from .editing.conversion import rebuilt_pair
from .editing.dragging import influence, shares_of_drag
from .editing.inheritance import NEW, inherited_basis
from .editing.joining import gaps_after, join_in_order
from .editing.sides import nearest_pair, sides_of
from .errors import FaceLimitError
from .formulas.explicit import FORMULA_PRESETS, range_of
from .kernel import simplex
from .kernel.approximate import fit_rows, sample_parameters
from .kernel.basis import Basis
from .kernel.spans import (
    SpanBank,
    backward,
    end_to_end,
    first_point,
    joint_net,
    last_point,
    net_of,
    portion,
    spline_from,
    straight,
    with_ends,
)
from .kernel.spline import Spline
from .kernel.stencil import Stencil
from .limits import (
    DEFAULT_TOLERANCE,
    MAX_COORDINATE,
    MAX_DEGREE,
    MAX_FACES,
    MAX_FRAMES,
    MAX_POINTS,
    MAX_TRIANGLE_DEGREE,
    TOUCHING,
)
from .meshing.density import MARGIN
from .meshing.mesh import (
    CREASE,
    boundary_edges,
    corner_places,
    edge_keys,
    face_means,
    grid_quads,
    half_edges,
    join_meshes,
    turned_mesh,
)
from .meshing.polylines import polyline
from .meshing.soup import mesh_from_faces
from .motion.flight import through_places, through_values, through_views
from .motion.ground import Ground
from .motion.journey import Guide, Motion, as_travelled, places_in_pass, share_of_pass, unbroken_distances
from .motion.keys import Keys, keys_of, monotone_keys, one_after_another, sample_keys, thin
from .motion.riding import Body, Ride
from .motion.rotations import (
    EULER_ORDERS,
    about_axis,
    angles_apart,
    channel_quaternions,
    eulers,
    matrices_from,
)
from .motion.signals import Signal, through_samples
from .motion.travel import Orientation, Repeat, Timing
from .motion.wheels import rolling
from .planar.planes import Plane
from .proximity import chains, clusters, components, equal_pairs, nearest_points, renumber
from .shapes.axis import (
    bases_of,
    basis_of,
    curve_of,
    points_at,
    spline_of,
    spline_with_channels,
    surface_of,
    with_spline,
)
from .shapes.drift import Twins, drift
from .shapes.faces import StoredTrims, outer_first, stored_trims, trims_as_bytes, with_trims
from .shapes.kinds import PLURALS, AnyPatch, Kind, Patch, expect, moved, shape_list, size_of
from .shapes.lifting import is_affine, lifted
from .shapes.looping import closed_ring, trimmed_by
from .shapes.surface import axis_indices
from .shapes.triangle import barycentric_of
from .shapes.trimmed import MAX_LOOP_SPANS, as_trimmed, spans_of
from .shapes.trims import Edge, Ring, box_ring, turned_round

__all__ = [
    "CREASE",
    "DEFAULT_TOLERANCE",
    "EULER_ORDERS",
    "FORMULA_PRESETS",
    "MARGIN",
    "MAX_COORDINATE",
    "MAX_DEGREE",
    "MAX_FACES",
    "MAX_FRAMES",
    "MAX_LOOP_SPANS",
    "MAX_POINTS",
    "MAX_TRIANGLE_DEGREE",
    "NEW",
    "PLURALS",
    "TOUCHING",
    "AnyPatch",
    "Array",
    "Basis",
    "Body",
    "Bounded",
    "CutPatches",
    "Edge",
    "Face",
    "FaceLimitError",
    "FillRule",
    "Ground",
    "Guide",
    "Keys",
    "Kind",
    "Look",
    "Motion",
    "Numbers",
    "Orientation",
    "Patch",
    "Plane",
    "Profile",
    "Repeat",
    "Ride",
    "Ring",
    "Shell",
    "Shells",
    "Signal",
    "SignedAxis",
    "SpanBank",
    "Spline",
    "Stencil",
    "StoredTrims",
    "Timing",
    "Twins",
    "about_axis",
    "angle_between",
    "angles_apart",
    "as_travelled",
    "as_trimmed",
    "axis_indices",
    "backward",
    "barycentric_of",
    "bases_of",
    "basis_of",
    "best_plane",
    "boundary_edges",
    "box_ring",
    "chains",
    "channel_quaternions",
    "checks",
    "closed_ring",
    "clusters",
    "components",
    "corner_places",
    "cross",
    "cross2",
    "crossing_sets",
    "curve_of",
    "cut_intervals",
    "divide",
    "dot",
    "drift",
    "edge_keys",
    "edge_segments",
    "end_to_end",
    "equal_pairs",
    "eulers",
    "expect",
    "extent",
    "face_means",
    "face_within",
    "faces_from",
    "first_point",
    "fit_rows",
    "gaps_after",
    "grid_quads",
    "groups",
    "half_edges",
    "influence",
    "inherited_basis",
    "interval_of",
    "is_affine",
    "join_in_order",
    "join_meshes",
    "joint_net",
    "keys_of",
    "last_point",
    "lifted",
    "look_up",
    "matrices_from",
    "mesh_from_faces",
    "monotone_keys",
    "moved",
    "nearest_pair",
    "nearest_points",
    "net_of",
    "norm",
    "offset_of",
    "on_screen",
    "one_after_another",
    "outer_first",
    "pick",
    "places_in_pass",
    "points_at",
    "polyline",
    "portion",
    "ragged",
    "range_of",
    "rebuilt_pair",
    "reject",
    "rekeyed",
    "renumber",
    "rolling",
    "running_total",
    "sample_keys",
    "sample_parameters",
    "sections",
    "segment_distance",
    "sewn_parts",
    "shape_list",
    "share_of_pass",
    "shares_of_drag",
    "shells_of",
    "sides_of",
    "simplex",
    "size_of",
    "spans_of",
    "spline_from",
    "spline_of",
    "spline_with_channels",
    "stored_trims",
    "straight",
    "surface_of",
    "thin",
    "through_places",
    "through_samples",
    "through_values",
    "through_views",
    "traced",
    "transformed",
    "trimmed_by",
    "trims_as_bytes",
    "turn_about",
    "turned_mesh",
    "turned_round",
    "unbroken_distances",
    "unit",
    "with_ends",
    "with_spline",
    "with_trims",
]
