"""Tell the two rails of a birail surface from its profiles."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...analysis.nearness import closest_point
from ...shapes.curve import Curve
from .guide_curves import closest_approach

# The weight of a pair's length against its gaps. Of two pairs that would do as rails, the longer wins.
_LENGTH_WEIGHT = 1e-3


def ranked_rail_pairs(curves: Sequence[Curve]) -> list[tuple[int, int]]:
    """All pairs of indices, best first. The best rails are those nearest to the ends of the other curves."""
    end_points = np.array([curve.evaluate(curve.domain) for curve in curves])
    # [rail, profile, end]: the distance from that end of the profile to the rail.
    end_gaps = np.array([closest_point(curve, end_points).distance for curve in curves])
    for index in np.flatnonzero(
        [curve.closed for curve in curves]
    ).tolist():  # it rides wherever it is nearest
        end_gaps[:, index] = [[closest_approach(curve, curves[index])[2]] for curve in curves]
    # [first rail, second rail, profile]: the sum for one end on each rail, in the better of the two orders.
    profile_gaps = (end_gaps[:, None] + end_gaps[None, :, :, ::-1]).min(axis=-1)
    lengths = [curve.length() for curve in curves]

    def cost(pair: tuple[int, int]) -> float:
        first, second = pair
        total_gap = np.delete(profile_gaps[first, second], pair).sum()  # the rails are not profiles
        return float(total_gap - _LENGTH_WEIGHT * (lengths[first] + lengths[second]))

    return sorted(combinations(range(len(curves)), 2), key=cost)
