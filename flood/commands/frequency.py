"""``flood frequency``: the at-site analysis of one record."""

import io
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from flood import __version__
from flood.commands.output import as_csv, as_json, reading
from flood.core.arrays import Array, check_level
from flood.core.errors import InputError, listed, recorded, warn
from flood.core.text import as_text, flow
from flood.files import storage
from flood.files.peaks import read_record
from flood.files.record import in_words
from flood.frequency import GEVFit, Selection, choose_distribution, fit_gev
from flood.frequency.records import RETURN_PERIODS, checked_periods
from flood.frequency.selection import CRITERIA
from flood.frequency.threshold import qmed_over_threshold

_IMAGES = (".png", ".svg", ".pdf")


def run(args: Namespace) -> tuple[str, list[str]]:
    """Analyse the record, and draw it if asked."""
    check_level(args.level)
    periods = checked_periods(args.periods or RETURN_PERIODS)
    if args.plot and args.plot.suffix.lower() not in _IMAGES:
        raise InputError(f"{args.plot}: a plot's name must end in one of {listed(_IMAGES)}")
    if args.plot:
        storage.check_output(args.plot, args.plot.suffix.lower(), [args.file])
    with recorded() as caveats:
        record = read_record(args.file, args.station, **reading(args))
        peaks, kept = record.peaks, record.peaks[~record.peaks["rejected"]]
        flows = np.sort(kept["flow"].to_numpy())
        with storage.naming(args.file):
            if len(names := peaks["station"].unique()) > 1:
                raise InputError(f"it holds station {listed(names)}; choose one with --station")
            if kept.empty:
                raise InputError("every year is rejected, missing or too incomplete to analyse")
            qmed, years = _median(flows, args.level), len(flows)
            if record.gauged is not None:
                qmed = dict.fromkeys(qmed, np.nan)
                qmed["estimate"], years = qmed_over_threshold(kept, record.gauged)
                warn("peaks over a threshold give QMED alone; distributions need annual maxima")
        selection, fit = _fits(flows) if record.gauged is None else (None, None)
        result = {
            "station": peaks["station"].iloc[0],
            "years": years,
            "rejected": len(peaks) - len(flows),
            "units": "m3/s",
            "level": args.level,
            "qmed": qmed,
            "distributions": _ranking(selection),
            "return_levels": _levels(selection, fit, periods, args.level),
            "inputs": record.inputs(),
        }
    for caveat in caveats:
        warn(caveat)
    if args.plot:
        if selection is None:
            raise InputError(f"{args.file}: there is nothing to plot, as {caveats[-1]}")
        _plot(args.plot, str(result["station"]), selection, fit, args.level)
    if args.format == "json":
        return as_json(result | {"warnings": caveats, "version": __version__}), []
    return _csv(result) if args.format == "csv" else _text(result), []


def _fits(flows: Array) -> tuple[Selection | None, GEVFit | None]:
    """Fit what can be fitted. Any record has a median, so a failure here is only a warning."""
    selection = None
    try:
        selection = choose_distribution(flows)
        return selection, fit_gev(flows)
    except InputError as error:
        warn(f"no {'GEV' if selection else 'distribution'} is fitted: {error}")
        return selection, None


def _median(ordered: Array, level: float) -> dict[str, float]:
    """Bracket the median by two order statistics, which cover it whatever the distribution."""
    n = len(ordered)
    k = int((special.bdtr(np.arange(n), n, 0.5) <= (1 - level) / 2).sum())
    lower, upper = (ordered[k - 1], ordered[n - k]) if k else (np.nan, np.nan)
    return {"estimate": float(np.median(ordered)), "lower": lower, "upper": upper}


def _ranking(selection: Selection | None) -> pd.DataFrame:
    if selection is None:
        return pd.DataFrame()
    return selection.table.sort_values("aicc")[[*CRITERIA, "status", "note"]].reset_index()


def _levels(
    selection: Selection | None, fit: GEVFit | None, periods: pd.Index, level: float
) -> pd.DataFrame:
    """Return the penalised GEV's floods, beside those of the distribution that ranks first."""
    if selection is None:
        return pd.DataFrame()
    unknown = pd.DataFrame(np.nan, periods, ["estimate", "lower", "upper"])
    levels = fit.return_levels(periods, level) if fit else unknown
    first = selection.return_levels(periods)[selection.chosen["aicc"]].clip(lower=0)
    return levels.assign(first_ranked=first).reset_index()


def _text(result: dict[str, Any]) -> str:
    qmed, ranking, levels = result["qmed"], result["distributions"], result["return_levels"]
    interval = f"{100 * result['level']:g}% interval"
    limits = f", {interval} {flow(qmed['lower'])} to {flow(qmed['upper'])}"
    counted = "years of peaks" if "threshold" in result["inputs"]["step"] else "annual maxima"
    parts = [
        f"Station {result['station']}: {result['years']} {counted}, "
        f"and {result['rejected']} rejected or missing\n"
        f"QMED {qmed['estimate']:.6g} m3/s{limits if np.isfinite(qmed['lower']) else ''}"
    ]
    if len(ranking):
        best = ranking[CRITERIA].min()
        rows = [["Distribution", "AIC ", "AICc ", "BIC ", "ADC "]] + [
            [row["distribution"], *(_score(row[name], name, best[name]) for name in CRITERIA)]
            for row in ranking.to_dict("records")
        ]
        notes = [f"\n  {row.distribution}: {row.note}" for row in ranking.itertuples() if row.note]
        title = "Distributions ranked by AICc (* is the best by each criterion)"
        parts.append(as_text(title, rows) + "".join(notes))
        rows = [["Return period (years)", "Penalised GEV", interval, f"First ranked, {rows[1][0]}"]]
        for period, gev, lower, upper, first in levels.itertuples(index=False):
            rows.append([f"{period:,g}", flow(gev), f"{flow(lower)} to {flow(upper)}", flow(first)])
        parts.append(as_text("Return levels (m3/s)", rows))
    return "\n\n".join([*parts, "\n  ".join(["What was read", *in_words(result["inputs"])])])


def _score(value: float, criterion: str, best: float) -> str:
    text = "-" if np.isnan(value) else f"{value:.{3 if criterion == 'adc' else 1}f}"
    return text + ("*" if value == best else " ")


def _csv(result: dict[str, Any]) -> str:
    parts = {
        "qmed": pd.DataFrame([result["qmed"] | {k: result[k] for k in ("years", "rejected")}]),
        "distribution": result["distributions"],
        "return_level": result["return_levels"],
    }
    rows = [
        {"station": result["station"], "quantity": name} | row
        for name, part in parts.items()
        for row in part.to_dict("records")
    ]
    return as_csv(pd.DataFrame(rows).assign(inputs=" | ".join(in_words(result["inputs"]))))


def _plot(path: Path, title: str, selection: Selection, fit: GEVFit | None, level: float) -> None:
    from matplotlib import style
    from matplotlib.figure import Figure

    from flood.plots.frequency import frequency_curve, probability_plot
    from flood.plots.style import STYLE

    image = io.BytesIO()
    with style.context([STYLE, {"text.usetex": False}]):
        figure = Figure(figsize=(10, 4.2))
        figure.suptitle(f"Station {title[:100]}", parse_math=False)
        axes = figure.subplots(1, 2 if fit else 1, squeeze=False)[0]
        probability_plot(selection, axes[0])
        if fit:
            frequency_curve(fit, axes[1], level=level)
        figure.savefig(image, format=path.suffix[1:].lower())
    storage.save(path, image.getvalue())
