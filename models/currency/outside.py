"""The gate for a set made elsewhere that may hold several economies. Each gets every test of one that is alone."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from scenarium.models.currency.names import foreign_name
from scenarium.models.currency.outside_rate import AGREEMENT, SPOT, OutsideRate
from scenarium.models.currency.views import EXCHANGE_RATE
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.correlation import RATES, Pairs
from scenarium.models.validation.correlations import CORRELATION, CorrelationTargets, judge_correlations, level_rate
from scenarium.models.validation.economy_risk import labelled
from scenarium.models.validation.gate import FAMILIES, Tally, Verdict
from scenarium.models.validation.outside import Expectations, OutsideGate, against_stated
from scenarium.models.validation.results import Outcome, worst

Economies = Mapping[str, Scenarios]  # of the same scenarios, by code; the first economy's is empty

_BETWEEN = "Between economies"
_SHARE_BETWEEN = 0.1  # of the significance; the economies share the rest equally
_HINT = "If the file has units of {0} for one home unit, give --layout inverted={0}."


@dataclass(frozen=True, eq=False)
class _Tallies:
    by_economy: dict[str, Tally]
    between: Array

    def __add__(self, later: "_Tallies") -> "_Tallies":
        added = {code: tally + later.by_economy[code] for code, tally in self.by_economy.items()}
        return _Tallies(added, self.between + later.between)


class EconomiesGate:
    def __init__(
        self,
        first: Economies,
        expected: Mapping[str, Expectations],
        rates: Mapping[str, OutsideRate],
        between: Pairs,
        paired: bool,
    ) -> None:
        """`between` has the correlations across economies that are known, each pair in both orders."""
        self._thresholds, self._rates, self._between = expected[""].thresholds, rates, between
        share = (1 - _SHARE_BETWEEN) / len(first) if len(first) > 1 else 1.0
        thresholds = replace(self._thresholds, significance=share * self._thresholds.significance)
        self._gates = {}
        for code, scenarios in first.items():
            own, rate = replace(expected[code], thresholds=thresholds), rates.get(code)
            if rate:
                own = replace(own, risks=[*own.risks, rate])
            self._gates[code] = OutsideGate(scenarios, own, paired, [*rate.priced(own, not code)] if rate else ())
        home = first[""]
        self._targets = None
        if between and len(first) > 1 and len(home.layout.maturities):
            self._targets = CorrelationTargets.stated(tuple(_over_cash(first)), between, home.layout)

    def tally(self, economies: Economies, start: int) -> _Tallies:
        tallies = {code: gate.tally(economies[code], start) for code, gate in self._gates.items()}
        if self._targets is None:
            return _Tallies(tallies, np.zeros(1))
        with np.errstate(all="ignore"):
            home, series = economies[""], _over_cash(economies)
            indices = np.stack([*series.values()], axis=2) * _cash(home)[:, :, None]
            joined = Scenarios(
                replace(home.layout, assets=tuple(series)), home.variables | {"total_return_index": indices}
            )
            return _Tallies(tallies, self._targets.cross_products(joined))

    def judge(self, tallies: Iterable[_Tallies]) -> tuple[Verdict, dict[str, list[Outcome]]]:
        """The verdict on the whole, and each economy's outcomes under their own names."""
        remaining = iter(tallies)
        with np.errstate(all="ignore"):
            total = sum(remaining, next(remaining))
        verdicts = {code: gate.judge([total.by_economy[code]]) for code, gate in self._gates.items()}
        home = verdicts[""]
        outcomes, fans = list[Outcome](), list(home.ranges["fans"])
        for code, verdict in verdicts.items():
            own = _with_hint(verdict.outcomes, self._rates[code].code) if code in self._rates else verdict.outcomes
            outcomes += [labelled(each, code) if code and "economy" not in each.data else each for each in own]
            fans += [fan | {"name": f"{code}: {fan['name']}"} for fan in verdict.ranges["fans"] if code]
        if len(verdicts) > 1:
            with np.errstate(all="ignore"):
                outcomes.append(self._judged_between(total.between, home.bands["independent_draws"]))
        outcomes.sort(key=lambda outcome: FAMILIES.index(outcome.family))
        whole = replace(home, outcomes=outcomes, ranges=home.ranges | {"fans": fans})
        return whole, {code: verdict.outcomes for code, verdict in verdicts.items()}

    def _judged_between(self, products: Array, draws: int) -> Outcome:
        if self._targets is None:
            return Outcome.not_tested(CORRELATION, _BETWEEN, "It needs a configuration's correlations, and bonds.")
        significance, tolerance = _SHARE_BETWEEN * self._thresholds.significance, self._thresholds.correlation_tolerance
        judged = judge_correlations(products, self._targets, draws, significance, tolerance)
        pairs = zip(combinations(self._targets.names, 2), judged, strict=True)
        tested = [against_stated(each, self._between) for pair, each in pairs if pair in self._between and each.data]
        if not tested:
            return Outcome.not_tested(CORRELATION, _BETWEEN, "Nothing moves, or scenarios are too few.")
        at, usage = worst(np.array([each.usage for each in tested], float), np.ones(len(tested)))
        finding = f"{len(tested)} pairs. Tightest: {tested[at].name}, {tested[at].finding}"
        observed = [each.data["observed"] for each in tested]
        return Outcome.judged(CORRELATION, _BETWEEN, usage, finding, pairs=[t.name for t in tested], observed=observed)


def _cash(own: Scenarios) -> Array:
    return own.cash_index if "cash_index" in own.variables else 1 / own.variables.get("deflator", np.ones((1, 1)))


def _over_cash(economies: Economies) -> dict[str, Array]:
    """Indices whose returns show the drivers, but for the home rates'. A foreign deflator cannot stand for cash."""
    home, series = economies[""], {}
    for code, own in economies.items():
        if code and "cash_index" not in own.variables:
            continue
        for column, asset in enumerate(own.layout.assets):
            series[foreign_name(code, asset) if code else asset] = own.total_return_index[:, :, column] / _cash(own)
        if code:
            series[code] = own.variables[EXCHANGE_RATE] * own.cash_index / _cash(home)
        if code and len(own.layout.maturities):
            maturity, rate = level_rate(own)
            series[foreign_name(code, RATES)] = np.exp(rate) * own.cash_index ** (1 / maturity)
    return series or {"cash": np.ones(home.zero_coupon_price.shape[:2])}


def _with_hint(outcomes: Iterable[Outcome], code: str) -> Iterator[Outcome]:
    """Only if the tests that show best which way up the rate is have not passed."""
    found = list(outcomes)
    decisive = [each for each in found if each.name in (SPOT, AGREEMENT) and each.status != "not_tested"]
    suspects = decisive or [each for each in found if each.name in ("Cash", "Deflator")]
    for each in found:
        is_suspect = each.status == "failed" and any(each is suspect for suspect in suspects)
        yield replace(each, finding=f"{each.finding} {_HINT.format(code)}") if is_suspect else each
