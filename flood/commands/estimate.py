"""``flood estimate``: QMED and design floods from catchment descriptors."""

from argparse import Namespace

import pandas as pd

from flood.commands.output import as_csv, as_json, reading
from flood.estimation import Estimates, estimate
from flood.estimation.summary import DISCLAIMER, by_site, what_was_read
from flood.files.storage import check_output
from flood.frequency.records import RETURN_PERIODS


def run(args: Namespace) -> tuple[str, list[str]]:
    """Estimate the catchments, and write the report if asked."""
    if args.report:
        check_output(args.report, ".html", [*args.files, *(args.peaks or []), args.stations])
    options = {"periods": args.periods or RETURN_PERIODS, "level": args.level, **reading(args)}
    result = estimate(args.files, peaks=args.peaks, stations=args.stations, **options)
    if args.report:
        result.report(args.report)
    write = {"table": Estimates.__str__, "csv": _csv, "json": _json}[args.format]
    return write(result), list(result.failures)


def _json(result: Estimates) -> str:
    return as_json(
        {
            "units": "m3/s",
            "level": result.level,
            "catchments": list(by_site(result).values()),
            "warnings": result.warnings,
            "failures": result.failures,
            "sources": result.sources,
            "disclaimer": DISCLAIMER,
        }
    )


def _csv(result: Estimates) -> str:
    rows = list(by_site(result).values())
    read = [" | ".join(what_was_read(row.pop("inputs"))) for row in rows]
    for row in rows:
        row["gauges"] = " ".join(str(gauge["station"]) for gauge in row["gauges"])
        row["warnings"] = " | ".join([*result.warnings, *row["warnings"]])
        for flood in row.pop("floods"):
            name = f"q{flood['return_period']:.10g}"
            row[name] = flood["estimate"]
            row |= {f"{name}_{limit}": flood[limit] for limit in ("lower", "upper")}
    return as_csv(pd.DataFrame(rows, dtype=object).assign(inputs=read))
