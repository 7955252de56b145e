"""Run independent tasks on joblib, with results that do not depend on the number of workers."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from flood.core.errors import recorded, warn

T = TypeVar("T")


def _with_warnings(work: Callable[..., T], task: Any) -> tuple[T, list[str]]:
    with recorded(Warning) as messages:
        result = work(task)
    return result, messages


def run_all(work: Callable[..., T], tasks: Sequence, jobs: int | None, label: str) -> list[T]:
    """Apply `work` to each task in order, with a progress bar if there is a terminal.

    Workers' warnings would otherwise be lost, so each distinct one is raised here, once.
    """
    # One BLAS thread, as in a worker: these matrices are too small to gain from more.
    with threadpool_limits(1):
        calls = (delayed(_with_warnings)(work, task) for task in tasks)
        finished = Parallel(n_jobs=jobs, return_as="generator")(calls)
        done: Any = list(tqdm(finished, label, len(tasks), disable=None, leave=False, delay=2))
    for message in dict.fromkeys(message for _, messages in done for message in messages):
        warn(message)
    return [result for result, _ in done]
