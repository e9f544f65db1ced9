"""Searches along a parameter that need no derivative, many at once.

Each narrows a bracket by sampling it. They miss what lies between the first samples.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, divide

# Where a bracket is sampled in each round: to find a minimum, and to find the end of an interval.
_MINIMUM_FRACTIONS = np.linspace(0, 1, 17)
_INTERVAL_END_FRACTIONS = np.linspace(0, 1, 65)
_MAX_ROOT_ROUNDS = 40
_NARROWEST_BRACKET = 1e-15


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


def find_roots(
    function: Callable[[Array, Array], Array], brackets: Array, values: Array, accuracy: Array | float
) -> Array:
    """A root within each row (low, high) of `brackets`, at whose ends the function's `values` differ in sign.

    The function is called with the indices of some brackets and a parameter in each. A search ends when the
    value is within `accuracy` of zero. This is regula falsi, with the Illinois rule against slow convergence.
    """
    older, newer = brackets.T.copy()
    older_values, newer_values = values.T.copy()
    accuracies = np.zeros(len(brackets)) + accuracy
    active = np.arange(len(brackets))
    for _ in range(_MAX_ROOT_ROUNDS):
        if not len(active):
            break
        fractions = divide(newer_values[active], newer_values[active] - older_values[active], 0.5)
        t = newer[active] + fractions * (older[active] - newer[active])
        found = function(active, t)
        has_crossed = (found > 0) != (newer_values[active] > 0)
        older[active] = np.where(has_crossed, newer[active], older[active])
        older_values[active] = np.where(has_crossed, newer_values[active], older_values[active] / 2)
        newer[active] = t
        newer_values[active] = found
        is_wide = np.abs(t - older[active]) > _NARROWEST_BRACKET * np.abs(t)
        active = active[(np.abs(found) > accuracies[active]) & is_wide]
    return newer
