"""Rolls that turn least-twist frames toward a wanted up, without ever flipping.

Each function takes a row of samples and returns the up vectors for them.
"""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..analysis.frames import UP, carry, roll_between, turn_about
from ..arrays import Array, angle_between, divide, dot, norm, reject, running_total
from .signals import smoothstep

# The cosines of the pitch above which a stretch is steep, and as good as vertical.
_STEEP = 0.5
_VERTICAL = 0.03
# A steep stretch that the path starts or ends in has a peak only if its flatness dips below this share.
_PEAK_DIP = 0.6
# A bridge reaches on either side until the path is this flat, but at most so many times the steep length.
_FLAT, _REACH = 0.9, 3
# Over a loop the pitch never turns back by more than the first, and the middle third bends by the second.
_LOOP_WAVER, _LOOP_BEND = np.radians(10), np.radians(5)
# On steep ground, a roll faster than so many radians to the whole path, or than its turning, is spread.
_CALM_RATE, _MOST_LEAN, _LEANS_BELOW, _CALMINGS = 35, np.radians(89), 0.95, 20
# Rolling back upright needs so many times the length of the last bridge, and takes at most so many.
_ROOM_NEEDED, _ROOM_TAKEN = 6, 8
# The roll back waits for this share of its own length, so that it is not felt as part of the loop.
_PAUSE = 0.25
# The most that a bridge takes over of the roll rates beside it, in radians over its length.
# Steeper ends would make the cubic overshoot.
_STEEPEST_RATE = 1.5


def upright(stations: Array, tangents: Array, base: Array, closed: bool, inverts: bool = True) -> Array:
    """Level wherever that makes sense, upside down over the top of a loop.

    Keeping level through the vertical takes a sudden half turn. So over a loop, and through the vertical, the
    traveller goes upside down instead. Any other steep stretch stays level, with its roll spread out.
    Unless it `inverts`, the half turn is made after all, spread over the whole stretch.
    """
    flatness, count = norm(tangents[:, :2]), len(stations)
    if flatness.max() < _VERTICAL:
        return base
    # A loop is worked through from a level place, so that its seam never falls inside a bridge.
    first = int(np.argmax(flatness >= min(_STEEP, flatness.max()))) if closed else 0
    order = np.append(np.roll(np.arange(count), -first), first) if closed else np.arange(count)
    places = stations[order] + np.ptp(stations) * (np.arange(len(order)) >= count - first)
    rolls = _rolls(places, roll_between(base, UP, tangents)[order], tangents[order], closed, inverts)
    rolls = _calmed(places, rolls, tangents[order], closed) if inverts else rolls
    return turn_about(base, tangents, np.roll(rolls[:count], first))


class _Steep(NamedTuple):
    """The samples just before and after a steep stretch, and those between which it may be bridged."""

    start: int
    end: int
    before: int
    after: int
    vertical: bool
    #: Whether keeping level there takes about a half turn.
    turns: bool


def _steep_stretches(places: Array, rolls: Array, flatness: Array) -> list[_Steep]:
    last, edges = len(places) - 1, np.flatnonzero(np.diff(np.pad(flatness < _STEEP, 1)))
    starts, ends = np.maximum(edges[::2] - 1, 0), np.minimum(edges[1::2], last)
    limits = np.concatenate([[0], places.searchsorted((places[ends[:-1]] + places[starts[1:]]) / 2), [last]])
    flat, found = np.concatenate([[0], np.flatnonzero(flatness >= _FLAT), [last]]), []
    for start, end, low, high in zip(starts.tolist(), ends.tolist(), limits, limits[1:], strict=False):
        inside, reach = flatness[start : end + 1], _REACH * (places[end] - places[start])
        before = max(
            low, flat[flat.searchsorted(start, "right") - 1], places.searchsorted(places[start] - reach)
        )
        after = min(high, flat[flat.searchsorted(end)], places.searchsorted(places[end] + reach))
        peaks = (start > 0 and end < last) or inside.min() < _PEAK_DIP * inside.max()
        turns = bool(peaks and np.cos(rolls[end] - rolls[start]) < 0)
        found.append(
            _Steep(
                start,
                end,
                min(int(before), start),
                max(int(after), end),
                bool(inside.min() <= _VERTICAL),
                turns,
            )
        )
    return found


def _is_loop(places: Array, tangents: Array, first: _Steep, second: _Steep) -> bool:
    """Whether the path climbs, keeps bending over, and dives; or the other way round."""
    if not (first.turns and second.turns):
        return False
    if first.vertical and second.vertical:
        return True
    points = running_total(tangents[:-1] * np.diff(places)[:, None])
    marks = np.linspace(places[first.end], places[second.start], 10)
    steps = np.diff(np.column_stack([np.interp(marks, places, column) for column in points.T]), axis=0)
    way = np.sign(tangents[(first.start + first.end) // 2, 2])
    pitches = way * np.arctan2(steps[:, 2], norm(steps[:, :2]))
    dives = way * tangents[(second.start + second.end) // 2, 2] < 0
    return bool(dives and np.diff(pitches).max() < _LOOP_WAVER and pitches[3] - pitches[5] > _LOOP_BEND)


def _rolls(places: Array, level: Array, tangents: Array, closed: bool, inverts: bool) -> Array:
    rolls, flatness, inverted = np.unwrap(level), norm(tangents[:, :2]), False
    stretches = _steep_stretches(places, rolls, flatness)
    for steep, following in zip_longest(stretches, stretches[1:]):
        start, end = steep.start, steep.end
        loops = bool(inverts and not inverted and following and _is_loop(places, tangents, steep, following))
        if not (steep.vertical or loops or inverted or (steep.turns and not inverts)):
            continue
        if flatness[start] < _VERTICAL or (start == 0 and flatness[0] < _STEEP <= flatness[end]):
            rolls[:end] = rolls[end]  # a launch: come out upright
            continue
        if flatness[end] < _STEEP:
            rolls[start:] = rolls[start]
            break
        flips = inverted or loops or (inverts and steep.turns)
        # The half turns to take off the level roll: an odd number flips it.
        rolls[end:] -= np.pi * (
            2 * np.round((rolls[end] - rolls[start] - flips * np.pi) / (2 * np.pi)) + flips
        )
        before, after = (steep.before, steep.after) if flips else (start, end)
        rolls[before : after + 1] = _bridged(places, rolls, before, after)
        # After half a loop, roll back upright: if there is room, and always if the path has more to come.
        room, length = places[following.start if following else -1] - places[end], places[end] - places[start]
        if flips and not (inverted or loops) and (closed or following or room > _ROOM_NEEDED * length > 0):
            run = np.asarray(min(room, _ROOM_TAKEN * length) or room)
            rolls += (
                np.pi
                * smoothstep(divide(places - places[end], run, 1) * (1 + _PAUSE) - _PAUSE)
                * (places >= places[end])
            )
        inverted = loops
    return rolls


def _calmed(places: Array, rolls: Array, tangents: Array, closed: bool) -> Array:
    """Midway between the highest and the lowest rolls that keep to the calm rate. Corners turn at once."""
    steps, changes = np.diff(places), np.diff(rolls)
    moving = steps > 1e-9 * np.ptp(places)
    smooth = running_total(changes * moving)
    rates = np.abs(changes[moving]) / steps[moving]
    order = np.argsort(rates)
    usual = rates[
        order[np.cumsum(steps[moving][order]).searchsorted(np.ptp(places) / 2).clip(max=len(order) - 1)]
    ]
    flatness, turning = norm(tangents[:, :2]), float(angle_between(tangents[:-1], tangents[1:]).sum())
    ramp = max(max(_CALM_RATE, turning) / np.ptp(places), 3 * usual) * (places - places[0])

    def lowest(values: Array) -> Array:
        onward = np.minimum.accumulate(values - ramp) + ramp
        return np.minimum(onward, np.minimum.accumulate((values + ramp)[::-1])[::-1] - ramp)

    lean = _MOST_LEAN * (np.arccos(flatness.clip(max=1)) / np.arccos(_LEANS_BELOW) - 1).clip(0, 1)
    lean = -lowest(-lean)  # it may take its time to straighten up again
    lean = np.minimum(lean, np.minimum(ramp, ramp[-1] - ramp)) if closed else lean  # a loop must close
    calm = smooth
    for _ in range(
        _CALMINGS if rates.max() * np.ptp(places) > ramp[-1] else 0
    ):  # each bound roughens it again
        calm = ((lowest(calm) - lowest(-calm)) / 2).clip(smooth - lean, smooth + lean)
    return rolls + calm - smooth


def as_level_as_before(ups: Array, tangents: Array, bent: Array) -> Array:
    """Up on a path that has been bent: rolled as far from level as it was, where level means something."""
    carried = carry(ups, tangents, bent)
    miss = roll_between(carried, UP, bent) - roll_between(ups, UP, tangents)
    sure = smoothstep(np.minimum(norm(tangents[:, :2]), norm(bent[:, :2])) / _STEEP) * smoothstep(
        1 + np.cos(miss)
    )
    return turn_about(carried, bent, sure * np.arctan2(np.sin(miss), np.cos(miss)))


def _bridged(places: Array, rolls: Array, start: int, end: int) -> Array:
    """A cubic from one roll to the other that picks up their rates, within reason."""
    length = np.asarray(places[end] - places[start])
    s = divide(places[start : end + 1] - places[start], length, 1)
    before, after = max(start - 1, 0), min(end + 1, len(places) - 1)
    rates = divide(
        rolls[[start, after]] - rolls[[before, end]], places[[start, after]] - places[[before, end]]
    )
    entry, leave = np.clip(rates * length, -_STEEPEST_RATE, _STEEPEST_RATE)
    return (
        rolls[start]
        + (rolls[end] - rolls[start]) * smoothstep(s)
        + s * (1 - s) * ((1 - s) * entry - s * leave)
    )


def toward(stations: Array, tangents: Array, base: Array, wanted: Array, either_way: bool = False) -> Array:
    """As near to the `wanted` vectors as the tangents allow; blended across where they say nothing.

    With `either_way`, a vector's opposite serves when that avoids a flip.
    """
    across = norm(reject(wanted, tangents))
    clear = (across > 1e-4 * norm(wanted)) & (across > 1e-6 * across.max())
    if not clear.any():
        return base
    rolls = np.unwrap(roll_between(base, wanted, tangents)[clear], period=np.pi if either_way else 2 * np.pi)
    blended = np.interp(stations, stations[clear], rolls)
    blended[clear] = rolls
    return turn_about(base, tangents, blended)


def same_side(vectors: Array) -> Array:
    """The vectors, with signs chosen so that none opposes the one before."""
    flips = np.append(False, dot(vectors[1:], vectors[:-1]) < 0)
    return np.where(np.cumsum(flips)[:, None] % 2 == 1, -vectors, vectors)
