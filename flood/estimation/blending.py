"""Blend a site's own record into its ungauged estimate of QMED."""

from typing import Any

import numpy as np
import pandas as pd

from flood.core.arrays import Array
from flood.core.text import flow
from flood.estimation.records import Records
from flood.estimation.sites import Caveat
from flood.frequency.growth import possible_ratios
from flood.frequency.records import moment_ratios
from flood.kriging.model import TYPICAL_LCV, sampling_variance

_YEARS_FOR_RATIOS = 8  # a shorter record's L-moments say less than a typical value would
_DISAGREEMENT = 3  # standard deviations
# These two were chosen on the UK's development basins. Chapter 18 tests them on the others.
_PERSISTENCE = 0.8  # wet and dry years come in runs, so m years are worth m**0.8 independent ones
_POOL_YEARS = 10  # what the pooled L-CV is worth beside the record's own


def statistics(records: Records) -> pd.DataFrame:
    """Return each ``record``'s median and ``years``, and its ratios if it is long enough."""
    rows = []
    for record in records.values():
        flows = record.flows.to_numpy()
        measured = len(flows) >= _YEARS_FOR_RATIOS and np.ptp(flows) > 1e-6 * flows.max()
        ratios = moment_ratios(flows)[1:3] if measured else np.full(2, np.nan)
        ratios = np.where(possible_ratios(*ratios), ratios, np.nan)
        rows.append([record.qmed, record.years, *ratios])
    return pd.DataFrame(rows, list(records), ["record", "years", "lcv", "lskew"], dtype=float)


def record_variance(years: Array, own_lcv: Array, pooled_lcv: Array | float) -> Array:
    """Return the variance of ln QMED from a run of years. Either L-CV may be NaN."""
    prior = np.nan_to_num(pooled_lcv, nan=TYPICAL_LCV)
    lcv = prior + np.nan_to_num(own_lcv - prior) * years / (years + _POOL_YEARS)
    return sampling_variance(years**_PERSISTENCE, lcv)


def blend(
    sites: pd.DataFrame, y: Array, sd: Any, pooled_lcv: Array | float, caveat: Caveat
) -> pd.DataFrame:
    """Weigh the ungauged ln QMED and that of each site's record by their inverse variances."""
    years, own_lcv = sites["years"].fillna(1).to_numpy(), sites["lcv"].to_numpy()
    noise = record_variance(years, own_lcv, pooled_lcv)
    weight = (sd**2 / (sd**2 + noise)) * sites["record"].notna()
    gap = (np.log(sites["record"]) - y).fillna(0)
    for site in sites.index[np.abs(gap) > _DISAGREEMENT * np.sqrt(sd**2 + noise)]:
        caveat(
            [site],
            f"its record's median, {flow(sites['record'][site])} m3/s, is far from what its "
            "descriptors suggest; check the unit and the river",
        )
    return pd.DataFrame(
        {
            "y": y + weight * gap,
            "sd": sd * np.sqrt(1 - weight),
            "ungauged": np.exp(y),
            "record": sites["record"],
            "years": sites["years"].fillna(0).astype(int),
            "record_weight": weight,
        }
    )
