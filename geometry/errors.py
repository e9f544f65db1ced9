"""The errors that bad input raises."""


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
