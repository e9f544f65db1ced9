"""Time two ways of doing the same work in the same run, and say how they compare."""

import gc
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

Work = Callable[[], Any]
missed: list[str] = []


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
    return f"{value * 1e3:.3g} ms" if value < 1 else f"{value:.3g} s"


def race(
    name: str,
    peer: str,
    ours: Work,
    theirs: Work,
    goal: float,
    check: Callable[[Any, Any], None] | None = None,
    rounds: int = 31,
    traced: bool = True,
) -> None:
    """`check` is given both results, to see that they agree. A peer that takes long runs only once."""
    results = []
    our_time, other = seconds(lambda: results.append(ours()), lambda: results.append(theirs()), rounds=1)
    if check:
        check(*results)
    results.clear()
    slow = other > 5
    our_time, other = (*seconds(ours, rounds=3), other) if slow else seconds(ours, theirs, rounds=rounds)
    memory = f"{peak_megabytes(ours):.1f} / " + (
        f"{peak_megabytes(theirs):.1f}" if traced and not slow else "–"
    )
    ratio = f"**{other / our_time:,.{1 if other < 100 * our_time else 0}f}**"
    row(name, other / our_time >= goal, peer, duration(our_time), duration(other), memory, ratio, f"{goal:g}")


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
