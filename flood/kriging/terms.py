"""The terms of a user's formula, as a source of features."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from flood.core import recorded, require_columns

if TYPE_CHECKING:
    from flood.core import Design


@dataclass(frozen=True, eq=False)
class Terms:
    """A formula's `design` at the gauges, and two `probes` of each column to put in its gaps."""

    design: "Design"
    probes: tuple[dict[str, object], ...]

    @classmethod
    def of(cls, stations: pd.DataFrame, formula: str) -> "Terms":
        """Learn the formula. A gauge may lack a descriptor, but not its response."""
        from flood.core.formulas import build_design  # slow to import, and the UK has no formula

        with recorded():  # the gaps are reported when they are filled
            design = build_design(formula, stations, "drop")
        values = {name: np.unique(stations[name].dropna()) for name in design.columns}
        probes = tuple({name: own[end] for name, own in values.items()} for end in (0, -1))
        if len(design.index) < len(stations):
            design = build_design(formula, stations.fillna(probes[0]))
        return cls(design, probes)

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that the terms read."""
        return self.design.columns

    @property
    def terms(self) -> dict[str, str]:
        """Every term is a regressor, and is known by its own name."""
        return {name: name for name in self.design.names if name != "Intercept"}

    def __call__(self, sites: pd.DataFrame) -> pd.DataFrame:
        """Evaluate the terms. One whose value depends on what is put in a gap is NaN."""
        require_columns(sites, self.columns)
        if sites[list(self.columns)].notna().all(axis=None):
            values = self.design.regressors(sites)
        else:
            filled = (sites.fillna(probe).infer_objects() for probe in self.probes)
            values, other = map(self.design.regressors, filled)
            values[values != other] = np.nan
        return pd.DataFrame(values, columns=self.design.names)[list(self.terms)]
