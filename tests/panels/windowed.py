"""Runs the `ui_*.py` beside it inside a Blender with a window (`make test-ui`), on the built zip.

Screenshots and a report go to build/ui. An argument after `--` picks the tests whose names hold it.
The argument `draft` leaves out the grid and anti-aliasing, which take most of the time on a virtual screen.
"""

import ctypes
import importlib
import io
import sys
import tempfile
import traceback
import zipfile
from pathlib import Path

import bpy

if sys.platform == "linux":
    ctypes.CDLL(None).mallopt(-6, 165)  # poison freed memory, as conftest.py does
HERE = Path(__file__).resolve().parent
unpacked = tempfile.TemporaryDirectory()
zipfile.ZipFile(HERE.parents[1] / "dist" / "splinewright.zip").extractall(Path(unpacked.name, "splinewright"))
sys.path[:0] = [unpacked.name, str(HERE), str(HERE.parent)]
sys.dont_write_bytecode = True

from driving import OUTPUT, computed, drawn, move, press, show_tab, view, window  # noqa: E402

import splinewright  # noqa: E402
from splinewright import panels  # noqa: E402
from splinewright.panels import marks  # noqa: E402
from support import bystander  # noqa: E402

errors = io.StringIO()  # Blender only prints what goes wrong while drawing
results = []
ARGUMENTS = sys.argv[sys.argv.index("--") + 1 :] if "--" in sys.argv else []


def note_drawing(cls):
    original = cls.draw

    def draw(self, context):
        drawn.add(cls.__name__)
        original(self, context)

    cls.draw = draw


def chosen_tests():
    wanted = [word for word in ARGUMENTS if word != "draft"]
    for path in sorted(HERE.glob("long_day.py" if "long_day" in wanted else "ui_*.py")):
        for name, test in vars(importlib.import_module(path.stem)).items():
            if name.startswith("test_") and (
                not wanted or any(word in f"{path.stem}.{name}" for word in wanted)
            ):
                yield name, test


def run():
    for cls in panels._CLASSES:
        if hasattr(cls, "draw"):
            note_drawing(cls)
    comb = marks.comb
    marks.comb = lambda *arguments: computed.append(1) or comb(*arguments)
    splinewright.register()
    bystander.register()
    middle = {"x": window.width // 3, "y": window.height // 2}
    yield from press("ESC", middle)  # the splash screen
    yield from move(middle)
    yield from press("SPACE", middle, ctrl=True)
    yield from show_tab()
    if "draft" in ARGUMENTS:
        bpy.context.preferences.system.viewport_aa = "OFF"
        overlay = view()[2].overlay
        overlay.show_floor = overlay.show_axis_x = overlay.show_axis_y = overlay.show_ortho_grid = False
    sys.stderr = errors
    for name, test in chosen_tests():
        try:
            yield from test()
        except Exception:
            traceback.print_exc()
        results.append((name, errors.getvalue()))
        print(f"{name}: {errors.getvalue() or 'ok'}", flush=True)
        errors.truncate(errors.seek(0))


def step(steps=run()):  # noqa: B008
    try:
        next(steps)
        return 0.01
    except StopIteration:
        pass
    except Exception:
        results.append(("set-up", traceback.format_exc()))
    lines = [f"{name}: {text or 'ok'}" for name, text in results]
    failed = sum(bool(text) for _, text in results)
    (OUTPUT / "report.txt").write_text(
        "\n".join([*lines, f"{len(results) - failed} passed, {failed} failed\n"])
    )
    bpy.ops.wm.quit_blender()
    return None


bpy.context.preferences.view.use_save_prompt = False
bpy.app.timers.register(step, first_interval=1, persistent=True)
