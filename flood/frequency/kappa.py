"""The kappa distribution, which holds the GLO and the GEV (Hosking and Wallis 1997)."""

import numpy as np
import scipy  # its optimisers are slow to import, and load on first use
from scipy import special

from flood.core.arrays import Array
from flood.frequency.gev_likelihood import from_gumbel
from flood.frequency.growth import gev_shape
from flood.frequency.records import moment_ratios

LOGISTIC = -1.0  # the kappa distribution's second shape h; zero gives the GEV


def kappa_variate(log_f: Array, shape: Array | float, h: float) -> Array:
    """Return the standard kappa distribution's quantile at ln F. Its `shape` is ξ, or -k."""
    return from_gumbel(-np.log(-log_f * special.exprel(h * log_f)), shape)


def kappa_moments(shape: Array | float, h: float) -> Array:
    """Return the standard kappa's mean, L-scale, L-skewness and L-kurtosis.

    The closed forms are singular at ξ = 0 and at h = 0, so integrate over the logit of F instead.
    """
    logit = np.arange(-120, 120, 0.5)
    f = special.expit(logit)
    weights = special.eval_sh_legendre(np.arange(4)[:, None], f) * 0.5 * f * special.expit(-logit)
    moments = weights @ kappa_variate(special.log_expit(logit), np.asarray(shape)[..., None], h).T
    moments[2:] /= moments[1]
    return moments


def fit_kappa(lskew: float, lkurt: float) -> tuple[float, float, str]:
    """Return the kappa's two shapes and no note, or else the GLO's and the reason."""
    ceiling = (1 + 5 * lskew**2) / 6
    if lkurt >= ceiling:
        why = f"is above the GLO's {ceiling:.3f}, the most to which a kappa is fitted"
    else:
        found = scipy.optimize.least_squares(
            lambda shapes: kappa_moments(*shapes)[2:] - (lskew, lkurt),
            (np.clip(lskew, -0.5, 0.5), -0.5),
            bounds=((-4, LOGISTIC), (0.9, 6)),
            gtol=1e-14,
        )
        if found.cost < 1e-12:
            return found.x[0], found.x[1], ""
        why = "is too low for a kappa"
    return lskew, LOGISTIC, f"L-kurtosis {lkurt:.3f} {why}, so the GLO is simulated instead"


def family_shapes(lskew: Array, distribution: str) -> tuple[Array, float]:
    """Return the kappa's two shapes for the GLO or the GEV of a given L-skewness."""
    return (lskew, LOGISTIC) if distribution == "GLO" else (gev_shape(lskew), 0.0)


def simulate_ratios(
    years: Array, lcv: Array | float, shape: Array | float, h: float, replicates: int, seed: int
) -> Array:
    """Return the three L-moment ratios, by replicate and record, of samples from kappa curves."""
    rng = np.random.default_rng(seed)
    curves = np.array(np.broadcast_arrays(years, lcv, shape, *kappa_moments(shape, h)[:2]))[1:]
    ratios = np.empty((3, replicates, len(years)))
    for n in np.unique(years):
        cv, xi, mean, spread = curves[:, years == n, None]
        log_f = -rng.standard_exponential((replicates, len(cv), int(n)))
        flows = 1 + cv * (kappa_variate(log_f, xi, h) - mean) / spread
        ratios[:, :, years == n] = moment_ratios(flows)[1:]
    return ratios
