"""The parts of which kriging's covariance is made, and their priors."""

from flood.kriging.descriptors import ROLES, Descriptors
from flood.kriging.features import Features
from flood.kriging.kernels import Kernel, Trend, exponential, matern

_FAINT = ("eastward", "northward", "fploc")  # features expected to matter little

# The kernels, of which the first is the smooth one, and the nugget.
Components = tuple[tuple[Kernel, ...], Trend]


def components(features: Features, unit: float = 1, river: bool = True) -> Components:
    """Return the covariance of ln QMED, or of a response in which its errors measure `unit`.

    Without `river` it is the first form, whose stored hyperparameters must still be read.
    """
    names, regressors = tuple(features.mean.index), tuple(features.terms)
    size = regressors[:1]
    terms, scatter = regressors, regressors
    if isinstance(features.source, Descriptors):
        terms = tuple(name for name in ("size", "dryness", "soil", "towns") if name in names)
        scatter = tuple(name for name in (*ROLES, "dpsbar", "fpext") if name in names)
    lengths = {name: 40 if name in _FAINT else 8 for name in names}
    similar = Kernel("similar", matern, Trend("similar sd", 0.4 * unit), alike=lengths)

    sd, km = Trend("local sd", 0.15 * unit, terms), Trend("local km", 20, size, slope_sd=0.5)
    local = Kernel("local", exponential, sd, km, alike=dict.fromkeys(regressors, 6), length_sd=0.7)

    sd, km = Trend("regional sd", 0.1 * unit), Trend("regional km", 150)
    regional = Kernel("regional", exponential, sd, km)
    if not river:
        return (similar, local, regional), Trend("sigma", 0.12 * unit, scatter)

    sd, km = Trend("river sd", 0.1 * unit, scatter), Trend("river km", 4, size, slope_mean=0.6)
    shared = Kernel("river", exponential, sd, km, alike=dict.fromkeys(size, 1), length_sd=0.5)
    return (similar, local, regional, shared), Trend("sigma", 0.07 * unit)
