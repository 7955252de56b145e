"""The gauging networks, their flow records, and a synthetic stand-in for both."""

from flood.data.networks import stations
from flood.data.series import annual_maxima, coastline, daily_flow
from flood.data.sources import available, download
from flood.data.supplements import daily_gauges

__all__ = [
    "annual_maxima",
    "available",
    "coastline",
    "daily_flow",
    "daily_gauges",
    "download",
    "stations",
]
