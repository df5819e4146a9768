"""Martingale tests: date by date, and pooled over the dates, which has more power against a drift."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array, Mask, locate
from scenarium.models.risk import Risk
from scenarium.models.scenario_set.claims import Ladder, Portfolio, nominal_claim
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.validation import portfolios
from scenarium.models.validation.estimates import Estimate
from scenarium.models.validation.power import WEAK
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.results import ROUNDING, Outcome, worst

MARTINGALE, DRIFT = "martingale", "drift"

_EXPECTED_BONDS = (5.0, 10.0, 20.0)


@dataclass(frozen=True, eq=False)
class Martingale(Probe):
    name: str
    kind: str
    times: Array
    portfolio: Portfolio
    dates: Mask | slice = field(default_factory=lambda: slice(None))  # those of the portfolio's that `times` stands for
    slack: Array | float = 0.0
    today: Array | float = 1.0
    family: str = MARTINGALE

    def values(self, scenarios: Scenarios) -> Array:
        return self.portfolio(scenarios)[:, self.dates] / self.today - 1

    def judge(self, estimate: Estimate, significance: float) -> Outcome:
        gap = estimate.mean
        # A sample that misses the rare large values has a low mean and too low a spread: rescale it to the true mean.
        allowed = estimate.band(significance) / np.clip(1 + gap, 0.5, 1) + ROUNDING + self.slack
        date, usage = worst(gap, allowed)
        mean_gap = float(np.abs(gap[1:]).mean())
        largest, loose = int(np.argmax(np.abs(gap))), self.times[allowed > WEAK]

        def at(date: int) -> str:
            return f"at year {self.times[date]:g}: {gap[date]:+z.3%}, allowed {allowed[date]:.3%}."

        both = f"Largest and tightest {at(date)}" if largest == date else f"Largest {at(largest)} Tightest {at(date)}"
        return Outcome.judged(
            self.family,
            self.name,
            usage,
            f"Mean gap {mean_gap:.2%}. {both}",
            kind=self.kind,
            largest_gap=float(gap[largest]),
            weak_from=float(loose[0]) if len(loose) else None,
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
    slack: float = 0.0
    family: str = DRIFT

    def values(self, scenarios: Scenarios) -> Array:
        value = self.portfolio(scenarios)
        return (value[:, 1:] / value[:, :-1] - 1).sum(axis=1, keepdims=True) / self.horizon

    def judge(self, estimate: Estimate, significance: float) -> Outcome:
        drift, allowed = float(estimate.mean[0]), float(estimate.band(significance)[0]) + ROUNDING + self.slack
        finding = f"{1e4 * drift:+.2f} bp a year, allowed {1e4 * allowed:.2f}."
        return Outcome.judged(self.family, self.name, abs(drift) / allowed, finding, drift=drift, allowed=allowed)


@dataclass(frozen=True, eq=False)
class _Against:
    """Martingales whose price today is on this curve. `rounding` is that of the set's rates."""

    curve: Curve
    layout: Layout
    rounding: float

    def held(self, name: str, kind: str, portfolio: Portfolio, maturity: float = 0.0) -> Probe | Outcome:
        ends = self.layout.times + maturity
        known = np.isfinite(today := self.curve.discount(ends))
        if known.sum() < 2:
            return Outcome.not_tested(MARTINGALE, name, "The first curve has no price to hold it to.")
        dates = slice(None) if known.all() else known
        return Martingale(
            name, kind, self.layout.times[dates], portfolio, dates, self.rounding * (1 + ends[dates]), today[dates]
        )

    def bond(self, name: str, ladder: Ladder, maturity: float) -> Probe | Outcome:
        if (column := int(locate(ladder.maturities, maturity))) < 0:
            return Outcome.not_tested(MARTINGALE, name, "This maturity is not stored.")
        return self.held(name, "bond", partial(_one_bond, ladder, column), maturity)


def martingale_probes(
    curve: Curve, layout: Layout, by_construction: Collection[str] = (), rounding: float = 0.0
) -> Iterator[Probe | Outcome]:
    """Every test the layout allows; one that it does not allow comes back already marked as not tested."""
    times, horizon, against = layout.times, float(layout.times[-1]), _Against(curve, layout, rounding)
    slack = rounding * (1 + times)
    nominal = nominal_claim(curve, layout)
    assert nominal.bonds
    yield against.held(nominal.name, nominal.kind, nominal.value)
    if "cash_index" not in layout.absent:
        yield Martingale("Cash", "cash", times, portfolios.cash, slack=slack)
    for maturity in sorted({*_EXPECTED_BONDS, *layout.maturities[:1], *layout.maturities[-1:]}):
        yield against.bond(f"{maturity:g}-year bond", nominal.bonds, maturity)
    for column, name in enumerate(layout.assets):
        if name in by_construction:
            yield Outcome.not_tested(MARTINGALE, name, "It is 1 over the deflator, so this test could not fail.")
            continue
        yield Martingale(name, "asset", times, partial(portfolios.asset, column), slack=slack)
        yield Drift(name, horizon, partial(portfolios.asset, column), rounding)
    if layout.assets:
        yield Martingale("Rebalanced mix", "strategy", times, portfolios.rebalanced_mix, slack=slack)

    years = locate(times, np.arange(np.floor(horizon) + 1))
    one, nine, ten = locate(layout.maturities, [1, 9, 10]).tolist()
    yearly = len(years) > 1 and years.min() >= 0
    if yearly and one >= 0:
        yield Drift("Deflator", len(years) - 1, partial(portfolios.rolled_bond, years, one, None), rounding)
    else:
        yield Outcome.not_tested(DRIFT, "Deflator", "It needs yearly dates and the 1-year bond.")
    name = "Rolled 10-year bond"
    if yearly and min(nine, ten) >= 0:
        rolled = partial(portfolios.rolled_bond, years, ten, nine)
        yield Martingale(name, "strategy", times[years], rolled, slack=10 * slack[years])
        yield Drift(name, len(years) - 1, rolled, 10 * rounding)
    else:
        yield Outcome.not_tested(MARTINGALE, name, "It needs yearly dates and the 9 and 10-year bonds.")


def claim_probes(risks: Sequence[Risk], layout: Layout, rounding: float = 0.0) -> Iterator[Probe | Outcome]:
    """Each claim and a few of its bonds. The screens look at the others."""
    for claim in (claim for risk in risks for claim in risk.claims(layout)):
        assert claim.curve
        against = _Against(claim.curve, layout, rounding)
        yield against.held(claim.name, claim.kind, claim.value)
        if ladder := claim.bonds:
            for maturity in _EXPECTED_BONDS:
                yield against.bond(f"{maturity:g}-year {ladder.name}", ladder, maturity)


def _one_bond(ladder: Ladder, column: int, scenarios: Scenarios) -> Array:
    return ladder.value(slice(column, column + 1), scenarios)[:, :, 0]
