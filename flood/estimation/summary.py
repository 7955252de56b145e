"""The `Estimates` of each site, gathered and put into words."""

from typing import Any

import pandas as pd

from flood.core.text import Rows, flow
from flood.files.record import in_words

Site = dict[str, Any]

DISCLAIMER = (
    "This is a research estimate. Set it beside the standard FEH procedure, not in its place."
)


def by_site(result: Any) -> dict[Any, Site]:
    """Gather each site's row of ``qmed`` with its ``floods``, ``gauges`` and ``warnings``."""
    sites = {
        row["site"]: row | {"floods": [], "gauges": [], "warnings": result.caveats[row["site"]]}
        for row in result.qmed.rename(columns={"estimate": "qmed"}).reset_index().to_dict("records")
    }
    for name, table in (("floods", result.floods), ("gauges", result.gauges)):
        for row in table.reset_index().to_dict("records"):
            sites[row.pop("site")][name].append(row)
    return {label: site | {"inputs": result.inputs[label]} for label, site in sites.items()}


def what_was_read(inputs: Site) -> list[str]:
    """Put a site's ``inputs`` into a few lines."""
    lines = [f"peaks, {line}" for record in inputs["peaks"] for line in in_words(record)]
    return in_words(inputs | {"peaks": None}) + lines


def describe(site: Site, level: float) -> tuple[str, dict[str, Rows]]:
    """Return a site's title, and its tables as text under their own titles."""

    def limits(row: Site) -> str:
        return f"{flow(row['lower'])} to {flow(row['upper'])}"

    interval = f"{100 * level:g}% interval"
    method = "the next two, blended by their precision" if site["years"] else site["method"]
    qmed = [
        ("Source", "QMED", interval, "Method"),
        ("Estimate", flow(site["qmed"]), limits(site), method),
    ]
    if site["years"]:
        record = f"{site['years']}-year median, weight {site['record_weight']:.0%}"
        qmed.append(("Ungauged", flow(site["ungauged"]), "", site["method"]))
        qmed.append(("Record", flow(site["record"]), "", record))
    tables: dict[str, Rows] = {
        "QMED (m3/s)": [*qmed, ("FEH", flow(site["feh"]), "", site["feh_method"])]
    }
    if site["floods"]:
        rows = [("Return period (years)", "Growth", "Flood", interval)]
        for row in site["floods"]:
            period, growth = f"{row['return_period']:,g}", f"{row['growth']:.2f}"
            rows.append((period, growth, flow(row["estimate"]), limits(row)))
        tables["Design floods (m3/s)"] = rows
    if site["gauges"]:
        withheld = "" if pd.isna(site["gauge"]) else f" (its own, {site['gauge']}, is withheld)"
        rows = [("Station", "Name", "Away (km)", "Weight")]
        for row in site["gauges"]:
            km, weight = f"{row['km']:.1f}", f"{row['weight']:.2f}"
            rows.append((str(row["station"]), str(row["name"]), km, weight))
        tables[f"The gauges that count most{withheld}"] = rows
    name, label = site["name"], str(site["site"])
    return name if name == label else f"{name} ({label})", tables
