"""Run the test suites of released commits against today's source: `make test-released`.

Each commit is unpacked under build/released, and its source is replaced by today's. Its tests also import
private names, which may have moved since; those imports are pointed at where the names are now.
`differences.toml` lists the tests that are meant to fail. Arguments are passed on to pytest.
"""

import ast
import io
import json
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LAYERS = ("geometry", "formats", "scene", "operators", "panels")
SOURCE = (*LAYERS, "__init__.py", "blender_manifest.toml", "pyproject.toml", "setup.py", "py.typed")
LISTS = tomllib.loads(Path(__file__).with_name("differences.toml").read_text())
_PINNED = json.loads(Path(__file__).with_name("interface.json").read_text())
PUBLIC = {
    f"splinewright.{layer}": {label.split(".")[1] for label in _PINNED if label.startswith(f"{layer}.")}
    for layer in LAYERS
}
_MARKING = """

def pytest_collection_modifyitems(items):
    import pytest

    for item in items:
        for start, reason in {expected!r}.items():
            if item.nodeid.startswith(f"tests/{{start}}"):
                item.add_marker(pytest.mark.xfail(reason=reason, run=False))
"""


def todays_names():
    """For each module, what can be imported from it: its top-level names, and its submodules."""
    names = {}
    for path in [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]:
        parts = ("splinewright", *path.relative_to(ROOT).with_suffix("").parts)
        parts = parts[:-1] if path.stem == "__init__" else parts
        names.setdefault(".".join(parts[:-1]), set()).add(parts[-1])
        defined = names.setdefault(".".join(parts), set())
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined.add(node.name)
            elif isinstance(node, ast.Assign | ast.AnnAssign):
                stored = [
                    part for part in ast.walk(node) if isinstance(getattr(part, "ctx", None), ast.Store)
                ]
                defined.update(part.id for part in stored if isinstance(part, ast.Name))
            elif isinstance(node, ast.ImportFrom) and path.stem == "__init__":
                defined.update(alias.name for alias in node.names)
    return names


def import_today(module, name, names):
    """The statement that imports what was once `name` in `module`."""
    if name in PUBLIC.get(module, ()):  # these may never move
        return f"from {module} import {name}"
    now = LISTS["renamed"].get(name, name)
    homes = [
        home for home, held in names.items() if now in held and home.split(".")[:2] == module.split(".")[:2]
    ]
    if name in names.get(module, ()) or not homes:
        return f"from {module} import {name}"
    nearest = max(homes, key=lambda home: len(set(home.split(".")) & set(module.split("."))))
    return f"from {nearest} import {now} as {name}"


def redirect_imports(path, names):
    def redirected(match):
        return "; ".join(import_today(match[1], name.strip(), names) for name in match[2].split(","))

    text = path.read_text()
    for old, new in LISTS["replaced"].items():
        text = text.replace(old, new)
    path.write_text(re.sub(r"from (splinewright\.[\w.]+) import ([\w, ]+)$", redirected, text, flags=re.M))


def unpack(commit, names):
    folder = ROOT / "build" / "released" / commit
    shutil.rmtree(folder, ignore_errors=True)
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    for name in SOURCE:
        if (ROOT / name).is_dir():
            shutil.rmtree(folder / name)
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder / name)
    if not (samples := folder.parent / "shared").is_symlink():
        samples.symlink_to(ROOT.parent / "shared")
    for path in (folder / "tests").rglob("*.py"):
        redirect_imports(path, names)
    expected = {test: entry["why"] for entry in LISTS["difference"] for test in entry.get(commit, ())}
    with open(folder / "tests" / "conftest.py", "a") as conftest:
        conftest.write(_MARKING.format(expected=expected))
    return folder


def main():
    names = todays_names()
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-n",
        "auto",
        "--maxprocesses",
        "4",
        "-rfE",
        *sys.argv[1:],
    ]
    statuses = [subprocess.run(command, cwd=unpack(commit, names)).returncode for commit in LISTS["commits"]]
    sys.exit(max(statuses))


if __name__ == "__main__":
    main()
