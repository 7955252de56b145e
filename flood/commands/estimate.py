"""``flood estimate``: QMED and design floods from catchment descriptors."""

from argparse import Namespace
from dataclasses import replace

import pandas as pd

from flood.commands.output import as_csv, as_json, check_output, peaks_from
from flood.core.errors import recorded, warn
from flood.estimation import Estimates, estimate
from flood.estimation.summary import DISCLAIMER, by_site
from flood.frequency.records import RETURN_PERIODS


def run(args: Namespace) -> tuple[str, list[str]]:
    """Estimate the catchments, and write the report if asked."""
    check_output(args.report, *args.files, args.peaks, args.stations)
    with recorded() as reading:
        peaks = args.peaks and peaks_from(args.peaks, args)
    for caveat in reading:
        warn(caveat)
    result = estimate(
        args.files,
        peaks=peaks,
        stations=args.stations,
        periods=args.periods or RETURN_PERIODS,
        level=args.level,
        decimal=args.decimal,
        sheet=args.sheet,
        encoding=args.encoding,
    )
    result = replace(result, warnings=(*reading, *result.warnings))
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
    for row in rows:
        row["gauges"] = " ".join(str(gauge["station"]) for gauge in row["gauges"])
        row["warnings"] = " | ".join([*result.warnings, *row["warnings"]])
        for flood in row.pop("floods"):
            name = f"q{flood['return_period']:.10g}"
            row[name] = flood["estimate"]
            row |= {f"{name}_{limit}": flood[limit] for limit in ("lower", "upper")}
    return as_csv(pd.DataFrame(rows, dtype=object))
