"""French with-profits savings: the product, around its yearly projection."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarium.models.liabilities.balance_sheet import FLOWS, Contracts, Management, Opening, project_balance_sheet
from scenarium.models.liabilities.denomination import growth_of
from scenarium.models.liabilities.french_rules import DynamicLapse
from scenarium.models.liabilities.product import Needs, Product, Projection, Values
from scenarium.models.numerics import Array, locate
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.economy import Economy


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
    assets: tuple[str, str]  # that stand for equity and property
    opening: Opening
    contracts: Contracts
    management: Management
    lapse_law: DynamicLapse

    @property
    def needs(self) -> Needs:
        longest = max(self.opening.bonds.shape[1], self.management.target_maturity)
        return Needs(Grid(self.years, 1), self.assets, tuple(map(float, range(1, longest + 1))))

    def project(self, scenarios: Scenarios, in_full: bool = True) -> Projection:
        layout = scenarios.layout
        prices = np.ascontiguousarray(
            scenarios.zero_coupon_price[:, :, locate(layout.maturities, self.needs.maturities)]
        )
        growth = np.stack([growth_of(scenarios, name) for name in (*self.assets, "cash")], axis=2)
        yields = np.zeros_like(growth)
        for column, name in enumerate(self.assets):
            if name in layout.assets:
                yields[:, :, column] = scenarios.variables["income_yield"][:, 1:, layout.assets.index(name)]
        deflator = np.ascontiguousarray(scenarios.deflator)
        projected, by_row = project_balance_sheet(
            prices, growth, yields, deflator, self.opening, self.contracts, self.management, self.lapse_law
        )
        flows = dict(zip(FLOWS, projected, strict=True))
        liabilities = {name: flows[name] for name in ("guaranteed_benefits", "discretionary_benefits", "expenses")}
        extras = {"assets": flows["assets"][:, 0], "books": np.abs(flows["book_gap"]).max(axis=1)}
        return Projection(
            liabilities,
            flows["shareholders"],
            {"shareholders": flows["shareholders"]},
            extras,
            (flows["assets"],),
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
            "guaranteed_part": means["guaranteed_benefits"] + means["expenses"],
            "future_discretionary_benefits": means["discretionary_benefits"],
            "shareholders_value": means["shareholders"],
            "leakage": leaked.mean(),
            "leakage_standard_error": values.error(leaked),
            "deterministic_leakage": certainly[0],
            "largest_book_imbalance": values.by_scenario["books"].max(),
        }


def _leaked(values: Values, assets: float) -> Array:
    return np.asarray(1 - np.sum(list(values.present.values()), axis=0) / assets)
