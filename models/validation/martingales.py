"""Martingale tests: date by date, and pooled over the dates, which has more power against a drift."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array, locate
from scenarium.models.simulation.scenarios import Layout, Scenarios
from scenarium.models.validation import portfolios
from scenarium.models.validation.estimates import Estimate
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.results import ROUNDING, Outcome, worst

MARTINGALE, DRIFT = "martingale", "drift"
Portfolio = Callable[[Scenarios], Array]

_EXPECTED_BONDS = (5.0, 10.0, 20.0)


@dataclass(frozen=True, eq=False)
class Martingale(Probe):
    name: str
    kind: str
    times: Array
    portfolio: Portfolio
    family: str = MARTINGALE

    def values(self, scenarios: Scenarios) -> Array:
        return self.portfolio(scenarios) - 1

    def judge(self, estimate: Estimate, significance: float) -> Outcome:
        gap = estimate.mean
        # A sample that misses the rare large values has a low mean and too low a spread: rescale it to the true mean.
        allowed = estimate.band(significance) / np.clip(1 + gap, 0.5, 1) + ROUNDING
        date, usage = worst(gap, allowed)
        mean_gap = float(np.abs(gap[1:]).mean())
        return Outcome.judged(
            self.family,
            self.name,
            usage,
            f"Mean gap {mean_gap:.2%}. Tightest at year {self.times[date]:g}: {gap[date]:+z.3%}, "
            f"allowed {allowed[date]:.3%}.",
            kind=self.kind,
            mean_gap=mean_gap,
            time=self.times,
            gap=gap,
            band_95=estimate.band(0.05),
            ordinary_band_95=estimate.ordinary_band,
            allowed=allowed,
        )


@dataclass(frozen=True, eq=False)
class Drift(Probe):
    """The sum of a martingale's period returns has mean zero, and far less noise than its last value."""

    name: str
    horizon: float
    portfolio: Portfolio
    family: str = DRIFT

    def values(self, scenarios: Scenarios) -> Array:
        value = self.portfolio(scenarios)
        return (value[:, 1:] / value[:, :-1] - 1).sum(axis=1, keepdims=True) / self.horizon

    def judge(self, estimate: Estimate, significance: float) -> Outcome:
        drift, allowed = float(estimate.mean[0]), float(estimate.band(significance)[0]) + ROUNDING
        finding = f"{1e4 * drift:+.2f} bp a year, allowed {1e4 * allowed:.2f}."
        return Outcome.judged(self.family, self.name, abs(drift) / allowed, finding, drift=drift, allowed=allowed)


def martingale_probes(curve: Curve, layout: Layout, by_construction: Collection[str] = ()) -> Iterator[Probe | Outcome]:
    """Every test the layout allows; one that it does not allow comes back already marked as not tested."""
    times, horizon = layout.times, float(layout.times[-1])
    yield Martingale("Deflator", "deflator", times, partial(portfolios.deflator, curve))
    yield Martingale("Cash", "cash", times, portfolios.cash)
    for maturity in sorted({*_EXPECTED_BONDS, *layout.maturities[[0, -1]]}):
        name, column = f"{maturity:g}-year bond", int(locate(layout.maturities, maturity))
        if column < 0:
            yield Outcome.not_tested(MARTINGALE, name, "This maturity is not stored.")
        else:
            yield Martingale(name, "bond", times, partial(portfolios.bond, curve, column))
    for column, name in enumerate(layout.assets):
        if name in by_construction:
            yield Outcome.not_tested(MARTINGALE, name, "It is 1 over the deflator, so this test could not fail.")
            continue
        yield Martingale(name, "asset", times, partial(portfolios.asset, column))
        yield Drift(name, horizon, partial(portfolios.asset, column))
    if layout.assets:
        yield Martingale("Rebalanced mix", "strategy", times, portfolios.rebalanced_mix)

    years = locate(times, np.arange(np.floor(horizon) + 1))
    one, nine, ten = locate(layout.maturities, [1, 9, 10]).tolist()
    yearly = len(years) > 1 and years.min() >= 0
    if yearly and one >= 0:
        yield Drift("Deflator", len(years) - 1, partial(portfolios.rolled_bond, years, one, None))
    else:
        yield Outcome.not_tested(DRIFT, "Deflator", "It needs yearly dates and the 1-year bond.")
    name = "Rolled 10-year bond"
    if yearly and min(nine, ten) >= 0:
        rolled = partial(portfolios.rolled_bond, years, ten, nine)
        yield Martingale(name, "strategy", times[years], rolled)
        yield Drift(name, len(years) - 1, rolled)
    else:
        yield Outcome.not_tested(MARTINGALE, name, "It needs yearly dates and the 9 and 10-year bonds.")


def inflation_probes(real_curve: Curve, layout: Layout) -> Iterator[Probe | Outcome]:
    yield Martingale("Price index", "index", layout.times, partial(portfolios.index, real_curve))
    for maturity, column in zip(_EXPECTED_BONDS, locate(layout.maturities, _EXPECTED_BONDS).tolist(), strict=True):
        name = f"{maturity:g}-year indexed bond"
        if column < 0:
            yield Outcome.not_tested(MARTINGALE, name, "This maturity is not stored.")
        else:
            yield Martingale(name, "bond", layout.times, partial(portfolios.indexed_bond, real_curve, column))
