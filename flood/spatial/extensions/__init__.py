"""What Muhammad (2018) left for future work, in its sections 4.7.1 and 5.2."""

from flood.spatial.extensions.additive_error import AdditiveSpatialError
from flood.spatial.extensions.dependence import DependenceFit
from flood.spatial.extensions.information import expected_information
from flood.spatial.extensions.mixed import MixedSpatialError
from flood.spatial.extensions.varying import VaryingSpatialError

__all__ = [
    "AdditiveSpatialError",
    "DependenceFit",
    "MixedSpatialError",
    "VaryingSpatialError",
    "expected_information",
]
