"""Write curves for Godot 4: one as a `Curve3D` resource, or several as a scene of `Path3D` nodes.

The layout of `_data` is that of `Curve3D::_set_data` in Godot's scene/resources/curve.cpp.
"""

import re

import numpy as np

from ..geometry import Curve
from ..geometry.arrays import Array
from ..geometry.editing.bezier_path import bezier_path
from .document import Document, FormatError, add_note
from .tensors import require_kinds
from .text import one_line

_DEFAULT_BAKE_INTERVAL = 0.2  # Godot follows a polyline with a point at least this often
_MIN_BAKE_INTERVAL = 0.001
_MIN_BAKED_POINTS = 200
_NOT_IN_NODE_NAMES = re.compile(r'[.:@/"%\\]')


def write_resource(document: Document, tolerance: float | None) -> str:
    curves = _curves_of(document)
    if len(curves) > 1:
        raise FormatError(f"a .tres file holds one curve, got {len(curves)}; a .tscn file holds several")
    lines = ['[gd_resource type="Curve3D" format=3]', "", "[resource]", *_properties(curves[0], tolerance)]
    return "\n".join(lines) + "\n"


def write_scene(document: Document, tolerance: float | None) -> str:
    curves = _curves_of(document)
    lines = [f"[gd_scene load_steps={len(curves) + 1} format=3]"]
    for index, curve in enumerate(curves):
        lines += ["", f'[sub_resource type="Curve3D" id="Curve3D_{index}"]', *_properties(curve, tolerance)]
    lines += ["", '[node name="Paths" type="Node3D"]']
    for index, name in enumerate(_node_names(document.names)):
        lines += [
            "",
            f'[node name="{name}" type="Path3D" parent="."]',
            f'curve = SubResource("Curve3D_{index}")',
        ]
    return "\n".join(lines) + "\n"


def _curves_of(document: Document) -> list[Curve]:
    curves = require_kinds(document, (Curve,), "Godot's paths are curves")
    if any((curve.radii != 1).any() for curve in curves):
        add_note(document, "Godot's curves have no radius; it was left out")
    if any(curve.degree > 3 or np.ptp(curve.weights) > 0 for curve in curves):
        add_note(
            document, "curves with weights or a degree above 3 were written as cubics within the tolerance"
        )
    return curves


def _node_names(names: list[str]) -> list[str]:
    """Siblings must differ."""
    taken: dict[str, None] = {}
    for given in names:
        name = stem = _NOT_IN_NODE_NAMES.sub("_", one_line(given)) or "Path"
        number = len(taken)
        while name in taken:
            number += 1
            name = f"{stem}_{number}"
        taken[name] = None
    return list(taken)


def _properties(curve: Curve, tolerance: float | None) -> list[str]:
    path = bezier_path(curve, tolerance)
    # For each point: its two handles, relative to it, and then itself.
    rows = np.hstack([path.handles_in - path.points, path.handles_out - path.points, path.points])
    tilts = path.tilts
    if path.closed:  # only Godot 4.4 has a flag for that, but every version closes a path whose ends meet
        rows, tilts = np.vstack([rows, rows[:1]]), np.append(tilts, tilts[0])
    bake_interval = np.clip(curve.length() / _MIN_BAKED_POINTS, _MIN_BAKE_INTERVAL, _DEFAULT_BAKE_INTERVAL)
    return [
        f"bake_interval = {bake_interval:.3f}",
        "_data = {",
        f'"points": PackedVector3Array({_listed(rows)}),',
        f'"tilts": PackedFloat32Array({_listed(tilts)})',
        "}",
        f"point_count = {len(rows)}",
    ]


def _listed(values: Array) -> str:
    """With the digits that 32 bits hold. Adding zero turns -0 into 0."""
    return ", ".join(map("{:.9g}".format, (values.ravel() + 0.0).tolist()))
