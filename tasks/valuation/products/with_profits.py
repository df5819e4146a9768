"""The contract that the keys of with-profits savings describe."""

from typing import NamedTuple

import numpy as np

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.products import schemas
from scenarium.data_contracts.products.with_profits import WithProfitsSettings
from scenarium.models.liabilities.balance_sheet import Contracts, Management, Opening
from scenarium.models.liabilities.french_rules import VINTAGES, DynamicLapse
from scenarium.models.liabilities.row_sample import sample_by_size
from scenarium.models.liabilities.with_profits import WithProfits
from scenarium.models.numerics import Array, Indices, as_array
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis
from scenarium.tasks.valuation.products.in_force import InForce
from scenarium.tasks.valuation.products.opening_assets import opening_assets

_ALWAYS = 1000.0  # years of premiums: longer than any term
_USUAL_COVER = (0.5, 2.0)  # assets over reserves


class _Savers(NamedTuple):
    """By model point, in order of guaranteed rate."""

    guaranteed_rate: Array
    reserves: Array
    age: Array
    duration: Array
    men: Array
    policies: Array
    premium: Array  # of one policy
    premium_years: Array

    def only(self, rows: Indices) -> "_Savers":
        return _Savers(*(column[rows] for column in self))


def _savers(given: WithProfitsSettings, tables: Assumptions) -> _Savers:
    men, years = tables.mortality.male_share, _ALWAYS if given.premium_years is None else given.premium_years
    if given.policies is None:
        point = given.guaranteed_rate, given.reserves, given.age, 0, men, given.count, given.regular_premium, years
        return _Savers(*(as_array([value or 0]) for value in point))
    table = tables.inputs.table("policies", schemas.savings_schema(given.guaranteed_rate))
    file = InForce(tables, table)
    savers = _Savers(
        file.column("guaranteed_rate"),
        table.column("reserves"),
        file.column("age"),
        table.column("duration", 0),
        1 - table.column("sex", 1 - men),
        table.column("count", 0),
        file.column("regular_premium"),
        file.column("premium_years", years),
    )
    if "count" not in table.frame and (given.expense_per_policy or savers.premium.any()):
        remedy = "Add a column count. If each row is one policy, set policies.constants = { count = 1 }."
        raise InputError.at(table.file, "", "Amounts for each policy need the number of policies.", remedy)
    file.warn_of_large_premiums(savers.policies * savers.premium * (savers.premium_years > 0), savers.reserves)
    return savers.only(np.argsort(savers.guaranteed_rate, kind="stable"))


def _stand_ins(savers: _Savers, most: int, term: int) -> _Savers:
    """With the same total of reserves and premiums to come, and still in order of guaranteed rate."""
    sizes = savers.reserves + savers.policies * savers.premium * np.minimum(savers.premium_years, term) + 1e-12
    chosen, factors = sample_by_size(sizes, np.lexsort((savers.age, savers.guaranteed_rate)), most)
    sample = savers.only(chosen)
    return sample._replace(reserves=sample.reserves * factors, policies=sample.policies * factors)


def _contracts(given: WithProfitsSettings, tables: Assumptions, basis: Basis) -> Contracts:
    term, life, savers = given.term, basis.life, tables.once("policies", lambda: _savers(given, tables))
    if basis.most_rows and len(savers.age) > basis.most_rows:
        savers = _stand_ins(savers, basis.most_rows, term)
    return Contracts(
        savers.reserves,
        savers.guaranteed_rate,
        np.array([tables.deaths(age, term, basis, men) for age, men in zip(savers.age, savers.men, strict=True)]),
        np.array([tables.lapse_rates(*point, term, basis) for point in zip(savers.age, savers.duration, strict=True)]),
        given.expenses * life.on_expenses(term),
        given.loading,
        life.mass_lapse,
        life.start,
        savers.policies,
        given.expense_per_policy * life.on_expenses(term),
        savers.policies * savers.premium,
        savers.premium_years,
    )


def _warn_of_odd_cover(given: WithProfitsSettings, tables: Assumptions) -> None:
    """On the amounts as given, before any stress or sample."""
    inputs, (low, high) = tables.inputs, _USUAL_COVER
    assets = given.assets or inputs.holdings["sums"]["market_value"]
    reserves = inputs.control_totals["sums"]["reserves"] if given.policies else given.reserves
    if reserves and not low <= assets / reserves <= high:
        cause = f"The assets, {assets:,.0f}, are {assets / reserves:,.4g} times the reserves of {reserves:,.0f}."
        remedy = "Check that both are complete, counted once, and in one unit."
        inputs.note(Finding(inputs.file, "holdings" if given.holdings else "assets", cause, remedy, "warning"))


def build(given: WithProfitsSettings, tables: Assumptions, basis: Basis) -> WithProfits:
    contracts, assets, target = _contracts(given, tables, basis), opening_assets(given, tables, basis), given.target
    _warn_of_odd_cover(given, tables)
    vintages = np.r_[given.profit_reserve, np.zeros(VINTAGES)][VINTAGES - 1 :: -1].copy()
    opening = Opening(
        assets.ladder, assets.lines, float(assets.cash), vintages, given.capitalisation_reserve, given.last_rate_gap
    )
    management = Management(
        assets.allocation, given.profit_share, target.maturity, target.share, target.spread, assets.impairment
    )
    dynamic = given.lapse and given.lapse.dynamic
    law = (
        DynamicLapse(*dynamic.thresholds, dynamic.least, dynamic.most) if dynamic else DynamicLapse(least=0.0, most=0.0)
    )
    held = assets.pools, assets.riskless_pools, assets.foreign_cash
    return WithProfits(given.term, assets.names, opening, contracts, management, law, *held)
