"""The standard formula's interest-rate shocks, under both sets of rules, and a shift of the user's own."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from scenarium.models.curves.curve import PUBLISHED_MATURITIES, Curve, as_published
from scenarium.models.curves.log_linear import LogLinear
from scenarium.models.curves.solvency2_2027 import Solvency2027
from scenarium.models.numerics import Array, as_array

Direction = Literal["rates_up", "rates_down"]

# Delegated Regulation (EU) 2015/35, Articles 166 and 167: per cent of the rate, at 1 to 20 years and at 90.
_RELATIVE_2015 = {
    "rates_up": (70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20),
    "rates_down": (75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20),
}
_LEAST_RISE = 0.01

# From 2027: per cent of the rate at 1 to 50 years and at 90; then basis points at 1 to 50 years and at 60.
_RELATIVE_2027 = {
    "rates_up": (61, 53, 49, 46, 45, 41, 37, 34, 32, 30, 30, 30, 30, 29, 28, 28, 27, 26, 26, 25, 25, 24, 24, 23, 22,
                 22, 21, 21, 20, 20, 20, 20, 20, 20, 20, 20, 21, 21, 21, 21, 21, 21, 21, 21, 21, 21, 21, 21, 21, 21,
                 20),
    "rates_down": (58, 51, 44, 40, 40, 38, 37, 38, 39, 40, 41, 42, 43, 44, 45, 47, 48, 49, 49, 50, 49, 50, 51, 51, 52,
                   52, 53, 53, 53, 53, 53, 53, 54, 54, 54, 54, 55, 55, 56, 57, 57, 58, 59, 61, 62, 62, 63, 64, 64, 65,
                   20),
}  # fmt: skip
_ABSOLUTE_2027 = {
    "rates_up": (214, 186, 172, 161, 158, 144, 130, 119, 112, 105, 105, 105, 105, 102, 98, 98, 95, 91, 91, 88, 87, 85,
                 82, 80, 78, 76, 74, 72, 70, 69, 70, 71, 71, 71, 71, 72, 72, 72, 73, 73, 74, 74, 75, 75, 75, 75, 75, 74,
                 74, 73, 0),
    "rates_down": (116, 99, 83, 74, 71, 67, 63, 62, 61, 61, 60, 60, 59, 58, 57, 56, 55, 54, 52, 50, 49, 49, 48, 48, 47,
                   46, 45, 44, 42, 41, 40, 39, 37, 36, 35, 34, 33, 32, 31, 30, 29, 28, 27, 26, 25, 23, 22, 21, 19, 18,
                   0),
}  # fmt: skip
_FLOOR_2027 = (7, 20), (-0.0125, -0.00893)
_UFR_MOVE_2027 = 0.0015


def _at(maturities: Array, table: tuple[int, ...], last: int) -> Array:
    return np.asarray(np.interp(maturities, [*range(1, len(table)), last], table))


def _through(rates: Array) -> LogLinear:
    return LogLinear(PUBLISHED_MATURITIES, (1 + rates) ** -PUBLISHED_MATURITIES)


def shocked_2015(basic: Curve, adjusted: Curve, direction: Direction) -> LogLinear:
    """The rounded basic rates are shocked at all 150 maturities. What the adjustment adds to them is not."""
    rates, with_adjustment = (as_published(curve.zero_rate(PUBLISHED_MATURITIES)) for curve in (basic, adjusted))
    share = _at(PUBLISHED_MATURITIES, _RELATIVE_2015[direction], 90) / 100
    up = direction == "rates_up"
    move = np.maximum(_LEAST_RISE, share * np.abs(rates)) if up else -share * np.maximum(rates, 0)
    return _through(as_published(with_adjustment + move))


def extrapolated_2027(basic: Solvency2027, adjustment: float, direction: Direction) -> Solvency2027:
    """The liquid rates are shocked and extrapolated again. This is before rounding and the floor."""
    sign, nodes = 1 if direction == "rates_up" else -1, basic.liquid.maturities

    def shocked(maturities: Array) -> LogLinear:
        share, points = _at(maturities, _RELATIVE_2027[direction], 90), _at(maturities, _ABSOLUTE_2027[direction], 60)
        rates = basic.liquid.zero_rate(maturities) * (1 + sign * share / 100) + sign * points / 1e4
        return LogLinear(maturities, (1 + rates) ** -maturities)

    ufr = basic.ufr + sign * _UFR_MOVE_2027
    curve = Solvency2027.extrapolating(shocked(nodes), basic.first_smoothing_point, basic.weights, ufr, basic.alpha)
    curve = replace(curve, liquid=shocked(np.union1d(nodes, np.arange(1, nodes[-1]))))
    return curve.with_volatility_adjustment(adjustment, from_rounded=False) if adjustment else curve


def shocked_2027(basic: Solvency2027, adjustment: float, direction: Direction) -> LogLinear:
    rates = as_published(extrapolated_2027(basic, adjustment, direction).zero_rate(PUBLISHED_MATURITIES))
    floor = np.interp(PUBLISHED_MATURITIES, *_FLOOR_2027) if direction == "rates_down" else -np.inf
    return _through(np.maximum(rates, floor))


@dataclass(frozen=True, eq=False)
class Shifted(Curve):
    """Annual zero rates plus a shift that is linear between its maturities, and flat outside them."""

    base: Curve
    maturities: Array
    shifts: Array

    def _relative(self, maturity: Array) -> Array:
        return np.asarray(np.interp(maturity, self.maturities, self.shifts) / (1 + self.base.zero_rate(maturity)))

    def discount(self, maturity: ArrayLike) -> Array:
        return self.base.discount(maturity) * (1 + self._relative(as_array(maturity))) ** -as_array(maturity)

    def forward(self, maturity: ArrayLike) -> Array:
        maturity = as_array(maturity)
        forward, rate, relative = self.base.forward(maturity), self.base.zero_rate(maturity), self._relative(maturity)
        slopes = np.r_[0, np.diff(self.shifts) / np.diff(self.maturities), 0]
        tilt = maturity * slopes[np.searchsorted(self.maturities, maturity, "right")] / (1 + rate)
        return forward + (np.log1p(relative) + (tilt - relative * (forward - np.log1p(rate))) / (1 + relative))

    def describe(self) -> dict[str, Any]:
        return {"method": "shifted"}
