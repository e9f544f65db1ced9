"""A long import, which can be watched and given up."""

import tempfile
from pathlib import Path
from unittest.mock import patch

import bpy
import numpy as np
from driving import (
    active,
    in_view,
    look,
    on_screen,
    press,
    search,
    select,
    settle,
    shot,
    start,
)

from splinewright import formats, geometry
from splinewright.operators.files import cad


def importing():
    return any(
        "import_file" in running.bl_idname
        for running in bpy.context.window_manager.windows[0].modal_operators
    )


def drop(path):
    with in_view():
        bpy.ops.splinewright.import_file(
            "INVOKE_DEFAULT", filepath=str(path), directory=str(path.parent), files=[{"name": path.name}]
        )
    yield from settle()
    yield from press("RET", on_screen((0, 0, 0)))


def test_an_import_is_cancelled_finished_meshed_again_and_undone():
    start()
    look(30, (16, 16, 0))
    path = Path(tempfile.mkdtemp(), "rings.step")
    formats.write(path, [geometry.torus().move((3 * (k % 12), 3 * (k // 12), 0)) for k in range(144)])
    yield from drop(path)
    assert importing()
    yield from press("ESC", on_screen((0, 0, 0)))
    assert not importing()
    assert not bpy.data.objects
    yield from drop(path)
    yield from shot("cad-importing")
    while importing():
        yield from settle()
    assert sum(obj.type == "MESH" for obj in bpy.data.objects) == 144
    select(bpy.context.scene.objects[1])
    yield from search("mesh again")
    yield from shot("cad")
    with patch.object(cad, "face_limit", wraps=cad.face_limit) as limit:
        yield from press("RET", on_screen((0, 0, 0)))
    assert bpy.context.window_manager.operators[-1].name == "Mesh Again" and limit.call_args.args == (True,)
    for _ in range(2):
        yield from press("Z", on_screen((0, 0, 0)), ctrl=True)
    assert not bpy.context.scene.objects


def sides_of_hole():
    points = np.array([vertex.co for vertex in active().data.vertices])
    return int((np.hypot(*points[:, :2].T) < 0.01).sum())


def test_the_buttons_make_a_small_hole_round():
    start()
    look(8)
    path = Path(tempfile.mkdtemp(), "plate.step")
    formats.write(path, geometry.trim(geometry.plane(4, 4), geometry.circle(0.005), [(0, 0, 0)]))
    with in_view():
        bpy.ops.splinewright.import_file(
            "INVOKE_DEFAULT", filepath=str(path), directory=str(path.parent), files=[{"name": path.name}]
        )
    yield from settle()
    yield from shot("cad-options")
    yield from press("RET", on_screen((0, 0, 0)))
    assert sides_of_hole() == 24
    yield from search("mesh again")
    yield from press("RET", on_screen((0, 0, 0)))
    assert sides_of_hole() == 24
    yield from search("make editable")
    yield from search("convert to mesh")
    assert sides_of_hole() == 24
    # As a click in the redo panel does.
    bpy.context.window_manager.operators[-1].properties.quality = "FINE"
    with in_view():
        bpy.ops.ed.undo_redo()
    yield from settle()
    assert sides_of_hole() == 60
