"""Follow many curves at once with cubic spans, each through four points of its curve."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .spans import bernstein_with_slopes

THIRDS = np.linspace(0, 1, 4)
_SIXTHS = np.linspace(0, 1, 7)
_TO_NET = np.linalg.inv(bernstein_with_slopes(THIRDS, 3, False)[:, 0])
_TO_SIXTHS = bernstein_with_slopes(_SIXTHS[1::2], 3, False)[:, 0] @ _TO_NET
#: From curves, parameters and guesses: the true points, and by how many tolerances each guess missed.
Correction = Callable[[Array, Array, Array], tuple[Array, Array]]


class Cubics(NamedTuple):
    """For each span: its curve, its range of parameters, and its points at the `THIRDS` of that."""

    curves: Array
    ranges: Array
    points: Array

    def only(self, chosen: Array) -> "Cubics":
        return Cubics(*(column[chosen] for column in self))

    def as_spans(self) -> list[Array]:
        """For each curve that occurs."""
        nets = _TO_NET @ self.points
        nets[:, ::3] = self.points[:, ::3]
        rows = np.concatenate([nets, np.ones((len(nets), 4, 1))], axis=2)
        return np.split(rows, np.flatnonzero(np.diff(self.curves)) + 1)


def refined(cubics: Cubics, correct: Correction, rounds: int) -> tuple[Cubics, Array]:
    """Halve the spans that miss. Also gives the curves that still do after so many rounds."""
    done = []
    for _ in range(rounds):
        t = cubics.ranges[:, :1] + np.diff(cubics.ranges) * _SIXTHS
        guesses = _TO_SIXTHS @ cubics.points
        found, misses = correct(
            cubics.curves.repeat(3), t[:, 1::2].ravel(), guesses.reshape(-1, guesses.shape[2])
        )
        failing = misses.reshape(-1, 3).max(axis=1) > 1
        done.append(cubics.only(~failing))
        points = np.insert(cubics.points, [1, 2, 3], found.reshape(guesses.shape), axis=1)[failing]
        cubics = Cubics(
            np.tile(cubics.curves[failing], 2),
            np.concatenate([t[failing][:, [0, 3]], t[failing][:, [3, 6]]]),
            np.concatenate([points[:, :4], points[:, 3:]]),
        )
        if not failing.any():
            break
    joined = Cubics(*map(np.concatenate, zip(*done, cubics, strict=True)))
    return joined.only(np.lexsort((joined.ranges[:, 0], joined.curves))), np.unique(cubics.curves)
