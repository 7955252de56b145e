"""The figure and the HTML page of a set of estimates."""

import base64
import io
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flood import data
from flood.core.text import Rows
from flood.estimation.summary import DISCLAIMER, Site, by_site, describe, what_was_read
from flood.frequency.gev_likelihood import gumbel_variate
from flood.plots import GREY, gauge_map
from flood.plots.frequency import period_axis
from flood.plots.style import STYLE

FIGURE_SIZE = (7.6, 4.2)
MOST_FIGURES = 25


def draw(figure: Figure, result: Any, site: Site) -> Figure:
    """Draw a site's map and its flood frequency curve side by side."""
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    _map(left, result, site)
    _curve(right, result, site)
    if result._network.synthetic:
        figure.suptitle("Synthetic gauges: not a real estimate")
    return figure


def _map(ax: Axes, result: Any, site: Site) -> None:
    network, here = result._network, result._sites.loc[[site["site"]]].dropna()
    gauges = network.gauges[here.columns]
    if len(gauges):
        coast = pd.DataFrame({"x": [], "y": []})
        if network.synthetic or data.available():
            coast = data.coastline("synthetic" if network.synthetic else "current")
        gauge_map(pd.concat([gauges, here]), coast, ax=ax, s=3, color="#bbbbbb", linewidths=0)
        used = gauges.loc[[gauge["station"] for gauge in site["gauges"]]].to_numpy().T / 1000
        ax.plot(*used, "o", markersize=3.5, label="Gauges that count most")
    else:
        ax.set(xlim=(0, 700), ylim=(0, 1250), xlabel="Easting (km)", ylabel="Northing (km)")
        ax.set_aspect("equal")
        ax.grid(True)
    ax.plot(*here.to_numpy().T / 1000, "+", color="C1", markersize=14, label="This catchment")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), fontsize=8)


def _curve(ax: Axes, result: Any, site: Site) -> None:
    floods = pd.DataFrame(site["floods"])
    at_median = gumbel_variate(np.array([2.0]))
    interval = f"{100 * result.level:g}% interval"
    if len(floods) > 1:
        y = gumbel_variate(floods["return_period"].to_numpy(float))
        ax.plot(y, floods["estimate"], "o-", markersize=3, label="Design flood")
        ax.fill_between(y, floods["lower"], floods["upper"], alpha=0.2, linewidth=0, label=interval)
    else:
        limits = [[site["qmed"] - site["lower"]], [site["upper"] - site["qmed"]]]
        ax.errorbar(at_median, site["qmed"], limits, fmt="o", label=f"QMED and its {interval}")
        ax.set_xlim(-1, 7.5)
    ax.plot(at_median, site["feh"], "D", color=GREY, label="FEH QMED")
    if site["years"]:
        flows = np.sort(result._records[site["site"]].flows)
        periods = (len(flows) + 1) / np.arange(len(flows), 0, -1)
        ax.plot(gumbel_variate(periods), flows, "o", color="black", markersize=3, label="Observed")
    ax.set(ylabel="Flow (m³/s)", ylim=(0, None))
    period_axis(ax, np.inf)
    ax.legend(loc="upper left" if len(floods) > 1 else "upper right")


def _image(result: Any, site: Site) -> str:
    image = io.BytesIO()
    with style.context(STYLE):
        figure = draw(Figure(FIGURE_SIZE), result, site)
        figure.savefig(image, format="png", metadata={"Software": None})
    alt = "A map of the catchment among the gauges, and its flood frequency curve"
    encoded = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="{alt}" src="data:image/png;base64,{encoded}">'


def _notice(title: str, messages: Iterable[str], kind: str = "warning") -> str:
    items = "".join(f"<li>{escape(message)}</li>" for message in messages)
    return f'<aside class="{kind}"><h3>{title}</h3><ul>{items}</ul></aside>' if items else ""


def _table(title: str, rows: Rows) -> str:
    lines = [
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th"] + ["td"] * len(rows), rows, strict=False)
    ]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<h3>{escape(title.replace('m3/s', 'm³/s'))}</h3><table>{body}</table>"


def page(result: Any) -> str:
    """Return the report as HTML that needs no other file, and runs no script."""
    parts = [_notice("Not estimated", result.failures), _notice("Warnings", result.warnings)]
    if len(result.qmed) > MOST_FIGURES:
        parts.append(f"<p>Only the first {MOST_FIGURES} catchments have figures.</p>")
    for place, site in enumerate(by_site(result).values()):
        title, tables = describe(site, result.level)
        parts += [f"<h2>{escape(title)}</h2>", _notice("Warnings", site["warnings"])]
        qmed, *others = (_table(*table) for table in tables.items())
        parts += [qmed, _image(result, site) if place < MOST_FIGURES else "", *others]
        parts.append(_notice("What was read", what_was_read(site["inputs"]), "sources"))
    sources = result.sources
    versions = [f"Code: {sources['code']}", f"Gauges: {sources['gauges']}", *sources["notes"]]
    parts.append(_notice("Code and data", versions, "sources"))
    template = files("flood.estimation").joinpath("report.html").read_text(encoding="utf-8")
    return Template(template).substitute(disclaimer=DISCLAIMER, body="\n".join(parts))
