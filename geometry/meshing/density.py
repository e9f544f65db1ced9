"""How fine a mesh must be, and the refusal when that is too fine."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, divide
from ..errors import FaceLimitError, GeometryError

# Each cell is measured at this many steps each way. The true peak may lie between the samples;
# MARGIN covers that as long as the weights within the cell stay within WEIGHT_RATIO.
STEPS = 4
MARGIN = 1.09
WEIGHT_RATIO = 2.5


@dataclass(frozen=True)
class Density:
    """The limits on one mesh. A load is 1 at a limit, and falls with the square of a cell's size."""

    tolerance: float
    resolution: int | None
    max_angle: float | None
    max_edge: float | None
    weld: float
    progress: Callable[[float], None]
    max_faces: int

    def distance_load(self, errors: Array) -> Array:
        return errors * (MARGIN / self.tolerance)

    def edge_load(self, lengths: Array) -> Array:
        return (lengths / (self.max_edge or np.inf)) ** 2

    def angle_load(self, angles: Array, lengths: Array) -> Array:
        """No size of cell tames the angle at a cusp, so cells within the tolerance are exempt."""
        return np.minimum(angles * MARGIN / (self.max_angle or np.inf), lengths / self.tolerance) ** 2

    def check_count(self, count: float, power: float = 1.0) -> None:
        """Refuse a count past the limit. It grows as the tolerance to the `-power`."""
        if count <= self.max_faces:
            return
        excess = 1.5 * count / self.max_faces
        if self.resolution:
            advice = f"a resolution of {max(int(self.resolution / excess ** (0.5 / power)), 1)}"
        else:
            advice = f"a tolerance of {_rounded_up(self.tolerance * excess ** (1 / power)):g}"
            for name, limit in (("an edge length", self.max_edge), ("an angle", self.max_angle)):
                if limit:
                    advice += f" and {name} {_rounded_up(excess ** (0.5 / power)):g} times as large"
        raise FaceLimitError(
            f"That needs about {count:,.0f} faces or edges, and the limit is {self.max_faces:,}. "
            f"Try {advice}",
            self.max_faces,
        )


def weight_load(lightest: Array, heaviest: Array) -> Array:
    return (np.log(divide(heaviest, lightest, 1)) / np.log(WEIGHT_RATIO)) ** 2


def unsettled() -> GeometryError:
    return GeometryError("The mesh does not settle within this tolerance; try a larger one")


def _rounded_up(value: float) -> float:
    step = 10.0 ** (np.floor(np.log10(value)) - 1)
    return float(np.ceil(value / step) * step)
