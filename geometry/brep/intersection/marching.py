"""Trace the curves in which pairs of surfaces intersect.

A station is a known point of an intersection: a vertex, or a seed. From every station at once, a march
follows the cross product of the two normals, by predictor and corrector, until it arrives at the next one.
So each stretch is traced exactly once. Branches that lie side by side have opposite tangents, so a step
across shows as a sharp turn. A singular station, where the surfaces are tangent or one has a pole, has no
direction: marches only end there, and what leaves it is traced backward from the next station.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, angle_between, dot, groups, least_per_group, matching_pairs, norm
from ...proximity import linked_lists, near_pairs
from .surface_pairs import CommonPoints, SurfacePairs

NO_VERTEX = -1
_LOST = -1
_MAX_TURN = np.radians(20)
_AIMED_TURN = np.radians(14)
_MAX_GROWTH = 4
# The corrector may move a point by this fraction of the step, and of the radius of curvature.
_MAX_CORRECTION = 0.25
# A station is aimed at if it lies within this many steps, and this slope from the tangent.
_AIM_DISTANCE = 1.25
_AIM_SLOPE = 0.3
_MAX_STEPS = 600
# Seeds keep this many tolerances from each other and from vertices, and more where the angle is flat.
_SEED_CLEARANCE = 30
_CHORD_FRACTIONS = np.array([0.25, 0.5, 0.75])


class PairVertices(NamedTuple):
    """The vertices that lie on both surfaces of a pair."""

    pairs: Array
    vertices: Array
    #: (n, 3) and (n,)
    points: Array
    tolerances: Array
    #: (n,) whether one of the surfaces may have no normal there
    is_pole: Array


class Branch(NamedTuple):
    """A polyline along an intersection, from vertex to vertex."""

    pair: int
    #: Either is `NO_VERTEX` if the march was lost at that end. Both are, on a closed loop.
    start_vertex: int
    end_vertex: int
    is_closed: bool
    path: CommonPoints

    @property
    def vertices(self) -> tuple[int, int]:
        return self.start_vertex, self.end_vertex


class _Stations(NamedTuple):
    pairs: Array
    #: `NO_VERTEX` for a seed
    vertices: Array
    tolerances: Array
    is_singular: Array
    #: A regular station has been moved onto the intersection.
    at: CommonPoints


class _Marches(NamedTuple):
    #: (marches,) the station at which each has arrived, or `_LOST`
    arrivals: Array
    #: (points,) the march that passed each point of `path`
    point_marches: Array
    #: The points that they passed, each march's in order, without the stations
    path: CommonPoints


def trace_branches(
    pairs: SurfacePairs, vertices: PairVertices, seed_pairs: Array, seeds: Array
) -> list[Branch]:
    stations = _stations(pairs, vertices, seed_pairs, seeds)
    starts = np.flatnonzero(~stations.is_singular)
    if not len(starts):
        return []
    forward = _march(pairs, stations, starts, 1)
    may_follow_singular = np.isin(stations.pairs[starts], stations.pairs[stations.is_singular])
    backward_starts = starts[may_follow_singular & ~np.isin(starts, forward.arrivals)]
    backward = _march(pairs, stations, backward_starts, -1)

    # A stretch runs forward from one station to the next. Its points are rows of one table, stations first.
    table = CommonPoints(*map(np.concatenate, zip(stations.at, forward.path, backward.path, strict=True)))
    station_count = len(stations.pairs)
    rows = [np.empty(0, int)] * (len(starts) + len(backward_starts))
    for march, steps in groups(forward.point_marches):
        rows[march] = station_count + steps
    for march, steps in groups(backward.point_marches):
        rows[len(starts) + march] = station_count + len(forward.point_marches) + steps[::-1]
    origins = np.append(starts, backward.arrivals)
    destinations = np.append(forward.arrivals, backward_starts)
    from_singular = (backward.arrivals != _LOST) & stations.is_singular[backward.arrivals]
    is_wanted = np.append(np.ones(len(starts), bool), from_singular)

    # Stretches are joined at seeds.
    leaving = np.full(station_count, -1)
    leaving[starts] = np.arange(len(starts))
    goes_on = is_wanted & (destinations != _LOST) & (stations.vertices[destinations] == NO_VERTEX)
    # If several stretches arrive at one seed, only the first goes on: a linked list has one predecessor.
    _, first_arrivals = np.unique(np.where(goes_on, destinations, -1), return_index=True)
    goes_on &= np.isin(np.arange(len(goes_on)), first_arrivals)
    successors = np.where(goes_on, leaving[destinations], -1)
    branches = []
    for stretches in linked_lists(successors):
        first, last = stretches[0], stretches[-1]
        if not is_wanted[first]:
            continue
        path_rows = [
            part for stretch in stretches.tolist() for part in (origins[stretch, None], rows[stretch])
        ]
        end_vertex = NO_VERTEX
        if destinations[last] != _LOST:
            path_rows.append(destinations[last, None])
            end_vertex = int(stations.vertices[destinations[last]])
        branches.append(
            Branch(
                pair=int(stations.pairs[origins[first]]),
                start_vertex=int(stations.vertices[origins[first]]),
                end_vertex=end_vertex,
                is_closed=bool(successors[last] == first),
                path=table.only(np.concatenate(path_rows)),
            )
        )
    return branches


def _stations(pairs: SurfacePairs, vertices: PairVertices, seed_pairs: Array, seeds: Array) -> _Stations:
    station_pairs = np.append(vertices.pairs, seed_pairs)
    points = np.concatenate([vertices.points, seeds])
    is_seed = np.arange(len(points)) >= len(vertices.pairs)
    tolerances = np.append(vertices.tolerances, np.full(len(seeds), pairs.tolerance))
    before = pairs.heights(station_pairs, points)
    at = pairs.common_points(station_pairs, points, before.uv)

    # Close to a point of tangency, moving onto the intersection changes the tangent.
    tangent_changes = norm(at.unit_tangents * at.sines[:, None] - before.tangents)
    is_regular = at.has_converged & (at.sines >= pairs.min_sines[station_pairs])
    is_regular &= is_seed | (tangent_changes <= 0.3 * at.sines)
    is_regular[: len(vertices.pairs)] &= ~vertices.is_pole
    is_singular = ~is_regular
    at.points[is_singular] = points[is_singular]
    at.unit_tangents[is_singular] = 0
    at.uv[is_singular] = before.uv[is_singular]

    is_kept = ~is_seed | (is_regular & (at.overhangs <= tolerances))
    kept = np.flatnonzero(is_kept)
    clearances = (
        _SEED_CLEARANCE * tolerances[kept] / np.maximum(at.sines, pairs.min_sines[station_pairs])[kept]
    )
    clearances = np.where(is_singular[kept], clearances / 10, clearances)
    first, second = (kept[side] for side in near_pairs(at.points[kept], at.points[kept], clearances))
    is_crowded = (station_pairs[first] == station_pairs[second]) & (first != second)
    later = np.maximum(first, second)[is_crowded]
    is_kept[later[is_seed[later]]] = False
    station_vertices = np.append(vertices.vertices, np.full(len(seeds), NO_VERTEX))
    return _Stations(
        station_pairs[is_kept],
        station_vertices[is_kept],
        tolerances[is_kept],
        is_singular[is_kept],
        at.only(is_kept),
    )


def _march(pairs: SurfacePairs, stations: _Stations, starts: Array, direction: int) -> _Marches:
    """March from these stations, along their tangents if `direction` is 1 and against them if it is -1."""
    arrivals = np.full(len(starts), _LOST)
    active = np.arange(len(starts))
    here = stations.at.only(starts)
    passed = [(active[:0], here.only(active[:0]))]
    march_pairs = stations.pairs[starts]
    max_lengths = 2 * norm(pairs.boxes[march_pairs, 1] - pairs.boxes[march_pairs, 0]) + 100 * pairs.tolerance
    lengths = np.minimum(_AIMED_TURN * pairs.radii[march_pairs], max_lengths)
    for _ in range(_MAX_STEPS):
        if not len(active):
            break
        pair = march_pairs[active]
        heading = direction * here.unit_tangents
        targets, target_distances = _stations_ahead(stations, pair, here, heading, lengths, pairs.noise[pair])
        is_aiming = targets >= 0
        at_singular = is_aiming & stations.is_singular[targets]
        has_arrived = np.zeros(len(active), bool)
        has_arrived[at_singular] = _chords_are_on_both(
            pairs, stations, targets[at_singular], here.only(at_singular)
        )

        # The corrector fails at a singular station, so that is approached by halves.
        steps = np.where(is_aiming, np.where(at_singular, target_distances / 2, target_distances), lengths)
        predicted = here.points + steps[:, None] * heading
        ahead = pairs.common_points(pair, predicted, here.uv, heading)
        turns = angle_between(ahead.unit_tangents, here.unit_tangents)
        corrections = norm(ahead.points - predicted)
        is_good = ahead.has_converged & (turns <= _MAX_TURN) & ~has_arrived
        is_good &= (
            corrections <= _MAX_CORRECTION * np.minimum(steps, pairs.radii[pair]) + pairs.fit_tolerances[pair]
        )
        misses = norm(ahead.points - stations.at.points[targets]) * ahead.sines
        has_arrived |= is_good & is_aiming & ~at_singular & (misses <= pairs.fit_tolerances[pair])
        arrivals[active[has_arrived]] = targets[has_arrived]

        advances = is_good & ~has_arrived
        passed.append((active[advances], ahead.only(advances)))
        for table, values in zip(here, ahead, strict=True):
            table[advances] = values[advances]
        growth = np.minimum(_AIMED_TURN / np.maximum(turns, 1e-9), _MAX_GROWTH)
        lengths = np.where(advances, np.where(is_aiming, lengths, lengths * growth), steps / 2)
        lengths = np.minimum(lengths, max_lengths[active])

        low, high = pairs.boxes[pair].swapaxes(0, 1)
        margins = 0.1 * steps + 10 * stations.tolerances[starts[active]] / np.maximum(here.sines, 1e-3)
        has_left = advances & (
            np.maximum(norm(here.points - here.points.clip(low, high)), here.overhangs) > margins
        )
        has_stalled = (lengths < pairs.tolerance / 10) | (
            ~at_singular & (here.sines < pairs.min_sines[pair] / 10)
        )
        goes_on = ~(has_arrived | has_left | has_stalled)
        active, lengths, here = active[goes_on], lengths[goes_on], here.only(goes_on)
    marches, paths = zip(*passed, strict=True)
    return _Marches(
        arrivals, np.concatenate(marches), CommonPoints(*map(np.concatenate, zip(*paths, strict=True)))
    )


def _stations_ahead(
    stations: _Stations, pairs: Array, here: CommonPoints, heading: Array, lengths: Array, noise: Array
) -> tuple[Array, Array]:
    """For each march, the nearest station that its next step could reach, or -1; and how far ahead it is."""
    march, station = matching_pairs(pairs, stations.pairs)
    offsets = stations.at.points[station] - here.points[march]
    ahead = dot(offsets, heading[march])
    in_range = np.flatnonzero((ahead > 100 * noise[march]) & (ahead <= _AIM_DISTANCE * lengths[march]))
    march, station, ahead = march[in_range], station[in_range], ahead[in_range]
    sideways = norm(offsets[in_range] - ahead[:, None] * heading[march])
    runs_alike = dot(stations.at.unit_tangents[station], here.unit_tangents[march]) > 0.5
    is_plausible = np.where(
        stations.is_singular[station],
        sideways <= ahead + stations.tolerances[station],
        (sideways <= _AIM_SLOPE * ahead + 100 * noise[march]) & runs_alike,
    )
    march, station, ahead = march[is_plausible], station[is_plausible], ahead[is_plausible]
    nearest = least_per_group(march, ahead)
    targets = np.full(len(pairs), -1)
    distances = np.zeros(len(pairs))
    targets[march[nearest]] = station[nearest]
    distances[march[nearest]] = ahead[nearest]
    return targets, distances


def _chords_are_on_both(
    pairs: SurfacePairs, stations: _Stations, targets: Array, here: CommonPoints
) -> Array:
    """Whether the line from each point to its singular station is on both surfaces, within tolerance."""
    if not len(targets):
        return np.empty(0, bool)
    count = len(_CHORD_FRACTIONS)
    chords = stations.at.points[targets] - here.points
    points = (here.points[:, None] + _CHORD_FRACTIONS[:, None] * chords[:, None]).reshape(-1, 3)
    found = pairs.heights(stations.pairs[targets].repeat(count), points, here.uv.repeat(count, axis=0))
    return np.abs(found.heights).reshape(len(targets), -1).max(axis=1) <= 2 * stations.tolerances[targets]
