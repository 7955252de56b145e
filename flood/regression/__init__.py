"""Regression with no spatial term: least squares, additive models and regional GLS."""

from flood.regression.additive import Additive, AdditiveFit
from flood.regression.linear import LeastSquaresFit, Linear
from flood.regression.regional_gls import RegionalGLS, RegionalGLSFit

__all__ = ["Additive", "AdditiveFit", "LeastSquaresFit", "Linear", "RegionalGLS", "RegionalGLSFit"]
