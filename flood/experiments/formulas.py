"""The longer formulas of Muhammad (2018), with their terms in its order."""

from flood.feh.editions import FEH_FORMULA

_SIX_MORE = ("propwet", "dpsbar", "fpext", "rmed_1d", "sprhost", "ldp")
_NINE_MORE = "altbar + aspbar + aspvar + dplbar + rmed_1h + rmed_2d + saar4170 + fploc + fpdbar"

# Equation 3.18, and the same with logarithms of the six further descriptors.
TEN_FORMULA = " + ".join([FEH_FORMULA, *_SIX_MORE])
TEN_LOG_FORMULA = " + ".join([FEH_FORMULA, *(f"log({name})" for name in _SIX_MORE)])
# Equation 4.1.
NINETEEN_FORMULA = f"{TEN_FORMULA} + {_NINE_MORE}"
