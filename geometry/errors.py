"""The errors that bad input raises."""

from collections.abc import Sequence

from .arrays import Array


class GeometryError(ValueError):
    """The input does not describe a shape, or the shape cannot do what was asked."""


class ToleranceError(GeometryError):
    """An approximation exceeds its tolerance; `deviation` is the distance that it reached."""

    def __init__(self, message: str, deviation: float = float("inf")) -> None:
        super().__init__(message)
        self.deviation = deviation


class FaceLimitError(GeometryError):
    """A mesh would have more faces than the `limit` that was set for it."""

    def __init__(self, message: str, limit: int = 0) -> None:
        super().__init__(message)
        self.limit = limit


class MeshWarning(UserWarning):
    """Some patches could not be meshed, and the others were."""


class UnsoundError(GeometryError):
    """A result would not be a sound model. `point` is where, as (x, y, z)."""

    def __init__(self, message: str, point: Sequence[float] = ()) -> None:
        super().__init__(message)
        self.point = tuple(point)


def unsound(problem: str, point: Array) -> UnsoundError:
    """The error for a problem at a point, with the point in its message."""
    return UnsoundError(f"{problem} at {format_point(point)}", point.tolist())


def format_point(point: Array) -> str:
    coordinates = point.round(12) + 0.0  # adding zero turns -0.0 into 0.0
    return "({:.6g}, {:.6g}, {:.6g})".format(*coordinates)


class FoldWarning(UserWarning):
    """A surface was built, but it folds over itself."""
