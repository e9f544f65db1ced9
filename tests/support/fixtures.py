import sys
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
    from support import bystander

    splinewright.register()
    bystander.register()
    yield bpy
    bpy.ops.wm.read_homefile(use_empty=True)
    bystander.unregister()
    splinewright.unregister()


@pytest.fixture
def blender(_registered, monkeypatch):
    """Real Blender, with an empty scene, the add-on enabled, and another add-on that reads every update."""
    raised = []  # Blender only prints what a handler raises
    monkeypatch.setattr(sys, "excepthook", lambda _kind, error, _traceback: raised.append(error))
    _registered.ops.wm.read_homefile(use_empty=True)
    yield _registered
    if raised:
        raise AssertionError("a handler or a callback raised an error") from raised[0]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("formats")
