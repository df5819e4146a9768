"""The assets of Ahlgrim's model. They have their own real-world returns, and no deflator prices them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from scenarium.models.assets.model import AssetInputs, AssetModel
from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.errors import ModelError
from scenarium.models.laws import Law, OrnsteinUhlenbeck, Series
from scenarium.models.numerics import Array, as_array, decay_integral, panel_quadrature
from scenarium.models.ornstein_uhlenbeck import exact_steps, level_and_integral
from scenarium.models.parameters import historical
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.response import Shocks
from scenarium.models.scenario_set import substeps
from scenarium.models.scenario_set.scenarios import Grid


class HistoricalAsset(AssetModel):
    has_deflator = False

    def prices(self, options: EquityOptions, exposure: RatesExposure) -> Array:
        raise ModelError(f"{self.title} prices no options.", "Remove them.", "options")


@dataclass(frozen=True)
class RegimeSwitching(HistoricalAsset):
    title = "Regime switching"
    method = (
        "The log return over cash has one mean and volatility in a calm regime and another in a stressed one. The "
        "regime starts from its long-run law, and may change every month. The log of the income yield is an "
        "Ornstein-Uhlenbeck process around that of the dividend yield."
    )
    parameters = (
        historical("calm_mean", -2, 2),
        historical("calm_volatility", 0, 2),
        historical("calm_exit_rate", 0.001, 50),
        historical("stressed_mean", -5, 5),
        historical("stressed_volatility", 0, 2),
        historical("stressed_exit_rate", 0.001, 50),
        historical("dividend_mean_reversion", 0, 10, default=0.0),
        historical("dividend_volatility", 0, 2, default=0.0),
        historical("initial_dividend_ratio", 0.01, 100, default=1.0),
    )
    own_drivers = ("dividend",)
    has_random_volatility = True

    calm_mean: float
    calm_volatility: float
    calm_exit_rate: float
    stressed_mean: float
    stressed_volatility: float
    stressed_exit_rate: float
    dividend_mean_reversion: float = 0.0
    dividend_volatility: float = 0.0
    initial_dividend_ratio: float = 1.0

    @property
    def _speed(self) -> float:
        return self.calm_exit_rate + self.stressed_exit_rate

    @property
    def _shares(self) -> Array:
        return as_array([self.stressed_exit_rate, self.calm_exit_rate]) / self._speed

    @property
    def _means(self) -> Array:
        return as_array([self.calm_mean, self.stressed_mean])

    @property
    def _volatilities(self) -> Array:
        return as_array([self.calm_volatility, self.stressed_volatility])

    @property
    def _dividend(self) -> OrnsteinUhlenbeck:
        initial = float(np.log(self.initial_dividend_ratio))
        return OrnsteinUhlenbeck(self.dividend_mean_reversion, 0.0, self.dividend_volatility, initial)

    def private_count(self, grid: Grid) -> int:
        return substeps.substeps(grid) + exact_steps(self._dividend, grid).private_count

    def log_excess_return(self, inputs: AssetInputs) -> Array:
        count, step = substeps.substeps(inputs.grid), substeps.middles(inputs.grid)[1]
        draws, memory = substeps.in_time_order(inputs.private[:count], count)[0], np.exp(-self._speed * step)
        thresholds = ndtri(self._shares[1] * (1 - memory) + memory * np.arange(2))
        regimes = np.empty(draws.shape, dtype=np.intp)
        regimes[0] = draws[0] < ndtri(self._shares[1])
        for month in range(1, len(draws)):
            regimes[month] = draws[month] < thresholds[regimes[month - 1]]
        by_step = regimes.reshape(inputs.grid.steps, count, -1)
        mean, variance = (step * values[by_step].sum(axis=1) for values in (self._means, self._volatilities**2))
        returns = mean + np.sqrt(variance) * inputs.shocks[0]
        return np.concatenate([np.zeros_like(returns[:1]), np.cumsum(returns, axis=0)])

    def income_scale(self, inputs: AssetInputs) -> Array:
        private = inputs.private[substeps.substeps(inputs.grid) :]
        return np.exp(level_and_integral(self._dividend, inputs.grid, inputs.shocks[1], private)[0])

    def income_scale_law(self, times: Array) -> Law:
        variance = self._dividend.variance(times)
        mean = np.exp(self._dividend.mean(times) + variance / 2)
        return Law(mean, mean * np.sqrt(np.expm1(variance)))

    def _variance(self, times: Array) -> Array:
        switching = 2 * self._shares.prod() * np.ptp(self._means) ** 2 * (times - decay_integral(self._speed, times))
        return np.asarray(self._shares @ self._volatilities**2 * times + switching / self._speed)

    def laws(self, times: Array) -> dict[Series, Law]:
        return {"log return over cash": Law(self._shares @ self._means * times, np.sqrt(self._variance(times)))}

    def mean_volatility(self, times: Array) -> Array:
        return np.full_like(times, self._shares @ self._volatilities)

    def driver_share(self, start: float, end: float) -> float:
        variance = float(self._variance(as_array(end - start))) / (end - start)
        return float(self._shares @ self._volatilities / np.sqrt(variance)) if variance > 0 else 0.0


@dataclass(frozen=True)
class MeanRevertingReturn(HistoricalAsset):
    title = "Mean-reverting return"
    method = (
        "The asset's rate of total return is an Ornstein-Uhlenbeck process, whatever cash earns. It is drawn exactly "
        "with its integral, the log of the index."
    )
    parameters = (
        historical("mean_reversion", 0, 10),
        historical("long_run_mean", -0.5, 0.5),
        historical("volatility", 0, 5),
        historical("initial_return", -1, 1),
    )
    earns_cash = False

    mean_reversion: float
    long_run_mean: float
    volatility: float
    initial_return: float

    @property
    def _process(self) -> OrnsteinUhlenbeck:
        return OrnsteinUhlenbeck(self.mean_reversion, self.long_run_mean, self.volatility, self.initial_return)

    def private_count(self, grid: Grid) -> int:
        return exact_steps(self._process, grid).private_count

    def log_excess_return(self, inputs: AssetInputs) -> Array:
        return level_and_integral(self._process, inputs.grid, inputs.shocks[0], inputs.private)[1] - inputs.log_cash()

    def driver_response(self, shocks: Shocks) -> Array:
        return self.volatility * decay_integral(self.mean_reversion, shocks.lags)

    def laws(self, times: Array) -> dict[Series, Law]:
        return {"log return": self._process.integral_law(times)}

    def mean_volatility(self, times: Array) -> Array:
        return np.full_like(times, self.volatility)

    def driver_share(self, start: float, end: float) -> float:
        spans, weights = panel_quadrature([0, end - start], 8)
        covariance = self.volatility * weights @ decay_integral(self.mean_reversion, spans)
        carried = self._process.variance(as_array(start)) * decay_integral(self.mean_reversion, end - start) ** 2
        variance = carried + self._process.integral_variance(as_array(end - start))
        return float(covariance / np.sqrt(variance * (end - start))) if variance > 0 else 0.0
