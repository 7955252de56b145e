"""The distributions that ``errors=`` can name."""

from flood.spatial.innovations.heavy_tails import GeneralisedError, StudentT
from flood.spatial.innovations.normal import Innovations, Normal
from flood.spatial.innovations.skew_normal import SkewNormal

FAMILIES: dict[str, Innovations] = {
    "normal": Normal(),
    "skew-normal": SkewNormal(),
    "generalised-error": GeneralisedError(),
    "student-t": StudentT(),
}
