"""Correlations of the stored returns against their targets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np
from scipy.special import ndtri

from scenarium.models.numerics import Array
from scenarium.models.rates.model import LEVEL_MATURITY
from scenarium.models.simulation.correlation import RATES
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.scenarios import Scenarios
from scenarium.models.validation.results import Outcome

CORRELATION = "correlation"

# The variance of a series that only rounding moves.
_STILL = 1e-13


@dataclass(frozen=True, eq=False)
class CorrelationTargets:
    names: tuple[str, ...]
    drivers: Array
    expected: Array  # by period: what the drivers' correlations imply for the stored series

    @classmethod
    def of(cls, economy: Economy, times: Array) -> "CorrelationTargets":
        rates, models = economy.rates, list(economy.driven.values())
        expected = []
        for start, end in pairwise(times):
            middle = (start + end) / 2
            shares = [rates.driver_share(middle), *(model.driver_share(start, end) for model in models)]
            drivers = replace(economy.correlations, level_weights=rates.level_weights_at(middle)).between_models()
            expected.append(drivers[: len(shares), : len(shares)] * np.outer(shares, shares))
        return cls((RATES, *economy.driven), economy.correlations.between_models(), np.array(expected))


def level_rate(scenarios: Scenarios) -> tuple[float, Array]:
    """The stored maturity nearest to 10 years, and its continuous zero rate."""
    column = int(np.abs(scenarios.layout.maturities - LEVEL_MATURITY).argmin())
    maturity = float(scenarios.layout.maturities[column])
    return maturity, -np.log(scenarios.zero_coupon_price[:, :, column]) / maturity


def cross_products(scenarios: Scenarios, assets: tuple[str, ...]) -> Array:
    """By period, the sums of products of: 1, the rate's level, its change, and each asset's return over cash."""
    rate = level_rate(scenarios)[1][:, :, None]
    columns = [scenarios.layout.assets.index(name) for name in assets]
    excess = np.log(scenarios.total_return_index[:, :, columns] / scenarios.cash_index[:, :, None])
    series = np.concatenate(
        [np.ones_like(rate[:, 1:]), rate[:, :-1], np.diff(rate, axis=1), np.diff(excess, axis=1)], 2
    )
    by_period = series.transpose(1, 2, 0).copy()
    return np.einsum("tis,tjs->tij", by_period, by_period)


def judge_correlations(
    products: Array, targets: CorrelationTargets, draws: int, significance: float, tolerance: float
) -> Iterator[Outcome]:
    covariance = _innovation_covariance(products)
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
            f"{observed:+.3f} against {expected:+.3f} (drivers {target:+.2f}), allowed {allowed:.3f} either way.",
            target=target,
            expected=expected,
            observed=observed,
            allowed=allowed,
        )


def _innovation_covariance(products: Array) -> Array:
    """Net of each period's mean and of the rate's level, whose pull toward the mean is no shock."""
    moments = products / products[:, :1, :1]
    centred = moments[:, 1:, 1:] - moments[:, 1:, :1] * moments[:, :1, 1:]
    level = centred[:, :1, :1]
    weight = np.divide(1, level, out=np.zeros_like(level), where=level > _STILL)
    return centred[:, 1:, 1:] - centred[:, 1:, :1] * centred[:, :1, 1:] * weight
