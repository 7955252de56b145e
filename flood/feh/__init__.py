"""The UK's standard method, from the Flood Estimation Handbook (FEH): QMED and pooling."""

from flood.feh.homogeneity import Heterogeneity
from flood.feh.pooling import Pooling, PoolingGroup
from flood.feh.qmed import FEH, FEHFit

__all__ = ["FEH", "FEHFit", "Heterogeneity", "Pooling", "PoolingGroup"]
