"""An asset whose return over cash is log-normal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenarium.models.assets.model import AssetModel
from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.numerics import Array, kernel
from scenarium.models.parameters import Parameter
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.rates.model import RatesPaths
from scenarium.models.simulation.scenarios import Grid


@dataclass(frozen=True)
class BlackScholes(AssetModel):
    title = "Black-Scholes"
    method = (
        "The asset earns the simulated short rate, with a constant volatility. Steps are exact. Option prices "
        "include the variance that moving rates add."
    )
    parameters = (Parameter("volatility", valid=(0, 2), bounds=(0.001, 1.5), starts=(0.05, 0.4)),)

    volatility: float

    def prices(self, options: EquityOptions, exposure: RatesExposure) -> Array:
        bonds = [exposure.until(maturity) for maturity in options.maturity]
        added = np.array([bond.variance + 2 * self.volatility * bond.covariance_weights.sum() for bond in bonds])
        return options.price_and_vega(np.sqrt(self.volatility**2 + added / options.maturity))[0]

    def log_excess_return(self, grid: Grid, shocks: Sequence[Array], rates: RatesPaths) -> Array:
        return _walk(self.volatility * np.sqrt(grid.step), shocks[0])

    def driver_share(self, start: float, end: float) -> float:
        return 1.0


@kernel
def _walk(deviation: float, shocks: Array) -> Array:
    steps, paths = shocks.shape
    logs = np.zeros((steps + 1, paths))
    for step in range(steps):
        for path in range(paths):
            logs[step + 1, path] = logs[step, path] + deviation * (shocks[step, path] - deviation / 2)
    return logs
