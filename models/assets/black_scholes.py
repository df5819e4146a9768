"""An asset whose return over cash is log-normal."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from scenarium.models import piecewise
from scenarium.models.assets.model import AssetInputs, AssetModel, AssetSetup
from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.laws import Law
from scenarium.models.numerics import Array, kernel
from scenarium.models.parameters import Parameter, Switches, Value, Values, vector
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.response import Shocks
from scenarium.models.scenario_set.scenarios import Grid


@dataclass(frozen=True)
class BlackScholes(AssetModel):
    title = "Black-Scholes"
    method = (
        "The asset earns the simulated short rate, with a volatility that is constant, or constant between the quoted "
        "maturities. Steps are exact. Option prices include the variance that moving rates add."
    )
    parameters = (Parameter("volatility", valid=(0, 2), bounds=(0.001, 1.5), starts=(0.05, 0.4), may_be_list=True),)
    switches: ClassVar = {"volatility_structure": ("constant", "piecewise")}

    volatility: Value
    volatility_times: tuple[float, ...] = ()

    @classmethod
    def build(cls, values: Values, setup: AssetSetup) -> Self:
        return cls(
            values["volatility"], piecewise.breaks_for(vector(values["volatility"]), _maturities(setup), "volatility")
        )

    @classmethod
    def calibrated_lengths(cls, setup: AssetSetup) -> Mapping[str, int]:
        return {"volatility": len(_maturities(setup))} if setup.switches["volatility_structure"] == "piecewise" else {}

    @classmethod
    def usable(cls, options: EquityOptions, switches: Switches) -> EquityOptions:
        """A term structure is fitted to each maturity's quote nearest the money."""
        if switches["volatility_structure"] == "constant":
            return options
        distance = np.where(options.weight > 0, np.abs(options.moneyness - 1), np.inf)
        nearest = [distance[options.maturity == maturity].min() for maturity in options.maturity]
        return replace(options, weight=options.weight * (distance == nearest))

    def _variance(self, times: Array) -> Array:
        return piecewise.decayed_variance(vector(self.volatility), self.volatility_times, 0.0, times)

    def prices(self, options: EquityOptions, exposure: RatesExposure) -> Array:
        variance, levels, breaks = self._variance(options.maturity), vector(self.volatility), self.volatility_times
        for maturity in np.unique(options.maturity):
            bond = exposure.until(maturity, breaks)
            covariance = bond.covariance_weights @ piecewise.level_at(levels, breaks, bond.times)
            variance[options.maturity == maturity] += bond.variance + 2 * covariance
        return options.price_and_vega(np.sqrt(np.maximum(variance, 0) / options.maturity))[0]

    def log_excess_return(self, inputs: AssetInputs) -> Array:
        return _walk(inputs.scale * np.sqrt(np.diff(self._variance(inputs.grid.times))), inputs.shocks[0])

    def variance_law(self, grid: Grid, scale: Array) -> Law:
        return Law(scale**2 * np.diff(self._variance(grid.times)) / grid.step, np.zeros(grid.steps))

    def driver_response(self, shocks: Shocks) -> Array:
        """A step has one volatility: its root mean square."""
        by_step = np.sqrt(np.diff(self._variance(shocks.grid.times)) / shocks.grid.step)
        return np.tile(by_step[np.searchsorted(shocks.grid.times, shocks.times) - 1], (len(shocks.dates), 1))

    def mean_volatility(self, times: Array) -> Array:
        return piecewise.level_at(vector(self.volatility), self.volatility_times, times)

    def driver_share(self, start: float, end: float) -> float:
        return 1.0


def _maturities(setup: AssetSetup) -> Array:
    return np.empty(0) if setup.options is None else np.unique(setup.options.maturity[setup.options.weight > 0])


@kernel
def _walk(deviations: Array, shocks: Array) -> Array:
    steps, paths = shocks.shape
    logs = np.empty((steps + 1, paths))
    logs[0] = 0.0
    for step in range(steps):
        deviation = deviations[step]
        for path in range(paths):
            logs[step + 1, path] = logs[step, path] + deviation * (shocks[step, path] - deviation / 2)
    return logs
