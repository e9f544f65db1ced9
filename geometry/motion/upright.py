"""Rolls that turn least-twist frames toward a wanted up, without ever flipping.

Each function takes a row of samples and returns the up vectors for them.
"""

import numpy as np

from ..analysis.frames import UP, roll_between, turn_about
from ..arrays import Array, divide, dot, norm, reject
from .signals import smoothstep

# The cosines of the pitch above which a stretch is steep, and as good as vertical.
_STEEP = 0.5
_VERTICAL = 0.03
# A steep stretch that the path starts or ends in has a peak only if its flatness dips below this share.
_PEAK_DIP = 0.6
# What ending upside down costs, as a roll: enough to settle a tie, or more than any roll that it saves.
_INVERTING_COST, _FORBIDDING_COST = 0.2 * np.pi, 9 * np.pi
# Rolling back upright needs so many times the length of the last bridge, and takes at most so many.
_ROOM_NEEDED, _ROOM_TAKEN = 6, 8
# The roll back waits for this share of its own length, so that it is not felt as part of the loop.
_PAUSE = 0.25
# The most that a bridge takes over of the roll rates beside it, in radians over its length.
# Steeper ends would make the cubic overshoot.
_STEEPEST_RATE = 1.5


def upright(stations: Array, tangents: Array, base: Array, closed: bool, inverts: bool = True) -> Array:
    """Level wherever that makes sense, upside down over the top of a loop.

    Keeping level through the vertical takes a sudden half turn. So a steep stretch in which that
    would happen is bridged instead, and the traveller comes out level or exactly inverted,
    whichever is nearer. A steep spiral or hill needs no half turn, and stays level.
    Unless it `inverts`, the half turn is made after all, spread over the whole stretch.
    """
    flatness, count = norm(tangents[:, :2]), len(stations)
    if flatness.max() < _VERTICAL:
        return base
    # A loop is worked through from a level place, so that its seam never falls inside a bridge.
    first = int(np.argmax(flatness >= min(_STEEP, flatness.max()))) if closed else 0
    order = np.append(np.roll(np.arange(count), -first), first) if closed else np.arange(count)
    places = stations[order] + np.ptp(stations) * (np.arange(len(order)) >= count - first)
    rolls = _rolls(places, roll_between(base, UP, tangents)[order], flatness[order], closed, inverts)
    return turn_about(base, tangents, np.roll(rolls[:count], first))


def _rolls(places: Array, level: Array, flatness: Array, closed: bool, inverts: bool) -> Array:
    rolls, last = np.unwrap(level), len(places) - 1
    edges = np.flatnonzero(np.diff(np.pad(flatness < _STEEP, 1)))
    inverted, bridge_end, bridge_length = False, 0.0, 0.0
    for start, end in zip(np.maximum(edges[::2] - 1, 0), np.minimum(edges[1::2], last), strict=True):
        inside, change = flatness[start : end + 1], rolls[end] - rolls[start]
        peaks = (start > 0 and end < last) or inside.min() < _PEAK_DIP * inside.max()
        if inside.min() > _VERTICAL and not (peaks and np.pi / 2 < abs(change) < 1.5 * np.pi):
            continue
        if flatness[start] < _VERTICAL or (start == 0 and flatness[0] < _STEEP <= flatness[end]):
            rolls[:end] = rolls[end]  # a launch: come out upright
        elif flatness[end] < _STEEP:
            rolls[start:] = rolls[start]
            inverted = False
        else:
            # Half turns to take off the level roll, with a little bias toward ending upright.
            halves = np.floor(change / np.pi) + np.array([0, 1])
            flips = (halves + inverted) % 2 == 1
            cost = _INVERTING_COST if inverts else _FORBIDDING_COST
            choice = int(np.argmin(np.abs(change - halves * np.pi) + cost * flips))
            rolls[end:] -= halves[choice] * np.pi
            rolls[start : end + 1] = _bridged(places, rolls, start, end)
            inverted, bridge_end, bridge_length = (
                bool(flips[choice]),
                places[end],
                places[end] - places[start],
            )
    # After half a loop, roll back upright if there is room, and always if the path closes.
    room = places[-1] - bridge_end
    if inverted and (closed or room > _ROOM_NEEDED * bridge_length > 0):
        run = room if closed else min(room, _ROOM_TAKEN * bridge_length)
        rolls += np.pi * smoothstep(divide(places - bridge_end, np.asarray(run), 1) * (1 + _PAUSE) - _PAUSE)
    return rolls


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
