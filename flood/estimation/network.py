"""The gauges behind an estimate, and the models fitted to them."""

import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

import pandas as pd

from flood import data
from flood.core.arrays import Array, require_unique_ids
from flood.core.columns import CENTROIDS
from flood.core.errors import DataUnavailable, InputError, listed, recorded, warn
from flood.data.sources import manifest
from flood.estimation.cache import cached, digest
from flood.feh.pooling import Pooling
from flood.feh.pooling_error import PoolingError
from flood.files import cells, dataset, read_catchments
from flood.files.storage import PathLike, naming
from flood.kriging import Kriging, KrigingFit

FEWEST_GAUGES = 20  # to learn a model from, or to measure the error of pooling on
_NEEDED = ["qmed", "area", *CENTROIDS]


class Network:
    """The gauges that are suitable for QMED. There are none if the UK data cannot be had."""

    def __init__(self, stations: PathLike | pd.DataFrame | None, **options: str | None) -> None:
        self.notes: list[str] = []
        self.kriging = cache(self._kriging)
        if stations is None:
            self.name, table = _uk()
        elif isinstance(stations, pd.DataFrame):
            self.name, table = "a table of stations", stations
        else:
            self.name = cells.tidy(Path(stations).resolve().name)
            table = _from_path(Path(stations), options)
        self.synthetic = bool(table.attrs.get("synthetic"))
        if self.synthetic:
            self.name = "the SYNTHETIC network, which is made up"
        with naming(self.name):
            self.gauges = _usable(table)
            if self.gauges.empty and stations is not None:
                raise InputError("it has no gauge that is suitable for QMED")
        hashes = pd.util.hash_pandas_object(self.gauges).to_numpy().tobytes()
        self.version = digest([list(self.gauges), hashes])

    def __str__(self) -> str:
        size = len(self.gauges)
        return f"{self.name} ({size} gauges, {self.version[:12]})" if size else "none"

    def shared(self, descriptors: Iterable[str]) -> list[str]:
        """Keep the descriptors that most of the gauges have."""
        known = self.gauges.columns[self.gauges.notna().mean() > 0.5]
        return [name for name in descriptors if name in known]

    def _kriging(self, descriptors: tuple[str, ...]) -> KrigingFit:
        """Fit kriging on these descriptors, searching for its hyperparameters only once."""
        model = Kriging(descriptors)

        def search() -> list[float]:
            if sys.stderr.isatty():
                print(f"Learning from {len(self.gauges)} gauges, once only...", file=sys.stderr)
            return model.fit(self.gauges).hyperparameters.tolist()

        with naming(self.name):
            with recorded() as searching:
                found = cached(["kriging", self.version, model], search)
            with recorded() as gaps:
                fit = model.fit(self.gauges, hyperparameters=found)
        self.notes += gaps
        for caveat in searching:
            if caveat not in gaps:
                warn(caveat)
        return fit

    def pooling(
        self, edition: int, periods: pd.Index, sites: pd.DataFrame
    ) -> tuple[Pooling, Array]:
        """Return the pooling method and its `site_errors`, measuring those only once."""
        with recorded() as gaps:
            pooling = Pooling(self.gauges, edition)
            key = ["pooling", self.version, edition, periods.tolist()]
            errors = PoolingError(*cached(key, lambda: pooling.error_model(periods)))
        self.notes += gaps
        return pooling, errors.at(sites).to_numpy()


def _uk() -> tuple[str, pd.DataFrame]:
    try:
        data.download()
    except DataUnavailable as error:
        warn(f"there are no gauges, so only the published FEH equation is given: {error}")
        return "none", pd.DataFrame(columns=_NEEDED, dtype=float)
    table = _cached_table([manifest()], lambda: data.stations("current"))
    return "NRFA Peak Flow Dataset, version 14", table


def _from_path(path: Path, options: dict[str, str | None]) -> pd.DataFrame:
    with naming(path):
        content, source = dataset.content(path, options["encoding"])
        key = source["sha256"] or digest(content)
    return _cached_table([key, options], lambda: read_catchments(path, **options))


def _cached_table(key: list[object], read: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame(**cached(["stations", *key], lambda: read().to_dict("split")))


def _usable(table: pd.DataFrame) -> pd.DataFrame:
    require_unique_ids(table)
    if len(table):
        table = table.dropna(axis=1, how="all")
    if absent := [name for name in _NEEDED if name not in table]:
        raise InputError(f"it gives no {listed(absent)}; gauges need descriptors and flows")
    if "suitable" in table:
        table = table[table["suitable"].ne(False)]
    if (gaps := table[_NEEDED].isna().any(axis=1)).any():
        warn(f"left out station {listed(table.index[gaps])} for want of QMED, AREA or a centroid")
    table = table[~gaps].rename_axis("id")
    recorded_ratios = table.reindex(columns=["years", "lcv", "lskew"]).notna().all(axis=1)
    marked = table["pooling"].eq(True) if "pooling" in table else True
    return table.assign(pooling=recorded_ratios & marked, name=table.get("name", ""))
