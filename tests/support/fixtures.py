from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def data():
    """The folder of public sample files, which is not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the sample files in ../shared/data are absent")
    return folder


@pytest.fixture(scope="session")
def _registered():
    import bpy

    import splinewright

    splinewright.register()
    yield bpy
    bpy.ops.wm.read_homefile(use_empty=True)
    splinewright.unregister()


@pytest.fixture
def blender(_registered):
    """Real Blender, with an empty scene and the add-on enabled."""
    _registered.ops.wm.read_homefile(use_empty=True)
    return _registered


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("formats")
