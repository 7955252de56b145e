"""Turn other layouts into a table with a header and a row for each peak or catchment."""

import re
from itertools import pairwise, zip_longest

import numpy as np
import pandas as pd

from flood.core import InputError
from flood.files import cells, units
from flood.files.tables import HEADER_ROWS, Grid, Recogniser, rows_of

_CARD = (1, 16, 20, 22, 24, 31, 43)  # the bounds of a peak's fields, on a card of type 3
_HELD = {"flow", "peak", "other"}


def from_watstore(text: str) -> str:
    """Rewrite the USGS's WATSTORE cards as its usual peak file. Other text is left as it is."""
    if not re.search(r"(?m)^3\d{8}[\d ]{6} \d{4}[\d ]{4}[ \d]{6}\d", text[:20_000]):
        return text
    rows = ["site_no\tpeak_dt\tpeak_va\tpeak_cd"]
    for card in (line for line in text.split("\n") if line.startswith("3")):
        site, year, month, day, flow, codes = (card[a:b].strip() for a, b in pairwise(_CARD))
        rows.append(f"{site}\t{year}-{month:0>2}-{day:0>2}\t{flow}\t{codes}")
    return "\n".join(rows)


def years_across(grid: Grid, recognise: Recogniser) -> Grid:
    """Unfold a table with a column for each year, such as a Peak Flow Dataset's ``amax.csv``."""
    for start, header in enumerate(rows_of(grid[:20])):  # noqa: B007
        years = {k: year for k, cell in enumerate(header) if (year := cells.year(cell))}
        if len(years) > 3 and np.median(np.abs(np.diff(list(years.values())))) == 1:
            break
    else:
        return grid
    body = grid.iloc[start + 1 :].fillna("")
    labels = [k for k in range(len(header)) if k not in years]
    # One column may say what each row holds. Failing that, each row is a station's flows.
    item = next((k for k in labels if _HELD & set(map(recognise, set(body[k])))), None)
    labels = [k for k in labels if k != item]
    peaks: dict[tuple[str, ...], dict[str, str]] = {}
    names: dict[tuple[str, ...], str] = {}
    for line, row in zip(body.index, rows_of(body), strict=True):
        for k in sorted((k for k in years if row[k]), key=years.__getitem__):
            peak = peaks.setdefault(who := (*(row[j] for j in labels), header[k]), {})
            if (what := "value" if item is None else row[item]) in peak:
                raise InputError(f"row {line} repeats an earlier row's labels; keep one")
            peak[what] = row[k]
            names.setdefault(who, f"{line} ({header[k]})")
    items = list(dict.fromkeys(what for peak in peaks.values() for what in peak))
    headings = ["station" if k == 0 else header[k] for k in labels] + ["water year", *items]
    rows = [[*who, *(peak.get(what, "") for what in items)] for who, peak in peaks.items()]
    return pd.concat([grid[:start], pd.DataFrame([headings, *rows], [0, *names.values()])])


def down_a_column(grid: Grid, recognise: Recogniser) -> Grid:
    """Turn a list of descriptors, as the FEH and UKFE export them, so that they run across."""
    top = grid[:HEADER_ROWS].fillna("")
    named = {k: [recognise(cell) for cell in top[k]] for k in top.columns[:3]}
    key = next((k for k in named if {"area", "nominal_area"} & set(named[k])), None)
    if key is None or len(set(named[key]) - {None, "id", "name"}) < 3:
        return grid
    start = next(k for k, role in enumerate(named[key]) if role)
    rows = [row[key:] for row in rows_of(top[start:])]
    above = rows_of(top[:start])[-1][key:] if start else [""] * top.shape[1]
    pairs = []
    for name, *values in rows:
        if len(values) > 2 and values[0].isalpha() and all(map(cells.is_number, values[1:3])):
            point = "centroid" if recognise(name) == "centroid" else "outlet"  # as GB,4015,4785
            pairs += [[f"{point}_x", values[1]], [f"{point}_y", values[2]]]
            pairs += [["grid", values[0]]] * all(pair[0] != "grid" for pair in pairs)
        elif name:
            pairs.append([name, *values])
    turned = pd.DataFrame(zip_longest(*pairs, fillvalue=""), dtype=object).T
    known = turned[[bool(recognise(name)) for name in turned[0]]]
    sites = [k for k in turned.columns[1:] if sum(map(cells.is_figure, known[k])) > 2]
    for k in turned.columns[1:].difference(sites):
        if cells.key(above[k])[:4] == "unit" or any(c and not units.bare(c) for c in known[k]):
            turned[0] += [f" ({unit})" if unit.strip("-") else "" for unit in turned[k]]
    if len(sites) > 1 and not {"id", "name"} & set(named[key]):
        turned.loc[len(turned)] = ["id", *above[1 : turned.shape[1]]]
    return pd.concat([grid[:start], turned[[0, *sites]].T.rename(index=lambda k: f"in {k + 1}")])
