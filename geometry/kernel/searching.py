"""Searches along a parameter that need no derivative, many at once.

Both sample a bracket evenly and narrow it to the best samples. They miss what lies between the first samples.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array

# Where a bracket is sampled in each round: to find a minimum, and to find the end of an interval.
_MINIMUM_FRACTIONS = np.linspace(0, 1, 17)
_INTERVAL_END_FRACTIONS = np.linspace(0, 1, 65)


def find_minima(function: Callable[[Array], Array], low: Array, high: Array, rounds: int = 11) -> Array:
    """The parameter of the function's minimum between each pair of bounds.

    The function is called with a row of parameters for each pair.
    """
    brackets = np.arange(len(low))
    last_sample = len(_MINIMUM_FRACTIONS) - 1
    for _ in range(rounds):
        t = low[:, None] + (high - low)[:, None] * _MINIMUM_FRACTIONS
        best = function(t).argmin(axis=1)
        low = t[brackets, (best - 1).clip(min=0)]
        high = t[brackets, (best + 1).clip(max=last_sample)]
    return t[brackets, best]


def intervals_where(
    condition: Callable[[Array], Array], t: Array, min_samples: int = 1, rounds: int = 4
) -> Array:
    """The intervals, as rows (start, end), on which a condition holds at `min_samples` or more of `t`."""
    # Each run of true samples, as its first index and the index after its last.
    runs = np.flatnonzero(np.diff(np.pad(condition(t), 1))).reshape(-1, 2)
    runs = runs[runs[:, 1] - runs[:, 0] >= min_samples]
    # Each end of a run lies between a sample inside it and one outside. At an end of `t`, those are the same.
    inside = t[(runs - (0, 1)).ravel()]
    outside = t[(runs - (1, 0)).ravel().clip(0, len(t) - 1)]
    uncertain = np.flatnonzero(inside != outside)
    if not len(uncertain):
        return inside.reshape(-1, 2)

    brackets = np.arange(len(uncertain))
    false_at_outside = np.zeros((len(uncertain), 1), bool)
    for _ in range(rounds):
        trials = inside[uncertain, None] + (outside - inside)[uncertain, None] * _INTERVAL_END_FRACTIONS
        holds = condition(trials[:, 1:-1].ravel()).reshape(len(uncertain), -1)
        # `holds` starts at trial 1, so the index of its first False is that of the last true trial.
        last_true = np.append(holds, false_at_outside, axis=1).argmin(axis=1)
        inside[uncertain] = trials[brackets, last_true]
        outside[uncertain] = trials[brackets, last_true + 1]
    return inside.reshape(-1, 2)
