"""Keep a wheel where it was on its vehicle when the artist applies the vehicle's scale.

Apply Scale rewrites a child's channels and parent inverse from its world matrix on the current frame. That
would mix the pose of that frame into the wheel's rest pose, so the earlier values are put back.
"""

import json

import bpy
import numpy as np
from mathutils import Matrix

from ...blender import bulk
from .record import BAKED

_PLACEMENT = "placement"
_TOLERANCE = 1e-6


def store_placement(part: bpy.types.Object) -> None:
    if part.parent:
        placement = {
            "parent": part.parent.name,
            "parent scale": part.parent.scale[:],
            "parent inverse": bulk.matrix_of(part.matrix_parent_inverse).tolist(),
            "location": part.location[:],
            "scale": part.scale[:],
        }
        part[BAKED][_PLACEMENT] = json.dumps(placement)


def follow_applied_scale(part: bpy.types.Object) -> None:
    placement = json.loads(part[BAKED].get(_PLACEMENT, "{}"))
    parent = part.parent
    if not parent or placement.get("parent") != parent.name or parent.scale[:] != (1, 1, 1):
        return
    parent_inverse = bulk.matrix_of(part.matrix_parent_inverse)
    is_unchanged = np.allclose(parent_inverse, placement["parent inverse"], atol=_TOLERANCE)
    if is_unchanged or part.matrix_parent_inverse.is_identity:  # the second is Clear Parent Inverse
        return
    applied_scale = np.diag([*placement["parent scale"], 1])
    part.matrix_parent_inverse = Matrix((applied_scale @ placement["parent inverse"]).tolist())
    part.location = placement["location"]
    part.scale = placement["scale"]
    store_placement(part)
