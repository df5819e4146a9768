"""French with-profits savings: the product, around its yearly projection."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from scenarium.models.assets.funds import CASH
from scenarium.models.currency.names import foreign_name
from scenarium.models.liabilities.balance_sheet import (
    FLOWS,
    Contracts,
    Management,
    Opening,
    Paths,
    project_balance_sheet,
)
from scenarium.models.liabilities.denomination import growth_of
from scenarium.models.liabilities.french_rules import DynamicLapse
from scenarium.models.liabilities.held_bonds import VALUE, Pool, held_paths
from scenarium.models.liabilities.product import Needs, Product, Projection, Values
from scenarium.models.numerics import Array, locate
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.economy import Economy

_HELD = "held_bonds"


@dataclass(frozen=True, eq=False)
class WithProfits(Product):
    title = "With-profits savings"
    method = (
        "Assets and liabilities are projected year by year, at book and market value, under the rules on profit "
        "sharing, the profit reserve, the capitalisation reserve and the reserve for unrealised losses. Each "
        "year's result goes to the shareholders, or comes from them. Nothing is created or lost, so all outflows "
        "together must be worth the assets at the start: the gap is the leakage."
    )

    years: int
    assets: tuple[str, ...]  # that its lines follow
    opening: Opening
    contracts: Contracts
    management: Management
    lapse_law: DynamicLapse
    pools: tuple[Pool, ...] = ()  # the bonds of an asset file
    riskless_pools: tuple[Pool, ...] = ()  # their expected flows, as riskless bonds in the product's currency
    foreign_cash: dict[str, float] = field(default_factory=dict)  # as shares of all its cash

    @property
    def needs(self) -> Needs:
        abroad = [foreign_name(pool.currency, CASH) for pool in self.pools if pool.currency]
        stored = (maturity for pool in self.pools if not pool.rated for maturity in pool.maturities)
        return Needs(
            Grid(self.years, 1),
            tuple(dict.fromkeys((*self.assets, *self.foreign_cash, *abroad))),
            tuple(sorted(map(float, {*self._traded_maturities, *stored}))),
            bool(self.contracts.policy_expenses.any()),
            tuple(dict.fromkeys(pool.rated.model for pool in self.pools if pool.rated)),
        )

    @property
    def _traded_maturities(self) -> Array:
        return np.arange(1.0, max(self.opening.bonds.shape[1], self.management.target_maturity) + 1)

    def view(self, whole: Scenarios, holdings: Iterable[str]) -> Scenarios:
        own = super().view(whole, holdings)
        return Scenarios(own.layout, own.variables | {_HELD: held_paths(self.pools, whole, self.denomination)})

    def rough(self) -> "WithProfits":
        return replace(self, pools=self.riskless_pools)

    def _paths(self, scenarios: Scenarios) -> Paths:
        layout, mix = scenarios.layout, self.foreign_cash | {CASH: 1 - sum(self.foreign_cash.values())}
        prices = scenarios.zero_coupon_price[:, :, locate(layout.maturities, self._traded_maturities)]
        cash = np.sum([share * growth_of(scenarios, name) for name, share in mix.items()], axis=0)
        growth = np.dstack([*(growth_of(scenarios, name) for name in self.assets), cash])
        yields = np.zeros_like(growth)
        for column, name in enumerate(self.assets):
            if name in layout.assets:
                yields[:, :, column] = scenarios.variables["income_yield"][:, 1:, layout.assets.index(name)]
        cpi = scenarios.cpi if self.needs.inflation else np.ones_like(scenarios.deflator)
        parts = prices, growth, yields, scenarios.variables[_HELD], cpi
        return Paths(*(np.ascontiguousarray(part, float) for part in parts))

    def project(self, scenarios: Scenarios, in_full: bool = True) -> Projection:
        paths, deflator = self._paths(scenarios), np.ascontiguousarray(scenarios.deflator)
        projected, by_row = project_balance_sheet(
            paths, deflator, self.opening, self.contracts, self.management, self.lapse_law
        )
        flows = dict(zip(FLOWS, projected, strict=True))
        liabilities = {name: flows[name] for name in ("guaranteed_benefits", "discretionary_benefits", "expenses")}
        if self.contracts.premiums.any():
            liabilities["premiums"] = flows["premiums"]
        extras = {"assets": flows["assets"][:, 0], "books": np.abs(flows["book_gap"]).max(axis=1)}
        return Projection(
            liabilities,
            flows["shareholders"],
            {"shareholders": flows["shareholders"]},
            extras,
            (flows["assets"], paths.held[:, :, VALUE]) if self.needs.credit else (flows["assets"],),
            by_row,
        )

    def scenario_figures(self, values: Values) -> dict[str, Array]:
        return {"leakage": _leaked(values, values.by_scenario["assets"][0])}

    def figures(self, values: Values, certain: Values, economy: Economy) -> dict[str, Any]:
        assets = float(certain.by_scenario["assets"][0])
        leaked, certainly = (_leaked(each, assets) for each in (values, certain))
        means = {name: present.mean() for name, present in values.present.items()}
        return {
            "assets": assets,
            "guaranteed_part": means["guaranteed_benefits"] + means["expenses"] + means.get("premiums", 0.0),
            "future_discretionary_benefits": means["discretionary_benefits"],
            "shareholders_value": means["shareholders"],
            "leakage": leaked.mean(),
            "leakage_standard_error": values.error(leaked),
            "deterministic_leakage": certainly[0],
            "largest_book_imbalance": values.by_scenario["books"].max(),
        }


def _leaked(values: Values, assets: float) -> Array:
    return np.asarray(1 - np.sum(list(values.present.values()), axis=0) / assets)
