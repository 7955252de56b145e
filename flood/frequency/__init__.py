"""From one record of annual maxima to its floods: L-moments, distributions and growth curves."""

from functools import partial
from typing import TYPE_CHECKING

from flood import aliases
from flood.frequency.gev import GEVFit, JointGEVFit, fit_gev, gev_quantile
from flood.frequency.growth import growth_curve
from flood.frequency.records import by_year, l_moments, record_statistics
from flood.frequency.regional import concurrent_years, cross_correlations, log_pearson
from flood.frequency.selection import Selection, choose_distribution

__all__ = [
    "GEVFit",
    "JointGEVFit",
    "Selection",
    "by_year",
    "choose_distribution",
    "concurrent_years",
    "cross_correlations",
    "fit_gev",
    "gev_quantile",
    "growth_curve",
    "l_moments",
    "log_pearson",
    "record_statistics",
]

if not TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__ = partial(aliases.moved, __name__)
