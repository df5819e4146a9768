"""The quotes of one [credit.NAME] section, and the prices that its spreads stand for."""

from dataclasses import dataclass

import numpy as np

from scenarium.data_contracts.config.credit import credit_model_name
from scenarium.data_contracts.credit_tables import name_column
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.selection import not_filtered_out
from scenarium.data_contracts.tables.table import Table
from scenarium.models.credit.model import CdsQuotes
from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array


@dataclass(frozen=True, eq=False)
class BondPrices:
    """Of risky zero-coupon bonds, each with the place of its quote."""

    rating: tuple[str, ...]
    maturity: Array
    price: Array
    file: str
    places: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class CreditQuotes:
    issuer: str  # the one name of an intensity model
    bonds: BondPrices | None
    cds: CdsQuotes | None
    recovery: float | None  # that the CDS are quoted with


def credit_quotes(market: Market, name: str, basic: Curve, notes: list[Finding]) -> CreditQuotes:
    """`basic` is the curve without volatility adjustment."""
    settings = market.config.credit[name]
    spreads, cds = (_in_use(market, f"{credit_model_name(name)}.{key}", notes) for key in ("spreads", "cds"))
    issuer = "" if settings.transitions else settings.issuer or _only_name(spreads, cds) or name
    bonds = None
    if spreads:
        maturity = spreads.column("maturity")
        ratings = (issuer,) * len(maturity) if issuer else tuple(spreads.frame["rating"])
        price = (1 + basic.zero_rate(maturity) + spreads.column("spread")) ** -maturity
        bonds = BondPrices(ratings, maturity, price, spreads.file, tuple(spreads.places))
    if cds is None:
        return CreditQuotes(issuer, bonds, None, None)
    return CreditQuotes(issuer, bonds, CdsQuotes(cds.column("maturity"), cds.column("cds_spread")), _recovery(cds))


def _in_use(market: Market, role: str, notes: list[Finding]) -> Table | None:
    if (table := market.tables.get(role)) is None:
        return None
    kept = not_filtered_out(table, market.config)
    if not kept.any():
        raise ModelError(f"No quote of {table.file} is left.", "Widen the filter.", "filter")
    if not kept.all():
        notes.append(Finding(table.file, "", f"{role} takes {kept.sum()} of these {len(kept)} quotes.", "", "note"))
    return table.only(kept)


def _only_name(spreads: Table | None, cds: Table | None) -> str | None:
    names = [t.frame[column].iat[0] for t in (spreads, cds) if t and (column := name_column(t))]
    if len(set(names)) > 1:
        cause = f"The spreads are those of {names[0]}, and the CDS those of {names[1]}."
        raise ModelError(cause, "Give both for one issuer, under one name.", "cds")
    return str(names[0]) if names else None


def _recovery(cds: Table) -> float | None:
    if "recovery" not in cds.frame:
        return None
    recoveries = cds.column("recovery")
    for row in np.flatnonzero(recoveries != recoveries[0]).tolist():
        cause = f"The recovery is {recoveries[row]:g} here, and {recoveries[0]:g} in {cds.places[0]}."
        raise InputError.at(cds.file, cds.places[row], cause, "Give an issuer one recovery at all maturities.")
    return float(recoveries[0])
