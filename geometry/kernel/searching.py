"""Searches along a parameter that need no derivative, many at once."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array

_SHARES, _FINE_SHARES = np.linspace(0, 1, 17), np.linspace(0, 1, 65)


def lowest(function: Callable[[Array], Array], low: Array, high: Array, rounds: int = 11) -> Array:
    """Where the function is least between each pair of bounds. It is given a row of parameters for each."""
    rows = np.arange(len(low))
    for _ in range(rounds):
        t = low[:, None] + (high - low)[:, None] * _SHARES
        best = function(t).argmin(axis=1)
        low, high = t[rows, (best - 1).clip(0)], t[rows, (best + 1).clip(max=len(_SHARES) - 1)]
    return t[rows, best]


def stretches(holds: Callable[[Array], Array], t: Array, fewest: int = 1, rounds: int = 4) -> Array:
    """Rows (start, end) over which a condition holds, at so many of the samples or more."""
    runs = np.flatnonzero(np.diff(np.pad(holds(t), 1))).reshape(-1, 2)
    runs = runs[runs[:, 1] - runs[:, 0] >= fewest]
    inner, outer = t[(runs - (0, 1)).ravel()], t[(runs - (1, 0)).ravel().clip(0, len(t) - 1)]
    unsure = np.flatnonzero(inner != outer)
    for _ in range(rounds if len(unsure) else 0):
        trials = inner[unsure, None] + (outer - inner)[unsure, None] * _FINE_SHARES
        beyond = np.append(
            holds(trials[:, 1:-1].ravel()).reshape(len(unsure), -1), np.zeros((len(unsure), 1), bool), 1
        ).argmin(axis=1)
        inner[unsure], outer[unsure] = (trials[np.arange(len(unsure)), beyond + side] for side in (0, 1))
    return inner.reshape(-1, 2)
