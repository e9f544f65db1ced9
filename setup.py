"""What pyproject.toml cannot say: the root is itself the package, and the manifest has the version."""

import shutil
import tomllib
from pathlib import Path

from setuptools import find_packages, setup

# setuptools packs all that an earlier build left here, including modules that have moved since.
shutil.rmtree("build/lib", ignore_errors=True)

setup(
    version=tomllib.loads(Path("blender_manifest.toml").read_text(encoding="utf-8"))["version"],
    script_name="setup.py",  # or this file, which lies in the package, would be installed with it
    package_dir={"splinewright": "."},
    packages=["splinewright", *(f"splinewright.{name}" for name in find_packages())],
)
