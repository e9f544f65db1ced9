import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    assert_shows,
    census,
    evaluated,
    mesh_topology,
    ops,
    save_and_reload,
    select,
    select_points,
    shown,
)
from support.shapes import (
    assert_close,
    assert_same_shape,
    hill,
    random_curve,
    random_surface,
    random_triangle,
)

pytestmark = pytest.mark.usefixtures("blender")


@pytest.mark.parametrize("seed", range(6))
def test_the_preview_is_the_shape(seed):
    rng = np.random.default_rng(seed)
    for shape in (random_curve(rng), random_surface(rng, rough=0.3), random_triangle(rng).elevate(seed)):
        obj = scene.create(shape)
        assert_same_shape(shape, scene.read(obj)[0], 1e-6)
        assert_shows(obj, [shape])


def test_the_preview_is_welded_with_uvs_and_materials():
    obj = scene.create([*g.sphere().split(0.5, 1)])
    for name in ("red", "blue"):
        obj.data.materials.append(bpy.data.materials.new(name))
    select_points(obj, [len(obj.data.vertices) - 1])
    obj.active_material_index = 1
    ops.assign_material()
    bpy.ops.object.mode_set(mode="OBJECT")
    mesh = evaluated(obj).data
    assert mesh_topology(mesh)[:2] == (0, 2) and len(obj.data.vertices) == 26
    assert {(mesh.materials[face.material_index].name, face.center.z > 0) for face in mesh.polygons} == {
        ("red", False),
        ("blue", True),
    }
    assert np.ptp([corner.uv[:] for corner in mesh.uv_layers[0].data]) == 1
    assert not [attribute.name for attribute in mesh.attributes if attribute.name.startswith("splinewright")]


def test_a_curve_is_a_real_curve_or_a_tube():
    obj = scene.create(g.circle())
    assert len(evaluated(obj).data.vertices) == 0 and len(shown(obj)) > 50
    ring = scene.create(
        g.Curve(g.circle().points, 2, g.circle().knots, g.circle().weights, True, radii=[2] * 8),
        thickness=0.1,
    )
    x, y, z = shown(ring).T
    assert_close(np.hypot(np.hypot(x, y) - 1, z), 0.2, 1e-3)
    assert mesh_topology(evaluated(ring).data)[:2] == (0, 0)


def test_editing_a_point_or_a_weight_moves_the_shape_at_once():
    obj = select(scene.create(hill()))
    select_points(obj, [5])
    bpy.ops.transform.translate(value=(0, 0, 2))
    scene.set_weights(obj, 0, 1 + 3 * (np.arange(16) == 5).reshape(4, 4))
    (surface,) = scene.read(obj)
    assert (surface.points[1, 1, 2] - hill().points[1, 1, 2], surface.weights[1, 1]) == pytest.approx((2, 4))
    assert_shows(obj, [surface])


def test_duplicates_share_helpers_until_one_changes():
    first = select(scene.create(hill()))
    bpy.ops.object.duplicate(linked=True)
    twin = bpy.context.object
    bpy.ops.object.duplicate()
    copy = bpy.context.object
    assert census()["objects"] == 5
    select(first, twin)
    ops.subdivide()
    assert census()["objects"] == 7
    assert [len(obj.data.vertices) for obj in (first, twin, copy)] == [25, 25, 16]
    for obj in (first, twin, copy):
        assert_shows(obj, [hill()])


def test_deleting_leaves_no_helpers_in_the_file(tmp_path):
    select(scene.create(hill()))
    bpy.ops.object.delete()
    save_and_reload(tmp_path / "a.blend")
    assert not any(census().values())


@pytest.mark.parametrize("link", [False, True])
def test_an_object_from_another_file(tmp_path, link):
    scene.create(hill(), "Hill")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    (bpy.ops.wm.link if link else bpy.ops.wm.append)(
        directory=str(tmp_path / "library.blend" / "Object"), filename="Hill"
    )
    obj = select(bpy.data.objects["Hill"])
    assert_shows(obj, [hill()])
    strays = [other for other in bpy.context.scene.objects if other != obj]
    if bpy.app.version >= (4, 3):
        assert not any(stray.visible_get() for stray in strays)
    assert all(stray.hide_render for stray in strays)  # 4.2 lists them until the next change or save
    if link:
        with pytest.raises(RuntimeError, match="library"):
            ops.subdivide()
        assert ops.to_mesh() == {"FINISHED"}
    else:
        ops.subdivide()
        assert_shows(obj, [hill()])
        save_and_reload(tmp_path / "a.blend")
        assert (len(bpy.context.scene.objects), census()["objects"]) == (1, 3)
