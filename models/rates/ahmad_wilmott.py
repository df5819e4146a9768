"""Ahmad and Wilmott's real-world short rate, with Hull-White's bond formula (Rosspopoff, 2013)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.laws import Law, Series
from scenarium.models.numerics import Array, Indices, decay_integral
from scenarium.models.parameters import Parameter, Values, historical, scalar
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates.ahmad_wilmott_process import AhmadWilmottProcess
from scenarium.models.rates.gaussian_paths import affine_bond_prices
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.rates.model import Bonds, RatesModel, RatesPaths, RatesSetup, RatesSimulator
from scenarium.models.response import Response, Shocks
from scenarium.models.scenario_set import substeps
from scenarium.models.scenario_set.scenarios import Grid

# The step's bias is of the order of its length, and shows near zero when the volatility does not fade there.
_STEPS_PER_YEAR = 48


@dataclass(frozen=True, eq=False)
class AhmadWilmott(RatesModel):
    title = "Ahmad-Wilmott"
    method = (
        "With x the short rate plus the shift, dx = u(x) dt + v x^b dW, where u makes x log-normal in the long run. "
        "Steps of at most a week are implicit, so x cannot reach zero. Bonds are Hull-White's formula in the short "
        "rate, on today's curve. The model has no deflator, so it prices nothing."
    )
    parameters = (
        historical("volatility", 0.0001, 5),
        historical("elasticity", -1, 3),
        historical("median_rate", -0.1, 0.5),
        historical("log_variance", 0.001, 10),
        historical("shift", 0, 0.2, default=0.0),
        Parameter("pricing_mean_reversion", valid=(-0.5, 10), bounds=(-0.1, 1), starts=(0, 0.1)),
        Parameter("pricing_volatility", valid=(0, 0.2), bounds=(0.0001, 0.1), starts=(0.004, 0.014)),
    )
    has_deflator = False

    curve: Curve
    volatility: float
    elasticity: float
    median_rate: float
    log_variance: float
    shift: float
    pricing_mean_reversion: float
    pricing_volatility: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if (lowest := min(float(self.curve.forward(0.0)), self.median_rate)) + self.shift <= 0:
            cause = f"Today's short rate, or the median, is {lowest:.2%}, and the model stays above minus the shift."
            raise ModelError(cause, "Raise the shift.", "parameters.shift")

    @classmethod
    def build(cls, values: Values, setup: RatesSetup) -> Self:
        return cls(setup.curve, **{name: scalar(value) for name, value in values.items()})

    @cached_property
    def process(self) -> AhmadWilmottProcess:
        initial, median = float(self.curve.forward(0.0)) + self.shift, self.median_rate + self.shift
        return AhmadWilmottProcess(self.volatility, self.elasticity, median, self.log_variance, initial)

    @property
    def pricing(self) -> HullWhite:
        return HullWhite(self.curve, self.pricing_mean_reversion, self.pricing_volatility)

    def swaption_prices(self, quotes: Swaptions) -> Array:
        return self.pricing.swaption_prices(quotes)

    def bond_volatility(self, times: Array, maturity: float) -> Array:
        return self.pricing.bond_volatility(times, maturity)

    def simulator(self, grid: Grid, requests: Sequence[Bonds]) -> RatesSimulator:
        return self.pricing.simulator(grid, requests)

    def real_world_simulator(self, grid: Grid, requests: Sequence[Bonds], premium: float | None) -> RatesSimulator:
        return _Simulator(self, grid, requests)

    def real_world_response(self, shocks: Shocks, maturity: float, premium: float | None) -> Response:
        loading = decay_integral(self.pricing_mean_reversion, maturity) / maturity
        mean, size = loading * self.process.response(shocks.times, shocks.lags)[..., None]
        return Response(mean, size)

    def laws(self, times: Array) -> dict[Series, Law]:
        return {"short rate": self.process.law(times, less=self.shift)}


class _Simulator(RatesSimulator):
    def __init__(self, model: AhmadWilmott, grid: Grid, requests: Sequence[Bonds]) -> None:
        self.model, self.grid, self.requests = model, grid, requests
        self.substeps = -(-_STEPS_PER_YEAR // grid.steps_per_year)
        self.private_count = self.substeps if self.substeps > 1 else 0
        self.bond_terms = [model.pricing.bond_terms(grid.times[bonds.steps], bonds.maturities) for bonds in requests]

    def run(self, drivers: Array, private: Array) -> "_Paths":
        step = self.grid.step / self.substeps
        rates = self.model.process.paths(step, substeps.refine(drivers, private, self.substeps)[0]) - self.model.shift
        integral = step * (np.cumsum(rates, axis=0) - (rates + rates[0]) / 2)
        return _Paths(self, rates[:: self.substeps], integral[:: self.substeps])


@dataclass(frozen=True, eq=False)
class _Paths(RatesPaths):
    simulator: _Simulator
    rates: Array
    integral: Array

    def log_cash(self, steps: Indices) -> Array:
        return self.integral[steps]

    def short_rate(self, steps: Indices) -> Array:
        return self.rates[steps]

    def bond_prices(self, request: int) -> Array:
        steps = self.simulator.requests[request].steps
        return affine_bond_prices(*self.simulator.bond_terms[request], self.rates[None, steps])
