"""Growth curves: the flood of each return period as a multiple of the median."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from flood.core.arrays import Array
from flood.core.errors import InputError
from flood.frequency.gev_likelihood import from_gumbel, gumbel_variate
from flood.frequency.records import RETURN_PERIODS, checked_periods


def _off_zero(shape: Array) -> Array:
    """Step round the removable singularity at zero, by far less than a record could detect."""
    return np.where(np.abs(shape) < 1e-7, 1e-7, shape)


def gev_shape(lskew: Array) -> Array:
    """Solve t₃ = 2(3^ξ - 1)/(2^ξ - 1) - 3 by bisection, for all the records at once."""
    shape, half = np.full_like(lskew, -31.0), 16.0
    for _ in range(55):
        ratio = np.log2(3) * special.exprel(shape * np.log(3)) / special.exprel(shape * np.log(2))
        shape, half = shape + np.where(2 * ratio - 3 < lskew, half, -half), half / 2
    return shape


def growth_factors(lcv: ArrayLike, lskew: ArrayLike, periods: Array, distribution: str) -> Array:
    """Return growth factors with return periods on a last axis; NaN if the median is not positive.

    Each curve is a location plus a scale times (exp(ξy) - 1)/ξ, where y is the logistic or the
    Gumbel variate. `mean` and `spread` are the first two L-moments of that standard form.
    """
    lcv, lskew = (np.asarray(ratio, float)[..., None] for ratio in (lcv, lskew))
    periods = np.append(2.0, periods)
    if distribution == "GLO":
        shape, y = _off_zero(lskew), np.log(periods - 1)
        spread = 1 / np.sinc(shape)
        mean = (spread - 1) / shape
    elif distribution == "GEV":
        shape, y = _off_zero(gev_shape(lskew)), gumbel_variate(periods)
        spread = special.gamma(1 - shape) * from_gumbel(np.log(2), shape)
        mean = (special.gamma(1 - shape) - 1) / shape
    else:
        raise InputError(f"distribution must be 'GLO' or 'GEV', not {distribution!r}")
    floods = 1 + lcv * (from_gumbel(y, shape) - mean) / spread
    return floods[..., 1:] / np.where(floods[..., :1] > 0, floods[..., :1], np.nan)


def possible_ratios(lcv: Array, lskew: Array) -> Array:
    """Mark the L-moment ratios that a distribution of positive flows could have."""
    return (lcv > 0) & (lcv < 1) & (lskew > 2 * lcv - 1) & (lskew < 1)


def growth_curve(
    lcv: float, lskew: float, periods: ArrayLike = RETURN_PERIODS, distribution: str = "GLO"
) -> pd.Series:
    """Return the growth factors x_T = Q_T / QMED that have the given L-moment ratios.

    Parameters
    ----------
    lcv, lskew : float
        L-CV and L-skewness, from `l_moments` or a pooling group.
    periods : array_like
        Return periods in years.
    distribution : {"GLO", "GEV"}
        The generalised logistic is the Flood Estimation Handbook's choice:
        x_T = 1 + β((T - 1)^ξ - 1)/ξ, where ξ is the L-skewness and is positive for a heavy tail.

    Examples
    --------
    >>> growth_curve(0.2, 0.2, [2, 100]).round(3).tolist()
    [1.0, 2.507]
    """
    index = checked_periods(periods)
    if not possible_ratios(np.array(lcv), np.array(lskew)):
        raise InputError(
            f"no river has L-CV {lcv:g} with L-skewness {lskew:g}: L-CV must lie between 0 and 1, "
            "and L-skewness between 2 × L-CV - 1 and 1"
        )
    return pd.Series(growth_factors(lcv, lskew, index, distribution), index, name="growth")
