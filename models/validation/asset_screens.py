"""Each asset's return in every period, its income yield and its volatility."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from scenarium.models.laws import Law
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.validation.estimates import Moments
from scenarium.models.validation.results import Outcome
from scenarium.models.validation.screen import SERIES, Bands, Gaps, Screen, judge_gaps

_RETURN_TOLERANCE = 0.002
# A yield that nothing is known of: over the whole horizon, and in any one period.
_USUAL_YIELD, _GREATEST_YIELD = 0.2, 1.0
_LEAST_VOLATILITY = 0.002


@dataclass(frozen=True, eq=False)
class EveryPeriod(Screen):
    """The martingale tests look at whole years. This looks at the dates between them."""

    name: str
    layout: Layout

    @property
    def _names(self) -> tuple[str, ...]:
        return (*self.layout.assets, *["cash"] * ("cash_index" not in self.layout.absent))

    def values(self, scenarios: Scenarios) -> list[Array]:
        cash = [scenarios.cash_index[:, :, None]] if "cash_index" not in self.layout.absent else []
        deflated = scenarios.deflator[:, :, None] * np.concatenate([scenarios.total_return_index, *cash], axis=2)
        return [deflated, deflated[:, 1:] / deflated[:, :-1]]

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        (levels, growth), times = moments, self.layout.times
        # A period that happens to have no jump borrows the spread of the others.
        deviation = np.maximum(growth.deviation, np.sqrt(np.mean(growth.deviation**2, axis=0)))
        widening = np.maximum(bands.matching(levels.deviation / levels.mean)[1:], 1)
        return judge_gaps(
            self.name,
            f"Deflated returns in each of {len(times) - 1} periods.",
            Gaps(
                growth.mean - 1,
                widening * bands.of(deviation, growth.count) + _RETURN_TOLERANCE,
                lambda t, a: f"{self._names[a]} in the period to year {times[t + 1]:.4g}",
            ),
        )


@dataclass(frozen=True, eq=False)
class Expected:
    """A figure by period, and the gap allowed beyond noise."""

    law: Law
    tolerance: Array | float


@dataclass(frozen=True, eq=False)
class IncomeYields(Screen):
    name: str
    layout: Layout
    expected: Mapping[str, Expected]  # by date, the first period's standing at time 0 too

    def values(self, scenarios: Scenarios) -> list[Array]:
        return [scenarios.variables["income_yield"]]

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        gaps = [gap for column in range(len(self.layout.assets)) for gap in self._gaps(column, moments[0], bands)]
        unknown = [name for name in self.layout.assets if name not in self.expected]
        scope = f"That of {', '.join(unknown)} need only be plausible." if unknown else "Each against its setting."
        return judge_gaps(self.name, scope, *gaps)

    def _gaps(self, column: int, yields: Moments, bands: Bands) -> list[Gaps]:
        name, times, mean = self.layout.assets[column], self.layout.times, yields.mean[:, column]

        def at(date: int) -> str:
            return f"{name} at year {times[date]:.4g}"

        if (expected := self.expected.get(name)) is None:
            overall = np.average(mean[1:], weights=np.diff(times), keepdims=True)
            on_average = Gaps(overall, np.asarray(_USUAL_YIELD), lambda _: f"{name} on average")
            return [Gaps(mean, np.asarray(_GREATEST_YIELD), at), on_average]
        allowed = np.asarray(bands.of(expected.law.deviation, yields.count) + expected.tolerance)
        return [Gaps(mean - expected.law.mean, allowed, lambda date: f"{at(date)}, less its setting")]


@dataclass(frozen=True, eq=False)
class Volatilities(Screen):
    """With R the growth over cash in a period, 2 (ln mean R - mean ln R) is the variance that the period accrued.

    That holds however volatility moves, and whatever the drift.
    """

    name: str
    layout: Layout
    expected: Mapping[str, Expected]  # variances a year, over the first periods; tolerances are shares of volatility

    def values(self, scenarios: Scenarios) -> list[Array]:
        times, found = self.layout.times, []
        log_cash = _log_cash_returns(scenarios, times)
        for name, expected in self.expected.items():
            periods = len(expected.law.mean)
            index = scenarios.total_return_index[:, : periods + 1, self.layout.assets.index(name)]
            returns = np.diff(np.log(index)) - log_cash[:, :periods]
            found += [np.exp(returns), returns, 2 * (np.expm1(returns) - returns).sum(axis=1, keepdims=True)]
        return found

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        found = [self._judged(name, moments[3 * n : 3 * n + 3], bands) for n, name in enumerate(self.expected)]
        found += [
            gaps.worst()
            for n, name in enumerate(self.expected)
            for gaps in self._by_period(name, moments[3 * n + 1], bands)
        ]
        usage, finding = max(found, key=lambda pair: np.nan_to_num(pair[0], nan=np.inf))
        unknown = ", ".join(name for name in self.layout.assets if name not in self.expected)
        return Outcome.judged(
            SERIES, self.name, usage, f"Tightest: {finding}." + f" Not known for {unknown}." * bool(unknown)
        )

    def _by_period(self, name: str, logs: Moments, bands: Bands) -> Iterator[Gaps]:
        """Where volatility is not random, each period's log return has just that spread."""
        expected, times = self.expected[name], self.layout.times
        if not expected.law.deviation.any():
            target = np.sqrt(expected.law.mean)
            allowed = bands.of(target, logs.count) + expected.tolerance * target + 5 * _LEAST_VOLATILITY
            gap = logs.deviation / np.sqrt(np.diff(times)[: len(target)]) - target
            yield Gaps(gap, allowed, lambda t: f"{name} in the period to year {times[t + 1]:.4g}, less its model's")

    def _judged(self, name: str, moments: list[Moments], bands: Bands) -> tuple[float, str]:
        (growth, logs, each), expected, count = moments, self.expected[name], moments[0].count
        spans = np.diff(self.layout.times)[: len(expected.law.mean)]
        variance = 2 * (np.log(growth.mean) - logs.mean).sum() / spans.sum() * count / max(count - 1, 1)
        model, unseen = (np.average(figure, weights=spans) for figure in (expected.law.mean, expected.law.deviation))
        noise = float(bands.of(max(each.deviation[0] / spans.sum(), unseen), count))
        observed, target = np.sqrt(np.maximum([variance, model], 0))
        edge = np.sqrt(max(model + np.copysign(noise, variance - model), 0))
        allowed = float(abs(edge - target) + expected.tolerance * target + _LEAST_VOLATILITY)
        return abs(observed - target) / allowed, (
            f"{name} has {observed:.2%} over {spans.sum():g} years against its model's {target:.2%}, "
            f"allowed {allowed:.2%} either way"
        )


def _log_cash_returns(scenarios: Scenarios, times: Array) -> Array:
    """In a set with no cash, the shortest bond's rate stands for it."""
    if "cash_index" in scenarios.variables:
        return np.diff(np.log(scenarios.cash_index[:, : len(times)]))
    rate = -np.log(scenarios.zero_coupon_price[:, :, 0]) / scenarios.layout.maturities[0]
    return np.asarray((rate[:, 1:] + rate[:, :-1]) / 2 * np.diff(times))
