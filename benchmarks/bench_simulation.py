"""The thesis's simulations on two workers against one."""

from collections.abc import Iterator
from functools import partial

import flood
from benchmarks.timing import Result, seconds
from flood.spatial.simulation import FOUR_TRUTH, Simulation


def run() -> Iterator[Result]:
    """Time 1,000 skew-normal fits. The best of three leaves out the start of the workers."""
    stations = flood.data.stations("study")
    model = flood.SpatialError(flood.FEH_FORMULA, errors="skew-normal")
    simulate = partial(flood.monte_carlo, Simulation(model, stations, FOUR_TRUTH).inference, 1000)
    one, two = (seconds(partial(simulate, jobs=jobs)) for jobs in (1, 2))
    task = f"1,000 simulated skew-normal fits, {len(stations)} stations, two workers"
    yield Result(task, "one worker", one / two)
