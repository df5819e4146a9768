"""The reinsured death floor of savings policies (Gansonré, 2024)."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from scenarium.models.liabilities.decrements import AGES, Mortality, per_step
from scenarium.models.liabilities.denomination import growth_of
from scenarium.models.liabilities.model_points import Policies
from scenarium.models.liabilities.product import Needs, Product, Projection, Values
from scenarium.models.liabilities.running_costs import RunningCosts
from scenarium.models.numerics import Array, Indices, inlined, kernel
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.economy import Economy


class Treaty(NamedTuple):
    """Rates are for one step."""

    step: float
    euro_growth: float
    on_funds: float  # the premium, as a share of the funds
    on_risk: float  # and as a multiple of the sum at risk times the rate of death
    cap: float  # on one policy's claim
    last_age: float
    catastrophe: float
    mass_lapse: float  # the share that leaves at once, before the shock's first step
    shock_step: int = 0


class Market(NamedTuple):
    growth: Array  # of the units, by (step, asset, path)
    deflator: Array  # by (date, path), as are prices
    prices: Array
    costs: Array  # a share of the funds and an amount for a policy, by (kind, step)


@dataclass(frozen=True, eq=False)
class DeathFloor(Product):
    title = "Reinsured death floor"
    method = (
        "On death the reinsurer pays the premiums, net of withdrawals, less the funds, if that is positive. The euro "
        "fund grows at a fixed rate; the units earn their mix of assets less a fee. Top-ups add to premiums and funds "
        "alike. The best estimate is that of claims less reinsurance premiums."
    )

    grid: Grid
    assets: tuple[str, ...]
    policies: Policies
    mortality: Mortality
    lapses: Array  # yearly rates by (age, duration), as are top-ups
    top_ups: Array
    unit_fee: float
    treaty: Treaty
    before_shock: tuple[Mortality, Array] | None = field(default=None, kw_only=True)  # mortality and lapses
    costs: RunningCosts = field(default=RunningCosts(), kw_only=True)

    def __post_init__(self) -> None:
        self.mortality.generations(self.policies.age, self.policies.sex)

    @property
    def needs(self) -> Needs:
        return Needs(self.grid, self.assets, inflation=self.costs.per_policy > 0)

    def project(self, scenarios: Scenarios, in_full: bool = True) -> Projection:
        return self.as_projection(*self.row_by_row(self.policies, self.market(scenarios)))

    def as_projection(self, flows: Array, by_row: Array) -> Projection:
        claims, premiums, expenses = (flow.T for flow in flows)
        liabilities = {"claims": claims, "premiums": -premiums} | ({"expenses": expenses} if self.costs else {})
        return Projection(liabilities, premiums - claims - expenses, by_row=by_row)

    def market(self, scenarios: Scenarios) -> Market:
        growth = (
            np.array([growth_of(scenarios, name).T for name in self.assets]) * (1 - self.unit_fee) ** self.grid.step
        )
        growth, deflator = np.ascontiguousarray(growth.transpose(1, 0, 2)), np.ascontiguousarray(scenarios.deflator.T)
        return Market(growth, deflator, self.costs.prices(scenarios), self.costs.by_step(self.grid))

    def terms(self, held: Policies) -> tuple[Indices, Array, Array, Array, Array, Array, Treaty]:
        """What the kernels take: lives, amounts, units, a step's rates of death, lapse and top-up, and the treaty."""
        count = self.grid.steps_per_year
        mortality, lapses = self.before_shock or (self.mortality, self.lapses)
        return (
            np.column_stack([held.sex, self.mortality.generations(held.age, held.sex)]),
            np.column_stack([held.count, held.age, held.duration, held.premiums, held.euro_fund]),
            held.units,
            per_step(np.array([mortality.rates, self.mortality.rates]), count),
            per_step(np.array([lapses, self.lapses]), count),
            (1 + self.top_ups) ** self.grid.step - 1,
            self.treaty,
        )

    def row_by_row(self, held: Policies, market: Market) -> tuple[Array, Array]:
        return _project(market, *self.terms(held))

    def figures(self, values: Values, certain: Values, economy: Economy) -> dict[str, Any]:
        held = self.policies
        funds = held.euro_fund + held.units.sum(axis=1)
        return {
            "policies": held.count.sum(),
            "model_points": len(held),
            "funds": funds.sum(),
            "sum_at_risk": held.sum_at_risk,
        }


@inlined
def spend(
    flows: Array, balance: Array, market: Market, step: int, policies: float, euro: float, units: float, prices: Array
) -> None:
    """A step's expenses on what is in force. `prices` are the units', by path."""
    on_funds, fixed = market.costs[0, step], market.costs[1, step] * policies
    for path in range(len(balance) if on_funds > 0 or fixed > 0 else 0):
        cost = on_funds * (euro + units * prices[path]) + fixed * market.prices[step + 1, path]
        flows[2, step + 1, path] += cost
        balance[path] += cost * market.deflator[step + 1, path]


@inlined
def shock_in(treaty: Treaty, step: int) -> tuple[int, float, float]:
    """The index of deaths and lapses, 1 once it has begun; a catastrophe's deaths; what a mass lapse leaves."""
    since = step - treaty.shock_step
    extra = treaty.catastrophe * (0 <= since * treaty.step < 1 - 1e-9)
    return int(since >= 0), extra, 1 - treaty.mass_lapse * (since == 0)


@kernel
def _project(
    market: Market,
    lives: Indices,
    amounts: Array,
    units: Array,
    deaths: Array,
    lapses: Array,
    top_ups: Array,
    treaty: Treaty,
) -> tuple[Array, Array]:
    """Claims, premiums and expenses by (date, path), and each row's deflated balance."""
    growth, deflator = market.growth, market.deflator
    steps, assets, paths = growth.shape
    flows, by_row = np.zeros((3, steps + 1, paths)), np.empty(len(amounts))
    unit, floor, mixed, balance = np.empty(paths), np.empty(paths), np.empty(paths), np.empty(paths)
    for point in range(len(amounts)):
        count, age, duration, paid_in, euro = amounts[point]
        worth, in_force, cap = units[point].sum(), 1.0, treaty.cap * max(count, 1e-300)
        unit[:], floor[:], balance[:] = worth, paid_in, 0.0
        for step in range(steps):
            elapsed = step * treaty.step + 1e-9
            if age + elapsed >= treaty.last_age or in_force == 0:
                break
            older, longer = min(int(age + elapsed), AGES - 1), min(int(duration + elapsed), AGES - 1)
            begun, extra, staying = shock_in(treaty, step)
            rate = min(deaths[begun, lives[point, 0], lives[point, 1], older] + extra, 1.0)
            in_force *= staying
            mixed[:] = 0.0
            for asset in range(assets):
                if units[point, asset] > 0:
                    share, row = units[point, asset] / worth, growth[step, asset]
                    for path in range(paths):
                        mixed[path] += share * row[path]
            euro *= treaty.euro_growth
            dying, on_funds, added = in_force * rate, in_force * treaty.on_funds, top_ups[older, longer]
            claims, premiums, on_risk = flows[0, step + 1], flows[1, step + 1], treaty.on_risk
            for path in range(paths):
                grown = unit[path] * mixed[path]
                claim = dying * min(max(floor[path] - euro - grown, 0.0), cap)
                premium = on_funds * (euro + grown) + on_risk * claim
                claims[path] += claim
                premiums[path] += premium
                balance[path] += (claim - premium) * deflator[step + 1, path]
                floor[path] += added * (euro + grown)
                unit[path] = grown * (1 + added)
            spend(flows, balance, market, step, in_force * count, in_force * euro, in_force / (1 + added), unit)
            euro *= 1 + added
            in_force *= (1 - rate) * (1 - lapses[begun, older, longer])
        by_row[point] = balance.sum()
    return flows, by_row
