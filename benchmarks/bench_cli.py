"""How long the command line keeps its user waiting."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Result, seconds
from flood.data.sources import fetch

EXAMPLE = Path(__file__).resolve().parent.parent / "data/examples/made_up_beck.xml"
PEAKS = EXAMPLE.with_name("made_up_peaks.csv")


def _wait(*args: object, **variables: str) -> float:
    command = [sys.executable, "-m", "flood", *map(str, args)]
    environment = os.environ | variables
    return seconds(
        lambda: subprocess.run(command, env=environment, capture_output=True, check=True)
    )


def run() -> Iterator[Result]:
    """Time the help, and estimates whose first run has filled the cache."""
    yield Result("flood --help", "Wall time", _wait("--help"), 0.5, "s", at_most=True)
    folder = str(fetch("PeakFlowData.rda").parent)
    with tempfile.TemporaryDirectory() as cache:
        for name, args in {
            "A repeated flood estimate": [EXAMPLE],
            "The same, with a record and a dropped gauge": [
                EXAMPLE,
                "--peaks",
                PEAKS,
                "--drop",
                27032,
            ],
        }.items():
            waited = _wait("estimate", *args, FLOOD_CACHE=cache, FLOOD_DATA=folder)
            yield Result(name, "Wall time", waited, 3, "s", at_most=True)
