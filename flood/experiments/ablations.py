"""Kriging with one part taken away or added, to show what each part is worth."""

from dataclasses import dataclass, replace

import pandas as pd

from flood.core.errors import InputError
from flood.kriging import Kriging
from flood.kriging.components import Components, components
from flood.kriging.descriptors import Descriptors
from flood.kriging.features import Features


@dataclass(frozen=True)
class Ablated(Kriging):
    """Kriging `without` a kernel, or without the ``"trends"`` in its amplitudes and ranges."""

    without: str = "river"

    def _components(self, features: Features, unit: float) -> Components:
        kernels, nugget = components(features, unit, river=self.without != "river")
        if self.without == "trends":
            level = (replace(kernel, sd=replace(kernel.sd, features=())) for kernel in kernels)
            kernels = tuple(
                replace(k, reach=k.reach and replace(k.reach, features=())) for k in level
            )
        elif self.without not in ("similar", "local", "regional", "river"):
            raise InputError(f"kriging has no part called {self.without!r}")
        return Components(tuple(k for k in kernels if k.name != self.without), nugget)


@dataclass(frozen=True)
class _MoreDescriptors(Descriptors):
    extra: tuple[str, ...]

    def __call__(self, sites: pd.DataFrame) -> pd.DataFrame:
        return super().__call__(sites).join(sites[list(self.extra)].reset_index(drop=True))


@dataclass(frozen=True)
class Extended(Kriging):
    """Kriging whose measure of similarity also takes in some `extra` columns, as they stand."""

    extra: tuple[str, ...] = ()

    def _descriptors(self, stations: pd.DataFrame) -> Descriptors:
        return _MoreDescriptors(super()._descriptors(stations).columns, self.extra)
