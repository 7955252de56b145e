"""Estimate a user's catchment: the readers, kriging and pooling, put together."""

from flood.estimation.estimator import estimate
from flood.estimation.result import Estimates

__all__ = ["Estimates", "estimate"]
