"""How long each operator keeps an artist waiting, until Blender has evaluated the result.

Arguments pick operators, and some of the tables: defaults sliders beyond.
"""

import contextlib
import io
import signal
import sys
from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple

import bpy

import measure
import models
import splinewright
import stages
from splinewright import geometry
from stages import Arguments, Shapes, Stage

_PATIENCE = 20  # seconds, after which a run is given up
_SLIDER = 1e4  # a soft limit beyond this is no limit
_SHOWN = 8
#: These need a window. The first halves of the two moves are timed, and Add This View ends in Refresh Flight.
_WINDOWED = ("extrude_move", "duplicate_move", "add_view")


class Run(NamedTuple):
    seconds: float
    operator: str
    case: str
    refusal: str


def _give_up(*_: object) -> None:
    raise TimeoutError


def _once(name: str, stage: Stage, shapes: Shapes, settings: Arguments) -> tuple[float, str]:
    bpy.ops.wm.read_homefile(use_empty=True)
    try:
        arguments = (stage(shapes) or {}) | settings
    except (RuntimeError, ValueError) as error:  # this stage does not take these shapes
        return 0.0, f"no stage: {error}"
    bpy.context.view_layer.update()
    start, refusal = perf_counter(), ""
    signal.alarm(_PATIENCE)
    try:
        getattr(bpy.ops.splinewright, name)(**arguments)
        bpy.context.view_layer.update()
    except (RuntimeError, TimeoutError) as error:
        refusal = str(error).strip() or "given up"
    signal.alarm(0)
    return perf_counter() - start, refusal


def timed(name: str, stage: Stage, subject: tuple[str, Shapes], settings: Arguments, goal: float) -> Run:
    """One that is anywhere near its goal counts the best of three."""
    with contextlib.redirect_stdout(io.StringIO()):
        seconds, refusal = _once(name, stage, subject[1], settings)
        for _ in range(2 * (goal / 2 < seconds < 4 * goal)):
            seconds = min(seconds, _once(name, stage, subject[1], settings)[0])
    words = [
        subject[0],
        stage.__name__.replace("_", " "),
        *(f"{key}={value}" for key, value in settings.items()),
    ]
    return Run(seconds, name, ", ".join(words), refusal)


def _properties(name: str) -> list[bpy.types.Property]:
    every = getattr(bpy.ops.splinewright, name).get_rna_type().properties[1:]
    return [prop for prop in every if not prop.is_hidden and not getattr(prop, "array_length", 0)]


def within_sliders(name: str) -> Iterator[Arguments]:
    """Each choice; each slider at its ends and halfway; and all whole numbers at their highest."""
    highest: Arguments = {}
    for prop in _properties(name):
        if prop.type == "ENUM":
            yield from ({prop.identifier: item.identifier} for item in prop.enum_items[1:])
        elif prop.type == "BOOLEAN":
            yield {prop.identifier: not prop.default}
        elif prop.type in ("INT", "FLOAT") and prop.soft_max <= _SLIDER:
            low, high = max(prop.soft_min, -prop.soft_max), prop.soft_max
            yield from ({prop.identifier: type(high)(value)} for value in (low, (low + high) / 2, high))
            highest |= {prop.identifier: high} if prop.type == "INT" else {}
    yield from [highest] * (len(highest) > 1)


def beyond_sliders(name: str) -> Iterator[Arguments]:
    """Whole numbers up to the highest that can be typed, singly and together, and very fine tolerances."""
    counts = [prop for prop in _properties(name) if prop.type == "INT" and prop.soft_max < prop.hard_max]
    for reach in (0.3, 0.6, 1):
        values = {
            prop.identifier: round(prop.soft_max ** (1 - reach) * prop.hard_max**reach) for prop in counts
        }
        yield from ({key: value} for key, value in values.items())
        yield from [values] * (len(values) > 1)
    for prop in _properties(name):
        if prop.identifier in ("tolerance", "mesh_tolerance", "spacing", "max_edge") and prop.type == "FLOAT":
            yield from ({prop.identifier: value} for value in (1e-5, 1e-9))
        elif prop.identifier in ("turns", "frame_end", "twist"):
            yield from ({prop.identifier: value} for value in (10**4, 10**8))


def report(title: str, runs: list[Run], goal: float) -> None:
    measure.heading(f"{title}: the slowest of {len(runs):,} runs", "Case", "Time", "Goal")
    slowest = {run.operator: run for run in sorted(runs)}
    for place, run in enumerate(sorted(slowest.values(), reverse=True)):
        if place < _SHOWN or run.seconds > goal:
            case = run.case + " (refused)" * bool(run.refusal)
            measure.row(run.operator, run.seconds <= goal, case, *map(measure.duration, (run.seconds, goal)))
    for run in runs:
        if "Traceback" in run.refusal and run.seconds < _PATIENCE:
            measure.row(run.operator, False, run.case, run.refusal.splitlines()[-2], "no traceback")


def main(words: list[str]) -> None:
    splinewright.register()
    signal.signal(signal.SIGALRM, _give_up)
    tables = [word for word in words if word in ("defaults", "sliders", "beyond")]
    every = [name for name in dir(bpy.ops.splinewright) if name not in _WINDOWED]
    names = [name for name in every if name in words] or every
    primitives = [
        ("curve", [geometry.Curve(models.random(6, 3) * (0.3, 2, 0) + [(k - 2.5, -1, 0) for k in range(6)])]),
        ("circle", [geometry.circle()]),
        ("sphere", [geometry.sphere()]),
        ("cylinder", [geometry.cylinder()]),
        ("triangle", [geometry.spherical_triangle()]),
    ]
    cases = [
        (name, stage, subject)
        for name in names
        for stage in stages.stages_for(name)
        for subject in (primitives if stages.takes_shapes(stage) else [("its own", [])])
    ]
    runs = [timed(*case, {}, 0.1) for case in cases]
    working = [case for case, run in zip(cases, runs, strict=True) if not run.refusal]
    # One subject of each kind will do for the sliders.
    varied = list({(*case[:2], *map(type, case[2][1])): case for case in reversed(working)}.values())[::-1]
    if not tables or "defaults" in tables:
        report("Defaults, on primitives", runs, 0.1)
        model = models.model()
        large = dict.fromkeys(case[:2] for case in cases if stages.takes_shapes(case[1]))
        report(f"Defaults, on the {model[0]}", [timed(*case, model, {}, 0.5) for case in large], 0.5)
    for table, settings, goal in (("sliders", within_sliders, 1), ("beyond", beyond_sliders, 3)):
        if not tables or table in tables:
            found = [timed(*case, own, goal) for case in varied for own in settings(case[0])]
            report("Within the sliders" if table == "sliders" else "Beyond the sliders", found, goal)
    for name in sorted(set(names) - {case[0] for case in working}):
        measure.row(name, False, "never finished", next(run.refusal for run in runs if run.operator == name))


if __name__ == "__main__":
    main(sys.argv[1:])
