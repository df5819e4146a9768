"""What a real-world set earns, against what it was asked to earn."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.claims import Portfolio
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.simulation.economy import Economy
from scenarium.models.validation.estimates import Estimate, Moments
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.results import Outcome

PREMIUM = "premium"

# Where volatility is random a premium is set on trial scenarios, which have noise of their own.
_TOLERANCE = 0.001
# Beyond these a set is still sound for valuation, but no believable future.
_BELIEVABLE_EXCESS, _BELIEVABLE_RATE_GAP = 0.07, 0.03


def _over_cash(asset: str, scenarios: Scenarios) -> Array:
    return scenarios.total_return_index[:, :, scenarios.layout.assets.index(asset)] / scenarios.cash_index


@dataclass(frozen=True, eq=False)
class ExcessReturn(Probe):
    name: str
    target: float
    layout: Layout
    over_cash: Portfolio
    family: str = PREMIUM

    def values(self, scenarios: Scenarios) -> Array:
        excess = self.over_cash(scenarios)
        surplus = excess[:, 1:] / excess[:, :-1] - 1 - np.expm1(self.target * np.diff(self.layout.times))
        return surplus.sum(axis=1, keepdims=True) / self.layout.times[-1]

    def judge(self, estimate: Estimate, significance: float) -> Outcome:
        gap = float(estimate.mean[0])
        allowed = float(estimate.band(significance)[0]) + _TOLERANCE
        finding = (
            f"{self.target + gap:.2%} a year over cash, against {self.target:.2%}; allowed {allowed:.2%} either way."
        )
        return Outcome.judged(
            self.family, self.name, abs(gap) / allowed, finding, target=self.target, observed=self.target + gap
        )


def premium_probes(economy: Economy, layout: Layout) -> Iterator[Probe]:
    if economy.premia:
        for name in (name for name, model in economy.driven.items() if model.has_deflator):
            yield ExcessReturn(name, economy.premia.excess_returns.get(name, 0.0), layout, partial(_over_cash, name))


def real_world_moments(scenarios: Scenarios) -> Moments:
    """Of the likelihood ratio and the short rate at each date, then of each asset's log return over cash."""
    excess = np.log(scenarios.total_return_index[:, -1] / scenarios.cash_index[:, -1:]) / scenarios.layout.times[-1]
    return Moments.of(
        np.hstack([scenarios.deflator * scenarios.cash_index, scenarios.short_rate, excess]), paired=False
    )


def describe_real_world(moments: Moments, layout: Layout, curve: Curve) -> dict[str, Any]:
    dates = len(layout.times)
    ratio, rate, excess = np.split(moments.mean, [dates, 2 * dates])
    forward = curve.forward(layout.times)
    return {
        "effective_scenarios": moments.count * ratio**2 / (ratio**2 + moments.squares[:dates] / moments.count),
        "mean_short_rate": rate,
        "forward_rate": forward,
        "log_return_over_cash": dict(zip(layout.assets, excess, strict=True)),
        "extreme": bool(np.abs(rate - forward).max() > _BELIEVABLE_RATE_GAP or np.any(excess > _BELIEVABLE_EXCESS)),
    }
