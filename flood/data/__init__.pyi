# The names that load on first use. Type checkers read this file, and so does __init__.py.
from . import sources as sources
from .networks import stations as stations
from .series import annual_maxima as annual_maxima
from .series import coastline as coastline
from .series import daily_flow as daily_flow
from .sources import available as available
from .sources import download as download
from .supplements import daily_gauges as daily_gauges
