"""The axes of a file."""

import numpy as np

from ..geometry import Shape, checks
from ..geometry.arguments import SignedAxis
from ..geometry.arrays import Array
from .document import FormatError


def axes_rotation(forward: SignedAxis, up: SignedAxis) -> Array:
    """The rotation from a file's axes to Blender's."""
    forward_vector = checks.signed_axis(forward)
    up_vector = checks.signed_axis(up)
    if forward == "Y" and up[-1] == "Y":  # only `up` was given: take the usual forward for Y up
        forward_vector = np.cross(up_vector, [1, 0, 0])
    if forward_vector @ up_vector:
        raise FormatError(f"expected different axes for forward and up, got {forward} and {up}")
    return np.array([np.cross(forward_vector, up_vector), forward_vector, up_vector])


def transformed_shapes(shapes: list[Shape], matrix: Array) -> list[Shape]:
    if np.array_equal(matrix, np.eye(3)):
        return shapes
    return [shape.transform(matrix) for shape in shapes]
