"""Each exporter at its defaults, judged by importing its file again."""

import json

import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from splinewright.panels.export_warnings import export_warnings
from splinewright.scene.building.frozen import is_frozen_in_renders
from support.objects import census, linked, ops, select
from support.rigs import import_model, vertices
from support.shapes import assert_close
from support.vehicles import car, lorry_and_trailers

pytestmark = pytest.mark.usefixtures("blender")
FRAMES = [1, 8, 21, 30]


def export(file, **options):
    kind = file.suffix
    if kind == ".glb":
        bpy.ops.export_scene.gltf(filepath=str(file), **options)
    elif kind == ".fbx":
        bpy.ops.export_scene.fbx(filepath=str(file), **options)
    elif kind == ".abc":
        bpy.ops.wm.alembic_export(filepath=str(file), as_background_job=False)
    else:
        bpy.ops.wm.usd_export(filepath=str(file), export_animation=True, **options)


def import_alone(file):
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.actions, *bpy.data.meshes])
    kind = file.suffix
    if kind == ".glb":
        bpy.ops.import_scene.gltf(filepath=str(file))
    elif kind == ".fbx":
        bpy.ops.import_scene.fbx(filepath=str(file), anim_offset=0)
    elif kind == ".abc":
        bpy.ops.wm.alembic_import(filepath=str(file), as_background_job=False)
    else:
        bpy.ops.wm.usd_import(filepath=str(file))


def glb_json(file):
    data = file.read_bytes()
    return json.loads(data[20 : 20 + int.from_bytes(data[12:16], "little")])


def all_vertices():
    """(frames, n, 3) of all meshes with faces, but not the ball that the glTF importer draws bones with."""
    shapes = {bone.custom_shape for obj in bpy.data.objects if obj.pose for bone in obj.pose.bones}
    meshes = [obj for obj in bpy.context.scene.objects if obj.type == "MESH" and obj not in shapes]
    graph = bpy.context.evaluated_depsgraph_get()
    meshes = [obj for obj in meshes if obj.evaluated_get(graph).data.polygons and obj.visible_get()]
    return np.concatenate([vertices(obj, FRAMES) for obj in meshes], axis=1)


def assert_same_points(found, expected):
    from scipy.spatial import cKDTree

    for ours, theirs in zip(expected, found, strict=True):
        assert_close(cKDTree(theirs).query(ours)[0], 0, 2e-3 * np.ptp(ours, axis=0).max())


def built(kind):
    if kind == "train":
        return [obj for obj, _ in lorry_and_trailers()]
    if kind == "car":
        return [car()[0]]
    objects = import_model(kind)
    bpy.data.batch_remove([obj for obj in bpy.data.objects if obj.name not in objects])
    return [next(obj for obj in objects.values() if obj.type == "MESH")]


MODELS = ["CesiumMan", "Fox", "CesiumMilkTruck", "vehicle-motorcycle", "vehicle-truck-red", "train"]


@pytest.mark.parametrize("suffix", [".glb", ".fbx", ".usdc", ".abc"])
@pytest.mark.parametrize("kind", MODELS)
def test_a_journey_arrives_as_it_plays(kind, suffix, tmp_path):
    if (
        suffix == ".usdc"
        and not bpy.app.build_options.usd
        or suffix == ".abc"
        and not bpy.app.build_options.alembic
    ):
        pytest.skip("this Blender cannot write the format")
    bpy.context.scene.frame_end = 30
    parts = built(kind)
    if kind == "train":  # no format can hold a turning child of a stretched parent
        select(*parts)
        bpy.ops.object.transform_apply(location=False, rotation=False)
    size = 60 if kind == "Fox" else 1
    select(*parts, scene.create(g.interpolate(size * np.array([(0, 0), (2, 1), (3, 4)]))))
    ops.animate_path()
    before, file = all_vertices(), tmp_path / f"journey{suffix}"
    export(file)
    assert_close(all_vertices(), before, 1e-4 * size)
    if suffix == ".fbx":
        assert file.read_bytes().count(b"\0\1AnimStack") == 1
    if suffix == ".glb":
        assert ["on Path" in clip["name"] for clip in glb_json(file)["animations"]].count(True) == 1
        for clip in glb_json(file)["animations"]:
            targets = [str(channel["target"]) for channel in clip["channels"]]
            assert len(set(targets)) == len(targets) == len(clip["samplers"])
    import_alone(file)
    assert_same_points(all_vertices(), before)


def test_the_fbx_options_can_still_be_chosen(tmp_path):
    body, wheels = car()
    scene.animate(body, scene.create(g.circle(9)), 1, 9, wheels=wheels)
    bpy.ops.export_scene.fbx(filepath=str(tmp_path / "car.fbx"), bake_anim_use_all_actions=True)
    assert (tmp_path / "car.fbx").read_bytes().count(b"\0\1AnimStack") > 1


def moving_loft():
    bpy.context.scene.frame_end = 30
    lower, upper = scene.create(g.circle(1), "Lower"), scene.create(g.circle(2), "Upper")
    upper.location.z = 1
    select(lower, upper)
    ops.loft(live=True)
    loft = bpy.context.active_object
    assert not is_frozen_in_renders(loft)
    for frame, upper.location.z in ((1, 1), (30, 3)):
        upper.keyframe_insert("location", frame=frame)
    return loft


def keyed_surface():
    obj = scene.create(g.sphere(), "Ball")
    obj.shape_key_add()
    key = obj.shape_key_add(name="Tall")
    for point in key.data:
        point.co.z *= 2
    for frame, key.value in ((1, 0), (30, 1)):
        key.keyframe_insert("value", frame=frame)
    return obj


@pytest.mark.parametrize("suffix", [".glb", ".usdc", ".abc"])
@pytest.mark.parametrize("make", [moving_loft, keyed_surface])
def test_shape_keys_of_a_spline_object_arrive_moving(make, suffix, tmp_path):
    obj = make()
    if make == moving_loft:
        ops.bake_live_results()
        assert not is_frozen_in_renders(obj)
    before, had, file, name = all_vertices(), census(), tmp_path / f"keys{suffix}", obj.name
    assert np.ptp(before[..., 2], axis=0).max() > 0.9
    export(file, **{"export_shapekeys": False} if suffix == ".usdc" else {})
    assert census() == had
    if suffix == ".glb":
        assert name in [node["name"] for node in glb_json(file)["nodes"]]
    import_alone(file)
    assert_same_points(all_vertices(), before)


def test_a_live_result_that_would_stand_still_is_named_beforehand(tmp_path, capfd):
    loft = moving_loft()
    assert is_frozen_in_renders(loft)
    export(tmp_path / "loft.glb")
    assert f"{loft.name!r} has animated inputs" in capfd.readouterr().out


def test_inputs_that_move_with_their_result_need_no_bake():
    loft, carrier = moving_loft(), linked("Carrier")
    carrier.keyframe_insert("location")
    bpy.data.objects["Upper"].animation_data_clear()
    bpy.data.objects["Upper"].parent = carrier
    assert is_frozen_in_renders(loft)
    loft.parent = bpy.data.objects["Lower"].parent = carrier
    assert not is_frozen_in_renders(loft)


@pytest.mark.parametrize("suffix", [".glb", ".fbx", ".usdc", ".abc"])
def test_a_bend_arrives_as_it_is_or_as_its_baked_copy(suffix, tmp_path):
    bpy.context.scene.frame_end = 30
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=2, y_subdivisions=12)
    ribbon = bpy.context.object
    scene.animate(ribbon, scene.create(g.circle(2)), bend=True)
    before, file = all_vertices(), tmp_path / f"bend{suffix}"
    options = {}
    if suffix in (".glb", ".fbx"):
        ops.bake_bends()
        options = {"use_selection": True}
    export(file, **options)
    import_alone(file)
    assert_same_points(all_vertices(), before)


def test_the_export_menu_says_what_will_not_move():
    assert export_warnings() == []
    moving_loft(), keyed_surface()
    scene.animate(linked("Pen"), scene.create(g.circle(2)), draw_on=True)
    texts = " ".join(warning.text for warning in export_warnings())
    assert all(words in texts for words in ("stands still", "Shape Keys", "Draw On"))
    assert [warning.operator for warning in export_warnings() if warning.operator] == ["bake_live_results"]


@pytest.mark.parametrize("suffix", [".glb", ".fbx", ".usdc", ".abc"])
def test_a_walker_whose_bone_travels_arrives_as_it_plays(suffix, tmp_path):
    bpy.context.scene.frame_end = 30
    built("Fox")
    path = scene.create(g.interpolate([(0, 0), (90, 40), (120, 200)]))
    scene.animate(bpy.data.objects["root"], path, bone="_rootJoint", stride="auto")
    before, file = all_vertices(), tmp_path / f"bone{suffix}"
    export(file)
    import_alone(file)
    assert_same_points(all_vertices(), before)


@pytest.mark.parametrize("suffix", [".usdc", ".abc"])
def test_a_trail_grows_in_the_formats_that_can_hold_it(suffix, tmp_path):
    bpy.context.scene.frame_end = 30
    # It starts before the scene does, since 5.2 writes a tube that appears later too early to Alembic.
    scene.animate(linked("Pen"), scene.create(g.line((0, 0), (30, 0))), 0, 30, draw_on=True)
    export(tmp_path / f"trail{suffix}")
    import_alone(tmp_path / f"trail{suffix}")
    (trail,) = [obj for obj in bpy.data.objects if obj.type == "MESH" and obj.modifiers]
    assert_close([vertices(trail, [frame])[..., 0].max() for frame in (8, 21)], [8, 21], 0.05)


def test_a_character_from_an_fbx_file_walks_and_exports_over_the_frames_of_the_scene(tmp_path):
    bpy.context.scene.frame_end = 30
    built("CesiumMan")
    export(tmp_path / "man.fbx")
    import_alone(tmp_path / "man.fbx")
    height = np.ptp(all_vertices()[0, :, 2])
    select(bpy.data.objects["Cesium_Man"], scene.create(g.line((0, 0), (2, 0))))
    ops.animate_path()
    before = all_vertices()
    assert bpy.context.active_object.splinewright_travel.auto_stride
    assert_close(before[..., 2].max(axis=1), height, 0.1)
    export(tmp_path / "walk.fbx")
    import_alone(tmp_path / "walk.fbx")
    assert {round(np.ptp(action.frame_range)) for action in bpy.data.actions} == {29}
    assert_same_points(all_vertices(), before)
