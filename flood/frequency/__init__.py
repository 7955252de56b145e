"""From one record of annual maxima to its floods: L-moments, distributions and growth curves."""

from functools import partial
from typing import TYPE_CHECKING

from flood import aliases
from flood.frequency.gev import GEVFit, JointGEVFit, fit_gev, gev_quantile
from flood.frequency.glo import GLOFit, fit_glo, return_period
from flood.frequency.growth import growth_curve
from flood.frequency.records import by_year, l_moments, record_statistics
from flood.frequency.regional import concurrent_years, cross_correlations, log_pearson
from flood.frequency.selection import Selection, choose_distribution
from flood.frequency.trend import mann_kendall

__all__ = [
    "GEVFit",
    "GLOFit",
    "JointGEVFit",
    "Selection",
    "by_year",
    "choose_distribution",
    "concurrent_years",
    "cross_correlations",
    "fit_gev",
    "fit_glo",
    "gev_quantile",
    "growth_curve",
    "l_moments",
    "log_pearson",
    "mann_kendall",
    "record_statistics",
    "return_period",
]

if not TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__ = partial(aliases.moved, __name__)
