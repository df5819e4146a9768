"""The sums that a scenario set's tests need, and the verdict."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from scenarium.models.assets.funds import Cppi
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.numerics import Array, locate
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.simulation.adjustments import Rescaling, deflated_values
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import Noise, spans
from scenarium.models.validation import history, ranges
from scenarium.models.validation.correlations import CORRELATION, CorrelationTargets, judge_correlations
from scenarium.models.validation.economy_risk import economies_among, labelled, viewed_probes
from scenarium.models.validation.estimates import Estimate, Moments
from scenarium.models.validation.martingales import DRIFT, MARTINGALE
from scenarium.models.validation.pool import POOL, pool_estimate, summarised, with_pool_error
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.random_numbers import RANDOM_NUMBERS, first_normals, judge_random_numbers
from scenarium.models.validation.real_world import PREMIUM, describe_real_world, real_world_moments
from scenarium.models.validation.repertoire import screens_for, tests_of_means
from scenarium.models.validation.repricing import FIT, REPRICING
from scenarium.models.validation.results import START, Outcome, Thresholds
from scenarium.models.validation.screen import SERIES
from scenarium.models.validation.screens import SIGNIFICANCE_SHARE, ScreenTally, added
from scenarium.models.validation.targets import TARGET
from scenarium.models.validation.wilkie import count_floored, describe_floored

FAMILIES = (
    START,
    FIT,
    REPRICING,
    MARTINGALE,
    DRIFT,
    POOL,
    SERIES,
    TARGET,
    PREMIUM,
    history.HISTORY,
    CORRELATION,
    RANDOM_NUMBERS,
    ranges.RANGE,
)
# These, and any premia, share the gate's significance equally; inside each, Bonferroni's rule shares it further.
_STATISTICAL = (REPRICING, MARTINGALE, DRIFT, CORRELATION, RANDOM_NUMBERS)
_MOST_AUXILIARY_SCENARIOS = 2000
# The formulas' own errors would show in narrower bands than those of this many times the scenarios.
_MOST_FOR_REPRICING = 36

Replicates = Sequence[list[Moments]]  # of each auxiliary set, by probe


@dataclass(frozen=True, eq=False)
class Tally:
    """What the tests keep of some scenarios. Tallies of consecutive scenarios add up."""

    moments: list[Moments]
    products: Array
    counts: Counter[str]
    samples: dict[tuple[str, str], Array]
    real_world: Moments | None
    screens: ScreenTally
    products_abroad: Sequence[Array] = ()

    def __add__(self, later: "Tally") -> "Tally":
        samples = self.samples
        if later.samples:
            samples = {key: np.concatenate([values, later.samples[key]]) for key, values in samples.items()}
        moments = [first + second for first, second in zip(self.moments, later.moments, strict=True)]
        real_world = self.real_world + later.real_world if self.real_world and later.real_world else None
        screens = added(self.screens, later.screens)
        abroad = [first + second for first, second in zip(self.products_abroad, later.products_abroad, strict=True)]
        products, counts = self.products + later.products, self.counts + later.counts
        return Tally(moments, products, counts, samples, real_world, screens, abroad)


@dataclass(frozen=True)
class Verdict:
    outcomes: list[Outcome]
    ranges: dict[str, Any]
    bands: dict[str, Any]
    adjustment: dict[str, Any] | None = None

    @property
    def failures(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.status == "failed"]


def judge_means(probes: Sequence[Probe], estimates: Sequence[Estimate], significance: float) -> Iterator[Outcome]:
    """`significance` is that of one family."""
    means: Counter[str] = Counter()
    for probe, estimate in zip(probes, estimates, strict=True):
        means[probe.family] += len(estimate.mean)
    for probe, estimate in zip(probes, estimates, strict=True):
        yield probe.judge(estimate, significance / means[probe.family])


class Gate:
    """Means are tested in the first year, at whole years and where a quote expires; the rest at every date."""

    def __init__(
        self,
        economy: Economy,
        pricings: Mapping[str, Pricing],
        stored: Layout,
        noise: Noise,
        thresholds: Thresholds,
        targets: Mapping[str, Pricing] | None = None,
        past: Mapping[str, Array] | None = None,
    ) -> None:
        """`targets` are prices to show that no formula was fitted to; `past` is a history to stand beside."""
        self.noise, self.thresholds, self._past = noise, thresholds, past or {}
        self._guarantees = {name: fund for name, fund in economy.funds.items() if isinstance(fund, Cppi)}
        times = stored.times
        self._abroad = economies_among(economy.risks)
        quoted = [
            pricing for each in (pricings, *(other.pricings for other in self._abroad)) for pricing in each.values()
        ]
        wanted = [times[times < 1], np.arange(times[-1]), times[-1:]]
        dates = np.unique(locate(times, np.concatenate(wanted + [p.quotes.payoff_dates() for p in quoted])))
        self._dates = dates[dates >= 0]
        self.layout = replace(stored, times=times[self._dates])
        self._engine = Engine(economy.brief, noise.grid, self.layout.times, stored.maturities, exact_bonds=False)
        self._risks, self._screens = economy.risks, screens_for(economy, stored, noise.grid, thresholds)
        self._correlations = CorrelationTargets.of(self._engine)
        self._correlations_abroad = [
            CorrelationTargets.of(Engine(other.economy.brief, noise.grid, self.layout.times, stored.maturities))
            for other in self._abroad
        ]
        tests = list(tests_of_means(economy, pricings, targets or {}, self.layout, thresholds))
        for other in self._abroad:
            own = tests_of_means(
                other.economy, other.pricings, other.targets, other.own_layout(self.layout), thresholds
            )
            tests += viewed_probes(list(own), other.name, other.own_scenarios)
            tests += other.premium_probes(self.layout)
        self._probes = [test for test in tests if isinstance(test, Probe)]
        self._settled = [test for test in tests if isinstance(test, Outcome)]

    def tally(self, scenarios: Scenarios, start: int) -> Tally:
        """Of stored scenarios, the first of which is number `start`, counted from 0."""
        tested = scenarios.at(self._dates)
        # An impossible value is the range test's to report; it makes NaNs here, and those fail their tests.
        with np.errstate(all="ignore"):
            return Tally(
                self._moments(tested),
                self._correlations.cross_products(tested),
                ranges.count_values(scenarios, self.thresholds.extreme_rates)
                + ranges.count_gaps(scenarios, self._guarantees)
                + count_floored(self._engine.economy, scenarios),
                ranges.fan_series(tested, self._risks) if start < ranges.QUANTILE_SCENARIOS else {},
                real_world_moments(tested) if self._engine.economy.premia and self.layout.has_deflator else None,
                self._screens.tally(scenarios, start),
                [
                    targets.cross_products(other.own_scenarios(tested))
                    for other, targets in zip(self._abroad, self._correlations_abroad, strict=True)
                ],
            )

    def _moments(self, scenarios: Scenarios) -> list[Moments]:
        return [Moments.of(probe.values(scenarios), self.noise.sampling == "antithetic") for probe in self._probes]

    @property
    def replicates(self) -> range:
        """The auxiliary scramblings to simulate. Other sampling needs none."""
        return range(1, self.thresholds.auxiliary_scramblings + 1 if self.noise.is_quasi_random else 1)

    def auxiliary(self, scenarios: int, replicate: int) -> list[Moments]:
        return self.of_others(
            replace(self.noise, replicate=replicate, members=None), 0, min(scenarios, _MOST_AUXILIARY_SCENARIOS)
        )

    def of_others(self, noise: Noise, start: int, stop: int) -> list[Moments]:
        """Of scenarios that are not stored. `start` is that of a block."""
        with np.errstate(all="ignore"):
            parts = (self._engine.simulate(noise, start + first, start + last) for first, last in spans(stop - start))
            return [sum(each[1:], each[0]) for each in zip(*map(self._moments, parts), strict=True)]

    def matched(self, scenarios: int, replicate: int) -> list[Moments]:
        """An auxiliary set after moment matching, whose factors are noise that all its scenarios share."""
        noise, count = replace(self.noise, replicate=replicate, members=None), min(scenarios, _MOST_AUXILIARY_SCENARIOS)
        with np.errstate(all="ignore"):
            whole = self._engine.simulate(noise, 0, count)
            means = deflated_values(self._engine.economy, whole, with_bonds=True).mean(axis=0)
            return self._moments(Rescaling(self._engine.economy, means).apply(whole))

    def judge(
        self, tallies: Iterable[Tally], auxiliary: Replicates, matched: Replicates = (), pool: Replicates = ()
    ) -> Verdict:
        """For a balanced set, `auxiliary` are its siblings and `pool` the parts of its pool."""
        with np.errstate(all="ignore"):
            first, *later = tallies
            tally = sum(later, first)
            outcomes, comparisons = list(self._outcomes(tally, auxiliary, matched, pool)), self._beside_history(tally)
            if self.thresholds.history_standard_errors:
                outcomes += history.judge_history(comparisons, self.thresholds.history_standard_errors)
            outcomes.sort(key=lambda outcome: FAMILIES.index(outcome.family))
            spread = ranges.describe_ranges(
                tally.counts, tally.samples, self.layout.times, self.thresholds.extreme_rates
            )
        spread["history"] = [asdict(comparison) | {"distance": comparison.distance} for comparison in comparisons]
        spread["gap_risk"] = ranges.describe_gaps(tally.counts, self._guarantees, self.layout.times)
        spread |= describe_floored(tally.counts)
        curve = self._engine.economy.rates.curve
        spread["real_world"] = describe_real_world(tally.real_world, self.layout, curve) if tally.real_world else None
        bands = {
            "auxiliary_scramblings": len(auxiliary),
            "auxiliary_scenarios": auxiliary[0][0].count if auxiliary else 0,
            "independent_draws": tally.moments[0].count,
            "pool_scenarios": sum(part[0].count for part in pool),
        }
        return Verdict(outcomes, spread, bands)

    def _beside_history(self, tally: Tally) -> list[history.Comparison]:
        if not self._past:
            return []
        indices = {history.return_name(name): tally.samples[ranges.asset_fan(name)] for name in self.layout.assets}
        indices |= {name: tally.samples[fan] for name, fan in history.OTHER_INDICES.items() if fan in tally.samples}
        simulated = history.yearly_figures(self.layout.times, tally.samples[ranges.SHORT_RATE_FAN], indices)
        return list(history.compare(simulated, self._past))

    def _judged_means(
        self,
        stored: Sequence[Moments],
        auxiliary: Replicates,
        matched: Replicates,
        pool: Replicates,
        significance: float,
    ) -> Iterator[Outcome]:
        estimates, of_pool = [], []
        for index, (probe, moments) in enumerate(zip(self._probes, stored, strict=True)):
            others = [other[index] for other in auxiliary]
            estimate = Estimate.of(moments, others)
            if pool:
                whole = pool_estimate([part[index] for part in pool])
                estimate = with_pool_error(estimate, others, whole)
                least = estimate.ordinary_error / np.sqrt(_MOST_FOR_REPRICING) * (probe.family == REPRICING)
                estimate, whole = (replace(each, error=np.maximum(each.error, least)) for each in (estimate, whole))
                of_pool.append(whole)
            elif self.noise.members is not None and probe.family == TARGET:
                # Whole Sobol sets stand in for a small pool's siblings, and are steadier in what was not balanced.
                estimate = replace(estimate, error=np.maximum(estimate.error, estimate.ordinary_error))
            if matched:
                estimate = estimate.or_wider(Estimate.of(moments, [other[index] for other in matched]))
            estimates.append(estimate)
        yield from judge_means(self._probes, estimates, significance / (1 + bool(pool)))
        if of_pool:
            yield from summarised([*judge_means(self._probes, of_pool, significance / 2)], of_pool[0].count)

    def _outcomes(
        self, tally: Tally, auxiliary: Replicates, matched: Replicates, pool: Replicates
    ) -> Iterable[Outcome]:
        whole, is_paired = self.thresholds.significance, self.noise.sampling == "antithetic"
        significance = whole * (1 - SIGNIFICANCE_SHARE) / (len(_STATISTICAL) + bool(self._engine.economy.premia))
        yield from self._screens.judge(tally.screens, whole, is_paired, rescaled=bool(matched))
        yield from self._judged_means(tally.moments, auxiliary, matched, pool, significance)
        yield from self._settled
        draws, tolerance = tally.moments[0].count, self.thresholds.correlation_tolerance
        share = significance / (1 + len(self._abroad))
        yield from judge_correlations(tally.products, self._correlations, draws, share, tolerance)
        for other, products, targets in zip(
            self._abroad, tally.products_abroad, self._correlations_abroad, strict=True
        ):
            yield from (
                labelled(each, other.name) for each in judge_correlations(products, targets, draws, share, tolerance)
            )
        yield from judge_random_numbers(first_normals(self.noise, tally.counts["scenarios"]), significance)
        yield from ranges.judge_ranges(tally.counts)
