"""One call of `flood.estimate`: what was asked, of which gauges, and what must be said of it."""

import os
import shlex
from collections.abc import Iterable
from numbers import Real
from types import SimpleNamespace
from typing import Any

import pandas as pd

from flood.core import InputError, check_level, check_whole, refuse
from flood.estimation.network import Network, numbered
from flood.frequency.kappa import FAMILIES, check_family
from flood.frequency.records import checked_periods

_IN_PYTHON = "<in Python>"


class Job(SimpleNamespace):
    """The checked arguments of `flood.estimate`, its `network`, and the `caveats` so far."""

    def __init__(self, **asked: Any) -> None:
        super().__init__(**asked, caveats={})
        check_level(self.level)
        spelt = {name.lower(): name for name in FAMILIES}
        self.distribution = spelt.get(str(asked["distribution"]).lower(), asked["distribution"])
        check_family(self.distribution)
        self.periods: pd.Index = checked_periods(asked["periods"]).unique().sort_values()
        if (least := self.periods[0]) < 2:
            raise InputError(f"design floods need return periods of 2 years or more, not {least}")
        rise = 0 if self.allowance is None else self.allowance
        if not (isinstance(rise, Real) and (rise == 0 or 1 <= float(rise) < 1000)):
            raise InputError(f"the allowance is in per cent, such as 25, so it cannot be {rise!r}")
        for name, span in {"year": (1000, 9999), "pool_years": (1,)}.items():
            if asked[name] is not None:
                check_whole(name.replace("_", " "), asked[name], *span)
        self.text = {name: asked[name] for name in ("decimal", "sheet", "encoding")}
        self.reading = self.text | {k: asked[k] for k in ("column", "units", "dayfirst", "series")}
        self.network = Network(self.stations, asked["drop"], self.text)
        self.drop, maxima = self.network.dropped, self.network.maxima
        usable = self.network.gauges.index
        fault = "in use; one that is dropped, screened out or has only daily flows cannot serve"
        self.donors = None if asked["donors"] is None else numbered(asked["donors"], usable, fault)
        self.pool_add = numbered(asked["pool_add"], usable, fault)
        self.pool_drop = numbered(asked["pool_drop"], self.network.known.index, "to keep out")
        refuse({*self.pool_add} & {*self.pool_drop}, "gauge %s is in --pool-add and --pool-drop")
        if maxima.empty and self.non_flood_years:
            raise InputError("non-flood years need the gauges' maxima; give --stations a release")
        if len(maxima) and asked["year"] is None:
            self.year: Any = int(maxima["water_year"].max()) + 1

    def say(self, sites: Iterable[Any], message: str) -> None:
        """Note a caveat against some sites, or none."""
        for site in sites:
            self.caveats.setdefault(message, {})[site] = None

    def stated(self, defaults: Any) -> dict[str, Any]:
        """Return the ``choices`` that are not defaults, and the ``command``, if files gave all."""
        options = []
        for name, default in defaults.items():
            flag, words = f"--{name.replace('_', '-')}", _words(value := getattr(self, name))
            if value is None or (default is not None and words == _words(default)):
                continue
            if name == "dayfirst" or default is False:
                options.append([flag.replace("dayfirst", "day-first" if value else "month-first")])
            elif name == "peaks":
                files = all(map(os.path.exists, words))
                options += [[flag, word] for word in (words if files else [_IN_PYTHON])]
            else:
                options.append([flag, ",".join(words) or "none"])
        words = ["flood", "estimate", *_words(self.catchments), *sum(options, [])]
        command = None if _IN_PYTHON in words else shlex.join(words)
        return {"choices": [" ".join(option) for option in options], "command": command}


def _words(value: Any) -> list[str]:
    parts = value if isinstance(value, list | tuple | pd.Index) else [value]
    parts = [int(v) if isinstance(v, float) and v.is_integer() else v for v in parts]
    return [str(v) if isinstance(v, str | Real | os.PathLike) else _IN_PYTHON for v in parts]
