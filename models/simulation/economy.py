"""The calibrated models of a run, together."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import numpy as np

from scenarium.models.assets.funds import CASH, Fund
from scenarium.models.assets.model import AssetModel
from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.inflation.brennan_xia import BrennanXiaInflation
from scenarium.models.inflation.model import InflationModel
from scenarium.models.inflation.risk import REAL_BONDS, Inflation
from scenarium.models.numerics import Array
from scenarium.models.rates.brennan_xia import BrennanXia
from scenarium.models.rates.model import RatesModel
from scenarium.models.risk import Risk
from scenarium.models.scenario_set.scenarios import Grid, Layout
from scenarium.models.simulation.correlation import Correlations
from scenarium.models.simulation.real_world import RiskPremia


@dataclass(frozen=True, eq=False)
class Asset:
    model: AssetModel | Fund
    income: Curve  # discounts at the income yield
    # From `tail_start` on, volatility is multiplied by `tail_scale`, to meet a long-term target.
    tail_start: float = 0.0
    tail_scale: float = 1.0

    def scale_at(self, times: Array) -> Array:
        return np.where(times > self.tail_start, self.tail_scale, 1.0)

    def mean_volatility(self, grid: Grid) -> Array:
        """By step."""
        assert isinstance(self.model, AssetModel)
        return self.scale_at(grid.middles) * self.model.mean_volatility(grid.middles)


@dataclass(frozen=True, eq=False)
class Economy:
    rates: RatesModel
    assets: Mapping[str, Asset]
    correlations: Correlations
    inflation: InflationModel | None = None
    premia: RiskPremia | None = None  # None under the risk-neutral measure
    other_risks: tuple[Risk, ...] = ()

    def __post_init__(self) -> None:
        if isinstance(self.rates, BrennanXia):
            object.__setattr__(self, "inflation", BrennanXiaInflation.of(self.rates))

    @cached_property
    def risks(self) -> tuple[Risk, ...]:
        """In the order of the correlation matrix, where their drivers follow the assets'."""
        if self.inflation:
            return Inflation(self.inflation.curve, self.inflation), *self.other_risks
        return *[Inflation(None)] * self.rates.has_inflation, *self.other_risks

    @cached_property
    def brief(self) -> "Economy":
        """With the same rates, assets and funds, for a caller that reads no group of the store."""
        return replace(self, other_risks=tuple(risk.brief() for risk in self.other_risks)) if self.other_risks else self

    def brief_but(self, names: Collection[str]) -> "Economy":
        """For a caller that reads the groups of these models, such as `credit.corporate` or `USD.credit.banks`."""
        if not names:
            return self.brief
        return replace(self, other_risks=tuple(risk.brief_but(names) for risk in self.other_risks))

    @property
    def has_deflator(self) -> bool:
        return self.premia is None or self.rates.has_deflator

    def layout(self, times: Array, maturities: Array) -> Layout:
        groups = tuple(group for risk in self.risks for group in risk.groups)
        absent = ["deflator"] * (not self.has_deflator) + [REAL_BONDS] * (not self.rates.has_real_bonds)
        return Layout(times, maturities, tuple(self.assets), groups, frozenset(absent))

    def income_yields(self, times: Array) -> Array:
        """By (date, asset), over the period that ends then, where they are not random."""
        found = np.empty((len(times), len(self.assets)))
        for column, asset in enumerate(self.assets.values()):
            yields = -np.diff(np.log(asset.income.discount(times))) / np.diff(times)
            found[:, column] = np.r_[yields[0], yields] + 0.0
        return found

    def drifts(self, grid: Grid) -> Array:
        """Of the drivers in the real world, by (driver, step). A price of risk that depends on a state is left out."""
        premia, names = self.premia or RiskPremia(), self.correlations.names
        drifts = premia.priced_drifts(self.correlations, grid)
        drifts[: len(self.rates.prices_of_risk)] += self.rates.prices_of_risk[:, None]
        for name in premia.excess_returns:
            drifts[names.index(name)] = premia.asset_drift(name, self.assets[name].mean_volatility(grid), grid)
        for risk in (risk for risk in self.risks if risk.drivers):
            drifts[[names.index(name) for name in risk.drivers]] += risk.drifts(grid)
        return drifts

    @cached_property
    def driven(self) -> dict[str, AssetModel]:
        """The assets that have a driver, in the order of the correlation matrix."""
        return {name: asset.model for name, asset in self.assets.items() if isinstance(asset.model, AssetModel)}

    @cached_property
    def funds(self) -> dict[str, Fund]:
        """Each after the funds that it holds."""
        funds = {name: asset.model for name, asset in self.assets.items() if isinstance(asset.model, Fund)}
        return {name: funds[name] for name in holding_order({n: f.holdings for n, f in funds.items()}) if name in funds}


def holding_order(holdings: Mapping[str, Mapping[str, float]]) -> list[str]:
    try:
        return [name for name in TopologicalSorter(holdings).static_order() if name != CASH]
    except CycleError as error:
        raise ModelError(f"A fund holds itself: {' in '.join(error.args[1])}.", "Break the circle.", "assets") from None
