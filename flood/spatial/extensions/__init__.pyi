# The names that load on first use. Type checkers read this file, and so does __init__.py.
from .additive_error import AdditiveSpatialError as AdditiveSpatialError
from .dependence import DependenceFit as DependenceFit
from .information import expected_information as expected_information
from .mixed import MixedSpatialError as MixedSpatialError
from .varying import VaryingSpatialError as VaryingSpatialError
