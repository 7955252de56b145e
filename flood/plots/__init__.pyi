# The names that load on first use. Type checkers read this file, and so does __init__.py.
from .curves import density as density
from .curves import partial_effects as partial_effects
from .frequency import frequency_curve as frequency_curve
from .frequency import probability_plot as probability_plot
from .frequency import qq_plot as qq_plot
from .maps import gauge_map as gauge_map
from .maps import neighbour_map as neighbour_map
from .path import lasso_path as lasso_path
from .style import GREY as GREY
from .style import label as label
from .style import use_style as use_style
