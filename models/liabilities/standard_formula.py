"""Aggregation of the standard formula's charges, and the risk margin (Delegated Regulation (EU) 2015/35)."""

from collections.abc import Mapping

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.liabilities.decrements import LifeShock
from scenarium.models.numerics import Array, as_array

# Articles 137 to 143.
LIFE_SHOCKS = {
    "mortality": LifeShock(mortality=1.15),
    "longevity": LifeShock(mortality=0.8),
    "expense": LifeShock(expense=1.1, expense_inflation=0.01),
    "lapse_up": LifeShock(lapse=1.5),
    "lapse_down": LifeShock(lapse=0.5),
    "mass_lapse": LifeShock(mass_lapse=0.4),
    "catastrophe": LifeShock(catastrophe=0.0015),
}
# Article 136: mortality, longevity, expense, lapse, catastrophe.
_LIFE = as_array(
    [
        [1, -0.25, 0.25, 0, 0.25],
        [-0.25, 1, 0.25, 0.25, 0],
        [0.25, 0.25, 1, 0.5, 0.25],
        [0, 0.25, 0.5, 1, 0.25],
        [0.25, 0, 0.25, 0.25, 1.0],
    ]
)


def _aggregated(charges: list[float], correlation: Array) -> float:
    return float(np.sqrt(as_array(charges) @ correlation @ as_array(charges)))


def _pair(first: float, second: float, correlation: float) -> float:
    return _aggregated([first, second], np.array([[1, correlation], [correlation, 1]]))


def market_charges(losses: Mapping[str, float]) -> dict[str, float]:
    """Articles 164, 168 and 188. A gain is no charge. Each currency counts by its worse direction."""
    up, down, first, second, land, spread = (
        max(losses.get(name, 0.0), 0.0)
        for name in ("rates_up", "rates_down", "equity_type_1", "equity_type_2", "property", "spread_up")
    )
    codes = [name.removeprefix("currency_down_") for name in losses if name.startswith("currency_down_")]
    currency = sum((max(losses.get(f"currency_up_{c}", 0.0), losses[f"currency_down_{c}"], 0.0) for c in codes), 0.0)
    charges = {"interest": max(up, down), "equity": _pair(first, second, 0.75), "property": land}
    charges |= {"spread": spread, "currency": currency}
    link = 0.0 if up > down else 0.5
    matrix = [
        [1, link, link, link, 0.25],
        [link, 1, 0.75, 0.75, 0.25],
        [link, 0.75, 1, 0.5, 0.25],
        [link, 0.75, 0.5, 1, 0.25],
        [0.25, 0.25, 0.25, 0.25, 1],
    ]
    return charges | {"market": _aggregated(list(charges.values()), as_array(matrix))}


def life_charge(losses: Mapping[str, float]) -> float:
    lapse = max(losses["lapse_up"], losses["lapse_down"], losses["mass_lapse"])
    charges = (losses["mortality"], losses["longevity"], losses["expense"], lapse, losses["catastrophe"])
    return _aggregated([max(charge, 0.0) for charge in charges], _LIFE)


def basic_requirement(market: float, life: float) -> float:
    return _pair(market, life, 0.25)


def risk_margin(requirements: Array, basic: Curve, rules: int) -> float:
    """`requirements` are those at the start of years 0, 1, ..."""
    years = np.arange(len(requirements))
    cost = 0.0475 * np.maximum(0.96**years, 0.5) if rules == 2027 else 0.06
    return float(np.sum(cost * requirements * basic.discount(years + 1.0)))
