"""Kriging: a Gaussian process over catchment descriptors and space."""

from flood.kriging.model import Kriging, KrigingFit

__all__ = ["Kriging", "KrigingFit"]
