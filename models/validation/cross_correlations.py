"""Correlations between economies, and with their exchange rates: of rates and of each driven asset."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from scenarium.models.numerics import Array, as_array
from scenarium.models.rates.model import LEVEL_MATURITY, RatesModel
from scenarium.models.response import Shocks
from scenarium.models.scenario_set.scenarios import Grid, Layout, Scenarios
from scenarium.models.simulation.correlation import RATES
from scenarium.models.simulation.economy import Economy
from scenarium.models.validation.correlations import CORRELATION, level_rate
from scenarium.models.validation.economy_risk import EconomyRisk, economies_among
from scenarium.models.validation.estimates import Moments
from scenarium.models.validation.results import Outcome, worst
from scenarium.models.validation.screen import Bands, Screen

_STILL = 1e-13
_FEWEST_SCENARIOS = 30


@dataclass(frozen=True, eq=False)
class _Series:
    name: str
    economy: str  # empty at home
    changes: Callable[[Scenarios], Array]  # by (scenario, period)
    loadings: Array  # by (period, driver): the mix of drivers, of unit variance, that moves it
    shares: Array  # by period: its correlation with that mix


@dataclass(frozen=True, eq=False)
class _Across(Screen):
    """Random volatility dilutes a correlation: fully if the two volatilities are apart, and less if they move together.

    So each is held to the range between its drivers' correlation and the fully diluted one.
    """

    name: str
    series: list[_Series]
    pairs: list[tuple[int, int]]
    matrix: Array
    tolerance: float

    def values(self, scenarios: Scenarios) -> list[Array]:
        scores = np.stack([_scores(each.changes(scenarios)) for each in self.series], axis=1)
        first, second = np.array(self.pairs).T
        moving = as_array(scores.any(axis=0))
        products = np.einsum("sit,sjt->sij", scores, scores)[:, first, second]
        return [products, np.broadcast_to((moving @ moving.T)[first, second], products.shape)]

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        products, periods = moments
        if products.count < _FEWEST_SCENARIOS or not (tested := periods.mean > 0).any():
            return Outcome.not_tested(CORRELATION, self.name, "Nothing moves, or scenarios are too few.")
        counts = np.where(tested, periods.mean, 1.0)
        observed, (drivers, diluted) = products.mean / counts, np.array([self._expected(*p) for p in self.pairs]).T
        gaps = tested * (observed - np.clip(observed, np.minimum(drivers, diluted), np.maximum(drivers, diluted)))
        allowed = bands.of((1 - diluted**2) / np.sqrt(counts), products.count) + self.tolerance
        at, usage = worst(gaps, allowed)
        names = ["/".join(self.series[each].name for each in pair) for pair in self.pairs]
        finding = (
            f"{tested.sum()} pairs. Tightest: {names[at]}, {observed[at]:+z.3f} against {diluted[at]:+z.3f} "
            f"(drivers {drivers[at]:+z.2f}), allowed {allowed[at]:.3f} either way."
        )
        figures = {"pairs": names, "observed": np.where(tested, observed, np.nan), "drivers": drivers}
        return replace(Outcome.judged(CORRELATION, self.name, usage, finding), data=figures)

    def _expected(self, first: int, second: int) -> tuple[float, float]:
        one, other = self.series[first], self.series[second]
        drivers = (one.loadings @ self.matrix * other.loadings).sum(axis=1)
        return float(drivers.mean()), float((drivers * one.shares * other.shares).mean())


def cross_correlation_screens(economy: Economy, grid: Grid, layout: Layout, tolerance: float) -> Iterator[Screen]:
    if not (others := economies_among(economy.risks)):
        return
    names, periods = economy.correlations.names, list(pairwise(layout.times))
    series = list(_of_economy(economy, "", lambda scenarios: scenarios, names, grid, layout))
    for other in others:
        shares = as_array([other.link_share(*period) for period in periods])
        on_driver = np.tile(np.eye(len(names))[names.index(other.name)], (len(periods), 1))
        series.append(_Series(other.name, f"{other.name} link", partial(_link_changes, other), on_driver, shares))
        series += _of_economy(other.economy, f"{other.name}.", other.own_scenarios, names, grid, layout)
    pairs = [(i, j) for j, b in enumerate(series) for i, a in enumerate(series[:j]) if a.economy != b.economy]
    yield _Across("Between economies", series, pairs, economy.correlations.matrix, tolerance)


def _of_economy(
    economy: Economy,
    prefix: str,
    view: Callable[[Scenarios], Scenarios],
    names: tuple[str, ...],
    grid: Grid,
    layout: Layout,
) -> Iterator[_Series]:
    times, drivers = layout.times, np.eye(len(names))
    weights = as_array([economy.rates.level_weights_at(time) for time in (times[1:] + times[:-1]) / 2])
    factors = drivers[[names.index(f"{prefix}{RATES}.{number + 1}") for number in range(weights.shape[1])]]
    shares = _rates_shares(economy.rates, grid, times)
    yield _Series(prefix + RATES, prefix, partial(_bond_losses, view), weights @ factors, shares)
    for name, model in economy.driven.items():
        shares = as_array([model.driver_share(*period) for period in pairwise(times)])
        loadings = np.tile(drivers[names.index(prefix + name)], (len(shares), 1))
        yield _Series(prefix + name, prefix, partial(_excess_returns, view, name), loadings, shares)


def _rates_shares(rates: RatesModel, grid: Grid, times: Array) -> Array:
    response = rates.zero_rate_response(Shocks(grid, (times[1:] + times[:-1]) / 2, times[1:]), LEVEL_MATURITY)
    mean, size = (np.linalg.norm(np.einsum("ttd->td", each), axis=1) for each in (response.mean, response.size))
    return np.divide(mean, size, out=np.ones_like(size), where=size > 0)


def _bond_losses(view: Callable[[Scenarios], Scenarios], scenarios: Scenarios) -> Array:
    """Of the 10-year bond against cash, which weighs a period's shocks nearly alike; net of the level's pull."""
    own = view(scenarios)
    maturity, rate = level_rate(own)
    changes, level = np.diff(rate + np.log(own.cash_index) / maturity), rate[:, :-1] - rate[:, :-1].mean(axis=0)
    variance = (level**2).mean(axis=0)
    pull = np.divide((changes * level).mean(axis=0), variance, out=np.zeros_like(variance), where=variance > _STILL)
    return as_array(changes - pull * level)


def _excess_returns(view: Callable[[Scenarios], Scenarios], asset: str, scenarios: Scenarios) -> Array:
    own = view(scenarios)
    return np.diff(np.log(own.total_return_index[:, :, own.layout.assets.index(asset)] / own.cash_index))


def _link_changes(other: EconomyRisk, scenarios: Scenarios) -> Array:
    own = other.own_scenarios(scenarios)
    return np.diff(np.log(own.deflator * own.cash_index / (scenarios.deflator * scenarios.cash_index)))


def _scores(changes: Array) -> Array:
    """Zero in a period where the series does not move."""
    centred = changes - changes.mean(axis=0)
    variance = (centred**2).mean(axis=0)
    return as_array(centred / np.sqrt(np.where(variance <= _STILL, np.inf, variance)))
