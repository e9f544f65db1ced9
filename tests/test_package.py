"""The zip, the wheel and the demo, each in a process of its own as a user would have it."""

import tomllib
import zipfile

import pytest

from support.fixtures import ROOT
from support.processes import run

PACKAGES = ("geometry", "formats", "scene", "operators", "panels")
SOURCES = {path.relative_to(ROOT).as_posix() for name in PACKAGES for path in (ROOT / name).rglob("*.py")}


@pytest.fixture(scope="module")
def extension(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extension")
    assert "Success" in run(ROOT / "tools" / "build_zip.py", folder / "splinewright.zip", cwd=folder)
    return folder / "splinewright.zip"


def test_the_zip_holds_the_add_on_and_nothing_else(extension):
    names = {name for name in zipfile.ZipFile(extension).namelist() if not name.endswith("/")}
    assert names == SOURCES | {"__init__.py", "blender_manifest.toml", "LICENSE", "py.typed"}


def test_the_wheel_works_without_blender(tmp_path):
    run("-m", "pip", "install", "--quiet", "--no-deps", "--target", tmp_path / "site", ROOT, cwd=tmp_path)
    installed = tmp_path / "site" / "splinewright"
    assert {path.relative_to(installed).as_posix() for path in installed.rglob("*.py")} == SOURCES | {
        "__init__.py"
    }
    (metadata,) = (tmp_path / "site").glob("*.dist-info/METADATA")
    assert [
        line
        for line in metadata.read_text().splitlines()
        if line.startswith("Requires-Dist") and "extra" not in line
    ] == ["Requires-Dist: numpy>=1.24"]
    version = tomllib.loads((ROOT / "blender_manifest.toml").read_text())["version"]
    assert f"Version: {version}" in metadata.read_text().splitlines()
    script = f"""
import sys
sys.path.insert(0, "site")
from splinewright import __version__, formats, geometry
assert __version__ == {version!r}
assert "site" in geometry.__file__ and len(geometry.tessellate(geometry.sphere()).faces) > 100
assert not {{"bpy", "scipy"}} & sys.modules.keys()
"""
    run("-c", script, cwd=tmp_path)


def test_enabling_and_disabling_leaves_nothing_behind(extension, tmp_path):
    script = f"""
import bpy

def state():
    lists = [getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers)]
    menus = [getattr(getattr(bpy.types, name), "draw", 0) for name in dir(bpy.types) if "_MT_" in name]
    functions = [handler for found in lists if isinstance(found, list) for handler in found]
    functions += [entry for menu in menus for entry in getattr(menu, "_draw_funcs", ())]
    names = [function.__module__ for function in functions] + dir(bpy.types)
    names += [*bpy.types.Object.bl_rna.properties.keys(), *bpy.types.Scene.bl_rna.properties.keys()]
    return [name for name in names if "splinewright" in name.lower()] + dir(bpy.ops.splinewright)

bpy.ops.extensions.package_install_files(
    filepath={str(extension)!r}, repo="user_default", enable_on_install=False
)
for _ in range(2):
    assert state() == []
    bpy.ops.preferences.addon_enable(module="bl_ext.user_default.splinewright")
    bpy.ops.splinewright.add_helix()
    bpy.data.objects["Cube"].select_set(True)
    bpy.ops.splinewright.animate_path()
    assert len(state()) > 80
    bpy.ops.preferences.addon_disable(module="bl_ext.user_default.splinewright")
assert state() == []
"""
    run("-c", script, cwd=tmp_path)


def test_scripts_need_no_registration_and_exit_cleanly_with_it(tmp_path):
    script = """
import bpy
import splinewright
from splinewright import geometry, scene
scene.animate(bpy.data.objects["Cube"], scene.create(geometry.helix(), native=True))
scene.clear_animation(bpy.data.objects["Cube"])
splinewright.register()
bpy.ops.wm.read_homefile(use_empty=True)
bpy.ops.splinewright.add_sphere()
"""
    run("-c", script, cwd=tmp_path)


def test_the_demo_and_its_file_without_the_add_on(extension, tmp_path):
    run(ROOT / "examples" / "demo.py", extension, tmp_path, cwd=tmp_path)
    script = """
import bpy
import numpy as np
import os
bpy.ops.wm.open_mainfile(filepath=os.path.abspath("demo.blend"))
assert not dir(bpy.ops.splinewright)
scene, ball = bpy.context.scene, bpy.data.objects["NURBS Sphere"]
ball.hide_set(False)
ball.data.transform(np.diag([2.0, 2, 2, 1]).tolist())
ball.data.update()
shown = ball.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
assert len(shown.polygons) > 1000
assert np.allclose([vertex.co.length for vertex in shown.vertices], 0.9, atol=1e-5)
start = scene.camera.location.copy()
scene.frame_set(120)
assert (scene.camera.location - start).length > 10
scene.render.filepath = "//again.png"
bpy.ops.render.render(write_still=True)
for name in ("//demo.png", "//again.png"):
    red, _, blue, _ = np.reshape(bpy.data.images.load(name).pixels, (-1, 4)).T
    assert (blue > red + 0.3).mean() > 0.02, "the blue vase is not in the picture"
"""
    run("-c", script, cwd=tmp_path)


@pytest.mark.parametrize(
    "name",
    [
        "vase",
        "seashell",
        "propeller",
        "roller_coaster",
        "wireframe_orbit",
        "car",
        "fish",
        "hull",
        "glass_wall",
        "lettering",
    ],
)
def test_the_examples_render(name, tmp_path):
    run(ROOT / "examples" / f"{name}.py", tmp_path / "picture.png", cwd=tmp_path)
    assert (tmp_path / "picture.png").stat().st_size > 5000  # a blank picture is far smaller
