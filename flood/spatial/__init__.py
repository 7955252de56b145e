"""Spatial autoregressions, with their weights, diagnostics and choice of terms."""

from flood.spatial.autoregression import SpatialError, SpatialLag
from flood.spatial.autoregression_fit import SpatialFit
from flood.spatial.selection.path import SelectionFit
from flood.spatial.weights import Weights

__all__ = ["SelectionFit", "SpatialError", "SpatialFit", "SpatialLag", "Weights"]
