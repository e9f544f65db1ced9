"""What a newer release has saved is left exactly as it is."""

from contextlib import suppress

import bpy
import pytest

import splinewright
from splinewright import formats, scene
from splinewright import geometry as g
from splinewright.operators import BY_NAME
from splinewright.scene.versions import BAKED, BUILT, KEPT, LAYOUT, VERSIONS
from support.objects import coordinates, linked, made, ops, save_and_reload, select

pytestmark = pytest.mark.usefixtures("blender")
#: The first release to store each set of versions. A new set needs a new release number.
FIRST_RELEASE = {(3, 1, 1, 2): (1, 2), (3, 1, 1, 3): (1, 3)}


def test_a_new_format_comes_with_a_new_version():
    current = tuple(map(int, splinewright.__version__.split(".")[:2]))
    assert current >= FIRST_RELEASE[tuple(VERSIONS.values())]
    assert len(set(FIRST_RELEASE.values())) == len(FIRST_RELEASE)


def plain(value):
    if hasattr(value, "items") and not isinstance(value, bpy.types.ID):
        return {key: plain(inner) for key, inner in value.items()}
    return value.name if isinstance(value, bpy.types.ID) else getattr(value, "to_list", lambda: value)()


def stored(obj):
    blocks = [block for block in (obj, obj.data, obj.animation_data and obj.animation_data.action) if block]
    points = coordinates(obj.data.vertices).tolist() if obj.data else None
    return (
        [{key: plain(value) for key, value in block.items()} for block in blocks],
        points,
        len(obj.modifiers),
    )


@pytest.mark.parametrize("record", [LAYOUT, KEPT, BUILT, BAKED])
def test_an_object_of_a_newer_format_is_left_untouched_with_a_message(record, tmp_path, capfd):
    circle = made(g.circle(), name="Circle")
    if record == KEPT:
        formats.write(tmp_path / "ball.step", g.sphere())
        ops.import_file(filepath=str(tmp_path / "ball.step"))
    elif record == BAKED:
        scene.animate(select(linked("Car")), circle)
    else:
        ops.extrude_surface(live=record == BUILT)
    obj = bpy.context.object
    obj.name = "Newer"
    (obj.data if record in (LAYOUT, KEPT) else obj)[record]["version"] += 1
    before = stored(obj)
    capfd.readouterr()
    save_and_reload(tmp_path / "newer.blend")
    assert "'Newer' was saved by a newer Splinewright" in capfd.readouterr().out
    obj, circle = bpy.data.objects["Newer"], bpy.data.objects["Circle"]
    scene.write(circle, g.circle(3))
    bpy.context.scene.frame_set(5)
    select(circle, obj)
    assert [name for name, cls in BY_NAME.items() if getattr(ops, name).poll() and cls.uses_selection] == []
    for change in (
        lambda: scene.write(obj, g.plane()),
        lambda: scene.edit(obj, lambda shape: shape.subdivide()),
        lambda: scene.repair(obj),
        lambda: scene.set_resolution(obj, 3),
        lambda: scene.to_native(obj),
        lambda: scene.to_mesh(obj, keep_source=False),
        lambda: scene.animate(obj, circle),
        lambda: scene.refresh_animation(obj),
        lambda: scene.clear_animation(obj),
    ):
        with suppress(scene.SceneError):
            change()
        assert stored(obj) == before
    save_and_reload(tmp_path / "again.blend")
    assert stored(bpy.data.objects["Newer"]) == before
