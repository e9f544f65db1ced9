"""Build the extension with Blender's own builder, and have its validator check the result."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def build(target: Path) -> None:
    spec = find_spec("bpy")
    assert spec and spec.origin, "this needs the bpy wheel"
    tool = next(Path(spec.origin).parent.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))
    target.parent.mkdir(parents=True, exist_ok=True)
    for arguments in (["build", "--source-dir", ROOT, "--output-filepath", target], ["validate", target]):
        subprocess.run([sys.executable, tool, *arguments], check=True)


if __name__ == "__main__":
    build(Path(sys.argv[1]))
