"""How fine a mesh must be, and the refusal when that is too fine."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, divide
from ..errors import FaceLimitError, GeometryError

#: Each cell is sampled at this many steps in each direction.
STEPS = 4
#: Measured errors are multiplied by this, since the true peak may lie between the samples.
MARGIN = 1.09
#: The margin is enough as long as the weights within a cell differ by no more than this factor.
WEIGHT_RATIO = 2.5
# The angle limit makes no segment shorter than this many weld distances.
_MIN_ARC_WELDS = 4
# A refusal suggests settings that give this many times fewer faces than the limit.
_ADVICE_HEADROOM = 1.5


@dataclass(frozen=True)
class Density:
    """The limits on one mesh. A load is 1 at a limit, and grows with the square of a cell's size."""

    #: The greatest distance allowed between the mesh and the shapes.
    tolerance: float
    #: Segments in each span. If given, it decides the density instead of the tolerance.
    resolution: int | None
    #: The greatest angle across a face, in radians.
    max_angle: float | None
    #: The greatest length of an edge.
    max_edge: float | None
    #: Points within this distance count as one.
    weld: float
    #: Is called with the fraction of the work that is done.
    progress: Callable[[float], None]
    max_faces: int

    def distance_load(self, errors: Array) -> Array:
        return errors * (MARGIN / self.tolerance)

    def edge_load(self, lengths: Array) -> Array:
        return (lengths / (self.max_edge or np.inf)) ** 2

    def angle_load(self, angles: Array, lengths: Array, is_even: Array | bool) -> Array:
        """Dividing never reduces the angle at a cusp. So a cell that is smaller than the tolerance is exempt,
        unless its turn `is_even`, as on a small arc."""
        exempt_lengths = np.where(is_even, min(_MIN_ARC_WELDS * self.weld, self.tolerance), self.tolerance)
        return np.minimum(angles * MARGIN / (self.max_angle or np.inf), lengths / exempt_lengths) ** 2

    def check_count(self, count: float, power: float = 1.0) -> None:
        """Refuse more faces or edges than the limit, and suggest settings that would do.

        The count is taken to grow as `tolerance ** -power`: the power is 1 for patches and 0.5 for curves.
        """
        if count <= self.max_faces:
            return
        excess = _ADVICE_HEADROOM * count / self.max_faces
        length_factor = excess ** (0.5 / power)
        if self.resolution:
            advice = f"a resolution of {max(int(self.resolution / length_factor), 1)}"
        else:
            advice = f"a tolerance of {_round_up_to_two_digits(self.tolerance * excess ** (1 / power)):g}"
            for name, limit in (("an edge length", self.max_edge), ("an angle", self.max_angle)):
                if limit:
                    advice += f" and {name} {_round_up_to_two_digits(length_factor):g} times as large"
        raise FaceLimitError(
            f"That needs about {count:,.0f} faces or edges, and the limit is {self.max_faces:,}. "
            f"Try {advice}",
            self.max_faces,
        )


def weight_load(lightest: Array, heaviest: Array) -> Array:
    """The load from the spread of rational weights within a cell. It is 1 at `WEIGHT_RATIO`."""
    return (np.log(divide(heaviest, lightest, 1)) / np.log(WEIGHT_RATIO)) ** 2


def convergence_error() -> GeometryError:
    return GeometryError("The mesh does not settle within this tolerance; try a larger one")


def _round_up_to_two_digits(value: float) -> float:
    step = 10.0 ** (np.floor(np.log10(value)) - 1)
    return float(np.ceil(value / step) * step)
