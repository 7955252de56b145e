# The names that load on first use. Type checkers read this file, and so does __init__.py.
from .gev import GEVFit as GEVFit
from .gev import JointGEVFit as JointGEVFit
from .gev import fit_gev as fit_gev
from .gev import gev_quantile as gev_quantile
from .glo import GLOFit as GLOFit
from .glo import fit_glo as fit_glo
from .glo import return_period as return_period
from .growth import growth_curve as growth_curve
from .records import by_year as by_year
from .records import l_moments as l_moments
from .records import record_statistics as record_statistics
from .regional import concurrent_years as concurrent_years
from .regional import cross_correlations as cross_correlations
from .regional import log_pearson as log_pearson
from .selection import Selection as Selection
from .selection import choose_distribution as choose_distribution
from .trend import mann_kendall as mann_kendall
