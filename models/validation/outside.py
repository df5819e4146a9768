"""The gate for a set that comes with no model: the same tests, against a curve and any quotes, with ordinary bands."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenarium.models.curves import Curve
from scenarium.models.inflation.risk import Inflation
from scenarium.models.numerics import Array, as_array, locate
from scenarium.models.quotes.caps import Caps
from scenarium.models.quotes.inflation import InflationOptions
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.risk import Risk
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.simulation.correlation import Pairs
from scenarium.models.validation import ranges
from scenarium.models.validation.asset_screens import Expected
from scenarium.models.validation.correlations import CORRELATION, CorrelationTargets, judge_correlations
from scenarium.models.validation.estimates import Estimate, Moments
from scenarium.models.validation.gate import FAMILIES, Tally, Verdict, judge_means
from scenarium.models.validation.leaps import count_leaps, judge_leaps
from scenarium.models.validation.martingales import DRIFT, MARTINGALE, Martingale, claim_probes, martingale_probes
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.random_numbers import RANDOM_NUMBERS
from scenarium.models.validation.repertoire import repricing_probe
from scenarium.models.validation.repricing import REPRICING, MarketPricing, SimulatedBias
from scenarium.models.validation.results import START, Outcome, Thresholds
from scenarium.models.validation.screens import SIGNIFICANCE_SHARE, Known, Screens

# Rates are commonly written to five decimals, and prices to six.
_RATE_ROUNDING, _START_ROUNDING = 1e-5, 2e-6
_OTHER_BOND, _INTERPOLATED_BOND = 0.002, 0.015
_STATISTICAL_FAMILIES = 4
# Returns are less correlated than their drivers where volatility is random, and the set's model is not known.
_DILUTION = 0.25


@dataclass(frozen=True, eq=False)
class FirstCurve(Curve):
    """A set's own prices at time 0. Nothing is interpolated: any other maturity is NaN, and is not tested."""

    maturities: Array
    prices: Array

    def discount(self, maturity: ArrayLike) -> Array:
        return as_array(np.r_[1.0, self.prices, np.nan][locate(np.r_[0.0, self.maturities], maturity)])

    def forward(self, maturity: ArrayLike) -> Array:
        return np.full_like(as_array(maturity), np.nan)

    def describe(self) -> dict[str, Any]:
        return {"method": "the set's own"}


@dataclass(frozen=True)
class Expectations:
    """What is known of the market, beyond the set itself."""

    thresholds: Thresholds = field(default_factory=Thresholds)
    curve: Curve | None = None
    real_curve: Curve | None = None
    quotes: tuple[tuple[str, Quotes], ...] = ()
    correlations: Pairs = field(default_factory=dict)  # each pair in both orders
    incomes: Mapping[str, Expected] = field(default_factory=dict)
    variances: Mapping[str, Expected] = field(default_factory=dict)
    risks: Sequence[Risk] = ()  # besides inflation
    matched: bool = False  # its record says that it was moment matched
    fits_quotes: bool = True  # not so under a stress, which may move the volatilities
    interpolated: bool = False  # its layout has every whole maturity, whether or not the generator had


@dataclass(frozen=True, eq=False)
class _Early(Probe):
    """A probe on the dates that have bonds, in a set whose curves stop before its indices do."""

    inner: Probe
    layout: Layout
    family: str
    name: str

    def values(self, scenarios: Scenarios) -> Array:
        return self.inner.values(scenarios.until(self.layout))

    def judge(self, estimate: Estimate, significance: float) -> Outcome:
        return self.inner.judge(estimate, significance)


@dataclass(frozen=True, eq=False)
class _Widened(Probe):
    """Moment matching makes rolled strategies drift, by about their noise times the deflator's relative spread."""

    inner: Probe
    factor: float
    family: str
    name: str

    def values(self, scenarios: Scenarios) -> Array:
        return self.inner.values(scenarios)

    def judge(self, estimate: Estimate, significance: float) -> Outcome:
        return self.inner.judge(replace(estimate, error=self.factor * estimate.error), significance)


def _is_rolled(probe: Probe) -> bool:
    inner = probe.inner if isinstance(probe, _Early) else probe
    return inner.family == DRIFT or (isinstance(inner, Martingale) and inner.kind == "strategy")


def _first_real_curve(first: Scenarios) -> FirstCurve:
    if "real_zero_coupon_price" not in first.variables:
        return FirstCurve(np.empty(0), np.empty(0))
    return FirstCurve(first.layout.maturities, first.real_zero_coupon_price[0, 0])


def quote_tests(name: str, quotes: Quotes, layout: Layout, expected: Expectations) -> Iterator[Probe | Outcome]:
    thresholds = expected.thresholds
    yield repricing_probe(name, MarketPricing(quotes, quotes.prices), layout, thresholds.fit_limit(quotes.unit))
    if quotes.measure == "volatility" and expected.fits_quotes:
        bias = SimulatedBias(f"{name}: bias", quotes, quotes.priced_by(layout), thresholds.volatility_bias)
        yield from [bias] * bool(bias.loadings.any())


def against_stated(outcome: Outcome, stated: Pairs) -> Outcome:
    """A correlation of a set whose models are not known. `stated` has each pair in both orders."""
    if not outcome.data:
        return outcome
    observed, target = outcome.data["observed"], outcome.data["target"]
    if tuple(outcome.name.split("/")) not in stated:
        return Outcome.not_tested(CORRELATION, outcome.name, f"{observed:+.3f}; no target is given.", observed=observed)
    allowed = outcome.data["allowed"] + _DILUTION * abs(target) * (abs(observed) < abs(target))
    finding = f"{observed:+.3f} against {target:+.3f}, allowed {allowed:.3f}."
    return Outcome.judged(CORRELATION, outcome.name, abs(observed - target) / allowed, finding, observed=observed)


class OutsideGate:
    def __init__(
        self, first: Scenarios, expected: Expectations, paired: bool = False, others: Sequence[Probe | Outcome] = ()
    ) -> None:
        """`first` is the set's first block. Its bonds may have fewer dates than its layout. `others` test means too."""
        self.layout, self.expected, self.paired = first.layout, expected, paired
        self._early = replace(self.layout, times=self.layout.times[: first.zero_coupon_price.shape[1]])
        self._own = FirstCurve(self.layout.maturities, first.zero_coupon_price[0, 0])
        self._assets = self.layout.assets if len(self.layout.maturities) and len(self._early.times) > 1 else ()
        self._curve = expected.curve or self._own
        inflation = [Inflation(expected.real_curve or _first_real_curve(first))] * self.layout.has_inflation
        self._risks = [*inflation, *expected.risks]
        room = _INTERPOLATED_BOND if expected.interpolated else _OTHER_BOND
        known = Known(self._curve, self._risks, expected.incomes, expected.variances, _RATE_ROUNDING, room)
        self._screens = Screens(self.layout, known, len(self._early.times))
        tests = [*self._tests(), *others] if self.layout.has_deflator else []
        self._probes = [test for test in tests if isinstance(test, Probe)]
        if expected.matched and self.layout.has_deflator:
            spread = np.std(first.deflator[:, -1]) / np.mean(first.deflator[:, -1])
            self._probes = [
                _Widened(probe, 1 + 2 * spread, probe.family, probe.name) if _is_rolled(probe) else probe
                for probe in self._probes
            ]
        self._settled = [test for test in tests if isinstance(test, Outcome)]
        self._correlations = CorrelationTargets.stated(self._assets, expected.correlations, self._early)

    def _tests(self) -> Iterator[Probe | Outcome]:
        def martingales(layout: Layout) -> Iterator[Probe | Outcome]:
            yield from martingale_probes(self._curve, layout, rounding=_RATE_ROUNDING)
            yield from claim_probes(self._risks, layout, _RATE_ROUNDING)

        without_bonds = martingales(replace(self.layout, maturities=np.empty(0)))
        whole = {(test.family, test.name): test for test in without_bonds if isinstance(test, Probe)}
        for test in (*self._repricing(), *martingales(self._early)):
            if (test.family, test.name) in whole:
                yield whole[test.family, test.name]
            else:
                yield _Early(test, self._early, test.family, test.name) if isinstance(test, Probe) else test

    def _repricing(self) -> Iterator[Probe | Outcome]:
        kinds = {quotes.kind for _, quotes in self.expected.quotes}
        if not kinds & {Swaptions.kind, Caps.kind}:
            yield Outcome.not_tested(REPRICING, "Volatility of rates", "It needs a configuration's swaptions or caps.")
        if self.layout.has_inflation and InflationOptions.kind not in kinds:
            yield Outcome.not_tested(
                REPRICING, "Volatility of inflation", "It needs a configuration's inflation options."
            )
        if self.layout.has_inflation:
            yield Outcome.not_tested(
                CORRELATION, "With inflation", "They depend on the set's model, which is not known."
            )
        for name, quotes in self.expected.quotes:
            yield from quote_tests(name, quotes, self._early, self.expected)

    def tally(self, scenarios: Scenarios, start: int) -> Tally:
        with np.errstate(all="ignore"):
            counts = ranges.count_values(scenarios, self.expected.thresholds.extreme_rates)
            return Tally(
                [Moments.of(probe.values(scenarios), self.paired) for probe in self._probes],
                self._correlations.cross_products(scenarios.until(self._early)) if self._assets else np.zeros(1),
                counts + self._bad_starts(scenarios) + count_leaps(scenarios, start),
                ranges.fan_series(scenarios, self._risks) if start < ranges.QUANTILE_SCENARIOS else {},
                None,
                self._screens.tally(scenarios, start),
            )

    def _bad_starts(self, scenarios: Scenarios) -> Counter[str]:
        expected: Mapping[str, Array | float] = {
            "zero_coupon_price": self._own.prices,
            **dict.fromkeys(("deflator", "cash_index", "total_return_index", "cpi"), 1.0),
        }
        gaps = {name: np.abs(x[:, 0] - expected[name]) for name, x in scenarios.variables.items() if name in expected}
        return Counter(
            {f"start {name}": int(np.count_nonzero(~(gap <= _START_ROUNDING))) for name, gap in gaps.items()}
        )

    def judge(self, tallies: Iterable[Tally]) -> Verdict:
        thresholds, remaining = self.expected.thresholds, iter(tallies)
        with np.errstate(all="ignore"):
            tally = sum(remaining, next(remaining))
            significance, draws = (
                thresholds.significance * (1 - SIGNIFICANCE_SHARE) / _STATISTICAL_FAMILIES,
                tally.counts["scenarios"] // (1 + self.paired),
            )
            outcomes = [
                *self._start(tally.counts),
                *judge_means(self._probes, [Estimate.of(moments, []) for moments in tally.moments], significance),
                *self._settled,
                *self._screens.judge(tally.screens, thresholds.significance, self.paired, rescaled=True),
                *self._judged_correlations(tally, draws, significance),
                Outcome.not_tested(RANDOM_NUMBERS, "Normals", "A set does not hold its random numbers."),
                *ranges.judge_ranges(tally.counts),
                *judge_leaps(tally.counts),
            ]
            if not self.layout.has_deflator:
                outcomes += [Outcome.not_tested(f, "All", "The set has no deflator.") for f in (MARTINGALE, DRIFT)]
            spread = ranges.describe_ranges(tally.counts, tally.samples, self.layout.times, thresholds.extreme_rates)
        outcomes.sort(key=lambda outcome: FAMILIES.index(outcome.family))
        bands = {"auxiliary_scramblings": 0, "auxiliary_scenarios": 0, "independent_draws": draws}
        return Verdict(outcomes, spread | {"gap_risk": {}, "real_world": None, "history": []}, bands)

    def _start(self, counts: Counter[str]) -> Iterator[Outcome]:
        faults = ", ".join(f"{n} values of {key.split()[1]}" for key, n in counts.items() if key.startswith("start"))
        finding = (
            f"At time 0, {faults} are not 1, or not the first scenario's."
            if faults
            else "All scenarios start alike, at 1."
        )
        yield Outcome(START, "Common start", "failed" if faults else "passed", finding)
        maturities = self.layout.maturities
        if self.expected.curve and len(maturities):
            gaps = 1e4 * (self._own.zero_rate(maturities) - self.expected.curve.zero_rate(maturities))
            at, limit = int(np.abs(gaps).argmax()), self.expected.thresholds.initial_curve_bp
            finding = f"At most {gaps[at]:+.2f} bp from the market's, at {maturities[at]:g} years; allowed {limit:g}."
            yield Outcome.judged(START, "Initial curve", abs(gaps[at]) / limit, finding)

    def _judged_correlations(self, tally: Tally, draws: int, significance: float) -> Iterator[Outcome]:
        if not self._assets:
            return
        tolerance = self.expected.thresholds.correlation_tolerance
        for outcome in judge_correlations(tally.products, self._correlations, draws, significance, tolerance):
            yield against_stated(outcome, self.expected.correlations)
