import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import census, linked, pose_at
from support.shapes import assert_close
from support.vehicles import hills, terrain

pytestmark = pytest.mark.usefixtures("blender")
ALONG = np.linspace(-2, 2, 41)


def snake():
    """A spine with a fin over it."""
    mesh = bpy.data.meshes.new("Snake")
    mesh.from_pydata(
        [(0, y / 2, z) for z in (0, 0.2) for y in ALONG], [], [(k, k + 1, k + 42, k + 41) for k in range(40)]
    )
    obj = linked("Snake", mesh)
    obj.scale.y = 2
    return obj


def points_at(obj, frame):
    matrix = pose_at(obj, frame)
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
    return np.reshape([vertex.co for vertex in shown.vertices], (-1, 3)) @ matrix[:3, :3].T + matrix[:3, 3]


def test_each_section_is_where_a_rigid_traveller_would_be():
    curve = g.helix(radius=2, height=5)
    curve = curve.with_channels(tilts=np.linspace(0, 2, len(curve.points)))
    obj, path, eye = snake(), scene.create(curve), snake()
    eye.parent, eye.location.y, eye.scale = obj, 0.5, (1, 0.5, 1)
    assert scene.animate(obj, path, 1, 61, bend=True, ease_in=0.4) == []
    journey = g.Journey(curve, g.Travel(frame_end=61, ease_in=0.4))
    for frame in (1, 25, 44, 61):
        poses = g.poses_along(curve, journey.distances(frame) + ALONG)
        assert_close(
            points_at(obj, frame), np.vstack([poses.positions, poses.positions + 0.2 * poses.ups]), 2e-3
        )
        assert_close(points_at(eye, frame)[[0, 40]], poses.positions[[20, 40]], 2e-3)
    assert all(curve.driver.type == "AVERAGE" for curve in obj.animation_data.drivers)  # so no Python runs
    scene.clear_animation(obj)
    assert not obj.modifiers and not eye.modifiers and obj.animation_data is eye.animation_data is None


@pytest.mark.parametrize(
    "options", [{"side_offset": 1}, {"repeat": "loop", "laps": 3}, {"ground": hills}, {"bank": 1}]
)
def test_nothing_stretches(options):
    obj, options = snake(), options | ({"ground": terrain(hills)} if "ground" in options else {})
    scene.animate(obj, scene.create(g.ellipse(6, 3)), 1, 61, bend=True, **options)
    for frame in (1, 9, 21, 50):
        spine = points_at(obj, frame)[:41]
        assert_close(np.linalg.norm(np.diff(spine, axis=0), axis=1), 0.1, 1e-3)
        if "ground" in options:
            assert_close(spine[:, 2], hills(*spine[:, :2].T), 0.03)


def test_a_text_reads_along_the_path_and_a_plain_cube_is_told_to_subdivide():
    text, path = linked("Text", bpy.data.curves.new("Text", "FONT")), scene.create(g.circle(2))
    text.data.body = "Round and round"
    scene.animate(text, path, bend=True)
    radii = np.hypot(*points_at(text, 100)[:, :2].T)
    assert len(radii) > 100 and radii.min() > 1.2 and radii.max() < 2.05
    bpy.ops.mesh.primitive_cube_add()
    assert "subdivide" in scene.animate(bpy.context.object, path, bend=True)[0]
    with pytest.raises(scene.SceneError, match="no mesh, curve or text"):
        scene.animate(linked("Empty"), path, bend=True)


def test_a_tube_grows_behind_the_traveller_over_all_its_legs():
    pen, path = linked("Pen"), scene.create(g.line((0, 0), (10, 0)), thickness=0.1)
    other = scene.create(g.line((0, 5), (6, 5)))
    had = census()
    scene.animate(pen, path, 1, 21, draw_on=True, ease_in=0.5)
    scene.animate(pen, other, 31, 41, append=True)
    trail = bpy.data.objects["Pen Trail"]
    assert len(points_at(trail, 1)) == 0 and path.hide_render
    for frame in (5, 12, 21):
        tube = points_at(trail, frame)
        assert_close([tube[:, 0].max(), tube[:, 1].max()], [pose_at(pen, frame)[0, 3], 0.1], 2e-3)
    tube = points_at(trail, 36)
    assert_close([tube[:, 0].max(), tube[tube[:, 1] > 1, 0].max()], [10, 3], 2e-3)
    scene.clear_animation(pen)
    assert census() == had and not path.hide_render
