"""Kriging: a Gaussian process over catchment descriptors and space."""

from flood.kriging.daily import KrigingWithDaily
from flood.kriging.model import Kriging
from flood.kriging.prediction import KrigingFit

__all__ = ["Kriging", "KrigingFit", "KrigingWithDaily"]
