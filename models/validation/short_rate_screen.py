"""The short rate against the cash that it accrues, and against the shortest bond."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.validation.estimates import Moments
from scenarium.models.validation.results import Outcome
from scenarium.models.validation.screen import Bands, Gaps, Screen, judge_gaps

_LONGEST_BOND = 2.0
# Room for a curve that bends within a period: at any one date, and typically.
_ANY_DATE, _TYPICALLY_TO_CASH, _TYPICALLY_TO_BOND = 0.015, 0.001, 0.003
_STILL = 1e-4


@dataclass(frozen=True, eq=False)
class ShortRate(Screen):
    name: str
    layout: Layout  # with the dates that have bonds
    curve: Curve

    @property
    def _has_cash(self) -> bool:
        return "cash_index" not in self.layout.absent

    @property
    def _has_bond(self) -> bool:
        return bool(np.any(self.layout.maturities[:1] <= _LONGEST_BOND))

    def values(self, scenarios: Scenarios) -> list[Array]:
        times = self.layout.times
        rate = scenarios.short_rate[:, : len(times)]
        cash = scenarios.cash_index[:, : len(times)] if self._has_cash else np.ones_like(rate)
        earned = np.diff(np.log(cash)) / np.diff(times)
        bond = -np.log(scenarios.zero_coupon_price[:, :, 0]) / self.layout.maturities[0] if self._has_bond else rate
        deflator = scenarios.deflator[:, : len(times)] if self.layout.has_deflator else np.ones_like(rate)
        to_cash, discounting = (rate[:, 1:] + rate[:, :-1]) / 2 - earned, np.diff(np.log(deflator)) / np.diff(times)
        return [to_cash, np.diff(rate), earned, rate - bond, bond, deflator, discounting]

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        weighting = bands.matching(moments[5].deviation / moments[5].mean)
        gaps = [*self._to_cash(moments, bands, weighting)] * self._has_cash
        gaps += self._to_bond(moments, bands, weighting) if self._has_bond else ()
        against = " and ".join(["cash"] * self._has_cash + ["the shortest bond"] * self._has_bond)
        return judge_gaps(self.name, f"Against {against}.", *gaps)

    def _to_cash(self, moments: list[Moments], bands: Bands, weighting: Array) -> Iterator[Gaps]:
        (gap, change, earned), times = moments[:3], self.layout.times
        forwards = self.curve.forward(times)
        bend = (forwards[1:] + forwards[:-1]) / 2 + np.diff(np.log(self.curve.discount(times))) / np.diff(times)
        noise = bands.of(gap.deviation + weighting[1:] * moments[6].deviation, gap.count)
        # A rate may be the one at either end of its period, or compounded yearly.
        convention = np.abs(change.mean) / 2 + (earned.mean**2 + earned.deviation**2) / 2
        room = noise + np.abs(np.nan_to_num(bend)) + convention
        yield Gaps(
            gap.mean, room + _ANY_DATE, lambda t: f"its mean less cash's return in the period to year {times[t + 1]:g}"
        )
        yield _typically(gap.mean, room + _TYPICALLY_TO_CASH + _ANY_DATE / len(times), "its mean less cash's return")
        # Within a period the rate strays from the mean of its ends by at most about half of its change.
        allowed = change.deviation + bands.of(change.deviation, gap.count) + _STILL
        yield _typically(gap.deviation, allowed, "the spread of its gap to cash's return")

    def _to_bond(self, moments: list[Moments], bands: Bands, weighting: Array) -> Iterator[Gaps]:
        (gap, bond), times, term = moments[3:5], self.layout.times, self.layout.maturities[0]
        slope = (
            self.curve.forward(times) - np.log(self.curve.discount(times) / self.curve.discount(times + term)) / term
        )
        trend = np.abs(np.gradient(bond.mean, times)) * term
        room = np.abs(np.nan_to_num(slope)) + 3 * trend + term * bond.deviation**2 + np.abs(bond.mean) / 8
        room += bands.of(gap.deviation + weighting * bond.deviation, gap.count)
        yield Gaps(gap.mean, room + _ANY_DATE, lambda t: f"its mean less the {term:g}-year rate at year {times[t]:g}")
        typical = room + _TYPICALLY_TO_BOND + _ANY_DATE / len(times)
        yield _typically(gap.mean, typical, f"its mean less the {term:g}-year rate")


def _typically(gap: Array, allowed: Array, what: str) -> Gaps:
    """Medians over the dates, which a few exploded scenarios do not move."""
    return Gaps(
        np.median(gap, keepdims=True), np.median(allowed, keepdims=True), lambda _: f"{what}, at the median date"
    )
