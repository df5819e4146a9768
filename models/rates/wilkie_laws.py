"""The laws of Wilkie's series, as moving averages of the normals. They share no step with the simulation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from scenarium.models.laws import Law
from scenarium.models.numerics import Array, as_array
from scenarium.models.parameters import vector
from scenarium.models.rates.wilkie_equations import DRIVERS, FLOOR, Equations

_NODES = 16


@dataclass(frozen=True, eq=False)
class Linear:
    """A series that is a constant plus past normals, each times a weight that depends on its age alone."""

    mean: Array  # by year, from 0
    weights: Array  # by (age in years, driver)

    def __add__(self, other: "Linear") -> "Linear":
        return Linear(self.mean + other.mean, self.weights + other.weights)

    def __rmul__(self, factor: float) -> "Linear":
        return Linear(factor * self.mean, factor * self.weights)

    def plus(self, constant: Array | float) -> "Linear":
        return Linear(self.mean + constant, self.weights)

    def lagged(self) -> "Linear":
        return Linear(np.r_[0, self.mean[:-1]], np.vstack([np.zeros(DRIVERS), self.weights[:-1]]))

    def recursive(self, lags: Array, start: Array) -> "Linear":
        """x = this + the lags times its own earlier values. `start` is x today and in the years before."""
        count, years = len(lags), len(self.weights)
        rows = np.zeros((count + years, 1 + DRIVERS))
        rows[:count, 0], rows[count:] = start[::-1], np.column_stack([self.mean[1:], self.weights])
        for row in range(count, len(rows)):
            rows[row] += (lags[::-1, None] * rows[row - count : row]).sum(axis=0)
        return Linear(rows[count - 1 :, 0], rows[count:, 1:])

    def reverting(self, persistence: float, start: float) -> "Linear":
        return self.recursive(as_array([persistence]), as_array([start]))

    @property
    def variance(self) -> Array:
        return as_array(np.r_[0, np.cumsum((self.weights**2).sum(axis=1))])

    def law(self, times: Array) -> Law:
        years = np.rint(times).astype(np.intp)
        return Law.normal(self.mean[years], self.variance[years])


@dataclass(frozen=True, eq=False)
class Laws:
    model: Equations
    years: int

    def _shock(self, driver: int, size: float, today: float = 0.0) -> Linear:
        weights = np.zeros((self.years, DRIVERS))
        weights[0, driver] = size
        return Linear(np.r_[today, np.zeros(self.years)], weights)

    def _smoothed(self, share: float, start: float) -> Linear:
        return (share * self.inflation).reverting(1 - share, start)

    @cached_property
    def inflation(self) -> Linear:
        model, mean = self.model, self.model.long_run_inflation
        shock = self._shock(0, model.inflation_volatility)
        return shock.reverting(model.inflation_persistence, model.initial_inflation - mean).plus(mean)

    @property
    def log_price_index(self) -> Linear:
        return self.inflation.reverting(1, 0)

    @property
    def _yield_shock(self) -> Linear:
        return self._shock(1, self.model.yield_volatility, self.model.initial_yield_shock)

    @property
    def log_yield(self) -> Linear:
        model = self.model
        gap = self._yield_shock.reverting(model.yield_persistence, model.initial_yield_gap)
        return (model.yield_inflation_weight * self.inflation + gap).plus(np.log(model.yield_level))

    @property
    def log_share_price(self) -> Linear:
        model, lag_weight = self.model, self.model.dividend_lag_weight
        own = self._shock(2, model.dividend_volatility, model.initial_dividend_shock)
        smoothed = self._smoothed(model.dividend_smoothing, model.initial_dividend_inflation)
        carried = (model.dividend_yield_link * self._yield_shock + model.dividend_carry * own).lagged()
        growth = (lag_weight * smoothed + (1 - lag_weight) * self.inflation + carried + own).plus(model.dividend_growth)
        return growth.reverting(1, np.log(model.initial_yield)) + -1 * self.log_yield

    @property
    def long_inflation(self) -> Linear:
        return self._smoothed(self.model.long_smoothing, self.model.initial_long_inflation)

    @property
    def log_real_rate(self) -> Linear:
        model = self.model
        shock = model.long_yield_link * self._yield_shock + self._shock(3, model.long_volatility)
        gap = shock.recursive(as_array(vector(model.long_persistence)), model.initial_real_gaps)
        return gap.plus(np.log(model.long_real_rate))

    @property
    def log_spread(self) -> Linear:
        """ln(C / S)."""
        model = self.model
        gap = self._shock(4, model.spread_volatility).reverting(model.spread_persistence, model.initial_spread_gap)
        return gap.plus(model.spread_mean)

    def long_yield_nodes(self, count: int = 4 * _NODES) -> tuple[Array, Array]:
        """ln(1 + C) by (year, node), and the nodes' probabilities."""
        (smoothed, log_real), shares = _nodes([self.long_inflation, self.log_real_rate], count)
        return np.log1p(_floored(smoothed + np.exp(log_real))), shares


def _nodes(independent: list[Linear], count: int) -> tuple[list[Array], Array]:
    """Each series by (year, node) of Gauss and Hermite's rule on all of them together, and the nodes' probabilities."""
    points, weights = hermegauss(count)
    grid = np.indices([count] * len(independent)).reshape(len(independent), -1)
    values = [
        x.mean[:, None] + np.outer(np.sqrt(x.variance), points[at]) for x, at in zip(independent, grid, strict=True)
    ]
    return values, (weights / weights.sum())[grid].prod(axis=0)


def _floored(long: Array) -> Array:
    """Today's yield is given, and may be lower."""
    return np.concatenate([long[:1], np.maximum(long[1:], FLOOR)])


def law_on_nodes(values: Array, shares: Array) -> Law:
    mean = (values * shares).sum(axis=1)
    return Law(mean, np.sqrt(((values - mean[:, None]) ** 2 * shares).sum(axis=1)))


def share_income_law(laws: Laws) -> Law:
    """Of ln(1 + Y)."""
    (log_yield,), shares = _nodes([laws.log_yield], _NODES)
    return law_on_nodes(np.log1p(np.exp(log_yield)), shares)


def rate_loadings(laws: Laws, short_weight: float) -> tuple[Array, Array]:
    """Of a mix of ln(1 + S) and ln(1 + C) on the normals: mean and root mean square, by (year, age, driver)."""
    factors = [laws.long_inflation, laws.log_real_rate, laws.log_spread]
    (smoothed, log_real, log_spread), shares = _nodes(factors, _NODES)
    free = smoothed + np.exp(log_real)
    long = _floored(free)
    short = long * np.exp(-log_spread)
    on_log_short = short_weight * short / (1 + short)
    on_long = ((1 - short_weight) / (1 + long) + on_log_short / long) * (free >= long)
    slopes = np.array([on_long, on_long * np.exp(log_real), -on_log_short])
    mean = (slopes * shares).sum(axis=2)
    size = np.copysign(np.sqrt((slopes**2 * shares).sum(axis=2)), mean)
    # No two factors share a driver.
    weights = np.array([factor.weights for factor in factors])
    return np.einsum("fy,fad->yad", mean, weights), np.einsum("fy,fad->yad", size, weights)
