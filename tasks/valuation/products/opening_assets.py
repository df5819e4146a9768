"""The assets that a with-profits fund starts with: an asset file's, or those that a few keys describe."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from scenarium.data_contracts.products.asset_file import BOND, CASH, EQUITY, PROPERTY, Holdings, as_text, read_holdings
from scenarium.data_contracts.products.with_profits import WithProfitsSettings
from scenarium.models.currency.names import economy_of, foreign_name, own_name
from scenarium.models.liabilities.balance_sheet import bond_value
from scenarium.models.liabilities.held_bonds import Pool
from scenarium.models.liabilities.single_holdings import Impairment, Lines
from scenarium.models.numerics import Array, as_array
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis, Repricing
from scenarium.tasks.valuation.products.bond_pools import bond_pools

# Of the lines. A bond among them is a bond fund.
_CLASSES = (EQUITY, PROPERTY, BOND)
_AMOUNTS = ["market_value", "book_value", "impairment"]


@dataclass(frozen=True, eq=False)
class OpeningAssets:
    ladder: Array
    names: tuple[str, ...]
    lines: Lines
    cash: float
    allocation: Array  # of single bonds, and of each class of lines
    impairment: Impairment = field(default_factory=Impairment)
    pools: tuple[Pool, ...] = ()
    riskless_pools: tuple[Pool, ...] = ()
    foreign_cash: dict[str, float] = field(default_factory=dict)


def opening_assets(given: WithProfitsSettings, tables: Assumptions, basis: Basis) -> OpeningAssets:
    if given.assets is not None:
        return _from_keys(given, given.assets, basis)
    return _from_file(
        given, tables.once("holdings", lambda: read_holdings(tables.inputs, given.holdings_files)), tables, basis
    )


def _from_keys(given: WithProfitsSettings, assets: float, basis: Basis) -> OpeningAssets:
    shares = as_array([given.allocation.get(name, 0.0) for name in ("bonds", "equity", "property")])
    names = tuple(
        given.asset_names.get(name, name) if given.allocation.get(name) else CASH for name in ("equity", "property")
    )
    prices = basis.curve.discount(np.arange(1.0, given.bond_maturity + 1))
    coupons = (1 - prices) / np.cumsum(prices) if given.bond_coupon is None else np.full_like(prices, given.bond_coupon)
    bonds, market = np.array([np.ones_like(prices), coupons, np.ones_like(prices)]), assets * shares[1:]
    nominal = assets * shares[0] / bond_value(bonds, prices)
    if basis.repricing:
        bonds[1] += _coupon_change(bonds, basis.repricing)
    lines = Lines(
        market * [1 + basis.shocks_of(names)[name] for name in names],
        market * [1 - given.unrealised_gains.get(name, 0.0) for name in ("equity", "property")],
        np.zeros(2),
        np.zeros(2),
        np.arange(2),
        np.arange(3),
    )
    return OpeningAssets(bonds * nominal, names, lines, assets * given.allocation.get("cash", 0.0), shares)


def _coupon_change(bonds: Array, repricing: Repricing) -> float:
    """The one change of rate that brings bonds of nominal 1 back to their market value, and leaves the books alone."""
    market, valued = (curve.discount(np.arange(1.0, bonds.shape[1] + 1)) for curve in repricing)
    return float((bond_value(bonds, market) - bond_value(bonds, valued)) / np.cumsum(valued).sum())


def _from_file(given: WithProfitsSettings, held: Holdings, tables: Assumptions, basis: Basis) -> OpeningAssets:
    known, inputs = [basis.denomination.home, *filter(None, basis.bond_markets)], tables.inputs
    remedy = (
        "Add [economies.{currency}] to the run. To ignore that risk, set "
        '{role}.labels = {{ currency = {{ "{currency}" = "" }} }}.'
    )
    held.refuse(~held.frame["currency"].isin(["", *known]), "The run has no economy in {currency}.", remedy)
    pools, riskless = bond_pools(held.only(held["is_single_bond"]), inputs, basis)
    others = held.only(~held["is_single_bond"])
    others = Holdings(others.frame.assign(asset=_followed(others, given, basis)))
    cash = others.only(others["kind"] == CASH).frame.groupby("asset")["market_value"].sum().to_dict()
    total, shocks = sum(cash.values()), basis.shocks_of(map(str, cash))
    foreign = {str(name): amount for name, amount in cash.items() if name != CASH and amount}
    cause = "The fund holds foreign cash, but its cash as a whole is not positive."
    others.refuse((total <= 0) & others.frame["asset"].isin(foreign), cause, "Net it against the overdraft.")
    shocked = total + sum(amount * shocks[name] for name, amount in foreign.items())
    allocation = _allocation(given, held)
    rule = Impairment(given.impairment.threshold, given.impairment.year_ends) if given.impairment else Impairment()
    names, lines = _lines(others.only(others["kind"] != CASH).frame, allocation[1:], given, rule, basis)
    mix = {name: amount / total for name, amount in foreign.items()}
    return OpeningAssets(
        np.zeros((3, given.bond_maturity)), names, lines, shocked, allocation, rule, pools, riskless, mix
    )


def _followed(rows: Holdings, given: WithProfitsSettings, basis: Basis) -> list[str]:
    """The asset that each row follows, as the product names it."""
    written, defaults = basis.denomination, dict[str, str](given.asset_names.items())
    names = []
    for kind, currency, asset in zip(rows["kind"], rows["currency"], rows["asset"], strict=True):
        name = asset or defaults.get(kind, kind)
        if currency and not asset and (economy_of(name) or written.currency) != currency:
            name = kind  # asset_names speaks of another currency
        if currency and not economy_of(name):
            name = foreign_name(currency, name)
        names.append(name if written.is_foreign(name) else own_name(name))
    for name in dict.fromkeys(names):
        offered = (
            [*basis.bond_markets[code].base.economy.assets, CASH]
            if (code := written.code_of(name)) in basis.bond_markets
            else []
        )
        if own_name(name) not in offered:
            there = f"In {code or written.home} it has {', '.join(offered)}. " * bool(offered)
            remedy = as_text(there) + "Name one in the column asset, or translate that column under {role}.labels."
            rows.refuse(np.array(names) == name, f"The run has no asset named {as_text(repr(name))}.", remedy)
    return names


def _allocation(given: WithProfitsSettings, held: Holdings) -> Array:
    """From market values before any stress. Bond funds keep their share of the bonds."""
    value, is_single = held["market_value"], held["is_single_bond"]
    own = as_array([value[is_single].sum(), *(value[(held["kind"] == kind) & ~is_single].sum() for kind in _CLASSES)])
    if not given.allocation:
        return own / value.sum()
    bonds, equity, land = (given.allocation.get(name, 0.0) for name in ("bonds", "equity", "property"))
    in_funds = own[3] / (own[0] + own[3]) if own[3] else 0.0
    return as_array([bonds * (1 - in_funds), equity, land, bonds * in_funds])


def _lines(
    rows: pd.DataFrame, shares: Array, given: WithProfitsSettings, rule: Impairment, basis: Basis
) -> tuple[tuple[str, ...], Lines]:
    defaults, starts, found = dict[str, str](given.asset_names.items()), [0], []
    for kind, share in zip(_CLASSES, shares, strict=True):
        own = rows[rows["kind"] == kind]
        found += list(zip(own["asset"], own[_AMOUNTS].to_numpy(float), strict=True))
        if share and own.empty:  # it is bought at the first year's end
            found.append((defaults.get(kind, kind), np.zeros(3)))
        starts.append(len(found))
    names = tuple(dict.fromkeys(name for name, _ in found))
    asset = np.array([names.index(name) for name, _ in found], np.intp)
    market, book, provision = as_array([amounts for _, amounts in found]).reshape(-1, 3).T.copy()
    is_low = market < (1 - rule.threshold) * (book + provision)
    shocks = as_array(list(basis.shocks_of(names).values()))
    return names, Lines(market * (1 + shocks[asset]), book, provision, as_array(is_low), asset, np.array(starts))
