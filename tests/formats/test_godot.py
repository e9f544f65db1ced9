"""Godot's curves, sampled as `Curve3D::sample` and `Curve3D::_bake` do."""

import re

import numpy as np
import pytest

from splinewright import formats
from splinewright import geometry as g

BANKED = g.Curve(
    [(0, 0, 0), (4, 1, 0), (5, 6, 2), (0, 5, 1), (-3, 2, 0)], 3, periodic=True, tilts=[0, 1, -1, 0, 0.5]
)


def sampled(text):
    """Points with Z up, and tilts."""
    points, tilts = (
        np.array(re.search(rf"{kind}Array\((.*)\)", text)[1].split(","), float)
        for kind in ("Vector3", "Float32")
    )
    handles_in, handles_out, positions = points.reshape(-1, 3, 3).swapaxes(0, 1)
    assert f"point_count = {len(positions)}\n" in text and len(tilts) == len(positions)
    t = np.linspace(0, 1, 9)[:, None, None]
    net = positions[:-1], (positions + handles_out)[:-1], (positions + handles_in)[1:], positions[1:]
    weights = (1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3
    x, y, z = sum(weight * point for weight, point in zip(weights, net, strict=True)).reshape(-1, 3).T
    return np.column_stack([x, -z, y]), ((1 - t[..., 0]) * tilts[:-1] + t[..., 0] * tilts[1:]).ravel()


@pytest.mark.parametrize(
    "curve",
    [BANKED, g.helix(), g.circle(3), g.Curve([(0, 0, 0), (1, 0, 0), (1, 2, 3)], 1, tilts=[0, 1, 0])],
    ids=["banked loop", "helix", "circle", "polyline"],
)
def test_a_resource_has_the_shape_and_the_tilt(curve, tmp_path):
    formats.write(path := tmp_path / "road.tres", curve)
    assert path.read_text().startswith('[gd_resource type="Curve3D" format=3]\n\n[resource]\n')
    points, tilts = sampled(path.read_text())
    nearest = g.closest_point(curve, points)
    assert nearest.distance.max() <= 1.1e-5 * curve.size
    assert np.abs(tilts - curve.tilt(nearest.parameter)).max() < np.radians(0.3)
    assert np.allclose(g.bounds(curve), [points.min(axis=0), points.max(axis=0)], atol=0.01 * curve.size)
    assert np.allclose(points[0], points[-1]) == curve.closed


def test_several_curves_make_a_scene_and_what_is_lost_is_said(tmp_path):
    curves = [BANKED, g.Curve([(0, 0, 0), (1, 0, 0)], 1, radii=[1, 2]), BANKED]
    with pytest.raises(formats.FormatError, match=r"one curve, got 3; a \.tscn"):
        formats.write(tmp_path / "roads.tres", curves)
    with pytest.raises(formats.FormatError, match="curves, not surfaces"):
        formats.write(tmp_path / "ball.tres", g.sphere())
    (note,) = formats.write(path := tmp_path / "roads.tscn", curves, ['a"b.001', "", 'a"b.001'])
    assert "no radius" in note
    assert re.findall(r'name="(.*)" type="Path3D"', path.read_text()) == ["a_b_001", "Path", "a_b_001_3"]
