"""Read, write, set aside and restore the F-curves of a transform."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import bpy
import numpy as np

from ...geometry.toolkit import Array, Keys, divide
from ..blender import bulk, compat
from ..blender.access import Animated

ROTATION_PATHS = ("rotation_euler", "rotation_quaternion", "rotation_axis_angle")
_GROUP = "Object Transforms"
_CONSTANT, _BEZIER, _FREE = 0, 2, 0  # as bulk access numbers them
_KEY_FIELDS = {
    **dict.fromkeys(("interpolation", "easing", "type", "handle_left_type", "handle_right_type"), (1, "i")),
    **dict.fromkeys(("co", "handle_left", "handle_right"), (2, "f")),
    **dict.fromkeys(("back", "amplitude", "period"), (1, "f")),
}


def rotation_path(obj: bpy.types.Object) -> str:
    return ROTATION_PATHS[{"QUATERNION": 1, "AXIS_ANGLE": 2}.get(obj.rotation_mode, 0)]


def curves_of(data: Animated, paths: Sequence[str]) -> list[bpy.types.FCurve]:
    return sorted(
        (curve for curve in compat.fcurves(data) if curve.data_path in paths),
        key=lambda curve: (curve.data_path, curve.array_index),
    )


def remove_curves(data: Animated, paths: Sequence[str]) -> None:
    for curve in curves_of(data, paths):
        compat.remove_fcurve(data, curve)


def put_keys(data: Animated, path: str, keys: Keys, leaps: Array, cyclic: bool = False) -> None:
    """New F-curves. Handles a third of the way along make each segment the Hermite cubic."""
    frames, steps = keys.frames, np.diff(keys.frames) / 3
    back, ahead = np.append(steps[0], steps), np.append(steps, steps[-1])
    for index, (values, arriving, leaving) in enumerate(
        zip(keys.values.T, keys.arriving.T, keys.leaving.T, strict=True)
    ):
        curve = compat.new_fcurve(data, path, index, _GROUP if isinstance(data, bpy.types.Object) else "")
        _put_points(
            curve,
            {
                # New keys are Bézier keys already, and enums are slow to set.
                **({"interpolation": np.where(leaps, _CONSTANT, _BEZIER)} if leaps.any() else {}),
                **dict.fromkeys(("handle_left_type", "handle_right_type"), np.full(len(frames), _FREE)),
                "co": np.column_stack([frames, values]),
                "handle_left": np.column_stack([frames - back, values - back * arriving]),
                "handle_right": np.column_stack([frames + ahead, values + ahead * leaving]),
            },
        )
        if cyclic:
            curve.modifiers.new("CYCLES")


def _put_points(curve: bpy.types.FCurve, fields: dict[str, Array]) -> None:
    curve.keyframe_points.add(len(fields["co"]))
    for name, values in fields.items():
        bulk.put(curve.keyframe_points, name, values)
    curve.update()


def get_keys(data: Animated, path: str) -> Keys | None:
    """What `put_keys` wrote; None if the curves are gone or no longer share their frames."""
    columns = [
        [bulk.get(curve.keyframe_points, name, 2) for name in ("co", "handle_left", "handle_right")]
        for curve in curves_of(data, [path])
    ]
    if len(columns) < 3 or len({len(column[0]) for column in columns}) != 1 or len(columns[0][0]) < 2:
        return None
    points, left, right = np.array(columns).transpose(1, 3, 2, 0)
    return Keys(
        points[0, :, 0],
        points[1],
        *(divide(side[1] - points[1], side[0] - points[0]) for side in (left, right)),
    )


def fingerprint(curves: Iterable[bpy.types.FCurve]) -> int:
    """A number that changes when a key or a handle does."""
    total = 0
    for curve in curves:
        for name, form in _KEY_FIELDS.items():
            if name in ("co", "handle_left", "handle_right", "interpolation"):
                total = zlib.crc32(bulk.get(curve.keyframe_points, name, *form).tobytes(), total)
    return total % 2**31


def describe(curve: bpy.types.FCurve) -> dict[str, Any]:
    """An F-curve as plain values, from which `restore` makes it again."""
    keys = {name: bulk.get(curve.keyframe_points, name, *form).tolist() for name, form in _KEY_FIELDS.items()}
    return {
        "place": [curve.data_path, curve.array_index, curve.group.name if curve.group else ""],
        "keys": keys,
        "settings": {
            name: getattr(curve, name) for name in ("extrapolation", "mute", "lock", "auto_smoothing")
        },
        "modifiers": [[modifier.type, _plain_properties(modifier)] for modifier in curve.modifiers],
    }


def _plain_properties(modifier: bpy.types.FModifier) -> dict[str, Any]:
    plain = [
        prop
        for prop in modifier.bl_rna.properties
        if not prop.is_readonly and prop.type not in ("POINTER", "COLLECTION")
    ]
    values = {prop.identifier: getattr(modifier, prop.identifier) for prop in plain}
    return {name: value if np.isscalar(value) else list(value) for name, value in values.items()}


def restore(data: Animated, described: dict[str, Any]) -> None:
    curve = compat.new_fcurve(data, *described["place"])
    for name, value in described["settings"].items():
        setattr(curve, name, value)
    for kind, properties in described["modifiers"]:
        modifier = curve.modifiers.new(kind)
        for name, value in properties.items():
            if hasattr(modifier, name):  # the file may have moved to another version of Blender
                setattr(modifier, name, value)
    _put_points(curve, {name: np.array(values) for name, values in described["keys"].items()})
