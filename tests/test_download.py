"""A plain archive of the repository, such as a site's Download ZIP, installs as it is."""

import zipfile
from fnmatch import fnmatch

import pytest

from splinewright import __version__
from support.fixtures import ROOT
from support.processes import run

IGNORED = [".git", *(line.strip("/") for line in (ROOT / ".gitignore").read_text().split())]
INSTALL = """
import sys
from pathlib import Path

import bpy

bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
"""
USE = """
import addon_utils

assert [name for name in bpy.context.preferences.addons.keys() if "splinewright" in name] == [
    "bl_ext.user_default.splinewright"
]
assert not addon_utils._extensions_warnings_get()
bpy.ops.splinewright.add_sphere()
bpy.ops.splinewright.to_mesh()
assert len(bpy.context.object.data.polygons) > 100
addon = sys.modules["bl_ext.user_default.splinewright"]
print("Running", addon.__version__, Path(addon.__file__).with_name("dropped.py").exists())
"""


def _files(folder):
    for path in sorted(folder.iterdir()):
        if not any(fnmatch(path.name, pattern) for pattern in IGNORED):
            yield from _files(path) if path.is_dir() else [path]


def archive(path, folder, older=False):
    """What `git archive --prefix=folder/` holds. An older one has a file that has since been dropped."""
    contents = {file.relative_to(ROOT).as_posix(): file.read_bytes() for file in _files(ROOT)}
    if older:
        manifest = contents["blender_manifest.toml"]
        contents["blender_manifest.toml"] = manifest.replace(
            f'\nversion = "{__version__}"'.encode(), b'\nversion = "0.9.0"'
        )
        contents["dropped.py"] = b""
    with zipfile.ZipFile(path, "w") as packed:
        packed.mkdir(folder)
        for name, data in contents.items():
            packed.writestr(f"{folder}/{name}", data)
    return path


def running(script, *archives):
    """Start Blender on the profile beside the archives, and list what each USE found."""
    said = run("-c", script, *archives, cwd=archives[0].parent)
    return [line.split()[1:] for line in said.splitlines() if line.startswith("Running")]


@pytest.mark.parametrize("folder", ["splinewright-main", "splinewright-1.0.0"])
def test_the_download_installs_whatever_its_folder_is_called(folder, tmp_path):
    download = archive(tmp_path / f"{folder} (1).zip", folder)
    assert running(INSTALL + USE, download) == [[__version__, "False"]]


def test_a_newer_download_replaces_the_copy_that_is_running(tmp_path):
    old = archive(tmp_path / "old.zip", "splinewright-0.9.0", older=True)
    new = archive(tmp_path / "new.zip", "splinewright-main")
    script = INSTALL + USE + INSTALL.replace("argv[1]", "argv[2]") + USE
    assert running(script, old, new) == [["0.9.0", "True"], [__version__, "False"]]
