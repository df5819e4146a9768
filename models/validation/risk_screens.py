"""The tests that a kind of risk declares: its fit, its many means at once, its identities and its correlations."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from scenarium.models.numerics import Array, Mask, as_array
from scenarium.models.risk import Level, Risk
from scenarium.models.scenario_set.claims import Identity, ZeroMeans
from scenarium.models.scenario_set.scenarios import Grid, Layout, Scenarios
from scenarium.models.simulation.economy import Economy
from scenarium.models.validation.correlations import CORRELATION
from scenarium.models.validation.estimates import Moments
from scenarium.models.validation.martingales import MARTINGALE
from scenarium.models.validation.repricing import FIT
from scenarium.models.validation.results import Outcome, worst
from scenarium.models.validation.screen import SERIES, Bands, Gaps, Screen, judge_gaps

_STILL = 1e-13
_FEWEST_SCENARIOS = 10


def declared_screens(risks: Sequence[Risk], layout: Layout, rounding: float) -> Iterator[Screen | Outcome]:
    for risk in risks:
        for fit in risk.fit_errors():
            at, rms = int(np.abs(fit.errors).argmax()), float(np.sqrt(np.mean(fit.errors**2)))
            finding = (
                f"{len(fit.errors)} quotes. Largest error {fit.errors[at]:+z.3f} bp, for {fit.labels[at]}; "
                f"allowed {fit.limit:g}{f' on the root mean square, which is {rms:.1f}' * fit.on_average}."
            )
            yield Outcome.judged(
                FIT,
                fit.name,
                (rms if fit.on_average else abs(fit.errors[at])) / fit.limit,
                finding,
                rms_error=rms,
                unit="bp",
            )
        for test in risk.tests(layout, rounding):
            yield _Means(test.name, test) if isinstance(test, ZeroMeans) else _Holds(test.name, test)


@dataclass(frozen=True, eq=False)
class _Means(Screen):
    name: str
    test: ZeroMeans

    def values(self, scenarios: Scenarios) -> list[Array]:
        return [self.test.gaps(scenarios)]

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        (gaps,), test = moments, self.test
        allowed = bands.of(gaps.deviation, gaps.count) + test.slack
        return replace(judge_gaps(self.name, test.scope, Gaps(gaps.mean, allowed, test.describe)), family=MARTINGALE)


@dataclass(frozen=True, eq=False)
class _Holds(Screen):
    name: str
    test: Identity

    def values(self, scenarios: Scenarios) -> list[Array]:
        return [as_array(~(np.abs(self.test.gaps(scenarios)) <= self.test.tolerance))]

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        (broken,) = moments
        if not broken.mean.any():
            return Outcome(SERIES, self.name, "passed", self.test.statement)
        at = np.unravel_index(broken.mean.argmax(), broken.mean.shape)
        where = f"{self.test.describe(*at)}, in {broken.mean[at] * broken.count:,.0f} of {broken.count:,} scenarios"
        return Outcome(SERIES, self.name, "failed", f"{self.test.statement} Not so for {where}.")


@dataclass(frozen=True, eq=False)
class _Partner:
    name: str
    series: Callable[[Scenarios], Array]
    drivers: float  # the correlation of its driver with the risk's
    shares: Array  # by period: the correlation of its change with its own driver


@dataclass(frozen=True, eq=False)
class _Correlated(Screen):
    name: str
    level: Level
    partners: list[_Partner]
    tolerance: float

    def values(self, scenarios: Scenarios) -> list[Array]:
        own = self.level.series(scenarios)
        return [_products(own, partner.series(scenarios)) for partner in self.partners]

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        shares, found = _shares(self.level), []
        for partner, products in zip(self.partners, moments, strict=True):
            observed, moving = _correlations(products.mean)
            if moving.any() and products.count >= _FEWEST_SCENARIOS:
                expected = partner.drivers * float(np.mean((shares * partner.shares)[moving]))
                noise = bands.of((1 - expected**2) / np.sqrt(moving.sum()), products.count)
                found.append((partner, float(observed[moving].mean()), expected, float(noise) + self.tolerance))
        if not found:
            return Outcome.not_tested(CORRELATION, self.name, "It does not move, or scenarios are too few.")
        seen, implied, allowed = np.array([figures for _, *figures in found]).T
        at, usage = worst(seen - implied, allowed)
        listed = "; ".join(f"{p.name} {o:+z.3f} against {e:+z.3f} (drivers {p.drivers:+.2f})" for p, o, e, _ in found)
        finding = f"With {listed}. Tightest: {found[at][0].name}, allowed {allowed[at]:.3f} either way."
        return Outcome.judged(CORRELATION, self.name, usage, finding)


def correlation_screens(economy: Economy, grid: Grid, layout: Layout, tolerance: float) -> Iterator[Screen]:
    """Each risk that declares a level, against the assets and the earlier such risks."""
    names, matrix, times = economy.correlations.names, economy.correlations.matrix, layout.times
    levels = [level for risk in economy.risks if (level := risk.level(grid, layout))]
    for number, level in enumerate(levels):
        drivers = dict(zip(names, matrix[names.index(level.driver)].tolist(), strict=True))
        partners = [
            _Partner(
                name,
                partial(_log_return, layout.assets.index(name), model.earns_cash),
                drivers[name],
                as_array([model.driver_share(*period) for period in pairwise(times)]),
            )
            for name, model in economy.driven.items()
        ]
        partners += [_Partner(o.driver, o.series, drivers[o.driver], _shares(o, False)) for o in levels[:number]]
        if partners:
            yield _Correlated(level.driver, level, partners, tolerance)


def _log_return(column: int, earns_cash: bool, scenarios: Scenarios) -> Array:
    return np.log(scenarios.total_return_index[:, :, column] / (scenarios.cash_index if earns_cash else 1))


def _shares(level: Level, net: bool = True) -> Array:
    """Of the level's changes that its driver explains: net of the level's pull, or as they are."""
    products = _products(level.pilot, level.pilot_driver).mean(axis=0)
    return _correlations(products, net)[0]


def _products(level: Array, other: Array) -> Array:
    """By (scenario, period), the products of: 1, the level at the start, and the two changes."""
    start = level[:, :-1] - level[:, :1]
    series = np.stack([np.ones_like(start), start, np.diff(level), np.diff(other)], axis=2)
    return series[:, :, :, None] * series[:, :, None]


def _correlations(products: Array, net: bool = True) -> tuple[Array, Mask]:
    """By period, and whether both series move in it."""
    moments = products[:, 1:, 1:] - products[:, 1:, :1] * products[:, :1, 1:]
    pull = np.divide(net, moments[:, :1, :1], out=np.zeros((len(moments), 1, 1)), where=moments[:, :1, :1] > _STILL)
    moments = moments[:, 1:, 1:] - moments[:, 1:, :1] * moments[:, :1, 1:] * pull
    moving = ~((moments[:, 0, 0] <= _STILL) | (moments[:, 1, 1] <= _STILL))
    return moments[:, 0, 1] / np.sqrt(np.where(moving, moments[:, 0, 0] * moments[:, 1, 1], np.inf)), moving
