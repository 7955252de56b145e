"""``flood frequency``: the at-site analysis of one record."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from flood import __version__, data
from flood.commands.output import as_csv, as_json
from flood.core import Array, InputError, check_level, listed, recorded, warn
from flood.core.text import rendered
from flood.data.networks import VERSION_14
from flood.files import storage
from flood.files.peaks import read_record
from flood.files.record import Record, in_words
from flood.frequency import GEVFit, Selection, choose_distribution, fit_gev, mann_kendall
from flood.frequency.glo import fit_glo, return_period
from flood.frequency.records import RETURN_PERIODS, checked_periods
from flood.frequency.selection import CRITERIA
from flood.frequency.threshold import qmed_over_threshold


def run(args: Namespace) -> tuple[str, list[str]]:
    """Analyse the record, and draw it if asked."""
    check_level(args.level)
    args.periods = checked_periods(args.periods or RETURN_PERIODS)
    if args.plot and args.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{args.plot}: a plot's name must end in .png, .svg or .pdf")
    if args.plot:
        storage.check_output(args.plot, args.plot.suffix.lower(), [args.file])
    with recorded() as caveats:
        record = _read(args)
        peaks, kept = record.peaks, record.peaks[~record.peaks["rejected"]]
        flows = np.sort(kept["flow"].to_numpy())
        with storage.naming(args.file):
            if len(names := peaks["station"].unique()) > 1:
                raise InputError(f"it holds station {listed(names)}; choose one with --station")
            if kept.empty:
                raise InputError("every year is rejected, missing or too incomplete to analyse")
            if annual := record.gauged is None:  # order statistics bracket the median of any curve
                qmed, years = np.median(flows), len(flows)
                lower, upper = stats.quantile_test(flows).confidence_interval(args.level)
            else:
                qmed, years = qmed_over_threshold(kept, record.gauged)
                lower = upper = np.nan
                warn("peaks over a threshold give QMED alone; distributions need annual maxima")
        selection = _fitted("distribution", choose_distribution, flows) if annual else None
        fit = selection and _fitted("GEV", fit_gev, flows)
        glo = selection and _fitted("GLO", fit_glo, flows, non_flood=args.non_flood_years)
        result = {
            "station": peaks["station"].iloc[0],
            "years": years,
            "rejected": len(peaks) - len(flows),
            "units": "m3/s",
            "level": args.level,
            "qmed": {"estimate": qmed, "lower": lower, "upper": upper},
            **_tables(selection, fit, glo, args),
            "glo": glo and vars(glo) | {"adjusted": args.non_flood_years},
            "trend": None,
            "inputs": record.inputs(),
        }
        with suppress(InputError):  # the text says what the test needs
            result["trend"] = mann_kendall(kept, level=args.level).to_dict() if annual else None
    for caveat in caveats:
        warn(caveat)
    if args.plot:
        if selection is None:
            raise InputError(f"{args.file}: there is nothing to plot, as {caveats[-1]}")
        _plot(args.plot, str(result["station"]), selection, fit, args.level)
    if args.format == "json":
        return as_json(result | {"warnings": caveats, "version": __version__}), []
    return _csv(result) if args.format == "csv" else _text(result), []


def _read(args: Namespace) -> Record:
    """Read a file, or else the maxima of the UK gauge whose number this is."""
    if not str(args.file).isdecimal() or args.file.exists():
        options = ("column", "units", "dayfirst", "decimal", "sheet", "encoding", "series")
        return read_record(args.file, args.station, **{k: getattr(args, k) for k in options})
    peaks = data.annual_maxima("current")
    if (peaks := peaks[peaks["station"] == int(str(args.file))]).empty:
        raise InputError(f"there is no gauge {args.file} with peak flows, and no such file")
    return Record(peaks.assign(flags=""), {"file": VERSION_14, "unit": "m3/s", "step": "annual"})


def _fitted(name: str, fit: Any, flows: Array, **options: Any) -> Any:
    """Fit what can be fitted. Any record has a median, so a failure here is only a warning."""
    try:
        return fit(flows, **options)
    except InputError as error:
        warn(f"no {name} is fitted: {error}")
        return None


def _tables(selection: Any, fit: Any, glo: Any, args: Namespace) -> dict[str, pd.DataFrame]:
    """Rank the distributions, and give the floods of some return periods and the reverse."""
    ranking = levels = pd.DataFrame()
    periods, flows = args.periods, pd.DataFrame({"flow": args.flow or []})
    for name, one in {"gev_period": fit, "glo_period": glo}.items():
        flows[name] = return_period(one, args.flow) if one and args.flow else np.nan
    if selection:
        ranking = selection.table.sort_values("aicc")[[*CRITERIA, "status", "note"]].reset_index()
        unknown = pd.DataFrame(np.nan, periods, ["estimate", "lower", "upper"])
        levels = fit.return_levels(periods, args.level) if fit else unknown
        first = selection.return_levels(periods)[selection.chosen["aicc"]].clip(lower=0)
        standard = glo.floods(periods).clip(lower=0) if glo else np.nan
        levels = levels.assign(first_ranked=first, glo=standard).reset_index()
    return {"distributions": ranking, "return_levels": levels, "flows": flows}


def _text(result: dict[str, Any]) -> str:
    ranking = result["distributions"]
    best = ranking.filter(CRITERIA).apply(lambda score: score == score.min()).add_prefix("best_")
    tables: Any = result | {"ranking": ranking.join(best), "read": in_words(result["inputs"])}
    values = {k: v.to_dict("records") if hasattr(v, "columns") else v for k, v in tables.items()}
    return rendered("flood.commands", "frequency.jinja", **values)


def _csv(result: dict[str, Any]) -> str:
    parts = {
        "qmed": pd.DataFrame([result["qmed"] | {k: result[k] for k in ("years", "rejected")}]),
        "distribution": result["distributions"],
        "return_level": result["return_levels"],
        "trend": pd.DataFrame([result["trend"]] if result["trend"] else []),
        "flow": result["flows"],
    }
    rows = [
        {"station": result["station"], "quantity": name} | row
        for name, part in parts.items()
        for row in part.to_dict("records")
    ]
    return as_csv(pd.DataFrame(rows).assign(inputs=" | ".join(in_words(result["inputs"]))))


def _plot(path: Path, title: str, selection: Selection, fit: GEVFit | None, level: float) -> None:
    from flood.plots.frequency import frequency_curve, probability_plot
    from flood.plots.style import picture

    def draw(figure: Any) -> None:
        figure.suptitle(f"Station {title[:100]}", parse_math=False)
        probability_plot(selection, figure.add_subplot(1, 2 if fit else 1, 1))
        if fit:
            frequency_curve(fit, figure.add_subplot(1, 2, 2), level=level)

    storage.save(path, picture(draw, (10, 4.2), path.suffix[1:].lower()))
