"""Run Python in a new process, with a Blender profile of its own."""

import os
import subprocess
import sys


def run(*arguments, cwd):
    environment = os.environ | {"SPLINEWRIGHT_DRAFT": "1", "BLENDER_USER_RESOURCES": str(cwd / "profile")}
    environment.pop("PYTHONPATH", None)
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=environment,
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout
