"""The contract that the keys of with-profits savings describe."""

import numpy as np

from scenarium.data_contracts.products import schemas
from scenarium.data_contracts.products.with_profits import WithProfitsSettings
from scenarium.models.liabilities.balance_sheet import Contracts, Management, Opening, bond_value
from scenarium.models.liabilities.french_rules import VINTAGES, DynamicLapse
from scenarium.models.liabilities.row_sample import sample_by_size
from scenarium.models.liabilities.with_profits import WithProfits
from scenarium.models.numerics import Array, as_array
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis, Repricing


def _savers(given: WithProfitsSettings, tables: Assumptions) -> Array:
    """Guaranteed rate, reserves, age, duration and share of men, by model point in order of that rate."""
    if given.policies is None:
        return np.array([[given.guaranteed_rate, given.reserves or 0, given.age or 0, 0, tables.mortality.male_share]])
    table = tables.inputs.table("policies", schemas.savings_schema(given.guaranteed_rate))
    columns = [
        table.column("guaranteed_rate", given.guaranteed_rate),
        table.column("reserves"),
        table.column("age"),
    ]
    points = np.column_stack(
        [*columns, table.column("duration", 0), 1 - table.column("sex", 1 - tables.mortality.male_share)]
    )
    return points[np.argsort(points[:, 0], kind="stable")]


def _stand_ins(points: Array, most: int) -> Array:
    """With the same total of reserves, and still in order of guaranteed rate."""
    chosen, factors = sample_by_size(points[:, 1] + 1e-12, np.lexsort((points[:, 2], points[:, 0])), most)
    sample = points[chosen]
    sample[:, 1] *= factors
    return sample


def build(given: WithProfitsSettings, tables: Assumptions, basis: Basis) -> WithProfits:
    term, life, points = given.term, basis.life, tables.once("policies", lambda: _savers(given, tables))
    if basis.most_rows and len(points) > basis.most_rows:
        points = _stand_ins(points, basis.most_rows)
    lapses = np.array([tables.lapse_rates(age, duration, term, basis) for _, _, age, duration, _ in points])
    contracts = Contracts(
        points[:, 1].copy(),
        points[:, 0].copy(),
        np.array([tables.deaths(age, term, basis, men) for _, _, age, _, men in points]),
        lapses,
        given.expenses * life.on_expenses(term),
        given.loading,
        life.mass_lapse,
        life.start,
    )
    shares = as_array([given.allocation.get(name, 0.0) for name in ("bonds", "equity", "property")])
    equity, land = (
        given.asset_names.get(name, name) if given.allocation.get(name) else "cash" for name in ("equity", "property")
    )
    management = Management(shares, given.profit_share, given.target.maturity, given.target.share, given.target.spread)
    dynamic = given.lapse and given.lapse.dynamic
    law = (
        DynamicLapse(*dynamic.thresholds, dynamic.least, dynamic.most) if dynamic else DynamicLapse(least=0.0, most=0.0)
    )
    return WithProfits(term, (equity, land), _opening(given, shares, (equity, land), basis), contracts, management, law)


def _coupon_change(bonds: Array, repricing: Repricing) -> float:
    """The one change of rate that brings bonds of nominal 1 back to their market value, and leaves the books alone."""
    market, valued = (curve.discount(np.arange(1.0, bonds.shape[1] + 1)) for curve in repricing)
    return float((bond_value(bonds, market) - bond_value(bonds, valued)) / np.cumsum(valued).sum())


def _opening(given: WithProfitsSettings, shares: Array, names: tuple[str, str], basis: Basis) -> Opening:
    prices = basis.curve.discount(np.arange(1.0, given.bond_maturity + 1))
    coupons = (1 - prices) / np.cumsum(prices) if given.bond_coupon is None else np.full_like(prices, given.bond_coupon)
    bonds, market = np.array([np.ones_like(prices), coupons, np.ones_like(prices)]), given.assets * shares[1:]
    nominal = given.assets * shares[0] / bond_value(bonds, prices)
    if basis.repricing:
        bonds[1] += _coupon_change(bonds, basis.repricing)
    return Opening(
        bonds * nominal,
        market * [1 + basis.shocks_of(names)[name] for name in names],
        market * [1 - given.unrealised_gains.get(name, 0.0) for name in ("equity", "property")],
        given.assets * given.allocation.get("cash", 0.0),
        np.r_[given.profit_reserve, np.zeros(VINTAGES)][VINTAGES - 1 :: -1].copy(),
        given.capitalisation_reserve,
        given.last_rate_gap,
    )
