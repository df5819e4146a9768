"""Credit default swaps: quarterly premiums, default in the middle of a period, and recovery of face value."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from scenarium.models.credit.cirpp_curves import StepRate, by_maturity, hazard_through
from scenarium.models.credit.model import CdsQuotes
from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.numerics import SAME_TIME, Array

_PERIOD = 0.25
_HIGHEST_HAZARD = 20.0
_ROUNDING = 1e-14


def cds_spreads(curve: Curve, survival: Callable[[Array], Array], recovery: float, maturities: Array) -> Array:
    """Par spreads. A maturity that is no whole number of quarters has a short first period."""
    spreads = []
    for maturity in maturities:
        dates = np.r_[0, np.arange(maturity, SAME_TIME, -_PERIOD)[::-1]]
        alive, periods = survival(dates), np.diff(dates)
        defaults = -np.diff(alive) * curve.discount(dates[1:] - periods / 2)
        annuity = (periods * (curve.discount(dates[1:]) * alive[1:] + defaults / 2)).sum()
        spreads.append((1 - recovery) * defaults.sum() / annuity)
    return np.array(spreads)


def hazard_from_cds(name: str, curve: Curve, quotes: CdsQuotes, recovery: float) -> StepRate:
    maturities, spreads = by_maturity(quotes.maturity, quotes.spread, "cds")
    levels: list[float] = []

    def excess(level: float) -> float:
        piece = len(levels)
        hazard = StepRate(tuple(maturities[:piece]), (*levels, level))
        return float(cds_spreads(curve, hazard.discount, recovery, maturities[piece : piece + 1])[0] - spreads[piece])

    for maturity, spread in zip(maturities, spreads, strict=True):
        refused = f"No default rate gives the CDS spread of {name} at {maturity:g} years, {spread * 1e4:.4g} bp"
        if (least := excess(0)) > _ROUNDING:
            raise ModelError(
                f"{refused}: with no default since the quote before, it would be {(least + spread) * 1e4:.4g} bp.",
                "Correct or remove this quote or the one before.",
                "cds",
            )
        if excess(_HIGHEST_HAZARD) < 0:
            raise ModelError(
                f"{refused}: it is more than the protection can be worth.",
                "Check the spread and its unit, or lower the recovery.",
                "cds",
            )
        levels.append(brentq(excess, 0, _HIGHEST_HAZARD, xtol=1e-14) if least < 0 else 0.0)
    return hazard_through(maturities, np.cumsum(np.diff(maturities, prepend=0) * levels))
