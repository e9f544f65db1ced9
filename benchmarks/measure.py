"""Time two ways of doing the same work, each in a fresh process, and say how they compare."""

import gc
import json
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

Work = Callable[[], Any]
missed: list[str] = []
_PROCESSES, _SECONDS_EACH, _MOST_ROUNDS = 3, 1.5, 30  # for each side


class Race(NamedTuple):
    """`check` is given both results. The `goal` is so many times as fast; `within` is in seconds."""

    name: str
    peer: str
    ours: Work
    theirs: Work
    goal: float | None
    check: Callable[[Any, Any], None]
    traced: bool = True
    within: float | None = None
    #: Run before each round of either side, and not timed.
    prepare: Work = lambda: None


def seconds(*works: Work, rounds: int = 7) -> list[float]:
    """The best of several rounds, taken in turn so that a busy machine hurts all alike."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            gc.collect()
            start = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def peak_megabytes(work: Work) -> float:
    """Memory that Python and numpy allocate. What a compiled peer takes by itself is not seen."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(name: str, reached: bool, *cells: str) -> None:
    if not reached:
        missed.append(name)
    print(f"| {name} | {' | '.join(cells)}{'' if reached else ' (missed)'} |", flush=True)


def duration(value: float) -> str:
    return f"{value * 1e3:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def in_fresh_process(*arguments: str) -> Any:
    """What `alone.py` answers. Earlier work would have warmed the allocator, for either side."""
    done = subprocess.run(
        [sys.executable, str(Path(__file__).with_name("alone.py")), *arguments],
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout.rpartition("ANSWER")[2].splitlines()[0])


def run_side(race: Race, side: str) -> object:
    """One side's best time; or with "both", the check and what the table says besides."""
    if side == "both":
        results, memory = [], []
        for work in (race.ours, race.theirs):
            race.prepare()
            memory.append(peak_megabytes(lambda work=work: results.append(work())))
        race.check(*results)
        shown = f"{memory[0]:.1f} / " + (f"{memory[1]:.1f}" if race.traced else "–")
        return race.name, race.peer, shown, race.goal, race.within
    times: list[float] = []
    while len(times) < 2 or (sum(times) < _SECONDS_EACH and len(times) < _MOST_ROUNDS):
        race.prepare()
        times += seconds(getattr(race, side), rounds=1)
    return min(times)


def race(maker: str) -> None:
    """`maker` names a function that gives a `Race`, as module.function."""
    name, peer, memory, goal, within = in_fresh_process(maker, "both")
    turns = [[in_fresh_process(maker, side) for side in ("ours", "theirs")] for _ in range(_PROCESSES)]
    ours, theirs = map(min, zip(*turns, strict=True))
    reached = theirs / ours >= (goal or 0) and ours <= (within or ours)
    wanted = f"{goal:.2g}" if goal else duration(within) if within else "–"
    row(
        name,
        reached,
        peer,
        duration(ours),
        duration(theirs),
        memory,
        f"**{theirs / ours:.{1 + (theirs < ours)}f}**",
        wanted,
    )


def growth(name: str, make: Callable[[int], Work], small: int, rounds: int = 5) -> None:
    works = make(small), make(10 * small)
    (short, long), (light, heavy) = seconds(*works, rounds=rounds), map(peak_megabytes, works)
    row(
        name,
        max(long / short, heavy / light) <= 12,
        f"{small:,} → {10 * small:,}",
        duration(long),
        f"{heavy:.0f} MB",
        f"{long / short:.1f}",
        f"{heavy / light:.1f}",
    )
