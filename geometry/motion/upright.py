"""Up vectors along a path that point as near to a wanted direction as they can without a sudden flip.

The functions take samples of the path: ascending `distances` (or frames), unit `tangents`, and `base_ups`,
the up vectors of a frame with little twist. They work out a roll about the tangent for each sample, make the
rolls continuous, and apply them to the base. The *flatness* of a sample is the cosine of its pitch.

The rules for steep stretches are heuristics, chosen to look like a roller coaster or an aircraft.
"""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..analysis.frames import UP, roll_between, rotate_with_tangents, turn_about
from ..arrays import Array, angle_between, divide, dot, norm, reject, running_total
from .signals import smoothstep

# The flatness below which a sample is steep, and below which it counts as vertical.
_STEEP = 0.5
_VERTICAL = 0.03
# A steep stretch at an end of the path has a peak only if its flatness dips below this fraction of its most.
_PEAK_DIP = 0.6

# A blend extends from a steep stretch until the path is this flat, by at most so many lengths of the stretch.
_FLAT = 0.9
_MAX_BLEND_EXTENSION = 3
# The greatest roll rate at the ends of a blend, in radians over its length. More would make it overshoot.
_MAX_BLEND_RATE = 1.5

# Over a vertical loop the pitch never turns back by more than this, and falls by at least this in the middle.
_MAX_LOOP_PITCH_REVERSAL = np.radians(10)
_MIN_LOOP_PITCH_CHANGE = np.radians(5)

# After half a loop, rolling back upright needs and takes at most these multiples of the steep length.
_RECOVERY_ROOM_NEEDED = 6
_RECOVERY_ROOM_USED = 8
# It waits for this fraction of its length first, so that it is not felt as part of the loop.
_RECOVERY_DELAY = 0.25

# The limit on the roll rate is never below this many radians over the whole path.
_MIN_RATE_LIMIT = 35
_RATE_LIMIT_ITERATIONS = 20
# To keep to that limit, a traveller may lean out of level by up to this angle, below this flatness.
_MAX_LEAN = np.radians(89)
_LEAN_FLATNESS = 0.95


def upright_ups(
    distances: Array, tangents: Array, base_ups: Array, closed: bool, may_invert: bool = True
) -> Array:
    """Up vectors that are level wherever that makes sense, and upside down over the top of a vertical loop.

    Keeping level through the vertical takes a sudden half turn. So over a loop, and through the vertical, the
    traveller goes upside down instead. Any other steep stretch stays level, with its roll spread out.
    Without `may_invert`, the half turn is made after all, spread over the whole stretch.
    """
    flatness = _flatness(tangents)
    if flatness.max() < _VERTICAL:
        return base_ups
    count = len(distances)
    first = 0
    order = np.arange(count)
    if closed:  # start and end at a sample that is not steep, so that the seam never falls inside a blend
        first = int(np.argmax(flatness >= min(_STEEP, flatness.max())))
        order = np.append(np.roll(order, -first), first)
    in_next_lap = np.arange(len(order)) >= count - first
    ordered_distances = distances[order] + np.where(in_next_lap, np.ptp(distances), 0)
    ordered_tangents = tangents[order]
    level_rolls = roll_between(base_ups, UP, tangents)[order]

    rolls = _continuous_rolls(ordered_distances, level_rolls, ordered_tangents, closed, may_invert)
    if may_invert:
        rolls = _limit_roll_rate(ordered_distances, rolls, ordered_tangents, closed)
    return turn_about(base_ups, tangents, np.roll(rolls[:count], first))


def _flatness(tangents: Array) -> Array:
    return norm(tangents[:, :2])


class _SteepStretch(NamedTuple):
    #: The indices of the samples just before and just after the stretch.
    start: int
    end: int
    #: The indices of the samples between which its roll may be blended.
    blend_start: int
    blend_end: int
    reaches_vertical: bool
    #: Whether keeping level there takes about a half turn of roll.
    needs_half_turn: bool


def _steep_stretches(distances: Array, rolls: Array, flatness: Array) -> list[_SteepStretch]:
    last = len(distances) - 1
    # With the mask padded by False, its changes alternate: into a steep stretch, and out of it.
    changes = np.flatnonzero(np.diff(np.pad(flatness < _STEEP, 1)))
    starts = np.maximum(changes[::2] - 1, 0)
    ends = np.minimum(changes[1::2], last)
    # Neighbouring blends meet no further out than halfway between their stretches.
    halfway = distances.searchsorted((distances[ends[:-1]] + distances[starts[1:]]) / 2)
    limits = np.concatenate([[0], halfway, [last]])
    flat_samples = np.concatenate([[0], np.flatnonzero(flatness >= _FLAT), [last]])

    stretches = []
    for index, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        extension = _MAX_BLEND_EXTENSION * (distances[end] - distances[start])
        previous_flat = flat_samples[flat_samples.searchsorted(start, "right") - 1]
        next_flat = flat_samples[flat_samples.searchsorted(end)]
        blend_start = max(limits[index], previous_flat, distances.searchsorted(distances[start] - extension))
        blend_end = min(limits[index + 1], next_flat, distances.searchsorted(distances[end] + extension))
        inside = flatness[start : end + 1]
        has_peak = (start > 0 and end < last) or inside.min() < _PEAK_DIP * inside.max()
        stretches.append(
            _SteepStretch(
                start,
                end,
                blend_start=min(int(blend_start), start),
                blend_end=max(int(blend_end), end),
                reaches_vertical=bool(inside.min() <= _VERTICAL),
                needs_half_turn=bool(has_peak and np.cos(rolls[end] - rolls[start]) < 0),
            )
        )
    return stretches


def _is_vertical_loop(distances: Array, tangents: Array, first: _SteepStretch, second: _SteepStretch) -> bool:
    """Whether the path climbs in one stretch, keeps bending over, and dives in the next; or the reverse."""
    if not (first.needs_half_turn and second.needs_half_turn):
        return False
    if first.reaches_vertical and second.reaches_vertical:
        return True
    # Rebuild the path from its tangents, and measure the pitch of nine chords between the two stretches.
    points = running_total(tangents[:-1] * np.diff(distances)[:, None])
    chord_ends = np.linspace(distances[first.end], distances[second.start], 10)
    chord_points = np.column_stack([np.interp(chord_ends, distances, column) for column in points.T])
    chords = np.diff(chord_points, axis=0)
    climb_sign = np.sign(tangents[(first.start + first.end) // 2, 2])
    pitches = climb_sign * np.arctan2(chords[:, 2], norm(chords[:, :2]))

    comes_back = climb_sign * tangents[(second.start + second.end) // 2, 2] < 0
    keeps_bending = np.diff(pitches).max() < _MAX_LOOP_PITCH_REVERSAL
    middle_bends = pitches[3] - pitches[5] > _MIN_LOOP_PITCH_CHANGE
    return bool(comes_back and keeps_bending and middle_bends)


def _continuous_rolls(
    distances: Array, level_rolls: Array, tangents: Array, closed: bool, may_invert: bool
) -> Array:
    """The rolls that keep level, with the sudden half turn in each steep stretch removed or spread out."""
    rolls = np.unwrap(level_rolls)
    flatness = _flatness(tangents)
    stretches = _steep_stretches(distances, rolls, flatness)
    ends_loop = False  # whether the previous stretch began a vertical loop
    for stretch, following in zip_longest(stretches, stretches[1:]):
        start, end = stretch.start, stretch.end
        begins_loop = bool(
            may_invert
            and not ends_loop
            and following
            and _is_vertical_loop(distances, tangents, stretch, following)
        )
        in_loop = begins_loop or ends_loop
        if not (stretch.reaches_vertical or in_loop or (stretch.needs_half_turn and not may_invert)):
            continue
        if flatness[start] < _VERTICAL or (start == 0 and flatness[0] < _STEEP <= flatness[end]):
            rolls[:end] = rolls[end]  # the path starts steep: take the roll that comes out upright
            continue
        if flatness[end] < _STEEP:
            rolls[start:] = rolls[start]  # the path ends steep: keep the roll that it had
            break

        # Take half turns off all later rolls, so that little roll is left in the stretch. An odd number of
        # them turns the traveller over.
        turns_over = in_loop or (may_invert and stretch.needs_half_turn)
        change = rolls[end] - rolls[start]
        if turns_over:
            half_turns = 2 * np.round((change - np.pi) / (2 * np.pi)) + 1
            first, last = stretch.blend_start, stretch.blend_end
        else:
            half_turns = 2 * np.round(change / (2 * np.pi))
            first, last = start, end
        rolls[end:] -= np.pi * half_turns
        rolls[first : last + 1] = _blend_rolls(distances, rolls, first, last)

        # After half a loop, roll back upright: if there is room, and always if the path has more to come.
        if turns_over and not in_loop:
            room = distances[following.start if following else -1] - distances[end]
            steep_length = distances[end] - distances[start]
            if closed or following or room > _RECOVERY_ROOM_NEEDED * steep_length > 0:
                length = min(room, _RECOVERY_ROOM_USED * steep_length) or room
                rolls += _recovery_rolls(distances, distances[end], length)
        ends_loop = begins_loop
    return rolls


def _blend_rolls(distances: Array, rolls: Array, start: int, end: int) -> Array:
    """A cubic Hermite blend between the rolls at two samples, with the rates just outside them, clamped."""
    length = np.asarray(distances[end] - distances[start])
    s = divide(distances[start : end + 1] - distances[start], length, 1)
    before = max(start - 1, 0)
    after = min(end + 1, len(distances) - 1)
    rates = divide(
        rolls[[start, after]] - rolls[[before, end]], distances[[start, after]] - distances[[before, end]]
    )
    start_rate, end_rate = np.clip(rates * length, -_MAX_BLEND_RATE, _MAX_BLEND_RATE)
    rate_term = s * (1 - s) * ((1 - s) * start_rate - s * end_rate)
    return rolls[start] + (rolls[end] - rolls[start]) * smoothstep(s) + rate_term


def _recovery_rolls(distances: Array, start: float, length: float) -> Array:
    """A smooth half turn, from 0 to π, over a length from the distance `start`."""
    fractions = divide(distances - start, np.asarray(length), 1)
    rolls = np.pi * smoothstep(fractions * (1 + _RECOVERY_DELAY) - _RECOVERY_DELAY)
    return np.where(distances >= start, rolls, 0.0)


def _limit_roll_rate(distances: Array, rolls: Array, tangents: Array, closed: bool) -> Array:
    """Spread out fast rolls on steep stretches. The roll at a corner of the path stays sudden.

    The result is the mean of the lower and the upper Lipschitz envelope of the rolls, clamped to the lean
    that the steepness allows. Clamping can exceed the rate again, so both steps are repeated.
    """
    length = np.ptp(distances)
    steps = np.diff(distances)
    changes = np.diff(rolls)
    has_length = steps > 1e-9 * length  # false between the two samples of a corner
    without_corners = running_total(np.where(has_length, changes, 0.0))
    rates = np.abs(changes[has_length]) / steps[has_length]
    median_rate = _weighted_median(rates, steps[has_length], length)
    total_turning = float(angle_between(tangents[:-1], tangents[1:]).sum())
    rate_limit = max(max(_MIN_RATE_LIMIT, total_turning) / length, 3 * median_rate)
    ramp = rate_limit * (distances - distances[0])

    def lower_envelope(values: Array) -> Array:
        """The greatest function that is nowhere above the values and keeps to the rate limit."""
        from_before = np.minimum.accumulate(values - ramp) + ramp
        from_after = np.minimum.accumulate((values + ramp)[::-1])[::-1] - ramp
        return np.minimum(from_before, from_after)

    def upper_envelope(values: Array) -> Array:
        return -lower_envelope(-values)

    pitches = np.arccos(_flatness(tangents).clip(max=1))
    max_leans = _MAX_LEAN * (pitches / np.arccos(_LEAN_FLATNESS) - 1).clip(0, 1)
    max_leans = upper_envelope(max_leans)  # straightening up keeps to the rate limit too
    if closed:  # no lean at the seam, so that the rolls still meet there
        max_leans = np.minimum(max_leans, np.minimum(ramp, ramp[-1] - ramp))

    limited = without_corners
    if rates.max() * length > ramp[-1]:
        for _ in range(_RATE_LIMIT_ITERATIONS):
            limited = (lower_envelope(limited) + upper_envelope(limited)) / 2
            limited = limited.clip(without_corners - max_leans, without_corners + max_leans)
    return rolls + limited - without_corners


def _weighted_median(values: Array, weights: Array, total_weight: float) -> float:
    order = np.argsort(values)
    middle = np.cumsum(weights[order]).searchsorted(total_weight / 2).clip(max=len(order) - 1)
    return float(values[order[middle]])


def ups_after_deformation(ups: Array, tangents: Array, new_tangents: Array) -> Array:
    """Up vectors on a deformed path that are rolled as far from level as they were on the original."""
    new_ups = rotate_with_tangents(ups, tangents, new_tangents)
    corrections = roll_between(new_ups, UP, new_tangents) - roll_between(ups, UP, tangents)
    # Fade the correction out where it is ambiguous: near the vertical, and near a half turn.
    flatness = np.minimum(_flatness(tangents), _flatness(new_tangents))
    strengths = smoothstep(flatness / _STEEP) * smoothstep(1 + np.cos(corrections))
    shortest_corrections = np.arctan2(np.sin(corrections), np.cos(corrections))
    return turn_about(new_ups, new_tangents, strengths * shortest_corrections)


def ups_toward(
    distances: Array, tangents: Array, base_ups: Array, wanted: Array, allow_opposite: bool = False
) -> Array:
    """Up vectors as near to the `wanted` vectors as the tangents allow.

    Where a wanted vector is zero or along the tangent, the roll is interpolated. With `allow_opposite`, a
    vector's opposite is used when that avoids a flip.
    """
    normal_lengths = norm(reject(wanted, tangents))
    defined = (normal_lengths > 1e-4 * norm(wanted)) & (normal_lengths > 1e-6 * normal_lengths.max())
    if not defined.any():
        return base_ups
    period = np.pi if allow_opposite else 2 * np.pi
    defined_rolls = np.unwrap(roll_between(base_ups, wanted, tangents)[defined], period=period)
    rolls = np.interp(distances, distances[defined], defined_rolls)
    rolls[defined] = defined_rolls  # the two samples of a corner have one distance, but differ in roll
    return turn_about(base_ups, tangents, rolls)


def align_signs(vectors: Array) -> Array:
    """The vectors, with signs chosen so that none opposes the one before."""
    opposes_previous = np.append(False, dot(vectors[1:], vectors[:-1]) < 0)
    is_negated = np.cumsum(opposes_previous) % 2 == 1
    return np.where(is_negated[:, None], -vectors, vectors)
