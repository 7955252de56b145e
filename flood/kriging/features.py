"""Turn catchment descriptors into the standardised features that kriging compares."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from flood.core.arrays import Array, numbers, require_columns
from flood.core.columns import CENTROIDS
from flood.core.errors import InputError, listed
from flood.core.model import outside_range
from flood.kriging.bands import band_rows


class _Scale(NamedTuple):
    term: str
    apply: Callable[[Array], Array]
    positive: bool = False


_LOG = _Scale("log({})", np.log, positive=True)
_DRYNESS = _Scale("I(1000 / {})", lambda mm: 1000 / mm, positive=True)
_ROOT = _Scale("sqrt({})", np.sqrt)
_SQUARE = _Scale("I({} ** 2)", np.square)
_PLAIN = _Scale("{}", np.positive)

# Each descriptor's scale and its largest possible value.
_KNOWN = {
    "area": (_LOG, np.inf),
    **dict.fromkeys(["saar9120", "saar", "saar4170"], (_DRYNESS, np.inf)),
    **dict.fromkeys(["farl2015", "farl"], (_LOG, 1)),
    **dict.fromkeys(["bfihost19scaled", "bfihost19", "bfihost"], (_SQUARE, 1)),
    **dict.fromkeys(["urbext2015", "urbext2000", "fpext"], (_ROOT, 1)),
    **dict.fromkeys(["rmed_1h", "rmed_1d", "rmed_2d", "dpsbar", "dplbar", "ldp"], (_LOG, np.inf)),
    **dict.fromkeys(
        ["fpdbar", "draindens"], (_Scale("log({} + 0.01)", lambda x: np.log(x + 0.01)), np.inf)
    ),
    **dict.fromkeys(["propwet", "aspvar"], (_PLAIN, 1)),
    "sprhost": (_LOG, 100),
    "altbar": (_ROOT, np.inf),
    "fploc": (_PLAIN, np.inf),
    "aspbar": (_PLAIN, 360),
}
KNOWN_DESCRIPTORS = tuple(_KNOWN)

# The first of each list that is in use plays that role, and its feature takes the role's name.
ROLES = {
    "size": ("area",),
    "dryness": ("saar9120", "saar", "saar4170"),
    "lakes": ("farl2015", "farl"),
    "soil": ("bfihost19scaled", "bfihost19", "bfihost"),
    "towns": ("urbext2015", "urbext2000"),
}
_JITTER = 1e-3  # some descriptors are almost copies of others


@dataclass(frozen=True, eq=False)
class Points:
    """Catchments as standardised features `z`, and centroids in `km`."""

    names: tuple[str, ...]
    z: Array
    km: Array

    def __getitem__(self, rows: slice) -> "Points":
        return Points(self.names, self.z[rows], self.km[rows])

    @cached_property
    def squared_km(self) -> list[Array]:
        """The bands of the squared distances between centroids."""
        return [cdist(self.km[r], self.km[: r.stop], "sqeuclidean") for r in band_rows(len(self.z))]

    def take(self, names: Iterable[str]) -> Array:
        """Return the named features."""
        return self.z[:, [self.names.index(name) for name in names]]

    def with_constant(self, names: Iterable[str], limit: float = np.inf) -> Array:
        """Return a column of ones, then the named features held within ±`limit`."""
        return np.column_stack([np.ones(len(self.z)), self.take(names).clip(-limit, limit)])


@dataclass(frozen=True, eq=False)
class Features:
    """The scaling that was learnt from a set of gauges, and the means to fill a gap."""

    descriptors: tuple[str, ...]
    mean: pd.Series
    sd: pd.Series
    correlation: Array

    @classmethod
    def learn(cls, stations: pd.DataFrame, descriptors: Iterable[str] | None = None) -> "Features":
        """Measure the spread of the gauges' `descriptors`: by default, all that they have."""
        require_columns(stations, ["area"])
        given = stations.columns[stations.notna().any()]
        descriptors = tuple(descriptors or (n for n in _KNOWN if n == "area" or n in given))
        raw = _transform(stations, descriptors)
        if empty := [name for name in descriptors if name not in given]:
            raise InputError(f"{listed(empty)} is missing at every station; leave it out")
        mean, sd = raw.mean(), raw.std().where(raw.max() > raw.min(), 1.0)
        z = ((raw - mean) / sd).fillna(0).to_numpy()
        return cls(descriptors, mean, sd, z.T @ z / len(z) + _JITTER * np.eye(len(sd)))

    @property
    def terms(self) -> dict[str, str]:
        """The formula term of each role that is played."""
        return {
            role: _KNOWN[name][0].term.format(name)
            for name, role in _cast(self.descriptors).items()
        }

    def points(self, sites: pd.DataFrame) -> Points:
        """Standardise the sites, filling each gap by regression on the site's other features."""
        z = self._standardise(sites)
        for rows, gap, slopes in self._gaps(z):
            z[np.ix_(rows, gap)] = z[np.ix_(rows, ~gap)] @ slopes
        return Points(tuple(self.mean.index), z, numbers(sites, CENTROIDS) / 1000)

    def gap_variance(self, sites: pd.DataFrame, coefficients: Array) -> Array:
        """Return the variance that filled gaps add to a regression on the roles."""
        effects = pd.Series(coefficients, list(self.terms)).reindex(self.mean.index, fill_value=0)
        variance = np.zeros(len(sites))
        for rows, gap, slopes in self._gaps(self._standardise(sites)):
            unknown = (
                self.correlation[np.ix_(gap, gap)] - self.correlation[np.ix_(gap, ~gap)] @ slopes
            )
            variance[rows] = effects[gap] @ unknown @ effects[gap]
        return variance

    def unlike(self, sites: Points, gauges: Points) -> Array:
        """Mark sites beyond the gauges in one feature, or in a combination (Mahalanobis's)."""
        inverse = np.linalg.inv(self.correlation)
        oddness, gauged = (((p.z @ inverse) * p.z).sum(axis=1) for p in (sites, gauges))
        return outside_range(gauges.z, sites.z) | (oddness > gauged.max() * (1 + 1e-9))

    def _standardise(self, sites: pd.DataFrame) -> Array:
        require_columns(sites, [])
        if absent := [name for name in self.descriptors if name not in sites]:
            raise InputError(
                f"the sites have no column {listed(absent)}; supply it, or fit "
                "Kriging(descriptors=[...]) with those that they have"
            )
        raw = _transform(sites, self.descriptors).to_numpy()
        return (raw - self.mean.to_numpy()) / self.sd.to_numpy()

    def _gaps(self, z: Array) -> Iterator[tuple[Array, Array, Array]]:
        """For each pattern of gaps, give its rows, its columns and their regression on the rest."""
        missing = np.isnan(z)
        rows = np.flatnonzero(missing.any(axis=1))
        patterns, which = np.unique(missing[rows], axis=0, return_inverse=True)
        for number, gap in enumerate(patterns):
            known = self.correlation[~gap]
            yield rows[which.ravel() == number], gap, np.linalg.solve(known[:, ~gap], known[:, gap])


def _cast(descriptors: tuple[str, ...]) -> dict[str, str]:
    """Map each descriptor that plays a role to that role."""
    playing = {role: [n for n in names if n in descriptors] for role, names in ROLES.items()}
    return {names[0]: role for role, names in playing.items() if names}


def _transform(sites: pd.DataFrame, descriptors: tuple[str, ...]) -> pd.DataFrame:
    """Check each descriptor and put it on its scale. Gaps stay NaN, but area may have none."""
    require_columns(sites, descriptors)
    numbers(sites, ["area"])
    columns = {}
    for name in descriptors:
        scale, most = _KNOWN[name]
        given = pd.notna(sites[name].to_numpy())
        values = np.full(len(sites), np.nan)
        known = sites if given.all() else sites[given]
        values[given] = numbers(known, [name], [name] * scale.positive)[:, 0]
        if (bad := (values < 0) | (values > most)).any():
            allowed = f"lie from 0 to {most}" if most < np.inf else "not be negative"
            raise InputError(f"{name} must {allowed} at station {listed(sites.index[bad])}")
        columns[name] = scale.apply(values)
    if "aspbar" in columns:  # a bearing: 359° is next to 1°, and it means little if slopes differ
        bearing, strength = np.radians(columns.pop("aspbar")), columns.get("aspvar", 1)
        columns |= {"eastward": strength * np.sin(bearing), "northward": strength * np.cos(bearing)}
    return pd.DataFrame(columns).rename(columns=_cast(descriptors))
