"""Every stored bond of a claim, at every stored date."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarium.models.numerics import Array, Indices, locate
from scenarium.models.scenario_set.claims import Claim, Ladder
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.validation.estimates import Moments
from scenarium.models.validation.results import Outcome
from scenarium.models.validation.screen import Bands, Gaps, Screen, judge_gaps

_APART, _KINK, _STEEPEST_START, _MOVE = 0.02, 0.03, 0.12, 0.05
# The mean of a value whose spread is larger than itself rests on scenarios that the set may lack.
_GREATEST_SPREAD = 1.0


@dataclass(frozen=True, eq=False)
class EveryBond(Screen):
    """Deflated bonds against today's curve; and each one held until it is the next shorter one.

    The second needs no curve, and stays sharp at late dates. Neighbours' returns differ so little that one wrong
    maturity stands out.
    """

    name: str
    layout: Layout
    claim: Claim
    bonds: Ladder
    rounding: float = 0.0  # of the set's rates
    tolerance: float = 0.001

    @cached_property
    def _maturities(self) -> Array:
        """From 0, which is the claim itself."""
        return np.r_[0.0, self.bonds.maturities]

    @cached_property
    def _holdings(self) -> tuple[Indices, Indices, Indices]:
        """Of each bond that can be held: its maturity's column, the date bought, and the date sold."""
        times = self.layout.times
        sold = locate(times, times + np.diff(self._maturities)[:, None])
        shorter, bought = np.nonzero(sold >= 0)
        return shorter + 1, bought, sold[shorter, bought]

    @cached_property
    def _neighbours(self) -> tuple[Indices, Indices]:
        """Pairs of holdings, over the same period, of consecutive maturities."""
        columns, bought, sold = self._holdings
        position = np.full((len(self._maturities), len(self.layout.times)), -1)
        position[columns, bought] = np.arange(len(columns))
        shorter = position[columns - 1, bought]
        longer = np.flatnonzero((shorter >= 0) & (sold[shorter] == sold))
        return longer, shorter[longer]

    def values(self, scenarios: Scenarios) -> list[Array]:
        dates, width = len(self.layout.times), len(self._maturities)
        deflated = np.empty((len(scenarios), dates, width))
        early = scenarios.until(self.layout)
        deflated[:, :, 0], deflated[:, :, 1:] = self.claim.value(early), self.bonds.value(slice(None), early)
        (columns, bought, sold), flat = self._holdings, deflated.reshape(len(scenarios), -1)
        growth = flat.take(sold * width + columns - 1, axis=1) / flat.take(bought * width + columns, axis=1)
        longer, shorter = (growth.take(each, axis=1) for each in self._neighbours)
        return [deflated, growth, longer - shorter]

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        levels, growth, steps = moments
        times, maturities, count = self.layout.times, self._maturities, levels.count
        (columns, bought, sold), (longer, _) = self._holdings, self._neighbours
        ends, spread = times[:, None] + maturities, levels.deviation / levels.mean
        assert self.claim.curve
        today = self.claim.curve.discount(ends.ravel()).reshape(ends.shape)
        to_curve = bands.of(spread, count) + self.tolerance * (times[:, None] > 0) + 1e-5 + self.rounding * (1 + ends)
        to_curve[np.isnan(today) | (spread > _GREATEST_SPREAD) | (maturities == 0)] = np.inf
        widening = np.maximum(bands.matching(np.maximum(spread[bought, columns], spread[sold, columns - 1])), 1)
        widening[growth.deviation > _GREATEST_SPREAD * growth.mean] = np.inf
        slack = self.tolerance + 2 * self.rounding * maturities[columns]

        def held(n: int) -> str:
            return f"the {maturities[columns[n]]:g}-year bond held from year {times[bought[n]]:g} to {times[sold[n]]:g}"

        def beside(n: int) -> str:
            shorter = maturities[columns[longer[n]] - 1]
            return f"{held(int(longer[n]))} beside the {shorter:g}-year one, each sold as the next shorter"

        tested = np.asarray(np.isfinite(to_curve[1:]).any(axis=0))
        tested[np.r_[columns, columns - 1][np.tile(np.isfinite(widening), 2)]] = True
        missed = ", ".join(f"{maturity:g}" for maturity in maturities[1:][~tested[1:]])
        return judge_gaps(
            self.name,
            f"{tested[1:].sum()} maturities at {len(times)} dates{f'; not {missed} years' * bool(missed)}.",
            Gaps(
                levels.mean / today - 1, to_curve, lambda t, m: f"the {maturities[m]:g}-year bond at year {times[t]:g}"
            ),
            Gaps(growth.mean - 1, widening * (bands.of(growth.deviation, count) + 1e-12) + slack, held),
            Gaps(
                steps.mean,
                widening[longer] * (bands.of(steps.deviation, count) + 1e-12) + 2 * slack[longer],
                beside,
            ),
            self._apart(growth, steps, bands),
        )

    def _apart(self, growth: Moments, steps: Moments, bands: Bands) -> Gaps:
        """Neighbours move together. Bonds that belong to other scenarios have the right means, and do not."""
        (longer, shorter), columns = self._neighbours, self._holdings[0][self._neighbours[0]]
        calmer = np.minimum(growth.deviation[longer], growth.deviation[shorter])
        # The shortest bond's return may be certain, so the second has nothing to be measured by.
        distinct, spans = np.unique(columns[columns > 2]), np.diff(self._maturities)
        apart, usual = (np.array([np.median(x[columns == c]) for c in distinct]) for x in (steps.deviation, calmer))
        return Gaps(
            apart,
            2 * usual + bands.of(usual, growth.count) + _APART * spans[distinct - 1] ** 1.5,
            lambda n: f"the spread of the {self._maturities[distinct[n]]:g}-year bond's return over the next shorter's",
        )


@dataclass(frozen=True, eq=False)
class CurveShape(Screen):
    """With no deflator a bond has no price to keep, but a wrong one breaks the line of mean forward rates."""

    name: str
    layout: Layout
    variable: str

    def values(self, scenarios: Scenarios) -> list[Array]:
        logs = np.log(scenarios.variables[self.variable])
        forwards = -np.diff(logs, prepend=0) / np.diff(self.layout.maturities, prepend=0)
        return [forwards, np.diff(forwards, axis=1)]

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        times, maturities = self.layout.times, self.layout.maturities
        kinks, moves = np.diff(moments[0].mean), moments[1]
        sizes = np.pad(np.abs(kinks), ((0, 0), (1, 1)), constant_values=np.inf)
        # A steep curve turns at its neighbouring maturities too.
        beside = np.minimum(sizes[:, :-2], sizes[:, 2:])
        # A rate that starts far from its mean and reverts fast bends the short end.
        beside[:, :1] += np.minimum(np.abs(kinks[:1, :1]), _STEEPEST_START)
        return judge_gaps(
            self.name,
            f"{len(maturities)} maturities at {len(times)} dates.",
            Gaps(
                kinks,
                _KINK + np.where(np.isinf(beside), _KINK, beside),
                lambda t, m: f"the step in mean forward rates at {maturities[m]:g} years, in year {times[t]:g}",
            ),
            # A wrong price is spread thin over a long span, but the far end of a curve moves less than the near end.
            Gaps(
                moves.mean[:, 1:],
                2 * np.abs(moves.mean[:, :-1])
                + bands.of(moves.deviation[:, 1:], moves.count)
                + _MOVE * np.maximum(np.diff(times), 1)[:, None] / np.minimum(np.diff(maturities), 20),
                lambda t, m: (
                    f"the move of the mean forward rate up to {maturities[m + 1]:g} years, by year {times[t + 1]:g}"
                ),
            ),
        )


@dataclass(frozen=True, eq=False)
class IndexGrowth(Screen):
    """With no deflator, an index must still grow at about the rate that the shortest bonds foresee."""

    name: str
    layout: Layout
    index: str
    bonds: str

    def values(self, scenarios: Scenarios) -> list[Array]:
        times, ratio = (
            self.layout.times,
            scenarios.variables[self.bonds][:, :, 0] / scenarios.zero_coupon_price[:, :, 0],
        )
        foreseen = np.log(ratio[:, :-1]) / self.layout.maturities[0] * np.diff(times)
        return [np.diff(np.log(scenarios.variables[self.index][:, : len(times)])) - foreseen]

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        (surprise,), times = moments, self.layout.times
        allowed = bands.of(surprise.deviation, surprise.count) + _MOVE * np.diff(times) * max(
            self.layout.maturities[0], 1
        )
        gaps = Gaps(surprise.mean, allowed + _APART, lambda t: f"the period to year {times[t + 1]:.4g}")
        return judge_gaps(self.name, "Its growth less the shortest bonds' break-even.", gaps)
