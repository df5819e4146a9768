"""An exchange rate in a set made elsewhere, as a part of its economy: a deflator from it, and its own tests."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scenarium.models.currency.names import path_of
from scenarium.models.currency.options import CurrencyOptions
from scenarium.models.currency.views import EXCHANGE_RATE
from scenarium.models.curves import Curve
from scenarium.models.numerics import Array
from scenarium.models.risk import Fans
from scenarium.models.scenario_set.claims import Identity, ZeroMeans
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.scenario_set.variables import CORE, Group
from scenarium.models.validation.economy_risk import viewed_probes
from scenarium.models.validation.martingales import MARTINGALE, Martingale
from scenarium.models.validation.outside import Expectations, quote_tests
from scenarium.models.validation.outside_risk import OutsideRisk
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.results import START, Outcome

OPTIONS, SPOT, AGREEMENT = "Currency options", "Spot", "Exchange rate"
_STORED = "stored_deflator"
_STORED_GROUP = Group("", {_STORED: CORE.variables["deflator"]})
# Each figure may be written to five decimals, and a spot is quoted to five digits.
_WRITTEN, _AGREES, _SAME_SPOT = 5e-6, 1e-5, 1e-4


@dataclass(frozen=True, eq=False)
class QuotedRate:
    spot: float  # the home price of one unit
    home_curve: Curve
    options: CurrencyOptions | None


def converted(own: Scenarios, home_deflator: Array) -> Scenarios:
    """Deflated by the home deflator times the growth of the exchange rate: each test is then of converted values."""
    rate, layout, variables = own.variables[EXCHANGE_RATE], own.layout, dict(own.variables)
    if layout.has_deflator:
        layout, variables[_STORED] = replace(layout, groups=(*layout.groups, _STORED_GROUP)), own.deflator
    variables["deflator"] = home_deflator * rate / rate[:, :1]
    return Scenarios(replace(layout, absent=layout.absent - {"deflator"}), variables)


@dataclass(frozen=True, eq=False)
class OutsideRate(OutsideRisk):
    code: str
    first: Scenarios  # of its economy
    quoted: QuotedRate | None

    @property
    def name(self) -> str:
        return self.code

    @property
    def group(self) -> Group:
        return _STORED_GROUP

    @property
    def start(self) -> float:
        return float(self.first.variables[EXCHANGE_RATE][0, 0])

    @property
    def hides_the_spot(self) -> bool:
        """It is an index from 1."""
        return self.quoted is not None and self.start == 1 and abs(self.quoted.spot - 1) > _SAME_SPOT

    @property
    def _written(self) -> float:
        """The rounding of a figure: that of four decimals, if the first scenario shows no more."""
        values = np.r_[self.first.variables[EXCHANGE_RATE].ravel(), self.first.total_return_index.ravel()]
        is_rounded = np.allclose(values, values.round(4), rtol=0, atol=1e-12) and len(np.unique(values)) > 2
        return 10 * _WRITTEN if is_rounded else _WRITTEN

    def fans(self, scenarios: Scenarios) -> Fans:
        return {("index", "Exchange rate, home price of one unit"): scenarios.variables[EXCHANGE_RATE]}

    def tests(self, layout: Layout, rounding: float) -> list[ZeroMeans | Identity]:
        def starts(scenarios: Scenarios) -> Array:
            return scenarios.variables[EXCHANGE_RATE][:, :1] / self.start - 1

        def year(date: int) -> str:
            return f"year {layout.times[date]:g}"

        statement = "The stored deflator is the home one times the exchange rate's growth."
        common = Identity("Start of the exchange rate", "It is the same in every scenario.", starts, _AGREES, year)
        agreement = Identity(AGREEMENT, statement, partial(_disagreement, self._written), _AGREES, year)
        return [common, *[agreement] * (_STORED in self.first.variables)]

    def priced(self, expected: Expectations, is_alone: bool) -> Iterator[Probe | Outcome]:
        """Against the market. `is_alone` says that the home economy is not tested beside it."""
        layout, name = self.first.layout, "Home deflator, from the exchange rate"
        if self.quoted is None:
            reason = "It needs the home economy, or a configuration that has both."
            yield from [Outcome.not_tested(MARTINGALE, AGREEMENT, reason)] * is_alone
            return
        if not self.hides_the_spot:
            gap, limit = self.start / self.quoted.spot - 1, _SAME_SPOT + self._written / self.quoted.spot
            finding = f"The exchange rate starts at {self.start:.6g}, and the market's is {self.quoted.spot:.6g}."
            yield Outcome.judged(START, SPOT, abs(gap) / limit, finding)
        tests = list(quote_tests(OPTIONS, self.quoted.options, layout, expected)) if self.quoted.options else []
        if is_alone:
            today, slack = self.quoted.home_curve.discount(layout.times), _AGREES * (1 + layout.times)
            tests.append(Martingale(name, "index", layout.times, lambda home: home.deflator, slack=slack, today=today))
        yield from viewed_probes(tests, self.code, self._from_home)

    def _from_home(self, own: Scenarios) -> Scenarios:
        rate = own.variables[EXCHANGE_RATE]
        seen = {"deflator": own.deflator * rate[:, :1] / rate, f"{path_of(self.code)}/{EXCHANGE_RATE}": rate}
        return Scenarios(own.layout, own.variables | seen)


def _disagreement(written: float, own: Scenarios) -> Array:
    """Relative, beyond what the rounding of the four figures explains."""
    rate, stored = own.variables[EXCHANGE_RATE], own.variables[_STORED]
    rounding = written * (1 + rate / rate[:, :1] + own.deflator * (1 / rate + 1 / rate[:, :1]))
    gap = own.deflator - stored
    return np.asarray((gap - np.clip(gap, -rounding, rounding)) / own.deflator)
