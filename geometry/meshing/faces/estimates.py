"""Estimate the grid lines of many faces at once.

`Grids` measures every cell of a patch, round after round, which takes too long for the thousands of faces of
a CAD part. Here each face is sampled once. Its cells are measured later, and the few that fail are refined.
"""

import numpy as np

from ...arrays import (
    Array,
    cross,
    cut_intervals,
    divide,
    dot,
    groups,
    norm,
    running_total,
    segment_distance,
    unit,
)
from ...shapes.bank import SurfaceBank
from ..density import Density

#: The load that an estimate aims at, so that few cells fail when they are measured.
AIMED_LOAD = 0.92
_MAX_STEPS = 128
_STEPS_PER_BATCH = 50_000
_BALANCING_ROUNDS = 4
# The most that the cells per length may differ between neighbouring steps.
_MAX_DENSITY_JUMP = 6
# Beside a slanting edge, cells are made at most this much longer than wide, by at most so many more lines.
_MAX_ASPECT = 3.0
_MAX_EXTRA_LINES = 8.0

#: For one face and one axis: ascending parameters, and the number of cells that is needed up to each.
CellCounts = tuple[Array, Array]


def _breaks_within(bank: SurfaceBank, face: int, box: Array, axis: int) -> Array:
    low, high = box[:, axis]
    breaks = bank.breaks[face][axis]
    margin = 1e-3 * (high - low)
    return np.concatenate([[low], breaks[(breaks > low + margin) & (breaks < high - margin)], [high]])


def even_counts(
    bank: SurfaceBank, face: int, box: Array, is_slanting: bool, resolution: int
) -> list[CellCounts]:
    """For u and for v. A straight direction needs no lines, unless an edge slants across it."""
    degrees = bank.degrees[face]
    counts = []
    for axis in (0, 1):
        is_ruled = degrees[axis] == 1 and degrees[1 - axis] > 1 and not is_slanting
        per_span = 1 if is_ruled else max(resolution, degrees[axis] // 2 + 1)
        t = cut_intervals(_breaks_within(bank, face, box, axis), per_span)
        counts.append((t, np.arange(len(t), dtype=float)))
    return counts


def estimated_counts(
    bank: SurfaceBank, faces: Array, boxes: Array, is_slanting: Array, allowances: Array, density: Density
) -> dict[int, list[CellCounts]]:
    """By face, for u and for v. The other arrays are indexed by face.

    `allowances` are the fractions of the tolerance that the faces may use. A face is left out if its
    curvature jumps, as from a line to an arc, since a cell across that would be far from the estimate.
    """
    samples = {
        face: [_sample_lines(bank, face, boxes[face], axis) for axis in (0, 1)] for face in faces.tolist()
    }
    sizes = np.array([(len(us), len(vs)) for us, vs in samples.values()]).reshape(-1, 2)
    found = {}
    for _, members in groups(sizes @ (2 * _MAX_STEPS, 1)):
        batch_count = min(1 + len(members) * int(sizes[members[0]].prod()) // _STEPS_PER_BATCH, len(members))
        for batch in np.array_split(faces[members], batch_count):
            us, vs = (np.array([samples[face][axis] for face in batch.tolist()]) for axis in (0, 1))
            (u_needs, v_needs), is_uneven = _cells_needed(
                bank, batch, us, vs, density, is_slanting[batch], allowances[batch]
            )
            u_counts, v_counts = running_total(u_needs.T).T, running_total(v_needs.T).T
            for row, face in enumerate(batch.tolist()):
                if not is_uneven[row]:
                    found[face] = [(us[row], u_counts[row]), (vs[row], v_counts[row])]
    return found


def _sample_lines(bank: SurfaceBank, face: int, box: Array, axis: int) -> Array:
    """The number of steps is a power of two, so that many faces have the same."""
    breaks = _breaks_within(bank, face, box, axis)
    degree = bank.degrees[face, axis]
    wanted = max((len(breaks) - 1) * max(degree - 1, 2), 4 if degree > 1 else 2)
    steps = min(1 << int(wanted - 1).bit_length(), _MAX_STEPS)
    return np.interp(np.linspace(0, len(breaks) - 1, steps + 1), np.arange(len(breaks)), breaks)


def turns_from_sags(sags: Array, lengths: Array, density: Density) -> Array:
    """The angle through which an arc turns. One that is shorter than the weld distance does not."""
    return divide(8 * sags, lengths * (lengths > density.weld))


def least_segments(turns: Array, lengths: Array, density: Density) -> Array:
    """The segments that each step needs whatever the tolerance, for its turn and for its length."""
    widest_turn = 1.02 * np.pi / 2 / (density.resolution or 1)
    return np.maximum(turns / widest_turn, lengths / (AIMED_LOAD * (density.max_edge or np.inf)))


def _cells_needed(
    bank: SurfaceBank,
    faces: Array,
    us: Array,
    vs: Array,
    density: Density,
    is_slanting: Array,
    allowances: Array,
) -> tuple[list[Array], Array]:
    """(faces, steps) into how many cells each step along u should go, and the same along v.

    Also (faces,) whether that changes too abruptly to be trusted.
    """
    us, vs = (np.insert(t, np.arange(1, t.shape[1]), (t[:, 1:] + t[:, :-1]) / 2, axis=1) for t in (us, vs))
    # Indexed [face, u sample, v sample]. Even samples are the corners of steps, and odd their middles.
    points = bank.at(faces, np.stack(np.broadcast_arrays(us[:, :, None], vs[:, None]), axis=-1))
    corners = points[:, ::2, ::2]
    a, b, c, d = corners[:, :-1, :-1], corners[:, 1:, :-1], corners[:, 1:, 1:], corners[:, :-1, 1:]
    twists = np.abs(dot(a - b + c - d, unit(cross(c - a, d - b)))) / 4

    aims = AIMED_LOAD * allowances[:, None, None]
    loads, floors, lengths = [], [], []
    for grid in (points, points.swapaxes(1, 2)):  # each is indexed [face, along, across]
        sags = segment_distance(grid[:, 1::2], grid[:, :-2:2], grid[:, 2::2])
        chords = norm(grid[:, 2::2] - grid[:, :-2:2])
        loads.append(density.distance_load(np.maximum(sags[..., :-2:2], sags[..., 2::2])) / aims)
        lengths.append(chords.mean(axis=2))
        turns = turns_from_sags(sags, chords, density)
        for_angle = np.sqrt(density.angle_load(turns, chords, is_even=True)) / AIMED_LOAD
        floor = np.maximum(least_segments(turns, chords, density), for_angle).max(axis=2)
        if density.max_edge:
            floor *= 2**0.5  # for the diagonals
        # A face needs one cell at least. What it lacks for that is spread by length.
        shares = divide(lengths[-1], lengths[-1].sum(axis=1, keepdims=True), 1 / sags.shape[1]) + 1e-9
        floors.append(floor + shares * (1 - floor.sum(axis=1, keepdims=True)).clip(1e-3))
    needs = _balanced(loads[0], loads[1].swapaxes(1, 2), density.distance_load(twists) / aims, floors)

    is_uneven = np.zeros(len(faces), bool)
    for axis in (0, 1):
        densities = divide(needs[axis], lengths[axis])
        before, after = densities[:, :-1], densities[:, 1:]
        jumps = np.maximum(before, after) > _MAX_DENSITY_JUMP * np.minimum(before, after)
        is_uneven |= (jumps & (needs[axis][:, :-1] + needs[axis][:, 1:] > 1)).any(axis=1)

    cell_lengths = [lengths[axis].sum(axis=1) / needs[axis].sum(axis=1) for axis in (0, 1)]
    for axis in (0, 1):
        excess = divide(cell_lengths[axis], _MAX_ASPECT * cell_lengths[1 - axis], 1).clip(1, _MAX_EXTRA_LINES)
        needs[axis] = needs[axis] * np.where(is_slanting, excess, 1)[:, None]
    return needs, is_uneven


def _balanced(u_loads: Array, v_loads: Array, twist_loads: Array, floors: list[Array]) -> list[Array]:
    """Fixed-point iteration for the needs along u and v, from loads indexed [face, u step, v step].

    A step that is cut into a × b cells has the load u_load / a² + v_load / b² + twist_load / ab. The first
    rounds move each direction toward half of that, and the last ones only add cells.
    """
    needs = [
        np.maximum(floors[0], np.sqrt(u_loads.max(axis=2))),
        np.maximum(floors[1], np.sqrt(v_loads.max(axis=1))),
    ]
    for round_index in range(_BALANCING_ROUNDS + 2):
        a, b = needs[0][:, :, None], needs[1][:, None]
        parts = u_loads / a**2 + twist_loads / (2 * a * b), v_loads / b**2 + twist_loads / (2 * a * b)
        total = parts[0] + parts[1]
        for axis, part in enumerate(parts):
            imbalance = 2 * divide(part, total)
            if round_index >= _BALANCING_ROUNDS - 2:
                imbalance = imbalance.clip(max=1)
            factors = np.sqrt((total * imbalance).max(axis=2 - axis))
            least_factor = 0.7 if round_index < _BALANCING_ROUNDS else 1
            needs[axis] = np.maximum(needs[axis] * factors.clip(least_factor), floors[axis])
    return needs
