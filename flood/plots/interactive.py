"""A map to point at, as one piece of HTML that needs no server, network or library."""

from html import escape
from pathlib import Path
from string import Template

import numpy as np
import pandas as pd

from flood.core import CENTROIDS, numbers, require_columns

_TEMPLATE = Path(__file__).with_name("error_map.html")
_MARGIN_KM = 40


def error_map(stations: pd.DataFrame, errors: pd.DataFrame, coast: pd.DataFrame) -> str:
    """Return a map on which pointing at a gauge shows its name and each method's error.

    The `stations` have a ``name`` and centroids, and the `coast` is from `flood.data.coastline`.
    The `errors` are observed less estimated ln QMED, with a column for each method. They are shown
    as whole percentages of the estimate. The last method colours the map at first.
    """
    require_columns(stations, ["name"])
    percent = np.rint(100 * np.expm1(numbers(errors.reindex(stations.index), list(errors))))
    km = numbers(stations, CENTROIDS) / [1000, -1000]  # SVG's y runs down the page
    corner = km.min(axis=0) - _MARGIN_KM
    size = np.ptp(km, axis=0) + 2 * _MARGIN_KM
    shore = numbers(coast, ["x", "y"]) / [1000, -1000] - corner
    shore = np.unique(2 * np.rint(shore / 2), axis=0)
    shore = shore[((shore >= 0) & (shore <= size)).all(axis=1)].astype(int)
    dots = zip(stations["name"].items(), km - corner, percent.astype(int), strict=True)
    gauges = (
        f'<circle cx="{x:.0f}" cy="{y:.0f}" r="5" data-errors="{" ".join(map(str, row))}">'
        f"<title>{escape(f'{name} ({number})')}</title></circle>"
        for (number, name), (x, y), row in dots
    )
    return Template(_TEMPLATE.read_text(encoding="utf-8")).substitute(
        size=f"{size[0]:.0f} {size[1]:.0f}",
        coast="".join(f"m{dx} {dy}h0" for dx, dy in np.diff(shore, axis=0, prepend=0)),
        gauges="".join(gauges),
        methods="".join(
            f'<tr><th scope="row"><label><input type="radio" name="error-map-method"'
            f"{' checked' * (method == errors.columns[-1])}> {escape(str(method))}</label></th>"
            "<td>–</td></tr>"
            for method in errors
        ),
    )
