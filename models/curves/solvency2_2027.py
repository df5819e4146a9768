"""Solvency II's extrapolation and volatility adjustment from 30 January 2027."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenarium.models.curves.curve import Curve, as_published
from scenarium.models.curves.log_linear import LogLinear
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, as_array, decay_integral, locate

APPLIES_FROM = dt.date(2027, 1, 30)
_PHASE_IN_YEARS = (2027, 2032)


def regulatory_alpha(currency: str, year: int, phase_in: bool) -> float:
    first, final = (0.70, 0.40) if currency.upper() == "SEK" else (0.20, 0.11)
    return round(float(np.interp(year, _PHASE_IN_YEARS, (first, final))), 6) if phase_in else final


def undertaking_adjustment(
    spread: float, sensitivity_ratio: float, country_spread: float = 0, debt_share: float = 0, factor: float = 1
) -> float:
    """The currency adjustment plus the macro one, in whole basis points. The spreads are risk-corrected."""
    weight = np.clip((country_spread * debt_share - 0.006) / 0.003, 0, 1)
    macro = max(country_spread - 1.3 * spread, 0) * weight if factor == 1 else 0
    return float(as_published(0.85 * np.clip(sensitivity_ratio, 0, 1) * (factor * spread + macro), decimals=4))


@dataclass(frozen=True, eq=False)
class Solvency2027(Curve):
    """`liquid` up to the first smoothing point; then the forward decays from the LLFR to ln(1 + UFR) at speed alpha."""

    liquid: LogLinear
    first_smoothing_point: float
    llfr: float  # the last liquid forward rate, continuously compounded
    ufr: float
    alpha: float
    first_weight: float  # of the first smoothing point in the LLFR
    weights: Mapping[float, float]

    @classmethod
    def extrapolating(
        cls, liquid: LogLinear, point: float, weights: Mapping[float, float], ufr: float, alpha: float
    ) -> "Solvency2027":
        """The nodes of `liquid` are the liquid maturities. Those beyond `point` act only through the LLFR."""
        nodes, maturities, shares = liquid.maturities, as_array(list(weights)), as_array(list(weights.values()))
        position = int(locate(nodes, point))
        if position < 0:
            raise ModelError(f"There is no quote at {point:g} years.", "Add it.", "first_smoothing_point")
        if np.any(locate(nodes, maturities) < position) or abs(shares.sum() - 1) > 1e-6:
            raise ModelError(
                "These weights do not fit the quotes.",
                f"They must add up to 1, on quoted maturities from {point:g} years on.",
                "llfr_weights",
            )
        at_point = locate(nodes, maturities) == position
        starts = np.where(at_point, np.r_[0.0, nodes][position], point)
        forwards = np.log(liquid.discount(starts) / liquid.discount(maturities)) / (maturities - starts)
        return cls(liquid, point, float(shares @ forwards), ufr, alpha, float(shares[at_point].sum()), weights)

    def with_volatility_adjustment(self, adjustment: float, from_rounded: bool = True) -> "Solvency2027":
        """It multiplies, unlike today's. The base curve starts from the rounded rates, a shocked one does not."""
        years = np.union1d(np.arange(1, self.first_smoothing_point), self.first_smoothing_point)
        rates = as_published(self.zero_rate(years)) if from_rounded else self.zero_rate(years)
        liquid = LogLinear(years, ((1 + rates) * (1 + adjustment)) ** -years)
        return replace(self, liquid=liquid, llfr=self.llfr + self.first_weight * np.log1p(adjustment))

    def discount(self, maturity: ArrayLike) -> Array:
        inside = np.minimum(as_array(maturity), self.first_smoothing_point)
        beyond, omega = as_array(maturity) - inside, np.log1p(self.ufr)
        accrued = omega * beyond + (self.llfr - omega) * decay_integral(self.alpha, beyond)
        return self.liquid.discount(inside) * np.exp(-accrued)

    def forward(self, maturity: ArrayLike) -> Array:
        beyond, omega = as_array(maturity) - self.first_smoothing_point, np.log1p(self.ufr)
        tail = omega + (self.llfr - omega) * np.exp(-self.alpha * np.maximum(beyond, 0))
        return np.where(beyond < 0, self.liquid.forward(maturity), tail)

    def describe(self) -> dict[str, Any]:
        return {
            "method": "solvency2_2027",
            "ufr": self.ufr,
            "alpha": self.alpha,
            "first_smoothing_point": self.first_smoothing_point,
            "llfr": float(self.llfr),
        }
