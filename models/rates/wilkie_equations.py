"""Wilkie's equations, a year at a time. The comments give his names."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenarium.models.numerics import Array, as_array
from scenarium.models.parameters import Value, vector

DRIVERS, MOST_LAGS = 5, 3
LONG_SMOOTHING = 0.045
FLOOR = 0.005  # of the long yield
LEAST_REAL_RATE = 0.005  # what an observed long yield is taken to exceed smoothed inflation by


class Cascade(NamedTuple):
    """By (year, path), from year 0."""

    inflation: Array
    share_yield: Array
    long_rate: Array
    short_rate: Array
    dividend_growth: Array  # in logs, from year 1


@dataclass(frozen=True, eq=False)
class Equations:
    long_run_inflation: float  # QMU
    inflation_persistence: float  # QA
    inflation_volatility: float  # QSD
    yield_level: float  # YMU
    yield_inflation_weight: float  # YW
    yield_persistence: float  # YA
    yield_volatility: float  # YSD
    dividend_growth: float  # DMU
    dividend_lag_weight: float  # DW
    dividend_smoothing: float  # DD
    dividend_yield_link: float  # DY
    dividend_carry: float  # DB
    dividend_volatility: float  # DSD
    long_real_rate: float  # CMU
    long_smoothing: float  # CD
    long_yield_link: float  # CY
    long_volatility: float  # CSD
    long_persistence: Value  # CA1 to CA3
    spread_mean: float  # BMU
    spread_persistence: float  # BA
    spread_volatility: float  # BSD
    initial_inflation: float  # I
    initial_yield: float  # Y
    initial_long_rate: float  # C
    initial_rate: float  # S
    initial_dividend_inflation: float  # DM
    initial_long_inflation: float  # CM
    initial_yield_shock: float  # YE
    initial_dividend_shock: float  # DE
    last_years_real_rate: float  # C - CM
    earlier_real_rate: float  # a year before that

    @property
    def initial_yield_gap(self) -> float:
        """YN."""
        level = np.log(self.initial_yield / self.yield_level)
        return float(level - self.yield_inflation_weight * self.initial_inflation)

    @property
    def initial_real_gaps(self) -> Array:
        """CN today and in the years before, one for each lag."""
        rates = [
            self.initial_long_rate - self.initial_long_inflation,
            self.last_years_real_rate,
            self.earlier_real_rate,
        ]
        return np.log(as_array(rates[: len(vector(self.long_persistence))]) / self.long_real_rate)

    @property
    def initial_spread_gap(self) -> float:
        """BN."""
        return float(np.log(self.initial_long_rate / self.initial_rate) - self.spread_mean)

    def cascade(self, normals: Array) -> Cascade:
        """From independent standard normals by (driver, year, path)."""
        _, years, paths = normals.shape
        series = np.zeros((5, years + 1, paths))
        series[:4, 0].T[:] = self.initial_inflation, self.initial_yield, self.initial_long_rate, self.initial_rate
        inflation, yield_gap, spread_gap = series[0, 0], self.initial_yield_gap, self.initial_spread_gap
        of_dividends, of_long = self.initial_dividend_inflation, self.initial_long_inflation
        yield_shock, dividend_shock = self.initial_yield_shock, self.initial_dividend_shock
        real_gaps, lags = list(self.initial_real_gaps), vector(self.long_persistence)
        for year in range(years):
            z = normals[:, year]
            pulled = self.long_run_inflation + self.inflation_persistence * (inflation - self.long_run_inflation)
            inflation = pulled + self.inflation_volatility * z[0]

            carried = self.dividend_yield_link * yield_shock + self.dividend_carry * dividend_shock
            yield_shock, dividend_shock = self.yield_volatility * z[1], self.dividend_volatility * z[2]
            yield_gap = self.yield_persistence * yield_gap + yield_shock
            share_yield = self.yield_level * np.exp(self.yield_inflation_weight * inflation + yield_gap)
            of_dividends = self.dividend_smoothing * inflation + (1 - self.dividend_smoothing) * of_dividends
            passed_on = self.dividend_lag_weight * of_dividends + (1 - self.dividend_lag_weight) * inflation
            growth = self.dividend_growth + passed_on + carried + dividend_shock

            of_long = self.long_smoothing * inflation + (1 - self.long_smoothing) * of_long
            kept = sum(weight * gap for weight, gap in zip(lags, real_gaps, strict=True))
            real_gaps = [kept + self.long_yield_link * yield_shock + self.long_volatility * z[3], *real_gaps[:-1]]
            long = np.maximum(of_long + self.long_real_rate * np.exp(real_gaps[0]), FLOOR)
            spread_gap = self.spread_persistence * spread_gap + self.spread_volatility * z[4]
            series[:, year + 1] = inflation, share_yield, long, long * np.exp(-self.spread_mean - spread_gap), growth
        return Cascade(series[0], series[1], series[2], series[3], series[4, 1:])
