"""From the bonds of an asset file to pools: each is brought to its market value on the base run, and then stressed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.products.asset_file import Holdings, as_text
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.tables.records import listed
from scenarium.models.assets.funds import CASH
from scenarium.models.credit.spread_stress import loss
from scenarium.models.currency.names import foreign_name
from scenarium.models.errors import ModelError
from scenarium.models.liabilities.bond_terms import BondTerms
from scenarium.models.liabilities.denomination import name_in
from scenarium.models.liabilities.held_bonds import Pool, Rated
from scenarium.models.numerics import Array, as_array
from scenarium.tasks.valuation.histogram import histogram
from scenarium.tasks.valuation.products.assumptions import Basis
from scenarium.tasks.valuation.products.bond_market import BondMarket, Standing

_USUAL_FACTORS, _WORST_SHOWN = (0.75, 1.25), 10


@dataclass(frozen=True, eq=False)
class _Fitted:
    """Bonds of one economy and standing, with the factor on each one's flows that gives its market value."""

    rows: Holdings
    code: str | None
    market: BondMarket
    standing: Standing
    terms: BondTerms
    factors: Array


def bond_pools(bonds: Holdings, inputs: ProductInputs, basis: Basis) -> tuple[tuple[Pool, ...], tuple[Pool, ...]]:
    """The pools, and their expected flows as riskless bonds in the product's currency."""
    fitted = list(_fitted(bonds, basis))
    pools = tuple(_pool(each, basis) for each in fitted)
    if fitted:
        inputs.holdings["bonds"] = _described(fitted, basis)
        _warn(fitted, pools, inputs)
        _warn_of_issuers(fitted, inputs)
    return pools, tuple(_riskless(pool, basis) for pool in pools)


def _fitted(bonds: Holdings, basis: Basis) -> Iterator[_Fitted]:
    groups: dict[tuple[str | None, Standing], list[int]] = {}
    written, labels = basis.denomination, ("currency", "rating", "issuer", "credit")
    alike: dict[tuple[Any, ...], list[int]] = {}
    for row, key in enumerate(zip(*(bonds[name] for name in labels), strict=True)):
        alike.setdefault(key, []).append(row)
    for (currency, *credit), rows in alike.items():
        code = written.code_of(foreign_name(currency, CASH) if currency else CASH)
        try:
            groups.setdefault((code, basis.bond_markets[code].standing(*credit)), []).extend(rows)
        except ModelError as error:
            faulty = Holdings(bonds.frame.iloc[rows])
            raise InputError([faulty.finding(as_text(error.cause), as_text(error.remedy))]) from None
    for (code, standing), rows in groups.items():
        own, market = Holdings(bonds.frame.iloc[sorted(rows)]), basis.bond_markets[code]
        terms = BondTerms(own["nominal"], own["coupon"], own["maturity"].round(9).clip(1e-9), own["book_value"])
        modelled = (terms.flows * market.base_prices(standing, terms.dates)).sum(axis=1)
        yield _Fitted(own, code, market, standing, terms, own["market_value"] / modelled)


def _pool(fitted: _Fitted, basis: Basis) -> Pool:
    terms, market, standing, factors = fitted.terms, fitted.market, fitted.standing, fitted.factors[:, None]
    maturities = market.maturities(standing, terms.dates[-1])
    today = market.prices(standing, terms.dates[:, None] + np.r_[0.0, maturities])
    flows = (factors * terms.flows).sum(axis=0)
    if market.stressed:
        # What the set's own prices miss of the market value is made up by one change to all the coupon rates.
        annuity = (factors * terms.outstanding).sum(axis=0) * (terms.dates > 0)
        flows += annuity * (_stressed_value(fitted) - (flows * today[:, 0]).sum()) / (annuity * today[:, 0]).sum()
    rated = None
    if standing.model:
        risk = market.models[standing.model]
        rated = Rated(name_in(fitted.code, risk.name), risk.group.path, standing.state, risk.model.recovery)
    currency = "" if fitted.code == basis.denomination.code else fitted.code or basis.denomination.home
    cash = name_in(currency, CASH)
    shock = basis.hedged(0.0).shocks_of([cash])[cash]
    return Pool(currency, rated, flows, terms.book_values(fitted.factors).sum(axis=0), maturities, today, shock)


def _stressed_value(fitted: _Fitted) -> float:
    terms, step, factors = fitted.terms, fitted.standing.step, fitted.factors
    values = factors * (terms.flows * fitted.market.market_prices(fitted.standing, terms.dates)).sum(axis=1)
    if fitted.market.has_spread_up:
        if step is None:
            cause, remedy = "{rating!r} has no credit quality step.", "Translate it under {role}.labels."
            raise InputError([fitted.rows.finding(cause, remedy)])
        # A nominal in the wrong unit must not give an absurd yield.
        prices = fitted.rows["market_value"] / factors * np.where((factors > 0.3) & (factors < 3), factors, 1.0)
        values *= 1 - loss(step, terms.modified_durations(prices))
    return float(values.sum())


def _riskless(pool: Pool, basis: Basis) -> Pool:
    market, dates = basis.bond_markets[basis.denomination.code], np.arange(float(len(pool.flows)))
    maturities = market.maturities(Standing(), dates[-1])
    today = market.prices(Standing(), dates[:, None] + np.r_[0.0, maturities])
    flows = pool.flows * pool.today[:, 0] / today[:, 0] * (1 + pool.rate_shock)
    return Pool("", None, flows, pool.books, maturities, today)


def _warn(fitted: list[_Fitted], pools: tuple[Pool, ...], inputs: ProductInputs) -> None:
    frames = [
        each.rows.frame.assign(
            factor=each.factors,
            stored=pool.maturities[-1],
            key="credit_maturities" if pool.rated else "maturities",
            has_credit=bool(each.market.models),
            is_risky=bool(pool.rated),
        )
        for each, pool in zip(fitted, pools, strict=True)
    ]
    bonds = Holdings(pd.concat(frames).sort_index())
    low, high = _USUAL_FACTORS
    cautions = (
        (
            (bonds["factor"] < low) | (bonds["factor"] > high),
            "This bond's market value is {factor:.3g} times the run's price of its flows, which are scaled by that.",
            "Check its nominal, coupon, maturity and rating. Without a quantity, the nominal is the whole row's.",
        ),
        (
            ~bonds["has_credit"] & ((bonds["rating"] != "") | (bonds["issuer"] != "") | (bonds["credit"] != "")),
            "The run has no credit in this bond's currency, so it neither migrates nor defaults.",
            "Its spread is taken off its flows once and for all. Add [credit.NAME] to the run to make it random.",
        ),
        (
            bonds["has_credit"] & ~bonds["is_risky"],
            "This bond has no rating and no issuer that the run models, so it neither migrates nor defaults.",
            "Unless it is meant to be riskless, give it one.",
        ),
        (
            bonds["maturity"] > bonds["stored"] + 1,
            "This bond runs for {maturity:.3g} years, and the run stores prices up to {stored:g}. "
            "Its later flows move as the longest stored price does.",
            "Its value today is exact. For its full volatility, add longer simulation.{key}.",
        ),
    )
    for rows, cause, remedy in cautions:
        if rows.any():
            inputs.note(bonds.only(rows).finding(cause, remedy, "warning"))


def _warn_of_issuers(fitted: list[_Fitted], inputs: ProductInputs) -> None:
    """An issuer under another spelling, or in an unread column, would follow its rating unnoticed."""
    for market in dict.fromkeys(each.market for each in fitted if each.market.issuers):
        own = [each for each in fitted if each.market is market]
        if not (others := [each.rows.frame for each in own if each.standing.model not in market.issuers]):
            continue
        rows, known = pd.concat(others).sort_index(), ", ".join(market.issuers.values())
        role, unmatched = rows["role"].iloc[0], rows[(rows["issuer"] != "") & (rows["credit"] == "")]
        if len(unmatched):
            rows, names = unmatched, listed(list(unmatched["issuer"].unique()), _WORST_SHOWN)
            cause = f"These issuers match no credit model, so their bonds go by their rating: {names}."
            remedy = f"The run models {known}. Translate any other spelling under {rows['role'].iloc[0]}.labels."
        elif len(others) == len(own) and not (rows["credit"] != "").all():
            cause = f"The run has a credit model for {known}, but no bond names an issuer."
            remedy = f'If a column gives the issuers, set {role}.columns = {{ issuer = "..." }}.'
        else:
            continue
        inputs.note(Finding(rows["file"].iloc[0], "", cause, remedy, "warning"))


def _described(fitted: list[_Fitted], basis: Basis) -> dict[str, Any]:
    pools, frames = [], []
    for each in fitted:
        model, value = each.standing.model, each.rows["market_value"]
        rating = each.market.models[model].model.ratings[each.standing.state] if model else ""
        modelled = value / each.factors
        frames.append(each.rows.frame.assign(model_value=modelled, factor=each.factors))
        pools.append(
            {
                "currency": each.code or basis.denomination.home,
                "credit": model,
                "rating": rating,
                "rows": len(value),
                "market_value": value.sum(),
                "model_value": modelled.sum(),
                "factor": value.sum() / modelled.sum(),
            }
        )
    frame = pd.concat(frames).sort_index()
    factors = as_array(frame["factor"])
    worst = frame.iloc[np.argsort(-np.abs(np.log(factors)), kind="stable")[:_WORST_SHOWN]]
    shown = ["file", "place", "nominal", "coupon", "maturity", "market_value", "model_value", "factor"]
    return {
        "pools": pools,
        "factors": {f"{level:.0%}": np.quantile(factors, level) for level in (0, 0.05, 0.5, 0.95, 1)},
        "distribution": histogram(factors, tail=0),
        "worst": worst[shown].to_dict("records"),
    }
