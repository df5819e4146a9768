"""The currency that a product is written in, and a run's scenarios and shocks as they look from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from scenarium.models.assets.funds import CASH
from scenarium.models.currency import views
from scenarium.models.currency.names import economy_of, foreign_name, own_name, section_of
from scenarium.models.currency.risk import ForeignEconomy
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.simulation.economy import Economy


@dataclass(frozen=True)
class Denomination:
    """A product's plain names are those of its own economy. Throughout, a code of None is the run's home economy."""

    home: str = ""  # the run's currency
    code: str | None = None
    hedge_ratio: float = 0.0

    @property
    def currency(self) -> str:
        return self.code or self.home

    def code_of(self, holding: str) -> str | None:
        code = economy_of(holding) or self.code
        return None if code == self.home else code

    def is_foreign(self, holding: str) -> bool:
        return self.code_of(holding) != self.code

    def in_run(self, holding: str) -> str:
        """As the run's configuration names it."""
        return name_in(self.code_of(holding), own_name(holding))

    def own_economy(self, whole: Economy) -> Economy:
        return abroad_in(whole, self.code).economy if self.code else whole

    def layout(self, whole: Layout, holdings: Iterable[str]) -> Layout:
        """Its own economy's, with those holdings that name a currency among the assets. Or a refusal."""
        own = views.layout_in(whole, self.code) if self.code else whole
        added = [name for name in dict.fromkeys(holdings) if name not in (*own.assets, CASH)]
        for name in added:
            self._require(whole, name)
        return replace(own, assets=(*own.assets, *added)) if added else own

    def _require(self, whole: Layout, holding: str) -> None:
        code, foreign = self.code_of(holding), views.currencies(whole)
        if code and code not in foreign:
            cause = f"The run has no economy in {code}, so it has no {holding}."
            raise ModelError(cause, f"Add [{section_of(code)}] to the run, or hold another asset.")
        offered = (*(views.layout_in(whole, code) if code else whole).assets, CASH)
        if (name := own_name(holding)) not in offered:
            listed = ", ".join(name_in(economy_of(holding), each) for each in offered)
            remedy = f"Add [{name_in(code and section_of(code), 'assets')}.{name}] to the run, or use {listed}."
            where = f" in {code}" if code and not economy_of(holding) else ""
            raise ModelError(f"The run has no asset named {holding!r}{where}.", remedy)

    def scenarios(self, whole: Scenarios, holdings: Iterable[str]) -> Scenarios:
        """`whole` holds the product's dates only: the hedge is renewed on each."""
        own, layout = part_in(whole, self.code), self.layout(whole.layout, holdings)
        if not (added := layout.assets[len(own.layout.assets) :]):
            return own
        columns = {
            "total_return_index": [self._index(whole, name) for name in added],
            "income_yield": [_income(part_in(whole, self.code_of(name)), own_name(name)) for name in added],
        }
        return Scenarios(
            layout, own.variables | {key: np.dstack([own.variables[key], *x]) for key, x in columns.items()}
        )

    def _index(self, whole: Scenarios, holding: str) -> Array:
        code, cash = self.code_of(holding), part_in(whole, self.code).cash_index
        there = part_in(whole, code)
        index = index_of(there, own_name(holding))
        if code == self.code:
            return index
        over_cash = there.cash_index * _home_price(whole, code) / (cash * _home_price(whole, self.code))
        growth = views.hedged_growth(_growth(index / there.cash_index), _growth(over_cash), self.hedge_ratio)
        return cash * np.cumprod(np.column_stack([np.ones(len(growth)), growth]), axis=1)

    def price_of(self, whole: Scenarios, code: str | None) -> Array:
        """Of one unit of another currency, by (scenario, date)."""
        return np.asarray(_home_price(whole, code) / _home_price(whole, self.code))

    def shock(self, holding: str, of_assets: Mapping[str, float], of_rates: Mapping[str, float]) -> float:
        """From the run's shocks to assets, each in its own currency, and to the home prices of currencies."""
        own = of_assets.get(self.in_run(holding), 0.0)
        if not self.is_foreign(holding):
            return own
        theirs, ours = (1 + of_rates.get(code or "", 0.0) for code in (self.code_of(holding), self.code))
        return views.hedged_shock(own, theirs / ours - 1, self.hedge_ratio)


def name_in(code: str | None, name: str) -> str:
    return foreign_name(code, name) if code else name


def abroad_in(whole: Economy, code: str) -> ForeignEconomy:
    return next(risk for risk in whole.other_risks if isinstance(risk, ForeignEconomy) and risk.code == code)


def looked_through(whole: Economy, holdings: Iterable[str]) -> list[str]:
    """With all that the funds among them hold, at any depth. Names are the run's."""
    found = []
    for name in holdings:
        code = economy_of(name)
        fund = (abroad_in(whole, code).economy if code else whole).funds.get(own_name(name))
        inside = [name_in(code, held) for held, share in fund.holdings.items() if share] if fund else []
        found += [name, *looked_through(whole, inside)]
    return list(dict.fromkeys(found))


def currencies_held(whole: Economy, holdings: Iterable[str]) -> list[str]:
    """The foreign ones, directly or through funds."""
    return list(dict.fromkeys(filter(None, map(economy_of, looked_through(whole, holdings)))))


def index_of(scenarios: Scenarios, name: str) -> Array:
    if name == CASH:
        return scenarios.cash_index
    return scenarios.total_return_index[:, :, scenarios.layout.assets.index(name)]


def growth_of(scenarios: Scenarios, name: str) -> Array:
    return _growth(index_of(scenarios, name))


def _growth(index: Array) -> Array:
    return index[:, 1:] / index[:, :-1]


def part_in(whole: Scenarios, code: str | None) -> Scenarios:
    return views.scenarios_in(whole, code) if code else whole


def _home_price(whole: Scenarios, code: str | None) -> Array | float:
    return views.exchange_rate(whole, code) if code else 1.0


def _income(scenarios: Scenarios, name: str) -> Array:
    if name == CASH:
        return np.zeros_like(scenarios.cash_index)
    return scenarios.variables["income_yield"][:, :, scenarios.layout.assets.index(name)]
