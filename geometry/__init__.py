"""Curves, surfaces and triangular patches on numpy alone.

The names in `__all__` are the public interface. The modules behind them are internal.
"""

from .analysis.bounding import bounds
from .analysis.differential import (
    Continuity,
    continuity,
    corners,
    curvature,
    curvature_vector,
    derivative_curve,
    frenet_frame,
    gaussian_curvature,
    joint_continuity,
    mean_curvature,
    osculating_circle,
    osculating_plane,
    torsion,
)
from .analysis.forms import from_bezier_matrix, from_form, to_bezier_matrix, to_form
from .analysis.intersections import Intersections, intersect, intersect_plane
from .analysis.nearness import Closest, closest_point, deviation
from .analysis.projective import dual, frame_points, from_control_lines, with_frame_points
from .analysis.schemes import (
    basis_matrix,
    bernstein,
    blossom,
    de_boor,
    de_casteljau,
    multi_indices,
    simplex_bernstein,
)
from .analysis.seams import Seam, seams
from .analysis.sectioning import project, section
from .brep.elements import Edge, Face, Vertex
from .brep.solid import Solid
from .construction.from_points.fitting import fit
from .construction.from_points.interpolation import (
    catmull_rom,
    hermite,
    interpolate,
    interpolate_grid,
    interpolate_polynomial,
)
from .construction.outlines.combining import combine
from .construction.outlines.filleting import fillet
from .construction.outlines.offsetting import offset
from .construction.primitives import (
    arc,
    circle,
    cone,
    conic,
    cylinder,
    ellipse,
    flat_triangle,
    helix,
    line,
    plane,
    revolve,
    saddle,
    sphere,
    spherical_triangle,
    torus,
)
from .construction.surfaces.blending import blend, neighbour
from .construction.surfaces.filling import coons, pn_triangles, triangle_patch
from .construction.surfaces.lofting import extrude, loft, ruled, translational
from .construction.surfaces.networks import network
from .construction.surfaces.rails import birail
from .construction.surfaces.sweeping import sweep
from .construction.trimmed.capping import cap, flat_faces, open_edges
from .construction.trimmed.thickening import offset_surface, thicken
from .construction.trimmed.trimming import trim
from .editing.conversion import rebuild, to_cubic, to_triangles
from .editing.dragging import drag
from .editing.joining import crossings, cut_at_crossings, join, split_at
from .editing.matching import match
from .editing.points import add_point, delete_points, extrude_points, set_closed, with_knots
from .editing.symmetry import symmetrize
from .errors import FoldWarning, GeometryError, MeshWarning, ToleranceError, UnsoundError
from .formulas.explicit import graph_curve, graph_surface, graph_triangle, parametric_curve, preset_curve
from .formulas.implicit import implicit_curves
from .formulas.parser import FormulaError
from .meshing.mesh import Mesh
from .meshing.polygons import Polygons
from .meshing.tessellate import tessellate
from .motion.journey import Journey, poses_along
from .motion.route import Poses
from .motion.travel import Travel
from .shapes.curve import Curve
from .shapes.kinds import Shape
from .shapes.surface import Surface
from .shapes.triangle import Triangle
from .shapes.trimmed import Trimmed

__all__ = [
    "Closest",
    "Continuity",
    "Curve",
    "Edge",
    "Face",
    "FoldWarning",
    "FormulaError",
    "GeometryError",
    "Intersections",
    "Journey",
    "Mesh",
    "MeshWarning",
    "Polygons",
    "Poses",
    "Seam",
    "Shape",
    "Solid",
    "Surface",
    "ToleranceError",
    "Travel",
    "Triangle",
    "Trimmed",
    "UnsoundError",
    "Vertex",
    "add_point",
    "arc",
    "basis_matrix",
    "bernstein",
    "birail",
    "blend",
    "blossom",
    "bounds",
    "cap",
    "catmull_rom",
    "circle",
    "closest_point",
    "combine",
    "cone",
    "conic",
    "continuity",
    "coons",
    "corners",
    "crossings",
    "curvature",
    "curvature_vector",
    "cut_at_crossings",
    "cylinder",
    "de_boor",
    "de_casteljau",
    "delete_points",
    "derivative_curve",
    "deviation",
    "drag",
    "dual",
    "ellipse",
    "extrude",
    "extrude_points",
    "fillet",
    "fit",
    "flat_faces",
    "flat_triangle",
    "frame_points",
    "frenet_frame",
    "from_bezier_matrix",
    "from_control_lines",
    "from_form",
    "gaussian_curvature",
    "graph_curve",
    "graph_surface",
    "graph_triangle",
    "helix",
    "hermite",
    "implicit_curves",
    "interpolate",
    "interpolate_grid",
    "interpolate_polynomial",
    "intersect",
    "intersect_plane",
    "join",
    "joint_continuity",
    "line",
    "loft",
    "match",
    "mean_curvature",
    "multi_indices",
    "neighbour",
    "network",
    "offset",
    "offset_surface",
    "open_edges",
    "osculating_circle",
    "osculating_plane",
    "parametric_curve",
    "plane",
    "pn_triangles",
    "poses_along",
    "preset_curve",
    "project",
    "rebuild",
    "revolve",
    "ruled",
    "saddle",
    "seams",
    "section",
    "set_closed",
    "simplex_bernstein",
    "sphere",
    "spherical_triangle",
    "split_at",
    "sweep",
    "symmetrize",
    "tessellate",
    "thicken",
    "to_bezier_matrix",
    "to_cubic",
    "to_form",
    "to_triangles",
    "torsion",
    "torus",
    "translational",
    "triangle_patch",
    "trim",
    "with_frame_points",
    "with_knots",
]
