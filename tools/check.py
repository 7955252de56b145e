"""Everything that `make test` checks, in order. It never downloads."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import flood
from tools import book
from tools.notebooks import (
    HALF_THE_CORES,
    KERNEL_ENVIRONMENT,
    ChapterError,
    check_pairs,
    longest_first,
)

NBVAL = ["--nbval", "--nbval-current-env", "--nbval-sanitize-with", "tools/nbval.cfg"]


def _run(*command: str) -> None:
    if subprocess.run([sys.executable, "-m", *command], cwd=book.ROOT).returncode:
        raise ChapterError(f"`{' '.join(command)}` failed")


def _lint() -> None:
    _run("ruff", "check")
    _run("ruff", "format", "--check")


def main() -> int:
    """Run every step, even after a failure, and return the exit status."""
    os.environ.update(HALF_THE_CORES | KERNEL_ENVIRONMENT)
    os.environ.pop("FLOOD_BOOK_DATA", None)
    try:
        has_data = flood.data.available()
    except flood.InputError as error:
        print(error, file=sys.stderr)
        return 1
    pytest = partial(_run, "pytest", "-q")
    steps: dict[str, Callable[[], object]] = {
        "lint": _lint,
        "types": partial(_run, "mypy"),
        "unit tests": partial(pytest, "-n", "2", "--dist", "worksteal", "-m", "not built"),
        "pairing": partial(check_pairs, book.CHAPTERS),
    }
    if has_data:
        notebooks = [str(path.with_suffix(".ipynb")) for path in longest_first(book.chapters())]
        by_file = ["-n", "2", "--dist", "loadfile", "--no-loadscope-reorder"]
        steps["stored outputs (nbval)"] = partial(pytest, *NBVAL, *by_file, *notebooks)
    else:
        steps["chapters on synthetic data"] = partial(book.synthetic_book, book.chapters())
    steps["strict build"] = book.build
    steps["built book and browser"] = partial(pytest, "-n", "2", "-m", "built", "tests/book")

    failed = []
    for name, step in steps.items():
        print(f"== {name}", flush=True)
        started = time.monotonic()
        try:
            step()
        except ChapterError as error:
            print(error, file=sys.stderr, flush=True)
            failed.append(name)
        print(f"   {time.monotonic() - started:.0f} s", flush=True)
    if not has_data:
        print("Skipped: nbval and the tests marked SKIPPED above. `make data` fetches the UK data.")
        if os.environ.get("FLOOD_STRICT"):
            failed.append("nbval, which FLOOD_STRICT does not allow to be skipped")
    print(f"FAILED: {', '.join(failed)}" if failed else "All checks passed.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
