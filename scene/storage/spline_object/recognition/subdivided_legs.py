"""Read Blender's Subdivide as knot insertion.

Subdivide puts new vertices on the legs of the net, which as control points would change the shape.
So those vertices are dropped, and the spans beside each such leg are subdivided instead.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .....geometry import Curve, Shape, Surface, Triangle, Trimmed
from .....geometry.arrays import Array, look_up, segment_distance
from .....geometry.meshing.mesh import edge_keys
from .....geometry.proximity import components
from .....geometry.shapes.axis import bases_of, basis_of, spline_of, with_spline
from ...items import Item, legs_by_axis
from ...precision import STORAGE_ERROR
from ...selection import spans_of_legs
from .graph import NetGraph, both_directions

# A vertex within this fraction of a leg's length from it is where Subdivide put it.
_ON_THE_LEG = 1e-4


class SubdividedLegs(NamedTuple):
    """The legs that Blender's Subdivide has cut."""

    #: (legs,) the ascending `edge_keys` of their two vertices.
    keys: Array
    #: (legs,) the number of new vertices on each.
    cut_counts: Array


def restore_subdivided_legs(graph: NetGraph, positions: Array) -> tuple[Array, SubdividedLegs, Array]:
    """The edges with each subdivided leg made whole, those legs, and flags for the vertices on them."""
    edges = graph.edges
    # A "run" is a chain of new vertices with two edges each. Two edges lead out of it, to its `run_ends`.
    in_chain = (graph.stamps == 0) & (graph.valences() == 2)
    component = components(graph.vertex_count, *edges[in_chain[edges].all(axis=1)].T)
    directed = both_directions(edges)
    exits = directed[in_chain[directed[:, 0]] & ~in_chain[directed[:, 1]]]
    exits = exits[np.argsort(component[exits[:, 0]], kind="stable")]
    run_components = component[exits[::2, 0]]
    run_ends = exits[:, 1].reshape(-1, 2)
    run_count = len(run_ends)

    # The vertices of all the runs, and the run of each. A closed loop of new vertices is no run.
    run_of_vertex = np.where(in_chain, look_up(run_components, np.arange(run_count), component), -1)
    members = np.flatnonzero(run_of_vertex >= 0)
    member_runs = run_of_vertex[members]

    # A run subdivides a leg if it lies along that leg, and has replaced the leg's edge.
    starts, ends = positions[run_ends[member_runs].T]
    tolerances = _ON_THE_LEG * np.abs(ends - starts).max(axis=1) + STORAGE_ERROR * np.abs(starts).max(axis=1)
    is_off_leg = segment_distance(positions[members], starts, ends) > tolerances
    is_bent = np.bincount(member_runs, is_off_leg, run_count) > 0
    subdivides = ~is_bent & (graph.leg_indices(run_ends) >= 0) & ~graph.are_adjacent(*run_ends.T)

    is_cut_vertex = np.zeros(graph.vertex_count, bool)
    is_cut_vertex[members] = subdivides[member_runs]
    legs = run_ends[subdivides]
    keys, first_with_key = np.unique(edge_keys(*legs.T), return_index=True)
    cut_counts = np.bincount(member_runs, minlength=run_count)[subdivides][first_with_key]
    other_edges = edges[~is_cut_vertex[edges].any(axis=1)]
    restored_edges = np.concatenate([other_edges, legs[first_with_key]])
    return restored_edges, SubdividedLegs(keys, cut_counts), is_cut_vertex


def subdivide_item(item: Item, vertices: Array, subdivided: SubdividedLegs) -> list[Item]:
    """Subdivide the spans beside an item's cut legs, all the way across. `vertices` are those of its net."""
    shape = item.shape
    point_vertices = vertices.ravel()
    wraps = [basis.periodic for basis in bases_of(shape)]
    # For each axis, the number of cuts in each leg; -1 for a leg that has none.
    cuts_by_axis = [
        look_up(subdivided.keys, subdivided.cut_counts, edge_keys(*point_vertices[legs].T))
        for legs in legs_by_axis(vertices.shape, wraps)
    ]
    if isinstance(shape, Triangle):
        return _subdivide_triangle(item, shape.degree, cuts_by_axis[0])
    for axis, leg_cuts in enumerate(cuts_by_axis):
        line_count = len(point_vertices) // vertices.shape[axis]
        cuts_by_step = leg_cuts.reshape(-1, line_count).max(axis=1)
        is_cut = cuts_by_step > 0
        if not is_cut.any():
            continue
        spans = None if is_cut.all() else spans_of_legs(basis_of(shape, axis), np.flatnonzero(is_cut))
        (item,) = item.apply_recipe(
            partial(_subdivide_spans, axis, int(cuts_by_step.max()), spans), linear=True
        )
    return [item]


def _subdivide_triangle(item: Item, degree: int, leg_cuts: Array) -> list[Item]:
    """Cuts on the sides alone come from a neighbour, and are ignored: the mesher stitches that seam."""
    is_cut = leg_cuts > 0
    fraction_on_sides = 2 / (degree + 1)  # of all the legs
    if is_cut.mean() > fraction_on_sides or is_cut.all():
        cuts = int(leg_cuts.max())
        return item.apply_recipe(lambda triangle: triangle.subdivide(cuts), linear=True)
    return [item]


def _subdivide_spans(axis: int, cuts: int, spans: Array | None, shape: Curve | Surface | Trimmed) -> Shape:
    if isinstance(shape, Trimmed):
        return shape.subdivide(axis, cuts, spans)
    return with_spline(shape, axis, spline_of(shape, axis).subdivide(cuts, spans))
