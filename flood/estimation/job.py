"""One call of `flood.estimate`: what was asked, of which gauges, and what must be said of it."""

import os
import shlex
from collections.abc import Iterable
from numbers import Integral, Real
from types import SimpleNamespace
from typing import Any

import pandas as pd

from flood.core.arrays import check_level
from flood.core.errors import InputError
from flood.estimation.network import Network, numbered
from flood.feh.towns import check_year
from flood.frequency.kappa import FAMILIES, check_family
from flood.frequency.records import checked_periods


class Job(SimpleNamespace):
    """The checked arguments of `flood.estimate`, its `network`, and the `caveats` so far."""

    def __init__(self, **asked: Any) -> None:
        super().__init__(**asked, caveats={})
        check_level(self.level)
        spelt = {name.lower(): name for name in FAMILIES}
        self.distribution = spelt.get(str(asked["distribution"]).lower(), asked["distribution"])
        check_family(self.distribution)
        check_year(self.year, True)
        self.periods: pd.Index = checked_periods(asked["periods"]).unique().sort_values()
        if (least := self.periods[0]) < 2:
            raise InputError(f"design floods need return periods of 2 years or more, not {least}")
        if (rise := self.allowance) and not (isinstance(rise, Real) and 1 <= float(rise) < 1000):
            raise InputError(f"the allowance is in per cent, such as 25, so it cannot be {rise!r}")
        if (n := self.pool_years) is not None and not (isinstance(n, Integral) and int(n) > 0):
            raise InputError(f"a pooling group's years are a whole number above zero, not {n!r}")
        self.text = {name: asked[name] for name in ("decimal", "sheet", "encoding")}
        self.reading = self.text | {k: asked[k] for k in ("column", "units", "dayfirst", "series")}
        self.network = Network(self.stations, asked["drop"], self.text)
        self.drop, maxima = self.network.dropped, self.network.maxima
        for name in ("donors", "pool_add", "pool_drop"):
            if asked[name] is not None:
                setattr(self, name, numbered(asked[name], self.network.gauges.index, "in use"))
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
                files = isinstance(value, list | tuple) and not isinstance(value[0], Real)
                options += [[flag, word] for word in (words if files else [_word(value)])]
            else:
                options.append([flag, ",".join(words) or "none"])
        words = ["flood", "estimate", *_words(self.catchments), *sum(options, [])]
        command = None if "<in Python>" in words else shlex.join(words)
        return {"choices": [" ".join(option) for option in options], "command": command}


def _word(value: Any) -> str:
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    return str(value) if isinstance(value, str | Real | os.PathLike) else "<in Python>"


def _words(value: Any) -> list[str]:
    return [*map(_word, value if isinstance(value, list | tuple | pd.Index) else [value])]
