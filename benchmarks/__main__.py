"""Run the benchmarks: `python -m benchmarks [--save] [TOPIC ...]`."""

import argparse
import os
import platform
import subprocess
import sys
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

import pandas as pd

import flood
from benchmarks.timing import Result, apart

FOLDER = Path(__file__).parent
RESULTS = FOLDER / "results.csv"


def _run_topic(topic: str) -> list[Result]:
    results = []
    for result in import_module(f"benchmarks.bench_{topic}").run():
        figure = f"{result.figure:.3g} {result.unit}"
        print(f"{result.task} [{result.compared_with}]: {figure}", flush=True)
        results.append(result)
    return results


def _hardware() -> str:
    chip = platform.processor()
    if sys.platform == "linux":
        lines = subprocess.run(["lscpu"], capture_output=True, text=True).stdout.splitlines()
        chip = next((x.split(":")[1].strip() for x in lines if x.startswith("Model name")), chip)
    system = f"{platform.system()} {platform.machine()}"
    return f"{os.cpu_count()} cores, {chip}, {system}, Python {platform.python_version()}"


def main() -> None:
    """Print each figure, and save them if asked."""
    topics = sorted(path.stem.removeprefix("bench_") for path in FOLDER.glob("bench_*.py"))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of {', '.join(topics)}")
    parser.add_argument("--save", action="store_true", help="record the figures in results.csv")
    arguments = parser.parse_args()
    try:
        flood.data.download()
    except flood.InputError as error:
        sys.exit(f"The benchmarks need the UK data: {error}")
    print(_hardware())
    rows = []
    for topic in arguments.topics or topics:
        rows += map(asdict, apart(import_module("benchmarks.__main__")._run_topic, topic))
    if arguments.save:
        table = pd.DataFrame(rows).assign(hardware=_hardware())
        if arguments.topics:  # the other topics keep their saved figures
            both = pd.concat([pd.read_csv(RESULTS), table])
            table = both.groupby(["task", "compared_with"], sort=False, as_index=False).last()
        table.to_csv(RESULTS, index=False, float_format="%.3g")


if __name__ == "__main__":
    main()
