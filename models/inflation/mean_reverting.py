"""Real-world inflation that reverts to a mean (Rosspopoff, 2013)."""

from dataclasses import dataclass

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.inflation.model import INFLATION, InflationModel, InflationSimulator
from scenarium.models.laws import Law, OrnsteinUhlenbeck, Series
from scenarium.models.numerics import Array, decay_integral
from scenarium.models.ornstein_uhlenbeck import exact_steps, level_and_integral
from scenarium.models.parameters import historical
from scenarium.models.rates.gaussian_paths import affine_bond_prices
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.rates.model import Bonds, RatesModel, RatesPaths
from scenarium.models.scenario_set.scenarios import Grid


@dataclass(frozen=True, eq=False)
class MeanRevertingInflation(InflationModel):
    title = "Mean-reverting inflation"
    method = (
        "Inflation is an Ornstein-Uhlenbeck process that starts at the swaps' shortest break-even rate. It is drawn "
        "exactly with its integral, the log of the price index. The real short rate is the nominal one less "
        "inflation, and real bonds are Hull-White's formula in that rate, on today's real curve."
    )
    parameters = (
        historical("mean_reversion", 0, 10),
        historical("long_run_mean", -0.2, 0.5),
        historical("volatility", 0, 0.5),
        historical("pricing_mean_reversion", -0.5, 10),
        historical("pricing_volatility", 0, 0.2),
    )
    drivers = (f"{INFLATION}.rate",)
    has_deflator = False

    curve: Curve
    nominal: RatesModel
    mean_reversion: float
    long_run_mean: float
    volatility: float
    pricing_mean_reversion: float
    pricing_volatility: float

    @property
    def process(self) -> OrnsteinUhlenbeck:
        initial = float(self.nominal.curve.forward(0.0) - self.curve.forward(0.0))
        return OrnsteinUhlenbeck(self.mean_reversion, self.long_run_mean, self.volatility, initial)

    def simulator(self, grid: Grid, bonds: Bonds, nominal_private: int) -> InflationSimulator:
        return _Simulator(self, grid, bonds)

    def surprises(self, times: Array, end: float) -> Array:
        return np.exp(-self.mean_reversion * (end - times))[None, :, None] * self.volatility

    def zero_rate_loading(self, maturity: float) -> float:
        return float(decay_integral(self.pricing_mean_reversion, maturity)) / maturity

    def laws(self, times: Array) -> dict[Series, Law]:
        return {"log price index": self.process.integral_law(times)}


class _Simulator(InflationSimulator):
    def __init__(self, model: MeanRevertingInflation, grid: Grid, bonds: Bonds) -> None:
        self.process, self.grid, self.steps = model.process, grid, bonds.steps
        self.private_count = exact_steps(self.process, grid).private_count
        pricing = HullWhite(model.curve, model.pricing_mean_reversion, model.pricing_volatility)
        self.bond_terms = pricing.bond_terms(grid.times[bonds.steps], bonds.maturities)

    def run(self, drivers: Array, nominal_private: Array, private: Array, rates: RatesPaths) -> dict[str, Array]:
        inflation, log_index = (
            x[self.steps] for x in level_and_integral(self.process, self.grid, drivers[-1], private)
        )
        real_rate = rates.short_rate(self.steps) - inflation
        return {
            "cpi": np.exp(log_index).T,
            "real_zero_coupon_price": affine_bond_prices(*self.bond_terms, real_rate[None]),
        }
