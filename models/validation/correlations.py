"""Correlations of the stored returns against their targets."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from scenarium.models.numerics import Array, kernel
from scenarium.models.rates.model import LEVEL_MATURITY
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.simulation.correlation import RATES, Pairs
from scenarium.models.simulation.engine import Engine
from scenarium.models.validation.period_covariances import period_covariances
from scenarium.models.validation.results import Outcome

CORRELATION = "correlation"

# The variance of a series that only rounding moves.
_STILL = 1e-13


@dataclass(frozen=True, eq=False)
class CorrelationTargets:
    """The series are the 10-year rate, each driven asset's return, and those that inflation's drivers move."""

    names: tuple[str, ...]
    drivers: Array
    expected: Array  # by period: what the drivers' correlations imply for the stored series
    earn_cash: dict[str, bool]
    inflation_drivers: int
    real_rate_loading: float  # of the shortest stored real zero rate on the real short rate
    rate_as_bond: bool = False  # the first series is then what the 10-year bond loses against cash

    @classmethod
    def of(cls, engine: Engine) -> "CorrelationTargets":
        economy, layout, inflation = engine.economy, engine.layout, engine.economy.inflation
        shared = inflation.rates_drivers if inflation else ()
        own = (*inflation.drivers, *(economy.correlations.names[i] for i in shared)) if inflation else ()
        names, expected = (RATES, *economy.driven, *own), np.ones((len(layout.times) - 1, 1, 1))
        if len(names) > 1:
            moments = period_covariances(engine, float(layout.maturities[_level_column(layout)]))
            covariance = _net_of_leading(moments, 1 + bool(own))
            deviation = np.sqrt(np.maximum(np.einsum("tii->ti", covariance), 1e-100))
            expected = covariance / (deviation[:, :, None] * deviation[:, None])
        earn_cash = {name: model.earns_cash for name, model in economy.driven.items()}
        loading = inflation.zero_rate_loading(float(layout.maturities[0])) if inflation else 1.0
        return cls(
            names,
            economy.correlations.between_models(shared, len(economy.driven)),
            expected,
            earn_cash,
            len(own),
            loading,
        )

    @classmethod
    def stated(cls, assets: tuple[str, ...], pairs: Pairs, layout: Layout) -> "CorrelationTargets":
        """Of a set whose models are not known.

        A rate forgets a period's early shocks at an unknown speed. What it forgets has gone into cash, so the bond's
        return over cash weighs all of them nearly alike, and shows the drivers' own correlation.
        """
        names = (RATES, *assets)
        matrix = np.array([[pairs.get((a, b), pairs.get((b, a), 1.0 * (a == b))) for b in names] for a in names])
        expected = np.tile(matrix, (len(layout.times) - 1, 1, 1))
        return cls(names, matrix, expected, dict.fromkeys(assets, True), 0, 1.0, rate_as_bond=True)

    def cross_products(self, scenarios: Scenarios) -> Array:
        """By period, the sums of products of: 1, the levels of the rates among the series, and every change."""
        maturity, rate = level_rate(scenarios)
        cash = scenarios.variables.get("cash_index")
        cash = 1 / scenarios.variables.get("deflator", np.ones_like(rate)) if cash is None else cash
        levels, series = [rate], [rate + np.log(cash) / maturity if self.rate_as_bond else rate]
        for name, earns_cash in self.earn_cash.items():
            index = scenarios.total_return_index[:, :, scenarios.layout.assets.index(name)]
            series.append(np.log(index / cash if earns_cash else index))
        if self.inflation_drivers:
            levels.append(self._inflation_state(scenarios))
            series += [levels[1], np.log(scenarios.cpi / cash)][: self.inflation_drivers]
        return _products(np.array(levels), np.array(series))

    def _inflation_state(self, scenarios: Scenarios) -> Array:
        """With two drivers the real rate is a state; with one, inflation is. The shortest bonds show either best."""
        real = -np.log(scenarios.real_zero_coupon_price[:, :, 0]) / scenarios.layout.maturities[0]
        if self.inflation_drivers == 2:
            return np.asarray(real)
        return np.asarray(scenarios.short_rate - real / self.real_rate_loading)


@kernel
def _products(levels: Array, series: Array) -> Array:
    """Both are by (series, scenario, date)."""
    count, periods = 1 + len(levels) + len(series), levels.shape[2] - 1
    rows, sums = np.ones((count, periods)), np.zeros((count, count, periods))
    for scenario in range(levels.shape[1]):
        for period in range(periods):
            for level in range(len(levels)):
                rows[1 + level, period] = levels[level, scenario, period]
            for each in range(len(series)):
                rows[1 + len(levels) + each, period] = (
                    series[each, scenario, period + 1] - series[each, scenario, period]
                )
        for first in range(count):
            for second in range(count):
                for period in range(periods):
                    sums[first, second, period] += rows[first, period] * rows[second, period]
    return sums.transpose(2, 0, 1)


def _level_column(layout: Layout) -> int:
    return int(np.abs(layout.maturities - LEVEL_MATURITY).argmin())


def level_rate(scenarios: Scenarios) -> tuple[float, Array]:
    """The stored maturity nearest to 10 years, and its continuous zero rate."""
    column = _level_column(scenarios.layout)
    maturity = float(scenarios.layout.maturities[column])
    return maturity, np.log(scenarios.zero_coupon_price[:, :, column].copy()) / -maturity


def judge_correlations(
    products: Array, targets: CorrelationTargets, draws: int, significance: float, tolerance: float
) -> Iterator[Outcome]:
    covariance = _net_of_leading(products / products[:, :1, :1], 2 + bool(targets.inflation_drivers))
    variance = np.einsum("tii->ti", covariance)
    pairs = list(combinations(range(len(targets.names)), 2))
    for i, j in pairs:
        name = f"{targets.names[i]}/{targets.names[j]}"
        moving = ~((variance[:, i] <= _STILL) | (variance[:, j] <= _STILL))
        if not moving.any() or draws < 10:
            yield Outcome.not_tested(CORRELATION, name, "One of the two does not move, or scenarios are too few.")
            continue
        observed = float(np.mean(covariance[moving, i, j] / np.sqrt(variance[moving, i] * variance[moving, j])))
        target = float(targets.drivers[i, j])
        expected = float(np.mean(targets.expected[moving, i, j]))
        fisher = -ndtri(significance / len(pairs) / 2) * (1 - expected**2) / np.sqrt((draws - 3) * moving.sum())
        allowed = float(fisher + tolerance)
        yield Outcome.judged(
            CORRELATION,
            name,
            abs(observed - expected) / allowed,
            f"{observed:+.3f} against {expected:+.3f} (drivers {target:+.2f}): "
            f"a gap of {observed - expected:+.3f}, allowed {allowed:.3f} either way.",
            target=target,
            expected=expected,
            observed=observed,
            allowed=allowed,
        )


def _net_of_leading(moments: Array, count: int) -> Array:
    """What a regression on the first series leaves: the mean, and the rates' levels, whose pull is no shock."""
    for _ in range(count):
        first = moments[:, :1, :1]
        weight = np.divide(1, first, out=np.zeros_like(first), where=first > _STILL)
        moments = moments[:, 1:, 1:] - moments[:, 1:, :1] * moments[:, :1, 1:] * weight
    return moments
