"""Play relative shape keys one after another."""

import bpy
import numpy as np

from ....geometry.arrays import Array
from ....geometry.motion.keys import linear_keys
from ...blender import compat
from .channels import put_linear_keys


def key_in_turn(keys: bpy.types.Key, frames: Array, positions: Array) -> None:
    """`positions` has, for each frame, the index of the shape key to show. A fraction mixes two."""
    for index, key in list(enumerate(keys.key_blocks))[1:]:
        weights = (1 - np.abs(positions - index)).clip(min=0)
        points = linear_keys(frames, weights)
        curve = compat.new_fcurve(keys, key.path_from_id("value"), 0, "")
        put_linear_keys(curve, points, np.zeros(len(points), bool))
