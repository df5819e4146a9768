"""Currency options: from quotes by delta, in the pair's terms, to strikes on the home price of a foreign unit."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri

from scenarium.models.currency.views import exchange_rate
from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, Indices
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.scenario_set.scenarios import Scenarios

# A quote's place in the smile is its call's delta, roughly: a 25-delta put stands at 0.75.
AT_THE_MONEY = 0.5
_FAR = 12.0  # deviations


@dataclass(frozen=True, eq=False)
class CurrencyOptions(EquityOptions):
    """On the exchange rate over its spot. `asset` is the foreign currency's code, and `income` its curve."""

    delta: Array

    def terms(self) -> dict[str, Array]:
        return {"maturity": self.maturity, "call_delta": self.delta}

    def underlying(self, scenarios: Scenarios, dates: Indices, maturity: Array) -> Array:
        rate = exchange_rate(scenarios, self.asset)
        return rate[:, dates] / rate[:, :1]


@dataclass(frozen=True)
class DeltaConvention:
    is_inverted: bool  # the pair is foreign units for one home unit, as EURUSD is for a euro insurer
    spot_delta_until: float = 1.0
    premium_adjusted: bool = False


def strike_over_forward(place: float, deviation: float, discount: float, premium_adjusted: bool) -> float:
    """In the pair's terms. `discount` is the first currency's for a spot delta, and 1 for a forward delta."""
    if place == AT_THE_MONEY:
        return float(np.exp((-1 if premium_adjusted else 1) * deviation**2 / 2))
    sign, size = (1.0, place / discount) if place < AT_THE_MONEY else (-1.0, (1 - place) / discount)
    if premium_adjusted:
        return _adjusted_strike(sign, size, deviation)
    if size >= 1:
        raise _no_strike()
    return float(np.exp(-sign * ndtri(size) * deviation + deviation**2 / 2))


def _adjusted_strike(sign: float, size: float, deviation: float) -> float:
    """The delta is (K / F) N(sign d2), solved for d2. A call's rises and then falls; it takes the higher strike."""

    def log_strike(d2: float) -> float:
        return -deviation * (d2 + deviation / 2)

    def gap(d2: float) -> float:
        return float(log_strike(d2) + log_ndtr(sign * d2) - np.log(size))

    def slope(d2: float) -> float:
        return float(np.exp(-d2 * d2 / 2) / np.sqrt(2 * np.pi) - deviation * ndtr(d2))

    last = brentq(slope, -deviation, _FAR) if sign > 0 else _FAR
    if gap(-_FAR) * gap(last) > 0:
        raise _no_strike()
    return float(np.exp(log_strike(brentq(gap, -_FAR, last, xtol=1e-14))))


def _no_strike() -> ModelError:
    return ModelError("No strike has one of the quoted deltas.", "Check the volatilities, and the deltas' convention.")


def options_by_delta(
    code: str, curves: tuple[Curve, Curve], convention: DeltaConvention, quotes: tuple[Array, Array, Array, Array]
) -> CurrencyOptions:
    """`curves` are the home and the foreign one; `quotes` are maturities, places, volatilities and weights."""
    (home, foreign), (maturity, delta, volatility, weight) = curves, quotes
    first = home if convention.is_inverted else foreign
    discounts = np.where(maturity <= convention.spot_delta_until + 1e-9, first.discount(maturity), 1.0)
    terms = zip(delta, volatility * np.sqrt(maturity), discounts, strict=True)
    relative = np.array([strike_over_forward(*each, convention.premium_adjusted) for each in terms])
    forward = foreign.discount(maturity) / home.discount(maturity)
    moneyness = forward / relative if convention.is_inverted else forward * relative
    return CurrencyOptions(code, home, foreign, maturity, moneyness, volatility, weight, delta)
