"""The assets of Wilkie's model. Like funds they have no driver of their own: the rates model makes their returns."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scenarium.models.assets.funds import Fund, FundInputs
from scenarium.models.curves import Curve
from scenarium.models.laws import Law
from scenarium.models.numerics import Array
from scenarium.models.rates.model import RatesModel, RatesPaths
from scenarium.models.rates.wilkie import PERPETUAL_BOND, SHARE, Wilkie
from scenarium.models.rates.wilkie_laws import Laws, law_on_nodes, share_income_law


@dataclass(frozen=True, kw_only=True)
class WilkieAsset(Fund):
    parameters = ()
    takes_holdings = False
    has_deflator = False
    holding: ClassVar[str]

    def growth(self, inputs: FundInputs) -> Array:
        assert inputs.rates
        return inputs.rates.holding(self.holding).growth / inputs.cash_growth

    def income_yield(self, rates: RatesPaths) -> Array:
        return rates.holding(self.holding).income_yield

    def income_law(self, rates: RatesModel, years: int) -> Law:
        assert isinstance(rates, Wilkie)
        return self._income_law(Laws(rates, years))

    @abstractmethod
    def _income_law(self, laws: Laws) -> Law: ...


@dataclass(frozen=True, kw_only=True)
class WilkieShare(WilkieAsset):
    title = "Wilkie's share"
    method = (
        "A share costs its dividend over the dividend yield, both of which the rates model gives. The dividend is "
        "paid at the end of the year, and reinvested."
    )
    holding = SHARE

    def _income_law(self, laws: Laws) -> Law:
        return share_income_law(laws)


@dataclass(frozen=True, kw_only=True)
class PerpetualBond(WilkieAsset):
    title = "Perpetual bond"
    method = "The bond costs its coupon over Wilkie's long yield. The coupon is paid yearly, and reinvested."
    holding = PERPETUAL_BOND

    def instant_change(self, holdings: float, before: Curve, after: Curve) -> float:
        """The forward rate of Wilkie's curve ends at the long yield."""
        old, new = (np.expm1(curve.forward(np.inf)) for curve in (before, after))
        return float(old / new - 1)

    def _income_law(self, laws: Laws) -> Law:
        return law_on_nodes(*laws.long_yield_nodes())
