"""A fund of indexed coupon bonds. `models/inflation/fund.py` prices them."""

from dataclasses import dataclass, replace

import numpy as np

from scenarium.models.assets.funds import BondFund, FundInputs, given_parameter, whole_steps
from scenarium.models.numerics import Array
from scenarium.models.rates.model import Bonds
from scenarium.models.scenario_set.scenarios import Grid


@dataclass(frozen=True, kw_only=True)
class IndexedBondFund(BondFund):
    title = "Indexed bond fund"
    method = (
        "At every step the fund sells its bond and buys a new issue of the original maturity. Yearly coupons and the "
        "principal follow the price index from a lag before the issue to a lag before the payment, and the principal "
        "is at least the floor. The floor and the lag are priced in the inflation model. Coupons are reinvested."
    )
    parameters = (
        *BondFund.parameters,
        given_parameter("floor", 0, 2, default=1.0),
        given_parameter("lag_months", 0, 24, default=0.0),
        given_parameter("past_inflation", -0.2, 1, default=0.0),
    )

    floor: float = 1.0  # as a share of par
    lag_months: float = 0.0
    past_inflation: float = 0.0  # a year, continuously compounded, over the lag before the valuation date

    @property
    def risk(self) -> str:
        return "inflation"

    @property
    def lag(self) -> float:
        return self.lag_months / 12

    def bonds(self, grid: Grid) -> list[Bonds]:
        """Those that mature with the payments; then, with a lag, those that mature when the index is fixed."""
        paid = super().bonds(grid)
        if not self.lag:
            return paid
        whole_steps(self.lag, grid, "lag (lag_months / 12)")
        return [*paid, *(Bonds(each.steps, np.maximum(each.maturities - self.lag, 0)) for each in paid)]

    def growth(self, inputs: FundInputs) -> Array:
        return super().growth(replace(inputs, bonds=inputs.bonds[:2]))
