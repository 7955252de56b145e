"""What the benchmarks share. Each `bench_*.py` module has a `run()` that yields `Result`s."""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from typing import Any


@dataclass(frozen=True)
class Result:
    """One measured figure."""

    task: str
    compared_with: str
    figure: float
    unit: str = "times faster"


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the shortest wall time of several calls, which is the least disturbed by others."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def peak_gigabytes() -> float:
    """Return the most memory that this process has held. macOS counts bytes, and Linux KiB."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def apart(work: Callable[..., Any], *arguments: object) -> Any:
    """Call `work` in a fresh process, which has none of this one's caches."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
